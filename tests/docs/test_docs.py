"""Each page's Python blocks, and its `feederopt` lines in sh blocks, run in order beside configs/."""

import csv
import re
import shutil
import tomllib

import pytest

import feederopt
from benchmarks import __main__ as benchmarks
from docs import make_keys
from docs.examples import FENCE, arguments, examples, paste
from docs.make_picture import README_RUN
from evaluator.files.columns import Column
from evaluator.files.keys import Keys
from evaluator.files.toml_file import checked
from evaluator.formats.table import automation, columns, electrical_columns, protection
from feederopt import InputError, load_system
from optimizer.study.keys import Settings
from optimizer.study.metrics import METRIC_NAMES
from optimizer.study.overrides import overridden
from optimizer.sweeps.batch import Batch
from optimizer.sweeps.plan import SweepKeys, dotted
from tests.forests import CONFIGS, ROOT, TIMES

LEAST_STUDY = {"feeder": "feeder.csv", "restoration": TIMES}
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
README, TUTORIAL = PAGES[0], ROOT / "docs/tutorial.md"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def has_examples(page):
    return any(language in ("sh", "python", "toml") for language, _ in examples(page))


def lines_not_in(output, excerpt):
    return [line for line in excerpt.splitlines() if line not in output.splitlines()]


def check_keys(tables, page):
    """Against the schema of the file that it is, or else as a part of a study."""
    if "study" in tables:
        sweep = checked(SweepKeys, tables, page.name)
        first_of_grid = {key: values[0] for key, values in dotted(sweep.grid)}
        for entry in sweep.runs or [{}]:
            keys = dict(dotted(sweep.set)) | first_of_grid | dict(dotted(entry))
            checked(Settings, overridden(LEAST_STUDY, keys), page.name)
    elif "walltime" in tables:
        checked(Batch, tables, page.name)
    elif "units" in tables:
        load_system(tables)
    else:
        checked(Settings, LEAST_STUDY | tables, page.name)


@pytest.mark.parametrize("text", ["[search]\nsede = 1", 'study = "a"\n[grid]\ndevices.fuze = [1]'])
def test_an_example_with_a_wrong_key_would_be_found(text):
    with pytest.raises(InputError):
        check_keys(tomllib.loads(text), PAGES[0])


@pytest.mark.parametrize("page", [p for p in PAGES if has_examples(p)], ids=lambda p: p.name)
def test_examples_run(page, cli, tmp_path):
    shutil.copytree(CONFIGS, tmp_path / "configs")
    names = {"__name__": "__main__"}
    for language, text in examples(page):
        if language == "sh":
            outcome = cli(*arguments(text))
            assert outcome.status == 0, f"{text}\n{outcome.err}"
        elif language == "toml":
            check_keys(tomllib.loads(text), page)
            paste(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif page == TUTORIAL:  # an excerpt of what the last command printed
            assert lines_not_in(outcome.out, text) == []


def test_the_readme_shows_what_its_first_command_prints(cli, tmp_path):
    """The first population holds the plan already. Proving it takes longer, and is left out."""
    assert f".venv/bin/{README_RUN}\n" in README.read_text("utf-8")
    shutil.copytree(CONFIGS, tmp_path / "configs")
    quick = "--generations 0 --set proof.enabled=false --set protection.cost_share=0"
    outcome = cli(*arguments(f"{README_RUN} {quick}"))
    excerpt = next(text for language, text in examples(README) if language == "text")
    assert lines_not_in(outcome.out, excerpt) == ["DEC is optimal."]


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [
        page.name
        for page in PAGES[1:]
        if f"({page.relative_to(ROOT).as_posix()})" not in prose(PAGES[0])
    ] == []


def empty_headings(text):
    headers = re.findall(r"^(\|.*\|)\n\|[-:| ]*-[-:| ]*\|$", text, re.M)
    return [header for header in headers if re.search(r"\|\s*\|", header)]


def test_a_column_with_no_heading_would_be_found():
    assert empty_headings("| Key | |\n|---|---|\n| a | |\n| b | c |\n") == ["| Key | |"]


@each_page
def test_every_column_has_a_heading_and_no_section_is_just_limits(page):
    assert empty_headings(prose(page)) == []
    assert "limits" not in anchors(page), "the glossary has a word for each kind"


def test_the_reference_of_keys_is_that_of_the_schema():
    assert make_keys.PAGE.read_text("utf-8") == make_keys.page(), "run python -m docs.make_keys"


def test_a_key_with_no_description_would_be_found():
    class Bare(Keys):
        depth_m: float = 1.0

    with pytest.raises(ValueError, match="depth_m has no description"):
        make_keys.page(Bare)


def test_the_reference_of_columns_has_each_one():
    declared = {
        column.name
        for module in (automation, columns, electrical_columns, protection)
        for value in vars(module).values()
        for column in (value if isinstance(value, tuple) else [value])
        if isinstance(column, Column)
    }
    first_cells = re.findall(r"^\| (`.*?) \|", prose(ROOT / "docs/columns.md"), re.M)
    assert set(re.findall(r"`(\w+)`", " ".join(first_cells))) == declared


def test_the_reference_of_the_api_has_each_public_name():
    listed = re.findall(r"^::: feederopt\.(\w+)", prose(ROOT / "docs/api.md"), re.M)
    assert sorted(listed) == sorted(feederopt.__all__)


def test_the_glossary_has_each_metric():
    terms = re.findall(r"^\| `?(\w+)`? \|", prose(ROOT / "docs/glossary.md"), re.M)
    assert set(METRIC_NAMES) <= set(terms)


def test_the_benchmarks_page_has_the_text_of_their_modules():
    assert benchmarks.PAGE.read_text("utf-8") == benchmarks.page(), "use --text-only"


def test_the_thesiss_results_are_those_that_the_benchmarks_use():
    page = prose(ROOT / "docs/published.md").replace(",", "")
    with (ROOT / "benchmarks/feeder421_results.csv").open() as file:
        for row in csv.DictReader(file):
            printed, here, best = (float(row[n]) for n in ("published", "model", "best_known"))
            cells = (
                *(row[name] for name in ("case", "index", "published_maifie", "published")),
                f"{here:.5g}",
                f"{best:.5g}",
                row["best_known_from"],
                f"{printed / best - 1:+.1%}",
                f"{here / best - 1:+.1%}",
            )
            assert f"| {' | '.join(cells)} |" in page


def test_the_contributors_guide_names_files_that_exist():
    paths = re.findall(
        r"`((?:evaluator|optimizer|feederopt|tests|docs|benchmarks)/[\w./]+)`", prose(PAGES[1])
    )
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
