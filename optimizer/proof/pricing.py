"""Bound one set of layouts: the master sets prices, and the recurrence answers them, in turn.

The bound is the recurrence's least cost at some prices, less what those prices pay for the limits.
That is true for any prices from 0 up, so it does not rest on HiGHS or its tolerances.
"""

import math
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evaluator.kernel.automated import sum_rows
from evaluator.model.devices import Genes
from evaluator.model.feeder import Floats
from evaluator.model.indices import SUM_COUNT
from optimizer.proof.branching import Count
from optimizer.proof.choosing import relaxation_of
from optimizer.proof.linear import (
    BROKEN_BY,
    CELLS,
    FIRST_CELL,
    INDICES,
    MOVES,
    LinearStudy,
    Row,
    cells_of,
)
from optimizer.proof.master import Blend, Column, Master
from optimizer.proof.relaxation import Cheapest
from optimizer.proof.sketches import Sketches, Sketching
from optimizer.proof.waves import WORK_PER_S
from optimizer.scoring.space import new_walker
from optimizer.scoring.walker import load
from optimizer.search.operators import Operators
from optimizer.study.rules import Mask

MAX_ROUNDS = 300
RECENT_COLUMNS = 300  # of any node, offered to the next
FIRST_PENALTY, MAX_PENALTY = 0.25, 1e7
ROUNDING = 1e-12  # of the sizes of a bound's terms, taken off it for the rounding in their sums
SKETCHED_COLUMNS = 6  # the latest, beside those in the blend
ROUND_WORK, COLUMN_WORK = WORK_PER_S // 1_000, WORK_PER_S // 20_000


@dataclass(eq=False)
class Node:
    """The layouts that meet some counts. None of them has an objective below `lower`."""

    counts: tuple[Count, ...]
    lower: float
    columns: list[Column]
    prices: dict[object, float] = field(default_factory=dict)  # those of `lower`, by row


@dataclass(frozen=True)
class Priced:
    """How a node's pricing ended."""

    blend: Blend
    columns: list[Column]
    gene_prices: Floats

    def shares(self) -> Floats:
        """Sites x genes: how much of each device the blend has."""
        shares = np.zeros(self.gene_prices.size)
        for index in np.flatnonzero(self.blend.weights > 0):
            shares[self.columns[index].cells - FIRST_CELL] += self.blend.weights[index]
        return shares.reshape(self.gene_prices.shape)

    def best_columns(self, count: int) -> list[Column]:
        """Those in the blend, then those nearest to entering it."""
        order = np.lexsort((self.blend.regrets, -self.blend.weights))
        return [self.columns[index] for index in order[:count]]


class Pricing:
    """`on_layout` sees each layout that the recurrence finds, and `on_bound` each bound."""

    def __init__(
        self,
        operators: Operators,
        linear: LinearStudy,
        sketching: Sketching,
        on_layout: Callable[[Genes], None],
    ) -> None:
        self.space, self.linear, self.on_layout = operators.space, linear, on_layout
        self.feeder, self.sketching = operators.study.feeder, sketching
        self.sites = linear.sites
        self.relaxation = relaxation_of(operators.study, self.space, self.sites)
        self.recent: deque[Column] = deque(maxlen=RECENT_COLUMNS)
        self._walker, self._sketched = new_walker(operators.study), 0
        self._known = np.zeros(self.sites.allowed.shape, bool)  # the cells of every column so far
        self.passes_begun = 0.0  # a sketch counts as its share of one
        self.on_bound: Callable[[float, dict[object, float]], None] = lambda *_: None

    def columns_of(self, genes: Genes) -> list[Column]:
        """One for each feeder, from a gene for each site."""
        sums = self._sums_by_feeder(genes)
        self._known[np.arange(len(genes)), genes] = True
        return [
            Column(feeder, genes[sites], sums[feeder].copy(), cells_of(genes[sites], sites))
            for feeder, sites in enumerate(self.sites.of_feeder)
        ]

    def _sums_by_feeder(self, genes: Genes) -> Floats:
        space, walker = self.space, self._walker
        if space.automation is None:
            load(space, walker, genes)
            return walker.feeder_scores[:, :SUM_COUNT]
        sums, by_end = (
            np.zeros((1, len(space.roots), SUM_COUNT)),
            space.automation._replace(ends=self.sites.ends),
        )
        sum_rows(space.sections, by_end, walker.kin, genes[np.newaxis], walker.blocks, sums)
        return sums[0]

    def price(
        self,
        node: Node,
        allowed: Mask,
        rows: dict[object, Row],
        is_enough: Callable[[float], bool],
        needs_no_sketch: Callable[[float], bool],
    ) -> Generator[int, None, Priced | None]:
        """Raise `node.lower` until `is_enough`, given the most that more rounds could reach.

        `centre` is the prices that gave the `best` cost so far, and `pull` how far the master's are
        drawn towards them. If a sketch gave that cost, it is a bound only once a whole pass has
        confirmed it. A limit that the blend passes gets a higher penalty. Yields the work done, and
        returns None if no layout is allowed or HiGHS gives up.
        """
        feeders = len(self.feeder.roots)
        tree: Any = self.relaxation.tree(allowed)  # each relaxation has its own kind
        master = Master(list(rows.values()), self.linear.width, feeders, self.linear.most_moves)
        offered = dict.fromkeys([*node.columns, *self.recent])
        if usable := [column for column in offered if self._fits(column, allowed)]:
            master.add(usable)
        known = {(column.feeder, column.genes.tobytes()): 1.0 for column in usable}
        centre = np.array([1.0, *(node.prices.get(name, 0.0) for name in list(rows)[1:])])
        penalties = np.where(centre[1:] > FIRST_PENALTY / 1000, 2 * centre[1:], FIRST_PENALTY)
        best = best_bound = -math.inf
        blend, pull, is_confirmed, may_sketch = None, 0.0, True, True
        sketches = Sketches(self.feeder, allowed, tree, self.sketching)
        yield 2 * ROUND_WORK + COLUMN_WORK * len(usable)

        for turn in range(MAX_ROUNDS):
            prices = centre
            guessed = turn == 0 and node.lower == 0 and node.prices
            if not guessed and len({column.feeder for column in master.columns}) == feeders:
                if (blend := master.solve(penalties)) is None:
                    return None
                passed = (blend.passed > BROKEN_BY / 1000) & (penalties < MAX_PENALTY)
                if is_enough(math.inf if passed.any() else blend.value):
                    break
                prices = pull * centre + (1 - pull) * blend.prices
                is_near = self.sketching.is_near(best, blend.value, node.lower)
                may_sketch &= bool(passed.any() or not is_near)

            is_sketch = may_sketch and sketches.are_affordable and not needs_no_sketch(best)
            confirms = not (is_sketch or is_confirmed)
            prices, passing = centre if confirms else prices, tree
            if is_sketch:
                passing = self._sketch(sketches, master, blend)
            else:
                sketches.renew()
                self.passes_begun += 1
            by_feature = master.feature_prices(prices)
            gene_prices = by_feature[CELLS].reshape(allowed.shape)
            cheapest = yield from self.relaxation.cheapest(
                passing, by_feature[INDICES], gene_prices
            )
            if np.isinf(cheapest.costs).any():
                if is_sketch:
                    may_sketch = False
                    continue
                node.lower = math.inf
                return None
            moves = np.minimum(by_feature[MOVES], 0) * self.linear.most_moves
            terms = np.concatenate([cheapest.costs, moves, prices * master.constants])
            cost = terms.sum() - ROUNDING * np.abs(terms).sum()
            if rose := confirms or cost > best:
                best, centre, is_confirmed = cost, prices, not is_sketch
            if not is_sketch:
                by_row = dict(zip(rows, prices, strict=True))
                self.on_bound(cost, by_row)
                if cost > best_bound:
                    best_bound, node.lower, node.prices = cost, max(node.lower, cost), by_row

            self.on_layout(self.sites.gathered(cheapest.genes))
            fresh = self._fresh_columns(cheapest, by_feature, known)
            if fresh:
                self.recent += fresh
                master.add(list(fresh), np.array(list(fresh.values())))
            yield ROUND_WORK + COLUMN_WORK * feeders
            is_stuck = blend is not None and not (fresh or pull or confirms or passed.any())
            if is_stuck and not is_sketch:
                break
            may_sketch = not is_stuck
            if blend is not None and (rose or not fresh):
                penalties = penalties * np.where(passed, 4, 1)
            # Prices swing less if they go only part of the way from the best so far.
            pull = 0.5 if fresh and feeders + len(rows) > 4 else 0.0
        if (blend := master.solve(penalties)) is None:
            return None
        gene_prices = master.feature_prices(centre)[CELLS].reshape(allowed.shape)
        return Priced(blend, master.columns, gene_prices)

    def _sketch(self, sketches: Sketches, master: Master, blend: Blend | None) -> Any:
        """The tree of the next sketch."""
        in_blend = np.flatnonzero(blend.weights > 0 if blend else [])
        latest = master.columns[-SKETCHED_COLUMNS * len(self.feeder.roots) :]
        columns = [*(master.columns[index] for index in in_blend), *latest]
        self._sketched += 1
        tree = self.relaxation.tree(sketches.allowed(self._sketched, columns, self._known))
        self.passes_begun += sketches.spend(tree)
        return tree

    def _fresh_columns(
        self, cheapest: Cheapest, by_feature: Floats, known: dict[tuple[int, bytes], float]
    ) -> dict[Column, float]:
        """The layouts that are news to the master, each with its discount.

        The master must see a layout as the recurrence does, which may be better than it is.
        """
        fresh = {}
        for column, cost in zip(self.columns_of(cheapest.genes), cheapest.costs, strict=True):
            true = column.indices @ by_feature[INDICES]
            seen = cost - by_feature[column.cells].sum()
            discount = min(1.0, max(0.0, seen / true)) if true > 0 else 1.0
            name = column.feeder, column.genes.tobytes()
            if discount < known.get(name, 2.0) - BROKEN_BY:
                fresh[column] = known[name] = discount
        return fresh

    def _fits(self, column: Column, allowed: Mask) -> bool:
        return bool(allowed[self.sites.of_feeder[column.feeder], column.genes].all())
