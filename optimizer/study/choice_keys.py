"""The keys of `[choice]`: how one point of a front is chosen."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from evaluator.files.keys import Fraction, Keys, key
from evaluator.files.spelling import fold
from optimizer.study.words import Limits


def _is_a_shape(corners: tuple[float, ...]) -> tuple[float, ...]:
    if len(corners) not in (3, 4) or sorted(corners) != list(corners) or corners[0] == corners[-1]:
        raise ValueError("give the rising corners of a triangle or a trapezoid: [0, 0.25, 0.5]")
    return corners


Shape = Annotated[tuple[Fraction, ...], AfterValidator(_is_a_shape)]
Level = Annotated[
    Literal["low", "low_medium", "medium", "medium_high", "high"],
    BeforeValidator(lambda word: fold(word) if isinstance(word, str) else word),
]
RuleRow = tuple[Level, Level, Level, Level]


class Inputs(Keys):
    low: Shape = key((0.0, 0.0, 0.25), "The scaled values that count as low.")
    low_medium: Shape = key((0.0, 0.25, 0.5), "The scaled values that count as low to medium.")
    medium: Shape = key((0.25, 0.5, 0.75), "The scaled values that count as medium.")
    high: Shape = key((0.5, 0.75, 1.0, 1.0), "The scaled values that count as high.")

    @model_validator(mode="after")
    def _leave_no_gap(self) -> Self:
        shapes = [self.low, self.low_medium, self.medium, self.high]
        corners = sorted({0.0, 1.0, *(corner for shape in shapes for corner in shape)})
        for point in corners + [(a + b) / 2 for a, b in pairwise(corners)]:
            if not any(s[0] < point < s[-1] or s[1] <= point <= s[-2] for s in shapes):
                raise ValueError(f"no set covers {point:g}, so no rule would fire there. Widen one")
        return self


class Outputs(Keys):
    low: Shape = key((0.0, 0.0, 0.25), "The outputs that count as low.")
    low_medium: Shape = key((0.0, 0.25, 0.5), "The outputs that count as low to medium.")
    medium: Shape = key((0.25, 0.5, 0.75), "The outputs that count as medium.")
    medium_high: Shape = key((0.5, 0.75, 1.0), "The outputs that count as medium to high.")
    high: Shape = key((0.75, 1.0, 1.0), "The outputs that count as high.")


class Choice(Keys):
    limits: Limits = key(
        dict,
        "Points above any of these values are dropped before the choice: `{ MAIFIE = 5 }`. If no "
        "point is left, the run returns the nearest, with the status `limits_not_met`.",
        unit="the metric's",
        values="Keys: any metric of `search.minimize`'s list",
    )
    inputs: Inputs = key(
        Inputs,
        "The fuzzy sets of an objective that has been scaled to 0..1. Each is the three rising "
        "corners of a triangle, or the four of a trapezoid. Together they must cover 0..1.",
    )
    outputs: Outputs = key(
        Outputs,
        "The fuzzy sets of the output, written in the same way. The point with the least output "
        "is chosen.",
    )
    rules: tuple[RuleRow, RuleRow, RuleRow, RuleRow] = key(
        (
            ("low", "low", "low_medium", "medium_high"),
            ("low", "low_medium", "medium", "medium_high"),
            ("low_medium", "medium", "medium", "high"),
            ("medium_high", "medium_high", "high", "high"),
        ),
        "The output set for each pair of input sets: a row for each set of the first objective, "
        "and a column for each of the second.",
    )
