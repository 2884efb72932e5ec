"""One run of the sieve: the room for it, the work a piece at a time, and what it finds."""

import math
import mmap
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evaluator.kernel.fast import Records
from evaluator.model.devices import GENE_COUNT, STOCK_OF_GENE, Genes
from evaluator.model.feeder import Floats, Integers
from optimizer.proof.envelope import new_scratch
from optimizer.proof.linear import CELLS, INDICES
from optimizer.proof.records import MAX_STAGES, SPAN, Tree
from optimizer.proof.relaxation import Relaxation
from optimizer.proof.sieve import records
from optimizer.proof.sieve.pruning import prune, prune_again
from optimizer.proof.sieve.records import COUNT_BITS, MOST_COUNTED, NONE, NOTHING, SOURCE, Sieve
from optimizer.proof.sieve.sifting import read_layouts, sift
from optimizer.proof.traces import TraceRoom
from optimizer.proof.waves import WORK_AT_ONCE
from optimizer.study.rules import Mask

# A run that needs more is given up. Only what is used takes memory: 0.5 GB a run at most.
MAX_KEPT, MAX_SURROUNDINGS, MAX_CANDIDATES = 500_000, 4_000_000, 500_000
MAX_WAYS, MAX_TRACES = 3_000_000, 6_000_000
TALLY_BITS = 52
KEPT_PART_WORK = 8_000  # what a large run comes to, about. So one can be given up before it starts


class Counted(NamedTuple):
    """A stock that the sieve keeps to. `price` is what a `Pricelist` has for each device of it."""

    stock: int
    most: int
    price: float


@dataclass(frozen=True)
class Pricelist:
    """A layout costs its *rest*, plus `tally_price` times its tally.

    Attributes:
        rest: A price for each feature. Those of moves are not read. A layout's rest is their sum,
            plus the price of each `counted` device that it leaves in stock.
        tally: A weight for each feature. No index with hours in it has one.
    """

    rest: Floats
    tally: Floats
    tally_price: float
    counted: Sequence[Counted]


class Caught(NamedTuple):
    """A row for each way. Any layout under the cutoff has one with no more rest or tally."""

    rests: Floats
    tallies: Floats
    traces: np.ndarray


class Sifter:
    """Runs the sieve, and keeps its room."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._feeder = relaxation, relaxation.feeder

    def prepare(
        self, allowed: Mask, prices: Pricelist, cutoff: float, most_work: float
    ) -> Generator[int, None, Generator[int, None, Caught | None]]:
        """Make the pass that a run needs, and return the run. Any thread may then do that.

        Both yield the work done. The run returns None if it runs out of that, or of room.
        """
        tree = self._relaxation.tree(allowed)
        whole = prices.rest + prices.tally_price * prices.tally
        cheapest = yield from self._relaxation.cheapest(tree, *_by_kind(whole))
        if np.isinf(cheapest.costs).any():  # no layout is allowed
            return _ending_in(Caught(np.empty(0), np.empty(0), np.empty(0, np.int32)))
        if len(self._relaxation.lanes.latest.spans) < len(tree.zones):
            return _ending_in(None)  # so many feeders that the pass took them in batches
        try:
            sieve = self._begin(tree, prices, cutoff, depth=max(0.0, cutoff - cheapest.costs.sum()))
        except (MemoryError, OSError):  # branching needs far less
            return _ending_in(None)
        return _run(sieve, prices, most_work)

    def layouts(self, traces: np.ndarray) -> Genes:
        """Of ways of the latest run. They may break a priced limit, or a rule that is relaxed."""
        layouts = np.zeros((len(traces), len(self._feeder)), np.int8)
        pending = np.empty(layouts.shape[1] + 2, np.int64)
        read_layouts(self._room["scratch"], traces, pending, layouts)
        return layouts

    def compile(self) -> None:
        """Run each compiled function once, so that a time limit is not spent on compiling."""
        tree = self._relaxation.tree(np.eye(GENE_COUNT, dtype=bool)[self._feeder.bare_layout()])
        free = np.zeros(CELLS.start + tree.prices.size)
        with suppress(MemoryError, OSError):  # as in `prepare`
            sieve = self._begin(tree, Pricelist(free, free, 0.0, []), 0.0, 0.0)
            prune(sieve, 0)
            prune_again(sieve)
            sift(sieve, 0)
            self.layouts(np.empty(0, np.int32))

    def _repriced(self, tree: Tree, by_feature: Floats) -> Tree:
        own = tree._replace(
            weights=tree.weights.copy(), prices=tree.prices.copy(), terms=tree.terms.copy()
        )
        self._relaxation.set_prices(own, *_by_kind(by_feature))
        return own

    @cached_property
    def _room(self) -> dict[str, Any]:
        """It is kept for the next run, as the system is slow to hand out so much memory."""
        places, feeder = self._relaxation.zoning.places, self._feeder
        cases = (1 + feeder.staged, int(places["level"].max()) + 1)
        # A section has an opener for each gene and link, and a closed part. For each case it has
        # an open part, one that joins it to its siblings, and its choices.
        openers = GENE_COUNT * int(places["link_count"].max(initial=1))
        sections = self._relaxation.zoning.largest_feeder + len(feeder.roots) + 1
        traces = _zeros((MAX_TRACES, 2), np.int32)
        return {
            "scratch": new_scratch(TraceRoom(traces, np.zeros(0, np.int64), 1, 1, MAX_TRACES)),
            "parts": _zeros(sections * (openers + 1 + 3 * math.prod(cases)), records.PART),
            "recipes": _zeros(sections * (2 + (openers + 3) * math.prod(cases)), records.RECIPE),
            "choices_at": np.zeros((len(places), *cases), np.int64),
            "opened_at": np.zeros(cases, np.int64),
            "kept_parts": _zeros(MAX_KEPT, records.PART),
            "kept_recipes": _zeros(MAX_KEPT, records.RECIPE),
            "first_use": _zeros(MAX_KEPT, np.int64),
            "turns": _zeros(MAX_KEPT, np.int64),
            "surroundings": _zeros(MAX_SURROUNDINGS, records.SURROUNDING),
            "ways": _zeros(MAX_WAYS, records.WAY),
            "candidates": _zeros((2, MAX_CANDIDATES), records.WAY),
        }

    def _begin(self, tree: Tree, prices: Pricelist, cutoff: float, depth: float) -> Sieve:
        tallied, views = self._repriced(tree, prices.tally), _views(prices.counted, cutoff, depth)
        solved = self._relaxation.lanes.latest
        closed = solved.closed[: solved.spans["stop"].max(initial=0)]
        sieve = Sieve(
            tree=tree,
            solved=solved._replace(closed=closed.copy()),  # the next pass writes over it
            rest=self._repriced(tree, prices.rest),
            tallied=tallied,
            terms=_terms(tallied, prices, cutoff),
            counters=np.zeros(1, records.COUNTERS),
            blinks_evenly=np.zeros(len(tree.zones), bool),
            first_opener=np.zeros(len(tree.zones), np.int64),
            views=views,
            seen=_zeros((MAX_KEPT, len(views)), SPAN),
            **self._room,
        )
        # Nothing has one way and one surrounding, both empty. Recipe 0 makes it of the source.
        sieve.parts["ways"][NOTHING] = sieve.kept_parts["ways"][NOTHING] = (0, 1)
        sieve.kept_parts["surroundings"][NOTHING], sieve.kept_parts["zone"][SOURCE] = (0, 1), NONE
        for name in ("next_use", "head_weight", "moved"):
            sieve.kept_recipes[name][0] = NONE
        counters = sieve.counters
        counters["kept_parts"], counters["zone"] = SOURCE + 1, NONE
        counters["kept_recipes"] = counters["surroundings"] = sieve.scratch.counters["passing"] = 1
        sieve.scratch.counters["work"] = 0
        return sieve


def _ending_in(caught: Caught | None) -> Generator[int, None, Caught | None]:
    yield 0
    return caught


def _run(sieve: Sieve, prices: Pricelist, most_work: float) -> Generator[int, None, Caught | None]:
    work = sieve.scratch.counters["work"]
    spent = 0
    for _ in _pieces(sieve):
        yield int(work[0])
        spent, work[0] = spent + work[0], 0
        foreseen = KEPT_PART_WORK * sieve.counters["kept_parts"][0]
        if sieve.counters["is_full"][0] or max(spent, foreseen) > most_work:
            return None
    ways = sieve.ways[slice(*sieve.kept_parts["ways"][SOURCE])]
    tallies = ways["tally"] * sieve.terms["tally_unit"][0]
    rests = ways["cost"] - prices.tally_price * tallies
    for stock, most, price in prices.counted:
        rests += price * (most - _count_of(stock, ways["counts"]))
    return Caught(rests, tallies, ways["trace"].copy())


def _pieces(sieve: Sieve) -> Iterator[None]:
    """Do the whole run, with a pause after each piece."""
    while not prune(sieve, WORK_AT_ONCE):
        yield
    yield
    counters = sieve.counters[0]
    recipes = sieve.kept_recipes[: counters["kept_recipes"]]
    parts, costs = sieve.kept_parts[: counters["kept_parts"]], recipes["cost"].copy()
    counters["surroundings"] = 1
    # The line's own prices come last, and so are left in the recipes.
    for number, view in reversed(list(enumerate(sieve.views))):
        recipes["cost"] = costs + view["price_change"] * _count_of(view["stock"], recipes["counts"])
        sieve.terms["cutoff"] = view["cutoff"]
        prune_again(sieve)
        sieve.seen[: len(parts), number] = parts["surroundings"]
        yield
    counters["ways"] = counters["settled"] = 1
    while not sift(sieve, WORK_AT_ONCE):
        yield
    yield


def _zeros(shape: int | tuple[int, ...], dtype: Any) -> Any:
    """As `np.zeros`, without its huge pages: a virtual machine can take seconds to clear those."""
    room = mmap.mmap(-1, int(np.prod(shape)) * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    return np.frombuffer(room, dtype).reshape(shape)


def _by_kind(by_feature: Floats) -> tuple[Floats, Floats]:
    """The prices of the indices, and those of the cells by section."""
    return by_feature[INDICES], by_feature[CELLS].reshape(-1, GENE_COUNT)


def _count_of(stock: int, counts: Integers) -> Integers:
    return counts >> COUNT_BITS * stock & MOST_COUNTED


def _views(counted: Sequence[Counted], cutoff: float, depth: float) -> Records:
    """A dearer stock shows up the ways that leave too little of it, and a free one too much."""
    views = [(0, 0.0, cutoff)]
    for stock, most, price in counted:
        changes = (depth, -price)
        views += [(stock, change, cutoff + change * most) for change in changes if change]
    return np.array(views, records.VIEW)


def _terms(tallied: Tree, prices: Pricelist, cutoff: float) -> Records:
    faults, weights = tallied.faults[:, 0, MAX_STAGES], tallied.weights
    of_a_fault = (weights["interruption"] + weights["event"]).max()
    of_faults = (faults["permanent"] + faults["temporary"]).sum() * of_a_fault
    most_tally = of_faults + abs(tallied.prices).max(axis=1).sum()
    terms = np.zeros(1, records.TERMS)
    # A power of two, so that whole prices lose nothing.
    terms["tally_unit"] = unit = 2.0 ** (math.frexp(most_tally)[1] - TALLY_BITS)
    terms["cutoff"], terms["tally_price"] = cutoff, prices.tally_price * unit
    for stock, most, _ in prices.counted:
        one = 1 << COUNT_BITS * stock
        terms["counts_of_gene"][0, stock == STOCK_OF_GENE] = one
        terms["spare_counts"] += (MOST_COUNTED - most) * one
        terms["passed_bits"] += (MOST_COUNTED + 1) * one
    return terms
