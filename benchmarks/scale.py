"""Whole runs, each in a process of its own so that its peak memory can be read. The systems are
feeder421's case 1 ten times over, with ten times the stock; the IEEE 8500-node feeder as `feederopt
import` writes it, which needs `FEEDEROPT_IEEE8500`; and a utility of 119 copies of feeder421, each
with its own lengths and loads.
"""

import multiprocessing
import os
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.certification import certified
from benchmarks.systems import Table, copies_of_feeder421
from optimizer import Study, load_study
from optimizer.workflows.importing.imported import import_feeder

# Target: the first two within 2% in 120 s and 2 GiB; the utility within its time limit and 4 GiB.
TITLE = "Scale"
TIME_LIMIT_S, UTILITY_FEEDERS = 120.0, 119
PEAK_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


def _ten_copies(folder: Path) -> Study:
    return copies_of_feeder421(10, folder)


def _ieee8500(folder: Path) -> Study:
    return load_study(import_feeder(os.environ["FEEDEROPT_IEEE8500"], folder).study)


def _utility(folder: Path) -> Study:
    copies, rng = copies_of_feeder421(UTILITY_FEEDERS, folder), np.random.default_rng(0)
    table = pd.read_csv(copies.settings.feeder)
    table["length_km"] *= rng.uniform(0.5, 1.5, len(table))
    growth = rng.integers(1, 4, len(table))
    table[["customers", "load_kva"]] = table[["customers", "load_kva"]].mul(growth, axis=0)
    table.round(4).to_csv(folder / "utility.csv", index=False)
    return copies.with_overrides({"feeder": str(folder / "utility.csv")})


SYSTEMS = {"feeder421 x 10": _ten_copies, "ieee8500": _ieee8500, "utility": _utility}


def _measure(name: str) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        study = SYSTEMS[name](Path(folder))
    row = {"System": name, "Sections": f"{len(study.feeder):,}", **certified(study, TIME_LIMIT_S)}
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * PEAK_UNIT_BYTES
    return row | {"Limit s": f"{TIME_LIMIT_S:g}", "Peak GiB": f"{peak_bytes / 2**30:.2f}"}


def run() -> list[Table]:
    names = [name for name in SYSTEMS if name != "ieee8500" or os.environ.get("FEEDEROPT_IEEE8500")]
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        return [list(pool.map(_measure, names))]
