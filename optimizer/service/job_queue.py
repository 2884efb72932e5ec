"""Start jobs in turn, each in a process of its own, and see them to their end."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

from evaluator.errors import Code, InputError, log, os_error_text
from evaluator.files.confinement import check_all_inside, check_inside, confined_to
from optimizer.runs.inputs import RUNS_FOLDER, default_folder
from optimizer.runs.lock import is_being_written
from optimizer.runs.signals import repeating
from optimizer.service import limits
from optimizer.service.jobs import JOB_FILE, LOG_FILE, Job, State, job_ids, job_json, read_job
from optimizer.service.process import WorkerProcess, error_in
from optimizer.service.worker import STOP_GRACE_S
from optimizer.sweeps.local import share_cores
from optimizer.sweeps.venue import Venue

LOOK_EVERY_S = 0.1
MAX_DEATHS = 3


class JobQueue:
    """The folders are the truth. This holds only the order, and the processes.

    Args:
        venue: Where sweeps are made. It comes from the command line, and never from a request.
        at_once: How many jobs may be at work.
    """

    def __init__(self, venue: Venue, at_once: int = 1) -> None:
        self._venue, self._at_once, self._workspace = venue, at_once, Path.cwd()
        self._unfinished: dict[str, Job] = {}  # in the order of their turns
        self._workers: dict[str, WorkerProcess] = {}
        self._deaths: Counter[str] = Counter()
        self._lock, self._submitting = threading.RLock(), threading.Lock()

    @contextmanager
    def working(self) -> Iterator[None]:
        """Take up the jobs that an earlier server left. Those at work at the end stay waiting."""
        with confined_to(self._workspace), suppress(InputError):  # requests will be told of it
            jobs = sorted(map(read_job, job_ids()), key=lambda job: job.submitted)
            self._unfinished = {job.id: job for job in jobs if job.state == "waiting"}
        try:
            with repeating(self._look, LOOK_EVERY_S):
                yield
        finally:
            if self._workers:
                log.info("Stopping the jobs under way. They go on when the server starts again.")
            for worker in self._workers.values():
                worker.stop()
            for worker in self._workers.values():
                worker.has_ended(STOP_GRACE_S)
                worker.close()

    def submit(self, kind: str, source: Path, prepare: Callable[[Path], list[str]]) -> str:
        """Add a job, and return its id. `prepare` makes its folder, and returns any warnings."""
        with self._submitting:
            if len(self._unfinished) - len(self._workers) >= limits.MAX_WAITING_JOBS:
                problem = f"{limits.MAX_WAITING_JOBS} jobs are waiting, which is the limit."
                raise HTTPException(429, f"{problem} Cancel one, or make a sweep of them.")
            is_named_by_folder = source.stem in ("study", "sweep") and source.parent.name
            folder = default_folder(source.parent.name if is_named_by_folder else source.stem)
            check_inside(folder)
            warnings, now = prepare(folder), datetime.now(UTC).isoformat()
            job = Job(folder.name, kind, source.as_posix(), now, warnings=warnings)
            job.store()
            with self._lock:
                self._unfinished[job.id] = job
        return job.id

    def describe(self, job_id: str) -> dict[str, Any]:
        with self._lock:
            job, worker = self._find(job_id), self._workers.get(job_id)
            news = worker.news() if worker else None
        return job_json(job, news)

    def describe_all(self) -> list[dict[str, Any]]:
        """In the order in which they were asked for."""
        return sorted(map(self.describe, job_ids()), key=lambda job: job["submitted"])

    def describe_unfinished(self) -> list[dict[str, Any]]:
        with self._lock:
            return [self.describe(job_id) for job_id in self._unfinished]

    def cancel(self, job_id: str) -> None:
        """One at work ends with its best so far. One that is over stays as it is."""
        with self._lock:
            if (job := self._find(job_id)).state != "waiting":
                return
            job = self._unfinished[job_id] = replace(job, state="cancelled")
            job.store()
            if worker := self._workers.get(job_id):
                worker.stop()
            else:
                del self._unfinished[job_id]

    def _find(self, job_id: str) -> Job:
        if job_id in self._unfinished:
            return self._unfinished[job_id]
        is_a_name = Path(job_id).name == job_id and job_id != ".."
        check_inside(RUNS_FOLDER)
        with suppress(OSError, ValueError):  # no folder can have such a name
            if is_a_name and (RUNS_FOLDER / job_id / JOB_FILE).exists():
                return read_job(job_id)
        raise HTTPException(404, f"There is no job {job_id!r}. GET /api/jobs lists them.")

    def _look(self) -> None:
        with confined_to(self._workspace), self._lock:
            for job_id in [job_id for job_id, each in self._workers.items() if each.has_ended()]:
                self._settle(self._unfinished[job_id], self._workers.pop(job_id).close())
            waiting = [job for job in self._unfinished.values() if job.id not in self._workers]
            for job in waiting[: self._at_once - len(self._workers)]:
                try:
                    self._start(job)
                except (InputError, OSError) as error:
                    reason = os_error_text(error) if isinstance(error, OSError) else str(error)
                    self._end(job, "failed", reason)

    def _start(self, job: Job) -> None:
        if is_being_written(job.folder):  # a killed server's worker is handing in its state
            return
        check_all_inside(job.folder)
        batch, (_, threads) = self._venue.batch, share_cores(self._at_once, self._at_once, None)
        order = {
            "task": job.kind,
            "folder": str(job.folder),
            "threads": threads if self._at_once > 1 else None,
            "venue": vars(self._venue) | {"batch": batch and batch.model_dump(exclude_unset=True)},
        }
        with (job.folder / LOG_FILE).open("ab") as log_file:
            self._workers[job.id] = WorkerProcess(order, log_file)
        log.info(f"Job {job.id} runs in process {self._workers[job.id].pid}.")

    def _settle(self, job: Job, news: dict[str, Any]) -> None:
        """Its process has ended. Unless that ends the job, it keeps its turn and goes on."""
        error = error_in(news)
        if news.get("result", {}).get("is_complete"):
            self._end(job, "ended")
        elif job.state == "cancelled":
            self._end(job, "cancelled")
        elif error and error.faults[0].code != Code.IN_USE:
            self._end(job, "failed", str(error))
        elif not error:
            self._deaths[job.id] += 1
            if self._deaths[job.id] >= MAX_DEATHS:
                reason = (
                    f"Its process died {MAX_DEATHS} times. It may have run out of memory: see "
                    f"{job.folder / LOG_FILE}. `feederopt resume {job.folder}` tries again."
                )
                self._end(job, "failed", reason)

    def _end(self, job: Job, state: State, error: str | None = None) -> None:
        del self._unfinished[job.id]
        log.info(f"Job {job.id} {'has ended' if state == 'ended' else state}. {error or ''}")
        try:
            replace(job, state=state, error=error).store()
        except OSError as failure:
            log.warning(f"That could not be recorded: {os_error_text(failure)}")
