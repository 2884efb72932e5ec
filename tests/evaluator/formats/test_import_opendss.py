import math
import shutil
import sys
from pathlib import Path

import pytest

from evaluator.errors import InputError
from optimizer import load_study
from optimizer.workflows.importing.imported import import_feeder
from tests.importing import (
    OUTSIDE,
    ROOT,
    assert_optimizes,
    balanced,
    compile_copy,
    needs_outside,
    rows_of,
    ties_of,
)

BASE = """Clear
New Circuit.c basekv=12.47 bus1=s
New Line.a bus1=s bus2=1 length=1 units=km
New Line.b bus1=1 bus2=2 length=2 units=km
New Line.c bus1=3 bus2=1 length=3 units=km
New Load.x bus1=2 kw=30 kvar=40 numcust=5
"""
ROWS = {
    "Line.a": ("s", "1", 1, 0, 0, "recloser"),
    "Line.b": ("1", "2", 2, 50, 5, ""),
    "Line.c": ("1", "3", 3, 0, 0, ""),
}
STATION = "New Circuit.c basekv=69\nNew Transformer.sub buses=(sourcebus,bar) kvs=(69,12.47)\n"


@pytest.fixture
def load(tmp_path):
    def run(more="", base=BASE, **options):
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        (tmp_path / "master.dss").write_text(base + more)
        return balanced(import_feeder(tmp_path / "master.dss", tmp_path / "out", **options))

    return run


@pytest.mark.parametrize(
    ("written", "km"),
    [
        ("length=1000 units=ft", 0.3048),
        ("length=2 units=kft", 0.6096),
        ("len=1 unit=mi", 1.609344),
        ("length = (500 2 /), units = m", 0.25),
        ("length=2 linecode=miles", 3.218688),
        ("linecode=miles length=100 units=m", 0.1),
        ("length=2", 2),
        ("like=b", 2),
        ("switch=y", 0),
        ("r1=0.001", 0),
        ("length=9 units=km\nLine.d.length=7", 7),
        ("\n~ length=9 units=km ! length=1\nBatchEdit Line.d length=6", 6),
    ],
)
def test_lengths(load, written, km):
    feeder = load(
        f"New LineCode.miles units=mi\nNew Line.d bus1=3 bus2=4 {written}\nEdit Line.d bus1=3 bus2=4"
    ).feeder
    assert rows_of(feeder)["Line.d"][2] == km


def test_lengths_with_no_unit_anywhere(load):
    base = BASE.replace(" units=km", "")
    assert load(base=base).feeder.length_km.sum() == pytest.approx(6 * 0.3048)
    in_metres = base.replace("length=", "length=10")
    with pytest.raises(InputError, match="--length-unit"):
        load(base=in_metres)
    assert load(base=in_metres, length_unit="m").feeder.length_km.sum() == pytest.approx(0.306)


def test_low_voltage_loads_are_lifted(load):
    imported = load("""
        New XfmrCode.ct phases=1 windings=3 kvs=[7.2 0.12 0.12] kvas=[25 25 25]
        New Transformer.t xfmrcode=ct buses=[3.1 x.1.0 x.0.2]
        New Line.drop bus1=x.1.2 bus2=y.1.2 phases=2 length=30 units=m
        New Load.home bus1=y.1.2 kw=8 pf=0.8
        New Load.allocated bus1=y.1 pf=1 xfkva=20 allocationfactor=0.25
        New "Load.BT_7_M1" bus1="y.1" model=2 kw=1 pf=1
        New "Load.BT_7_M2" bus1="y.1" model=3 kw=1 pf=1
        New Load.pip1 bus1=y.1 kw=1 pf=1
        New Load.island bus1=nowhere kw=7 pf=1
        New Load.off bus1=y.1 kw=9 pf=1 enabled=no
    """, not_customers="pip*")  # fmt: skip
    assert rows_of(imported.feeder) == ROWS | {"Line.c": ("1", "3", 3, 18, 3, "")}
    assert imported.account.dropped["low-voltage lines"].km == 0.03
    assert imported.account.dropped["not connected to a source"].kva == 7


def test_parallel_and_series_elements(load):
    rows = rows_of(load("""
        New Transformer.r1 phases=1 buses=(3.1.2 4.1.2) kvs=(12.47 12.47)
        New Transformer.r2 like=r1 buses=(3.3.2 4.3.2)
        New Line.jumper phases=1 bus1=3.2 bus2=4.2 r1=1e-3
        New Reactor.series bus1=4 bus2=5 x=1
        New Line.p1 phases=1 bus1=5.1 bus2=6.1 length=1 units=km
        New Line.p2 phases=1 bus1=5.2 bus2=6.2 length=1 units=km
        New Line.second_circuit bus1=2 bus2=1 length=2 units=km
        New Transformer.step buses=(6 7) kvs=(12.47 4.16)
        New Line.stepped bus1=7 bus2=8 length=5 units=km
        New Capacitor.shunt bus1=8 bus2=8.0.0.0
    """).feeder)  # fmt: skip
    assert {name: row[2] for name, row in rows.items()} == {
        "Line.a": 1, "Line.b": 4, "Line.c": 3, "Transformer.r1": 0, "Reactor.series": 0,
        "Line.p1": 1, "Transformer.step": 0, "Line.stepped": 5,
    }  # fmt: skip


def test_a_substation_with_several_feeders(load):
    imported = load(base=STATION + """
        New Transformer.sub2 like=sub buses=(sourcebus,bar)
        New Transformer.ltc buses=(bar,reg) kvs=(12.47,12.47)
        New Line.cb1 bus1=reg bus2=a switch=y
        New Line.cb2 bus1=reg Bus2 = b length=0.0001 units=m
        New Line.spare bus1=reg bus2=c length=1 units=ft
        New Line.a bus1=a bus2=a2 length=1 units=km
        New Line.b bus1=b bus2=b2 length=1 units=km
        New Load.other_feeders bus=reg kVA=(2000) pf=0.95
        New Load.a bus=a2 kVA=10 pf=0.9
    """)  # fmt: skip
    feeder = imported.feeder
    assert {feeder.sections[root] for root in feeder.roots} == {"Line.cb1", "Line.cb2"}
    assert imported.account.dropped["at or above the substation"].kva == pytest.approx(2000)


@pytest.mark.parametrize(
    ("written", "options", "ties"),
    [
        ("bus2=3 switch=y enabled=no", {}, {"2 3"}),
        ("bus2=3 switch=y\nopen Line.t terminal=2", {}, {"2 3"}),
        ("bus2=3 switch=y\nDisable line.T", {}, {"2 3"}),
        ("bus2=3 switch=y\nNew SwtControl.t SwitchedObj=Line.t Normal=open", {}, {"2 3"}),
        ("bus2=3.4.5.6 switch=y", {}, {"2 3"}),
        ("bus2=3_OPEN switch=y", {}, {"2 3"}),
        ("bus2=3 length=0.001 units=km switch=F", {"open": "text:switch=F"}, {"2 3"}),
        ("bus2=3 length=1 units=km\nOpen Line.t 2", {}, {"3 3@line.t"}),
        ("bus2=3 switch=y", {"open_loops": True}, {"2 3"}),
        ("bus2=2.4.5.6 switch=y", {}, {"2"}),
        ("bus2=away switch=y enabled=no", {}, {"2"}),
        ("bus2=away switch=y enabled=no", {"outside_ties": False}, set()),
    ],
)
def test_open_points(load, written, options, ties):
    feeder = load(f"New Line.t bus1=2 {written}", **options).feeder
    assert ties_of(feeder) == ties
    assert ROWS.items() <= rows_of(feeder).items()


def test_what_a_tie_carries(load):
    tie = "New Line.t bus1=2.1 bus2=3.1 phases=1 switch=y enabled=no\n"
    assert load(tie + "Edit Line.b phases=1").feeder.ties[0].capacity_kva == 50
    assert (
        load(tie.replace(".1", "").replace("phases=1", "")).feeder.ties[0].capacity_kva == math.inf
    )
    assert load(tie + "Edit Line.b phases=1", tie_kva=20).feeder.ties[0].capacity_kva == 20


def test_a_loop_is_named_with_the_way_to_open_it(load):
    with pytest.raises(InputError) as raised:
        load("New Line.t bus1=2 bus2=3 length=0.001 units=km switch=F")
    assert all(word in str(raised.value) for word in ("Line.b", "Line.c", "--open Line.t"))


def test_a_loop_is_opened_where_it_has_fewest_phases(load):
    ring = """
        New Line.three bus1=2 bus2=4 switch=y
        New Line.one bus1=1.1 bus2=4.1 phases=1 switch=y
    """
    with pytest.raises(InputError, match=r"as in --open Line\.one,"):
        load(ring)
    assert rows_of(load(ring, open_loops=True).feeder)["Line.three"][:2] == ("2", "4")


def test_a_ring_that_no_phase_runs_round_is_no_loop(load):
    ring = """
        New Line.p bus1=1.1 bus2=4.1 phases=1 length=1 units=km
        New Line.both bus1=4.1.2 bus2=5.1.2 phases=2 length=1 units=km
        New Line.q bus1=2.2 bus2=6.2 phases=1 length=1 units=km
        New Line.r bus1=6.2 bus2=5.2 phases=1 length=1 units=km
    """
    assert load(ring).feeder.length_km.sum() == 10
    with pytest.raises(InputError, match="closed loop"):
        load(ring + "Edit Line.p bus1=1.1.2 bus2=4.1.2 phases=2")


@pytest.mark.parametrize(
    ("names", "more", "customers"),
    [
        ("house_1 house_2", "", 1),
        ("77a 77b", "", 1),
        ("77a 77b", "numcust=1", 2),
        ("77a 77b", "kv=7.2", 2),
        ("77a 78b", "", 2),
        ("71 72", "", 2),
        ("77a 77b 77c", "", 3),
    ],
)
def test_the_legs_of_a_split_phase_service_are_one_customer(load, names, more, customers):
    imported = load(
        "".join(
            f"New Load.{name} bus1=3.{node} phases=1 kv=.120 kw=3 kvar=4 {more}\n"
            for node, name in enumerate(names.split(), start=1)
        )
    )
    assert rows_of(imported.feeder)["Line.c"][3:5] == (5 * len(names.split()), customers)


def test_a_model_of_impedances_alone_says_that_its_lengths_are_not_real(load):
    lines = "".join(f"New Line.l{n} bus1={n} bus2={n + 1} r1=0.{n} x1=0.2\n" for n in range(1, 7))
    base = "New Circuit.c basekv=12.66 bus1=1\nNew Load.x bus1=7 kw=9\n"
    imported = load(lines, base, length_unit="km")
    assert imported.feeder.length_km.tolist() == [1] * 6
    assert "Every line is 1 km long" in str(imported)
    assert "Every line" not in str(load(lines + "Edit Line.l2 length=2 units=km", base))


def test_a_low_voltage_source_is_a_generator(load):
    imported = load("""
        New Transformer.wind buses=(3,mill) kvs=(12.47,0.6)
        New Vsource.wind bus1=mill basekv=0.6
    """)  # fmt: skip
    assert rows_of(imported.feeder) == ROWS
    assert "generators, and left out: at mill" in str(imported)


def test_what_a_script_switches_off_or_scales_is_listed(load):
    said = str(load("New Fuse.f Line.b 1\nEdit Fuse.f enabled=no\nSet LoadMult=0.3"))
    assert all(words in said for words in ("not installed: Fuse.f", "LoadMult=0.3"))
    assert "loadmult" not in str(load("Set LoadMult=0.3\nSet LoadMult=1.0")).lower()


@pytest.mark.parametrize(
    ("written", "options", "device"),
    [
        ("New Fuse.f Line.b 1", {}, "fuse"),
        ("New Fuse.f Line.b 1 enabled=no", {}, ""),
        ("New Recloser.r MonitoredObj=Line.a SwitchedObj=Line.b", {}, "recloser"),
        ("New Recloser.r Line.b NumFast=2", {}, "fuse_saving_recloser"),
        ("New Relay.r Line.b 1 type=voltage", {}, ""),
        ("", {"devices": {"seccionalizador": "B"}}, "sectionalizer"),
    ],
)
def test_devices(load, written, options, device):
    assert rows_of(load(written, **options).feeder)["Line.b"][-1] == device


def test_only_rates_that_someone_chose_are_taken(load):
    imported = load("""
        Edit Line.a length=1000 units=m faultrate=0.1 pctperm=20
        Edit Line.b length=1 units=mi faultrate=0.5 pctperm=40 repair=6
        Edit Line.c length=3000 units=m faultrate=0.2
    """)  # fmt: skip
    feeder = load_study(imported.study, {"defaults.permanent_rate": 7}).feeder
    by_name = dict(zip(feeder.sections, feeder.permanent_faults, strict=True))
    assert by_name == pytest.approx({"Line.a": 7, "Line.b": 0.2, "Line.c": 21})
    assert feeder.repair_h[feeder.position["Line.b"]] == 6
    assert "permanent_rate = 0.1  # ASSUMPTION" in imported.study.read_text()


def test_a_model_from_windows_is_read_and_not_run(cli, tmp_path):
    model = tmp_path / "model"
    (model / "Parts").mkdir(parents=True)
    (model / "Parts/Lines.DSS").write_bytes(
        ("! São João\n" + BASE).replace("\n", "\r\n").encode("cp1252")
    )
    (model / "xy.csv").write_text("2, 10, 20\n")
    script = """/* a block
        New Line.no bus1=2 bus2=9 */
        Redirect parts\\lines.dss
        New LoadShape.day mult=(file=missing.csv) action=dblsave
        New EnergyMeter.m Line.a action=save
        Solve
        Show voltages
        Export currents made.csv
        Plot profile
        Save circuit
        DOScmd echo > made.txt
        BusCoords C:\\Users\\someone\\XY.csv
    """
    (model / "Master.dss").write_text(script, encoding="utf-16")
    before = set(tmp_path.rglob("*"))
    outcome = cli("import", "model", "--out", "out", "--json")
    assert outcome.json["written"] == {"km": 6, "kva": 50, "customers": 5}
    made = {path.name for path in set(tmp_path.rglob("*")) - before}
    assert made == {"out", "feeder.csv", "study.toml", "import.txt"}
    assert Path.cwd() == tmp_path
    feeder = load_study("out").feeder
    assert feeder.y[feeder.position["Line.b"]] == 20
    again = cli("import", "model", "--out", "out")
    assert (again.status, "would be overwritten" in again.err) == (2, True)


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ("Redirect loads.dss", {}, "line 7: there is no file 'loads.dss'"),
        ("Redirect master.dss", {}, "being read already"),
        ("New Line.d bus1=3 bus2=4 lenght=2", {}, "Did you mean 'length'"),
        ("New Line.d bus1=3 bus2=4 length=two", {}, "line 7"),
        ("New Line.d bus1=3 bus2=4 length=0,5 units=km", {}, "line 7.*decimal point"),
        ("New Line.d bus1=3 bus2=4 length=2 units=yd", {}, "units=yd is unknown"),
        ("Nwe Line.d bus1=3 bus2=4", {}, "unknown command"),
        ("Open Line.z 1", {}, "Line.z is not defined"),
        ("Open Line.bb 1", {}, "Did you mean 'Line.b'"),
        ("BatchEdit Load..* enabled=no", {}, "no load is on a feeder.*out of service, 5"),
        ("Edit Load.x bus1=s", {}, "no load is on a feeder.*substation, 5"),
        ("Clear", {}, "no `New Circuit`"),
        ("Disable Line.a", {}, "no line is connected"),
        ("", {"open": "nothing"}, "nothing matches"),
        ("", {"feeders": "a"}, "--feeder is for BDGD"),
    ],
)
def test_bad_input(load, tmp_path, more, options, message):
    with pytest.raises(InputError, match=message):
        load(more, **options)
    assert not (tmp_path / "out").exists()


def test_what_opendss_lets_pass_is_listed(load):
    imported = load("Edit Line.z length=9\nNew Line.b length=2\nRedirect shapes.dss")
    assert rows_of(imported.feeder) == ROWS
    assert all(name in str(imported) for name in ("Line.z", "Line.b", "shapes.dss"))


def test_a_named_source(load):
    feeder = load(sources="1").feeder
    assert (feeder.sections, len(feeder.roots)) == (("Line.b", "Line.c"), 2)


def test_a_missing_extra_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "dss", None)
    with pytest.raises(InputError, match=r"pip install 'feederopt\[opendss\]'"):
        load()


def test_the_example(cli):
    assert_optimizes(
        cli, balanced(import_feeder(ROOT / "configs/opendss", "out", style="brazilian"))
    )


@needs_outside
@pytest.mark.parametrize(
    ("master", "options", "customers", "devices"),
    [
        ("ieee13/IEEE13Nodeckt.dss", {}, 15, {}),
        ("ieee123/IEEE123Switches.dss", {}, 91, {}),
        ("ieee8500/Master.dss", {}, 1177, {}),
        ("ckt5/Master_ckt5.dss", {"devices": {"fuse": "*FUSE*"}}, 1379, {"fuse": 95}),
        ("br_ULAS628/Master_ULAS628_DU.dss", {}, (1912 - 6) // 2, {}),
    ],
)
def test_public_feeders(cli, tmp_path, master, options, customers, devices):
    imported = balanced(import_feeder(OUTSIDE / "opendss" / master, "out", **options))
    assert imported.feeder.customers.sum() == customers
    assert devices.items() <= imported.devices.items()
    circuit = compile_copy(master, tmp_path).ActiveCircuit
    kva = sum(math.hypot(load.kW, load.kvar) for load in circuit.Loads)
    assert imported.account.read.kva == pytest.approx(kva)
    assert_optimizes(cli, imported)
