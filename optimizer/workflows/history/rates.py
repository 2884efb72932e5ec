"""Give a study the fault rates of an outage log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from evaluator.errors import Code, some
from evaluator.files.frames import Columns, DataFrame, TableSource, frame
from evaluator.files.safe_writes import new_folder
from evaluator.files.write import write_table
from evaluator.formats.table.topology import natural_key
from evaluator.formats.table.uncertainty import UNCERTAINTY_NAMES
from evaluator.history.clock import DateOrder
from evaluator.history.feeder_names import FeederNames
from evaluator.history.log_options import SUSTAINED_MIN, TRIP_SHARE, LogOptions, MajorEvents
from evaluator.history.outage_log import OutageLog, read_outage_log
from evaluator.history.records import ColumnNames, stated_format
from evaluator.history.scaling import RATES
from evaluator.history.targets import RECORDED_FILE
from evaluator.history.zone_rates import History, estimate_history
from evaluator.history.zones import find_zones
from evaluator.kernel.evaluation import Evaluator
from evaluator.model.devices import KINDS
from evaluator.model.feeder import LINE_RATES, Feeder
from optimizer.study.study import Study, load_study, read_study
from optimizer.workflows.history.basis import new_basis
from optimizer.workflows.history.inputs import Heading, NewInputs
from optimizer.workflows.history.text import rates_text


@dataclass(frozen=True, eq=False, repr=False)
class RateEstimate:
    """What `estimate_rates` returns. Print it for a summary, and `save` it to use it.

    Attributes:
        study: As it was. A rate that it lacked is NaN.
        raw: Whether the rates are raw, and not shrunk.
    """

    study: Study
    raw: bool
    _log: OutageLog
    _history: History
    _feeder: Feeder  # with the new rates

    def __repr__(self) -> str:
        return rates_text(self, self._log, zone_columns(self), recorded_columns(self))

    @property
    def years(self) -> float:
        """The period of the log, by which every rate and index is divided."""
        return self._log.period.years

    @property
    def recorded(self) -> dict[str, float]:
        """The log's DEC and FEC, per year. FEC is NaN if it has neither sections nor customers."""
        return {"DEC": self._history.dec, "FEC": self._history.fec}

    @cached_property
    def indices(self) -> dict[str, float]:
        """The indices of today's layout under the new rates."""
        return Evaluator(self._feeder).indices()

    @property
    def zero_rate_share(self) -> float:
        """The share of the length whose new permanent rate is 0."""
        km = self._feeder.length_km
        return float(km[self._feeder.permanent_rate == 0].sum() / (km.sum() or 1.0))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed, left out or looks wrong."""
        return self._history.warnings

    @property
    def zones(self) -> DataFrame:
        """A row a protection zone: its faults, its raw rates, and the rates to use."""
        return frame(zone_columns(self))

    @property
    def feeders(self) -> DataFrame:
        """The recorded FEC and DEC of each feeder in the log, as `calibrate` takes them."""
        return frame(recorded_columns(self))

    @property
    def left_out(self) -> DataFrame:
        """A row a reason for leaving outages out: how many, and the DEC that they would add."""
        return frame(left_out_columns(self))

    def save(self, folder: str | Path) -> Study:
        """Write the study with these rates in a new `folder`. Returns it as read from there."""
        style = self.study.settings.output.style
        with new_folder(Path(folder)) as draft:
            inputs = NewInputs(self.study, self._feeder, draft)
            inputs.set_cells((*RATES, *UNCERTAINTY_NAMES))
            if self._log.by_place:
                inputs.write(Heading.RAW if self.raw else Heading.SHRUNK, self._basis())
                write_table(draft / "zones.csv", zone_columns(self), style)
            else:
                inputs.write(Heading.RECORD_ONLY, self._basis())
            write_table(draft / RECORDED_FILE, recorded_columns(self), style)
        return load_study(folder)

    def _basis(self) -> dict[str, Any]:
        history, customers = self._history, self.study.feeder.customers
        is_logged = history.is_logged[history.zones.feeder[history.zones.of_section]]
        # A feeder with no record may have had no outage, or be missing from the log.
        is_whole = customers.any() and not customers[~is_logged].any()
        dec, fec = (history.dec, history.fec) if is_whole else (np.nan, np.nan)
        origin = "raw" if self.raw else "shrunk"
        return new_basis(self.study, origin, is_logged & self._log.by_place, dec, fec)


def zone_columns(estimate: RateEstimate) -> Columns:
    feeder, history = estimate.study.feeder, estimate._history
    zones = history.zones
    columns: Columns = {
        "zone": [feeder.sections[head] for head in zones.head],
        "device": [KINDS[gene].name for gene in feeder.devices[zones.head]],
        "feeder": [feeder.sections[root] for root in feeder.roots[zones.feeder]],
        "length_km": zones.sums(feeder.length_km).round(9),
    }
    for name, kind in (("permanent", history.permanent), ("temporary", history.temporary)):
        columns |= {
            f"{name}_faults": kind.faults,
            f"{name}_raw": kind.raw,
            f"{name}_weight": (kind.km_years > 0) * 1.0 if estimate.raw else kind.weight,
            f"{name}_rate": kind.raw if estimate.raw else kind.shrunk,
        }
    unrecorded = np.where(np.isnan(history.temporary.raw), "study", "other zones")
    columns["temporary_from"] = np.where(history.temporary.km_years > 0, "log", unrecorded).tolist()
    order = sorted(range(len(zones.head)), key=lambda zone: natural_key(columns["zone"][zone]))
    return {name: [values[zone] for zone in order] for name, values in columns.items()}


def recorded_columns(estimate: RateEstimate) -> Columns:
    feeder, history = estimate.study.feeder, estimate._history
    listed = (history.recorded_fec > 0) | (history.recorded_dec > 0)
    return {
        "feeder": [feeder.sections[root] for root in feeder.roots[listed]],
        "FEC": history.recorded_fec[listed],
        "DEC": history.recorded_dec[listed],
    }


def left_out_columns(estimate: RateEstimate) -> Columns:
    left_out = estimate._log.left_out
    return {
        "reason": [each.reason.name.lower() for each in left_out],
        "outages": [each.outages for each in left_out],
        "DEC": [each.dec for each in left_out],
    }


def estimate_rates(
    study: Study | str | Path,
    outages: TableSource,
    *,
    raw: bool = False,
    years: float | None = None,
    date_order: DateOrder | None = None,
    sustained_min: float = SUSTAINED_MIN,
    skip_unknown: bool = False,
    skip_momentary: bool = False,
    skip_causes: Sequence[str] = (),
    major_events: MajorEvents = "flagged",
    trip_share: float = TRIP_SHARE,
    utility: str | None = None,
    feeder_names: Mapping[str, str] | None = None,
    columns: ColumnNames | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> RateEstimate:
    """Get the recorded DEC and FEC, and fault rates by protection zone, from an outage log.

    A log that names feeders and no sections, as ANEEL's does, gives only the indices.

    Args:
        study: A study, or the path of its TOML file or folder. It may lack rates.
        outages: The log, as a file or a DataFrame.
        raw: Take faults over length, and do not shrink them towards the feeder's mean.
        years: The log's period. By default it is that of its dates, or else 1.
        date_order: For dates such as 01/02/2024, where no other date tells.
        sustained_min: A record of fewer minutes is momentary; with 5, so is one of exactly 5.
        skip_unknown: Leave out records of sections that the feeder lacks.
        skip_momentary: Leave out momentary records.
        skip_causes: Leave out records whose cause has any of these words or phrases.
        major_events: Leave out those that the log has "flagged"; or those and the days that IEEE
            1366's "beta" test finds; or "keep" them all.
        trip_share: An outage of at most this share of the customers whom its device feeds is a
            service or transformer outage, and is left out.
        utility: In ANEEL's data, the SigAgente of the study's feeders.
        feeder_names: For a feeder's name in the log, its first section, code or source bus.
        columns: For a column's name, the log's header, as in `{"duration": "Time out:min"}`.
        decimal: The table's decimal mark, where it is ambiguous.
        encoding: Its encoding, where that is not detected.
        sheet: Its sheet, where a workbook has several.

    Returns:
        The estimate. Its `save` writes a study with these rates.

    Raises:
        InputError: The study or the log is wrong, or neither gives some section a rate.
    """
    if not isinstance(study, Study):
        study = read_study(study, needs_rates=False)
    options = LogOptions(
        years=years,
        date_order=date_order,
        sustained_min=sustained_min,
        skip_unknown=skip_unknown,
        skip_momentary=skip_momentary,
        skip_causes=[skip_causes] if isinstance(skip_causes, str) else skip_causes,
        major_events=major_events,
        trip_share=trip_share,
        utility=utility,
    )
    table_format = stated_format(decimal, encoding, sheet, columns)
    names = FeederNames(study.feeder, study.feeder_bytes, study.table_format, feeder_names)
    zones = find_zones(study.evaluator)
    log = read_outage_log(outages, names, zones, options, table_format)
    history = estimate_history(study.feeder, zones, log)
    feeder = history.applied(study.feeder, raw)
    _require_rates(feeder)
    return RateEstimate(study, raw, log, history, feeder)


def _require_rates(feeder: Feeder) -> None:
    """Refuse a feeder that still lacks a rate."""
    for name in LINE_RATES:
        lacking = np.flatnonzero(np.isnan(getattr(feeder, name)))
        if len(lacking):
            raise Code.MISSING.error(
                f"Neither the log nor the study gives a {name} for sections "
                f"{some([feeder.sections[section] for section in lacking])}.",
                f"Set {name} under [defaults] in the study.",
            )
