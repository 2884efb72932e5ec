"""Branch and price: always split the set of layouts that has the lowest bound."""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping

from evaluator.model.devices import Genes
from optimizer.proof.pricing import Node
from optimizer.proof.splitter import Splitter
from optimizer.search.operators import Operators


class Prover(Splitter):
    """Bounds the study's first objective, within `limits` and the study's own."""

    def __init__(
        self, operators: Operators, start: Genes, limits: Mapping[int, float] | None = None
    ) -> None:
        super().__init__(operators, start, limits)
        self._node: Node | None = self._root
        self._waiting: list[tuple[float, int, Node]] = []
        self._least_dropped, self._order = math.inf, itertools.count()

    @property
    def lower(self) -> float:
        """No layout within the limits is below this. Infinite if there is no such layout."""
        nodes = [node for node in (self._node, *(top[2] for top in self._waiting[:1])) if node]
        return min([self._least_dropped, *(self._in_full(node.lower) for node in nodes)])

    def learn_from(self, other: "Prover") -> None:
        """Start from the layouts and prices of a proof at other limits. Its bound is not taken."""
        self._root.columns += [*other._root.columns, *other.pricing.recent]
        self._root.prices = other._root.prices

    def learn_layouts(self, layouts: Genes) -> None:
        """Start from these too. They need not be within the limits."""
        self._root.columns += self._columns_of(layouts)

    def progress(self) -> tuple[list[Node], float]:
        """The nodes still open, lowest first, and the least bound of the others."""
        in_hand = [self._node] if self._node else []
        return in_hand + [entry[2] for entry in sorted(self._waiting)], self._least_dropped

    def go_on_from(self, nodes: list[Node], least_dropped: float) -> None:
        """Take the `progress` of a proof of the same study, limits and start. Before `advance`."""
        for node in nodes:
            node.columns = self._root.columns
        self._waiting = sorted((node.lower, -next(self._order), node) for node in nodes)
        self._least_dropped = least_dropped
        self._node = heapq.heappop(self._waiting)[2] if nodes else None

    def proves(self, value: float) -> bool:
        """Whether a layout of this value is as near the optimum as the study asks."""
        return self._is_near(self.lower, value)

    def _branch_and_price(self) -> Iterator[int]:
        while self._node:
            node = self._node
            halves = yield from self._split(node)
            for half in halves:
                heapq.heappush(self._waiting, (half.lower, -next(self._order), half))
            if not halves:
                self._least_dropped = min(self._least_dropped, self._in_full(node.lower))
            self._node = heapq.heappop(self._waiting)[2] if self._waiting else None
            if not self._has_room(len(self._waiting)):
                return
