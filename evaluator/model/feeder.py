"""A checked forest of sections, with every default already applied."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from evaluator.errors import Code, counted, faults_within
from evaluator.model.devices import IS_AUTOMATIC, IS_BREAKER, IS_REMOTE, KINDS, Genes, gene_named
from evaluator.model.network import Flows, Network
from evaluator.model.outage_cost import COST_PARTS, OutageCost

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

LINE_RATES = ("permanent_rate", "temporary_rate")
TIMES = ("locate_h", "switching_h", "repair_h")
HOURS_PER_YEAR = 8760
LOAD_CLASSES = tuple(dict.fromkeys(load_class for load_class, _ in COST_PARTS))
ROUNDING = 1e-9  # "at least" and "at most" forgive this much relative error in a sum or product


class TieState(IntEnum):
    """The gene of a tie. A plan may only raise it. Stored runs hold these numbers."""

    NONE = 0  # it could be built
    MANUAL = 1
    REMOTE = 2


@dataclass(frozen=True)
class Tie:
    """A normally open tie at the end of `section`.

    `capacity_kva` is the most load that it can pick up on that side, and `back_kva` the most on the
    side of `far_section`. Left out, that is the same. `line_cost` is the price of its line.
    """

    section: int
    capacity_kva: float
    far_section: int  # the section that ends at the far bus; -1 outside the file, or at a source
    back_kva: float | None = None
    state: TieState = TieState.MANUAL
    line_cost: float = 0.0

    @property
    def ends(self) -> list[tuple[int, int, float]]:
        """For each end that it can feed: its section, the other end's, and the kVA it can take."""
        own = (self.section, self.far_section, self.capacity_kva)
        if self.far_section < 0:
            return [own]
        back_kva = self.capacity_kva if self.back_kva is None else self.back_kva
        return [own, (self.far_section, self.section, back_kva)]


@dataclass(frozen=True, eq=False)
class RemoteStage:
    """Restoration from the control room, before the crew arrives.

    Attributes:
        restored_h: The whole outage of those whom it brings back.
        is_momentary: That is short enough to count as a momentary event.
        is_unreached: By section: a recloser or sectionalizer there cannot be worked remotely.
    """

    restored_h: float
    is_momentary: bool
    is_unreached: NDArray[np.bool_]

    @property
    def is_remote(self) -> NDArray[np.bool_]:
        """Sections x genes: whether that device would be remote there."""
        return IS_REMOTE & ~(self.is_unreached[:, np.newaxis] & IS_AUTOMATIC)


@dataclass(frozen=True, eq=False)
class TodaysSettings:
    """The columns that say how today's devices are set. An empty cell is "" or NaN."""

    link: tuple[str, ...]
    curve: tuple[str, ...]
    phase_pickup_a: Floats
    ground_pickup_a: Floats
    time_dial: Floats


@dataclass(frozen=True, eq=False)
class RateUncertainty:
    """What an outage log leaves unsure. Both are sections x `LINE_RATES`, and NaN where not given.

    Attributes:
        expected_rates: The mean of what the true rate may be, where that is not the rate itself.
        spreads: Its standard deviation, over that mean.
    """

    expected_rates: Floats
    spreads: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Feeder:
    """One or many radial feeders, checked. It is a study's `feeder`.

    Every array has an entry a section, in the order of `sections`: depth first from each source,
    whatever the order of the file's rows. So everything below section `s` is `s:end[s]`.

    `from_bus`, `to_bus`, `length_km`, `load_kva`, `customers`, `locate_h`, `switching_h` and
    `repair_h` are the table's columns, with defaults applied. So are `load_current_a`,
    `min_fault_current_a`, `max_fault_current_a`, `pickup_a`, `x` and `y`, which are NaN where
    unknown.

    Attributes:
        sections: The labels.
        parent: The section above, or -1 where this one leaves a source.
        end: One past the last section below.
        permanent_rate: Faults per km-year.
        temporary_rate: Faults per km-year.
        equipment_rate: Permanent faults a year, whatever the length.
        tariff_per_kvah: The price of energy not supplied.
        staged: Whether the three times are stages that add up.
        devices: Today's layout.
        ties: The normally open ties that exist.
        warnings: What its reader assumed or skipped.
        network: The electrical model, where the table has one.
        flows: What its power flows gave. The currents and the ties' capacities above come from
            these, where the table has no figure.
        unbuilt_ties: Those that a plan could build.
        remote: The remote stage of restoration, where the study has `remote_h`.
        outage_cost: The price of interruptions, where the study has `[outage_cost]`.
        todays_settings: Links and recloser settings, where the study coordinates them.
        rate_uncertainty: Where the table has it, as `feederopt rates` writes it.
    """

    sections: tuple[str, ...]
    from_bus: tuple[str, ...]
    to_bus: tuple[str, ...]
    parent: Integers
    end: Integers
    length_km: Floats
    permanent_rate: Floats
    temporary_rate: Floats
    equipment_rate: Floats
    load_kva: Floats
    customers: Floats
    tariff_per_kvah: Floats
    staged: bool
    locate_h: Floats
    switching_h: Floats
    repair_h: Floats
    devices: Genes
    ties: tuple[Tie, ...]
    load_current_a: Floats
    min_fault_current_a: Floats
    max_fault_current_a: Floats
    pickup_a: Floats
    x: Floats
    y: Floats
    warnings: tuple[str, ...] = ()
    network: Network | None = None
    flows: Flows | None = None
    unbuilt_ties: tuple[Tie, ...] = ()
    remote: RemoteStage | None = None
    outage_cost: OutageCost | None = None
    todays_settings: TodaysSettings | None = None
    rate_uncertainty: RateUncertainty | None = None

    def __len__(self) -> int:
        return len(self.sections)

    def __repr__(self) -> str:
        return (
            f"{counted(len(self.roots), 'feeder')}, {len(self):,} sections, "
            f"{self.length_km.sum():,.1f} km, {self.customers.sum():,.0f} customers, "
            f"{self.load_kva.sum():,.0f} kVA"
        )

    @cached_property
    def roots(self) -> Integers:
        """The sections that leave a source, and so carry a breaker."""
        return np.flatnonzero(self.parent < 0)

    @cached_property
    def position(self) -> dict[str, int]:
        """Each section label's place in the arrays."""
        return {label: section for section, label in enumerate(self.sections)}

    @cached_property
    def all_ties(self) -> tuple[Tie, ...]:
        """Built or not, in the order of their sections, which is that of `network.ties`."""
        return tuple(sorted((*self.ties, *self.unbuilt_ties), key=lambda tie: tie.section))

    def with_ties(self, ties: Sequence[Tie]) -> "Feeder":
        """This feeder with these `ties` in place of its own, built or not as their states say."""
        built = tuple(tie for tie in ties if tie.state)
        return replace(self, ties=built, unbuilt_ties=tuple(tie for tie in ties if not tie.state))

    def parting(self, tie: Tie) -> int:
        """The lowest section that feeds both ends of a `tie`, or -1 if none does."""
        first, last = sorted((tie.section, tie.far_section))
        if first < 0 or first == last:
            return first
        return int(self.parent[first + 1 : last + 1].min())  # so it is, in preorder

    @property
    def permanent_faults(self) -> Floats:
        """Permanent faults a year on each section."""
        return self.length_km * self.permanent_rate + self.equipment_rate

    @property
    def temporary_faults(self) -> Floats:
        """Temporary faults a year on each section."""
        return self.length_km * self.temporary_rate

    @cached_property
    def reach_currents_a(self) -> tuple[Floats, Floats]:
        """`pickup_a` and `min_fault_current_a` at the source's voltage, so that they compare.

        A recloser above a step-down transformer sees only a part of the current of a fault below.
        """
        if self.network is None:
            return self.pickup_a, self.min_fault_current_a
        source_kv = self.of_own_feeder(self.network.from_kv[self.roots])
        return (
            self.pickup_a * (self.network.from_kv / source_kv),
            self.min_fault_current_a * (self.network.voltage_kv / source_kv),
        )

    def sum_below(self, values: NDArray) -> Floats:
        """For each section, the sum of `values` over it and everything it feeds."""
        sums = np.asarray(values, dtype=float).tolist()
        parents = self.parent.tolist()
        for section in range(len(self) - 1, 0, -1):
            if parents[section] >= 0:
                sums[parents[section]] += sums[section]
        return np.array(sums)

    def least_below(self, values: NDArray) -> Floats:
        """For each section, the least of `values` over it and everything it feeds."""
        least, parents = np.asarray(values, dtype=float).tolist(), self.parent.tolist()
        for section in range(len(self) - 1, 0, -1):
            if parents[section] >= 0:
                least[parents[section]] = min(least[parents[section]], least[section])
        return np.array(least)

    def of_own_feeder(self, values: NDArray) -> NDArray:
        """For each section, its feeder's value or row. `values` has one for each of `roots`."""
        return np.repeat(values, self.end[self.roots] - self.roots, axis=0)

    def sum_above(self, values: NDArray) -> Floats:
        """For each section, the sum of `values` over its path to the source, itself included."""
        sums = np.asarray(values, dtype=float).tolist()
        for section, parent in enumerate(self.parent.tolist()):
            if parent >= 0:
                sums[section] += sums[parent]
        return np.array(sums)

    def path_to(self, section: int) -> list[int]:
        """The sections from `section` up to its source."""
        path = []
        while section >= 0:
            path.append(section)
            section = int(self.parent[section])
        return path

    def bare_layout(self) -> Genes:
        """Today's breakers, and no other device."""
        return np.where(self.parent < 0, self.devices, 0).astype(np.int8)

    def layout(self, placement: Mapping[str, str]) -> Genes:
        """The genes of a `placement`, given as `{section: device}`. Raises `InputError`.

        Breakers that it leaves out stay as they are today.
        """
        genes = self.bare_layout()
        for label, device in placement.items():
            if (section := self.position.get(str(label))) is None:
                problem = f"The feeder has no section {label!r}."
                raise Code.UNKNOWN.error(problem, "Check its spelling.")
            with faults_within(f"Section {label}"):
                gene = gene_named(str(device))
            if self.parent[section] < 0 and not IS_BREAKER[gene]:
                raise Code.TOPOLOGY.error(f"Section {label} {AT_A_SOURCE}", BREAKER_ONLY)
            genes[section] = gene
        return genes

    def placement(self, genes: Genes) -> dict[str, str]:
        """These `genes` as `{section: device}`, breakers included."""
        return {self.sections[s]: KINDS[genes[s]].name for s in np.flatnonzero(genes)}


AT_A_SOURCE = "leaves a source, so it carries the substation breaker."
BREAKER_ONLY = "Write recloser or fuse_saving_recloser there, or correct the feeder's from_bus."
