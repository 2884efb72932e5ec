"""Makes the pictures of the README and the tutorial: `python -m docs.make_picture`.

It follows the tutorial's own commands. It needs the `test` extra, and chromium on the PATH.
"""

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


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), sync_playwright() as playwright:
        _make_pages()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH_PIXELS, "height": 900})
        for name, (file, parts) in PICTURES.items():
            picture = _photograph(page, file, parts)
            if len(picture) > MAX_BYTES:
                raise SystemExit(f"{name} has {len(picture):,} bytes, above {MAX_BYTES:,}.")
            (DOCS / "images" / f"{name}.png").write_bytes(picture)


if __name__ == "__main__":
    main()
