"""The cheapest layout when devices have prices and no stock: a dynamic programme over the tree.

Zones are solved in the order of `waves.py`, so a zone finds the closed lists of those below it
ready. Within a zone, sections are taken from the leaves to the opener. Each leaves its *choices* in
a *slot* on a stack, from which its parent takes them. `steps.py` has the steps at one section.
"""

from evaluator.kernel.compiled import as_int, compiled, copy_record, has_bit, inlined, internal
from evaluator.kernel.fast import Records
from evaluator.model.devices import INTERRUPTS, TRANSFERS
from optimizer.proof import envelope, spans, steps
from optimizer.proof.coordination import zone_sees
from optimizer.proof.envelope import MAX_LABELS, Scratch
from optimizer.proof.faults import blinker_range, fault_costs, stays_bare
from optimizer.proof.levels import distinct_levels, with_level
from optimizer.proof.records import OPENED, Lists, Pass, Tree
from optimizer.proof.sharing import LABELS, ZONES, take
from optimizer.proof.traces import kept, write_devices
from optimizer.proof.zones import genes_inside

MAX_CLOSED = 32  # labels in a closed list
VISIT_WORK = 40
# Testing a list takes the square of its length, and one section makes few labels needless. So a
# long list is tested at one section in so many.
LONG_LIST, TEST_EVERY = 4, 5
NO_DEVICE_ONLY = 1  # as a set of genes
SWITCHES_TRANSFER = bool(TRANSFERS[~INTERRUPTS][1:].all())  # they all share one closed list


@internal
def _list_sections(tree: Tree, zone: Records, blink: float, lists: Lists, resumes: bool) -> int:
    """List the sections that can be in a zone, in preorder. A bare subtree counts as one."""
    lists.order[0], lists.is_bare[0], size, section = zone.section, 0, 1, zone.section + 1
    if resumes:
        lists.order[1], lists.is_bare[1] = section, 0
        return 2
    while section < tree.sections[zone.section].end:
        bare = stays_bare(tree, zone, blink, section)
        lists.order[size], lists.is_bare[size] = section, bare
        size += 1
        ends_zone = tree.places[section].allowed & genes_inside(zone) == 0
        section = as_int(tree.sections[section].end) if bare or ends_zone else section + 1
    return size


@inlined
def _store(scratch: Scratch, labels: Records, span: Records, start: int) -> int:
    """Copy the settled draft into `labels` from `start`, and return where it stops."""
    span.start, span.stop = start, start + scratch.counters[0].drafted
    for index in range(span.stop - start):
        copy_record(labels[start + index], scratch.draft[index])
    return span.stop


@internal
def _solve_zone(
    tree: Tree, lists: Lists, scratch: Scratch, task: Pass, zone: Records, blink: float
) -> int:
    """Leave the closed list of a zone's opener in the draft, and return its levels.

    `blink` prices a momentary event.
    """
    opener, staged = as_int(zone.section), tree.terms[0].staged
    slots, stacked, long_visits = 0, 0, 0
    counters = scratch.counters[0]
    left = spans.left_for(tree, task, zone, blink)
    resumes = left[1] > left[0]
    for position in range(_list_sections(tree, zone, blink, lists, resumes) - 1, -1, -1):
        section, bare = lists.order[position], lists.is_bare[position]
        place, here, slot = tree.places[section], tree.sections[section], slots
        fault_a = here.weakest_fault_a if bare else here.fault_a
        while slot and tree.places[lists.slots[slot - 1].section].parent == section:
            slot -= 1  # its children's slots are the last ones, and it will take the first of them
        needs = with_level(place.needs, place.need)
        levels = distinct_levels(needs, tree.places[opener].level, place.level, staged)

        # Open: no device here. The children's choices, plus this section's own faults.
        is_seen = zone_sees(tree.protection, zone, section)
        for restores in range(1 + staged):
            for level in range(place.level + 1):
                if has_bit(levels, level) and resumes and position:
                    spans.resume(lists, task, left, restores, level)
                elif has_bit(levels, level):
                    kids, case = (slot, slots), (restores, level)
                    count = steps.join_children(tree, lists, scratch, opener, section, kids, case)
                    faults = tree.faults[section, bare, restores + (level > 0)]
                    cost, waiting = fault_costs(tree, zone, blink, faults, fault_a)
                    for index in range(count):
                        lists.opened[restores, level, index].cost += cost
                        lists.opened[restores, level, index].waiting += waiting
                    lists.opened_counts[restores, level] = count if is_seen else 0
                    counters.work += VISIT_WORK

        # Closed: the opener stands here, or a switch may.
        is_opener = section == opener
        if is_opener or (not bare and place.allowed & genes_inside(zone) > NO_DEVICE_ONLY):
            transfers = TRANSFERS[zone.gene] if is_opener else SWITCHES_TRANSFER
            restores = 0 if is_opener else staged
            steps.close_block(tree, lists, scratch, section, transfers, restores, levels)
            if is_opener:
                return levels
            envelope.settle(scratch, MAX_CLOSED, counters.drafted > 1)
            _store(scratch, lists.closed, lists.closed_spans[0], 0)

        # Choices: stay open, or take any allowed device. They replace the children's on the stack.
        stacked = lists.slots[slot].start if slot < slots else stacked
        own, slots = lists.slots[slot], slot + 1
        own.section, own.levels, own.start = section, levels, stacked
        least_x, most_x = tree.weights[section].hour, tree.weights[opener].hour
        has_long_list = False
        for restores in range(1 + staged):
            for level in range(place.level + 1):
                if has_bit(levels, level):
                    y, share = steps.most_y(tree, needs, level), steps.spared_share(tree, restores)
                    envelope.begin(scratch, least_x, most_x, y, share)
                    if has_bit(place.allowed, 0):
                        for index in range(lists.opened_counts[restores, level]):
                            envelope.propose(scratch, lists.opened[restores, level, index])
                            envelope.accept(scratch)
                    if not bare:
                        at = (section, level)
                        steps.offer_devices(tree, lists, scratch, task, zone, blink, at)
                    is_long = counters.drafted >= LONG_LIST
                    has_long_list |= is_long
                    is_tested = not is_long or long_visits % TEST_EVERY == 0
                    envelope.settle(scratch, MAX_LABELS, is_tested)
                    span = lists.spans[slot, restores, level]
                    stacked = _store(scratch, lists.stack, span, stacked)
        long_visits += has_long_list
    return 0  # the opener has returned


@compiled
def solve_zones(tree: Tree, lists: Lists, scratch: Scratch, task: Pass, until_work: int) -> bool:
    """Solve zones of a wave until the work is spent. True once none is left to begin."""
    counters = scratch.counters[0]
    counters.work, scratch.surroundings[0].outer_levels = 0, tree.terms[0].outer_levels
    while counters.work < until_work:
        turn = take(scratch.taken, ZONES, 1)
        if turn >= len(task.wave):
            return True
        zone, own = tree.zones[task.wave[turn]], task.spans[task.wave[turn] - task.first_zone]
        least, most = blinker_range(tree, zone)
        for end in range(2 if most > least else 1):
            counters.passing = counters.first_passing
            levels = _solve_zone(tree, lists, scratch, task, zone, most if end else least)
            spans.leave(tree, lists, scratch, task, (zone.section, levels), own[OPENED + end])
            count = envelope.settle(scratch, MAX_CLOSED, counters.drafted > 1)
            _store(scratch, task.closed, own[end], take(scratch.taken, LABELS, count))
            for index in range(own[end].start, own[end].stop):
                task.closed[index].trace = kept(scratch, task.closed[index].trace, lists.order)
        root = zone.section
        if tree.places[root].parent < 0 and counters.drafted:
            best = task.closed[own[0].start]
            if best.cost + tree.prices[root, zone.gene] < task.costs[root]:
                task.costs[root] = best.cost + tree.prices[root, zone.gene]
                for section in range(root, tree.sections[root].end):
                    task.genes[section] = 0
                task.genes[root] = zone.gene
                write_devices(scratch, best.trace, lists.order, task.genes)
    return False
