import os

import pytest

from evaluator.errors import InputError
from evaluator.files.confinement import check_all_inside, confined_to


def test_folders_that_go_while_they_are_checked_are_no_fault_and_hide_no_link(
    tmp_path, monkeypatch
):
    run = tmp_path / "workspace/run"
    (run / "inputs").mkdir(parents=True)
    scandir = os.scandir

    def scandir_as_a_run_ends(folder):
        if folder.name in ("checkpoints", "scratch"):
            folder.rmdir()
        return scandir(folder)

    def check():
        (run / "checkpoints").mkdir(), (run / "scratch").mkdir()
        with monkeypatch.context() as patch, confined_to(run.parent):
            patch.setattr(os, "scandir", scandir_as_a_run_ends)
            check_all_inside(run)

    check()
    assert list(run.iterdir()) == [run / "inputs"]
    (run / "inputs/link").symlink_to(tmp_path)
    with pytest.raises(InputError, match="outside the workspace"):
        check()
