"""Whole commands in a new process, by the wall's clock, with Python's bytecode kept as it is in an
installed package. A *first* `optimize` has an empty compilation cache, and does no search beyond
its first generation. Each of five rounds runs it, and then the same command three times, *warm*.
The ratio is taken within a round. It is highest where the warm run has least to do. The tables have
the median of the rounds, with their least and most in brackets.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

from benchmarks.automation import REMOTE
from benchmarks.systems import FEEDER421, Table, spread

# Target: `--help` in 0.3 s, a warm `evaluate` in 1.5 s, and the first run within five warm ones.
TITLE = "Start-up"
ROUNDS, WARM_RUNS = 5, 3
COMMAND = [sys.executable, "-c", "from optimizer.cli import main; main()"]
CASE_1 = str(FEEDER421 / "case1.toml")
STUDIES = {
    "feeder421, case 1": [CASE_1],
    "The same, with coordination": [CASE_1, "--set=protection.coordinate=true"],
    "The same, with remote control": [CASE_1, *(f"--set={key}={n}" for key, n in REMOTE.items())],
    "feeder421, case 3: a front": [str(FEEDER421 / "case3.toml")],
    "The example `automation`, of 33 buses": [str(FEEDER421.parent / "automation")],
}
OTHER_COMMANDS = {"`--help`": ["--help"], "`evaluate` of feeder421": ["evaluate", CASE_1]}


def _time_s(arguments: list[str], folder: str, bytecode: str, must_say: bytes = b"") -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPYCACHEPREFIX": bytecode}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    started = time.perf_counter()
    done = subprocess.run(
        COMMAND + arguments, cwd=folder, env=environment, capture_output=True, check=True
    )
    if must_say not in done.stderr:
        raise RuntimeError(f"`{arguments[0]}` did not say {must_say.decode()!r}.")
    return time.perf_counter() - started


def _warm_s(arguments: list[str], folder: str, bytecode: str) -> float:
    return statistics.median(_time_s(arguments, folder, bytecode) for _ in range(WARM_RUNS))


def _first_and_warm_s(study: list[str], bytecode: str) -> tuple[float, float]:
    optimize = ["optimize", *study, "--generations", "0"]
    with tempfile.TemporaryDirectory() as folder:
        first_s = _time_s(optimize, folder, bytecode, must_say=b"Compiling")
        return first_s, _warm_s(optimize, folder, bytecode)


def _study_row(name: str, bytecode: str) -> dict[str, str]:
    # The round that is left out writes the bytecode.
    _, *rounds = (_first_and_warm_s(STUDIES[name], bytecode) for _ in range(1 + ROUNDS))
    first_s, warm_s = np.transpose(rounds)
    return {
        "Study": name,
        "First, s": spread(first_s, 1),
        "Warm, s": spread(warm_s, 1),
        "The first over the warm": spread(first_s / warm_s, 1),
    }


def _command_row(name: str, bytecode: str) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        _, *times_s = (_warm_s(OTHER_COMMANDS[name], folder, bytecode) for _ in range(1 + ROUNDS))
    return {"Command": name, "Warm, s": spread(times_s, 2)}


def run() -> list[Table]:
    with tempfile.TemporaryDirectory() as bytecode:
        return [
            [_study_row(name, bytecode) for name in STUDIES],
            [_command_row(name, bytecode) for name in OTHER_COMMANDS],
        ]
