"""What every search has in common: DEAP individuals, a logbook, and a state of plain data."""

import itertools
import math
import random
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from deap import base, tools

from evaluator.errors import Code, log
from evaluator.kernel.compiled import map_in_threads, thread_count
from evaluator.model.devices import Genes
from evaluator.model.feeder import Floats
from optimizer.search import tuning
from optimizer.search.operators import Child, Operators, Task

MAX_POPULATION_GENES = 500_000_000
_GLOBAL_RANDOM = threading.Lock()
Item = TypeVar("Item")


class Fitness(base.Fitness):
    """DEAP compares these in order, so later values break ties."""

    weights = (-1.0, -1.0, -1.0)


class PairFitness(base.Fitness):
    weights = (-1.0, -1.0)


@dataclass(eq=False)
class Individual:
    genes: Genes
    score: Floats
    fitness: base.Fitness


@dataclass(frozen=True)
class SearchState:
    """All that a search needs to go on exactly as if it had never stopped."""

    generation: int
    evaluations: int
    stagnant_generations: int
    population: Genes
    elite: Genes  # the best layout, or the front
    random_state: list[int]
    history: list[dict[str, float]]
    memory: dict[str, Any]  # whatever else this kind of search keeps; fit for JSON
    proof: dict[str, Any] = field(default_factory=dict)  # how far it has come; fit for JSON


class Engine(ABC):
    """`start` or `restore` it, then `step` it a generation at a time."""

    default_generations: int | None = None
    default_stagnation: int | None = None
    base_upkeep_s = tuning.UPKEEP_S  # kept back from a time limit, to rank each individual

    def __init__(self, operators: Operators, default_population: int) -> None:
        self.operators = operators
        self.study = operators.study
        self.settings = self.study.settings.search
        self.size = self.settings.population or default_population
        if self.size * len(self.study.feeder) > MAX_POPULATION_GENES:
            raise Code.TOO_LARGE.error(
                f"A population of {self.size:,} on {len(self.study.feeder):,} sections is above "
                f"the limit of {MAX_POPULATION_GENES:,} genes.",
                "Set a smaller search.population.",
            )
        self.threads = self.settings.threads
        self.deadline = math.inf  # on time.monotonic(); past it, a generation is cut short
        self.cut_short = False  # whether the deadline cost the latest generation some children
        self._upkeep_s = self.base_upkeep_s + tuning.UPKEEP_PER_SECTION_S * len(self.study.feeder)
        self.rng = random.Random(self.settings.seed)
        self.toolbox = base.Toolbox()
        self.logbook = tools.Logbook()
        self.population: list[Individual] = []
        self.generation = self.evaluations = self.stagnant_generations = 0
        self.memory: dict[str, Any] = {}

    @property
    @abstractmethod
    def elite(self) -> list[Individual]:
        """The best layout so far, or the front by rising first objective."""

    @abstractmethod
    def _fitness(self, score: Floats, excess: float) -> base.Fitness: ...

    @abstractmethod
    def _first_population(self, seeds: Genes) -> list[Individual]: ...

    @abstractmethod
    def _next_population(self) -> list[Individual]: ...

    @abstractmethod
    def _remember(self, individuals: Sequence[Individual]) -> None:
        """Let these join the elite, if they are good enough."""

    @abstractmethod
    def _statistics(self) -> dict[str, float]: ...

    @abstractmethod
    def _has_progressed(self, before: dict[str, float], after: dict[str, float]) -> bool: ...

    def start(self, seeds: Genes | None = None) -> None:
        """Make generation 0. `seeds` are layouts to begin from; they may break the rules."""
        none = np.empty((0, len(self.study.genome)), np.int8)
        self.population = self._first_population(none if seeds is None else seeds)
        self._log()
        if self.cut_short and self.settings.population:
            log.warning(
                f"The time limit is too short for a population of {self.size:,}: the first has "
                f"{len(self.population):,} layouts. A smaller search.population may do better."
            )
        self.cut_short = False  # its deadline was an early one, so the search can still go on

    def step(self) -> None:
        self.cut_short = False
        self.population = self._next_population()
        self.generation += 1
        self._log()
        progressed = self._has_progressed(self.logbook[-2], self.logbook[-1])
        self.stagnant_generations = 0 if progressed else self.stagnant_generations + 1

    def has_time(self, children: int = 0) -> bool:
        """Whether a generation with so many children could still be ranked by the deadline."""
        if self.deadline == math.inf:
            return True
        ranking_s = self._upkeep_s * (len(self.population) + children)
        return time.monotonic() + ranking_s < self.deadline

    def in_time(self, items: Iterable[Item]) -> Iterator[Item]:
        """The first of `items`, one for each child, for as long as there is time for more."""
        for made, item in enumerate(items):
            if not self._may_make(made):
                return
            yield item

    def _may_make(self, child_number: int) -> bool:
        if child_number < tuning.LEAST_BROOD or self.has_time(child_number):
            return True
        self.cut_short = True
        return False

    def _brood_size(self) -> int:
        """The population's size, or less where there is no time even to rank so many children."""
        if self.has_time(self.size):
            return self.size
        self.cut_short = True
        affordable = int((self.deadline - time.monotonic()) / self._upkeep_s)
        return min(self.size, max(tuning.LEAST_BROOD, affordable))

    def offer(self, layouts: Genes) -> None:
        """Let layouts found some other way join the elite."""
        self._remember(self._individuals(layouts))

    def state(self) -> SearchState:
        return SearchState(
            generation=self.generation,
            evaluations=self.evaluations,
            stagnant_generations=self.stagnant_generations,
            population=stacked(self.population),
            elite=stacked(self.elite),
            random_state=list(self.rng.getstate()[1]),
            history=list(self.logbook),
            memory=dict(self.memory),
        )

    def restore(self, state: SearchState) -> None:
        self.generation, self.evaluations = state.generation, state.evaluations
        self.stagnant_generations, self.memory = state.stagnant_generations, dict(state.memory)
        self.rng.setstate((self.rng.VERSION, tuple(state.random_state), None))
        self.logbook.extend(state.history)
        self.population = self._individuals(state.population)
        self.offer(state.elite)

    def _log(self) -> None:
        counts = {"generation": self.generation, "evaluations": self.evaluations}
        self.logbook.record(**counts, **self._statistics())

    def _individuals(self, layouts: Genes | Sequence[Genes]) -> list[Individual]:
        population = np.asarray(layouts, dtype=np.int8).reshape(-1, len(self.study.genome))
        scores = self.operators.score(population)
        excesses = self.operators.excess(scores).tolist()
        return [
            # Copies, or one survivor would keep its whole generation in memory.
            Individual(genes.copy(), score.copy(), self._fitness(score, excess))
            for genes, score, excess in zip(population, scores, excesses, strict=True)
        ]

    def _breed(self, tasks: Iterable[Task], front: Floats | None = None) -> list[Child]:
        """A child for each task that there is time for. Tasks are drawn only as they are needed."""

        def breed(numbered: tuple[int, Task]) -> Child | None:
            number, task = numbered
            is_in_time = self._may_make(number)
            return self.toolbox.breed(task, front, self.deadline) if is_in_time else None

        waiting = enumerate(self.in_time(tasks))
        piece_size = tuning.TASKS_PER_PIECE * thread_count(self.threads)
        children: list[Child] = []
        while piece := list(itertools.islice(waiting, piece_size)):
            children += filter(None, map_in_threads(breed, piece, self.threads))
        self.evaluations += sum(child.evaluations for child in children)
        return children

    def _seed(self) -> int:
        return self.rng.getrandbits(63)

    @contextmanager
    def _as_global_random(self) -> Iterator[None]:
        """DEAP draws from the `random` module itself. Lend it this search's stream."""
        with _GLOBAL_RANDOM:
            theirs = random.getstate()
            random.setstate(self.rng.getstate())
            try:
                yield
            finally:
                self.rng.setstate(random.getstate())
                random.setstate(theirs)


def stacked(individuals: Sequence[Individual]) -> Genes:
    return np.array([individual.genes for individual in individuals], dtype=np.int8)
