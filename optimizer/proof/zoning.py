"""Work out the places and the zones of `zones.py`, for any set of allowed genes."""

from typing import NamedTuple

import numpy as np

from evaluator.kernel.fast import NEVER, Records
from evaluator.model import devices
from evaluator.model.feeder import Floats, Integers
from evaluator.protection.fast import Packed
from evaluator.protection.packing import possible_links
from optimizer.proof.zones import PLACE, SAVED, ZONE, list_zones
from optimizer.scoring.records import Space
from optimizer.study.rules import Mask, Rules
from optimizer.study.study import Study

MAX_VISITS = 100_000_000  # sections times their mean depth
PICKUP_BANDS = 4  # of savers that miss some faults. More are tighter, and slower
MAX_LEVEL = 30  # loops nested deeper than this count as live
KEPT_TRACES, PASSING_TRACES = 20_000_000, 10_000_000  # at most; only those used take memory


class Zoned(NamedTuple):
    """`list_zones` explains these."""

    places: Records
    zones: Records
    zone_at: np.ndarray


class Zoning:
    """What both recurrences need to know of a study's tree.

    Attributes:
        trace_room: How many kept traces, and passing ones in each lane, to allow for.
        slots: The most lists that wait for a parent: one for each later sibling on a path.
    """

    def __init__(self, study: Study, space: Space) -> None:
        feeder = self.feeder = study.feeder
        self.rules, self.sections = study.rules, space.sections
        self.places = self._lasting_places(space.protection if study.rules.coordination else None)
        visits = int(self.places["depth"].sum())  # if each section had one zone
        self.too_deep = visits > MAX_VISITS
        self.largest_feeder = int((feeder.end[feeder.roots] - feeder.roots).max())
        kept, passing = 100_000 + 200 * visits, 100_000 + 3_000 * self.largest_feeder
        self.trace_room = min(KEPT_TRACES, kept), min(PASSING_TRACES, passing)
        children = np.bincount(feeder.parent + 1, minlength=len(feeder) + 1)[1:]
        self.slots = int(feeder.sum_above(np.maximum(children - 1, 0)).max()) + 2

    def zoned(self, allowed: Mask) -> Zoned:
        places, room = self._places(allowed), 16 * len(allowed)
        depths, states, count = places["depth"].max() + 1, SAVED * (places["band"].max() + 1), -1
        reached, ranges = np.zeros((depths, 2 * states), bool), np.zeros((depths, 2 * states, 4, 2))
        reached[0, 0] = True
        while count < 0:
            zones = np.empty(room, ZONE)
            # Few states occur. In this order the pages of the others are never given memory.
            zone_at = np.zeros((states, devices.GENE_COUNT, len(places)), np.uint16)
            count = list_zones(self.sections, places, zones, zone_at, reached, ranges)
            room *= 4
        return Zoned(places, zones[:count], zone_at)

    def least_prices(self, places: Records, gene_prices: Floats, is_wanted: Mask) -> Floats:
        """The least price of a device in each subtree; minus infinity if one `is_wanted` there."""
        allowed = as_mask(places["allowed"])
        least = np.where(allowed, gene_prices, np.inf)[:, 1:].min(axis=1)
        least[~allowed[:, 0] | is_wanted] = -np.inf
        subtrees = np.column_stack([np.arange(len(least)), self.feeder.end]).ravel()
        return np.minimum.reduceat(np.append(least, 0), subtrees)[::2]

    def _lasting_places(self, protection: Packed | None) -> Records:
        """The part of `places` that no branching changes: the tree, the links and the levels."""
        feeder, tops = self.feeder, self.sections["loop_top"]
        places = np.zeros(len(feeder), PLACE)
        places["parent"], places["depth"] = feeder.parent, self.on_path(np.ones(len(feeder), bool))
        places["tolerated"] = (
            self.rules.untouched @ devices.GENE_BITS * (self.rules.max_fuses_above > 0)
        )
        links = useful_links(self.rules, protection) if protection else np.ones(len(feeder), int)
        places["links"], places["link_count"] = links, [each.bit_count() for each in links.tolist()]
        inside = (tops >= 0) & (tops != NEVER)
        is_top = np.isin(np.arange(len(feeder)), tops[inside])
        loops = self.on_path(is_top)
        places["level"] = np.minimum(1 + loops - is_top, MAX_LEVEL)
        places["need"] = np.where(tops < 0, 1, MAX_LEVEL + 1)
        places["need"][inside] = np.minimum(1 + loops[tops[inside]], MAX_LEVEL)
        for need in np.unique(places["need"]):
            places["needs"] |= self._any_below(places["need"] == need).astype(np.int64) << need
        if protection is None:  # what a device sees depends on where it stands
            places["follows_span"] = self._follow_spans(places["level"])
        return places

    def _follow_spans(self, levels: Integers) -> Mask:
        """The sections whose parent feeds nothing else, and begins no loop."""
        feeder, parent = self.feeder, self.feeder.parent
        follows = (parent >= 0) & (parent == np.arange(len(feeder)) - 1)
        follows &= (feeder.end == feeder.end[parent]) & (levels == levels[parent])
        for name in ("customers", "kva", "cost"):
            follows &= self.sections[name] == self.sections[name][parent]
        return follows & (levels < MAX_LEVEL)

    def _places(self, allowed: Mask) -> Records:
        """The rest of `places`: the room that the series caps leave, and the savers' bands."""
        places, rules = self.places.copy(), self.rules
        places["allowed"] = allowed @ devices.GENE_BITS
        places["forced_automatic"] = ~(
            allowed @ ~devices.IS_AUTOMATIC
        )  # "@" on masks means "any of"
        places["forced_fuse"] = ~(allowed @ ~devices.IS_FUSE)
        fuses = places["fuses_forced"] = self.on_path(places["forced_fuse"])
        automatic_room = rules.max_automatic - self.on_path(places["forced_automatic"])
        in_stock = rules.stock[np.unique(devices.STOCK_OF_GENE[devices.IS_AUTOMATIC])].sum()
        spare = min(
            in_stock + len(self.feeder.roots) - places["forced_automatic"].sum(), len(places)
        )
        places["automatic_room"] = np.minimum(automatic_room, spare)
        places["fuse_room"] = np.minimum(rules.max_fuses - fuses, len(places))
        places["fuse_room_above"] = rules.max_fuses_above - fuses
        places["automatic_below"] = self._any_below(allowed @ devices.IS_AUTOMATIC)
        places["tolerated_below"] = self._any_below(
            (allowed & as_mask(places["tolerated"])) @ devices.IS_AUTOMATIC
        )
        places["fuse_below"] = self._any_below(allowed @ devices.IS_FUSE)

        pickup_a, weakest_a = self.sections["pickup_a"], self.sections["weakest_fault_a"]
        places["band"] = saves = allowed @ devices.SAVES_FUSES
        if (misses := saves & (pickup_a > weakest_a)).any():
            shares = np.linspace(0, 1, PICKUP_BANDS + 1)[1:]
            highest_a = np.unique(np.quantile(np.unique(pickup_a[misses]), shares, method="lower"))
            places["band"][misses] = 2 + np.searchsorted(highest_a, pickup_a[misses])
            places["reaching_band"] = 1 + np.searchsorted(highest_a, weakest_a, side="right")
        return places

    def on_path(self, marked: Mask) -> Integers:
        """How many marked sections each path to the source has."""
        ended = np.bincount(self.feeder.end[marked], minlength=len(marked) + 1)[:-1]
        return np.cumsum(marked - ended)

    def _any_below(self, marked: Mask) -> Mask:
        """Whether a section strictly below each is marked."""
        before = np.cumsum(marked)
        return before[self.feeder.end - 1] > before


def as_mask(gene_sets: Integers) -> Mask:
    """Sections x genes, from each section's set of genes as bits."""
    return gene_sets[:, np.newaxis] & devices.GENE_BITS > 0


def useful_links(rules: Rules, packed: Packed) -> Integers:
    """By section, as bits: the links of a fuse there, less those that a smaller one can replace.

    A smaller link sees more. So a larger one is needed only if some fuse below is selective with it
    alone, or it alone is selective with some fuse above.
    """
    assert rules.coordination
    feeder, uppers = rules.coordination.feeder, packed.uppers
    possible = possible_links(rules.coordination, packed) * (rules.allowed @ devices.IS_FUSE)
    links = range(uppers.shape[2])
    is_possible = possible[:, np.newaxis] >> np.array(links) & 1
    offered = (uppers * is_possible[:, np.newaxis]).reshape(len(feeder), -1)
    # By section and link: the links that some fuse on it, or below it, can have above but that one.
    here = np.column_stack(
        [np.bitwise_or.reduce(offered * (~offered >> link & 1), axis=1) for link in links]
    )
    below = np.zeros_like(here)
    for section, parent in reversed(list(enumerate(feeder.parent.tolist()))):
        if parent >= 0:
            below[parent] |= below[section] | here[section]

    useful = possible.copy()
    for larger in links:
        for smaller in range(larger):
            serves_above = ~(uppers[:, :, larger] & ~uppers[:, :, smaller]).any(axis=1)
            serves_below = below[:, smaller] >> larger & 1 == 0
            useful[serves_above & serves_below & (is_possible[:, smaller] == 1)] &= ~(1 << larger)
    return useful
