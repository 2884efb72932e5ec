"""Catch what a workflow warns of, since a client does not see the server's terminal."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from evaluator.errors import log


@contextmanager
def logged_warnings() -> Iterator[list[str]]:
    """Those of this thread, which the command line would print beside its result."""
    found, thread = list[str](), threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                found.append(record.getMessage())

    log.addHandler(collector := Collector(logging.WARNING))
    try:
        yield found
    finally:
        log.removeHandler(collector)
