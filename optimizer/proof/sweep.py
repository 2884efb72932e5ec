"""The cheapest layout when devices have prices and no stock: a dynamic programme over the tree.

Each zone is swept from its leaves to its opener, with a list of labels at each section. A device
closes the block below it, and a section's list is the envelope of all its choices.

Transfers depend on where the open block's head will be, so a section has a list for each *level*
that makes a difference. A head's level is 1 plus the loops whose top is above it, and a device is
transferable from the level that it needs. Staged restoration adds level 0, for a block that moves
no load, and a second set of lists for a block whose head is not the opener.
"""

import numpy as np

from evaluator.compiled import as_int, compiled, inlined, internal
from evaluator.devices import COUNTS_TRIPS, INTERRUPTS, IS_FUSE, TRANSFERS, Device
from evaluator.kernel import Records
from optimizer.proof.envelope import MAX_LABELS, NO_TRACE, Scratch, append, begin, offer, settle
from optimizer.proof.faults import blinker_range, fault_costs, stays_bare
from optimizer.proof.records import Lists, Tree
from optimizer.proof.traces import device_trace, kept, write_devices
from optimizer.proof.zones import GENE_COUNT, state_below
from optimizer.search.space import GENE_BITS

SWITCH = int(Device.SWITCH)
MAX_CLOSED = 32
VISIT_WORK = 40
# The genes that do not end a zone, as bits.
PASSED_BY_FUSE = int(~INTERRUPTS @ GENE_BITS)
PASSED_BY_RECLOSER = int((~INTERRUPTS & ~COUNTS_TRIPS) @ GENE_BITS)


@inlined
def _level_in(levels: int, level: int) -> int:
    """The list that serves a level, where only `levels` differ."""
    while not levels >> level & 1:
        level -= 1
    return level


@inlined
def _share(tree: Tree, restores: int) -> float:
    return tree.terms[0].restoring_share if restores else 1.0


@inlined
def _most_y(tree: Tree, needs: int, level: int) -> float:
    return tree.terms[0].most_waiting if needs & ((2 << level) - 1) else 0.0


@inlined
def _passed(zone: Records) -> int:
    return PASSED_BY_FUSE if IS_FUSE[zone.gene] else PASSED_BY_RECLOSER


@inlined
def _join_children(
    tree: Tree, lists: Lists, scratch: Scratch, top: int, section: int, children: tuple, key: tuple
) -> int:
    """Fill one of `lists.opened` with the ways to combine the lists in the slots `children`."""
    restores, level = key
    joined, count, weight = lists.opened[restores, level], 1, 0.0
    joined[0].cost = joined[0].waiting = joined[0].moved = 0.0
    joined[0].trace = joined[0].other = 0
    most_y = _most_y(tree, tree.places[section].needs, level)
    for slot in range(children[0], children[1]):
        served = _level_in(lists.slots[slot, 1], level)
        start, size = lists.spans[slot, restores, served, 0], lists.spans[slot, restores, served, 1]
        weight += tree.weights[lists.slots[slot, 0]].hour
        source = lists.stack
        if slot > children[0]:
            begin(scratch, weight, tree.weights[top].hour, most_y, _share(tree, restores))
            for first in range(count):
                for second in range(start, start + size):
                    one, two = joined[first], lists.stack[second]
                    cost, waiting = one.cost + two.cost, one.waiting + two.waiting
                    if count == 1 or size == 1:
                        append(scratch, cost, waiting, one.moved + two.moved, one.trace, two.trace)
                    else:
                        offer(scratch, cost, waiting, one.moved + two.moved, one.trace, two.trace)
            source, start, size = scratch.draft, 0, settle(scratch, as_int(MAX_LABELS))
        count = size
        for index in range(count):
            joined[index] = source[start + index]
    return count


@inlined
def _close(tree: Tree, lists: Lists, scratch: Scratch, head: int, gene: int, key: tuple) -> None:
    """Draft the open block ended at `head`. Only the load it lets blocks above move matters now."""
    place, (restores, levels) = tree.places[head], key
    hides = place.parent < 0 or (TRANSFERS[gene] and place.need == 1)
    most_y = 0.0 if hides else _most_y(tree, place.needs, place.level)
    begin(scratch, 0.0, 0.0, most_y, 0.0)
    least, trace = np.inf, NO_TRACE
    for moves in range(1 - tree.terms[0].staged, 2):
        level = _level_in(levels, place.level) if moves else 0
        for index in range(lists.opened_counts[restores, level]):
            label = lists.opened[restores, level, index]
            waits = tree.weights[head].hour - _share(tree, restores) * label.moved
            cost = label.cost + label.waiting * waits
            if most_y:
                offer(scratch, cost, 0.0, label.moved, label.trace, NO_TRACE)
            elif cost < least:
                least, trace = cost, label.trace
    if least < np.inf:
        append(scratch, least, 0.0, 0.0, trace, NO_TRACE)


@inlined
def _offer_devices(
    tree: Tree, lists: Lists, scratch: Scratch, zone: Records, blink: float, at: tuple
) -> None:
    section, level, first_zone = at
    place, spans = tree.places[section], lists.closed_spans
    passes_load = _most_y(tree, place.needs, level) > 0
    for gene in range(1, GENE_COUNT):
        if not place.allowed >> gene & 1:
            continue
        state = state_below(place, gene, as_int(zone.state))
        sure_to_move = TRANSFERS[gene] and tree.sections[section].loop_top < zone.section
        if state < 0 or (level == 0 and sure_to_move):
            continue
        row, far = len(spans) - 1, 0.0
        if not _passed(zone) >> gene & 1:
            if tree.zone_at[section, gene, state] == 0:  # no allowed path leads here
                continue
            row = place.first_zone + tree.zone_at[section, gene, state] - 1
            least, most = blinker_range(tree, tree.zones[row])
            # A least cost is concave in the blinker's weight, so its chord lies below it.
            far = (blink - least) / (most - least) if most > least else 0.0
            row -= first_zone
        lows, highs = spans[row, 1 if far >= 1 else 0], spans[row, 1 if far > 0 else 0]
        for first in range(lows[0], lows[1]):
            for second in range(highs[0], highs[1]):
                if lows[0] == highs[0] and first != second:
                    continue
                low, high = lists.closed[first], lists.closed[second]
                cost = low.cost + far * (high.cost - low.cost) + tree.prices[section, gene]
                moved = low.moved + far * (high.moved - low.moved) if passes_load else 0.0
                if TRANSFERS[gene] and place.need <= level:
                    moved = tree.weights[section].hour
                trace = high.trace if far > 0.5 else low.trace
                offer(scratch, cost, 0.0, moved, trace, device_trace(section, gene))


@inlined
def _list_sections(tree: Tree, zone: Records, blink: float, order: np.ndarray) -> int:
    """The sections that can be in a zone, in preorder."""
    order[0], size, section = zone.section, 1, zone.section + 1
    while section < tree.sections[zone.section].end:
        bare = stays_bare(tree, zone, blink, section)
        order[size] = ~section if bare else section
        size += 1
        stops = bare or tree.places[section].allowed & _passed(zone) == 0
        section = as_int(tree.sections[section].end) if stops else section + 1
    return size


@internal
def _sweep_zone(
    tree: Tree, lists: Lists, scratch: Scratch, zone: Records, blink: float, first_zone: int
) -> None:
    """Leave in the draft the ways to equip all below a zone's opener."""
    top, staged = as_int(zone.section), tree.terms[0].staged
    lowest, slots, used = tree.places[top].level, as_int(0), as_int(0)
    for position in range(_list_sections(tree, zone, blink, lists.order) - 1, -1, -1):
        bare = 1 if lists.order[position] < 0 else 0
        section = ~lists.order[position] if bare else lists.order[position]
        place, first_child = tree.places[section], slots
        fault_a = tree.sections[section].weakest_fault_a if bare else tree.sections[section].fault_a
        while first_child and tree.places[lists.slots[first_child - 1, 0]].parent == section:
            first_child -= 1
        needs = place.needs | 1 << place.need
        levels = (needs & ((2 << place.level) - (1 << lowest))) | 1 << lowest | staged
        for restores in range(1 + staged):
            for level in range(place.level + 1):
                if levels >> level & 1:
                    children, key = (first_child, slots), (restores, level)
                    count = _join_children(tree, lists, scratch, top, section, children, key)
                    faults = tree.faults[section, bare, restores + (level > 0)]
                    cost, waiting = fault_costs(tree, zone, blink, faults, fault_a)
                    for index in range(count):
                        lists.opened[restores, level, index].cost += cost
                        lists.opened[restores, level, index].waiting += waiting
                    lists.opened_counts[restores, level] = count
                    scratch.counters[0].work += VISIT_WORK
        if section == top or (not bare and place.allowed & _passed(zone) > 1):
            gene, restores = (as_int(zone.gene), 0) if section == top else (SWITCH, staged)
            _close(tree, lists, scratch, section, gene, (restores, levels))
            if section == top:
                return
            count = lists.closed_spans[-1, 0, 1] = settle(scratch, as_int(MAX_CLOSED))
            for index in range(count):
                lists.closed[index] = scratch.draft[index]

        used = lists.slots[first_child, 2] if first_child < slots else used
        slot, slots = first_child, first_child + 1
        lists.slots[slot, 0], lists.slots[slot, 1], lists.slots[slot, 2] = section, levels, used
        least_x, most_x = tree.weights[section].hour, tree.weights[top].hour
        for restores in range(1 + staged):
            for level in range(place.level + 1):
                if levels >> level & 1:
                    most_y = _most_y(tree, needs, level)
                    begin(scratch, least_x, most_x, most_y, _share(tree, restores))
                    for index in range(lists.opened_counts[restores, level] * (place.allowed & 1)):
                        one = lists.opened[restores, level, index]
                        append(scratch, one.cost, one.waiting, one.moved, one.trace, NO_TRACE)
                    if not bare:
                        at = (section, level, first_zone)
                        _offer_devices(tree, lists, scratch, zone, blink, at)
                    count = settle(scratch, as_int(MAX_LABELS))
                    lists.spans[slot, restores, level, 0] = used
                    lists.spans[slot, restores, level, 1] = count
                    for index in range(count):
                        lists.stack[used + index] = scratch.draft[index]
                    used += count


@compiled
def sweep_zones(
    tree: Tree,
    lists: Lists,
    scratch: Scratch,
    left: int,
    until_work: int,
    costs: np.ndarray,
    genes: np.ndarray,
) -> int:
    """Sweep the first `left` zones, last first, until the work is spent. Returns those still left.

    Each feeder's least cost goes to `costs` at its root, and its layout to `genes`.
    """
    counters, root = scratch.counters[0], as_int(tree.zones[left - 1].section)
    while left and counters.work < until_work:
        left -= 1
        zone = tree.zones[left]
        root = min(root, as_int(zone.section))
        while tree.places[root].parent >= 0:
            root = as_int(tree.places[root].parent)
        first_zone = as_int(tree.places[root].first_zone)
        row, (least, most) = left - first_zone, blinker_range(tree, zone)
        for end in range(2 if most > least else 1):
            counters.passing = counters.first_passing
            _sweep_zone(tree, lists, scratch, zone, most if end else least, first_zone)
            room = len(lists.closed) - counters.closed - 2 * row - 1 + end  # one for each to come
            lists.closed_spans[row, end, 0] = counters.closed
            for index in range(settle(scratch, min(MAX_CLOSED, room))):
                label = scratch.draft[index]
                label.trace = kept(scratch, label.trace, lists.order)
                lists.closed[counters.closed] = label
                counters.closed += 1
            lists.closed_spans[row, end, 1] = counters.closed
        if zone.section == root and counters.drafted:
            best = scratch.draft[0]
            if best.cost + tree.prices[root, zone.gene] < costs[root]:
                costs[root] = best.cost + tree.prices[root, zone.gene]
                for section in range(root, tree.sections[root].end):
                    genes[section] = 0
                genes[root] = zone.gene
                write_devices(scratch, best.trace, lists.order, genes)
        if row == 0:
            counters.kept, counters.closed = 1, MAX_CLOSED
    return left
