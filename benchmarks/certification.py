"""Whole runs with a time limit of 60 s, which end early once the proof closes the gap.

The first table has the twelve studies of feeder421's cases 1 and 2. The second has random feeders
of 300 sections, with a fixed scheme, four unlimited ties, 3 reclosers, 2 sectionalizers, 20 fuses
and 20 switches.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from benchmarks.systems import Table, thesis_rows, thesis_study
from evaluator.model.feeder import Integers
from optimizer import Study, load_study, optimize
from optimizer.report.text import figure, gap_text

# Target: cases 1 and 2 within 0.1%, and the random feeders within 1%.
TITLE = "Proof"
TIME_LIMIT_S, SECTIONS, TIES = 60.0, 300, 4
RANDOM_STUDIES = [
    (index, scheme) for index in ("DEC", "FEC", "ENF") for scheme in ("fuse_blowing", "fuse_saving")
]


def random_feeder(seed: int, index: str, scheme: str, folder: Path) -> Study:
    """A section extends the last one, or one time in four branches off an earlier one."""
    rng, rows = np.random.default_rng(seed), np.arange(SECTIONS)
    branches = (rng.random(SECTIONS) < 0.25) & (rows > 1)
    customers = random_customers(rng, SECTIONS)
    from_buses = np.where(branches, 1 + rng.integers(np.maximum(rows, 1)), rows)
    study = study_on(from_buses, customers, rng, folder)
    return study.with_overrides({"search.minimize": index, "search.scheme": scheme})


def random_customers(rng: np.random.Generator, sections: int) -> Integers:
    return rng.integers(1, 120, sections) * (rng.random(sections) < 0.6)


def study_on(
    from_buses: Integers, customers: Integers, rng: np.random.Generator, folder: Path
) -> Study:
    """Section `n` ends at bus `n`, from 1. Its length and load, and the ties, are drawn."""
    sections, rows = len(customers), np.arange(len(customers))
    table = {
        "section": rows + 1,
        "from_bus": from_buses,
        "to_bus": rows + 1,
        "length_km": rng.uniform(0.02, 0.6, sections).round(3),
        "customers": customers,
        "load_kva": (customers * rng.uniform(0.5, 4, sections)).round(1),
        "tie_kva": np.where(rng.permutation(sections) < TIES, "unlimited", ""),
    }
    pd.DataFrame(table).to_csv(folder / "feeder.csv", index=False)
    keys = {
        "feeder": "feeder.csv",
        "restoration": {"switching_h": 1.0, "repair_h": 4.0},
        "defaults": {"permanent_rate": 0.1, "temporary_rate": 0.4},
        "devices": {"recloser": 3, "sectionalizer": 2, "fuse": 20, "switch": 20},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(keys), "utf-8")
    return load_study(folder)


def certified(study: Study, time_limit_s: float = TIME_LIMIT_S) -> dict[str, str]:
    result = optimize(study, time_limit_s=time_limit_s)
    assert not result.violations
    bound = result.bound
    return {
        "Index": study.objectives[0],
        "Found": figure(result.metrics[study.objectives[0]]),
        "Lower bound": figure(bound.lower) if bound else "-",
        "Certified": gap_text(bound.gap) if bound else result.bound_note,
        "s": f"{result.search.elapsed_s:.1f}",
    }


def run() -> list[Table]:
    single = [{"Case": row["case"], **certified(thesis_study(row))} for row in thesis_rows(1, 2)]
    random = []
    for seed, (index, scheme) in enumerate(RANDOM_STUDIES):
        with tempfile.TemporaryDirectory() as folder:
            study = random_feeder(seed, index, scheme, Path(folder))
        random.append({"Random feeder": str(seed), "Scheme": scheme, **certified(study)})
    return [single, random]
