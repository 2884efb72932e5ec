"""What coordination costs.

By hand: with no temporary faults, each of three sections has 0.1 faults a year of 4 h, and a third
of the customers. With no fuse DEC is 1.2 h. A fuse on 2 gives 0.4 + 0.8 * 2 / 3 = 14 / 15 h, and so
does one on 3. Both give 0.8 h, but at 3,000 A no pair of links that see the faults is selective.
"""

import json
import threading
from dataclasses import replace

import numba
import pytest

from optimizer import InputError, evaluate, load_run, optimize, resume, solve as solving
from optimizer.report.summary import coordination_cost_sentence
from optimizer.results.coordination_cost import without_coordination
from optimizer.results.result import CoordinationCost
from optimizer.scoring.space import new_walker, pack_space
from optimizer.study.rules import build_rules
from optimizer.workflows.optimize import run_in_folder, with_limits
from tests.extended import extended_study, with_automation, with_coordination
from tests.forests import feasible_layouts
from tests.protecting import coordinated, line


def study_in(folder, fault_a=3000, protection=None, **keys):
    bare = {"device": "", "max_fault_current_a": fault_a, "load_current_a": 10}
    rates = {"permanent_rate": 0.1, "temporary_rate": 0}
    rows = line({}, bare, bare)
    return coordinated(folder, rows, protection, defaults=rates, **keys)


@pytest.mark.parametrize("limit", [{}, {"generations": 2}, {"time_limit_s": 30}])
def test_the_cost_is_found_stored_and_said(tmp_path, limit):
    study = study_in(tmp_path, protection={"links": ["10K", "25K", "40K"]})
    result = optimize(study, out=tmp_path / "run", **limit)
    cost = result.coordination_cost
    assert (result.metrics["DEC"], cost.without) == pytest.approx((14 / 15, 0.8))
    assert (cost.is_proven, cost.binding) == (True, {"selectivity": 1})
    assert load_run(tmp_path / "run").coordination_cost == cost
    sentence = coordination_cost_sentence(result)
    assert "raises DEC by 16.67%" in sentence and "3,000 A" in sentence and sentence in repr(result)


def test_it_costs_nothing_where_the_best_layout_has_settings(tmp_path):
    result = optimize(study_in(tmp_path, 800), generations=1)
    assert result.coordination_cost == CoordinationCost(pytest.approx(0.8), True, {}, "")
    assert "costs nothing" in coordination_cost_sentence(result)
    unproven = optimize(study_in(tmp_path, 800, proof={"enabled": False}), generations=1)
    assert "No cost of coordination was found" in coordination_cost_sentence(unproven)


def test_a_change_too_small_to_make_is_no_cost(tmp_path):
    # The first fuse gains 22% of today's DEC, and the second 11%.
    result = optimize(study_in(tmp_path, search={"least_gain": 0.15}), generations=1)
    assert result.coordination_cost.without == pytest.approx(14 / 15)
    assert not result.coordination_cost.binding


def test_a_target_that_only_coordination_prevents_is_said_to_be_so(tmp_path):
    keys = {"links": ["10K", "25K"]}
    study = study_in(tmp_path, protection=keys, constraints={"targets": {"DEC": 0.85}})
    result = optimize(study, generations=1)
    assert result.status == "limits_not_met"
    assert "keeps this study from its limits" in coordination_cost_sentence(result)


@pytest.mark.parametrize("objectives", [["DEC"], ["DEC", "MAIFIE"]])
def test_the_figure_without_is_the_enumerated_optimum(tmp_path, objectives):
    costly = 0
    for seed in range(8):
        keys = {"search.minimize": objectives, "search.scheme": None}
        study = extended_study(tmp_path, seed, 5, with_coordination, overrides=keys)
        result = optimize(study, generations=2)
        free = replace(study, rules=build_rules(study.settings, study.feeder, study.rules.tolerant))
        least = min(
            each.metrics["DEC"]
            for each in feasible_layouts(free)
            if all(each.metrics[n] <= result.metrics[n] * (1 + 1e-10) for n in objectives[1:])
        )
        assert result.coordination_cost.without == pytest.approx(least)
        costly += bool(result.coordination_cost.binding)
    assert costly


@pytest.mark.parametrize("features", [[with_coordination], [with_automation, with_coordination]])
def test_the_second_search_needs_no_code_of_its_own_and_ends_as_a_plain_one(tmp_path, features):
    def compiled_types(study):
        return numba.typeof(pack_space(study)), numba.typeof(new_walker(study))

    for seed in range(5):
        study = extended_study(tmp_path, seed, 9, *features)
        free = without_coordination(study, {"generations": 1}, evaluate(study))
        plain = replace(free, rules=replace(free.rules, borrows_coordinated_code=False))
        assert compiled_types(free) == compiled_types(study) != compiled_types(plain)
        found, expected = solving.solve(free), solving.solve(plain)
        assert expected.bound and (found.layout, found.bound) == (expected.layout, expected.bound)
        assert found.search.evaluations == expected.search.evaluations


def test_the_two_searches_share_one_time_limit(tmp_path, monkeypatch):
    limits_s, run = [], solving._run
    monkeypatch.setattr(solving, "_run", lambda w, *a: limits_s.append(w.limit_s) or run(w, *a))
    optimize(study_in(tmp_path), time_limit_s=100)
    assert optimize(study_in(tmp_path, protection={"cost_share": 0}), time_limit_s=100).bound
    assert limits_s == pytest.approx([90, 10, 100])


def test_a_run_that_is_interrupted_in_the_second_search_resumes_to_the_same_end(
    tmp_path, monkeypatch
):
    study, stop = with_limits(study_in(tmp_path), None, None, 2), threading.Event()
    whole = optimize(study)
    with monkeypatch.context() as patch:
        second = solving._with_coordination_cost
        patch.setattr(solving, "_with_coordination_cost", lambda *a: stop.set() or second(*a))
        cut = run_in_folder(study, tmp_path / "run", stop=stop)
    assert cut.status == "interrupted" and cut.coordination_cost is None
    resumed = resume(tmp_path / "run")
    assert (resumed.status, resumed.coordination_cost) == ("finished", whole.coordination_cost)


def test_an_edited_run_loses_its_cost_and_a_damaged_one_is_refused(tmp_path):
    run = optimize(study_in(tmp_path), generations=0, out=tmp_path / "run").folder
    (run / "placement.csv").write_text("section,device\n1,recloser\n")
    assert load_run(run).coordination_cost is None
    stored = json.loads((run / "result.json").read_text())
    stored["coordination_cost"]["without"] = "less"
    (run / "result.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="damaged"):
        load_run(run)
