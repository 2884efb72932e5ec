"""The report of one run."""

import logging
from pathlib import Path

from evaluator.errors import InputError
from optimizer.report.basis import basis_section, status_alerts, tolerated_alert, warnings_alert
from optimizer.report.charts import convergence_chart, front_chart
from optimizer.report.diagnosis_page import diagnoses_of, feeders_section, worst_section
from optimizer.report.diagram_panel import DIAGRAM_SCRIPTS, diagram_panel
from optimizer.report.extras import benefit_section, validation_parts
from optimizer.report.outcome import Outcome
from optimizer.report.page import (
    Html,
    alert,
    columns,
    data_script,
    join,
    note,
    plot,
    section,
    tag,
    write_page,
)
from optimizer.report.theme import GREEN
from optimizer.result import Result
from optimizer.summary import STOP_WORDS, bound_sentence

SHOWN_POINT = {
    "type": "scatter",
    "mode": "markers",
    "name": "On show",
    "visible": False,
    "hoverinfo": "skip",
    "marker": {"symbol": "circle-open", "size": 18, "color": GREEN, "line": {"width": 3}},
}


def write_report(result: Result, path: str | Path) -> Path:
    """Write `result` as one HTML file that opens offline."""
    study, outcome, diagnoses = result.study, Outcome(result), diagnoses_of(result)
    benefit = validation = validation_alert = benefit_alert = None
    try:
        benefit = benefit_section(result)
    except InputError as error:
        benefit_alert = _left_out("The benefit curve", error)
    try:
        validation_alert, validation = validation_parts(result)
    except InputError as error:
        validation_alert = _left_out("The validation", error)

    has_choice = len(outcome.layouts) > 1
    which = tag("small", "solution ", outcome.field("solution")) if has_choice else None
    before_and_after = section(
        join("Before and after", which), outcome.index_table(), _proof(result, has_choice)
    )
    devices = section(join("Devices", which), outcome.stock_table())
    money = outcome.money_table()
    money = money and section(join("Money", which), money)
    changes = section(join("What to change", which), outcome.change_table(), class_="long")
    panel = diagram_panel(study.feeder, outcome.layouts, outcome.chosen, diagnoses)
    if result.pareto and result.solution:
        top = columns(_front_section(result), before_and_after)
        changes = columns(changes, tag("div", money, devices, class_="stack"))
    else:
        top = columns(before_and_after, tag("div", money, devices, class_="stack"))
    return write_page(
        path,
        f"Device placement: {study.name}",
        f"{study.feeder}. Planned for the least {' and '.join(study.objectives)}.",
        _viewing_bar(outcome) if result.solution else None,
        status_alerts(result),
        validation_alert,
        benefit_alert,
        outcome.headlines(),
        _worse_than_today(outcome),
        warnings_alert(study),
        top,
        section(join("The network", which), panel),
        changes,
        tolerated_alert(result),
        benefit,
        feeders_section(result, diagnoses),
        worst_section(study.feeder, diagnoses, most=5),
        validation,
        columns(basis_section(study, searched=True), _search_section(result)),
        data_script("review", outcome.script_data()),
        scripts=(*DIAGRAM_SCRIPTS, "review.js"),
    )


def _left_out(what: str, error: InputError) -> Html:
    """A damaged side file must not cost the reader the whole report."""
    logging.getLogger("feederopt").warning(f"{what} is left out of the report: {error}")
    return alert(f"{what} is left out", tag("p", error))


def _worse_than_today(outcome: Outcome) -> Html | None:
    first, *others = outcome.study.objectives
    if others or not outcome.result.metrics[first] > outcome.today[first] * (1 + 1e-9) > 0:
        return None
    cause = "Today's layout does not meet this study. `feederopt evaluate` lists why."
    return alert(f"{first} is higher than today", tag("p", cause))


def _proof(result: Result, has_choice: bool) -> Html:
    proven = tag("p", tag("b", "Proof. "), bound_sentence(result), class_="proof if-chosen")
    if not has_choice:
        return proven
    other = f"None for this point: the proof is of the chosen one, solution {result.solution}."
    return join(proven, tag("p", tag("b", "Proof. "), other, class_="proof if-elsewhere"))


def _front_section(result: Result) -> Html:
    assert result.pareto is not None
    chart, count = front_chart(result), len(result.pareto.layouts)
    chart["data"].append(SHOWN_POINT)
    first, second = result.study.objectives
    number = tag(
        "input",
        id="solution",
        type="number",
        min=1,
        max=count,
        value=result.solution,
        autocomplete="off",
    )
    stepper = tag(
        "span",
        tag("label", "Solution ", number, f" of {count:,} "),
        tag("button", "‹", id="previous", title="Previous solution"),
        tag("button", "›", id="next", title="Next solution"),
        class_="group",
    )
    meaning = f"Each point is a layout that no other found beats in both {first} and {second}. "
    return section(
        "The trade-off",
        note(meaning, tag("span", "Click one to see it.", class_="on-screen")),
        plot("front", chart),
        tag("div", stepper, class_="controls", hidden=count == 1),
    )


def _viewing_bar(outcome: Outcome) -> Html:
    number = outcome.field("solution")
    return tag(
        "div",
        "This is solution ",
        number,
        f", not the chosen one ({outcome.chosen + 1}). ",
        tag(
            "span",
            "To adopt it: ",
            tag("code", "feederopt choose DIR --solution ", number),
            tag("button", "Back to the chosen", id="back"),
            class_="on-screen",
        ),
        class_="viewing if-elsewhere",
    )


def _search_section(result: Result) -> Html:
    search = result.search
    return section(
        "How the search went",
        note(
            f"It stopped {STOP_WORDS[search.stopped_by]}: {search.generations:,} generations, "
            f"{search.evaluations:,} evaluations, {search.elapsed_s:,.1f} s, seed {search.seed}."
        ),
        plot("convergence", convergence_chart(result)),
    )
