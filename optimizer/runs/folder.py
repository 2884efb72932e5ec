"""Write a result to a run folder, and read it back. `docs/runs.md` describes the files."""

import json
import platform
import re
import secrets
from dataclasses import asdict, replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from evaluator.errors import InputError
from evaluator.io.atomic import write_atomic
from evaluator.io.feeder_columns import PLACEMENT_COLUMNS
from evaluator.io.feeder_table import read_placement
from evaluator.io.tables import Column, TableFormat, read_table, write_table
from optimizer.assessment import (
    assessment_json,
    change_columns,
    outage_columns,
    placement_columns,
)
from optimizer.front import Front
from optimizer.result import Bound, Result, SearchRecord, history_columns
from optimizer.study.study import Study, load_study

RUN_FORMAT = 1
RESULT_FILE = "result.json"
INPUTS_FOLDER = "inputs"
_LIBRARIES = ("feederopt", "numpy", "numba", "deap", "highspy")


def new_run_folder(study: Study, out: str | Path | None = None) -> Path:
    """Make a folder that holds a copy of the study. It never takes one that is in use."""
    name = re.sub(r"[^\w.-]+", "-", study.name)[:60]
    folder = Path(out or Path("runs") / f"{date.today()}-{name}-{secrets.token_hex(3)}")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Choose another for --out.")
    (folder / INPUTS_FOLDER).mkdir(parents=True)
    for file_name, data in study.files().items():
        write_atomic(folder / INPUTS_FOLDER / file_name, data)
    return folder


def result_json(result: Result) -> dict[str, Any]:
    return {
        "format": RUN_FORMAT,
        "status": result.status,
        "study": result.study.name,
        "minimize": list(result.study.objectives),
        **asdict(result.search),
        **assessment_json(result),
        "solution": result.solution,
        "bound": asdict(result.bound) if result.bound else None,
        "bound_note": result.bound_note,
        "versions": {"python": platform.python_version(), **{n: version(n) for n in _LIBRARIES}},
    }


def write_result(result: Result, folder: Path) -> Result:
    """Store `result`. result.json comes last, so it never speaks of files that are not there."""
    tables = {
        "placement.csv": placement_columns(result),
        "changes.csv": change_columns(result),
        "outages.csv": outage_columns(result),
        "history.csv": history_columns(result),
    }
    if result.pareto:
        tables["front.csv"] = result.pareto.columns()
        tables["front_placements.csv"] = result.pareto.placement_columns()
    for name, columns in tables.items():
        write_table(folder / name, columns, result.study.settings.output.style)
    write_atomic(folder / RESULT_FILE, json.dumps(result_json(result), indent=2).encode() + b"\n")
    return replace(result, folder=folder)


def read_result_json(folder: Path) -> dict[str, Any]:
    path = folder / RESULT_FILE
    try:
        stored = json.loads(path.read_bytes())
        is_newer = stored["format"] > RUN_FORMAT
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a run's folder.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not a run's result.") from None
    if is_newer:
        raise InputError(f"{path} has format {stored['format']}. Upgrade feederopt to open it.")
    return stored


def load_run(folder: str | Path) -> Result:
    """Open a run folder. Indices are computed afresh from its inputs and its placement."""
    folder = Path(folder)
    stored = read_result_json(folder)
    study = load_study(folder / INPUTS_FOLDER)
    try:
        search = SearchRecord(**{key: stored[key] for key in SearchRecord.__annotations__})
        bound = Bound(**stored["bound"]) if stored["bound"] else None
    except (KeyError, TypeError):
        raise InputError(f"{folder / RESULT_FILE} is damaged, or is not a run's result.") from None
    genes = read_placement(folder / "placement.csv", study.feeder)
    front = _read_front(folder / "front_placements.csv", study) if stored.get("solution") else None
    history = _read_history(folder / "history.csv")
    return Result(study, genes, search, history, front, bound, stored["bound_note"], folder)


def _read_front(path: Path, study: Study) -> Front:
    solution = Column("solution", "integer", required=True, filled=True, minimum=1)
    table = read_table(path, (solution, *PLACEMENT_COLUMNS))
    table.raise_faults()
    sections = [study.feeder.position.get(label, -1) for label in table["section"]]
    numbers, rows = np.unique(table["solution"], return_inverse=True)
    if -1 in sections or numbers[-1] != len(numbers) or np.isnan(table["device"]).any():
        raise InputError(f"{path} is damaged, or belongs to another run.")
    layouts = np.tile(study.feeder.bare_layout(), (len(numbers), 1))
    layouts[rows, sections] = table["device"]
    return Front(study, layouts)


def _read_history(path: Path) -> list[dict[str, float]]:
    counts = ("generation", "evaluations", "front_size")
    names = (*counts[:2], "hypervolume", "front_size", "best", "best_second", "mean", "excess")
    columns = [Column(name, required=name == "generation") for name in names]
    table = read_table(path, columns, TableFormat())
    table.raise_faults()
    values = {
        column.name: table[column.name].astype(int if column.name in counts else float).tolist()
        for column in columns
        if column.name in table.present
    }
    return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
