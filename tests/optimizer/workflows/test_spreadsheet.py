"""A first study around a user's table."""

import pytest

from feederopt import InputError, evaluate
from optimizer.workflows.importing.spreadsheet import study_from_table
from tests.serving import TABLE


def test_a_table_with_its_own_rates_is_given_none(tmp_path):
    (tmp_path / "Mine.CSV").write_text(TABLE.replace("0.1", "0.2"))
    study = study_from_table(
        tmp_path / "Mine.CSV", tmp_path / "out", {"restoration": {"repair_h": 2}}
    )
    assert study.settings.basis.rates is None and "[defaults]" not in study.path.read_text()
    assert evaluate(tmp_path / "out").indices["DEC"] == pytest.approx(3 * 0.2 * 2)
    assert study.settings.devices["fuse"] == 1


def test_a_table_that_is_wrong_leaves_nothing_behind(tmp_path):
    (tmp_path / "mine.csv").write_text(TABLE.replace("100", "much"))
    with pytest.raises(InputError, match=r"mine\.csv, row 2, column load_kva"):
        study_from_table(tmp_path / "mine.csv", tmp_path / "out", {})
    assert not (tmp_path / "out").exists()
