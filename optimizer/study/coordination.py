"""Add the rules of coordination to a study's own, and refuse a study that cannot meet them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evaluator.errors import Code, Fault, InputError, counted, some
from evaluator.model.devices import INTERRUPTS, IS_AUTOMATIC, IS_FUSE, IS_RECLOSER
from evaluator.model.feeder import Feeder
from evaluator.protection.catalog import Catalog
from evaluator.protection.choosing import tolerate_today
from evaluator.protection.coordination import Coordination
from evaluator.protection.packing import pack_coordination, possible_links
from optimizer.study.keys import Settings
from optimizer.study.rules import Ban, Rules, with_bans

CURRENTS = ("load_current_a", "min_fault_current_a", "max_fault_current_a")
COORDINATION = "coordination"  # the rule of its bans and violations


def coordinated(rules: Rules, settings: Settings, feeder: Feeder, catalog: Catalog) -> Rules:
    """These `rules`, and what `protection.coordinate` adds. What one section decides is a ban."""
    if not settings.protection.coordinate:
        return rules
    if faults := list(_missing_currents(feeder, settings)):
        raise InputError(faults)
    buildable = [tie for tie in rules.ties.decided if not tie.state]
    decided = {tie.section for tie in buildable}
    others = tuple(tie for tie in feeder.unbuilt_ties if tie.section not in decided)
    may_close = replace(feeder, ties=(*feeder.ties, *buildable), unbuilt_ties=others)
    coordination = Coordination(may_close, settings.protection, catalog)
    if rules.tolerant:
        tolerate_today(coordination)

    packed, duty, everywhere = (
        pack_coordination(coordination),
        coordination.duty,
        np.arange(len(feeder)),
    )
    sees_itself = duty.relay_sees(everywhere, duty.phase_pickup_a, duty.ground_pickup_a, everywhere)
    is_blind = ~sees_itself & (packed.places["blind_recloser"] != everywhere) & (feeder.parent >= 0)
    has_no_link = possible_links(coordination, packed) == 0
    no_link = "no link both carries the load there and clears a fault on it in time"
    blind = "a recloser that carries the load there does not see a fault on it"
    bans = (
        Ban(COORDINATION, np.flatnonzero(has_no_link), IS_FUSE, no_link),
        Ban(COORDINATION, np.flatnonzero(is_blind), IS_RECLOSER, blind),
    )
    return replace(with_bans(rules, bans), coordination=coordination)


def _missing_currents(feeder: Feeder, settings: Settings) -> Iterator[Fault]:
    for column in CURRENTS:
        if len(lacking := np.flatnonzero(np.isnan(getattr(feeder, column)))):
            where = some(feeder.sections[section] for section in lacking)
            computing = (
                "give the source's impedance (source_fault_mva), so that it is computed"
                if feeder.network
                else "give impedances and [electrical], so that it is computed"
            )
            yield Code.MISSING.fault(
                f"protection.coordinate needs {column}, which {settings.feeder} lacks on "
                f"{counted(len(lacking), 'section')}: {where}.",
                f"Fill in that column, or {computing}, or set coordinate = false.",
            )


def blind_breakers(rules: Rules, feeder: Feeder, table: str) -> Iterator[Fault]:
    """Each breaker that misses a fault which no allowed device below it could clear instead."""
    if (coordination := rules.coordination) is None:
        return
    duty, excused = coordination.duty, coordination.excuses.blind
    can_stand = rules.allowed & INTERRUPTS & rules.is_in_stock
    can_stand[feeder.roots] = False
    # The weakest fault that any device on each path could see. This leaves out its other rules.
    links = possible_links(coordination, pack_coordination(coordination))
    least_link = np.log2(np.maximum(links & -links, 1)).astype(int)
    by_fuse_a = coordination.least_seen_a[coordination.level, least_link]
    by_relay_a = np.minimum(duty.ground_pickup_a, duty.phase_pickup_a) * duty.referral
    seen_a = np.minimum(
        np.where(can_stand @ IS_FUSE, by_fuse_a, np.inf),
        np.where(can_stand @ IS_RECLOSER, by_relay_a * (1 - 1e-6), np.inf),
    ).tolist()
    for section, parent in enumerate(feeder.parent.tolist()):
        seen_a[section] = min(seen_a[section], seen_a[parent]) if parent >= 0 else np.inf

    for root in feeder.roots.tolist():
        fed = np.arange(root, feeder.end[root])
        pickups_a = duty.phase_pickup_a[root], duty.ground_pickup_a[root]
        unseen = fed[~duty.relay_sees(root, *pickups_a, fed)].tolist()
        lost = [s for s in unseen if duty.fault_a[s] < seen_a[s] and s not in excused]
        if lost:
            weakest = min(lost, key=lambda section: duty.fault_a[section])
            tolerating = "" if rules.tolerant else ", or set constraints.tolerate_existing = true"
            yield Code.CONFLICT.fault(
                f"the breaker on section {feeder.sections[root]} (pickups: phase "
                f"{pickups_a[0]:,.0f} A, ground {pickups_a[1]:,.0f} A) does not see the faults on "
                f"{counted(len(lost), 'section')}, such as {duty.fault_a[weakest]:,.0f} A on "
                f"{feeder.sections[weakest]}, and no allowed device could clear them.",
                "Allow a recloser or a fuse on the way there, or lower the breaker's pickups, or "
                f"check min_fault_current_a (electrical.fault_ohm){tolerating}.",
                at=table,
            )


def has_currents(feeder: Feeder) -> bool:
    """Whether the feeder gives, on some section at least, each current that coordination needs."""
    return not any(np.isnan(getattr(feeder, column)).all() for column in CURRENTS)


def coordination_warnings(rules: Rules) -> Iterator[str]:
    if (coordination := rules.coordination) is None:
        return
    yield from coordination.catalog.warnings
    yield from _doubts_of_the_catalog(coordination)
    yield from _replaced_links(coordination)
    yield from _unused_settings(coordination)
    feeder = coordination.feeder
    if unbounded := [t for t in feeder.ties if t.far_section < 0 and np.isinf(t.capacity_kva)]:
        yield (
            f"Pickups allow for no load that a neighbour adds through the unlimited ties of "
            f"{some(feeder.sections[tie.section] for tie in unbounded)}. Give their tie_kva."
        )


def _doubts_of_the_catalog(coordination: Coordination) -> Iterator[str]:
    catalog, factor = coordination.catalog, coordination.keys.link_reach_factor
    stocked = [catalog.links[place] for place in np.flatnonzero(coordination.is_stocked)]
    paired = {name for pair in catalog.selectivity for name in pair}
    if alone := [link.name for link in stocked if link.name not in paired]:
        yield (
            f"The selectivity table has no pair with {some(alone)}, so no fuse in series with "
            "another gets such a link. List the pairs in protection.selectivity_file."
        )
    if short := [link.name for link in stocked if link.clearing[0][0] > factor * link.rating_a]:
        yield (
            f"The clearing curves of {some(short)} start above {factor:g} times the rating, so no "
            "time is checked for the weakest faults that they are taken to see. Give points at "
            "lower currents, or raise protection.link_reach_factor."
        )


def _replaced_links(coordination: Coordination) -> Iterator[str]:
    feeder, today = coordination.feeder, coordination.today
    fuses = np.flatnonzero(IS_FUSE[feeder.devices]).tolist()
    if unknown := [at for at in fuses if today.link[at] and coordination.todays_links[at] < 0]:
        names = some(dict.fromkeys(today.link[at] for at in unknown))
        yield (
            f"No curve is known for the links of {counted(len(unknown), 'fuse')} ({names}). They "
            "are not checked, and the settings replace them. To keep them, write their type (as "
            "in 25K), or give their curves in protection.links_file."
        )
    places = coordination.todays_links[coordination.todays_links >= 0]
    if len(unstocked := places[~coordination.is_stocked[places]]):
        names = some(coordination.catalog.links[place].name for place in np.unique(unstocked))
        yield (
            f"protection.links does not have the links of {counted(len(unstocked), 'fuse')} "
            f"({names}), so the settings replace them. To keep them, add them there."
        )


def _unused_settings(coordination: Coordination) -> Iterator[str]:
    feeder, today = coordination.feeder, coordination.today
    for root in feeder.roots.tolist():
        if (root in coordination.todays_curves) == np.isnan(today.time_dial[root]):
            yield (
                f"The breaker on section {feeder.sections[root]} has only one of curve and "
                "time_dial, so it is not taken as a limit, and gets settings like any recloser."
            )
    for column, is_filled, has_it, kinds in (
        ("link", np.array(today.link) != "", IS_FUSE, "fuse"),
        ("curve", np.array(today.curve) != "", IS_RECLOSER, "recloser"),
        ("time_dial", today.time_dial > 0, IS_RECLOSER, "recloser"),
        ("phase_pickup_a", today.phase_pickup_a > 0, IS_AUTOMATIC, "recloser or sectionalizer"),
        ("ground_pickup_a", today.ground_pickup_a > 0, IS_AUTOMATIC, "recloser or sectionalizer"),
    ):
        if len(stray := np.flatnonzero(is_filled & ~has_it[feeder.devices])):
            yield (
                f"{column} is not used on {counted(len(stray), 'section')} with no {kinds} today: "
                f"{some(feeder.sections[section] for section in stray)}."
            )
