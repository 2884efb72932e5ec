"""Random scripts, which the real engine runs whole, and the import only follows."""

import random

import numpy as np
import pytest

from evaluator.kernel.evaluation import Evaluator
from optimizer.workflows.importing.imported import import_feeder
from tests.importing import balanced, run_opendss

SEEDS = 40
KV = 13.8
NEVER_TRIPS = {
    "Fuse": "RatedCurrent=1e6",
    "Recloser": "PhaseTrip=1e6 GroundTrip=1e6",
    "Relay": "PhaseTrip=1e6 GroundTrip=1e6",
    "SwtControl": "Delay=0",
}
HEAD = [
    "Clear",
    f"New Circuit.c bus1=s basekv={KV}",
    "New LineCode.code nphases=3 r1=0.3 x1=0.4 units=km",
    "New LoadShape.metered npts=3 mult=[20 70 40] useactual=yes",
    "New LoadShape.shape npts=2 mult=[0.5 2]",
    "New Line.head bus1=s bus2=b0 length=1 units=km faultrate=0.2 pctperm=100",
    "New Relay.head Line.head 1 PhaseTrip=1e6 GroundTrip=1e6",
    f"New Load.head bus1=b0 kv={KV} kw=10 numcust=3",
    # A path to earth from each bus keeps the power flow sound on islands.
    *(
        f"New Reactor.{bus}{n} bus1={bus}{n} r=1e4 x=0 faultrate=0"
        for bus in ("b", "low")
        for n in range(9)
    ),
]


class Writer:
    """A feeder whose parts come in any order, with other commands between them.

    A `calm` script opens no terminal, and moves or disables no device. RelCalc sees none of these.
    """

    def __init__(self, seed, calm):
        self.random, self.calm = random.Random(seed), calm
        self.script, self.lines, self.loads, self.controls = list(HEAD), [], [], []
        self.switchable = []
        count = self.random.randint(4, 9)
        parts = [(make, n) for n in range(1, count) for make in (self.line, self.load)]
        self.random.shuffle(parts)
        for make, number in parts:
            make(number)
            while self.lines and self.random.random() < 0.55:
                self.command()

    def rate(self):
        return f"faultrate={self.random.randint(1, 9) / 20 + 0.001} pctperm=100"

    def line(self, number):
        pick, name = self.random.choice, f"Line.l{number}"
        ends = self.random.sample([f"b{self.random.randrange(number)}", f"b{number}"], 2)
        forms = [
            f"length={number} units=km {self.rate()}",
            f"linecode=code\n~ length={number / 2} {self.rate()}",
            f"switch=yes {self.rate()}",
            f"switch=yes length=1 units=km {self.rate()}",
        ]
        model = f"like={pick(self.lines)[5:]} " if self.lines and pick([0, 0, 1]) else ""
        form = pick(["", "length=2 units=mi"] if model else forms)
        self.script.append(f"New {name} {model}bus1={ends[0]} bus2={ends[1]} {form}")
        self.lines.append(name)
        self.switchable.append(name)

    def load(self, number):
        pick, bus, kv = self.random.choice, f"b{number}", KV
        if pick([0, 0, 1]):
            bus, kv = f"low{number}", 0.38
            self.script.append(
                f"New Transformer.t{number} buses=[b{number} {bus}] kvs=[{KV} {kv}] "
                f"kvas=[500 500] {self.rate()} repair=9"
            )
            self.switchable.append(f"Transformer.t{number}")
        sizes = ["kw=30 pf=0.9", "kva=45 pf=0.8", "pf=1 kw=1 yearly=metered", "kw=7 daily=shape"]
        size = f"{pick(sizes)} numcust={self.random.randint(1, 50)}"
        if self.loads and pick([0, 0, 1]):
            size = f"like={pick(self.loads)[5:]}"
        # Of constant impedance, since the power flow diverges on an island of constant power.
        self.script.append(f"New Load.d{number} {size} bus1={bus} kv={kv} model=2")
        self.loads.append(f"Load.d{number}")

    def state(self, kind):
        words = ["action=open", "action=close", "state=open", "state=closed", "normal=open"]
        if kind == "Fuse":  # its Action corrupts the engine's memory
            words = ["state=[open open open]", "state=[closed closed closed]", "state=open"]
        words += ["lock=yes", "lock=no"] if kind == "SwtControl" else []
        return "" if self.calm else self.random.choice([*words, "", ""])

    def control(self):
        pick, kind = self.random.choice, self.random.choice(list(NEVER_TRIPS))
        name, target, end = f"{kind}.c{len(self.controls)}", pick(self.switchable), pick([1, 2])
        where = pick([f"{target} {end}", f"MonitoredObj={target} MonitoredTerm={end}"])
        if kind == "SwtControl":
            where = f"SwitchedObj={target} SwitchedTerm={end}"
        alike = [other for other in self.controls if other.startswith(kind)]
        if alike and pick([0, 1]):
            model, role = (
                pick(alike).partition(".")[2],
                "Switched" if kind == "SwtControl" else "Monitored",
            )
            where = f"like={model} {role}Obj={target} {role}Term={end}"
        self.script.append(f"New {name} {where} {NEVER_TRIPS[kind]} {self.state(kind)}")
        self.controls.append(name)

    def command(self):
        pick = self.random.choice
        line, target, end = pick(self.lines), pick(self.switchable), pick([1, 2])
        load = pick(self.loads or [line])
        commands = [
            f"Edit {line} {self.rate()}",
            f"{line}.length=3 units=km",
            f"Select {line}\nMore {self.rate()}",
            f"BatchEdit Line.l[12] {self.rate()}",
            pick([f"Disable {target}", f"Edit {load} enabled=no", "Solve"]),
            pick([f"Enable {target}", f"Enable {load}"]),
        ]
        if not self.calm:
            commands += [f"Open {target} {end}", f"Close {target} {end}", f"Close {target} {end}"]
            commands += [f"Open {line} {end} 1", "Solve", "Reset controls"]
        if self.controls and not self.calm:
            control = pick(self.controls)
            edit = f"Edit {control} {self.state(control.partition('.')[0]) or 'basefreq=60'}"
            commands += [edit, edit, edit, f"Disable {control}", f"Enable {control}"]
        if self.random.random() < 0.35:
            self.control()
        else:
            self.script.append(pick(commands))


def energized(circuit):
    """The lines and the loads that have voltage, by the engine's power flow."""

    def live_ends(element):
        volts = np.reshape(element.VoltagesMagAng[::2], (element.NumTerminals, -1))
        return [
            any(volts[end, n] > least and not element.IsOpen(end + 1, n + 1) for n in range(3))
            for end in range(element.NumTerminals)
            for least in [100 if element.BusNames[end].startswith("low") else 6000]
        ]

    lines = set()
    for line in circuit.Lines:
        ends = live_ends(circuit.ActiveCktElement)
        # A jumper that is open at one end is an open point, and no section.
        if all(ends) or (any(ends) and line.Length > 0.001):
            lines.add(f"Line.{line.Name}")
    loads = [
        (np.hypot(load.kW, load.kvar), load.NumCust)
        for load in circuit.Loads
        if all(live_ends(circuit.ActiveCktElement))
    ]
    return lines, np.sum(loads, axis=0)


def both(seed, calm, tmp_path):
    master = tmp_path / f"{seed}.dss"
    master.write_text("\n".join([*Writer(seed, calm).script, "Solve", ""]))
    feeder = balanced(import_feeder(master, tmp_path / str(seed))).feeder
    engine = run_opendss(f'Redirect "{master}"')
    assert engine.ActiveCircuit.Solution.Converged, seed
    return feeder, engine


def test_energized_lines_and_loads_are_the_engines(tmp_path):
    cut_off = 0
    for seed in range(SEEDS):
        feeder, engine = both(seed, False, tmp_path)
        lines, (kva, customers) = energized(engine.ActiveCircuit)
        assert {name for name in feeder.sections if name.startswith("Line.")} == lines, seed
        assert feeder.customers.sum() == customers, seed
        assert feeder.load_kva.sum() == pytest.approx(kva), seed
        cut_off += len(lines) < engine.ActiveCircuit.Lines.Count
    assert SEEDS / 4 < cut_off < SEEDS


def test_fec_is_relcalcs(tmp_path):
    for seed in range(SEEDS):
        feeder, engine = both(seed, True, tmp_path)
        engine.Text.Commands("New EnergyMeter.m Line.head 1\nSolve\nRelCalc")
        theirs = next(iter(engine.ActiveCircuit.Meters)).SAIFI
        assert Evaluator(feeder).indices()["FEC"] == pytest.approx(theirs, rel=1e-9), seed


def test_the_order_of_definitions_changes_no_index(tmp_path):
    for seed in range(SEEDS // 8):
        script = Writer(seed, calm=True).script
        # What edits or copies another element has a meaning only after it.
        free = [line for line in script[2:] if line.startswith("New") and "like=" not in line]
        free = [line for line in free if "LoadShape" not in line]
        fixed = [*HEAD[:2], *(line for line in HEAD if "LoadShape" in line)]
        free.append(f"New Line.tie bus1=b1 bus2=b{seed % 2 + 2} length=2 units=km")
        found = []
        for turn in range(3):
            random.Random(turn).shuffle(free)
            master = tmp_path / f"{seed}-{turn}.dss"
            master.write_text("\n".join(fixed + free))
            feeder = import_feeder(master, master.with_suffix(""), open_loops=True).feeder
            found.append(Evaluator(feeder).indices())
        assert found[1:] == [pytest.approx(found[0], rel=1e-12)] * 2, seed
