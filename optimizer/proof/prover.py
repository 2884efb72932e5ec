"""Branch and price: always split the set of layouts that has the lowest bound."""

import heapq
import itertools
import math
from collections.abc import Callable, Generator, Iterator, Mapping

import numpy as np

from evaluator.model.devices import Genes
from evaluator.model.feeder import Floats
from evaluator.model.indices import SUM_COUNT
from optimizer.proof.branching import Branching, stock_worth
from optimizer.proof.linear import LinearStudy, Row, count_unit
from optimizer.proof.pricing import ROUND_WORK, Node, Priced, Pricing
from optimizer.proof.rounding import mixes, weightiest
from optimizer.proof.sites import Sites
from optimizer.search.operators import Operators, Task
from optimizer.study.metrics import BROKEN, UNCOORDINATED, with_rounding

LEAST_GAP = 1e-9
NOISE = 1e-13  # of the worst outages: no sum of the evaluator is surer than this
MAX_WAITING_GENES = 200_000_000
SPARE_COLUMNS = 40  # that a node hands on, beside those in its blend
TRIED_REMOVALS = 50
EVALUATION_WORK, MIXED_GENE_WORK = 600, 4


class Prover:
    """Bounds the study's first objective, a piece of work at a time. No clock steers it.

    `limits` add to the study's own. `best` is the best layout known to meet them all.
    """

    def __init__(
        self, operators: Operators, start: Genes, limits: Mapping[int, float] | None = None
    ) -> None:
        study = operators.study
        self.operators, self.metric = operators, study.objective_columns[0]
        self.goal = operators.goal({self.metric: 1.0}, limits)
        self.sites = Sites(study, operators.space)
        self.linear = LinearStudy(
            study, self.sites, self.metric, self.goal.limits[: len(study.rules.limits)]
        )
        self.branching = Branching(self.linear)
        self.pricing = Pricing(operators, self.linear, self.offer)
        self.gap = max(LEAST_GAP, 0.99 * study.settings.proof.gap)  # tidying may round upwards
        outages, devices = self.linear.ceilings()
        self.ceiling, self.noise, self.step = outages + devices, NOISE * outages, self.linear.step()
        self.best: Genes | None = None
        self.value = math.inf
        self.offer(start)
        self.work = self.nodes = 0
        self.deadline = math.inf  # on time.monotonic(), for local search on large systems
        self.too_deep = self.pricing.relaxation.too_deep
        self.finished = self.too_deep

        scores = operators.score(start[np.newaxis])[0]
        sizes = np.where(scores > 1e-3 * operators.scales, scores, operators.scales)
        self._unit = float(sizes[self.metric])
        self._rows: dict[object, Row] = {
            "objective": Row.of(*self.linear.form(self.metric), self._unit),
            **dict(enumerate(self.linear.limit_rows(sizes))),
        }
        # A column that the recurrence would refuse would mislead the master.
        seeds = np.array([start, operators.today, operators.space.sites["least"]])
        usable = map(self.sites.spread, seeds[operators.score(seeds)[:, UNCOORDINATED] == 0])
        columns = [column for genes in usable for column in self.pricing.columns_of(genes)]
        self._root = Node(self.branching.stocks, 0.0, columns, self._first_prices(start))
        self._node: Node | None = self._root
        self._waiting: list[tuple[float, int, Node]] = []
        self._least_dropped = math.inf
        self._steps = self._branch_and_price()

    @property
    def lower(self) -> float:
        """No layout within the limits is below this. Infinite if there is no such layout."""
        nodes = [node for node in (self._node, *(top[2] for top in self._waiting[:1])) if node]
        return min([self._least_dropped, *(self._in_full(node.lower) for node in nodes)])

    def learn_from(self, other: "Prover") -> None:
        """Start from the layouts and prices of a proof at other limits. Its bound is not taken."""
        self._root.columns += [*other._root.columns, *other.pricing.recent]
        self._root.prices = other._root.prices

    def proves(self, value: float) -> bool:
        """Whether a layout of this value is as near the optimum as the study asks."""
        return self._is_near(self.lower, value)

    def offer(self, genes: Genes) -> None:
        value = self.value_of(genes)
        if with_rounding(value) < self.value:
            self.best, self.value = genes.copy(), value

    def advance(self, goes_on: Callable[[], bool]) -> None:
        while not self.finished and goes_on():
            work = next(self._steps, None)
            self.work, self.finished = self.work + (work or 0), work is None

    def is_best(self, genes: Genes) -> bool:
        return self.value_of(genes) <= self.value * (1 + LEAST_GAP) + self.noise

    def value_of(self, genes: Genes) -> float:
        """A layout's objective; infinite if it breaks a rule or a limit."""
        return float(self._values_of(genes[np.newaxis])[0])

    def _values_of(self, layouts: Genes) -> Floats:
        scores = self.operators.score(layouts)
        stands = (scores[:, BROKEN] == 0) & (scores <= with_rounding(self.goal.limits)).all(axis=1)
        return np.where(stands, scores[:, self.metric], math.inf)

    def _first_prices(self, start: Genes) -> dict[object, float]:
        """Where a stock is used up, a device is worth about what the least useful ones save."""
        operators, sections = self.operators, np.arange(self.sites.section_count)
        prices: dict[object, float] = {}
        if max(self.linear.limited, default=0) >= SUM_COUNT:
            return {}  # money or changes are the scarcer thing
        for count in self.branching.stocks:
            placed = np.flatnonzero(self.branching.cells[count.kind][sections, start[sections]])
            free = placed[operators.study.rules.allowed[placed, 0]]
            if len(free) and len(placed) == count.most:
                tried = free[:: math.ceil(len(free) / TRIED_REMOVALS)]
                layouts = np.tile(start, (len(tried) + 1, 1))
                layouts[range(len(tried)), tried] = 0
                values = operators.score(layouts)[:, self.metric] / self._unit
                saved = float(np.quantile(values[:-1] - values[-1], 0.1))
                prices[count] = max(0.0, saved) * count_unit(count.most)
        return prices

    def _in_full(self, lower: float) -> float:
        """A node's bound in the objective's own unit."""
        lower = float(lower) * self._unit
        if lower > self.ceiling * (1 + LEAST_GAP) + LEAST_GAP:
            return math.inf
        return math.ceil(lower / self.step - 1e-7) * self.step if self.step else lower

    def _is_near(self, lower: float, value: float) -> bool:
        return lower >= value * (1 - self.gap) - self.noise

    def _is_beaten(self, lower: float) -> bool:
        return self._is_near(self._in_full(lower), self.value)

    def _branch_and_price(self) -> Iterator[int]:
        order = itertools.count()
        while self._node:
            node = self._node
            halves = yield from self._split(node)
            for half in halves:
                heapq.heappush(self._waiting, (half.lower, -next(order), half))
            if not halves:
                self._least_dropped = min(self._least_dropped, self._in_full(node.lower))
            self._node = heapq.heappop(self._waiting)[2] if self._waiting else None
            if len(self._waiting) * SPARE_COLUMNS * len(self.operators.today) > MAX_WAITING_GENES:
                return

    def _split(self, node: Node) -> Generator[int, None, list[Node]]:
        """Bound a node. Returns its halves, or none if it needs no more work."""
        if self._is_beaten(node.lower):
            return []
        allowed = self.branching.allowed(node.counts)
        yield ROUND_WORK
        if allowed is None:
            node.lower = math.inf
            return []
        if allowed.sum() == len(allowed):
            only = self.sites.gathered(allowed.argmax(axis=1).astype(np.int8))
            self.offer(only)
            node.lower = self.value_of(only) / self._unit
            return []

        while True:
            known_rows = len(self._rows)
            rows = self._rows | dict(self.branching.rows(node.counts, allowed))
            priced = yield from self.pricing.price(
                node, allowed, rows, lambda reach: self._is_priced(node, reach), self._is_beaten
            )
            if priced is None or self._is_beaten(node.lower):
                return []
            shares = priced.shares()
            node.columns = priced.best_columns(SPARE_COLUMNS + 4 * len(self.operators.space.roots))
            for row in self.linear.broken_pair_rows(shares):
                self._rows[row.features.tobytes()] = row
            self._rows |= dict(self.linear.split_tie_rows(shares))
            if len(self._rows) == known_rows:
                break

        self.nodes += 1
        yield from self._round_off(priced)
        worth = stock_worth(
            *(each[: self.sites.section_count] for each in (priced.gene_prices, shares))
        )
        halves = self.branching.split(node.counts, allowed, shares, priced.blend.moves, worth)
        return [
            Node((*node.counts, half), node.lower, node.columns, node.prices) for half in halves
        ]

    def _is_priced(self, node: Node, reach: float) -> bool:
        """Whether more rounds would raise the bound too little to be worth them."""
        if self._is_beaten(node.lower):
            return True
        if self._is_beaten(reach):
            return reach - node.lower < LEAST_GAP / 10
        still_open = self.value / self._unit - reach
        return reach - node.lower < min(0.3 * still_open, 3e-3 if self.nodes else 1e-3)

    def _round_off(self, priced: Priced) -> Iterator[int]:
        """Look for a better layout near a blend: always by mixing, sometimes by local search."""
        layouts = mixes(self.sites, priced, self.nodes)
        self.offer(layouts[self._values_of(layouts).argmin()])
        yield ROUND_WORK + MIXED_GENE_WORK * layouts.size
        if not self.proves(self.value) and (self.nodes.bit_count() == 1 or self.nodes % 16 == 0):
            task = Task(self.nodes, self.goal, weightiest(self.sites, priced))
            child = self.operators.breed(task, None, self.deadline)
            self.offer(child.genes)
            yield child.evaluations * EVALUATION_WORK
