"""Bound a whole front: work on the leaf and the level that are furthest below it.

`leaves.py` says what those are. This prover only prices and splits; see also `sifting_prover.py`.
"""

import bisect
import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from evaluator.model.devices import Genes
from evaluator.model.feeder import Floats, Integers
from optimizer.proof.branching import SAVERS, Count
from optimizer.proof.leaves import Leaf, Line
from optimizer.proof.linear import BROKEN_BY, IS_BOUNDED, Row
from optimizer.proof.pricing import ROUND_WORK, Node, Priced
from optimizer.proof.rounding import weightiest
from optimizer.proof.sketches import AMONG_KNOWN_PLACES
from optimizer.proof.splitter import EVALUATION_WORK, LEAST_GAP, Splitter
from optimizer.search.operators import Operators, Task
from optimizer.search.pareto import non_dominated, thinned
from optimizer.study.metrics import BROKEN, DISTANCE, with_rounding
from optimizer.study.rules import Mask

FIRST_GOAL, GOAL_SHARE = 0.0095, 0.25  # for every point's gap; and of each goal, for the next
HOLE_SHARE = 0.05  # of the first objective, between two points: a front may lack one there
HOLE_TRIES = 10  # enough to find it. To prove that there is none can take very many
# A point far from the goal is brought there by steps, so that it gains whenever the time ends.
STEP_FACTOR, LEAST_STEP, WIDEST_STEP = 2.5, 1.3, 0.1
# A point's claim on the work is halved after so many tries, or one hard point would take it all.
PATIENT_TRIES = 6
MARGIN_SHARE = 0.1  # of the gap. A bound nears its blend slowly, so one with less to spare is split
NEAR_LAYOUTS = 12  # on each side of a level, offered to its master
SPLITS_A_REVIEW = 8  # between two choices of the levels to aim at
SPLITS_A_SEARCH = 2  # a point that is not optimal can never be proven so, and must be bettered
LEVEL_ROW = "level"


def as_limits(levels: Floats) -> Floats:
    """Rounding is forgiven twice, as in a `Prover`: in the level, and in a layout's own sums."""
    return with_rounding(with_rounding(levels))


class FrontProver(Splitter):
    """Bounds the first objective at every level, and keeps the best layouts that it meets.

    Args:
        operators: Of a study with two objectives.
        start: A layout within the study's limits.
        most_layouts: How many it keeps.

    Attributes:
        layouts: The front as it knows it, by falling second objective.
        goal_gap: The one that it is now bringing every point within.
    """

    sketching = AMONG_KNOWN_PLACES

    def __init__(self, operators: Operators, start: Genes, most_layouts: int) -> None:
        self._objectives, self._most_layouts = operators.study.objective_columns, most_layouts
        self.layouts = np.empty((0, len(start)), np.int8)
        self._scores = operators.score(self.layouts)
        super().__init__(operators, start)
        self.leaves = [Leaf(self._root.counts, (Line(0, 0, 0, self._root.prices),))]
        self._least_gap, self.goal_gap = self.gap, max(self.gap, FIRST_GOAL)
        self._tried_levels: list[float] = []  # rising
        # Of the leaf in hand: the limit that it is bounded at, and its blend's latest value.
        self._in_hand, self._limit, self._reach = self.leaves[0], math.inf, math.inf
        self.pricing.on_bound = self._add_line

    @property
    def has_bound(self) -> bool:
        return any(len(leaf.lines) > 1 for leaf in self.leaves)

    def lower_at(self, levels: Floats) -> Floats:
        """For each level: no layout with a second objective up to it has a lower first."""
        lowers, limits = np.full(len(levels), np.inf), as_limits(levels)
        for leaf in self.leaves:
            lowers = np.minimum(lowers, leaf.lower_at(limits))
        return self._raised(lowers)

    def layouts_near(self, level: float) -> Genes:
        row = int(self._rows_within(np.array(level)))
        return self.layouts[max(0, row - NEAR_LAYOUTS) : row + NEAR_LAYOUTS]

    def layouts_beating(self, points: Genes) -> Genes:
        """Its best at the level of each of these layouts, where that is better."""
        values, levels = self.operators.score(points)[:, self._objectives].T
        is_beaten = with_rounding(self._values_at(levels)) < values
        return self.layouts[np.unique(self._rows_within(levels[is_beaten]))]

    def offer_all(self, layouts: Genes) -> None:
        scores, (first, second) = self.operators.score(layouts), self._objectives
        is_new = (scores[:, BROKEN] == 0) & (self.operators.excess(scores) == 0)
        is_new &= with_rounding(scores[:, first]) < self._values_at(scores[:, second])
        if not is_new.any():
            return
        super().offer_all(layouts[is_new])
        self.layouts = np.vstack([self.layouts, layouts[is_new]])
        scores = self._scores = np.vstack([self._scores, scores[is_new]])
        self._keep(non_dominated(scores[:, self._objectives], scores[:, DISTANCE]))
        if self.finished and not self.too_deep:  # the new points need their bounds too
            self.finished, self._steps = False, self._branch_and_price()

    def _keep(self, rows: Integers) -> None:
        self.layouts, self._scores = self.layouts[rows], self._scores[rows]

    def _rows_within(self, levels: Floats) -> Integers:
        """The best known layout within each level; one past the last where there is none."""
        return np.searchsorted(-self._scores[:, self._objectives[1]], -with_rounding(levels))

    def _values_at(self, levels: Floats) -> Floats:
        return np.append(self._scores[:, self.metric], np.inf)[self._rows_within(levels)]

    def _branch_and_price(self) -> Iterator[int]:
        while self._has_room(len(self.leaves)):
            self._keep(thinned(self._scores[:, self._objectives], self._most_layouts))
            known = self.layouts
            if (yield from self._narrow_at(self._levels())) or known is not self.layouts:
                continue
            if self.goal_gap <= self._least_gap:
                return
            self.goal_gap, self._tried_levels = max(self._least_gap, GOAL_SHARE * self.goal_gap), []

    def _levels(self) -> Floats:
        """Falling: those of the points and, for the second goal alone, of the holes between."""
        is_second_goal = self.goal_gap == GOAL_SHARE * FIRST_GOAL
        values = self._scores[:, self._objectives]
        first, levels = values[thinned(values, self.operators.study.settings.search.front_size)].T
        is_hole = (first[:-1] < (1 - HOLE_SHARE) * first[1:]) & is_second_goal
        holes = (levels[:-1] + levels[1:])[is_hole] / 2
        untried = [level for level in holes if self._tried_levels.count(level) < HOLE_TRIES]
        return np.union1d(levels, untried)[::-1]

    def _narrow_at(self, levels: Floats) -> Generator[int, None, bool]:
        """Work on the widest gaps at these levels, for a while. False if none was too wide."""
        limits = as_limits(levels)

        def lowers_of(leaves: list[Leaf]) -> dict[Leaf, Floats]:
            return {one: self._lowers_to_raise(one, limits) for one in leaves if not one.is_final}

        lowers = lowers_of(self.leaves)
        for splits in range(SPLITS_A_REVIEW):
            bounds = np.reshape([*lowers.values()], (-1, len(levels)))
            point = self._next_point(levels, bounds.min(axis=0, initial=np.inf))
            if point is None:
                return splits > 0
            leaf = list(lowers)[bounds[:, point].argmin()]
            yield ROUND_WORK
            successors = yield from self._work_on(leaf, levels, point)
            self.leaves.remove(leaf)
            self.leaves += successors
            del lowers[leaf]
            if self._is_fully_busy():
                break
            lowers |= lowers_of(successors)
        return True

    def _lowers_to_raise(self, leaf: Leaf, limits: Floats) -> Floats:
        """Infinite where there is nothing to do on it now."""
        return self._raised(leaf.lower_at(limits))

    def _is_fully_busy(self) -> bool:
        """Whether some work under way must end before more begins."""
        return False

    def _next_point(self, levels: Floats, lowers: Floats) -> int | None:
        """Choose among those short of the goal, and set the `gap` to bring it within."""
        values = self._values_at(levels)
        # A point that has joined late is brought within the first goal before any goes further.
        for goal in (max(self.goal_gap, FIRST_GOAL), self.goal_gap):
            self.gap = goal
            if len(points := np.flatnonzero(~self._is_near(lowers, values))):
                break
        else:
            return None
        gaps = 1 - lowers[points] / values[points]
        # The tries at a point are those from the level of the next to that of the one before.
        around = np.pad(levels, 1, mode="edge")
        tries = np.searchsorted(self._tried_levels, around[points], side="right")
        tries -= np.searchsorted(self._tried_levels, around[points + 2], side="left")
        chosen = int((gaps / (1 + tries / PATIENT_TRIES)).argmax())
        while self.gap * STEP_FACTOR * LEAST_STEP < min(gaps[chosen], WIDEST_STEP):
            self.gap *= STEP_FACTOR
        bisect.insort(self._tried_levels, float(levels[points[chosen]]))
        return int(points[chosen])

    def _work_on(self, leaf: Leaf, levels: Floats, point: int) -> Generator[int, None, list[Leaf]]:
        """Give a leaf lines at one level, or split it. Returns the leaves that take its place."""
        allowed = self.branching.allowed(leaf.counts)
        if allowed is None:
            return []
        if allowed.sum() == len(allowed):
            return self._of_one_layout(leaf, self.sites.gathered(allowed.argmax(1).astype(np.int8)))
        self._aim_at(leaf, float(levels[point]))
        node, value_before = self._node_of(leaf, float(levels[point])), self.value
        halves = yield from self._split(node)
        if node.lower == math.inf:  # the recurrence found no layout, and it knows of no level
            return []
        if not halves:
            leaf.is_final = not self._is_beaten(node.lower)
        elif self.value == value_before or not self._is_beaten(self._reach):
            return leaf.split(halves, as_limits(levels), point)
        return [leaf]

    def _highest(self, leaf: Leaf) -> Line:
        """At the level in hand."""
        return leaf.lines[leaf.heights(np.array([self._limit])).argmax()]

    def _node_of(self, leaf: Leaf, level: float) -> Node:
        """To be priced at the level in hand, from its highest line and the layouts near."""
        line, near = self._highest(leaf), self._columns_of(self.layouts_near(level))
        columns = [*leaf.columns, *self._root.columns, *near]
        return Node(leaf.counts, line.heights(self._limit) / self._unit, columns, line.prices)

    def _of_one_layout(self, leaf: Leaf, genes: Genes) -> list[Leaf]:
        self.offer(genes)
        score = self.operators.score(genes[np.newaxis])[0]
        if score[BROKEN] or (score > with_rounding(self.operators.limits)).any():
            return []
        first, second = score[self._objectives].tolist()
        above = max(leaf.above, math.nextafter(second, -math.inf))
        return [replace(leaf, lines=(Line(0, first, 0),), above=above, is_final=True)]

    def _aim_at(self, leaf: Leaf, level: float) -> None:
        second, row = self._objectives[1], int(self._rows_within(np.array(level)))
        self.goal = self.operators.goal({self.metric: 1.0}, {second: level})
        self._in_hand, self._limit = leaf, float(as_limits(np.array(level)))
        self.best, self.value = self.layouts[row], float(self._scores[row, self.metric])
        if IS_BOUNDED[second]:
            weights, constant = self.linear.form(second)
            self._rows[LEVEL_ROW] = Row.of(weights, constant - self._limit, self._sizes[second])

    def _add_line(self, lower: float, prices: dict[object, float]) -> None:
        slope = prices.get(LEVEL_ROW, 0.0) * self._unit / self._sizes[self._objectives[1]]
        self._in_hand.lines += (Line(self._limit, float(lower) * self._unit, float(slope), prices),)

    def _is_priced(self, node: Node, reach: float) -> bool:
        """A blend too far under the front must be split whatever the bound, so it gets no pass."""
        self._reach = reach
        is_exhausted = reach - node.lower < LEAST_GAP / 10
        is_too_low = not self._is_beaten(reach * (1 - MARGIN_SHARE * self.gap))
        return self._is_beaten(node.lower) or is_too_low or is_exhausted

    def _needs_no_sketch(self, cost: float) -> bool:
        """A line that is only just high enough would serve no other level."""
        return cost * self._unit >= self.value

    def _halves(self, node: Node, allowed: Mask, priced: Priced) -> tuple[Count, Count]:
        """Where no saver is wanted, first set them aside: they take most of a pass."""
        cells = self.branching.cells[SAVERS]
        is_unwanted = (priced.shares() * cells).sum() < BROKEN_BY and (allowed & cells).any()
        if is_unwanted and all(count.kind != SAVERS for count in node.counts):
            return Count(SAVERS, 0, len(allowed)).halves(0)
        return super()._halves(node, allowed, priced)

    def _search_near(self, node: Node, priced: Priced) -> Iterator[int]:
        """From the blend and from the best layout by turns, with all that they pass on the way."""
        turn, splits_since = divmod(self.nodes, SPLITS_A_SEARCH)
        if splits_since == 0 and self.best is not None:
            start = weightiest(self.sites, priced) if turn % 2 else self.best
            front = self._scores[:, self._objectives]
            child = self.operators.breed(Task(self.nodes, self.goal, start), front, self.deadline)
            self.offer_all(np.vstack([child.genes, child.harvest]))
            yield child.evaluations * EVALUATION_WORK
