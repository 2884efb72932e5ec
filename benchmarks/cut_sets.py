"""Made-up networks of 968 components and 270 load points, read from a file and analysed whole, with
second-order cuts. Each has nine feeders of 30 fused load points.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.systems import Table
from evaluator.validators.cutsets import CutSets, load_network

# Target: each in under 2 s.
TITLE = "Cut sets of a meshed network"
FEEDERS, LOADS_EACH, COMPONENTS = 9, 30, 968
NETWORKS = {  # the devices along a feeder, those between feeders, and the capacity of those
    "Radial, with ties": ("switch", "tie", None),
    "Radial, with ties of 1,200 kVA": ("switch", "tie", 1200),
    "Meshed: breakers, and the ties closed": ("breaker", "breaker", None),
}


def components(along: str, between: str, capacity_kva: float | None) -> pd.DataFrame:
    rng, rows = np.random.default_rng(0), []

    def add(part: str, from_bus: str, to_bus: str, rate: float, **cells: float | None) -> None:
        times = {"repair_h": 5, "switching_h": 1 if part in ("switch", "tie") else None}
        ends = {"from_bus": from_bus, "to_bus": to_bus}
        rows.append({"type": part, **ends, "failures_per_year": rate, **times, **cells})

    for substation in range(3):
        add("source", "", f"S{substation}", 0.1)
    for feeder in range(FEEDERS):
        bus = f"S{feeder % 3}"
        for place in range(LOADS_EACH):
            here = f"F{feeder}-{place}"
            if place % 2 == 0:
                add(along if place else "breaker", bus, bus := f"{here}-start", 0.005)
            add("line", bus, bus := here, rng.uniform(0.02, 0.1))
            add("fuse", here, f"{here}-fused", 0.002)
            add("load", f"{here}-fused", "", 0.015, load_kva=100, customers=40)
    for link in range(COMPONENTS - len(rows)):
        feeder, place = 2 * (link % 5), (29, 22, 15, 8)[link // 5]
        ends = (f"F{one % FEEDERS}-{place}" for one in (feeder, feeder + 1))
        add(between, *ends, 0.005, capacity_kva=capacity_kva)
    return pd.DataFrame(rows).rename_axis("number")


def run() -> list[Table]:
    table = []
    with tempfile.TemporaryDirectory() as folder:
        for title, devices in NETWORKS.items():
            components(*devices).to_csv(path := Path(folder) / "components.csv")
            start = time.process_time()
            network = load_network(path)
            result = CutSets(network)
            result.top()
            elapsed_s = time.process_time() - start
            table.append(
                {
                    "Network": title,
                    "Components": f"{len(network.labels)}",
                    "Load points": f"{len(network.loads)}",
                    "Second order's part of FIC": f"{result.fic[1].sum() / result.fic.sum():.2%}",
                    "CPU s": f"{elapsed_s:.2f}",
                }
            )
    return [table]
