"""The bound of a whole front: against enumeration, and in a run's folder, choice and chart."""

import json
import shutil

import numpy as np
import pytest

from optimizer import InputError, load_run, optimize
from optimizer.proof import leaves, sketches
from optimizer.proof.certify import Certifier
from optimizer.proof.front_prover import FrontProver
from optimizer.report.charts import front_chart
from optimizer.search.finishing import front_of
from optimizer.search.operators import Operators
from optimizer.search.pareto import non_dominated
from optimizer.search.stopping import Stopping
from optimizer.solve import new_engine
from optimizer.study.metrics import with_rounding
from tests.extended import extended_study, with_automation, with_coordination
from tests.forests import feasible_layouts, random_study
from tests.optimizer.proof.test_proof import every_layout

PAIRS = (["DEC", "MAIFIE"], ["ENF", "INVESTMENT"], ["CHANGES", "FEC"], ["MAIFIE", "TOTAL_COST"])
NO_SEARCH = {"search.local_search_steps": 0, "search.population": 4}


def enumerated(operators):
    """Each layout within the study's limits, and its two objectives."""
    rules = operators.study.rules
    layouts, scores = every_layout(operators, rules.allowed, rules.ties.allowed)
    within = operators.excess(scores) == 0
    return layouts[within], scores[within][:, operators.study.objective_columns]


def optima_at(levels, values):
    within = values[:, 1] <= with_rounding(levels)[:, np.newaxis]
    return np.where(within, values[:, 0], np.inf).min(axis=1)


def held_to_enumeration(prover, values, most_steps):
    """At every step, at the true front's levels and between them."""
    front = values[non_dominated(values, np.zeros(len(values)))]
    levels = np.concatenate([front[:, 1], (front[1:, 1] + front[:-1, 1]) / 2, front[:1, 1] * 2])
    optima, steps = optima_at(levels, front), iter(range(most_steps))

    def stays_true():
        assert (prover.lower_at(levels) <= optima * (1 + 1e-9) + 1e-9).all()
        return next(steps, None) is not None

    prover.advance(stays_true)
    stays_true()


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 6, 7, 8, 10, 11, 12])
def test_no_level_is_bounded_above_its_optimum_and_every_point_is_proven(
    tmp_path, monkeypatch, seed
):
    monkeypatch.setattr(leaves, "BAND_POINTS", 1)
    if seed % 8 < 4:
        monkeypatch.setattr(sketches, "LEAST_ROUNDS", 0)
    limits = {"constraints.max_changes": 5} if seed % 3 == 0 else {}
    keys = NO_SEARCH | limits | {"search.minimize": PAIRS[seed % 4]}
    operators = Operators(random_study(tmp_path, seed, 6 if seed < 3 else 5, keys))
    layouts, values = enumerated(operators)
    prover = FrontProver(operators, layouts[values.sum(axis=1).argmax()], 100)
    prover.offer(layouts[values[:, 1].argmin()])  # it aims only at the levels that it knows
    held_to_enumeration(prover, values, 100_000)
    found, levels = operators.score(prover.layouts)[:, operators.study.objective_columns].T
    assert prover.finished
    assert found == pytest.approx(optima_at(levels, values), rel=2e-6, abs=1e-9)
    assert prover.lower_at(levels) == pytest.approx(found, rel=2e-6, abs=1e-9)


@pytest.mark.parametrize("seed", [3])
@pytest.mark.parametrize("feature", [with_coordination, with_automation])
def test_nor_is_one_with_coordination_or_automation(tmp_path, monkeypatch, feature, seed):
    monkeypatch.setattr(leaves, "BAND_POINTS", 1)
    monkeypatch.setattr(sketches, "LEAST_ROUNDS", 0)
    keys = NO_SEARCH | {"search.minimize": PAIRS[seed % 2]}
    operators = Operators(extended_study(tmp_path, seed, 5, feature, overrides=keys))
    layouts, values = enumerated(operators)
    prover = FrontProver(operators, layouts[values[:, 0].argmax()], 100)
    prover.offer(layouts[values[:, 1].argmin()])
    held_to_enumeration(prover, values, 400)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A search too weak to find the front alone."""
    folder = tmp_path_factory.mktemp("front")
    keys = NO_SEARCH | {"search.minimize": PAIRS[0], "search.scheme": "optimize"}
    study = random_study(folder, 2, 5, keys | {"search.stagnation": 1, "devices.fuse": 2})
    return optimize(study, out=folder / "run")


def test_the_proof_fills_the_front_and_any_point_chosen_later_has_its_gap(run):
    values = np.array([[one.metrics[n] for n in PAIRS[0]] for one in feasible_layouts(run.study)])
    stored = load_run(run.folder)
    optima = optima_at(stored.front.MAIFIE.to_numpy(), values)
    assert len(optima) > 2 and stored.pareto.bound == run.pareto.bound
    assert stored.front.DEC.tolist() == pytest.approx(optima, rel=2e-6)
    assert stored.front.lower.tolist() == pytest.approx(optima, rel=2e-6)
    for solution, optimum in enumerate(optima, 1):
        bound = stored.choose(solution=solution).bound
        assert bound.lower == pytest.approx(optimum, rel=2e-6) and 0 <= bound.gap <= 1e-6
    assert "Every point is optimal." in str(stored)

    line = front_chart(stored)["data"][-1]
    assert line["name"] == "Proven lower bound" and line["line"]["shape"] == "vh"
    assert (line["y"] <= optima_at(np.array(line["x"]), values) * (1 + 1e-9)).all()


@pytest.mark.parametrize(("lacking", "moves_the_choice"), [(1, False), (3, True)])
def test_a_layout_found_last_joins_the_front_unless_it_moves_the_choice(
    run, lacking, moves_the_choice
):
    engine = new_engine(run.study.with_overrides({"search.time_limit_s": 600}))
    engine.start(None)
    layouts, values = enumerated(engine.operators)
    optima = values[non_dominated(values, np.zeros(len(values)))]
    drawn = front_of(engine, layouts[~np.isclose(values, optima[lacking]).all(axis=1)])
    certifier = Certifier(engine, Stopping.of(engine), lambda: True)
    certifier.front_layouts("time_limit")
    genes, front, bound, _ = certifier.chosen_point(drawn, "time_limit", np.inf)

    assert front.solution_of(genes) == front.choose(run.study.settings.choice) + 1
    assert bound.gap <= 1e-6 and front.lowers == pytest.approx(optima[:, 0], rel=2e-6)
    is_beaten = ~np.isclose([point["DEC"] for point in front.points], optima[:, 0])
    assert np.flatnonzero(is_beaten).tolist() == ([lacking] if moves_the_choice else [])


def test_a_stored_bound_is_dropped_after_an_edit_and_refused_if_damaged(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "run")
    facts = json.loads((folder / "result.json").read_text())
    facts["metrics"]["DEC"] *= 2
    (folder / "result.json").write_text(json.dumps(facts))
    edited = load_run(folder)
    assert edited.pareto.bound is None and edited.choose(solution=1).bound is None

    facts["front_bound"]["lowers"].pop()
    (folder / "result.json").write_text(json.dumps(facts))
    with pytest.raises(InputError, match="damaged"):
        load_run(folder)
