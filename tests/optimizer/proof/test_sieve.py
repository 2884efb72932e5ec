"""The sieve against enumeration: one run, a sifted line, and a whole proof."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from evaluator.model.devices import GENE_COUNT, NO_STOCK, STOCK_OF_GENE
from evaluator.model.indices import ASIFI, FEC, MAIFIE, SUM_COUNT
from optimizer import load_study
from optimizer.proof import leaves, sifting_prover
from optimizer.proof.branching import Count
from optimizer.proof.linear import CELLS, FIRST_CELL
from optimizer.proof.relaxation import Relaxation
from optimizer.proof.sieve import lines, running
from optimizer.proof.sieve.running import Counted, Pricelist, Sifter
from optimizer.proof.sifting_prover import SiftingProver
from optimizer.scoring.space import pack_space
from optimizer.search.operators import Operators
from optimizer.study.metrics import UNCOORDINATED
from tests.extended import extended_study, with_automation, with_coordination
from tests.forests import random_model_keys, random_study, random_table, write_study
from tests.optimizer.proof.test_front_bound import (
    NO_SEARCH,
    enumerated,
    held_to_enumeration,
    optima_at,
)
from tests.optimizer.proof.test_proof import AMPLE, every_layout, finished
from tests.optimizer.proof.test_saved_progress import STOCK, stopped_and_restored

UNMOVED = {"constraints.fix_existing": True}  # so that money and changes are plain sums


class Trial:
    """Random prices, stocks and cutoff. Five sections are free, and the rest are pinned."""

    def __init__(self, study, rng, tallied=(MAIFIE, MAIFIE, FEC, ASIFI)):
        operators, size = Operators(study), len(study.feeder)
        pinned, bare = (
            operators.random_layout(int(rng.integers(99))),
            operators.space.sites["least"],
        )
        self.allowed = np.eye(GENE_COUNT, dtype=bool)[
            np.where(rng.random(size) < 0.3, pinned, bare)
        ]
        free = rng.choice(size, 5, replace=False)
        self.allowed[free] = study.rules.allowed[free]
        layouts, scores = every_layout(operators, self.allowed)
        self.operators, self.sifter = operators, Sifter(Relaxation(study, operators.space))

        rest, tally = np.zeros((2, FIRST_CELL + size * GENE_COUNT))
        rest[:7] = rng.random(7) * (rng.random(7) < 0.7) / operators.scales[:7]
        tally[rng.choice(tallied)] = 1.0
        for by_feature, share in ((rest, 0.05), (tally, 0.1 * rng.integers(2))):
            by_feature[CELLS].reshape(size, -1)[:, 1:] = share * rng.uniform(-0.2, 1, (size, 7))
        some = self.counts(layouts[[rng.integers(len(layouts))]])[0]
        counted = [Counted(k, some[k], rng.uniform(0, 0.2)) for k in rng.permutation(NO_STOCK)[:3]]
        for stock, _, price in counted:
            on_lines = np.outer(study.feeder.parent >= 0, stock == STOCK_OF_GENE)
            rest[CELLS] += price * on_lines.ravel()
        self.prices = Pricelist(rest, tally, rng.choice([0, 0.3]), counted)

        fits = [self.counts(layouts)[:, stock] <= most for stock, most, _ in counted]
        layouts = layouts[np.all(fits, axis=0) & (scores[:, UNCOORDINATED] == 0)]
        rests, tallies = self.values(layouts)
        costs = rests + self.prices.tally_price * tallies
        self.cutoff = np.quantile(costs, rng.choice([0.02, 0.3, 1])) + 1e-9 if len(costs) else 0
        self.under = rests[costs < self.cutoff], tallies[costs < self.cutoff]

    def counts(self, layouts):
        stocks = STOCK_OF_GENE[layouts[:, self.operators.study.feeder.parent >= 0]]
        return (stocks[:, :, np.newaxis] == np.arange(NO_STOCK)).sum(axis=1)

    def values(self, layouts):
        """The rest and the tally of each, by the evaluator."""
        sums, sections = self.operators.score(layouts)[:, :SUM_COUNT], range(layouts.shape[1])
        rests, tallies = (
            sums @ by[:SUM_COUNT] + by[CELLS].reshape(-1, GENE_COUNT)[sections, layouts].sum(axis=1)
            for by in (self.prices.rest, self.prices.tally)
        )
        for stock, most, price in self.prices.counted:
            rests += price * (most - self.counts(layouts)[:, stock])
        return rests, tallies

    def run(self, most_work=np.inf):
        run = finished(self.sifter.prepare(self.allowed, self.prices, self.cutoff, most_work))
        return finished(run)

    def assert_none_is_missed(self, caught):
        order = np.argsort(caught.tallies)
        least_rests = np.append(np.inf, np.minimum.accumulate(caught.rests[order]))
        rests, tallies = self.under
        within = np.searchsorted(caught.tallies[order], tallies + 1e-10, side="right")
        assert (least_rests[within] <= rests + 1e-10).all()


@pytest.mark.parametrize("seed", range(40))
def test_no_layout_under_the_cutoff_is_missed(tmp_path, seed):
    keys = AMPLE | {"constraints.tolerate_existing": seed % 4 < 2, "search.scheme": "optimize"}
    if seed % 5 == 0:
        keys["restoration.switching_h"] = 5.0  # longer than most repairs
    trial = Trial(
        random_study(tmp_path, seed, 20 if seed % 2 else 7, keys), np.random.default_rng(seed)
    )
    assert len(trial.under[0])
    trial.assert_none_is_missed(trial.run())


@pytest.mark.parametrize("seed", range(8))
def test_nor_is_one_with_coordination(tmp_path, seed):
    study = extended_study(tmp_path, seed, 7, with_coordination, overrides=AMPLE)
    trial = Trial(study, np.random.default_rng(seed))
    trial.assert_none_is_missed(trial.run())


@pytest.mark.parametrize("least_fault_a", [900, 50])
def test_nor_one_with_a_saver_under_another_or_a_fault_that_none_reaches(tmp_path, least_fault_a):
    """Its momentary events do not all reach the customers of the first saver."""
    rows = {"section": range(5), "from_bus": range(5), "to_bus": range(1, 6), "length_km": 1}
    rows |= {"permanent_rate": 0.2, "temporary_rate": [1, 1, 1, 1, 9], "pickup_a": 100}
    rows |= {"customers": [90, 40, 20, 10, 5], "load_kva": 10, "device": ["recloser"] + [""] * 4}
    table = pd.DataFrame(rows | {"min_fault_current_a": [900] * 4 + [least_fault_a]})
    keys = {"search": {"scheme": "optimize"}, "constraints": {"max_reclosers_in_series": 5}}
    study = load_study(write_study(tmp_path, table, **keys, **AMPLE))
    for seed in range(20):
        trial = Trial(study, np.random.default_rng(seed), tallied=[MAIFIE])
        trial.assert_none_is_missed(trial.run())


def exact_trial(folder, seed):
    """Nothing is relaxed: every device reaches, and each tie leads out of the file."""
    rng = np.random.default_rng(seed)
    relaxed = ["min_fault_current_a", "switching_h", "tie_to", "tie_back_kva"]
    table = random_table(rng, 20 if seed % 2 else 7).drop(columns=relaxed)
    keys = {"search": {"scheme": "optimize"}, "tariff": random_model_keys(rng)["tariff"]}
    keys["constraints"] = {"max_reclosers_in_series": 3} if seed % 4 < 2 else {}
    return Trial(load_study(write_study(folder, table, **keys, **AMPLE)), rng)


@pytest.mark.parametrize("seed", range(30))
def test_where_nothing_is_relaxed_each_way_is_a_layout_within_the_stock(tmp_path, seed):
    trial = exact_trial(tmp_path, seed)
    caught = trial.run()
    trial.assert_none_is_missed(caught)
    layouts = trial.sifter.layouts(caught.traces)
    rests, tallies = trial.values(layouts)
    assert len(layouts) and trial.allowed[range(layouts.shape[1]), layouts].all()
    assert caught.rests == pytest.approx(rests) and caught.tallies == pytest.approx(tallies)
    for stock, most, _ in trial.prices.counted:
        assert trial.counts(layouts)[:, stock].max() <= most


@pytest.mark.parametrize("room", ["MAX_KEPT", "MAX_SURROUNDINGS", "MAX_CANDIDATES", "MAX_WAYS"])
def test_a_run_with_too_little_room_is_given_up_or_misses_nothing(tmp_path, monkeypatch, room):
    trial, outcomes = exact_trial(tmp_path, 1), set()
    for size in (2, 8, 30, 120, 500, 2_000, 50_000):
        monkeypatch.setattr(running, room, size)
        trial.sifter = Sifter(Relaxation(trial.operators.study, trial.operators.space))
        if (caught := trial.run()) is not None:
            trial.assert_none_is_missed(caught)
        outcomes.add(caught is None)
    assert outcomes == {True, False}


def test_so_is_one_with_too_little_work_or_memory_and_the_next_is_unharmed(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError("Cannot allocate memory")

    trial = exact_trial(tmp_path, 1)
    with monkeypatch.context() as patched:
        patched.setattr(running.mmap, "mmap", refuse)
        assert trial.run() is None
    assert trial.run(most_work=10) is None
    trial.assert_none_is_missed(trial.run())


@pytest.mark.parametrize("seed", range(4))
def test_a_run_is_unharmed_by_the_passes_made_before_it_ends(tmp_path, seed):
    trial = exact_trial(tmp_path, seed)
    study, space = trial.operators.study, trial.operators.space
    relaxation = Relaxation(study, space)
    run = finished(Sifter(relaxation).prepare(trial.allowed, trial.prices, trial.cutoff, np.inf))
    dear = replace(trial.prices, rest=100 * abs(trial.prices.rest))
    finished(Sifter(relaxation).prepare(trial.allowed, dear, trial.cutoff, np.inf))
    trial.assert_none_is_missed(finished(run))


def test_a_run_serves_the_halves_of_its_leaf_and_not_a_leaf_beside_it():
    line, other = leaves.Line(0.0, 1.0, 0.0), leaves.Line(0.0, 2.0, 0.0)
    (few, many), (quarter, _) = Count(0, 0, 9).halves(4), Count(1, 0, 9).halves(2)
    run = sifting_prover._Run(None, leaves.Leaf((few,), (line,)), line, 1.0, 0.0, 0.01, 0)
    assert run.serves(run.leaf) and run.serves(leaves.Leaf((few, quarter), (other, line)))
    for counts, lines_held in (((many,), (line,)), ((), (line,)), ((few,), (other,))):
        assert not run.serves(leaves.Leaf(counts, lines_held))


def test_a_sifted_line_follows_its_steps_up_to_its_depth():
    line = leaves.Line(2.0, 10.0, 1.0, depth=3.0, steps=np.array([[11.5, 1.0], [8.5, 4.0]]))
    levels = np.array([0.5, 1.0, 3.0, 3.9, 4.0, 7.0])
    assert line.lower_at(levels) == pytest.approx([14.5, 11.5, 11.5, 11.1, 8.5, 8.0])


def test_a_leaf_keeps_the_steps_that_its_own_levels_need():
    line, steps = leaves.Line(0.0, 0.0, 0.0), np.array([[9.0, 1], [8, 2], [7, 3], [6, 4], [5, 5]])
    leaf = leaves.Leaf((), (line,), above=2.5, up_to=4.0)
    leaf.deepen(line, 10.0, steps)
    assert leaf.lower_at(np.array([2.6, 3.0, 4.0])).tolist() == [8, 7, 6]
    assert [len(one.steps) for one in leaf.lines] == [3]


def test_merged_steps_are_few_and_nowhere_higher(monkeypatch):
    monkeypatch.setattr(lines, "MAX_STEPS", 20)
    rng = np.random.default_rng(0)
    steps = np.column_stack([np.sort(rng.random(300))[::-1], np.sort(rng.random(300))])
    merged = lines.merged(steps)
    lost = steps[:, 0] - optima_at(steps[:, 1], merged)
    assert len(merged) <= 20 and lost.min() >= 0 and lost.max() < 1 / 19


@pytest.mark.parametrize(
    ("pair", "keys", "is_sifted"),
    [
        (["DEC", "MAIFIE"], {}, True),
        (["FEC", "ENF"], {}, True),
        (["DEC", "INVESTMENT"], UNMOVED, True),
        (["DEC", "CHANGES"], {}, False),  # a move is one change, and no sum of its two cells
        (["DEC", "ENF"], {}, False),
    ],
)
def test_a_front_is_sifted_if_an_objective_is_a_plain_sum(tmp_path, pair, keys, is_sifted):
    table = "section,from_bus,to_bus,length_km,permanent_rate,temporary_rate,customers,load_kva,device\n"
    table += "a,s,1,1,1,1,5,5,recloser\nb,1,2,1,1,1,5,5,fuse\nc,1,3,1,1,1,5,5,\n"
    costs = {"lifetime_years": 9, "discount_rate": 0.1, "fuse": {"purchase": 5}}
    study = load_study(
        write_study(tmp_path, table, costs=costs, devices={"fuse": 2}),
        {"search.minimize": pair} | keys,
    )
    assert lines.can_be_sifted(study, pack_space(study)) == is_sifted


def test_one_with_automation_is_not(tmp_path):
    keys = {"search.minimize": ["DEC", "MAIFIE"]}
    study = extended_study(tmp_path, 3, 5, with_automation, overrides=keys)
    assert not lines.can_be_sifted(study, pack_space(study))


def started_badly(operators):
    layouts, values = enumerated(operators)
    prover = SiftingProver(operators, layouts[values.sum(axis=1).argmax()], 100)
    prover.offer(layouts[values[:, 1].argmin()])  # it aims only at the levels that it knows
    return prover, values


def is_sifted(prover):
    return any(line.depth for leaf in prover.leaves for line in leaf.lines)


PROOFS = [
    (["DEC", "MAIFIE"], {}),
    (["MAIFIE", "TOTAL_COST"], {}),
    (["ENF", "FEC"], {"constraints.max_changes": 4}),
    (["ASIFI", "MAIFIE"], {"constraints.budget": 1500}),
    (["DEC", "INVESTMENT"], UNMOVED),
    (["CHANGES", "CENF"], UNMOVED),
]


@pytest.mark.parametrize("seed", [42, 43, 46, 48, 49, 50, 51, 52, 54, 55, 56, 57, 29, 65, 89])
def test_no_level_is_bounded_above_its_optimum_and_every_point_is_proven(
    tmp_path, monkeypatch, seed
):
    monkeypatch.setattr(leaves, "BAND_POINTS", 1)
    if seed % 5 == 0:  # some runs are given up
        monkeypatch.setattr(running, "MAX_KEPT", 300)
    pair, keys = PROOFS[seed % len(PROOFS)]
    operators = Operators(
        random_study(tmp_path, seed, 6, NO_SEARCH | keys | {"search.minimize": pair})
    )
    prover, values = started_badly(operators)
    held_to_enumeration(prover, values, 100_000)
    found, levels = operators.score(prover.layouts)[:, operators.study.objective_columns].T
    assert prover.finished and is_sifted(prover)
    assert found == pytest.approx(optima_at(levels, values), rel=2e-6, abs=1e-9)
    assert prover.lower_at(levels) == pytest.approx(found, rel=2e-6, abs=1e-9)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_threads_change_no_step_of_a_proof_with_two_runs_at_once(tmp_path, seed):
    def course(threads):
        keys = NO_SEARCH | STOCK | {"search.minimize": ["DEC", "MAIFIE"], "search.threads": threads}
        operators = Operators(random_study(tmp_path, seed, 25, keys))
        layouts = np.array([operators.random_layout(number) for number in range(50)])
        prover, seen = SiftingProver(operators, layouts[0], 100), []
        prover.offer_all(layouts)
        levels = operators.score(layouts)[:, MAIFIE]

        def goes_on():
            state = prover.work, prover.layouts.tobytes(), prover.lower_at(levels).tolist()
            seen.append((len(prover._crew.names), *state))
            return len(seen) % 7 > 0  # so the threads are paused often

        while not prover.finished and len(seen) < 600:
            prover.advance(goes_on)
        return seen

    alone = course(1)
    assert max(runs for runs, *_ in alone) == 2 and course(2) == alone


def test_sifted_lines_are_kept_in_a_checkpoint(tmp_path):
    keys = NO_SEARCH | STOCK | {"search.minimize": ["DEC", "MAIFIE"]}
    operators = Operators(random_study(tmp_path, 1, 6, keys))
    prover, values = started_badly(operators)
    prover.advance(lambda: not is_sifted(prover))
    restored = stopped_and_restored(prover, 0, lambda start: SiftingProver(operators, start, 100))
    levels = np.unique(values[:, 1])
    assert is_sifted(restored) and np.array_equal(
        restored.lower_at(levels), prover.lower_at(levels)
    )
    restored.offer_all(prover.layouts)
    held_to_enumeration(restored, values, 100_000)
    assert restored.finished
