"""The zones that a set of allowed genes can form: an opener, and the state of the path above it.

A state counts the optional automatic devices and fuses on the path, and gives the *band* of the
saver on it: 0 for none, 1 for one that reaches all below, and higher for a higher pickup. Which
recloser is above is not part of it, so a zone has a range for what depends on that.

Where the study coordinates, a fuse has a zone for each link that is worth trying. They follow one
another in the list.
"""

import numpy as np

from evaluator.kernel.compiled import compiled, has_bit, inlined
from evaluator.kernel.fast import Records
from evaluator.model import devices

FUSE_STEP, SAVED = 8, 64  # a state is automatic + FUSE_STEP * fuses + SAVED * band
LONGEST_CAP = 7  # a cap with room for more seldom binds. Counting too few only relaxes it
# The rows of a zone's `ranges`, each a least and a most: two pickups, and two sections.
SAVER_A, SAVER, CLEARER_A, INTERRUPTER = range(4)
# Under a fuse, a sectionalizer is only a switch.
INSIDE_FUSE_ZONE = int(~devices.INTERRUPTS @ devices.GENE_BITS)
INSIDE_RECLOSER_ZONE = int((~devices.INTERRUPTS & ~devices.COUNTS_TRIPS) @ devices.GENE_BITS)

PLACE = np.dtype(
    # Bits by gene: what may stand here, and what may stand here below a fuse.
    [(name, "i4") for name in ("allowed", "tolerated", "parent", "depth", "first_zone")]
    # How many optional devices the series caps leave room for, this one included.
    + [(name, "i4") for name in ("automatic_room", "fuse_room", "fuse_room_above", "fuses_forced")]
    + [(name, "?") for name in ("forced_automatic", "forced_fuse")]
    + [(name, "?") for name in ("automatic_below", "tolerated_below", "fuse_below")]
    # The parent is a bare span: see `spans.py`.
    + [("follows_span", "?")]
    # The band of a saver here, and the highest band that reaches all below.
    + [(name, "i4") for name in ("band", "reaching_band")]
    # See `levels.py` for levels. `needs` has a bit for each level needed strictly below.
    + [(name, "i8") for name in ("level", "need", "needs")]
    # The links of a fuse here, as bits, and their number. With no coordination there is one.
    + [(name, "i8") for name in ("links", "link_count")],
    align=True,
)
ZONE = np.dtype(
    [(name, "i4") for name in ("section", "gene", "state", "link")] + [("ranges", "f8", (4, 2))],
    align=True,
)


@inlined
def state_below(place: Records, gene: int, state: int) -> int:
    """The state once `gene` stands here, or -1 where that breaks a rule of the path."""
    automatic, fuses = state % FUSE_STEP, state % SAVED // FUSE_STEP
    band = place.band if devices.SAVES_FUSES[gene] else state // SAVED
    band = min(band, 1) if band <= place.reaching_band else band
    if devices.IS_AUTOMATIC[gene]:
        automatic += 0 if place.forced_automatic else 1
        room = place.fuse_room_above if has_bit(place.tolerated, gene) else -place.fuses_forced
        if automatic > place.automatic_room or fuses > room:
            return -1
    if devices.IS_FUSE[gene]:
        fuses += 0 if place.forced_fuse else 1
        if fuses > place.fuse_room:
            return -1
    # Forget counts that nothing below can depend on. One automatic device still tells savers apart.
    needed = place.tolerated_below if fuses + place.fuses_forced else place.automatic_below
    if not needed or place.automatic_room > LONGEST_CAP:
        automatic = min(automatic, 1 if band or devices.COUNTS_TRIPS[gene] else 0)
    if not (place.fuse_below or place.tolerated_below) or place.fuse_room > LONGEST_CAP:
        fuses = min(fuses, 1)
    return automatic + FUSE_STEP * fuses + SAVED * band


@inlined
def genes_inside(zone: Records) -> int:
    """The genes that do not start another zone, as bits. Having no device is one of them."""
    return INSIDE_FUSE_ZONE if devices.IS_FUSE[zone.gene] else INSIDE_RECLOSER_ZONE


@inlined
def zone_count(place: Records, gene: int) -> int:
    """How many zones a device has here, in one state."""
    return place.link_count if devices.IS_FUSE[gene] else 1


@inlined
def _widen(ranges: np.ndarray, by: np.ndarray, is_new: bool) -> None:
    """Stretch `ranges` to cover `by`; or, if they are new, set them to it."""
    for row in range(4):
        ranges[row, 0] = by[row, 0] if is_new else min(ranges[row, 0], by[row, 0])
        ranges[row, 1] = by[row, 1] if is_new else max(ranges[row, 1], by[row, 1])


@inlined
def _take_over(ranges: np.ndarray, at: int, section: Records, gene: int) -> None:
    """The device on this section becomes the saver, the interrupter, or both, of all below."""
    if devices.SAVES_FUSES[gene]:
        ranges[SAVER_A, 0] = ranges[SAVER_A, 1] = section.pickup_a
        ranges[SAVER, 0] = ranges[SAVER, 1] = at
    if devices.INTERRUPTS[gene]:
        clearer_a = (
            section.pickup_a
            if devices.IS_RECLOSER[gene]
            else 0.0
            if devices.RECLOSES[gene]
            else np.inf
        )
        ranges[CLEARER_A, 0] = ranges[CLEARER_A, 1] = clearer_a
        ranges[INTERRUPTER, 0] = ranges[INTERRUPTER, 1] = at


@compiled
def list_zones(
    sections: Records,
    places: Records,
    zones: Records,
    zone_at: np.ndarray,
    reached: np.ndarray,
    ranges: np.ndarray,
) -> int:
    """Fill `zones` in preorder. Returns their number, or -1 if they do not fit.

    `zone_at[state below, gene, section]` is 1 for a section's first zone, and 0 for none. `reached`
    and `ranges` have a row for each depth, and two columns for each state: under a recloser, and
    under a fuse. Row 0 is the source, and `ranges[0, 1]` is spare.
    """
    count, own = 0, ranges[0, 1]
    for section in range(len(places)):
        place = places[section]
        depth, place.first_zone = place.depth, count
        for above in range(reached.shape[1]):
            reached[depth, above] = False
        for above in range(reached.shape[1]):
            if not reached[depth - 1, above]:
                continue
            state, under_fuse = divmod(above, 2)
            for gene in range(devices.GENE_COUNT):
                below = state_below(place, gene, state)
                if below < 0 or not has_bit(place.allowed, gene):
                    continue
                _widen(own, ranges[depth - 1, above], True)
                onward = above
                if devices.INTERRUPTS[gene] or (devices.COUNTS_TRIPS[gene] and not under_fuse):
                    _take_over(own, section, sections[section], gene)
                    onward = 2 * below + devices.IS_FUSE[gene]
                    is_new = zone_at[below, gene, section] == 0
                    if is_new:
                        zone_at[below, gene, section] = count + 1 - place.first_zone
                        links, link = place.links if devices.IS_FUSE[gene] else 1, 0
                        while links >> link:
                            if has_bit(links, link):
                                if count == len(zones):
                                    return -1
                                zone = zones[count]
                                zone.section, zone.gene = section, gene
                                zone.state, zone.link = below, link
                                count += 1
                            link += 1
                    first = place.first_zone + zone_at[below, gene, section] - 1
                    for index in range(first, first + zone_count(place, gene)):
                        _widen(zones[index].ranges, own, is_new)
                _widen(ranges[depth, onward], own, not reached[depth, onward])
                reached[depth, onward] = True
    return count
