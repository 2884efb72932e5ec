import numpy as np
import pandas as pd
import pytest

from evaluator import INDEX_NAMES, Device, InputError
from evaluator.kernel.plain import plain_indices, plain_outages
from evaluator.model.devices import GENE_COUNT
from evaluator.model.feeder import TieState
from evaluator.model.layout import Layout
from optimizer import evaluate, load_study
from tests.forests import CONFIGS, random_model_keys, random_table, write_study


def random_case(folder, seed):
    rng = np.random.default_rng(seed)
    table, keys = random_table(rng, int(rng.integers(1, 35))), random_model_keys(rng)
    study = load_study(write_study(folder, table, **keys))
    density = rng.random((8, 1))
    layouts = rng.integers(1, GENE_COUNT, (8, len(table))) * (rng.random((8, len(table))) < density)
    return table, keys, study, layouts.astype(np.int8)


@pytest.mark.parametrize("seed", range(60))
def test_kernel_equals_its_twin(tmp_path, seed):
    _, _, study, layouts = random_case(tmp_path, seed)
    for genes, row in zip(layouts, study.evaluator.population(layouts), strict=True):
        expected = plain_indices(study.feeder, genes)
        assert dict(zip(INDEX_NAMES, row, strict=True)) == pytest.approx(expected, rel=1e-11)
        outages = plain_outages(study.feeder, genes)
        fic, dic = study.evaluator.section_outages(genes)
        assert fic == pytest.approx(outages.interruptions, rel=1e-11)
        assert dic == pytest.approx(outages.hours, rel=1e-11)


@pytest.mark.parametrize("size", [32, 33, 34, 64, 65, 66, 150])
def test_long_feeders_whose_genes_are_scanned_many_at_once(tmp_path, size):
    rng = np.random.default_rng(size)
    parents = np.arange(size) - rng.integers(1, 4, size)
    one = random_table(rng, size).assign(tie_kva="", tie_to="", tie_back_kva="", device="")
    feeders = (
        one.assign(
            section=[f"{name}{n}" for n in range(size)],
            from_bus=["b-1", *(f"{name}{max(n, 0)}" for n in parents[1:])],
            to_bus=[f"{name}{n}" for n in range(size)],
        )
        for name in "xy"
    )
    study = load_study(write_study(tmp_path, pd.concat(feeders), **random_model_keys(rng)))
    assert study.feeder.roots.tolist() == [0, size]
    for density in (0, 0.05, 0.5, 1):
        genes = rng.integers(1, GENE_COUNT, 2 * size) * (rng.random(2 * size) < density)
        expected = plain_indices(study.feeder, genes.astype(np.int8))
        assert study.evaluator.indices(genes) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(15))
def test_a_switch_never_changes_fec(tmp_path, seed):
    _, _, study, layouts = random_case(tmp_path, seed)
    switched = np.where(layouts == Device.NONE, Device.SWITCH, layouts)
    before, after = (
        study.evaluator.population(g)[:, INDEX_NAMES.index("FEC")] for g in (layouts, switched)
    )
    assert after == pytest.approx(before, rel=1e-12)


@pytest.mark.parametrize("seed", range(15))
def test_row_order_changes_nothing(tmp_path, seed):
    table, keys, study, layouts = random_case(tmp_path / "a", seed)
    shuffled = load_study(write_study(tmp_path / "b", table.sample(frac=1, random_state=1), **keys))
    assert shuffled.feeder.sections == study.feeder.sections
    assert (shuffled.evaluator.population(layouts) == study.evaluator.population(layouts)).all()


def test_threads_change_nothing():
    evaluator = load_study(CONFIGS / "feeder421").evaluator
    layouts = np.random.default_rng(0).integers(0, GENE_COUNT, (2001, 421), dtype=np.int8)
    assert (evaluator.population(layouts, 1) == evaluator.population(layouts, 3)).all()


@pytest.mark.parametrize(
    "layouts",
    [
        np.full((1, 421), GENE_COUNT, np.int8),
        np.full((1, 421), -1, np.int8),
        np.full((1, 421), 258),
        np.full((1, 421), 1.5),
        np.zeros((1, 420)),
        np.zeros(421),
    ],
)
def test_what_is_no_population_is_refused(layouts):
    with pytest.raises(InputError):
        load_study(CONFIGS / "feeder421").evaluator.population(layouts)


LINE = """section,from_bus,to_bus,length_km,permanent_rate,temporary_rate,load_kva,customers,min_fault_current_a,pickup_a,tie_kva
a,S,A,0,0,0,100,50,500,200,
b,A,B,0,0,0,100,30,400,,
c,B,C,1,1,10,100,15,{fault_a},,
d,C,D,0,0,0,100,5,100,,{tie_kva}
"""


# By hand. Only c has faults: 1 permanent and 10 temporary. Switching takes 1 h, repair 4 h.
@pytest.mark.parametrize(
    ("placement", "fault_a", "tie_kva", "fec", "dec", "maifie"),
    [
        ({}, 200, "", 1, 4, 10),
        ({}, 199, "", 11, 44, 0),
        ({"b": "fuse"}, 200, "", 11 * 0.5, 44 * 0.5, 0),
        ({"b": "repeater_fuse"}, 199, "", 0.5, 4 * 0.5, 10 * 0.5),
        ({"a": "fuse_saving_recloser", "b": "fuse"}, 200, "", 0.5, 4 * 0.5, 10 + 0.5),
        ({"a": "fuse_saving_recloser", "b": "fuse"}, 199, "", 11 * 0.5, 44 * 0.5, 0),
        ({"c": "sectionalizer"}, 200, "", 0.2, 4 * 0.2, 10 + 0.8),
        ({"b": "fuse", "c": "sectionalizer"}, 200, "", 11 * 0.5, 11 * (0.3 + 4 * 0.2), 0),
        ({"d": "switch"}, 200, 100, 1, 4 * 0.95 + 0.05, 10),
        ({"d": "switch"}, 200, 99, 1, 4, 10),
        ({"d": "fuse"}, 200, 100, 1, 4, 10),
    ],
)
def test_hand_calculations(tmp_path, placement, fault_a, tie_kva, fec, dec, maifie):
    path = write_study(tmp_path, LINE.format(fault_a=fault_a, tie_kva=tie_kva))
    indices = evaluate(path, placement).indices
    assert (indices["FEC"], indices["DEC"], indices["MAIFIE"]) == pytest.approx((fec, dec, maifie))


def test_a_layout_without_its_tie_moves_no_load(tmp_path):
    """By hand, as above: with the tie, the 5% of customers on d are back after 1 h and not 4."""
    study = load_study(write_study(tmp_path, LINE.format(fault_a=200, tie_kva=100)))
    layout = Layout.of(study.feeder, study.feeder.layout({"d": "switch"}))
    assert study.evaluator.indices(layout)["DEC"] == pytest.approx(3.85)
    layout.ties[:] = TieState.NONE
    assert study.evaluator.indices(layout)["DEC"] == pytest.approx(4)


@pytest.mark.parametrize("seed", range(20))
def test_kernel_equals_its_twin_with_some_ties_left_out(tmp_path, seed):
    _, _, study, layouts = random_case(tmp_path, seed)
    for genes in layouts:
        layout = Layout.of(study.feeder, genes)
        layout.ties[np.random.default_rng(seed).random(len(genes)) < 0.5] = TieState.NONE
        assert study.evaluator.indices(layout) == pytest.approx(plain_indices(study.feeder, layout))
        _, dic = study.evaluator.section_outages(layout)
        assert dic == pytest.approx(plain_outages(study.feeder, layout).hours)
