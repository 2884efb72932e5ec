"""Whole commands in a new process, by the wall's clock, with Python's bytecode kept as it is in an
installed package. The first `optimize` has an empty compilation cache, and does no search beyond
its first generation. Each of five rounds runs it, and then each other command three times. The
table has the median of the rounds, with their least and most. The ratio is taken within a round.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.systems import FEEDER421, Table

# Target: `--help` in 0.3 s, a warm `evaluate` in 1.5 s, and the first run within five warm ones.
TITLE = "Start-up"
ROUNDS = 5
COMMAND = [sys.executable, "-c", "from optimizer.cli import main; main()"]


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


def _round(bytecode: str) -> dict[str, float]:
    study = str(FEEDER421 / "case1.toml")
    optimize = ["optimize", study, "--generations", "0"]
    with tempfile.TemporaryDirectory() as folder:
        first_s = _time_s(optimize, folder, bytecode, must_say=b"Compiling")
        warm_s, help_s, evaluate_s = (
            statistics.median(_time_s(arguments, folder, bytecode) for _ in range(3))
            for arguments in (optimize, ["--help"], ["evaluate", study])
        )
    return {
        "The first `optimize`, s": first_s,
        "The same, warm, s": warm_s,
        "The first over the warm": first_s / warm_s,
        "`--help`, s": help_s,
        "`evaluate` of feeder421, warm, s": evaluate_s,
    }


def run() -> list[Table]:
    with tempfile.TemporaryDirectory() as bytecode:
        _, *rounds = (_round(bytecode) for _ in range(1 + ROUNDS))  # the first writes the bytecode
    summaries = {"Median": statistics.median, "Least": min, "Most": max}
    return [
        [
            {"Figure": name}
            | {title: f"{of([one[name] for one in rounds]):.2f}" for title, of in summaries.items()}
            for name in rounds[0]
        ]
    ]
