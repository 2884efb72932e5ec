"""Try to better the best known values of cases 3 and 4: `python -m benchmarks.best_known`.

Each is the least index of any layout whose MAIFIE is at most the thesis's. A search for the front
comes first, and then one for that index alone, with MAIFIE as a target. A value that is bettered
or proven is written to feeder421_results.csv, with its origin. Then renew the table in
docs/published.md, and run the benchmark `front_quality`. Arguments such as `4:ASIDI` pick rows.
"""

import csv
import sys

from benchmarks.systems import RESULTS, thesis_rows, thesis_study
from optimizer import optimize

TIME_LIMIT_S = 60.0
SAME_WITHIN = 1e-6  # the file has seven digits


def _improved(row: dict[str, str]) -> dict[str, str]:
    keys = {
        "search.minimize": [row["index"]],
        "constraints.targets": {"MAIFIE": float(row["published_maifie"])},
    }
    front = optimize(thesis_study(row, {"proof.enabled": False}), time_limit_s=TIME_LIMIT_S)
    result = optimize(thesis_study(row, keys), time_limit_s=TIME_LIMIT_S, warm_start=front)
    found, known = result.indices[row["index"]], float(row["best_known"])
    print(f"Case {row['case']}, {row['index']}: {found:.7g} against {known}; {result.bound}")
    if result.violations or found > known * (1 + SAME_WITHIN):
        return row
    if result.bound and result.bound.gap <= SAME_WITHIN:
        return row | {"best_known": f"{found:.7g}", "best_known_from": "proof"}
    if found < known * (1 - SAME_WITHIN):
        return row | {"best_known": f"{found:.7g}", "best_known_from": "search"}
    return row


def main() -> None:
    picked = sys.argv[1:] or [f"{row['case']}:{row['index']}" for row in thesis_rows(3, 4)]
    rows = [
        _improved(row) if f"{row['case']}:{row['index']}" in picked else row
        for row in thesis_rows(1, 2, 3, 4)
    ]
    with RESULTS.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
