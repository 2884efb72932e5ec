"""What it takes to [explain](explaining.md) a plan: each change's worth, order, customers and other
places, the draws of the rates, and who loses. The systems are feeder421's case 1, and the utility
of 50,099 sections under *Scale*. Neither has coordinates, so no map is made.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.scale import SYSTEMS, TIME_LIMIT_S
from benchmarks.systems import FEEDER421, Table
from optimizer import Study, load_study, optimize
from optimizer.results.assessment import change_columns, explanation_json

# Target: under 1 s on feeder421, and under 10% of the utility's run.
TITLE = "Explaining a plan"


def _row(name: str, study: Study) -> dict[str, str]:
    result = optimize(study, time_limit_s=TIME_LIMIT_S)
    for _ in range(2):  # the first may compile
        fresh, started = replace(result), time.perf_counter()
        change_columns(fresh), explanation_json(fresh)
        taken_s = time.perf_counter() - started
    return {
        "System": name,
        "Changes": f"{result.metrics['CHANGES']:,}",
        "Search and proof, s": f"{result.search.elapsed_s:.1f}",
        "Explaining, s": f"{taken_s:.2f}",
    }


def run() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        utility = SYSTEMS["utility"](Path(folder))
    return [[_row("feeder421", load_study(FEEDER421 / "case1.toml")), _row("utility", utility)]]
