import numpy as np
import pytest

from evaluator import Evaluator
from evaluator.diagnosis import diagnose
from optimizer import load_study
from tests.forests import random_model_keys, random_table, write_study


def random_feeder(folder, seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng, int(rng.integers(1, 40)))
    return load_study(write_study(folder, table, **random_model_keys(rng))).feeder


@pytest.mark.parametrize("seed", range(30))
def test_contributions_add_up_to_the_indices(tmp_path, seed):
    feeder = random_feeder(tmp_path, seed)
    evaluator = Evaluator(feeder)
    found, indices = diagnose(evaluator), evaluator.indices()
    shares = found.customers / feeder.customers.sum()
    for name, caused, suffered in (
        ("DEC", found.dec_contribution, shares * found.dic_h),
        ("FEC", found.fec_contribution, shares * found.fic),
        ("ENF", found.enf_contribution, found.unsupplied_kvah),
    ):
        assert caused.sum() == pytest.approx(indices[name], rel=1e-9)
        assert suffered.sum() == pytest.approx(indices[name], rel=1e-9)
