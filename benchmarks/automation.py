"""The first table is of the example `automation`, for eight budgets, with a time limit of 30 s.
*Known* is the best plan that its authors or a separate annealing had found. The second has
feeder421's case 1 with five remote switches and two remote ties, given 60 s; and Mux with the 50
candidates of `feederopt ties --within 300`, given 120 s. That row needs `FEEDEROPT_MUX`.

The third is the speed of evaluation on one core, over random layouts with the whole stock of that
feeder421 study and random states of its ties, best of 25 rounds.
"""

import csv
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.certification import certified
from benchmarks.systems import FEEDER421, Table
from evaluator.kernel.automated import sum_rows
from evaluator.model.indices import SUM_COUNT
from feederopt import Study, import_feeder, load_study, propose_ties
from optimizer.scoring.space import new_walker
from optimizer.search.operators import Operators

# Target: each budget's plan as good as the known one, and within 0.1%; feeder421 within 1%, and Mux
# within 2%; 200,000 evaluations a second with everything on.
TITLE = "Automation"
EXAMPLE = FEEDER421.parent / "automation"
REMOTE = {"restoration.remote_h": 5 / 60, "devices.remote_switch": 5, "devices.remote_tie": 2}
LAYOUTS, COPIES, ROUNDS = 50, 40, 25


def _budgets() -> Table:
    with (Path(__file__).parent / "ieee33_plans.csv").open() as file:
        plans = list(csv.DictReader(file))
    rows = []
    for plan in plans:
        keys = {"constraints.budget": int(plan["budget"])}
        if plan["ties_allowed"] == "no":
            keys |= {"devices.new_tie": 0, "devices.remote_tie": 0}
        known = f"{float(plan['best_known']):,.0f}"
        facts = {"Budget": f"{int(plan['budget']):,}", "Ties": plan["ties_allowed"], "Known": known}
        rows.append(facts | certified(load_study(EXAMPLE, keys), 30.0))
    return rows


def _large_studies() -> Table:
    remote = load_study(FEEDER421 / "case1.toml", REMOTE)
    rows = [{"Study": "feeder421, remote", **certified(remote, 60.0)}]
    if source := os.environ.get("FEEDEROPT_MUX"):
        with tempfile.TemporaryDirectory() as folder:
            imported, with_ties = Path(folder, "imported"), Path(folder, "ties")
            import_feeder(source, imported)
            propose_ties(imported, with_ties, within_m=300, cost_per_km=80_000)
            rows.append({"Study": "Mux, candidate ties", **certified(load_study(with_ties), 120.0)})
    return rows


def _per_second(study: Study) -> str:
    operators, sections = Operators(study), len(study.feeder)
    rows = np.array([operators.random_layout(seed) for seed in range(LAYOUTS)])
    rows[:, sections:] = np.random.default_rng(0).integers(1, 3, rows[:, sections:].shape)
    rows, space, room = np.tile(rows, (COPIES, 1)), operators.space, new_walker(study)
    sums, times_s = np.zeros((len(rows), 1, SUM_COUNT)), []
    for _ in range(ROUNDS):
        started = time.process_time()
        if space.automation is None:
            study.evaluator.population(rows, threads=1)
        else:
            sum_rows(space.sections, space.automation, room.kin, rows, room.blocks, sums)
        times_s.append(time.process_time() - started)
    return f"{round(len(rows) / min(times_s), -3):,.0f}"


def _speeds() -> Table:
    per_kw = load_study(EXAMPLE).settings.model_dump(mode="json", exclude_none=True)["outage_cost"]
    both = per_kw | {"residential": per_kw["residential"] | {"per_customer": [1, 2, 4, 9, 20]}}
    features = {
        "None": {},
        "Remote control and ties": REMOTE,
        "And ECOST, per kW": REMOTE | {"outage_cost": per_kw},
        "And ECOST, per kW and per customer": REMOTE | {"outage_cost": both},
    }
    return [
        {"Features": name, "A second": _per_second(load_study(FEEDER421 / "case1.toml", keys))}
        for name, keys in features.items()
    ]


def run() -> list[Table]:
    return [_budgets(), _large_studies(), _speeds()]
