"""Everything about a feeder that no layout changes, worked out once for the kernel."""

import numpy as np

from evaluator.kernel.fast import BLOCK, NEVER, SECTION, Records
from evaluator.model.feeder import ROUNDING, Feeder, Integers, TieState

UNKNOWN_FAULT_A = 1e300  # any pickup reaches it; infinity stands for "nothing clears the fault"


def pack_sections(feeder: Feeder) -> Records:
    """The kernel's record for each section."""
    packed = np.zeros(len(feeder), SECTION)
    packed["end"] = feeder.end
    packed["loop_top"] = loop_tops(feeder)
    packed["total_kva"] = feeder.load_kva.sum()
    packed["customers"] = feeder.sum_below(feeder.customers) / (feeder.customers.sum() or 1.0)
    packed["kva"] = feeder.sum_below(feeder.load_kva) / (feeder.load_kva.sum() or 1.0)
    packed["cost"] = feeder.sum_below(feeder.load_kva * feeder.tariff_per_kvah)

    # One form for both restoration models. Restored customers are out for restore_h. Transferred
    # ones wait a stage more if any were restored. The rest wait repair_h, and a stage for each
    # of those two steps that took place.
    packed["restore_h"] = feeder.locate_h + feeder.switching_h
    packed["repair_h"] = feeder.locate_h + feeder.repair_h
    packed["stage_h"] = feeder.switching_h if feeder.staged else 0.0
    for kind, faults in (
        ("permanent", feeder.permanent_faults),
        ("temporary", feeder.temporary_faults),
    ):
        packed[f"own_{kind}"] = faults
        packed[kind] = feeder.sum_below(faults)
        for time in ("restore_h", "repair_h", "stage_h"):
            packed[f"{kind}_{time}"] = feeder.sum_below(faults * packed[time])

    pickup_a, fault_a = feeder.reach_currents_a
    packed["pickup_a"] = np.nan_to_num(pickup_a) * (1 - ROUNDING)
    packed["fault_a"] = np.nan_to_num(fault_a, nan=UNKNOWN_FAULT_A)
    packed["weakest_fault_a"] = feeder.least_below(packed["fault_a"])
    return packed


def new_blocks(feeder: Feeder) -> Records:
    """Room for the kernel to work on the largest feeder. Each thread needs its own."""
    count = (feeder.end[feeder.roots] - feeder.roots).max() + 1
    # Start at a multiple of a record's size: one that lies across two pages is far slower to write.
    room = np.empty((count + 1) * BLOCK.itemsize, np.uint8)
    return np.frombuffer(room.data, BLOCK, count, offset=-room.ctypes.data % BLOCK.itemsize)


def loop_tops(feeder: Feeder, state: TieState = TieState.MANUAL) -> Integers:
    """A device on section `d` is transferable for a block head `h` above it when `h > top[d]`.

    A tie's far end is live when the block head is below the section where the two ends' paths
    part. `top[d]` is the highest such section among the ties that can carry all of `d`'s load:
    -1 for a tie to another feeder, `NEVER` where there is no tie. Ties under `state` are left out.
    """
    tie_ends = []
    for tie in feeder.ties:
        if tie.section != tie.far_section and tie.state >= state:
            top = feeder.parting(tie)
            tie_ends += [(top, near, capacity_kva) for near, _, capacity_kva in tie.ends]

    kva_below = (feeder.sum_below(feeder.load_kva) * (1 - ROUNDING)).tolist()
    tops = [NEVER] * len(feeder)
    jump = feeder.parent.tolist()  # past sections already settled, which keeps this linear
    for top, section, capacity_kva in sorted(tie_ends):
        passed = []
        while section > top and kva_below[section] <= capacity_kva:
            tops[section] = min(tops[section], top)
            passed.append(section)
            section = jump[section]
        for settled in passed:
            jump[settled] = section
    return np.array(tops)
