"""What every reader gives the reduction: branches, loads and sources, as the model has them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from evaluator.errors import Code, InputError, some
from evaluator.files.cells import trim
from evaluator.formats.reduction.equipment import (
    Conductor,
    Demand,
    Grid,
    Regulator,
    Shunt,
    Transformer,
)
from evaluator.model.devices import INTERRUPTS, Device

ALL_PHASES = frozenset({1, 2, 3})
JUMPER_KM = 0.005  # up to this long, a line is a connector inside a substation or a device
OPEN = "open or out of service"  # a reason to drop

Setting = float | str


@dataclass(eq=False, slots=True)
class Branch:
    """An element between two buses, in either direction."""

    name: str
    ends: tuple[str, str]
    length_km: float = 0.0
    is_line: bool = True  # a line or a switch, not a transformer, regulator or reactor
    closed: bool = True
    device: Device = Device.NONE
    phases: frozenset[int] = ALL_PHASES
    winding_kv: tuple[float, float] | None = None  # a transformer's, line to line
    rated_kva: float = 0.0
    is_substation: bool = False  # a transformer that the model marks so
    is_metered: bool = False
    leads_outside: bool | None = None  # of an open branch's loose end; None where unknown
    text: str = ""  # its definition, for patterns that start with "text:"
    cells: dict[str, float | str] = field(default_factory=dict)  # for its row of the table
    parallel: list["Branch"] = field(default_factory=list)  # those merged into it
    device_bus: str = ""  # the end where its device stands, if the model says
    is_one_shot: bool = False  # its "fuse" is a breaker or a recloser that never recloses
    is_chosen: bool = False  # the user named its device
    is_star: bool = False  # the part of a transformer that all its other windings hang on
    joins_busbars: bool = False  # a switch that the model puts on no line
    looks_open: bool = False  # it conducts, but the model hints that it is normally open
    conductor: Conductor | None = None
    transformer: Transformer | None = None
    regulator: Regulator | None = None
    fuse_a: float = math.inf  # it counts while the branch's device is a fuse
    settings: dict[str, Setting] = field(default_factory=dict)  # its device's, by their columns
    circuits: int = 1  # in parallel, whose devices this one stands for
    is_remote: bool | None = None  # None where the model does not say
    unmerged_phases: frozenset[int] | None = None  # before it took those of `parallel`

    def other_end(self, bus: str) -> str:
        return self.ends[self.ends[0] == bus]

    @property
    def is_short(self) -> bool:
        return self.length_km <= JUMPER_KM

    @property
    def with_parallel(self) -> list["Branch"]:
        return [self, *self.parallel]

    @property
    def own_phases(self) -> frozenset[int]:
        return self.unmerged_phases or self.phases

    @property
    def is_protective(self) -> bool:
        return bool(INTERRUPTS[self.device])

    @property
    def is_breaker_without_reclosing(self) -> bool:
        return self.is_one_shot and self.device == Device.FUSE

    @property
    def stated_faults(self) -> float:
        """The permanent faults a year that the model itself gives it."""
        on_line = float(self.cells.get("permanent_rate", 0)) * self.length_km
        return on_line + float(self.cells.get("equipment_rate", 0))


@dataclass(slots=True)
class Load:
    name: str
    bus: str
    kva: float
    customers: int
    recorded: tuple[float, float] | None = None  # its customers' FIC and DIC, added up
    demand: Demand | None = None  # for the power flow


class AssumedKey(NamedTuple):
    """The value of a key of `[electrical]` that did not come from the model."""

    value: float
    reason: str


@dataclass
class Amounts:
    km: float = 0.0
    kva: float = 0.0
    customers: int = 0


@dataclass
class Account:
    """What was left out and what was assumed. Read = written + dropped, for each amount."""

    read: Amounts = field(default_factory=Amounts)
    written: Amounts = field(default_factory=Amounts)
    dropped: dict[str, Amounts] = field(default_factory=dict)  # by reason
    dropped_names: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)

    def drop(
        self, reason: str, name: str, km: float = 0.0, kva: float = 0.0, customers: int = 0
    ) -> None:
        if km or kva or customers:
            amounts = self.dropped.setdefault(reason, Amounts())
            amounts.km += km
            amounts.kva += kva
            amounts.customers += customers
            self.dropped_names.setdefault(reason, []).append(name)

    def drop_unread(
        self, reason: str, name: str, km: float = 0.0, kva: float = 0.0, customers: int = 0
    ) -> None:
        """For a reader: the model has these amounts, but the `SourceNetwork` will not."""
        self.drop(reason, name, km, kva, customers)
        self.read.km += km
        self.read.kva += kva
        self.read.customers += customers

    def note_generation(self, loads: list[str]) -> None:
        if loads:
            self.notes.append(f"Negative loads are generation, and left out: {some(loads)}.")


@dataclass
class SourceNetwork:
    path: str
    branches: list[Branch] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    source_kv: dict[str, float] = field(default_factory=dict)  # by source bus
    starts_at_breakers: bool = False  # the sources are the feeders' heads: there is no substation
    loose_ends_are_ties: bool = True  # for open switches, unless the user says
    is_opendss: bool = False  # bus names ignore case, and the table keeps what `export` needs
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    account: Account = field(default_factory=Account)
    grids: dict[str, Grid] = field(default_factory=dict)  # by source bus; only for a power flow
    bus_kv: dict[str, float] = field(default_factory=dict)  # nominal, where the model states it
    shunts: list[Shunt] = field(default_factory=list)
    keys: dict[str, AssumedKey] = field(default_factory=dict)

    def check_amounts(self) -> None:
        amounts = [(branch.name, "length", branch.length_km) for branch in self.branches]
        for load in self.loads:
            amounts += [(load.name, "load", load.kva), (load.name, "customers", load.customers)]
        faults = [
            Code.BAD_VALUE.fault(
                f"{name} has a {what} value of {value:g}.",
                "Make it a number, 0 or more.",
                self.path,
            )
            for name, what, value in amounts
            if not 0 <= value < math.inf
        ]
        if faults:
            raise InputError(faults)


def tidy(value: float) -> float:
    """Without the noise that converting units leaves in the last digits."""
    return float(f"{value:.12g}")


def as_label(value: object) -> str:
    if isinstance(value, float):  # how whole numbers come where some are missing
        return repr(value).removesuffix(".0") if math.isfinite(value) else ""
    return "" if value is None else trim(str(value))
