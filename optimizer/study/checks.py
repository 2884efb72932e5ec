"""Refuse a study that cannot be met, and warn of one that may not mean what it says."""

from collections.abc import Iterator

import numpy as np

from evaluator.errors import Code, InputError, some
from evaluator.model.devices import (
    IS_BREAKER,
    IS_UPGRADE,
    NO_STOCK,
    STOCK_OF_GENE,
    STOCKS,
    Device,
    Genes,
)
from evaluator.model.feeder import Feeder
from optimizer.study.changes import TIE_NAMES
from optimizer.study.coordination import blind_breakers, coordination_warnings
from optimizer.study.keys import Settings
from optimizer.study.metrics import METRICS
from optimizer.study.money import build_prices
from optimizer.study.rules import Rules, stock_in_use
from optimizer.study.transfer_checks import transfer_warnings
from optimizer.study.violations import broken_rules, exceeded_limits

_MONEY = {name for name, metric in METRICS.items() if metric.needs_prices}


def least_layout(feeder: Feeder, rules: Rules) -> Genes:
    """Only the devices that must be there. If this breaks a rule, every layout does."""
    genes = rules.allowed.argmax(axis=1).astype(np.int8)
    keeps = (genes != 0) & rules.allowed[np.arange(len(feeder)), feeder.devices]
    return np.where(keeps, feeder.devices, genes)


def todays_layout_allowed(feeder: Feeder, rules: Rules) -> Genes:
    """Today's layout with the study's schemes and fixed devices, less those it bans."""
    same_device = rules.allowed & rules.untouched
    genes = np.where(
        same_device.any(axis=1), same_device.argmax(axis=1), least_layout(feeder, rules)
    )
    keeps = rules.allowed[np.arange(len(feeder)), feeder.devices]
    return np.where(keeps, feeder.devices, genes).astype(np.int8)


def check_study(settings: Settings, feeder: Feeder, rules: Rules) -> None:
    faults = list(_clashes(feeder, rules))
    if not faults:
        faults += [
            Code.CONFLICT.fault(
                f"the fixed devices cannot all stand. {violation}",
                "Free one, or relax that constraint.",
            )
            for violation in broken_rules(feeder, rules, least_layout(feeder, rules))
        ]
        faults += _forced_past_limits(settings, feeder, rules)
    faults += _missing_prices(settings, feeder, rules)
    if faults:
        raise InputError(faults)


def check_searchable(settings: Settings, feeder: Feeder, rules: Rules) -> None:
    """Refuse a search that has nothing to go by, or no layout to find."""
    if faults := list(blind_breakers(rules, feeder, settings.feeder)):
        raise InputError(faults)
    if rules.ties.decided and settings.search.preset == "published":
        remedy = "Remove search.preset, or devices.new_tie and devices.remote_tie."
        raise Code.CONFLICT.error("The published algorithm does not decide ties.", remedy)
    prices = feeder.outage_cost
    costs = prices.loads * prices.curves[:, -1] if prices else np.zeros(1)
    tariffs = feeder.load_kva * feeder.tariff_per_kvah
    weights = {
        "customers": (feeder.customers, "Fill in customers in the feeder's table."),
        "load": (feeder.load_kva, "Fill in load_kva in the feeder's table."),
        "tariff": (tariffs, "Give a [tariff], and loads."),
        "outage_cost": (costs, "Give [outage_cost], and loads."),
        "either_price": (
            costs if prices else tariffs,
            "Give [outage_cost] or a [tariff], and loads.",
        ),
    }
    for name in (*settings.search.minimize, *settings.constraints.targets):
        if (by := METRICS[name].weighted_by) and not weights[by][0].any():
            raise Code.MISSING.error(f"{name} cannot be minimized or limited.", weights[by][1])


def _clashes(feeder: Feeder, rules: Rules) -> Iterator[str]:
    for section in np.flatnonzero(~rules.allowed.any(axis=1))[:30]:
        bans = [ban for ban in rules.bans if section in ban.sections]
        fixed = [~ban.genes for ban in bans if ban.rule == "fixed"]
        wanted = np.any(fixed, axis=0) if fixed else IS_BREAKER  # else it is a breaker
        reasons = [ban.reason for ban in bans if ban.rule == "fixed" or (ban.genes & wanted).any()]
        if feeder.parent[section] < 0:
            reasons.append("it leaves a source, so it carries the breaker")
        why = ", but ".join(dict.fromkeys(reasons))
        problem = f"nothing can stand on section {feeder.sections[section]}: {why}."
        yield Code.CONFLICT.fault(problem, "Drop one of these.")


def _forced_past_limits(settings: Settings, feeder: Feeder, rules: Rules) -> list[str]:
    before = STOCK_OF_GENE[feeder.devices]
    # An upgrade has a price of its own. Leaving those sections out keeps this a least figure.
    may_upgrade = (IS_UPGRADE[feeder.devices] & rules.allowed & rules.is_in_stock).any(axis=1)
    after = np.where(may_upgrade, before, STOCK_OF_GENE[todays_layout_allowed(feeder, rules)])
    arriving, leaving = (
        np.bincount(stocks[before != after], minlength=NO_STOCK + 1)[:NO_STOCK]
        for stocks in (after, before)
    )
    installed = stock_in_use(feeder, feeder.devices)
    upgradable = stock_in_use(feeder, feeder.devices * may_upgrade)
    leaving = np.maximum(leaving, installed + arriving - rules.stock - upgradable)
    prices = build_prices(settings.costs, feeder)
    # Each forced arrival is an install or a move, and each forced departure a removal or a move.
    arrival = np.where(installed > 0, np.minimum(prices.install, prices.move), prices.install)
    departure = np.minimum(prices.remove, prices.move)
    least = {
        "CHANGES": float(np.maximum(arriving, leaving).sum()),
        "INVESTMENT": float(np.maximum(arriving * arrival, leaving * departure).sum()),
    }
    return [
        Code.CONFLICT.fault(
            f"the constraints force too many changes. At the least, {violation}",
            f"Raise {violation.rule}, or fix fewer devices.",
        )
        for violation in exceeded_limits(rules, least)
    ]


def _missing_prices(settings: Settings, feeder: Feeder, rules: Rules) -> Iterator[str]:
    constraints = settings.constraints
    uses_money = _MONEY & {*settings.search.minimize, *constraints.targets, *settings.choice.limits}
    if "ECOST" in settings.choice.limits and settings.outage_cost is None:
        yield Code.MISSING.fault("choice.limits has ECOST.", "Add [outage_cost].")
    if settings.costs is None:
        if uses_money or constraints.budget is not None:
            problem = "a budget, INVESTMENT and TOTAL_COST need prices."
            yield Code.MISSING.fault(problem, "Add [costs].")
        return
    # Even a device that must stay can be upgraded, which frees its stock for a new one.
    may_upgrade = (IS_UPGRADE[feeder.devices] & rules.is_in_stock).any(axis=1)
    may_go = may_upgrade | (not constraints.fix_existing)
    installed = stock_in_use(feeder, feeder.devices * may_go)
    spare = rules.stock - stock_in_use(feeder, feeder.devices)
    for name, count, more in zip(STOCKS, installed, spare, strict=True):
        if (count or more > 0) and getattr(settings.costs, name) is None:
            remedy = f"Add its prices: [costs.{name}]."
            yield Code.MISSING.fault(f"a {name} would be free to place or move.", remedy)
    for state, name in TIE_NAMES.items():
        raised = np.array([tie.state < state for tie in rules.ties.decided], bool)
        if (rules.ties.allowed[:, state] & raised).any() and getattr(settings.costs, name) is None:
            remedy = f"Add the prices of its switch: [costs.{name}]."
            yield Code.MISSING.fault(f"a {name} would be free to add.", remedy)


def study_warnings(settings: Settings, feeder: Feeder, rules: Rules) -> Iterator[str]:
    for key, column in (
        ("max_load_current_a", "load_current_a"),
        ("max_fault_current_a", "max_fault_current_a"),
    ):
        unknown = np.isnan(getattr(feeder, column)).sum()
        if getattr(settings.constraints, key) and unknown:
            yield f"{unknown} sections have no {column}, so constraints.{key} does not bind there."
    yield from transfer_warnings(feeder)
    yield from _automation_warnings(settings, feeder, rules)
    yield from coordination_warnings(rules)


def _automation_warnings(settings: Settings, feeder: Feeder, rules: Rules) -> Iterator[str]:
    has_remote = Device.REMOTE_SWITCH in feeder.devices or rules.ties.most_remote
    if (has_remote or settings.devices.get("remote_switch")) and feeder.remote is None:
        yield "With no restoration.remote_h, remote switches and ties act as manual ones."
    if rules.ties.most_new and not feeder.unbuilt_ties:
        yield "devices.new_tie has no tie to build. Write none in column tie for each candidate."
    free = [tie for tie in rules.ties.decided if not (tie.state or tie.line_cost)]
    if free and settings.costs:
        where = some(feeder.sections[tie.section] for tie in free)
        yield f"The ties that could be built at {where} have no tie_cost, so their line is free."
