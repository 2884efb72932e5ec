"""Bound one set of layouts, look for better ones in it, and halve it: what both provers share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import numpy as np

from evaluator.model.devices import Genes
from evaluator.model.feeder import Floats
from evaluator.model.indices import SUM_COUNT
from optimizer.proof.branching import Branching, Count, stock_worth
from optimizer.proof.linear import LinearStudy, Row, count_unit
from optimizer.proof.master import Column
from optimizer.proof.pricing import ROUND_WORK, Node, Priced, Pricing
from optimizer.proof.rounding import mixes, weightiest
from optimizer.proof.sites import Sites
from optimizer.proof.sketches import AMONG_ALL_PLACES
from optimizer.search.operators import Operators, Task
from optimizer.study.metrics import BROKEN, UNCOORDINATED, with_rounding
from optimizer.study.rules import Mask

LEAST_GAP = 1e-9
NOISE = 1e-13  # of the worst outages: no sum of the evaluator is surer than this
MAX_WAITING_GENES = 200_000_000
SPARE_COLUMNS = 40  # that a node hands on, beside those in its blend
TRIED_REMOVALS = 50
EVALUATION_WORK, MIXED_GENE_WORK = 600, 4
OBJECTIVE_ROW = "objective"


class Splitter(ABC):
    """Works on the study's first objective, a piece at a time. No clock steers it.

    `limits` add to the study's own. `best` is the best layout known to meet them all, and `start`
    gives the metrics their units.
    """

    sketching = AMONG_ALL_PLACES

    def __init__(
        self, operators: Operators, start: Genes, limits: Mapping[int, float] | None = None
    ) -> None:
        study = operators.study
        self.operators, self.metric = operators, study.objective_columns[0]
        self.start = start
        self.goal = operators.goal({self.metric: 1.0}, limits)
        self.sites = Sites(study, operators.space)
        self.linear = LinearStudy(
            study, self.sites, self.metric, self.goal.limits[: len(study.rules.limits)]
        )
        self.branching = Branching(self.linear)
        self.pricing = Pricing(operators, self.linear, self.sketching, self.offer)
        self.gap = max(LEAST_GAP, 0.99 * study.settings.proof.gap)  # tidying may round upwards
        outages, devices = self.linear.ceilings()
        self.ceiling, self.noise, self.step = outages + devices, NOISE * outages, self.linear.step()
        self.best: Genes | None = None
        self.value = math.inf
        self.work = self.nodes = 0
        self.deadline = math.inf  # on time.monotonic(), for local search on large systems
        self.too_deep = self.pricing.relaxation.too_deep
        self.finished = self.too_deep
        self.offer(start)

        scores = operators.score(start[np.newaxis])[0]
        sizes = self._sizes = np.where(scores > 1e-3 * operators.scales, scores, operators.scales)
        self._unit = float(sizes[self.metric])
        self._rows: dict[object, Row] = {
            OBJECTIVE_ROW: Row.of(*self.linear.form(self.metric), self._unit),
            **dict(enumerate(self.linear.limit_rows(sizes))),
        }
        columns = self._columns_of(
            np.array([start, operators.today, operators.space.sites["least"]])
        )
        self._root = Node(self.branching.stocks, 0.0, columns, self._first_prices(start))
        self._steps = self._branch_and_price()

    @abstractmethod
    def _branch_and_price(self) -> Iterator[int]:
        """The whole proof. It yields the work done as it goes."""

    def offer(self, genes: Genes) -> None:
        self.offer_all(genes[np.newaxis])

    def offer_all(self, layouts: Genes) -> None:
        values = self._values_of(layouts)
        if with_rounding(values.min()) < self.value:
            self.best, self.value = layouts[values.argmin()].copy(), float(values.min())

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

    def _columns_of(self, layouts: Genes) -> list[Column]:
        # A column that the recurrence would refuse would mislead the master.
        usable = layouts[self.operators.score(layouts)[:, UNCOORDINATED] == 0]
        return [one for row in usable for one in self.pricing.columns_of(self.sites.spread(row))]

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
        return float(self._raised(np.array(lower * self._unit)))

    def _raised(self, lowers: Floats) -> Floats:
        """Each bound, up to the next value that a layout can have."""
        is_beyond = lowers > self.ceiling * (1 + LEAST_GAP) + LEAST_GAP
        if self.step:
            lowers = np.ceil(lowers / self.step - 1e-7) * self.step
        return np.where(is_beyond, np.inf, lowers)

    def _is_near(self, lower: Any, value: Any) -> Any:
        """For two numbers, or two arrays."""
        return lower >= value * (1 - self.gap) - self.noise

    def _is_beaten(self, lower: float) -> bool:
        return self._is_near(self._in_full(lower), self.value)

    def _has_room(self, nodes: int) -> bool:
        return nodes * SPARE_COLUMNS * len(self.operators.today) <= MAX_WAITING_GENES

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
                node,
                allowed,
                rows,
                lambda reach: self._is_priced(node, reach),
                self._needs_no_sketch,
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
        yield from self._round_off(node, priced)
        halves = self._halves(node, allowed, priced)
        return [
            Node((*node.counts, half), node.lower, node.columns, node.prices) for half in halves
        ]

    def _halves(self, node: Node, allowed: Mask, priced: Priced) -> tuple[Count, Count]:
        shares, sections = priced.shares(), self.sites.section_count
        worth = stock_worth(priced.gene_prices[:sections], shares[:sections])
        return self.branching.split(node.counts, allowed, shares, priced.blend.moves, worth)

    def _is_priced(self, node: Node, reach: float) -> bool:
        """Whether more rounds would raise the bound too little to be worth them."""
        if self._is_beaten(node.lower):
            return True
        if self._is_beaten(reach):
            return reach - node.lower < LEAST_GAP / 10
        still_open = self.value / self._unit - reach
        return reach - node.lower < min(0.3 * still_open, 3e-3 if self.nodes else 1e-3)

    def _needs_no_sketch(self, cost: float) -> bool:
        """Whether a sketch's cost would be enough, if a whole pass confirmed it."""
        return self._is_beaten(cost)

    def _round_off(self, node: Node, priced: Priced) -> Iterator[int]:
        """Look for a better layout near a blend: always by mixing, sometimes by local search."""
        layouts = mixes(self.sites, priced, self.nodes)
        self.offer_all(layouts)
        yield ROUND_WORK + MIXED_GENE_WORK * layouts.size
        yield from self._search_near(node, priced)

    def _search_near(self, node: Node, priced: Priced) -> Iterator[int]:
        if not self._is_beaten(node.lower) and (
            self.nodes.bit_count() == 1 or self.nodes % 16 == 0
        ):
            task = Task(self.nodes, self.goal, weightiest(self.sites, priced))
            child = self.operators.breed(task, None, self.deadline)
            self.offer(child.genes)
            yield child.evaluations * EVALUATION_WORK
