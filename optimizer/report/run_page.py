"""The report of one run."""

from pathlib import Path

from optimizer.report.charts import convergence_chart, front_chart
from optimizer.report.page import plot, section, table, tag, write_page
from optimizer.result import Result
from optimizer.study.changes import list_changes
from optimizer.summary import bound_sentence, figure, relative_change


def write_report(result: Result, path: str | Path) -> Path:
    """Write `result` as one HTML file that opens offline."""
    rows = [
        [name, figure(before), figure(after), relative_change(before, after)]
        for (name, before), after in zip(
            result.baseline.items(), result.indices.values(), strict=True
        )
    ]
    changes = [[change] for change in list_changes(result.study.feeder, result.genes)]
    return write_page(
        path,
        result.study.name,
        repr(result.study.feeder),
        section(
            "Before and after",
            table(["Index", "Today", "After", "Change"], rows, range(1, 4)),
            tag("p", bound_sentence(result)),
        ),
        section("The trade-off", plot("front", front_chart(result))) if result.pareto else None,
        section("Changes", table(["Change"], changes)),
        section("The search", plot("convergence", convergence_chart(result))),
    )
