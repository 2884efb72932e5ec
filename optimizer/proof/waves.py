"""One pass of either recurrence, on every core.

A zone needs only the zones below it. So those whose openers are equally deep form a *wave*, which
threads solve side by side, each in a *lane* of its own. The deepest wave goes first. No list
depends on the lane that made it, and work is reported by the wave, so threads change no result.
"""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from evaluator.kernel.compiled import thread_count
from evaluator.kernel.fast import Records
from evaluator.model.devices import Genes
from evaluator.model.feeder import Floats, Integers
from optimizer.proof.records import OPENED, SPAN, Pass
from optimizer.proof.sharing import LABELS, TRACES, ZONES, zeros_apart
from optimizer.proof.traces import TraceRoom
from optimizer.proof.zoning import Zoning

WORK_PER_S = 300_000_000  # roughly. Work is counted, not timed, so that a proof can be repeated
WORK_AT_ONCE = WORK_PER_S // 50
SECTION_WORK = 100
MAX_LANES = 16  # a wave seldom has more large zones
LEAST_SHARED_VISITS = 3_000  # waking a thread takes as long as a smaller wave does
MAX_WAVE_ZONES = 512  # each must find room for its longest lists
BATCH_ZONES = 20_000  # of feeders that are solved together, and so are in memory together


class Wave(NamedTuple):
    zones: Integers
    is_shared: bool  # or else one lane takes them in order, and they may be of several depths


def waves_of(tree: Any, batch: slice) -> Iterator[Wave]:
    """The zones of some whole feeders, each after all those below it."""
    zones = np.arange(batch.stop - 1, batch.start - 1, -1)
    openers = tree.zones["section"][zones]
    depths = tree.places["depth"][openers]
    visits = np.bincount(depths, tree.sections["end"][openers] - openers)
    counts = np.bincount(depths)
    is_shared = (visits >= LEAST_SHARED_VISITS) & (counts > 1)
    is_shared[1] = False  # the breakers of one feeder compete for its layout
    zones = zones[np.argsort(-depths, kind="stable")]
    start = stop = 0
    for depth in range(len(counts) - 1, 0, -1):
        stop += counts[depth]
        if depth == 1 or is_shared[depth] or is_shared[depth - 1]:
            for first in range(start, stop, MAX_WAVE_ZONES):
                yield Wave(zones[first : min(first + MAX_WAVE_ZONES, stop)], is_shared[depth])
            start = stop


def _batches(tree: Any, roots: Integers) -> Iterator[slice]:
    """Runs of zones, each of whole feeders."""
    start = 0
    for stop in [*tree.places["first_zone"][roots[1:]].tolist(), len(tree.zones)]:
        if stop - start >= BATCH_ZONES or start < stop == len(tree.zones):
            yield slice(start, stop)
            start = stop


class Lanes:
    """The room and the threads in which a recurrence runs.

    Args:
        zoning: Of the study.
        solve_zones: The recurrence.
        new_lane: Makes one thread's lists and scratch.
        closed_list: Room for the most labels that a zone stores at one end of its range.
        threads: As the study's key.

    Attributes:
        latest: The latest wave. Until the next pass it has the closed lists of its whole batch.
    """

    def __init__(
        self,
        zoning: Zoning,
        solve_zones: Callable[..., bool],
        new_lane: Callable[[TraceRoom], tuple[Any, Any]],
        closed_list: Records,
        threads: int | None,
    ) -> None:
        self._roots, self._solve_zones = zoning.feeder.roots, solve_zones
        self._taken = zeros_apart(3, np.int64)
        count, (kept, passing) = min(thread_count(threads), MAX_LANES), zoning.trace_room
        traces = np.empty((kept + count * passing, 2), np.int32)
        self._lanes = [
            new_lane(TraceRoom(traces, self._taken, kept, start, start + passing))
            for start in range(kept, len(traces), passing)
        ]
        self._closed, self._labels_a_zone = closed_list, 2 * len(closed_list)
        self._helpers = ThreadPoolExecutor(max(1, count - 1))  # it starts threads only at need
        nowhere, no_spans = np.empty(0, np.int64), np.zeros((0, 2 * OPENED), SPAN)
        self.latest = Pass(nowhere, 0, closed_list, no_spans, np.empty(0), np.empty(0, np.int8))

    def solve(self, tree: Any) -> Generator[int, None, tuple[Floats, Genes]]:
        """Each feeder's least cost, and a gene for each site. Yields the work done as it goes."""
        costs, genes = np.full(len(tree.places), np.inf), np.zeros(len(tree.prices), np.int8)
        for _, scratch in self._lanes:
            scratch.counters["unvisited"] = scratch.counters["end"] = 0  # a pass may be given up
        yield SECTION_WORK * len(genes)
        work = 0
        for batch in _batches(tree, self._roots):
            spans = np.zeros((batch.stop - batch.start, 2 * OPENED), SPAN)
            self._taken[LABELS], self._taken[TRACES] = 0, 1
            for wave in waves_of(tree, batch):
                self._make_room(len(wave.zones))
                self._taken[ZONES] = 0
                self.latest = Pass(wave.zones, batch.start, self._closed, spans, costs, genes)
                lanes = self._lanes[: len(wave.zones) if wave.is_shared else 1]
                while True:
                    is_done = self._work_on(tree, self.latest, lanes)
                    work += sum(int(scratch.counters["work"][0]) for _, scratch in lanes)
                    if is_done:
                        break
                    # How far the lanes have come is chance, so that must not steer the proof.
                    yield 0 if wave.is_shared else work
                    work *= wave.is_shared
                if work >= WORK_AT_ONCE:
                    yield work
                    work = 0
        yield work
        return costs[self._roots], genes

    def compile(self, tree: Any) -> None:
        """Before any pass."""
        self._work_on(tree, self.latest, self._lanes[:1])

    def _make_room(self, zones: int) -> None:
        used = self._taken[LABELS]
        if (needed := used + zones * self._labels_a_zone) > len(self._closed):
            before, self._closed = self._closed, np.empty(needed + used, self._closed.dtype)
            self._closed[:used] = before[:used]

    def _work_on(self, tree: Any, task: Pass, lanes: list[tuple[Any, Any]]) -> bool:
        """Give each lane one piece of work. True once the wave is solved."""

        def work_in(lane: tuple[Any, Any]) -> bool:
            return self._solve_zones(tree, *lane, task, WORK_AT_ONCE)

        others = [(lane, self._helpers.submit(work_in, lane)) for lane in lanes[1:]]
        are_done = [work_in(lanes[0])]
        # On a busy machine a helper may not have begun, and waiting for it would be slower.
        are_done += [work_in(lane) if call.cancel() else call.result() for lane, call in others]
        return all(are_done)
