"""Compiled: how many devices of a feeder have no settings. `choosing.py` is the plain twin.

A set of links is held as bits, by their places in the catalog. Currents are referred.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluator.kernel.bundles import bundle
from evaluator.kernel.compiled import as_int, has_bit, inlined, internal
from evaluator.kernel.fast import Records
from evaluator.model.devices import INTERRUPTS, IS_FUSE
from evaluator.model.feeder import ROUNDING
from evaluator.protection.curves import DIAL_STEP, LEAST_MULTIPLE, TIME_ROUNDING_S

PLACE = np.dtype(
    # Sets of links: those that carry the load here, and those excused for being blind or late.
    [(name, "i8") for name in ("carrying", "blind_links", "late_links")]
    + [(name, "f8") for name in ("phase_a", "ground_a", "fault_a", "phase_fault_a")]
    + [(name, "i4") for name in ("end", "level", "ground_at_start", "ground_at_end")]
    # The fuse, or the recloser, that is excused from seeing this section; and the fuse above with
    # which one here is excused from being selective. Else -1.
    + [(name, "i4") for name in ("blind_fuse", "blind_recloser", "unselective_with")]
    # The faults on and below it, as a span of the grid; its feeder's given breaker, or -1; and the
    # curve of a recloser here under that.
    + [(name, "i4") for name in ("first_fault", "stop_fault", "breaker", "curve")]
    + [(name, "?") for name in ("sees_all_below", "is_late_recloser", "has_recloser_today")],
    align=True,
)
CURVE = np.dtype(
    [(n, "f8") for n in ("scale", "power", "offset", "least_dial")] + [("points", "i8")]
)
CHAIN = np.dtype(
    [("links", "i8"), ("fuse_above", "i4"), ("depth", "i4"), ("keeps_reclosers", "?")], align=True
)


@bundle
class Packed(NamedTuple):
    """A `Coordination`, as `packing.py` lays it out.

    Attributes:
        places: By section. Empty in `packing.no_rules`, where no rule applies.
        seeing: By section and voltage level: the links that see it, then those that see all below.
        uppers: By section, the upper fuse's voltage level, and the link here: the upper links that
            it is selective with. One more level is for the fuse of `unselective_with`.
        clearing_s: By voltage level, link and current of the grid.
        deadlines_s: By given breaker, element and current of the grid.
        curves: Those of the catalog.
        curve_points: By curve: the logarithms of its multiples, and of its times.
    """

    places: Records
    seeing: np.ndarray
    uppers: np.ndarray
    grid_a: np.ndarray
    clearing_s: np.ndarray
    deadlines_s: np.ndarray
    curves: Records
    curve_points: np.ndarray
    margin_s: float


@bundle
class Room(NamedTuple):
    """Each thread needs its own."""

    chains: Records  # by block
    deadlines_s: np.ndarray  # by the number of reclosers above, element and current of the grid


@inlined
def links_seeing(packed: Packed, fuse: int, section: int) -> int:
    """The links with which a fuse may have this section in its zone."""
    links = packed.seeing[section, packed.places[fuse].level, 0]
    is_excused = packed.places[section].blind_fuse == fuse
    return links | packed.places[fuse].blind_links if is_excused else links


@inlined
def links_above(packed: Packed, lower: int, link: int, upper: int) -> int:
    """The links that the fuse on `upper` may have, over this link on `lower`."""
    is_excused = packed.places[lower].unselective_with == upper
    level = packed.uppers.shape[1] - 1 if is_excused else packed.places[upper].level
    return packed.uppers[lower, level, link]


@inlined
def recloser_sees(packed: Packed, recloser: int, section: int) -> bool:
    relay, there = packed.places[recloser], packed.places[section]
    pickup_a = relay.ground_a if there.ground_at_end == relay.ground_at_start else relay.phase_a
    least = 1 - ROUNDING
    sees = pickup_a * least <= there.fault_a and relay.phase_a * least <= there.phase_fault_a
    return sees or there.blind_recloser == recloser


@inlined
def _links_for_zone(packed: Packed, genes: np.ndarray, fuse: int) -> int:
    place, section = packed.places[fuse], fuse
    links = place.carrying
    while section < place.end:
        leaves_zone = section != fuse and INTERRUPTS[genes[section]]
        if leaves_zone or links & ~packed.seeing[section, place.level, 1] == 0:
            section = as_int(packed.places[section].end)
        else:
            links &= links_seeing(packed, fuse, section)
            section += 1
    return links


@inlined
def _unseen_sections(packed: Packed, genes: np.ndarray, recloser: int) -> int:
    unseen, section = 0, recloser
    while section < packed.places[recloser].end and not packed.places[recloser].sees_all_below:
        if section != recloser and INTERRUPTS[genes[section]]:
            section = as_int(packed.places[section].end)
        else:
            unseen += not recloser_sees(packed, recloser, section)
            section += 1
    return unseen


@inlined
def _curve_s(packed: Packed, number: int, multiple: float) -> float:
    if multiple < 1 - ROUNDING:
        return np.inf
    curve, multiple = packed.curves[number], max(multiple, LEAST_MULTIPLE)
    if curve.points == 0:
        return curve.scale / (multiple**curve.power - 1) + curve.offset
    at, points = math.log(multiple), packed.curve_points
    for point in range(1, curve.points):
        if at < points[number, 0, point]:
            before, after = points[number, 0, point - 1], points[number, 0, point]
            along = max(at - before, 0.0) / (after - before)
            earlier = points[number, 1, point - 1]
            return math.exp(earlier + along * (points[number, 1, point] - earlier))
    return math.exp(points[number, 1, curve.points - 1])


@inlined
def _set_deadline(packed: Packed, deadlines_s: np.ndarray, recloser: int, depth: int) -> bool:
    """Give a recloser its slowest dial, and write the deadline below it. False if it has none."""
    place, ratio = packed.places[recloser], np.inf
    for element in range(2):
        pickup_a = place.ground_a if element else place.phase_a
        for fault in range(place.first_fault, place.stop_fault):
            own_s = _curve_s(packed, place.curve, packed.grid_a[fault] / pickup_a)
            deadlines_s[depth, element, fault] = own_s
            if own_s < np.inf:
                ratio = min(ratio, deadlines_s[depth - 1, element, fault] / own_s)
    dial = np.floor(ratio / DIAL_STEP) * DIAL_STEP
    fits = dial >= packed.curves[place.curve].least_dial - ROUNDING
    for element in range(2):
        for fault in range(len(packed.grid_a)):
            deadline_s = deadlines_s[depth - 1, element, fault]
            if fits and place.first_fault <= fault < place.stop_fault:
                own_s = dial * deadlines_s[depth, element, fault]
                deadline_s = min(deadline_s, own_s - packed.margin_s)
            deadlines_s[depth, element, fault] = deadline_s
    return fits


@inlined
def _links_in_time(
    packed: Packed, deadlines_s: np.ndarray, fuse: int, depth: int, links: int
) -> int:
    place = packed.places[fuse]
    for link in range(packed.clearing_s.shape[1]):
        for fault in range(place.first_fault, place.stop_fault if has_bit(links, link) else 0):
            deadline_s = min(deadlines_s[depth, 0, fault], deadlines_s[depth, 1, fault])
            if deadline_s + TIME_ROUNDING_S < packed.clearing_s[place.level, link, fault] < np.inf:
                links &= ~(1 << link)
                break
    return links


@internal
def count_uncoordinated(
    packed: Packed | None, room: Room | None, genes: np.ndarray, blocks: Records, count: int
) -> int:
    """0 exactly where the linked `blocks` of one feeder have settings. Less is nearer to that."""
    if packed is None or len(packed.places) == 0:  # for None, numba compiles none of the rest
        return 0
    assert room is not None
    root, chains, deadlines_s = as_int(blocks[0].head), room.chains, room.deadlines_s
    faults, breaker = _unseen_sections(packed, genes, root), packed.places[root].breaker
    chains[0].fuse_above, chains[0].depth, chains[0].keeps_reclosers = -1, 0, True
    for element in range(2 if breaker >= 0 else 0):
        for fault in range(len(packed.grid_a)):
            deadlines_s[0, element, fault] = packed.deadlines_s[breaker, element, fault]

    for index in range(1, count):
        block, chain = blocks[index], chains[index]
        section, above = as_int(block.head), chains[block.parent]
        place, is_under_fuse = packed.places[section], IS_FUSE[blocks[block.parent].gene]
        chain.fuse_above = np.int32(block.parent) if is_under_fuse else above.fuse_above
        chain.depth, chain.keeps_reclosers = above.depth, above.keeps_reclosers
        if IS_FUSE[block.gene]:
            links = chain.links = _links_for_zone(packed, genes, section)
            if breaker >= 0:
                chain.links = _links_in_time(packed, deadlines_s, section, chain.depth, links)
                chain.links |= links & place.late_links if chain.keeps_reclosers else 0
        elif INTERRUPTS[block.gene]:
            faults += _unseen_sections(packed, genes, section)
            chain.depth += 1
            if breaker >= 0 and not _set_deadline(packed, deadlines_s, section, chain.depth):
                faults += not (place.is_late_recloser and chain.keeps_reclosers)
            chain.keeps_reclosers = chain.keeps_reclosers and place.has_recloser_today

    for index in range(count - 1, 0, -1):
        if not IS_FUSE[blocks[index].gene]:
            continue
        chain = chains[index]
        faults += chain.links == 0
        if chain.links and chain.fuse_above >= 0:
            lower, upper = as_int(blocks[index].head), as_int(blocks[chain.fuse_above].head)
            fitting = 0
            for link in range(packed.uppers.shape[2]):
                if has_bit(chain.links, link):
                    fitting |= links_above(packed, lower, link, upper)
            if chains[chain.fuse_above].links & fitting:
                chains[chain.fuse_above].links &= fitting
            else:
                faults += 1
    return faults
