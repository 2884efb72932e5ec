import errno
import json
import os
import shutil
import signal
import threading
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import optimizer.report
from optimizer import InputError, evaluate, load_run, load_study, optimize, resume
from optimizer.runs import lock, status
from optimizer.runs.checkpoint import Checkpoints
from optimizer.search.engine import Engine
from optimizer.solve import solve
from optimizer.workflows.optimize import run_in_folder
from tests.running import (
    HANG_AT,
    ONE_OBJECTIVE,
    TWO_OBJECTIVES,
    WEAK,
    answers,
    generation_saved,
    process,
    settings,
    wait_for,
)

GENERATIONS = 12
COMMAND = "\nfrom optimizer.cli import main\nmain()"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def short_reports(monkeypatch, tmp_path):
    """Real reports are tested elsewhere, and would take most of the time here."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(vars(optimizer.report), "write_report", lambda _, path: path.touch())
    monkeypatch.setattr(lock, "LOCK_WAIT_S", 0.05)


def weak_study(path=ONE_OBJECTIVE, keys=None):
    return load_study(path, WEAK | {"search.generations": GENERATIONS} | (keys or {}))


def stopped_at(generation, study, out="run"):
    stop = threading.Event()
    return run_in_folder(study, out, lambda p: p.generation == generation and stop.set(), stop=stop)


def before_step(monkeypatch, generation, action):
    step = Engine.step

    def hooked(engine):
        if engine.generation == generation:
            action()
        step(engine)

    monkeypatch.setattr(Engine, "step", hooked)


@pytest.fixture(scope="module")
def left_alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    paths = (ONE_OBJECTIVE, TWO_OBJECTIVES)
    return {path: optimize(weak_study(path), out=folder / path.stem).folder for path in paths}


@posix_only
@pytest.mark.parametrize("path", [ONE_OBJECTIVE, TWO_OBJECTIVES], ids=["ga", "nsga2"])
def test_a_run_killed_twice_ends_as_one_left_alone(cli, left_alone, path):
    start = ["optimize", path, "--out", "run", "--generations", GENERATIONS, *settings(WEAK)]
    for arguments, generation in ((start, 2), (["resume", "run"], 6)):
        with process(HANG_AT.format(generation + 2) + COMMAND, *arguments) as running:
            wait_for(lambda least=generation: generation_saved("run") >= least)
            assert cli("runs", "run", "--json").json["runs"][0]["status"] == "running"
            second = cli("resume", "run")
            assert second.status == 2 and f"process {running.pid}" in second.err
        assert running.returncode == -signal.SIGKILL
        [row] = cli("runs", "run", "--json").json["runs"]
        assert row["status"] == "stopped" and generation / GENERATIONS <= row["share_done"] < 1

    done = cli("resume", "run", "--json")
    assert done.status == 0 and f"from generation {row['generations']}" in done.err
    assert {"run", "indices", "baseline", "bound"} <= done.json.keys()
    assert answers("run") == answers(left_alone[path])
    assert ("front.csv" in answers("run")) == (path == TWO_OBJECTIVES)
    best = pd.read_csv("run/history.csv")["best"]
    assert best[GENERATIONS] < best[row["generations"]], "the search had nothing left to find"
    assert not Path("run/checkpoints").exists() and Path("run/report.html").exists()


@pytest.mark.parametrize("path", [ONE_OBJECTIVE, TWO_OBJECTIVES], ids=["ga", "nsga2"])
def test_the_published_preset_resumes_exactly_after_a_move(path):
    study = weak_study(path, {"search.preset": "published", "search.generations": 6})
    optimize(study, out="alone")
    assert stopped_at(3, study).status == "interrupted"
    assert resume(Path("run").rename("moved")).status == "finished"
    assert answers("moved") == answers("alone")


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_usable_result(cli, left_alone, monkeypatch, number):
    before_step(monkeypatch, 3, lambda: signal.raise_signal(number))
    keys = settings(WEAK | {"search.checkpoint_every_s": 1000})
    cut = cli("optimize", ONE_OBJECTIVE, "--out=run", "--generations", GENERATIONS, *keys)
    assert cut.status == 1 and "feederopt resume run" in cut.err
    so_far = load_run("run")
    assert (so_far.status, so_far.search.generations) == ("interrupted", 4)
    assert not so_far.violations and so_far.indices["DEC"] < so_far.baseline["DEC"]
    assert cli("resume", "run").status == 0
    assert answers("run") == answers(left_alone[ONE_OBJECTIVE])


@pytest.mark.parametrize("path", [ONE_OBJECTIVE, TWO_OBJECTIVES], ids=["ga", "nsga2"])
@pytest.mark.parametrize("seed", range(3))
def test_a_search_goes_on_exactly_from_any_generation(path, seed):
    study, states = weak_study(path, {"search.seed": seed}), []
    whole = solve(study, on_generation=lambda progress: states.append(progress.state()))
    for state in states[:-1:2]:
        assert solve(study, state=state).history_rows == whole.history_rows


@pytest.mark.parametrize(
    ("save_s", "expected"), [(0.0, list(range(13))), (250.0, [0, 3, 6, 9, 12])]
)
def test_a_checkpoint_that_is_slow_to_make_is_made_less_often(monkeypatch, save_s, expected):
    """Each generation seems to take 1,000 s, so ten times 250 s has passed at every third."""
    saved, generations = [], []
    clock, save = time.monotonic, Checkpoints.save

    def counted(checkpoints, checkpoint):
        saved.append(checkpoint.state.generation)
        save(checkpoints, checkpoint)

    monkeypatch.setattr(Checkpoints, "save", counted)
    monkeypatch.setattr(time, "thread_time", lambda: save_s * len(saved))
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000 * len(generations))
    step = Engine.step
    monkeypatch.setattr(Engine, "step", lambda engine: generations.append(step(engine)))
    optimize(weak_study(), out="run")
    assert saved == expected


def test_a_resumed_run_has_only_the_rest_of_its_time(monkeypatch):
    study = load_study(ONE_OBJECTIVE, WEAK | {"search.time_limit_s": 5000})
    clock = time.monotonic
    before_step(monkeypatch, 1, lambda: monkeypatch.setattr(time, "monotonic", later(4000)))
    before_step(monkeypatch, 3, lambda: monkeypatch.setattr(time, "monotonic", later(5100)))

    def later(seconds):
        return lambda: clock() + seconds

    stopped_at(2, study)
    search = resume("run").search
    assert (search.stopped_by, search.generations) == ("time_limit", 4)


@pytest.mark.parametrize(
    ("damaged", "words"),
    [
        ([-1], ["Using the one before", "from generation 4"]),
        ([-1, -2], ["Starting from the beginning"]),
    ],
)
def test_a_truncated_checkpoint_falls_back(cli, left_alone, damaged, words):
    stopped_at(5, weak_study())
    checkpoints = sorted(Path("run/checkpoints").glob("*.zip"))
    assert len(checkpoints) == 2
    for place in damaged:
        os.truncate(checkpoints[place], checkpoints[place].stat().st_size // 2)
    done = cli("resume", "run")
    assert done.status == 0 and all(word in done.err for word in words), done.err
    assert answers("run") == answers(left_alone[ONE_OBJECTIVE])


def test_a_cut_journal_or_a_flipped_bit_is_noticed(cli, left_alone):
    stopped_at(5, weak_study())
    shutil.copytree("run", "flipped")
    journal = Path("run/checkpoints/history.jsonl")
    os.truncate(journal, journal.stat().st_size - 5)
    newest = max(Path("flipped/checkpoints").glob("*.zip"))
    data = bytearray(newest.read_bytes())
    data[len(data) // 2] ^= 1
    newest.write_bytes(data)
    for run in ("run", "flipped"):
        assert "from generation 4" in cli("resume", run).err
        assert answers(run) == answers(left_alone[ONE_OBJECTIVE])


def test_a_later_releases_checkpoint_is_refused_and_kept(cli):
    stopped_at(1, weak_study())
    newest = max(Path("run/checkpoints").glob("*.zip"))
    with zipfile.ZipFile(newest, "w") as archive:
        archive.writestr("facts.json", '{"format": 2}')
    refusal = cli("resume", "run")
    assert refusal.status == 2 and "Upgrade feederopt" in refusal.err and newest.exists()


@pytest.mark.parametrize("fails_from", ["checkpoint", "result"])
def test_a_full_disk_leaves_the_last_good_state(cli, left_alone, monkeypatch, fails_from):
    stopped_at(2, weak_study())
    earlier, last_good = answers("run"), 5 if fails_from == "checkpoint" else GENERATIONS

    def fsync(descriptor):
        if generation_saved("run") >= last_good:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fsync)
        failed = cli("resume", "run")
    assert failed.status == 1 and "No space left" in failed.err and "resume run" in failed.err
    assert generation_saved("run") == last_good and not list(Path("run").rglob("*.tmp"))
    assert answers("run") == earlier and load_run("run").status == "interrupted"
    assert cli("resume", "run").status == 0
    assert answers("run") == answers(left_alone[ONE_OBJECTIVE])


def test_a_failing_report_does_not_lose_the_result(cli, monkeypatch):
    monkeypatch.setitem(vars(optimizer.report), "write_report", lambda *_: 1 / 0)
    done = cli("optimize", ONE_OBJECTIVE, "--out", "run", "--generations", 0, *settings(WEAK))
    assert done.status == 0 and "not their report" in done.err
    assert load_run("run").status == "finished"


def test_a_finished_run_is_neither_overwritten_nor_run_again(cli, left_alone):
    shutil.copytree(left_alone[ONE_OBJECTIVE], "run")
    stored = Path("run/result.json").read_bytes()
    assert cli("optimize", ONE_OBJECTIVE, "--out", "run").status == 2
    assert cli("resume", "run").status == 0
    assert Path("run/result.json").read_bytes() == stored
    assert cli("resume", "nowhere").status == cli("resume", "run", "--workers", 2).status == 2


@pytest.mark.parametrize("is_alive", [True, False])
def test_another_machines_lock_holds_only_while_it_has_a_pulse(cli, monkeypatch, is_alive):
    stopped_at(GENERATIONS - 1, weak_study())

    def pulse():
        owner = {"host": "another-node", "pid": 1, "token": "theirs", "time": time.time()}
        Path("run/.owner").write_text(json.dumps(owner))

    pulse()
    monkeypatch.setattr(lock, "PULSE_EVERY_S", 0.05)
    if is_alive:
        monkeypatch.setattr(time, "sleep", lambda _: pulse())
    tried = cli("resume", "run")
    assert tried.status == (2 if is_alive else 0) and "another-node" in tried.err


def test_edited_inputs_are_never_passed_over(cli):
    stopped_at(2, weak_study())
    before = load_run("run").indices["DEC"]
    study = Path("run/inputs/study.toml")
    study.write_text(study.read_text().replace("repair_h = 2.55", "repair_h = 5"))
    refusal = cli("resume", "run")
    assert refusal.status == 2 and "inputs/study.toml changed" in refusal.err
    edited = load_run("run")
    assert edited.indices["DEC"] > before and edited.bound is None
    assert f"DEC was {before:.7g}" in edited.bound_note


def test_a_front_that_has_lost_a_point_is_refused(left_alone):
    shutil.copytree(left_alone[TWO_OBJECTIVES], "run")
    rows = pd.read_csv("run/front_placements.csv")
    rows[rows.solution < rows.solution.max()].to_csv("run/front_placements.csv", index=False)
    with pytest.raises(InputError, match=r"front_placements\.csv: it is damaged"):
        load_run("run")


def test_a_warm_start_goes_on_under_a_new_constraint(cli, left_alone):
    earlier = load_run(left_alone[ONE_OBJECTIVE])
    fuse = earlier.placement.query("device == 'fuse'").section.iloc[0]
    forbid = [rule.model_dump() for rule in earlier.study.settings.constraints.forbid]
    forbid.append({"devices": ["fuse"], "sections": [fuse]})
    changed = weak_study(keys={"constraints.forbid": forbid})
    assert evaluate(changed, earlier.folder / "placement.csv").violations

    cold = optimize(changed, generations=0)
    warm = optimize(changed, generations=0, warm_start=earlier)
    assert not warm.violations and warm.history.best[0] < cold.history.best[0]

    shutil.copytree(earlier.folder, "earlier")
    stored = optimize(changed, generations=0, warm_start="earlier", out="warm")
    assert stored.indices == warm.indices
    # The new run keeps its own copy of the layouts, so it can start again without the old one.
    shutil.rmtree("earlier")
    Path("warm/result.json").unlink()
    assert resume("warm").indices == warm.indices
    assert cli("optimize", ONE_OBJECTIVE, "--warm-start", "earlier").status == 2


def test_a_warm_start_follows_labels_and_not_rows(left_alone):
    earlier = load_run(left_alone[ONE_OBJECTIVE])
    table = pd.read_csv(ONE_OBJECTIVE.with_name("feeder.csv"), dtype=str)
    table[::-1].to_csv("reversed.csv", index=False)
    study = weak_study(keys={"feeder": Path("reversed.csv").absolute()})
    warm = optimize(study, generations=0, warm_start=earlier.folder)
    assert warm.history.best[0] <= earlier.indices["DEC"] * (1 + 1e-9)


def test_choose_stores_another_point_and_runs_compares_the_two(cli, left_alone, monkeypatch):
    shutil.copytree(left_alone[TWO_OBJECTIVES], "runs/first")
    monkeypatch.delattr(Engine, "start")
    front, before = pd.read_csv("runs/first/front.csv"), answers("runs/first")
    last = front.iloc[-1]

    by_limit = cli("choose", "runs/first", f"--limit=MAIFIE={last.MAIFIE + 1e-9}", "--json")
    by_number = cli("choose", "runs/first", "--solution", len(front), "--out=runs/last", "--json")
    for chosen in (by_limit, by_number):
        assert chosen.json["solution"] == len(front)
        assert chosen.json["indices"]["DEC"] == pytest.approx(last.DEC, rel=1e-12)
    assert load_run("runs/last").solution == len(front) and answers("runs/first") == before

    assert len(cli("runs", "--json").json["runs"]) == 3
    comparison = cli("runs", "runs/first", "runs/last", "--json").json["comparison"]
    first = load_run("runs/first")
    assert comparison["metrics"]["DEC"] == [first.indices["DEC"], pytest.approx(last.DEC)]
    layouts = [pd.read_csv(f"runs/{n}/placement.csv", dtype=str) for n in ("first", "last")]
    differing = pd.concat(layouts).drop_duplicates(keep=False).section
    assert set(comparison["devices"]) == set(differing) != set()
    assert (
        f"section {next(iter(comparison['devices']))}" in cli("runs", "runs/first", "runs/last").out
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "how to choose"),
        (["--solution", 99], "no solution 99"),
        (["--limit", "MAIFIE=4,5"], "decimal point"),
        (["--limit", "DEC=0.1"], "No point of the front"),
        (["--set", "devices.fuse=3"], "needs a new search"),
    ],
)
def test_a_bad_choice_writes_nothing(cli, left_alone, arguments, words):
    refusal = cli("choose", left_alone[TWO_OBJECTIVES], *arguments)
    assert refusal.status == 2 and words in refusal.err and not Path("runs").exists()


def test_runs_lists_a_damaged_run_beside_the_sound_ones(cli, left_alone):
    assert cli("runs").out == "No runs.\n"
    for name in ("damaged", "sound"):
        shutil.copytree(left_alone[ONE_OBJECTIVE], f"runs/{name}")
    os.truncate("runs/damaged/result.json", 40)
    assert [row["status"] for row in cli("runs", "--json").json["runs"]] == ["damaged", "finished"]
    assert "result.json: it is damaged" in cli("runs").out


@pytest.mark.parametrize("checkpoints_go", [False, True])
def test_a_run_that_ends_while_it_is_listed_is_finished(left_alone, monkeypatch, checkpoints_go):
    shutil.copytree(left_alone[ONE_OBJECTIVE], "run")
    Path("run/result.json").rename("result.json")

    def end_the_run(folder):
        Path("result.json").rename("run/result.json")
        if checkpoints_go:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory", "run/checkpoints")

    monkeypatch.setattr(status, "latest_facts", end_the_run)
    row = status.run_status(Path("run"))
    assert (row["status"], row["error"]) == ("finished", None)
