"""What the faults of a section cost, given the zone that they fall in."""

from typing import Any

import numpy as np

from evaluator.kernel.compiled import inlined
from evaluator.kernel.fast import Records
from evaluator.model.feeder import Feeder
from optimizer.proof.coordination import zone_sees_all
from optimizer.proof.records import FAULTS, MAX_STAGES, Tree
from optimizer.proof.zones import CLEARER_A, INTERRUPTER, SAVED, SAVER, SAVER_A

EitherTree = Any  # that of either recurrence


def pack_faults(feeder: Feeder, sections: Records) -> Records:
    """`Tree.faults`: the faults a year, alone and times the hours that they last."""
    faults = np.zeros((len(feeder), 2, MAX_STAGES + 1), FAULTS)
    for stages in range(MAX_STAGES + 1):
        longer_h = sections["repair_h"] - sections["restore_h"] + stages * sections["stage_h"]
        # Where waiting for the repair is the shorter time, let everyone have it.
        hours = sections["restore_h"] + np.minimum(longer_h, 0)
        for kind in ("permanent", "temporary"):
            for part, factor in (("", 1), ("_h", hours), ("_waiting", np.maximum(longer_h, 0))):
                own = faults[kind + part][:, 0, stages] = sections[f"own_{kind}"] * factor
                faults[kind + part][:, 1, stages] = feeder.sum_below(own)
    return faults


@inlined
def blinker_sections(zone: Records) -> tuple[int, int]:
    """The furthest and the nearest place of a zone's *blinker*.

    That is the device whose customers see a momentary event for the zone's faults: the saver, if
    there is one.
    """
    row = SAVER if zone.state >= SAVED else INTERRUPTER
    return int(zone.ranges[row, 0]), int(zone.ranges[row, 1])


@inlined
def blinker_range(tree: EitherTree, zone: Records) -> tuple[float, float]:
    """The least and the most that a momentary event for this zone's faults can cost."""
    furthest, nearest = blinker_sections(zone)
    return tree.weights[nearest].event, tree.weights[furthest].event


@inlined
def along_blinker_range(tree: EitherTree, zone: Records, blink: float) -> float:
    """A zone is solved at both ends of its range. This says where `blink` lies, from 0 to 1.

    A least cost is concave in the blinker's weight, so its chord lies below it.
    """
    least, most = blinker_range(tree, zone)
    return (blink - least) / (most - least) if most > least else 0.0


@inlined
def reclosing_costs(
    tree: EitherTree, zone: Records, blink: float, faults: Records, fault_a: float, sustained: float
) -> tuple[float, float]:
    """The cost of some faults' momentary events; and 1 if the temporary ones last, or else 0.

    A temporary fault is cleared by the saver, or by the interrupter, or it lasts and costs
    `sustained`. Where reach leaves that in doubt, this takes the least of each figure.
    """
    opener, permanent, temporary = tree.weights[zone.section], faults.permanent, faults.temporary
    cost, lasts, tripped = np.inf, 1.0, blink
    if zone.state >= SAVED:
        tripped = tree.weights[int(zone.ranges[INTERRUPTER, 1])].event
        if fault_a >= zone.ranges[SAVER_A, 0]:
            cost, lasts = temporary * blink + permanent * (blink - opener.event), 0.0
    if zone.state < SAVED or fault_a < zone.ranges[SAVER_A, 1]:
        above = tripped - opener.event
        if fault_a >= zone.ranges[CLEARER_A, 0]:
            cost, lasts = min(cost, temporary * tripped + permanent * above), 0.0
        if fault_a < zone.ranges[CLEARER_A, 1]:
            cost = min(cost, sustained + (temporary + permanent) * above)
    return cost, lasts


@inlined
def fault_costs(
    tree: Tree, zone: Records, blink: float, faults: Records, fault_a: float
) -> tuple[float, float]:
    """The `cost` and the `waiting` that some faults add to a label."""
    opener = tree.weights[zone.section]
    sustained = faults.temporary * opener.interruption + faults.temporary_h * opener.hour
    cost, lasts = reclosing_costs(tree, zone, blink, faults, fault_a, sustained)
    cost += faults.permanent * opener.interruption + faults.permanent_h * opener.hour
    waiting = faults.permanent_waiting + lasts * faults.temporary_waiting
    return cost, waiting * tree.terms[0].counts_hours


@inlined
def may_stay_bare(tree: EitherTree, zone: Records, section: int) -> bool:
    """Whether a subtree's faults all fare alike, and no device there is wanted at any price."""
    weakest_a = tree.sections[section].weakest_fault_a
    if tree.weights[section].least_price < 0:
        return False
    if zone.state >= SAVED and weakest_a < zone.ranges[SAVER_A, 1]:
        return False
    return not (weakest_a < zone.ranges[CLEARER_A, 1] and zone.ranges[CLEARER_A, 0] < np.inf)


@inlined
def stays_bare(tree: Tree, zone: Records, blink: float, section: int) -> bool:
    """Whether it may, and its faults cost less than any one device there."""
    if not may_stay_bare(tree, zone, section):
        return False
    weakest_a = tree.sections[section].weakest_fault_a
    cost, waiting = fault_costs(tree, zone, blink, tree.faults[section, 1, MAX_STAGES], weakest_a)
    is_cheap = cost + waiting * tree.weights[zone.section].hour <= tree.weights[section].least_price
    return is_cheap and zone_sees_all(tree.protection, zone, section)
