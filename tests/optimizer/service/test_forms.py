"""What is typed in the workbench's forms, in either language."""

import tomllib

import pytest

from feederopt import InputError, load_study
from optimizer.report.reader import Reader, reading
from optimizer.service.screens.forms import form_values, read_form
from optimizer.service.screens.start import EXAMPLES
from optimizer.study.editing import with_keys
from optimizer.study.rewriting import edited_text
from optimizer.study.study import study_of_text
from tests.forests import CONFIGS
from tests.serving import write_small_study

BUDGET, REPAIR = "constraints.budget", "restoration.repair_h"


@pytest.mark.parametrize(
    ("language", "key", "typed", "value"),
    [
        ("en", REPAIR, " 2.5 ", 2.5),
        ("en", REPAIR, "2,5", 2.5),
        ("pt-BR", REPAIR, "0.125", 0.125),
        ("pt-BR", REPAIR, "2,125", 2.125),
        ("en", REPAIR, "2.125", 2.125),
        ("en", REPAIR, "2,125", InputError),
        ("pt-BR", REPAIR, "2.125", InputError),
        ("en", BUDGET, "120000", 120000),
        ("en", BUDGET, "120.000", InputError),
        ("pt-BR", BUDGET, "120,000", InputError),
        ("pt-BR", BUDGET, "1.200,50", InputError),
        ("en", BUDGET, "nan", InputError),
        ("en", BUDGET, "", None),
        ("en", "devices.fuse", "unlimited", "unlimited"),
        ("en", "search.minimize", "DEC+MAIFIE", ["DEC", "MAIFIE"]),
        ("en", "feeder", "other.csv", InputError),
    ],
)
def test_a_number_is_read_rightly_or_refused(tmp_path, language, key, typed, value):
    study = load_study(write_small_study(tmp_path))
    with reading(Reader(language)):
        if value is InputError:
            with pytest.raises(InputError):
                read_form(study, {key: typed})
        else:
            assert read_form(study, {key: typed}) == {key: value}


@pytest.mark.parametrize("example", [name for name in EXAMPLES if name.endswith(".toml")])
def test_what_a_form_shows_means_what_the_study_says(example):
    study, text = load_study(CONFIGS / example), (CONFIGS / example).read_text("utf-8")
    with reading(Reader("pt-BR")):
        typed = {key: each["value"] for key, each in form_values(study, text).items()}
        tables = with_keys(tomllib.loads(text), read_form(study, typed))
    again = study_of_text(study.path, edited_text(text, tables), study)
    assert again.settings.model_dump() == study.settings.model_dump()
