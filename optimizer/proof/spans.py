"""Runs of spans with no load or branch, whose zones are solved as one.

Two openers on such a run feed the same customers. So below the lower one, their zones have the very
same lists. The lower zone *leaves* its opener's open lists, and the upper one *resumes* from them
with no walk of its own. No place is given up, so nothing is relaxed.
"""

from evaluator.kernel.compiled import copy_record, has_bit, inlined, internal
from evaluator.kernel.fast import Records
from optimizer.proof.envelope import MAX_LABELS, Scratch
from optimizer.proof.faults import blinker_range
from optimizer.proof.records import OPENED, Lists, Pass, Tree
from optimizer.proof.sharing import LABELS, take
from optimizer.proof.traces import kept
from optimizer.proof.zones import CLEARER_A, INTERRUPTER, SAVED, SAVER_A


@inlined
def _fare_alike(tree: Tree, upper: Records, lower: Records) -> bool:
    """Whether `faults.reclosing_costs` reads the same figures from both, for the lower's faults."""
    weakest_a, alike = tree.sections[lower.section].weakest_fault_a, True
    for end in range(2):  # all pickups that reach the weakest fault are as good as each other
        for row in (SAVER_A, CLEARER_A):
            alike &= max(upper.ranges[row, end], weakest_a) == max(
                lower.ranges[row, end], weakest_a
            )
    nearest = int(upper.ranges[INTERRUPTER, 1]), int(lower.ranges[INTERRUPTER, 1])
    trip_alike = tree.weights[nearest[0]].event == tree.weights[nearest[1]].event
    return alike and (trip_alike or upper.state < SAVED)


@internal
def left_for(tree: Tree, task: Pass, zone: Records, blink: float) -> tuple[int, int]:
    """Where in `task.closed` the lists start and stop from which a zone can resume, if anywhere."""
    child, nowhere = zone.section + 1, (0, 0)
    if child == len(tree.places) or not tree.places[child].follows_span:
        return nowhere
    own = tree.zone_at[zone.state, zone.gene, child]
    row = tree.places[child].first_zone + own - 1
    if own == 0 or not _fare_alike(tree, zone, tree.zones[row]):
        return nowhere
    least, most = blinker_range(tree, tree.zones[row])
    if blink != least and blink != most:
        return nowhere
    span = task.spans[row - task.first_zone, OPENED + (blink != least)]
    return span.start, span.stop


@internal
def leave(tree: Tree, lists: Lists, scratch: Scratch, task: Pass, at: tuple, span: Records) -> None:
    """Store an opener's open lists, if they are short. `at` is its section and its levels."""
    (section, levels), count, width = at, 0, lists.opened.shape[1]
    cases = range(lists.opened_counts.size if tree.places[section].follows_span else 0)
    for case in cases:
        if has_bit(levels, case % width):
            count += lists.opened_counts[case // width, case % width]
    if count == 0 or count > MAX_LABELS:
        return
    span.start = span.stop = take(scratch.taken, LABELS, count)
    for case in cases:
        restores, level = case // width, case % width
        for index in range(lists.opened_counts[restores, level] if has_bit(levels, level) else 0):
            label = task.closed[span.stop]
            copy_record(label, lists.opened[restores, level, index])
            # A label in a list has one trace, which leaves `other` free to say which list.
            label.trace, label.other = kept(scratch, label.trace, lists.order), case
            span.stop += 1


@inlined
def resume(lists: Lists, task: Pass, left: tuple, restores: int, level: int) -> None:
    """Take one open list from those that were `left`."""
    count = 0
    for index in range(left[0], left[1]):
        if task.closed[index].other == restores * lists.opened.shape[1] + level:
            copy_record(lists.opened[restores, level, count], task.closed[index])
            lists.opened[restores, level, count].other = 0
            count += 1
    lists.opened_counts[restores, level] = count
