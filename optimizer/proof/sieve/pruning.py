"""From the source down, keep the parts and recipes that a layout under the cutoff can use.

That needs the cheapest ways of a part, and the cheapest of its *surroundings*: the rest of a
layout. Both are envelopes. A surrounding is held as a label whose `waiting` is its `x` and whose
`moved` is its `y`, so it multiplies a way's `waiting` and `moved` just as a way does its own.

A zone is written out only once a kept recipe takes its opener. Until then the recurrence's pass
says what it costs at the least. Most zones are never written.

What is kept is then pruned again in each view, which may drop more recipes.
"""

from evaluator.kernel.compiled import as_int, compiled, copy_record, inlined, internal
from evaluator.kernel.fast import Records
from optimizer.proof import envelope
from optimizer.proof.envelope import MAX_LABELS
from optimizer.proof.faults import along_blinker_range
from optimizer.proof.sieve.network import blinks_evenly, write_source, write_zone
from optimizer.proof.sieve.records import (
    NONE,
    NOTHING,
    SOURCE,
    Sieve,
    fits,
    is_shift,
    outcome,
    propose,
)

PART_WORK, PAIR_WORK = 25, 3


@internal
def _store(sieve: Sieve, labels: Records, span: Records, start: int, is_tested: bool) -> int:
    """Settle the draft into `labels` from `start`, and return where it stops."""
    count = envelope.settle(sieve.scratch, MAX_LABELS, is_tested)
    if start + count > len(labels):
        count, sieve.counters[0].is_full = 0, 1
    for index in range(count):
        label, drafted = labels[start + index], sieve.scratch.draft[index]
        label.cost, label.waiting, label.moved = drafted.cost, drafted.waiting, drafted.moved
    span.start, span.stop = start, start + count
    return span.stop


@inlined
def _draft_from_pass(sieve: Sieve, opener: Records) -> None:
    """The pass solved its zone for the two ends of the blinker's range. Their chord is a bound."""
    tree, closed, ends = sieve.tree, sieve.solved.closed, sieve.solved.spans[opener.zone]
    far = along_blinker_range(tree, tree.zones[opener.zone], tree.weights[opener.blinker].event)
    lows, highs = ends[1 if far >= 1 else 0], ends[1 if far > 0 else 0]
    for first in range(lows.start, lows.stop):
        for second in range(highs.start, highs.stop):
            if 0 < far < 1 or first == second:
                low, high = closed[first], closed[second]
                cost = low.cost + far * (high.cost - low.cost)
                propose(sieve.scratch, cost, 0.0, low.moved + far * (high.moved - low.moved))
                envelope.offer(sieve.scratch)


@internal
def _find_cheapest_ways(sieve: Sieve, parts: Records, recipes: Records, part: Records) -> None:
    scratch, counters, is_tested = sieve.scratch, sieve.counters[0], False
    envelope.begin(scratch, part.least_x, part.most_x, part.most_y, part.share)
    if part.zone != NONE and counters.zone < len(sieve.first_opener):  # it is not yet written
        _draft_from_pass(sieve, part)
    for number in range(part.recipes.start, part.recipes.stop):
        recipe = recipes[number]
        if recipe.is_dropped:
            continue
        ones, twos = parts[recipe.takes[0]].ways, parts[recipe.takes[1]].ways
        is_tested = number > part.recipes.start or not is_shift(recipe, ones, twos)
        for one in range(ones.start, ones.stop):
            for two in range(twos.start, twos.stop):
                cost, waiting, moved = outcome(recipe, sieve.ways[one], sieve.ways[two])
                propose(scratch, cost, waiting, moved)
                if is_tested:
                    envelope.offer(scratch)
                else:
                    envelope.accept(scratch)
    counters.ways = _store(sieve, sieve.ways, part.ways, counters.ways, is_tested)


@internal
def _find_surroundings(sieve: Sieve, kept: int) -> None:
    """From each recipe that takes a part: those of what it makes, with the other that it takes."""
    scratch, part, use = sieve.scratch, sieve.kept_parts[kept], sieve.first_use[kept]
    envelope.begin(scratch, 0.0, part.most_waiting, part.most_moved, 0.0)
    while use != NONE:
        recipe, side = sieve.kept_recipes[use // 2], use % 2
        outer = sieve.kept_parts[recipe.makes].surroundings
        others = sieve.kept_parts[recipe.takes[1 - side]].ways
        for index in range(outer.start, outer.start if recipe.is_dropped else outer.stop):
            around = sieve.surroundings[index]
            cost, x, y = around.cost + recipe.cost, around.waiting, around.moved
            if recipe.moved != NONE:
                cost, y = cost - y * recipe.moved, 0.0
            if recipe.head_weight != NONE:
                x = recipe.head_weight
            for other in range(others.start, others.stop):
                way = sieve.ways[other]
                waiting, x_left = way.waiting + recipe.waiting, x - recipe.share * way.moved
                with_it = cost + way.cost + waiting * x_left - y * way.moved
                propose(scratch, with_it, x_left, y + recipe.share * waiting)
                envelope.offer(scratch)
        use = recipe.next_use[side]
    counters, span = sieve.counters[0], part.surroundings
    counters.surroundings = _store(sieve, sieve.surroundings, span, counters.surroundings, True)


@inlined
def _is_usable(sieve: Sieve, parts: Records, made: Records, recipe: Records) -> bool:
    ones, twos = parts[recipe.takes[0]].ways, parts[recipe.takes[1]].ways
    for one in range(ones.start, ones.stop):
        for two in range(twos.start, twos.stop):
            sieve.scratch.counters[0].work += PAIR_WORK
            cost, waiting, moved = outcome(recipe, sieve.ways[one], sieve.ways[two])
            room = sieve.terms[0].cutoff - cost + made.share * waiting * moved
            if fits(sieve, made.surroundings, room, waiting, moved):
                return True
    return False


@inlined
def _blink_alike(sieve: Sieve, one: int, two: int) -> bool:
    rest, tallied = sieve.rest.weights, sieve.tallied.weights
    return rest[one].event == rest[two].event and tallied[one].event == tallied[two].event


@inlined
def _keep_part(sieve: Sieve, part: Records) -> int:
    """Its number among the kept parts. An opener has one number for all the zones above it."""
    if part.kept == 0 and part.zone != NONE:
        known = sieve.first_opener[part.zone]
        while known and not _blink_alike(sieve, sieve.kept_parts[known].blinker, part.blinker):
            known = sieve.kept_parts[known].next_opener
        part.kept = known
    if part.kept == 0:
        counters = sieve.counters[0]
        part.kept, counters.kept_parts = counters.kept_parts, counters.kept_parts + 1
        sieve.first_use[part.kept] = NONE
        if part.zone != NONE:
            part.next_opener = sieve.first_opener[part.zone]
            sieve.first_opener[part.zone] = part.kept
        copy_record(sieve.kept_parts[part.kept], part)
    return part.kept


@inlined
def _keep_recipes(sieve: Sieve, part: Records) -> None:
    """Those of a kept part that are usable, and the parts that they take."""
    counters, made = sieve.counters[0], sieve.kept_parts[part.kept]
    made.recipes.start = counters.kept_recipes
    for number in range(part.recipes.start, part.recipes.stop):
        if _is_usable(sieve, sieve.parts, made, sieve.recipes[number]):
            recipe = sieve.kept_recipes[counters.kept_recipes]
            copy_record(recipe, sieve.recipes[number])
            recipe.makes = part.kept
            for side in range(2):
                if recipe.takes[side] != NOTHING:
                    taken = recipe.takes[side] = _keep_part(sieve, sieve.parts[recipe.takes[side]])
                    recipe.next_use[side] = sieve.first_use[taken]
                    sieve.first_use[taken] = 2 * counters.kept_recipes + side
            counters.kept_recipes += 1
    made.recipes.stop = counters.kept_recipes


@inlined
def _prune_network(sieve: Sieve, kept: int) -> None:
    """Of the network just written, whose last part is this kept one."""
    counters = sieve.counters[0]
    sieve.scratch.counters[0].work += PART_WORK * counters.parts
    for number in range(1, counters.parts):
        _find_cheapest_ways(sieve, sieve.parts, sieve.recipes, sieve.parts[number])
    counters.is_full |= counters.kept_parts + counters.parts > len(sieve.kept_parts)
    counters.is_full |= counters.kept_recipes + counters.recipes > len(sieve.kept_recipes)
    if counters.is_full:
        return
    sieve.parts[counters.parts - 1].kept = kept
    for number in range(counters.parts - 1, 0, -1):
        part = sieve.parts[number]
        if part.kept and part.zone == NONE:
            _find_surroundings(sieve, as_int(part.kept))
            _keep_recipes(sieve, part)
            sieve.turns[counters.turns] = part.kept
            counters.turns += 1


@compiled
def prune(sieve: Sieve, until_work: int) -> bool:
    """Take zones in preorder, so each comes after all that can be above it. True once done."""
    counters = sieve.counters[0]
    while sieve.scratch.counters[0].work < until_work:
        if counters.zone == len(sieve.first_opener) or counters.is_full:
            return True
        counters.parts, counters.recipes, counters.ways = 1, 0, 1
        if counters.zone == NONE:
            kept, counters.zone = SOURCE, 0
            for row in range(len(sieve.tree.zones)):
                sieve.blinks_evenly[row] = blinks_evenly(sieve.tree, sieve.tree.zones[row])
            write_source(sieve)
        elif sieve.first_opener[counters.zone]:
            kept = sieve.first_opener[counters.zone]
            opener = sieve.kept_parts[kept]
            sieve.first_opener[counters.zone] = opener.next_opener
            write_zone(sieve, sieve.tree.zones[counters.zone], as_int(opener.blinker))
        else:
            counters.zone += 1
            continue
        _prune_network(sieve, kept)
    return False


@compiled
def prune_again(sieve: Sieve) -> None:
    """Drop the kept recipes that are not usable at the costs and the cutoff that they now have."""
    counters, parts, turns_left = sieve.counters[0], sieve.kept_parts, 0
    counters.ways = 1
    for turn in range(counters.turns - 1, -1, -1):
        _find_cheapest_ways(sieve, parts, sieve.kept_recipes, parts[sieve.turns[turn]])
    for turn in range(counters.turns):
        kept, is_used = sieve.turns[turn], False
        _find_surroundings(sieve, kept)
        for number in range(parts[kept].recipes.start, parts[kept].recipes.stop):
            recipe = sieve.kept_recipes[number]
            if recipe.is_dropped or not _is_usable(sieve, parts, parts[kept], recipe):
                recipe.is_dropped = 1
            else:
                is_used = True
        if is_used:
            sieve.turns[turns_left] = kept
            turns_left += 1
        else:
            parts[kept].ways.stop = parts[kept].ways.start
    sieve.scratch.counters[0].work += 2 * PART_WORK * counters.turns
    counters.turns = turns_left
