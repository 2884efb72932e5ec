"""Cases 1 and 2 of feeder421, six indices, ten seeds, each with a time limit of 10 s and the proof
off. A run is stopped once it is within 0.1% of the proven optimum, as its best can only improve.
"""

import statistics
import threading

from benchmarks.systems import Table, thesis_rows, thesis_study
from optimizer.solve import Progress, solve

# Target: every run gets within 0.1%.
TITLE = "Search quality: one objective"
SEEDS, TIME_LIMIT_S, WITHIN = range(10), 10.0, 0.001


def _run_to_target(row: dict[str, str], seed: int) -> tuple[float, float]:
    optimum, reached = float(row["best_known"]), threading.Event()

    def watch(progress: Progress) -> None:
        if progress.statistics["best"] <= optimum * (1 + WITHIN):
            reached.set()

    keys = {"search.seed": seed, "search.time_limit_s": TIME_LIMIT_S, "proof.enabled": False}
    study = thesis_study(row, keys)
    result = solve(study, on_generation=watch, interrupt=reached)
    assert not result.violations
    return result.indices[row["index"]] / optimum - 1, result.search.elapsed_s


def run() -> list[Table]:
    table = []
    for row in thesis_rows(1, 2):
        gaps, times_s = zip(*(_run_to_target(row, seed) for seed in SEEDS), strict=True)
        table.append(
            {
                "Case": row["case"],
                "Index": row["index"],
                "Optimum": row["best_known"],
                "Seeds within 0.1%": f"{sum(gap <= WITHIN for gap in gaps)} of {len(gaps)}",
                "Median s": f"{statistics.median(times_s):.1f}",
                "Longest s": f"{max(times_s):.1f}",
            }
        )
    return [table]
