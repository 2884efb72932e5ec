"""From a search's archive to the front that a planner sees."""

import time

import numpy as np

from evaluator.kernel.compiled import map_in_threads
from evaluator.model.devices import Genes
from optimizer.results.front import Front
from optimizer.search.engine import Engine, stacked
from optimizer.search.pareto import non_dominated, thinned
from optimizer.study.metrics import DISTANCE

TIDY_EPISODES = 32  # shared by the whole front; a long one gets the greedy pass alone


def final_front(engine: Engine, deadline: float, others: Genes | None = None) -> Front:
    """At most `front_size` points, each brought as near to today's layout as time allows.

    `others` are layouts within the study's limits that were found some other way.
    """
    operators, columns = engine.operators, engine.study.objective_columns
    layouts = stacked(engine.elite)
    if others is not None:
        layouts = np.vstack([layouts, others])
        scores = operators.score(layouts)
        layouts = layouts[non_dominated(scores[:, columns], scores[:, DISTANCE])]
    layouts = layouts[thinned(operators.score(layouts)[:, columns], engine.settings.front_size)]
    return front_of(engine, _tidied(engine, layouts, TIDY_EPISODES // len(layouts), deadline))


def widened(engine: Engine, front: Front, others: Genes, deadline: float) -> Front:
    """A front with `others`, tidied as its own points were, and without the points they beat."""
    tidied = _tidied(engine, others, TIDY_EPISODES // len(front.layouts), deadline)
    return front_of(engine, np.vstack([front.layouts, tidied]))


def _tidied(engine: Engine, layouts: Genes, episodes: int, deadline: float) -> Genes:
    operators, episodes = engine.operators, min(4, episodes)

    def tidy(genes: Genes) -> Genes:
        has_time = time.monotonic() < deadline
        return operators.tidy(genes, episodes, deadline) if has_time else operators.pruned(genes)

    return np.array(map_in_threads(tidy, list(layouts), engine.threads))


def front_of(engine: Engine, layouts: Genes) -> Front:
    """Those of the layouts that no other beats."""
    scores, columns = engine.operators.score(layouts), engine.study.objective_columns
    return Front(engine.study, layouts[non_dominated(scores[:, columns], scores[:, DISTANCE])])
