"""Compiled passes with no chance in them: mend broken rules, and take back needless changes."""

import numpy as np

from evaluator.kernel.compiled import as_int, compiled, inlined, internal
from evaluator.model.devices import STOCK_OF_GENE
from optimizer.scoring.records import Goal, Space, Walker
from optimizer.scoring.walker import allows, edit, is_tie, keep, score_edits, undo
from optimizer.search.anneal import appraise
from optimizer.study.metrics import BROKEN


@inlined
def _score_removal(space: Space, walker: Walker, section: int) -> bool:
    least = as_int(space.sites[section].least)
    if is_tie(space, section) or STOCK_OF_GENE[walker.genes[section]] != STOCK_OF_GENE[least]:
        edit(space, walker, section, least)
    return score_edits(space, walker) and walker.trial[BROKEN] < walker.score[BROKEN]


@compiled
def try_removals(
    space: Space, walker: Walker, goal: Goal, sections: np.ndarray, values: np.ndarray, keeps: bool
) -> None:
    """Remove the device of each section in turn, while some rule is broken.

    A section's entry in `values` gets the goal's value without it, or infinity if that mends
    nothing. If it `keeps`, the removals that mend are not undone.
    """
    for section in sections:
        if walker.score[BROKEN] == 0:
            return
        mends = _score_removal(space, walker, section)
        values[section] = appraise(goal, walker.trial)[1] if mends else np.inf
        if mends and keeps:
            keep(space, walker)
        else:
            undo(space, walker)


@internal
def _keep_if_nearer(space: Space, walker: Walker, goal: Goal) -> bool:
    if score_edits(space, walker):
        excess, value = appraise(goal, walker.trial)
        if excess == 0 and value < appraise(goal, walker.score)[1]:
            keep(space, walker)
            return True
    undo(space, walker)
    return False


@compiled
def take_back(space: Space, walker: Walker, goal: Goal, sections: np.ndarray, reach: int) -> bool:
    """Return `sections` to today, singly and in pairs, wherever the goal's limits still hold."""
    improved = False
    for index in range(len(sections)):
        section = sections[index]
        today = as_int(space.sites[section].today)
        if walker.genes[section] == today or not allows(space, section, today):
            continue
        edit(space, walker, section, today)
        improved |= _keep_if_nearer(space, walker, goal)
        # The other half of a move is most often close by.
        for partner in sections[max(0, index - reach) : index + reach]:
            if walker.genes[section] == today or is_tie(space, section) or is_tie(space, partner):
                break  # ties come last, and do not move
            if partner == section or STOCK_OF_GENE[walker.genes[partner]] != STOCK_OF_GENE[today]:
                continue
            for refill in (as_int(space.sites[partner].today), as_int(walker.genes[section])):
                if today != 0 and walker.genes[section] != today and allows(space, partner, refill):
                    edit(space, walker, partner, refill)
                    edit(space, walker, section, today)
                    improved |= _keep_if_nearer(space, walker, goal)
    return improved
