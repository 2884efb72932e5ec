"""Start `worker.py` in a process of its own, and hear how it fares.

The server writes one line, the *order*, to the worker's standard input, and then holds that open.
Closing it stops the worker, so one never outlives a server that was killed. The worker's *news*
(its progress, its result or its error) is a small file that it replaces.
"""

import json
import os
import secrets
import subprocess
import sys
from contextlib import suppress
from typing import IO, Any

from evaluator.errors import Code, InputError
from optimizer.service.workspace import SCRATCH_FOLDER

TOKEN_VARIABLE = "FEEDEROPT_TOKEN"


class WorkerProcess:
    """Starts at once. What the worker prints goes to `log`, or else to the server's terminal."""

    def __init__(self, order: dict[str, Any], log: IO[bytes] | None = None) -> None:
        self._news_file = SCRATCH_FOLDER / f"{secrets.token_hex(8)}.json"
        environment = {key: value for key, value in os.environ.items() if key != TOKEN_VARIABLE}
        environment["TMPDIR"] = str(SCRATCH_FOLDER.absolute())
        self._process = subprocess.Popen(
            # With -P, no file in the workspace can stand in for a module.
            [sys.executable, "-P", "-m", "optimizer.service.worker"],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the server, which then stops it in order
        )
        assert self._process.stdin is not None
        self._input = self._process.stdin
        with suppress(OSError):  # it died at once, which `has_ended` will tell
            self._input.write(json.dumps(order | {"news": str(self._news_file)}).encode() + b"\n")
            self._input.flush()

    @property
    def pid(self) -> int:
        return self._process.pid

    def news(self) -> dict[str, Any]:
        """The latest: `progress`, `result` or `faults`; or nothing yet."""
        try:
            return dict(json.loads(self._news_file.read_bytes()))
        except (OSError, ValueError):
            return {}

    def has_ended(self, wait_s: float = 0.0) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(wait_s)
        return self._process.returncode is not None

    def stop(self) -> None:
        """Ask it to end with the best so far."""
        with suppress(OSError):
            self._input.close()

    def close(self) -> dict[str, Any]:
        """Kill it if it has not ended. Returns its last news."""
        self.stop()
        self._process.kill()
        self._process.wait()
        news = self.news()
        self._news_file.unlink(missing_ok=True)
        return news


def error_in(news: dict[str, Any]) -> InputError | None:
    """The error that a worker ended with, if it told of one."""
    faults = [Code(code).fault(problem, remedy) for code, problem, remedy in news.get("faults", ())]
    return InputError(faults) if faults else None
