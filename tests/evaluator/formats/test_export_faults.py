"""OpenDSS's own simulation of an exported plan leaves open the device that we name."""

import shutil

import numpy as np
import pytest

from evaluator.formats.opendss.writing.origins import Origin, read_origins
from evaluator.formats.opendss.writing.text import plain_names
from evaluator.model.devices import SAVES_FUSES
from optimizer import load_study, optimize
from optimizer.workflows.evaluate import evaluate
from optimizer.workflows.export import export_layout
from optimizer.workflows.importing.imported import import_feeder
from tests.evaluator.formats.fault_simulation import simulate
from tests.importing import OUTSIDE, ROOT, needs_outside

# Through the usual 40 ohm, no link over 40K sees a fault, so few fuses can stand in series.
COORDINATED = {"protection.coordinate": True, "electrical.fault_ohm": 10}
BRIEF = COORDINATED | {"search.least_gain": 0, "search.population": 8, "proof.enabled": False}
VALLEY = f'Redirect "{ROOT / "configs/opendss/Master.dss"}"\n'
# Left to act, each of these would open under load.
HAIR_TRIGGERS = (
    "New Fuse.old Line.hill RatedCurrent=1\n"
    "New Recloser.old Line.mill PhaseTrip=500 PhaseInst=1\n"
    "Edit Relay.breaker PhaseInst=1 PhaseCurve=very_inv\n"
)
VALLEY_PLAN = {
    "Line.mill": "recloser", "Line.road": "fuse_saving_recloser", "Line.quarry": "repeater_fuse",
    "Line.hill": "fuse", "Line.market": "fuse", "Line.school": "fuse", "Line.fuse_farms": "fuse",
}  # fmt: skip


class Check:
    """A `layout`, exported as changes to a `master`, or with none as a whole circuit."""

    def __init__(self, layout, folder, master=None):
        self.feeder, self.chains = layout.study.feeder, layout.protection.chains
        self.layout, script = layout, folder / "layout.dss"
        export_layout(layout, script, standalone=master is None)
        self.commands = [f'Redirect "{path}"' for path in (master, script) if path]
        if master:
            table = layout.study.path.parent / "feeder.csv"
            self.origins = read_origins(table, layout.study.table_format, self.feeder)
        else:
            names = plain_names(self.feeder.sections)
            self.origins = [Origin(((f"Line.{name}", 1),)) for name in names]
        self.in_series = [fuse for fuse in self.chains.fuses if self.chains.fuse_above[fuse] >= 0]

    def elements(self, section):
        return sorted(element.lower() for element, _ in self.origins[section].terminals)

    def far_end(self, opener):
        """The zone's weakest bus. One that a recloser on a bank watches is that recloser's too."""
        watched = [
            self.feeder.parent[r] for r in self.chains.reclosers if self.origins[r].whole_current
        ]
        zone = np.setdiff1d(self.chains.zones[opener], watched)
        return zone[self.feeder.min_fault_current_a[zone].argmin()]

    def run(self, openers=None, more=(), step_s=None):
        """Each fault's outcome, with the `opener` that we name."""
        openers = list(openers or self.chains.zones)
        faults = []
        for opener in openers:
            for section, at_start in ((opener, True), (self.far_end(opener), False)):
                element, terminal = self.origins[section].terminals[0]
                place = {"element": element, "terminal": terminal, "at_start": at_start}
                faults.append(place | {"slowest": self.elements(opener)[0]})
        found = simulate([*self.commands, *more], faults, step_s)
        assert found["under_load"] == []
        return [
            outcome | fault | {"opener": opener}
            for opener, fault, outcomes in zip(
                np.repeat(openers, 2).tolist(), faults, found["faults"], strict=True
            )
            for outcome in outcomes
        ]

    def failures(self, outcomes):
        return [each for each in outcomes if each["open"] != self.elements(each["opener"])]

    def assert_holds(self):
        """In every zone, with nothing excused. Returns how many zones there are."""
        assert self.layout.protection.findings == []
        assert self.in_series and len(self.chains.reclosers) > len(self.feeder.roots)
        blocks = self.layout.study.evaluator.blocks(self.layout.layout)
        # The zones' devices are the openers on which the indices count.
        assert blocks.opener.tolist() == self.chains.interrupter[blocks.head].tolist()
        outcomes = self.run()
        assert self.failures(outcomes) == []
        for outcome in outcomes:  # a fuse clears before any recloser but a saver trips at all
            if self.chains.is_fuse[opener := outcome["opener"]]:
                above = self.chains.reclosers_above[opener]
                may_trip = [opener, *(r for r in above if SAVES_FUSES[self.layout.genes[r]])]
                allowed = {element for each in may_trip for element in self.elements(each)}
                assert {element for element, _ in outcome["trips"]} <= allowed, outcome
        return len({outcome["opener"] for outcome in outcomes})

    def assert_a_wrong_link_is_found(self):
        """A fuse gets the link of the one above it."""
        lower, plan = self.in_series[0], self.layout.protection
        upper = self.chains.fuse_above[lower]
        link = plan.rules.catalog.links[plan.settings.links[upper]]
        fuse = f"Fuse.feederopt_fuse_{self.elements(lower)[0].replace('.', '_')}"
        wrong = (
            f"Edit {fuse} FuseCurve=feederopt_{link.name}--clearing RatedCurrent={link.rating_a}"
        )
        failures = self.failures(self.run([lower], [wrong]))
        assert failures and all(each["open"] == self.elements(upper) for each in failures)


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    master = tmp_path_factory.mktemp("valley") / "today.dss"
    master.write_text(VALLEY + HAIR_TRIGGERS)
    study = import_feeder(master, master.parent / "study").study
    return master, evaluate(load_study(study, COORDINATED), VALLEY_PLAN)


@pytest.mark.parametrize("form", ["changes", "circuit"])
def test_a_small_feeder(valley, tmp_path, form):
    master, layout = valley
    check = Check(layout, tmp_path, master if form == "changes" else None)
    assert check.assert_holds() == 8
    check.assert_a_wrong_link_is_found()


def test_a_pair_that_we_call_unselective_is_so(valley, tmp_path):
    master, layout = valley
    study = load_study(layout.study.path, COORDINATED | {"electrical.fault_ohm": 40})
    check = Check(evaluate(study, VALLEY_PLAN), tmp_path, master)
    (finding,) = check.layout.protection.findings
    assert {each["opener"] for each in check.failures(check.run())} == {finding.section}
    assert "do not coordinate in 1 case" in (tmp_path / "layout.dss").read_text()


def test_the_old_controls_would_have_acted(valley):
    assert simulate([f'Redirect "{valley[0]}"'], [])["under_load"]


def test_a_clock_that_runs_in_steps_gives_the_same_trips(valley, tmp_path):
    check = Check(valley[1], tmp_path, valley[0])
    openers = [check.feeder.position[label] for label in ("Line.road", "Line.hill")]
    by_events, by_steps = check.run(openers), check.run(openers, step_s=0.01)
    assert check.failures(by_steps) == []
    for one, other in zip(by_events, by_steps, strict=True):
        assert one["trips"][0] == [
            other["trips"][0][0],
            pytest.approx(other["trips"][0][1], abs=0.02),
        ]


@pytest.mark.parametrize("more", ["", "Edit Load.village Phases=1 Bus1=village.1 kV=7.97"])
def test_ground_pickups_ride_through_a_blown_fuse_and_a_load_on_one_phase(tmp_path, more):
    master = tmp_path / "today.dss"
    master.write_text(VALLEY + more)
    study = load_study(
        import_feeder(master, tmp_path / "study").study,
        COORDINATED,
    )
    Check(evaluate(study, VALLEY_PLAN), tmp_path, master).assert_holds()


def optimized(master, folder, keys, **options):
    study = load_study(import_feeder(master, folder / "study", **options).study, BRIEF | keys)
    return Check(optimize(study, generations=2, seed=1), folder, master)


@needs_outside
def test_ieee123(tmp_path):
    master = shutil.copytree(OUTSIDE / "opendss/ieee123", tmp_path / "model") / "with_a_source.dss"
    # Its own source gives 18 MA, which no link breaks. This is a transformer of 5 MVA and 8%.
    source = "Edit Vsource.source R1=0.035 X1=0.28 R0=0.035 X0=0.28"
    master.write_text(f"Redirect IEEE123Switches.dss\n{source}\n")
    # At 4.16 kV, the usual 40 ohm leave 60 A: a tenth of the load.
    keys = {"electrical.fault_ohm": 2, "devices.fuse": 20}
    check = optimized(master, tmp_path, keys)
    assert check.assert_holds() >= 20
    check.assert_a_wrong_link_is_found()


@needs_outside
def test_ckt5(tmp_path):
    master = shutil.copytree(OUTSIDE / "opendss/ckt5", tmp_path / "model") / "Master_ckt5.dss"
    check = optimized(master, tmp_path, {}, devices={"fuse": ["*fuse*"]})
    assert check.assert_holds() >= 100
    check.assert_a_wrong_link_is_found()


def test_a_pickup_above_the_breakers_is_not_kept(valley):
    """Kept at 500 A under the breaker's 400 A, it would hold the breaker back for 49 s."""
    settings = valley[1].settings.set_index("section")
    assert settings.loc["Line.mill", "was"] == "phase_pickup_a 500"
    assert settings.loc["Line.mill", "phase_pickup_a"] < settings.loc["Line.exit", "phase_pickup_a"]
