"""pymoo's GA and NSGA-II on a study, with this project's scores, starts, crossover and repair."""

import random
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

from evaluator.model.devices import GENE_COUNT, IS_RECLOSER, Genes
from evaluator.model.feeder import Floats
from optimizer import Study
from optimizer.search.moves import OTHER_SCHEME
from optimizer.search.operators import Operators
from optimizer.search.pareto import non_dominated
from optimizer.study.metrics import BROKEN

POPULATION = 100


class Placement(Problem):
    """Also keeps the front of all that it scores, as our search keeps an archive."""

    def __init__(self, operators: Operators) -> None:
        self.operators, self.columns = operators, operators.study.objective_columns
        self.found = np.empty((0, len(self.columns)))
        super().__init__(n_var=len(operators.today), n_obj=len(self.columns), xl=0, xu=6)

    def _evaluate(self, layouts: Genes, out: dict[str, Any], *_: Any, **__: Any) -> None:
        scores = self.operators.score(layouts.astype(np.int8))
        assert not scores[:, BROKEN].any()
        out["F"] = scores[:, self.columns]
        found = np.vstack([self.found, out["F"]])
        best = non_dominated(found, np.zeros(len(found))) if self.n_obj == 2 else [found.argmin()]
        self.found = found[best]


class SubtreeExchange(Crossover):
    def __init__(self, rng: random.Random) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=0.7)
        self.rng = rng

    def _do(self, problem: Placement, parents: Genes, *_: Any, **__: Any) -> Genes:
        exchange = problem.operators.exchange_subtree
        return np.array([[exchange(a, b, self.rng)[0] for a, b in zip(*parents, strict=True)]])


class TreeMove(Mutation):
    """Slide a device, jump it, swap two, add one, or flip a scheme, where the study allows it."""

    def __init__(self, study: Study, rng: random.Random) -> None:
        super().__init__()
        self.rng, self.allowed = rng, study.rules.allowed
        self.neighbours: list[list[int]] = [[] for _ in study.feeder.parent]
        for section, parent in enumerate(study.feeder.parent.tolist()):
            if parent >= 0:
                self.neighbours[section].append(parent)
                self.neighbours[parent].append(section)

    def _edits(self, genes: Genes, devices: list[int]) -> dict[int, int]:
        rng = self.rng
        draw, origin, target = rng.random(), rng.choice(devices), rng.randrange(len(genes))
        if draw < 0.1:
            return {target: rng.randrange(1, GENE_COUNT)}
        if draw < 0.2 and IS_RECLOSER[genes[origin]]:
            return {origin: OTHER_SCHEME[genes[origin]]}
        if draw < 0.6:
            target = origin
            for _ in range(rng.randint(1, 4)):
                target = rng.choice(self.neighbours[target])
        elif draw < 0.7:
            target = rng.choice(devices)
        return {origin: genes[target], target: genes[origin]}

    def _do(self, problem: Placement, layouts: Genes, *_: Any, **__: Any) -> Genes:
        layouts = layouts.astype(np.int8)
        for genes in layouts:
            devices = np.flatnonzero(genes).tolist()
            for _ in range(20):
                edits = self._edits(genes, devices)
                if all(self.allowed[section, gene] for section, gene in edits.items()):
                    genes[list(edits)] = list(edits.values())
                    break
        return layouts


class RemoveLeastMissed(Repair):
    def _do(self, problem: Placement, layouts: Genes, **_: Any) -> Genes:
        layouts = layouts.astype(np.int8)
        for row in np.flatnonzero(problem.operators.score(layouts)[:, BROKEN]):
            layouts[row] = problem.operators.repaired(layouts[row])
        return layouts


class SameGenes(DuplicateElimination):
    """By hashing: pymoo's default, a distance matrix, would take most of its time."""

    def _do(self, population: Any, others: Any, is_duplicate: np.ndarray) -> np.ndarray:
        seen = set() if others is None else {one.X.astype(np.int8).tobytes() for one in others}
        for row, one in enumerate(population):
            genes = one.X.astype(np.int8).tobytes()
            is_duplicate[row] |= genes in seen
            seen.add(genes)
        return is_duplicate


def pymoo_values(study: Study) -> Floats:
    """The least objective, or the front, that pymoo finds in the study's time limit."""
    search, operators = study.settings.search, Operators(study)
    operators.compile()
    rng, problem = random.Random(search.seed), Placement(operators)
    starts = [operators.random_layout(rng.getrandbits(63)) for _ in range(POPULATION - 1)]
    algorithm = (NSGA2 if problem.n_obj == 2 else GA)(
        pop_size=POPULATION,
        sampling=np.array([operators.repaired(operators.today), *starts]),
        crossover=SubtreeExchange(rng),
        mutation=TreeMove(study, rng),
        repair=RemoveLeastMissed(),
        eliminate_duplicates=SameGenes(),
    )
    minimize(problem, algorithm, TimeBasedTermination(search.time_limit_s), seed=search.seed)
    return problem.found
