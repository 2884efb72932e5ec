"""The feeders that benchmarks run on, and the values that they are held against."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from optimizer import Study, load_study

FEEDER421 = Path(__file__).parent.parent / "configs" / "feeder421"
RESULTS = Path(__file__).parent / "feeder421_results.csv"
Table = list[dict[str, str]]


def spread(values: ArrayLike, decimals: int = 0) -> str:
    """The median of some rounds, with their least and most in brackets."""
    least, median, most = (f"{n:,.{decimals}f}" for n in np.percentile(values, (0, 50, 100)))
    return f"{median} ({least} to {most})"


def thesis_rows(*cases: int) -> list[dict[str, str]]:
    """The thesis's runs: the printed result, that layout's value here, and the best known.

    `best_known_from` is "proof" for a proven optimum, "search" for the best that feederopt has
    found, and "annealing" for a value from a separate program that feederopt has not bettered.
    """
    with RESULTS.open() as file:
        return [row for row in csv.DictReader(file) if int(row["case"]) in cases]


def thesis_study(row: dict[str, str], overrides: dict[str, Any] | None = None) -> Study:
    minimize = [row["index"], "MAIFIE"] if row["published_maifie"] else [row["index"]]
    path = FEEDER421 / f"case{row['case']}.toml"
    return load_study(path, {"search.minimize": minimize, **(overrides or {})})


def copies_of_feeder421(copies: int, folder: Path, case: int = 1) -> Study:
    """So many feeders in one file, sharing so many times the stock."""
    one = pd.read_csv(FEEDER421 / "feeder.csv", dtype=str)
    labels = ("section", "from_bus", "to_bus")
    path = folder / f"feeder421x{copies}.csv"
    pd.concat(
        one.assign(**{name: f"F{copy}-" + one[name] for name in labels}) for copy in range(copies)
    ).to_csv(path, index=False)
    base = load_study(FEEDER421 / f"case{case}.toml").settings
    trunk = base.constraints.forbid[0]
    ends = [f"F{copy}-{end}" for copy in range(copies) for end in trunk.path_to]
    overrides = {
        "feeder": str(path),
        "sources": [f"F{copy}-0" for copy in range(copies)],
        "devices": {name: stock * copies for name, stock in base.devices.items()},
        "constraints.forbid": [{"devices": trunk.devices, "path_to": ends}],
    }
    return load_study(FEEDER421 / f"case{case}.toml", overrides)
