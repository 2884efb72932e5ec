"""What a search returns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from optimizer.assessment import Assessment, Columns, frame
from optimizer.summary import result_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SearchRecord:
    stopped_by: str  # time_limit, generations, stagnation, proof or interrupt
    seed: int
    generations: int
    evaluations: int
    elapsed_s: float


@dataclass(frozen=True)
class Bound:
    """No layout that meets the study has a first objective below `lower`."""

    lower: float
    gap: float  # (value - lower) / value


@dataclass(frozen=True, eq=False, repr=False)
class Result(Assessment):
    """The chosen layout, assessed, and how it was found. Print it for a summary."""

    search: SearchRecord
    history_rows: list[dict[str, float]]
    bound: Bound | None = None
    folder: Path | None = None

    def __repr__(self) -> str:
        return result_text(self)

    @property
    def status(self) -> str:
        """`finished`; `interrupted`; or `limits_not_met`, where the layout is only the nearest."""
        if self.search.stopped_by == "interrupt":
            return "interrupted"
        return "limits_not_met" if self.violations else "finished"

    @property
    def history(self) -> pd.DataFrame:
        """A row a generation."""
        return frame(history_columns(self))


def history_columns(result: Result) -> Columns:
    return {key: [row[key] for row in result.history_rows] for key in result.history_rows[0]}
