import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from evaluator.electrical.engine import engine_of_this_thread

MOVES_ON = """
import os, shutil, sys
from evaluator.electrical.engine import new_engine
new_engine()
os.chdir("../..")
shutil.rmtree(sys.argv[1])
new_engine()
print(os.getcwd(), os.path.exists(sys.argv[1]), sep=";")
"""
SETS_VARIABLES = """
import os, threading
from evaluator.electrical.engine import new_engine
os.environ["BEFORE"] = "kept"  # the list is now one that the C library may free
new_engine()
os.environ.update({f"AFTER_{number}": "set" for number in range(3000)})
thread = threading.Thread(target=lambda: print(new_engine().NumCircuits))
thread.start()
thread.join()
os.system("echo $BEFORE $AFTER_2999")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the fault is with Linux's C library")
def test_a_new_thread_makes_an_engine_after_the_environment_has_grown():
    spoils_freed_memory = os.environ | {"MALLOC_PERTURB_": "65"}
    command = [sys.executable, "-u", "-c", SETS_VARIABLES]
    assert subprocess.check_output(command, env=spoils_freed_memory) == b"0\nkept set\n"


@pytest.mark.parametrize("removed", ["outer", "outer/inner"])
def test_an_engine_is_made_after_the_first_working_folder_is_removed(tmp_path, removed):
    (first := tmp_path / "outer" / "inner").mkdir(parents=True)
    command = [sys.executable, "-c", MOVES_ON, removed]
    printed = subprocess.check_output(command, cwd=first, text=True)
    assert printed.strip() == f"{tmp_path.resolve()};False"


def test_threads_that_come_and_go_leave_no_engines_behind():
    def in_a_new_thread():
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(engine_of_this_thread).result()

    engines = [in_a_new_thread() for _ in range(5)]
    assert all(engine is engines[0] for engine in engines)


def test_living_threads_never_share_an_engine():
    together = threading.Barrier(3)

    def hold(_):
        engine = engine_of_this_thread()
        together.wait(timeout=60)
        return engine

    with ThreadPoolExecutor(3) as pool:
        engines = [engine_of_this_thread(), *pool.map(hold, range(3))]
    assert len(set(map(id, engines))) == 4
