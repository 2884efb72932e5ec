"""Labels of two layers, and the lists that keep only those worth keeping.

The crew's layer is that of `envelope.py`: an open block costs `waiting * (W(head) - moved)`. The
remote layer has the same form for the open *remote block*, which runs from one remote device to the
next ones. So a label's surroundings are four numbers: an `x` and a `y` for each layer.

A list is built in the *draft*: `begin` it, `propose` each label and `accept` or `offer` it, then
`settle` it. A long list also drops labels that win by little, and takes that *loss* off the cost of
those that stay, so the bound stays true.
"""

from typing import NamedTuple

import numpy as np

from evaluator.kernel.bundles import bundle
from evaluator.kernel.compiled import copy_record, inlined, internal
from evaluator.kernel.fast import NEVER, Records
from optimizer.proof.automated import simplex
from optimizer.proof.envelope import TIE, new_counters
from optimizer.proof.sharing import zeros_apart
from optimizer.proof.traces import TraceRoom, joined

LAYERS = 2  # `BY_CREW` and `REMOTELY`
LEVELS = 8  # a head's level is the number of loops that begin above it. Deeper ones count as live
MAX_LABELS = 400
DRAFT_SIZE = 3 * MAX_LABELS
EXACT_LABELS = 48  # a list this short loses nothing
# Of the objective: what a list of twice that length may lose. It grows as the square of the excess.
TOLERANCE = 1e-7
# Of the tolerance, fourfold, before a list that is too long gives up telling ties apart. That costs
# the bound at most the ties' prices, once. Losses add up from list to list, and can take all of it.
WIDENINGS = 8

# `moved` and `reach` are by the level of the head, and by layer. `reach` is the highest section
# whose load the ties paid for so far can carry, or NEVER.
LABEL = np.dtype(
    [
        ("cost", "f8"),
        ("waiting", "f8", (LAYERS,)),
        ("trace", "i4"),
        ("other", "i4"),
        ("moved", "f8", (LEVELS, LAYERS)),
        ("reach", "i4", (LEVELS, LAYERS)),
    ]
)
# The open heads have a level from `lowest` to under `levels`; those further up may have any lower.
SURROUNDINGS = np.dtype(
    [(name, "f8", (LAYERS,)) for name in ("least_x", "most_x", "most_y")]
    # The range of what multiplies `moved`, beside the `waiting`. Without stages it is 1.
    + [(name, "f8", (LAYERS,)) for name in ("least_spared", "most_spared")]
    + [("lowest", "i8"), ("levels", "i8"), ("loss", "f8")]
)


@bundle
class Scratch(NamedTuple):
    draft: Records
    surroundings: Records  # one record
    leads: np.ndarray  # these three are for `simplex.py`
    work: np.ndarray
    basis: np.ndarray
    traces: np.ndarray
    taken: np.ndarray
    counters: Records


def new_scratch(room: TraceRoom) -> Scratch:
    return Scratch(
        zeros_apart(DRAFT_SIZE + 1, LABEL),
        zeros_apart(1, SURROUNDINGS),
        zeros_apart((DRAFT_SIZE, simplex.SIZE)),
        zeros_apart((simplex.WORK_ROWS, simplex.SIZE)),
        zeros_apart(simplex.SIZE, np.int64),
        room.traces,
        room.taken,
        new_counters(room),
    )


def empty_label() -> Records:
    """One label, of no section: where a sum starts."""
    nothing = np.zeros(1, LABEL)
    nothing["reach"] = NEVER
    return nothing


@inlined
def add_label(target: Records, other: Records) -> None:
    """Make `target` stand for its own subtree and the other's."""
    target.cost += other.cost
    target.other = other.trace
    for layer in range(LAYERS):
        target.waiting[layer] += other.waiting[layer]
    for level in range(LEVELS):
        for layer in range(LAYERS):
            target.moved[level, layer] += other.moved[level, layer]
            target.reach[level, layer] = min(target.reach[level, layer], other.reach[level, layer])


@inlined
def propose(scratch: Scratch, model: Records) -> Records:
    """A copy of a label, to alter and then `accept` or `offer`."""
    copy_record(scratch.draft[scratch.counters[0].drafted], model)
    return scratch.draft[scratch.counters[0].drafted]


@internal
def _lead(scratch: Scratch, count: int, index: int, enough: float) -> float:
    """What the label at `index` can beat the first `count` others by, as `greatest_lead` gives it.

    The heads' levels are not known, so it is given the benefit of each. A rival that has not paid
    for ties as good as its own is no rival. A lead above `enough` may come back as infinity.
    """
    label, around, leads = scratch.draft[index], scratch.surroundings[0], scratch.leads
    rivals, nearest, least = 0, 0, np.inf
    for position in range(count - 1, -1, -1):
        rival, is_rival = scratch.draft[position], position != index
        for level in range(around.levels):
            for layer in range(LAYERS):
                is_rival &= rival.reach[level, layer] <= label.reach[level, layer]
        if not is_rival:
            continue
        lead = greatest = rival.cost - label.cost
        for layer in range(LAYERS):
            waiting, rival_waiting = label.waiting[layer], rival.waiting[layer]
            more_moved = more_spared = -np.inf
            for level in range(around.levels):
                moved, rival_moved = label.moved[level, layer], rival.moved[level, layer]
                more_moved = max(more_moved, moved - rival_moved)
                if level >= around.lowest:
                    more_spared = max(more_spared, waiting * moved - rival_waiting * rival_moved)
            most, least_spared = around.most_spared[layer], around.least_spared[layer]
            fixed = max(more_spared * most, more_spared * least_spared)
            fixed += (rival_waiting - waiting) * around.least_x[layer]
            by_x = (rival_waiting - waiting) * (around.most_x[layer] - around.least_x[layer])
            by_y = more_moved * around.most_y[layer] * most
            leads[rivals, 2 * layer], leads[rivals, 2 * layer + 1] = by_x, by_y
            lead, greatest = lead + fixed, greatest + fixed + max(by_x, 0.0) + max(by_y, 0.0)
        if greatest <= enough:
            scratch.counters[0].work += 4 * (count - position)
            return greatest
        if greatest < least:
            nearest, least = rivals, greatest
        leads[rivals, simplex.DIMENSIONS] = lead
        rivals += 1
    scratch.counters[0].work += 50 + 8 * count
    if rivals < 2:
        return np.inf
    return simplex.greatest_lead(leads, rivals, nearest, enough, scratch.work, scratch.basis)


@inlined
def _noise(label: Records) -> float:
    return TIE * abs(label.cost)


@internal
def _drop_beaten(scratch: Scratch) -> None:
    """Drop each label that is the cheapest in no surroundings."""
    counters, draft = scratch.counters[0], scratch.draft
    for index in range(counters.drafted - 1, -1, -1):
        noise = _noise(draft[index])
        if _lead(scratch, counters.drafted, index, noise) <= noise:
            counters.drafted -= 1
            copy_record(draft[index], draft[counters.drafted])


@inlined
def _share_reach(draft: Records, count: int) -> None:
    """Give each label the best ties of any, unpaid for. Each is then a rival of all the others."""
    for level in range(LEVELS):
        for layer in range(LAYERS):
            best = draft[0].reach[level, layer]
            for index in range(count):
                best = min(best, draft[index].reach[level, layer])
            for index in range(count):
                draft[index].reach[level, layer] = best


@internal
def _thin(scratch: Scratch, most: int) -> None:
    """Cut the draft to at most `most` labels, at whatever loss that takes."""
    counters, draft = scratch.counters[0], scratch.draft
    _drop_beaten(scratch)
    tolerance, widenings = TOLERANCE, 0
    while counters.drafted > most:
        tolerance, widenings = 4 * tolerance, widenings + 1
        if widenings == WIDENINGS:
            _share_reach(draft, counters.drafted)
        # A label is only held against those that stay, so the losses of one pass do not add up.
        count, loss = 1, 0.0
        for index in range(1, counters.drafted):
            lead = _lead(scratch, count, index, tolerance)
            if lead <= tolerance:
                loss = max(loss, lead)
            else:
                copy_record(draft[count], draft[index])
                count += 1
        counters.drafted = count
        for index in range(count):
            draft[index].cost -= loss


@inlined
def begin(scratch: Scratch) -> None:
    """Empty the draft. The caller sets the rest of its surroundings."""
    scratch.counters[0].drafted, scratch.surroundings[0].loss = 0, 0.0


@internal
def accept(scratch: Scratch) -> None:
    """Add the proposed label to the draft, untested."""
    scratch.counters[0].drafted += 1
    if scratch.counters[0].drafted == DRAFT_SIZE:
        _thin(scratch, 2 * MAX_LABELS)


@internal
def offer(scratch: Scratch) -> None:
    """Accept the proposed label, unless it beats those in the draft nowhere, or by too little."""
    count, around = scratch.counters[0].drafted, scratch.surroundings[0]
    noise = _noise(scratch.draft[count])
    enough = noise + TOLERANCE * (max(count - EXACT_LABELS, 0) / EXACT_LABELS) ** 2
    lead = _lead(scratch, count, count, enough)
    if lead > enough:
        accept(scratch)
    elif lead > noise:
        around.loss = max(around.loss, lead)


@internal
def settle(scratch: Scratch, most: int, is_tested: bool) -> int:
    """End the draft with at most `most` labels, each with one trace. Returns their number.

    `is_tested` asks that beaten labels be dropped even if the list is short enough.
    """
    counters = scratch.counters[0]
    if is_tested or counters.drafted > most:
        _thin(scratch, most)
    for index in range(counters.drafted):
        label = scratch.draft[index]
        label.cost -= scratch.surroundings[0].loss
        label.trace, label.other = joined(scratch, label.trace, label.other), 0
    return counters.drafted
