"""The arrays that the compiled recurrence reads and writes. `relaxation.py` fills them."""

from typing import NamedTuple

import numpy as np

from evaluator.kernel.bundles import bundle
from evaluator.kernel.fast import Records
from evaluator.protection.fast import Packed

# What a year's hour out, interruption and momentary event cost, for all below a section; and the
# least price of a device there, or minus infinity where one may be wanted at any price.
WEIGHT = np.dtype([(name, "f8") for name in ("hour", "interruption", "event", "least_price")])
# Faults a year; times the hours out of all below the opener; times the extra hours of a repair.
FAULTS = np.dtype(
    [(kind + part, "f8") for kind in ("permanent", "temporary") for part in ("", "_h", "_waiting")]
)
MAX_STAGES = 2
TERMS = np.dtype(
    [(name, "f8") for name in ("most_waiting", "restoring_share")]
    + [(name, "i8") for name in ("staged", "counts_hours", "outer_levels")]
)


SPAN = np.dtype([("start", "i8"), ("stop", "i8")])
OPENED = 2  # the first column of `Pass.spans` for open lists
SLOT = np.dtype([(name, "i8") for name in ("section", "levels", "start")])


@bundle
class Tree(NamedTuple):
    """A study at one set of prices. Arrays have an entry a section, unless they say otherwise.

    Attributes:
        sections: The kernel's records.
        faults: By section; then alone (0) or with all below it (1); then by stages of restoration.
        places: What may stand on each. See `zones.py`, also for the next two.
        zones: Every zone that the allowed genes can form, in preorder.
        zone_at: The zone that each gene would start, in each state.
        weights: What an outage of all below each costs.
        prices: By section and gene. Having no device costs nothing.
        terms: One record, of what holds for all sections.
        protection: The rules of coordination, where the study has them.
    """

    sections: Records
    faults: Records
    places: Records
    zones: Records
    zone_at: np.ndarray
    weights: Records
    prices: np.ndarray
    terms: Records
    protection: Packed | None


@bundle
class Pass(NamedTuple):
    """What all lanes of either recurrence share.

    Attributes:
        wave: The zones to solve now. A lane takes the next that none has begun.
        first_zone: The zone of the first row of `spans`.
        closed: The closed lists of the zones that are solved.
        spans: By zone, and by end of its blinker's range: where that list is in `closed`. Then
            the same for the open lists that it leaves: see `spans.py`.
        costs: At each root, its feeder's least cost so far.
        genes: By site, a layout of those costs.
    """

    wave: np.ndarray
    first_zone: int
    closed: Records
    spans: Records
    costs: np.ndarray
    genes: np.ndarray


@bundle
class Lists(NamedTuple):
    """One lane's room for the lists of labels, since compiled code allocates nothing.

    Attributes:
        nothing: One label, of no section: where a sum starts.
        order: The sections of the zone being solved. Between zones, room for reading traces.
        is_bare: For each of `order`, 1 if it stands for a whole subtree that needs no device.
        stack: The choices of the sections whose parent is yet to come.
        slots: One for each such section: its distinct levels, and where it starts in `stack`.
        spans: By slot and case: where that list is in `stack`.
        opened: By case: the open list of the section in hand.
        opened_counts: By case: its length.
        closed: The closed list of the section in hand, for a device that starts no zone.
        closed_spans: Where that list is in `closed`, as a row of `Pass.spans`.
    """

    nothing: Records
    order: np.ndarray
    is_bare: np.ndarray
    stack: Records
    slots: Records
    spans: Records
    opened: Records
    opened_counts: np.ndarray
    closed: Records
    closed_spans: Records
