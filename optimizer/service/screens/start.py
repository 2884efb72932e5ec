"""The first screen: open a study, start from an example, or import a file."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from evaluator.formats.reduction.options import KM_PER_UNIT
from evaluator.model.devices import STOCKS
from optimizer.report.diagram import DEVICE_WORDS
from optimizer.report.language import phrases, say
from optimizer.report.page import Html, alert, columns, join, note, section, table, tag
from optimizer.report.reader import ENGLISH
from optimizer.report.text import figure
from optimizer.service.screens.parts import address, button, field, menu, screen
from optimizer.service.uploads import SUFFIXES
from optimizer.service.workspace import find_studies

# By the example's folder and the file to open there.
EXAMPLES = phrases(
    {
        "feeder421/plan.toml": "A real feeder: which five changes pay?",
        "feeder421/case3.toml": "The same feeder: lasting against momentary outages",
        "automation/study.toml": "Remote switches and new ties, on a budget",
        "two-feeders/study.toml": "Two feeders with a power flow",
        "five-blocks/study.toml": "Five blocks, small enough to check by hand",
        "opendss/Master.dss": "A small OpenDSS model, to import",
    }
)
MAX_STUDIES_LISTED = 500


def start_screen() -> dict[str, Any]:
    chooser = tag("input", id="file", type="file", accept=",".join(SUFFIXES))
    drop = tag(
        "label",
        tag("b", say("Drop a file here, or choose one")),
        tag(
            "span",
            say(
                "A spreadsheet of sections (CSV or xlsx), a zipped OpenDSS model, a BDGD (zipped, "
                "or a GeoPackage), or a pandapower JSON file."
            ),
        ),
        chooser,
        id="drop",
    )
    examples = (
        tag("li", button("", say(words), data_example=name)) for name, words in EXAMPLES.items()
    )
    return screen(
        say("Studies"),
        columns(
            section(say("Your own feeder"), drop),
            section(say("An example"), tag("ul", examples, class_="choices")),
        ),
        tag("p", id="activity", role="status"),
        _import_form(),
        tag("div", id="account", tabindex=-1),
        _studies_section(),
        scripts=("start.js",),
    )


def _studies_section() -> Html | None:
    rows = [
        [
            tag("a", path.as_posix(), href=address(study=path.as_posix())),
            f"{datetime.fromtimestamp(path.stat().st_mtime):%Y-%m-%d %H:%M}",
        ]
        for path in find_studies()[:MAX_STUDIES_LISTED]
    ]
    if not rows:
        return None
    return section(
        say("Studies in this workspace"), table([say("Study"), say("Changed")], rows), id="studies"
    )


def _import_form() -> Html:
    """`start.js` shows the parts that suit the source's format, by their `data-formats`."""

    def part(formats: str, *content: object) -> Html:
        return tag("div", *content, data_formats=formats, class_="fields")

    models = "OpenDSS BDGD pandapower"
    patterns = say("Names of elements, one a line. * stands for any letters, as in *FUSE*.")
    unit = menu({"": say("As in the model"), **{u: u for u in KM_PER_UNIT}}, name="length_unit")
    keys = tag("textarea", name="keys", rows=5, spellcheck="false")
    keys_hint = say(
        "If a message asks for lines in the study, such as [table.columns], put them here."
    )
    options = tag(
        "details",
        tag("summary", say("Options")),
        part(models, note(patterns), _pattern_fields(), _switches()),
        part(
            "OpenDSS",
            field(say("Unit of lengths that have none"), unit),
            field(say("File of coordinates, in the workspace"), tag("input", name="coordinates")),
        ),
        part(
            "BDGD",
            field(say("Only these feeders"), _lines("feeders")),
            field(say("Load is the installed kVA"), _switch("installed_kva")),
        ),
        part("table", field(say("Further keys"), keys, keys_hint)),
        id="import-options",
    )
    form = tag(
        "form",
        tag(
            "div",
            field(say("File"), menu({}, name="source")),
            field(say("Name of the new study"), tag("input", name="name", autocomplete="off")),
            class_="fields",
        ),
        options,
        button("import-now", say("Import"), type="submit", class_="primary"),
        id="import-form",
    )
    return section(say("Import"), form, id="import", hidden=True)


def _lines(name: str) -> Html:
    return tag("textarea", name=name, rows=1, spellcheck="false")


def _switch(name: str, is_on: bool = False) -> Html:
    return tag("input", name=name, type="checkbox", checked=is_on)


def _pattern_fields() -> Iterator[Html]:
    for stock in STOCKS:
        label = say("Lines that are: {device}", device=say(DEVICE_WORDS[stock]).lower())
        yield field(label, _lines(f"devices.{stock}"))
    yield field(say("Normally open"), _lines("open"))
    yield field(say("Normally closed"), _lines("close"))
    yield field(say("Loads that are no customers"), _lines("not_customers"))
    yield field(say("Buses at which feeders start"), _lines("sources"))


def _switches() -> Iterator[Html]:
    choices = {"": say("As usual for the format"), "true": say("Yes"), "false": say("No")}
    yield field(say("Open switches with a loose end are ties"), menu(choices, name="outside_ties"))
    capacity = tag("input", name="tie_kva", inputmode="numeric", pattern="[0-9]*")
    yield field(say("What each tie can carry, kVA"), capacity, say("Empty: it is computed."))
    yield field(say("Open each closed loop"), _switch("open_loops"))
    yield field(say("Read impedances, for a power flow"), _switch("electrical", is_on=True))


def account_html(imported: Mapping[str, Any]) -> Html:
    """What an import read, dropped and assumed, and what to do about it."""
    study = imported["study"]
    return section(
        say("What was read, dropped and assumed"),
        _hint(imported["suggestion"]) if imported.get("suggestion") else None,
        tag(
            "p",
            tag("a", say("Open in the workbench"), href=address(study=study), class_="primary"),
            " ",
            tag("a", say("Review its assumptions"), href=address(study=study, tab="assumptions")),
        ),
        note(
            say(
                "It is saved as {study}. To read the file in another way, change the options above "
                "and import it again.",
                study=study,
            )
        ),
        _amounts(imported) if "read" in imported else None,
        tag("pre", imported["account"], lang=ENGLISH),
    )


def _amounts(imported: Mapping[str, Any]) -> Html:
    """The gist of the account, which is itself in English only."""
    amounts = {
        name: say("{km:,.1f} km, {kva:,.0f} kVA and {customers:,} customers", **imported[name])
        for name in ("read", "written")
    }
    words = say("The model has {read}. The study keeps {written}.", **amounts)
    return tag("p", words)


def _hint(suggestion: Mapping[str, Any]) -> Html:
    before, after = suggestion["DEC_as_imported"], suggestion["DEC_with_options"]
    effect = after is not None and say(
        " With them, today's DEC is {after} h, and not {before} h.",
        after=figure(after),
        before=figure(before),
    )
    listed = (
        tag("li", say(DEVICE_WORDS[kind]), ": ", ", ".join(patterns))
        for kind, patterns in suggestion["devices"].items()
    )
    finding = say("Names or comments speak of devices that the model does not define.")
    return alert(
        say("Check first"),
        tag("p", join(finding, effect or None)),
        tag("ul", listed),
        button("use-hint", say("They are real: import again with them")),
    )
