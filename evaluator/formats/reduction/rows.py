"""From any reader's `SourceNetwork` to the rows of a feeder's table."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from evaluator.errors import Code, InputError, some
from evaluator.formats.reduction import radial, remarks
from evaluator.formats.reduction.clues import DeviceHint, device_hint
from evaluator.formats.reduction.electrical import Wiring
from evaluator.formats.reduction.levels import Levels, find_levels
from evaluator.formats.reduction.network import (
    OPEN,
    Account,
    Amounts,
    AssumedKey,
    Branch,
    Load,
    SourceNetwork,
    tidy,
)
from evaluator.formats.reduction.open_points import OpenPoint, find_ties, rate_ties
from evaluator.formats.reduction.options import ImportOptions, apply_options
from evaluator.formats.reduction.parallel import PARALLEL, merge_parallel
from evaluator.formats.reduction.recorded import record_by_feeder, record_of_all
from evaluator.formats.reduction.services import service_sections
from evaluator.formats.reduction.settings import (
    SETTING_NAMES,
    add_remote_control,
    add_settings,
    is_remote_tie,
)
from evaluator.formats.reduction.substation import substation_sections
from evaluator.formats.table.electrical_columns import ELECTRICAL_COLUMNS
from evaluator.formats.table.reading import MAX_SECTIONS
from evaluator.model.devices import IS_RECLOSER, KINDS, Device

ABOVE = "at or above the substation"
ISLANDED = "not connected to a source"
COLUMN_ORDER = (
    "section", "from_bus", "to_bus", "length_km", "load_kva", "customers", "device", "remote",
    *SETTING_NAMES, "tie_kva", "tie_to", "tie", "open_point", "permanent_rate", "temporary_rate",
    "equipment_rate", "repair_h", "area", "line_type", "x", "y", "load_kw",
    *(column.name for column in ELECTRICAL_COLUMNS),
    "ctmt", "ctmt_name", "layer", "element", "dss_elements", "dss_terminals", "dss_controls",
)  # fmt: skip
ELECTRICAL_DIGITS = 6

Row = dict[str, Any]


@dataclass
class Reduced:
    columns: dict[str, list[Any]]
    sources: list[str]
    recorded: dict[str, list[Any]]  # feeder, FEC and DEC; empty where the source has no history
    account: Account
    hint: DeviceHint | None = None
    electrical: dict[str, AssumedKey] | None = None  # the study's keys, if it has a power flow
    three_phase_tie_ends: list[str] = field(default_factory=list)  # buses
    whole_record: dict[str, float] = field(default_factory=dict)  # DEC and FEC of all the feeders


def reduce_network(network: SourceNetwork, options: ImportOptions) -> Reduced:
    """Raises `NoPowerFlowError` if the network has `grids`, but too little for a power flow."""
    has_power_flow = bool(network.grids)
    network.check_amounts()
    place_in_model = {branch.name: place for place, branch in enumerate(network.branches)}
    place_of_source = {bus: place for place, bus in enumerate(network.source_kv)}
    _put_in_order(network)
    apply_options(network, options)
    account = network.account
    account.read.km += math.fsum(branch.length_km for branch in network.branches)
    for branch in network.branches:
        if branch.ends[0] == branch.ends[1]:
            account.drop("both ends on one bus", branch.name, km=branch.length_km)
    network.branches = [branch for branch in network.branches if len(set(branch.ends)) == 2]

    levels = find_levels(network, options.sources)
    finds_breakers = not (options.sources or network.starts_at_breakers)
    feeding = _feeder_sections(network, levels, options.open_loops, finds_breakers)
    if not feeding:
        problem = f"no line is connected to a source ({some(network.source_kv) or 'none'})."
        remedy = "Name the bus where the feeder starts with --source, or use --close."
        raise Code.MISSING.error(problem, remedy, at=network.path)
    services, below_services = service_sections(network, levels, feeding)
    feeding |= services
    remarks.note_equal_lengths([section.branch for section in feeding.values()], account)
    remarks.note_what_is_not_kept(network, feeding, levels)
    supplied = (levels.medium | levels.above) - feeding.keys()
    loads_at = _place_loads(network, levels.lifted_to, below_services, feeding, supplied)
    kva_below = {bus: sum(load.kva for load in loads_at.get(bus, ())) for bus in feeding}
    for bus, section in reversed(feeding.items()):
        if section.from_bus in feeding:
            kva_below[section.from_bus] += kva_below[bus]
    ties = find_ties(network, feeding, supplied, levels.lifted_to, options)
    if options.tie_kva is not None or not has_power_flow:
        rate_ties(network, ties, feeding, kva_below, options.tie_kva)

    rows = {bus: _row(network, s, loads_at.get(bus, [])) for bus, s in feeding.items()}
    tie_ends = []
    if has_power_flow:
        wiring = Wiring(network, levels, feeding, loads_at)
        wiring.add_ties(ties)
        for bus, cells in wiring.cells.items():
            rows[bus] |= _rounded(cells)
        tie_ends = [b for t in filter(wiring.is_three_phase, ties) for b in (t.bus, t.far_bus) if b]
    roots = [row for row in rows.values() if row["from_bus"] not in feeding]
    roots = [_with_breaker(row, feeding[row["to_bus"]].branch, rows) for row in roots]
    _give_breakers(roots, account)
    if has_power_flow:
        add_settings(rows, feeding, account)
    add_remote_control(rows, network.branches, feeding, account)
    _add_ties(rows, ties, has_power_flow)
    if len(rows) > MAX_SECTIONS:
        problem = f"it has {len(rows):,} sections, and the limit is {MAX_SECTIONS:,}."
        remedy = "Import part of it, with --feeder or --source."
        raise Code.TOO_LARGE.error(problem, remedy, at=network.path)
    taken: set[str] = set()
    for row in rows.values():
        row["section"] = _unused(row["section"], taken)
        taken.add(row["section"])
    place = {bus: place_in_model[section.branch.name] for bus, section in feeding.items()}
    in_order = sorted(
        rows.values(),
        key=lambda row: (
            place_of_source.get(row["from_bus"], -1),
            place.get(row["to_bus"], math.inf),
        ),
    )
    table = _depth_first(in_order)
    present = {name for row in table for name, cell in row.items() if cell not in (None, "")}
    columns: dict[str, list[Any]] = {
        name: [row.get(name) for row in table] for name in COLUMN_ORDER if name in present
    }
    if rated := sum("permanent_rate" in row for row in table):
        account.notes.append(f"Sections that keep the model's own fault rates: {rated:,}.")
    account.written = Amounts(
        math.fsum(columns["length_km"]), math.fsum(columns["load_kva"]), sum(columns["customers"])
    )
    sources = list(dict.fromkeys(row["from_bus"] for row in table if row["from_bus"] not in rows))
    recorded = record_by_feeder(table, loads_at, set(sources))
    keys = network.keys if has_power_flow else None
    hint, whole_record = _hint(network, feeding), record_of_all(loads_at)
    return Reduced(columns, sources, recorded, account, hint, keys, tie_ends, whole_record)


def _rounded(cells: Mapping[str, float | str]) -> Row:
    return {
        name: cell if isinstance(cell, str) else float(f"{cell:.{ELECTRICAL_DIGITS}g}")
        for name, cell in cells.items()
    }


def _put_in_order(network: SourceNetwork) -> None:
    """Every choice between equals then falls the same way, whatever the order in the model."""
    network.branches.sort(
        key=lambda b: (b.name.lower(), sorted(b.ends), b.length_km, b.device, b.closed)
    )
    network.loads.sort(key=lambda load: (load.name, load.bus, load.kva, load.customers))
    network.source_kv = dict(sorted(network.source_kv.items()))


def _hint(network: SourceNetwork, feeding: Mapping[str, radial.Section]) -> DeviceHint | None:
    heads: list[Branch] = []  # each has a breaker, whatever its name
    others: list[Branch] = []
    for section in feeding.values():
        (others if section.from_bus in feeding else heads).extend(section.branch.with_parallel)
    by_name = sorted(others, key=lambda branch: branch.name.lower())
    return device_hint(by_name, heads, network.is_opendss)


def _feeder_sections(
    network: SourceNetwork, levels: Levels, open_loops: bool, finds_breakers: bool
) -> dict[str, radial.Section]:
    account, medium = network.account, []
    for branch in network.branches:
        if not branch.closed:
            account.drop(OPEN, branch.name, km=branch.length_km)
        elif levels.medium.issuperset(branch.ends):
            medium.append(branch)
        else:
            is_low = any(bus in levels.lifted_to for bus in branch.ends)
            reason = ABOVE if levels.above.intersection(branch.ends) else ISLANDED
            account.drop("low-voltage lines" if is_low else reason, branch.name, branch.length_km)
    medium = merge_parallel(medium, account)
    trees = radial.grow_trees(levels.heads, medium)
    if trees.loops and not open_loops:
        raise radial.loop_error(network, levels.heads, trees)
    while trees.loops:
        openers = radial.loop_openers(levels.heads, trees)
        for branch in openers:
            branch.closed = False
            account.drop(OPEN, branch.name, km=branch.length_km)
        account.assumed.append(f"Loops were opened at {some((b.name for b in openers), 20)}.")
        trees = radial.grow_trees(levels.heads, [branch for branch in medium if branch.closed])
    bypassed: list[Branch] = []
    while trees.short_loops:
        bypassed += radial.bypassed_jumpers(levels.heads, trees)
        left_out = set(bypassed)
        trees = radial.grow_trees(
            levels.heads, [b for b in medium if b.closed and b not in left_out]
        )
    for branch in bypassed:
        account.drop(PARALLEL, branch.name, km=branch.length_km)
    if bypassed:
        names = some(branch.name for branch in bypassed)
        account.notes.append(f"Left out, as each only closes a ring of jumpers: {names}.")
    for section in trees.other_phases:
        section.to_bus = _unused(f"{section.to_bus}@{section.branch.name}", trees.feeding)
        trees.feeding[section.to_bus] = section
    if trees.other_phases:
        account.assumed.append(
            "Where phases reach a bus by separate ways, all beyond it hangs on the first way. "
            f"The others end at {some(section.branch.name for section in trees.other_phases)}."
        )
    loaded = {levels.lifted_to.get(load.bus, load.bus) for load in network.loads}
    has_transformer = bool(levels.above)
    for section in substation_sections(trees, loaded, finds_breakers, has_transformer, account):
        account.drop(ABOVE, section.branch.name, km=section.branch.length_km)
        del trees.feeding[section.to_bus]
    return trees.feeding


def _place_loads(
    network: SourceNetwork,
    lifted_to: Mapping[str, str],
    below_services: Mapping[str, str],
    feeding: Mapping[str, radial.Section],
    supplied: set[str],
) -> dict[str, list[Load]]:
    account = network.account
    loads_at = defaultdict(list)
    for load in network.loads:
        account.read.kva += load.kva
        account.read.customers += load.customers
        bus = below_services.get(load.bus) or lifted_to.get(load.bus, load.bus)
        if bus in feeding:
            loads_at[bus].append(load)
        else:
            reason = ABOVE if bus in supplied else ISLANDED
            account.drop(reason, load.name, kva=load.kva, customers=load.customers)
    if lifted := sum(load.bus in lifted_to for load in network.loads):
        account.notes.append(f"Low-voltage loads lifted to their transformers: {lifted:,}.")
    if account.dropped.get(ABOVE, Amounts()).kva:
        account.notes.append("Loads on the substation's bus or above it feel no feeder's fault.")
    remarks.note_low_voltage_grids(network, lifted_to)

    if not loads_at:
        for branch in network.branches:
            for bus in branch.ends:
                if branch.closed and bus in feeding and branch.other_end(bus) in lifted_to:
                    loads_at[bus].append(Load("", bus, branch.rated_kva, 0))
        if not loads_at and account.read.customers:
            raise _unloaded_error(network)
        what = "transformer's rating is its load" if loads_at else "bus has a load of 0 kVA"
        account.assumed.append(f"No load is on the feeders, so each {what}.")
        loads_at.update({} if loads_at else {bus: [Load("", bus, 0.0, 0)] for bus in feeding})
        account.read.kva += sum(load.kva for loads in loads_at.values() for load in loads)
    placed = [load for loads in loads_at.values() for load in loads]
    if not any(load.customers for load in placed):
        account.assumed.append("No customers are given, so each load counts as one.")
        account.read.customers += len(placed)
        for load in placed:
            load.customers = 1
    return dict(loads_at)


def _unloaded_error(network: SourceNetwork) -> InputError:
    dropped = network.account.dropped.items()
    where = "; ".join(f"{why}, {each.customers:,}" for why, each in dropped if each.customers)
    problem = f"no load is on a feeder (customers dropped: {where})."
    remedy = "Enable the loads, name the bus where the feeders start with --source, or use --close."
    return Code.MISSING.error(problem, remedy, at=network.path)


def _row(network: SourceNetwork, section: radial.Section, loads: list[Load]) -> Row:
    branch = section.branch
    if branch.is_short and section.from_bus in network.positions:
        network.positions.setdefault(section.to_bus, network.positions[section.from_bus])
    x, y = network.positions.get(section.to_bus, (None, None))
    row = branch.cells | {
        "section": branch.name,
        "from_bus": section.from_bus,
        "to_bus": section.to_bus,
        "length_km": tidy(branch.length_km),
        "load_kva": tidy(math.fsum(load.kva for load in loads)),
        "customers": sum(load.customers for load in loads),
        "device": KINDS[branch.device].name if branch.device else "",
        "x": x,
        "y": y,
    }
    if network.is_opendss:
        row |= _opendss_cells(branch.with_parallel, section.from_bus)
    return row


def _opendss_cells(elements: list[Branch], from_bus: str) -> Row:
    """Where `export` must put a device, and what it finds there."""
    controls = (str(element.cells.get("dss_controls", "")) for element in elements)
    terminals = (str(e.cells["dss_terminals"]).split()[e.ends.index(from_bus)] for e in elements)
    return {
        "dss_elements": " | ".join(element.name for element in elements),
        "dss_terminals": " | ".join(terminals),
        "dss_controls": " | ".join(filter(None, controls)),
    }


def _with_breaker(root: Row, branch: Branch, rows: dict[str, Row]) -> Row:
    """The feeder's first row. Its breaker recloses, so one that does not is a fuse after it."""
    if not branch.is_breaker_without_reclosing:
        return root
    bus = _unused(f"{root['from_bus']}@{branch.name.lower()}", rows)
    shared = ("from_bus", "area", "ctmt", "dss_elements", "dss_terminals", "dss_controls")
    of_source = [name for name in root if name.startswith(("source_", "substation"))]
    rows[bus] = {name: root.get(name) for name in shared}
    rows[bus]["voltage_kv"] = None if "transformer_kva" in root else root.get("voltage_kv")
    rows[bus] |= {name: root.pop(name) for name in of_source} | {
        "section": f"{branch.name}@breaker",
        "to_bus": bus,
        "device": KINDS[Device.RECLOSER].name,
        "length_km": 0.0,
        "load_kva": 0.0,
        "customers": 0,
    }
    root["from_bus"] = bus
    return rows[bus]


def _give_breakers(roots: list[Row], account: Account) -> None:
    breakers = {kind.name for kind, is_one in zip(KINDS, IS_RECLOSER, strict=True) if is_one}
    lacking = [row for row in roots if row["device"] not in breakers]
    if lacking:
        names = [
            row["section"] + (f" (in place of its {row['device']})" if row["device"] else "")
            for row in lacking
        ]
        account.assumed.append(f"A reclosing breaker heads each feeder: {some(names)}.")
    for row in lacking:
        row["device"] = KINDS[Device.RECLOSER].name


def _add_ties(rows: dict[str, Row], ties: list[OpenPoint], names_sources: bool) -> None:
    for tie in ties:
        bus, far_bus = tie.bus, tie.far_bus
        if "tie_kva" in rows[bus] and far_bus:
            bus, far_bus = far_bus, bus
        row = rows[bus]
        if "tie_kva" in row:  # a row holds one tie, so this one gets a stub of its own
            end = _unused(f"{bus}@{tie.name}", rows)
            row = rows[end] = {
                name: row.get(name) for name in ("area", "x", "y", "ctmt", "ctmt_name")
            }
            row |= {"section": tie.name, "from_bus": bus, "to_bus": end}
            row |= {"length_km": 0.0, "load_kva": 0.0, "customers": 0}
        capacity = {None: "computed", math.inf: "unlimited"}.get(tie.capacity_kva, tie.capacity_kva)
        if names_sources and not far_bus:
            far_bus = tie.supply_bus
        row |= {"tie_kva": capacity, "tie_to": far_bus, "open_point": tie.name}
        row |= _rounded(tie.cells)
        if is_remote_tie(tie.branches):
            row["tie"] = "remote"


def _unused(label: str, taken: Mapping[str, Any] | set[str]) -> str:
    free, number = label, 1
    while free in taken:
        number += 1
        free = f"{label}#{number}"
    return free


def _depth_first(in_order: list[Row]) -> list[Row]:
    ends = {row["to_bus"] for row in in_order}
    leaving = defaultdict(list)
    for row in in_order:
        leaving[row["from_bus"]].append(row)
    table, pending = [], [row for row in reversed(in_order) if row["from_bus"] not in ends]
    while pending:
        table.append(pending.pop())
        pending += reversed(leaving[table[-1]["to_bus"]])
    return table
