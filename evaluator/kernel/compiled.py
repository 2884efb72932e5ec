"""How functions are compiled, cached and spread over threads."""

import hashlib
import os
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import cgutils, event
from numba.extending import intrinsic

from evaluator.errors import log
from evaluator.kernel.disk_cache import DiskCache
from evaluator.kernel.pipeline import Pipeline

# In compiled code np.int64(x) is a cast, which gives its callee one signature to compile.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]

Function = TypeVar("Function", bound=Callable[..., Any])
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Without reference counts (_nrt), passing arrays between compiled functions costs little.
_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": Pipeline,
}
_INTERNAL = {"no_cpython_wrapper": True, **_OPTIONS}
_PACKAGES_ROOT = Path(__file__).parents[2]
# At the top level, where compiled code finds its globals. Ruff refuses relative imports.
_IMPORT = re.compile(r"^(?:from|import) ([\w.]+)(?: import (\([^)]*|.*))?", re.MULTILINE)


def compiled(function: Function) -> Function:
    """Compile a function that allocates nothing. It releases the GIL, and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    # With no home folder, or no source file to tell versions apart, each process compiles.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = DiskCache(function, _cache_root() / _digest(function.__module__))
    return dispatcher


def internal(function: Function) -> Function:
    """Compile a function for compiled callers only. With no Python entry it compiles sooner."""
    return numba.njit(**_INTERNAL)(function)


def inlined(function: Function) -> Function:
    """As `internal`, and always copied into its callers."""
    return numba.njit(forceinline=True, **_INTERNAL)(function)


@inlined
def has_bit(bits: int, place: int) -> bool:
    """Whether a set, held as bits, has this member: a gene, or a level of the proof."""
    return (bits >> place) & 1 == 1


@intrinsic
def copy_record(typing_context: Any, target: Any, source: Any) -> Any:
    """`copy_record(target, source)`. numba's own assignment goes byte by byte, which is slow."""

    def generate(context: Any, builder: Any, signature: Any, addresses: Any) -> Any:
        cgutils.raw_memmove(builder, *addresses, cgutils.intp_t(target.size), itemsize=1)
        return context.get_dummy_value()

    return (numba.void(target, source), generate) if target == source else None


def _cache_root() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(numba.config.CACHE_DIR or user_cache or Path.home() / ".cache") / "feederopt"


@cache
def _digest(module: str) -> str:
    """Hash a module with those it imports.

    Compiled code holds a copy of its callees, so a change to any of them outdates it.
    """
    path = _PACKAGES_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text("utf-8") if path.is_file() else ""
    for origin, names in _IMPORT.findall(source):
        if origin.startswith(("evaluator", "optimizer")):  # each name may be a module too
            modules = (origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names)))
            source += "".join(map(_digest, modules))
    return hashlib.sha256(source.encode()).hexdigest()[:16]


class _CompilationNotice(event.Listener):
    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith(
            ("evaluator.", "optimizer.")
        ):
            self.given = True
            log.info("Compiling for this machine; later runs skip this.")

    def on_end(self, ended: Any) -> None:
        """Only the start is worth a line."""


event.register("numba:compile", _CompilationNotice())


def thread_count(threads: int | None = None) -> int:
    """The threads asked for, else NUMBA_NUM_THREADS, else every core open to this process."""
    return threads or int(numba.config.NUMBA_NUM_THREADS)


def map_in_threads(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], threads: int | None = None
) -> list[Outcome]:
    """Run compiled work side by side. Outcomes come in the order of the tasks."""
    workers = min(thread_count(threads), len(tasks))
    if workers <= 1:
        return [function(task) for task in tasks]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(function, tasks))
