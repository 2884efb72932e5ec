"""Instances of the OpenDSS engine of our own, so that a user's circuit in it stays as it is."""

import ctypes
import itertools
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from evaluator.files.extras import import_extra

_BINARY = "dss_python_backend"
_making = threading.Lock()
_of_this_thread = threading.local()
_idle: list[Any] = []  # of threads that have ended. The library never frees an instance


class _Loan:
    """An engine, for as long as one thread lives."""

    def __init__(self) -> None:
        try:
            self.engine = _idle.pop()
        except IndexError:
            self.engine = new_engine()
        weakref.finalize(self, _idle.append, self.engine)


def engine_of_this_thread() -> Any:
    """It may hold an earlier circuit."""
    if not hasattr(_of_this_thread, "loan"):
        _of_this_thread.loan = _Loan()
    return _of_this_thread.loan.engine


def new_engine() -> Any:
    """A new instance moves the process to the folder where the library was loaded.

    If that is gone the library makes it again or, where its parent is gone too, ends the process.
    """
    with _making, _made_for_a_moment(_first_folder()), chdir("."):
        return library().DSS.NewContext()


def library() -> ModuleType:
    """The package `dss`. Import it through this, or a later thread may end the process."""
    if sys.platform == "linux" and _BINARY not in sys.modules:
        _keep_environment_in_place()
        import_extra(_BINARY, "opendss")  # at once, since other imports set variables
    return import_extra("dss", "opendss")


def _keep_environment_in_place() -> None:
    """Move the list of environment variables to memory that is never freed.

    The library notes that list's address as it loads, and reads it whenever a new thread calls. The
    C library frees a list of its own when one more variable is set, but never another's.
    """
    libc, text = ctypes.CDLL(None), ctypes.c_void_p
    variables = ctypes.POINTER(text).in_dll(libc, "environ")
    count = next(index for index in itertools.count() if not variables[index])
    libc.calloc.restype = ctypes.POINTER(text)
    lasting = libc.calloc(count + 1, ctypes.sizeof(text))
    for index in range(count):
        lasting[index] = variables[index]
    variables.contents = lasting.contents


@cache
def _first_folder() -> Path:
    return Path(library().DSS.DataPath)


@contextmanager
def _made_for_a_moment(folder: Path) -> Iterator[None]:
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        with suppress(OSError):  # someone has put a file there since
            for each in missing:
                each.rmdir()
