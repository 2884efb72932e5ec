"""The workbench in a real browser."""

import io
from contextlib import contextmanager

import openpyxl
import pytest
from playwright.sync_api import expect

from feederopt import load_study, optimize
from optimizer.report.text import figure
from optimizer.workflows.examples import write_example
from tests.browsing import click_point, legend, rows
from tests.forests import CONFIGS
from tests.running import TWO_OBJECTIVES, WEAK
from tests.serving import TOKEN, serving, write_small_study, zipped

PLACE_OF = """(label) => {
  const section = sectionOfLabel.get(label);
  return Object.values(toPixels()(diagram.drawing.midX[section], diagram.drawing.midY[section]));
}"""


@pytest.fixture
def enter(browser, tmp_path):
    """Opens a screen in a new window. The test fails on any error that it does not foresee."""
    faults, windows = [], []

    def open_screen(query="", token=TOKEN, foreseen=()):
        windows.append(browser.new_context(viewport={"width": 1366, "height": 680}))
        page = windows[-1].new_page()
        page.set_default_timeout(180_000)

        def on_console(message):
            if message.type == "error" and not any(
                f"status of {n}" in message.text for n in foreseen
            ):
                faults.append(message.text)

        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a dialog"), dialog.accept()))
        page.on("request", lambda r: r.url.startswith((url, f"blob:{url}")) or faults.append(r.url))
        page.goto(f"{url}/?{query}#token={token}")
        page.evaluate("screenReady")
        return page

    with serving(tmp_path) as client:
        url = str(client.base_url).rstrip("/")
        yield open_screen
        for window in windows:
            window.close()
    assert faults == []


def at_the_bench(page):
    page.wait_for_selector("#bench")
    page.evaluate("screenReady.then(() => benchReady).then(() => null)")
    return page


@contextmanager
def next_screen(page):
    with page.expect_navigation():
        yield
    at_the_bench(page)


def expect_figures(page, indices):
    for name in ("DEC", "FEC", "ENF", "MAIFIE"):
        expect(page.locator(f"[data-field={name}]")).to_have_text(figure(indices[name]))


def go_to(page, label):
    page.fill("#diagram-find", label)
    page.keyboard.press("Enter")


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path()


def test_from_an_uploaded_model_to_a_downloaded_report(enter, cli, tmp_path):
    files = {
        f"model/{n}": (CONFIGS / "opendss" / n).read_bytes()
        for n in ("Master.dss", "coordinates.csv")
    }
    page = enter()
    upload = {"name": "valley.zip", "mimeType": "application/zip", "buffer": zipped(files)}
    page.set_input_files("#file", upload)
    page.wait_for_selector("#use-hint")
    assert "token" not in page.url and "Written" in page.inner_text("#account")
    page.click("summary")
    page.fill("[name='devices.recloser']", "mill")
    page.click("#use-hint")
    with next_screen(page):
        page.click("a[href*='valley-2'][href*='assumptions']")

    # The command line, with the same options and the same assumption.
    cli(
        "import",
        CONFIGS / "opendss/Master.dss",
        "--out",
        "cli",
        "--recloser",
        "mill",
        "--fuse",
        "*fuse*",
    )
    page.fill("[name='restoration.repair_h']", "3")
    page.click("#tab-figures")
    same = ("cli", "--json", "--set=restoration.repair_h=3")
    expect_figures(page, cli("evaluate", *same).json["indices"])

    # The figures follow the recloser while it is dragged, and it breaks a rule when it lands.
    moved = "section,device\nLine.sw_bridge,switch\nLine.fuse_farms,fuse\nLine.road,recloser\n"
    (tmp_path / "moved.csv").write_text(moved)
    after = cli("evaluate", *same, "--placement", "moved.csv").json
    page.mouse.move(*page.evaluate(PLACE_OF, "Line.mill"))
    page.mouse.down()
    page.mouse.move(*page.evaluate(PLACE_OF, "Line.road"), steps=4)
    expect_figures(page, after["indices"])
    page.mouse.up()
    expect(page.locator("#figures:not(.trial) .alert")).to_contain_text(
        after["violations"][0]["message"]
    )
    assert rows(page, "#changes") == [["Move", "Recloser", "Line.mill", "Line.road"]]
    page.click("#tab-settings")
    expect(page.locator("#settings")).to_contain_text("Line.road")

    page.click("#tab-plan")
    page.uncheck("[name='constraints.fix_existing']")
    page.fill("[name='devices.fuse']", "3")
    page.click("#tool-pin")
    expect(page.locator("#selection")).to_contain_text("Line.road: Recloser · Pinned")
    page.click("#optimize")
    page.wait_for_selector("#job-report")
    expect(page.locator("#job-words")).to_contain_text("is optimal")

    text = (tmp_path / "valley-2/study.toml").read_text()
    assert "repair_h = 3  # ASSUMPTION: for those who wait for the repair (written for 4.0)" in text
    kept = cli("evaluate", "valley-2", "--json", "--placement", "valley-2/study.layout.csv").json
    assert kept["indices"] == after["indices"]
    best = cli("optimize", "valley-2", "--json", "--out", "by-command").json
    assert "Line.road,recloser" in (tmp_path / "by-command/placement.csv").read_text()
    assert best["indices"]["DEC"] < after["indices"]["DEC"]
    expect_figures(page, best["indices"])
    report = downloaded(page, "#job-report").read_text("utf-8")
    assert f'data-field="DEC">{figure(best["indices"]["DEC"])}<' in report
    workbook = openpyxl.load_workbook(io.BytesIO(downloaded(page, "#job-workbook").read_bytes()))
    cells = [cell for sheet in workbook for row in sheet.values for cell in row]
    assert pytest.approx(best["indices"]["DEC"]) in cells


def test_by_keyboard_in_portuguese(enter, tmp_path):
    study = write_small_study(tmp_path / "small")
    table = study.with_name("feeder.csv")
    label = "<img src=x>'&"
    table.write_text(table.read_text() + f"{label},2,3,3,0.1,0,0,0\n")
    page = at_the_bench(enter("language=pt-BR&study=small/study.toml"))
    dec, press = page.locator("[data-field=DEC]"), page.keyboard.press
    expect(dec).to_have_text("2,4000")  # 0.6 faults a year, of 4 h each
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")

    # A fuse on b spares 30 customers 0.5 faults a year, and one beyond it spares all 40 of them 0.3.
    page.select_option("#kind", label="Chave fusível")
    page.wait_for_function("() => diagram.ownColourings.gain")
    assert page.evaluate("diagram.ownColourings.gain") == [None, 1.5, 1.2]
    page.evaluate("redraw()")
    assert legend(page)[-2:] == ["1,45 a 1,5", "Não permitido"]

    page.focus("#diagram")
    for key in ("ArrowRight", "ArrowRight", "a"):
        press(key)
    expect(dec).to_have_text("0,90000")
    for key in ("m", "ArrowRight"):
        press(key)
    expect(dec).to_have_text("1,2000")
    press("Escape")
    expect(dec).to_have_text("0,90000")
    for key in ("m", "ArrowRight", "Enter"):
        press(key)
    expect(page.locator("#changes a")).to_have_text(label)
    press("Delete")
    expect(dec).to_have_text("2,4000")
    press("Control+z")
    expect(dec).to_have_text("1,2000")
    with next_screen(page):
        page.click("a[data-language=en]")  # what is not saved, and its undo, come along
    expect(dec).to_have_text("1.2000")
    press("Control+z")
    expect(dec).to_have_text("0.90000")
    page.select_option("#diagram-colour", "dic_h")
    page.wait_for_function("() => network.diagnoses.chosen")
    assert page.evaluate("network.diagnoses.chosen.dic_h") == [0.4, 2.4]

    go_to(page, label)
    press("f")
    expect(page.locator("#selection")).to_contain_text("Forbidden")
    press("Control+s")
    expect(page.locator("#save-state")).to_have_text("Saved")
    assert "[[constraints.forbid]]" in study.read_text() and "the crew's own" in study.read_text()
    press("r")
    expect(page.locator("#save-state")).to_have_text("Not saved")
    press("Control+s")
    expect(page.locator("#save-state")).to_have_text("Saved")
    assert "forbid" not in study.read_text()


def test_two_windows_on_one_study_lose_no_edit(enter, tmp_path):
    study = write_small_study(tmp_path / "small")
    first, second = (
        at_the_bench(enter("study=small/study.toml&tab=plan", foreseen=(400, 409))) for _ in "12"
    )
    first.fill("[name='devices.fuse']", "two")
    first.click("#save")
    expect(first.locator("#panel-plan .alert")).to_contain_text("two is no number")
    expect(first.locator("#problem")).to_contain_text("Correct it first")
    first.fill("[name='devices.fuse']", "2")
    with first.expect_response(lambda response: response.request.method == "PUT"):
        first.click("#save")

    second.fill("[name='devices.switch']", "5")
    second.click("#optimize")
    expect(second.locator("#conflict")).to_be_visible()
    with next_screen(second):
        second.click("#save-as")
    assert study.read_text().endswith("fuse = 2\n") and not (tmp_path / "runs").exists()
    assert study.with_name("study-mine.toml").read_text().endswith("fuse = 1\nswitch = 5\n")


def test_a_wrong_token_and_a_wrong_study_can_be_put_right(enter, tmp_path):
    study = write_small_study(tmp_path / "small")
    study.write_text(study.read_text().replace("repair_h", "repar_h"))
    page = enter("study=small/study.toml", token="stale", foreseen=(401,))
    page.fill("#sign-in input", TOKEN)
    page.keyboard.press("Enter")
    expect(page.locator("#repair .alert")).to_contain_text("Did you mean 'repair_h'?")
    page.fill("#text", page.input_value("#text").replace("repar_h", "repair_h"))
    with next_screen(page):
        page.click("#save")
    expect(page.locator("[data-field=DEC]")).to_have_text("1.2000")


def test_a_tie_is_built_and_a_long_run_is_stopped(enter, cli, tmp_path):
    write_example("automation", tmp_path / "automation")
    study = tmp_path / "automation/study.toml"
    study.write_text(
        study.read_text().replace(
            "[search]", "[proof]\nenabled = false\n[search]\nstagnation = 1000000"
        )
    )
    page = at_the_bench(enter("study=automation/study.toml"))
    go_to(
        page,
        page.evaluate(
            "network.sections[network.ties.find((_, t) => !tieState(network.today, t))[0]]"
        ),
    )
    page.select_option("#tie", label="Remote tie")
    expect(page.locator("#changes")).to_contain_text("Build")
    page.click("#optimize")
    page.wait_for_selector("#job-words:has-text('best ')")
    built = cli("evaluate", study, "--json", "--placement", study.with_suffix(".layout.csv")).json
    expect_figures(page, built["indices"])
    expect(page.locator("[data-field=investment]")).to_have_text(
        f"{built['money']['investment']:,.0f}"
    )
    page.click("#job-stop")
    page.wait_for_selector("#job-words:has-text('Stopped, with a plan')")
    expect_figures(page, cli("runs", "--json").json["runs"][0]["indices"])


def test_runs_are_compared_and_a_point_is_picked(enter, cli, tmp_path):
    front = optimize(
        load_study(TWO_OBJECTIVES, WEAK), generations=2, out=tmp_path / "runs/front"
    ).front
    page = enter("runs=")
    page.click("#open-front")
    page.wait_for_selector("#front .point")
    page.evaluate("screenReady.then(() => runReady).then(() => null)")
    click_point(page, "front", 0, len(front) - 1)
    number = int(page.input_value("#solution"))
    chosen = cli("choose", "runs/front", "--solution", number, "--out", "by-command", "--json").json
    expect(page.locator("#point h2")).to_have_text(f"Solution {number}")
    expect_figures(page, chosen["indices"])
    with page.expect_navigation():
        page.click("#keep")
    with next_screen(page):
        page.click("#reopen")
    expect_figures(page, chosen["indices"])

    page.click("nav >> text=Runs")
    expect(page.locator("#runs input")).to_have_count(2)
    for box in page.locator("#runs input").all():
        box.check()
    page.click("#compare")
    expect(page.locator("#compared tbody tr").first).to_contain_text(
        figure(chosen["indices"]["DEC"])
    )
