"""The rules of coordination that the recurrences obey: reach, and selectivity between fuses.

Where `protection` is None, numba compiles none of this. With no places, it has no rules.
"""

from evaluator.kernel.compiled import has_bit, inlined
from evaluator.kernel.fast import Records
from evaluator.model.devices import IS_FUSE
from evaluator.protection.fast import Packed, links_above, links_seeing, recloser_sees
from optimizer.proof.zones import INTERRUPTER


@inlined
def zone_sees(protection: Packed | None, zone: Records, section: int) -> bool:
    """Whether a section may be in a zone. Below a sectionalizer that is known for one recloser."""
    if protection is None or len(protection.places) == 0:
        return True
    if IS_FUSE[zone.gene]:
        return has_bit(links_seeing(protection, zone.section, section), zone.link)
    furthest, nearest = zone.ranges[INTERRUPTER, 0], zone.ranges[INTERRUPTER, 1]
    return furthest != nearest or recloser_sees(protection, int(nearest), section)


@inlined
def zone_sees_all(protection: Packed | None, zone: Records, top: int) -> bool:
    """As `zone_sees`, for all on and below `top`."""
    if protection is None or len(protection.places) == 0:
        return True
    own = protection.places[zone.section]
    if IS_FUSE[zone.gene]:
        if has_bit(protection.seeing[top, own.level, 1], zone.link):
            return True
    elif protection.places[int(zone.ranges[INTERRUPTER, 1])].sees_all_below:
        return True
    section = top
    while section < protection.places[top].end and zone_sees(protection, zone, section):
        section += 1
    return section == protection.places[top].end


@inlined
def may_follow(protection: Packed | None, upper: Records, lower: Records) -> bool:
    """Whether one zone may hang on another: if both are fuses', their links are selective."""
    if protection is None or len(protection.places) == 0:
        return True
    if not (IS_FUSE[upper.gene] and IS_FUSE[lower.gene]):
        return True
    return has_bit(links_above(protection, lower.section, lower.link, upper.section), upper.link)
