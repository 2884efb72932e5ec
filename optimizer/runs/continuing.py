"""Take a run's folder to its end, with checkpoints, from where it stopped."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from evaluator.errors import Code, log
from optimizer.results.result import Result
from optimizer.runs import warm_start
from optimizer.runs.checkpoint import Checkpoint, Checkpoints, remove_checkpoints
from optimizer.runs.folder import RESULT_FILE, load_run, publish, read_result_json, result_files
from optimizer.runs.inputs import INPUTS_FOLDER, edited_inputs, has_manifest, is_resumable
from optimizer.runs.lock import writing_to
from optimizer.runs.stored import DamagedFileError, explaining_writes
from optimizer.solve import Progress, solve
from optimizer.study.study import Study, load_study

OnGeneration = Callable[[Progress], None]

# A proof's progress grows all night. Once saving it is this slow, the run works so many times as
# long before it saves again, or it would end by doing little else.
SLOW_SAVE_S, WORK_PER_SAVE = 0.5, 10


def is_complete(folder: Path) -> bool:
    """Whether the folder holds a result that more search would not change."""
    try:
        has_result = (folder / RESULT_FILE).exists()
        return has_result and read_result_json(folder)["status"] != "interrupted"
    except DamagedFileError:
        return False


def check_resumable(folder: Path) -> None:
    if not has_manifest(folder):
        problem = "it is not the folder of a run or of a sweep."
        raise Code.WRONG_FORMAT.error(problem, "`feederopt runs` lists those.", at=folder)
    if not is_resumable(folder):
        raise Code.CONFLICT.error(
            "it keeps no search that could go on.", _instead(folder), at=folder
        )
    check_unedited(folder)


def check_unedited(folder: Path) -> None:
    if edited := edited_inputs(folder):
        problem = f"it cannot go on, as {' and '.join(edited)} changed after it began."
        remedy = f"Undo that. For a changed study, {_instead(folder)}"
        raise Code.CONFLICT.error(problem, remedy, at=folder)


def _instead(folder: Path) -> str:
    return f"`feederopt optimize STUDY --warm-start {folder}` starts a new run from its layouts."


def continue_run(
    folder: Path,
    on_generation: OnGeneration | None = None,
    stop: threading.Event | None = None,
    *,
    study: Study | None = None,
    threads: int | None = None,
    on_result: Callable[[Result], None] | None = None,
) -> Result:
    """Take a run folder to its end, from its last checkpoint if it has one.

    `study` spares reading the inputs again. `threads` serves where the study names no number.
    `on_result` is called with a new result, while the folder is still held.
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
        if on_result:
            on_result(result)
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
    seeds_file = folder / INPUTS_FOLDER / warm_start.WARM_START_FILE
    seeds = warm_start.read_population(seeds_file, study.genome) if seeds_file.exists() else None
    remedy = f"The last good state is kept. Put this right, then run `feederopt resume {folder}`"
    every_s = study.settings.search.checkpoint_every_s
    due_at = time.monotonic() + every_s if start else -math.inf
    latest: Progress | None = None

    def save(progress: Progress) -> None:
        nonlocal due_at
        confirm_held()
        before_s = time.thread_time()
        with explaining_writes(folder, remedy):
            checkpoints.save(Checkpoint(progress.state(), progress.elapsed_s, progress.share_done))
        save_s = time.thread_time() - before_s
        least_s = WORK_PER_SAVE * save_s if save_s > SLOW_SAVE_S else 0.0
        due_at = time.monotonic() + max(every_s, least_s)

    def after_generation(progress: Progress) -> None:
        nonlocal latest
        is_new_end = progress.share_done == 1 and (latest is None or latest.share_done != 1)
        latest = progress
        if is_new_end or time.monotonic() >= due_at:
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
        with_coordination_cost=True,
    )
    # What follows the last generation leaves the search's state as it is, so it can still be read.
    assert latest is not None
    if result.status == "interrupted" and checkpoints.generation != latest.generation:
        save(latest)
    population = warm_start.population_bytes(study.genome, latest.state().population)
    files = result_files(result) | {warm_start.POPULATION_FILE: population}
    confirm_held()
    with explaining_writes(folder, remedy):
        publish(folder, files)
    if result.status != "interrupted":
        remove_checkpoints(folder)
    return replace(result, folder=folder)
