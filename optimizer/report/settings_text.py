"""A layout's protection settings, and what is uncoordinated, in plain text."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from evaluator.errors import counted
from evaluator.protection.audit import Finding
from evaluator.protection.counters import counting_alike
from evaluator.protection.plan import ProtectionPlan
from evaluator.protection.saving import Saving
from optimizer.report.text import listed
from optimizer.results.assessment import Assessment
from optimizer.results.settings import RELAY_SETTINGS, setting_rows, settings_text
from optimizer.study.coordination import has_currents

NOT_CHECKED = "Coordination was not checked. To check it, set protection.coordinate = true."
SLOW_CLEARING_S = 2.0  # for the greatest fault. No rule caps it, so it is pointed out
_STATUS_WORDS = {
    "new": "new",
    "changed": "to change",
    "kept": "kept",
    "unknown": "whose settings today are not all given",
}


def coordination_paragraphs(layout: Assessment) -> list[list[str]]:
    """For `evaluate` and `diagnose`: what is uncoordinated and why, and then the settings."""
    if (plan := layout.protection) is None:
        return [[NOT_CHECKED]] if has_currents(layout.study.feeder) else []
    lasting = "Uncoordinated, and no link or setting mends it without breaking another rule"
    groups = {
        f"{lasting}:": [each for each in plan.unmendable if not each.is_excused],
        f"{lasting} (left to stand):": [each for each in plan.unmendable if each.is_excused],
        "Uncoordinated as set today, and mended by the new settings:": plan.mendable,
    }
    found = [_findings(heading, findings) for heading, findings in groups.items() if findings]
    if not found:
        statuses = {row["status"] for row in setting_rows(plan)}
        how = "as set today" if statuses == {"kept"} else "with the settings chosen for them"
        found = [[f"The devices coordinate, {how}."]]
    return [*found, *settings_paragraphs(plan, "--json")]


def _findings(heading: str, findings: Sequence[Finding]) -> list[str]:
    def margin(finding: Finding) -> str:
        short = -finding.margin
        return f"{short:.2g} s" if finding.rule == "time" else f"{short:,.1f} A"

    lines = [f"{each.message} Short by {margin(each)}." for each in findings]
    return listed(heading, lines, "--json has them all")


def settings_paragraphs(plan: ProtectionPlan, source: str) -> list[list[str]]:
    """How many settings there are, which must change, and what to beware of. `source` has all."""
    rows, rest = list(setting_rows(plan)), f"{source} has them all"
    counts = Counter(row["status"] for row in rows)
    parts = ", ".join(f"{counts[key]:,} {w}" for key, w in _STATUS_WORDS.items() if counts[key])
    changes = [
        f"Section {row['section']}: from {row['was']} to "
        + settings_text({n: row[n] for n in ("link", *RELAY_SETTINGS) if n in row})
        for row in rows
        if row["status"] == "changed"
    ]
    heading = f"Settings for {counted(len(rows), 'device')}, in {source}: {parts}."
    paragraphs = [listed(heading, changes, rest)]
    if short := [saving for saving in plan.savings if saving.falls_short]:
        heading = (
            f"The indices count on saving {counted(len(short), 'fuse')} that cannot always be "
            "saved, so they are too hopeful:"
        )
        paragraphs.append(listed(heading, [_shortfall(plan, each) for each in short], rest))
    if doubts := list(_doubts(plan)):
        paragraphs.append(listed("Settings to look at twice:", doubts, rest))
    return paragraphs


def _shortfall(plan: ProtectionPlan, saving: Saving) -> str:
    labels = plan.rules.feeder.sections
    fuse, saver = f"The fuse on section {labels[saving.fuse]}", labels[saving.saver]
    faults = f"{saving.least_fault_a:,.0f} to {saving.greatest_fault_a:,.0f} A"
    if not saving.is_seen:
        return f"{fuse} has faults of {faults}, and the recloser on {saver} does not see them all."
    if saving.up_to_a < saving.least_fault_a:
        return f"{fuse} is never saved: its faults draw {faults}, above {int(saving.up_to_a):,} A."
    return f"{fuse} is saved up to {int(saving.up_to_a):,} A, and its faults draw {faults}."


def _doubts(plan: ProtectionPlan) -> Iterator[str]:
    rules, labels = plan.rules, plan.rules.feeder.sections
    for at, relay in plan.settings.relays.items():
        most = relay.curve.usual_most_dial
        if relay.time_dial > most:
            yield (
                f"Section {labels[at]} has a dial of {relay.time_dial:g}, above the {most:g} at "
                f"which {relay.curve.name} usually ends."
            )
        fault_a = rules.feeder.max_fault_current_a[at]
        if SLOW_CLEARING_S < (clearing_s := relay.seconds([fault_a]).max()) < math.inf:
            yield (
                f"Section {labels[at]} takes {clearing_s:,.1f} s to clear {fault_a:,.0f} A between "
                "phases. Check that the line withstands that."
            )
    for at in counting_alike(rules, plan.chains, plan.settings.counters):
        yield (
            f"The sectionalizer on section {labels[at]} opens together with the one above it: "
            f"protection.shots = {rules.keys.shots} is too few for both."
        )
