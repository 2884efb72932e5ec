"""The compiled block/zone kernel. `plain.py` is its twin.

A block is a device with the sections it heads. All faults in a block have the same effect, but for
recloser reach, so the kernel visits devices rather than sections: a block's faults are the subtree
sum at its head, less the subtree sums at the devices right below it.
"""

from typing import Any

import numpy as np

from evaluator.kernel import vectors
from evaluator.kernel.compiled import as_int, compiled, inlined, internal
from evaluator.kernel.scanning import GENES_AT_ONCE, device_bits, lowest_bit
from evaluator.model import devices
from evaluator.model.indices import ASIDI, ASIFI, CENF, DEC, ENF, FEC, INDEX_COUNT, MAIFIE

Records = Any  # a structured array, whose fields compiled code reads as attributes
# Of a block's faults a year: the permanent and the temporary ones that the saver misses; then the
# temporary ones that nothing clears, plain and weighted by the three times.
Fates = tuple[float, float, float, float, float, float]
BREAKER = int(devices.Device.RECLOSER)
NEVER = 2**31 - 1
ROWS_AT_ONCE = 128  # layouts that take a feeder in turn, while it is in the processor's cache

# Faults a year, then the same weighted by each of the three times (see `packing.py`).
FAULT_FIELDS = [
    f"{kind}{time}"
    for kind in ("permanent", "temporary")
    for time in ("", "_restore_h", "_repair_h", "_stage_h")
]
LOAD_FIELDS = ["customers", "kva", "cost"]
MOVED_FIELDS = [f"moved_{name}" for name in LOAD_FIELDS]

SECTION = np.dtype(
    [("end", "u4"), ("loop_top", "i4")]
    # Summed over the section and all below it. Customers and kVA are shares of the whole file.
    + [(name, "f8") for name in (*LOAD_FIELDS, *FAULT_FIELDS)]
    + [(name, "f8") for name in ("pickup_a", "weakest_fault_a", "total_kva")]
    # Of the section alone.
    + [(name, "f8") for name in ("fault_a", "own_permanent", "own_temporary")]
    + [(name, "f8") for name in ("restore_h", "repair_h", "stage_h")],
    align=True,
)

BLOCK = np.dtype(
    # `parent` is a block; `head`, `opener`, `interrupter` and `saver` are sections.
    [(name, "u4") for name in ("head", "end", "parent", "gene", "opener", "interrupter")]
    + [("interrupter_gene", "u4"), ("saver", "i4"), ("moves_load", "i8")]
    + [(name, "f8") for name in (*MOVED_FIELDS, *FAULT_FIELDS)],
    align=True,
)

_faults_of, _set_faults = vectors.reader(FAULT_FIELDS), vectors.writer(FAULT_FIELDS)
_load_of, _moved_load_of = vectors.reader(LOAD_FIELDS), vectors.reader(MOVED_FIELDS)


@inlined
def _find_heads(genes: np.ndarray, root: int, end: int, blocks: Records) -> int:
    blocks[0].head = root
    count, first = np.uint64(1), np.uint64(root + 1)
    while first + GENES_AT_ONCE <= np.uint64(end):
        devices_left = device_bits(genes, first)
        while devices_left:
            blocks[count].head = first + lowest_bit(devices_left)
            count += np.uint64(1)
            devices_left &= devices_left - np.uint64(1)  # clears that bit
        first += GENES_AT_ONCE
    for section in range(first, np.uint64(end)):
        # Always written and seldom kept: a branch here would be mispredicted at every device.
        blocks[count].head = section
        count += np.uint64(genes[section] != 0)
    return as_int(count)


@inlined
def _open_block(block: Records, head: Records, gene: int) -> None:
    block.end, block.gene, block.moves_load = head.end, gene, 0
    block.moved_customers = block.moved_kva = block.moved_cost = 0.0
    _set_faults(block, _faults_of(head))


@inlined
def _offer_transfer(sections: Records, blocks: Records, device: Records, parent: Any) -> None:
    """Credit a device's load to each block above for which it is the topmost transferable one."""
    covered_below = NEVER
    while True:
        faulted = blocks[parent]
        if faulted.head <= device.loop_top:
            return
        if faulted.head <= covered_below:
            faulted.moves_load = 1
            faulted.moved_customers += device.customers
            faulted.moved_kva += device.kva
            faulted.moved_cost += device.cost
        if devices.TRANSFERS[faulted.gene]:
            covered_below = min(covered_below, sections[faulted.head].loop_top)
        if parent == 0 or covered_below <= device.loop_top:
            return
        parent = faulted.parent


@internal
def link_blocks(sections: Records, genes: np.ndarray, root: int, blocks: Records) -> int:
    """Fill `blocks` for the feeder that starts at `root`, in preorder. Returns their number."""
    count = _find_heads(genes, root, sections[root].end, blocks)
    first = blocks[0]
    saves = devices.SAVES_FUSES[genes[root]]
    _open_block(first, sections[root], genes[root] if saves else BREAKER)
    first.parent, first.opener, first.interrupter = 0, root, root
    first.interrupter_gene, first.saver = first.gene, root if saves else -1

    for index in range(1, count):
        block = blocks[np.uint32(index)]
        section = block.head
        head, gene = sections[section], np.uint32(genes[section])
        parent = np.uint32(index - 1)
        while blocks[parent].end <= section:
            parent = blocks[parent].parent
        above = blocks[parent]
        _open_block(block, head, gene)  # type: ignore[arg-type]
        _set_faults(above, _faults_of(above) - _faults_of(head))
        interrupts = devices.INTERRUPTS[gene]
        opens = interrupts | (
            devices.COUNTS_TRIPS[gene] & devices.IS_RECLOSER[above.interrupter_gene]
        )
        block.parent = parent
        block.opener = section if opens else above.opener
        block.interrupter = section if interrupts else above.interrupter
        block.interrupter_gene = gene if interrupts else above.interrupter_gene
        block.saver = np.int32(section) if devices.SAVES_FUSES[gene] else above.saver
        if devices.TRANSFERS[gene] & (head.loop_top < section):
            _offer_transfer(sections, blocks, head, parent)
    return count


@inlined
def _faults_beyond_reach(
    sections: Records, genes: np.ndarray, block: Records, saver_a: float, clearer_a: float
) -> Fates:
    """Walk a block that some recloser does not wholly reach."""
    unsaved_permanent = unsaved_temporary = lasting = restore_h = repair_h = stage_h = 0.0
    section = as_int(block.head)
    while section < block.end:
        here = sections[section]
        if section != block.head and genes[section] != 0:
            section = as_int(here.end)
            continue
        if here.fault_a < saver_a:
            unsaved_permanent += here.own_permanent
            unsaved_temporary += here.own_temporary
            if here.fault_a < clearer_a:
                lasting += here.own_temporary
                restore_h += here.own_temporary * here.restore_h
                repair_h += here.own_temporary * here.repair_h
                stage_h += here.own_temporary * here.stage_h
        section += 1
    return unsaved_permanent, unsaved_temporary, lasting, restore_h, repair_h, stage_h


@inlined
def clearing_currents(sections: Records, block: Records) -> tuple[float, float]:
    """The least fault current at which the saver, and the interrupter, clear a temporary fault."""
    saver_a = sections[block.saver].pickup_a if block.saver >= 0 else np.inf
    interrupter = sections[block.interrupter]
    clearer_a = interrupter.pickup_a if devices.IS_RECLOSER[block.interrupter_gene] else 0.0
    return saver_a, clearer_a if devices.RECLOSES[block.interrupter_gene] else np.inf


@inlined
def _may_reclose(block: Records) -> bool:
    """Whether any device recloses for a block's faults. Under most fuses none does."""
    return block.saver >= 0 or devices.RECLOSES[block.interrupter_gene]


@inlined
def block_fates(sections: Records, genes: np.ndarray, block: Records) -> Fates:
    if not _may_reclose(block):  # every temporary fault lasts
        return (
            block.permanent,
            block.temporary,
            block.temporary,
            block.temporary_restore_h,
            block.temporary_repair_h,
            block.temporary_stage_h,
        )
    saver_a, clearer_a = clearing_currents(sections, block)
    weakest_a = sections[block.head].weakest_fault_a
    if saver_a <= weakest_a:  # the saver sees every fault
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if block.saver < 0 and clearer_a <= weakest_a:  # the interrupter sees every fault
        return block.permanent, block.temporary, 0.0, 0.0, 0.0, 0.0
    return _faults_beyond_reach(sections, genes, block, saver_a, clearer_a)


@inlined
def momentary_events(
    block: Records, fates: Fates, interrupted: float, opened: float, blinked: float
) -> float:
    """Those that reclosing causes, weighted by what the interrupter, opener and saver feed."""
    unsaved_permanent, unsaved_temporary, lasting = fates[:3]
    momentary = (unsaved_temporary - lasting) * interrupted
    momentary += (unsaved_permanent + lasting) * (interrupted - opened)
    if block.saver >= 0:
        momentary += (block.temporary - unsaved_temporary) * blinked
        momentary += (block.permanent - unsaved_permanent) * (blinked - opened)
    return momentary


@inlined
def block_effects(
    sections: Records, block: Records, fates: Fates
) -> tuple[float, float, float, float, float]:
    """What a year of faults in one block does, with no remote stage.

    Returns the sustained interruptions; the hours out for a restored, a transferred and an
    interrupted customer; and the block's part of MAIFIE.
    """
    momentary = 0.0
    if _may_reclose(block):
        interrupter, opener = sections[block.interrupter], sections[block.opener]
        blinked = sections[max(block.saver, 0)].customers
        momentary = momentary_events(block, fates, interrupter.customers, opener.customers, blinked)

    lasting, restore_h, repair_h, stage_h = fates[2:]
    restore_h += block.permanent_restore_h
    stage_h += block.permanent_stage_h
    restores = 1.0 if block.opener != block.head else 0.0
    repair_h += block.permanent_repair_h + (restores + block.moves_load) * stage_h
    return block.permanent + lasting, restore_h, restore_h + restores * stage_h, repair_h, momentary


@internal
def add_indices(
    sections: Records, genes: np.ndarray, blocks: Records, count: int, indices: np.ndarray
) -> None:
    """Add one feeder's part of each index to `indices`, from its linked blocks."""
    hours = interruptions = 0.0 * _load_of(sections[0])  # weighted by each of `LOAD_FIELDS`
    maifie = 0.0
    for index in range(count):
        block = blocks[np.uint32(index)]
        fates = block_fates(sections, genes, block)
        faults, restored_h, moved_h, waiting_h, momentary = block_effects(sections, block, fates)
        opened, headed = _load_of(sections[block.opener]), _load_of(sections[block.head])
        own_hours = restored_h * opened + (waiting_h - restored_h) * headed
        if block.moves_load:
            own_hours = own_hours - (waiting_h - moved_h) * _moved_load_of(block)
        hours, interruptions = hours + own_hours, interruptions + faults * opened
        maifie += momentary
    dec, asidi, cenf, fec, asifi = hours[0], hours[1], hours[2], interruptions[0], interruptions[1]
    # Differences of subtree sums can leave a trace below zero.
    indices[DEC] += max(dec, 0.0)
    indices[FEC] += max(fec, 0.0)
    indices[ASIDI] += max(asidi, 0.0)
    indices[ASIFI] += max(asifi, 0.0)
    indices[ENF] += max(asidi, 0.0) * sections[0].total_kva
    indices[CENF] += max(cenf, 0.0)
    indices[MAIFIE] += max(maifie, 0.0)


@compiled
def evaluate_rows(
    sections: Records, population: np.ndarray, blocks: Records, indices: np.ndarray
) -> bool:
    """Write the seven indices of each layout. False if a gene is no device."""
    for first in range(0, len(population), ROWS_AT_ONCE):
        rows = range(first, min(first + ROWS_AT_ONCE, len(population)))
        for row in rows:
            genes, highest = population[row], np.uint8(0)
            for section in range(len(genes)):
                highest = max(highest, np.uint8(genes[section]))
            if highest >= len(devices.INTERRUPTS):
                return False
            for index in range(INDEX_COUNT):
                indices[row, index] = 0.0
        root = 0
        while root < len(sections):
            for row in rows:
                count = link_blocks(sections, population[row], root, blocks)
                add_indices(sections, population[row], blocks, count, indices[row])
            root = as_int(sections[root].end)
    return True


@compiled
def describe_blocks(
    sections: Records, genes: np.ndarray, root: int, blocks: Records, effects: np.ndarray
) -> int:
    """Link one feeder's blocks, and write each one's `block_effects` as a row of `effects`."""
    count = link_blocks(sections, genes, root, blocks)
    for index in range(count):
        fates = block_fates(sections, genes, blocks[index])
        for column, value in enumerate(block_effects(sections, blocks[index], fates)):
            effects[index, column] = value
    return count
