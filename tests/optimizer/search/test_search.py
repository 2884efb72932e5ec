import random

import numba
import numpy as np
import pytest

from evaluator import Device
from evaluator.model.devices import GENE_COUNT
from optimizer import Assessment, evaluate, load_study, optimize
from optimizer.scoring.space import new_walker
from optimizer.scoring.walker import keep, load, score_edits, undo
from optimizer.search.anneal import Episode, run_episode
from optimizer.search.moves import propose
from optimizer.search.operators import Operators
from optimizer.search.published import PublishedGeneticSearch, penalty_factor
from optimizer.solve import solve
from optimizer.study.metrics import BROKEN, METRIC_NAMES, SCORE_COUNT
from optimizer.study.violations import broken_rules
from tests.forests import CONFIGS, PLAIN_METRICS, feasible_study, random_study

CASE1 = CONFIGS / "feeder421/case1.toml"
LIMITS = [{}, {"constraints.max_changes": 2}, {"constraints.budget": 900}]


@pytest.mark.parametrize("seed", range(24))
def test_compiled_scores_equal_the_plain_ones(tmp_path, seed):
    study = random_study(tmp_path, seed, 14, {"constraints.tolerate_existing": seed % 2 == 0})
    operators, rng = Operators(study), np.random.default_rng(seed)
    changed = rng.random((25, 14)) < rng.random((25, 1)) / 2
    feasible = np.array([operators.random_layout(draw) for draw in range(25)])
    layouts = np.where(
        changed & (study.feeder.parent >= 0), rng.integers(GENE_COUNT, size=(25, 14)), feasible
    )
    for genes, score in zip(layouts.astype(np.int8), operators.score(layouts), strict=True):
        assert dict(zip(METRIC_NAMES, score, strict=False)) == pytest.approx(
            {"ECOST": 0} | study.metrics(genes)  # these studies have no [outage_cost]
        )
        assert (score[BROKEN] > 0) == bool(broken_rules(study.feeder, study.rules, genes))


@numba.njit
def wander(space, walker, steps):
    for _ in range(steps):
        propose(space, walker)
        if score_edits(space, walker):
            keep(space, walker)
        else:
            undo(space, walker)


@pytest.mark.parametrize("seed", range(12))
def test_moves_keep_the_score_true_and_break_no_rule(tmp_path, seed):
    study = random_study(tmp_path, seed, 40, {"constraints.tolerate_existing": seed % 2 == 0})
    operators, walker = Operators(study), new_walker(study, seed)
    start = operators.repaired(study.feeder.devices)
    load(operators.space, walker, start)
    at = operators.space, walker, operators.goal({0: 1.0}), operators._harvest(None)
    run_episode(*at, Episode(window=(0, 0, 40)))
    wander(operators.space, walker, 5000)
    run_episode(*at, Episode(window=(0, 0, 40), gene=int(Device.SWITCH), tries=20))
    assert (walker.genes != start).any()
    assert not broken_rules(study.feeder, study.rules, walker.genes)
    assert walker.score[:SCORE_COUNT] == pytest.approx(operators.score(walker.genes[None])[0])


@pytest.mark.parametrize("seed", range(36))
def test_the_ga_finds_the_optimum_nearest_today(tmp_path, seed):
    name, has_prices = PLAIN_METRICS[seed % 9], seed < 18 or seed % 9 >= 7
    keys = LIMITS[seed // 2 % 3] if has_prices else {"costs": None, **LIMITS[seed % 2]}
    study, feasible = feasible_study(tmp_path, seed, 5, {"search.minimize": name, **keys})
    layouts = [layout.metrics for layout in feasible]
    result = optimize(study.with_overrides({"proof.enabled": False}), generations=2)
    assert not result.violations
    for rank in (name, *["INVESTMENT"] * has_prices, "CHANGES"):
        least = min(metrics[rank] for metrics in layouts)
        assert result.metrics[rank] == pytest.approx(least, rel=1e-9)
        layouts = [m for m in layouts if m[rank] <= least * (1 + 1e-10) + 1e-14]


@pytest.mark.parametrize("preset", ["default", "published"])
@pytest.mark.parametrize("seed", range(6))
def test_every_returned_layout_is_feasible(tmp_path, seed, preset):
    study = random_study(tmp_path, seed, 45, {"search.preset": preset, **LIMITS[seed % 3]})
    assert optimize(study, generations=2).violations == []


def test_it_beats_the_published_layout():
    assert optimize(CASE1, generations=0).indices["DEC"] < 2.31 * 0.9


def test_minimizing_fec_leaves_the_switches():
    result = optimize(load_study(CASE1, {"search.minimize": ["FEC"]}), generations=1)
    today = result.study.feeder.devices
    assert (result.genes == Device.SWITCH).sum() == 33
    displaced = (today == Device.SWITCH) & (result.genes != Device.SWITCH)
    assert (result.genes[displaced] == Device.FUSE).all()


@pytest.mark.parametrize("preset", ["default", "published"])
def test_a_seed_gives_one_layout_on_any_threads(preset):
    keys = {"search.preset": preset, "search.population": 6, "search.local_search_steps": 2000}
    state = random.getstate()
    one, two, other = (
        optimize(load_study(CASE1, keys | {"search.threads": threads}), seed=seed, generations=3)
        for threads, seed in ((1, 5), (2, 5), (2, 6))
    )
    assert (one.genes == two.genes).all() and one.history_rows == two.history_rows
    assert one.history_rows != other.history_rows
    assert random.getstate() == state


def test_a_restored_search_goes_on_unchanged():
    study = load_study(CASE1, {"search.generations": 5, "search.local_search_steps": 500})
    states = []
    whole = solve(study, on_generation=lambda progress: states.append(progress.state()))
    resumed = solve(study, state=states[2])
    assert (resumed.genes == whole.genes).all() and resumed.history_rows == whole.history_rows


def test_stagnation_ends_a_search():
    keys = {"search.stagnation": 2, "search.preset": "published", "search.population": 10}
    result = optimize(load_study(CASE1, keys))
    best = result.history["best"].tolist()
    assert result.search.stopped_by == "stagnation" and best[-1] == best[-3]
    assert result.indices["DEC"] == pytest.approx(best[-1]), "the preset's answer was improved"


def test_published_parameters_are_those_the_thesis_lists():
    engine = PublishedGeneticSearch(Operators(load_study(CASE1)))
    mutants = engine.size - engine.elite_count - engine.crossovers
    assert (engine.size, engine.elite_count, engine.crossovers, mutants) == (842, 42, 640, 160)
    assert (engine.default_generations, engine.default_stagnation) == (147, 37)
    today = engine.operators.score(engine.study.feeder.devices[None])[0]
    assert len(evaluate(engine.study).violations) == 6
    assert penalty_factor(engine.operators, today) == pytest.approx(1 + np.log(7) / 2)


def test_an_unreachable_target_is_not_called_met():
    result = optimize(load_study(CASE1, {"constraints.targets.FEC": 1.0}), generations=0)
    assert result.status == "limits_not_met" and "No layout was found" in str(result)
    assert Assessment(result.study, result.genes).violations[0].rule == "target"
