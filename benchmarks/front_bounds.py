"""Cases 3 and 4 of feeder421, each index against MAIFIE. A point's gap is how much lower its first
index could be at no higher MAIFIE. Each study is run with a time limit of 15 s, and of 60 s.
"""

import numpy as np

from benchmarks.systems import Table, thesis_rows, thesis_study
from optimizer import optimize
from optimizer.report.text import figure, gap_text

# Target: the chosen point within 1% in 15 s, and every point in 60 s.
TITLE = "Proof: fronts"
SHORT_LIMIT_S, LONG_LIMIT_S, WITHIN = 15.0, 60.0, 0.01


def _row(row: dict[str, str]) -> dict[str, str]:
    study = thesis_study(row)
    short, long = (optimize(study, time_limit_s=s) for s in (SHORT_LIMIT_S, LONG_LIMIT_S))
    gaps = np.array([1.0 if gap is None else gap for gap in long.pareto.gaps])
    return {
        "Case": row["case"],
        "Index": row["index"],
        "Chosen, 15 s": gap_text(short.bound.gap) if short.bound else short.bound_note,
        "Found, 60 s": figure(long.metrics[row["index"]]),
        "MAIFIE": figure(long.metrics["MAIFIE"]),
        "Chosen, 60 s": gap_text(long.bound.gap) if long.bound else long.bound_note,
        "Points within 1%": f"{(gaps <= WITHIN).sum()} of {len(gaps)}",
        "Median point": gap_text(float(np.median(gaps))),
        "Worst point": gap_text(gaps.max()),
    }


def run() -> list[Table]:
    return [[_row(row) for row in thesis_rows(3, 4)]]
