"""What a result rests on: the study's warnings and assumptions, and the rules left broken."""

from collections.abc import Iterator, Sequence

from evaluator.formats.table.assumptions import Rates
from evaluator.model.feeder import Feeder, Floats, TieState
from evaluator.model.outage_cost import COST_PARTS, OutageCost
from optimizer.report import units
from optimizer.report.diagram import is_local
from optimizer.report.language import number, phrases, say, sense
from optimizer.report.page import Html, alert, bullets, join, note, section, table, tag
from optimizer.report.quoting import quote
from optimizer.results.assessment import Assessment
from optimizer.results.result import Result
from optimizer.study.study import Study

MAX_ITEMS_LISTED = 20
LIST_SEPARATOR = sense("between numbers", ", ")
SCHEME_WORDS = phrases(
    {
        "fuse_blowing": "Reclosers and breakers let fuses blow",
        "fuse_saving": "Reclosers and breakers save fuses",
        "optimize": "Chosen by the search, for each recloser and breaker",
        "keep": "As today; new reclosers let fuses blow",
    }
)
CLASS_WORDS = phrases(
    {"residential": "Residential", "commercial": "Commercial", "industrial": "Industrial"}
)
UNIT_WORDS = phrases({"per_customer": "per customer", "per_kw": "per kW"})
RATE_WORDS = phrases(
    {
        "permanent_rate": "permanent rate {rate:g}",
        "temporary_rate": "temporary rate {rate:g}",
        "total_rate": "total rate {rate:g}",
        "permanent_share": "permanent share {rate:g}",
    }
)


def size_sentence(feeder: Feeder) -> str:
    count = len(feeder.roots)
    return say(
        "{feeders}, {sections:,} sections, {length:,.1f} {unit}, {customers:,.0f} customers, "
        "{kva:,.0f} kVA.",
        feeders=say("1 feeder") if count == 1 else say("{count:,} feeders", count=count),
        sections=len(feeder),
        length=units.length(feeder.length_km.sum()),
        unit=units.length_unit(),
        customers=feeder.customers.sum(),
        kva=feeder.load_kva.sum(),
    )


def _listed(items: Sequence[object]) -> Html:
    left_out = len(items) - MAX_ITEMS_LISTED
    more = [say("and {count:,} more.", count=left_out)] if left_out > 0 else []
    return bullets([*map(quote, items[:MAX_ITEMS_LISTED]), *more])


def _caution(title: str, items: Sequence[object]) -> Html | None:
    if not items:
        return None
    return tag("div", tag("strong", title), _listed(items), class_="alert caution")


def warnings_alert(study: Study) -> Html | None:
    return _caution(say("Warnings about the study"), study.warnings)


def tolerated_alert(result: Assessment) -> Html | None:
    return _caution(say("Rules that are broken today, and left to stand"), result.tolerated)


def status_alerts(result: Result) -> Iterator[Html]:
    if result.status == "interrupted":
        found = tag(
            "p", say("This is the best that it had found by then. A full run may do better.")
        )
        yield alert(say("The search was interrupted"), found)
    if result.violations:
        nearest = tag("p", say("No layout was found within its limits. This one is the nearest."))
        yield alert(
            say("The chosen layout does not meet the study"), nearest, _listed(result.violations)
        )
    if result.passed_choice_limits:
        wanted = say(" and ").join(map(quote, result.passed_choice_limits))
        nearest = tag(
            "p", say("The study asks for {limits}. The chosen point is the nearest.", limits=wanted)
        )
        yield alert(say("No point of the front is within the limits of the choice"), nearest)


def basis_section(study: Study, searched: bool) -> Html:
    rows = [*_model_facts(study), *(_search_facts(study) if searched else ())]
    prices = study.feeder.outage_cost
    return section(
        say("Main assumptions"),
        table(["", ""], rows, class_="facts"),
        _damage_functions(prices) if prices else None,
        id="assumptions",
    )


def _damage_functions(prices: OutageCost) -> Html:
    """A row for each length, since a study may give many."""
    given = [part for part, curve in enumerate(prices.curves) if curve.any()]
    parts = (COST_PARTS[part] for part in given)
    headings = [
        join(say(CLASS_WORDS[name]), tag("small", say(UNIT_WORDS[unit]))) for name, unit in parts
    ]
    rows = [
        [_duration(length_h), *(number(cost, ",.2f" if cost >= 1 else ",.4f") for cost in costs)]
        for length_h, costs in zip(prices.hours, prices.curves[given].T, strict=True)
    ]
    return join(
        tag("h3", say("What one interruption costs")),
        table([say("Length"), *headings], rows, range(1, len(given) + 1), id="damage"),
        note(
            say(
                "In the study's currency. The cost is linear between these lengths, flat before "
                "the first, and keeps its last slope. A momentary event has the length 0. ECOST is "
                "the sum over a year."
            )
        ),
    )


def _duration(hours: float) -> str:
    return number(hours * 60, ".3g") + " min" if 0 < hours < 1 else number(hours, ".4g") + " h"


def _remote_stage(feeder: Feeder) -> str:
    if feeder.remote is None:
        return say("None: a crew does all the switching")
    time = _duration(feeder.remote.restored_h)
    if feeder.remote.is_momentary:
        return say(
            "Customers whom it reaches are back after {time}, which counts as a momentary event",
            time=time,
        )
    return say(
        "Customers whom it reaches are back after {time}, which counts as an interruption",
        time=time,
    )


def _ties(feeder: Feeder) -> str:
    if not feeder.all_ties:
        return say("None: no load is transferred")
    states = [tie.state for tie in feeder.all_ties]
    unbuilt, manual, remote = map(states.count, TieState)
    if not unbuilt and not remote:
        return number(manual)
    return say(
        "Today {manual:,} manual and {remote:,} remote; {unbuilt:,} more could be built",
        manual=manual,
        remote=remote,
        unbuilt=unbuilt,
    )


def _hours(values: Floats) -> str:
    least, most = number(values.min(), ".3g"), number(values.max(), ".3g")
    return f"{least} h" if least == most else say("{least} to {most} h", least=least, most=most)


def _default_rates(rates: dict[str, float]) -> str:
    given = say(LIST_SEPARATOR).join(
        say(RATE_WORDS[name], rate=rate if name == "permanent_share" else units.per_length(rate))
        for name, rate in rates.items()
    )
    if units.is_us():
        return say("Per mile-year, where the feeder gives none: {rates}", rates=given)
    return say("Per km-year, where the feeder gives none: {rates}", rates=given)


def _model_facts(study: Study) -> Iterator[tuple[str, str]]:
    feeder, defaults = study.feeder, study.settings.defaults
    permanent, temporary = feeder.permanent_faults.sum(), feeder.temporary_faults.sum()
    yield (
        say("Faults a year"),
        say(
            "{permanent:,.2f} permanent and {temporary:,.2f} temporary",
            permanent=permanent,
            temporary=temporary,
        ),
    )
    rates = defaults.model_dump(include=set(Rates.model_fields), exclude_none=True)
    if rates:
        yield say("Default fault rates"), _default_rates(rates)
    times = {"switching": _hours(feeder.switching_h), "repair": _hours(feeder.repair_h)}
    if feeder.staged:
        stages = phrases("In stages: {locate} to locate, {switching} to switch, {repair} to repair")
        yield say("Restoration"), say(stages, locate=_hours(feeder.locate_h), **times)
    else:
        yield say("Restoration"), say("{switching} by switching, {repair} by repair", **times)
    yield say("Remote control"), _remote_stage(feeder)
    if feeder.remote and (count := int(is_local(feeder, feeder.devices).sum())):
        yield (
            say("Not remote-controlled"),
            say("{count:,} of today's breakers, reclosers and sectionalizers", count=count),
        )
    yield say("Open ties"), _ties(feeder)
    if feeder.network and (keys := study.settings.electrical):
        peak = say(
            "At {factor:g} times the table's load. The least fault is through {ohm:g} ohm",
            factor=keys.peak_factor,
            ohm=keys.fault_ohm,
        )
        yield say("Power flow"), peak
    elif feeder.all_ties:
        yield say("Power flow"), say("None: the ties' capacities are taken as given")
    if study.settings.supply:
        yield (
            say("Upstream supply"),
            say("Left out of the indices. `feederopt validate` gives its part"),
        )
    tariffs = study.settings.tariff.model_dump(exclude_none=True)
    priced = say(LIST_SEPARATOR).join(
        f"{say(CLASS_WORDS[name]).lower()} {number(price, 'g')}" for name, price in tariffs.items()
    )
    yield say("Tariff per kVAh"), priced or say("None, so CENF is left out")


def _limit(name: str, most: float) -> str:
    shown = units.with_minutes(name, number(units.index_value(name, most), ",.10g"))
    return say("{index} at most {limit}", index=units.index_name(name), limit=shown)


def _search_facts(study: Study) -> Iterator[tuple[str, str]]:
    settings, rules = study.settings, study.settings.constraints
    yield say("Fuse saving"), say(SCHEME_WORDS[settings.scheme])
    yield (
        say("In series, at most"),
        say(
            "{automatic} reclosers and sectionalizers, with the breaker; {fuses} fuses",
            automatic=rules.max_reclosers_in_series,
            fuses=rules.max_fuses_in_series,
        ),
    )
    most = {"INVESTMENT": rules.budget, "CHANGES": rules.max_changes, **rules.targets}
    for label, limits in (
        (say("Limits"), most),
        (say("Limits on the choice"), settings.choice.limits),
    ):
        given = [_limit(name, n) for name, n in limits.items() if n is not None]
        if given:
            yield label, "; ".join(given)
    least_gain = settings.search.least_gain
    gains = say("a change gains at least {percent:.2g}% of the objective", percent=least_gain * 100)
    protects = say(
        "a fuse protects at least {length:g} {unit}",
        length=units.length(rules.min_fused_length_km),
        unit=units.length_unit(),
    )
    others = {
        gains: least_gain,
        say("settings must exist that coordinate"): study.rules.coordination,
        say("today's devices stay"): rules.fix_existing,
        say("some devices are fixed"): rules.fixed,
        say("some places are forbidden"): rules.forbid,
        say("some pairs cannot be coordinated"): rules.uncoordinated,
        say("current ratings apply"): rules.max_load_current_a or rules.max_fault_current_a,
        protects: rules.min_fused_length_km,
    }
    if any(others.values()):
        yield (
            say("Other rules"),
            "; ".join(words for words, on in others.items() if on).capitalize(),
        )
