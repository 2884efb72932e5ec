"""The workspace's runs: list them, open a point of one, and write its report or workbook."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from evaluator.errors import InputError
from evaluator.files.confinement import check_all_inside
from evaluator.files.safe_writes import scratch_folder
from optimizer.report.run_page import write_report
from optimizer.results.result import Result
from optimizer.runs.folder import REPORT_FILE, is_run, load_run
from optimizer.runs.inputs import RUNS_FOLDER
from optimizer.runs.status import run_status
from optimizer.service.workspace import SCRATCH_FOLDER, requested_folder, requested_path
from optimizer.sweeps.folder import is_sweep
from optimizer.sweeps.page import write_sweep_report
from optimizer.workflows.compare import find_runs, sweep_status
from optimizer.workflows.export import write_layout

RUNS_KEPT = 2


def list_runs(folder: str | None = None) -> dict[str, list[Any]]:
    """`runs` and `sweeps`, as `feederopt runs --json` gives them, and why any is `left_out`."""
    place = requested_path(folder or str(RUNS_FOLDER))
    if folder is None and not place.exists():
        return {"runs": [], "sweeps": [], "left_out": []}
    if is_sweep(place) or is_run(place) or not place.is_dir():
        runs, sweeps = find_runs([requested_folder(str(place))])
        return {"runs": runs, "sweeps": sweeps, "left_out": []}
    runs, sweeps, left_out = [], [], []
    for inner in sorted(place.iterdir()):
        try:
            check_all_inside(inner)
        except InputError as error:
            left_out.append(str(error))
            continue
        sweeps += [sweep_status(inner)] if is_sweep(inner) else []
        runs += [run_status(inner)] if is_run(inner) else []
    runs.sort(key=lambda row: row["created"] or "")
    return {"runs": runs, "sweeps": sweeps, "left_out": left_out}


def open_run(run: str, solution: int | None = None) -> Result:
    """A run's result, or another point of its front."""
    folder = requested_folder(run)
    files = (Path(name, file) for name, _, files in os.walk(folder) for file in files)
    stamps = frozenset((str(file), _stamp(file)) for file in files)
    result = _load(Path.cwd(), folder, stamps)
    return result if solution in (None, result.solution) else result.choose(solution=solution)


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        facts = file.stat()
    except FileNotFoundError:  # the scratch file of a run that is going on
        return None
    return facts.st_mtime_ns, facts.st_size


@lru_cache(RUNS_KEPT)
def _load(workspace: Path, folder: Path, stamps: frozenset[object]) -> Result:
    """The other arguments tell when the files are no longer those that were read."""
    return load_run(folder)


def report_bytes(run: str, solution: int | None, language: str | None, units: str | None) -> bytes:
    """A run's is written afresh, so that the one in its folder keeps its language."""
    if is_sweep(folder := requested_folder(run)):
        return write_sweep_report(folder).read_bytes()
    with scratch_folder(SCRATCH_FOLDER) as scratch:
        result, path = open_run(run, solution), scratch / REPORT_FILE
        return write_report(result, path, language=language, units=units).read_bytes()


def workbook_bytes(
    run: str, solution: int | None, language: str | None, units: str | None
) -> bytes:
    with scratch_folder(SCRATCH_FOLDER) as scratch:
        path = scratch / "plan.xlsx"
        write_layout(open_run(run, solution), path, False, language, units)
        return path.read_bytes()
