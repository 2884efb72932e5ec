"""Sift a line of a front: its prices for the sieve, and its steps from what that catches.

`leaves.py` says what those are.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from evaluator.model.feeder import Floats, Integers
from evaluator.model.indices import ASIDI, CENF, DEC, ECOST, ENF
from optimizer.proof.leaves import Line
from optimizer.proof.linear import IS_BOUNDED, MOVES, LinearStudy, Row
from optimizer.proof.pricing import ROUNDING
from optimizer.proof.sieve.running import Counted, Pricelist, Sifter
from optimizer.proof.sites import Sites
from optimizer.scoring.records import Space
from optimizer.study.rules import Mask
from optimizer.study.study import Study

WITH_HOURS = [DEC, ASIDI, ENF, CENF, ECOST]
MAX_STEPS = 1_000  # beyond this, neighbours become one step that is under both


class Sifted(NamedTuple):
    steps: Floats
    traces: np.ndarray  # one for each


def tallied_objective(linear: LinearStudy) -> int | None:
    """Which of the two is a plain sum over faults and devices, as a tally must be; if either is."""
    objectives = linear.study.objective_columns
    if not IS_BOUNDED[objectives].all():
        return None
    for which in (1, 0):
        weights, _ = linear.form(objectives[which])
        if not weights[WITH_HOURS].any() and not (weights[MOVES] * linear.most_moves).any():
            return which
    return None


def can_be_sifted(study: Study, space: Space) -> bool:
    """Whether the sieve can bound a study's front."""
    if len(study.objectives) != 2 or space.automation:
        return False
    linear = LinearStudy(study, Sites(study, space), study.objective_columns[0], study.rules.limits)
    return tallied_objective(linear) is not None


def prepare_sifting(
    sifter: Sifter,
    linear: LinearStudy,
    allowed: Mask,
    line: Line,
    depth: float,
    limits: Sequence[tuple[float, Row]],
    counted: Sequence[Counted],
    most_work: float,
) -> Generator[int, None, Generator[int, None, Sifted | None]]:
    """As `Sifter.prepare`, for a run that sifts a line.

    `limits` are the rows that the line priced, but for its level, each after its price.
    """
    tallied = tallied_objective(linear)
    (first, first_constant), (second, second_constant) = map(
        linear.form, linear.study.objective_columns
    )
    if tallied == 1:
        tally, tally_constant, tally_price = second, second_constant, line.slope
        rest, constants = first, [first_constant]
    else:
        tally, tally_constant, tally_price = first, first_constant, 1.0
        rest, constants = line.slope * second, [line.slope * second_constant]
    for price, row in limits:
        rest[row.features] += price * row.weights
        constants.append(price * row.constant)
    constants += (np.minimum(rest[MOVES], 0) * linear.most_moves).tolist()
    raised = [line.lower, depth, line.slope * line.level, -tally_price * tally_constant]
    margin = ROUNDING * np.abs([*constants, *raised]).sum()
    prices, cutoff = Pricelist(rest, tally, tally_price, counted), sum(raised) - sum(constants)
    run = yield from sifter.prepare(allowed, prices, cutoff + margin, most_work)

    def sifting() -> Generator[int, None, Sifted | None]:
        if (caught := (yield from run)) is None:
            return None
        rests = caught.rests + sum(constants) - margin
        tallies = caught.tallies + tally_constant - ROUNDING * abs(tally_constant)
        if tallied == 1:
            values = np.column_stack([rests, tallies])
        else:  # with no price on the second objective, nothing is known of it
            values = np.column_stack([tallies, rests / line.slope if line.slope else 0 * rests])
        rows = _staircase(values)
        return Sifted(values[rows], caught.traces[rows])

    return sifting()


def _staircase(values: Floats) -> Integers:
    """The rows that no other is under in both objectives, by rising second."""
    order = np.lexsort((values[:, 0], values[:, 1]))
    firsts = values[order, 0]
    return order[firsts < np.minimum.accumulate(np.append(np.inf, firsts))[:-1]]


def merged(steps: Floats) -> Floats:
    """At most `MAX_STEPS`, nowhere above these."""
    if len(steps) <= MAX_STEPS:
        return steps
    firsts, seconds = steps.T
    bands = ((firsts[0] - firsts) / (firsts[0] - firsts[-1]) * (MAX_STEPS - 1)).astype(int)
    starts = np.unique(bands, return_index=True)[1]
    return np.column_stack([np.minimum.reduceat(firsts, starts), seconds[starts]])
