"""The plain forms in which a run stores things: versioned JSON, and layouts in a zip archive."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from evaluator.errors import Code, InputError, unreadable
from evaluator.files.safe_writes import is_temporary
from evaluator.model.devices import KINDS, Genes

LOCK_FILE, OWNER_FILE = ".lock", ".owner"
RESTORE = "Restore it from a copy, or make the run again."
FACTS_MEMBER = "facts.json"
MAX_MEMBER_BYTES = 1_000_000_000  # twice the largest population


class DamagedFileError(InputError):
    """A stored file cannot be read, as opposed to one that a later release wrote."""


def damaged(path: Path, how: str, remedy: str = RESTORE) -> DamagedFileError:
    return DamagedFileError(Code.DAMAGED.fault(f"it is damaged{how}.", remedy, at=path))


def json_bytes(content: Mapping[str, Any]) -> bytes:
    return json.dumps(content, indent=2).encode() + b"\n"


def read_json(path: Path, known_format: int, **required: type) -> dict[str, Any]:
    """A JSON object of at most `known_format`, whose `required` keys have these types."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    return _parsed(data, path, known_format, required)


def _parsed(
    data: bytes, path: Path, known_format: int, required: Mapping[str, type]
) -> dict[str, Any]:
    try:
        content = json.loads(data)
        if content["format"] <= known_format:
            if all(isinstance(content[key], kind) for key, kind in required.items()):
                return content
            raise TypeError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(path, ", or feederopt did not write it") from None
    problem = f"it has format {content['format']}."
    raise Code.NEWER_FORMAT.error(problem, "Upgrade feederopt to open it.", at=path)


def archive_bytes(
    facts: Mapping[str, Any], more_json: Mapping[str, Any] | None = None, /, **layouts: Genes
) -> bytes:
    """A zip archive, whose checksums show any damage: JSON, and a byte for each gene."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        members = {name: np.asarray(genes, np.int8).tobytes() for name, genes in layouts.items()}
        as_json = {FACTS_MEMBER: facts, **(more_json or {})}
        texts = {name: json.dumps(content).encode() for name, content in as_json.items()}
        for name, data in (texts | members).items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def archive_facts(path: Path, known_format: int, **required: type) -> dict[str, Any]:
    return _parsed(_member(path, FACTS_MEMBER), path, known_format, required)


def archive_json(path: Path, name: str) -> Any:
    return json.loads(_member(path, name))


def archive_layouts(path: Path, name: str, sections: int) -> Genes:
    genes = np.frombuffer(_member(path, name), np.int8)
    is_whole = sections > 0 and len(genes) > 0 and len(genes) % sections == 0
    if not is_whole or genes.min() < 0 or genes.max() >= len(KINDS):
        raise damaged(path, f": its {name} does not fit the feeder")
    return genes.reshape(-1, sections).copy()


def _member(path: Path, name: str) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.getinfo(name).file_size <= MAX_MEMBER_BYTES:
                return archive.read(name)
    except PermissionError:
        raise
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError):
        pass
    raise damaged(path, " or cut short")


def is_scratch(path: Path) -> bool:
    return path.name in (LOCK_FILE, OWNER_FILE) or is_temporary(path)


@contextmanager
def explaining_writes(folder: Path, remedy: str) -> Iterator[None]:
    """Add what to do next to a failed write's own words."""
    try:
        yield
    except OSError as error:
        reason = f"cannot write here ({error.strerror or error}). {remedy}"
        raise OSError(error.errno, reason, str(folder)) from error
