"""When the proof runs, how much it may spend, and what it adds to a result."""

import gc
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from evaluator.errors import log
from evaluator.model.devices import Genes
from optimizer.proof.pricing import relaxation_of
from optimizer.proof.prover import EVALUATION_WORK, Prover
from optimizer.proof.sites import Sites
from optimizer.proof.waves import WORK_PER_S
from optimizer.results.front import Front
from optimizer.results.result import Bound
from optimizer.search.engine import Engine
from optimizer.search.pareto import non_dominated
from optimizer.search.stopping import Stopping
from optimizer.study.metrics import CHANGES, DISTANCE

# Seconds of proof for each second of search: until its first split, after, and on a stagnation.
FIRST_PACE, LATER_PACE, STAGNANT_PACE = 3.0, 1.0, 4.0
STAGNANT_GENERATIONS = 10
HOPELESS_SHARE = 0.6  # of a time limit: with no bound by then, the search gets the rest
# Where no clock may decide, the proof gets this much work, and a share of the search's.
WORK_AFTER_GENERATIONS, WORK_AFTER_STAGNATION = 0.25 * WORK_PER_S, 3 * WORK_PER_S
SEARCH_WORK_SHARE = 0.5
CHOICE_ROUNDS = 3
FIRST_PROOF_SHARE = 0.1
OUT_OF_MEMORY = "the proof ran out of memory"


class Certified(NamedTuple):
    genes: Genes
    front: Front | None
    bound: Bound | None
    note: str


class Certifier:
    """`goes_on` is called between small pieces of work, and ends the proof by returning False.

    A proof that runs out of memory is given up, and the search's layout is returned with no bound.
    """

    def __init__(self, engine: Engine, stopping: Stopping, goes_on: Callable[[], bool]) -> None:
        self.engine, self.stopping, self.goes_on = engine, stopping, goes_on
        self.study, self.operators = engine.study, engine.operators
        self.takes_layouts = engine.settings.preset != "published"
        self.runs_beside = (
            len(self.study.objectives) == 1
            and stopping.generations is None
            and stopping.time_limit_s is not None
        )
        self.deadline = math.inf  # on time.monotonic()
        self._prover: Prover | None = None
        self._owed_s = self._spent_s = 0.0
        self.gave_up = False
        with self._giving_up_without_memory():
            relaxation_of(self.operators, Sites(self.study, self.operators.space)).compile()

    @contextmanager
    def _giving_up_without_memory(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            self.gave_up, self._prover = True, None
            log.warning(f"The layout will have no bound: {OUT_OF_MEMORY}.")

    def keep_pace(self, searched_s: float) -> bool:
        """Take a turn after a generation that took so long. True once the gap is closed."""
        if not self.gave_up:
            with self._giving_up_without_memory():
                return self._take_turn(searched_s)
            gc.collect()  # a prover refers to itself, so its arrays would outlive it
        return False

    def best_layout(self, stopped_by: str, tidy_by: float) -> Certified:
        """Finish the proof of a search with one objective, and tidy the best layout."""
        if not self.gave_up:
            with self._giving_up_without_memory():
                return self._best_layout(stopped_by, tidy_by)
        gc.collect()
        genes = self.operators.tidy(self.engine.elite[0].genes, deadline=tidy_by)
        return Certified(genes, None, None, OUT_OF_MEMORY)

    def chosen_point(self, front: Front, stopped_by: str, tidy_by: float) -> Certified:
        """Bound the chosen point. A better layout joins the front, which may move the choice."""
        if not self.gave_up:
            with self._giving_up_without_memory():
                return self._chosen_point(front, stopped_by, tidy_by)
        gc.collect()
        genes = front.layouts[front.choose(self.study.settings.choice)]
        return Certified(genes, front, None, OUT_OF_MEMORY)

    def _take_turn(self, searched_s: float) -> bool:
        engine, started = self.engine, time.monotonic()
        prover = self._prover = self._prover or self._new_prover(engine.elite[0].genes)
        prover.offer(engine.elite[0].genes)
        stagnant = engine.stagnant_generations >= STAGNANT_GENERATIONS
        pace = STAGNANT_PACE if stagnant else LATER_PACE if prover.nodes else FIRST_PACE
        if prover.lower > 0 or self._spent_s < HOPELESS_SHARE * (self.stopping.time_limit_s or 0):
            self._owed_s += pace * searched_s
        prover.advance(lambda: time.monotonic() < started + self._owed_s and self.goes_on())
        self._owed_s -= time.monotonic() - started
        self._spent_s += time.monotonic() - started

        if self.takes_layouts and prover.best is not None:
            before = engine.elite[0].fitness
            engine.offer(prover.best[np.newaxis])
            if engine.elite[0].fitness > before:
                engine.population[-1] = engine.elite[0]
        value = prover.value_of(engine.elite[0].genes)
        return value < math.inf and prover.proves(value)

    def _best_layout(self, stopped_by: str, tidy_by: float) -> Certified:
        genes = self.engine.elite[0].genes
        prover = self._prover or self._new_prover(genes)
        prover.offer(genes)
        work, has_least_gain = self._work_allowed(stopped_by), self.study.settings.search.least_gain
        # On the clock, keep most of the time for the plan that leaves out its small changes.
        for share in (FIRST_PROOF_SHARE, 1.0) if has_least_gain and work == math.inf else (1.0,):
            self._advance(prover, work, share)
            if self.takes_layouts and prover.best is not None:
                genes = genes if prover.value_of(genes) <= prover.value else prover.best
            genes = self.operators.tidy(genes, deadline=tidy_by)
            if has_least_gain and not prover.is_best(genes):
                return self._with_no_more_changes(genes, prover, stopped_by, tidy_by)
            if prover.finished:
                break
        return Certified(genes, None, *_verdict(prover, genes))

    def _with_no_more_changes(
        self, genes: Genes, unlimited: Prover, stopped_by: str, tidy_by: float
    ) -> Certified:
        """Bound a layout that left out small changes, among those with no more changes than it."""
        changes = self.operators.score(genes[np.newaxis])[0, CHANGES]
        prover = self._new_prover(genes, {CHANGES: changes})
        self._advance(prover, self._work_allowed(stopped_by))
        if self.takes_layouts and prover.best is not None and not prover.is_best(genes):
            better = self.operators.tidy(prover.best, deadline=tidy_by)
            genes = min(genes, better, key=prover.value_of)
        bound, note = _verdict(max(prover, unlimited, key=lambda one: one.lower), genes)
        value = prover.value_of(genes)
        if bound and unlimited.value < value:
            note = (
                "changes that gain less than search.least_gain are left out; with them it is "
                f"{1 - unlimited.value / value:.1%} lower"
            )
        return Certified(genes, None, bound, note)

    def _chosen_point(self, front: Front, stopped_by: str, tidy_by: float) -> Certified:
        choice = self.study.settings.choice
        genes, work_left = front.layouts[front.choose(choice)], self._work_allowed(stopped_by)
        prover = self._prover_at(genes)
        for rounds_left in reversed(range(CHOICE_ROUNDS)):
            if prover.value_of(genes) == math.inf:
                break
            work_before = prover.work
            self._advance(prover, work_left, 0.6 if rounds_left else 1.0)
            work_left -= prover.work - work_before
            if prover.best is None or not self.takes_layouts or prover.is_best(genes):
                continue
            better = self.operators.tidy(prover.best, deadline=tidy_by)
            wider = self._joined(front, better)
            chosen = wider.layouts[wider.choose(choice)]
            if np.array_equal(chosen, better) and prover.value_of(better) < math.inf:
                front, genes = wider, chosen
            elif rounds_left and self.goes_on():
                front, genes, earlier, prover = wider, chosen, prover, self._prover_at(chosen)
                prover.learn_from(earlier)
        return Certified(genes, front, *_verdict(prover, genes))

    def _prover_at(self, point: Genes) -> Prover:
        """For layouts whose second objective is no higher than this one's."""
        second = self.study.objective_columns[1]
        return self._new_prover(point, {second: self.operators.score(point[np.newaxis])[0, second]})

    def _new_prover(self, start: Genes, limits: dict[int, float] | None = None) -> Prover:
        prover = Prover(self.operators, start, limits)
        prover.deadline = self.deadline
        return prover

    def _work_allowed(self, stopped_by: str) -> float:
        searched = SEARCH_WORK_SHARE * EVALUATION_WORK * self.engine.evaluations
        if stopped_by == "generations":
            return WORK_AFTER_GENERATIONS + searched
        if stopped_by == "time_limit" or self.engine.settings.time_limit_s is not None:
            return math.inf
        return WORK_AFTER_STAGNATION + searched

    def _advance(self, prover: Prover, work: float, share: float = 1.0) -> None:
        """Spend a share of the work or, where that has no limit, of the time left."""
        now, most = time.monotonic(), prover.work + share * work
        until = now + share * (self.deadline - now) if work == math.inf else math.inf
        prover.advance(lambda: prover.work < most and time.monotonic() < until and self.goes_on())

    def _joined(self, front: Front, genes: Genes) -> Front:
        layouts = np.vstack([front.layouts, genes])
        scores = self.operators.score(layouts)
        rows = non_dominated(scores[:, self.study.objective_columns], scores[:, DISTANCE])
        return Front(self.study, layouts[rows])


def _verdict(prover: Prover, genes: Genes) -> tuple[Bound | None, str]:
    """The bound on a layout, and why there is none or it is not closer."""
    value, lower = prover.value_of(genes), prover.lower
    if value == math.inf:
        if lower == math.inf:
            return None, "it is proven that no layout is within the study's limits"
        return None, "this layout is not within the study's limits"
    if lower > value * (1 + 1e-8) + prover.noise:
        return None, "the proof contradicts the evaluator, which is a fault of feederopt"
    if lower >= value - prover.noise:
        return Bound(value, 0.0), ""
    if prover.too_deep:
        return None, "the feeder is too deep for the proof"
    if lower <= 0:
        return None, "the proof had too little time. Give the run a longer time limit"
    bound = Bound(lower, 1 - lower / value)
    if not prover.is_best(genes) and prover.operators.study.settings.search.least_gain:
        return bound, "changes that gain less than search.least_gain are left out"
    if not prover.is_best(genes):
        return bound, "the proof found a better layout, which was not taken"
    return bound, "" if prover.finished else "a longer time limit may narrow this"
