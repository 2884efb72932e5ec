"""The benefit curve: the best result for each number of changes, up to the study's most."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from evaluator.errors import Code, InputError, counted, log
from evaluator.files.frames import Columns, DataFrame, frame
from evaluator.files.write import table_bytes
from optimizer import report
from optimizer.report.alternatives import Plans
from optimizer.report.charts import benefit_chart
from optimizer.report.text import aligned, figure, gap_text, relative_change
from optimizer.results.assessment import change_columns
from optimizer.results.rendering import Figure
from optimizer.results.result import Result
from optimizer.runs.checkpoint import remove_checkpoints
from optimizer.runs.continuing import check_unedited, is_complete
from optimizer.runs.curve_plans import KeptPlan, keep_plan, kept_plans
from optimizer.runs.folder import (
    BENEFIT_CHANGES_FILE,
    BENEFIT_FILE,
    publish,
    result_files,
    start_run_folder,
)
from optimizer.runs.inputs import INPUTS_FOLDER, default_folder, is_curve
from optimizer.runs.lock import writing_to
from optimizer.runs.stored import explaining_writes
from optimizer.solve import new_engine, solve
from optimizer.study.metrics import METRICS
from optimizer.study.study import Study, as_study, load_study
from optimizer.workflows.optimize import with_limits, write_run_report

MAX_CURVE_CHANGES = 200
LEAST_STEP_S = 0.05


@dataclass(frozen=True, repr=False)
class BenefitCurve:
    """What `benefit_curve` returns. Print it for a table.

    Attributes:
        plans: `plans[k]` is the best result with at most k changes. It need not extend `plans[k -
            1]`.
    """

    plans: dict[int, Result]

    def __repr__(self) -> str:
        last = self.plans[max(self.plans)]
        name, study = last.study.objectives[0], last.study
        today = study.metrics(study.feeder.devices)[name]
        money = ["Investment", "Net present value"] if last.money else []
        rows = [["Changes", name, "Against today", *money, "Proof"]]
        rows.append(["", METRICS[name].unit, "", *(METRICS["INVESTMENT"].unit for _ in money), ""])
        for most, plan in self.plans.items():
            value = plan.metrics[name]
            sums = (plan.money.investment, plan.money.net_present_value) if plan.money else ()
            rows.append(
                [
                    str(most),
                    figure(value),
                    relative_change(today, value),
                    *(f"{round(amount):,}" for amount in sums),
                    gap_text(plan.bound.gap) if plan.bound else "not bounded",
                ]
            )
        return "\n".join(aligned(rows, range(len(rows[0]) - 1)))

    @property
    def table(self) -> DataFrame:
        """A row for each number of changes: the indices, the money, and the bound."""
        return frame(curve_columns(self))

    @property
    def figure(self) -> Figure:
        """The objective, and any proven bound, against the changes allowed."""
        results = list(self.plans.values())
        columns = curve_columns(self)
        plans = Plans(
            layouts=[plan.layout for plan in results],
            points=[plan.metrics for plan in results],
            numbers=list(self.plans),
            chosen=len(results) - 1,
            lower=columns["lower"],
            gaps=columns["gap"],
        )
        return report.as_figure(benefit_chart(plans, results[0].study.objectives[0]))


def curve_columns(curve: BenefitCurve) -> Columns:
    plans = list(curve.plans.values())
    names = ["CHANGES", *(name for name in plans[0].metrics if name != "CHANGES")]
    return {
        "max_changes": list(curve.plans),
        **{name: [plan.metrics[name] for plan in plans] for name in names},
        "lower": [plan.bound.lower if plan.bound else None for plan in plans],
        "gap": [plan.bound.gap if plan.bound else None for plan in plans],
    }


def _change_columns(curve: BenefitCurve) -> Columns:
    columns: Columns = {"max_changes": []}
    for most, plan in curve.plans.items():
        changes = change_columns(plan)
        columns["max_changes"] += [most] * len(changes["action"])
        for name, values in changes.items():
            columns.setdefault(name, []).extend(values)
    return columns


def _most_changes(study: Study) -> int:
    most = study.settings.constraints.max_changes
    if most is None:
        problem = "Nothing says how far the curve goes."
        raise Code.MISSING.error(problem, "Give --changes K, or constraints.max_changes.")
    if most > MAX_CURVE_CHANGES:
        problem = f"A curve has at most {MAX_CURVE_CHANGES} changes, not {most}."
        raise Code.TOO_LARGE.error(problem, "Ask for fewer.")
    if len(study.objectives) != 1:
        problem = "A curve has one objective."
        raise Code.CONFLICT.error(problem, 'Set search.minimize = ["DEC"], for one.')
    return most


def _step_study(study: Study, changes: int, time_limit_s: float | None) -> Study:
    keys: dict[str, float] = {"constraints.max_changes": changes}
    if time_limit_s is not None:
        keys["search.time_limit_s"] = time_limit_s
    return study.with_overrides(keys)


def trace_curve(
    study: Study,
    kept: Mapping[int, KeptPlan] | None = None,
    on_plan: Callable[[int, Result, float], None] | None = None,
    stop: threading.Event | None = None,
) -> BenefitCurve:
    """Search once for each number of changes. A time limit is shared among the searches.

    Args:
        study: Its `max_changes` is how far the curve goes.
        kept: The plans that an earlier attempt finished, which are not searched for again.
        on_plan: Called for each new plan, with its changes and the curve's seconds so far.
        stop: Once it is set, the curve ends with the plans that are finished.
    """
    most, limit_s = _most_changes(study), study.settings.search.time_limit_s
    new_engine(study)  # no time limit is spent on compiling
    started, kept = time.monotonic(), kept or {}
    plans: dict[int, Result] = {}
    seeds = None
    for changes in range(most + 1):
        if old := kept.get(changes):
            step = _step_study(study, changes, old.time_limit_s)
            plan = Result(step, old.genes, old.search, old.history, None, old.bound, old.bound_note)
            started = time.monotonic() - old.spent_s
        else:
            share_s = None
            if limit_s is not None:
                left_s = limit_s - (time.monotonic() - started)
                share_s = max(LEAST_STEP_S, left_s / (most + 1 - changes))
            try:
                step = _step_study(study, changes, share_s)
            except InputError:  # the fixed devices alone take more changes than this
                continue
            if stop and stop.is_set():
                break
            kept = {}  # any longer ones grew from a plan that is lost
            plan = solve(step, seeds=seeds, interrupt=stop)
            if plan.status == "interrupted":
                break
            if on_plan:
                on_plan(changes, plan, time.monotonic() - started)
        seeds = step.genome.row(plan.layout)[np.newaxis]
        if not plan.violations or changes == most:
            plans[changes] = plan
    return BenefitCurve(plans)


def start_curve(study: Study, out: str | Path | None) -> Path:
    """Make the curve's folder, for `continue_curve`. A study that is wrong leaves none."""
    _most_changes(study)
    new_engine(study)
    folder = Path(out or default_folder(study.name))
    # `saved` says that there is no one search to go on with.
    start_run_folder(folder, study.files(), saved=True, curve=True)
    log.info(f"Running in {folder}")
    return folder


def is_unfinished_curve(folder: Path) -> bool:
    return is_curve(folder) and not is_complete(folder)


def continue_curve(
    folder: Path, stop: threading.Event | None = None, study: Study | None = None
) -> BenefitCurve:
    """Find the plans that a curve's folder lacks. It then holds the run of the longest.

    Args:
        folder: What `start_curve` made.
        stop: Once it is set, only the finished plans are returned, and the folder has no result.
        study: Spares reading the folder's inputs again.
    """
    check_unedited(folder)
    remedy = f"Finished plans are kept. Put this right, then run `feederopt resume {folder}`"
    with writing_to(folder) as confirm_held:
        study = study or load_study(folder / INPUTS_FOLDER)
        most, name = _most_changes(study), study.objectives[0]

        def keep(changes: int, plan: Result, spent_s: float) -> None:
            confirm_held()
            with explaining_writes(folder, remedy):
                keep_plan(folder, changes, plan, spent_s)
            reached = f"{name} {figure(plan.metrics[name])} {METRICS[name].unit}"
            log.info(f"{counted(changes, 'change')}: {reached}")

        if kept := kept_plans(folder):
            log.info(f"Going on from {counted(len(kept), 'finished plan')}.")
        curve = trace_curve(study, kept, keep, stop)
        if most not in curve.plans:
            return curve
        style = study.settings.output.style
        files = result_files(curve.plans[most]) | {
            BENEFIT_FILE: table_bytes(curve_columns(curve), style),
            BENEFIT_CHANGES_FILE: table_bytes(_change_columns(curve), style),
        }
        confirm_held()
        with explaining_writes(folder, remedy):
            publish(folder, files)
        remove_checkpoints(folder)
        longest = replace(curve.plans[most], folder=folder)
        write_run_report(longest)
    return BenefitCurve(curve.plans | {most: longest})


def benefit_curve(
    study: Study | str | Path,
    *,
    seed: int | None = None,
    time_limit_s: float | None = None,
    generations: int | None = None,
    out: str | Path | None = None,
) -> BenefitCurve:
    """Find the best plan for 0, 1, ... `constraints.max_changes` changes.

    Args:
        study: A study, or the path of its TOML file or folder.
        seed: The random seed.
        time_limit_s: Seconds for the whole curve.
        generations: Exactly this many for each plan.
        out: A new folder, in which to store the longest plan and the curve. Each plan is kept there
            as it is finished: after an interruption, this same call or `resume` goes on from them.

    Returns:
        The plans.

    Raises:
        InputError: The study has two objectives or no `max_changes`, or `out` is not empty.
    """
    study = with_limits(as_study(study), seed, time_limit_s, generations)
    if out is None:
        return trace_curve(study)
    return continue_curve(start_curve(study, out), study=study)
