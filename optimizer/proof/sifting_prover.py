"""Bound a front by sifting the lines of its leaves, and split a leaf only where that fails.

`leaves.py` says what sifting is.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from evaluator.kernel.compiled import thread_count
from evaluator.model.devices import STOCK_OF_GENE, Genes
from evaluator.model.feeder import Floats
from optimizer.proof.crew import Crew
from optimizer.proof.front_prover import LEVEL_ROW, FrontProver, as_limits
from optimizer.proof.leaves import Leaf, Line
from optimizer.proof.linear import Row, count_unit
from optimizer.proof.pricing import ROUND_WORK
from optimizer.proof.relaxation import Relaxation
from optimizer.proof.sieve.lines import Sifted, merged, prepare_sifting
from optimizer.proof.sieve.records import MOST_COUNTED
from optimizer.proof.sieve.running import Counted, Sifter
from optimizer.proof.sketches import OPENS
from optimizer.proof.splitter import EVALUATION_WORK, LEAST_GAP, OBJECTIVE_ROW
from optimizer.proof.waves import WORK_PER_S
from optimizer.search.operators import Operators
from optimizer.study.rules import Mask

RUNS_AT_ONCE = 2  # each has a room of its own. It is the same on any number of threads
PRICED_WITHIN = 0.3  # of a line's distance from the front: what better prices may still give
LINE_COLUMNS, LEAF_COLUMNS = 12, 300  # kept from each line, for the prices of the next
SLIGHT_SHARE = 0.02  # of the gap: a line that rises less is no better, and a run has this to spare
DEEPER = 1.2  # a run also serves the points that need up to so many times its depth
# One run may take this much work, and this share of the proof's. So may all that miss their aim.
RUN_WORK, RUN_SHARE = 4 * WORK_PER_S, 0.05
WASTED_WORK, WASTED_SHARE = 8 * WORK_PER_S, 0.25
LEAST_WORK = WORK_PER_S  # that is worth a run
# Once a run is given up, the halves of its leaf try only so much of its depth. Each further split
# multiplies that, as a smaller leaf can be sifted deeper.
RETRY_SHARE, SPLIT_GAIN = 0.8, 1.5
READ_LAYOUTS, POLISHED_LAYOUTS = 400, 16  # after a run
REPAIR_WORK = ROUND_WORK // 5
POLISHED_GAIN = 0.7  # of the goal: a step so far under the front may keep a point from it


@dataclass(frozen=True, eq=False)
class _Run:
    """One that is under way. It is to bring the point at `limit` within `gap`."""

    sifter: Sifter
    leaf: Leaf
    line: Line
    depth: float
    limit: float
    gap: float
    work_before: int  # that of its pass

    def serves(self, leaf: Leaf) -> bool:
        """Its own leaf may have been split meanwhile."""
        return leaf.counts[: len(self.leaf.counts)] == self.leaf.counts and self.line in leaf.lines


class SiftingProver(FrontProver):
    """For a study that `can_be_sifted`."""

    def __init__(self, operators: Operators, start: Genes, most_layouts: int) -> None:
        super().__init__(operators, start, most_layouts)
        assert isinstance(self.pricing.relaxation, Relaxation)
        self._idle = [Sifter(self.pricing.relaxation) for _ in range(RUNS_AT_ONCE)]
        self._crew = Crew[_Run](thread_count(operators.study.settings.search.threads) > 1)
        self._wasted_work = 0

    def advance(self, goes_on: Callable[[], bool]) -> None:
        self._crew.resume()
        try:
            super().advance(goes_on)
        finally:
            self._crew.pause()

    def _narrow_at(self, levels: Floats) -> Generator[int, None, bool]:
        """Then take in the runs that have ended. With nothing else to do, wait for one."""
        has_worked = yield from self._crew.count(super()._narrow_at(levels))
        waits = not has_worked or self._is_fully_busy()
        while ended := (yield from self._crew.first_to_end(waits)):
            yield from self._crew.count(self._take_in(*ended))
            has_worked, waits = True, False
        return has_worked

    def _is_fully_busy(self) -> bool:
        return not self._idle

    def _lowers_to_raise(self, leaf: Leaf, limits: Floats) -> Floats:
        """The levels that a run under way may raise are left until it ends."""
        lowers = super()._lowers_to_raise(leaf, limits)
        for run in self._crew.names:
            if run.serves(leaf):
                highest = leaf.heights(limits).max(axis=0)
                lowers[run.line.heights(limits) + run.depth > highest] = np.inf
        return lowers

    def _work_on(self, leaf: Leaf, levels: Floats, point: int) -> Generator[int, None, list[Leaf]]:
        """The first of these that helps: a higher line, a deeper sifting, or a split."""
        allowed = self.branching.allowed(leaf.counts)
        hopeless_depth = SPLIT_GAIN * leaf.hopeless_depth
        if allowed is not None and self._most_work() >= LEAST_WORK:
            self._aim_at(leaf, float(levels[point]))
            rows = self._rows | dict(self.branching.rows(leaf.counts, allowed))
            if (yield from self._raise_line(leaf, float(levels[point]), allowed, rows)):
                return [leaf]
            line = self._highest(leaf)
            if line.depth < self._depth_over(line.heights(self._limit)) < leaf.hopeless_depth:
                depth = self._depth_to_sift(leaf, line, levels)
                hopeless_depth = RETRY_SHARE * leaf.given_up.get(line, math.inf)
                if depth < hopeless_depth:
                    yield from self._start_run(leaf, line, depth, allowed, rows)
                    return [leaf]
        successors = yield from super()._work_on(leaf, levels, point)
        for successor in successors:
            if successor is leaf or successor.counts != leaf.counts:  # not for other levels
                successor.hopeless_depth = hopeless_depth
        return successors

    def _most_work(self) -> float:
        unwasted = WASTED_WORK + WASTED_SHARE * self.work - self._wasted_work
        return min(RUN_WORK + RUN_SHARE * self.work, unwasted)

    def _depth_over(self, height: float) -> float:
        """The depth that would bring the point in hand within its gap."""
        return self.value * (1 - self.gap) - height

    def _depth_to_sift(self, leaf: Leaf, line: Line, levels: Floats) -> float:
        """For the point in hand, and those that need only a little more to reach the goal."""
        limits, goals = as_limits(levels), self._values_at(levels) * (1 - self.goal_gap)
        needs = (goals - line.heights(limits))[leaf.lower_at(limits) < goals]
        own = self._depth_over(line.heights(self._limit))
        return needs[needs < DEEPER * own].max(initial=own) + SLIGHT_SHARE * self.gap * self.value

    def _raise_line(
        self, leaf: Leaf, level: float, allowed: Mask, rows: dict[object, Row]
    ) -> Generator[int, None, bool]:
        """A run's work grows steeply with its depth, so seek a higher line. True if found."""
        node, lower = self._node_of(leaf, level), self._highest(leaf).heights(self._limit)

        def is_enough(reach: float) -> bool:
            within = max(LEAST_GAP, PRICED_WITHIN * (self.value / self._unit - node.lower))
            is_hopeless = self._depth_over(reach * self._unit) >= leaf.hopeless_depth
            return self._is_beaten(node.lower) or reach - node.lower < within or is_hopeless

        priced = yield from self.pricing.price(
            node, allowed, rows, is_enough, self._needs_no_sketch
        )
        if priced:
            latest = dict.fromkeys([*priced.best_columns(LINE_COLUMNS), *leaf.columns])
            leaf.columns = list(latest)[:LEAF_COLUMNS]
        rise = self._highest(leaf).heights(self._limit) - lower
        return bool(rise > SLIGHT_SHARE * self.gap * self.value)

    def _start_run(
        self, leaf: Leaf, line: Line, depth: float, allowed: Mask, rows: dict[object, Row]
    ) -> Iterator[int]:
        prices = {name: line.prices.get(name, 0.0) * self._unit for name in rows}
        limits = [(prices[n], rows[n]) for n in rows if n not in (OBJECTIVE_ROW, LEVEL_ROW)]
        counted, work_before, sifter = list(self._counted(prices)), self.work, self._idle.pop()
        yield 2 * ROUND_WORK
        sifting = yield from prepare_sifting(
            sifter, self.linear, allowed, line, depth, limits, counted, self._most_work()
        )
        run = _Run(sifter, leaf, line, depth, self._limit, self.gap, self.work - work_before)
        self._crew.start(run, sifting)

    def _take_in(self, run: _Run, sifted: Sifted | None, work: int) -> Generator[int, None, None]:
        """What a run has found; None if it was given up."""
        served, work_before = list(filter(run.serves, self.leaves)), self.work
        if sifted is None:
            run.leaf.given_up[run.line] = run.depth
        else:
            steps = merged(sifted.steps)
            for leaf in served:
                leaf.deepen(run.line, run.depth, steps)
            yield from self._fill_front(run.sifter, *sifted)
        self._idle.append(run.sifter)
        aim, self.gap = np.array([run.limit]), run.gap
        lower = min((leaf.lower_at(aim)[0] for leaf in served), default=0.0)
        if not self._is_near(lower, self._values_at(aim)[0]):
            self._wasted_work += run.work_before + work + self.work - work_before

    def _counted(self, prices: dict[object, float]) -> Iterator[Counted]:
        """The stocks of openers that some known layout uses up.

        Switches are many and each is worth little, so a price does nearly as well for them.
        """
        for count in self._root.counts:
            most_used = (STOCK_OF_GENE[self.layouts] == count.kind).sum(axis=1).max()
            is_scarce = count in prices and count.most <= min(most_used, MOST_COUNTED)
            if is_scarce and count.kind in STOCK_OF_GENE[OPENS]:
                yield Counted(count.kind, count.most, prices[count] / count_unit(count.most))

    def _gains(self, steps: Floats) -> Floats:
        """How far each is under the front, as a share of it."""
        known = self._values_at(as_limits(steps[:, 1]))
        return 1 - steps[:, 0] / np.maximum(known, LEAST_GAP * self._unit)

    def _fill_front(self, sifter: Sifter, steps: Floats, traces: np.ndarray) -> Iterator[int]:
        """Take the layouts of the steps that are furthest under the front."""
        gains = self._gains(steps)
        rows = np.argsort(-gains, kind="stable")[: min(READ_LAYOUTS, (gains > LEAST_GAP).sum())]
        if len(rows) == 0:
            return
        steps, layouts = steps[rows], sifter.layouts(traces[rows])
        self.offer_all(np.array([self.operators.repaired(genes) for genes in layouts]))
        yield REPAIR_WORK * len(layouts)
        # A step may have had too few switches or too many, as they were only priced.
        is_untried = np.ones(len(steps), bool)
        for _ in range(POLISHED_LAYOUTS):
            gains = self._gains(steps) * is_untried
            if gains[row := gains.argmax()] < POLISHED_GAIN * self.goal_gap:
                return
            is_untried[row], limits = False, {self._objectives[1]: float(as_limits(steps[row, 1]))}
            goal = self.operators.goal({self.metric: 1.0}, limits)
            child = self.operators.polish(layouts[row], goal, self._scores[:, self._objectives])
            self.offer_all(np.vstack([child.genes, child.harvest]))
            yield child.evaluations * EVALUATION_WORK
