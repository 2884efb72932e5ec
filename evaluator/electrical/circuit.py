"""Power flows of some feeders, as they are today or with load transferred. OpenDSS solves them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from evaluator.electrical.engine import engine_of_this_thread
from evaluator.electrical.script import COLLAPSE_PU, Script, spans
from evaluator.model.feeder import Feeder, Floats, Integers
from evaluator.model.network import PHASE_BITS, PHASE_COUNT, Complexes, LimitKind, Network, TieLine

MAX_TAP_ROUNDS = 40
TAP_TOLERANCE = 2e-5
SETTLED_PU = 1e-6
_REUSE_FACTORS = 2  # the engine's option to refactor in place when only taps have moved


@dataclass(frozen=True)
class Move:
    """The load below `opened` is fed through a tie, which reaches it at the end of `near`."""

    opened: int
    tie: TieLine
    near: int


@dataclass(frozen=True, eq=False)
class State:
    """One power flow. Arrays have an entry a section.

    Attributes:
        is_solved: Whether it converged, with every load at its full power.
        voltage_pu: On the lowest live phase at the section's end. NaN where it is not computed.
        current_a: At the section's start, on the phase that carries most.
        loadings: Fractions of each kind of rating. Those of substations have an entry a substation,
            and that of a tie is at the section that declares it.
    """

    is_solved: bool
    voltage_pu: Floats
    current_a: Floats
    loadings: dict[LimitKind, Floats]


class Circuit:
    """The feeders that start at `roots`, loaded into the engine.

    Each thread has one engine, so a circuit serves only until the thread makes another.

    Args:
        ties: Those that a move may close.
        feeder_kva: As in `Flows`. A substation's other feeders count as that load at its busbar.
        merge: As `spans` takes it.
    """

    def __init__(
        self,
        feeder: Feeder,
        network: Network,
        roots: Sequence[int],
        ties: Sequence[TieLine] = (),
        feeder_kva: Complexes | None = None,
        merge: bool = True,
    ) -> None:
        ties = [tie for tie in ties if tie.phases]  # one with none can never be closed
        self.feeder, self.network, self._ties = feeder, network, ties
        fed = {*network.substation[list(roots)].tolist(), *(tie.far_substation for tie in ties)}
        self._substations = sorted(number for number in fed if number >= 0)
        left_out_kva = {number: np.zeros(3, complex) for number in self._substations}
        if feeder_kva is not None:
            is_left_out = ~np.isin(feeder.roots, roots)
            for number in self._substations:
                is_its = network.substation[feeder.roots] == number
                left_out_kva[number] = feeder_kva[is_left_out & is_its].sum(axis=0)
        groups = spans(feeder, network, roots, merge)
        self._script = Script(feeder, network, groups, ties, left_out_kva)
        self._engine = engine_of_this_thread()
        self._engine.Text.Commands("\n".join(self._script.commands))
        self._engine.Text.Command = "makebuslist"
        self._engine.YMatrix.SolverOptions = _REUSE_FACTORS
        self._circuit = self._engine.ActiveCircuit
        self._index([group[-1] for group in groups])
        self._taps = np.ones(len(self._script.regulators))
        self._todays_taps = self._taps
        self.today = self.solve()
        self._todays_taps = self._taps

    def solve(self, moves: Sequence[Move] = (), isolated: int | None = None) -> State:
        """The power flow after these `moves`, with the rest below `isolated` out of service."""
        feeder = self.feeder
        live = self.network.phases.copy()
        is_backwards = np.zeros(len(feeder), dtype=bool)
        opened = [move.opened for move in moves]
        if isolated is not None:
            live[isolated : feeder.end[isolated]] = 0
            opened.append(isolated)
        for move in moves:
            moved = slice(move.opened, feeder.end[move.opened])
            live[moved] = self.network.phases[moved] & move.tie.phases
            is_backwards[[s for s in feeder.path_to(move.near) if s >= move.opened]] = True
        spans_opened = set(self._script.span_of[opened].tolist()) - {-1}
        lines = [self._script.first_line(span) for span in sorted(spans_opened)]
        ties = [f"line.t{move.tie.section}" for move in moves]
        self._switch(lines, ties)
        try:
            return self._state(self._settle(live, is_backwards), live)
        finally:
            self._switch(ties, lines)

    def drawn_kva(self, root: int) -> Complexes:
        """What a feeder drew on each phase in the last power flow."""
        self._circuit.SetActiveElement(self._script.first_line(self._script.span_of[root]))
        has_phase = self.network.phases[root] & PHASE_BITS > 0
        kva = np.zeros(3, complex)
        kva[has_phase] = self._circuit.ActiveCktElement.Powers.view(complex)[: has_phase.sum()]
        return kva

    def voltages_at_constant_impedance(self) -> Floats:
        """Today's, with loads that yield. This always has a solution, and shows where they sag."""
        self._set_taps(np.ones(len(self._taps)))
        self._circuit.Solution.SolveDirect()
        return np.fmin.reduce(self._voltages_pu(self.network.phases), axis=1)

    def _switch(self, to_open: list[str], to_close: list[str]) -> None:
        for verb, names in (("open", to_open), ("close", to_close)):
            for name in names:
                self._engine.Text.Command = f"{verb} {name} 1"

    def _index(self, ends: list[int]) -> None:
        """Find each bus and each line in the arrays that the engine returns."""
        node_at = {name: at for at, name in enumerate(self._circuit.AllNodeNames)}
        self._ends = np.array(ends)
        self._nodes = np.array([[node_at.get(f"b{s}.{n}", -1) for n in (1, 2, 3)] for s in ends])
        elements = self._circuit.PDElements
        element_at = {name.lower(): at for at, name in enumerate(elements.AllNames)}
        conductors = elements.AllNumConductors * elements.AllNumTerminals
        self._first_conductors = np.cumsum(conductors) - conductors

        def places(names: Iterator[str]) -> Integers:
            return np.array([element_at[name] for name in names], dtype=np.int64)

        self._sections = np.flatnonzero(self._script.span_of >= 0)
        span_of = self._script.span_of[self._sections].tolist()
        self._first_lines = places(map(self._script.first_line, span_of))
        self._lines = places(f"line.l{span}" for span in span_of)
        self._tie_lines = places(f"line.t{tie.section}" for tie in self._ties)
        self._source_lines = places(f"line.s{number}" for number in self._substations)

    def _settle(self, live: Integers, is_backwards: np.ndarray) -> bool:
        """Solve, and move the taps until each regulator holds its voltage or is at its limit.

        Taps have no steps here, so that a little more load never gives a better voltage. A
        regulator that is fed backwards stays at neutral.
        """
        network, solution = self.network, self._circuit.Solution
        where = [(section, phase) for section, phase, _ in self._script.regulators]
        sections, phases = np.array(where, dtype=np.int64).reshape(-1, 2).T
        is_active = (live[sections] & PHASE_BITS[phases] > 0) & ~is_backwards[sections]
        reach = network.regulator_range[sections]
        taps = np.where(is_active, self._todays_taps, 1.0)
        self._engine.YMatrix.SolutionInitialized = False  # forget the last one, which may be wild
        for _ in range(MAX_TAP_ROUNDS):
            self._set_taps(taps)
            solution.Solve()
            if not is_active.any():
                return self._has_converged(live)
            with np.errstate(divide="ignore", invalid="ignore"):
                held_pu = self._voltages_pu(live)[sections, phases]
                wanted = taps * network.regulator_pu[sections] / held_pu
            wanted = np.where(is_active, np.clip(np.nan_to_num(wanted), 1 - reach, 1 + reach), 1.0)
            if abs(wanted - taps).max() < TAP_TOLERANCE:
                return self._has_converged(live)
            taps = wanted
        return False

    def _has_converged(self, live: Integers) -> bool:
        """The engine's own test counts dead conductors too, whose voltage is only noise."""
        solution = self._circuit.Solution
        if solution.Converged:
            return True
        before_pu = self._voltages_pu(live)
        solution.Solve()
        return not (abs(self._voltages_pu(live) - before_pu) > SETTLED_PU).any()

    def _set_taps(self, taps: Floats) -> None:
        transformers = self._circuit.Transformers
        for number in np.flatnonzero(taps != self._taps):
            transformers.Name = self._script.regulators[number][2]
            transformers.Wdg = 2
            transformers.Tap = taps[number]
        self._taps = taps

    def _voltages_pu(self, live: Integers) -> Floats:
        """A row for each section, and a column for each phase."""
        volts = np.full((len(self.feeder), 3), np.nan)
        volts[self._ends] = self._circuit.AllBusVmag[self._nodes]
        volts[live[:, np.newaxis] & PHASE_BITS == 0] = np.nan
        return volts * np.sqrt(3) / (1000 * self.network.voltage_kv[:, np.newaxis])

    def _state(self, has_converged: bool, live: Integers) -> State:
        network = self.network
        voltage_pu = np.fmin.reduce(self._voltages_pu(live), axis=1)
        conductors_a = abs(self._circuit.PDElements.AllCurrents.view(complex))
        elements_a = np.maximum.reduceat(conductors_a, self._first_conductors)
        start_a, line_a, tie_loading = np.zeros((3, len(self.feeder)))
        start_a[self._sections] = elements_a[self._first_lines]
        line_a[self._sections] = elements_a[self._lines]
        for tie, current_a in zip(self._ties, elements_a[self._tie_lines], strict=True):
            tie_loading[tie.section] = current_a / min(tie.ampacity_a, tie.fuse_a)

        # A transformer's loading is that of the winding which carries more of its rated current.
        carried_kva = line_a * network.voltage_kv / np.sqrt(3) * PHASE_COUNT[network.phases]
        carried_kva *= np.maximum(network.tap_pu, 1)
        rated_kva = np.where(network.transformer_kva > 0, network.transformer_kva, np.inf)
        substation_loading = np.zeros(len(network.substations))
        for number, current_a in zip(
            self._substations, elements_a[self._source_lines], strict=True
        ):
            source = network.substations[number]
            kva = np.sqrt(3) * current_a * source.voltage_kv * max(source.source_pu, 1)
            substation_loading[number] = kva / source.rating_kva
        has_regulator = network.regulator_pu > 0
        loadings = {
            LimitKind.LINE: np.where(has_regulator, 0, line_a / network.ampacity_a),
            LimitKind.REGULATOR: np.where(has_regulator, line_a / network.ampacity_a, 0),
            LimitKind.FUSE: start_a / network.fuse_a,
            LimitKind.TRANSFORMER: carried_kva / rated_kva,
            LimitKind.TIE: tie_loading,
            LimitKind.SUBSTATION: substation_loading,
        }
        is_sound = np.isfinite(elements_a).all() and not (voltage_pu < COLLAPSE_PU).any()
        return State(bool(has_converged and is_sound), voltage_pu, start_a, loadings)
