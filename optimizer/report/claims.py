"""What a run proved, and what coordination cost it: sentences for the summary and the page."""

from decimal import ROUND_FLOOR, Context

from optimizer.report.language import number, phrases, say
from optimizer.report.quoting import quote
from optimizer.report.text import figure, gap_text
from optimizer.report.units import index_amount, index_name, index_unit, index_value
from optimizer.results.front import Front
from optimizer.results.result import OPTIMAL_GAP, CoordinationCost, Result

RULE_WORDS = phrases(
    {"load": "Load", "reach": "Reach", "selectivity": "Selectivity", "time": "Time"}
)


def bound_sentence(result: Result) -> str:
    """What is proven of the chosen layout."""
    why = quote(result.bound_note)
    if result.bound is None:
        return say("Not bounded: {why}.", why=why or say("no proof was made"))
    first, *others = result.study.objectives
    leaves_some_out = result.study.settings.search.least_gain > 0 and not others
    parts = {"index": index_name(first), "among": "", "note": f" ({why})" if why else ""}
    if others:
        parts["among"] = say(" among layouts with no higher {index}", index=index_name(others[0]))
    elif leaves_some_out:
        parts["among"] = say(" among layouts with no more changes")
    if result.bound.gap <= OPTIMAL_GAP:
        parts["note"] = parts["note"] if leaves_some_out else ""
        return say("{index} is optimal{among}{note}.", **parts)
    # Rounded down in the unit on show, so that it stays true.
    floor = Context(prec=5, rounding=ROUND_FLOOR)
    lower = float(floor.create_decimal(index_value(first, result.bound.lower)))
    return say(
        "{index} is {within} of optimal{among}: none can be below {lower}{note}.",
        within=gap_text(result.bound.gap),
        lower=f"{figure(lower)} {index_unit(first)}",
        **parts,
    )


def point_sentence(front: Front, row: int) -> str:
    """What is proven of any point of a front."""
    if (gap := front.gaps[row]) is None:
        return say("Not bounded: {why}.", why=say("no proof was made"))
    first, second = map(index_name, front.study.objectives)
    among = say(" among layouts with no higher {index}", index=second)
    if gap <= OPTIMAL_GAP:
        return say("{index} is optimal{among}{note}.", index=first, among=among, note="")
    return say(
        "{index} is {within} of optimal{among}.", index=first, within=gap_text(gap), among=among
    )


def front_sentence(front: Front) -> str:
    """What is proven of every point. Empty unless each has a bound."""
    gaps = [gap for gap in front.gaps if gap is not None]
    if len(gaps) < len(front.gaps):
        return ""
    if max(gaps) <= OPTIMAL_GAP:
        return say("Every point is optimal.")
    return say("Every point is {within} of optimal.", within=gap_text(max(gaps)))


def coordination_cost_sentence(result: Result) -> str:
    """What coordination costs, and which rules bind. Empty where the run did not work it out."""
    if (cost := result.coordination_cost) is None:
        return ""
    first = result.study.objectives[0]
    value, parts = result.metrics[first], {"index": index_name(first), "without": _without(result)}
    if not cost.binding and not result.violations and cost.without >= value * (1 - 1e-9):
        if cost.is_proven:
            return say("Coordination costs nothing: {index} is also {without}.", **parts)
        return say("No cost of coordination was found: {index} is also {without}.", **parts)
    if not cost.binding:
        return say(
            "The cost of coordination is not known: {index} is {without}, but that layout "
            "coordinates too, so a longer search may better this one.",
            **parts,
        )
    parts["binding"] = _binding(cost)
    if result.violations:
        return say(
            "Coordination keeps this study from its limits: {index} is {without}, and {binding}",
            **parts,
        )
    rise = ""
    if cost.without and cost.is_proven and result.bound and result.bound.gap <= OPTIMAL_GAP:
        rise = say(" by {share:.2%}", share=value / cost.without - 1)
    elif cost.without:
        rise = say(" by about {share:.2%}", share=value / cost.without - 1)
    return say(
        "Coordination raises {index}{rise}: it is {value} with it and {without}, and {binding}",
        rise=rise,
        value=index_amount(first, value),
        **parts,
    )


def _without(result: Result) -> str:
    cost, (first, *others) = result.coordination_cost, result.study.objectives
    assert cost is not None
    proof = say("optimal") if cost.is_proven else say("the best found, not proven")
    if cost.is_proven and result.study.settings.search.least_gain:
        proof = say("optimal for its number of changes")
    return say(
        "{value} without it{at} ({proof})",
        value=f"{figure(index_value(first, cost.without))} {index_unit(first)}",
        at=say(" at no higher {index}", index=index_name(others[0])) if others else "",
        proof=proof,
    )


def _binding(cost: CoordinationCost) -> str:
    rules = ", ".join(
        f"{say(RULE_WORDS[rule]).lower() if rule in RULE_WORDS else rule} ({number(count)})"
        for rule, count in cost.binding.items()
    )
    example = quote(cost.example)
    parts = {"rules": rules, "example": example[:1].lower() + example[1:]}
    if len(cost.binding) == 1:
        return say("the rule that binds is {rules}; for example, {example}", **parts)
    return say("the rules that bind are {rules}; for example, {example}", **parts)
