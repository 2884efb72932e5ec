from pathlib import Path

import numpy as np
import openpyxl
import pytest

from evaluator.model.devices import Device
from optimizer import load_study
from optimizer.results.assessment import Assessment
from optimizer.workflows.evaluate import evaluate
from optimizer.workflows.export import export_layout
from optimizer.workflows.importing.imported import import_feeder
from tests.importing import OUTSIDE, ROOT, compile_copy, needs_outside, run_opendss

EXAMPLE = ROOT / "configs/opendss"
NO_TEMPORARY = {"defaults.temporary_rate": 0}
KM_BY_UNIT_NUMBER = {
    0: 1,
    2: 0.3048,
    3: 1,
    4: 0.001,
    5: 0.0003048,
}  # r1= makes OpenDSS forget units=km


def relcalc(engine, customers=None):
    """FEC and DEC, over meters that have so many customers each."""
    engine.Text.Commands("CalcVoltageBases\nRelCalc")
    meters = [(meter.SAIFI, meter.SAIDI) for meter in engine.ActiveCircuit.Meters]
    return np.average(meters, axis=0, weights=customers).tolist()


def set_rates(engine, is_medium_voltage=lambda line: True):
    """0.1 faults per km-year, from the engine's own lengths."""
    engine.Text.Commands(
        "\n".join(f"BatchEdit {k}..* faultrate=0" for k in ("Transformer", "Reactor", "Capacitor"))
    )
    rates = {
        line.Name: 0.1
        * KM_BY_UNIT_NUMBER[line.Units]
        * (is_medium_voltage(line) and not line.IsSwitch)
        for line in engine.ActiveCircuit.Lines
    }
    engine.Text.Commands(
        [f"Edit Line.{name} faultrate={rate} pctperm=100" for name, rate in rates.items()]
    )


def random_layout(study, seed):
    feeder, random = study.feeder, np.random.default_rng(seed)
    genes = feeder.bare_layout()
    places = random.choice(np.flatnonzero(feeder.parent >= 0), 30, replace=False)
    genes[places] = [Device.RECLOSER] * 5 + [Device.FUSE] * 25
    return Assessment(study, genes)


@needs_outside
@pytest.mark.parametrize("master", ["ieee123/IEEE123Switches.dss", "ieee8500/Master.dss"])
@pytest.mark.slow
def test_relcalc_on_the_original_model_gives_our_fec(tmp_path, master):
    study = load_study(
        import_feeder(OUTSIDE / "opendss" / master, tmp_path / "out").study, NO_TEMPORARY
    )
    layout = random_layout(study, seed=1)
    assert export_layout(layout, tmp_path / "layout.dss") == "changes"
    engine = compile_copy(master, tmp_path)
    # Triplex is low voltage, and CAP_1B and the like are further phases of CAP_1A.
    set_rates(
        engine,
        lambda line: (
            not line.Name.startswith("tpx")
            and not (line.Name[:3] == "cap" and line.Name[-1] in "bc")
        ),
    )
    if "123" in master:  # a meter's zone runs through open terminals
        engine.Text.Commands("Disable Line.Sw7\nDisable Line.Sw8")
    engine.Text.Command = f'Redirect "{tmp_path / "layout.dss"}"'
    engine.Text.Command = f"New EnergyMeter.m {study.feeder.sections[0]} 1"
    assert relcalc(engine)[0] == pytest.approx(layout.indices["FEC"], rel=1e-7)


def test_a_standalone_circuit_gives_our_fec_and_dec(tmp_path):
    study = load_study(ROOT / "configs/rbts-bus2")
    genes = np.where(study.feeder.devices == Device.SWITCH, 0, study.feeder.devices).astype(np.int8)
    layout = Assessment(study, genes)
    assert export_layout(layout, tmp_path / "circuit.dss") == "circuit"
    theirs = relcalc(run_opendss(f'Compile "{tmp_path / "circuit.dss"}"'), [652, 2, 632, 622])
    assert theirs == pytest.approx([layout.indices["FEC"], layout.indices["DEC"]], rel=1e-9)


def test_a_layout_comes_back_as_it_went(tmp_path):
    today = f'Redirect "{EXAMPLE / "Master.dss"}"\nNew Fuse.old Line.hill\nNew Recloser.kept Line.road PhaseTrip=900 GroundTrip=900\n'
    (tmp_path / "today.dss").write_text(today)
    study = load_study(
        import_feeder(tmp_path / "today.dss", tmp_path / "before").study, NO_TEMPORARY
    )
    placement = {
        "Line.exit": "recloser", "Line.road": "fuse_saving_recloser", "Line.quarry": "repeater_fuse",
        "Line.fuse_farms": "fuse", "Line.school": "switch",
    }  # fmt: skip
    for number, more in enumerate([{}, {"Line.mill": "sectionalizer"}]):
        layout = evaluate(study, placement | more)
        export_layout(layout, tmp_path / f"layout{number}.dss")
        (tmp_path / f"both{number}.dss").write_text(f"{today}Redirect layout{number}.dss\n")
        feeder = import_feeder(tmp_path / f"both{number}.dss", tmp_path / f"after{number}").feeder
        assert feeder.placement(feeder.devices) == placement | more

    engine = run_opendss(f'Compile "{tmp_path / "both0.dss"}"', "Solve")
    assert engine.ActiveCircuit.TotalPower[0] < -2400  # of 2,640 kW: no new device has tripped
    set_rates(engine, lambda line: line.Name != "sw_bridge")  # now a jumper
    assert relcalc(engine)[0] == pytest.approx(evaluate(study, placement).indices["FEC"], rel=1e-9)


def test_labels_stay_labels(cli):
    Path("feeder.csv").write_text(
        "section,from_bus,to_bus,length_km,load_kva,customers,device\n"
        '=1+1,S,a.1,1,10,1,\n"x\nShow voltages",a.1,A_1,2,10,1,fuse\n007,a.1,a 1,3,10,2,fuse\n'
    )
    Path("study.toml").write_text(
        'feeder="feeder.csv"\n[defaults]\npermanent_rate=1\ntemporary_rate=0\n[restoration]\nswitching_h=1\nrepair_h=2\n'
    )
    assert cli("export", "study.toml", "--out", "a.dss", "--json").json["kind"] == "circuit"
    assert "\nShow" not in Path("a.dss").read_text()
    assert relcalc(run_opendss(f'Compile "{Path("a.dss").resolve()}"'))[0] == pytest.approx(
        1 + 2 / 4 + 3 / 2
    )
    assert cli("export", "study.toml", "--out", "a.xlsx").status == 0
    cells = {
        (cell.value, cell.data_type) for cell in openpyxl.load_workbook("a.xlsx")["placement"]["A"]
    }
    assert {("=1+1", "s"), ("007", "s")} <= cells


def test_from_a_model_to_a_script_in_three_commands(cli):
    assert (
        cli("import", EXAMPLE, "--out", "s", "--fuse", "fuse_*", "--style", "brazilian").status == 0
    )
    run = cli(
        "optimize",
        "s",
        "--generations",
        1,
        "--out",
        "run",
        "--set",
        "proof.enabled=false",
        "--json",
    ).json
    assert Path("run/placement.csv").read_bytes().startswith(b"\xef\xbb\xbfsection;device")
    assert cli("export", "run", "--out", "layout.dss", "--json").json["indices"] == run["indices"]
    assert 'MonitoredObj="Line.fuse_farms"' in Path("layout.dss").read_text()
    for out in ("layout.dss", "layout.txt", "layout.dss/inside.dss"):
        assert cli("export", "run", "--out", out).status == 2
