"""The operators that the GA and NSGA-II share: seed, cross, mutate, repair, improve, tidy."""

import math
import random
import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from evaluator.model.devices import GENE_BITS, STOCK_OF_GENE, Device, Genes
from evaluator.model.feeder import Floats
from optimizer.scoring.records import Goal, Harvest, Walker
from optimizer.scoring.space import new_walker, pack_space, score_layouts
from optimizer.scoring.walker import load
from optimizer.search import tuning
from optimizer.search.anneal import Episode, run_episode
from optimizer.search.greedy import take_back, try_removals
from optimizer.search.least_gain import without_trivia
from optimizer.search.moves import ANY_TIE
from optimizer.study import metrics
from optimizer.study.checks import todays_layout_allowed
from optimizer.study.study import Study

PRICE_NAMES = ("install", "move", "remove")


@dataclass(frozen=True)
class Task:
    """All that decides one child, so that it is the same on any thread."""

    seed: int
    goal: Goal
    parent: Genes
    mate: Genes | None = None
    mutates: bool = False


@dataclass(frozen=True)
class Child:
    genes: Genes
    harvest: Genes  # other layouts on its way that may join the front
    evaluations: int

    @classmethod
    def of(cls, walker: Walker, harvest: Harvest) -> "Child":
        counters = walker.counters[0]
        return cls(walker.genes, harvest.genes[: counters["found"]], int(counters["evaluations"]))


class Operators:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.space = pack_space(study)
        self.today = study.genome.row(todays_layout_allowed(study.feeder, study.rules))
        self.limits = metrics.with_rounding(np.append(study.rules.limits, [np.inf, 0, 0, np.inf]))
        self.has_limits = bool(np.isfinite(study.rules.limits).any())

        sections = len(study.feeder)
        open_sites = study.rules.allowed.sum(axis=1) > 1
        fixed = np.count_nonzero(self.space.sites["least"][:sections])
        likely = max(sections // tuning.SECTIONS_PER_DEVICE, min(sections, tuning.FEW_DEVICES))
        likely = max(likely, int(np.count_nonzero(self.today[:sections])))
        placed = min(int(study.rules.stock.sum()) + len(study.feeder.roots), likely)
        self.devices = int(np.clip(placed - fixed, 1, max(1, open_sites.sum())))
        window = math.ceil(sections * tuning.WINDOW_DEVICES / self.devices)
        self.window = sections if 2 * window >= sections else window

        sizes = study.feeder.end[study.feeder.roots] - study.feeder.roots
        feeder_work = (sizes @ sizes) / sections * (placed / sections + tuning.SECTION_WORK)
        affordable = int(tuning.MAX_CHILD_WORK / (tuning.STEP_WORK + feeder_work))
        steps = min(tuning.STEPS_PER_DEVICE * (self.devices + tuning.SPARE_DEVICES), affordable)
        self.episode_steps = min(steps, tuning.STEPS_PER_DEVICE * 2 * tuning.WINDOW_DEVICES)
        chosen_steps = study.settings.search.local_search_steps
        self.steps = steps if chosen_steps is None else chosen_steps
        # Random draws leave out later kinds that have no stock, so a new kind changes no old run.
        self.gene_count = int(max(Device.SWITCH, *self.space.stocked_genes)) + 1

        # Goals weigh each metric by its size, so that one temperature scale suits them all.
        self.scales = self.score(self.today[np.newaxis])[0]
        self.scales[[metrics.PAST_CAPS, metrics.UNCOORDINATED]] = 1.0
        self.scales[metrics.INVESTMENT] = self._prices().max() * min(
            self.devices, tuning.FEW_DEVICES
        )
        self.scales[[metrics.CHANGES, metrics.DISTANCE]] = self.devices
        self.scales[self.scales <= 0] = 1.0

    def _prices(self) -> Floats:
        """Of every kind of change."""
        of_ties = [self.space.ties.ties["investment"].ravel()] if self.space.ties else []
        return np.concatenate([*(self.space.stocks[name] for name in PRICE_NAMES), *of_ties])

    def score(self, population: Genes) -> Floats:
        return score_layouts(self.study, self.space, population)

    def excess(self, scores: Floats) -> Floats:
        """How far each row is past the study's limits, caps and rules of coordination."""
        return np.maximum(scores - self.limits, 0) @ (1 / self.scales)

    def goal(self, weights: Mapping[int, float], limits: Mapping[int, float] | None = None) -> Goal:
        """`weights` apply to metrics scaled to about 1. `limits` add to the study's own."""
        goal = Goal(np.zeros(metrics.SCORE_COUNT), self.limits.copy(), 1 / self.scales)
        for column, weight in weights.items():
            goal.weights[column] = weight / self.scales[column]
        for column, limit in (limits or {}).items():
            goal.limits[column] = min(goal.limits[column], metrics.with_rounding(limit))
        return goal

    def breed(self, task: Task, front: Floats | None = None, deadline: float = math.inf) -> Child:
        """Cross, repair, mutate and improve. With a `front`, also harvest what would join it."""
        rng = random.Random(task.seed)
        walker = new_walker(self.study, rng.getrandbits(63))
        harvest = self._harvest(front)
        sections = len(self.study.feeder)
        genes, centre = task.parent, rng.randrange(sections)
        if task.mate is not None:
            genes, centre = self.exchange_subtree(task.parent, task.mate, rng)
        self._repair(walker, genes, task.goal)
        if task.mutates:
            window = self._window(centre, rng)
            gene = int(rng.choice(self.space.stocked_genes))
            if self.study.genome.ties and rng.random() < tuning.TIE_TRANSPLANT_SHARE:
                gene = ANY_TIE
            tries = round(10 ** rng.uniform(*tuning.TRANSPLANT_TRIES_LOG10))
            run_episode(
                self.space, walker, task.goal, harvest, Episode(window, gene=gene, tries=tries)
            )

        episodes = math.ceil(self.steps / self.episode_steps)
        for episode in range(episodes):
            if time.monotonic() > deadline:
                break
            window = self._window(centre if episode == 0 else rng.randrange(sections), rng)
            temperature = 10 ** rng.uniform(*tuning.TEMPERATURE_LOG10) / self.devices
            penalty = 10 ** rng.uniform(*tuning.PENALTY_LOG10)
            cooling = Episode(window, self.steps // episodes, temperature, penalty)
            run_episode(self.space, walker, task.goal, harvest, cooling)
            if episode == 0 and episodes > 1:
                self._fall_back(walker, task.parent, task.goal)
        return Child.of(walker, harvest)

    def polish(self, genes: Genes, goal: Goal, front: Floats) -> Child:
        """Repair, and improve with no heat: for a layout whose devices are nearly all right."""
        walker, harvest = new_walker(self.study), self._harvest(front)
        self._repair(walker, genes, goal)
        everywhere, steps = (0, 0, len(self.study.feeder)), min(self.steps, self.episode_steps)
        cooling = tuning.POLISH_TEMPERATURE / self.devices, tuning.POLISH_PENALTY
        run_episode(self.space, walker, goal, harvest, Episode(everywhere, steps, *cooling))
        return Child.of(walker, harvest)

    def repaired(self, genes: Genes) -> Genes:
        """A layout that breaks no rule, made by removing the devices that are missed least."""
        walker = new_walker(self.study)
        self._repair(walker, genes, self.goal({self.study.objective_columns[0]: 1.0}))
        return walker.genes

    def random_layout(self, seed: int) -> Genes:
        """The whole stock, on random sections, less what breaks a rule."""
        rng = np.random.default_rng(seed)
        genes = self.space.sites["least"].copy()
        stocks = STOCK_OF_GENE[: self.gene_count]
        for stock in rng.permutation(stocks[1:].max() + 1):
            fits = self.study.rules.allowed[:, : self.gene_count] & (stock == stocks)
            free = np.flatnonzero(fits.any(axis=1) & (genes[: len(fits)] == 0))
            chosen = rng.permutation(free)[: min(self.study.rules.stock[stock], self.devices)]
            genes[chosen] = (fits[chosen] * (1 + rng.random(fits[chosen].shape))).argmax(axis=1)
        walker = new_walker(self.study)
        load(self.space, walker, genes)
        in_turn = rng.permutation(np.flatnonzero(genes))
        try_removals(self.space, walker, self.goal({}), in_turn, np.empty(len(genes)), True)
        self._repair(walker, walker.genes, self.goal({}))
        return walker.genes

    def tidy(self, genes: Genes, episodes: int = 4, deadline: float = math.inf) -> Genes:
        """Among layouts as good as this one in the study's objectives, one near today's.

        Where the study has prices, the nearest is first of all the cheapest. Changes under the
        study's least gain are then taken back, which may leave it a little worse.
        """
        return self.pruned(self._nearest_equal(genes, episodes, deadline))

    def pruned(self, genes: Genes) -> Genes:
        """The layout without the changes that gain less than `search.least_gain`."""
        has_least = self.study.settings.search.least_gain > 0
        return without_trivia(self.study, genes, self.score) if has_least else genes

    def _nearest_equal(self, genes: Genes, episodes: int, deadline: float) -> Genes:
        if self.study.settings.search.preset == "published":
            return genes  # a step back can also gain, and that gain would not be the thesis's
        walker = new_walker(self.study)
        load(self.space, walker, genes)
        if self.excess(walker.score[: metrics.SCORE_COUNT]) > 0:
            return genes
        limits = {column: walker.score[column] for column in self.study.objective_columns}
        prices = self._prices()
        if prices.any() and metrics.INVESTMENT not in limits:
            typical_price = math.exp(np.log(prices[prices > 0]).mean())
            goal = self.goal(
                {metrics.INVESTMENT: self.scales[metrics.INVESTMENT] / typical_price}, limits
            )
            self._draw_near(walker, goal, episodes, deadline)
            limits[metrics.INVESTMENT] = walker.score[metrics.INVESTMENT]
        goal = self.goal({metrics.DISTANCE: self.scales[metrics.DISTANCE]}, limits)
        self._draw_near(walker, goal, episodes, deadline)
        return walker.genes

    def _draw_near(self, walker: Walker, goal: Goal, episodes: int, deadline: float) -> None:
        """Lower a goal in which a change weighs about 1, without passing its limits."""
        rng, sections = random.Random(0), len(self.study.feeder)
        self._take_back(walker, goal, tuning.FIRST_REACH, deadline)
        # Equal layouts can be several moves apart, so wander among them too.
        rounds = math.ceil(sections / (tuning.WINDOWS_PER_TIDY_EPISODE * self.window))
        cooling = self.episode_steps, tuning.TIDY_TEMPERATURE, tuning.TIDY_PENALTY
        for _ in range(episodes * rounds):
            if time.monotonic() > deadline or walker.score[metrics.DISTANCE] == 0:
                break
            episode = Episode(self._window(rng.randrange(sections), rng), *cooling)
            run_episode(self.space, walker, goal, self._harvest(None), episode)
        self._take_back(walker, goal, tuning.LAST_REACH, deadline)

    def _take_back(self, walker: Walker, goal: Goal, reach: int, deadline: float) -> None:
        improved = True
        while improved:
            changed = np.flatnonzero(walker.genes != self.study.genome.today)
            improved = False
            for start in range(0, len(changed), tuning.CHANGES_PER_PIECE):
                piece = changed[start : start + tuning.CHANGES_PER_PIECE + reach]  # overlapping
                improved |= take_back(self.space, walker, goal, piece, reach)
                if time.monotonic() > deadline:
                    return

    def exchange_subtree(self, parent: Genes, mate: Genes, rng: random.Random) -> tuple[Genes, int]:
        """The parent, with the mate's devices and ties below one section where they differ."""
        feeder, differing = self.study.feeder, np.flatnonzero(parent != mate)
        if len(differing) == 0:
            return parent, rng.randrange(len(feeder))
        section_of_site = np.append(np.arange(len(feeder)), self.study.genome.tie_sections)
        section = int(section_of_site[rng.choice(differing)])
        tops = [s for s in feeder.path_to(section) if feeder.end[s] - s <= self.window] or [section]
        top = rng.choice(tops)
        is_below = (top <= section_of_site) & (section_of_site < feeder.end[top])
        return np.where(is_below, mate, parent), section

    def _repair(self, walker: Walker, genes: Genes, goal: Goal) -> None:
        allowed = self.space.sites["allowed"] & GENE_BITS[genes] != 0
        load(self.space, walker, np.where(allowed, genes, self.today))
        values = np.empty(len(genes))
        while walker.score[metrics.BROKEN] > 0:
            try_removals(self.space, walker, goal, np.arange(len(genes)), values, False)
            mending = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
            if len(mending) == 0:  # no one removal helps; the fixed devices alone always stand
                load(self.space, walker, self.space.sites["least"].copy())
                return
            try_removals(self.space, walker, goal, mending, values, True)

    def _fall_back(self, walker: Walker, parent: Genes, goal: Goal) -> None:
        """On a large system, do not spend the other episodes on a start that came out worse."""
        scores = self.score(np.stack([walker.genes, parent]))
        excess = np.maximum(scores - goal.limits, 0) @ goal.excess_weights
        values = scores @ goal.weights
        if scores[1, metrics.BROKEN] == 0 and (excess[1], values[1]) < (excess[0], values[0]):
            load(self.space, walker, parent)

    def _window(self, centre: int, rng: random.Random) -> tuple[int, int, int]:
        sections = len(self.study.feeder)
        first_start = (centre - self.window // 2) % sections
        return first_start, rng.randrange(sections), self.window

    def _harvest(self, front: Floats | None) -> Harvest:
        size = 0 if front is None else tuning.HARVEST_SIZE
        return Harvest(
            columns=np.array(self.study.objective_columns if size else [], dtype=np.int64),
            limits=self.limits,
            front=np.empty((0, 2)) if front is None else np.ascontiguousarray(front),
            values=np.empty((size, 2)),
            genes=np.empty((size, len(self.today)), np.int8),
        )

    def compile(self) -> None:
        """Run each compiled function once, so that a time limit is not spent on compiling."""
        walker, goal, nowhere = new_walker(self.study), self.goal({}), np.empty(0, np.int64)
        load(self.space, walker, self.today)
        run_episode(self.space, walker, goal, self._harvest(None), Episode((0, 0, 1)))
        try_removals(self.space, walker, goal, nowhere, np.empty(0), False)
        take_back(self.space, walker, goal, nowhere, 0)
