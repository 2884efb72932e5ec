"""The relaxation: a study whose stocks, limits and pairs are replaced by prices.

This packs it for `recurrence.py`, which finds its cheapest layout.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from evaluator.kernel.fast import NEVER
from evaluator.model import devices
from evaluator.model.feeder import Floats
from evaluator.model.indices import ASIDI, ASIFI, CENF, DEC, ENF, FEC, MAIFIE
from optimizer.proof.envelope import LABEL, MAX_LABELS, MAX_OUTER, Scratch, new_scratch
from optimizer.proof.faults import pack_faults
from optimizer.proof.records import MAX_STAGES, SLOT, SPAN, TERMS, WEIGHT, Lists, Tree
from optimizer.proof.recurrence import MAX_CLOSED, solve_zones
from optimizer.proof.sharing import zeros_apart
from optimizer.proof.traces import TraceRoom
from optimizer.proof.waves import Lanes
from optimizer.proof.zoning import Zoning
from optimizer.scoring.records import Space
from optimizer.study.rules import Mask
from optimizer.study.study import Study


@dataclass(frozen=True)
class Cheapest:
    """No allowed layout of a feeder costs less than its entry in `costs`."""

    costs: Floats  # in the order of the roots; infinite where no layout is allowed
    genes: devices.Genes  # a layout of that cost, but for what is relaxed


class Relaxation:
    """What does not depend on the prices, and the room in which the recurrence works."""

    def __init__(self, study: Study, space: Space) -> None:
        self.feeder, self.protection = study.feeder, space.protection
        sections = self.sections = space.sections
        self.faults, self.zoning = pack_faults(self.feeder, sections), Zoning(study, space)
        self.too_deep, threads = self.zoning.too_deep, study.settings.search.threads
        closed_list = np.empty(MAX_CLOSED + MAX_LABELS, LABEL)
        self.lanes = Lanes(self.zoning, solve_zones, self._new_lane, closed_list, threads)

        # The most that the blocks above can gain by each unit of load that moves.
        last = self.faults[:, :, MAX_STAGES]
        waiting = last["permanent_waiting"] + last["temporary_waiting"]
        self.most_waiting = waiting[:, 1].max()
        # Load that moves after a restoration waits a stage more, so is spared a share of the wait.
        stage = (last["permanent"] + last["temporary"])[:, 0] * sections["stage_h"]
        waits = waiting[:, 0] > 0
        self.restoring_share = 1 - (stage[waits] / waiting[waits, 0]).min(initial=1)

    def tree(self, allowed: Mask) -> Tree:
        """All that `cheapest` needs to know of a set of allowed genes."""
        places, zones, zone_at = self.zoning.zoned(allowed)
        weights, prices = np.zeros(len(places), WEIGHT), np.zeros(allowed.shape)
        terms = np.zeros(1, TERMS)
        terms["staged"], terms["restoring_share"] = self.feeder.staged, self.restoring_share
        return Tree(
            self.sections,
            self.faults,
            places,
            zones,
            zone_at,
            weights,
            prices,
            terms,
            self.protection,
        )

    def cheapest(
        self, tree: Tree, index_prices: Floats, gene_prices: Floats
    ) -> Generator[int, None, Cheapest]:
        """Minimize the priced indices and devices, yielding the work done as it goes.

        No index has a price below 0, and having no device is free.
        """
        self.set_prices(tree, index_prices, gene_prices)
        return Cheapest(*(yield from self.lanes.solve(tree)))

    def compile(self) -> None:
        """Run each compiled function once, so that a time limit is not spent on compiling."""
        if self.too_deep:
            return
        tree = self.tree(np.eye(devices.GENE_COUNT, dtype=bool)[self.feeder.bare_layout()])
        self.lanes.compile(tree)

    def set_prices(self, tree: Tree, prices: Floats, gene_prices: Floats) -> None:
        """Turn the indices' prices into weights, and find where no device can pay."""
        customers, kva, cost = (self.sections[name] for name in ("customers", "kva", "cost"))
        per_kva = prices[ASIDI] + prices[ENF] * self.sections["total_kva"][0]
        tree.weights["hour"] = prices[DEC] * customers + per_kva * kva + prices[CENF] * cost
        tree.weights["interruption"] = prices[FEC] * customers + prices[ASIFI] * kva
        tree.weights["event"] = prices[MAIFIE] * customers
        tree.prices[:] = gene_prices
        counts_hours = tree.terms["counts_hours"] = tree.weights["hour"].any()
        tree.terms["most_waiting"] = self.most_waiting * counts_hours
        outer_levels = min(MAX_OUTER, tree.places["level"].max() - 1)
        tree.terms["outer_levels"] = outer_levels * counts_hours
        moves_load = counts_hours & (self.sections["loop_top"] != NEVER)
        tree.weights["least_price"] = self.zoning.least_prices(tree.places, gene_prices, moves_load)

    def _new_lane(self, room: TraceRoom) -> tuple[Lists, Scratch]:
        largest, slots = self.zoning.largest_feeder, self.zoning.slots
        cases = (1 + self.feeder.staged, int(self.zoning.places["level"].max()) + 1)
        lists = Lists(
            nothing=np.zeros(1, LABEL),
            order=zeros_apart(largest + 2, np.int64),
            is_bare=zeros_apart(largest + 2, np.int64),
            stack=np.empty(slots * cases[0] * cases[1] * MAX_LABELS, LABEL),
            spans=zeros_apart((slots, *cases), SPAN),
            slots=zeros_apart(slots, SLOT),
            opened=zeros_apart((*cases, MAX_LABELS), LABEL),
            opened_counts=zeros_apart(cases, np.int64),
            closed=zeros_apart(MAX_CLOSED, LABEL),
            closed_spans=zeros_apart(1, SPAN),
        )
        return lists, new_scratch(room)
