"""One feeder's layout in detail, compiled: what each block suffers, and what each fault costs.

`blocks.py` and `plain.py` are the twins.
"""

from typing import NamedTuple

import numpy as np

from evaluator.kernel import automated_packing as packing, fast
from evaluator.kernel.automated import (
    BY_CREW,
    REMOTELY,
    REPAIRED,
    RESTORED,
    WEIGHT_COUNT,
    Automation,
    groups_of,
    link_kin,
)
from evaluator.kernel.bundles import bundle
from evaluator.kernel.compiled import as_int, compiled, inlined, internal
from evaluator.kernel.fast import Records
from evaluator.kernel.packing import new_blocks
from evaluator.model.devices import Genes
from evaluator.model.feeder import ROUNDING, Floats
from evaluator.model.indices import SUM_COUNT
from evaluator.model.layout import Genome

# The columns of a feeder's detail. A *harm* is what one more fault a year there adds to a metric.
FIC, DIC, PERMANENT_HARM, TEMPORARY_HARM = range(4)
LEAST_EXCESS = 2.0**-12  # an excess is a multiple of this, so that sums of them are exact


@bundle
class UnitCosts(NamedTuple):
    """What one interruption adds to the metric, for a unit of each of the kernel's weights."""

    sustained: np.ndarray  # by the faulted section, and the length
    remote: np.ndarray
    momentary: np.ndarray  # by section instead, for all below it
    groups: np.ndarray  # room for the weights of a block's four groups


@inlined
def _spare(kin: Records, way: int, where: tuple, count: float, hours: float) -> None:
    """Take from the topmost transferable blocks below one. `where` is as in `automated.py`."""
    below, head, faulted = where
    mover = kin[below + 1].next_mover[way]
    while mover < kin[below].after:
        own = kin[mover]
        moves = own.top[way] < head and not mover <= faulted < own.after
        if moves:
            own.fic, own.dic_h = own.fic - count, own.dic_h - hours
        mover = kin[own.after if moves else np.uint32(mover + 1)].next_mover[way]


@inlined
def sum_outages(
    sections: Records, automation: Automation, kin: Records, at: tuple, count: int
) -> None:
    """Write each block's `fic` and `dic_h`, once `kin` is linked and `moves_load` is set.

    `at` is the genes and the blocks. An effect is entered at the top of the subtree that feels it.
    """
    genes, blocks = at
    for index in range(count):
        kin[index].fic = kin[index].dic_h = 0.0
    for index in range(count):
        block, remote_block = blocks[index], as_int(kin[index].remote_head)
        fates = fast.block_fates(sections, genes, block)
        faults, restored_h, moved_h, waiting_h, _ = fast.block_effects(sections, block, fates)
        quick = 0.0 if automation.is_momentary else faults
        quick_h, remote_head = quick * automation.remote_h, as_int(blocks[remote_block].head)
        opener = kin[kin[index].opener]
        opener.fic, opener.dic_h = opener.fic + quick, opener.dic_h + quick_h
        kin[remote_block].fic += faults - quick
        kin[remote_block].dic_h += restored_h - quick_h
        kin[index].dic_h += waiting_h - restored_h
        _spare(kin, BY_CREW, (index, as_int(block.head), index), 0.0, waiting_h - moved_h)
        where = (remote_block, remote_head, index)
        _spare(kin, REMOTELY, where, faults - quick, restored_h - quick_h)
        _spare(kin, REMOTELY, (index, remote_head, index), 0.0, moved_h - restored_h)
    for index in range(1, count):
        kin[index].fic += kin[blocks[index].parent].fic
        kin[index].dic_h += kin[blocks[index].parent].dic_h


@inlined
def _write_harms(
    sections: Records, costs: UnitCosts, at: tuple, root: int, detail: np.ndarray
) -> None:
    """For each section of a block, whose groups are in `costs`. `at` is the genes and the block."""
    genes, block = at
    restores, events = as_int(block.opener != block.head), costs.momentary
    lengths = (as_int(RESTORED), RESTORED + restores, REPAIRED + restores + block.moves_load)
    saver_a, clearer_a = fast.clearing_currents(sections, block)
    section = as_int(block.head)
    while section < block.end:
        if section != block.head and genes[section]:
            section = as_int(sections[section].end)
            continue
        is_saved = sections[section].fault_a >= saver_a
        blink = events[block.saver] if is_saved else events[block.interrupter]
        harm = blink - events[block.opener]
        for weight in range(WEIGHT_COUNT):
            harm += costs.remote[weight] * costs.groups[0, weight]
            for group in range(3):
                unit = costs.sustained[section, lengths[group], weight]
                harm += unit * costs.groups[1 + group, weight]
        is_cleared = is_saved or sections[section].fault_a >= clearer_a
        detail[section - root, PERMANENT_HARM] = harm
        detail[section - root, TEMPORARY_HARM] = blink if is_cleared else harm
        section += 1


@internal
def past_caps(
    sections: Records, automation: Automation | None, kin: Records, at: tuple, count: int
) -> float:
    """How far one feeder's sections are past their caps, as a sum of shares. As `sum_outages`."""
    if automation is None:  # numba then compiles none of the rest
        return 0.0
    if len(automation.caps) == 0:
        return 0.0
    sum_outages(sections, automation, kin, at, count)
    (genes, blocks), excess = at, 0.0
    for index in range(count):
        section, most_fic, most_dic_h = as_int(blocks[index].head), np.inf, np.inf
        while section < blocks[index].end:
            if section != blocks[index].head and genes[section]:
                section = as_int(sections[section].end)
                continue
            most_fic = min(most_fic, automation.caps[section, FIC])
            most_dic_h = min(most_dic_h, automation.caps[section, DIC])
            section += 1
        for value, most in ((kin[index].fic, most_fic), (kin[index].dic_h, most_dic_h)):
            if value > most * (1 + ROUNDING):
                excess += np.ceil((1 - most / value) / LEAST_EXCESS) * LEAST_EXCESS
    return excess


@compiled
def _describe(
    sections: Records,
    automation: Automation,
    costs: UnitCosts,
    kin: Records,
    blocks: Records,
    genes: np.ndarray,
    root: int,
    detail: np.ndarray,
) -> None:
    count = fast.link_blocks(sections, genes, root, blocks)
    link_kin(automation, kin, genes, blocks, count)
    for index in range(np.uint32(count)):
        for first in range(0, WEIGHT_COUNT, 3):
            for group, three in enumerate(groups_of(automation.weights, kin, blocks, index, first)):
                for place in range(3):
                    costs.groups[group, first + place] = three[place]
        _write_harms(sections, costs, (genes, blocks[index]), root, detail)
    sum_outages(sections, automation, kin, (genes, blocks), count)
    for index in range(count):  # in preorder, so each overwrites its part of those above
        for section in range(blocks[index].head - root, blocks[index].end - root):
            detail[section, FIC], detail[section, DIC] = kin[index].fic, kin[index].dic_h


class Details:
    """Describes rows of a `genome`, whose packed `sections` are given.

    The harms are to `metric`, one of the kernel's sums.
    """

    def __init__(self, genome: Genome, sections: Records, metric: int) -> None:
        feeder = self.feeder = genome.feeder
        prices = np.eye(SUM_COUNT)[metric]
        automation, blocks = packing.pack_automation(genome, sections), new_blocks(feeder)
        costs = UnitCosts(
            packing.sustained_costs(feeder, prices, packing.outage_lengths_h(sections)),
            packing.remote_costs(feeder, prices),
            automation.weights @ packing.momentary_costs(feeder, prices),
            np.zeros((4, WEIGHT_COUNT)),
        )
        self._packed = (
            packing.without_ties(sections),
            automation,
            costs,
            packing.new_kin(blocks),
            blocks,
        )

    def of_feeder(self, row: Genes, root: int) -> Floats:
        """A row for each section of the feeder that starts at `root`: FIC, DIC and the harms."""
        detail = np.empty((self.feeder.end[root] - root, 4))
        _describe(*self._packed, row, root, detail)
        return detail

    def of_all(self, row: Genes) -> Floats:
        return np.vstack([self.of_feeder(row, root) for root in self.feeder.roots.tolist()])
