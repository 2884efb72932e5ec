"""The layouts that a reader can pick among: a front's points, or a benefit curve's plans."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from evaluator.errors import Code
from evaluator.files.tables import Column, read_table
from evaluator.model.devices import GENE_BY_WORD
from evaluator.model.feeder import Feeder
from evaluator.model.layout import Layout
from optimizer.results.front import Front
from optimizer.results.result import Result
from optimizer.runs.folder import BENEFIT_CHANGES_FILE, BENEFIT_FILE
from optimizer.study.changes import TIE_NAMES

SAME_WITHIN = 1e-6  # forgives the digits that a spreadsheet drops
_MAX_CHANGES = Column("max_changes", "integer", required=True, filled=True)
# A tie's state is negated, to tell it from a device's gene.
_CHANGED_BY_WORD = GENE_BY_WORD | {name: -state for state, name in TIE_NAMES.items()}


@dataclass(frozen=True, eq=False)
class Alternatives:
    """Every list has an entry for each layout. A layout's *row* is its place in them."""

    layouts: list[Layout]
    points: list[dict[str, float]]  # the metrics
    numbers: list[int]  # a solution's number, or the changes that a plan is allowed
    chosen: int  # a row
    front: Front | None = field(default=None, kw_only=True)  # whose points they are, if any's


@dataclass(frozen=True, eq=False)
class Plans(Alternatives):
    lower: list[float | None]
    gaps: list[float | None]


def solutions_of(result: Result) -> Alternatives:
    """The front, or else the result alone."""
    if result.pareto and result.solution:
        layouts = [result.study.genome.layout(row) for row in result.pareto.layouts]
        points, numbers = result.pareto.points, list(range(1, len(layouts) + 1))
        return Alternatives(layouts, points, numbers, result.solution - 1, front=result.pareto)
    return Alternatives([result.layout], [result.metrics], [1], 0)


def has_plans(result: Result) -> bool:
    return result.folder is not None and (result.folder / BENEFIT_FILE).exists()


def read_plans(result: Result) -> Plans:
    """The curve in the run's folder. Each plan is evaluated again, and held to its stored value."""
    assert result.folder is not None
    study, name = result.study, result.study.objectives[0]
    value = Column(name, required=True, filled=True, minimum=None)
    bounds = (Column("lower", minimum=None), Column("gap"))
    table = read_table(result.folder / BENEFIT_FILE, (_MAX_CHANGES, value, *bounds))
    table.raise_faults()
    numbers = table["max_changes"].astype(int).tolist()

    layouts = [Layout.of(study.feeder, study.feeder.devices.copy()) for _ in numbers]
    today = study.metrics(study.feeder.devices)[name]
    # Where no plan changes anything, the file of changes has no rows to read.
    if result.layout != Layout.of(study.feeder) or not _agree(table[name], today):
        _apply_changes(result.folder / BENEFIT_CHANGES_FILE, study.feeder, numbers, layouts)
    points = [study.metrics(layout) for layout in layouts]
    if (
        numbers != sorted(set(numbers))
        or layouts[-1] != result.layout
        or not _agree(table[name], [point[name] for point in points])
    ):
        problem = f"it and {BENEFIT_CHANGES_FILE} were edited, or belong to another run."
        raise Code.DAMAGED.error(problem, "Run `feederopt benefit` again.", at=table.source)
    lower, gaps = ([None if math.isnan(n) else n for n in table[c.name].tolist()] for c in bounds)
    if result.bound is None and gaps[-1] is not None:  # the inputs were edited after the proof
        lower = gaps = [None] * len(numbers)
    return Plans(layouts, points, numbers, len(numbers) - 1, lower, gaps)


def _agree(stored: np.ndarray, values: float | list[float]) -> bool:
    return np.allclose(stored, values, rtol=SAME_WITHIN, atol=0)


def _apply_changes(path: Path, feeder: Feeder, numbers: list[int], layouts: list[Layout]) -> None:
    device = Column("device", "choice", required=True, filled=True, words=_CHANGED_BY_WORD)
    ends = [Column(name, "text", required=True) for name in ("from_section", "to_section")]
    table = read_table(path, (_MAX_CHANGES, device, *ends))
    table.raise_faults()
    row_of = {number: row for row, number in enumerate(numbers)}
    tie_labels = {feeder.sections[tie.section] for tie in feeder.all_ties}
    # Devices leave first, since another may arrive where one has left.
    for end, arrives in zip(ends, (False, True), strict=True):
        for at in np.flatnonzero(table[end.name] != ""):
            row, label = row_of.get(table["max_changes"][at]), table[end.name][at]
            is_tie = table["device"][at] < 0
            if row is None or label not in (tie_labels if is_tie else feeder.position):
                problem = "this run has no such plan, section or tie."
                remedy = "Run `feederopt benefit` again."
                raise Code.DAMAGED.error(problem, remedy, at=table.place(at))
            genes = layouts[row].ties if is_tie else layouts[row].devices
            genes[feeder.position[label]] = abs(table["device"][at]) if arrives else 0
