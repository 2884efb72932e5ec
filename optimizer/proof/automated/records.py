"""The arrays that this recurrence reads and writes. `relaxation.py` and `costs.py` fill them."""

from typing import NamedTuple

import numpy as np

from evaluator.kernel.bundles import bundle
from evaluator.kernel.fast import Records
from evaluator.protection.fast import Packed
from optimizer.proof.automated.labels import LAYERS

WEIGHT = np.dtype(
    # As in `proof/records.py`; and 1 where the remote stage may move some of the load below.
    [(name, "f8") for name in ("event", "least_price", "moves_remotely")]
    # By layer: the weight of all below, and the `waiting` of all the feeder's other faults.
    + [(name, "f8", (LAYERS,)) for name in ("below", "most_y")]
)
# Faults a year, and what they add to a label's `waiting`.
FAULTS = np.dtype(
    [(kind, "f8") for kind in ("permanent", "temporary")]
    + [(f"{kind}_waiting", "f8", (LAYERS,)) for kind in ("permanent", "temporary")]
)
# An end of a tie: its `site`, or -1 if it is not decided; its `allowed` states, as bits; the level
# of head that it `needs`; and the highest section that it can carry.
END = np.dtype([(name, "i4") for name in ("site", "allowed", "needs", "highest")])
SLOT = np.dtype([(name, "i8") for name in ("section", "start", "stop")])


@bundle
class Tree(NamedTuple):
    """A study at one set of prices. What is not described here is as in `proof/records.py`.

    Attributes:
        faults: By section; then alone (0) or with all below it (1).
        base: As `faults`; then permanent (0) or temporary (1); then by weight: what those faults
            cost each unit of `loads` below the opener.
        loads: The kernel's weights of all below each section.
        ends: In the order of their sections. `first_end` has the first on or after each.
        prices: By site and gene.
        stage_share: In staged restoration, what one stage adds to the crew's layer, as a share.
    """

    sections: Records
    places: Records
    zones: Records
    zone_at: np.ndarray
    weights: Records
    faults: Records
    base: np.ndarray
    loads: np.ndarray
    remote_genes: np.ndarray
    ends: Records
    first_end: np.ndarray
    prices: np.ndarray
    stage_share: float
    protection: Packed | None


@bundle
class Lists(NamedTuple):
    """As in `proof/records.py`, with one list where that has one for each case."""

    nothing: Records
    order: np.ndarray
    is_bare: np.ndarray
    stack: Records
    slots: Records
    opened: Records
