"""The figures on which a reader picks a layout: the front, and the benefit curve."""

from optimizer.report.alternatives import Plans
from optimizer.report.charts import benefit_chart, front_chart
from optimizer.report.claims import bound_sentence, front_sentence
from optimizer.report.language import say, sense
from optimizer.report.outcome import Outcome
from optimizer.report.page import Html, join, note, plot, section, sentence, table, tag
from optimizer.report.text import gap_text
from optimizer.report.theme import GREEN, Spec
from optimizer.report.units import index_heading, index_name
from optimizer.results.result import Result

_POINT_ON_SHOW = {
    "type": "scatter",
    "mode": "markers",
    "visible": False,
    "hoverinfo": "skip",
    "marker": {"symbol": "circle-open", "size": 18, "color": GREEN, "line": {"width": 3}},
}


def _invitation() -> Html:
    return tag("span", say(" Click one to see it."), class_="on-screen")


def _picker(name: str, chart: Spec) -> Html:
    """`review.js` takes the first trace for the layouts, and moves the last to the one on show."""
    on_show = _POINT_ON_SHOW | {"name": say("On show")}
    return plot(name, chart | {"data": [*chart["data"], on_show]})


def front_section(result: Result) -> Html:
    assert result.pareto is not None
    count, (first, second) = len(result.pareto.layouts), map(index_name, result.study.objectives)
    limits = {"min": 1, "max": count, "value": result.solution}
    number = tag("input", id="solution", type="number", autocomplete="off", **limits)
    stepper = tag(
        "span",
        tag("label", sentence("Solution {number} of {count:,}", number=number, count=count), " "),
        tag("button", "‹", id="previous", title=say("Previous solution")),
        tag("button", "›", id="next", title=say("Next solution")),
        class_="group",
    )
    return section(
        say("The trade-off"),
        note(
            say(
                "No layout found beats any of these in both {first} and {second}.",
                first=first,
                second=second,
            ),
            *([" ", proven] if (proven := front_sentence(result.pareto)) else []),
            _invitation(),
        ),
        _picker("front", front_chart(result)),
        tag("div", stepper, class_="controls", hidden=count == 1),
    )


def benefit_section(plans: Plans, outcome: Outcome) -> Html:
    name = outcome.study.objectives[0]
    headings = {
        "CHANGES": say("Changes"),
        name: index_heading(name, index_name(name)),
        f"{name}-change": say("Against today"),
        "ECOST": "ECOST",
        "investment": say("Investment"),
        "worth": say("Net present value"),
    }
    headings = {field: words for field, words in headings.items() if field in outcome.fields[0]}
    rows = [
        [
            tag("a", number, href="#benefit", data_row=row),
            *(outcome.cell(row, field) for field in headings),
            say(sense("proof", "none")) if gap is None else gap_text(gap),
        ]
        for row, (number, gap) in enumerate(zip(plans.numbers, plans.gaps, strict=True))
    ]
    titles = [say("Plan"), *headings.values(), say("Proof")]
    return section(
        say("What each further change buys"),
        note(
            say(
                "Plan k is the best found with at most k changes. It need not extend the one "
                "before."
            ),
            _invitation(),
        ),
        tag(
            "div",
            _picker("benefit", benefit_chart(plans, name)),
            table(titles, rows, range(len(titles)), id="plans"),
            class_="columns narrow-first",
        ),
    )


def layout_name(outcome: Outcome, number: str | None = None) -> Html:
    """Names the layout with this `number`, or else the one on show, whichever it is."""
    number = number or outcome.field("number")
    if isinstance(outcome.alternatives, Plans):
        return sentence("plan {number}", number=number)
    return sentence("solution {number}", number=number)


def proof_lines(outcome: Outcome) -> Html:
    def line(when: str, *words: object) -> Html:
        return tag("p", tag("b", say("Proof. ")), *words, class_=f"proof {when}")

    result = outcome.result
    proven = line("if-chosen", bound_sentence(result))
    if isinstance(outcome.alternatives, Plans):
        other = sentence("See the {table}.", table=tag("a", say("table of plans"), href="#plans"))
    elif "proof" in outcome.fields[0]:
        other = outcome.field("proof")
    elif result.solution:
        other = sentence(
            "None for this point. Only solution {number} was put to it.", number=result.solution
        )
    else:
        return proven
    return join(proven, line("if-elsewhere", other))


def viewing_bar(outcome: Outcome) -> Html:
    """Shows while the page is on any layout but the one that the run's files hold."""
    options, number = outcome.alternatives, outcome.field("number")
    if isinstance(options, Plans):
        advice = join(say("benefit_changes.csv lists its changes."))
    else:
        advice = join(say("To adopt it: "), tag("code", "feederopt choose DIR --solution ", number))
    return tag(
        "div",
        sentence(
            "This is {layout}, not the chosen one ({number}). ",
            layout=layout_name(outcome),
            number=options.numbers[options.chosen],
        ),
        tag(
            "span", advice, tag("button", say("Back to the chosen"), id="back"), class_="on-screen"
        ),
        class_="viewing if-elsewhere",
    )
