"""Writing a file so that a reader, or a crash, sees either the old content or the new."""

import os
import uuid
from pathlib import Path

from evaluator.errors import InputError


def check_is_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that could not be made."""
    for path in (folder, *folder.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file, not a folder. Choose another place for --out.")


def write_atomic(path: Path, data: bytes) -> None:
    """Replace `path` with `data` in one step. The folder must exist; OSError propagates."""
    # Not mkstemp: its files are private to the owner, and results go on shared disks.
    temporary = path.with_name(f".{path.name[:40]}.{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
