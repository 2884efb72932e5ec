"""The parts of a page on protection: the settings, what is not coordinated, and fuse saving."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from typing import Any, NamedTuple

from evaluator.files.frames import Columns
from evaluator.protection.audit import Finding
from evaluator.protection.plan import ProtectionPlan
from optimizer.report.claims import RULE_WORDS
from optimizer.report.diagram import DEVICE_WORDS
from optimizer.report.language import all_translated, number, phrases, say, sense
from optimizer.report.page import Html, columns, data_script, join, note, section, table, tag
from optimizer.report.protection_data import (
    CHART_HEIGHT,
    ProtectionView,
    Views,
    chart_data,
    saving_verdict,
)
from optimizer.report.quoting import quote
from optimizer.results.settings import setting_columns

MAX_ROWS_AT_FIRST = 300
NOTICE = phrases(
    "These are planning settings, for a protection engineer to review before any is applied. "
    "They leave out inrush, cold load and the fault current of generators."
)
# Each is in the order in which its table lists them.
STATUS_WORDS = phrases(
    {
        "changed": "Must change",
        "new": "New",
        "unknown": "Not known today",
        "kept": "Kept",
    }
)
SAVING_WORDS = {
    "never_saved": sense("faults", "All"),
    "partly_saved": sense("faults", "Some"),
    "saved": sense("faults", "None"),
}
PICKUPS = phrases("Phase {phase_pickup_a:,.5g} A, ground {ground_pickup_a:,.5g} A")
# A line each.
SETTING_WORDS = phrases(
    {
        "fuse": ("{link} link",),
        "recloser": (PICKUPS, "{curve}, dial {time_dial:g}"),
        "sectionalizer": (PICKUPS, "Opens at count {counts}"),
    }
)


class Row(NamedTuple):
    """A table's row on the device of one `section`, whose label comes before the `cells`."""

    section: int
    cells: list[str]


def settings_section(views: Views, cost_sentence: str | None = None) -> Html | None:
    """The chosen layout's settings, beside the time-current chart.

    `cost_sentence` says what coordination costs. It stands below the notice.
    """
    if not views:
        return None
    plan = views["chosen"].plan
    by_name = setting_columns(plan)
    rows = setting_rows(plan, by_name)
    counts: Counter[str] = Counter(by_name["status"])
    summary = say(
        "Must change: {changed:,}. New: {new:,}. Not known today: {unknown:,}. Kept: {kept:,}.",
        **{status: counts[status] for status in STATUS_WORDS},
    )
    hint = tag(
        "span", say(" Click a row, or press Enter on it, for its chart."), class_="on-screen"
    )
    listed = join(
        tag("h3", say("Proposed settings")),
        note(summary, hint),
        _device_table(
            "settings",
            "chosen",
            plan,
            [say("Section"), say("Device"), say("Setting"), say("Status")],
            rows,
        ),
    )
    chart = join(
        tag("h3", say("Time-current chart")),
        note(id="time-current-note", aria_live="polite"),
        tag("div", id="time-current", class_="plot", style=f"height:{CHART_HEIGHT}px"),
    )
    elsewhere = say("Settings are listed for the chosen layout only, which is not the one on show.")
    return section(
        say("Protection settings"),
        tag("p", say(NOTICE), class_="alert caution"),
        tag("p", cost_sentence, class_="proof if-chosen") if cost_sentence else None,
        columns(
            tag("div", chart),
            tag(
                "div",
                tag("div", listed, class_="if-chosen"),
                tag("p", elsewhere, class_="if-elsewhere"),
            ),
        ),
        data_script("protection", chart_data(views)),
        id="protection",
        class_="long",
    )


def setting_rows(plan: ProtectionPlan, by_name: Columns) -> list[Row]:
    """A row for each device of the plan's `setting_columns`. Those that need work come first."""
    settings = [dict(zip(by_name, row, strict=True)) for row in zip(*by_name.values(), strict=True)]
    settings.sort(key=lambda setting: list(STATUS_WORDS).index(setting["status"]))
    return [_setting_row(plan, setting) for setting in settings]


def _setting_row(plan: ProtectionPlan, setting: dict[str, Any]) -> Row:
    feeder = plan.rules.feeder
    at, device = feeder.position[setting["section"]], setting["device"]
    if feeder.parent[at] < 0:
        device = device.replace("recloser", "breaker")
    kind = "fuse" if setting["link"] else "recloser" if setting["curve"] else "sectionalizer"
    status = say(STATUS_WORDS[setting["status"]])
    if setting["was"]:
        status += "\n" + say("Today: {setting}", setting=todays_setting(setting["was"]))
    lines = (say(line, **setting) for line in SETTING_WORDS[kind])
    return Row(at, [say(DEVICE_WORDS[device]), "\n".join(lines), status])


def todays_setting(was: str) -> str:
    """The cell `was` of `setting_columns`, for the reader."""
    return "; ".join(map(quote, was.split("; ")))


def coordination_sections(views: Views) -> Html | None:
    """What is not coordinated, as proposed and today; and how far fuse saving works."""
    if not views:
        return None
    chosen, today = views["chosen"], views["today"]
    unknown = phrases(
        "The feeder's table lacks a setting or a known link for some devices ({count:,}). They are "
        "taken to have the best for today's layout, so more may be wrong than is listed."
    )
    findings = section(
        say("What is not coordinated"),
        tag("h3", _title(views, "chosen")),
        _findings("chosen", chosen),
        tag("h3", _title(views, "today")),
        note(say(unknown, count=len(today.assumed))) if today.assumed else None,
        _findings("today", today),
        id="coordination",
        class_="long",
    )
    return join(findings, _saving_section(views))


def _title(views: Views, name: str) -> str:
    if name == "today":
        return say("In today's layout, as it is set")
    if views["chosen"].plan is views["today"].plan:
        return say("In today's layout, with the proposed settings")
    return say("In the chosen layout, with the proposed settings")


def _findings(name: str, view: ProtectionView) -> Html:
    if not view.findings:
        return tag("p", say("No rule of coordination is broken."))
    labels = view.plan.rules.feeder.sections

    def row(finding: Finding) -> Row:
        if finding.rule == "time":
            margin = number(finding.margin, ",.3f") + " s"
        else:
            margin = number(finding.margin, ",.1f") + " A"
        why = quote(finding.message)
        if finding.is_excused and not view.is_as_set:
            why += "\n" + say("It is no worse than today, and is tolerated.")
        cells = [
            labels[finding.other] if finding.other >= 0 else "",
            say(RULE_WORDS[finding.rule]),
            number(finding.current_a, ",.1f") + " A",
            margin.replace("-", "−"),
            why,
        ]
        return Row(finding.section, cells)

    headings = all_translated(("Device on", "Against", "Rule", "Current", "Margin", "Why"))
    rows = [row(finding) for finding in view.findings]
    return _device_table(f"findings-{name}", name, view.plan, headings, rows, (3, 4))


def _saving_section(views: Views) -> Html | None:
    shown = [name for name, view in views.items() if view.savings]
    if views["today"].savings == views["chosen"].savings:
        shown = shown[:1]
    if not shown:
        return None
    factor = views["chosen"].plan.rules.keys.fuse_saving_factor
    return section(
        say("Where fuse saving cannot work"),
        note(
            say(
                "A recloser saves a fuse only up to the current at which its fast curve, times "
                "{factor:g}, meets the link's melting curve. A stronger fault blows the fuse, even "
                "if it is temporary.",
                factor=factor,
            )
        ),
        (join(tag("h3", _title(views, name)), _savings(name, views[name])) for name in shown),
        id="fuse-saving",
        class_="long",
    )


def _savings(name: str, view: ProtectionView) -> Iterator[Html]:
    rules = view.plan.rules
    if short := sum(saving.falls_short for saving in view.savings):
        warning = say(
            "The indices count on a saving that cannot always be had, at {count:,} of {all:,} "
            "fuses. Expect more sustained interruptions than they show.",
            count=short,
            all=len(view.savings),
        )
        yield tag("p", warning, class_="alert caution")
    order = list(SAVING_WORDS)
    worst_first = sorted(
        view.savings, key=lambda s: (not s.falls_short, order.index(saving_verdict(s)))
    )
    rows = [
        Row(
            saving.fuse,
            [
                rules.catalog.links[view.settings.links[saving.fuse]].name,
                rules.feeder.sections[saving.saver],
                *(
                    number(a, ",.0f")
                    for a in (saving.up_to_a, saving.least_fault_a, saving.greatest_fault_a)
                ),
                say(SAVING_WORDS[saving_verdict(saving)]),
                say("Yes") if saving.is_counted_on else say("No"),
            ],
        )
        for saving in worst_first
    ]
    headings = all_translated(("Fuse on", "Link", "Recloser on", "Saved up to, A", "Least fault, A",
                               "Greatest fault, A", "Faults too strong",
                               "The indices count on it"))  # fmt: skip
    yield _device_table(f"savings-{name}", name, view.plan, headings, rows, range(3, 6))


def _device_table(
    name: str,
    view_name: str,
    plan: ProtectionPlan,
    headings: Sequence[str],
    rows: list[Row],
    numbers: Container[int] = (),
) -> Html:
    """A click on a row charts its device. Rows past the first wait as data, which is smaller."""

    def link(at: int) -> Html:
        label = plan.rules.feeder.sections[at]
        return tag("a", label, href="#time-current", data_section=at, data_layout=view_name)

    first, rest = rows[:MAX_ROWS_AT_FIRST], rows[MAX_ROWS_AT_FIRST:]
    cells = ([link(row.section), *row.cells] for row in first)
    listed = table(headings, cells, numbers, id=name, class_="devices")
    if not rest:
        return listed
    button = tag("button", say("Show them all"), data_rest_of=name, class_="on-screen")
    cut = say("These are the first {count:,} of {all:,}.", count=len(first), all=len(rows))
    return join(listed, note(cut, " ", button), data_script(name, rest))
