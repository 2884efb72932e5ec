"""As `proof/relaxation.py`, for this recurrence. Genes and prices are by site: see `sites.py`."""

from collections.abc import Generator

import numpy as np

from evaluator.kernel.automated import WEIGHT_COUNT
from evaluator.kernel.fast import NEVER, Records
from evaluator.model.devices import GENE_BITS, GENE_COUNT
from evaluator.model.feeder import Floats, TieState
from evaluator.model.indices import SUM_COUNT
from optimizer.proof.automated import labels
from optimizer.proof.automated.costs import Costs, split_costs
from optimizer.proof.automated.labels import LABEL, LEVELS, MAX_LABELS, Scratch
from optimizer.proof.automated.records import END, FAULTS, SLOT, WEIGHT, Lists, Tree
from optimizer.proof.automated.recurrence import MAX_CLOSED, solve_zones
from optimizer.proof.relaxation import Cheapest
from optimizer.proof.sharing import zeros_apart
from optimizer.proof.sites import Sites
from optimizer.proof.traces import TraceRoom
from optimizer.proof.waves import Lanes
from optimizer.proof.zoning import Zoning, as_mask
from optimizer.scoring.records import Space
from optimizer.study.rules import Mask
from optimizer.study.study import Study


def _may_be(ends: Records, state: TieState) -> Mask:
    """Which ends may be in this state, or in a better one."""
    return ends["allowed"] >= 1 << state


class AutomatedRelaxation:
    """What does not depend on the prices, and the room in which the recurrence works."""

    def __init__(self, study: Study, space: Space, sites: Sites) -> None:
        assert space.automation
        self.feeder, self.space = study.feeder, space
        self.sites, self.packed = sites, space.automation
        zoning = self.zoning = Zoning(study, space)
        self.too_deep, threads = zoning.too_deep, study.settings.search.threads
        closed_list = np.empty(MAX_CLOSED, LABEL)
        self.lanes = Lanes(zoning, solve_zones, self._new_lane, closed_list, threads)
        self._costs: tuple[bytes, Costs] | None = None  # the latest, with their prices

    def tree(self, allowed: Mask) -> Tree:
        """All that `cheapest` needs to know of a set of allowed genes."""
        count, packed = len(self.feeder), self.sites.ends
        places, zones, zone_at = self.zoning.zoned(allowed[:count])
        ends = np.zeros(len(packed), END)
        ends["site"], ends["highest"] = packed["gene_at"], packed["highest"]
        is_decided = packed["gene_at"] >= 0
        ends["allowed"] = np.where(
            is_decided, allowed[packed["gene_at"]] @ GENE_BITS, 1 << packed["state"]
        )

        may_serve = _may_be(ends, TieState.MANUAL) & (packed["highest"] != NEVER)
        is_top = np.isin(np.arange(count), packed["top"][may_serve])
        loops = self.zoning.on_path(is_top)
        places["level"] = np.minimum(loops - is_top, LEVELS - 1)
        ends["needs"] = np.where(packed["top"] < 0, 0, np.minimum(loops[packed["top"]], LEVELS - 1))
        return Tree(
            sections=self.space.sections,
            places=places,
            zones=zones,
            zone_at=zone_at,
            weights=np.zeros(count, WEIGHT),
            faults=np.zeros((count, 2), FAULTS),
            base=np.zeros((count, 2, 2, WEIGHT_COUNT)),
            loads=self.packed.weights,
            remote_genes=self.packed.remote_genes,
            ends=ends,
            first_end=self.packed.first_end,
            prices=np.zeros(allowed.shape),
            stage_share=0.0,
            protection=self.space.protection,
        )

    def cheapest(
        self, tree: Tree, index_prices: Floats, gene_prices: Floats
    ) -> Generator[int, None, Cheapest]:
        """As `Relaxation.cheapest`."""
        tree = self._priced(tree, index_prices, gene_prices)
        costs, genes = yield from self.lanes.solve(tree)
        # Where the traces ran out of room, an end may have lost a state that it must have.
        decided = tree.ends[tree.ends["site"] >= 0]
        lowest_states = as_mask(decided["allowed"]).argmax(axis=1)
        genes[decided["site"]] = np.maximum(genes[decided["site"]], lowest_states)
        return Cheapest(costs, genes)

    def compile(self) -> None:
        """Run each compiled function once, so that a time limit is not spent on compiling."""
        if self.too_deep:
            return
        bare = self.sites.spread(self.sites.genome.row(self.feeder.bare_layout()))
        allowed = np.eye(GENE_COUNT, dtype=bool)[bare]
        tree = self._priced(self.tree(allowed), np.zeros(SUM_COUNT), np.zeros(allowed.shape))
        self.lanes.compile(tree)

    def _new_lane(self, room: TraceRoom) -> tuple[Lists, Scratch]:
        order_room, slots = self.zoning.largest_feeder + len(self.sites.ends) + 2, self.zoning.slots
        lists = Lists(
            nothing=labels.empty_label(),
            order=zeros_apart(order_room, np.int64),
            is_bare=zeros_apart(order_room, np.int64),
            stack=np.empty(slots * MAX_LABELS, LABEL),
            slots=zeros_apart(slots, SLOT),
            opened=zeros_apart(MAX_LABELS, LABEL),
        )
        return lists, labels.new_scratch(room)

    def _priced(self, tree: Tree, prices: Floats, gene_prices: Floats) -> Tree:
        if self._costs is None or self._costs[0] != prices.tobytes():
            costs = split_costs(self.feeder, self.space.sections, self.packed, prices)
            self._costs = prices.tobytes(), costs
        costs, count, near = self._costs[1], len(self.feeder), self.sites.ends["near"]
        for name in ("event", "below", "most_y"):
            tree.weights[name] = getattr(costs, name)
        tree.prices[:] = gene_prices
        has_tie = np.isin(np.arange(count), near[_may_be(tree.ends, TieState.MANUAL)])
        tree.weights["least_price"] = self.zoning.least_prices(
            tree.places, gene_prices[:count], has_tie
        )
        remote_ends = np.bincount(near[_may_be(tree.ends, TieState.REMOTE)], minlength=count)
        before = np.append(0, np.cumsum(remote_ends))
        tree.weights["moves_remotely"] = (before[self.feeder.end] > before[:-1]) & (
            self.feeder.remote is not None
        )
        return tree._replace(faults=costs.faults, base=costs.base, stage_share=costs.stage_share)
