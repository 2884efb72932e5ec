"""The outer loop: search and prove until a limit is reached, then tidy the answer."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from evaluator.errors import log
from evaluator.model.devices import Genes
from optimizer.proof.precompiling import compiled_on_two_cores
from optimizer.results.coordination_cost import coordination_cost, without_coordination
from optimizer.results.result import Result, SearchRecord
from optimizer.search.engine import Engine, SearchState
from optimizer.search.finishing import final_front
from optimizer.search.ga import GeneticSearch
from optimizer.search.nsga2 import FrontSearch
from optimizer.search.operators import Operators
from optimizer.search.published import PublishedGeneticSearch
from optimizer.search.published_front import PublishedFrontSearch
from optimizer.search.stopping import Stopping
from optimizer.study.checks import check_searchable
from optimizer.study.metrics import METRICS, with_rounding
from optimizer.study.study import Study

if TYPE_CHECKING:
    from optimizer.proof.certify import Certifier

FINISHING_SHARE = 0.04  # of a time limit, kept for tidying
MAX_FINISHING_S = 20.0
TIDYING_SHARE = 0.75  # of that: the last piece of tidying runs over
PROOF_SHARE = 0.2  # of a time limit, kept for a proof that comes after the search
SECOND_PROOF_SHARE = 0.5  # kept for that of a plan which then leaves out its small changes
SECONDS_BETWEEN_REPORTS = 1.0
LEAST_COST_S = 0.01  # for the search without coordination, however late it is


@dataclass(frozen=True)
class Progress:
    """Given to a callback after each generation, and each second while the proof runs."""

    generation: int
    elapsed_s: float
    share_done: float | None
    statistics: dict[str, float]  # this generation's row of the history
    state: Callable[[], SearchState]  # valid during the callback only


def new_engine(study: Study) -> Engine:
    """The search that suits a study, compiled."""
    check_searchable(study.settings, study.feeder, study.rules)
    with compiled_on_two_cores(study):
        operators = Operators(study)
        operators.compile()
    published = study.settings.search.preset == "published"
    if len(study.objectives) == 2:
        return PublishedFrontSearch(operators) if published else FrontSearch(operators)
    return PublishedGeneticSearch(operators) if published else GeneticSearch(operators)


class _Watch:
    """A run's clock, its interrupt and its callback."""

    def __init__(
        self,
        engine: Engine,
        on_generation: Callable[[Progress], None] | None,
        interrupt: threading.Event | None,
        share_of_time: float = 1.0,
    ) -> None:
        self.engine, self.on_generation = engine, on_generation
        self.stopping, self.interrupt = Stopping.of(engine), interrupt or threading.Event()
        if (whole_s := self.stopping.time_limit_s) is not None:
            self.stopping = replace(self.stopping, time_limit_s=share_of_time * whole_s)
        self.limit_s = self.stopping.time_limit_s or math.inf
        self.finishing_s = min(FINISHING_SHARE * self.limit_s, MAX_FINISHING_S)
        self.interrupted = False  # whether the interrupt cut anything short
        self.certifier: Certifier | None = None
        self.start(0.0)

    def start(self, spent_s: float) -> None:
        self._reported = time.monotonic()
        self.started = self._reported - spent_s
        self.deadline = self.started + self.limit_s - self.finishing_s

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    def report(self) -> None:
        engine, elapsed_s = self.engine, self.elapsed_s
        if self.on_generation:
            share_done = self.stopping.share_done(engine.generation, elapsed_s)
            row = engine.logbook[-1]
            self.on_generation(Progress(engine.generation, elapsed_s, share_done, row, self.state))
        self._reported = time.monotonic()

    def state(self) -> SearchState:
        proof = self.certifier.progress() if self.certifier else {}
        return replace(self.engine.state(), proof=proof)

    def goes_on(self) -> bool:
        if time.monotonic() - self._reported >= SECONDS_BETWEEN_REPORTS:
            self.report()
        self.interrupted |= self.interrupt.is_set()
        return not self.interrupted and time.monotonic() < self.deadline


def _new_certifier(engine: Engine, watch: _Watch) -> tuple[Certifier | None, str]:
    """The proof, or else why there is none."""
    try:
        from optimizer.proof.certify import Certifier  # HiGHS and scipy are slow to import
    except (ImportError, MemoryError) as error:  # a library with no room to load is an ImportError
        note = f"the proof's libraries could not be loaded ({str(error) or 'out of memory'})"
        log.warning(f"The search goes on with no bound: {note}.")
        return None, note
    return Certifier(engine, watch.stopping, watch.goes_on), ""


def _search(engine: Engine, watch: _Watch, certifier: Certifier | None, deadline: float) -> str:
    """Step from a first population until a limit is reached. Returns which."""
    generations, searched_s = watch.stopping.generations, watch.elapsed_s
    if engine.generation:  # resumed: that time was not this proof's to share
        searched_s = min(searched_s, SECONDS_BETWEEN_REPORTS)
    # A run that can reach its last generation in time must not be cut short for the proof.
    engine.deadline = watch.deadline if generations else deadline
    while True:
        watch.report()
        on_course = (
            generations and engine.generation / generations >= watch.elapsed_s / watch.limit_s
        )
        out_of_time = time.monotonic() >= (watch.deadline if on_course else deadline)
        if reason := watch.stopping.reason(engine, out_of_time):
            return reason
        if certifier and certifier.runs_beside and certifier.keep_pace(searched_s):
            return "proof"
        if watch.interrupt.is_set():
            return "interrupt"
        if engine.cut_short or not engine.has_time():
            return "time_limit"
        before_s = watch.elapsed_s
        engine.step()
        searched_s = watch.elapsed_s - before_s


def solve(
    study: Study,
    *,
    seeds: Genes | None = None,
    state: SearchState | None = None,
    spent_s: float = 0.0,
    on_generation: Callable[[Progress], None] | None = None,
    interrupt: threading.Event | None = None,
    with_coordination_cost: bool = False,
) -> Result:
    """Search from today's layout and `seeds`, or go on from a `state` that took `spent_s`.

    Setting `interrupt` ends the run after the current generation, with the best so far.
    `with_coordination_cost`, a study that coordinates is then solved without that, in
    `protection.cost_share` of its limits.
    """
    has_cost = with_coordination_cost and study.rules.coordination is not None
    share = study.settings.protection.cost_share if has_cost else 0.0
    watch = _Watch(new_engine(study), on_generation, interrupt, 1 - share)
    proof = _compile(watch)
    result = _run(watch, *proof, seeds, state, spent_s)
    if share and result.status != "interrupted":
        return _with_coordination_cost(result, watch, share)
    return result


def _compile(watch: _Watch) -> tuple[Certifier | None, str]:
    """Ready the search's proof. Returns it, or else why there is none."""
    engine = watch.engine
    if not METRICS[first := engine.study.objectives[0]].bounded:
        return None, f"the proof cannot bound {first}"
    if not engine.study.settings.proof.enabled:
        return None, "proof.enabled is false"
    return _new_certifier(engine, watch)


def _with_coordination_cost(result: Result, main: _Watch, share: float) -> Result:
    study, began = result.study, time.monotonic()
    whole_s, generations, stagnation = astuple(Stopping.of(main.engine))
    limits = {
        "generations": generations and math.ceil(share * generations),
        "stagnation": stagnation and math.ceil(share * stagnation),
    }
    if whole_s is not None:
        limits["time_limit_s"] = max(min(share * whole_s, whole_s - main.elapsed_s), LEAST_COST_S)
    watch = _Watch(new_engine(without_coordination(study, limits, result)), None, main.interrupt)
    proof, seeds = _compile(watch), study.genome.row(result.layout)[np.newaxis]
    free = _run(watch, *proof, seeds, None, time.monotonic() - began)
    record = replace(result.search, elapsed_s=main.elapsed_s)
    if free.status == "interrupted" and whole_s is None:
        # It must end alike however often it is resumed. One on the clock keeps what it has found.
        return replace(result, search=replace(record, stopped_by="interrupt"))
    return replace(result, search=record, coordination_cost=coordination_cost(result, free))


def _run(
    watch: _Watch,
    certifier: Certifier | None,
    note: str,
    seeds: Genes | None,
    state: SearchState | None,
    spent_s: float,
) -> Result:
    engine, study = watch.engine, watch.engine.study
    watch.start(spent_s)
    search_by = engine.deadline = watch.deadline
    if certifier:
        watch.certifier, certifier.deadline = certifier, watch.deadline
        certifier.go_on_from(state.proof if state else {})
        comes_after = len(study.objectives) == 2 or not certifier.runs_beside
        if watch.stopping.time_limit_s and comes_after and not certifier.gave_up:
            search_by = certifier.turns_end = search_by - PROOF_SHARE * watch.limit_s
        elif certifier.runs_beside and study.settings.search.least_gain and not certifier.gave_up:
            search_by -= SECOND_PROOF_SHARE * watch.limit_s
        if watch.stopping.generations is None:  # or one long generation would leave no time
            engine.deadline = watch.started + watch.limit_s / 2

    if state is None:
        engine.start(seeds)
    else:
        engine.restore(state)
    reason = _search(engine, watch, certifier, search_by)

    front, bound, tidy_by = None, None, watch.deadline + TIDYING_SHARE * watch.finishing_s
    if len(study.objectives) == 2:
        found = certifier.front_layouts(reason) if certifier else None
        front_by = max(engine.deadline, time.monotonic()) + watch.finishing_s
        front = final_front(engine, min(front_by, tidy_by), found)
        genes = front.layouts[front.choose(study.settings.choice)]
        if certifier:
            genes, front, bound, note = certifier.chosen_point(front, reason, tidy_by)
    elif certifier:
        genes, front, bound, note = certifier.best_layout(reason, tidy_by)
    else:
        genes = engine.operators.tidy(engine.elite[0].genes, deadline=tidy_by)
    if watch.interrupted and reason != "proof":
        reason, note = "interrupt", "the run was interrupted"

    history = list(engine.logbook)
    if certifier and certifier.takes_layouts and front is None:
        history[-1] = history[-1] | _standing(engine, genes)
    seed, counts = engine.settings.seed, (engine.generation, engine.evaluations)
    record = SearchRecord(reason, seed, *counts, watch.elapsed_s)
    return Result(study, genes, record, history, front, bound, note)


def _standing(engine: Engine, genes: Genes) -> dict[str, float]:
    """What the last row of the history must say, if the proof has bettered its layout."""
    score, row = engine.operators.score(genes[np.newaxis])[0], engine.logbook[-1]
    best = float(score[engine.study.objective_columns[0]])
    bettered = with_rounding(best) < row["best"] or row["excess"] > 0
    return {"best": best, "excess": 0.0} if bettered and not engine.operators.excess(score) else {}
