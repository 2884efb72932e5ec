"""The kernel for studies with remote control, ties as decisions, or a price of interruptions.

It starts from the blocks of `fast.py`, linked with no tie, and finds the transfers from the
layout's own ties. A *mover* is a block whose device is transferable for some fault. `plain.py` is
the twin.
"""

from typing import NamedTuple

import numpy as np

from evaluator.kernel import fast
from evaluator.kernel.bundles import bundle
from evaluator.kernel.compiled import as_int, compiled, has_bit, inlined, internal
from evaluator.kernel.fast import NEVER, Records
from evaluator.model import indices
from evaluator.model.devices import TRANSFERS
from evaluator.model.feeder import TieState
from evaluator.model.outage_cost import PART_COUNT

# The *weights* of a group of sections: its shares of the customers and of the kVA, the price of
# an hour of its energy, and then its load in each of `COST_PARTS`.
CUSTOMERS, KVA, ENERGY_COST, FIRST_PART = range(4)
WEIGHT_COUNT = FIRST_PART + PART_COUNT
# They are summed three at a time, which fits the processor's registers.
Three = tuple[float, float, float]
NOTHING: Three = (0.0, 0.0, 0.0)
# The lengths that an outage can have: restored, transferred a stage later, and repaired after no,
# one or two stages.
RESTORED, REPAIRED, LENGTH_COUNT = 0, 2, 5
BY_CREW, REMOTELY = range(2)
MANUAL_TIE, REMOTE_TIE = int(TieState.MANUAL), int(TieState.REMOTE)

# One end of a tie. It can carry what lies below any section from `near` up to `highest`, and its
# far end is live for a head below `top`. Its state is the gene at `gene_at` or, for -1, `state`.
TIE_END = np.dtype([(name, "i4") for name in ("near", "highest", "top", "gene_at", "state")])
# More on each block, which its *kin* record holds. The pairs are `BY_CREW` and `REMOTELY`.
KIN = np.dtype(
    # Blocks: the first past its subtree, its opener's, and its remote head's.
    [(name, "u4") for name in ("after", "opener", "remote_head", "is_remote")]
    # It is transferable for the heads below section `top`. The first mover that is it or after it.
    + [(name, kind, (2,)) for name, kind in (("top", "i4"), ("next_mover", "u4"))]
    + [(name, "f8") for name in ("fic", "dic_h")]  # only `detail.py` fills these
)


@bundle
class Automation(NamedTuple):
    """What `automated_packing.py` works out once. Arrays have an entry a section.

    Attributes:
        ends: Not by section, but in the order of `near`.
        first_end: The first of `ends` on or after each section, and then their number.
        remote_genes: The devices that would be remote there, as bits.
        weights: Of all below it.
        blink_costs: What one momentary event costs all below it.
        unit_costs: By length and part: one interruption after a fault there. Empty with no prices.
        fault_costs: The same times the faults a year, summed below it: for the permanent faults,
            and for all.
        remote_costs: By part alone: one interruption that the remote stage ends.
        priced_threes: The first of each three parts that have a price.
        caps: The most FIC and DIC that the study allows there. Empty if it has no caps.
    """

    ends: Records
    first_end: np.ndarray
    remote_genes: np.ndarray
    weights: np.ndarray
    blink_costs: np.ndarray
    unit_costs: np.ndarray
    fault_costs: np.ndarray
    remote_costs: np.ndarray
    priced_threes: np.ndarray
    caps: np.ndarray
    remote_h: float
    is_momentary: bool


@inlined
def _block_of(blocks: Records, count: int, section: int) -> int:
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if blocks[middle].head <= section else (low, middle)
    while blocks[low].end <= section:
        low = as_int(blocks[low].parent)
    return low


@inlined
def _relate(automation: Automation, kin: Records, blocks: Records, count: int) -> None:
    for index in range(count):
        block, own = blocks[np.uint32(index)], kin[np.uint32(index)]
        own.after = index + 1
        own.is_remote = has_bit(automation.remote_genes[block.head], block.gene)
        own.opener = index if block.opener == block.head else kin[block.parent].opener
        heads = own.opener == index or (own.is_remote and kin[own.opener].is_remote)
        own.remote_head = index if heads else kin[block.parent].remote_head
        own.top[BY_CREW] = own.top[REMOTELY] = NEVER
    for index in range(count - 1, 0, -1):
        above = kin[blocks[np.uint32(index)].parent]
        above.after = max(above.after, kin[np.uint32(index)].after)


@inlined
def _find_movers(
    automation: Automation, kin: Records, genes: np.ndarray, blocks: Records, count: int
) -> None:
    for number in range(automation.first_end[blocks[0].head], automation.first_end[blocks[0].end]):
        end = automation.ends[number]
        state = genes[end.gene_at] if end.gene_at >= 0 else end.state
        index = _block_of(blocks, count, end.near) if state >= MANUAL_TIE else 0
        while index > 0 and blocks[index].head >= end.highest:
            if TRANSFERS[blocks[index].gene]:
                kin[index].top[BY_CREW] = min(kin[index].top[BY_CREW], end.top)
                if state == REMOTE_TIE and kin[index].is_remote:
                    kin[index].top[REMOTELY] = min(kin[index].top[REMOTELY], end.top)
            index = as_int(blocks[index].parent)
    by_crew = remotely = kin[count].next_mover[BY_CREW] = kin[count].next_mover[REMOTELY] = count
    for index in range(count - 1, 0, -1):
        own = kin[np.uint32(index)]
        by_crew = own.next_mover[BY_CREW] = by_crew if own.top[BY_CREW] == NEVER else index
        remotely = own.next_mover[REMOTELY] = remotely if own.top[REMOTELY] == NEVER else index


@inlined
def link_kin(
    automation: Automation, kin: Records, genes: np.ndarray, blocks: Records, count: int
) -> None:
    """Fill `kin` for one feeder's linked blocks."""
    _relate(automation, kin, blocks, count)
    _find_movers(automation, kin, genes, blocks, count)


@inlined
def _three(row: np.ndarray, first: int) -> Three:
    at = np.uint64(first)
    return row[at], row[at + np.uint64(1)], row[at + np.uint64(2)]


@inlined
def _plus(a: Three, times: float, b: Three) -> Three:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@inlined
def _dot(a: Three, b: Three) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _movers(
    weights: np.ndarray, kin: Records, blocks: Records, way: int, where: tuple, first: int
) -> tuple[Three, bool]:
    """The weights of the topmost transferable blocks below one, and whether there are any.

    `where` is that block, the head for which a far end must be live, and the faulted block, whose
    own path cannot move.
    """
    (below, head, faulted), sums, found = where, NOTHING, False
    mover, stop = kin[np.uint32(below + 1)].next_mover[way], kin[below].after
    while mover < stop:
        own = kin[mover]
        if own.top[way] < head and not mover <= faulted < own.after:
            sums = _plus(sums, 1.0, _three(weights[blocks[mover].head], first))
            mover, found = kin[own.after].next_mover[way], True
        else:
            mover = kin[np.uint32(mover + 1)].next_mover[way]
    return sums, found


@inlined
def groups_of(
    weights: np.ndarray, kin: Records, blocks: Records, index: int, first: int
) -> tuple[Three, Three, Three, Three]:
    """Three weights, from the `first` on, of each group that a block's faults interrupt.

    The groups are those whom the remote stage brings back; and of the rest, the restored, the
    transferred, and those who wait for the repair. This also sets the block's `moves_load`.
    """
    block, remote_block = blocks[index], kin[index].remote_head
    head, remote_head = block.head, blocks[remote_block].head
    below_head = _three(weights[head], first)
    if kin[index].after == index + 1 and block.opener == head:  # as for most fuses
        return NOTHING, NOTHING, NOTHING, below_head
    around, _ = _movers(weights, kin, blocks, REMOTELY, (remote_block, remote_head, index), first)
    inside, _ = _movers(weights, kin, blocks, REMOTELY, (index, remote_head, index), first)
    moved, block.moves_load = _movers(weights, kin, blocks, BY_CREW, (index, head, index), first)
    left_to_crew = _plus(_three(weights[remote_head], first), -1.0, around)
    return (
        _plus(_three(weights[block.opener], first), -1.0, left_to_crew),
        _plus(_plus(left_to_crew, 1.0, inside), -1.0, below_head),
        _plus(moved, -1.0, inside),
        _plus(below_head, -1.0, moved),
    )


@inlined
def _cost_of_faults(costs: np.ndarray, lengths: tuple, groups: tuple, part: int) -> float:
    """`costs` has a row for each length. `lengths` are those of the crew's three groups."""
    cost = _dot(_three(costs[lengths[0]], part), groups[1])
    cost += _dot(_three(costs[lengths[1]], part), groups[2])
    return cost + _dot(_three(costs[lengths[2]], part), groups[3])


@inlined
def _sustained_cost(
    sections: Records, automation: Automation, kin: Records, at: tuple, faults: float, part: int
) -> float:
    """What a block's lasting `faults` cost three parts of the load, from `part` on.

    `at` is the genes, the blocks, and that block's place.
    """
    genes, blocks, index = at
    block, costs = blocks[index], automation.fault_costs
    groups = groups_of(automation.weights, kin, blocks, index, as_int(part) + FIRST_PART)
    restores = np.uint64(block.opener != block.head)
    stages = restores + np.uint64(block.moves_load)
    lengths = (np.uint64(RESTORED), np.uint64(RESTORED) + restores, np.uint64(REPAIRED) + stages)
    lasts_under_a = min(*fast.clearing_currents(sections, block))
    all_last = np.uint64(lasts_under_a == np.inf)
    cost = faults * _dot(_three(automation.remote_costs, part), groups[0])
    cost += _cost_of_faults(costs[block.head, all_last], lengths, groups, part)
    child = np.uint32(index + 1)
    while child < kin[index].after:
        cost -= _cost_of_faults(costs[blocks[child].head, all_last], lengths, groups, part)
        child = kin[child].after
    if all_last or sections[block.head].weakest_fault_a >= lasts_under_a:
        return cost

    section = as_int(block.head)
    while section < block.end:  # the temporary faults that are beyond reach
        here = sections[section]
        if here.weakest_fault_a >= lasts_under_a or (section != block.head and genes[section]):
            section = as_int(here.end)
            continue
        if here.fault_a < lasts_under_a:
            unit = _cost_of_faults(automation.unit_costs[section], lengths, groups, part)
            cost += here.own_temporary * unit
        section += 1
    return cost


@internal
def add_sums(
    sections: Records,
    automation: Automation | None,
    kin: Records,
    genes: np.ndarray,
    blocks: Records,
    count: int,
    sums: np.ndarray,
) -> None:
    """Add one feeder's part of each index, and of ECOST, to `sums`, from its linked blocks."""
    if automation is None:  # numba then compiles none of the rest
        fast.add_indices(sections, genes, blocks, count, sums)
        return
    link_kin(automation, kin, genes, blocks, count)
    blink_costs, hours = automation.blink_costs, NOTHING
    fec = asifi = maifie = ecost = 0.0
    for index in range(np.uint32(count)):
        block = blocks[index]
        quick, restored, moved, waiting = groups_of(
            automation.weights, kin, blocks, index, CUSTOMERS
        )
        fates = fast.block_fates(sections, genes, block)
        faults, restored_h, moved_h, waiting_h, events = fast.block_effects(sections, block, fates)
        brief = faults if automation.is_momentary else 0.0
        fec += faults * sections[block.opener].customers - brief * quick[CUSTOMERS]
        asifi += faults * sections[block.opener].kva - brief * quick[KVA]
        maifie += events + brief * quick[CUSTOMERS]
        hours = _plus(hours, (faults - brief) * automation.remote_h, quick)
        hours = _plus(_plus(_plus(hours, restored_h, restored), moved_h, moved), waiting_h, waiting)

        tripped, blinked = blink_costs[block.interrupter], blink_costs[max(block.saver, 0)]
        ecost += fast.momentary_events(block, fates, tripped, blink_costs[block.opener], blinked)
        for part in automation.priced_threes:
            ecost += _sustained_cost(
                sections, automation, kin, (genes, blocks, index), faults, part
            )

    dec, asidi, cenf = hours
    # Differences of subtree sums can leave a trace below zero.
    sums[indices.DEC] += max(dec, 0.0)
    sums[indices.FEC] += max(fec, 0.0)
    sums[indices.ASIDI] += max(asidi, 0.0)
    sums[indices.ASIFI] += max(asifi, 0.0)
    sums[indices.ENF] += max(asidi, 0.0) * sections[0].total_kva
    sums[indices.CENF] += max(cenf, 0.0)
    sums[indices.MAIFIE] += max(maifie, 0.0)
    sums[indices.ECOST] += max(ecost, 0.0)


@compiled
def sum_rows(
    sections: Records,
    automation: Automation,
    kin: Records,
    population: np.ndarray,
    blocks: Records,
    sums: np.ndarray,
) -> None:
    """Add to `sums[row, feeder]` for each row of genes. With one column, all feeders share it."""
    for row in range(len(population)):
        root, feeder = 0, 0
        while root < len(sections):
            count = fast.link_blocks(sections, population[row], root, blocks)
            own = sums[row, min(feeder, sums.shape[1] - 1)]
            add_sums(sections, automation, kin, population[row], blocks, count, own)
            root, feeder = as_int(sections[root].end), feeder + 1
