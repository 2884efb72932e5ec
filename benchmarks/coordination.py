"""Whole runs with `protection.coordinate = true`: the twelve one-objective studies of feeder421,
given 40 s each, and the IEEE 8500-node feeder and Mux as `feederopt import` writes them, given 60
s. Those two rows need `FEEDEROPT_IEEE8500` and `FEEDEROPT_MUX`. *Without* is the same study with
coordination off.
"""

import os
import tempfile
from pathlib import Path

from benchmarks.certification import certified
from benchmarks.power_flow import MODELS
from benchmarks.systems import Table, thesis_rows, thesis_study
from optimizer import Study, load_study
from optimizer.workflows.importing.imported import import_feeder

# Target: feeder421 within 0.5%, and the other two within 1%.
TITLE = "Coordination"
THESIS_LIMIT_S, IMPORT_LIMIT_S = 40.0, 60.0


def _row(name: str, study: Study, time_limit_s: float) -> dict[str, str]:
    on, off = (
        certified(study.with_overrides({"protection.coordinate": is_on}), time_limit_s)
        for is_on in (True, False)
    )
    return {"Study": name, **on, "Without": off["Found"]}


def run() -> list[Table]:
    rows = [
        _row(f"feeder421, case {row['case']}", thesis_study(row), THESIS_LIMIT_S)
        for row in thesis_rows(1, 2)
    ]
    for name, variable in MODELS.items():
        if source := os.environ.get(variable):
            with tempfile.TemporaryDirectory() as folder:
                study = load_study(import_feeder(source, Path(folder)).study)
                rows.append(_row(name, study, IMPORT_LIMIT_S))
    return [rows]
