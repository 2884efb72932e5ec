"""The steps of this recurrence at one section: open, place a device, and choose."""

from evaluator.kernel.automated import BY_CREW, MANUAL_TIE, REMOTE_TIE, REMOTELY, WEIGHT_COUNT
from evaluator.kernel.compiled import as_int, copy_record, has_bit, inlined, internal
from evaluator.kernel.fast import NEVER, Records
from evaluator.model.devices import GENE_COUNT, TRANSFERS
from optimizer.proof.automated import labels
from optimizer.proof.automated.labels import LAYERS, LEVELS, MAX_LABELS, Scratch
from optimizer.proof.automated.records import Lists, Tree
from optimizer.proof.coordination import may_follow
from optimizer.proof.faults import along_blinker_range, reclosing_costs
from optimizer.proof.records import MAX_STAGES, Pass
from optimizer.proof.traces import device_trace
from optimizer.proof.zones import genes_inside, state_below, zone_count


@inlined
def fault_costs(
    tree: Tree, zone: Records, blink: float, section: int, bare: int
) -> tuple[float, float, float]:
    """What a section's faults, or a `bare` subtree's, add to `cost` and to each `waiting`."""
    here, faults = tree.sections[section], tree.faults[section, bare]
    permanent = temporary = 0.0
    for weight in range(WEIGHT_COUNT):
        permanent += tree.base[section, bare, 0, weight] * tree.loads[zone.section, weight]
        temporary += tree.base[section, bare, 1, weight] * tree.loads[zone.section, weight]
    fault_a = here.weakest_fault_a if bare else here.fault_a
    cost, lasts = reclosing_costs(tree, zone, blink, faults, fault_a, temporary)
    return (
        cost + permanent,
        faults.permanent_waiting[BY_CREW] + lasts * faults.temporary_waiting[BY_CREW],
        faults.permanent_waiting[REMOTELY] + lasts * faults.temporary_waiting[REMOTELY],
    )


@inlined
def begin(tree: Tree, scratch: Scratch, zone: Records, section: int, lowest_head: int) -> None:
    """Start a list of labels of `section`. Their open heads stand on `lowest_head`, or above."""
    around, opener = scratch.surroundings[0], tree.weights[zone.section]
    around.levels = tree.places[lowest_head].level + 1 if lowest_head >= 0 else 1
    around.lowest = min(tree.places[zone.section].level, around.levels - 1)
    for layer in range(LAYERS):
        around.least_x[layer] = tree.weights[section].below[layer]
        around.most_x[layer] = opener.below[layer]
        around.most_y[layer] = tree.weights[section].most_y[layer]
    # See `_crews_weight` for what stages do.
    longest = 1 + MAX_STAGES * tree.stage_share
    around.most_x[BY_CREW] *= longest
    around.least_spared[BY_CREW] = 0.0 if tree.stage_share else 1.0
    around.most_spared[BY_CREW] = longest
    around.least_spared[REMOTELY] = around.most_spared[REMOTELY] = 1.0
    labels.begin(scratch)


@inlined
def _keep_opened(lists: Lists, scratch: Scratch, is_tested: bool) -> int:
    count = labels.settle(scratch, MAX_LABELS, is_tested)
    for index in range(count):
        copy_record(lists.opened[index], scratch.draft[index])
    return count


@internal
def open_section(
    tree: Tree, lists: Lists, scratch: Scratch, zone: Records, section: int, children: tuple
) -> int:
    """Fill `lists.opened` with each sum of the children's choices and the states of the ties here.

    `children` is their range of slots. Returns the number of labels.
    """
    count, around, joined_x = 1, scratch.surroundings[0], (0.0, 0.0)
    copy_record(lists.opened[0], lists.nothing[0])
    for slot in range(children[0], children[1]):
        child = lists.slots[slot]
        weights = tree.weights[child.section]
        joined_x = (joined_x[0] + weights.below[0], joined_x[1] + weights.below[1])
        begin(tree, scratch, zone, section, section)
        for layer in range(LAYERS):  # the section's own load and faults are still outside
            around.least_x[layer] = joined_x[layer]
            around.most_y[layer] = weights.most_y[layer]
        is_tested = count > 1 and child.stop - child.start > 1
        for first in range(count):
            for second in range(child.start, child.stop):
                labels.add_label(labels.propose(scratch, lists.opened[first]), lists.stack[second])
                if is_tested:
                    labels.offer(scratch)
                else:
                    labels.accept(scratch)
        count = _keep_opened(lists, scratch, is_tested)

    for number in range(tree.first_end[section], tree.first_end[section + 1]):
        end = tree.ends[number]
        begin(tree, scratch, zone, section, section)
        for layer in range(LAYERS):
            around.least_x[layer] = joined_x[layer]
            own = tree.faults[section, 0]
            around.most_y[layer] += own.permanent_waiting[layer] + own.temporary_waiting[layer]
        for state in range(REMOTE_TIE + 1):
            for index in range(count if has_bit(end.allowed, state) else 0):
                label = labels.propose(scratch, lists.opened[index])
                if end.site >= 0 and state:
                    label.cost += tree.prices[end.site, state]
                    label.other = device_trace(as_int(end.site), state)
                for level in range(end.needs, LEVELS):
                    for layer, needed in ((BY_CREW, MANUAL_TIE), (REMOTELY, REMOTE_TIE)):
                        if state >= needed:
                            label.reach[level, layer] = min(label.reach[level, layer], end.highest)
                labels.accept(scratch)
        count = _keep_opened(lists, scratch, False)
    return count


@inlined
def pass_upwards(label: Records, section: int) -> None:
    """Forget the ties that can carry nothing above this section, so that more labels compare."""
    for level in range(LEVELS):
        for layer in range(LAYERS):
            if label.reach[level, layer] >= section:
                label.reach[level, layer] = NEVER


@inlined
def _crews_weight(tree: Tree, head: int, label: Records, is_opener: bool) -> float:
    """What multiplies a block's `waiting`: the weight that waits, and any stages that it waits for.

    Moving load delays the repair by a stage, so this takes the better of moving it and not.
    """
    weights, stage = tree.weights[head], tree.stage_share
    below, moved = weights.below[BY_CREW], label.moved[tree.places[head].level, BY_CREW]
    restoring = 0.0 if is_opener else stage
    # Those whom the remote stage moves wait for no stage, and they may be all who move.
    moved_later = 0.0 if weights.moves_remotely else moved
    with_transfer = (below - moved) * (1 + restoring + stage) + moved_later * restoring
    return min(below * (1 + restoring), with_transfer)


@inlined
def place_device(tree: Tree, zone: Records, label: Records, section: int, gene: int) -> None:
    """Turn an open label of `section` into one with this device there, at no price."""
    weights, level = tree.weights[section], tree.places[section].level
    is_opener, is_remote = section == zone.section, has_bit(tree.remote_genes[section], gene)
    label.cost += label.waiting[BY_CREW] * _crews_weight(tree, section, label, is_opener)
    label.waiting[BY_CREW] = 0.0
    if is_opener or (is_remote and has_bit(tree.remote_genes[zone.section], zone.gene)):
        waits = weights.below[REMOTELY] - label.moved[level, REMOTELY]
        label.cost += label.waiting[REMOTELY] * waits
        label.waiting[REMOTELY] = 0.0

    openers_level = tree.places[zone.section].level
    moved_before = label.moved[openers_level, REMOTELY]
    for above in range(level + 1 if TRANSFERS[gene] else 0):
        for layer in range(LAYERS if is_remote else 1):
            if label.reach[above, layer] <= section:
                label.moved[above, layer] = weights.below[layer]
    # Under a fuse the remote block is still open, and its faults below here cannot move this group.
    label.cost += label.waiting[REMOTELY] * (label.moved[openers_level, REMOTELY] - moved_before)
    pass_upwards(label, section)


@inlined
def _offer_zone(tree: Tree, scratch: Scratch, task: Pass, at: tuple, row: int, far: float) -> None:
    """Offer an opener over its closed lists. `far` says how far from the first to the second."""
    section, gene = at
    low_end, high_end = 1 if far >= 1 else 0, 1 if far > 0 else 0
    lows, highs = task.spans[row, low_end], task.spans[row, high_end]
    for first in range(lows.start, lows.stop):
        for second in range(highs.start, highs.stop):
            if low_end == high_end and first != second:
                continue
            label, high = labels.propose(scratch, task.closed[first]), task.closed[second]
            label.cost += far * (high.cost - label.cost) + tree.prices[section, gene]
            label.trace = high.trace if far > 0.5 else label.trace
            label.other = device_trace(section, gene)
            for level in range(LEVELS):
                for layer in range(LAYERS):
                    moved, reach = label.moved[level, layer], label.reach[level, layer]
                    label.moved[level, layer] = moved + far * (high.moved[level, layer] - moved)
                    label.reach[level, layer] = min(reach, high.reach[level, layer])
            labels.offer(scratch)


@internal
def offer_devices(
    tree: Tree, lists: Lists, scratch: Scratch, task: Pass, zone: Records, blink: float, at: tuple
) -> None:
    """Add to a section's choices each device that may stand there.

    `at` is the section, and the length of its open list.
    """
    section, count = at
    place = tree.places[section]
    for gene in range(1, GENE_COUNT):
        state = state_below(place, gene, as_int(zone.state)) if has_bit(place.allowed, gene) else -1
        if state >= 0 and has_bit(genes_inside(zone), gene):
            for index in range(count):
                label = labels.propose(scratch, lists.opened[index])
                place_device(tree, zone, label, section, gene)
                label.cost += tree.prices[section, gene]
                label.other = device_trace(section, gene)
                labels.offer(scratch)
        elif state >= 0 and tree.zone_at[state, gene, section]:
            first = place.first_zone + tree.zone_at[state, gene, section] - 1
            for row in range(first, first + zone_count(place, gene)):
                if may_follow(tree.protection, zone, tree.zones[row]):
                    far = along_blinker_range(tree, tree.zones[row], blink)
                    _offer_zone(tree, scratch, task, (section, gene), row - task.first_zone, far)
