"""Ending in good order on Ctrl-C or SIGTERM."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

SAME_PRESS_S = 0.2  # wrappers such as `timeout` pass on a signal that also arrives directly
NOTICE = b"\nStopping with the best so far. Ctrl-C again stops at once.\n"


@contextmanager
def stop_on_signals(*, then_terminate: bool = False) -> Iterator[threading.Event]:
    """An event that Ctrl-C or SIGTERM sets. A second Ctrl-C raises KeyboardInterrupt.

    With `then_terminate`, a SIGTERM takes its usual course once the block is done, so that a
    script that was told to end does not go on to its next line.
    """
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return
    received: dict[int, float] = {}

    def handle(number: int, frame: FrameType | None) -> None:
        if not received:
            received[number] = time.monotonic()
            stop.set()
            if number == signal.SIGINT:
                with suppress(OSError):  # not print: this may have interrupted one
                    os.write(2, NOTICE)
        elif number == signal.SIGINT and time.monotonic() - min(received.values()) > SAME_PRESS_S:
            raise KeyboardInterrupt
        received.setdefault(number, time.monotonic())

    before = {
        number: signal.signal(number, handle)
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if then_terminate and signal.SIGTERM in received:
            signal.raise_signal(signal.SIGTERM)


@contextmanager
def repeating(action: Callable[[], object], every_s: float) -> Iterator[None]:
    """Call `action` again and again in the background, while the block runs."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(every_s):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
