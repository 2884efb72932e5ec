"""From the leaves up, list the ways of each kept part that a layout under the cutoff can use.

Unlike a label of the recurrence, a way is needless only beside ways that take the same counts from
stock and have no higher tally. So neither is a matter of price any more, and that closes the gap.
"""

import numpy as np

from evaluator.kernel.compiled import compiled, copy_record, inlined
from evaluator.kernel.fast import Records
from optimizer.proof import envelope
from optimizer.proof.envelope import DRAFT_SIZE, MAX_LABELS
from optimizer.proof.sieve.records import (
    COUNT_BITS,
    MOST_COUNTED,
    NONE,
    NOTHING,
    Sieve,
    fits,
    is_shift,
    outcome,
    propose,
)
from optimizer.proof.traces import joined, write_devices

PAIR_WORK, VIEW_WORK, MERGE_WORK, WAY_WORK = 2, 2, 2, 6
MAX_PAIRS = 30_000_000  # of one recipe: more would not return to Python for seconds
FEW_RIVALS = 4


@inlined
def _passes_every_view(sieve: Sieve, kept: int, way: Records) -> bool:
    own = way.cost - sieve.kept_parts[kept].share * way.waiting * way.moved
    for number in range(len(sieve.views)):
        view = sieve.views[number]
        count = (way.counts >> COUNT_BITS * view.stock) & MOST_COUNTED
        room = view.cutoff - own - view.price_change * count
        sieve.scratch.counters[0].work += VIEW_WORK
        if not fits(sieve, sieve.seen[kept, number], room, way.waiting, way.moved):
            return False
    return True


@inlined
def _add_candidates(sieve: Sieve, recipe: Records, count: int) -> int:
    """Add what a recipe makes within the stock and the cutoff. Returns how many there then are."""
    terms, counters = sieve.terms[0], sieve.counters[0]
    ones, twos = sieve.kept_parts[recipe.takes[0]].ways, sieve.kept_parts[recipe.takes[1]].ways
    if ones.stop - ones.start > twos.stop - twos.start:  # so the sorted runs are few and long
        ones, twos = twos, ones
    pairs = (ones.stop - ones.start) * (twos.stop - twos.start)
    # A section's faults alone bring nothing that the test of its child's choices did not count.
    is_untested = recipe.takes[0] == NOTHING and recipe.takes[1] != NOTHING
    for first in range(ones.start, ones.stop):
        if pairs > MAX_PAIRS or count + twos.stop - twos.start > sieve.candidates.shape[1]:
            counters.is_full = 1
            return 0
        for second in range(twos.start, twos.stop):
            one, two = sieve.ways[first], sieve.ways[second]
            counts = one.counts + two.counts + recipe.counts
            if (counts + terms.spare_counts) & terms.passed_bits:
                continue
            way = sieve.candidates[0, count]
            way.cost, way.waiting, way.moved = outcome(recipe, one, two)
            way.tally, way.counts = one.tally + two.tally + recipe.tally, counts
            if is_untested or _passes_every_view(sieve, recipe.makes, way):
                way.trace, way.other = one.trace, two.trace
                if recipe.trace:  # a device stands over one part
                    way.trace, way.other = one.trace or two.trace, recipe.trace
                count += 1
    sieve.scratch.counters[0].work += PAIR_WORK * pairs
    return count


@inlined
def _precedes(one: Records, two: Records) -> bool:
    if one.counts != two.counts:
        return one.counts < two.counts
    return one.tally < two.tally if one.tally != two.tally else one.cost < two.cost


@inlined
def _run_stop(ways: Records, row: int, start: int, count: int) -> int:
    """Where the ways from `start` cease to be in order."""
    stop = min(start + 1, count)
    while stop < count and not _precedes(ways[row, stop], ways[row, stop - 1]):
        stop += 1
    return stop


@inlined
def _sort(sieve: Sieve, count: int) -> int:
    """Merge the candidates' sorted runs from one row to the other. Returns the row they end in.

    numba's own sort allocates, and gains nothing from such runs.
    """
    ways, row = sieve.candidates, 0
    while _run_stop(ways, row, 0, count) < count:
        start = 0
        while start < count:
            middle = _run_stop(ways, row, start, count)
            stop = _run_stop(ways, row, middle, count)
            one, two = start, middle
            for index in range(start, stop):
                if one == middle or (two < stop and _precedes(ways[row, two], ways[row, one])):
                    copy_record(ways[1 - row, index], ways[row, two])
                    two += 1
                else:
                    copy_record(ways[1 - row, index], ways[row, one])
                    one += 1
            start = stop
        row = 1 - row
        sieve.scratch.counters[0].work += MERGE_WORK * count
    return row


@inlined
def _drop_needless(sieve: Sieve, part: Records, row: int, count: int) -> int:
    """Keep each sorted candidate that beats its *rivals*: the envelope of those before it."""
    scratch, ways, rivals = sieve.scratch, sieve.candidates, sieve.scratch.counters[0]
    kept, most_rivals = 0, FEW_RIVALS
    for index in range(count):
        way = ways[row, index]
        if kept == 0 or way.counts != ways[row, kept - 1].counts or rivals.drafted > MAX_LABELS:
            envelope.begin(scratch, part.least_x, part.most_x, part.most_y, part.share)
            most_rivals = FEW_RIVALS
        before = rivals.drafted
        propose(scratch, way.cost - way.tally * sieve.terms[0].tally_price, way.waiting, way.moved)
        envelope.offer(scratch)
        if rivals.drafted > before:
            copy_record(ways[row, kept], way)
            kept += 1
        if rivals.drafted > most_rivals:
            # None may be blended: the blend would beat ways, and not be in the list itself.
            envelope.settle(scratch, DRAFT_SIZE, True)
            most_rivals = FEW_RIVALS + 2 * rivals.drafted
    return kept


@inlined
def _list_ways(sieve: Sieve, part: Records) -> None:
    counters, count, row, is_tested = sieve.counters[0], 0, 0, False
    for number in range(part.recipes.start, part.recipes.stop):
        recipe = sieve.kept_recipes[number]
        if recipe.is_dropped:
            continue
        ones, twos = sieve.kept_parts[recipe.takes[0]].ways, sieve.kept_parts[recipe.takes[1]].ways
        is_tested = number > part.recipes.start or not is_shift(recipe, ones, twos)
        count = _add_candidates(sieve, recipe, count)
    sieve.scratch.counters[0].work += WAY_WORK * (1 + count)
    if is_tested:
        row = _sort(sieve, count)
        count = _drop_needless(sieve, part, row, count)
    is_opener = part.zone != NONE  # the other lists of its zone are no longer needed
    start = counters.settled if is_opener else counters.ways
    if start + count > len(sieve.ways):
        counters.is_full = 1
        return
    for index in range(count):
        way = sieve.ways[start + index]
        copy_record(way, sieve.candidates[row, index])
        way.trace = joined(sieve.scratch, way.trace, way.other)
    part.ways.start, part.ways.stop, counters.ways = start, start + count, start + count
    if is_opener:
        counters.settled = counters.ways


@compiled
def sift(sieve: Sieve, until_work: int) -> bool:
    """Take the kept parts, from the last that was pruned to the source. True once done."""
    counters = sieve.counters[0]
    while sieve.scratch.counters[0].work < until_work:
        if counters.turns == 0 or counters.is_full:
            return True
        counters.turns -= 1
        _list_ways(sieve, sieve.kept_parts[sieve.turns[counters.turns]])
    return False


@compiled
def read_layouts(
    scratch: envelope.Scratch, traces: np.ndarray, pending: np.ndarray, layouts: np.ndarray
) -> None:
    """Set a row of `layouts` from each trace. `pending` is room for a stack."""
    for row in range(len(traces)):
        write_devices(scratch, traces[row], pending, layouts[row])
