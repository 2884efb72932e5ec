"""How soon [the workbench](service.md) follows an edit, in headless Chromium on the same machine.
The feeder is ieee8500 as `import` writes it, with coordination on, so this needs
`FEEDEROPT_IEEE8500`. Each of 40 edits puts a recloser or a fuse on a random free section. The clock
runs in the page, from the edit until the frame that shows its indices, and until the frame that
shows each section coloured by the gain of one more recloser. The job is a front of the same study,
on every core.
"""

import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.systems import Table
from optimizer import import_feeder

# Target: the indices within 100 ms and the colours within 1 s, also while a job runs.
TITLE = "The workbench"
EDITS = 40
PATIENCE_MS = 600_000
# Gives the milliseconds until the indices, and until the colours. It then takes the edit back.
ONE_EDIT = """async ([share, kind]) => {
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const genes = draft.genes;
  const free = network.sections.flatMap((_, s) => (genes[s] ? [] : [s]));
  const edit = [free[Math.floor(share * free.length)], network.kinds.indexOf(kind)];
  await painted();
  const started = performance.now();
  const indices = new Promise((done) => {
    const watch = new MutationObserver(() => done(painted(), watch.disconnect()));
    watch.observe(find("figures"), { childList: true });
  }).then(() => performance.now() - started);
  const colours = setGenes(edit).then(painted).then(() => performance.now() - started);
  const times = await Promise.all([indices, colours]);
  await draft.undo();
  return times;
}"""


def _row(state: str, page: Any) -> dict[str, str]:
    draws = random.Random(0)
    edits = ([draws.random(), draws.choice(["recloser", "fuse"])] for _ in range(EDITS))
    indices_ms, colours_ms = zip(*(page.evaluate(ONE_EDIT, edit) for edit in edits), strict=True)
    return {
        "Server": state,
        "Indices, median ms": f"{statistics.median(indices_ms):.0f}",
        "Indices, most ms": f"{max(indices_ms):.0f}",
        "Colours, median ms": f"{statistics.median(colours_ms):.0f}",
        "Colours, most ms": f"{max(colours_ms):.0f}",
    }


def _measure(address: str) -> Table:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        page.goto(address.replace("#", "?study=ieee8500/study.toml&tab=plan#"))
        page.evaluate("screenReady.then(() => benchReady).then(() => null)")
        page.fill("[name='search.time_limit_s']", "3600")
        page.select_option("[name='search.minimize']", "DEC+MAIFIE")  # no proof ends it early
        page.click("#tab-figures")
        page.select_option("#kind", label="Recloser")
        page.wait_for_function("() => diagram.ownColourings.gain")
        page.evaluate(ONE_EDIT, [0.5, "fuse"])  # whatever is still to be loaded
        rows = [_row("idle", page)]
        page.click("#optimize")
        page.wait_for_selector("#job-words:has-text('generation')")
        rows.append(_row("running a job", page))
        assert page.is_visible("#job-stop"), "the job ended before the edits did"
    return rows


def run() -> list[Table]:
    if not (master := os.environ.get("FEEDEROPT_IEEE8500")):
        return []
    environment = {key: value for key, value in os.environ.items() if key != "FEEDEROPT_TOKEN"}
    with tempfile.TemporaryDirectory() as workspace:
        import_feeder(master, Path(workspace) / "ieee8500")
        command = [
            sys.executable,
            "-m",
            "optimizer",
            "serve",
            workspace,
            "--port=0",
            "--no-browser",
        ]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=environment
        ) as server:
            try:
                assert server.stdout is not None
                return [_measure(re.findall(r"http://\S+", server.stdout.readline())[0])]
            finally:
                server.terminate()
