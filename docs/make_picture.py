"""Makes images/report.png, the README's picture: `python docs/make_picture.py`.

It needs the `test` extra, and chromium on the PATH.
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from optimizer import load_study, optimize

DOCS = Path(__file__).parent
STUDY = DOCS.parent / "configs" / "feeder421" / "case3.toml"
PICTURE = DOCS / "images" / "report.png"
WIDTH_PIXELS, MAX_BYTES = 1240, 250_000


def main() -> None:
    study = load_study(STUDY, {"name": "a real 23 kV feeder"})
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        run = Path(scratch) / "run"
        optimize(study, generations=15, seed=1, out=run)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH_PIXELS, "height": 900})
        page.goto((run / "report.html").as_uri())
        page.evaluate("reviewReady")
        last = page.locator("section:has(#diagram)").bounding_box()
        clip = {"x": 0, "y": 0, "width": WIDTH_PIXELS, "height": last["y"] + last["height"] + 14}
        picture = page.screenshot(clip=clip, full_page=True)
    if len(picture) > MAX_BYTES:
        raise SystemExit(f"The picture has {len(picture):,} bytes, above {MAX_BYTES:,}.")
    PICTURE.write_bytes(picture)


if __name__ == "__main__":
    main()
