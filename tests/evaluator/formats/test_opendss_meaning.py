"""An import keeps a model's meaning, or says where it does not. Values are worked out by hand."""

import shlex
import shutil
from pathlib import Path

import pytest

from evaluator.errors import InputError
from evaluator.formats.opendss.elements import PROPERTIES
from evaluator.formats.opendss.script import Script
from evaluator.kernel.evaluation import Evaluator
from optimizer.workflows.importing.imported import import_feeder
from tests.forests import TESTS
from tests.importing import balanced, rows_of

MODELS = TESTS / "fixtures/opendss"
BASE = """New Circuit.c basekv=13.8 bus1=s
New Line.a bus1=s bus2=1 length=1 units=km faultrate=0.2 pctperm=100 repair=2
New Line.b bus1=1 bus2=2 length=2 units=km
New Load.x bus1=1 kw=100 pf=1 numcust=10
New Load.y bus1=2 kw=100 pf=1 numcust=10
"""


@pytest.fixture
def load(tmp_path):
    def run(more="", base=BASE, **options):
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        (tmp_path / "master.dss").write_text(base + more, "utf-8")
        return balanced(import_feeder(tmp_path / "master.dss", tmp_path / "out", **options))

    return run


def model(name):
    return (MODELS / f"{name}.dss").read_text()


def figures(imported):
    feeder = imported.feeder
    return Evaluator(feeder).indices() | {
        "kVA": feeder.load_kva.sum(),
        "feeders": len(feeder.roots),
    }


def said(imported):
    return " ".join([*imported.account.assumed, *imported.account.notes])


def check(imported, right, words=""):
    found = figures(imported)
    assert {name: found[name] for name in right} == pytest.approx(right)
    assert words in said(imported)


@pytest.mark.parametrize(
    ("name", "right", "words"),
    [
        ("transformer-repair", {"DEC": 24.4}, ""),
        ("service-transformer-rate", {"FEC": 0.45, "DEC": 2.4}, ""),
        ("one-shot", {"FEC": 0.7}, "never reclose"),
        ("useactual", {"kVA": 1000}, "UseActual"),
        ("meter-int-rate", {"FEC": 0.6}, "Not used: Int_Rate, Int_Duration of EnergyMeter.m"),
        ("close-after-swtcontrol", {"FEC": 0.6}, ""),
        ("open-far-end", {"FEC": 0.5, "DEC": 2}, ""),
        ("open-far-end-by-command", {"FEC": 0.5, "DEC": 2}, ""),
        ("switch-1km", {"FEC": 0.4}, "Switches keep the length"),
        ("shunt-ground-bus", {"FEC": 0.6}, ""),
        ("linecode-rates", {"FEC": 0.4}, "takes no PctPerm or Repair from its line code"),
        ("numfast-default", {"FEC": 0.8}, "OpenDSS's default is NumFast=1: Recloser.r"),
        ("main-switch-merges-feeders", {"feeders": 2, "FEC": 1, "DEC": 4}, "--source lowside"),
    ],
)
def test_small_models(load, name, right, words):
    check(load(base=model(name)), right, words)


def test_like_does_not_copy_a_switch(load):
    """With the true switch ahead of it, DEC is 0.2 x 2 h + 0.4 x (1 h + 2 h) / 2."""
    imported = load(base=model("like-switch"))
    assert [rows_of(imported.feeder)[name][-1] for name in ("Line.sw", "Line.l2")] == ["switch", ""]
    check(imported, {"DEC": 1.0})
    check(load("Edit Line.l2 bus1=a", model("like-switch")), {"DEC": 1.2})


def test_a_power_factor_in_percent_is_named(load):
    with pytest.raises(InputError, match=r"Load\.x.*power factor is PF=95"):
        load(base=model("pf-percent"))


TRANSFORMER = """New Transformer.t buses=[1 low] kvs=[13.8 0.22] faultrate=0.5 pctperm=100 repair=8
Edit Load.y bus1=low
Edit Line.b faultrate=0
"""


@pytest.mark.parametrize(
    ("more", "right", "words"),
    [
        (TRANSFORMER, {"FEC": 0.7, "DEC": 4.4}, ""),
        (TRANSFORMER.replace(" pctperm=100", ""), {"FEC": 0.7}, "RelCalc counts none"),
        (TRANSFORMER + "Edit Transformer.t pctperm=40", {"FEC": 0.4}, "no temporary faults"),
        (  # a bank: 0.5 x 8 h and 0.1 x 2 h
            TRANSFORMER + "New Transformer.u like=t buses=[1 low] faultrate=0.1 repair=2",
            {"FEC": 0.8, "DEC": 4.6},
            "",
        ),
        (  # two secondaries fail together, once
            TRANSFORMER + "Edit Transformer.t windings=3 buses=[1 low other] kvs=[13.8 0.22 0.38]\n"
            "New Fuse.t Transformer.t\nNew Load.z bus1=other numcust=20",
            {"FEC": 0.2 + 0.5 * 30 / 40},
            "",
        ),
        (
            TRANSFORMER
            + "New Line.drop bus1=low bus2=home length=1 units=km faultrate=0.3 pctperm=100",
            {"FEC": 0.7},
            "rates of Line.drop, 0.3 faults a year",
        ),
        ("Edit Line.b faultrate=0.5 pctperm=100 repair=3", {"DEC": 3.4}, ""),
        ("Edit Line.b faultrate=0.1 pctperm=20 repair=3", {"DEC": 1.2}, "default written out"),
        ("Edit Line.b pctperm=50", {"FEC": 0.4}, "PctPerm is not used"),
        ("Edit Line.b switch=y faultrate=100 pctperm=100", {"FEC": 0.3}, "wipes out a Length"),
        (
            "New LineCode.k units=km faultrate=0.5 pctperm=100\nEdit Line.b linecode=k",
            {"FEC": 1.2},
            "RelCalc ignores",
        ),
        (  # two circuits: 0.2 x 2 h and 0.3 x 6 h
            "New Line.twin bus1=s bus2=1 length=1 units=km faultrate=0.3 pctperm=100 repair=6\n"
            "Edit Line.b faultrate=0",
            {"FEC": 0.5, "DEC": 2.2},
            "",
        ),
        ("New Capacitor.k bus1=2 faultrate=1", {"FEC": 0.4}, "goes to earth is not used"),
    ],
)
def test_stated_rates_survive_or_are_named(load, more, right, words):
    check(load(more), right, words)


@pytest.mark.parametrize(
    "more",
    [
        "Edit Line.b linetype=ug",
        "New LineCode.k linetype=ug_cn\nEdit Line.b linecode=k",
        "New LineGeometry.g nconds=3 cncables=[c c c]\nEdit Line.b geometry=g",
        "New LineGeometry.g cond=1 tscable=c\nNew LineGeometry.h like=g\nEdit Line.b geometry=h",
        "Edit Line.b spacing=trench tscables=[c c c]",
    ],
)
def test_cable_has_no_temporary_faults(load, more):
    check(load(more), {"MAIFIE": 0, "FEC": 0.4}, "Cable has no temporary faults")


def test_a_name_alone_makes_no_cable(load):
    imported = load("New LineCode.UG_1/0AL\nEdit Line.b linecode=UG_1/0AL")
    check(imported, {"MAIFIE": 0.8}, "LineType=ug")


@pytest.mark.parametrize(
    ("ohms", "options", "words"),
    [
        ("r1=0.3 x1=0.4", {}, "fit --length-unit km or --length-unit mi."),
        ("rmatrix=[3e-4|1e-4 3e-4|1e-4 1e-4 3e-4] xmatrix=[9e-4|4e-4 9e-4|4e-4 4e-4 9e-4]", {}, "fit --length-unit m."),
        ("r1=0.06 x1=0.12", {"length_unit": "m"}, "The unit m looks wrong"),
        ("r1=0.06 x1=0.12", {}, None),
        ("r1=0.3 x1=0.4", {"length_unit": "km"}, None),
    ],
)  # fmt: skip
def test_a_unit_is_checked_against_the_ohms(load, ohms, options, words):
    base = f"New LineCode.k {ohms}\n" + BASE.replace("units=km", "linecode=k")
    account = said(load(base=base, **options))
    assert words in account if words else "looks wrong" not in account


@pytest.mark.parametrize(
    ("more", "customers", "words"),
    [
        ("New Fuse.f Line.b 1 action=open", 10, ""),
        ("New Fuse.f Line.b 1 state=open", 20, "Open on only some phases"),
        ("New Recloser.r Line.b 1 normal=open", 20, "--open Line.b"),
        ("New Recloser.r Line.b 1 normal=open\nReset", 10, ""),
        ("Open Line.b 1\nNew Fuse.f Line.b 1", 20, "--open Line.b"),
        ("New SwtControl.s Line.b 1 action=open\nSet controlmode=off", 20, "--open Line.b"),
        ("Open Load.y 1", 10, ""),
        ("New Relay.r Line.b shots=40\nNew Relay.q like=r state=open", 10, ""),
        ("Edit Line.b phases=4\nNew Fuse.f Line.b action=open\nNew Fuse.g like=f", 10, ""),
        ("New Relay.r Generator.g switchedobj=Line.b type=generic state=open", 10, "no devices"),
    ],
)
def test_states(load, more, customers, words):
    imported = load(more)
    assert imported.feeder.customers.sum() == customers
    assert words in said(imported)


@pytest.mark.parametrize("terminal", [0, 3])
@pytest.mark.parametrize("kind", ["Relay", "SwtControl"])
def test_a_terminal_that_is_not_there_is_refused(load, kind, terminal):
    with pytest.raises(InputError, match="line 6"):
        load(f"New {kind}.r Line.b {terminal}")


@pytest.mark.parametrize(
    ("more", "device"),
    [
        ("New Relay.r Line.b recloseintervals=NONE", "fuse"),
        ("New Recloser.r Line.a shots=1\nNew Recloser.q like=r monitoredobj=Line.b shots=2", "recloser"),
        ("New Fuse.f ratedcurrent=10\n~ monitoredobj=Line.b", "fuse"),
        ("Edit Line.b linetype=swt_sect", "sectionalizer"),
    ],
)  # fmt: skip
def test_devices(load, more, device):
    assert rows_of(load(more).feeder)["Line.b"][-1] == device


def test_a_breaker_that_never_recloses_holds_every_temporary_fault(load, cli):
    imported = load("New Relay.r Line.a shots=1")
    check(imported, {"FEC": 0.2 + 2 * (0.1 + 0.4), "MAIFIE": 0})
    assert cli("export", imported.study, "--out", "same.dss").status == 0


@pytest.mark.parametrize(
    ("points", "kva"),
    [
        ("mult=(file=data\\KW.csv col=2)", 900),
        ("pqcsvfile=data/kw.csv", (500**2 + 900**2) ** 0.5),
        ("mult=[5 9] action=dblsave", 9),
        ("mult=(file=missing.csv)", 100),
    ],
)
def test_a_shape_in_kw_sizes_its_load(load, tmp_path, points, kva):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/kw.csv").write_text("100,400\n500,900\n")
    imported = load(
        f"New LoadShape.m npts=2 useactual=yes {points}\nNew LoadShape.n like=m\n"
        "Edit Load.y kvar=0 yearly=n"
    )
    check(imported, {"kVA": 100 + kva}, "cannot be read: n" if kva == 100 else "")
    assert {path.name for path in tmp_path.iterdir()} == {"data", "master.dss", "out"}


def test_every_stated_property_is_used_or_named(load, tmp_path):
    (tmp_path / "empty.dss").write_text("")
    script, unused = Script(tmp_path / "empty.dss"), {}
    for kind, names in script.properties.items():
        unused[script.classes[kind]] = [names[n] for n in names if n not in PROPERTIES[kind]]
    lines = (
        f"New {kind}.all {' '.join(f'{name}=1' for name in names)}\n"
        for kind, names in unused.items()
        if kind != "Vsource"
    )
    source = " ".join(f"{name}=1" for name in unused["Vsource"])
    account = load(f"{''.join(lines)}Edit Vsource.source {source}\nNew UPFC.u\nSet year=3").account
    *_, harmless = next(n for n in account.notes if n.startswith("Properties")).partition(": ")
    by_class = dict(part.split(" ", 1) for part in harmless.removesuffix(".").split("; "))
    of_consequence = " ".join(account.assumed)
    for kind, names in unused.items():
        for name in names:
            assert name in by_class[kind].split(", ") or f" {name}" in of_consequence, (kind, name)
    assert {"Classes not read: UPFC (1).", "Options not used: year."} <= set(account.notes)


YARD = model("main-switch-merges-feeders").replace("New EnergyMeter", "! New EnergyMeter")
NO_BAYS = "Disable Line.bay_north\nDisable Line.bay_south\nLine.north.bus1=busbar\nLine.south.bus1=busbar\n"


@pytest.mark.parametrize(
    ("more", "options", "feeders", "words"),
    [
        ("New Relay.r Line.incomer", {}, 2, "incomer"),
        ("New Relay.r Line.incomer shots=1", {}, 2, "incomer"),
        ("New Recloser.r Line.incomer\nNew Relay.n Line.bay_north", {}, 2, ""),
        ("Edit Line.incomer switch=no length=30 units=m\nNew Relay.r Line.incomer", {}, 2, "incomer"),
        (NO_BAYS + "New EnergyMeter.m Line.incomer", {}, 2, "incomer"),
        (NO_BAYS + "New Relay.r Line.incomer", {}, 1, "--source busbar"),
        (NO_BAYS + "New Relay.r Line.incomer", {"sources": "busbar"}, 2, ""),
        ("New Relay.r Line.incomer", {"sources": "lowside"}, 1, ""),
        ("New Relay.r Line.incomer\nNew Fuse.tap Line.bay_south", {}, 1, ""),
        ("Edit Line.incomer switch=no length=1 units=km", {}, 1, ""),
    ],
)  # fmt: skip
def test_the_real_feeders(load, more, options, feeders, words):
    check(load(more, YARD, **options), {"feeders": feeders}, words)


def test_the_hint_comes_first_and_its_options_give_its_dec(cli):
    master = MODELS / "device-words-in-comments.dss"
    lines = cli("import", master, "--out", "plain").out.splitlines()
    assert lines[3] == "Check first"
    to_paste = shlex.split(lines[lines.index("", 3) - 1])
    hint = cli("import", master, "--out", "again", "--json").json["suggestion"]
    assert (
        hint["arguments"] == to_paste == ["--recloser", "text:religador", "--fuse", "text:fusivel"]
    )
    assert cli("import", master, "--out", "hinted", *to_paste, "--json").json["suggestion"] is None
    indices = cli("evaluate", "hinted/study.toml", "--json").json["indices"]
    fec = 0.2 + (0.8 + 0.2 + 0.8) * 10 / 420
    assert [indices["FEC"], indices["DEC"], hint["DEC_with_options"]] == pytest.approx(
        [fec, 4 * fec, 4 * fec]
    )
    assert hint["DEC_as_imported"] == pytest.approx(0.8 + 1.0 * (10 * 4 + 410) / 420)


@pytest.mark.parametrize(
    ("written", "kind"),
    [
        ("k bus1=2 bus2=3 switch=y ! Chave Fusível", "fuse"),
        ("k bus1=2 bus2=3 switch=y // CHAVE FUSIVEL RELIGADORA", "repeater_fuse"),
        ("Reconectador_7 bus1=2 bus2=3 switch=y", "recloser"),
        ("k bus1=2 bus2=3\n~ switch=y ! seccionador fusible_12", "fuse"),
        ("k bus1=2 bus2=3 switch=y ! seccionalizador", "sectionalizer"),
        ("k bus1=2 bus2=3 length=1 units=m ! cuchilla", "switch"),
        ("k bus1=2 bus2=3 switch=y ! fuse\nNew Line.z bus1=3 bus2=fuse length=1", "fuse"),
        ("refuse_dump bus1=2 bus2=recloser_yard switch=y", None),
    ],
)
def test_device_words(load, written, kind):
    plain = load(f"New Line.{written}")
    if kind is None:
        assert plain.suggestion is None
        return
    hinted = load(f"New Line.{written}", devices=plain.suggestion.hint.patterns)
    changed = rows_of(hinted.feeder).items() - rows_of(plain.feeder).items()
    assert [(row[1], row[-1]) for _, row in changed] == [("3", kind)]


@pytest.mark.parametrize(
    ("old", "new"),
    [("", ""), ("switch=F", "switch=T ! normalmente aberta"), ("switch=F", "switch=T\nNew Relay.r Line.k normal=open")],
)  # fmt: skip
def test_a_loop_is_opened_where_it_looks_open(load, old, new):
    ring = model("loop-advice-ignores-switch-f").replace("normally_open", "k").replace(old, new)
    with pytest.raises(InputError, match=r"normally open: Line\.k\..*as in --open Line\.k,"):
        load(base=ring)
    check(load(base=ring, open_loops=True), {"DEC": 1.8})


def test_the_study_spends_nothing_on_stubs(load, cli):
    stubs = "".join(
        f"New Line.stub{n} bus1=2 bus2=end{n} length=0.14 units=km\n" for n in range(40)
    )
    far = "New Line.far bus1=2 bus2=3 length=5 units=km\nNew Load.z bus1=3"
    imported = load(stubs + far, BASE.replace(" faultrate=0.2 pctperm=100 repair=2", ""))
    assert "least_gain = 0.011  # ASSUMPTION" in imported.study.read_text()  # 0.15 of 13.6 km
    quick = ("--generations", 3, "--set", "proof.enabled=false", "--set", "search.population=8")

    def placed(*more):
        outcome = cli("optimize", imported.study, *quick, *more, "--json")
        return Path(outcome.json["run"], "placement.csv").read_text()

    assert "Line.far" in (kept := placed())
    assert "stub" not in kept
    assert "stub" in placed("--set", "search.least_gain=0")
