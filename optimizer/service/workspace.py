"""The workspace's folders, and the paths that requests give."""

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from evaluator.errors import Code, InputError
from evaluator.files.confinement import check_all_inside, check_inside
from evaluator.files.toml_file import toml_text
from optimizer.runs.folder import is_run
from optimizer.runs.inputs import RUNS_FOLDER, safe_name
from optimizer.sweeps.folder import is_sweep

OWN_FOLDER = Path(".feederopt")  # the server's lock and scratch files; nothing here is kept
SCRATCH_FOLDER = OWN_FOLDER / "scratch"
UPLOADS_FOLDER = Path("uploads")
MAX_FOLDERS_SEARCHED, MAX_DEPTH_SEARCHED = 5_000, 4
_NAMES_A_FEEDER = re.compile(r"""^\s*["']?feeder["']?\s*=""", re.MULTILINE)
_IS_A_SWEEP = re.compile(r"^\s*(study\s*=|\[grid\]|\[\[runs\]\])", re.MULTILINE)


def requested_path(text: str) -> Path:
    """The path that a request gives. Raises `InputError` unless it is in the workspace."""
    path = Path(text.replace("\\", "/"))
    if PureWindowsPath(text).anchor:
        remedy = "Give it relative to the workspace."
        raise Code.FORBIDDEN.error("it is an absolute path.", remedy, at=text)
    check_inside(path)
    return path


def requested_folder(text: str) -> Path:
    """As `requested_path`, for a folder that a workflow will read at will, such as a run's."""
    folder = requested_path(text)
    check_all_inside(folder)
    return folder


def unused_name(name: str, parent: Path = Path()) -> Path:
    """A place for a new folder, named after `name`, and numbered if that is taken."""
    stem = safe_name(name)
    numbered = (f"{stem}-{number}" for number in itertools.count(2))
    paths = (parent / each for each in itertools.chain([stem], numbered))
    folder = next(
        path
        for path in paths
        if not os.path.lexists(path) and path not in (RUNS_FOLDER, UPLOADS_FOLDER)
    )
    check_inside(folder)
    return folder


def find_studies(top: Path = Path()) -> list[Path]:
    """The study files below `top`, the newest first. Runs' own copies are left out."""
    found = []
    for path in _toml_files(top):
        with suppress(InputError, OSError):  # too large for a study, or a link to elsewhere
            text = toml_text(path)
            if _NAMES_A_FEEDER.search(text) and not _IS_A_SWEEP.search(text):
                found.append((-path.stat().st_mtime, path))
    return [path for _, path in sorted(found)]


def _toml_files(top: Path) -> Iterator[Path]:
    for name, inner, files in itertools.islice(os.walk(top), MAX_FOLDERS_SEARCHED):
        folder = Path(name)
        if is_run(folder) or is_sweep(folder):
            inner.clear()
            continue
        is_deep = len(folder.relative_to(top).parts) >= MAX_DEPTH_SEARCHED
        inner[:] = [
            each
            for each in inner
            if not (is_deep or each.startswith(".") or folder / each == RUNS_FOLDER)
        ]
        yield from (folder / file for file in files if file.lower().endswith(".toml"))
