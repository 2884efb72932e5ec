"""Makes the pictures of the README and the manual: `python -m docs.make_picture`.

It follows the tutorial's own commands. It needs the `test` extra, and chromium on the PATH.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from docs.examples import arguments, examples, paste

DOCS = Path(__file__).resolve().parent
README_RUN = "feederopt optimize configs/feeder421/plan.toml --set protection.coordinate=true"
WIDTH_PIXELS, MARGIN_PIXELS, MAX_BYTES = 1100, 8, 280_000
DIAGRAM = "section:has(#diagram)"
WORKBENCH_EDITS = """setGenes(...Object.entries({ 26: "sectionalizer", 18: "none", 164: "fuse" })
  .map(([label, kind]) => [sectionOfLabel.get(label), network.kinds.indexOf(kind)]))"""

# Each picture's page, and the parts of that page which it must hold.
PICTURES = {
    "report": ("readme/report.html", ("h1", DIAGRAM)),
    "tutorial-today": ("diagnosis/diagnosis.html", (DIAGRAM,)),
    "tutorial-plan": ("three/report.html", (DIAGRAM,)),
    "tutorial-risks": ("three/report.html", ("#sure", "#losers")),
    "tutorial-settings": ("decision/report.html", ("#protection",)),
}


def _run(command: str) -> None:
    subprocess.run([sys.executable, "-m", "optimizer", *arguments(command)], check=True)


def _make_pages() -> None:
    shutil.copytree(DOCS.parent / "configs", "configs")
    _run(f"{README_RUN} --out readme")
    for language, text in examples(DOCS / "tutorial.md"):
        if language == "sh":
            _run(text)
        elif language == "toml":
            paste(text)


def _photograph(page: Page, file: str, parts: tuple[str, ...]) -> bytes:
    page.goto(Path(file).resolve().as_uri())
    page.evaluate("reviewReady" if file.endswith("report.html") else "diagramReady")
    boxes = [box for part in parts if (box := page.locator(part).bounding_box())]
    top = max(min(box["y"] for box in boxes) - MARGIN_PIXELS, 0)
    bottom = max(box["y"] + box["height"] for box in boxes) + MARGIN_PIXELS
    clip = {"x": 0, "y": top, "width": WIDTH_PIXELS, "height": bottom - top}
    return page.screenshot(clip=clip, full_page=True)


def _photograph_workbench(page: Page) -> bytes:
    """The README's study with two changes, coloured for a third."""
    command = [sys.executable, "-m", "optimizer", "serve", "configs", "--port=0", "--no-browser"]
    environment = os.environ | {"FEEDEROPT_TOKEN": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            address = server.stdout.readline().split()[-1] if server.stdout else ""
            page.set_viewport_size({"width": 1366, "height": 720})
            page.goto(address.replace("#", "?study=feeder421/plan.toml#"))
            page.evaluate("screenReady.then(() => benchReady)")
            page.evaluate(WORKBENCH_EDITS)
            page.select_option("#kind", label="Recloser")
            page.evaluate("showGains().then(() => select(sectionOfLabel.get('38')))")
            return page.screenshot()
        finally:
            server.terminate()


def _save(name: str, picture: bytes) -> None:
    if len(picture) > MAX_BYTES:
        raise SystemExit(f"{name} has {len(picture):,} bytes, above {MAX_BYTES:,}.")
    (DOCS / "images" / f"{name}.png").write_bytes(picture)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), sync_playwright() as playwright:
        _make_pages()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH_PIXELS, "height": 900})
        for name, (file, parts) in PICTURES.items():
            _save(name, _photograph(page, file, parts))
        _save("workbench", _photograph_workbench(page))


if __name__ == "__main__":
    main()
