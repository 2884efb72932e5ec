"""The three steps of the recurrence at one section: open, close, and choose.

A *case* is a pair: whether the open block restores customers above it (0 or 1), and the level of
its head. Without staged restoration the first is always 0.
"""

import numpy as np

from evaluator.kernel.compiled import as_int, copy_record, has_bit, inlined, internal
from evaluator.kernel.fast import Records
from evaluator.model import devices
from optimizer.proof import envelope
from optimizer.proof.coordination import may_follow
from optimizer.proof.envelope import MAX_LABELS, Scratch
from optimizer.proof.faults import along_blinker_range
from optimizer.proof.levels import any_up_to, serving_level
from optimizer.proof.records import Lists, Pass, Tree
from optimizer.proof.traces import device_trace
from optimizer.proof.zones import genes_inside, state_below, zone_count


@inlined
def spared_share(tree: Tree, restores: int) -> float:
    """The share of the wait for the repair that moved load is spared."""
    return tree.terms[0].restoring_share if restores else 1.0


@inlined
def most_y(tree: Tree, needs: int, level: int) -> float:
    """The most that the blocks above can gain by each unit of moved weight; 0 if none can move."""
    return tree.terms[0].most_waiting if any_up_to(needs, level) else 0.0


@inlined
def closed_most_y(tree: Tree, head: int, transfers: bool) -> float:
    """As `most_y`, for a closed block. It is 0 where only its cost matters.

    That is at a source, and under a device that `transfers` all its load whatever the level.
    """
    place = tree.places[head]
    only_cost_matters = place.parent < 0 or (transfers and place.need == 1)
    return 0.0 if only_cost_matters else most_y(tree, place.needs, place.level)


@internal
def join_children(
    tree: Tree,
    lists: Lists,
    scratch: Scratch,
    opener: int,
    section: int,
    children: tuple,
    case: tuple,
) -> int:
    """Begin a section's *open* list: every sum of one label from each child's choices.

    `children` is their range of slots. Returns the number of labels left in `lists.opened`.
    """
    (first_slot, stop_slot), (restores, level) = children, case
    joined, count, least_x = lists.opened[restores, level], 1, 0.0
    copy_record(joined[0], lists.nothing[0])
    most_x, y = tree.weights[opener].hour, most_y(tree, tree.places[section].needs, level)
    for slot in range(first_slot, stop_slot):
        child = lists.slots[slot]
        choices = lists.spans[slot, restores, serving_level(child.levels, level)]
        source, start, size = lists.stack, choices.start, choices.stop - choices.start
        least_x += tree.weights[child.section].hour
        if slot > first_slot:
            envelope.begin(scratch, least_x, most_x, y, spared_share(tree, restores))
            is_shift = count == 1 or size == 1  # of one list: it cannot outgrow the draft
            for first in range(count):
                for second in range(start, start + size):
                    both, other = envelope.propose(scratch, joined[first]), lists.stack[second]
                    both.cost += other.cost
                    both.waiting += other.waiting
                    both.moved += other.moved
                    both.other = other.trace
                    for outer in range(scratch.surroundings[0].outer_levels):
                        both.outer[outer] += other.outer[outer]
                    if is_shift:
                        envelope.accept(scratch)
                    else:
                        envelope.offer(scratch)
            size = envelope.settle(scratch, MAX_LABELS, not is_shift)
            source, start = scratch.draft, 0
        count = size
        for index in range(count):
            copy_record(joined[index], source[start + index])
    return count


@internal
def close_block(
    tree: Tree,
    lists: Lists,
    scratch: Scratch,
    head: int,
    transfers: bool,
    restores: int,
    levels: int,
) -> None:
    """Draft a section's *closed* list: its open labels, given that it heads their block.

    The head's weight is now known, so each label's waiting becomes cost. Labels still differ in
    `moved`, which blocks further up may use. Where they cannot, only the cheapest is kept.
    """
    place, y = tree.places[head], closed_most_y(tree, head, transfers)
    envelope.begin(scratch, 0.0, 0.0, y, 0.0)
    least, trace = np.inf, 0
    for moves_load in range(0 if tree.terms[0].staged else 1, 2):
        level = serving_level(levels, place.level) if moves_load else 0
        for index in range(lists.opened_counts[restores, level]):
            label = lists.opened[restores, level, index]
            waiting_weight = tree.weights[head].hour - spared_share(tree, restores) * label.moved
            cost = label.cost + label.waiting * waiting_weight
            if y:
                closed = envelope.propose(scratch, label)
                closed.cost, closed.waiting = cost, 0.0
                envelope.offer(scratch)
            elif cost < least:
                least, trace = cost, label.trace
    if least < np.inf:
        closed = envelope.propose(scratch, lists.nothing[0])
        closed.cost, closed.trace = least, trace
        envelope.accept(scratch)


@internal
def offer_devices(
    tree: Tree, lists: Lists, scratch: Scratch, task: Pass, zone: Records, blink: float, at: tuple
) -> None:
    """Add to a section's *choices* each device that may stand there, over its closed list.

    `at` is the section and the level.
    """
    section, level = at
    place = tree.places[section]
    for gene in range(1, devices.GENE_COUNT):
        if not has_bit(place.allowed, gene):
            continue
        state = state_below(place, gene, as_int(zone.state))
        sure_to_move = devices.TRANSFERS[gene] and tree.sections[section].loop_top < zone.section
        if state < 0 or (level == 0 and sure_to_move):
            continue
        is_inside = has_bit(genes_inside(zone), gene)
        if not is_inside and tree.zone_at[state, gene, section] == 0:  # no allowed path leads here
            continue
        for variant in range(zone_count(place, gene)):
            closed, spans, far = lists.closed, lists.closed_spans, 0.0
            if not is_inside:
                row = place.first_zone + tree.zone_at[state, gene, section] - 1 + variant
                if not may_follow(tree.protection, zone, tree.zones[row]):
                    continue
                closed, spans = task.closed, task.spans[row - task.first_zone]
                far = along_blinker_range(tree, tree.zones[row], blink)
            _offer_device(tree, scratch, (section, level, gene), closed, spans, far)


@inlined
def _offer_device(
    tree: Tree, scratch: Scratch, at: tuple, closed: Records, spans: Records, far: float
) -> None:
    """`spans` are its two lists in `closed`. `far` is how far from the first to the second."""
    section, level, gene = at
    place, weight = tree.places[section], tree.weights[section].hour
    outer_levels = scratch.surroundings[0].outer_levels
    low_end, high_end = 1 if far >= 1 else 0, 1 if far > 0 else 0
    lows, highs = spans[low_end], spans[high_end]
    for first in range(lows.start, lows.stop):
        for second in range(highs.start, highs.stop):
            if low_end == high_end and first != second:
                continue
            label, high = envelope.propose(scratch, closed[first]), closed[second]
            label.cost += far * (high.cost - label.cost) + tree.prices[section, gene]
            label.trace = high.trace if far > 0.5 else label.trace
            label.other = device_trace(section, gene)
            moved = label.moved + far * (high.moved - label.moved)
            for outer in range(outer_levels):
                label.outer[outer] += far * (high.outer[outer] - label.outer[outer])
                if devices.TRANSFERS[gene] and place.need <= outer + 1:
                    label.outer[outer] = weight
            if devices.TRANSFERS[gene] and place.need <= level:
                moved = weight
            elif not most_y(tree, place.needs, level):
                moved = 0.0
            elif level <= outer_levels:
                moved = label.outer[level - 1]
            label.moved = moved
            for outer in range(outer_levels):
                label.outer[outer] = min(label.outer[outer], moved)
            envelope.offer(scratch)
