"""Write a result to a run folder, and read it back. `docs/runs.md` describes the files."""

import math
import platform
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from evaluator.errors import Code, log
from evaluator.files.safe_writes import scratch_folder, write_atomic
from evaluator.files.write import table_bytes
from evaluator.formats.table.placement import read_placement
from optimizer.results import assessment
from optimizer.results.field import map_files
from optimizer.results.front import FrontBound
from optimizer.results.result import Bound, CoordinationCost, Result, SearchRecord, history_columns
from optimizer.runs import inputs
from optimizer.runs.stored import damaged, explaining_writes, json_bytes, read_json
from optimizer.runs.tables import read_front, read_history
from optimizer.study.study import load_study

RUN_FORMAT = 1
RESULT_FILE = "result.json"
REPORT_FILE = "report.html"
VALIDATION_FORMAT = 1
VALIDATION_FILE = "validation.json"
BENEFIT_FILE, BENEFIT_CHANGES_FILE = "benefit.csv", "benefit_changes.csv"
DERIVED_FILES = (REPORT_FILE, VALIDATION_FILE, BENEFIT_FILE)  # true of one layout only
SUPERSEDED_FOLDER = "superseded"
SAME_WITHIN = 1e-9
_LIBRARIES = ("feederopt", "numpy", "numba", "deap", "highspy")


def start_run_folder(folder: Path, files: Mapping[str, bytes], **facts: Any) -> None:
    """As `store_inputs`. A folder that this same call began, and that has no result, is kept.

    So a command that failed half way can be given again, and goes on from what it had stored.
    """
    if (folder / RESULT_FILE).exists() or not inputs.has_same_inputs(folder, files, **facts):
        with explaining_writes(folder, "The run has not started"):
            inputs.store_inputs(folder, files, **facts)


def result_json(result: Result) -> dict[str, Any]:
    cost = asdict(result.coordination_cost) if result.coordination_cost else None
    return {
        "format": RUN_FORMAT,
        "status": result.status,
        "study": result.study.name,
        "minimize": list(result.study.objectives),
        **asdict(result.search),
        **assessment.assessment_json(result),
        "explanation": assessment.explanation_json(result),
        "solution": result.solution,
        "bound": asdict(result.bound) if result.bound else None,
        "bound_note": result.bound_note,
        **({"coordination_cost": cost} if result.protection else {}),
        "versions": dict(_versions()),
    }


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


def result_files(result: Result) -> dict[str, bytes]:
    tables = {
        "placement.csv": assessment.placement_columns(result),
        "changes.csv": assessment.change_columns(result),
        "outages.csv": assessment.outage_columns(result),
        "history.csv": history_columns(result),
    }
    for name, columns in assessment.protection_tables(result).items():
        tables[f"{name}.csv"] = columns
    if result.pareto:
        tables["front.csv"] = result.pareto.columns()
        tables["front_placements.csv"] = result.pareto.placement_columns()
    style = result.study.settings.output.style
    front = result.pareto
    of_front = {
        "front_size": len(front.layouts) if front else None,
        "front_bound": asdict(front.bound) if front and front.bound else None,
    }
    return {
        **{name: table_bytes(columns, style) for name, columns in tables.items()},
        **map_files(result),
        RESULT_FILE: json_bytes(result_json(result) | of_front),
    }


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """Put a result's files in place.

    All are written before any is replaced, so a full disk leaves an earlier result whole.
    result.json goes first and comes back last, so it never speaks of another result's files.
    """
    with scratch_folder(folder) as scratch:
        for name, data in files.items():
            write_atomic(scratch / name, data)
        if (folder / RESULT_FILE).exists():
            _set_aside_derived_files(folder)
            (folder / RESULT_FILE).unlink()
        for name in sorted(files, key=lambda name: name == RESULT_FILE):
            (scratch / name).replace(folder / name)


def _set_aside_derived_files(folder: Path) -> None:
    for name in DERIVED_FILES:
        if (folder / name).exists():
            (folder / SUPERSEDED_FOLDER).mkdir(exist_ok=True)
            (folder / name).replace(folder / SUPERSEDED_FOLDER / name)


def read_result_json(folder: Path) -> dict[str, Any]:
    path = folder / RESULT_FILE
    if not path.exists():
        remedy = "Give a run's folder."
        if inputs.is_resumable(folder) or inputs.is_curve(folder):
            remedy = f"The run has not ended; `feederopt resume {folder}` continues it."
        raise Code.MISSING.error(f"it has no {RESULT_FILE}.", remedy, at=folder)
    return read_json(path, RUN_FORMAT, status=str, metrics=dict, baseline=dict, minimize=list)


def load_run(folder: str | Path) -> Result:
    """Open a run. Its indices are computed afresh from its inputs and its placement.

    Args:
        folder: The run's folder.

    Returns:
        The result. If those files were edited after the run, it warns, and has no bound.

    Raises:
        InputError: The run has not ended, is damaged, or is of a later release.
    """
    folder = Path(folder)
    stored = read_result_json(folder)
    study = load_study(folder / inputs.INPUTS_FOLDER)
    try:
        search = SearchRecord(**{key: stored[key] for key in SearchRecord.__annotations__})
        bound = Bound(**stored["bound"]) if stored["bound"] else None
        note, cost = stored["bound_note"], _stored_cost(stored)
        front_bound = _stored_front_bound(stored)
    except (KeyError, TypeError, ValueError):
        raise damaged(folder / RESULT_FILE, ", or is not a run's result") from None
    layout = read_placement(folder / "placement.csv", study.feeder)
    points = stored.get("front_size")
    front = read_front(folder / "front_placements.csv", study, points) if points else None
    history = read_history(folder / "history.csv", study)
    result = Result(
        study, layout.devices, search, history, front, bound, note, folder, cost, ties=layout.ties
    )
    if change := _change_since_run(result, stored, folder):
        log.warning(
            f"{folder}: {change}. The figures are those of the files as they are now, "
            "and what the run proved no longer holds."
        )
        return replace(result, bound=None, bound_note=change, coordination_cost=None)
    return replace(result, pareto=replace(front, bound=front_bound)) if front else result


def _stored_front_bound(stored: Mapping[str, Any]) -> FrontBound | None:
    """Raises `KeyError`, `TypeError` or `ValueError` if it is damaged."""
    if stored.get("front_bound") is None:
        return None
    levels, lowers = ([*map(float, stored["front_bound"][key])] for key in ("levels", "lowers"))
    if len(levels) != len(lowers) or levels != sorted(levels):
        raise ValueError
    return FrontBound(levels, lowers)


def _stored_cost(stored: Mapping[str, Any]) -> CoordinationCost | None:
    """Raises `TypeError` if it is damaged."""
    if stored.get("coordination_cost") is None:
        return None
    cost = CoordinationCost(**stored["coordination_cost"])
    if not all(map(isinstance, vars(cost).values(), (int | float, bool, dict, str))):
        raise TypeError
    return cost


def _change_since_run(result: Result, stored: Mapping[str, Any], folder: Path) -> str | None:
    edited = " and ".join(inputs.edited_inputs(folder))
    for label, now, then in (
        ("", result.metrics, stored["metrics"]),
        ("today's ", result.study.metrics(result.study.feeder.devices), stored["baseline"]),
    ):
        for name, value in now.items():
            was = then.get(name, value)
            if not isinstance(was, int | float):
                raise damaged(folder / RESULT_FILE, f": {name} is not a number")
            if not math.isclose(value, was, rel_tol=SAME_WITHIN, abs_tol=1e-12):
                return (
                    f"{edited or 'the placement or the model'} changed after the run "
                    f"({label}{name} was {was:.7g}, and is now {value:.7g})"
                )
    return f"{edited} changed after the run" if edited else None


def is_run(folder: Path) -> bool:
    """Whether a path is a run's folder, finished or not."""
    return inputs.has_manifest(folder) or (folder / RESULT_FILE).is_file()
