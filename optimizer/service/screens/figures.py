"""A layout's figures, as the workbench shows them after each edit."""

from typing import Any

import numpy as np

from evaluator.kernel.contributions import diagnose
from evaluator.model.devices import KINDS
from evaluator.model.feeder import Feeder
from evaluator.model.layout import Layout
from optimizer.explain.explanation import explained_metric
from optimizer.explain.gains import gains_of_one_more
from optimizer.report import units
from optimizer.report.alternatives import Alternatives
from optimizer.report.basis import tolerated_alert
from optimizer.report.diagram import DEVICE_WORDS
from optimizer.report.diagram_panel import diagnosis_data
from optimizer.report.language import all_translated, say
from optimizer.report.outcome import MAX_CHANGES_AT_FIRST, Outcome, change_rows
from optimizer.report.page import Html, alert, bullets, join, note, short_numbers, table, tag
from optimizer.report.protection import MAX_ROWS_AT_FIRST, NOTICE, setting_rows
from optimizer.report.protection_data import flagged_devices
from optimizer.report.quoting import quote
from optimizer.results.assessment import Assessment
from optimizer.results.settings import setting_columns
from optimizer.study.changes import list_changes
from optimizer.study.coordination import COORDINATION

MAX_RULES_LISTED = 20


def figures_html(assessed: Assessment, has_diagram: bool = True) -> Html:
    """The verdict keeps its height, so that the indices below it stay still from edit to edit."""
    outcome = Outcome(assessed, Alternatives([assessed.layout], [assessed.metrics], [1], 0))
    broken = assessed.violations
    if broken:
        verdict = say("Rules broken: {count:,}. They are listed below.", count=len(broken))
    elif assessed.tolerated:
        count = len(assessed.tolerated)
        verdict = say(
            "It breaks no rule anew. Broken today, and tolerated: {count:,}.", count=count
        )
    elif assessed.protection:
        verdict = say("It meets every rule, and it coordinates.")
    else:
        verdict = say("It meets every rule. Coordination is not checked.")
    return join(
        tag("p", verdict, id="verdict", class_="verdict " + ("worse" if broken else "better")),
        outcome.index_table(_short_label),
        outcome.money_table(),
        _broken_rules(assessed) if broken else None,
        tag("h3", say("What to change")),
        note(outcome.field("work")),
        _changes(assessed, has_diagram),
        tag("h3", say("Devices")),
        outcome.stock_table(),
        tolerated_alert(assessed),
    )


def _short_label(name: str) -> Html:
    """On one line, so that a laptop's screen has room for the money too."""
    short = tag("abbr", units.index_name(name), title=units.index_meaning(name))
    return join(tag("b", short), " ", tag("small", units.index_unit(name)))


def _broken_rules(assessed: Assessment) -> Html:
    """Those that an edit broke come first: today's layout may break hundreds."""
    feeder = assessed.study.feeder
    edited = {feeder.sections[at] for at in np.flatnonzero(assessed.genes != feeder.devices)}
    broken = sorted(
        assessed.violations,
        key=lambda each: bool(each.sections) and edited.isdisjoint(each.sections),
    )
    left_out = len(broken) - MAX_RULES_LISTED
    more = [say("and {count:,} more.", count=left_out)] if left_out > 0 else []
    return alert(say("Rules broken"), bullets([*map(quote, broken[:MAX_RULES_LISTED]), *more]))


def _link(feeder: Feeder, label: str) -> Html:
    return tag("a", label, href="#diagram", data_section=feeder.position[label])


def _changes(assessed: Assessment, has_diagram: bool) -> Html | None:
    study, changes = assessed.study, list_changes(assessed.study.feeder, assessed.layout)
    if not changes:
        return None
    rows = change_rows(study, changes[:MAX_CHANGES_AT_FIRST])
    for row in rows if has_diagram else ():
        row[2:4] = (label and _link(study.feeder, label) for label in row[2:4])
    headings = all_translated(("Action", "Device", "From section", "To section", "Cost"))
    listed = table(headings[: len(rows[0])], rows, [4], id="changes")
    return join(listed, _cut_note(len(rows), len(changes)))


def _cut_note(shown: int, count: int) -> Html | None:
    words = say("These are the first {count:,} of {all:,}.", count=shown, all=count)
    return note(words) if shown < count else None


def settings_html(assessed: Assessment) -> Html:
    if assessed.protection is None:
        return note(say("This study does not coordinate, so it has no settings. See the Plan tab."))
    feeder = assessed.study.feeder
    rows = setting_rows(assessed.protection, setting_columns(assessed.protection))
    cells = [
        [join(_link(feeder, feeder.sections[section]), tag("small", device)), setting, status]
        for section, (device, setting, status) in rows[:MAX_ROWS_AT_FIRST]
    ]
    headings = all_translated(("Section", "Setting", "Status"))
    listed = table(headings, cells, class_="devices", id="settings")
    return join(note(say(NOTICE)), listed, _cut_note(len(cells), len(rows)))


def marks_json(assessed: Assessment) -> dict[str, Any]:
    """The sections that the diagram points out."""
    position = assessed.study.feeder.position
    others = (each for each in assessed.violations if each.rule != COORDINATION)
    return {
        "flags": flagged_devices(assessed.protection),
        "broken": sorted({position[label] for each in others for label in each.sections}),
    }


def diagnoses_json(assessed: Assessment) -> dict[str, Any]:
    study = assessed.study
    layouts = {"today": Layout.of(study.feeder), "chosen": assessed.layout}
    return {
        name: diagnosis_data(study.feeder, layout, diagnose(study.evaluator, layout))
        for name, layout in layouts.items()
    }


def gains_json(assessed: Assessment, gene: int) -> dict[str, Any]:
    """None stands for a section that cannot take the device."""
    metric = explained_metric(assessed.study)
    gains = gains_of_one_more(assessed.study, assessed.layout, gene, metric)
    shown = short_numbers(units.index_value(metric, gains))
    return {
        "gains": [None if np.isnan(gain) else gain for gain in shown],
        "legend": say(
            "{device}: fall in {index}, {unit}",
            device=say(DEVICE_WORDS[KINDS[gene].name]),
            index=units.index_name(metric),
            unit=units.index_unit(metric),
        ),
    }
