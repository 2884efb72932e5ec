"""The page's diagram: its controls, and the data from which `assets/diagram.js` draws it."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evaluator.kernel.contributions import Diagnosis
from evaluator.model.devices import IS_AUTOMATIC, IS_UPGRADE, KINDS, STOCK_OF_GENE, Genes
from evaluator.model.feeder import Feeder
from evaluator.model.layout import Genome, Layout
from optimizer.report import diagram, script_words, units
from optimizer.report.fault_data import fault_rows
from optimizer.report.geometry import Drawing, map_of, start_points, tidy_tree
from optimizer.report.language import all_translated, phrases, say, sense
from optimizer.report.page import Html, data_script, join, note, short_numbers, tag
from optimizer.results.assessment import Assessment

DIAGRAM_SCRIPTS = (
    "network.js",
    "labels.js",
    "ties.js",
    "traces.js",
    "faults.js",
    "curves.js",
    "protection.js",
    "diagram.js",
)
MAX_SECTIONS_AT_FIRST = 1_000  # with more, a tree of many feeders opens on one of them
# A Diagnosis's arrays that can colour the lines: the words in the menu, and in the legend.
COLOURINGS = phrases(
    {
        "fic": ("Interruptions suffered (FIC)", "FIC, interruptions/year"),
        "dic_h": ("Hours out suffered (DIC)", "DIC, h/year"),
        "dec_contribution": ("Contribution to DEC", "The block's part of DEC, h/year"),
        "fec_contribution": ("Contribution to FEC", "The block's part of FEC, interruptions/year"),
        "enf_contribution": ("Contribution to ENF", "The block's part of ENF, kVAh/year"),
    }
)
DEC_IN_MINUTES = phrases(
    {"dec_contribution": ("Contribution to DEC", "The block's part of DEC, min/year")}
)
ECOST_COLOURING = phrases(
    {"ecost_contribution": ("Contribution to ECOST", "The block's part of ECOST, money/year")}
)
# The same for what the power flow gives each section.
ELECTRICAL_COLOURINGS = phrases(
    {
        "voltage_pu": ("Voltage at the peak", "Voltage, pu"),
        "loading_pct": ("Loading at the peak", "Loading, % of rating"),
        "max_fault_a": ("Greatest fault current", "Greatest fault, A"),
        "min_fault_a": ("Least fault current", "Least fault, A"),
    }
)
FAULT_COLOURING = phrases({"fault": ("One fault: who is back when", "A lasting fault")})


def diagram_panel(
    assessment: Assessment,
    layouts: Sequence[Layout],
    chosen: int,
    diagnoses: Mapping[str, Diagnosis],
    colouring: str = "",
) -> Html:
    """Opens on row `chosen` of `layouts`, which is the layout of the `assessment`.

    `diagnoses` has `today`, and `chosen` if that differs.
    """
    feeder = assessment.study.feeder
    layout_of = {"today": Layout.of(feeder), "chosen": layouts[chosen]}
    genome = Genome(feeder, feeder.all_ties)  # the page holds every tie, decided or not
    rows = np.array([genome.row(layout) for layout in layouts])
    electrical = _electrical(feeder)
    offered = _by_block(feeder) | {key: ELECTRICAL_COLOURINGS[key] for key in electrical}
    offered |= FAULT_COLOURING
    offered = all_translated(offered | DEC_IN_MINUTES if units.is_in_minutes("DEC") else offered)
    tree = tidy_tree(feeder)
    drawings = {"map": map_of(feeder, tree), "tree": tree}
    drawn = {name: _drawing(feeder, drawing) for name, drawing in drawings.items() if drawing}
    network = {
        "sections": feeder.sections,
        "buses": [*feeder.to_bus, *(feeder.from_bus[root] for root in feeder.roots)],
        "starts": start_points(feeder).tolist(),
        "roots": feeder.roots.tolist(),
        "trunk": np.flatnonzero(diagram.is_trunk(feeder)).tolist(),
        "customers": feeder.customers.astype(np.int64).tolist(),
        "loadKva": short_numbers(feeder.load_kva),
        "lengths": short_numbers(units.length(feeder.length_km)),
        "lengthUnit": units.length_unit(),
        "ties": [
            [tie.section, tie.far_section, *(kva if kva < np.inf else None for *_, kva in tie.ends)]
            for tie in feeder.all_ties
        ],
        "tieKeys": diagram.TIE_KEYS,
        "kinds": [kind.name for kind in KINDS],
        "plainKinds": [k.name for k in KINDS[1:] if not (k.recloses or k.counts_trips)],
        "minorKinds": [k.name for k in KINDS[1:] if not k.has_pickup],
        "stockOfGene": STOCK_OF_GENE.tolist(),
        "isUpgrade": IS_UPGRADE.astype(int).tolist(),
        "isAutomatic": IS_AUTOMATIC.tolist(),
        "unreached": np.flatnonzero(feeder.remote.is_unreached).tolist() if feeder.remote else [],
        "remote": feeder.remote
        and {"hours": feeder.remote.restored_h, "isMomentary": feeder.remote.is_momentary},
        "today": genome.today.tolist(),
        "layouts": _packed(genome.today, rows),
        "chosen": chosen,
        "drawings": drawn,
        "diagnoses": {
            name: diagnosis_data(feeder, layout_of[name], diagnosis)
            for name, diagnosis in diagnoses.items()
        },
        "electrical": electrical,
        "legends": {key: legend for key, (_, legend) in offered.items()},
        "words": all_translated(diagram.DEVICE_WORDS),
        "hoverWords": all_translated(script_words.HOVER_WORDS),
        "legendWords": all_translated(script_words.LEGEND_WORDS),
        "noteWords": all_translated(script_words.NOTE_WORDS),
        "faultWords": all_translated(script_words.FAULT_WORDS),
        "styles": diagram.translated_styles(),
        "tieStub": diagram.TIE_STUB,
        "frame": diagram.diagram_layout(480),
    }
    opens_on_one = len(feeder) > MAX_SECTIONS_AT_FIRST and len(feeder.roots) > 1
    differs = assessment.genes != feeder.devices
    differs |= layout_of["chosen"].ties != layout_of["today"].ties
    changed = np.add.reduceat(differs.astype(int), feeder.roots)
    first = str(changed.argmax()) if opens_on_one else ""
    if len(layouts) > 1 or "chosen" in diagnoses:
        layout_names = ["proposed", "today"]
    else:
        # The proposed settings may differ from today's, even on today's devices.
        layout_names = ["today", "proposed"] if assessment.protection else ["today"]
    return join(
        _controls(feeder, "map" in drawn, layout_names, first, offered, colouring),
        tag("div", id="diagram", class_="plot", style="height:480px"),
        tag("ol", id="diagram-steps", aria_live="polite", hidden=True),
        note(id="diagram-note", aria_live="polite"),
        data_script("network", network),
    )


def diagnosis_data(feeder: Feeder, layout: Layout, diagnosis: Diagnosis) -> dict[str, Any]:
    """What colours the lines by block, for one `layout` and its `diagnosis`."""
    return {
        "blockOf": diagnosis.block_of_section.tolist(),
        **{key: _block_values(diagnosis, key) for key in _by_block(feeder)},
        "faults": fault_rows(feeder, layout),
    }


def _by_block(feeder: Feeder) -> dict[str, tuple[str, str]]:
    return COLOURINGS | ECOST_COLOURING if feeder.outage_cost else COLOURINGS


def _controls(
    feeder: Feeder,
    has_map: bool,
    layout_names: Sequence[str],
    first: str,
    offered: Mapping[str, tuple[str, str]],
    colouring: str,
) -> Html:
    """`layout_names` are those between which the reader can choose. It opens on the first."""

    def menu(name: str, label: str, options: dict[str, str], value: str, shown: bool) -> Html:
        listed = (tag("option", v, value=k, selected=k == value) for k, v in options.items())
        box = tag("select", listed, id=f"diagram-{name}", autocomplete="off")
        return tag("label", f"{label} ", box, hidden=not shown)

    layouts = {"proposed": say("Proposed"), "today": say("Today")}
    views = {"map": say("Map"), "tree": say("Tree")}
    feeders = {"": say("All {count:,}", count=len(feeder.roots))} | {
        str(number): feeder.sections[root] for number, root in enumerate(feeder.roots)
    }
    colours = {"": say(sense("colour", "None"))} | {
        key: words for key, (words, _) in offered.items()
    }
    find = tag(
        "input", id="diagram-find", type="search", placeholder=say("Find a section"), size=15
    )
    buttons = (
        ("in", "+", say("Zoom in")),
        ("out", "−", say("Zoom out")),
        ("fit", say("Fit"), say("Show it all")),
    )
    return tag(
        "div",
        menu("layout", say("Layout"), layouts, layout_names[0], len(layout_names) > 1),
        menu("feeder", say("Feeder"), feeders, first, len(feeder.roots) > 1),
        menu("view", say("View"), views, "map" if has_map else "tree", has_map),
        menu("colour", say("Colour"), colours, colouring, True),
        tag(
            "span",
            find,
            (tag("button", text, id=f"diagram-{key}", title=tip) for key, text, tip in buttons),
            class_="group last",
        ),
        class_="controls",
    )


def _block_values(diagnosis: Diagnosis, key: str) -> list[float]:
    values = getattr(diagnosis, key)
    return short_numbers(units.index_value("DEC", values) if key in DEC_IN_MINUTES else values)


def _electrical(feeder: Feeder) -> dict[str, list[float | None]]:
    """The arrays of `ELECTRICAL_COLOURINGS` that this feeder has. None stands for unknown."""
    arrays = {"max_fault_a": feeder.max_fault_current_a, "min_fault_a": feeder.min_fault_current_a}
    if feeder.network and feeder.flows:
        ratings = (feeder.network.ampacity_a, feeder.network.fuse_a)
        is_rated = np.isfinite(ratings).any(axis=0) | (feeder.network.transformer_kva > 0)
        loading_pct = np.where(is_rated, (100 * feeder.flows.loading).round(1), np.nan)
        arrays = {
            "voltage_pu": feeder.flows.voltage_pu.round(3),
            "loading_pct": loading_pct,
        } | arrays
    return {
        key: [None if np.isnan(value) else value for value in short_numbers(values)]
        for key, values in arrays.items()
        if not np.isnan(values).all()
    }


def _drawing(feeder: Feeder, drawing: Drawing) -> dict[str, Any]:
    mid_x, mid_y = diagram.device_places(feeder, drawing)
    arrays = {"x": drawing.x, "y": drawing.y, "midX": mid_x, "midY": mid_y}
    return {name: values.round(3).tolist() for name, values in arrays.items()} | {
        "isMap": drawing.is_map,
        "estimated": np.flatnonzero(drawing.estimated).tolist(),
    }


def _packed(today: Genes, rows: Genes) -> dict[str, Any]:
    """The genes that ever change, a place at a time: that compresses best."""
    varying = np.flatnonzero((rows != today).any(axis=0))
    deflated = zlib.compress(rows[:, varying].T.tobytes(), level=3)
    genes = base64.b64encode(deflated).decode()
    return {"count": len(rows), "places": varying.tolist(), "genes": genes}
