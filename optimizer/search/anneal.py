"""The compiled local search: annealing over tree moves, on layouts that break no rule."""

import math
from typing import NamedTuple

import numpy as np

from evaluator.kernel.compiled import compiled, inlined, internal
from optimizer.scoring.records import Goal, Harvest, Space, Walker
from optimizer.scoring.walker import copy_into, focus, keep, score_edits, start_from, undo
from optimizer.search import tuning
from optimizer.search.moves import below, propose, propose_placing, uniform
from optimizer.study.metrics import BROKEN, EQUAL_WITHIN


class Episode(NamedTuple):
    """Some work within two runs of sections: a transplant, then annealing. Either may be left out.

    Attributes:
        window: The start of each run, and their width.
        steps: Of annealing, from this `temperature` and `penalty`.
        tries: Of places to transplant this `gene` to.
    """

    window: tuple[int, int, int]
    steps: int = 0
    temperature: float = 0.0
    penalty: float = 0.0
    gene: int = 0
    tries: int = 0


@inlined
def appraise(goal: Goal, score: np.ndarray) -> tuple[float, float]:
    """A score's excess over the goal's limits, and its weighted value."""
    excess = value = 0.0
    for column in range(BROKEN):
        excess += goal.excess_weights[column] * max(0.0, score[column] - goal.limits[column])
        value += goal.weights[column] * score[column]
    return excess, value


@internal
def _offer(walker: Walker, harvest: Harvest) -> None:
    """Keep the trial layout if no known point is as good in both objectives."""
    first, second = walker.trial[harvest.columns[0]], walker.trial[harvest.columns[1]]
    beats_first, beats_second = (
        first + EQUAL_WITHIN * abs(first),
        second + EQUAL_WITHIN * abs(second),
    )
    low, high = 0, len(harvest.front)
    while low < high:
        middle = (low + high) // 2
        if harvest.front[middle, 0] <= beats_first:
            low = middle + 1
        else:
            high = middle
    if low > 0 and harvest.front[low - 1, 1] <= beats_second:
        return
    for column in range(BROKEN):
        if walker.trial[column] > harvest.limits[column]:
            return
    counters, values = walker.counters[0], harvest.values
    slot = counters.found
    for index in range(counters.found):
        if values[index, 0] <= beats_first and values[index, 1] <= beats_second:
            return
        if first <= values[index, 0] and second <= values[index, 1]:
            slot = index
    if slot == len(values):
        slot = below(walker, slot)
    counters.found = max(counters.found, slot + 1)
    values[slot, 0], values[slot, 1] = first, second
    copy_into(harvest.genes[slot], walker.genes)


@internal
def _anneal(
    space: Space,
    walker: Walker,
    goal: Goal,
    harvest: Harvest,
    steps: int,
    temperature: float,
    penalty: float,
) -> None:
    """Cool from `temperature`, and leave the walker on the best layout it has seen.

    The walk may pass the goal's limits, at a price that starts at `penalty` and rises. A pinned
    device is let go half way.
    """
    cooling = tuning.FINAL_TEMPERATURE_SHARE ** (1 / max(steps, 1))
    hardening = tuning.PENALTY_GROWTH ** (1 / max(steps, 1))
    best_excess, best_value = excess, value = appraise(goal, walker.score)
    copy_into(walker.best, walker.genes)
    for step in range(steps):
        if step == steps // 2:
            walker.counters[0].pinned = -1
        temperature *= cooling
        penalty *= hardening
        propose(space, walker)
        if not score_edits(space, walker):
            undo(space, walker)
            continue
        if len(harvest.columns):
            _offer(walker, harvest)
        new_excess, new_value = appraise(goal, walker.trial)
        if (
            new_excess < best_excess - EQUAL_WITHIN
            or (
                new_excess <= best_excess
                and new_value < best_value - 1e-3 * EQUAL_WITHIN * best_value
            )
            or new_excess == 0 < best_excess
        ):
            best_excess, best_value = new_excess, new_value
            copy_into(walker.best, walker.genes)
        rise = new_value - value + penalty * (new_excess - excess)
        if rise <= 0 or (
            rise < tuning.HOPELESS_RISE * temperature
            and uniform(walker) < math.exp(-rise / temperature)
        ):
            keep(space, walker)
            excess, value = new_excess, new_value
        else:
            undo(space, walker)
    start_from(space, walker, walker.best)


@internal
def _transplant(space: Space, walker: Walker, goal: Goal, gene: int, tries: int) -> None:
    """Put a kind on the best of some random sections, whatever it costs, and pin it there.

    A recloser's new place pays only once the fuses and switches have settled around it. Unpinned,
    it would be moved straight back.
    """
    counters = walker.counters[0]
    best_stream, best_cost = counters.random, np.inf
    for _ in range(tries):
        stream = counters.random
        propose_placing(space, walker, gene)
        if score_edits(space, walker):
            excess, value = appraise(goal, walker.trial)
            if value + excess < best_cost:
                best_stream, best_cost = stream, value + excess
        undo(space, walker)
    if best_cost < np.inf:
        onward, counters.random = counters.random, best_stream  # the same draws, the same edits
        section = propose_placing(space, walker, gene)
        score_edits(space, walker)
        keep(space, walker)
        counters.random, counters.pinned = onward, section


@compiled
def run_episode(
    space: Space, walker: Walker, goal: Goal, harvest: Harvest, episode: Episode
) -> None:
    """Leave the walker on the layout that the episode ends with."""
    focus(space, walker, *episode.window)
    _transplant(space, walker, goal, episode.gene, episode.tries)
    if episode.steps:
        _anneal(space, walker, goal, harvest, episode.steps, episode.temperature, episode.penalty)
