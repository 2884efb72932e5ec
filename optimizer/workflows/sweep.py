"""Many runs from one file, and going on with a run or a sweep that was cut short."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from evaluator.errors import Code, log
from evaluator.files.safe_writes import failures_named
from optimizer.results.result import Result
from optimizer.runs.continuing import continue_run, is_complete
from optimizer.runs.folder import REPORT_FILE
from optimizer.runs.inputs import RUNS_FOLDER, safe_name
from optimizer.runs.lock import writing_to
from optimizer.runs.signals import stop_on_signals
from optimizer.runs.stored import explaining_writes
from optimizer.sweeps.folder import (
    PlannedRun,
    Sweep,
    check_sweep_folder,
    is_sweep,
    load_sweep,
    plan_json,
    store_plan,
    sweep_from_json,
    write_summary,
)
from optimizer.sweeps.local import DISK_FULL
from optimizer.sweeps.page import write_sweep_report
from optimizer.sweeps.plan import Plan, read_plan
from optimizer.sweeps.venue import Venue
from optimizer.workflows.benefit import continue_curve, is_unfinished_curve
from optimizer.workflows.optimize import limit_overrides, optional_report, write_run_report

SUMMARY_EVERY_S = 30.0
PROGRESS_LINES = 100
STOP_GRACE_S = 20.0  # after a signal, for the runs under way to hand in their best so far


def sweep(
    file: str | Path,
    *,
    out: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    time_limit_s: float | None = None,
    generations: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | Path | None = None,
) -> Sweep:
    """Make the runs of a sweep that its folder still lacks.

    Args:
        file: The sweep's TOML file.
        out: Its folder. By default, `runs/<name>`.
        overrides: Study keys for every run, as `load_study` takes them.
        time_limit_s: Seconds for the search and the proof together.
        generations: Run exactly this many. With a seed, that gives the same layout on any number of
            threads.
        workers: How many processes here make a sweep's runs. By default, one a core.
        scheduler: The address of a Dask scheduler, whose workers make them.
        cluster: A cluster file, whose batch jobs make them.

    Returns:
        The sweep. A run that fails is recorded, and does not raise: see `is_complete`.

    Raises:
        InputError: The file or any of its studies is wrong, or the folder is in use.
    """
    overrides = {**(overrides or {}), **limit_overrides(None, time_limit_s, generations)}
    return run_sweep(file, out, overrides, Venue.of(workers, scheduler, cluster), in_script=True)


def resume(
    folder: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | Path | None = None,
) -> Result | Sweep:
    """Go on with a run, a benefit curve or a sweep that was cut short.

    Args:
        folder: Its folder.
        workers: How many processes here make a sweep's runs. By default, one a core.
        scheduler: The address of a Dask scheduler, whose workers make them.
        cluster: A cluster file, whose batch jobs make them.

    Returns:
        The result or the sweep. One that is complete is returned as it is. A curve's result is
        its longest plan.

    Raises:
        InputError: The folder is none of those, is in use, or its inputs have been edited.
    """
    folder, venue = Path(folder), Venue.of(workers, scheduler, cluster)
    if is_sweep(folder):
        return resume_sweep(folder, venue, in_script=True)
    check_no_venue(folder, venue)
    if is_unfinished_curve(folder):
        plans = continue_curve(folder).plans
        return plans[max(plans)]
    with stop_on_signals(then_terminate=True) as stop:
        return continue_run(folder, stop=stop, on_result=write_run_report)


def check_no_venue(folder: Path, venue: Venue) -> None:
    if venue != Venue():
        problem = "it is not a sweep, so it takes no workers, scheduler or cluster."
        raise Code.CONFLICT.error(problem, "Leave them out.", at=folder)


@contextmanager
def _planned(
    file: str | Path, out: str | Path | None, overrides: Mapping[str, Any]
) -> Iterator[tuple[Plan, Path, Path]]:
    """The checked plan, where its input files wait, and the sweep's folder."""
    with tempfile.TemporaryDirectory(prefix="feederopt-") as scratch:

        def keep_file(digest: str, data: bytes) -> None:
            if not (path := Path(scratch) / digest).exists():
                with failures_named(path):
                    path.write_bytes(data)

        plan = read_plan(Path(file), overrides, keep_file)
        folder = Path(out or RUNS_FOLDER / safe_name(plan.name))
        check_sweep_folder(folder)
        yield plan, Path(scratch), folder


def preview_sweep(file: str | Path, out: str | Path | None, overrides: Mapping[str, Any]) -> Sweep:
    """The sweep as it would start. Nothing is written."""
    with _planned(file, out, overrides) as (plan, _, folder):
        return sweep_from_json(plan_json(plan, folder), folder)


def run_sweep(
    file: str | Path,
    out: str | Path | None,
    overrides: Mapping[str, Any],
    venue: Venue,
    *,
    in_script: bool = False,
) -> Sweep:
    return resume_sweep(prepare_sweep(file, out, overrides), venue, in_script=in_script)


def prepare_sweep(file: str | Path, out: str | Path | None, overrides: Mapping[str, Any]) -> Path:
    """Check the sweep, and make the folder from which `resume_sweep` does the rest."""
    with (
        _planned(file, out, overrides) as (plan, files_by_digest, folder),
        explaining_writes(folder, "No run has started"),
    ):
        folder.mkdir(parents=True, exist_ok=True)
        with writing_to(folder):
            store_plan(plan, files_by_digest, folder)
    return folder


def resume_sweep(folder: Path, venue: Venue, *, in_script: bool = False) -> Sweep:
    with (
        stop_on_signals(then_terminate=in_script, grace_s=STOP_GRACE_S) as stop,
        writing_to(folder) as confirm_held,
    ):
        current = load_sweep(folder)
        missing = [run for run in current.planned if not is_complete(run.folder)]
        log.info(f"{len(missing):,} of {len(current.planned):,} runs to make in {folder}")
        try:
            if missing:
                _make(current, missing, venue, stop, confirm_held)
            write_summary(current)
        except OSError as error:
            with suppress(OSError):
                write_summary(current)
            is_full = error.errno in DISK_FULL
            reason = "the disk is full" if is_full else str(error.strerror or error).rstrip(".")
            raise OSError(
                error.errno,
                f"{reason}. Finished runs are kept; `feederopt resume {folder}` does the rest",
                str(folder) if is_full else error.filename,
            ) from error
        if not stop.is_set():
            with optional_report(folder):
                write_sweep_report(folder)
    return load_sweep(folder)


def _make(
    current: Sweep,
    missing: list[PlannedRun],
    venue: Venue,
    stop: threading.Event,
    confirm: Callable[[], None],
) -> None:
    (current.folder / REPORT_FILE).unlink(missing_ok=True)  # about to be out of date
    total = len(current.planned)
    done, next_summary = total - len(missing), 0.0
    with closing(venue.run(missing, current.most_threads, stop)) as outcomes:
        for run, failure in outcomes:
            confirm()
            run.record(failure)
            if failure:
                log.warning(f"{run.name} failed: {failure.splitlines()[0]}")
            elif is_complete(run.folder):
                done += 1
                if done % (total // PROGRESS_LINES + 1) == 0:
                    log.info(f"{done:,} of {total:,} done: {run.name}")
            if (started := time.monotonic()) >= next_summary:
                with suppress(PermissionError):  # on Windows, while a spreadsheet has it open
                    write_summary(current)
                next_summary = started + max(SUMMARY_EVERY_S, 20 * (time.monotonic() - started))
