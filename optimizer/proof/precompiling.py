"""Compile the proof in another process, while this one compiles the search.

numba compiles one function at a time in a process, and the two take about as long as each other.
The other process leaves its work in the disk cache. If it fails, this one compiles the proof later.
"""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from evaluator.kernel.compiled import thread_count
from optimizer.study.study import Study


class _FirstCompilation(event.Listener):
    def __init__(self, study: Study, pool: ThreadPoolExecutor) -> None:
        self.study, self.pool, self.has_begun = study, pool, False

    def on_start(self, started: Any) -> None:
        if not self.has_begun:
            self.has_begun = True
            command = [sys.executable, "-P", "-m", __name__]
            with suppress(MemoryError, RuntimeError):  # there is no room for a copy, or a thread
                study = pickle.dumps(self.study)
                self.pool.submit(subprocess.run, command, input=study, capture_output=True)

    def on_end(self, ended: Any) -> None:
        """Only the start matters."""


@contextmanager
def proof_compiled_beside(study: Study) -> Iterator[None]:
    """No process starts unless the block compiles something, and the study may use two cores."""
    if not study.settings.proof.enabled or thread_count(study.settings.search.threads) < 2:
        yield
        return
    with (
        ThreadPoolExecutor(1) as pool,
        event.install_listener("numba:compile", _FirstCompilation(study, pool)),
    ):
        yield


if __name__ == "__main__":
    from optimizer.proof.pricing import compile_proof  # its libraries are slow to import
    from optimizer.scoring.space import pack_space

    given = pickle.load(sys.stdin.buffer)  # from the process above, and never from a file
    compile_proof(given, pack_space(given))
