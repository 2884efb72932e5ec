"""Sketches: quick passes of the recurrence, in which most places may not start a large zone.

Nearly all of a pass goes into the zones of openers that have much below them, and neighbours among
those differ little. So a few of them are enough to find good layouts and prices. A sketch leaves out
layouts, so its cost is no bound: that takes a whole pass, at the prices that the sketches found.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from evaluator.model import devices
from evaluator.model.feeder import Feeder
from optimizer.proof.linear import FIRST_CELL
from optimizer.proof.master import Column
from optimizer.study.rules import Mask

OPENS = devices.INTERRUPTS | devices.COUNTS_TRIPS
LEAST_VISITS = 150_000  # of a pass that is worth sketching
SMALL_SHARE = 0.04  # of those visits: the smallest zones, which every sketch keeps
STRIDE, STRIDE_STEP = 31, 12  # one depth in so many is kept. The step spreads successive sketches
ROUND_VISITS = 30_000  # what the rest of a round costs, in visits
MOST_PASSES = 3  # what a run of sketches may cost, in whole passes


class Sketches:
    """Those of one set of allowed genes, whose whole pass is over `tree`."""

    def __init__(self, feeder: Feeder, allowed: Mask, tree: Any) -> None:
        self._allowed, self._depths = allowed, tree.places["depth"]
        self._sizes = feeder.end - np.arange(len(feeder))
        sizes = np.sort(self._sizes[tree.zones["section"]])
        self._whole_visits = int(sizes.sum())
        small = sizes[sizes.cumsum() <= SMALL_SHARE * self._whole_visits].max(initial=0)
        self._is_thinned = (self._sizes > small) & allowed[: len(feeder), 0]
        self.renew()

    @property
    def are_affordable(self) -> bool:
        return self._visits_left > 0

    def renew(self) -> None:
        """A whole pass has been made."""
        is_long = self._whole_visits >= LEAST_VISITS
        self._visits_left = MOST_PASSES * self._whole_visits if is_long else 0

    def spend(self, tree: Any) -> None:
        self._visits_left -= ROUND_VISITS + int(self._sizes[tree.zones["section"]].sum())

    def allowed(self, number: int, columns: Iterable[Column]) -> Mask:
        """The genes of a sketch: those of some layouts, and a sample that its `number` picks."""
        is_sampled = self._depths % STRIDE == number * STRIDE_STEP % STRIDE
        kept = np.ones(self._allowed.shape, bool)
        kept[np.flatnonzero(self._is_thinned & ~is_sampled)] = ~OPENS
        for column in columns:
            kept.ravel()[column.cells - FIRST_CELL] = True
        return self._allowed & kept
