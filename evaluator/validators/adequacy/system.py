"""A generating system with its lines and its load, and what is computed from it."""

from __future__ import annotations

import copy
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from evaluator.errors import Code, InputError, counted, faults_within
from evaluator.files.write import Style
from evaluator.model.feeder import Floats
from evaluator.validators.adequacy.building import add_rounding_table, add_units, rounded_unit
from evaluator.validators.adequacy.keys import SYSTEM_FORMAT, LoadKeys, Rounding
from evaluator.validators.adequacy.load import Load
from evaluator.validators.adequacy.margins import Shortfall, margin_columns, shortfall
from evaluator.validators.adequacy.removal import remove_unit
from evaluator.validators.adequacy.table import NOTHING, WATTS_PER_MW, CapacityTable, watts
from evaluator.validators.adequacy.transmission import TransmissionNetwork
from evaluator.validators.adequacy.units import MAX_MW

RESULT_FORMAT = 1


def holder_of(tables: dict[str, Any], key: str) -> dict[str, Any]:
    """The table of a system file in which one of `LIST_KEYS` stands."""
    holder = tables.get("load") if key in LoadKeys.model_fields else tables
    return holder if isinstance(holder, dict) else {}


class Placed(NamedTuple):
    bus: str
    table: CapacityTable


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """Units, lines and a load, from `load_system`. Its tables are computed on first use.

    Attributes:
        name: As the file gives it, or else the file's.
        path: The file.
        units: Each unit's bus and table.
        removed: Units taken out of a given table, which is then the first of the units.
        network: The lines to the load.
        load: The load, without losses.
        rounding: How tables are rounded and truncated.
        style: Of the tables written.
        warnings: What its reader assumed or skipped.
        typed: The file's keys, less those that name tables.
        named: Those tables as read: by key, a suffix and the content.
    """

    name: str
    path: Path
    units: tuple[Placed, ...]
    removed: tuple[Placed, ...]
    network: TransmissionNetwork
    load: Load
    rounding: Rounding
    style: Style
    warnings: tuple[str, ...]
    typed: dict[str, Any]
    named: dict[str, tuple[str, bytes]]

    def __repr__(self) -> str:
        count = len(self.units)
        is_given = "capacity_table" in {*self.typed, *self.named}
        units = "" if is_given else f"{counted(count, 'unit')}, "
        sizes = f"{self.installed_mw:,.10g} MW, peak load {round(self.load.mw.max(), 3):,.10g} MW"
        return f"System {self.name}: {units}{sizes}"

    @property
    def installed_mw(self) -> float:
        """The capacity of all its units, less those that are removed."""
        removed_w = sum(unit.table.installed_w for unit in self.removed)
        return (sum(unit.table.installed_w for unit in self.units) - removed_w) / WATTS_PER_MW

    @cached_property
    def generation(self) -> CapacityTable:
        """The capacity outage table of the units, wherever they stand."""
        return add_units(list(self._by_bus.values()))

    @cached_property
    def delivered(self) -> CapacityTable:
        """The table of what reaches the load."""
        return self.network.deliver(self._by_bus)

    def demand(self, extra_mw: float = 0.0) -> Load:
        """The load, with `extra_mw` added to it, and with the lines' losses."""
        load = self.load.raised(extra_mw, self._loss_per_mw2)
        if not load.mw.max() <= 100 * MAX_MW:
            problem = "the losses dwarf the load."
            raise Code.BAD_VALUE.error(problem, "Check the resistances.", at=self.path)
        return load

    def assess(self) -> Adequacy:
        """The indices of shortfall; and, where tables are rounded or truncated, the exact ones."""
        load, exact = self.demand(), None
        indices = shortfall(self.delivered, load, self.rounding.truncate_margins_below)
        if self.is_approximate:
            try:
                exact = shortfall(self.network.deliver(self._tables(Rounding())), load)
            except InputError:  # too large, which is what rounding is for
                exact = None
        return Adequacy(**asdict(indices), system=self, exact=exact)

    @property
    def is_approximate(self) -> bool:
        """Whether its tables are rounded or truncated."""
        return any(self.rounding.model_dump(exclude={"method"}).values())

    def files(self, stem: str) -> dict[str, bytes]:
        """A self-contained copy, by file name: `stem`.toml and the tables that it names."""
        tables = copy.deepcopy(self.typed) | {"format": SYSTEM_FORMAT, "name": self.name}
        files = {}
        for key, (suffix, content) in self.named.items():
            name = holder_of(tables, key)[key] = f"{stem}-{key}{suffix}"
            files[name] = content
        return {f"{stem}.toml": tomli_w.dumps(tables).encode(), **files}

    @cached_property
    def _by_bus(self) -> dict[str, CapacityTable]:
        with faults_within(self.path):
            return self._tables(self.rounding)

    @cached_property
    def _loss_per_mw2(self) -> float:
        return self.network.loss_per_mw2(self._by_bus)

    def _tables(self, rounding: Rounding) -> dict[str, CapacityTable]:
        step_w, least = int(watts(rounding.step_mw)), rounding.truncate_below
        by_table = step_w and rounding.method == "table"
        if by_table and self.removed:
            problem = "no unit can be removed from a rounded table."
            raise Code.CONFLICT.error(problem, 'Use method = "unit".')

        def modelled(unit: CapacityTable) -> CapacityTable:
            return rounded_unit(unit, step_w) if step_w and not by_table else unit

        units: dict[str, list[CapacityTable]] = {}
        for bus, unit in self.units:
            units.setdefault(bus, []).append(modelled(unit))
        tables = {
            bus: add_rounding_table(here, step_w, least) if by_table else add_units(here, least)
            for bus, here in units.items()
        }
        for bus, unit in self.removed:
            with faults_within(f"remove, {unit.installed_mw:g} MW"):
                tables[bus] = remove_unit(tables.get(bus, NOTHING), modelled(unit))
        return tables


@dataclass(frozen=True)
class Adequacy(Shortfall):
    """A system's indices of shortfall, from `System.assess`. None is a value that is unknown.

    Attributes:
        probability: The share of the time with a shortfall.
        frequency_per_day: Shortfalls a day.
        period_days: From one to the next.
        duration_h: Of each.
        energy_mwh: Not supplied, over the load's period.
        lole_h: Hours of shortfall in that period.
        lole_days: Days whose peak is not met.
        system: The system.
        exact: The indices unrounded, if they were rounded and the exact table fits.
    """

    system: System = field(repr=False)
    exact: Shortfall | None = field(repr=False)

    @property
    def indices(self) -> dict[str, float | None]:
        """The indices above, by name."""
        return {entry.name: getattr(self, entry.name) for entry in fields(Shortfall)}

    @property
    def rounding_error(self) -> dict[str, float | None] | None:
        """By what fraction rounding and truncation have changed each index."""
        if self.exact is None:
            return None
        return {
            name: value / exact - 1
            if (exact := getattr(self.exact, name)) and value is not None
            else None
            for name, value in self.indices.items()
        }

    @property
    def unlisted_probability(self) -> float:
        """Of the states that truncation dropped, or that a given table leaves out."""
        return max(0.0, round(1 - float(self.system.delivered.probability.sum()), 12))

    @property
    def peak_losses_mw(self) -> float:
        """The greatest losses in the lines, at any level of load."""
        return float(np.max(self.system.demand().mw - self.system.load.mw))

    def margins(self) -> dict[str, Floats]:
        """The margin table, for `pandas.DataFrame` or a file."""
        system = self.system
        return margin_columns(
            system.delivered, system.demand(), system.rounding.truncate_margins_below
        )

    def json(self) -> dict[str, Any]:
        """What `adequacy --json` prints."""
        system = self.system
        return {
            "format": RESULT_FORMAT,
            "system": system.name,
            **self.indices,
            "load_period_h": float(system.load.period_h),
            "peak_load_mw": float(system.load.mw.max()),
            "peak_losses_mw": self.peak_losses_mw,
            "installed_mw": system.installed_mw,
            "states": len(system.delivered),
            "unlisted_probability": self.unlisted_probability,
            "exact": asdict(self.exact) if self.exact else None,
            "rounding_error": self.rounding_error,
        }
