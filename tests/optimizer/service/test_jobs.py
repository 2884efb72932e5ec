"""Jobs queue, stop, and outlive their process and their server."""

import logging
import os
import re
import shutil
import signal
import socket
import tomllib

import pytest

from feederopt import load_study, optimize
from optimizer.runs.lock import is_being_written
from optimizer.service import job_queue
from optimizer.study.editing import with_keys
from optimizer.study.rewriting import edited_text
from optimizer.sweeps.batch import Batch
from optimizer.sweeps.venue import Venue
from tests.forests import TESTS
from tests.running import ONE_OBJECTIVE, WEAK, answers, generation_saved, wait_for
from tests.serving import ended, job_when, serve_command, serving, write_small_study

GENERATIONS = 100  # each is written to the disk, so a kill after the first few is in good time


@pytest.fixture
def weak(tmp_path):
    """A study whose answer depends on every generation."""
    (tmp_path / "weak").mkdir()
    shutil.copy(ONE_OBJECTIVE.with_name("feeder.csv"), tmp_path / "weak")
    text = ONE_OBJECTIVE.read_text()
    (tmp_path / "weak/study.toml").write_text(
        edited_text(text, with_keys(tomllib.loads(text), WEAK))
    )
    return tmp_path / "weak"


@pytest.fixture
def processes(caplog, monkeypatch):
    """Gives the process of each start of a job, as the server's terminal names them."""
    logger = logging.getLogger("feederopt")
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    monkeypatch.setattr(logger, "propagate", False)
    caplog.set_level(logging.INFO, "feederopt")
    return lambda: [int(pid) for pid in re.findall(r"runs in process (\d+)", caplog.text)]


def undisturbed(study, folder):
    study = load_study(study, {"search.checkpoint_every_s": 1000})
    return answers(optimize(study, generations=GENERATIONS, out=folder).folder)


def test_jobs_take_turns_and_can_be_cancelled(tmp_path, weak, cli):
    study = write_small_study(tmp_path / "small")
    (tmp_path / "json.py").write_text("raise SystemExit('a file stood in for a module')")
    with serving(tmp_path) as client:
        long, dropped, short = (
            client.post("/api/jobs", json={"study": name, **limit}).json()["id"]
            for name, limit in (
                ("weak", {"generations": 10**6}),
                ("small", {}),
                ("small", {"time_limit_s": 20}),
            )
        )
        study.write_text(
            study.read_text().replace("repair_h = 4", "repair_h = 8")
        )  # too late for it
        running = job_when(client, long, lambda job: job["progress"])
        assert running["progress"]["best"] > 0 and running["indices"] is None
        assert [job["status"] for job in client.get("/api/jobs").json()] == [
            "running",
            "queued",
            "queued",
        ]
        assert client.post(f"/api/jobs/{dropped}/cancel").json()["status"] == "cancelled"
        assert client.post(f"/api/jobs/{long}/cancel").json()["status"] in ("stopping", "cancelled")
        stopped, finished = ended(client, long), ended(client, short)
        assert (
            stopped["status"] == "cancelled"
            and stopped["indices"]["DEC"] <= running["progress"]["best"] + 1e-9
        )
        assert finished["status"] == "finished" and finished["bound"]["gap"] < 1e-6
        assert finished["indices"]["DEC"] == pytest.approx((0.1 * 40 + 0.2 * 10) * 4 / 40)
        assert client.post(f"/api/jobs/{short}/cancel").json() == finished
        assert client.get("/api/runs").json()["runs"] == cli("runs", "--json").json["runs"]
    with serving(tmp_path) as client:
        assert [job["status"] for job in client.get("/api/jobs").json()] == [
            "cancelled",
            "cancelled",
            "finished",
        ]
    assert generation_saved(tmp_path / "runs" / dropped) == -1


def test_a_killed_job_goes_on_from_its_checkpoint(tmp_path, weak, processes):
    with serving(tmp_path) as client:
        job = client.post("/api/jobs", json={"study": "weak", "generations": GENERATIONS}).json()
        wait_for(lambda: generation_saved(job["run"]) >= 3)
        os.kill(processes()[0], signal.SIGKILL)
        assert ended(client, job["id"])["status"] == "finished" and len(processes()) == 2
    run = tmp_path / job["run"]
    assert "Going on from generation" in (run / "job.log").read_text()
    assert answers(run) == undisturbed(weak, tmp_path / "whole")


def test_a_job_that_keeps_dying_fails_and_the_next_starts(tmp_path, processes):
    write_small_study(tmp_path / "small")
    with serving(tmp_path) as client:
        first, second = (
            client.post("/api/jobs", json={"study": "small"}).json()["id"] for _ in "12"
        )
        for start in range(job_queue.MAX_DEATHS):
            os.kill(wait_for(lambda start=start: processes()[start:])[0], signal.SIGKILL)
        failed = ended(client, first)
        assert failed["status"] == "failed" and "Its process died 3 times" in failed["error"]
        job_when(client, second, lambda job: job["status"] == "running")


def test_after_a_killed_server_starts_again_its_jobs_go_on(tmp_path, weak, cli):
    write_small_study(tmp_path / "small")
    with serve_command(tmp_path) as (server, client):
        with pytest.raises(ConnectionRefusedError):  # it listens on one address of loopback only
            socket.create_connection(("127.0.0.2", client.base_url.port), timeout=5)
        assert "another server has this workspace" in cli("serve", "--port", 0, "--no-browser").err
        assert "Cannot listen on" in cli("serve", "other", "--port", client.base_url.port).err
        job = client.post("/api/jobs", json={"study": "weak", "generations": GENERATIONS}).json()
        waiting = client.post("/api/jobs", json={"study": "small"}).json()
        run = tmp_path / job["run"]
        wait_for(lambda: generation_saved(run) >= 3)
        server.kill()
        wait_for(lambda: not is_being_written(run))  # no worker outlives its server
        assert generation_saved(run) in range(3, GENERATIONS)
    with serve_command(tmp_path) as (server, client):
        assert ended(client, job["id"])["status"] == "finished"
        job_when(client, waiting["id"], lambda job: job["status"] == "running")
        server.terminate()
        assert server.wait() == 0
    assert "Going on from generation" in (run / "job.log").read_text()
    assert answers(run) == undisturbed(weak, tmp_path / "whole")


def test_a_sweep_is_a_job_too(tmp_path):
    sweep = write_small_study(tmp_path / "small").with_name("sweep.toml")
    sweep.write_text('study = "study.toml"\n[grid]\ndevices.fuse = [0, 1]')
    with serving(tmp_path) as client:
        job = client.post("/api/jobs", json={"sweep": "small/sweep.toml", "generations": 0}).json()
        assert ended(client, job["id"])["counts"] == {"finished": 2}
        runs = client.get("/api/runs", params={"folder": job["run"]}).json()["runs"]
        assert [run["indices"]["DEC"] for run in runs] == pytest.approx([1.2, 0.6])
        assert (
            "A sweep over devices.fuse"
            in client.get("/api/report", params={"run": job["run"]}).text
        )
        assert "A sweep of 2 runs" in client.get("/screens/runs?language=en").json()["listed"]


def test_a_sweep_goes_to_the_servers_cluster(tmp_path, monkeypatch):
    write_small_study(tmp_path / "small").with_name("sweep.toml").write_text('study = "study.toml"')
    monkeypatch.setenv("PATH", str(tmp_path / "nothing"))  # so no batch job can be submitted
    batch = Batch(kind="slurm", jobs=1, cores=1, memory="2GB", walltime="0:10:00")
    with serving(tmp_path, Venue(batch=batch)) as client:
        job = ended(
            client, client.post("/api/jobs", json={"sweep": "small/sweep.toml"}).json()["id"]
        )
    assert job["status"] == "failed" and "There is no sbatch here" in job["error"]


def test_a_stored_job_opens_and_one_from_a_later_release_is_left_alone(tmp_path):
    shutil.copytree(TESTS / "fixtures/job-1", tmp_path / "runs/old")
    later = shutil.copytree(tmp_path / "runs/old", tmp_path / "runs/later") / "job.json"
    later.write_text(text := later.read_text().replace('"format": 1', '"format": 2'))
    with serving(tmp_path, starts_jobs=False) as client:
        jobs = {job["id"]: job for job in client.get("/api/jobs").json()}
        client.post("/api/jobs/later/cancel")
    assert (jobs["old"]["status"], jobs["old"]["study"]) == ("queued", "small/study.toml")
    assert "Upgrade feederopt" in jobs["later"]["error"] and later.read_text() == text
