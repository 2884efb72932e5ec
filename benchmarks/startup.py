"""Whole commands in a new process: the median wall time of seven. The first `optimize` has an empty
compilation cache, is run once, and does no search beyond its first generation.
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
COMMAND = [sys.executable, "-c", "from optimizer.cli import main; main()"]


def _time_s(arguments: list[str], folder: str) -> tuple[float, str]:
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    started = time.perf_counter()
    done = subprocess.run(
        COMMAND + arguments, cwd=folder, env=environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - started, done.stderr


def run() -> list[Table]:
    study = str(FEEDER421 / "case1.toml")
    with tempfile.TemporaryDirectory() as folder:
        cold_s, said = _time_s(["optimize", study, "--generations", "0"], folder)
        notice = "says that it compiles" if "Compiling" in said else "does NOT say that it compiles"
        table = [{"Command": f"The first `optimize`, which {notice}", "s": f"{cold_s:.0f}"}]
        for name, arguments in (
            ("The same, warm", ["optimize", study, "--generations", "0"]),
            ("`--help`", ["--help"]),
            ("`evaluate` of feeder421, warm", ["evaluate", study]),
        ):
            median_s = statistics.median(_time_s(arguments, folder)[0] for _ in range(7))
            table.append({"Command": name, "s": f"{median_s:.2f}"})
    return [table]
