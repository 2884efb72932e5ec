"""Find the best layout of a study, and store the run."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from evaluator.errors import Code, InputError, log
from optimizer import report
from optimizer.results.result import Result
from optimizer.runs.checkpoint import latest_facts
from optimizer.runs.continuing import OnGeneration, continue_run
from optimizer.runs.folder import REPORT_FILE, RESULT_FILE, publish, result_files, start_run_folder
from optimizer.runs.inputs import default_folder, discard_inputs, store_inputs
from optimizer.runs.lock import FolderInUseError
from optimizer.runs.signals import stop_on_signals
from optimizer.runs.stored import explaining_writes
from optimizer.runs.warm_start import (
    POPULATION_FILE,
    WARM_START_FILE,
    population_bytes,
    starting_layouts,
)
from optimizer.solve import solve
from optimizer.study.checks import check_searchable
from optimizer.study.study import Study, as_study

WarmStart = Result | str | Path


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
    """Find the best layout, and prove how near the optimum it is.

    Limits that are not given are the study's own. Ctrl-C returns the best so far.

    Args:
        study: A study, or the path of its TOML file or folder.
        seed: The random seed.
        time_limit_s: Seconds for the search and the proof together.
        generations: Run exactly this many. With a seed, that gives the same layout on any number of
            threads.
        warm_start: An earlier result, or a run's folder, whose layouts the search begins from.
        out: A new folder, in which to store the run with checkpoints and a report. If this same
            call left it with no result, the run goes on.

    Returns:
        The result. Check its `status`: with limits that no layout met, it is only the nearest.

    Raises:
        InputError: The study is wrong, or `out` is not empty.
    """
    study = with_limits(as_study(study), seed, time_limit_s, generations)
    with stop_on_signals(then_terminate=True) as stop:
        if out is not None:
            return run_in_folder(study, out, warm_start=warm_start, stop=stop)
        seeds = None if warm_start is None else starting_layouts(warm_start, study.genome)
        return solve(study, seeds=seeds, interrupt=stop, with_coordination_cost=True)


def run_in_folder(
    study: Study,
    out: str | Path | None,
    on_generation: OnGeneration | None = None,
    *,
    warm_start: WarmStart | None = None,
    stop: threading.Event | None = None,
) -> Result:
    # Nothing is compiled before the folder exists, so a run killed while compiling resumes too.
    folder = prepare_run(study, out, warm_start)
    log.info(f"Running in {folder}")
    try:
        return continue_run(folder, on_generation, stop, study=study, on_result=write_run_report)
    except InputError as error:
        has_work = latest_facts(folder) or (folder / RESULT_FILE).exists()
        if not has_work and not isinstance(error, FolderInUseError):
            discard_inputs(folder)
        raise


def prepare_run(study: Study, out: str | Path | None, warm_start: WarmStart | None = None) -> Path:
    """Check the study, and make the folder from which `continue_run` does the rest."""
    check_searchable(study.settings, study.feeder, study.rules)
    files, facts = study.files(), {}
    if warm_start is not None:
        seeds = starting_layouts(warm_start, study.genome)
        files[WARM_START_FILE] = population_bytes(study.genome, seeds)
        facts["warm_start"] = _origin(warm_start)
    folder = Path(out or default_folder(study.name))
    start_run_folder(folder, files, **facts)
    return folder


def _origin(source: WarmStart) -> str | None:
    folder = source.folder if isinstance(source, Result) else Path(source)
    return folder.resolve().name if folder else None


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


def write_run_report(result: Result) -> None:
    assert result.folder is not None
    with optional_report(result.folder):
        report.write_report(result, result.folder / REPORT_FILE)


def save_run(result: Result, folder: str | Path | None = None) -> Result:
    """Store a result as a run folder, with its report.

    Args:
        result: What `optimize` or `Result.choose` returned.
        folder: A new folder. By default, one under `runs/`.

    Returns:
        The result, with its `folder`.

    Raises:
        InputError: The folder is not empty.
    """
    return save_copy(result, folder, result.folder)


def save_copy(result: Result, out: str | Path | None, origin: Path | None) -> Result:
    """`origin` is the run that the result comes from, whose population it takes along."""
    folder = Path(out or default_folder(result.study.name))
    if origin and folder.resolve().is_relative_to(origin.resolve()):
        problem = "it is in the run that it would be made from."
        raise Code.EXISTS.error(problem, "Choose a new folder.", at=folder)
    files = result_files(result)
    if origin and (origin / POPULATION_FILE).is_file():
        files[POPULATION_FILE] = (origin / POPULATION_FILE).read_bytes()
    with explaining_writes(folder, "Nothing was saved"):
        store_inputs(folder, result.study.files(), saved=True, origin=origin and _origin(origin))
        try:
            publish(folder, files)
        except BaseException:
            for name in files:
                (folder / name).unlink(missing_ok=True)
            discard_inputs(folder)
            raise
    saved = replace(result, folder=folder)
    write_run_report(saved)
    return saved
