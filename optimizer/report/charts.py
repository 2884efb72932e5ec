"""The front, the search's progress and the benefit curve."""

from collections.abc import Mapping, Sequence

from optimizer.report.alternatives import Plans
from optimizer.report.language import say
from optimizer.report.theme import BLUE, INK, MUTED, ORANGE, Spec, axis, layout, metric_axis
from optimizer.report.units import index_amount, index_name, index_value
from optimizer.results.front import FrontBound
from optimizer.results.result import Result

MAX_GENERATIONS_DRAWN = 2_000


def front_chart(result: Result) -> Spec:
    """The first trace has the front's points, in the order of their solution numbers."""
    assert result.pareto is not None
    study = result.study
    first, second = study.objectives

    def hover(title: str, point: Mapping[str, float]) -> str:
        lines = (f"{index_name(n)} {index_amount(n, point[n])}" for n in study.objectives)
        return "<br>".join([f"<b>{title}</b>", *lines])

    def trace(name: str, points: Mapping[str, Mapping[str, float]], **marker: object) -> Spec:
        return {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": [index_value(second, point[second]) for point in points.values()],
            "y": [index_value(first, point[first]) for point in points.values()],
            "hovertext": [hover(title, point) for title, point in points.items()],
            "hoverinfo": "text",
            "marker": marker,
        }

    numbered = {
        say("Solution {number}", number=n): point for n, point in enumerate(result.pareto.points, 1)
    }
    today = {say("Today"): study.metrics(study.feeder.devices)}
    chosen = {say("Chosen: solution {number}", number=result.solution): result.metrics}
    edge = {"color": "white", "width": 1}
    return {
        "data": [
            trace(say("Best trade-offs"), numbered, color=BLUE, size=7, opacity=0.75),
            trace(say("Today"), today, color=INK, size=12, symbol="diamond", line=edge)
            | {"meta": "today"},
            trace(say("Chosen"), chosen, color=ORANGE, size=19, symbol="star", line=edge)
            | {"meta": "chosen"},
            *([_front_bound(bound, first, second)] if (bound := result.pareto.bound) else []),
        ],
        "layout": layout(xaxis=metric_axis(second), yaxis=metric_axis(first)),
    }


def _front_bound(bound: FrontBound, first: str, second: str) -> Spec:
    """As steps, since what is proven at one level holds only for those before it."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": say("Proven lower bound"),
        "x": [index_value(second, level) for level in bound.levels],
        "y": [index_value(first, lower) if lower > 0 else None for lower in bound.lowers],
        "line": {"color": MUTED, "width": 1.5, "shape": "vh"},
        "hoverinfo": "skip",
    }


def convergence_chart(result: Result) -> Spec:
    """By generation: a front's hypervolume, or else the best value and any proven bound."""
    rows = result.history_rows
    rows = rows[: -1 : len(rows) // MAX_GENERATIONS_DRAWN + 1] + rows[-1:]
    generations = [row["generation"] for row in rows]
    first = result.study.objectives[0]
    key = "hypervolume" if result.pareto else "best"
    name = say("Hypervolume") if result.pareto else say("Best {index}", index=index_name(first))
    data = [
        _line(
            name,
            generations,
            [row.get(key) for row in rows],
            None if result.pareto else first,
            color=BLUE,
        )
    ]
    ends = [generations[0], generations[-1]]
    if not result.pareto:
        today = result.study.metrics(result.study.feeder.devices)[first]
        data.append(_line(say("Today"), ends, [today] * 2, first, color=INK, dash="dot"))
    if result.bound and not result.pareto:
        lower = [result.bound.lower] * 2
        data.append(_line(say("Proven lower bound"), ends, lower, first, color=MUTED, dash="dash"))
    y_axis = axis(say("Hypervolume (more is better)")) if result.pareto else metric_axis(first)
    x_axis = _count_axis(say("Generation"), generations[-1])
    return {"data": data, "layout": layout(300, xaxis=x_axis, yaxis=y_axis)}


def benefit_chart(plans: Plans, objective: str) -> Spec:
    """The first trace has the plans."""
    values = [point[objective] for point in plans.points]
    data = [_line(say("Best found"), plans.numbers, values, objective, color=BLUE)]
    data[0] |= {"mode": "lines+markers", "marker": {"size": 9}}
    if any(lower is not None for lower in plans.lower):
        data.append(
            _line(
                say("Proven lower bound"),
                plans.numbers,
                plans.lower,
                objective,
                color=MUTED,
                dash="dash",
            )
        )
        data[-1] |= {"marker": {"symbol": "line-ew-open", "size": 14}, "hoverinfo": "skip"}
        del data[-1]["hovertemplate"]  # it would take the clicks meant for the plans
    x_axis = _count_axis(say("Changes allowed"), plans.numbers[-1])
    return {"data": data, "layout": layout(320, xaxis=x_axis, yaxis=metric_axis(objective))}


def _line(
    name: str, x: Sequence[float], y: Sequence[float | None], metric: str | None, **line: str
) -> Spec:
    """`y` has values of the `metric`, or else figures with no unit."""
    y = [index_value(metric, value) if metric and value else value for value in y]
    return {
        "type": "scatter",
        "mode": "lines+markers" if len(x) <= 60 else "lines",
        "name": name,
        "x": x,
        "y": [value if value is not None and abs(value) < float("inf") else None for value in y],
        "line": line,
        "hovertemplate": "%{x}: %{y:,.5r}<extra></extra>",
    }


def _count_axis(title: str, most: float) -> Spec:
    return axis(title, **({"dtick": 1} if most <= 12 else {}))
