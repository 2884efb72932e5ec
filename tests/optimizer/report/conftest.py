"""A real browser that has no network."""

import pytest


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails if the page logs an error, opens a dialog or asks for anything."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 900})
    context.set_default_timeout(120_000)
    faults = []

    def open_file(path, ready="reviewReady"):
        page = context.new_page()
        page.on("console", lambda m: m.type == "error" and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a dialog"), dialog.dismiss()))
        page.on("request", lambda r: r.url != path.as_uri() and faults.append(r.url))
        page.goto(path.as_uri())
        page.evaluate(f"{ready}.then(() => null)")
        return page

    yield open_file
    context.close()
    assert faults == []


@pytest.fixture
def without_plotly(monkeypatch):
    """Pages open many times sooner. Each figure holds its traces, and draws nothing."""
    stub = """const keep = (holder, data, layout) => Object.assign(holder, { data, layout, on() {} });
    const Plotly = { newPlot: keep, react: keep, restyle() {}, purge() {} };"""
    monkeypatch.setattr("plotly.offline.get_plotlyjs", lambda: stub)
