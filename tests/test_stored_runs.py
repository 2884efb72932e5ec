"""Folders in format 1 must open for ever. For a new format add samples; never rewrite these.

By hand, with 0.1 permanent and 0.2 temporary faults a km-year, and 4 h repairs. With no fuse, all
customers lose 6 km * 0.1 * 4 h = 2.4 h. Below a fuse, temporary faults last 4 h too. So a fuse on
section 2 (2 km, a quarter of the customers) saves 0.8 h and costs 2 * 0.3 * 4 / 4 = 0.6 h, and one
on section 3 (3 km, half of them) saves 1.2 h and costs 1.8 h. The best DEC is 2.2 h.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from optimizer import load_run

SAMPLES = Path(__file__).parent / "fixtures" / "runs"
DEC_WITH_NO_FUSE = 2.4
BEST_DEC = 2.2


@pytest.fixture(autouse=True)
def samples(cli, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)


def test_a_finished_run_opens_and_gives_a_warm_start(cli):
    run = load_run("finished")
    assert run.status == "finished" and run.bound and len(run.history) == 5
    pd.testing.assert_frame_equal(run.front, pd.read_csv("finished/front.csv"), check_dtype=False)
    warm = cli("optimize", "study.toml", "--warm-start", "finished", "--json")
    assert warm.json["indices"]["DEC"] == pytest.approx(BEST_DEC)


@pytest.mark.parametrize("run", ["killed-ga", "killed-nsga2"])
def test_a_checkpoint_goes_on(cli, run):
    done = cli("resume", run, "--json")
    assert "from generation 2" in done.err and "Warning" not in done.err
    assert (done.json["status"], done.json["generations"]) == ("finished", 4)


@pytest.mark.parametrize("command", [["resume", "sweep"], ["sweep", "sweep.toml", "--out=sweep"]])
def test_a_sweep_keeps_its_finished_run_and_makes_the_other(cli, command):
    done = cli(*command, "--json")
    assert "1 of 2 runs to make" in done.err
    found = [row["indices"]["DEC"] for row in done.json["runs"]]
    assert found == pytest.approx([DEC_WITH_NO_FUSE, BEST_DEC])
