"""Whole commands are timed, start-up included. The speed-up is that of 64 runs of feeder421's case
1, each of a fixed number of generations on one thread. Memory is the resident size of a command
with all its workers, at three points of its work: a sweep of 1,000 runs on a feeder of three
sections, and one two-objective run of case 3 for three minutes. Flat means that it grows by under
5% from the first point to the last.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil
import tomli_w

from benchmarks.systems import FEEDER421, Table
from optimizer.runs.checkpoint import latest_facts

# Target: a speed-up of 1.8, and flat memory.
TITLE = "Sweeps and long runs"
TIMED_RUNS, TIMED_GENERATIONS = 64, 2
TINY_RUNS, LONG_RUN_S, MOST_GROWTH = 1_000, 180, 0.05
SHARES_DONE = (0.2, 0.55, 0.9)
TINY_FEEDER = """section,from_bus,to_bus,length_km,permanent_rate,temporary_rate,load_kva,customers
1,S,A,1,0.1,0.2,10,1
2,A,B,2,0.1,0.2,20,3
3,A,C,3,0.1,0.2,30,2
"""


def _started(*arguments: object) -> subprocess.Popen:
    command = [sys.executable, "-m", "optimizer", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _sweep(out: Path, study: Path, runs: int, generations: int, workers: int) -> subprocess.Popen:
    search = {"generations": generations, "threads": 1}
    file = out.with_suffix(".toml")
    file.write_text(
        tomli_w.dumps({"study": str(study), "seed_count": runs, "set": {"search": search}})
    )
    return _started("sweep", file, "--out", out, "--workers", workers)


def _finish(command: subprocess.Popen) -> None:
    if command.wait():
        raise subprocess.CalledProcessError(command.returncode, command.args)


def speed_up(folder: Path) -> Table:
    study = FEEDER421 / "case1.toml"
    _finish(_sweep(folder / "compiling", study, 1, 1, 1))
    seconds = []
    for workers in (1, 2):
        started = time.perf_counter()
        _finish(_sweep(folder / f"timed{workers}", study, TIMED_RUNS, TIMED_GENERATIONS, workers))
        seconds.append(time.perf_counter() - started)
    ratio = seconds[0] / seconds[1]
    return [
        {
            "One worker, s": f"{seconds[0]:.1f}",
            "Two workers, s": f"{seconds[1]:.1f}",
            "Speed-up": f"{ratio:.2f}",
        }
    ]


def _resident_mb(command: subprocess.Popen) -> float:
    root, total = psutil.Process(command.pid), 0
    for process in (root, *root.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


def _memory(job: str, command: subprocess.Popen, share_done: Callable[[], float]) -> dict[str, str]:
    sizes_mb: list[float] = []
    while len(sizes_mb) < len(SHARES_DONE) and command.poll() is None:
        if share_done() >= SHARES_DONE[len(sizes_mb)]:
            sizes_mb.append(_resident_mb(command))
        time.sleep(0.1)
    _finish(command)
    points = zip(SHARES_DONE, sizes_mb, strict=True)
    growth = sizes_mb[-1] / sizes_mb[0] - 1
    return {
        "Job": job,
        **{f"MB at {share:.0%}": f"{size:.0f}" for share, size in points},
        "Growth": f"{growth:+.1%}",
        "Flat": "yes" if growth < MOST_GROWTH else "no",
    }


def sweep_memory(folder: Path) -> dict[str, str]:
    study, out = folder / "study.toml", folder / "tiny"
    times = {"switching_h": 1, "repair_h": 4}
    (folder / "feeder.csv").write_text(TINY_FEEDER)
    study.write_text(
        tomli_w.dumps({"feeder": "feeder.csv", "restoration": times, "devices": {"fuse": 1}})
    )
    command = _sweep(out, study, TINY_RUNS, 2, 2)
    job = f"{TINY_RUNS:,} runs, two workers"
    return _memory(job, command, lambda: len(list(out.glob("*-seed*"))) / TINY_RUNS)


def long_run_memory(folder: Path) -> dict[str, str]:
    out = folder / "long"
    # The proof of a front comes after the search, and would be measured in its place.
    keys = ("--time-limit", LONG_RUN_S, "--set", "proof.enabled=false")
    command = _started("optimize", FEEDER421 / "case3.toml", "--out", out, *keys)
    job = f"One run of {LONG_RUN_S} s"
    return _memory(job, command, lambda: (latest_facts(out) or {}).get("share_done", 0))


def run() -> list[Table]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        return [speed_up(folder), [sweep_memory(folder), long_run_memory(folder)]]
