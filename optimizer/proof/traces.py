"""How a label remembers its devices.

A trace is 0 for nothing, below 0 for one device, or the row of a pair of traces. The pairs made
while a zone is solved are overwritten by the next, so those that its best labels need are kept.
Out of room, a layout loses devices. Its cost, and so the bound, stays right.
"""

from typing import Any, NamedTuple

import numpy as np

from evaluator.kernel.compiled import inlined, internal
from evaluator.model.devices import GENE_COUNT
from optimizer.proof.sharing import TRACES, take

Scratch = Any  # either recurrence's: it has `traces`, `taken` and `counters`


class TraceRoom(NamedTuple):
    """All lanes keep pairs in the rows before `kept_stop`. Each has its own for passing ones."""

    traces: np.ndarray
    taken: np.ndarray  # see `sharing.py`
    kept_stop: int
    first_passing: int
    passing_stop: int


@inlined
def device_trace(section: int, gene: int) -> int:
    return -1 - section * GENE_COUNT - gene


@inlined
def joined(scratch: Scratch, trace: int, other: int) -> int:
    """One trace for the devices of both."""
    counters = scratch.counters[0]
    if trace == 0 or other == 0 or counters.passing == counters.passing_stop:
        return trace or other
    scratch.traces[counters.passing, 0], scratch.traces[counters.passing, 1] = trace, other
    counters.passing += 1
    return counters.passing - 1


@internal
def kept(scratch: Scratch, trace: int, pending: np.ndarray) -> int:
    """The same devices, in pairs that outlast this zone."""
    counters, chain = scratch.counters[0], 0
    pending[0], count = trace, 1
    while count:
        count -= 1
        part = pending[count]
        if part >= counters.kept_stop:
            pending[count], pending[count + 1] = scratch.traces[part, 0], scratch.traces[part, 1]
            count += 2
        elif chain == 0:
            chain = part
        else:
            row = take(scratch.taken, TRACES, 1)
            if row < counters.kept_stop:
                scratch.traces[row, 0], scratch.traces[row, 1] = chain, part
                chain = row
    return chain


@internal
def write_devices(scratch: Scratch, trace: int, pending: np.ndarray, genes: np.ndarray) -> None:
    """Set the genes that a trace stands for. `pending` is room for a stack."""
    pending[0], count = trace, 1
    while count:
        count -= 1
        part = pending[count]
        if part < 0:
            genes[(-1 - part) // GENE_COUNT] = (-1 - part) % GENE_COUNT
        elif part > 0:
            pending[count], pending[count + 1] = scratch.traces[part, 0], scratch.traces[part, 1]
            count += 2
