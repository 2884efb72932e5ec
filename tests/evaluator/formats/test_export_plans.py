"""Settings, remote control, ties and impedances in an export, as OpenDSS reads them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from evaluator.formats.opendss.writing.curves import Curves
from evaluator.protection.catalog import Catalog
from evaluator.protection.curves import Curve
from optimizer import load_study
from optimizer.workflows.evaluate import evaluate
from optimizer.workflows.export import export_layout
from optimizer.workflows.importing.imported import import_feeder
from tests.evaluator.formats.fault_simulation import simulate
from tests.evaluator.formats.test_export import relcalc
from tests.importing import ROOT, run_opendss, ties_of

VALLEY = f'Redirect "{ROOT / "configs/opendss/Master.dss"}"\n'
STUDY = """feeder = "feeder.csv"
[defaults]
permanent_rate = 0.1
temporary_rate = 0
power_factor = 0.9
[restoration]
switching_h = 1
repair_h = 4
[electrical]
voltage_kv = 13.8
source_r1_ohm = 0
source_x1_ohm = 2
source_x0_ohm = 2
source_r0_ohm = 0
source_held_at = "grid"
fault_ohm = 0
"""
# A bolted fault at b draws 13,800 / sqrt(3) / (2 + 3 + 15) = 398.4 A, whatever its kind.
SAVER = """section,from_bus,to_bus,length_km,load_kva,customers,device,r1_ohm,x1_ohm,r0_ohm,x0_ohm,link,phase_pickup_a,ground_pickup_a,curve,time_dial
A,s,a,1,1,1,fuse_saving_recloser,0,3,0,3,,200,50,iec_very,0.9
B,a,b,5,1,1,fuse,0,15,0,15,25K,,,,
"""
MIXED = """section,from_bus,to_bus,length_km,load_kva,customers,device,phases,voltage_kv,r1_ohm_per_km,x1_ohm_per_km,b1_us_per_km,transformer_kva,transformer_connection,regulator_pu,capacitor_kvar,load_phases,load_connection,tap_pu,tie_to,tie,tie_r1_ohm,tie_x1_ohm
A,s,a,2,900,10,recloser,ABC,,0.3,0.4,4,,,,300,,,,,,,
B,a,b,3,300,20,,ABC,,0.3,0.4,4,,,1.02,,AB,delta,,,,,
C,b,c,2,60,5,fuse,B,,1.5,0.5,,,,,,,,,,,,
D,b,d,1,200,30,recloser,ABC,4.16,0.6,0.4,,1000,dy,,,AC,,1.025,,,,
E,a,e,1,150,7,fuse,ABC,4.16,0.6,0.4,,500,dd,,,,,,,,,
F,a,f,2,80,9,fuse,AC,,0.6,0.4,,,,,,,,,,,,
G,s,g,4,400,40,recloser,ABC,,0.3,0.4,,,,,,,,,b,none,0.5,0.75
"""


def written(table, placement=None, **keys):
    """In the current folder. Returns the layout, and the command that compiles its export."""
    Path("feeder.csv").write_text(table)
    Path("study.toml").write_text(STUDY)
    layout = evaluate(
        load_study("study.toml", {f"protection.{k}": v for k, v in keys.items()}), placement
    )
    export_layout(layout, "out.dss")
    return layout, f'Redirect "{Path("out.dss").resolve()}"'


def value(engine, name):
    engine.Text.Command = f"? {name}"
    return engine.Text.Result


def curve_in_engine(curves, name):
    engine = run_opendss("New Circuit.c", *curves.definitions.values())
    multiples, seconds = (
        np.array(value(engine, f"TCC_Curve.{name}.{array}").strip("[]").split(), float)
        for array in ("C_Array", "T_Array")
    )
    assert (np.diff(multiples) > 0).all()
    return multiples[0], lambda at: np.exp(
        np.interp(np.log(at), np.log(multiples), np.log(seconds))
    )


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("iec_standard", lambda m: 0.14 / (m**0.02 - 1)),
        ("iec_extremely", lambda m: 80 / (m**2 - 1)),
        ("ieee_very", lambda m: 19.61 / (m**2 - 1) + 0.491),
    ],
)
def test_a_reclosers_curve_follows_its_formula(name, formula):
    curves = Curves(Catalog())
    first, seconds = curve_in_engine(curves, curves.of_recloser(Catalog().curve(name)))
    multiples = np.geomspace(1.05, 5000, 2000)
    assert first == 1 and len(curves.definitions) == 1
    assert seconds(multiples) == pytest.approx(formula(multiples), rel=0.0025)


def test_a_links_curves_pass_through_the_standards_points():
    catalog = Catalog()
    curves = Curves(catalog)
    name = curves.of_link(catalog.links[catalog.find_link("25K")])
    first, clearing = curve_in_engine(curves, name)
    _, melting = curve_in_engine(curves, name.replace("clearing", "melting"))
    assert first == 60 / 25
    assert melting(np.array([50, 60, 350, 3500]) / 25) == pytest.approx(
        [300, 10, 0.1, 0.001], rel=1e-4
    )
    assert clearing(np.array([420, 4200]) / 25) == pytest.approx(
        np.array([0.1, 0.001]) + 0.8 / 60, rel=0.0025
    )


def test_a_users_curves_keep_apart_whatever_their_names():
    own = [Curve(name, points=((2, s), (20, s / 10))) for name, s in (("a b", 5), ("A.b", 7))]
    curves = Curves(Catalog(curves=tuple(own)))
    names = [curves.of_recloser(curve) for curve in own]
    for name, seconds in zip(names, (5, 7), strict=True):
        found = curve_in_engine(curves, name)[1](np.array([1, 2, 4, 500]))
        assert found == pytest.approx(np.array([1, 1, 0.5, 0.1]) * seconds, rel=1e-4)


def trips(script, element, at_start):
    fault = {"element": element, "terminal": 1, "at_start": at_start, "slowest": "line.b"}
    return [each["trips"] for each in simulate([script], [fault])["faults"][0]]


def test_a_saver_trips_fast_twice_and_then_lets_the_fuse_blow(cli):
    _, script = written(SAVER, coordinate=True)
    names, seconds = zip(*trips(script, "Line.B", False)[0], strict=True)
    assert names == ("line.a", "line.a", "line.b")
    clearing_s = 0.1 * (420 / 398.4) ** (np.log(10 / 0.1) / np.log(420 / 90)) + 0.8 / 60
    assert seconds == pytest.approx([0.05, 10.1, 20.1 + clearing_s], abs=0.002)


@pytest.mark.parametrize(("shots", "fast", "slow"), [(2, 1, 1), (4, 2, 2), (6, 2, 3)])
def test_shots_pickups_and_dials(cli, shots, fast, slow):
    keys = {"shots": shots, "fast_curve": "iec_standard", "fast_dial": 0.05}
    _, script = written(SAVER, coordinate=True, **keys)
    to_ground, between_phases = trips(script, "Line.A", False)
    fault_a = 13_800 / 3**0.5 / 5
    for found, multiple in (
        (to_ground, fault_a / 50),
        (between_phases, fault_a * 3**0.5 / 2 / 200),
    ):
        waits_s = [0] + [10] * (fast + slow - 1)
        shots_s = np.diff([0, *(second for _, second in found)]) - waits_s
        expected_s = [0.05 * 0.14 / (multiple**0.02 - 1)] * fast + [
            0.9 * 13.5 / (multiple - 1)
        ] * slow
        assert shots_s == pytest.approx(expected_s, rel=0.01)
    assert ("at most 5 shots" in Path("out.dss").read_text()) == (shots == 6)


def test_the_workbook_has_the_settings(cli):
    layout, _ = written(SAVER, coordinate=True)
    export_layout(layout, "out.xlsx")
    header, *rows = openpyxl.load_workbook("out.xlsx")["settings"].values
    assert [row[header.index("link")] or None for row in rows] == [None, "25K"]


def test_a_whole_circuit_has_the_studys_currents_and_fec(cli):
    layout, script = written(MIXED)
    feeder, engine = layout.feeder, run_opendss(script, "Solve")
    circuit = engine.ActiveCircuit
    for section, label in enumerate(feeder.sections):
        circuit.SetActiveElement(f"{'Transformer' if label in 'DE' else 'Line'}.{label}")
        element = circuit.ActiveCktElement
        most_a = element.CurrentsMagAng[: 2 * element.NumPhases : 2].max()
        assert most_a == pytest.approx(feeder.load_current_a[section], rel=0.01), label
    circuit.SetActiveBus("b")
    assert circuit.ActiveBus.puVmagAngle[::2] == pytest.approx(1.02, abs=0.005)
    assert relcalc(run_opendss(script), [81, 40])[0] == pytest.approx(layout.indices["FEC"])

    unloaded = [f"BatchEdit {kind}..* Enabled=no" for kind in ("Load", "Capacitor", "RegControl")]
    for section, bus in enumerate(feeder.to_bus):
        nodes = {"c": ("2", "0"), "e": ("1", "2")}.get(bus, ("1", "0"))  # e has no ground
        fault = f"New Fault.f Bus1={bus}.{nodes[0]} Bus2={bus}.{nodes[1]} R=1e-5"
        circuit = run_opendss(script, *unloaded, fault, "Solve").ActiveCircuit
        circuit.SetActiveElement("Fault.f")
        fault_a = circuit.ActiveCktElement.CurrentsMagAng[0]
        assert fault_a == pytest.approx(feeder.min_fault_current_a[section], rel=0.002), bus


def closed_ohms(engine, line):
    """In positive sequence. It must be open until it is enabled."""
    assert value(engine, f"{line}.Enabled") == "No"
    engine.Text.Commands(f"Enable {line}\nSolve")
    engine.ActiveCircuit.SetActiveElement(line)
    series = np.linalg.inv(
        engine.ActiveCircuit.ActiveCktElement.Yprim.view(complex).reshape(6, 6)[:3, :3]
    )
    return series[0, 0] - series[0, 1]


@pytest.mark.parametrize("state", ["none", "manual", "remote"])
def test_a_whole_circuit_has_the_plans_ties(cli, state):
    placement = pd.DataFrame(
        {"section": ["B", "G"], "device": ["remote_switch", "recloser"], "tie": ["", state]}
    )
    layout, script = written(MIXED, placement)
    engine = run_opendss(script)
    controls = engine.ActiveCircuit.SwtControls.AllNames
    assert controls[0] == "feederopt_remote_switch_line_b" and len(controls) == 1 + (
        state == "remote"
    )
    assert ("tie--1" in engine.ActiveCircuit.Lines.AllNames) == (state != "none")
    assert relcalc(engine, [81, 40])[0] == pytest.approx(layout.indices["FEC"])
    if state != "none":
        assert [value(engine, f"Line.tie--1.Bus{end}") for end in (1, 2)] == ["g.1.2.3", "b.1.2.3"]
        assert closed_ohms(engine, "Line.tie--1") == pytest.approx(0.5 + 0.75j)


@pytest.fixture
def valley(cli):
    """Imported, with a tie that could be built from the hill to the quarry."""
    Path("today.dss").write_text(VALLEY + "New SwtControl.old Line.sw_bridge\n")
    study = import_feeder("today.dss", "study", outside_ties=True).study
    table = pd.read_csv("study/feeder.csv", dtype=str).set_index("section")
    candidate = {"tie_to": "quarry", "tie": "none", "tie_r1_ohm": "0.5", "tie_x1_ohm": "0.75"}
    for column, cell in candidate.items():
        table.loc["Line.hill", column] = cell
    table.to_csv("study/feeder.csv")
    return study


def with_changes(layout, *more):
    export_layout(layout, "changes.dss")
    Path("both.dss").write_text("Redirect today.dss\nRedirect changes.dss\n")
    return run_opendss(f'Redirect "{Path("both.dss").resolve()}"', *more)


def test_changes_upgrade_a_switch_and_a_tie_and_build_another(valley):
    placement = {
        "section": ["Line.sw_bridge", "Line.road", "Line.hill", "Line.village"],
        "device": ["remote_switch", "remote_switch", "", ""],
        "tie": ["", "", "remote", "remote"],
    }
    engine = with_changes(evaluate(valley, pd.DataFrame(placement)), "Reset", "Solve")
    circuit = engine.ActiveCircuit
    assert {
        control.SwitchedObj.lower(): control.Name.split("_line_")[0]
        for control in circuit.SwtControls
    } == {
        "line.sw_bridge": "feederopt_remote_switch",
        "line.road": "feederopt_remote_switch",
        "line.sw_tie": "feederopt_remote_tie",
        "line.feederopt_tie_line_hill": "feederopt_remote_tie",
    }
    assert value(engine, "SwtControl.old.Enabled") == "No"
    circuit.SetActiveElement("Line.sw_tie")
    assert [circuit.ActiveCktElement.IsOpen(end, 0) for end in (1, 2)] == [False, True]
    assert circuit.TotalPower[0] < -2400  # of 2,640 kW
    assert closed_ohms(engine, "Line.feederopt_tie_Line_hill") == pytest.approx(0.5 + 0.75j)
    assert ties_of(import_feeder("both.dss", "again", outside_ties=True).feeder) == {
        "hill quarry",
        "village",
    }


def test_todays_layout_changes_no_tie(valley):
    with_changes(evaluate(valley))
    assert "tie" not in Path("changes.dss").read_text().lower()


def test_a_tie_needs_a_bus_of_the_model(valley, cli):
    table = Path("study/feeder.csv")
    table.write_text(table.read_text().replace(",quarry,", ",quarry Switch=no,"))
    Path("plan.csv").write_text("section,device,tie\nLine.hill,,manual\n")
    outcome = cli("export", valley, "--placement", "plan.csv", "--out", "a.dss")
    assert outcome.status == 2 and "Line.quarry" in outcome.err and not Path("a.dss").exists()
    assert (
        cli("export", valley, "--placement", "plan.csv", "--out", "a.dss", "--standalone").status
        == 0
    )


def test_a_model_that_has_an_export_in_it_takes_another(valley):
    keys = {"protection.coordinate": True}
    with_changes(evaluate(load_study(valley, keys), {"Line.hill": "fuse", "Line.mill": "recloser"}))
    again = load_study(
        import_feeder("both.dss", "again").study,
        keys | {"protection.links": ["40K"], "electrical.fault_ohm": 0},
    )
    export_layout(evaluate(again), "more.dss")
    engine = run_opendss(
        *(f'Redirect "{Path(name).resolve()}"' for name in ("both.dss", "more.dss"))
    )
    assert [
        (fuse.RatedCurrent, fuse.MonitoredObj.lower()) for fuse in engine.ActiveCircuit.Fuses
    ] == [(40, "line.hill")]
    assert len(list(engine.ActiveCircuit.Reclosers)) == 2


@pytest.mark.parametrize("coordinate", ["true", "false"])
def test_it_says_what_is_a_placeholder_and_what_stands_in(cli, coordinate):
    Path("feeder.csv").write_text(
        MIXED.replace("F,a,f", '"F\nShow voltages",a,f')
        .replace("9,fuse", "9,sectionalizer")
        .replace("5,fuse", "5,repeater_fuse")
    )
    Path("study.toml").write_text(f"{STUDY}[protection]\ncoordinate = {coordinate}\n")
    notes = " ".join(cli("export", "study.toml", "--out", "a.dss", "--json").json["notes"])
    printed, script = cli("export", "study.toml", "--out", "b.dss").out, Path("a.dss").read_text()
    for text in (notes, printed, script):
        assert (
            ("placeholders" in text) == ("protection.coordinate" in text) == (coordinate == "false")
        )
        assert "no sectionalizer" in text and "no repeater fuse" in text
    assert ("TCC_Curve" in script) == (coordinate == "true")
    assert "\nShow" not in script
