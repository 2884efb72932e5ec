"""Share a first run's compilation between this process and another.

numba compiles one function at a time in a process. This one takes the search, and the other the
proof. Each then takes its part of what explains a plan, so that they end at about the same time.
The other process leaves its work in the disk cache. If it fails, this one compiles that later.
"""

import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from evaluator.kernel.compiled import thread_count
from evaluator.kernel.detail import Details
from evaluator.model.indices import DEC
from optimizer.explain.order import compile_order
from optimizer.scoring.records import Space
from optimizer.scoring.space import pack_space
from optimizer.scoring.variants import Variants
from optimizer.study.study import Study


def _collect_garbage_again() -> None:
    if not gc.get_freeze_count():  # count what was made meanwhile as old, so it is not scanned now
        gc.freeze()
        gc.unfreeze()
    gc.enable()


class _FirstCompilation(event.Listener):
    """Starts the other process. `at_the_end` waits for it."""

    def __init__(self, study: Study, at_the_end: ExitStack) -> None:
        self.study, self.at_the_end, self.has_begun = study, at_the_end, False

    def on_start(self, started: Any) -> None:
        if self.has_begun:
            return
        self.has_begun = True
        command = [sys.executable, "-P", "-m", __name__]
        with suppress(MemoryError, RuntimeError):  # there is no room for a copy, or a thread
            study = pickle.dumps(self.study)
            pool = self.at_the_end.enter_context(ThreadPoolExecutor(1))
            pool.submit(subprocess.run, command, input=study, capture_output=True)
        if gc.isenabled():  # it would search numba's many objects again and again, and free few
            gc.disable()
            self.at_the_end.callback(_collect_garbage_again)

    def on_end(self, ended: Any) -> None:
        """Only the start matters."""


@contextmanager
def compiled_on_two_cores(study: Study) -> Iterator[None]:
    """The block compiles the search. No process starts if it need not, or there is one core."""
    if not study.settings.proof.enabled or thread_count(study.settings.search.threads) < 2:
        yield
        return
    with ExitStack() as at_the_end:
        with event.install_listener("numba:compile", first := _FirstCompilation(study, at_the_end)):
            yield
        if first.has_begun:
            _compile_here(study)


def _compile_here(study: Study) -> None:
    space = pack_space(study)
    today = Variants(study, space, study.genome.today, most_sites=1)
    today.scores([{}])
    compile_order(today)
    if _has_long_proof(study, space):
        _compile_details(study, space)
    with suppress(ImportError, MemoryError):  # the run will say so
        importlib.import_module("optimizer.proof.certify")  # slow, and better done than waiting


def _compile_there(study: Study) -> None:
    from optimizer.proof.choosing import compile_proof  # a run with no proof does without

    space = pack_space(study)
    compile_proof(study, space)
    if not _has_long_proof(study, space):
        _compile_details(study, space)


def _has_long_proof(study: Study, space: Space) -> bool:
    """Most such fronts need the sieve, which is then enough work for the other process."""
    return len(study.objectives) == 2 and space.automation is None


def _compile_details(study: Study, space: Space) -> None:
    Details(study.genome, space.sections, DEC).of_feeder(study.genome.today, root=0)
    study.evaluator.blocks()
    study.evaluator.indices()


if __name__ == "__main__":
    gc.disable()
    _compile_there(pickle.load(sys.stdin.buffer))  # from the process above, and never from a file
    os._exit(0)  # its files are written, and the other process need not wait while it tidies up
