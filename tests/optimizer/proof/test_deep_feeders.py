"""What makes a deep feeder quick: merged spans, threads and sketches. None may move a bound."""

import numpy as np
import pytest

from optimizer import load_study
from optimizer.proof import sketches, waves
from optimizer.proof.prover import Prover
from optimizer.proof.zoning import Zoning
from optimizer.search.operators import Operators
from optimizer.study.metrics import METRIC_NAMES, with_rounding
from tests import forests
from tests.extended import extended_study, with_automation, with_coordination
from tests.optimizer.proof.test_proof import (
    AMPLE,
    LIMITS,
    bounds_of,
    every_layout,
    recurrence_and_enumeration,
)

random_table = forests.random_table


def table_with_spans(rng, size):
    """Most sections have no load, most of them extend the last, and many have equal pickups."""
    table, rows = random_table(rng, size), np.arange(size)
    extends = (rng.random(size) < 0.6) & (rows > 0)
    table.loc[extends, "from_bus"] = [f"b{row - 1}" for row in rows[extends]]
    table.loc[(rng.random(size) < 0.7) & (rows < size - 1), ["load_kva", "customers"]] = 0
    table.loc[rng.random(size) < 0.6, "pickup_a"] = 90
    table.loc[table.tie_to == table.to_bus, ["tie_to", "tie_back_kva"]] = ""
    return table


def one_pass(study, seed):
    """The costs, the layout and each piece of work, at random prices."""
    operators, rng = Operators(study), np.random.default_rng(seed)
    prover = Prover(operators, operators.today)
    relaxation, allowed = prover.pricing.relaxation, prover.sites.allowed
    gene_prices = rng.uniform(0, 0.03, allowed.shape) * (np.arange(allowed.shape[1]) > 0)
    index_prices = rng.random(8) * (rng.random(8) < 0.7) / operators.scales[:8]
    index_prices[7] = 0
    steps, pieces = relaxation.cheapest(relaxation.tree(allowed), index_prices, gene_prices), []
    try:
        while True:
            pieces.append(next(steps))
    except StopIteration as end:
        return end.value.costs, end.value.genes, pieces


@pytest.mark.parametrize("seed", range(16))
def test_merging_spans_saves_work_and_changes_no_cost(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(forests, "random_table", table_with_spans)
    study = forests.random_study(tmp_path, seed, 40, AMPLE | {"search.scheme": "optimize"})
    merged, _, merged_pieces = one_pass(study, seed)
    monkeypatch.setattr(Zoning, "_follow_spans", lambda *_: False)
    plain, _, plain_pieces = one_pass(study, seed)
    assert merged == pytest.approx(plain, rel=1e-11)
    assert sum(merged_pieces) < sum(plain_pieces)


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_with_merged_spans_the_recurrence_equals_enumeration(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = table_with_spans(rng, 7).drop(columns=["min_fault_current_a", "switching_h"])
    keys = {"search": {"scheme": "optimize"}, "tariff": forests.random_model_keys(rng)["tariff"]}
    study = load_study(forests.write_study(tmp_path, table, **keys, **AMPLE))
    found, least = recurrence_and_enumeration(study, rng, np.append(rng.random(6), 0))
    assert found == pytest.approx(least, rel=1e-10)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("features", [(), (with_coordination,), (with_automation,)])
def test_threads_and_batches_change_nothing(tmp_path, monkeypatch, features, seed):
    keys = {"search.scheme": "optimize", "devices.recloser": 3, "devices.sectionalizer": 3}
    study = extended_study(tmp_path, seed, 25, *features, overrides=keys | {"search.threads": 1})
    costs, genes, pieces = one_pass(study, seed)
    for name in ("LEAST_SHARED_VISITS", "BATCH_ZONES"):
        monkeypatch.setattr(waves, name, 1)
    monkeypatch.setattr(waves, "WORK_AT_ONCE", 500)  # so that every lane gets some
    alone, shared = (one_pass(study.with_overrides({"search.threads": n}), seed) for n in (1, 4))
    assert np.array_equal(shared[0], costs) and np.array_equal(shared[1], genes)
    assert sum(shared[2]) == sum(pieces)
    assert [*filter(None, shared[2])] == [*filter(None, alone[2])]


@pytest.fixture
def sketched(monkeypatch):
    """Has even the smallest pass sketched. Lists how many genes each sketch left out."""
    left_out, allowed = [], sketches.Sketches.allowed

    def counted(self, *arguments):
        genes = allowed(self, *arguments)
        left_out.append(self._allowed.sum() - genes.sum())
        return genes

    monkeypatch.setattr(sketches, "LEAST_ROUNDS", 0)
    monkeypatch.setattr(sketches, "MOST_PASSES", 2_000)
    monkeypatch.setattr(sketches.Sketches, "allowed", counted)
    return left_out


@pytest.mark.parametrize("seed", range(10))
def test_no_sketch_is_taken_for_a_bound(tmp_path, monkeypatch, sketched, seed):
    monkeypatch.setattr(forests, "random_table", table_with_spans if seed % 2 else random_table)
    name = ("DEC", "FEC", "TOTAL_COST", "MAIFIE")[seed % 4]
    keys = {"search.minimize": name, "search.local_search_steps": 0, **LIMITS[seed % 3]}
    stock = {"devices.recloser": 1, "devices.fuse": 2}
    operators = Operators(forests.random_study(tmp_path, seed, 7, keys | stock))
    layouts, scores = every_layout(operators, operators.study.rules.allowed)
    values = scores[:, METRIC_NAMES.index(name)]
    optimum = values[(scores <= with_rounding(operators.limits)).all(axis=1)].min(initial=np.inf)
    bounds = bounds_of(Prover(operators, layouts[values.argmax()]))
    assert max(bounds) <= optimum * (1 + 1e-11) + 1e-13
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6, abs=1e-9)
    assert optimum == 0 or max(sketched) > 0
