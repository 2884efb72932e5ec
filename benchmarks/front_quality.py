"""Cases 3 and 4 of feeder421, each index against MAIFIE, with a time limit of 60 s and the proof
off. A run is scored by its front's lowest index among points whose MAIFIE is at most the thesis's,
against the [best known](published.md#optimized-layouts) value there. Seed 0 runs for the whole 60
s. The spread is that of the time that seeds 0 to 4 take to get within 1%; the others stop there,
and are scored by what they return.
"""

import math
import statistics
import threading
from dataclasses import dataclass

from benchmarks.systems import Table, thesis_rows, thesis_study
from evaluator import INDEX_NAMES
from evaluator.model.devices import Genes
from optimizer.solve import Progress, solve

# Target: every run at most 1% above the best known.
TITLE = "Search quality: fronts"
SEEDS, TIME_LIMIT_S, WITHIN = range(5), 60.0, 0.01
STOP_WITHIN = 0.009  # the returned front is thinned, which can cost a little


@dataclass(frozen=True)
class Outcome:
    gap: float
    reached_s: float


def _run(row: dict[str, str], seed: int, stops_early: bool) -> Outcome:
    keys = {"search.seed": seed, "search.time_limit_s": TIME_LIMIT_S, "proof.enabled": False}
    study, stop, reached_s = thesis_study(row, keys), threading.Event(), math.inf
    columns = [INDEX_NAMES.index(name) for name in study.objectives]

    def gap(layouts: Genes) -> float:
        index, maifie = study.evaluator.population(layouts)[:, columns].T
        least = index[maifie <= float(row["published_maifie"])].min(initial=math.inf)
        return least / float(row["best_known"]) - 1

    def watch(progress: Progress) -> None:
        nonlocal reached_s
        now = gap(progress.state().elite)
        if now <= WITHIN:
            reached_s = min(reached_s, progress.elapsed_s)
        if now <= STOP_WITHIN and stops_early:
            stop.set()

    result = solve(study, on_generation=watch, interrupt=stop)
    return Outcome(gap(result.pareto.layouts), reached_s)


def run() -> list[Table]:
    table = []
    for row in thesis_rows(3, 4):
        outcomes = [_run(row, seed, stops_early=seed > 0) for seed in SEEDS]
        times_s = [outcome.reached_s for outcome in outcomes]
        spread = (min(times_s), statistics.median(times_s), max(times_s))
        table.append(
            {
                "Case": row["case"],
                "Index": row["index"],
                "MAIFIE at most": row["published_maifie"],
                "Best known": row["best_known"],
                "60 s, against it": f"{outcomes[0].gap:+.2%}",
                "Seeds within 1%": f"{sum(o.gap <= WITHIN for o in outcomes)} of {len(outcomes)}",
                "Least, median, most s": ", ".join(f"{time_s:.1f}" for time_s in spread),
            }
        )
    return [table]
