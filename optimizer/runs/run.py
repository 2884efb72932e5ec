"""One run, from a study to its folder."""

from collections.abc import Callable
from pathlib import Path

from optimizer.result import Result
from optimizer.runs.folder import new_run_folder, write_result
from optimizer.solve import Progress, new_engine, solve
from optimizer.study.study import Study, load_study


def with_limits(
    study: Study, seed: int | None, time_limit_s: float | None, generations: int | None
) -> Study:
    """The study with these in place of its own, so that a run's copy of it tells the whole run."""
    given = {"seed": seed, "time_limit_s": time_limit_s, "generations": generations}
    keys = {key: value for key, value in given.items() if value is not None}
    if generations is not None:  # exactly that many, unless a time limit comes with it
        keys = {"time_limit_s": None, "stagnation": None, **keys}  # type: ignore[dict-item]
    return study.with_overrides({f"search.{key}": value for key, value in keys.items()})


def run_in_folder(
    study: Study, out: str | Path | None, on_generation: Callable[[Progress], None] | None = None
) -> Result:
    new_engine(study)  # refuses a study that cannot be searched before a folder is made for it
    folder = new_run_folder(study, out)
    return write_result(solve(study, on_generation=on_generation), folder)


def optimize(
    study: Study | str | Path,
    *,
    seed: int | None = None,
    time_limit_s: float | None = None,
    generations: int | None = None,
    out: str | Path | None = None,
) -> Result:
    """Find the best layout. With `out`, also store the run in that new folder.

    The same seed and number of generations give the same layout, on any number of threads.
    """
    if not isinstance(study, Study):
        study = load_study(study)
    study = with_limits(study, seed, time_limit_s, generations)
    return solve(study) if out is None else run_in_folder(study, out)
