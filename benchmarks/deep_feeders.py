"""Long rural feeders: 2,000 sections, each hanging on one of the five before it, so about 660 deep.
Their loads, ties and stock are as those of the random feeders under *Proof*. Each run has a time
limit of 20 s. With coordination, fault currents fall from
4,000 A to 600 A along the feeder. With automation it has five remote switches and two remote ties.

The second table is of real models as `feederopt import` writes them, with a time limit of 10 s.
Their gaps are among layouts with no more changes. With
automation they have five remote switches, and coordination is off. The rows need
`FEEDEROPT_MODELS` to list the models' files, separated as in `PATH`.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.automation import REMOTE
from benchmarks.certification import certified, random_customers, study_on
from benchmarks.systems import Table
from optimizer import Study, load_study
from optimizer.workflows.importing.imported import import_feeder

# Target: with no further feature, the deep feeders within 1% and the real models within 0.1%.
TITLE = "Proof: deep feeders and real models"
SECTIONS, MOST_PLACES_BACK = 2_000, 5
DEEP_LIMIT_S, MODEL_LIMIT_S = 20.0, 10.0
COORDINATED = {"protection.coordinate": True}
DEEP_STUDIES = (
    ("DEC", "fuse_blowing", "None", {}),
    ("DEC", "fuse_saving", "None", {}),
    ("FEC", "fuse_blowing", "None", {}),
    ("ENF", "optimize", "None", {}),
    ("DEC", "fuse_blowing", "Coordination", COORDINATED),
    ("DEC", "fuse_blowing", "Automation", REMOTE),
)
MODEL_FEATURES = {
    "Coordination off": {"protection.coordinate": False},
    "Coordination on": COORDINATED,
    "Automation": {
        "protection.coordinate": False,
        "restoration.remote_h": REMOTE["restoration.remote_h"],
        "devices.remote_switch": 5,
    },
}


def deep_feeder(seed: int, folder: Path, *, has_currents: bool = False) -> Study:
    rng, rows = np.random.default_rng(seed), np.arange(SECTIONS)
    customers = random_customers(rng, SECTIONS)
    earlier = np.maximum(rows + 1 - rng.integers(1, MOST_PLACES_BACK + 1, SECTIONS), 1)
    study = study_on(np.where(rows > 0, earlier, 0), customers, rng, folder)
    if not has_currents:
        return study
    feeder, table = study.feeder, pd.read_csv(folder / "feeder.csv")
    in_table = [feeder.position[str(section)] for section in table["section"]]
    distance_km, kva = feeder.sum_above(feeder.length_km), feeder.sum_below(feeder.load_kva)
    fault_a = 1 / np.interp(distance_km, [0, distance_km.max()], [1 / 4_000, 1 / 600])
    table.assign(
        load_current_a=(150 * kva / kva.max())[in_table].round(2),
        max_fault_current_a=fault_a[in_table].round(),
        min_fault_current_a=(fault_a / 2)[in_table].round(),
    ).to_csv(folder / "feeder.csv", index=False)
    return load_study(folder)


def _deep_rows() -> Table:
    rows = []
    for seed, (index, scheme, features, keys) in enumerate(DEEP_STUDIES):
        with tempfile.TemporaryDirectory() as folder:
            study = deep_feeder(seed, Path(folder), has_currents=keys is COORDINATED)
            study = study.with_overrides(
                {"search.minimize": index, "search.scheme": scheme, **keys}
            )
        depth = int(study.feeder.sum_above(np.ones(SECTIONS)).max())
        facts = {"Depth": str(depth), "Scheme": scheme, "Features": features}
        rows.append(facts | certified(study, DEEP_LIMIT_S))
    return rows


def _model_row(source: Path) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(import_feeder(source, Path(folder)).study)
        row = {"Model": f"{source.parent.name}/{source.name}", "Sections": f"{len(study.feeder):,}"}
        for name, keys in MODEL_FEATURES.items():
            cells = certified(study.with_overrides(keys), MODEL_LIMIT_S)
            row[name] = f"{cells['Certified']}, {cells['s']} s"
    return row


def run() -> list[Table]:
    sources = filter(None, os.environ.get("FEEDEROPT_MODELS", "").split(os.pathsep))
    return [rows for rows in (_deep_rows(), [_model_row(Path(one)) for one in sources]) if rows]
