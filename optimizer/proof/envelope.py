"""Labels, and the envelope: only those labels are kept that are the cheapest in some surroundings.

A label is one way to equip a subtree whose top block is still open. With `W` the weight below that
block's head, the block will cost `cost + waiting * (W - share * moved)`, where `waiting` and
`moved` are summed over the whole block. So the rest of the feeder, its *surroundings*, acts on a
label through two numbers: `x`, which multiplies its `waiting`, and `y`, its `moved`.

A list is built in the *draft*: `begin` it, `propose` each label and `accept` or `offer` it, then
`settle` it.
"""

from typing import NamedTuple

import numpy as np

from evaluator.kernel.bundles import bundle
from evaluator.kernel.compiled import as_int, copy_record, inlined, internal
from evaluator.kernel.fast import Records
from optimizer.proof.sharing import zeros_apart
from optimizer.proof.traces import TraceRoom, joined

MAX_LABELS = 64  # beyond this, neighbours are blended into a label better than both
DRAFT_SIZE = 4 * MAX_LABELS
MAX_OUTER = 8
TIE = 1e-14  # relative: a label that gains less than this is rounding noise

# `waiting` is faults a year times the extra hours of those who wait for the repair. `moved` is the
# weight below transferable devices. Heads further up may see fewer ties live: `outer` is `moved`
# for a head of level 1, 2 and so on. `trace` and `other` lead to the devices: see `traces.py`.
LABEL = np.dtype(
    [(name, "f8") for name in ("cost", "waiting", "moved")]
    + [("trace", "i4"), ("other", "i4"), ("outer", "f8", (MAX_OUTER,))]
)
COUNTERS = np.dtype(
    [(name, "i8") for name in ("work", "drafted", "passing")]
    + [(name, "i8") for name in ("kept_stop", "first_passing", "passing_stop")]  # of `TraceRoom`
    # Where the automated recurrence left a `zone`: the `end` of its blinker's range in hand, how
    # many sections of `order` are `unvisited` (0 between lists), and how many `slots` are in use.
    + [(name, "i8") for name in ("zone", "end", "unvisited", "slots")]
)
SURROUNDINGS = np.dtype(
    [(name, "f8") for name in ("least_x", "most_x", "most_y", "share")]
    + [("outer_levels", "i8"), ("corners", "f8", (2, 2 * DRAFT_SIZE + 8, 2))]  # two polygons
)


@bundle
class Scratch(NamedTuple):
    draft: Records  # the list being built
    surroundings: Records  # one record: the range of x and y that the draft must serve
    traces: np.ndarray  # kept pairs, then passing ones
    taken: np.ndarray  # see `sharing.py`
    counters: Records


def new_counters(room: TraceRoom) -> Records:
    counters = zeros_apart(1, COUNTERS)
    counters["kept_stop"] = room.kept_stop
    counters["first_passing"], counters["passing_stop"] = room.first_passing, room.passing_stop
    return counters


def new_scratch(room: TraceRoom) -> Scratch:
    return Scratch(
        zeros_apart(DRAFT_SIZE, LABEL),
        zeros_apart(1, SURROUNDINGS),
        room.traces,
        room.taken,
        new_counters(room),
    )


@inlined
def begin(scratch: Scratch, least_x: float, most_x: float, most_y: float, share: float) -> None:
    """Empty the draft, for surroundings with `x` in this range and `y` from 0 to `most_y`."""
    around = scratch.surroundings[0]
    around.least_x, around.most_x, around.most_y, around.share = least_x, most_x, most_y, share
    scratch.counters[0].drafted = 0


@inlined
def propose(scratch: Scratch, model: Records) -> Records:
    """A copy of a label, to alter and then `accept` or `offer`."""
    copy_record(scratch.draft[scratch.counters[0].drafted], model)
    return scratch.draft[scratch.counters[0].drafted]


@inlined
def accept(scratch: Scratch) -> None:
    """Add the proposed label to the draft, untested."""
    scratch.counters[0].drafted += 1


@inlined
def _wins_on_a_line(draft: Records, count: int, index: int, around: Records) -> bool:
    """Where no load can move, `x` alone matters. Each rival cuts the range where it wins."""
    label, least, most = draft[index], around.least_x, around.most_x
    for rival in range(count):
        if rival != index:
            offset = label.cost - draft[rival].cost + TIE * abs(label.cost)
            slope = label.waiting - draft[rival].waiting
            if offset + slope * least >= 0:
                if offset + slope * most >= 0:
                    return False
                least = -offset / slope
            elif offset + slope * most > 0:
                most = -offset / slope
    return True


@inlined
def _wins_on_a_plane(draft: Records, count: int, index: int, around: Records) -> bool:
    """Each rival cuts the polygon of (x, y) in which a label wins. Is any of it left?

    `corners` holds two polygons: the one on `side` is cut into the other. A `loss` under 0 is a
    win for the label.
    """
    label, corners, side, size = draft[index], around.corners, 0, 4
    own = label.cost - around.share * label.waiting * label.moved + TIE * abs(label.cost)
    for corner in range(4):
        corners[0, corner, 0] = around.least_x if corner < 2 else around.most_x
        corners[0, corner, 1] = around.most_y if 0 < corner < 3 else 0.0
    for position in range(count - 1, -1, -1):
        if position == index:
            continue
        rival = draft[position]
        offset = own - rival.cost + around.share * rival.waiting * rival.moved
        per_x, per_y = label.waiting - rival.waiting, rival.moved - label.moved
        for outer in range(around.outer_levels):  # y may act on any of these instead
            per_y = min(per_y, rival.outer[outer] - label.outer[outer])
        last_x, last_y = corners[side, size - 1, 0], corners[side, size - 1, 1]
        last, kept = offset + per_x * last_x + per_y * last_y, 0
        for corner in range(size):
            x, y = corners[side, corner, 0], corners[side, corner, 1]
            loss = offset + per_x * x + per_y * y
            if (loss < 0) != (last < 0):
                along = last / (last - loss)
                corners[1 - side, kept, 0] = last_x + along * (x - last_x)
                corners[1 - side, kept, 1] = last_y + along * (y - last_y)
                kept += 1
            if loss < 0:
                corners[1 - side, kept, 0], corners[1 - side, kept, 1] = x, y
                kept += 1
            last, last_x, last_y = loss, x, y
        if kept == 0 or kept > DRAFT_SIZE:
            return kept > 0
        side, size = 1 - side, kept
    return True


@internal
def _wins(draft: Records, around: Records, counters: Records, count: int, index: int) -> bool:
    """Whether some surroundings make a label cheaper than every other in the draft."""
    if around.most_y == 0:
        counters.work += 2 + count
        return _wins_on_a_line(draft, count, index, around)
    counters.work += 6 + 3 * count
    return _wins_on_a_plane(draft, count, index, around)


@inlined
def _blend_nearest(draft: Records, count: int, around: Records) -> None:
    """Replace the two most alike labels by one that has the best of both."""
    least, kept, dropped = np.inf, 0, 1
    for first in range(count):
        for second in range(first):
            one, two = draft[first], draft[second]
            distance = abs(one.cost - two.cost) + abs(one.waiting - two.waiting) * around.least_x
            distance += abs(one.moved - two.moved) * max(one.waiting, two.waiting)
            if distance < least:
                least, kept, dropped = distance, second, first
    one, two = draft[kept], draft[dropped]
    one.cost, one.waiting = min(one.cost, two.cost), min(one.waiting, two.waiting)
    one.moved = max(one.moved, two.moved)
    for outer in range(around.outer_levels):
        one.outer[outer] = max(one.outer[outer], two.outer[outer])
    copy_record(two, draft[count - 1])


@internal
def _thin(draft: Records, around: Records, counters: Records, most: int) -> None:
    """Drop the needless labels, and blend the rest until there are at most `most`."""
    count = counters.drafted
    for index in range(count - 1, -1, -1):
        if count > 1 and not _wins(draft, around, counters, count, index):
            count -= 1
            copy_record(draft[index], draft[count])
    while count > most:
        _blend_nearest(draft, count, around)
        counters.work += count * count // 2
        count -= 1
    counters.drafted = count


@internal
def settle(scratch: Scratch, most: int, is_tested: bool) -> int:
    """Cut the draft to at most `most` labels. Returns their number.

    Needless labels do no harm, so a list that fits loses them only if it `is_tested`. Each label's
    two traces are then joined into one.
    """
    draft, counters = scratch.draft, scratch.counters[0]
    if counters.drafted > (1 if is_tested else most):
        _thin(draft, scratch.surroundings[0], counters, as_int(most))
    for index in range(counters.drafted):
        label = draft[index]
        label.trace, label.other = joined(scratch, label.trace, label.other), 0
    return counters.drafted


@internal
def offer(scratch: Scratch) -> None:
    """Accept the proposed label, unless those in the draft already beat it everywhere."""
    draft, around, counters = scratch.draft, scratch.surroundings[0], scratch.counters[0]
    count = counters.drafted
    if count == 0 or _wins(draft, around, counters, count + 1, count):
        counters.drafted += 1
    if counters.drafted == DRAFT_SIZE:
        _thin(draft, around, counters, 2 * MAX_LABELS)
