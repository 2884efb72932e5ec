"""What a search returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from evaluator.errors import Code
from evaluator.files.frames import Columns, DataFrame, frame
from optimizer.results.assessment import Assessment
from optimizer.results.choice import limit_excess
from optimizer.results.front import Front
from optimizer.results.rendering import Figure, renderers

OPTIMAL_GAP = 1e-6  # the solver's own tolerance


@dataclass(frozen=True)
class SearchRecord:
    stopped_by: str  # time_limit, generations, stagnation, proof or interrupt
    seed: int
    generations: int
    evaluations: int
    elapsed_s: float


@dataclass(frozen=True)
class Bound:
    """No layout that meets the study has a first objective below `lower`.

    With two objectives, that is among layouts with no higher second. With one and
    `search.least_gain`, it is among those with no more changes.
    """

    lower: float
    gap: float  # (value - lower) / value


@dataclass(frozen=True)
class CoordinationCost:
    """What the same study gives without coordination.

    Attributes:
        without: The least first objective that was found; with two, at no higher second.
        is_proven: That figure is optimal, in the sense of `Bound`.
        binding: How often that layout breaks each rule of coordination, the commonest first.
        example: A breach of the commonest, in words. Empty if no rule binds.
    """

    without: float
    is_proven: bool
    binding: dict[str, int]
    example: str


@dataclass(frozen=True, eq=False, repr=False)
class Result(Assessment):
    """The chosen layout, assessed, and how it was found. Print it for a summary.

    Attributes:
        study: The study, with the run's seed and limits.
        genes: The chosen layout's devices.
        ties: The states of its ties, as in `Assessment`.
        search: Why the search stopped, and what it spent.
        history_rows: A row a generation; `history` has them as a DataFrame.
        pareto: With two objectives, the front; `front` has it as a DataFrame.
        bound: What is proven of the first objective, if anything.
        bound_note: Why there is no bound, or what limits it.
        folder: Where the run is stored, if it is.
        coordination_cost: Where the study coordinates, and the run worked it out.
    """

    search: SearchRecord
    history_rows: list[dict[str, float]]
    pareto: Front | None = None
    bound: Bound | None = None
    bound_note: str = ""
    folder: Path | None = None
    coordination_cost: CoordinationCost | None = None

    def __repr__(self) -> str:
        return renderers.result_text(self)

    @property
    def status(self) -> str:
        """`finished`; `interrupted`; or `limits_not_met`, where the layout is only the nearest."""
        if self.search.stopped_by == "interrupt":
            return "interrupted"
        return "limits_not_met" if self.violations or self.passed_choice_limits else "finished"

    @property
    def passed_choice_limits(self) -> list[str]:
        """Those of `choice.limits` that the chosen point is above."""
        limits = self.study.settings.choice.limits if self.pareto else {}
        return [
            f"{name} at most {limit:g}"
            for name, limit in limits.items()
            if limit_excess([self.metrics], {name: limit})[0] > 0
        ]

    @property
    def front(self) -> DataFrame:
        """With two objectives, a row a point: `solution`, its indices, any `lower` and `gap`."""
        return frame(self._pareto().columns())

    @property
    def front_placements(self) -> DataFrame:
        """With two objectives: `solution`, and the columns of `placement`."""
        return frame(self._pareto().placement_columns())

    @property
    def solution(self) -> int | None:
        """The chosen layout's number on the front."""
        return self.pareto.solution_of(self.layout) if self.pareto else None

    def choose(
        self,
        *,
        solution: int | None = None,
        limits: Mapping[str, float] | None = None,
        overrides: Mapping[str, Any] | None = None,
    ) -> Result:
        """Choose another point of the front. No search is made.

        Args:
            solution: Its number on the front. Without one, the fuzzy choice is made again.
            limits: For that choice, the most of each metric: `{"MAIFIE": 5}`.
            overrides: For that choice, other values of `choice.*` keys.

        Returns:
            The same run with that point chosen. Another point has the bound that the run proved
            for the whole front, and no coordination cost.

        Raises:
            InputError: The run has no front, or no such point.
        """
        layouts, keys = self._pareto().layouts, dict(overrides or {})
        if others := [key for key in keys if key.split(".")[0] != "choice"]:
            problem = f"{others[0]} needs a new search."
            raise Code.CONFLICT.error(problem, "Only choice.* keys can change here.")
        if solution is not None and (keys or limits):
            remedy = "Give a solution number, or limits and choice keys, not both."
            raise Code.CONFLICT.error("The point is chosen in two ways.", remedy)
        if solution is not None and not 1 <= solution <= len(layouts):
            problem = f"There is no solution {solution}."
            raise Code.UNKNOWN.error(problem, f"Choose 1 to {len(layouts)}.")
        if limits is not None or solution is not None:
            keys["choice.limits"] = limits
        front = Front(self.study.with_overrides(keys), layouts, self._pareto().bound)
        row = front.choose(front.study.settings.choice) if solution is None else solution - 1
        chosen = replace(
            self, study=front.study, genes=layouts[row], ties=None, pareto=front, folder=None
        )
        if row + 1 != self.solution:
            lower, gap = front.lowers[row], front.gaps[row]
            bound = None if lower is None or gap is None else Bound(lower, gap)
            note = "this point was chosen after the run"
            chosen = replace(chosen, bound=bound, bound_note=note, coordination_cost=None)
        if chosen.passed_choice_limits:
            names = front.study.settings.choice.limits
            least = ", ".join(f"{n} {min(point[n] for point in front.points):.6g}" for n in names)
            problem = "No point of the front is within the limits."
            raise Code.CONFLICT.error(problem, f"The least are: {least}.")
        return chosen

    def _pareto(self) -> Front:
        if self.pareto is None:
            problem = "This run has one objective, so no front."
            raise Code.MISSING.error(problem, 'Try ["DEC", "MAIFIE"].')
        return self.pareto

    @property
    def history(self) -> DataFrame:
        """A row a generation."""
        return frame(history_columns(self))

    @property
    def figures(self) -> Mapping[str, Figure]:
        """The report's figures: `diagram`, `convergence`, and any `front` and `benefit`."""
        return renderers.Figures(self)


def history_columns(result: Result) -> Columns:
    return {key: [row[key] for row in result.history_rows] for key in result.history_rows[0]}
