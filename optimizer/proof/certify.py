"""When the proof runs, how much it may spend, and what it adds to a result."""

import gc
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from evaluator.errors import log
from evaluator.model.devices import Genes
from optimizer.proof import saving
from optimizer.proof.choosing import compile_proof
from optimizer.proof.front_prover import FrontProver
from optimizer.proof.prover import Prover
from optimizer.proof.sieve.lines import can_be_sifted
from optimizer.proof.sifting_prover import SiftingProver
from optimizer.proof.splitter import EVALUATION_WORK, Splitter
from optimizer.proof.waves import WORK_PER_S
from optimizer.results.front import Front, FrontBound
from optimizer.results.result import Bound
from optimizer.search.engine import Engine, stacked
from optimizer.search.finishing import front_of, widened
from optimizer.search.nsga2 import TwoObjectives
from optimizer.search.stopping import Stopping
from optimizer.study.metrics import CHANGES

# Seconds of proof for each second of search: until its first split, after, and on a stagnation.
FIRST_PACE, LATER_PACE, STAGNANT_PACE = 6.0, 1.0, 4.0
STAGNANT_GENERATIONS = 10
SLOW_GROWTH = 1e-3  # of a front's hypervolume in a generation: under this, it counts as stagnant
# Shares of a time limit that a proof may spend while it has no bound: at first, more for each pass
# that it begins, and at most. So slow sketches soon show that a whole pass would never end.
FIRST_PATIENCE, PATIENCE_A_PASS, MOST_PATIENCE = 0.1, 0.6, 0.8
# Where no clock may decide, the proof gets this much work, and a share of the search's.
WORK_AFTER_GENERATIONS, WORK_AFTER_STAGNATION = 0.25 * WORK_PER_S, 3 * WORK_PER_S
SEARCH_WORK_SHARE = 0.5
CHOICE_ROUNDS = 3
FRONT_SHARE = 0.4  # of that work or of the time left, for a whole front before its chosen point
DRAWN_LEVELS = 200  # at which a front's bound is kept, beside those of its points
FRONT = "front"  # a proof's name in a checkpoint. The others are named by their limits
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
        self.runs_beside = stopping.generations is None and stopping.time_limit_s is not None
        self.deadline = self.turns_end = math.inf  # on time.monotonic()
        self._prover: Prover | None = None
        self._front_prover: FrontProver | None = None
        self._begun: dict[str, Prover | FrontProver] = {}  # the first proof, and the latest
        self._saved: dict[str, saving.Saved] = {}  # in a checkpoint, and not yet taken up
        self._owed_s = self._spent_s = 0.0
        self.gave_up = False
        with self._giving_up_without_memory():
            compile_proof(self.study, self.operators.space)

    @contextmanager
    def _giving_up_without_memory(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            self.gave_up, self._prover, self._front_prover, self._begun = True, None, None, {}
            log.warning(f"The layout will have no bound: {OUT_OF_MEMORY}.")

    def progress(self) -> saving.Saved:
        """For a checkpoint. A proof whose work is counted has none, as it must always end alike."""
        if not self.runs_beside:
            return {}
        proofs = self._saved | {name: saving.saved(one) for name, one in self._begun.items()}
        return {"release": version("feederopt"), "proofs": proofs}

    def go_on_from(self, progress: saving.Saved) -> None:
        """Another release may number the counts in another way, so its progress is not taken."""
        if self.runs_beside and progress.get("release") == version("feederopt"):
            self._saved = dict(progress["proofs"])

    def keep_pace(self, searched_s: float) -> bool:
        """Take a turn after a generation that took so long. True once the gap is closed."""
        if not self.gave_up:
            with self._giving_up_without_memory():
                if len(self.study.objectives) == 1:
                    return self._take_turn(searched_s)
                self._take_front_turn(searched_s)
                return False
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

    def front_layouts(self, stopped_by: str) -> Genes | None:
        """Go on with the bound of the whole front. Returns layouts to join the search's."""
        if not self.gave_up:
            with self._giving_up_without_memory():
                prover = self._whole_front()
                if prover and not (self.runs_beside and stopped_by == "time_limit"):
                    self._advance(prover, self._work_allowed(stopped_by), FRONT_SHARE)
                return prover.layouts if prover and self.takes_layouts else None
        return None

    def chosen_point(self, front: Front, stopped_by: str, tidy_by: float) -> Certified:
        """Bound the chosen point. A better layout joins the front, which may move the choice.

        The front is returned with its own bound, which gets any time that is left.
        """
        if not self.gave_up:
            with self._giving_up_without_memory():
                return self._chosen_point(front, stopped_by, tidy_by)
        gc.collect()
        genes = front.layouts[front.choose(self.study.settings.choice)]
        return Certified(genes, front, None, OUT_OF_MEMORY)

    def _take_turn(self, searched_s: float) -> bool:
        engine = self.engine
        prover = self._prover = self._prover or self._new_prover(engine.elite[0].genes)
        prover.offer(engine.elite[0].genes)
        stagnant = engine.stagnant_generations >= STAGNANT_GENERATIONS
        pace = STAGNANT_PACE if stagnant else LATER_PACE if prover.nodes else FIRST_PACE
        self._spend(prover, pace * searched_s, lambda: prover.lower > 0)

        if self.takes_layouts and prover.best is not None:
            before = engine.elite[0].fitness
            engine.offer(prover.best[np.newaxis])
            if engine.elite[0].fitness > before:
                engine.population[-1] = engine.elite[0]
        value = prover.value_of(engine.elite[0].genes)
        return value < math.inf and prover.proves(value)

    def _take_front_turn(self, searched_s: float) -> None:
        if prover := self._whole_front():
            volumes = [0.0, *(row["hypervolume"] for row in self.engine.logbook[-2:])]
            pace = LATER_PACE if volumes[-1] > volumes[-2] * (1 + SLOW_GROWTH) else STAGNANT_PACE
            self._spend(prover, pace * searched_s, lambda: prover.has_bound)
            if self.takes_layouts:
                self.engine.offer(prover.layouts)

    def _spend(self, prover: Splitter, earned_s: float, has_bound: Callable[[], bool]) -> None:
        """Take a turn of the time that is owed to the proof."""
        started = time.monotonic()
        self._owed_s += earned_s

        def has_time() -> bool:
            now = time.monotonic()
            share = FIRST_PATIENCE + PATIENCE_A_PASS * prover.pricing.passes_begun
            patience_s = min(share, MOST_PATIENCE) * (self.stopping.time_limit_s or 0)
            is_hopeless = not has_bound() and self._spent_s + now - started > patience_s
            return now < min(started + self._owed_s, self.turns_end) and not is_hopeless

        prover.advance(lambda: has_time() and self.goes_on())
        self._owed_s -= time.monotonic() - started
        self._spent_s += time.monotonic() - started

    def _whole_front(self) -> FrontProver | None:
        """Its prover, told of the search's front. None until some layout is within the limits."""
        engine, layouts = self.engine, stacked(self.engine.elite)
        assert isinstance(engine, TwoObjectives)
        if self.operators.excess(engine.elite[0].score) > 0:
            return None
        if self._front_prover is None:
            start = self._start_of(FRONT, layouts[len(layouts) // 2])
            kind = SiftingProver if can_be_sifted(self.study, self.operators.space) else FrontProver
            self._front_prover = kind(self.operators, start, engine.archive_size)
            self._begin(FRONT, self._front_prover)
        self._front_prover.offer_all(layouts)
        return self._front_prover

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
            wider = front_of(self.engine, np.vstack([front.layouts, better]))
            chosen = wider.layouts[wider.choose(choice)]
            if np.array_equal(chosen, better) and prover.value_of(better) < math.inf:
                front, genes = wider, chosen
            elif rounds_left and self.goes_on():
                front, genes, earlier, prover = wider, chosen, prover, self._prover_at(chosen)
                prover.learn_from(earlier)
        lower, whole = prover.lower, self._front_prover
        if whole and prover.value_of(genes) < math.inf:
            whole.offer_all(front.layouts)
            if work_left == math.inf:
                self._advance(whole, work_left)
                front = self._with_late_layouts(front, whole, tidy_by)
            level = front.points[front.choose(choice)][self.study.objectives[1]]
            front = _bounded(front, whole, level, lower)
            lower = max(lower, float(whole.lower_at(np.array([level]))[0]))
        return Certified(genes, front, *_verdict(prover, genes, lower))

    def _with_late_layouts(self, front: Front, whole: FrontProver, tidy_by: float) -> Front:
        """Let them replace the points that they beat, unless the proven point loses the choice."""
        better, choice = whole.layouts_beating(front.layouts), self.study.settings.choice
        # With a least gain, points are meant to be beaten by layouts with more small changes.
        if len(better) == 0 or not self.takes_layouts or self.engine.settings.least_gain:
            return front
        wider = widened(self.engine, front, better, tidy_by)
        before, after = (one.layouts[one.choose(choice)] for one in (front, wider))
        return wider if np.array_equal(before, after) else front

    def _prover_at(self, point: Genes) -> Prover:
        """For layouts whose second objective is no higher than this one's."""
        second = self.study.objective_columns[1]
        level = self.operators.score(point[np.newaxis])[0, second]
        prover = self._new_prover(point, {second: level})
        if self._front_prover:
            prover.learn_layouts(self._front_prover.layouts_near(level))
        return prover

    def _new_prover(self, start: Genes, limits: dict[int, float] | None = None) -> Prover:
        name = repr({int(metric): float(limit) for metric, limit in (limits or {}).items()})
        prover = Prover(self.operators, self._start_of(name, start), limits)
        self._begin(name, prover)
        prover.offer(start)
        return prover

    def _start_of(self, name: str, otherwise: Genes) -> Genes:
        return saving.start_of(self._saved[name]) if name in self._saved else otherwise

    def _begin(self, name: str, prover: Prover | FrontProver) -> None:
        prover.deadline = self.deadline
        if name in self._saved:
            saving.restore(prover, self._saved.pop(name))
        self._begun = dict([*self._begun.items()][:1]) | {name: prover}

    def _work_allowed(self, stopped_by: str) -> float:
        searched = SEARCH_WORK_SHARE * EVALUATION_WORK * self.engine.evaluations
        if stopped_by == "generations":
            return WORK_AFTER_GENERATIONS + searched
        if stopped_by == "time_limit" or self.engine.settings.time_limit_s is not None:
            return math.inf
        return WORK_AFTER_STAGNATION + searched

    def _advance(self, prover: Splitter, work: float, share: float = 1.0) -> None:
        """Spend a share of the work or, where that has no limit, of the time left."""
        now, most = time.monotonic(), prover.work + share * work
        until = now + share * (self.deadline - now) if work == math.inf else math.inf
        prover.advance(lambda: prover.work < most and time.monotonic() < until and self.goes_on())


def _bounded(front: Front, whole: FrontProver, chosen_level: float, chosen_lower: float) -> Front:
    """The front with its bound, of which its chosen point's is a part."""
    values, own = np.array([[p[name] for name in front.study.objectives] for p in front.points]).T
    levels = np.union1d(own, np.linspace(own.min(), own.max(), DRAWN_LEVELS))
    lowers = np.maximum(whole.lower_at(levels), np.where(levels <= chosen_level, chosen_lower, 0))
    lowers = np.maximum.accumulate(lowers[::-1])[::-1]  # a bound holds at every lower level too
    at_points = np.asarray(np.searchsorted(levels, own))
    if not lowers.any() or (lowers[at_points] > values * (1 + 1e-8) + whole.noise).any():
        return front  # a bound above a layout would be a fault, so none of it is trusted
    is_reached = lowers[at_points] >= values - whole.noise
    lowers[at_points[is_reached]] = values[is_reached]
    return replace(front, bound=FrontBound(levels.tolist(), lowers.tolist()))


def _verdict(prover: Prover, genes: Genes, lower: float = 0.0) -> tuple[Bound | None, str]:
    """The bound on a layout, and why there is none or it is not closer. `lower` is another's."""
    value, lower = prover.value_of(genes), max(lower, prover.lower)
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
