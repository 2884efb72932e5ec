"""A study's metrics and limits as linear functions of a layout's *features*.

The features are the kernel's sums, the moves of each stock, and a *cell* for each site and gene,
which is 1 where the site has that gene. Having no device is no feature.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from evaluator.model.devices import GENE_COUNT, IS_UPGRADE, NO_STOCK, STOCK_OF_GENE, Genes
from evaluator.model.feeder import Floats, Integers, TieState
from evaluator.model.indices import ASIDI, ASIFI, CENF, DEC, ECOST, ENF, FEC, MAIFIE, SUM_COUNT
from optimizer.proof.sites import Sites
from optimizer.study import metrics
from optimizer.study.rules import Mask, stock_in_use
from optimizer.study.study import Study

FIRST_CELL = SUM_COUNT + NO_STOCK
INDICES, MOVES, CELLS = slice(SUM_COUNT), slice(SUM_COUNT, FIRST_CELL), slice(FIRST_CELL, None)
IS_BOUNDED = np.array([metric.bounded for metric in metrics.METRICS.values()])
BROKEN_BY = 1e-6  # the least excess over a limit that is not the LP solver's rounding


def count_unit(most: int) -> float:
    """The more devices, the less each is worth. In this unit their prices are of one size."""
    return math.sqrt(max(most, 1))


@dataclass(frozen=True)
class Row:
    """A constant plus a weighted sum of features. As a limit, it is at most 0."""

    features: Integers
    weights: Floats
    constant: float

    @classmethod
    def of(cls, weights: Floats, constant: float, unit: float = 1.0) -> "Row":
        features = np.flatnonzero(weights)
        return cls(features, weights[features] / unit, constant / unit)

    @classmethod
    def counting(cls, cells: Mask, most: int, sign: int = 1) -> "Row":
        """At most so many of these cells or, with a sign of -1, at least."""
        features = FIRST_CELL + np.flatnonzero(cells)
        unit = count_unit(most)
        return cls(features, np.full(len(features), sign / unit), -sign * most / unit)


def stacked(parts: Sequence[tuple[Integers, Floats]], width: int) -> sparse.csr_array:
    """A matrix from each row's columns and values."""
    starts = np.cumsum([0, *(len(columns) for columns, _ in parts)])
    columns, values = (np.concatenate(side) for side in zip(*parts, strict=True))
    return sparse.csr_array((values, columns, starts), shape=(len(parts), width))


def cells_of(genes: Genes, sites: Integers) -> Integers:
    """Of these `genes` on these `sites`."""
    used = np.flatnonzero(genes)
    return FIRST_CELL + sites[used] * len(STOCK_OF_GENE) + genes[used]


class LinearStudy:
    """Minimize one metric, with `limits` on any.

    Attributes:
        stock_of_cell: Sites x genes, as are the next two. A breaker and a tie have `NO_STOCK`.
        untouched: The device of today.
        upgraded: Its upgrade, where one is in stock.
        has_upgrades: By stock: some section may be upgraded from it, or to it.
    """

    def __init__(self, study: Study, sites: Sites, metric: int, limits: Floats) -> None:
        self.study, self.metric, self.limits = study, metric, metrics.with_rounding(limits)
        feeder, self.sites = study.feeder, sites
        self.width = FIRST_CELL + sites.allowed.size
        ends = ((0, len(sites) - len(feeder)), (0, 0))
        on_line = np.pad((feeder.parent >= 0)[:, np.newaxis], ends)
        self.stock_of_cell = np.where(on_line, STOCK_OF_GENE, NO_STOCK)
        self.todays_stock = np.pad(STOCK_OF_GENE[feeder.devices][:, np.newaxis], ends)
        in_stock = np.append(study.rules.stock, 0)[STOCK_OF_GENE] > 0
        self.untouched = np.pad(study.rules.untouched, ends)
        self.upgraded = np.pad(IS_UPGRADE[feeder.devices] & in_stock, ends) & sites.allowed
        from_and_to = (
            self.todays_stock[self.upgraded.any(axis=1), 0],
            self.stock_of_cell[self.upgraded],
        )
        self.has_upgrades = np.isin(range(NO_STOCK), np.concatenate(from_and_to))
        self.installed = stock_in_use(feeder, feeder.devices)
        # Leaving out a limit that has no linear form only adds layouts, so the bound stays true.
        self.limited = np.flatnonzero(np.isfinite(limits) & IS_BOUNDED).tolist()
        # A front's proof adds a row on the second objective, which would be wrong without them.
        counts_moves = max([metric, *self.limited, *study.objective_columns]) >= SUM_COUNT
        can_leave = (study.rules.allowed & ~study.rules.untouched).any(axis=1)
        self.most_moves = stock_in_use(feeder, feeder.devices * can_leave) * counts_moves

    def form(self, metric: int) -> tuple[Floats, float]:
        """A metric's weight on each feature, and its constant."""
        weights, prices = np.zeros(self.width), self.study.prices
        if metric < SUM_COUNT:
            weights[metric] = 1.0
            return weights, 0.0
        if metric not in (metrics.CHANGES, metrics.INVESTMENT, metrics.TOTAL_COST):
            raise NotImplementedError(f"{metrics.METRIC_NAMES[metric]} has no linear form.")
        install, move, remove, upgrade = prices.install, prices.move, prices.remove, prices.upgrade
        if metric == metrics.CHANGES:
            install = move = remove = upgrade = np.ones(NO_STOCK)
        # Count every device of today as removed; then one that stays saves its removal.
        stays, arrives = (np.append(by, 0)[self.stock_of_cell] for by in (-remove, install))
        upgrades = (
            np.append(upgrade, 0)[self.stock_of_cell] - np.append(remove, 0)[self.todays_stock]
        )
        by_cell = np.select([self.untouched, self.upgraded], [stays, upgrades], arrives)
        weights[CELLS] = (by_cell + self._tie_cells(self._tie_prices(metric))).ravel()
        weights[MOVES] = move - install - remove
        constant = float(remove @ self.installed)
        if metric != metrics.TOTAL_COST:
            return weights, constant
        weights /= prices.present_worth_years
        weights[CELLS] += np.append(prices.upkeep_per_year, 0)[self.stock_of_cell].ravel()
        weights[CELLS] += self._tie_cells(prices.tie_upkeep_per_year).ravel()
        weights[metrics.METRIC_NAMES.index(self.study.outage_metric)] = 1.0
        decided = set(self.study.genome.tie_sections)
        undecided = (tie for tie in self.study.feeder.ties if tie.section not in decided)
        upkeep = float(sum(prices.tie_upkeep_per_year[tie.state] for tie in undecided))
        return weights, constant / prices.present_worth_years + upkeep

    def _tie_prices(self, metric: int) -> Floats:
        """Decided ties x `TieState`: the changes or the investment to bring each there."""
        study, states = self.study, np.arange(len(TieState))
        if metric == metrics.CHANGES:
            rows = [1.0 * (states > tie.state) for tie in study.genome.ties]
        else:
            rows = [
                study.prices.ties[study.feeder.sections[at]] for at in study.genome.tie_sections
            ]
        return np.reshape(rows, (-1, len(states))).astype(float)

    def _tie_cells(self, by_state: Floats) -> Floats:
        """Sites x genes: each end's share of a figure of its tie's state."""
        sites, cells = self.sites, np.zeros(self.sites.allowed.shape)
        by_tie = np.broadcast_to(by_state, (len(sites.tie_spans), len(TieState)))
        cells[sites.section_count :, : len(TieState)] = (
            by_tie[sites.tie_of_end] * sites.share[:, None]
        )
        return cells

    def limit_rows(self, sizes: Floats) -> Iterator[Row]:
        """The limits, each in units of its entry in `sizes`; and no more moves than can be."""
        for metric in self.limited:
            weights, constant = self.form(metric)
            yield Row.of(weights, constant - self.limits[metric], sizes[metric])
        for stock in np.flatnonzero(self.most_moves).tolist():
            yield from (self.move_row(stock, arrivals) for arrivals in (True, False))
        if ties := self.study.genome.ties:
            rules, today = self.study.rules.ties, np.array([[tie.state] for tie in ties])
            for counted, most in (
                ((today == TieState.NONE) * np.array([0, 1, 1]), rules.most_new),
                (np.array([0, 0, 1]), rules.most_remote - rules.remote_today),
            ):
                if most < len(ties):
                    weights = np.append(np.zeros(FIRST_CELL), self._tie_cells(counted))
                    yield Row.of(weights, -most, count_unit(most))

    def split_tie_rows(self, shares: Floats) -> Iterator[tuple[object, Row]]:
        """For each tie of which a blend has one end more than the other, a row against that."""
        for start, stop in self.sites.tie_spans.tolist():
            for state in (TieState.MANUAL, TieState.REMOTE):
                genes = np.arange(state, len(TieState))
                more, less = sorted((start, stop - 1), key=lambda site: -shares[site, genes].sum())
                if (shares[more] - shares[less])[genes].sum() > BROKEN_BY:
                    features = FIRST_CELL + np.add.outer(
                        [more * GENE_COUNT, less * GENE_COUNT], genes
                    )
                    weights = np.repeat([1.0, -1.0], len(genes))
                    yield ("ends", more, state), Row(features.ravel(), weights, 0.0)

    def move_row(self, stock: int, arrivals: bool, sign: int = 1) -> Row:
        """No more moves than arrivals, or than departures. With a sign of -1, no fewer."""
        weights, stays = np.zeros(self.width), self.untouched | self.upgraded
        cells = (self.stock_of_cell == stock) & (~stays if arrivals else self.untouched)
        if not arrivals:
            cells |= self.upgraded & (self.todays_stock == stock)
        weights[CELLS], weights[SUM_COUNT + stock] = cells.ravel() * (-1 if arrivals else 1), 1
        return Row.of(weights, 0 if arrivals else -self.installed[stock], sign)

    def broken_pair_rows(self, shares: Floats) -> Iterator[Row]:
        """For each uncoordinated pair that a blend of layouts has, a row that rules it out."""
        rules = self.study.rules
        for pair in rules.pairs:
            for sparing in (0, 1) if rules.tolerant else (None,):  # two untouched devices may stay
                sides = []
                for side, (sections, genes) in enumerate(
                    ((pair.first, pair.first_genes), (pair.second, pair.second_genes))
                ):
                    cells = genes & ~(rules.untouched[sections] & (side == sparing))
                    placed = (shares[sections] * cells).sum(axis=1)
                    sides.append(
                        [(sections[i], cells[i], placed[i]) for i in (-placed).argsort()[:3]]
                    )
                for one, one_genes, one_share in sides[0]:
                    for two, two_genes, two_share in sides[1]:
                        if one != two and one_share + two_share > 1 + BROKEN_BY:
                            both = np.zeros(shares.shape, bool)
                            both[one], both[two] = one_genes, two_genes
                            yield Row.counting(both, 1)

    def step(self) -> float:
        """Every layout's objective is a multiple of this, or it is 0."""
        if self.metric not in (metrics.CHANGES, metrics.INVESTMENT):
            return 0.0
        weights, constant = self.form(self.metric)
        # A tie counts at its whole price: its ends have shares of it, but never stand alone.
        of_devices = weights[: FIRST_CELL + self.study.rules.allowed.size]
        of_ties = self._tie_prices(self.metric).ravel()
        amounts = np.unique(np.concatenate([of_devices, of_ties, [constant]]))
        whole = (amounts % 1 == 0).all()
        return float(np.gcd.reduce(amounts.astype(np.int64))) if whole else 0.0

    def ceilings(self) -> tuple[float, float]:
        """The most that a layout's outages, and its devices, can add to the objective."""
        feeder, most = self.study.feeder, np.zeros(SUM_COUNT)
        faults = feeder.permanent_faults + feeder.temporary_faults
        hours = faults @ (feeder.locate_h + 2 * feeder.switching_h + feeder.repair_h)
        most[[FEC, ASIFI, MAIFIE]], most[[DEC, ASIDI]] = faults.sum(), hours
        most[ENF] = hours * feeder.load_kva.sum()
        most[CENF] = hours * (feeder.load_kva @ feeder.tariff_per_kvah)
        if damage := feeder.outage_cost:
            longest_h = (feeder.locate_h + 2 * feeder.switching_h + feeder.repair_h).max()
            most[ECOST] = faults.sum() * damage.per_section(longest_h).sum()
        weights, constant = self.form(self.metric)
        devices = weights[CELLS].reshape(len(self.sites), -1).max(axis=1).sum()
        moves = np.maximum(weights[MOVES], 0) @ self.installed
        return float(weights[INDICES] @ most), float(constant + moves + devices)
