"""What other commands leave in a run's folder: the benefit curve, and a validation."""

import json
import math
from collections.abc import Iterator
from typing import Any

from evaluator.errors import InputError
from evaluator.indices import INDEX_NAMES
from evaluator.io.tables import Column, read_table
from optimizer.metrics import METRIC_NAMES
from optimizer.report.charts import benefit_chart
from optimizer.report.outcome import money_text, shown_metrics
from optimizer.report.page import Html, alert, columns, join, note, plot, section, table, tag
from optimizer.result import Result
from optimizer.summary import figure, gap_text, relative_change

VALIDATION_FORMAT = 1


def read_benefit(result: Result) -> list[dict[str, float]]:
    """The rows of `benefit.csv` without their empty cells; none where the run has no such file."""
    if result.folder is None or not (result.folder / "benefit.csv").exists():
        return []
    needed = ("max_changes", "CHANGES", result.study.objectives[0])
    declared = [
        Column(name, required=name in needed, filled=name in needed, minimum=None)
        for name in ("max_changes", *METRIC_NAMES, "lower", "gap")
    ]
    read = read_table(result.folder / "benefit.csv", declared)
    read.raise_faults()
    return [
        {name: float(read[name][row]) for name in read.present if math.isfinite(read[name][row])}
        for row in range(len(read))
    ]


def benefit_section(result: Result) -> Html | None:
    rows = read_benefit(result)
    if not rows:
        return None
    name = result.study.objectives[0]
    today = result.study.metrics(result.study.feeder.devices)[name]
    cells = {
        "Allowed": [f"{row['max_changes']:,.0f}" for row in rows],
        "Made": [f"{row['CHANGES']:,.0f}" for row in rows],
        name: [figure(row[name]) for row in rows],
        "Against today": [relative_change(today, row[name]).replace("-", "−") for row in rows],
    }
    if all("INVESTMENT" in row for row in rows):
        cells["Investment"] = [money_text(row["INVESTMENT"]) for row in rows]
    if any("gap" in row for row in rows):
        cells["Proof"] = [gap_text(row["gap"]) if "gap" in row else "not bounded" for row in rows]
    return section(
        "What each further change buys",
        note(
            "The best plan found for each number of changes. A plan need not extend the one before."
        ),
        columns(
            plot("benefit", benefit_chart(rows, name)),
            table(list(cells), zip(*cells.values(), strict=True), range(len(cells)), id="plans"),
        ),
    )


def validation_parts(result: Result) -> tuple[Html | None, Html | None]:
    """An alert if the validation failed, and its section. One of another layout is left out."""
    if result.folder is None or not (result.folder / "validation.json").exists():
        return None, None
    path = result.folder / "validation.json"
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > VALIDATION_FORMAT:
            raise InputError(f"{path} has format {stored['format']}. Upgrade feederopt to open it.")
        checked = stored["indices"]
        if not all(math.isclose(checked[n], result.indices[n], rel_tol=1e-9) for n in INDEX_NAMES):
            return None, None
        shown = section("Independent checks", _validation(result, stored), id="validation")
        where = tag("p", "See ", tag("a", "Independent checks", href="#validation"), " below.")
        failed = alert("The chosen layout failed its validation", where)
        return None if stored["agrees"] else failed, shown
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, OverflowError):
        raise InputError(f"{path} is damaged. Run `feederopt validate` again.") from None


def _validation(result: Result, stored: dict[str, Any]) -> Iterator[Html]:
    def verdict(agrees: bool) -> Html:
        return tag("b", "agrees" if agrees else "DISAGREES", class_="better" if agrees else "worse")

    cuts, simulated = stored["cut_sets"], stored["monte_carlo"]
    yield tag(
        "p",
        "The chosen layout's indices, worked out again by two other methods. That of cut sets ",
        verdict(cuts["agrees"]),
        f". A Monte Carlo simulation of {simulated['years']:,} years ",
        verdict(simulated["agrees"]),
        ".",
    )
    values = {
        "This report": result.indices,
        "Cut sets": cuts["indices"],
        "Monte Carlo": simulated["indices"],
        "Its standard error": simulated["standard_errors"],
        "Overlapping faults would add": cuts.get("second_order"),
    }
    given = {heading: column for heading, column in values.items() if column}
    rows = [
        [tag("b", name), *("" if c.get(name) is None else figure(c[name]) for c in given.values())]
        for name in shown_metrics(result.study)
        if name in INDEX_NAMES
    ]
    yield table(["Index", *given], rows, range(1, len(given) + 1))
    if stored.get("supply"):
        yield join(tag("h3", "Supply"), tag("pre", "\n".join(stored["supply"]["lines"])))
