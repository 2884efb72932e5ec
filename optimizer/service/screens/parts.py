"""What several screens are made of."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from evaluator.model.feeder import TieState
from evaluator.model.layout import Layout
from optimizer.report.page import Html, data_script, join, tag
from optimizer.report.reader import current_reader
from optimizer.results.assessment import Assessment

PLOT_SCRIPTS = ("plotly.js", "page.js")


def screen(
    title: str, *content: object, scripts: Sequence[str] = (), **data: Any
) -> dict[str, Any]:
    """What `assets/app.js` shows. It then runs the `scripts`, which find `data` in `screenData`."""
    markup = join(*content, data_script("screen", data))
    return {"title": title, "html": markup, "scripts": list(scripts)}


def address(**query: object) -> str:
    """Of another screen, in the same language."""
    return "/?" + urlencode({"language": current_reader().language, **query})


def button(name: str, words: object, **attributes: object) -> Html:
    return tag("button", words, **{"type": "button", "id": name or None, **attributes})


def menu(options: Mapping[str, object], **attributes: object) -> Html:
    listed = (tag("option", words, value=value) for value, words in options.items())
    return tag("select", listed, autocomplete="off", **attributes)


def field(label: object, control: Html, hint: object = None) -> Html:
    """One line of a form. Its label holds its control, so a screen reader pairs the two."""
    return tag("label", tag("span", label), control, hint and tag("small", hint), class_="field")


def placement_json(assessed: Assessment) -> dict[str, Any]:
    """A layout as `evaluate` takes it, and as `assets/draft.js` holds it."""
    feeder, layout = assessed.study.feeder, assessed.layout
    placement: dict[str, Any] = dict(feeder.placement(layout.devices))
    for section in (layout.ties != Layout.of(feeder).ties).nonzero()[0]:
        label, tie = feeder.sections[section], TieState(layout.ties[section]).name.lower()
        placement[label] = {"device": placement.get(label, "none"), "tie": tie}
    return placement
