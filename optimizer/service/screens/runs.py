"""The screens of runs: their list, a comparison, and one run with its front."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optimizer.report import grounds
from optimizer.report.basis import size_sentence, status_alerts
from optimizer.report.charts import convergence_chart
from optimizer.report.claims import bound_sentence
from optimizer.report.diagram import DEVICE_WORDS
from optimizer.report.language import all_translated, number, phrases, say
from optimizer.report.outcome import metric_label
from optimizer.report.page import Html, bullets, columns, join, note, plot, section, table, tag
from optimizer.report.pickers import front_section
from optimizer.report.reader import ENGLISH
from optimizer.report.text import figure, gap_text, relative_change
from optimizer.report.units import index_amount, index_name
from optimizer.results.result import Result
from optimizer.service.screens.figures import figures_html
from optimizer.service.screens.parts import PLOT_SCRIPTS, address, button, screen
from optimizer.sweeps.plan import value_text
from optimizer.workflows.compare import MAX_COMPARED

STATUS_WORDS = phrases(
    {
        "queued": "Queued",
        "pending": "Not started",
        "running": "Running",
        "stopping": "Stopping",
        "finished": "Finished",
        "limits_not_met": "Limits not met",
        "cancelled": "Stopped",
        "interrupted": "Stopped",
        "stopped": "Stopped",
        "incomplete": "Incomplete",
        "failed": "Failed",
        "damaged": "Damaged",
    }
)
TIE_WORDS = {"manual": DEVICE_WORDS["tie"], "remote": DEVICE_WORDS["remote_tie"]}
UNFINISHED = ("queued", "running", "stopping")
MAX_ROWS_LISTED, MAX_LETTERS_IN_A_CELL = 500, 200
Row = Mapping[str, Any]


def runs_screen(listed: Html, is_busy: bool) -> dict[str, Any]:
    """While it `is_busy`, the page asks for the list again and again."""
    return screen(
        say("Runs"),
        section(
            say("Runs"),
            tag("div", listed, id="listed"),
            tag(
                "p",
                button("compare", say("Compare those ticked"), class_="primary", disabled=True),
                " ",
                tag("small", say("Tick from 2 to {count}.", count=MAX_COMPARED)),
            ),
        ),
        tag("div", id="comparison", tabindex=-1),
        scripts=("runs.js",),
        mostCompared=MAX_COMPARED,
        isBusy=is_busy,
    )


def runs_table(found: Mapping[str, Sequence[Any]], jobs: Mapping[str, Row]) -> Html:
    """The newest first. `jobs` has the job, if any, that each folder was made for."""
    rows = [_sweep_row(sweep, jobs.get(sweep["sweep"])) for sweep in found["sweeps"]]
    rows += [_run_row(run, jobs.get(run["run"])) for run in found["runs"][::-1][:MAX_ROWS_LISTED]]
    headings = all_translated(("Compare", "Run", "Begun", "Status", "Result", "Change", "Proof"))
    count = len(found["runs"])
    cut = say("These are the first {count:,} of {all:,}.", count=MAX_ROWS_LISTED, all=count)
    return join(
        table(headings, rows, (4, 5), id="runs") if rows else tag("p", say("There is no run yet.")),
        note(cut) if count > MAX_ROWS_LISTED else None,
        (tag("p", why, class_="alert caution", lang=ENGLISH) for why in found["left_out"]),
    )


def _status_cell(row: Row, job: Row | None) -> Html:
    status, error = (job or row)["status"], (job or row)["error"]
    words = job_words(job) if job else say(STATUS_WORDS.get(status, STATUS_WORDS["damaged"]))
    parts: list[object] = [words]
    if job and status in ("queued", "running"):
        parts += [" ", button(f"stop-{job['id']}", say("Stop"), data_stop=job["id"])]
    return join(parts, error and tag("small", error, lang=ENGLISH))


def _run_row(row: Row, job: Row | None) -> list[object]:
    run, first = Path(row["run"]), (row["minimize"] or [""])[0]
    value, today = ((row[key] or {}).get(first) for key in ("metrics", "baseline"))
    begun = (row["created"] or "")[:16].replace("T", " ")
    if value is None:
        return ["", run.name, begun, _status_cell(row, job), "", "", ""]
    label = say("Compare {run}", run=run.name)
    return [
        tag(
            "input", type="checkbox", id=f"tick-{run.name}", value=run.as_posix(), aria_label=label
        ),
        tag("a", run.name, href=address(run=run.as_posix()), id=f"open-{run.name}"),
        begun,
        _status_cell(row, job),
        f"{index_name(first)} {figure(value)}",
        relative_change(today, value) if today else "",
        gap_text(row["bound"]["gap"]) if row["bound"] else "",
    ]


def _sweep_row(row: Row, job: Row | None) -> list[object]:
    folder = Path(row["sweep"])
    link = tag("a", folder.name, href=address(runs=folder.as_posix()))
    size = say("A sweep of {count:,} runs", count=row["total"])
    report = button("", say("Download the report"), data_report=folder.as_posix())
    return ["", join(link, tag("small", size)), "", _status_cell(row, job), report, "", ""]


def job_words(job: Row) -> str:
    """How a job stands, in one line."""
    status, progress = say(STATUS_WORDS[job["status"]]), job["progress"]
    if job["status"] != "running" or job["kind"] == "sweep":
        return status
    if not progress:
        return say("Starting. The first time on a machine, this can take a few minutes.")
    clock = say(
        "{status}: {elapsed_s:,.0f} s, generation {generation:,}", status=status, **progress
    )
    if "front_size" in progress:
        return clock + say(", {count:,.0f} points on the front", count=progress["front_size"])
    if "best" not in progress:
        return clock
    first = job["minimize"][0]
    best = index_amount(first, progress["best"])
    return clock + say(", best {index} {value}", index=index_name(first), value=best)


def result_words(job: Row, result: Result) -> str:
    """It gives the plan's own figure, since the layout on show may have been edited since."""
    first = result.study.objectives[0]
    return say(
        "{status}, with a plan whose {index} is {value}. {proof}",
        status=say(STATUS_WORDS[job["status"]]),
        index=index_name(first),
        value=index_amount(first, result.metrics[first]),
        proof=bound_sentence(result),
    )


def comparison_html(comparison: Row) -> Html:
    """Of what `workflows.compare` gives."""

    def metric_cell(value: float | None, first: float | None) -> Html | str:
        if value is None:
            return ""
        change = relative_change(first, value) if first and value != first else ""
        return join(
            number(value) if isinstance(value, int) else figure(value), tag("small", change)
        )

    def key_cell(value: Any) -> str:
        text = "" if value is None else value_text(value)
        return text if len(text) <= MAX_LETTERS_IN_A_CELL else f"{text[:MAX_LETTERS_IN_A_CELL]}…"

    names = [Path(run).name for run in comparison["runs"]]
    metrics = [
        [metric_label(name), *(metric_cell(value, values[0]) for value in values)]
        for name, values in comparison["metrics"].items()
    ]
    keys = [
        [tag("code", key), *map(key_cell, values)] for key, values in comparison["keys"].items()
    ]
    places = [
        [label, *(say(words[name]) if name else "" for name in values)]
        for part, words in (("ties", TIE_WORDS), ("devices", DEVICE_WORDS))
        for label, values in comparison[part].items()
    ]
    return section(
        say("Side by side"),
        table([say("Index"), *names], metrics, range(1, len(names) + 1), id="compared"),
        tag("h3", say("Where the studies differ")),
        table([say("Key"), *names], keys) if keys else note(say("They do not.")),
        tag("h3", say("Where the layouts differ")),
        table([say("Section"), *names], places) if places else note(say("They do not.")),
    )


def run_screen(run: str, result: Result) -> dict[str, Any]:
    if result.solution:
        chart = front_section(result)
    else:
        chart = section(say("How the search went"), plot("convergence", convergence_chart(result)))
    actions = tag(
        "div",
        tag("h1", Path(run).name, tag("small", size_sentence(result.study.feeder))),
        button("keep", say("Keep this point as a run"), hidden=True),
        button("reopen", say("Edit a copy in the workbench")),
        button("workbook", say("Download the workbook")),
        button("report", say("Download the report"), class_="primary"),
        class_="actions",
    )
    return screen(
        Path(run).name,
        actions,
        tag("p", id="activity", role="status"),
        columns(tag("div", chart, class_="beside"), tag("section", point_html(result), id="point")),
        scripts=(*PLOT_SCRIPTS, "run.js"),
        run=run,
        solution=result.solution,
    )


def point_html(result: Result) -> Html:
    """The chosen layout of a run, or another point of its front."""
    title = say("Solution {number}", number=result.solution) if result.solution else say("The plan")
    cautions = list(grounds.cautions(result))
    return join(
        tag("h2", title),
        status_alerts(result),
        tag("p", tag("b", say("Proof. ")), bound_sentence(result), class_="proof"),
        figures_html(result, has_diagram=False),
        tag("div", tag("strong", say("Beware")), bullets(cautions), class_="alert caution")
        if cautions
        else None,
    )
