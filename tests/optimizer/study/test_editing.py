"""A form's edits leave a study's text as its author wrote it, and mean what they say."""

import tomllib

import numpy as np
import pytest

from evaluator.model.devices import Device
from feederopt import load_study
from optimizer.study.editing import released, with_ban, with_keys, with_pins
from optimizer.study.rewriting import edited_text
from optimizer.study.study import study_of_text
from tests.forests import CONFIGS

PLAN = CONFIGS / "feeder421/plan.toml"
RULES = """\
[[constraints.fixed]]  # the hospital's
device = "recloser"
sections = 12

[[constraints.fixed]]  # by the river
device = "switch"
sections = ["20", 21]  # both banks

[[constraints.forbid]]  # the trunk
devices = "fuse"
sections = ["12"]
path_to = ["158"]
"""


def edited(text, edit, *arguments):
    return edited_text(text, edit(tomllib.loads(text), *arguments))


def test_pins_and_bans_bind_and_can_be_taken_back():
    original, study = PLAN.read_text(), load_study(PLAN)
    pins = {"26": "recloser", "30": "fuse_saving_recloser", "31": "none"}
    text = edited(edited(original, with_pins, pins), with_ban, "33", ["switch"])
    allowed, at = study_of_text(PLAN, text, study).rules.allowed, study.feeder.position
    for label, name in pins.items():
        assert np.flatnonzero(allowed[at[label]]).tolist() == [Device[name.upper()]]
    assert study.rules.allowed[at["33"], Device.SWITCH] and not allowed[at["33"], Device.SWITCH]
    assert '["33"]\n\n' in text and '["31"]\n\n' in text
    assert edited(text, released, [*pins, "33"]) == original


def test_an_entry_that_stays_keeps_its_comments_in_place():
    text = edited(RULES, with_pins, {"12": "switch"})
    assert text.startswith(
        '[[constraints.fixed]]  # by the river\ndevice = "switch"\nsections = ["20", 21, "12"]  # both banks'
    )
    assert '# the trunk\ndevices = "fuse"\nsections = []\npath_to = ["158"]' in text
    assert "the hospital's" in text  # at the end, since its entry is gone


def test_rules_in_an_inline_table_can_be_edited_too():
    text = 'constraints = { fixed = [{ device = "fuse", sections = ["1"] }] }  # mine\n'
    text = edited(edited(text, with_pins, {"2": "switch"}), with_ban, "3", ["fuse"])
    rules = tomllib.loads(text)["constraints"]
    assert [entry["sections"] for entry in (*rules["fixed"], *rules["forbid"])] == [
        ["1"],
        ["2"],
        ["3"],
    ]
    assert "# mine" in text


@pytest.mark.parametrize(
    ("tables", "values", "after"),
    [
        ({"devices": {"Religador": 1}}, {"devices.recloser": 2}, {"devices": {"Religador": 2}}),
        ({"costs": {"fuse": {"purchase": 1}}}, {"costs.fuse.purchase": None}, {}),
        ({}, {"tariff.industrial": None}, {}),
        ({"electrical": {"fault_ohm": 1}}, {"electrical.fault_ohm": None}, {"electrical": {}}),
    ],
)
def test_keys(tables, values, after):
    assert with_keys(tables, values) == after
