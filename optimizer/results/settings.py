"""A layout's protection settings, and what they leave uncoordinated, as tables."""

import math
from collections.abc import Iterator
from typing import Any

from evaluator.files.frames import Columns
from evaluator.model.devices import COUNTS_TRIPS, IS_FUSE, IS_RECLOSER, KINDS
from evaluator.protection.catalog import link_key
from evaluator.protection.plan import ProtectionPlan

RELAY_SETTINGS = ("phase_pickup_a", "ground_pickup_a", "curve", "time_dial")
SAVING_NAMES = ("saved_up_to_a", "zone_least_fault_a", "zone_greatest_fault_a")
SETTING_NAMES = (
    *("section", "device", "link", *RELAY_SETTINGS, "counts", "status", "was"),
    *SAVING_NAMES,
)
FINDING_NAMES = (
    *("rule", "section", "other_section", "current_a", "margin", "margin_unit"),
    *("mended_by_settings", "tolerated", "message"),
)


def setting_columns(plan: ProtectionPlan) -> Columns:
    """A row for each fuse, recloser and sectionalizer. A cell that does not apply is None.

    `status` is `new` for a device that is not there today, `kept`, `changed`, or `unknown` where
    the feeder's table lacks some of its settings. `was` gives what must change.
    """
    rows = list(setting_rows(plan))
    return {name: [row.get(name) for row in rows] for name in SETTING_NAMES}


def setting_rows(plan: ProtectionPlan) -> Iterator[dict[str, Any]]:
    """As `setting_columns`, with only the cells that apply."""
    settings, feeder = plan.settings, plan.rules.feeder
    savings = {saving.fuse: saving for saving in plan.savings}
    for at in sorted({*settings.links, *settings.relays, *settings.counters}):
        own, today = _own_and_todays(plan, at)
        row = {"section": feeder.sections[at], "device": KINDS[plan.genes[at]].name, **own}
        if today is None:
            row["status"] = "new"
        elif was := {name: value for name, value in today.items() if value != own[name]}:
            row |= {"status": "changed", "was": settings_text(was)}
        else:
            # A setting that was chosen here may differ from the device's, so must not pass as kept.
            is_all_given = own.keys() & {"link", *RELAY_SETTINGS} <= today.keys()
            row["status"] = "kept" if is_all_given else "unknown"
        if saving := savings.get(at):
            faults_a = round(saving.least_fault_a), round(saving.greatest_fault_a)
            row |= dict(zip(SAVING_NAMES, (math.floor(saving.up_to_a), *faults_a), strict=True))
        yield row


def settings_text(values: dict[str, Any]) -> str:
    """As in "curve iec_very; time_dial 0.1"."""
    return "; ".join(
        f"{name} {value}" if isinstance(value, str) else f"{name} {value:.12g}"
        for name, value in values.items()
    )


def _own_and_todays(plan: ProtectionPlan, at: int) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """A device's settings, and those that the table gives. None if no such device is there."""
    rules, settings = plan.rules, plan.settings
    today: dict[str, Any] = {}
    if at in settings.links:
        own: dict[str, Any] = {"link": rules.catalog.links[settings.links[at]].name}
        if name := rules.today.link[at]:
            today["link"] = own["link"] if link_key(name) == link_key(own["link"]) else name
        return own, today if IS_FUSE[rules.feeder.devices[at]] else None
    if at in settings.relays:
        relay, family = settings.relays[at], IS_RECLOSER
        own = vars(relay) | {"curve": relay.curve.name}
    else:
        own, family = vars(settings.counters[at]), COUNTS_TRIPS
    for name in (name for name in RELAY_SETTINGS if name in own):
        if name == "curve" and at in rules.todays_curves:
            today[name] = rules.todays_curves[at].name
        elif name != "curve" and (value := getattr(rules.today, name)[at]) > 0:
            today[name] = float(value)
    return own, today if family[rules.feeder.devices[at]] else None


def finding_columns(plan: ProtectionPlan) -> Columns:
    """A row for each rule that a device breaks: first those that no setting mends."""
    labels = plan.rules.feeder.sections
    rows = [
        (
            each.rule,
            labels[each.section],
            labels[each.other] if each.other >= 0 else None,
            each.current_a,
            each.margin,
            "s" if each.rule == "time" else "A",
            is_mended,
            each.is_excused and not is_mended,
            each.message,
        )
        for is_mended, findings in ((False, plan.unmendable), (True, plan.mendable))
        for each in findings
    ]
    return {name: [row[place] for row in rows] for place, name in enumerate(FINDING_NAMES)}
