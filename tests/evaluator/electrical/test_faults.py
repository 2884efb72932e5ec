"""Fault currents, against hand calculations and against faults solved by the engine."""

from math import sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from evaluator.electrical.engine import new_engine
from evaluator.electrical.faults import fault_currents
from evaluator.electrical.script import Script, spans
from evaluator.kernel.plain import plain_indices
from optimizer import load_study, validate
from tests.electrical import feeder_with, random_rows, row, write_network

VOLTS = 10_000 / sqrt(3)


def test_by_hand(tmp_path):
    # The grid is 0.2 ohm, and the transformer 0.8.
    source = {"source_fault_mva": 500, "source_x_r": 1e9, "substation_kva": 10_000}
    rows = [
        row("a", "S", "A", x=1, x0_ohm=4.2),
        row("b", "A", "B", x=3, x0_ohm=3, phases="A"),
        row("c", "B", "C"),
    ]
    feeder = feeder_with(tmp_path, rows, **source, substation_x_pct=8, fault_ohm=4)
    at_busbar = 3 * VOLTS / (2 * 1 + 0.8)  # to ground, as the delta hides the grid's zero sequence
    assert_allclose(feeder.max_fault_current_a, [at_busbar, VOLTS / 2, VOLTS / 6])
    assert_allclose(feeder.min_fault_current_a[:2], [VOLTS / 5, VOLTS / sqrt(4**2 + 6**2)])


def test_with_no_ground_the_least_fault_is_between_phases(tmp_path):
    keys = {"source_x1_ohm": 1, "substation_connection": "dd", "fault_ohm": 3}
    feeder = feeder_with(tmp_path, [row("a", "S", "A", x=1)], **keys)
    assert_allclose([*feeder.min_fault_current_a, *feeder.max_fault_current_a], [10_000 / 5, VOLTS])


def test_a_fault_level_alone_holds_for_ground_faults_too(tmp_path):
    feeder = feeder_with(tmp_path, [row("a", "S", "A")], source_fault_mva=100, fault_ohm=0)
    assert_allclose([feeder.min_fault_current_a, feeder.max_fault_current_a], VOLTS)


def test_an_unknown_source_gives_no_fault_current(tmp_path):
    feeder = feeder_with(tmp_path, [row("a", "S", "A", x=1)])
    assert np.isnan([feeder.min_fault_current_a, feeder.max_fault_current_a]).all()
    assert any("no fault current is computed below source 'S'" in w for w in feeder.warnings)


@pytest.mark.parametrize(("pickup_a", "fec"), [(90, 0), (110, 1)])
def test_a_recloser_sees_a_fault_below_a_transformer_at_its_own_voltage(tmp_path, pickup_a, fec):
    below = {"transformer_kva": 500, "voltage_kv": 2, "min_fault_current_a": 500}  # 100 A above
    rows = [row("a", "S", "A", pickup_a=pickup_a), row("b", "A", "B", temporary_rate=1, **below)]
    study = load_study(write_network(tmp_path, rows))
    checked = validate(study, years=2000)
    assert checked.agrees and checked.indices["FEC"] == pytest.approx(0.2 + fec)
    assert plain_indices(study.feeder, study.feeder.devices)["FEC"] == pytest.approx(0.2 + fec)


@pytest.mark.parametrize("seed", range(3))
def test_path_sums_are_the_engines_faults(tmp_path, seed):
    rows = random_rows(np.random.default_rng(seed), 24)
    rows = [each | {"load_kva": 0, "capacitor_kvar": 0, "tie_to": ""} for each in rows]
    step_down = {"transformer_kva": 2000, "voltage_kv": 4, "tap_pu": 1.025, "tie_kva": ""}
    for name, cells in (("d", {"transformer_connection": "dy"}), ("y", {}), ("o", {"phases": "B"})):
        rows += [
            row(name, "b0", name, r=0.2, **step_down, **cells),
            row(f"{name}2", name, f"{name}2"),
        ]
    source = {"source_fault_mva": 200, "substation_kva": 8000, "substation_x_pct": 7}
    feeder = feeder_with(tmp_path, rows, **source, source_held_at="grid", source_pu=1.04)
    network, engine = feeder.network, new_engine()
    groups = spans(feeder, network, feeder.roots, merge=False)
    script = Script(feeder, network, groups, [], dict.fromkeys((0, 1), np.zeros(3, complex)))
    engine.Text.Commands("\n".join(script.commands))

    def fault_a(section, joined, ohm=1e-6):
        """Each of `joined` is a phase's node, and the node that it is shorted to."""
        names = [f"fault.f{section}_{one}{other}" for one, other in joined]
        for name, (one, other) in zip(names, joined, strict=True):
            verb = (
                "edit"
                if name.replace("f", "F", 1) in engine.ActiveCircuit.AllElementNames
                else "new"
            )
            engine.Text.Command = (
                f"{verb} {name} bus1=b{section}.{one} bus2=b{section}.{other} r={ohm} enabled=yes"
            )
        engine.ActiveCircuit.Solution.SolveDirect()
        found = []
        for name in names:
            engine.ActiveCircuit.SetActiveElement(name)
            found.append(engine.ActiveCircuit.ActiveCktElement.CurrentsMagAng[0])
        engine.Text.Commands("\n".join(f"disable {name}" for name in names))
        return max(found)

    currents = fault_currents(feeder, network, 10)
    for section, parent in enumerate(feeder.parent):
        nodes = [n + 1 for n in range(3) if network.phases[section] >> n & 1]
        assert currents.least_a[section] == pytest.approx(
            fault_a(section, [(nodes[0], 0)], 10), rel=1e-3
        )
        if parent >= 0:
            grounded = [(n + 1, 0) for n in range(3) if network.phases[parent] >> n & 1]
            kinds = [grounded[:count] for count in range(1, len(grounded) + 1)]
            kinds += [[(grounded[0][0], grounded[1][0])]] if len(grounded) > 1 else []
            worst_a = max(fault_a(parent, joined) for joined in kinds)
            assert currents.greatest_a[section] == pytest.approx(worst_a, rel=2e-3)
