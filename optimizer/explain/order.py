"""An order in which to build a plan: at each step, what gains most for each change."""

from dataclasses import dataclass

import numpy as np

from evaluator.kernel.compiled import as_int, compiled, inlined, internal
from evaluator.kernel.fast import Records
from evaluator.model.feeder import Floats
from optimizer.explain.works import NOWHERE, Works
from optimizer.scoring.records import Space, Walker
from optimizer.scoring.variants import Variants
from optimizer.scoring.walker import edit, keep, score_pending, undo
from optimizer.study.metrics import BROKEN, UNCOORDINATED

JOB = np.dtype(
    # A `Work`: its sites, the gene that arrives, its two feeders, and the job that clears its way.
    [(name, "i8") for name in ("leaves", "arrives", "gene", "feeder", "other_feeder", "before")]
    # The turn on which it is made, or 0; and its place among the jobs of that turn, the last first.
    + [(name, "i8") for name in ("turn", "from_last")]
    # Until then: the rules that making it would break, and what it would lose for each change.
    # After: the rules that are broken, and the figure, once its turn is done.
    + [(name, "f8") for name in ("broken", "figure")]
)


@dataclass(frozen=True)
class Step:
    """Changes that are made together, by their numbers, and the figure once they are."""

    numbers: list[int]
    figure: float


@inlined
def _broken(score: np.ndarray) -> float:
    return score[BROKEN] + score[UNCOORDINATED]


@inlined
def _before(jobs: Records, job: int, last: int) -> int:
    """The job that must still clear the way for `job`, in the chain that ends with `last`."""
    before = jobs[job].before
    return NOWHERE if before in (NOWHERE, last) or jobs[before].turn else before


@internal
def _try(space: Space, walker: Walker, jobs: Records, last: int) -> int:
    """Score a job with those before it, and return their number. Devices leave first."""
    count = 0
    for arriving in range(2):
        job = last
        while job != NOWHERE:
            site = jobs[job].arrives if arriving else jobs[job].leaves
            if site != NOWHERE:
                edit(space, walker, site, jobs[job].gene * arriving)
            job, count = _before(jobs, job, last), count + arriving
    score_pending(space, walker)
    return count


@compiled
def _take_turns(
    space: Space, walker: Walker, jobs: Records, column: int, changed_on: np.ndarray
) -> None:
    """`changed_on` has the last turn that touched each feeder. Only those are weighed again."""
    for turn in range(1, len(jobs) + 1):
        best = NOWHERE
        for number in range(len(jobs)):
            own = jobs[number]
            job = NOWHERE if own.turn else number
            while job != NOWHERE:
                if (
                    max(changed_on[jobs[job].feeder], changed_on[jobs[job].other_feeder])
                    == turn - 1
                ):
                    count = _try(space, walker, jobs, as_int(number))
                    own.broken = max(_broken(walker.trial) - _broken(walker.score), 0.0)
                    own.figure = (walker.trial[column] - walker.score[column]) / count
                    undo(space, walker)
                    break
                job = _before(jobs, job, number)
            if not own.turn and (
                best == NOWHERE or (own.broken, own.figure) < (jobs[best].broken, jobs[best].figure)
            ):
                best = number
        if best == NOWHERE:
            return
        _try(space, walker, jobs, as_int(best))
        keep(space, walker)
        job, from_last = best, 0
        while job != NOWHERE:
            own, job = jobs[job], _before(jobs, job, best)
            own.turn, own.from_last, from_last = turn, from_last, from_last + 1
            own.broken, own.figure = _broken(walker.score), walker.score[column]
            changed_on[own.feeder] = changed_on[own.other_feeder] = turn


def compile_order(layout: Variants) -> None:
    """Run the compiled code of `build_order` on no changes."""
    _take_turns(layout.space, layout.walker, np.zeros(0, JOB), 0, np.zeros(0, np.int64))


def build_order(works: Works, layout: Variants, column: int, plan_score: Floats) -> list[Step]:
    """Lead `layout` from today's to the plan, lowering a `column` of its score soonest.

    No step ends with more broken rules than the one before it or, if that is more, than the plan.
    Where every change that is left would, several make one step.
    """
    jobs, roots = np.zeros(len(works.all), JOB), works.genome.feeder.roots
    jobs["leaves"], jobs["arrives"] = np.transpose([(w.leaves, w.arrives) for w in works.all])
    jobs["gene"], jobs["before"] = works.row[jobs["arrives"]], works.cleared_by()
    ends = np.transpose([(work.feeders[0], work.feeders[-1]) for work in works.all])
    jobs["feeder"], jobs["other_feeder"] = np.searchsorted(roots, ends)
    of_plan, allowed = (
        score[[BROKEN, UNCOORDINATED]].sum() for score in (plan_score, layout.score)
    )
    _take_turns(layout.space, layout.walker, jobs, column, np.zeros(len(roots), np.int64))

    steps, numbers = [], []
    made = jobs[["from_last", "broken", "figure"]].tolist()
    for number in np.lexsort((-jobs["from_last"], jobs["turn"])).tolist():
        from_last, broken, figure = made[number]
        numbers.append(number)
        if from_last == 0 and broken <= max(allowed, of_plan):
            steps.append(Step(numbers, figure))
            numbers, allowed = [], broken
    return steps
