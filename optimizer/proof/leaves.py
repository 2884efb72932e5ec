"""What is proven of a front, as leaves and their lines.

A *level* is a limit on the second objective. A bound at one level, with the price that it put on
that limit, is a *line* that bounds the same layouts at every other level.

A line is *sifted* to some *depth* by listing every layout that lies less than that above it. The
others are then above the raised line, and those listed form a staircase of *steps* under it.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from evaluator.model.feeder import Floats
from optimizer.proof.branching import Count
from optimizer.proof.master import Column
from optimizer.proof.pricing import Node

BAND_POINTS = 20  # on each side of the level at which a leaf is split


@dataclass(frozen=True, eq=False)
class Line:
    """No layout of a leaf is below `lower - slope * (its second objective - level)`.

    `steps` has both objectives of each, by falling first and rising second.
    """

    level: float
    lower: float
    slope: float
    prices: dict[object, float] = field(default_factory=dict)  # that gave it, by row
    depth: float = 0.0
    steps: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def heights(self, levels: Any) -> Any:
        """Of the line itself, at one level or an array of them."""
        return self.lower - self.slope * (levels - self.level)

    def lower_at(self, levels: Floats) -> Floats:
        """With what sifting adds."""
        firsts, heights = np.append(np.inf, self.steps[:, 0]), self.heights(levels)
        on_steps = firsts[np.searchsorted(self.steps[:, 1], levels, side="right")]
        return np.clip(on_steps, heights, heights + self.depth)


@dataclass(eq=False)
class Leaf:
    """The layouts that meet some counts, for the levels `above` one and `up_to` another.

    At any level, the leaves that hold there have between them every layout within it.
    """

    counts: tuple[Count, ...]
    lines: tuple[Line, ...]
    columns: list[Column] = field(default_factory=list)
    above: float = -math.inf
    up_to: float = math.inf
    is_final: bool = False  # more work would not raise its lines
    hopeless_depth: float = math.inf  # the sieve was given up at about this, on a leaf that held it
    given_up: dict[Line, float] = field(default_factory=dict)  # at that depth, on this very leaf

    def holds_at(self, levels: Floats) -> np.ndarray:
        return (self.above < levels) & (levels <= self.up_to)

    def heights(self, levels: Floats) -> Floats:
        """Lines x levels."""
        level, lower, slope = np.array([(n.level, n.lower, n.slope) for n in self.lines]).T
        return lower[:, np.newaxis] - slope[:, np.newaxis] * (levels - level[:, np.newaxis])

    def lower_at(self, levels: Floats) -> Floats:
        """Infinite where it does not hold."""
        sifted = (line.lower_at(levels) for line in self.lines if line.depth)
        lowers = np.vstack([self.heights(levels), *sifted]).max(axis=0)
        return np.where(self.holds_at(levels), lowers, np.inf)

    def deepen(self, line: Line, depth: float, steps: Floats) -> None:
        """Replace one of its lines by the same, sifted. Steps that it does not need are dropped."""
        start, stop = np.searchsorted(steps[:, 1], [self.above, self.up_to], side="right")
        sifted = replace(line, depth=depth, steps=steps[max(0, start - 1) : stop].copy())
        self.lines = tuple(sifted if one is line else one for one in self.lines)

    def split(self, halves: list[Node], levels: Floats, point: int) -> list["Leaf"]:
        """The halves, near one `point` of some falling levels, and the leaf itself beyond.

        A split that one part of a front needs would only double the work in the others.
        """
        held, above, up_to = np.flatnonzero(self.holds_at(levels)), self.above, self.up_to
        beyond = []
        if point - held[0] > 1.5 * BAND_POINTS:
            up_to = float(levels[point - BAND_POINTS - 1 : point - BAND_POINTS + 1].mean())
            beyond.append(replace(self, above=up_to))
        if held[-1] - point > 1.5 * BAND_POINTS:
            above = float(levels[point + BAND_POINTS : point + BAND_POINTS + 2].mean())
            beyond.append(replace(self, up_to=above))
        return beyond + [Leaf(n.counts, self.lines, n.columns, above, up_to) for n in halves]
