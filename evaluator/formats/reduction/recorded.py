"""The DEC and FEC that a model's customers have on record. `loads_at` has the loads by bus."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from evaluator.formats.reduction.network import Load, tidy

LEAST_RECORDED_SHARE = 0.95  # of the customers, for their record to stand for all


def record_of_all(loads_at: Mapping[str, list[Load]]) -> dict[str, float]:
    """Empty unless nearly every customer has a record, as the model's indices are over all."""
    loads = [load for each in loads_at.values() for load in each]
    records = [(*load.recorded, load.customers) for load in loads if load.recorded]
    fic, dic, customers = (math.fsum(each[place] for each in records) for place in range(3))
    # A utility that keeps no record may fill the columns with 0.
    if not fic or customers < LEAST_RECORDED_SHARE * sum(load.customers for load in loads):
        return {}
    return {"DEC": dic / customers, "FEC": fic / customers}


def record_by_feeder(
    table: Sequence[Mapping[str, Any]], loads_at: Mapping[str, list[Load]], sources: set[str]
) -> dict[str, list[Any]]:
    """Each feeder's mean FIC and DIC, over the customers that have a record."""
    sums: dict[str, list[float]] = {}
    for row in table:
        if row["from_bus"] in sources:
            total = sums[row["section"]] = [0.0, 0.0, 0.0]
        for load in loads_at.get(row["to_bus"], ()):
            for place, value in enumerate(
                (*load.recorded, load.customers) if load.recorded else ()
            ):
                total[place] += value
    known = {feeder: total for feeder, total in sums.items() if total[0] and total[2]}
    columns: dict[str, list[Any]] = {
        "feeder": list(known),
        "FEC": [tidy(fic / customers) for fic, _, customers in known.values()],
        "DEC": [tidy(dic / customers) for _, dic, customers in known.values()],
    }
    return columns if known else {}
