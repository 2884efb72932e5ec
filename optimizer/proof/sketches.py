"""Sketches: quick passes of the recurrence, in which most places may not start a large zone.

Nearly all of a pass goes into the zones of openers that have much below them, and neighbours among
those differ little. So a few of them are enough to find good layouts and prices. A sketch leaves
out layouts, so its cost is no bound: that takes a whole pass, at the prices that they found.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from evaluator.model import devices
from evaluator.model.feeder import Feeder
from optimizer.proof.linear import FIRST_CELL
from optimizer.proof.master import Column
from optimizer.study.rules import Mask

OPENS = devices.INTERRUPTS | devices.COUNTS_TRIPS
SMALL_SHARE = 0.015  # of a pass's visits: those of the smallest zones, which are not thinned out
SAMPLED_DEPTHS, LEAST_STRIDE = 9, 31  # a sketch keeps so many depths, or fewer so far apart
GOLDEN_SHARE = 0.382  # of a stride, from one sketch's depths to the next's: they seldom recur
MOST_PASSES = 3  # what a run of sketches may cost, in whole passes
LEAST_ROUNDS = 5  # a pass is sketched only if it costs more than so many rounds


class Sketching(NamedTuple):
    """How a proof sketches.

    Attributes:
        only_known: A device may stand only where some known layout has one.
        round_visits: What a round costs beside its pass, in visits of sections.
        within: How near the blend the sketches' best cost must come, as a share of the objective.
        gap_share: The same, as a share of the blend's distance from the bound.
    """

    only_known: bool
    round_visits: int
    within: float
    gap_share: float

    def is_near(self, cost: float, blend: float, lower: float) -> bool:
        """Whether the prices that gave a sketch this cost are worth a whole pass."""
        return blend - cost <= min(self.within, self.gap_share * (blend - lower))


AMONG_ALL_PLACES = Sketching(False, 12_000, 1e-3, 0.1)
AMONG_KNOWN_PLACES = Sketching(True, 5_000, 2e-3, 0.3)  # a front's layouts show most good places


class Sketches:
    """Those of one set of allowed genes, whose whole pass is over `tree`."""

    def __init__(self, feeder: Feeder, allowed: Mask, tree: Any, sketching: Sketching) -> None:
        self._allowed, self._depths, self._sketching = allowed, tree.places["depth"], sketching
        self._sizes = feeder.end - np.arange(len(feeder))
        sizes = np.sort(self._sizes[tree.zones["section"]])
        self._whole_visits = int(sizes.sum())
        small = sizes[sizes.cumsum() <= SMALL_SHARE * self._whole_visits].max(initial=0)
        self._is_large = self._sizes > small
        self._stride = max(LEAST_STRIDE, int(self._depths.max()) // SAMPLED_DEPTHS)
        self.renew()

    @property
    def are_affordable(self) -> bool:
        return self._visits_left > 0

    def renew(self) -> None:
        """A whole pass has been made."""
        is_long = self._whole_visits >= LEAST_ROUNDS * self._sketching.round_visits
        self._visits_left = MOST_PASSES * self._whole_visits if is_long else 0

    def spend(self, tree: Any) -> float:
        """Count a sketch. Returns its share of a whole pass."""
        visits = int(self._sizes[tree.zones["section"]].sum())
        self._visits_left -= self._sketching.round_visits + visits
        return (self._sketching.round_visits + visits) / self._whole_visits

    def allowed(self, number: int, columns: Iterable[Column], known: Mask) -> Mask:
        """The genes of a sketch: those of some layouts, and a sample that its `number` picks."""
        is_sampled = self._depths % self._stride == int(number * GOLDEN_SHARE % 1 * self._stride)
        kept = np.ones(self._allowed.shape, bool)
        kept[np.flatnonzero(self._is_large & ~is_sampled)] = ~OPENS
        if self._sketching.only_known:
            kept[: len(is_sampled), 1:] &= known[: len(is_sampled), 1:]
        kept[~self._allowed[:, 0]] = True  # something must stand there
        for column in columns:
            kept.ravel()[column.cells - FIRST_CELL] = True
        return self._allowed & kept
