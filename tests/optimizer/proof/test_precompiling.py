"""The proof is compiled in another process only where that can help."""

import gc
import pickle
import subprocess

import numba
import pytest

from optimizer import load_study
from optimizer.proof.precompiling import compiled_on_two_cores
from tests.forests import CONFIGS

COORDINATED = {"protection.coordinate": True}


@pytest.mark.parametrize(
    ("name", "keys", "compiles", "starts"),
    [
        ("automation", {}, True, True),
        ("supply", {}, True, True),
        ("two-feeders", {}, True, True),
        ("feeder421/plan.toml", COORDINATED, True, True),
        ("five-blocks", {}, False, False),
        ("five-blocks", {"search.threads": 1}, True, False),
        ("five-blocks", {"proof.enabled": False}, True, False),
    ],
)
def test_a_process_starts_once_and_gets_the_study(monkeypatch, name, keys, compiles, starts):
    study, given = load_study(CONFIGS / name, {"search.threads": 2, **keys}), []
    assert study.evaluator.indices() and study.warnings is not None  # as a run would have used it
    monkeypatch.setattr(subprocess, "run", lambda _, input, **__: given.append(pickle.loads(input)))
    with compiled_on_two_cores(study):
        for _ in range(2 * compiles):
            numba.njit(lambda: 0)()
    assert [copy.settings for copy in given] == [study.settings] * starts
    assert gc.isenabled()


def test_that_process_does_its_work(monkeypatch):
    run, ended = subprocess.run, []
    monkeypatch.setattr(subprocess, "run", lambda *given, **more: ended.append(run(*given, **more)))
    with compiled_on_two_cores(load_study(CONFIGS / "five-blocks", {"search.threads": 2})):
        numba.njit(lambda: 0)()
    assert [(each.returncode, each.stderr) for each in ended] == [(0, b"")]
