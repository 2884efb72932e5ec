"""A copy of a study with other rates or times, checked by reading it back."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np

from evaluator.formats.table.rewrite import FeederSheet
from evaluator.formats.table.uncertainty import EXPECTED_RATES, UNCERTAINTY_NAMES, section_values
from evaluator.history.scaling import RATES, least_switching_h
from evaluator.history.targets import RECORDED_FILE
from evaluator.model.feeder import LINE_RATES, TIMES, Feeder, Floats
from optimizer.study.rewriting import rewritten_study
from optimizer.study.study import STUDY_FILE, Study, load_study

_CAVEAT = "Rates and times in the feeder's table outrank the keys here: change them there."
_RATE_KEYS = (*RATES, "total_rate", *EXPECTED_RATES)
_UNCHANGED = ("parent", "devices", "length_km", "load_kva", "customers", "tariff_per_kvah",
              "pickup_a", "load_current_a", "min_fault_current_a",
              "max_fault_current_a")  # fmt: skip


class Heading(StrEnum):
    """A copy's first line. It speaks of that copy's own folder, so the next copy drops it."""

    RAW = "Raw rates from an outage log, by feederopt: zones.csv has them."
    SHRUNK = "Shrunk rates from an outage log, by feederopt: zones.csv has them."
    RECORD_ONLY = f"Copied by feederopt: {RECORDED_FILE} has an outage log's indices."
    CALIBRATED = "Calibrated by feederopt: calibration.csv has the factors."


class NewInputs:
    """Edits a study's keys and table in `folder`, so that they come to describe `wanted`."""

    def __init__(self, study: Study, wanted: Feeder, folder: Path) -> None:
        self._before, self._wanted, self._folder = study.feeder, wanted, folder
        self._path = study.path
        files = study.files()
        self._keys = tomllib.loads(files.pop(STUDY_FILE).decode())
        if study.settings.name is None:
            del self._keys["name"]  # so that its own folder names the copy
        self._sheet = FeederSheet(files.pop(self._keys["feeder"]), study.table_format, study.feeder)
        for name, data in files.items():  # those of [supply], and the power flows
            (folder / name).write_bytes(data)

    def scale_rates(self, factor: float) -> None:
        """Scale each rate where the user gave it, so that defaults and line types still rule."""
        self._scale(_RATE_KEYS, factor)

    def scale_times(self, factor: float) -> None:
        """Scale each time where the user gave it, but no switching_h to under remote_h."""
        self._scale(("locate_h", "repair_h"), factor)
        self._scale(("switching_h",), factor, least_switching_h(self._before))

    def set_cells(self, names: Sequence[str]) -> None:
        """Write the wanted values into the rows where they changed."""
        wanted = {name: section_values(self._wanted, name) for name in names}
        changed = {name: wanted[name] != section_values(self._before, name) for name in names}
        if set(LINE_RATES) <= set(names):
            # A row has its two rates or their total, never both.
            either = changed["permanent_rate"] | changed["temporary_rate"]
            changed |= dict.fromkeys(LINE_RATES, either)
            self._sheet.change(
                {"total_rate": np.where(either, np.nan, self._sheet.values("total_rate"))}
            )
        self._sheet.change(
            {
                name: np.where(rows, wanted[name], self._sheet.values(name))
                for name, rows in changed.items()
            }
        )

    def write(self, heading: Heading, basis: Mapping[str, Any]) -> Study:
        """Write the study, with these keys of `[basis]`, and its table. Returns them as read."""
        sheet, keys = self._sheet, self._keys
        if basis:
            keys["basis"] = dict(basis)
        keys["feeder"] = "feeder.xlsx" if sheet.separator is None else "feeder.csv"
        stated = keys.pop("table", {})
        stated.pop("encoding", None)  # the copy is in UTF-8
        if sheet.separator and (sheet.separator, sheet.decimal) != (",", "."):
            stated["decimal"] = sheet.decimal  # the cells that showed it may be gone
        if stated:
            keys["table"] = stated
        sheet.write(self._folder / keys["feeder"])
        text = rewritten_study(self._path, keys, [heading, _CAVEAT], outdated=list(Heading))
        (self._folder / STUDY_FILE).write_bytes(text.encode())
        study = load_study(self._folder)
        if differing := list(_differences(study.feeder, self._wanted)):
            raise RuntimeError(f"The new inputs read back with other {', '.join(differing)}.")
        return study

    def _scale(self, names: Sequence[str], factor: float, least: float = 0.0) -> None:
        if factor == 1:
            return
        self._sheet.change({n: np.maximum(self._sheet.values(n) * factor, least) for n in names})
        restoration = self._keys["restoration"]
        tables: list[dict[str, Any]] = [restoration, restoration.get("rural", {})]
        tables += [self._keys.get("defaults", {}), *self._keys.get("line_types", {}).values()]
        for table in tables:
            for name in table.keys() & names:
                table[name] = max(table[name] * factor, least)


def _differences(read: Feeder, wanted: Feeder) -> Iterator[str]:
    labels = ("sections", "from_bus", "to_bus", "all_ties")
    yield from (name for name in labels if getattr(read, name) != getattr(wanted, name))
    if read.sections == wanted.sections:
        for name in (*RATES, *TIMES, *UNCERTAINTY_NAMES, *_UNCHANGED):
            # The rate of a section with no length may be left unstated.
            weight = wanted.length_km if name in LINE_RATES else 1
            found, meant = (section_values(feeder, name) * weight for feeder in (read, wanted))
            if not np.allclose(found, meant, rtol=1e-12, atol=0, equal_nan=True):
                yield name
        if not np.allclose(_automation(read), _automation(wanted), 1e-12, 0, equal_nan=True):
            yield "remote, load_kw or settings"


def _automation(feeder: Feeder) -> Floats:
    """The numbers that the columns for remote control, ECOST and protection give."""
    parts: list[Any] = [[]]
    if feeder.remote:
        parts.append(feeder.remote.is_unreached)
    if feeder.outage_cost:
        parts.append(feeder.outage_cost.loads.ravel())
    if today := feeder.todays_settings:
        parts += [today.phase_pickup_a, today.ground_pickup_a, today.time_dial]
    return np.concatenate(parts)
