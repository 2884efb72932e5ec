"""Write into new folders only, and all or nothing."""

import itertools
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from evaluator.errors import InputError
from evaluator.io.atomic import check_is_folder


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Choose another for --out.")
    check_is_folder(folder)


def unused_folder(study_name: str, suffix: str) -> Path:
    """NAME-SUFFIX in the working folder, numbered if that is taken."""
    stem = re.sub(r"[^\w.-]+", "-", study_name)[:60].strip("-.") or "study"
    numbers = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    return next(
        path for number in numbers if not (path := Path(f"{stem}-{suffix}{number}")).exists()
    )


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """A draft folder, whose files go to `folder` if nothing is raised."""
    check_unused(folder)
    with tempfile.TemporaryDirectory() as draft:
        yield Path(draft)
        check_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for file in sorted(Path(draft).iterdir()):
            with file.open("rb") as source, (folder / file.name).open("xb") as copy:
                shutil.copyfileobj(source, copy)
