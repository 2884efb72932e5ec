"""The cheapest layout at given prices. It walks the tree as `proof/recurrence.py` does."""

import numpy as np

from evaluator.kernel.automated import BY_CREW, REMOTELY
from evaluator.kernel.compiled import as_int, compiled, copy_record, has_bit, inlined, internal
from evaluator.kernel.fast import Records
from optimizer.proof.automated import labels, steps
from optimizer.proof.automated.labels import MAX_LABELS, Scratch
from optimizer.proof.automated.records import Lists, Tree
from optimizer.proof.coordination import zone_sees, zone_sees_all
from optimizer.proof.faults import blinker_range, may_stay_bare
from optimizer.proof.records import MAX_STAGES, Pass
from optimizer.proof.recurrence import NO_DEVICE_ONLY
from optimizer.proof.sharing import LABELS, ZONES, take
from optimizer.proof.traces import kept, write_devices
from optimizer.proof.zones import genes_inside

MAX_CLOSED = 100  # labels in a closed list
VISIT_WORK, LABEL_WORK = 60, 15


@inlined
def _stays_bare(tree: Tree, zone: Records, blink: float, section: int) -> bool:
    if not may_stay_bare(tree, zone, section):
        return False
    cost, by_crew, remotely = steps.fault_costs(tree, zone, blink, section, 1)
    opener = tree.weights[zone.section]
    cost += by_crew * opener.below[BY_CREW] * (1 + MAX_STAGES * tree.stage_share)
    is_cheap = cost + remotely * opener.below[REMOTELY] <= tree.weights[section].least_price
    return is_cheap and zone_sees_all(tree.protection, zone, section)


@inlined
def _list_sections(tree: Tree, zone: Records, blink: float, lists: Lists) -> int:
    """List the sections that can be in a zone, in preorder. A bare subtree counts as one."""
    lists.order[0], lists.is_bare[0], size, section = zone.section, 0, 1, zone.section + 1
    while section < tree.sections[zone.section].end:
        lists.order[size], lists.is_bare[size] = section, _stays_bare(tree, zone, blink, section)
        is_last = lists.is_bare[size] or not _may_be_inside(tree, zone, section)
        size, section = size + 1, as_int(tree.sections[section].end) if is_last else section + 1
    return size


@inlined
def _may_be_inside(tree: Tree, zone: Records, section: int) -> bool:
    is_allowed = section == zone.section or tree.places[section].allowed & genes_inside(zone) != 0
    return is_allowed and zone_sees(tree.protection, zone, section)


@inlined
def _store(scratch: Scratch, target: Records, span: Records) -> None:
    """Copy the settled draft into `target` from the start of `span`."""
    span.stop = span.start + scratch.counters[0].drafted
    for index in range(span.stop - span.start):
        copy_record(target[span.start + index], scratch.draft[index])


@internal
def _solve_zone(
    tree: Tree,
    lists: Lists,
    scratch: Scratch,
    task: Pass,
    zone: Records,
    blink: float,
    until_work: int,
) -> bool:
    """Go on with a zone. True once its labels, with its opener placed, are in the draft."""
    counters = scratch.counters[0]
    if counters.unvisited == 0:
        counters.unvisited, counters.slots = _list_sections(tree, zone, blink, lists), 0
        counters.passing = counters.first_passing
    while counters.work < until_work:
        counters.unvisited -= 1
        section, bare = lists.order[counters.unvisited], lists.is_bare[counters.unvisited]
        place, slot, count = tree.places[section], counters.slots, 0
        while slot and tree.places[lists.slots[slot - 1].section].parent == section:
            slot -= 1  # its children's slots are the last ones, and it will take the first of them
        if _may_be_inside(tree, zone, section):
            count = steps.open_section(tree, lists, scratch, zone, section, (slot, counters.slots))
        cost, by_crew, remotely = steps.fault_costs(tree, zone, blink, section, bare)
        for label in lists.opened[:count]:
            label.cost += cost
            label.waiting[BY_CREW] += by_crew
            label.waiting[REMOTELY] += remotely
        counters.work += VISIT_WORK + LABEL_WORK * count

        steps.begin(tree, scratch, zone, section, as_int(place.parent))
        if section == zone.section:
            for index in range(count):
                label = labels.propose(scratch, lists.opened[index])
                steps.place_device(tree, zone, label, section, as_int(zone.gene))
                labels.offer(scratch)
            return True
        has_choice = not bare and place.allowed != NO_DEVICE_ONLY
        if has_choice:
            steps.offer_devices(tree, lists, scratch, task, zone, blink, (section, count))
        for index in range(count if has_bit(place.allowed, 0) else 0):
            steps.pass_upwards(labels.propose(scratch, lists.opened[index]), section)
            labels.accept(scratch)
        own, counters.slots = lists.slots[slot], slot + 1
        own.section, own.start = section, lists.slots[slot - 1].stop if slot else 0
        labels.settle(scratch, MAX_LABELS, counters.drafted > 1)
        _store(scratch, lists.stack, own)
    return False


@inlined
def _close_zone(lists: Lists, scratch: Scratch, closed: Records, span: Records) -> None:
    """Keep the draft as a closed list."""
    count = labels.settle(scratch, MAX_CLOSED, scratch.counters[0].drafted > 1)
    span.start = take(scratch.taken, LABELS, count)
    _store(scratch, closed, span)
    for label in closed[span.start : span.stop]:
        label.trace = kept(scratch, label.trace, lists.order)


@inlined
def _write_layout(
    tree: Tree, lists: Lists, scratch: Scratch, breaker: Records, trace: int, genes: np.ndarray
) -> None:
    """Set the genes of one feeder, from its breaker's zone and the trace of a label of that."""
    root, stop = breaker.section, tree.sections[breaker.section].end
    for section in range(root, stop):
        genes[section] = 0
    for tie_end in tree.ends[tree.first_end[root] : tree.first_end[stop]]:
        if tie_end.site >= 0:
            genes[tie_end.site] = 0
    genes[root] = breaker.gene
    write_devices(scratch, trace, lists.order, genes)


@compiled
def solve_zones(tree: Tree, lists: Lists, scratch: Scratch, task: Pass, until_work: int) -> bool:
    """As `proof.recurrence.solve_zones`, but it can stop inside a zone, which can take seconds."""
    counters = scratch.counters[0]
    counters.work = 0
    while counters.work < until_work:
        if counters.unvisited == 0 and counters.end == 0:
            turn = take(scratch.taken, ZONES, 1)
            if turn >= len(task.wave):
                return True
            counters.zone = task.wave[turn]
        zone, spans = tree.zones[counters.zone], task.spans[counters.zone - task.first_zone]
        least, most = blinker_range(tree, zone)
        blink = most if counters.end else least
        if not _solve_zone(tree, lists, scratch, task, zone, blink, until_work):
            break
        _close_zone(lists, scratch, task.closed, spans[counters.end])
        counters.end = counters.end == 0 and most > least
        root = zone.section
        if tree.places[root].parent < 0 and counters.end == 0:
            for label in task.closed[spans[0].start : spans[0].stop]:
                if label.cost + tree.prices[root, zone.gene] < task.costs[root]:
                    task.costs[root] = label.cost + tree.prices[root, zone.gene]
                    _write_layout(tree, lists, scratch, zone, label.trace, task.genes)
    return False
