"""Put an uploaded file in a new folder of `uploads/`, unpacked if it is a zip archive."""

import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import AsyncIterable
from pathlib import Path, PureWindowsPath

from starlette.concurrency import run_in_threadpool

from evaluator.errors import Code
from evaluator.files.confinement import check_inside
from evaluator.files.safe_writes import failures_named, scratch_folder
from optimizer.service import limits
from optimizer.service.workspace import SCRATCH_FOLDER, UPLOADS_FOLDER, unused_name

SUFFIXES = (".zip", ".csv", ".xlsx", ".dss", ".json", ".gpkg")
MAX_ZIP_DEPTH = 40
_ENCRYPTED, _NAME_IN_UTF8 = 0x1, 0x800  # flags of a zip entry
_NO_PART_OF_A_NAME = re.compile(r'[\x00-\x1f<>:"|?*]')


async def store_upload(name: str, chunks: AsyncIterable[bytes]) -> Path:
    """Returns the new folder. If the file is refused or cut short, nothing of it is kept."""
    name = _NO_PART_OF_A_NAME.sub("_", PureWindowsPath(name).name)
    if Path(name).suffix.lower() not in SUFFIXES:
        remedy = f"Give a file that ends in {', '.join(SUFFIXES)}. Zip a folder first."
        raise Code.WRONG_FORMAT.error("it cannot be imported.", remedy, at=name or "The upload")
    check_inside(UPLOADS_FOLDER)
    with scratch_folder(SCRATCH_FOLDER) as scratch:
        content = scratch / "content"
        content.mkdir()
        is_archive = name.lower().endswith(".zip")
        file = (scratch if is_archive else content) / name
        with failures_named(name), file.open("xb") as stream:
            async for chunk in chunks:
                stream.write(chunk)
        if is_archive:
            await run_in_threadpool(_unpack, file, content)
        UPLOADS_FOLDER.mkdir(exist_ok=True)
        return content.rename(unused_name(name.partition(".")[0], UPLOADS_FOLDER))


def _unpack(file: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(file) as archive:
            _check_size(archive.infolist(), file.name, shutil.disk_usage(folder).free)
            entries = _checked_entries(archive.infolist(), file.name)
            if any(len(p.parts) == 1 and p.suffix.lower() == ".gdbtable" for p in entries):
                folder /= f"{file.name.partition('.')[0]}.gdb"  # zipped from inside the folder
            for path, entry in entries.items():
                with failures_named(f"{file.name}, {path}"):
                    (folder / path).parent.mkdir(parents=True, exist_ok=True)
                    # zipfile gives no more of an entry than the size that it states.
                    with archive.open(entry) as packed, (folder / path).open("xb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError):
        problem = "it is damaged, or is no zip file."
        raise Code.DAMAGED.error(problem, "Zip or download it again.", at=file.name) from None
    except (FileExistsError, NotADirectoryError):
        problem = "two of its entries have the same name."
        raise Code.DUPLICATE.error(problem, "Zip it again.", at=file.name) from None


def _check_size(entries: list[zipfile.ZipInfo], name: str, free_bytes: int) -> None:
    unpacked_bytes, remedy = sum(entry.file_size for entry in entries), "Zip only the model."
    if len(entries) > limits.MAX_ZIP_ENTRIES:
        problem = f"it has {len(entries):,} entries, and the limit is {limits.MAX_ZIP_ENTRIES:,}."
        raise Code.TOO_LARGE.error(problem, remedy, at=name)
    for most, words in ((limits.MAX_UNPACKED_BYTES, "limit"), (free_bytes, "disk's free space")):
        if unpacked_bytes > most:
            problem = (
                f"it unpacks to {unpacked_bytes / 10**6:,.0f} MB, and the {words} is "
                f"{most / 10**6:,.0f} MB."
            )
            raise Code.TOO_LARGE.error(problem, remedy, at=name)


def _checked_entries(entries: list[zipfile.ZipInfo], name: str) -> dict[Path, zipfile.ZipInfo]:
    """The files, by where each goes. All are checked before any is written."""
    files: dict[Path, zipfile.ZipInfo] = {}
    for entry in entries:
        written = _entry_name(entry)
        path = PureWindowsPath(written)  # which takes either kind of slash
        if path.anchor or ".." in path.parts or stat.S_ISLNK(entry.external_attr >> 16):
            problem = f"its entry {written!r} is a link, or leads out of its folder."
            raise Code.FORBIDDEN.error(problem, "Zip the files themselves.", at=name)
        if written.endswith(("/", "\\")) or not path.parts or "__MACOSX" in path.parts:
            continue
        if _NO_PART_OF_A_NAME.search(written) or len(path.parts) > MAX_ZIP_DEPTH:
            problem = f"its entry {written[:200]!r} has a name that not every system can hold."
            raise Code.BAD_VALUE.error(problem, "Rename it, or leave it out.", at=name)
        # The other methods of packing have no limit on the memory that they take.
        is_plain = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if entry.flag_bits & _ENCRYPTED or not is_plain:
            remedy = "Zip it again with no password, by the usual method (deflate)."
            raise Code.WRONG_FORMAT.error(f"{written!r} cannot be unpacked.", remedy, at=name)
        if files.setdefault(Path(*path.parts), entry) is not entry:
            raise FileExistsError
    return files


def _entry_name(entry: zipfile.ZipInfo) -> str:
    """A name that is not marked as UTF-8 is in that all the same, or in Windows' own code page."""
    if entry.flag_bits & _NAME_IN_UTF8:
        return entry.filename
    try:
        raw = entry.filename.encode("cp437")  # as zipfile decoded it
    except UnicodeEncodeError:  # from a further field, which is in Unicode
        return entry.filename
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp850")
