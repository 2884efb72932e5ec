"""The screen on which a study and its layout are edited."""

from pathlib import Path
from typing import Any

from evaluator.errors import Code, InputError
from evaluator.model.devices import KINDS
from optimizer.report.basis import size_sentence, warnings_alert
from optimizer.report.diagnosis_page import diagnoses_of
from optimizer.report.diagram import DEVICE_WORDS, TIE_KEYS
from optimizer.report.diagram_panel import DIAGRAM_SCRIPTS, diagram_panel
from optimizer.report.grounds import RATE_WORDS
from optimizer.report.language import phrases, say
from optimizer.report.page import Html, alert, join, note, section, tag
from optimizer.report.quoting import quote
from optimizer.report.reader import ENGLISH
from optimizer.results.assessment import Assessment
from optimizer.runs.inputs import content_digest
from optimizer.service import limits
from optimizer.service.screens import forms
from optimizer.service.screens.parts import (
    PLOT_SCRIPTS,
    button,
    field,
    menu,
    placement_json,
    screen,
)
from optimizer.service.studies import Saved, layout_file
from optimizer.service.warnings_log import logged_warnings
from optimizer.study.study import Study
from optimizer.workflows.evaluate import evaluate

TAB_WORDS = phrases(
    {
        "figures": "Figures",
        "plan": "Plan",
        "assumptions": "Assumptions",
        "prices": "Prices",
        "settings": "Settings",
        "file": "File",
    }
)
# By their names in `assets/placing.js`.
TOOL_WORDS = phrases(
    {
        "add": "Add",
        "move": "Move",
        "remove": "Remove",
        "pin": "Pin",
        "forbid": "Forbid",
        "release": "Release",
    }
)
TOOL_KEYS = {"add": "A", "move": "M", "remove": "Delete", "pin": "P", "forbid": "F", "release": "R"}
TOOL_TIPS = phrases(
    {
        "add": "Put a device of the chosen kind on this section",
        "move": "Move this device. You can also drag it",
        "remove": "Take this device away",
        "pin": "The optimizer must leave this section as it is",
        "forbid": "The optimizer may not put the chosen kind here; with none chosen, any kind",
        "release": "Undo a pin or a ban on this section",
    }
)
EDITOR_SCRIPTS = ("draft.js", "figures.js", "forms.js", "placing.js", "saving.js", "optimizing.js")


def study_screen(study: Study, saved: Saved, job_id: str | None) -> dict[str, Any]:
    """`job_id` is that of the study's latest job, if that is not over."""
    if len(study.feeder) > limits.MAX_DRAWN_SECTIONS:
        problem = (
            f"it has {len(study.feeder):,} sections, and the workbench draws up to "
            f"{limits.MAX_DRAWN_SECTIONS:,}."
        )
        raise Code.TOO_LARGE.error(problem, "Split it, or use the command line.", at=study.path)
    today = evaluate(study)
    kept, unread = _kept_layout(today)
    panel = diagram_panel(today, [today.layout] * 2, 1, diagnoses_of(today))
    return screen(
        study.name,
        _action_bar(study),
        _job_bar(),
        unread,
        tag("div", tag("div", _tools(), panel, id="drawing"), _tabs(study), id="bench"),
        _conflict_dialog(study.path),
        scripts=(*PLOT_SCRIPTS, *DIAGRAM_SCRIPTS, *EDITOR_SCRIPTS),
        study=study.path.as_posix(),
        saved={**vars(saved), "placement": placement_json(kept)},
        drawn=drawn_digest(study),
        job=job_id,
    )


def _kept_layout(today: Assessment) -> tuple[Assessment, Html]:
    """The layout that was saved beside the study, or else today's; and what was not read."""
    file = layout_file(today.study.path)
    try:
        with logged_warnings() as warnings:
            kept = evaluate(today.study, file) if file.exists() else today
    except InputError as error:
        title = say("The saved layout cannot be read, so this is today's. Saving replaces it.")
        return today, alert(title, tag("pre", str(error), lang=ENGLISH))
    return kept, join(tag("p", quote(each), class_="alert caution") for each in warnings)


def drawn_digest(study: Study) -> str:
    """Changes when the page must be drawn anew: with the sections, the ties or their currents."""
    keys = study.settings
    drawn = (
        *(keys.table, keys.sources, keys.merge_parallel, keys.electrical, keys.output.units),
        *(keys.restoration.remote_h, keys.restoration.momentary_up_to_h),
        *(keys.outage_cost is None, keys.protection.coordinate, keys.defaults.power_factor),
    )
    return content_digest(study.feeder_bytes + repr(drawn).encode())


def rules_json(study: Study, text: str) -> dict[str, Any]:
    """All that follows from a study's text, whatever the layout."""
    rules, position = study.settings.constraints, study.feeder.position
    is_assumed = study.settings.basis.rates == "assumed"
    return {
        "values": forms.form_values(study, text),
        "pinned": [position[label] for entry in rules.fixed for label in entry.sections],
        "forbidden": [position[label] for entry in rules.forbid for label in entry.sections],
        "cautions": join(
            tag("p", say(RATE_WORDS["assumed"]), class_="alert caution") if is_assumed else None,
            warnings_alert(study),
        ),
    }


def _action_bar(study: Study) -> Html:
    return tag(
        "div",
        tag("h1", study.path.as_posix(), tag("small", size_sentence(study.feeder))),
        tag("span", id="save-state", role="status"),
        button("undo", say("Undo"), title="Ctrl+Z"),
        button("redo", say("Redo"), title="Ctrl+Y"),
        button("save", say("Save"), title="Ctrl+S"),
        button("optimize", say("Save and optimize"), class_="primary"),
        class_="actions",
    )


def _job_bar() -> Html:
    results = (
        button("job-show", say("Show this plan")),
        button("job-report", say("Download the report")),
        button("job-workbook", say("Download the workbook")),
        tag("a", say("See the run"), id="job-run"),
    )
    return tag(
        "div",
        tag("progress", id="job-progress", aria_label=say("Progress")),
        tag("span", id="job-words"),
        button("job-stop", say("Stop")),
        tag("span", results, id="job-results", class_="group"),
        id="job",
        class_="actions",
        hidden=True,
    )


def _tools() -> Html:
    kinds = {str(gene): say(DEVICE_WORDS[kind.name]) for gene, kind in enumerate(KINDS) if gene}
    states = {str(state): say(DEVICE_WORDS[key]) for state, key in enumerate(TIE_KEYS)}
    buttons = (
        button(
            f"tool-{name}",
            say(words),
            title=f"{say(TOOL_TIPS[name])} ({TOOL_KEYS[name]})",
            aria_keyshortcuts=TOOL_KEYS[name],
        )
        for name, words in TOOL_WORDS.items()
    )
    keys = say(
        "The network. Left and right arrows go towards the source and away from it; up and down "
        "go to another branch; N goes to the next device."
    )
    return join(
        tag(
            "div",
            tag("label", say("Device"), " ", menu({"": say("Choose…"), **kinds}, id="kind")),
            tag("span", buttons, class_="group"),
            tag("label", say("Tie"), " ", menu(states, id="tie"), hidden=True),
            class_="controls",
        ),
        tag("div", tag("p", id="selection", role="status"), class_="controls"),
        tag("p", keys, id="diagram-keys", hidden=True),
    )


def _tabs(study: Study) -> Html:
    layout_buttons = tag(
        "p",
        button("pin-changes", say("Pin my changes")),
        " ",
        button("to-today", say("Back to today's layout")),
    )
    content = {
        "figures": join(tag("div", id="figures"), layout_buttons, tag("div", id="cautions")),
        **{name: _form(forms.form_html(each)) for name, each in forms.form_keys(study).items()},
        "settings": tag("div", id="settings-list"),
        "file": join(
            _form(_text_box(), note(say("Every key of the study can be set here."))),
            button("revert", say("Discard what is not saved")),
        ),
    }
    tabs = (
        button(f"tab-{name}", say(words), role="tab", aria_controls=f"panel-{name}", data_tab=name)
        for name, words in TAB_WORDS.items()
    )
    panels = (
        tag(
            "div", content[name], id=f"panel-{name}", role="tabpanel", aria_labelledby=f"tab-{name}"
        )
        for name in TAB_WORDS
    )
    return tag("aside", tag("div", tabs, role="tablist"), panels)


def _form(*content: object) -> Html:
    return tag("form", tag("pre", class_="alert", role="alert", hidden=True), *content)


def _text_box(text: str = "") -> Html:
    # HTML drops one line break at the start of a text area.
    options = {"spellcheck": "false", "wrap": "off", "aria_label": say("The study's file")}
    return tag("textarea", "\n" + text, id="text", name="text", **options)


def _conflict_dialog(path: Path) -> Html:
    name = tag("input", id="other-name", value=f"{path.stem}-mine.toml", required=True)
    form = _form(
        tag("p", say("Yours was not saved, and is still in this tab.")),
        field(say("Another name"), name),
        tag(
            "p",
            button("save-as", say("Save mine under that name"), type="submit", class_="primary"),
            button("take-theirs", say("Discard mine, and open theirs")),
            button("keep-editing", say("Close")),
            class_="group",
        ),
    )
    title = tag("h2", say("Someone else has changed this study"), id="conflict-title")
    return tag("dialog", title, form, id="conflict", aria_labelledby="conflict-title")


def repair_screen(path: Path, saved: Saved, text: str, error: InputError) -> dict[str, Any]:
    """For a study that cannot be opened: its `text`, to correct."""
    return screen(
        path.as_posix(),
        section(
            say("This study cannot be opened"),
            tag("pre", str(error), class_="alert", lang=ENGLISH, role="alert"),
            _text_box(text),
            tag(
                "p",
                button("save", say("Save"), class_="primary"),
                " ",
                button("revert", say("Discard what is not saved")),
            ),
            id="repair",
        ),
        scripts=("repair.js",),
        study=path.as_posix(),
        revision=saved.revision,
    )
