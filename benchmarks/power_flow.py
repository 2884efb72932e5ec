"""Currents and tie capacities. Times are of the processor, each in a new process, after the program
has loaded. *Import* reads a model, solves it and writes the study. *Solve* reads that study, with
its power flows, its fault currents and both ends of every tie. The rows need `FEEDEROPT_IEEE8500`
and `FEEDEROPT_MUX`.

The second table is of random feeders, 20 km from end to end, with 6 MW and ties inside each. Its
last column would rise if the time grew faster than each feeder's sections times its ties.
"""

import multiprocessing
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from benchmarks.systems import Table
from optimizer import load_study
from optimizer.workflows.importing.imported import import_feeder

# Target: import and solve together in under 10 s, and a last column that does not rise.
TITLE = "Power flow"
MODELS = {"ieee8500": "FEEDEROPT_IEEE8500", "Mux": "FEEDEROPT_MUX"}
# Feeders, and the sections and the ties of each.
SIZES = ((1, 500, 5), (1, 2000, 5), (1, 8000, 5), (1, 2000, 20), (1, 2000, 80), (16, 500, 5))
LONGEST_KM, LOAD_KW = 20.0, 6000.0


def _timed(function: Callable[..., Any], *arguments: Path) -> tuple[float, int, int]:
    """Seconds, with those of the processes that it starts; then the sections and the ties."""
    before = sum(os.times()[:4])
    feeder = function(*arguments).feeder
    assert feeder.flows is not None
    return sum(os.times()[:4]) - before, len(feeder), len(feeder.ties)


def _random_feeder(name: str, sections: int, ties: int, rng: np.random.Generator) -> pd.DataFrame:
    """A section extends the last one, or one time in ten branches off an earlier one."""
    rows = np.arange(sections)
    starts = np.where(rng.random(sections) < 0.1, rng.integers(rows + 1), rows)
    starts[1:] = np.maximum(starts[1:], 1)
    depth = np.zeros(sections + 1)
    for row, start in enumerate(starts):
        depth[row + 1] = depth[start] + 1
    buses = np.array([f"{name}.{bus}" for bus in range(sections + 1)], dtype=object)
    ends = rng.choice(rows, 2 * ties, replace=False)
    far_bus = np.full(sections, "", dtype=object)
    far_bus[ends[:ties]] = buses[1 + ends[ties:]]
    table = {"section": buses[1:], "from_bus": buses[starts], "to_bus": buses[1:]}
    line = {"r1_ohm_per_km": 0.15, "x1_ohm_per_km": 0.3, "ampacity_a": 400}
    load = {"load_kw": LOAD_KW / sections, "customers": 1}
    return pd.DataFrame(table | line | load).assign(
        length_km=LONGEST_KM / depth.max(), tie_to=far_bus
    )


def _random_study(feeders: int, sections: int, ties: int, folder: Path) -> Path:
    rng = np.random.default_rng(0)
    tables = [_random_feeder(f"f{number}", sections, ties, rng) for number in range(feeders)]
    pd.concat(tables).to_csv(folder / "feeder.csv", index=False)
    keys = {
        "feeder": "feeder.csv",
        "restoration": {"switching_h": 1.0, "repair_h": 4.0},
        "defaults": {"permanent_rate": 0.1, "temporary_rate": 0.4},
        "electrical": {"voltage_kv": 13.8, "source_pu": 1.04, "source_fault_mva": 240},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(keys), "utf-8")
    return folder


def run() -> list[Table]:
    fresh = multiprocessing.get_context("spawn")
    real, growth = [], []
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool,
    ):
        for name, variable in MODELS.items():
            if source := os.environ.get(variable):
                folder = Path(scratch) / name
                import_s, *_ = pool.submit(_timed, import_feeder, Path(source), folder).result()
                solve_s, sections, ties = pool.submit(_timed, load_study, folder).result()
                real.append(
                    {"Model": name, "Sections": f"{sections:,}", "Ties": str(ties)}
                    | {"Import s": f"{import_s:.1f}", "Solve s": f"{solve_s:.1f}"}
                )
        for feeders, sections, ties in SIZES:
            folder = _random_study(feeders, sections, ties, Path(scratch))
            solve_s, *_ = pool.submit(_timed, load_study, folder).result()
            each_us = 1e6 * solve_s / (feeders * sections * ties)
            growth.append(
                {"Feeders": str(feeders), "Sections each": f"{sections:,}", "Ties each": str(ties)}
                | {"Solve s": f"{solve_s:.1f}", "µs for a section and a tie": f"{each_us:.0f}"}
            )
    return [table for table in (real, growth) if table]
