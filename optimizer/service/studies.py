"""Open and save the workspace's studies, so that no client undoes another's edit unknowingly.

A *draft* is a study's text that has not been saved. The layout that a planner is trying out is kept
beside its study, as a placement that `feederopt evaluate --placement` reads.
"""

import threading
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from evaluator.errors import Code, InputError
from evaluator.files.confinement import check_inside
from evaluator.files.encoding import read_bytes
from evaluator.files.safe_writes import write_atomic
from evaluator.files.tables import MAX_FILE_BYTES
from evaluator.files.toml_file import toml_text
from evaluator.files.write import table_bytes
from optimizer.results.assessment import Assessment, placement_columns
from optimizer.runs.folder import is_run
from optimizer.runs.inputs import content_digest
from optimizer.service.workspace import requested_path
from optimizer.study.study import Study, study_file, study_of_text
from optimizer.workflows.evaluate import Placement, evaluate

STUDIES_KEPT = 8
LAYOUT_SUFFIX = ".layout.csv"


@dataclass(frozen=True)
class Saved:
    """A study as it is on disk. Its `revision` changes when its text or its layout does."""

    text: str
    revision: str


def requested_study(text: str) -> Path:
    """The TOML file that a request names, by itself or by its folder."""
    path = study_file(requested_path(text))
    if path.suffix.lower() != ".toml":
        raise Code.WRONG_FORMAT.error("it is not a study.", "Name a .toml file.", at=path)
    check_inside(path)
    return path


def layout_file(study_path: Path) -> Path:
    path = study_path.with_suffix(LAYOUT_SUFFIX)
    check_inside(path)
    return path


def read_saved(path: Path) -> Saved:
    """Raises `InputError` if there is no such file."""
    text, layout = toml_text(path), layout_file(path)
    of_layout = read_bytes(layout, MAX_FILE_BYTES) if layout.exists() else b""
    return Saved(text, content_digest(text.encode() + b"\0" + of_layout)[:16])


def layout_bytes(layout: Assessment) -> bytes:
    return table_bytes(placement_columns(layout), layout.study.settings.output.style)


class Studies:
    """Keeps the last few that were used, since reading one takes far longer than evaluating it."""

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[Path, str], Study] = OrderedDict()
        self._keeping, self._reading, self._saving = (threading.Lock() for _ in range(3))

    def open(self, path: Path, draft: str | None = None) -> Study:
        """The study at `path`, or its `draft`, with its other files as they are now."""
        text = toml_text(path) if draft is None else draft
        if study := self._current(path, text):
            return study
        with self._reading:  # a page asks several things at once, and one reading serves them all
            study = self._current(path, text) or study_of_text(path, text, self._current(path))
        with self._keeping:
            self._kept[path, text] = study
            self._kept.move_to_end((path, text))
            while len(self._kept) > STUDIES_KEPT:
                self._kept.popitem(last=False)
        return study

    def _current(self, path: Path, text: str | None = None) -> Study | None:
        """The kept study with this text, or else the latest, if its files have not changed."""
        with self._keeping:
            keys = (key for key in reversed(self._kept) if key[0] == path)
            key = next((key for key in keys if text in (None, key[1])), None)
            study = self._kept[key] if key else None
        return study if study and _is_current(study) else None

    def save(self, path: Path, text: str, revision: str | None, layout: Placement | None) -> Saved:
        """Write a study, if it is sound and nobody else has changed it.

        Args:
            path: Its file.
            text: Its new content.
            revision: That of the file which `text` was made from. None for a new file.
            layout: The layout to keep beside it. None leaves any that is there.

        Raises:
            InputError: The text is wrong, or the file has changed. Nothing is then written.
        """
        if any(map(is_run, path.resolve().relative_to(Path.cwd().resolve()).parents)):
            problem = "it belongs to a run, whose inputs never change."
            raise Code.CONFLICT.error(problem, "Save it somewhere else.", at=path)
        study = self.open(path, text)
        assessed = None if layout is None else evaluate(study, layout)
        with self._saving:
            _check_unchanged(path, revision)
            _write_study(path.resolve(), text.replace("\r\n", "\n"))
            if assessed and assessed.is_today:
                layout_file(path).unlink(missing_ok=True)
            elif assessed:
                write_atomic(layout_file(path), layout_bytes(assessed))
            return read_saved(path)


def _is_current(study: Study) -> bool:
    files = {file.name: file.data for file in study.catalog_files.values()}
    files[str(study.feeder_path)] = study.feeder_bytes
    with suppress(InputError):
        is_same = all(read_bytes(name, MAX_FILE_BYTES) == data for name, data in files.items())
        return is_same and not study.systems  # those name further files, so are always read again
    return False


def _check_unchanged(path: Path, revision: str | None) -> None:
    if revision is None:
        if taken := next((each for each in (path, layout_file(path)) if each.exists()), None):
            remedy = "Choose another name, or give the revision that you edited."
            raise Code.EXISTS.error("it would be overwritten.", remedy, at=taken)
    elif not path.exists() or read_saved(path).revision != revision:
        problem = "someone else has changed it since you opened it, so it was not saved."
        remedy = "Save yours under another name, or open theirs and edit again."
        raise Code.IN_USE.error(problem, remedy, at=path)


def _write_study(file: Path, text: str) -> None:
    """A file that is there keeps its line ends, and who may read it."""
    if not file.exists():
        write_atomic(file, text.encode())
    elif toml_text(file) != text:
        mode, line_end = file.stat().st_mode, "\r\n" if b"\r\n" in file.read_bytes() else "\n"
        write_atomic(file, text.replace("\n", line_end).encode())
        file.chmod(mode)
