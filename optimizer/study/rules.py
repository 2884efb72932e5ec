"""A study's constraints as arrays, for the search, the proof and the list of violations."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from evaluator.errors import Code, InputError, nearest_hint
from evaluator.model import devices
from evaluator.model.feeder import ROUNDING, Feeder, Floats, Integers, Tie, TieState
from evaluator.protection.coordination import Coordination
from optimizer.study.keys import Settings
from optimizer.study.metrics import CHANGES, INVESTMENT, METRIC_NAMES

Mask = NDArray[np.bool_]
GENES = np.arange(len(devices.KINDS))
SCHEME_GENE = {
    "fuse_blowing": devices.Device.RECLOSER,
    "fuse_saving": devices.Device.FUSE_SAVING_RECLOSER,
}
FAMILY_GENES = {"recloser": devices.IS_RECLOSER, "fuse": devices.IS_FUSE}


@dataclass(frozen=True)
class Ban:
    """Some genes may not stand on some sections."""

    rule: str
    sections: Integers
    genes: Mask
    reason: str
    spares_existing: bool = False  # a device that stands there today may stay


@dataclass(frozen=True)
class Pair:
    """Not both one of `first_genes` in `first` and one of `second_genes` elsewhere in `second`."""

    first: Integers
    first_genes: Mask
    second: Integers
    second_genes: Mask


@dataclass(frozen=True)
class TieRules:
    """A plan may raise a tie's state, and never lower it.

    Attributes:
        most_new: That may be built.
        most_remote: Today's are counted.
        remote_today: How many are remote already.
        decided: The ties that those stocks leave a choice for.
        allowed: `decided` x `TieState`.
    """

    most_new: int
    most_remote: int
    remote_today: int
    decided: tuple[Tie, ...]
    allowed: Mask


@dataclass(frozen=True)
class Rules:
    """Arrays have an entry a section, unless they say otherwise.

    Where the study tolerates what exists, each limit is already raised to what today's layout
    needs, and two untouched devices do not break a pair.
    """

    tolerant: bool
    stock: Integers  # in the order of STOCKS
    bans: tuple[Ban, ...]
    allowed: Mask  # sections x genes: what the bans leave
    untouched: Mask  # sections x genes: the same device as today, whatever its scheme
    max_automatic: Integers  # reclosers and sectionalizers on the path to here
    max_fuses: Integers  # fuses and repeater fuses on the path to here
    max_fuses_above: Integers  # above an untouched recloser or sectionalizer; a new one takes none
    pairs: tuple[Pair, ...]
    limits: Floats  # in the order of METRIC_NAMES: the budget, max_changes and the targets
    ties: TieRules
    caps: Floats  # sections x (FIC, DIC); no rows where the study has none
    coordination: Coordination | None = None
    # With no coordination: run on the code compiled for it. No result changes.
    borrows_coordinated_code: bool = False

    @property
    def is_in_stock(self) -> Mask:
        """By gene: whether the study has any of its kind."""
        return np.append(self.stock, 0)[devices.STOCK_OF_GENE] > 0


def stock_in_use(feeder: Feeder, genes: devices.Genes) -> Integers:
    """How many devices a layout takes from each stock. Breakers are not counted."""
    return np.bincount(
        devices.STOCK_OF_GENE[genes[feeder.parent >= 0]], minlength=devices.NO_STOCK + 1
    )[: devices.NO_STOCK]


def build_rules(settings: Settings, feeder: Feeder, tolerant: bool) -> Rules:
    constraints, today = settings.constraints, feeder.devices
    untouched = devices.STOCK_OF_GENE[today][:, np.newaxis] == devices.STOCK_OF_GENE
    fixed = tuple(_fixed(settings, feeder))
    bans = (*fixed, *_schemes(settings, feeder, fixed), *_placing_bans(settings, feeder, tolerant))
    allowed = np.ones((len(feeder), len(devices.KINDS)), dtype=bool)
    allowed[feeder.roots] = devices.IS_BREAKER

    limits = np.array([constraints.targets.get(name, np.inf) for name in METRIC_NAMES])
    for metric, limit in ((INVESTMENT, constraints.budget), (CHANGES, constraints.max_changes)):
        if limit is not None:
            limits[metric] = min(limits[metric], limit)
    automatic_today = feeder.sum_above(devices.IS_AUTOMATIC[today]).astype(np.int64) * tolerant
    fuses_today = feeder.sum_above(devices.IS_FUSE[today]).astype(np.int64) * tolerant
    stock = np.array([settings.devices.get(name, 0) for name in devices.STOCKS])
    rules = Rules(
        tolerant=tolerant,
        stock=np.maximum(stock, stock_in_use(feeder, today) * tolerant),
        bans=(),
        allowed=allowed,
        untouched=untouched,
        max_automatic=np.maximum(constraints.max_reclosers_in_series, automatic_today),
        max_fuses=np.maximum(constraints.max_fuses_in_series, fuses_today),
        max_fuses_above=fuses_today * devices.IS_AUTOMATIC[today],
        pairs=tuple(
            Pair(
                _sections(feeder, pair.first, "uncoordinated.first"),
                FAMILY_GENES[pair.devices[0]],
                _sections(feeder, pair.second, "uncoordinated.second"),
                FAMILY_GENES[pair.devices[1]],
            )
            for pair in constraints.uncoordinated
        ),
        limits=limits,
        ties=_tie_rules(settings, feeder, tolerant),
        caps=_caps(settings, feeder),
    )
    return with_bans(rules, bans)


def with_bans(rules: Rules, bans: Sequence[Ban]) -> Rules:
    allowed = rules.allowed.copy()
    for ban in bans:
        allowed[ban.sections] &= ~ban.genes | (rules.untouched[ban.sections] & ban.spares_existing)
    return replace(rules, bans=(*rules.bans, *bans), allowed=allowed)


def _caps(settings: Settings, feeder: Feeder) -> Floats:
    given = settings.constraints.service_caps
    caps = np.full((len(feeder) if given else 0, 2), np.inf)
    for cap in given:
        named = _sections(feeder, cap.sections, "service_caps.sections")
        where = named if cap.sections else np.flatnonzero(feeder.customers)
        caps[where] = np.fmin(caps[where], np.array([cap.fic, cap.dic_h], float))
    return caps


def _tie_rules(settings: Settings, feeder: Feeder, tolerant: bool) -> TieRules:
    remote_today = sum(tie.state == TieState.REMOTE for tie in feeder.ties)
    most_new = settings.devices.get("new_tie", 0)
    most_remote = max(settings.devices.get("remote_tie", remote_today), remote_today * tolerant)
    highest = TieState.REMOTE if most_remote > remote_today else TieState.MANUAL
    decided = tuple(t for t in feeder.all_ties if t.state < highest and (t.state or most_new))
    allowed = [[tie.state <= state <= highest for state in TieState] for tie in decided]
    return TieRules(
        most_new,
        most_remote,
        remote_today,
        decided,
        np.array(allowed, bool).reshape(-1, len(TieState)),
    )


def _sections(feeder: Feeder, labels: Sequence[str], key: str) -> Integers:
    unknown = [label for label in labels if label not in feeder.position]
    if unknown:
        raise InputError(
            Code.UNKNOWN.fault(
                f"constraints.{key}: the feeder has no section {label!r}.",
                nearest_hint(label, feeder.sections),
            )
            for label in unknown[:10]
        )
    return np.unique(np.array([feeder.position[label] for label in labels], dtype=np.int64))


def _genes_named(name: str) -> Mask:
    """The name of a stock stands for all its schemes."""
    return np.array([name in (kind.name, kind.stock) for kind in devices.KINDS])


def _fixed(settings: Settings, feeder: Feeder) -> Iterator[Ban]:
    for fixed in settings.constraints.fixed:
        genes = _genes_named(fixed.device)
        if fixed.scheme:
            genes = np.equal(GENES, SCHEME_GENE[fixed.scheme])
        sections = _sections(feeder, fixed.sections, "fixed.sections")
        what = f"{fixed.scheme or ''} {fixed.device}".strip()
        yield Ban("fixed", sections, ~genes, f"constraints.fixed sets it to {what}")


def _schemes(settings: Settings, feeder: Feeder, fixed: Sequence[Ban]) -> Iterator[Ban]:
    free = np.ones(len(feeder), dtype=bool)
    for ban in fixed:
        free[ban.sections] = False
    saves = {
        "fuse_blowing": np.zeros(len(feeder), dtype=bool),
        "fuse_saving": np.ones(len(feeder), dtype=bool),
        "keep": feeder.devices == devices.Device.FUSE_SAVING_RECLOSER,
    }.get(settings.scheme)
    if saves is None:
        return
    reason = f"search.scheme is {settings.scheme}"
    for sections, banned in (
        (saves, devices.Device.RECLOSER),
        (~saves, devices.Device.FUSE_SAVING_RECLOSER),
    ):
        yield Ban("scheme", np.flatnonzero(sections & free), np.equal(GENES, banned), reason)


def _placing_bans(settings: Settings, feeder: Feeder, tolerant: bool) -> Iterator[Ban]:
    constraints = settings.constraints
    on_line = feeder.parent >= 0  # a breaker is there whatever the study says of reclosers
    if constraints.fix_existing:
        for stock, name in enumerate(devices.STOCKS):
            sections = np.flatnonzero(devices.STOCK_OF_GENE[feeder.devices] == stock)
            reason = f"constraints.fix_existing keeps today's {name}"
            others = np.not_equal(devices.STOCK_OF_GENE, stock)
            # An upgrade leaves it in its place.
            upgrades = [
                k.upgrades == name and settings.devices.get(k.stock, 0) > 0 for k in devices.KINDS
            ]
            yield Ban("fixed", sections, others & ~np.array(upgrades), reason)

    for forbid in constraints.forbid:
        ends = np.zeros(len(feeder))
        ends[_sections(feeder, forbid.path_to, "forbid.path_to")] = 1
        where = feeder.sum_below(ends) > 0 if forbid.path_to else ends > 0
        where[_sections(feeder, forbid.sections, "forbid.sections")] = True
        genes = np.any([_genes_named(name) for name in forbid.devices], axis=0)
        where &= on_line | ("recloser" not in forbid.devices)
        reason = "constraints.forbid rules it out"
        ban = Ban("forbidden", np.flatnonzero(where), genes, reason, tolerant)
        yield from (ban, *_on_upgrades(ban, feeder, forbid.devices))

    least_km = constraints.min_fused_length_km
    short = feeder.sum_below(feeder.length_km) < least_km * (1 - ROUNDING)
    reason = f"less than min_fused_length_km = {least_km:g} lies below it"
    yield Ban("min_fused_length", np.flatnonzero(short), devices.IS_FUSE, reason, tolerant)

    for key, currents_a in (
        ("max_load_current_a", feeder.load_current_a),
        ("max_fault_current_a", feeder.max_fault_current_a),
    ):
        for name, rating_a in getattr(constraints, key).items():
            sections = np.flatnonzero((currents_a > rating_a) & on_line)
            reason = f"its current is above {key} = {rating_a:g}"
            ban = Ban("rating", sections, _genes_named(name), reason, tolerant)
            yield from (ban, *_on_upgrades(ban, feeder, getattr(constraints, key)))


def _on_upgrades(ban: Ban, feeder: Feeder, named: Collection[str]) -> Iterator[Ban]:
    """What binds a switch binds a remote one too, unless that is `named` itself.

    Where today's switch is spared, so is its upgrade.
    """
    for gene, kind in enumerate(devices.KINDS):
        if kind.name not in named and (ban.genes & devices.IS_UPGRADE[:, gene]).any():
            is_spared = devices.IS_UPGRADE[feeder.devices[ban.sections], gene] & ban.spares_existing
            yield replace(ban, sections=ban.sections[~is_spared], genes=np.equal(GENES, gene))
