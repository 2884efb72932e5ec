"""What the tests of runs, sweeps and clusters share."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import tomli_w

from optimizer.runs.checkpoint import latest_facts
from tests.forests import CONFIGS

ROOT = Path(__file__).parent.parent
PATIENCE_S = 180
# So weak a search improves in most generations: a resume that lost any state would end elsewhere.
WEAK = {
    "search.population": 8,
    "search.local_search_steps": 20,
    "search.front_size": 12,
    "search.threads": 1,
    "search.checkpoint_every_s": 1e-6,
    "proof.enabled": False,
}
ONE_OBJECTIVE, TWO_OBJECTIVES = (CONFIGS / f"feeder421/case{case}.toml" for case in (1, 3))

# Put first in a process's code: its search hangs at a generation, so that a kill is never late.
HANG_AT = """
import time
from optimizer.search.engine import Engine
step = Engine.step
Engine.step = lambda engine: time.sleep(600) if engine.generation >= {} else step(engine)
"""


def settings(keys):
    return [f"--set={key}={str(value).lower()}" for key, value in keys.items()]


def write_sweep(path, **keys):
    tables = {"study": str(ONE_OBJECTIVE), "set": WEAK | {"search.generations": 2}, **keys}
    Path(path).write_text(tomli_w.dumps(tables), "utf-8")
    return Path(path)


def answers(run):
    """The files that must not depend on how, where or in how many pieces a run was made."""
    return {path.name: path.read_bytes() for path in Path(run).glob("*.csv")}


def sweep_answers(folder):
    return {run.name: answers(run) for run in Path(folder).glob("*-seed*")}


def generation_saved(run):
    facts = latest_facts(Path(run))
    return facts["state"]["generation"] if facts else -1


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


@contextmanager
def process(code, *arguments, **options):
    """Python code in a process of its own, which gets SIGKILL when the block ends."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    started = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, **options)
    try:
        yield started
    finally:
        started.kill()
        started.wait()
