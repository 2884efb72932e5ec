"""IEEE RTS-79, from the data in gen_adequacy. Each side starts from the units and the hourly loads
in memory, builds its capacity table, and gives the hours of shortfall (LOLE) and the energy not
supplied (EENS); feederopt also checks its input and gives frequency and duration. The two take
turns, and each time is the least of 15. The large system has 1,000 units of 10 to 600 MW, drawn in
whole MW, each out 2% to 12% of the time, against 8,760 hourly loads, with no rounding. Its time is
the least of 3.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gen_adequacy import SingleNodeSystem, ieee_rts

from benchmarks.systems import Table
from evaluator.validators.adequacy import load_system

# Target: no slower than gen_adequacy, and the large system in under 2 s.
TITLE = "Generation adequacy"


def _least_times_s(jobs: list[Callable[[], Any]], repeats: int) -> list[float]:
    times_s = np.empty((repeats, len(jobs)))
    for repeat, job in np.ndindex(times_s.shape):
        start = time.perf_counter()
        jobs[job]()
        times_s[repeat, job] = time.perf_counter() - start
    return times_s.min(axis=0).tolist()


def _rts79() -> Table:
    data = ieee_rts()
    units = [
        {
            "count": unit.unit_count,
            "capacity_mw": unit.unit_capacity,
            "mttf_h": 1 / unit.unit_fail_rate,
            "mttr_h": 1 / unit.unit_repair_rate,
        }
        for unit in data.gen_list
    ]

    def ours() -> tuple[float, float, float | None]:
        result = load_system({"units": units, "load": {"hourly": data.load_profile}}).assess()
        return result.lole_h, result.energy_mwh, result.frequency_per_day

    def peer() -> tuple[float, float, float | None]:
        system = SingleNodeSystem(data.gen_list, data.load_profile)
        return system.lole(), system.epns() * len(data.load_profile), None

    sides = {"feederopt": ours(), "gen_adequacy": peer()}
    return [
        {
            "RTS-79": name,
            "LOLE, h": f"{lole_h:.6f}",
            "EENS, MWh": f"{energy_mwh:.2f}",
            "Shortfalls a day": f"{frequency:.6f}" if frequency else "not computed",
            "ms": f"{time_s * 1000:.1f}",
        }
        for (name, (lole_h, energy_mwh, frequency)), time_s in zip(
            sides.items(), _least_times_s([ours, peer], 15), strict=True
        )
    ]


def _thousand_units() -> Table:
    rng = np.random.default_rng(0)
    capacity_mw, outage_rate = rng.integers(10, 601, 1000), rng.uniform(0.02, 0.12, 1000)
    units = [
        {"capacity_mw": mw, "forced_outage_rate": rate, "mttr_h": 50}
        for mw, rate in zip(capacity_mw.tolist(), outage_rate.tolist(), strict=True)
    ]
    keys = {"units": units, "load": {"hourly": rng.uniform(0.6, 0.92, 8760) * capacity_mw.sum()}}
    results = []
    (time_s,) = _least_times_s([lambda: results.append(load_system(keys).assess())], 3)
    system = results[0].system
    return [
        {
            "Units": f"{len(system.units):,}",
            "MW": f"{system.installed_mw:,.0f}",
            "States": f"{len(system.generation):,}",
            "s": f"{time_s:.2f}",
        }
    ]


def run() -> list[Table]:
    return [_rts79(), _thousand_units()]
