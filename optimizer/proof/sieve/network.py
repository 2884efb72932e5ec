"""Write out the recurrence of one zone as parts and recipes. `steps.py` has the same three steps.

Nothing is left out here for being too dear, so no subtree stays bare. And a zone is written for
one blinker, not for a range of them.
"""

import math

from evaluator.kernel.compiled import as_int, has_bit, inlined, internal
from evaluator.kernel.fast import Records
from evaluator.model.devices import GENE_COUNT, SAVES_FUSES, TRANSFERS, Device
from optimizer.proof.coordination import may_follow, zone_sees
from optimizer.proof.faults import blinker_sections, fault_costs
from optimizer.proof.levels import distinct_levels, with_level
from optimizer.proof.records import MAX_STAGES, Tree
from optimizer.proof.recurrence import SWITCHES_TRANSFER
from optimizer.proof.sieve.records import NONE, NOTHING, Sieve
from optimizer.proof.steps import closed_most_y, most_y, spared_share
from optimizer.proof.traces import device_trace
from optimizer.proof.zones import SAVED, SAVER_A, genes_inside, state_below, zone_count

CLOSED = (0.0, 0.0)  # the range of `x` for a part with nothing waiting
SAVER = int(Device.FUSE_SAVING_RECLOSER)


@internal
def _add_part(sieve: Sieve, section: int, x_range: tuple, y: float, share: float) -> int:
    """Begin a part for the subtree of a section. The recipes that follow are its own."""
    counters, all_below = sieve.counters[0], sieve.tree.faults[section, 1, MAX_STAGES]
    part = sieve.parts[counters.parts]
    (part.least_x, part.most_x), part.most_y, part.share = x_range, y, share
    waiting = all_below.permanent_waiting + all_below.temporary_waiting
    part.most_waiting = waiting if part.most_x > 0 else 0.0
    part.most_moved = sieve.tree.weights[section].hour if y > 0 else 0.0
    part.recipes.start = part.recipes.stop = counters.recipes
    part.zone, part.kept = NONE, 0
    counters.parts += 1
    return counters.parts - 1


@internal
def _add_recipe(sieve: Sieve, one: int, two: int) -> Records:
    """A plain sum of two parts, for the latest part."""
    counters = sieve.counters[0]
    recipe, part = sieve.recipes[counters.recipes], sieve.parts[counters.parts - 1]
    recipe.takes[0], recipe.takes[1], recipe.share = one, two, part.share
    recipe.cost, recipe.waiting, recipe.tally, recipe.counts, recipe.trace = 0.0, 0.0, 0, 0, 0
    recipe.head_weight = recipe.moved = NONE
    recipe.is_dropped = 0
    part.recipes.stop = counters.recipes = counters.recipes + 1
    return recipe


@inlined
def _charge(sieve: Sieve, recipe: Records, rest: float, tally: float) -> None:
    """The tally is rounded down, which can only lower the bound."""
    recipe.tally = math.floor(tally / sieve.terms[0].tally_unit)
    recipe.cost = rest + recipe.tally * sieve.terms[0].tally_price


@internal
def _add_open(sieve: Sieve, zone: Records, blinker: int, section: int, case: tuple) -> None:
    """No device here: a choice of each child, and the section's own faults."""
    tree, (restores, level) = sieve.tree, case
    y, share = most_y(tree, tree.places[section].needs, level), spared_share(tree, restores)
    least_x, most_x = 0.0, tree.weights[zone.section].hour
    one, two, child = NOTHING, NOTHING, section + 1
    while child < tree.sections[section].end:
        if one != NOTHING:  # a recipe takes two parts at most
            both = _add_part(sieve, section, (least_x, most_x), y, share)
            _add_recipe(sieve, one, two)
            two = both
        one, two = two, sieve.choices_at[child, restores, level]
        least_x += tree.weights[child].hour
        child = as_int(tree.sections[child].end)
    _add_part(sieve, section, (least_x, most_x), y, share)
    if zone_sees(tree.protection, zone, section):
        faults = tree.faults[section, 0, restores + (level > 0)]
        fault_a, recipe = tree.sections[section].fault_a, _add_recipe(sieve, one, two)
        blink, tallied_blink = sieve.rest.weights[blinker], sieve.tallied.weights[blinker]
        rest, recipe.waiting = fault_costs(sieve.rest, zone, blink.event, faults, fault_a)
        tally = fault_costs(sieve.tallied, zone, tallied_blink.event, faults, fault_a)[0]
        _charge(sieve, recipe, rest, tally)


@internal
def _add_closed(sieve: Sieve, head: int, transfers: bool, restores: int) -> int:
    """The section in hand heads its block."""
    tree = sieve.tree
    y, share = closed_most_y(tree, head, transfers), spared_share(tree, restores)
    closed = _add_part(sieve, head, CLOSED, y, share)
    for moves_load in range(1 - tree.terms[0].staged, 2):
        opened = sieve.opened_at[restores, tree.places[head].level * moves_load]
        _add_recipe(sieve, opened, NOTHING).head_weight = tree.weights[head].hour
    return closed


@internal
def _add_openers(sieve: Sieve, above: Records, state: int, blinker: int, section: int) -> tuple:
    """A part with no recipes for each zone that can start here. Returns their range."""
    tree, place, first = sieve.tree, sieve.tree.places[section], sieve.counters[0].parts
    for gene in range(1, GENE_COUNT):
        if not has_bit(place.allowed & ~genes_inside(above), gene):
            continue
        below = state_below(place, gene, state)
        if below < 0 or tree.zone_at[below, gene, section] == 0:
            continue
        for variant in range(zone_count(place, gene)):
            row = place.first_zone + tree.zone_at[below, gene, section] - 1 + variant
            if may_follow(tree.protection, above, tree.zones[row]):
                y = closed_most_y(tree, section, TRANSFERS[gene])
                part = sieve.parts[_add_part(sieve, section, CLOSED, y, 1.0)]
                # A device that is its own blinker has only itself in its range.
                furthest, nearest = blinker_sections(tree.zones[row])
                own = nearest if sieve.blinks_evenly[row] else min(max(blinker, furthest), nearest)
                part.zone, part.blinker = row, own
    return first, sieve.counters[0].parts


@internal
def _add_device(sieve: Sieve, opener: int, blinker: int, at: tuple, closed: int) -> None:
    """One more choice: a device over its closed part. `at` is its section, level and gene."""
    tree, (section, level, gene) = sieve.tree, at
    place, below = tree.places[section], sieve.parts[closed]
    if level == 0 and TRANSFERS[gene] and tree.sections[section].loop_top < opener:
        return  # it is sure to move load
    recipe = _add_recipe(sieve, closed, NOTHING)
    rest, tally = sieve.rest.prices[section, gene], sieve.tallied.prices[section, gene]
    if below.zone != NONE and sieve.blinks_evenly[below.zone]:
        # One part serves every saver. It is written for the nearest, and the rest is added here.
        all_below = tree.faults[section, 1, 0]
        faults = all_below.permanent + all_below.temporary
        rests, tallies = sieve.rest.weights, sieve.tallied.weights
        rest += faults * (rests[blinker].event - rests[below.blinker].event)
        tally += faults * (tallies[blinker].event - tallies[below.blinker].event)
    _charge(sieve, recipe, rest, tally)
    recipe.trace = device_trace(section, gene)
    if place.parent < 0:
        return  # a breaker is not drawn from stock, and has no block above it
    recipe.counts = sieve.terms[0].counts_of_gene[gene]
    if TRANSFERS[gene] and place.need <= level:
        recipe.moved = tree.weights[section].hour
    elif not most_y(tree, place.needs, level):
        recipe.moved = 0.0


@inlined
def _add_choices(sieve: Sieve, zone: Records, blinker: int, section: int, levels: int) -> None:
    """Stay open, or take any allowed device."""
    tree, opener, state = sieve.tree, as_int(zone.section), as_int(zone.state)
    place, staged = tree.places[section], tree.terms[0].staged
    closed = _add_closed(sieve, section, SWITCHES_TRANSFER, staged)
    first_opener, stop_opener = _add_openers(sieve, zone, state, blinker, section)
    x_range = tree.weights[section].hour, tree.weights[opener].hour
    for restores in range(1 + staged):
        for level in range(place.level + 1):
            if has_bit(levels, level):
                y = most_y(tree, with_level(place.needs, place.need), level)
                _add_part(sieve, section, x_range, y, spared_share(tree, restores))
                if has_bit(place.allowed, 0):
                    _add_recipe(sieve, sieve.opened_at[restores, level], NOTHING)
                for gene in range(1, GENE_COUNT):
                    is_inside = has_bit(place.allowed & genes_inside(zone), gene)
                    if is_inside and state_below(place, gene, state) >= 0:
                        _add_device(sieve, opener, blinker, (section, level, gene), closed)
                for part in range(first_opener, stop_opener):
                    gene = as_int(tree.zones[sieve.parts[part].zone].gene)
                    _add_device(sieve, opener, blinker, (section, level, gene), part)
            # A level with no part of its own is served by the one under it.
            sieve.choices_at[section, restores, level] = sieve.counters[0].parts - 1


@inlined
def blinks_evenly(tree: Tree, zone: Records) -> bool:
    """Whether a saver above is sure to reach all below, and no other can stand there."""
    own, has_saver_above = tree.sections[zone.section], zone.state >= SAVED
    is_reached = own.weakest_fault_a >= zone.ranges[SAVER_A, 1]
    if SAVES_FUSES[zone.gene] or not (has_saver_above and is_reached):
        return False
    for section in range(zone.section + 1, own.end):
        place = tree.places[section]
        if has_bit(place.allowed, SAVER) and state_below(place, SAVER, as_int(zone.state)) >= 0:
            return False
    return True


@internal
def write_zone(sieve: Sieve, zone: Records, blinker: int) -> None:
    """The last part is the closed list of its opener."""
    tree, opener, staged = sieve.tree, as_int(zone.section), sieve.tree.terms[0].staged
    for section in range(tree.sections[opener].end - 1, opener - 1, -1):
        place = tree.places[section]
        needs = with_level(place.needs, place.need)
        levels = distinct_levels(needs, tree.places[opener].level, place.level, staged)
        for restores in range(1 + staged):
            for level in range(place.level + 1):
                if has_bit(levels, level):
                    _add_open(sieve, zone, blinker, section, (restores, level))
                sieve.opened_at[restores, level] = sieve.counters[0].parts - 1
        if section > opener:
            _add_choices(sieve, zone, blinker, section, levels)
    _add_closed(sieve, opener, TRANSFERS[zone.gene], 0)


@internal
def write_source(sieve: Sieve) -> None:
    """The last part is the sum of the feeders, each under one of its breakers."""
    tree, root, feeders = sieve.tree, 0, NOTHING
    while root < len(tree.places):
        breaker = tree.zones[tree.places[root].first_zone]
        first_opener, stop_opener = _add_openers(sieve, breaker, 0, root, root)
        feeder = _add_part(sieve, root, CLOSED, 0.0, 1.0)
        for part in range(first_opener, stop_opener):
            gene = as_int(tree.zones[sieve.parts[part].zone].gene)
            _add_device(sieve, root, root, (root, 1, gene), part)
        with_it = _add_part(sieve, root, CLOSED, 0.0, 1.0)
        _add_recipe(sieve, feeder, feeders)
        root, feeders = as_int(tree.sections[root].end), with_it
