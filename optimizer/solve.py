"""The outer loop: search until a limit is reached, then tidy the answer."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from evaluator.devices import Genes
from optimizer.result import Result, SearchRecord
from optimizer.search.engine import Engine, SearchState
from optimizer.search.finishing import final_front
from optimizer.search.ga import GeneticSearch
from optimizer.search.nsga2 import FrontSearch
from optimizer.search.operators import Operators
from optimizer.search.published import PublishedGeneticSearch
from optimizer.search.published_front import PublishedFrontSearch
from optimizer.search.stopping import Stopping
from optimizer.study.checks import check_searchable
from optimizer.study.study import Study

FINISHING_SHARE = 0.04  # of a time limit, kept for tidying
MAX_FINISHING_S = 20.0


@dataclass(frozen=True)
class Progress:
    """Given to a callback after each generation."""

    generation: int
    elapsed_s: float
    share_done: float | None
    statistics: dict[str, float]  # this generation's row of the history
    state: Callable[[], SearchState]  # valid during the callback only


def new_engine(study: Study) -> Engine:
    check_searchable(study.settings, study.feeder)
    operators = Operators(study)
    published = study.settings.search.preset == "published"
    if len(study.objectives) == 2:
        return PublishedFrontSearch(operators) if published else FrontSearch(operators)
    return PublishedGeneticSearch(operators) if published else GeneticSearch(operators)


def solve(
    study: Study,
    *,
    seeds: Genes | None = None,
    state: SearchState | None = None,
    spent_s: float = 0.0,
    on_generation: Callable[[Progress], None] | None = None,
    interrupt: threading.Event | None = None,
) -> Result:
    """Search from today's layout and `seeds`, or go on from a `state` that took `spent_s`.

    Setting `interrupt` ends the search after the current generation, with the best so far.
    """
    engine = new_engine(study)
    engine.operators.compile()
    stopping = Stopping.of(engine)
    started = time.monotonic() - spent_s
    limit_s = stopping.time_limit_s or math.inf
    engine.deadline = started + limit_s - min(FINISHING_SHARE * limit_s, MAX_FINISHING_S)

    if state is None:
        engine.start(seeds)
    else:
        engine.restore(state)
    while True:
        elapsed_s = time.monotonic() - started
        if on_generation:
            share_done = stopping.share_done(engine.generation, elapsed_s)
            row = engine.logbook[-1]
            on_generation(Progress(engine.generation, elapsed_s, share_done, row, engine.state))
        reason = stopping.reason(engine, time.monotonic() >= engine.deadline)
        if reason or (interrupt and interrupt.is_set()):
            break
        engine.step()

    front = None
    if len(study.objectives) == 2:
        front = final_front(engine, deadline=started + limit_s)
        genes = front.layouts[front.choose(study.settings.choice)]
    else:
        genes = engine.operators.tidy(engine.elite[0].genes, deadline=started + limit_s)
    record = SearchRecord(
        stopped_by=reason or "interrupt",
        seed=engine.settings.seed,
        generations=engine.generation,
        evaluations=engine.evaluations,
        elapsed_s=time.monotonic() - started,
    )
    return Result(study, genes, record, list(engine.logbook), front)
