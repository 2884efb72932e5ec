"""One run, from a study to its folder, and on from where it stopped."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from evaluator.errors import InputError
from optimizer.result import Result
from optimizer.runs.checkpoint import Checkpoint, Checkpoints, latest_facts, remove_checkpoints
from optimizer.runs.folder import (
    REPORT_FILE,
    RESULT_FILE,
    load_run,
    publish,
    read_result_json,
    result_files,
)
from optimizer.runs.inputs import (
    INPUTS_FOLDER,
    default_folder,
    discard_inputs,
    edited_inputs,
    has_manifest,
    is_resumable,
    store_inputs,
)
from optimizer.runs.lock import FolderInUseError, writing_to
from optimizer.runs.signals import stop_on_signals
from optimizer.runs.stored import DamagedFileError, explaining_writes
from optimizer.runs.warm_start import (
    POPULATION_FILE,
    WARM_START_FILE,
    population_bytes,
    read_population,
    starting_layouts,
)
from optimizer.solve import Progress, solve
from optimizer.study.checks import check_searchable
from optimizer.study.study import Study, load_study

OnGeneration = Callable[[Progress], None]
WarmStart = Result | str | Path
log = logging.getLogger("feederopt")


def with_limits(
    study: Study, seed: int | None, time_limit_s: float | None, generations: int | None
) -> Study:
    """The study with these in place of its own, so that a run's copy of it tells the whole run."""
    return study.with_overrides(limit_overrides(seed, time_limit_s, generations))


def limit_overrides(
    seed: int | None, time_limit_s: float | None, generations: int | None
) -> dict[str, float | None]:
    given = {"seed": seed, "time_limit_s": time_limit_s, "generations": generations}
    keys: dict[str, float | None] = {key: v for key, v in given.items() if v is not None}
    if generations is not None:  # exactly that many, unless a time limit comes with it
        keys = {"time_limit_s": None, "stagnation": None, **keys}
    return {f"search.{key}": value for key, value in keys.items()}


def optimize(
    study: Study | str | Path,
    *,
    seed: int | None = None,
    time_limit_s: float | None = None,
    generations: int | None = None,
    warm_start: WarmStart | None = None,
    out: str | Path | None = None,
) -> Result:
    """Find the best layout. With `out`, also store the run in that new folder, with checkpoints.

    `warm_start` is an earlier run, or its folder, whose layouts the search begins from.
    Ctrl-C returns the best so far, with the status `interrupted`.
    The same seed and number of generations give the same layout, on any number of threads.
    """
    if not isinstance(study, Study):
        study = load_study(study)
    study = with_limits(study, seed, time_limit_s, generations)
    with stop_on_signals(then_terminate=True) as stop:
        if out is not None:
            return run_in_folder(study, out, warm_start=warm_start, stop=stop)
        seeds = None if warm_start is None else starting_layouts(warm_start, study.feeder)
        return solve(study, seeds=seeds, interrupt=stop)


def run_in_folder(
    study: Study,
    out: str | Path | None,
    on_generation: OnGeneration | None = None,
    *,
    warm_start: WarmStart | None = None,
    stop: threading.Event | None = None,
) -> Result:
    # Nothing is compiled before the folder exists, so a run killed while compiling resumes too.
    check_searchable(study.settings, study.feeder)
    files, facts = study.files(), {}
    if warm_start is not None:
        seeds = starting_layouts(warm_start, study.feeder)
        files[WARM_START_FILE] = population_bytes(study.feeder, seeds)
        facts["warm_start"] = _origin(warm_start)
    folder = Path(out or default_folder(study.name))
    with explaining_writes(folder, "The run has not started"):
        store_inputs(folder, files, **facts)
    log.info(f"Running in {folder}")
    try:
        return continue_run(folder, on_generation, stop, study=study)
    except InputError as error:
        has_work = latest_facts(folder) or (folder / RESULT_FILE).exists()
        if not has_work and not isinstance(error, FolderInUseError):
            discard_inputs(folder)
        raise


def _origin(source: WarmStart) -> str | None:
    folder = source.folder if isinstance(source, Result) else Path(source)
    return folder.resolve().name if folder else None


def is_complete(folder: Path) -> bool:
    """Whether the folder holds a result that more search would not change."""
    try:
        has_result = (folder / RESULT_FILE).exists()
        return has_result and read_result_json(folder)["status"] != "interrupted"
    except DamagedFileError:
        return False


def check_resumable(folder: Path) -> None:
    if not has_manifest(folder):
        raise InputError(
            f"{folder} is not the folder of a run or of a sweep. `feederopt runs` lists those."
        )
    instead = f"`feederopt optimize STUDY --warm-start {folder}` starts a new run from its layouts."
    if not is_resumable(folder):
        raise InputError(f"{folder} keeps no search that could go on. {instead}")
    if edited := edited_inputs(folder):
        raise InputError(
            f"{folder} cannot go on, as {' and '.join(edited)} changed after it began. "
            f"Undo that. For a changed study, {instead}"
        )


def continue_run(
    folder: Path,
    on_generation: OnGeneration | None = None,
    stop: threading.Event | None = None,
    *,
    study: Study | None = None,
    threads: int | None = None,
    report: bool = True,
) -> Result:
    """Take a run folder to its end, from its last checkpoint if it has one.

    `study` spares reading the inputs again. `threads` serves where the study names no number.
    """
    if is_complete(folder):
        return load_run(folder)
    check_resumable(folder)
    with writing_to(folder) as confirm_held:
        if is_complete(folder):  # by the process that held the lock a moment ago
            return load_run(folder)
        study = study or load_study(folder / INPUTS_FOLDER)
        if threads and not study.settings.search.threads:
            study = study.with_overrides({"search.threads": threads})
        result = _search(study, folder, on_generation, stop or threading.Event(), confirm_held)
        if report:
            _write_report(result, folder)
    return result


def _search(
    study: Study,
    folder: Path,
    on_generation: OnGeneration | None,
    stop: threading.Event,
    confirm_held: Callable[[], None],
) -> Result:
    checkpoints = Checkpoints(folder)
    start = checkpoints.load()
    if start:
        log.info(f"Going on from generation {start.state.generation}, at {start.spent_s:.1f} s.")
    seeds_file = folder / INPUTS_FOLDER / WARM_START_FILE
    seeds = read_population(seeds_file, study.feeder) if seeds_file.exists() else None
    remedy = f"The last good state is kept. Put this right, then run `feederopt resume {folder}`"
    saved_at = time.monotonic() if start else -math.inf
    latest: Progress | None = None

    def save(progress: Progress) -> None:
        nonlocal saved_at
        confirm_held()
        with explaining_writes(folder, remedy):
            checkpoints.save(Checkpoint(progress.state(), progress.elapsed_s, progress.share_done))
        saved_at = time.monotonic()

    def after_generation(progress: Progress) -> None:
        nonlocal latest
        is_new_end = progress.share_done == 1 and (latest is None or latest.share_done != 1)
        latest = progress
        if is_new_end or time.monotonic() - saved_at >= study.settings.search.checkpoint_every_s:
            save(progress)
        if on_generation:
            on_generation(progress)

    result = solve(
        study,
        seeds=seeds,
        state=start.state if start else None,
        spent_s=start.spent_s if start else 0.0,
        on_generation=after_generation,
        interrupt=stop,
    )
    # What follows the last generation leaves the search's state as it is, so it can still be read.
    assert latest is not None
    if result.status == "interrupted" and checkpoints.generation != latest.generation:
        save(latest)
    population = population_bytes(study.feeder, latest.state().population)
    files = result_files(result) | {POPULATION_FILE: population}
    confirm_held()
    with explaining_writes(folder, remedy):
        publish(folder, files)
    if result.status != "interrupted":
        remove_checkpoints(folder)
    return replace(result, folder=folder)


@contextmanager
def optional_report(folder: Path) -> Iterator[None]:
    """Whatever goes wrong with a report, the results beside it stand."""
    try:
        yield
    except Exception as error:
        log.warning(
            f"The results are saved, but not their report ({type(error).__name__}: {error}). "
            f"`feederopt report {folder}` tries again."
        )


def _write_report(result: Result, folder: Path) -> None:
    with optional_report(folder):
        from optimizer.report import write_report

        write_report(result, folder / REPORT_FILE)


def save_run(result: Result, folder: str | Path | None = None) -> Result:
    """Store a result in a new run folder, by default under `runs/`. Returns the stored one."""
    return save_copy(result, folder, result.folder)


def save_copy(result: Result, out: str | Path | None, origin: Path | None) -> Result:
    """`origin` is the run that the result comes from, whose population it takes along."""
    folder = Path(out or default_folder(result.study.name))
    if origin and folder.resolve().is_relative_to(origin.resolve()):
        raise InputError(f"{folder} is in the run that it would be made from. Choose a new folder.")
    files = result_files(result)
    if origin and (origin / POPULATION_FILE).is_file():
        files[POPULATION_FILE] = (origin / POPULATION_FILE).read_bytes()
    with explaining_writes(folder, "Nothing was saved"):
        store_inputs(folder, result.study.files(), saved=True, origin=origin and _origin(origin))
        try:
            publish(folder, files)
        except OSError:
            discard_inputs(folder)
            raise
    saved = replace(result, folder=folder)
    _write_report(saved, folder)
    return saved
