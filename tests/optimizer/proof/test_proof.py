"""The proof against enumeration, on small random forests with every feature on."""

import math
from dataclasses import replace

import numpy as np
import pytest

from evaluator import Device
from evaluator.model.devices import GENE_COUNT, STOCK_OF_GENE, STOCKS
from optimizer import load_study, optimize
from optimizer.proof import linear
from optimizer.proof.prover import Prover
from optimizer.proof.relaxation import Relaxation
from optimizer.proof.sites import Sites
from optimizer.search.operators import Operators
from optimizer.study.metrics import BROKEN, METRIC_NAMES, METRICS, with_rounding
from tests.forests import (
    PLAIN_METRICS,
    feasible_layouts,
    feasible_study,
    random_model_keys,
    random_study,
    random_table,
    write_study,
)

PLAIN_COLUMNS = [METRIC_NAMES.index(name) for name in PLAIN_METRICS]
LIMITS = [
    {},
    {"constraints.max_changes": 2},
    {"constraints.budget": 900},
    {"constraints.tolerate_existing": True},
    {"constraints.max_changes": 3, "constraints.budget": 1200, "constraints.fix_existing": True},
]
AMPLE = {"devices": dict.fromkeys(STOCKS, 30)}


def every_layout(operators, allowed, tie_states=()):
    """Those that break no rule, with their scores. The evaluator's twin tests vouch for these."""
    study, rules = operators.study, operators.study.rules
    layouts = np.zeros((1, 0), np.int8)
    for row in allowed:
        genes = np.flatnonzero(row).astype(np.int8)
        layouts = np.column_stack(
            [layouts.repeat(len(genes), axis=0), np.tile(genes, len(layouts))]
        )
        stocks = STOCK_OF_GENE[layouts[:, study.feeder.parent[: layouts.shape[1]] >= 0]]
        fits = [(stocks == stock).sum(axis=1) <= most for stock, most in enumerate(rules.stock)]
        layouts = layouts[np.all(fits, axis=0)]
    for row in tie_states:
        states = np.flatnonzero(row).astype(np.int8)
        layouts = np.column_stack([layouts.repeat(len(states), 0), np.tile(states, len(layouts))])
    scores = operators.score(layouts)
    return layouts[scores[:, BROKEN] == 0], scores[scores[:, BROKEN] == 0]


def finished(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def bounds_of(prover):
    """The bound after every piece of work, as the prover has it, until it is done."""
    bounds = []
    prover.advance(lambda: bounds.append(prover.lower) or len(bounds) < 100_000)
    assert prover.finished
    return [*bounds, prover.lower]


def recurrence_and_enumeration(study, rng, index_prices):
    """The least cost at some prices, by both. Seven sections are free, and the rest are pinned."""
    operators, size = Operators(study), len(study.feeder)
    pinned = operators.random_layout(int(rng.integers(1000)))
    bare = operators.space.sites["least"]
    allowed = np.eye(GENE_COUNT, dtype=bool)[np.where(rng.random(size) < 0.6, pinned, bare)]
    free = rng.choice(size, 7 if size == 7 else 5, replace=False)
    allowed[free] = study.rules.allowed[free]
    layouts, scores = every_layout(operators, allowed)
    index_prices = index_prices / operators.scales[:7]
    gene_prices = rng.uniform(-0.1, 1, allowed.shape) * 10 ** rng.uniform(-3, 0)
    gene_prices = abs(gene_prices) if rng.random() < 0.5 else gene_prices
    gene_prices[:, 0] = 0
    costs = scores[:, :7] @ index_prices + gene_prices[range(size), layouts].sum(axis=1)
    relaxation = Relaxation(study, operators.space)
    cheapest = finished(relaxation.cheapest(relaxation.tree(allowed), index_prices, gene_prices))
    return cheapest.costs.sum(), costs.min()


@pytest.mark.parametrize("seed", range(40))
def test_no_layout_costs_less_than_the_recurrence_says(tmp_path, seed):
    keys = AMPLE | {"constraints.tolerate_existing": seed % 4 < 2}
    if seed % 3 == 0:
        keys["restoration.switching_h"] = 5.0  # longer than most repairs
    rng = np.random.default_rng(seed)
    study = random_study(tmp_path, seed, 30 if seed % 2 else 7, keys)
    found, least = recurrence_and_enumeration(study, rng, rng.random(7) * (rng.random(7) < 0.5))
    assert found <= least + 1e-11


@pytest.mark.parametrize("seed", range(20))
def test_the_recurrence_is_exact_where_nothing_is_relaxed(tmp_path, seed):
    """Ties of every sort and capacity are exact, and so are times by section."""
    rng = np.random.default_rng(seed)
    table = random_table(rng, 30).drop(columns=["min_fault_current_a", "switching_h"])
    keys = {"search": {"scheme": "optimize"}, "tariff": random_model_keys(rng)["tariff"]}
    study = load_study(write_study(tmp_path, table, **keys, **AMPLE))
    found, least = recurrence_and_enumeration(study, rng, np.append(rng.random(6), 0))
    assert found == pytest.approx(least, rel=1e-10)


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_rises_to_the_optimum_and_never_passes_it(tmp_path, seed):
    metric, rng = PLAIN_COLUMNS[seed % len(PLAIN_COLUMNS)], np.random.default_rng(seed)
    keys = {"search.minimize": METRIC_NAMES[metric], "search.local_search_steps": 0}
    if seed % 7 == 0:
        keys["restoration.switching_h"] = 5.0
    operators = Operators(random_study(tmp_path, seed, 7, keys | LIMITS[seed // 10 % 5]))
    layouts, scores = every_layout(operators, operators.study.rules.allowed)
    limits = {}
    if seed % 3 == 0 or METRIC_NAMES[metric] in ("INVESTMENT", "CHANGES"):
        target = int(rng.choice([other for other in PLAIN_COLUMNS if other != metric]))
        limits[target] = np.quantile(scores[:, target], 0.1, method="lower")
    within = (scores <= with_rounding(operators.goal({}, limits).limits)).all(axis=1)
    optimum = scores[within, metric].min(initial=math.inf)

    # From the worst start and with no local search, so that the proof alone must find the best.
    prover = Prover(operators, layouts[scores[:, metric].argmax()], limits)
    bounds = bounds_of(prover)
    assert max(bounds) <= optimum * (1 + 1e-11) + 1e-13
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6, abs=1e-9)
    assert prover.value == pytest.approx(optimum, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_a_run_returns_the_optimum_and_says_so(tmp_path, seed):
    name = PLAIN_METRICS[seed % 9]
    keys = {"search.minimize": name, "search.local_search_steps": 0, **LIMITS[seed % 3]}
    study, layouts = feasible_study(tmp_path, 100 + seed, 5, keys)
    optimum = min(layout.metrics[name] for layout in layouts)
    result = optimize(study, time_limit_s=600)
    assert not result.violations
    assert result.metrics[name] == pytest.approx(optimum, rel=1e-9)
    assert result.bound.lower == pytest.approx(optimum, rel=1e-6)
    assert f"{name} is optimal." in str(result) and result.search.stopped_by == "proof"


@pytest.mark.parametrize("seed", range(12))
def test_what_is_learnt_at_another_limit_leaves_the_bound_true(tmp_path, seed):
    keys = {"search.minimize": "DEC", "search.local_search_steps": 0}
    operators = Operators(random_study(tmp_path, seed, 7, keys))
    _, scores = every_layout(operators, operators.study.rules.allowed)
    dec, maifie = (METRIC_NAMES.index(name) for name in ("DEC", "MAIFIE"))
    levels = np.quantile(scores[:, maifie], [0.05, 0.6], method="lower")[:: 1 if seed % 2 else -1]
    start = operators.repaired(operators.today)
    earlier, later = (Prover(operators, start, {maifie: level}) for level in levels)
    bounds_of(earlier)
    later.learn_from(earlier)
    optimum = scores[scores[:, maifie] <= with_rounding(levels[1]), dec].min()
    assert max(bounds_of(later)) <= optimum * (1 + 1e-9)
    assert later.value == pytest.approx(optimum, rel=1e-6)


WORKED_EXAMPLE = """section,from_bus,to_bus,length_km,equipment_rate,load_kva,customers,tie_kva
1,S,A,0,0.2,0,40,
2,A,B,0,0.2,0,10,
3,B,C,0,0.1,0,20,unlimited
4,A,D,0,0.3,0,20,
5,D,E,0,0.2,0,10,
"""


@pytest.mark.parametrize(("price", "cost", "switches"), [(0.3, 2.74, "24"), (0.93, 3.67, "2")])
def test_the_example_that_the_manual_works_by_hand(tmp_path, price, cost, switches):
    study = load_study(write_study(tmp_path, WORKED_EXAMPLE, devices={"switch": 1}))
    allowed = np.zeros_like(study.rules.allowed)
    allowed[0, Device.RECLOSER] = allowed[1:, Device.NONE] = allowed[1:, Device.SWITCH] = True
    prices = np.where(np.arange(GENE_COUNT) == Device.SWITCH, price, 0) * allowed
    relaxation = Relaxation(study, Operators(study).space)
    cheapest = finished(relaxation.cheapest(relaxation.tree(allowed), np.eye(7)[0], prices))
    assert cheapest.costs.sum() == pytest.approx(cost)
    assert "".join(study.feeder.placement(cheapest.genes)) == "1" + switches
    assert optimize(study, time_limit_s=600).bound.lower == pytest.approx(2.74)


def test_a_metric_that_cannot_be_bounded_gets_no_bound(tmp_path, monkeypatch):
    monkeypatch.setitem(METRICS, "DEC", replace(METRICS["DEC"], bounded=False))
    result = optimize(write_study(tmp_path, WORKED_EXAMPLE, devices={"switch": 1}), generations=1)
    assert result.indices["DEC"] == pytest.approx(2.74)
    assert result.bound is None and "cannot bound DEC" in str(result)


@pytest.mark.parametrize("seed", range(6))
def test_a_limit_that_cannot_be_bounded_leaves_the_bound_true(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(linear, "IS_BOUNDED", np.array(METRIC_NAMES) != "CHANGES")
    keys = {"constraints.max_changes": 2, "search.local_search_steps": 0}
    operators = Operators(random_study(tmp_path, seed, 5, keys))
    optimum = min(layout.metrics["DEC"] for layout in feasible_layouts(operators.study))
    prover = Prover(operators, operators.repaired(operators.today))
    assert prover.linear.limited == []
    assert max(bounds_of(prover)) == pytest.approx(optimum, rel=1e-6)


def test_a_metric_with_no_linear_form_is_not_priced_as_another(tmp_path, monkeypatch):
    study = load_study(write_study(tmp_path, WORKED_EXAMPLE))
    monkeypatch.setattr(linear.metrics, "METRIC_NAMES", (*METRIC_NAMES, "ECOST"))
    with pytest.raises(NotImplementedError, match="ECOST"):
        linear.LinearStudy(study, Sites(study, Operators(study).space), 0, study.rules.limits).form(
            len(METRIC_NAMES)
        )
