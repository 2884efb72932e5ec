"""The one-line diagram as a figure. `assets/diagram.js` draws the same for any point of a front."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from evaluator.model.devices import (
    IS_AUTOMATIC,
    IS_UPGRADE,
    KINDS,
    SAVES_FUSES,
    STOCK_OF_GENE,
    Device,
    Genes,
)
from evaluator.model.feeder import Feeder, Floats, Tie, TieState
from evaluator.model.layout import Layout
from optimizer.report.geometry import Drawing, map_of, start_points, tidy_tree
from optimizer.report.language import phrases, translated
from optimizer.report.script_words import HOVER_WORDS
from optimizer.report.theme import BLUE, GREEN, INK, MUTED, ORANGE, RED, Spec, layout, plot_text

DEVICE_WORDS = {kind.name: kind.name.replace("_", " ").capitalize() for kind in KINDS} | phrases(
    {
        "fuse_saving_recloser": "Fuse-saving recloser",
        "breaker": "Breaker",
        "fuse_saving_breaker": "Fuse-saving breaker",
        "tie": "Manual tie",
        "remote_tie": "Remote tie",
        "unbuilt_tie": "Possible tie",
    }
)
TIE_KEYS = ("unbuilt_tie", "tie", "remote_tie")  # by TieState: its key in DEVICE_WORDS and STYLES
TIE_STUB = 0.45  # on a tree, how far a tie's mark stands from its bus
TRUNK_SHARE = 0.1  # a line that feeds this much of its feeder's customers is drawn heavier
_PURPLE = KINDS[Device.FUSE_SAVING_RECLOSER].mark[2]
_REMOTE_GREEN = KINDS[Device.REMOTE_SWITCH].mark[2]
_SMALLEST_FIRST = sorted(KINDS[:0:-1], key=lambda kind: kind.mark[1])


def _marks(name: str, symbol: str, size: int, colour: str, edge: str = "white") -> Spec:
    line = {"color": edge, "width": 0.8 if edge == "white" else 1.6}
    marker = {"symbol": symbol, "size": size, "color": colour, "line": line}
    return {"name": DEVICE_WORDS.get(name, name), "mode": "markers", "marker": marker}


def _lines(name: str, **line: object) -> Spec:
    return {"name": name, "mode": "lines", "line": line}


def _tie_lines(colour: str, width: float, dash: str) -> Spec:
    return _lines("Tie line", color=colour, width=width, dash=dash) | {"showlegend": False}


def _flag(name: str, symbol: str, colour: str) -> Spec:
    """An outline round a device, wide enough to clear the mark of a change."""
    return _marks(name, f"{symbol}-open", 25, colour, colour) | {"legendrank": 2010}


# The traces, from back to front.
STYLES = {
    key: {"type": "scatter", "hoverinfo": "skip", **style}
    for key, style in {
        "lines": _lines("Line", color="#97a4b4", width=1.5) | {"showlegend": False},
        "trunk": _lines("Trunk", color="#5f7086", width=2.6) | {"showlegend": False},
        "estimated": _lines("No coordinates", color="#97a4b4", width=1.5, dash="2px,2px"),
        "unbuilt_tie_lines": _tie_lines("#97a4b4", 1, "1px,3px") | {"name": "Possible tie line"},
        "tie_lines": _tie_lines(INK, 1, "3px,3px"),
        "new_tie_lines": _tie_lines(GREEN, 2.2, "5px,3px") | {"name": "New tie line"},
        "never_saved": _flag("Fuse never saved", "diamond", RED),
        "partly_saved": _flag("Fuse not always saved", "triangle-down", ORANGE),
        "uncoordinated": _flag("Not coordinated", "octagon", RED),
        "local": _flag("Not remote-controlled", "square", MUTED),
        "arrived": _marks("New here", "circle", 20, "#d9f5e6", GREEN) | {"legendrank": 2001},
        "upgraded": _marks("Made remote", "hexagon", 24, "#dcebfb", BLUE) | {"legendrank": 2004},
        "reset": _marks("New scheme", "square", 22, "#fff3c4", "#b58900") | {"legendrank": 2003},
        "left": _marks("Taken away", "x-thin", 7, RED, RED) | {"legendrank": 2002},
        "unbuilt_tie": _marks("unbuilt_tie", "circle", 6, "white", MUTED) | {"legendrank": 2000},
        "tie": _marks("tie", "circle", 9, "white", INK) | {"legendrank": 2000},
        "remote_tie": _marks("remote_tie", "circle-cross", 11, "white", _REMOTE_GREEN)
        | {"legendrank": 2000},
        **{kind.name: _marks(kind.name, *kind.mark) for kind in _SMALLEST_FIRST},
        "breaker": _marks("breaker", "square", 13, INK),
        "fuse_saving_breaker": _marks("fuse_saving_breaker", "square-x", 13, _PURPLE),
    }.items()
}


def translated_styles() -> dict[str, Spec]:
    return {key: style | {"name": translated(style["name"])} for key, style in STYLES.items()}


def diagram_layout(height: int) -> Spec:
    figure = layout(height, margin={"l": 4, "r": 4, "t": 34, "b": 4}, dragmode="pan")
    figure["legend"] |= {"itemsizing": "trace", "itemclick": False, "itemdoubleclick": False}
    return figure | {"xaxis": {"visible": False}, "yaxis": {"visible": False}, "showlegend": True}


def device_places(feeder: Feeder, drawing: Drawing) -> tuple[Floats, Floats]:
    """Midway along each section, since all the sections that leave a bus start at one point."""
    starts, count = start_points(feeder), len(feeder)
    x, y = drawing.x[:count], drawing.y[:count]
    return (drawing.x[starts] + x) / 2, (drawing.y[starts] + y) / 2 if drawing.is_map else y


def is_trunk(feeder: Feeder) -> np.ndarray:
    fed = feeder.sum_below(feeder.customers)
    whole = feeder.of_own_feeder(fed[feeder.roots])
    return fed > TRUNK_SHARE * whole


def is_local(feeder: Feeder, genes: Genes) -> np.ndarray:
    """By section: its breaker, recloser or sectionalizer is one that the control room lacks."""
    return IS_AUTOMATIC[genes] & (feeder.remote.is_unreached if feeder.remote else False)


def diagram_chart(
    feeder: Feeder, genes: Layout | Genes, flagged: Mapping[str, list[int]] | None = None
) -> Spec:
    """`genes` on the feeder, with what differs from today marked.

    `flagged` has the sections that get a further mark, by its key in `STYLES`.
    """
    shown = Layout.of(feeder, genes)
    tree = tidy_tree(feeder)
    drawing = map_of(feeder, tree) or tree
    x, y = device_places(feeder, drawing)
    trunk = is_trunk(feeder)
    points = _tie_points(feeder, drawing, shown)
    points["lines"] = _paths(feeder, drawing, ~drawing.estimated & ~trunk)
    points["trunk"] = _paths(feeder, drawing, ~drawing.estimated & trunk)
    points["estimated"] = _paths(feeder, drawing, drawing.estimated)
    marked = {
        key: np.flatnonzero(on).tolist()
        for key, on in _marked_sections(feeder, shown.devices).items()
    }
    for key, sections in {**marked, **(flagged or {})}.items():
        points[key] += zip(x[sections].tolist(), y[sections].tolist(), strict=True)
    scale = float(np.clip(30 / np.sqrt(len(feeder)), 0.4, 1))
    data = []
    for key, style in STYLES.items():
        if points[key]:
            data.append(
                style | dict(zip("xy", map(list, zip(*points[key], strict=True)), strict=True))
            )
            if marker := style.get("marker"):
                data[-1]["marker"] = marker | {"size": marker["size"] * scale}
    hover = [_describe(feeder, shown.devices, section) for section in range(len(feeder))]
    for section in np.flatnonzero(is_local(feeder, shown.devices)).tolist():
        hover[section] += f"<br>{STYLES['local']['name']}"
    for tie in feeder.all_ties:
        for section, text in _describe_tie(feeder, tie, TieState(shown.ties[tie.section])):
            hover[section] += f"<br>{text}"
    unseen = {"type": "scatter", "mode": "none", "showlegend": False, "hoverinfo": "text"}
    data.append(unseen | {"x": x.tolist(), "y": y.tolist(), "hovertext": hover})
    frame = diagram_layout(int(np.clip(26 * np.ptp(tree.y) + 120, 260, 620))) | {"dragmode": "zoom"}
    if drawing.is_map:
        frame |= {"height": 620, "yaxis": {"visible": False, "scaleanchor": "x"}}
    return {"data": data, "layout": frame}


def _marked_sections(feeder: Feeder, genes: Genes) -> dict[str, np.ndarray]:
    differs, is_root = genes != feeder.devices, feeder.parent < 0
    same_stock = STOCK_OF_GENE[genes] == STOCK_OF_GENE[feeder.devices]
    is_upgraded = IS_UPGRADE[feeder.devices, genes]
    return {
        "arrived": ~same_stock & ~is_upgraded & (genes > 0),
        "upgraded": is_upgraded,
        "reset": same_stock & differs,
        "left": differs & (genes == 0),
        "local": is_local(feeder, genes),
        "breaker": is_root & ~SAVES_FUSES[genes],
        "fuse_saving_breaker": is_root & SAVES_FUSES[genes],
        **{kind.name: ~is_root & (genes == gene) for gene, kind in enumerate(KINDS) if gene},
    }


def _paths(feeder: Feeder, drawing: Drawing, wanted: np.ndarray) -> list[tuple]:
    x, y, starts = drawing.x.tolist(), drawing.y.tolist(), start_points(feeder).tolist()
    path: list[tuple] = []
    last = -1
    for section in np.flatnonzero(wanted).tolist():
        start = starts[section]
        if start != last:
            path += [(None, None), (x[start], y[start])]
        if not drawing.is_map and y[start] != y[section]:
            path.append((x[start], y[section]))
        path.append((x[section], y[section]))
        last = section
    return path


def _tie_points(feeder: Feeder, drawing: Drawing, shown: Layout) -> dict[str, list[tuple]]:
    """By key in `STYLES`. Any other key gives an empty list."""
    x, y, stub = drawing.x.tolist(), drawing.y.tolist(), 0 if drawing.is_map else TIE_STUB
    points: dict[str, list[tuple]] = defaultdict(list)
    for tie in feeder.all_ties:
        near, far, state = tie.section, tie.far_section, shown.ties[tie.section]
        mark = (x[near] + stub, y[near] + stub)
        points[TIE_KEYS[state]].append(mark)
        if state > tie.state:
            points["upgraded" if tie.state else "arrived"].append(mark)
        elif state < tie.state:
            points["left"].append(mark)
        built_key = "tie_lines" if tie.state else "new_tie_lines"
        line = points[built_key if state else "unbuilt_tie_lines"]
        line += [(None, None), (x[near], y[near]), mark]
        if far >= 0:
            line.append((x[far], y[far]))
    return points


def _describe(feeder: Feeder, genes: Genes, section: int) -> str:
    now, today = (DEVICE_WORDS[KINDS[layout[section]].name] for layout in (genes, feeder.devices))
    buses = plot_text(f"Bus {feeder.from_bus[section]} to {feeder.to_bus[section]}")
    lines = [HOVER_WORDS["section"].format(section=plot_text(feeder.sections[section])), buses]
    if now != today:
        lines.append(HOVER_WORDS["changed"].format(now=now, today=today.lower()))
    elif genes[section]:
        lines.append(now)
    return "<br>".join(lines)


def _describe_tie(feeder: Feeder, tie: Tie, state: TieState) -> Iterator[tuple[int, str]]:
    """The section at each end, and what its hover text says of the tie."""
    for near, far, kva in tie.ends:
        text = HOVER_WORDS["tie" if far >= 0 else "tieOutside"].format(
            tie=DEVICE_WORDS[TIE_KEYS[state]],
            bus=plot_text(feeder.to_bus[far]),
            capacity=HOVER_WORDS["unlimited"] if kva == np.inf else f"{kva:,.0f} kVA",
        )
        if state != tie.state:
            today = DEVICE_WORDS[TIE_KEYS[tie.state]].lower()
            text = HOVER_WORDS["changed"].format(now=text, today=today)
        yield near, text
