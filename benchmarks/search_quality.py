"""Cases 1 and 2 of feeder421, six indices, ten seeds, each with a 10 s limit and the proof off. A
run is stopped once it is within 0.1% of the proven optimum, as its best can only improve. The
target is that every run gets there. The last two columns give how far above the optimum the
thesis's answer is: as printed, and as this model values its layout.
"""

import statistics
import threading

from benchmarks.systems import Table, thesis_rows, thesis_study
from optimizer.solve import Progress, solve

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
        optimum = float(row["best_known"])
        table.append(
            {
                "Case": row["case"],
                "Index": row["index"],
                "Optimum": row["best_known"],
                "Seeds within 0.1%": f"{sum(gap <= WITHIN for gap in gaps)} of {len(gaps)}",
                "Median s": f"{statistics.median(times_s):.1f}",
                "Longest s": f"{max(times_s):.1f}",
                "Thesis, printed": f"{float(row['published']) / optimum - 1:+.1%}",
                "Thesis, this model": f"{float(row['model']) / optimum - 1:+.1%}",
            }
        )
    return [table]
