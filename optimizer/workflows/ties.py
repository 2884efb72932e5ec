"""Propose ties that could be built, and write a study that may build them."""

import math
import shlex
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from evaluator.electrical.candidates import Candidate, Survey, new_line, survey_ties
from evaluator.electrical.positions import positions_of
from evaluator.electrical.stored import FLOWS_FILE, flows_bytes
from evaluator.errors import Code, InputError, counted, faults_within, some
from evaluator.files.frames import Columns, DataFrame, frame, json_rows
from evaluator.files.safe_writes import check_unused, new_folder
from evaluator.files.write import write_table
from evaluator.formats.table.tie_sheet import TieSheet
from evaluator.model.feeder import Feeder
from optimizer.report.text import aligned, first_lines, paragraphs
from optimizer.study.rewriting import rewritten_study
from optimizer.study.study import STUDY_FILE, Study, as_study, load_study

LIST_FILE = "ties.csv"
MOST_CANDIDATES, MAX_CANDIDATES = 50, 1_000  # by default, and at all: each takes power flows
LEAST_LOOP_M = 500.0
NEW_TIES = 2  # that a plan may build, where neither the user nor the study says
MAX_AMOUNT = 1e12
MOST_LISTED = 50


@dataclass(frozen=True, eq=False, repr=False)
class ProposedTies:
    """What `propose_ties` returns. Print it for the list.

    Attributes:
        study: The new study, as read from its folder.
        unit: What the coordinates were found to be in.
        notes: What was assumed or left out.
    """

    study: Study
    unit: str
    notes: list[str]
    _survey: Survey

    def __repr__(self) -> str:
        rows = [["Section", "To bus", "m", "Price", "kVA", "Back kVA", "Loop km"]]
        for tie in json_rows(self._columns):
            figures = (tie[name] for name in ("length_m", "tie_cost", "tie_kva", "tie_back_kva"))
            whole = (f"{figure:,.0f}" for figure in figures)
            rows.append([tie["section"], tie["tie_to"], *whole, f"{tie['loop_km']:,.1f}"])
        path, feeder_file = shlex.quote(str(self.study.path)), self.study.settings.feeder
        return paragraphs(
            [
                f"{counted(len(rows) - 1, 'candidate tie')}, best first; {self._usable:,} can "
                f"carry load. x and y are in {self.unit}.",
                _narrowing(self._survey),
            ],
            first_lines(aligned(rows, range(2, 7)), MOST_LISTED + 1, LIST_FILE),
            [
                "kVA is what the tie can pick up on its section's side, and Back kVA on the other.",
                *self.notes,
            ],
            [
                f"Wrote {self.study.path}. Lines are straight: check each route, and correct its "
                f"tie_cost in {feeder_file}, or empty its tie cells.",
                f"Next: feederopt optimize {path}",
            ],
        )

    @property
    def candidates(self) -> DataFrame:
        """A row a tie, best first: its ends, length, price and capacities, and what limits each."""
        return frame(self._columns)

    @property
    def _usable(self) -> int:
        capacities_kva = zip(self._columns["tie_kva"], self._columns["tie_back_kva"], strict=True)
        return sum(max(both) > 0 for both in capacities_kva)

    @cached_property
    def _columns(self) -> Columns:
        return _listed(self.study.feeder, self._survey.candidates)


def ties_json(proposed: ProposedTies) -> dict[str, Any]:
    return {
        "study": str(proposed.study.path),
        "unit": proposed.unit,
        "candidates": json_rows(proposed._columns),
        "notes": proposed.notes,
    }


def propose_ties(
    study: Study | str | Path,
    out: str | Path,
    *,
    within_m: float,
    cost_per_km: float,
    capacity_kva: float | None = None,
    most: int = MOST_CANDIDATES,
    least_loop_m: float = LEAST_LOOP_M,
    build: int | None = None,
) -> ProposedTies:
    """Write a copy of a study with candidate ties between the ends of lines that lie close.

    Args:
        study: A study whose table has `x` and `y`, or the path of its TOML file or folder.
        out: A new or empty folder.
        within_m: The longest new line.
        cost_per_km: Its price, in the study's money.
        capacity_kva: What each tie can carry. By default the power flow says, if there is one.
        most: How many candidates to keep, best first.
        least_loop_m: Two ends of one feeder must be this far apart along its lines.
        build: How many a plan may build. By default the study's `devices.new_tie`, or else 2.

    Returns:
        The candidates, and the new study.

    Raises:
        InputError: The coordinates are missing or not to scale, no two ends qualify, a capacity
            is needed, or `out` is in use. Nothing is then written.
    """
    _check_options(within_m, cost_per_km, capacity_kva, most, least_loop_m, build)
    folder = Path(out)
    check_unused(folder)
    study = as_study(study)
    feeder, notes = study.feeder, []
    with faults_within(study.path.parent / study.settings.feeder):
        positions = positions_of(feeder)
    if capacity_kva is None and feeder.network is None:
        raise Code.MISSING.error(
            "The study has no power flow, so a new tie's capacity cannot be computed.",
            "Give --capacity-kva, or impedances and [electrical].",
        )
    sheet = TieSheet(study.feeder_bytes, study.table_format, feeder)
    wiring = sheet.wiring()
    survey = survey_ties(feeder, positions, wiring, within_m, least_loop_m, most, capacity_kva)
    if not survey.candidates:
        problem = " ".join(["No tie can be proposed.", _narrowing(survey), *_gaps(feeder, survey)])
        raise Code.MISSING.error(problem, "Give a longer --within, or a shorter --least-loop.")
    for candidate in survey.candidates:
        sheet.add_tie(candidate.section, _cells(feeder, candidate, cost_per_km, capacity_kva))
    if not wiring[:, 1].any():
        notes.append("The table has no voltage_kv, so all ends are taken to be at one voltage.")
    heading = (
        f"Candidate ties within {within_m:g} m, at {cost_per_km:,.10g} a km, by feederopt: "
        f"{LIST_FILE} lists them."
    )
    with new_folder(folder) as draft:
        notes += _write_inputs(study, sheet, build, heading, draft)
        written = load_study(draft).feeder
        if written.flows:  # so that no later command solves them again
            (draft / FLOWS_FILE).write_bytes(flows_bytes(written.flows))
        columns = _listed(written, survey.candidates)
        write_table(draft / LIST_FILE, columns, study.settings.output.style)
    return ProposedTies(
        load_study(folder), positions.unit, [*_gaps(feeder, survey), *notes], survey
    )


def _check_options(
    within_m: float,
    cost_per_km: float,
    capacity_kva: float | None,
    most: int,
    least_loop_m: float,
    build: int | None,
) -> None:
    ranges = (
        ("--within", within_m, 1, MAX_AMOUNT),
        ("--cost-per-km", cost_per_km, 0, MAX_AMOUNT),
        ("--capacity-kva", capacity_kva, 1, MAX_AMOUNT),
        ("--most", most, 1, MAX_CANDIDATES),
        ("--least-loop", least_loop_m, 0, MAX_AMOUNT),
        ("--build", build, 0, MAX_CANDIDATES),
    )
    faults = [
        Code.BAD_VALUE.fault(
            f"{option} cannot be {value:g}.",
            f"Give a number, {low} or more."
            if high == MAX_AMOUNT and not value > high
            else f"Give a number from {low} to {high:,.0f}.",
        )
        for option, value, low, high in ranges
        if value is not None and not low <= value <= high
    ]
    if faults:
        raise InputError(faults)


def _cells(
    feeder: Feeder, candidate: Candidate, cost_per_km: float, capacity_kva: float | None
) -> dict[str, float | str]:
    cells: dict[str, float | str] = {
        "tie_kva": capacity_kva or "computed",
        "tie_to": feeder.to_bus[candidate.far_section],
        "tie": "none",
        "tie_cost": float(f"{candidate.length_m / 1000 * cost_per_km:.10g}"),
    }
    if feeder.network:
        line = new_line(feeder, candidate)
        for order, ohm in ((1, line.z1_ohm), (0, line.z0_ohm)):
            cells[f"tie_r{order}_ohm"] = round(ohm.real, 6)
            cells[f"tie_x{order}_ohm"] = round(ohm.imag, 6)
        if math.isfinite(line.ampacity_a):
            cells["tie_ampacity_a"] = line.ampacity_a
    return cells


def _write_inputs(
    study: Study, sheet: TieSheet, build: int | None, heading: str, folder: Path
) -> list[str]:
    """Write the new study and its table. Returns what its keys assume."""
    files, assumed = study.files(), []
    keys = tomllib.loads(files.pop(STUDY_FILE).decode())
    del files[keys["feeder"]]
    for name, data in files.items():
        (folder / name).write_bytes(data)
    if study.settings.name is None:  # then its own folder names the copy
        del keys["name"]
    keys["feeder"] = "feeder.csv" if sheet.separator else "feeder.xlsx"
    keys.get("table", {}).pop("encoding", None)  # the copy is in UTF-8
    if sheet.separator and sheet.decimal != ".":  # the new cells may not show it
        keys.setdefault("table", {})["decimal"] = sheet.decimal
    sheet.write(folder / keys["feeder"])

    stocks = keys.setdefault("devices", {})
    if build is None and not stocks.get("new_tie"):
        build = NEW_TIES
        assumed.append(f"A plan may build {build} of them (devices.new_tie).")
    if build is not None:
        stocks["new_tie"] = build
    costs = keys.get("costs", {})
    if "switch" in costs and "tie" not in costs:
        costs["tie"] = costs["switch"]
        assumed.append("A tie's switch costs what any other switch does (costs.tie).")
    comments = [heading, *(f"ASSUMPTION: {text}" for text in assumed)]
    (folder / STUDY_FILE).write_bytes(rewritten_study(study.path, keys, comments).encode())
    return assumed


def _listed(feeder: Feeder, candidates: list[Candidate]) -> Columns:
    """`feeder` is the new one, which has the `candidates` as ties."""
    by_section = {tie.section: tie for tie in feeder.unbuilt_ties}
    ties = [by_section[each.section] for each in candidates]
    capacities = feeder.flows.capacities if feeder.flows else ()
    limits = {(each.tie, each.near): str(each.limit or "") for each in capacities}
    return {
        "section": [feeder.sections[tie.section] for tie in ties],
        "bus": [feeder.to_bus[tie.section] for tie in ties],
        "tie_to": [feeder.to_bus[tie.far_section] for tie in ties],
        "length_m": [each.length_m for each in candidates],
        "tie_cost": [tie.line_cost for tie in ties],
        "tie_kva": [round(tie.capacity_kva, 3) for tie in ties],
        "tie_back_kva": [round(tie.ends[1][2], 3) for tie in ties],
        "loop_km": [round(each.loop_km, 3) for each in candidates],
        "limit": [limits.get((tie.section, tie.section), "") for tie in ties],
        "back_limit": [limits.get((tie.section, tie.far_section), "") for tie in ties],
    }


def _narrowing(survey: Survey) -> str:
    return (
        f"Line ends with no tie: {survey.ends:,}. Pairs within reach: {survey.near_pairs:,}; with "
        f"like phases and voltage, {survey.alike_pairs:,}; with a useful loop, "
        f"{survey.useful_pairs:,}."
    )


def _gaps(feeder: Feeder, survey: Survey) -> Iterator[str]:
    if survey.unplaced:
        yield (
            f"{counted(len(survey.unplaced), 'line end')} left out, as x and y are missing or too "
            f"far from the line: {some(feeder.to_bus[end] for end in survey.unplaced)}."
        )
    if survey.past_limit:
        yield f"{survey.past_limit:,} more would qualify: raise --most to have them."
