"""A run's own copy of its inputs, and the manifest that says whether they have been edited."""

import hashlib
import json
import re
import secrets
import shutil
import unicodedata
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

from evaluator.files.confinement import check_inside
from evaluator.files.safe_writes import folder_taken, scratch_folder, write_atomic
from optimizer.runs.stored import is_scratch, json_bytes, read_json

MANIFEST_FORMAT = 1
INPUTS_FOLDER = "inputs"
MANIFEST_FILE = "manifest.json"
RUNS_FOLDER = Path("runs")


def safe_name(text: str) -> str:
    """Text as a part of a folder's name."""
    composed = unicodedata.normalize("NFC", text)
    return re.sub(r"[^\w.-]+", "-", composed)[:60].strip(".-") or "run"


def default_folder(study_name: str) -> Path:
    return RUNS_FOLDER / f"{date.today()}-{safe_name(study_name)}-{secrets.token_hex(3)}"


def is_vacant(folder: Path) -> bool:
    """Whether the folder is absent, or holds no more than a killed process leaves behind."""
    return not folder.exists() or (folder.is_dir() and all(map(is_scratch, folder.iterdir())))


def content_digest(data: bytes) -> str:
    # Version control and file transfers change line endings, and that is no edit.
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def store_inputs(folder: Path, files: Mapping[str, bytes], **facts: Any) -> None:
    """Turn a vacant folder into a run's, in one step. `facts` go into its manifest."""
    if not is_vacant(folder):
        hint = f" `feederopt resume {folder}` continues the run there."
        raise folder_taken(folder, hint if is_resumable(folder) or is_curve(folder) else "")
    manifest = {
        "format": MANIFEST_FORMAT,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "files": {name: content_digest(data) for name, data in files.items()},
        **facts,
    }
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch:
        for name, data in {**files, MANIFEST_FILE: json_bytes(manifest)}.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomic(scratch / name, data)
        try:
            scratch.rename(folder / INPUTS_FOLDER)
        except OSError:
            if (folder / INPUTS_FOLDER).exists():  # another process was quicker
                raise folder_taken(folder) from None
            raise


def has_same_inputs(folder: Path, files: Mapping[str, bytes], **facts: Any) -> bool:
    """Whether `store_inputs` made this folder from these very arguments, and none was edited."""
    if not has_manifest(folder):
        return False
    stored = {k: v for k, v in read_manifest(folder).items() if k not in ("format", "created")}
    digests = {name: content_digest(data) for name, data in files.items()}
    return stored == {"files": digests, **facts} and not edited_inputs(folder)


def discard_inputs(folder: Path) -> None:
    """Undo `store_inputs`, for a study that was refused before it made anything."""
    shutil.rmtree(folder / INPUTS_FOLDER, ignore_errors=True)
    if is_vacant(folder):
        shutil.rmtree(folder, ignore_errors=True)


def has_manifest(folder: Path) -> bool:
    return (folder / INPUTS_FOLDER / MANIFEST_FILE).is_file()


def read_manifest(folder: Path) -> dict[str, Any]:
    return read_json(folder / INPUTS_FOLDER / MANIFEST_FILE, MANIFEST_FORMAT, files=dict)


def is_resumable(folder: Path) -> bool:
    """Whether it is a search's own folder, as opposed to one that a result was saved in."""
    return has_manifest(folder) and not read_manifest(folder).get("saved")


def is_curve(folder: Path) -> bool:
    """Whether it is the folder of a benefit curve that keeps its plans as it goes."""
    return has_manifest(folder) and bool(read_manifest(folder).get("curve"))


def edited_inputs(folder: Path) -> list[str]:
    """The input files that are no longer what the run began with."""
    inputs = folder / INPUTS_FOLDER
    return [
        f"{INPUTS_FOLDER}/{name}"
        for name, digest in (_listed_inputs(folder) if has_manifest(folder) else {}).items()
        if not (inputs / name).is_file() or content_digest((inputs / name).read_bytes()) != digest
    ]


def input_files(folder: Path) -> dict[str, bytes]:
    """What `store_inputs` was given."""
    inputs = folder / INPUTS_FOLDER
    return {name: (inputs / name).read_bytes() for name in _listed_inputs(folder)}


def _listed_inputs(folder: Path) -> dict[str, str]:
    """The digest of each input file, by its name."""
    listed = read_manifest(folder)["files"]
    for name in listed:
        check_inside(folder / INPUTS_FOLDER / name)
    return listed


def inputs_digest(folder: Path) -> str:
    return content_digest(json.dumps(read_manifest(folder)["files"], sort_keys=True).encode())
