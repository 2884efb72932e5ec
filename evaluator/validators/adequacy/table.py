"""The capacity outage table, and the two ways in which independent tables combine."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evaluator.errors import Code, InputError
from evaluator.model.feeder import Floats, Integers

WATTS_PER_MW = 1_000_000
MAX_STATES = 2_000_000
MAX_PAIRS = 10_000_000
TOO_MANY_STATES = Code.TOO_LARGE.fault(
    "the capacity table would be too large.",
    "Give capacities with fewer decimals, or round: set rounding.step_mw, or raise it.",
)

# The rows of `CapacityTable.values`. UP and DOWN are a state's probability times its rates.
# STEP is what a state adds to the cumulative frequency. The textbook takes UP - DOWN for it, which
# is wrong for a unit that fails by stages and is repaired in one, so it has a row of its own.
PROBABILITY, UP, DOWN, STEP = range(4)


def watts(mw: ArrayLike) -> Integers:
    """Capacities are whole watts, so that equal ones compare equal."""
    return np.rint(np.asarray(mw, dtype=float) * WATTS_PER_MW).astype(np.int64)


def ratio(above: Floats, below: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)


@dataclass(frozen=True, eq=False, repr=False)
class CapacityTable:
    """The states of a unit, a line or a whole system, from the least outage to the greatest.

    Rates and frequencies are per day, and NaN where the data give probabilities only. `a + b` is
    the two side by side; `a.in_series(b)` is one feeding through the other.

    Attributes:
        installed_w: The capacity with nothing out.
        outage_w: What is out in each state.
        values: Four rows, a column a state. Read them through the properties.
    """

    installed_w: int
    outage_w: Integers
    values: Floats

    @classmethod
    def merged(cls, installed_w: int, outage_w: Integers, values: Floats) -> CapacityTable:
        """A table of `installed_w`, from the `outage_w` and `values` of states in any order.

        Equal states become one, and impossible ones go.
        """
        levels, place = np.unique(outage_w, return_inverse=True)
        sums = np.array([np.bincount(place, row, len(levels)) for row in values], dtype=float)
        possible = sums[PROBABILITY] > 0
        return cls(int(installed_w), levels[possible], sums[:, possible])

    def __len__(self) -> int:
        return len(self.outage_w)

    def __repr__(self) -> str:
        return f"CapacityTable: {self.installed_mw:,g} MW, {len(self):,} states"

    @property
    def installed_mw(self) -> float:
        """The capacity with nothing out."""
        return self.installed_w / WATTS_PER_MW

    @property
    def outage_mw(self) -> Floats:
        """The capacity that is out in each state."""
        return self.outage_w / WATTS_PER_MW

    @property
    def available_mw(self) -> Floats:
        """The capacity that is left in each state."""
        return (self.installed_w - self.outage_w) / WATTS_PER_MW

    @property
    def probability(self) -> Floats:
        """The share of the time spent in each state."""
        return self.values[PROBABILITY]

    @property
    def rate_up_per_day(self) -> Floats:
        """The rate of leaving each state for one with more capacity."""
        return self.values[UP] / self.probability

    @property
    def rate_down_per_day(self) -> Floats:
        """The rate of leaving each state for one with less capacity."""
        return self.values[DOWN] / self.probability

    @property
    def frequency_per_day(self) -> Floats:
        """How often each state is met."""
        return self.values[UP] + self.values[DOWN]

    @property
    def cumulative_probability(self) -> Floats:
        """Of this outage or a greater one."""
        return self._cumulative[0, :0:-1]

    @property
    def cumulative_frequency_per_day(self) -> Floats:
        """How often this outage, or a greater one, begins."""
        return self._cumulative[1, :0:-1]

    def columns(self) -> dict[str, Floats]:
        """The table, for `pandas.DataFrame` or a file."""
        names = (
            *("outage_mw", "available_mw", "probability", "rate_up_per_day", "rate_down_per_day"),
            *("frequency_per_day", "cumulative_probability", "cumulative_frequency_per_day"),
        )
        return {name: getattr(self, name) for name in names}

    @cached_property
    def _rising_w(self) -> Integers:
        return self.installed_w - self.outage_w[::-1]

    @cached_property
    def _cumulative(self) -> Floats:
        """Sums over the first so many states from the worst, which keeps small risks precise."""
        sums = np.zeros((2, len(self) + 1))
        np.cumsum(self.values[[PROBABILITY, STEP], ::-1], axis=1, out=sums[:, 1:])
        if sums[1, -1] < 1e-12 * sums[1].max():  # the set of all states is never entered
            sums[1, -1] = 0.0
        return sums.clip(min=0.0)

    @cached_property
    def _areas(self) -> Floats:
        areas = np.zeros_like(self._cumulative)
        widths_mw = np.diff(self._rising_w) / WATTS_PER_MW
        np.cumsum(self._cumulative[:, 1:-1] * widths_mw, axis=1, out=areas[:, 2:])
        return areas

    def below(self, level_w: Integers) -> Floats:
        """Two rows: the probability and the frequency of having less than `level_w`."""
        return self._cumulative[:, np.searchsorted(self._rising_w, level_w)]

    def area_below(self, level_w: Integers) -> Floats:
        """`below`, integrated over MW up to `level_w`. The first row is the expected deficit."""
        count = np.searchsorted(self._rising_w, level_w)
        beyond_mw = (level_w - self._rising_w[count - 1]) / WATTS_PER_MW
        return self._areas[:, count] + self._cumulative[:, count] * beyond_mw

    def __add__(self, other: CapacityTable) -> CapacityTable:
        if len(self) * len(other) > MAX_PAIRS:
            raise InputError(TOO_MANY_STATES)
        pairs = other.probability[:, np.newaxis] * self.values[:, np.newaxis]
        pairs[UP:] += other.values[UP:, :, np.newaxis] * self.probability
        outage_w = np.add.outer(other.outage_w, self.outage_w).ravel()
        return self.merged(self.installed_w + other.installed_w, outage_w, pairs.reshape(4, -1))

    def in_series(self, other: CapacityTable) -> CapacityTable:
        """The lesser of this capacity and the `other`, at each moment. Rates stay exact."""
        level_w = np.union1d(self._rising_w, other._rising_w)
        ours, our_more, our_falls = self._around(level_w)
        theirs, their_more, their_falls = other._around(level_w)
        # A level is held while one stands at it and the other higher, or while both stand at it.
        values = ours * their_more + theirs * our_more
        values[PROBABILITY] += ours[PROBABILITY] * theirs[PROBABILITY]
        # It is also left when the higher one falls right past it.
        passing = ours[PROBABILITY] * their_falls + theirs[PROBABILITY] * our_falls
        values[DOWN] += passing
        values[STEP] -= passing
        installed_w = min(self.installed_w, other.installed_w)
        return self.merged(installed_w, installed_w - level_w, values)

    def _around(self, level_w: Integers) -> tuple[Floats, Floats, Floats]:
        """At each level: its state, the probability of more, the frequency of falling to less."""
        values = np.zeros((4, len(level_w)))
        values[:, np.searchsorted(level_w, self._rising_w)] = self.values[:, ::-1]
        more = np.append(np.cumsum(values[PROBABILITY, :0:-1])[::-1], 0.0)
        return values, more, self.below(level_w)[1]

    def truncated(self, least_probability: float) -> CapacityTable:
        """Without the states that are less likely than `least_probability`."""
        kept = self.probability >= min(least_probability, self.probability.max())
        return replace(self, outage_w=self.outage_w[kept], values=self.values[:, kept])


NOTHING = CapacityTable(0, np.zeros(1, np.int64), np.array([[1.0], [0.0], [0.0], [0.0]]))
