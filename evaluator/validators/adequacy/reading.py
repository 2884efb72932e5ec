"""From a system file to a checked `System`."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evaluator.errors import Code, faults_within, nearest_hint
from evaluator.files.confinement import check_inside
from evaluator.files.toml_file import checked, read_toml
from evaluator.validators.adequacy.keys import (
    LIST_KEYS,
    MAX_HOURS,
    MAX_UNITS,
    Equipment,
    LoadKeys,
    SystemKeys,
    UnitKeys,
)
from evaluator.validators.adequacy.load import Load
from evaluator.validators.adequacy.system import Placed, System, holder_of
from evaluator.validators.adequacy.table import CapacityTable
from evaluator.validators.adequacy.tabular import read_list
from evaluator.validators.adequacy.transmission import Line, TransmissionNetwork
from evaluator.validators.adequacy.units import given_table, multi_state_unit, two_state_unit

SYSTEM_FILE = "system.toml"
_FOLDER_OF_TABLES = {"units": "units.csv", "load": {"hourly": "hourly_load.csv"}}


def load_system(source: str | Path | Mapping[str, Any]) -> System:
    """Read and check a generating system.

    Args:
        source: A TOML file, a folder, or a mapping with the file's keys.

    Returns:
        The system. Its `assess` gives the indices.

    Raises:
        InputError: A file or a key is missing or wrong.
    """
    if isinstance(source, Mapping):
        return build_system(source, Path("system"))
    return build_system(*system_tables(Path(source)))


def system_tables(path: Path) -> tuple[dict[str, Any], Path, str]:
    """A file's keys, the path that its tables are relative to, and its text."""
    if path.is_dir():
        path /= SYSTEM_FILE
        check_inside(path)
        if not path.exists():
            if not (path.parent / "units.csv").exists():
                problem = f"it has neither {SYSTEM_FILE} nor units.csv."
                raise Code.WRONG_FORMAT.error(problem, "Give a system's file.", at=path.parent)
            return copy.deepcopy(_FOLDER_OF_TABLES), path, ""
    if path.suffix.lower() in (".csv", ".xlsx"):
        raise Code.WRONG_FORMAT.error(
            "it is a table, not a system.",
            "Give a TOML file that names it, or a folder with units.csv and hourly_load.csv. "
            "`feederopt init DIR --example adequacy` writes some.",
            at=path,
        )
    tables, text = read_toml(path)
    if "feeder" in tables:
        problem = "it is a feeder's study, not a generating system."
        remedy = "`feederopt validate` checks the systems that its [supply] names."
        raise Code.WRONG_FORMAT.error(problem, remedy, at=path)
    return tables, path, text


def build_system(tables: Mapping[str, Any], path: Path, text: str = "") -> System:
    typed = copy.deepcopy(dict(tables))
    named = {
        key: path.parent / str(holder.pop(key)).replace("\\", "/")
        for key in LIST_KEYS
        if isinstance((holder := holder_of(typed, key)).get(key), str | Path)
    }
    keys = checked(SystemKeys, typed, str(path), text)
    warnings: list[str] = []
    for key, file in named.items():
        items, notes = read_list(key, file, keys.table.of(key))
        warnings += notes
        if key in LoadKeys.model_fields:
            keys = keys.model_copy(update={"load": keys.load.model_copy(update={key: items})})
        else:
            keys = keys.model_copy(update={key: items})
    with faults_within(path):
        if sum(item.count for item in (*keys.units, *keys.remove, *keys.lines)) > MAX_UNITS:
            problem = f"there are over {MAX_UNITS:,} units and lines, which is the limit."
            raise Code.TOO_LARGE.error(problem, "Merge some.")
        network = TransmissionNetwork(list(_lines(keys)))
        units, removed = _after_removal(_generation(keys, network), keys, network)
        load = _load(keys.load)
        if load.mw.max() > (installed_mw := sum(unit.table.installed_mw for unit in units)) + 1e-6:
            warnings.append(
                f"{path}: the peak load, {load.mw.max():,.10g} MW, is above all the generation, "
                f"{installed_mw:,.10g} MW. Check each unit's count, and that both are in MW."
            )
        system = System(
            name=keys.name
            or (path.resolve().parent.name if path.name == SYSTEM_FILE else path.stem),
            path=path,
            units=units,
            removed=removed,
            network=network,
            load=load,
            rounding=keys.rounding,
            style=keys.output.style,
            warnings=tuple(warnings),
            typed=typed,
            named={key: (file.suffix.lower(), file.read_bytes()) for key, file in named.items()},
        )
    if system.removed:
        system.demand()  # only the tables can tell whether they hold those units
    return system


def _table(item: Equipment) -> CapacityTable:
    if isinstance(item, UnitKeys) and item.states_mw is not None:
        if item.probabilities is not None:
            return given_table(item.states_mw, item.probabilities)
        return multi_state_unit(item.states_mw, item.rates_per_day or ())
    capacity_mw, rate = item.capacity_mw or 0.0, item.forced_outage_rate
    if times := item.times_days():
        return two_state_unit(capacity_mw, *times)
    if rate:
        return given_table([capacity_mw, 0], [1 - rate, rate])
    return given_table([capacity_mw], [1], 0, 0)


def _bus(bus: str | None, network: TransmissionNetwork) -> str:
    if not network.leaving:
        return ""
    if bus is None and len(network.far_ends) > 1:
        problem = f"the lines start at {' and '.join(network.far_ends[:2])}."
        raise Code.AMBIGUOUS.error(problem, "Say which bus.")
    if bus is not None and bus not in network.leaving and bus not in network.feeding:
        raise Code.UNKNOWN.error(f"no line touches bus {bus!r}.", nearest_hint(bus, network.buses))
    return network.far_ends[0] if bus is None else bus


def _placed(key: str, units: Sequence[UnitKeys], network: TransmissionNetwork) -> Iterator[Placed]:
    for number, unit in enumerate(units, start=1):
        with faults_within(f"{key}[{number}]"):
            placed = Placed(_bus(unit.bus, network), _table(unit))
        yield from [placed] * unit.count


def _generation(keys: SystemKeys, network: TransmissionNetwork) -> tuple[Placed, ...]:
    units = tuple(_placed("units", keys.units, network))
    if keys.capacity_table:
        columns = np.array([[*state.model_dump().values()] for state in keys.capacity_table], float)
        with faults_within("capacity_table"):
            units = (Placed(_bus(None, network), given_table(*columns.T)), *units)
    if not units:
        raise Code.MISSING.error("there is no generation.", "Give units, or a capacity_table.")
    if idle := sorted(set(network.far_ends) - {unit.bus for unit in units}):
        remedy = "Each line runs from the generators' side (from_bus) to the load's (to_bus)."
        raise Code.MISSING.error(f"lines start at bus {idle[0]}, which has no units.", remedy)
    return units


def _after_removal(
    units: tuple[Placed, ...], keys: SystemKeys, network: TransmissionNetwork
) -> tuple[tuple[Placed, ...], tuple[Placed, ...]]:
    """The units left, and those to take from a given table. A listed unit is just left out."""
    alike: dict[tuple[str, int], list[int]] = {}
    for place, (bus, table) in enumerate(units):
        alike.setdefault((bus, table.installed_w), []).append(place)
    gone, from_table = set(), []
    for unit in _placed("remove", keys.remove, network):
        places = alike.get((unit.bus, unit.table.installed_w), [])
        same = next((place for place in places if _is_same(units[place].table, unit.table)), None)
        if same is not None:
            places.remove(same)
            gone.add(same)
        elif keys.capacity_table:
            from_table.append(unit)
        else:
            problem = f"remove: units has no {unit.table.installed_mw:g} MW unit like this left."
            raise Code.UNKNOWN.error(problem, "Give the same capacity, times and bus as there.")
    if len(gone) == len(units):
        raise Code.CONFLICT.error("remove takes out every unit.", "Leave at least one.")
    return tuple(unit for place, unit in enumerate(units) if place not in gone), tuple(from_table)


def _is_same(one: CapacityTable, other: CapacityTable) -> bool:
    return np.array_equal(one.outage_w, other.outage_w) and np.allclose(
        one.values, other.values, rtol=1e-6, atol=0, equal_nan=True
    )


def _lines(keys: SystemKeys) -> Iterator[Line]:
    has_losses = keys.losses.enabled
    if has_losses is None:
        has_losses = any(line.resistance_pct is not None for line in keys.lines)
    per_mw = 0.01 / keys.losses.base_mva
    for number, line in enumerate(keys.lines, start=1):
        impedance: tuple[float, ...] = ()
        if has_losses:
            if line.resistance_pct is None or line.reactance_pct is None:
                raise Code.MISSING.error(
                    f"lines[{number}]: losses need resistance_pct and reactance_pct on every line.",
                    "Add them, or set losses.enabled = false.",
                )
            impedance = (line.resistance_pct * per_mw, line.reactance_pct * per_mw)
        if not line.count:
            raise Code.BAD_VALUE.error(f"lines[{number}]: count is 0.", "Remove the line instead.")
        yield from [Line(line.from_bus, line.to_bus, _table(line), *impedance)] * line.count


def _load(keys: LoadKeys) -> Load:
    if keys.hourly:
        if others := keys.model_fields_set - {"hourly"}:
            problem = f"load.{min(others)} does not go with load.hourly."
            raise Code.CONFLICT.error(problem, "Remove one.")
        if len(keys.hourly) > MAX_HOURS:
            problem = f"load.hourly has over {MAX_HOURS:,} hours, which is the limit."
            raise Code.TOO_LARGE.error(problem, "Shorten it.")
        return Load.from_hours(np.array(keys.hourly))
    if not keys.peaks or keys.exposure is None:
        problem = "[load] is not complete."
        raise Code.MISSING.error(problem, "Give hourly, or else peaks and exposure.")
    peak_mw, days = np.array([(peak.mw, peak.days) for peak in keys.peaks]).T
    if days.sum() > keys.period_days * (1 + 1e-9):
        raise Code.CONFLICT.error(
            f"load.peaks has {days.sum():g} days, but load.period_days is {keys.period_days:g}.",
            "Correct the days, or lengthen the period.",
        )
    if peak_mw.min() < keys.low_mw:
        problem = f"load.low_mw is above the peak of {peak_mw.min():g} MW."
        raise Code.CONFLICT.error(problem, "Lower it.")
    return Load.from_peaks(peak_mw, days, keys.low_mw, keys.exposure, keys.period_days)
