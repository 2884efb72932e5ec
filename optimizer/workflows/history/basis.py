"""What a study's `[basis]` may say, once rates or a record cover some of its feeders, or all."""

import math
from typing import Any

import numpy as np

from evaluator.history.outage_log import Mask
from evaluator.model.feeder import Feeder
from optimizer.study.study import Study

NEGLIGIBLE_LINE = 0.01  # rates from elsewhere on at most this share of the line go unmentioned
# A study whose rates have two origins names the one that claims less.
_WEAKEST_FIRST = ("assumed", None, "model", "raw", "shrunk", "calibrated")


def new_basis(study: Study, origin: str, is_rated: Mask, dec: float, fec: float) -> dict[str, Any]:
    """The keys of `[basis]` for a copy of a `study`.

    Args:
        study: As it was.
        origin: Of the new rates, as `basis.rates` names it.
        is_rated: By section, whether it has those rates.
        dec: The record over all the file's customers. With NaN, the study keeps the one it has.
        fec: Likewise.
    """
    keys = study.settings.basis.model_dump()
    if is_rated.any():
        weaker = min(keys["rates"], origin, key=_WEAKEST_FIRST.index)
        keys["rates"] = origin if _is_nearly_all(study.feeder, is_rated) else weaker
    for name, value in (("recorded_dec", dec), ("recorded_fec", fec)):
        if not math.isnan(value):
            keys[name] = float(f"{value:.6g}")
    return {name: value for name, value in keys.items() if value is not None}


def _is_nearly_all(feeder: Feeder, is_rated: Mask) -> bool:
    """Of the line that matters: a spare feeder, which supplies nothing, never has a record."""
    supplied = np.add.reduceat(feeder.customers + feeder.load_kva, feeder.roots)
    matters = feeder.of_own_feeder(supplied > 0)
    weights = feeder.length_km * matters if feeder.length_km[matters].any() else matters
    return bool(weights[~is_rated].sum() <= NEGLIGIBLE_LINE * weights.sum())
