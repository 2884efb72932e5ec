"""The exact Markov chain of a small generating system. It shares no code with the product."""

import itertools

import numpy as np


def _equipment(item):
    if "states_mw" in item:
        return item["states_mw"], item["rates_per_day"]
    return [item["capacity_mw"], 0], [
        [0, 1 / item["mean_up_days"]],
        [1 / item["mean_repair_days"], 0],
    ]


def _load(load):
    if "hourly" in load:
        return load["hourly"], 24 * np.roll(np.eye(len(load["hourly"])), 1, axis=1)
    days = np.array([peak["days"] for peak in load["peaks"]])
    assert days.sum() == load["period_days"]
    rates = np.zeros((len(days) + 1,) * 2)
    rates[0, 1:] = days / days.sum() / (1 - load["exposure"])
    rates[1:, 0] = 1 / load["exposure"]
    return [load["low_mw"], *(peak["mw"] for peak in load["peaks"])], rates


class Chain:
    """A state for each combination of every unit, every line and the load. Each count must be 1."""

    def __init__(self, keys):
        units, lines = keys["units"], keys.get("lines", [])
        parts = [*map(_equipment, [*units, *lines]), _load(keys["load"])]
        rates = np.zeros((1, 1))
        for levels, own in parts:
            rates = np.kron(rates, np.eye(len(levels))) + np.kron(np.eye(len(rates)), own)
        balance = (rates - np.diag(rates.sum(axis=1))).T
        balance[0] = 1
        self.probability = np.linalg.solve(balance, np.eye(len(rates))[0])
        self.flows = self.probability[:, np.newaxis] * rates
        *capacities, self.load_mw = np.array([*itertools.product(*(p[0] for p in parts))], float).T
        self.capacity_mw = _least_cut(units, lines, capacities)

    def mean(self, by_state):
        return self.probability @ by_state

    def rises_per_day(self, by_state):
        """Of a quantity of the state, weighted by their size: of a set, how often it is entered."""
        values = np.asarray(by_state, float)
        return (self.flows * (values - values[:, np.newaxis]).clip(min=0)).sum()


def _least_cut(units, lines, capacities):
    """The greatest flow to the load is the least cut, so try every set of buses as the far side."""
    buses = sorted({line["from_bus"] for line in lines})
    cuts = []
    for choice in itertools.product([False, True], repeat=len(buses)):
        far = set(itertools.compress(buses, choice))
        crosses = [unit.get("bus") not in far for unit in units]
        crosses += [line["from_bus"] in far and line["to_bus"] not in far for line in lines]
        cuts.append(np.array(crosses) @ np.array(capacities))
    return np.min(cuts, axis=0)


def random_unit(rng, sizes_mw, multi_state_share=0.3):
    if rng.random() < multi_state_share:
        rates = rng.uniform(0.02, 1, (3, 3)) * (1 - np.eye(3))
        if rng.random() < 0.5:  # fails by stages and is repaired in one
            rates[1, 0] = rates[2, 1] = 0
        levels = np.sort(rng.choice([0, *sizes_mw], 3, replace=False))[::-1]
        return {"states_mw": levels.tolist(), "rates_per_day": rates.tolist()}
    times = {"mean_up_days": rng.uniform(2, 30), "mean_repair_days": rng.uniform(0.5, 5)}
    return {"capacity_mw": float(rng.choice(sizes_mw)), **times}


def random_system(rng):
    """Few sizes, so that capacities often tie with each other and with the load."""
    sizes_mw = [10, 20, 30, 50] if rng.random() < 0.7 else [10.001, 17.3, 29.99, 44.4]
    lines = []
    for bus in range(1, rng.integers(1, 5)):
        ends = {"from_bus": f"b{bus}", "to_bus": f"b{rng.integers(bus)}"}
        circuits = 1 + (bus < 3 and len(lines) < 2 and rng.random() < 0.5)
        lines += [ends | random_unit(rng, sizes_mw, 0) for _ in range(circuits)]
    near = {line["to_bus"] for line in lines}
    buses = sorted({line["from_bus"] for line in lines} - near)
    while len(buses) < 3:
        buses.append(str(rng.choice(sorted(near | {*buses}))) if lines else "")
    units = [random_unit(rng, sizes_mw) | ({"bus": bus} if bus else {}) for bus in buses]
    levels = rng.choice([10, 15, 20, 30, 40, 60], 3).tolist()
    if rng.random() < 0.5:
        load = {"hourly": levels}
    else:
        low_mw, *peaks = sorted(levels)
        peaks = [{"mw": mw, "days": days} for mw, days in zip(peaks, (3, 4), strict=True)]
        load = {
            "low_mw": low_mw,
            "peaks": peaks,
            "exposure": rng.uniform(0.1, 0.9),
            "period_days": 7,
        }
    return {"units": units, "lines": lines, "load": load}
