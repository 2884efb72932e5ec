"""Lay out the rules of coordination for compiled code."""

import numpy as np

from evaluator.model.devices import IS_RECLOSER
from evaluator.model.feeder import ROUNDING, Feeder, Integers
from evaluator.protection.audit import lead_s
from evaluator.protection.coordination import Coordination, Mask
from evaluator.protection.curves import TIME_ROUNDING_S
from evaluator.protection.fast import CHAIN, CURVE, PLACE, Packed, Room


def as_bits(links: Mask) -> Integers:
    """Sets of links, from masks along the last axis."""
    return links @ (1 << np.arange(links.shape[-1], dtype=np.int64))


def pack_coordination(rules: Coordination) -> Packed:
    feeder, duty, breakers = rules.feeder, rules.duty, rules.given_breakers
    places = _places(rules)
    seeing = [
        as_bits(rules.least_seen_a <= fault_a[:, np.newaxis, np.newaxis])
        for fault_a in (duty.fault_a, duty.weakest_a)
    ]
    curves = rules.catalog.curves
    points = np.zeros((len(curves), 2, max(len(curve.points) for curve in curves)))
    for number, curve in enumerate(curves):
        points[number, :, : len(curve.points)] = np.log(curve.points).T
    numbers = {curve.name: number for number, curve in enumerate(curves)}
    for number, root in enumerate(breakers):
        fed = range(root, feeder.end[root])
        places["breaker"][fed] = number
        places["curve"][fed] = [numbers[rules.graded_curve(root, at).name] for at in fed]
    breakers_s = np.array([rules.relay_s(*breaker) for breaker in breakers.items()])
    return Packed(
        places=places,
        seeing=np.stack(seeing, axis=-1),
        uppers=_uppers(rules),
        grid_a=rules.grid_a,
        clearing_s=rules.clearing_s,
        deadlines_s=breakers_s.reshape(-1, 2, len(rules.grid_a)) - rules.keys.margin_s,
        curves=np.array(
            [(c.scale, c.power, c.offset, c.least_dial, len(c.points)) for c in curves], CURVE
        ),
        curve_points=points,
        margin_s=float(rules.keys.margin_s),
    )


def new_room(rules: Coordination, blocks: int) -> Room:
    """For a feeder of up to so many `blocks`. Only the deadlines that are used take memory."""
    depths = blocks if rules.given_breakers else 0
    return Room(np.zeros(blocks, CHAIN), np.empty((depths, 2, len(rules.grid_a))))


def no_rules() -> Packed:
    """This forbids nothing. Unlike None, it fits the code that is compiled for coordination."""
    sets_of_links, numbers = np.zeros((0, 0, 0), np.int64), np.zeros((0, 0, 0))
    return Packed(
        places=np.zeros(0, PLACE),
        seeing=sets_of_links,
        uppers=sets_of_links,
        grid_a=np.zeros(0),
        clearing_s=numbers,
        deadlines_s=numbers,
        curves=np.zeros(0, CURVE),
        curve_points=numbers,
        margin_s=0.0,
    )


def no_room() -> Room:
    """To go with `no_rules`."""
    return Room(np.zeros(0, CHAIN), np.zeros((0, 0, 0)))


def possible_links(rules: Coordination, packed: Packed) -> Integers:
    """By section: the links that a fuse there could have, by the rules that no layout changes."""
    places, sections = packed.places, np.arange(len(packed.places))
    excused = np.where(places["blind_fuse"] == sections, places["blind_links"], 0)
    links = places["carrying"] & (packed.seeing[sections, places["level"], 0] | excused)
    for number, root in enumerate(rules.given_breakers):
        leads_s = lead_s(packed.deadlines_s[number].min(axis=0), rules.clearing_s)
        late_before = np.cumsum(np.insert(leads_s < -TIME_ROUNDING_S, 0, False, axis=2), axis=2)
        fed = places[root : rules.feeder.end[root]]
        first, stop = (
            late_before[fed["level"], :, fed[end]] for end in ("first_fault", "stop_fault")
        )
        links[root : rules.feeder.end[root]] &= as_bits(stop <= first) | fed["late_links"]
    return links


def _places(rules: Coordination) -> np.ndarray:
    feeder, duty, excuses = rules.feeder, rules.duty, rules.excuses
    places = np.zeros(len(feeder), PLACE)
    places["carrying"] = as_bits(rules.carries & rules.is_stocked)
    places["phase_a"] = duty.phase_pickup_a * duty.referral
    places["ground_a"] = np.minimum(duty.ground_pickup_a, duty.phase_pickup_a) * duty.referral
    for name in ("fault_a", "phase_fault_a", "ground_at_start", "ground_at_end"):
        places[name] = getattr(duty, name)
    places["end"], places["level"] = feeder.end, rules.level
    places["first_fault"], places["stop_fault"] = rules.spans.T
    places["has_recloser_today"] = IS_RECLOSER[feeder.devices]
    places["sees_all_below"] = _sees_all_below(feeder, places)
    for name in ("blind_fuse", "blind_recloser", "unselective_with", "breaker"):
        places[name] = -1

    for fuse, link in excuses.overloaded.items():
        places["carrying"][fuse] |= as_bits(rules.no_smaller(link) & rules.is_stocked)
    for section, (device, link) in excuses.blind.items():
        places["blind_fuse" if link >= 0 else "blind_recloser"][section] = device
        places["blind_links"][device] = as_bits(rules.no_larger(link))
    for lower, (upper, _, _) in excuses.unselective.items():
        places["unselective_with"][lower] = upper
    for device, link in excuses.late.items():
        places["late_links"][device] = as_bits(rules.no_larger(link))
        places["is_late_recloser"][device] = link < 0
    return places


def _sees_all_below(feeder: Feeder, places: np.ndarray) -> Mask:
    """Where a recloser surely does, so that its zone need not be walked."""
    grounds = places["ground_at_end"]
    is_one_ground = (feeder.least_below(grounds) == places["ground_at_start"]) & (
        -feeder.least_below(-grounds) == places["ground_at_start"]
    )
    pickup_a = np.where(is_one_ground, places["ground_a"], places["phase_a"])
    return (pickup_a * (1 - ROUNDING) <= feeder.least_below(places["fault_a"])) & (
        places["phase_a"] * (1 - ROUNDING) <= feeder.least_below(places["phase_fault_a"])
    )


def _uppers(rules: Coordination) -> Integers:
    levels, faults_a = len(rules.referrals), rules.feeder.max_fault_current_a
    uppers = np.zeros((len(faults_a), levels + 1, len(rules.is_stocked)), np.int64)
    for own, upper in np.ndindex(levels, levels):
        here = rules.level == own
        most_a = rules.catalog.selective_up_to_a(
            float(rules.referrals[own] / rules.referrals[upper])
        )
        for link, row in enumerate(most_a):
            uppers[here, upper, link] = as_bits(row >= faults_a[here, np.newaxis])
    for lower, (upper, _, _) in rules.excuses.unselective.items():
        uppers[lower, -1] = as_bits(
            rules.selective(lower, upper) | rules.excused_pairs(lower, upper)
        )
    return uppers
