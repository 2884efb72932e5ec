"""Compiled code on disk. Whatever is wrong with it, the worst outcome is another compilation.

numba's own cache lists numbered files in an index, with no lock and no checksum. Two machines that
compile at once can both take number 1, and one then loads code for the other's processor. Here
there is no index: a file's name is a hash of all that its code depends on.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from evaluator.errors import log

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_WARNED: set[str] = set()


class DiskCache(NullCache):
    """Takes the place of a numba dispatcher's cache.

    Args:
        function: The Python function that is compiled.
        folder: Where its files go. It is made when the first is written.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self.function, self.folder = function, folder
        self.source_file = Path(inspect.getfile(function))
        self.source_digest = hashlib.sha256(self.source_file.read_bytes()).hexdigest()

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        """The code for a signature, or None, on which numba compiles it."""
        path = self._path(sig, target_context.codegen())
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, payload):
            _warn_once("damaged", f"{path} is damaged, so its code is compiled again.")
            return None
        target_context.refresh()  # slow the first time, so a miss is told without it
        stored_signature, parts = pickle.loads(payload)
        if stored_signature != sig:  # two types can print alike
            return None
        return CompileResult._rebuild(target_context, *parts)

    def save_overload(self, sig: Any, cres: CompileResult) -> None:
        """Keep the code that numba has just compiled, if the disk will take it."""
        # Imported here, or every edit of that module would outdate all compiled code.
        from evaluator.files.safe_writes import write_atomic

        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        path, payload = self._path(sig, cres.codegen), serialize.dumps((sig, cres._reduce()))
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomic(path, _checksum(path, payload) + payload)
        except OSError as error:
            _warn_once(
                "unwritable",
                f"Compiled code cannot be kept in {self.folder} ({error.strerror}), so the next "
                "run compiles again. Make room, or set NUMBA_CACHE_DIR to another folder.",
            )

    def _path(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()  # its system, its model and its instruction sets
        versions = (numba.__version__, sys.implementation.cache_tag)
        identity = (str(self.source_file), self.source_digest, str(signature), processor, versions)
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
        return self.folder / f"{self.function.__name__}-{digest}.nbc"


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that no file can stand in for another."""
    return hashlib.sha256(path.name.encode() + payload).digest()


def _warn_once(kind: str, message: str) -> None:
    if kind not in _WARNED:
        _WARNED.add(kind)
        log.warning(message)
