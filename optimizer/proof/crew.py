"""Long jobs that other threads do while a proof goes on, and whose ends it learns in a fixed order.

A *job* is a generator that yields its work a piece at a time, and shares nothing that is written.
Its *clock* starts at the proof's, and moves by that work. Jobs end in the order of their clocks,
however far their threads have run ahead. So threads change no result.
"""

from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Generic, TypeVar

Name = TypeVar("Name")
Steps = Generator[int, None, Any]

PIECES_AHEAD = 100  # about two seconds, so that a thread has work until the proof next looks


class _Job:
    def __init__(self, steps: Steps, clock: int, has_thread: bool) -> None:
        self.began, self.clock, self.outcome = clock, clock, None
        self._pieces = self._keeping_outcome(steps)
        self._thread = ThreadPoolExecutor(1) if has_thread else None  # it ends with the job
        self._ahead: deque[Future[int | None]] = deque()

    def _keeping_outcome(self, steps: Steps) -> Generator[int, None, None]:
        self.outcome = yield from steps

    def _do_piece(self) -> int | None:
        return next(self._pieces, None)

    def run_ahead(self) -> None:
        while self._thread and len(self._ahead) < PIECES_AHEAD:
            self._ahead.append(self._thread.submit(self._do_piece))

    def pause(self) -> None:
        while self._ahead and self._ahead[-1].cancel():
            self._ahead.pop()

    def next_work(self) -> int | None:
        """That of its next piece, once that is done. None at its end."""
        self.run_ahead()
        return self._ahead.popleft().result() if self._thread else self._do_piece()


class Crew(Generic[Name]):
    """The jobs under way, each known by a name of the caller's.

    Args:
        has_threads: If not, a job's pieces are done only as `first_to_end` comes to them.
    """

    def __init__(self, has_threads: bool) -> None:
        self._has_threads = has_threads
        self._jobs: dict[Name, _Job] = {}
        self._clock = 0

    @property
    def names(self) -> list[Name]:
        return list(self._jobs)

    def count(self, steps: Steps) -> Steps:
        """Do some of the proof's own work, which moves its clock."""
        while True:
            try:
                work = next(steps)
            except StopIteration as end:
                return end.value
            self._clock += work
            yield work

    def start(self, name: Name, steps: Steps) -> None:
        job = self._jobs[name] = _Job(steps, self._clock, self._has_threads)
        job.run_ahead()

    def first_to_end(self, waits: bool) -> Generator[int, None, tuple[Name, Any, int] | None]:
        """Yields the jobs' work. Returns the name, the outcome and the work of one that has ended.

        None if there is no job or, unless it `waits`, none has ended by the proof's clock.
        """
        while self._jobs:
            name, job = min(self._jobs.items(), key=lambda item: item[1].clock)
            if job.clock > self._clock and not waits:
                break
            if (work := job.next_work()) is None:
                del self._jobs[name]
                self._clock = max(self._clock, job.clock)
                return name, job.outcome, job.clock - job.began
            job.clock += work
            yield work
        return None

    def resume(self) -> None:
        for job in self._jobs.values():
            job.run_ahead()

    def pause(self) -> None:
        """Each thread stops after its piece in hand."""
        for job in self._jobs.values():
            job.pause()
