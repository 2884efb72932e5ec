"""Fill the electrical columns of a feeder's rows, which `docs/columns.md` describes."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from evaluator.errors import some
from evaluator.formats.reduction.demand import (
    demands_by_bus,
    load_cells,
    phase_letters,
    phases_needed,
)
from evaluator.formats.reduction.equipment import Conductor, Demand, NoPowerFlowError
from evaluator.formats.reduction.levels import Levels
from evaluator.formats.reduction.network import ALL_PHASES, AssumedKey, Load, SourceNetwork
from evaluator.formats.reduction.open_points import OpenPoint
from evaluator.formats.reduction.radial import Section
from evaluator.formats.reduction.stages import (
    ZERO_SEQUENCE_FACTOR,
    Stage,
    held_pu,
    in_series,
    stage_of,
)
from evaluator.formats.reduction.supply import Cells, Supply, source_cells

BUSBAR_FAULT_KA = 10.0  # where the model has no fault level
LEAST_KNOWN_SHARE = 0.5  # of the lines' length, for their impedances to stand for the rest
MOST_TIE_VOLTAGE_GAP = 0.1


class Wiring:
    """The electrical cells of the sections that `feeding` has, by their ends.

    Raises:
        NoPowerFlowError: The model has too few impedances, or no voltage.
    """

    def __init__(
        self,
        network: SourceNetwork,
        levels: Levels,
        feeding: Mapping[str, Section],
        loads_at: Mapping[str, Sequence[Load]],
    ) -> None:
        self._network, self._levels, self._feeding = network, levels, feeding
        self._remarks: dict[str, list[str]] = defaultdict(list)  # the names, by what is assumed
        self._roots = {bus: s.from_bus for bus, s in feeding.items() if s.from_bus not in feeding}
        supplied = (levels.medium | levels.above) - feeding.keys()
        self._complete_conductors()
        self._supply = Supply(network, supplied, self._roots.values())
        self._stages = self._find_stages()
        self._demands = demands_by_bus(network, levels, {**self._loads_in(supplied), **loads_at})
        self._capacitor_kvar = self._place_shunts()
        self._phases = self._find_phases()
        self.cells = {bus: self._section_cells(bus) for bus in feeding}
        self._add_sources_and_regulators(supplied)
        reason = "the model's loads are those of the peak; raise it for growth"
        network.keys.setdefault("peak_factor", AssumedKey(1.0, reason))

    def add_ties(self, ties: Sequence[OpenPoint]) -> None:
        """Give each its own cells, and then say what was assumed of ties and sections."""
        for tie in ties:
            far_kv = self._stages[tie.far_bus].kv if tie.far_bus else None
            if node := self._supply.node_of(tie.supply_bus):
                substation = self._supply.substation_of(tie.supply_bus)
                far_kv, tie.supply_bus = node.kv, substation.name if substation else ""
            else:
                tie.supply_bus = ""
            kv = self._stages[tie.bus].kv
            if far_kv and abs(far_kv / kv - 1) > MOST_TIE_VOLTAGE_GAP:
                self._remarks["Ties between two voltages carry nothing"].append(tie.name)
                tie.capacity_kva, tie.far_bus, tie.supply_bus = 0.0, "", ""
            elif not (tie.far_bus or tie.supply_bus):
                what = "Beyond these ties, the neighbour can spare any load, at neighbour_pu"
                self._remarks[what].append(tie.name)
            stages = [stage_of([b], b.ends[:1], kv, None) for b in tie.branches]
            conductor = in_series([stage.conductor for stage in stages])
            cells = self._conductor_cells(conductor, min(s.fuse_a for s in stages), tie.name)
            tie.cells = {f"tie_{name}": value for name, value in cells.items()}
            if tie.phases != ALL_PHASES:
                tie.cells["tie_phases"] = phase_letters(tie.phases)
        for what, names in self._remarks.items():
            self._network.account.assumed.append(f"{what}: {some(dict.fromkeys(names))}.")

    def is_three_phase(self, tie: OpenPoint) -> bool:
        ends = filter(None, (tie.bus, tie.far_bus))
        return tie.phases.intersection(*(self._phases[bus] for bus in ends)) == ALL_PHASES

    def _complete_conductors(self) -> None:
        lines = [b for s in self._feeding.values() for b in s.branch.with_parallel if b.length_km]
        known = [(b.length_km, b.conductor) for b in lines if b.conductor]
        known_km = math.fsum(km for km, _ in known)
        ohm = sum(conductor.z1_ohm for _, conductor in known)
        if not ohm or known_km < LEAST_KNOWN_SHARE * math.fsum(b.length_km for b in lines):
            raise NoPowerFlowError("most of the model's lines have no impedance.")
        unrated = [b.name for b in lines if b.conductor and math.isinf(b.conductor.ampacity_a)]
        if unrated:
            self._remarks["Lines with no rating carry any current"] += unrated
        for branch in self._network.branches:
            is_medium = self._levels.medium.issuperset(branch.ends)
            if branch.length_km and not branch.conductor and is_medium:
                branch.conductor = Conductor(ohm / known_km * branch.length_km)
                what = "Lines with no impedance have the mean of the others, and no rating"
                self._remarks[what].append(branch.name)

    def _find_stages(self) -> dict[str, Stage]:
        stages: dict[str, Stage] = {}
        for bus, section in self._feeding.items():
            start, group = section.from_bus, section.branch.with_parallel
            is_root = bus in self._roots
            kv = self._supply.substations[start].busbar.kv if is_root else stages[start].kv
            stage = stage_of(group, [start] * len(group), kv, self._network.bus_kv.get(bus))
            if section.branch.other_end(start) in self._levels.lifted_to:
                stage = Stage(kv, Conductor(), stage.fuse_a)  # its load is at medium voltage
            for bay in self._supply.substations[start].bays[start] if is_root else ():
                bank = Conductor(bay.bank.ohm, bay.bank.ohm) if bay.bank else Conductor()
                stage = replace(
                    stage,
                    conductor=in_series([bank, bay.conductor, stage.conductor]),
                    tap_pu=stage.tap_pu * bay.tap_pu,
                    regulator=stage.regulator or bay.regulator,
                )
            stages[bus] = stage
        return stages

    def _loads_in(self, supplied: set[str]) -> dict[str, list[Load]]:
        loads_at = defaultdict(list)
        for load in self._network.loads:
            bus = self._levels.lifted_to.get(load.bus, load.bus)
            if bus in supplied:
                loads_at[bus].append(load)
        return loads_at

    def _place_shunts(self) -> dict[str, float]:
        """The capacitors on the feeders. Every other shunt becomes a demand."""
        capacitor_kvar: dict[str, float] = defaultdict(float)
        for shunt in self._network.shunts:
            bus, kvar = self._levels.lifted_to.get(shunt.bus, shunt.bus), shunt.kvar
            if where := self._stages.get(shunt.bus) or self._supply.node_of(shunt.bus):
                kvar *= (where.kv / shunt.rated_kv) ** 2
            if bus in self._feeding and kvar > 0:
                capacitor_kvar[bus] += kvar
            else:
                self._demands[bus].append(Demand(-1j * kvar))
        return capacitor_kvar

    def _find_phases(self) -> dict[str, frozenset[int]]:
        """Those that reach each section, and any more that the load below it is on."""
        needed = {bus: phases_needed(self._demands.get(bus, ())) for bus in self._feeding}
        for bus, section in reversed(list(self._feeding.items())):
            if section.from_bus in needed:
                needed[section.from_bus] |= needed[bus]
        phases: dict[str, frozenset[int]] = {}
        for bus, section in self._feeding.items():
            above, own = phases.get(section.from_bus, ALL_PHASES), section.branch.phases
            phases[bus] = (own & above | needed[bus]) or above
            if not needed[bus] <= own:
                what = "Sections that lack a phase of the load below them are given it"
                self._remarks[what].append(section.branch.name)
        return phases

    def _section_cells(self, bus: str) -> Cells:
        stage, branch, phases = self._stages[bus], self._feeding[bus].branch, self._phases[bus]
        cells: Cells = {"phases": phase_letters(phases), "voltage_kv": stage.kv}
        cells |= self._conductor_cells(stage.conductor, stage.fuse_a, branch.name)
        if branch.length_km:
            cells = {"r1_ohm": 0.0, "x1_ohm": 0.0} | cells
            if stage.conductor.charging_us > 0:
                cells["b1_us_per_km"] = stage.conductor.charging_us / branch.length_km
            if stage.conductor.z0_ohm is None:
                reason = "for lines that have no r0 and x0"
                self._network.keys["zero_sequence_factor"] = AssumedKey(
                    ZERO_SEQUENCE_FACTOR, reason
                )
        if bank := stage.bank:
            z_pct = bank.ohm * bank.kva * 3 / (10 * stage.kv**2 * len(phases))
            is_bank = phases == ALL_PHASES or bank.connection != "dy"
            cells |= {"transformer_r_pct": z_pct.real, "transformer_x_pct": z_pct.imag}
            cells["transformer_kva"] = bank.kva
            cells["transformer_connection"] = bank.connection if is_bank else "yy"
        if not math.isclose(stage.tap_pu, 1):
            cells["tap_pu"] = stage.tap_pu
        if kvar := self._capacitor_kvar.get(bus):
            cells["capacitor_kvar"] = kvar
        return cells | load_cells(self._demands.get(bus, ()), phases)

    def _conductor_cells(self, conductor: Conductor, fuse_a: float, name: str) -> Cells:
        cells: Cells = {}
        for order, ohm in ((1, conductor.z1_ohm), (0, conductor.z0_ohm)):
            if ohm:
                cells |= {f"r{order}_ohm": max(ohm.real, 0), f"x{order}_ohm": max(ohm.imag, 0)}
        if conductor.z1_ohm.imag < -1e-6:
            self._remarks["Series capacitors are bypassed"].append(name)
        ratings = {"ampacity_a": conductor.ampacity_a, "fuse_a": fuse_a}
        return cells | {column: a for column, a in ratings.items() if math.isfinite(a)}

    def _add_sources_and_regulators(self, supplied: set[str]) -> None:
        """Last, as a regulator's voltage depends on the load below it."""
        feeding, substations = self._feeding, self._supply.substations
        kva_below: dict[str, complex] = defaultdict(complex)
        for bus, section in reversed(list(feeding.items())):
            kva_below[bus] += sum(each.kva for each in self._demands.get(bus, ()))
            kva_below[bus] -= 1j * self._capacitor_kvar.get(bus, 0)
            kva_below[section.from_bus] += kva_below[bus]
        other_kva: dict[str, complex] = defaultdict(complex)
        for bus in sorted(supplied & self._demands.keys()):
            if substation := self._supply.substation_of(bus):
                other_kva[substation.name] += sum(each.kva for each in self._demands[bus])

        sources: dict[str, Cells] = {}
        for name, substation in {each.name: each for each in substations.values()}.items():
            other = other_kva[name]
            sources[name] = source_cells(
                substation, other + sum(map(kva_below.__getitem__, substation.bays))
            )
            if other:
                sources[name] |= {
                    "substation_load_kw": other.real,
                    "substation_load_kvar": other.imag,
                }
        self._assume_fault_levels(sources)
        source_pu: dict[str, float] = {}
        for bus, section in feeding.items():
            if bus in self._roots:
                source = sources[substations[section.from_bus].name]
                self.cells[bus] |= source
                if self._stages[bus].bank:  # then the row's own voltage is not the busbar's
                    self._state_busbar_voltage(section.from_bus)
                source_pu[section.from_bus] = float(source["source_pu"])
            source_pu[bus], stage = source_pu[section.from_bus], self._stages[bus]
            if stage.regulator:
                phase_kva = kva_below[bus] / len(self._phases[bus])
                pu = held_pu(stage.regulator, stage.kv, phase_kva, source_pu[bus])
                self.cells[bus] |= {"regulator_pu": pu, "regulator_range": stage.regulator.reach}

    def _state_busbar_voltage(self, head: str) -> None:
        key = AssumedKey(self._supply.substations[head].busbar.kv, "the busbar's, as in the model")
        if self._network.keys.setdefault("voltage_kv", key).value != key.value:
            raise NoPowerFlowError("feeders of several voltages start with a transformer.")

    def _assume_fault_levels(self, sources: Mapping[str, Cells]) -> None:
        lacking_mva = {}
        for name, cells in sources.items():
            busbar = self._supply.substations[name].busbar
            if busbar.grid.z1_ohm is None and "substation_kva" in cells:
                what = "With no fault level in the model, the grid is infinite above"
                self._remarks[what].append(name)
            elif busbar.grid.z1_ohm is None:
                lacking_mva[name] = float(f"{math.sqrt(3) * busbar.kv * BUSBAR_FAULT_KA:.2g}")
        reason = f"about {BUSBAR_FAULT_KA:g} kA at the busbar"
        if len(lacking_mva) == len(sources) and len(set(lacking_mva.values())) == 1:
            self._network.keys["source_fault_mva"] = AssumedKey(max(lacking_mva.values()), reason)
            return
        for name, mva in lacking_mva.items():
            sources[name]["source_fault_mva"] = mva
            self._remarks[f"Column source_fault_mva gives {reason} of"].append(name)
