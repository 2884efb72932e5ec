"""The study.toml of an imported feeder. Every figure that the source lacks is marked."""

import math
import textwrap

import numpy as np
import tomli_w

from evaluator.formats.reduction.rows import Reduced
from evaluator.formats.table.assumptions import Electrical
from evaluator.kernel.evaluation import Evaluator
from evaluator.model.devices import STOCKS
from evaluator.model.feeder import LINE_RATES, Feeder
from evaluator.protection.keys import PREFERRED_LINKS
from optimizer.study.keys import STUDY_FORMAT
from optimizer.study.rules import stock_in_use
from optimizer.workflows.history.basis import NEGLIGIBLE_LINE
from optimizer.workflows.importing.control import REMOTE_H, Control

PERMANENT_RATE, TEMPORARY_RATE = 0.1, 0.4  # faults per km-year
SWITCHING_H, REPAIR_H = 1.0, 4.0
ADDED_PER_FEEDER = {"recloser": 2, "fuse": 5, "switch": 3}
SECTIONS_PER_ADDED_DEVICE = 4  # at least, so that a small model is not filled with devices
TRUNK_SHARE = 0.25  # of a feeder's customers
TIME_LIMIT_S = 45
CUTOUT_BREAKS_A = 8000
# A change must gain more than a device on a stub this long would. No fixed share of DEC says that:
# stubs gain up to 2.4% on a real 5 km feeder, and good changes only 1.2% on one of 170 km.
TRIVIAL_STUB_KM = 0.15
MAX_LEAST_GAIN = 0.05

ASSUMPTIONS_NOTE = (
    "# What is marked ASSUMPTION did not come from the source. "
    "Replace it before you trust a result.\n"
)
RATES_TABLE = f"""\
[defaults]  # faults per km-year, wherever the feeder's table gives none
permanent_rate = {PERMANENT_RATE}  # ASSUMPTION: a round figure for overhead line
temporary_rate = {TEMPORARY_RATE}  # ASSUMPTION: four faults in five are temporary; on cable, none
"""
TIMES_TABLE = f"""\
[restoration]  # whole outage times
switching_h = {SWITCHING_H}  # ASSUMPTION: for those whom switching restores
repair_h = {REPAIR_H}  # ASSUMPTION: for those who wait for the repair
"""
BASIS_HEADING = (
    "[basis]  # reports open with this. If you type in rates of your own, delete the key `rates`\n"
)


def study_text(
    feeder: Feeder, sources: list[str], reduced: Reduced, control: Control, style: str
) -> str:
    in_table = "".join(
        _comment(f"ASSUMPTION in feeder.csv: {text}") for text in reduced.account.assumed
    )
    return f"""\
# Written by `feederopt import`; import.txt tells what was read and dropped.
{ASSUMPTIONS_NOTE}{in_table}format = {STUDY_FORMAT}
feeder = "feeder.csv"
{_labels("sources", sources)}
{_basis_table(feeder, reduced)}
{RATES_TABLE}
{TIMES_TABLE}{remote_key(control.has_remote)}
{_electrical_table(reduced)}{_protection_table(control)}
{planning_tables(feeder, _cutout_rating(reduced))}{_ban_before_ties(feeder, reduced)}
[output]
style = "{style}"
"""


def planning_tables(feeder: Feeder, more_constraints: str = "") -> str:
    """A first aim, stock and constraints for any feeder: a few more devices than today's."""
    installed = dict(zip(STOCKS, stock_in_use(feeder, feeder.devices).tolist(), strict=True))
    wanted = sum(ADDED_PER_FEEDER.values())
    scale = min(len(feeder.roots), len(feeder) / SECTIONS_PER_ADDED_DEVICE / wanted)
    added = {name: math.ceil(ADDED_PER_FEEDER.get(name, 0) * scale) for name in STOCKS}
    stock = "\n".join(
        f"{name} = {installed[name] + added[name]}  # {installed[name]} installed + {added[name]}"
        for name in STOCKS
    )
    least_gain, stub_m = _least_gain(feeder), TRIVIAL_STUB_KM * 1000
    return f"""\
[search]
minimize = ["DEC"]
time_limit_s = {TIME_LIMIT_S}
# Each change must gain this share of today's DEC. With 0, the whole stock is spent.
least_gain = {least_gain:.2g}  # ASSUMPTION: the gain from guarding a {stub_m:g} m stub

[devices]  # ASSUMPTION: a few more than today. Breakers are not counted
{stock}

[constraints]
fix_existing = true  # ASSUMPTION: today's devices stay, even where they break a rule
{more_constraints}
[[constraints.forbid]]  # ASSUMPTION: no new fuse above {TRUNK_SHARE:.0%} of a feeder's customers
devices = ["fuse", "repeater_fuse"]
{_labels("path_to", _trunk_ends(feeder))}"""


def _basis_table(feeder: Feeder, reduced: Reduced) -> str:
    """Its comment must stay true when `rates` or `calibrate` changes the values."""
    km = np.array(reduced.columns["length_km"])
    cells = [reduced.columns.get(name, [None] * len(km)) for name in LINE_RATES]
    takes_default = np.isnan(np.array(cells, dtype=float)).any(axis=0)
    is_assumed = km[takes_default].sum() > NEGLIGIBLE_LINE * km.sum()
    origin = "assumed" if is_assumed or not feeder.permanent_faults.any() else "model"
    record = "".join(
        f"recorded_{name.lower()} = {value:.6g}\n" for name, value in reduced.whole_record.items()
    )
    return f'{BASIS_HEADING}rates = "{origin}"\n{record}'


def _electrical_table(reduced: Reduced) -> str:
    if reduced.electrical is None:
        return ""
    keys = "".join(
        f"{name} = {key.value}  # ASSUMPTION: {key.reason}\n"
        for name, key in sorted(reduced.electrical.items())
    )
    usual = Electrical()
    return f"""
[electrical]  # currents and ties' capacities come from the impedances in feeder.csv
{keys}least_voltage_pu = {usual.least_voltage_pu}  # ASSUMPTION: the limit during a transfer
most_loading = {usual.most_loading}  # ASSUMPTION: of each rating, during a transfer
"""


def remote_key(has_remote: bool) -> str:
    if has_remote:
        return f"remote_h = {REMOTE_H}  # ASSUMPTION: for those whom remote control restores"
    return f"# remote_h = {REMOTE_H}  # with it, reclosers and remote switches restore from afar"


def _protection_table(control: Control) -> str:
    if not control.coordinates:
        return ""
    links = ""
    if control.links != PREFERRED_LINKS:
        links = "# ASSUMPTION: the preferred K links are in stock, and so are the others in use\n"
        links += _labels("links", list(control.links))
    return f"""
[protection]
coordinate = true  # only layouts that have settings. What is wrong today may stay, but no worse
{links}"""


def _cutout_rating(reduced: Reduced) -> str:
    if reduced.electrical is None:
        return ""
    return (
        "# ASSUMPTION: the most that a cutout can break. None is added where a fault is more\n"
        f"max_fault_current_a = {{ fuse = {CUTOUT_BREAKS_A}, repeater_fuse = {CUTOUT_BREAKS_A} }}\n"
    )


def _ban_before_ties(feeder: Feeder, reduced: Reduced) -> str:
    """A tie's capacity allows for today's fuses, but not for one that a plan adds."""
    ends = set(reduced.three_phase_tie_ends)
    sections = [
        name for name, bus in zip(feeder.sections, feeder.to_bus, strict=True) if bus in ends
    ]
    if not sections:
        return ""
    return f"""
[[constraints.forbid]]  # a transfer would blow a new fuse on the way to a three-phase tie
devices = ["fuse", "repeater_fuse"]
{_labels("path_to", sections)}"""


def _least_gain(feeder: Feeder) -> float:
    """The share of DEC due to a stub of average line, if its faults put a whole feeder out."""
    dec, length_km = Evaluator(feeder).indices()["DEC"], feeder.length_km.sum()
    if not (dec and length_km):
        return 0.0
    hours_per_km = (feeder.length_km * feeder.permanent_rate * feeder.repair_h).sum() / length_km
    return float(min(TRIVIAL_STUB_KM * hours_per_km / dec, MAX_LEAST_GAIN) / len(feeder.roots))


def _trunk_ends(feeder: Feeder) -> list[str]:
    below = feeder.sum_below(feeder.customers)
    of_feeder = feeder.sum_above(np.where(feeder.parent < 0, below, 0))
    is_trunk = (below > TRUNK_SHARE * of_feeder) | (feeder.parent < 0)
    is_end = is_trunk.copy()
    is_end[feeder.parent[is_trunk & (feeder.parent >= 0)]] = False
    return [feeder.sections[section] for section in np.flatnonzero(is_end)]


def _labels(key: str, labels: list[str]) -> str:
    lines = tomli_w.dumps({key: labels})
    one_line = f"{key} = [{' '.join(line.strip() for line in lines.split(chr(10))[1:-2])[:-1]}]\n"
    return one_line if len(one_line) <= 100 else lines


def _comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(printable, 96, subsequent_indent="  ", break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines)
