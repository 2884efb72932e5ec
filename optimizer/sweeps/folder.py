"""A sweep's folder: its plan, the inputs that its runs start from, and their summary."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from evaluator.errors import Code, log
from evaluator.files.confinement import check_inside
from evaluator.files.frames import Columns, DataFrame, frame
from evaluator.files.safe_writes import write_atomic
from evaluator.files.write import write_table
from evaluator.model.indices import INDEX_NAMES
from optimizer.results.rendering import Figure
from optimizer.runs.inputs import content_digest, has_manifest, safe_name, store_inputs
from optimizer.runs.status import COMPLETE, run_status
from optimizer.runs.stored import DamagedFileError, damaged, is_scratch, json_bytes, read_json
from optimizer.study.metrics import METRIC_NAMES
from optimizer.study.study import STUDY_FILE
from optimizer.sweeps.plan import FILE_KEYS, Plan, value_text
from optimizer.sweeps.text import sweep_text

SWEEP_FORMAT = 1
SWEEP_FILE = "sweep.json"
SUMMARY_FILE = "summary.csv"
SHARED_INPUTS = "shared-inputs"
FAILURES_FOLDER = "failures"
_RUN_NAME = re.compile(r"(?:[\w.-]+-)?(?P<identity>[0-9a-f]{12}-seed\d+)")


@dataclass(frozen=True, slots=True)
class PlannedRun:
    sweep_folder: Path
    name: str
    values: dict[str, Any]
    files: dict[str, str]
    seed: int

    @property
    def folder(self) -> Path:
        return self.sweep_folder / self.name

    @property
    def failure_file(self) -> Path:
        return self.sweep_folder / FAILURES_FOLDER / f"{self.name}.txt"

    def prepare(self) -> Path:
        """Make the run's folder, unless it is there."""
        if not has_manifest(self.folder):
            files = {name: self._shared_file(digest) for name, digest in self.files.items()}
            tables = tomllib.loads(files[STUDY_FILE].decode())
            tables.setdefault("search", {})["seed"] = self.seed
            store_inputs(self.folder, files | {STUDY_FILE: tomli_w.dumps(tables).encode()})
        return self.folder

    def _shared_file(self, digest: str) -> bytes:
        path = self.sweep_folder / SHARED_INPUTS / digest
        check_inside(path)
        if not path.is_file() or content_digest(data := path.read_bytes()) != digest:
            problem = "it is missing or changed."
            raise Code.DAMAGED.error(problem, "Run `feederopt sweep` to restore it.", at=path)
        return data

    def record(self, failure: str | None) -> None:
        """`failure` is a line for the summary, and then any detail."""
        if failure:
            self.failure_file.parent.mkdir(exist_ok=True)
            write_atomic(self.failure_file, failure.encode(errors="replace") + b"\n")
        else:
            self.failure_file.unlink(missing_ok=True)

    def status(self) -> dict[str, Any]:
        row = run_status(self.folder) | {"seed": self.seed, "values": self.values}
        if row["status"] not in (*COMPLETE, "running") and self.failure_file.is_file():
            with suppress(FileNotFoundError):  # the sweep is trying it again
                reason = self.failure_file.read_text("utf-8", errors="replace").partition("\n")[0]
                row |= {"status": "failed", "error": reason}
        return row


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `sweep` returns. Print it for an overview; `load_run` opens any of its runs.

    Attributes:
        folder: Where its runs are.
        name: As its file gives it, or else that file's name.
        planned: Every run, made or not.
        most_threads: The most that any of its studies asks for.
        style: Of the tables that it writes.
    """

    folder: Path
    name: str
    planned: list[PlannedRun]
    most_threads: int | None = None
    style: Any = "international"

    def __repr__(self) -> str:
        return sweep_text(self)

    @property
    def parameters(self) -> list[str]:
        """The keys that the sweep varies."""
        return list(dict.fromkeys(key for run in self.planned for key in run.values))

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many runs have each status."""
        return dict(Counter(run.status()["status"] for run in self.planned))

    @property
    def is_complete(self) -> bool:
        """Whether every planned run has ended with a whole result."""
        return all(status in COMPLETE for status in self.counts)

    @property
    def summary(self) -> DataFrame:
        """A row a run, as in summary.csv. `sweep.folder / run` is that run's folder."""
        return frame(summary_columns(self))

    @property
    def figures(self) -> dict[str, Figure]:
        """The report's figures, by their titles."""
        from optimizer.sweeps.page import sweep_figures  # it imports this module

        return sweep_figures(self)


def summary_columns(sweep: Sweep) -> Columns:
    parameters = sweep.parameters
    columns: dict[str, list[Any]] = {}
    for run in sweep.planned:
        row = run.status()
        metrics, bound = row["metrics"] or {}, row["bound"] or {}
        cells = {
            "run": run.name,
            "status": row["status"],
            **{key: _cell(run.values.get(key)) for key in parameters},
            "seed": run.seed,
            "minimize": value_text(row["minimize"]) if row["minimize"] else None,
            **{name: metrics.get(name) for name in METRIC_NAMES},
            "lower_bound": bound.get("lower"),
            "gap": bound.get("gap"),
            "without_coordination": (row["coordination_cost"] or {}).get("without"),
            **{key: row[key] for key in ("front_size", "generations", "evaluations")},
            **{key: row[key] for key in ("elapsed_s", "stopped_by", "error")},
        }
        for name, cell in cells.items():
            columns.setdefault(name, []).append(cell)
    optional = {*METRIC_NAMES, "without_coordination"} - {*INDEX_NAMES}
    return {
        name: cells
        for name, cells in columns.items()
        if name not in optional or any(cell is not None for cell in cells)
    }


def _cell(value: Any) -> Any:
    return value if value is None or type(value) in (int, float) else value_text(value)


def write_summary(sweep: Sweep) -> None:
    write_table(sweep.folder / SUMMARY_FILE, summary_columns(sweep), sweep.style)


def is_sweep(folder: Path) -> bool:
    return (folder / SWEEP_FILE).is_file()


def check_sweep_folder(folder: Path) -> None:
    """It must be new, or a sweep's already."""
    if is_sweep(folder):
        _planned_names(folder)  # refuses a later release's
    elif folder.exists() and not (
        folder.is_dir() and all(is_scratch(p) or p.name == SHARED_INPUTS for p in folder.iterdir())
    ):
        problem = "it exists and is not a sweep's folder."
        raise Code.EXISTS.error(problem, "Choose another for --out.", at=folder)


def _planned_names(folder: Path) -> set[str]:
    try:
        return {run.name for run in load_sweep(folder).planned}
    except DamagedFileError:
        if not (folder / SHARED_INPUTS).is_dir():  # then the file is not ours to replace
            raise
        return set()


def plan_json(plan: Plan, folder: Path) -> dict[str, Any]:
    """A run is known by its inputs and its seed, so it keeps its folder when the file changes."""
    found = (_RUN_NAME.fullmatch(path.name) for path in sorted(folder.glob("*-seed*")))
    existing = {match["identity"]: match[0] for match in found if match}
    combinations = []
    for combination in plan.combinations:
        words = (_word(key, value) for key, value in combination.values.items())
        label = safe_name("-".join(words)[:40])
        identities = {seed: f"{combination.key}-seed{seed}" for seed in combination.seeds}
        runs = {existing.get(one, f"{label}-{one}"): seed for seed, one in identities.items()}
        combinations.append(
            {"values": combination.values, "files": combination.files, "runs": runs}
        )
    return {
        "format": SWEEP_FORMAT,
        "name": plan.name,
        "most_threads": plan.most_threads,
        "style": plan.style,
        "combinations": combinations,
    }


def _word(key: str, value: Any) -> str:
    if key in ("study", *FILE_KEYS):
        return Path(value).stem
    return key.rpartition(".")[2] * isinstance(value, int | float) + value_text(value)


def store_plan(plan: Plan, files_by_digest: Path, folder: Path) -> Sweep:
    (folder / SHARED_INPUTS).mkdir(exist_ok=True)
    for file in files_by_digest.iterdir():
        copy = folder / SHARED_INPUTS / file.name
        if not copy.is_file() or content_digest(copy.read_bytes()) != file.name:
            write_atomic(copy, file.read_bytes())
    before = _planned_names(folder) if is_sweep(folder) else set()
    write_atomic(folder / SWEEP_FILE, json_bytes(plan_json(plan, folder)))
    sweep = load_sweep(folder)
    dropped = before - {run.name for run in sweep.planned}
    if count := sum((folder / name).is_dir() for name in dropped):
        log.warning(
            f"The sweep or its inputs have changed. Earlier runs that are no longer part of it "
            f"({count:,}) stay in {folder}, and are left out of its summary."
        )
    return sweep


def load_sweep(folder: str | Path) -> Sweep:
    """Open a sweep, finished or not.

    Args:
        folder: The sweep's folder.

    Returns:
        The sweep.

    Raises:
        InputError: The folder is no sweep, is damaged, or is of a later release.
    """
    path = Path(folder) / SWEEP_FILE
    return sweep_from_json(read_json(path, SWEEP_FORMAT, name=str, combinations=list), path.parent)


def sweep_from_json(stored: Mapping[str, Any], folder: Path) -> Sweep:
    try:
        planned = [
            PlannedRun(folder, name, one["values"], one["files"], seed)
            for one in stored["combinations"]
            for name, seed in one["runs"].items()
        ]
        if not planned or not all(_RUN_NAME.fullmatch(run.name) for run in planned):
            raise TypeError
        return Sweep(folder, stored["name"], planned, stored["most_threads"], stored["style"])
    except (KeyError, TypeError, AttributeError):
        remedy = "Run `feederopt sweep` on its file again."
        raise damaged(folder / SWEEP_FILE, "", remedy) from None
