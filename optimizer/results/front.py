"""The non-dominated layouts of a two-objective run."""

import bisect
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluator.files.frames import Columns
from evaluator.model.devices import Genes
from evaluator.model.layout import Layout
from optimizer.results.assessment import layout_columns
from optimizer.results.choice import choose_point
from optimizer.study.choice_keys import Choice
from optimizer.study.metrics import METRIC_NAMES, with_rounding
from optimizer.study.study import Study


@dataclass(frozen=True)
class FrontBound:
    """No layout with a second objective up to `levels[i]` has a first below `lowers[i]`.

    The levels rise.
    """

    levels: list[float]
    lowers: list[float]

    def lower_at(self, level: float) -> float:
        """The bound at the nearest level that is no lower; 0 beyond the last."""
        place = bisect.bisect_left(self.levels, level, key=with_rounding)
        return self.lowers[place] if place < len(self.levels) else 0.0


@dataclass(frozen=True, eq=False)
class Front:
    """Layouts by rising first objective. Solution numbers are their positions, from 1.

    `layouts` has a row of `study.genome` for each. `bound` is what is proven of them all.
    """

    study: Study
    layouts: Genes
    bound: FrontBound | None = None

    @cached_property
    def points(self) -> list[dict[str, float]]:
        """Each layout's metrics."""
        return [self.study.metrics(genes) for genes in self.layouts]

    @cached_property
    def lowers(self) -> list[float | None]:
        """For each point: no layout with no higher second objective has a first below this."""
        first, second = self.study.objectives
        lowers = [self.bound.lower_at(p[second]) if self.bound else 0.0 for p in self.points]
        return [
            min(lower, point[first]) if lower > 0 or (self.bound and point[first] == 0) else None
            for lower, point in zip(lowers, self.points, strict=True)
        ]

    @cached_property
    def gaps(self) -> list[float | None]:
        """For each point that has a bound: `(value - lower) / value`."""
        values = (point[self.study.objectives[0]] for point in self.points)
        return [
            None if lower is None else 1 - lower / value if value else 0.0
            for lower, value in zip(self.lowers, values, strict=True)
        ]

    def choose(self, choice: Choice) -> int:
        return choose_point(self.points, self.study.objectives, choice)

    def solution_of(self, genes: Layout | Genes) -> int | None:
        same = np.flatnonzero((self.layouts == self.study.genome.row(genes)).all(axis=1))
        return int(same[0]) + 1 if len(same) else None

    def columns(self) -> Columns:
        counts_changes = self.study.settings.costs or "CHANGES" in self.study.objectives
        names = [
            n for n in METRIC_NAMES if n in self.points[0] and (n != "CHANGES" or counts_changes)
        ]
        values = {name: [point[name] for point in self.points] for name in names}
        proven = {"lower": self.lowers, "gap": self.gaps} if self.bound else {}
        return {"solution": list(range(1, len(self.layouts) + 1)), **values, **proven}

    def placement_columns(self) -> Columns:
        genome = self.study.genome
        columns: dict[str, list] = defaultdict(list)
        for number, row in enumerate(self.layouts, start=1):
            own = layout_columns(genome.feeder, genome.layout(row), bool(genome.ties))
            for name, cells in {"solution": [number] * len(own["section"]), **own}.items():
                columns[name] += cells
        return dict(columns)
