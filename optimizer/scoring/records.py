"""The arrays that the compiled search reads and writes. `space.py` fills them."""

from typing import NamedTuple

import numpy as np

from evaluator.kernel import automated
from evaluator.kernel.bundles import bundle
from evaluator.kernel.fast import Records
from evaluator.model.indices import SUM_COUNT
from evaluator.protection import fast as coordination
from optimizer.study.metrics import SCORE_COUNT

# A walker's score has two more columns: the parts of BROKEN that are kept up to date by change.
IN_SERIES, IN_PAIRS = SCORE_COUNT, SCORE_COUNT + 1
WALKER_COLUMNS = SCORE_COUNT + 2
# One feeder's score is the kernel's sums, then its parts of three more columns.
FEEDER_SERIES, FEEDER_CAPS, FEEDER_UNCOORDINATED, FEEDER_COLUMNS = range(SUM_COUNT, SUM_COUNT + 4)

# A *site* is the place of one gene: each section, and then each tie that the study decides.
SITE = np.dtype(
    [(name, "i4") for name in ("parent", "first_child", "children", "feeder")]
    + [(name, "i4") for name in ("max_automatic", "max_fuses", "max_fuses_above")]
    + [("allowed", "i4"), ("today", "i1"), ("least", "i1"), ("in_pair", "u1")],  # see GENE_BITS
    align=True,
)
STOCK = np.dtype(
    [("limit", "i8")] + [(n, "f8") for n in ("install", "move", "remove", "upgrade", "upkeep")]
)
TIE = np.dtype(
    # Its ends that can carry load, as `automated.TIE_END` has them; a single one stands twice.
    [(name, "i4", (2,)) for name in ("near", "highest")]
    + [(name, "f8", (3,)) for name in ("investment", "upkeep")]  # by state, beyond today's
)
PAIR = np.dtype(
    [(name, "i4") for name in ("start", "middle", "stop", "first_genes", "second_genes")]
)
TALLY = np.dtype([(name, "i8") for name in ("placed", "arrived", "left", "upgraded")])
# An edit `touches` one feeder. `feeder` is that, or -1 where an earlier edit has its score.
EDIT = np.dtype([("section", "i4"), ("was", "i4"), ("touches", "i4"), ("feeder", "i4")])
COUNTERS = np.dtype(
    [("random", "u8")]
    + [(name, "i8") for name in ("edits", "differing", "banned", "evaluations", "found")]
    + [(name, "i8") for name in ("first_start", "second_start", "width")]  # the two windows
    + [(name, "i8") for name in ("new_ties", "remote_ties")]  # of those that are decided
    + [("pinned", "i8")]  # a site that no move may touch, or -1
)
MAX_EDITS = 24  # two moves, each of two ties and their switches


@bundle
class TieSpace(NamedTuple):
    """The ties that a study decides, and how many of them may be built, and be remote."""

    ties: Records
    most_new: int
    most_remote: int


@bundle
class Space(NamedTuple):
    """A study, packed. Threads share it."""

    sections: Records
    sites: Records
    children: np.ndarray
    roots: np.ndarray
    stocks: Records
    stocked_genes: np.ndarray  # those worth trying on an empty section
    pairs: Records
    pair_sections: np.ndarray
    tolerant: bool
    present_worth_years: float
    outage_column: int  # the one that TOTAL_COST counts
    todays_tie_upkeep: float
    # None where the study does not use them, so that none of their code is compiled or run.
    ties: TieSpace | None
    automation: automated.Automation | None
    protection: coordination.Packed | None


@bundle
class Walker(NamedTuple):
    """A layout under edit, with its score. Each thread has its own."""

    genes: np.ndarray
    best: np.ndarray
    score: np.ndarray
    trial: np.ndarray  # the score with the pending edits
    feeder_scores: np.ndarray
    edits: Records
    edit_scores: np.ndarray
    tally: Records
    counters: Records
    blocks: Records
    in_series: np.ndarray  # by block: automatic devices and fuses on its path
    # Sets of sections inside the windows. Row 0: size, then members. Row 1: each section's slot.
    movable: np.ndarray
    changed: np.ndarray
    kin: Records | None
    protection_room: coordination.Room | None


@bundle
class Goal(NamedTuple):
    """Least excess over `limits` first, then least weighted sum. Arrays have a score's columns."""

    weights: np.ndarray
    limits: np.ndarray
    excess_weights: np.ndarray


@bundle
class Harvest(NamedTuple):
    """Where a local search leaves the layouts it passes that would join the front."""

    columns: np.ndarray  # the two objectives; empty to harvest nothing
    limits: np.ndarray
    front: np.ndarray  # known points, by rising first objective
    values: np.ndarray
    genes: np.ndarray
