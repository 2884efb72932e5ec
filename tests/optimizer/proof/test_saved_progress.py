"""A proof goes on from its checkpoint."""

import json
import threading
from dataclasses import replace

import numpy as np
import pytest

from evaluator.model.indices import DEC
from optimizer import load_study, resume
from optimizer.proof import leaves, saving
from optimizer.proof.front_prover import FrontProver
from optimizer.proof.prover import Prover
from optimizer.proof.relaxation import Relaxation
from optimizer.runs.checkpoint import Checkpoints
from optimizer.search.operators import Operators
from optimizer.solve import solve
from optimizer.workflows.optimize import run_in_folder
from tests.forests import random_study
from tests.optimizer.proof.test_front_bound import NO_SEARCH, enumerated, held_to_enumeration
from tests.optimizer.proof.test_proof import bounds_of, every_layout
from tests.optimizer.proof.test_proof_runs import CASE1, CASE1_OPTIMA, WEAK_SEARCH

STOCK = {"devices.recloser": 1, "devices.fuse": 2, "devices.switch": 1}


def stopped_and_restored(prover, steps, new_prover):
    left = iter(range(steps))
    prover.advance(lambda: next(left, None) is not None)
    progress = json.loads(json.dumps(saving.saved(prover)))
    restored = new_prover(saving.start_of(progress))
    saving.restore(restored, progress)
    return restored


@pytest.mark.parametrize("seed", range(5))
def test_a_proof_that_is_stopped_again_and_again_keeps_its_bound_and_ends_right(tmp_path, seed):
    operators = Operators(random_study(tmp_path, seed, 7, NO_SEARCH | STOCK))
    layouts, scores = every_layout(operators, operators.study.rules.allowed)
    prover, optimum = Prover(operators, layouts[scores[:, DEC].argmax()]), scores[:, DEC].min()
    for steps in (0, 9, 17, 30, 40):
        before, prover = prover, stopped_and_restored(prover, steps, lambda s: Prover(operators, s))
        assert (prover.lower, prover.value) == (before.lower, before.value)
    assert max(bounds_of(prover)) <= optimum * (1 + 1e-11)
    assert prover.lower == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_so_does_that_of_a_front(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(leaves, "BAND_POINTS", 1)
    keys = NO_SEARCH | STOCK | {"search.minimize": ["DEC", "MAIFIE"]}
    operators = Operators(random_study(tmp_path, seed, 5, keys))
    layouts, values = enumerated(operators)
    prover, levels = FrontProver(operators, layouts[0], 100), np.unique(values[:, 1])
    for steps in (0, 25, 60, 90):
        prover.offer(layouts[values[:, 1].argmin()])
        before = prover
        prover = stopped_and_restored(prover, steps, lambda s: FrontProver(operators, s, 100))
        assert np.array_equal(prover.lower_at(levels), before.lower_at(levels))
        prover.offer_all(before.layouts)
    held_to_enumeration(prover, values, 100_000)
    assert prover.finished


def test_a_resumed_run_has_its_bound_with_no_further_pass(tmp_path, monkeypatch):
    monkeypatch.setattr("optimizer.solve.SECONDS_BETWEEN_REPORTS", 0.0)
    keys = WEAK_SEARCH | {"search.time_limit_s": 600, "search.checkpoint_every_s": 1e-6}
    study, stop = load_study(CASE1, keys), threading.Event()

    def stop_once_bounded(progress):
        proofs = progress.state().proof["proofs"].values()
        if any(lower > 0 for proof in proofs for _, lower, _ in proof["open"]):
            stop.set()

    first = run_in_folder(study, tmp_path / "run", stop_once_bounded, stop=stop)
    state = Checkpoints(tmp_path / "run").load().state
    with monkeypatch.context() as patched:
        patched.setattr(Relaxation, "cheapest", None)
        again = solve(study, state=state, spent_s=600)
        of_another_release = replace(state, proof=state.proof | {"release": "0"})
        assert solve(study, state=of_another_release, spent_s=600).bound is None
    assert 0 < again.bound.lower == first.bound.lower <= CASE1_OPTIMA["DEC"] + 1e-6
    assert resume(tmp_path / "run").bound.lower == pytest.approx(CASE1_OPTIMA["DEC"], abs=3e-6)
