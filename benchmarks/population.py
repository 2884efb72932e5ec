"""What the population adds to the annealing that each of its children gets. The proof is off, and
each run has 6 s of one core, by the processor's time. *Restarts* anneal today's layout or a random
one, again and again, and keep the best; for a front, each aims at a random weighing of the two
objectives. *Long restarts* cool ten times as slowly. All use the same moves. A run's first round
counts even if it ends late, which can only favour the long restarts.

A figure is how far a run ends from the best of all the runs in its row: in the objective or, for a
front, in hypervolume. The table has the median of five seeds, with the worst in brackets. The
studies are feeder421's case 1 with remote control and with coordination, the example `automation`,
a deep feeder of 2,000 sections, and case 3's front.
"""

import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.automation import EXAMPLE, REMOTE
from benchmarks.deep_feeders import COORDINATED, deep_feeder
from benchmarks.systems import FEEDER421, Table
from optimizer import Study, load_study
from optimizer.search import tuning
from optimizer.search.engine import Engine, Individual
from optimizer.search.ga import GeneticSearch
from optimizer.search.nsga2 import FrontSearch
from optimizer.search.operators import Operators, Task
from optimizer.search.pareto import hypervolume

# Target: the population ends no further from the best than either kind of restart.
TITLE = "What the population adds"
SEEDS, SECONDS, SLOWER = range(5), 6.0, 10
RESTARTS_AT_ONCE = 4  # few, so that little time is lost in a round that ends too late


class Restarts(GeneticSearch):
    def _next_population(self) -> list[Individual]:
        return self._survivors([], self._fresh_tasks([]))


class FrontRestarts(FrontSearch):
    def _next_population(self) -> list[Individual]:
        return self._survivors([], self._fresh_tasks())

    def _fresh_tasks(self) -> Iterator[Task]:
        for place in range(self.size):
            goal = self._weighted(10 ** self.rng.uniform(*tuning.SLOPE_LOG10))
            start = (
                self.operators.random_layout(self._seed()) if place % 2 else self.operators.today
            )
            yield Task(self._seed(), goal, start)


def _engine(study: Study, method: str, seed: int) -> Engine:
    is_front, keys = len(study.objectives) == 2, {"search.seed": seed, "search.threads": 1}
    if method == "Population":
        return (FrontSearch if is_front else GeneticSearch)(Operators(study.with_overrides(keys)))
    operators = Operators(study.with_overrides(keys | {"search.population": RESTARTS_AT_ONCE}))
    if method == "Long restarts":
        operators.steps *= SLOWER
        operators.episode_steps *= SLOWER
    return (FrontRestarts if is_front else Restarts)(operators)


def _found_in_time(engine: Engine) -> np.ndarray:
    """The objectives of its best layouts, after its first round or the last that ended in time."""
    engine.operators.compile()
    deadline = time.process_time() + SECONDS
    engine.start()
    elite = engine.elite
    while time.process_time() < deadline:
        elite = engine.elite
        engine.step()
    scores = np.array([one.score for one in elite])
    return np.where(engine.operators.excess(scores)[:, np.newaxis] > 0, np.inf, scores)[
        :, engine.study.objective_columns
    ]


def _row(name: str, study: Study) -> dict[str, str]:
    methods = ("Population", "Restarts", "Long restarts")
    found = [[_found_in_time(_engine(study, method, seed)) for seed in SEEDS] for method in methods]
    if len(study.objectives) == 2:
        corner = 1.1 * np.vstack([front for runs in found for front in runs]).max(axis=0)
        volumes = np.array([[hypervolume(front, corner) for front in runs] for runs in found])
        shortfalls = 1 - volumes / volumes.max()
    else:
        values = np.array(found)[..., 0, 0]
        shortfalls = values / values.min() - 1
    cells = (f"{statistics.median(each):.2%} ({max(each):.2%})" for each in shortfalls)
    return {"Study": name, **dict(zip(methods, cells, strict=True))}


def run() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        studies = {
            "Remote control": load_study(FEEDER421 / "case1.toml", REMOTE),
            "Ties, on a budget": load_study(EXAMPLE),
            "Coordination": load_study(FEEDER421 / "case1.toml", COORDINATED),
            "Deep feeder": deep_feeder(0, Path(folder)),
            "Front": load_study(FEEDER421 / "case3.toml"),
        }
    return [[_row(name, study) for name, study in studies.items()]]
