"""The proof on feeders with many ties inside them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from evaluator.model.devices import GENE_COUNT, Device
from evaluator.model.indices import DEC, SUM_COUNT
from optimizer import load_study
from optimizer.proof import waves
from optimizer.proof.linear import FIRST_CELL, Row
from optimizer.proof.master import Master
from optimizer.proof.prover import Prover
from optimizer.scoring.variants import Variants
from optimizer.search.operators import Operators
from tests.extended import extended_study, with_automation
from tests.forests import TIMES, write_study
from tests.optimizer.proof.test_proof import finished


def meshed_study(folder, size, ties):
    """One feeder that may have switches alone, so it is one zone. Each tie could be built."""
    rng = np.random.default_rng(0)
    parents = [-1] + [
        int(rng.integers(max(0, section - 10), section)) for section in range(1, size)
    ]
    has_tie = rng.permutation(size) < ties
    table = pd.DataFrame(
        {
            "section": range(size),
            "from_bus": [f"b{parent}" for parent in parents],
            "to_bus": [f"b{section}" for section in range(size)],
            "length_km": rng.uniform(0.05, 1, size),
            "load_kva": 50,
            "customers": rng.integers(1, 60, size),
            "permanent_rate": 0.1,
            "temporary_rate": 0.0,
            "tie_kva": np.where(has_tie, rng.uniform(1, 40, size) * size, np.nan),
            "tie_to": np.where(has_tie, [f"b{far}" for far in rng.integers(size, size=size)], ""),
            "tie": np.where(has_tie, "none", ""),
        }
    )
    devices = {"switch": 10, "remote_switch": 6, "new_tie": 4, "remote_tie": 3}
    path = write_study(folder, table, restoration=TIMES | {"remote_h": 0.05}, devices=devices)
    return load_study(path)


def recurrence_of(study, price, tie_price=0.01):
    """The recurrence's steps for DEC, as a share of today's, with what is remote dearer."""
    operators = Operators(study)
    prover = Prover(operators, operators.today)
    allowed, relaxation = (
        prover.branching.allowed(prover.branching.stocks),
        prover.pricing.relaxation,
    )
    prices = np.full(allowed.shape, price)
    prices[:, Device.REMOTE_SWITCH] *= 3
    prices[len(study.feeder) :] = tie_price * np.arange(GENE_COUNT)
    prices[:, 0] = 0
    of_dec = np.eye(SUM_COUNT)[DEC] / operators.scales[DEC]
    return lambda: relaxation.cheapest(relaxation.tree(allowed), of_dec, prices)


def test_one_large_zone_is_solved_in_pieces(tmp_path, monkeypatch):
    """A time limit is looked at between pieces."""
    monkeypatch.setattr(waves, "WORK_AT_ONCE", 1_000)
    pieces = list(recurrence_of(meshed_study(tmp_path, 60, 3), 0.003)())
    assert max(pieces) < sum(pieces) / 3


@pytest.mark.parametrize("seed", range(4))
def test_the_size_of_the_pieces_changes_nothing(tmp_path, monkeypatch, seed):
    overrides = {"search.scheme": "optimize", "devices.recloser": 3, "devices.sectionalizer": 3}
    steps = recurrence_of(
        extended_study(tmp_path, seed, 12, with_automation, overrides=overrides), 0.01
    )
    whole = finished(steps())
    monkeypatch.setattr(waves, "WORK_AT_ONCE", 1)
    given_up = steps()
    for _ in range(20):
        next(given_up)
    in_pieces = finished(steps())
    assert np.array_equal(in_pieces.costs, whole.costs)
    assert np.array_equal(in_pieces.genes, whole.genes)


def test_what_long_lists_lose_leaves_most_of_the_bound(tmp_path):
    """No layout is cheaper for having to pay for its ties, so the bound should not be either."""
    study = meshed_study(tmp_path, 200, 80)
    free, paid = (
        finished(recurrence_of(study, 0.003, tie_price)()).costs.sum() for tie_price in (0, 0.006)
    )
    assert paid > free > 0


def test_a_master_with_a_row_for_each_of_thousands_of_ties_needs_little_memory():
    rows = [Row(np.array([FIRST_CELL + tie]), np.ones(1), 0.0) for tie in range(3_000)]
    tracemalloc.start()
    Master(rows, FIRST_CELL + len(rows), 1, np.zeros(FIRST_CELL - SUM_COUNT, int))
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 10_000_000


def test_a_variant_that_sets_more_sites_than_there_is_room_for_is_refused(tmp_path):
    """Compiled code would write past the end of its list of edits."""
    operators = Operators(meshed_study(tmp_path, 10, 2))
    variants = Variants(operators.study, operators.space, operators.today, most_sites=1)
    with pytest.raises(ValueError, match="room"):
        variants.scores([{10: 1, 1: 6}])
