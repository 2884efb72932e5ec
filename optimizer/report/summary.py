"""Results in plain text."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from evaluator.errors import counted
from evaluator.model.indices import INDEX_NAMES
from optimizer.report import grounds, text
from optimizer.report.claims import bound_sentence, coordination_cost_sentence, front_sentence
from optimizer.report.settings_text import coordination_paragraphs, settings_paragraphs
from optimizer.results.assessment import Assessment
from optimizer.results.result import Result
from optimizer.study.changes import Change, list_changes
from optimizer.study.coordination import COORDINATION
from optimizer.study.metrics import METRICS
from optimizer.study.violations import Violation

STOP_WORDS = {
    "time_limit": "at the time limit",
    "generations": "at the last generation",
    "stagnation": "when it no longer improved",
    "proof": "when the proof closed the gap",
    "interrupt": "on an interrupt",
}


def assessment_text(layout: Assessment) -> str:
    parts = [[repr(layout.study)], _index_lines(layout, None if layout.is_today else "Placement")]
    if not layout.is_today:
        parts += [_money_lines(layout), _change_lines(layout)]
    rules = _rule_lines(*map(_with_coordination_counted, (layout.violations, layout.tolerated)))
    return text.paragraphs(*parts, *rules, *coordination_paragraphs(layout))


def _with_coordination_counted(violations: Sequence[Violation]) -> list[object]:
    """It has paragraphs of its own."""
    others: list[object] = [each for each in violations if each.rule != COORDINATION]
    if count := len(violations) - len(others):
        others.insert(0, f"Coordination, in {counted(count, 'place')}: see below.")
    return others


def result_text(result: Result) -> str:
    search = result.search
    closing = [
        f"Stopped {STOP_WORDS[search.stopped_by]}: {counted(search.generations, 'generation')}, "
        f"{search.evaluations:,} evaluations, {search.elapsed_s:.1f} s, seed {search.seed}."
    ]
    if result.folder:
        closing.append(f"Saved in {result.folder}")
    return text.paragraphs(
        [repr(result.study), *_aim_lines(result)],
        _titled("Beware:", grounds.cautions(result)),
        _titled("What this rests on:", grounds.grounds(result)),
        _index_lines(result, "After"),
        [*filter(None, (bound_sentence(result), coordination_cost_sentence(result)))],
        _money_lines(result),
        *_explained_lines(result),
        *(settings_paragraphs(result.protection, "settings.csv") if result.protection else []),
        *_rule_lines(result.violations, result.tolerated),
        list(_caveats(result)),
        closing,
    )


def _with_unit(name: str, value: float) -> str:
    return f"{text.figure(value)} {METRICS[name].unit}"


def _aim_lines(result: Result) -> Iterator[str]:
    objectives = result.study.objectives
    yield f"Minimized {' and '.join(objectives)}."
    if result.pareto:
        points = result.pareto.points
        first, last = (
            " with ".join(f"{name} {_with_unit(name, point[name])}" for name in objectives)
            for point in (points[0], points[-1])
        )
        if len(points) == 1:
            yield "One layout is best in both."
        else:
            yield f"The front has {len(points)} points, from {first} to {last}."
            yield from filter(None, [front_sentence(result.pareto)])
            yield f"Solution {result.solution} is chosen; `feederopt choose` picks another."


def _index_lines(layout: Assessment, heading: str | None) -> list[str]:
    study = layout.study
    before = study.metrics(study.feeder.devices)
    rows = [["Index", "Today", *([heading, "Change"] if heading else []), "Unit"]]
    for name in (*INDEX_NAMES, *(name for name in ("ECOST", "TOTAL_COST") if name in before)):
        values = [text.figure(before[name])]
        if heading:
            after = layout.metrics[name]
            values += [text.figure(after), text.relative_change(before[name], after)]
        unit = METRICS[name].unit
        if name == "CENF" and not study.feeder.tariff_per_kvah.any():
            values, unit = ["-"] * len(values), "the study has no [tariff]"
        rows.append([name, *values, unit])
    return text.aligned(rows, range(1, len(rows[0]) - 1))


def _money_lines(layout: Assessment) -> list[str]:
    money, costs = layout.money, layout.study.settings.costs
    if money is None or costs is None:
        return []
    rows = [["Investment", f"{money.investment:,.0f}", "money"]]
    study = layout.study
    if study.feeder.outage_cost or study.feeder.tariff_per_kvah.any():
        saving = f"money/year: less {study.outage_metric}, less added upkeep"
        terms = f"money, over {costs.lifetime_years:g} years at {costs.discount_rate * 100:g}%"
        rows += [
            ["Saving", f"{money.saving_per_year:,.0f}", saving],
            ["Net present value", f"{money.net_present_value:,.0f}", terms],
        ]
        for name, years in (
            ("Payback", money.payback_years),
            ("Discounted payback", money.discounted_payback_years),
        ):
            rows.append([name, "never", ""] if years is None else [name, f"{years:.1f}", "years"])
    return text.aligned(rows, range(1, 2))


def _change_lines(layout: Assessment) -> list[str]:
    changes = list_changes(layout.study.feeder, layout.layout)
    return text.listed(_change_heading(changes), changes, "changes.csv has them all")


def _change_heading(changes: Sequence[Change]) -> str:
    counts = Counter(change.action.replace("set_scheme", "reset") for change in changes)
    return "Changes: " + ", ".join(f"{action} {count}" for action, count in sorted(counts.items()))


def _titled(title: str, sentences: Iterable[str]) -> list[str]:
    lines = [f"  {sentence}" for sentence in sentences]
    return [title, *lines] if lines else []


def _explained_lines(result: Result) -> Iterator[list[str]]:
    """The changes in their build order, how sure their gain is, and who loses."""
    study, reasons = result.study, result.explanation.reasons
    if not reasons:
        yield ["No change to today's layout."]
        return
    priced = ["Cost"] if study.settings.costs else []
    rows = [["Step", "Worth", "Running total", *priced, "Change"]]
    for reason in reasons[: text.MAX_LINES_LISTED + 1]:
        gains = map(text.figure, (reason.worth, reason.running_gain))
        costs = (f"{study.prices.of(reason.change):,.0f}" for _ in priced)
        rows.append([str(reason.step), *gains, *costs, str(reason.change)])
    header, *lines = text.aligned(rows, range(len(rows[0]) - 1))
    lines += [""] * (len(reasons) - len(lines))
    yield [
        f"{_change_heading([reason.change for reason in reasons])}, in the order in which to build",
        f"  {header}",
        *text.first_lines(lines, text.MAX_LINES_LISTED, "changes.csv has them all", "  "),
        grounds.order_note(result),
        *grounds.few_changes(result),
    ]
    yield _titled("How sure:", grounds.how_sure(result))
    table = text.aligned([["", "Today", "After"], *grounds.worst_served(result)], ())
    yield _titled("Who loses:", (*grounds.who_loses(result), *table))


def _rule_lines(broken: Sequence[object], tolerated: Sequence[object]) -> list[list[str]]:
    return [
        text.listed(heading, violations, "--json has them all")
        for heading, violations in (
            ("Constraints NOT met:", broken),
            ("Broken today, and left to stand:", tolerated),
        )
        if violations
    ]


def _caveats(result: Result) -> Iterator[str]:
    if result.violations:
        yield "No layout was found within the study's limits. This one is the nearest."
    if result.passed_choice_limits:
        wanted = " and ".join(result.passed_choice_limits)
        yield f"No point of the front meets choice.limits ({wanted}). This one is the nearest."
    first, *others = result.study.objectives
    today = result.study.metrics(result.study.feeder.devices)
    if not others and result.metrics[first] > today[first] * (1 + 1e-9) > 0:
        yield (
            f"{first} is higher than today: today's layout does not meet this study. "
            "`feederopt evaluate` lists why. [devices] counts installed devices too."
        )
