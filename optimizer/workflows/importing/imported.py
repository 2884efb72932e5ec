"""Import a model into a folder, and give an account of it."""

import shlex
import textwrap
from collections import Counter
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from evaluator.errors import Code, InputError, some
from evaluator.files.frames import json_rows
from evaluator.files.safe_writes import check_new_files, write_new_files
from evaluator.files.tables import TableFormat, grid_of, table_of
from evaluator.files.write import Style, table_bytes
from evaluator.formats.reduction.clues import DeviceHint
from evaluator.formats.reduction.equipment import NoPowerFlowError
from evaluator.formats.reduction.network import Account, Amounts, AssumedKey
from evaluator.formats.reduction.options import ImportKeywords, ImportOptions
from evaluator.formats.reduction.rows import Reduced, reduce_network
from evaluator.formats.sources import read_network
from evaluator.formats.table.assumptions import Assumptions, Defaults, Electrical, Restoration
from evaluator.formats.table.reading import feeder_columns, feeder_of
from evaluator.history.targets import RECORDED_FILE
from evaluator.kernel.evaluation import Evaluator
from evaluator.model.feeder import Feeder
from evaluator.protection.keys import Protection
from optimizer.report.text import aligned, paragraphs
from optimizer.study.study import STUDY_FILE
from optimizer.workflows.importing import study_text as defaults
from optimizer.workflows.importing.control import (
    REMOTE_H,
    Control,
    assume_fault_ohm,
    has_remote_control,
    settle_control,
)
from optimizer.workflows.importing.study_text import study_text
from optimizer.workflows.importing.suggestion import Suggestion, with_hint

FEEDER_FILE, ACCOUNT_FILE = "feeder.csv", "import.txt"

Converted = tuple[str, Reduced, Control, Feeder]  # the text is the format


@dataclass(frozen=True, repr=False)
class Imported:
    """What `import_feeder` returns. Print it for the account.

    Attributes:
        source: The model.
        format: OpenDSS, BDGD or pandapower.
        study: The `study.toml` that was written.
        feeder: The feeder, as that study will read it.
        account: What was read, dropped and assumed.
        recorded: Columns of each feeder's recorded FEC and DEC, where the model has them.
        suggestion: Options for the devices that names or comments speak of, if any do.
        electrical_keys: What `[electrical]` assumes. None if the study has no power flow.
    """

    source: Path
    format: str
    study: Path
    feeder: Feeder
    account: Account
    recorded: dict[str, list[Any]]
    suggestion: Suggestion | None = None
    electrical_keys: dict[str, AssumedKey] | None = None

    def __repr__(self) -> str:
        account = self.account
        rows = [["", "km", "kVA", "customers"], _cells("Read", account.read)]
        rows += [_cells(f"Dropped: {why}", amounts) for why, amounts in account.dropped.items()]
        rows.append(_cells("Written", account.written))
        devices = ", ".join(f"{name} {count:,}" for name, count in self.devices.items())
        dropped = [f"{why}: {some(names)}." for why, names in account.dropped_names.items()]
        study_wide = (
            f"Where the source gives none: {defaults.PERMANENT_RATE} permanent and "
            f"{defaults.TEMPORARY_RATE} temporary faults per km-year, {defaults.SWITCHING_H:g} h "
            f"to switch and {defaults.REPAIR_H:g} h to repair. Put your own in {STUDY_FILE}."
        )
        if self.feeder.remote:
            study_wide += f" Remote control restores in {REMOTE_H:g} h (restoration.remote_h)."
        assumed = [text for text in account.assumed if text != str(self.suggestion)]
        parts = [
            [
                f"{self.source} ({self.format}): {self.feeder}",
                f"Devices: {devices}. Ties: {len(self.feeder.ties):,}.",
            ],
            self._suggestion_lines(),
            aligned(rows, range(1, 4)),
            self._power_flow_lines(),
            _listed("Dropped", dropped),
            _listed("Notes", account.notes),
            _listed("Assumed", [*assumed, study_wide, *self._electrical_assumptions()]),
            self._recorded_lines(),
            [f"Next: feederopt optimize {shlex.quote(str(self.study))}"],
        ]
        return paragraphs(*parts)

    @property
    def devices(self) -> dict[str, int]:
        """How many breakers, and devices of each kind, the feeder has today."""
        feeder = self.feeder
        on_line = feeder.placement(feeder.devices * (feeder.parent >= 0))
        return {"breaker": len(feeder.roots), **dict(sorted(Counter(on_line.values()).items()))}

    def _power_flow_lines(self) -> list[str]:
        flows = self.feeder.flows
        if flows is None:
            return ["No power flow was solved, so transfers are unchecked. See why under Assumed."]
        return [
            f"At the peak, the lowest voltage is {flows.voltage_pu.min():.3f} pu and the highest "
            f"loading {max(*flows.substation_loading, flows.loading.max()):.0%}.",
            f"For the currents, and what limits each tie: feederopt electrical "
            f"{shlex.quote(str(self.study))}",
        ]

    def _electrical_assumptions(self) -> list[str]:
        keys = (self.electrical_keys or {}).items()
        return [f"electrical.{name} = {key.value:g}: {key.reason}." for name, key in keys]

    def _suggestion_lines(self) -> list[str]:
        if not self.suggestion:
            return []
        to_paste = shlex.join(self.suggestion.arguments)  # on one line, however long
        return [*_listed("Check first", [self.suggestion.finding]), f"  {to_paste}"]

    def _recorded_lines(self) -> list[str]:
        if not self.recorded:
            return []
        rows = [
            [feeder, f"{fec:.3f}", f"{dec:.3f}"]
            for feeder, fec, dec in zip(*self.recorded.values(), strict=True)
        ]
        return [
            *aligned([["Recorded, from all causes", "FEC", "DEC"], *rows[:10]], range(1, 3)),
            f"{RECORDED_FILE} has each feeder's. `feederopt calibrate "
            f"{shlex.quote(str(self.study))}` uses it to fit the rates and times.",
        ]


def _cells(title: str, amounts: Amounts) -> list[str]:
    return [title, f"{amounts.km:,.3f}", f"{amounts.kva:,.1f}", f"{amounts.customers:,}"]


def _listed(title: str, items: list[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(100, "- ", "  ", break_on_hyphens=False, break_long_words=False)
    return [title, *map(wrapper.fill, items)] if items else []


def imported_json(imported: Imported) -> dict[str, Any]:
    account, suggestion = imported.account, imported.suggestion
    return {
        "study": str(imported.study),
        "source": str(imported.source),
        "source_format": imported.format,
        "feeders": len(imported.feeder.roots),
        "sections": len(imported.feeder),
        "devices": imported.devices,
        "ties": len(imported.feeder.ties),
        "electrical": imported.electrical_keys is not None,
        "coordinate": imported.feeder.todays_settings is not None,
        "remote_control": imported.feeder.remote is not None,
        "read": asdict(account.read),
        "dropped": {why: asdict(amounts) for why, amounts in account.dropped.items()},
        "written": asdict(account.written),
        "notes": account.notes,
        "assumed": account.assumed,
        "recorded": json_rows(imported.recorded),
        "suggestion": suggestion
        and {
            "arguments": suggestion.arguments,
            "devices": {kind: list(each) for kind, each in suggestion.hint.patterns.items()},
            "DEC_as_imported": suggestion.dec_as_imported,
            "DEC_with_options": suggestion.dec_with_options,
        },
    }


def import_feeder(
    source: str | Path,
    out: str | Path,
    *,
    style: Style = "international",
    **options: Unpack[ImportKeywords],
) -> Imported:
    """Write `feeder.csv` and a `study.toml` from another program's model.

    Args:
        source: An OpenDSS master, a pandapower JSON file, or a BDGD.
        out: The folder to write in. Nothing there is overwritten.
        style: Of the CSV files.
        **options: Those of `ImportKeywords`, as in `devices={"fuse": ["*FUSE*"]}, open=["Sw7"]`.

    Returns:
        The account of what was read, dropped and assumed.

    Raises:
        InputError: The model cannot be read, or is not radial. Nothing is then written.
    """
    source, folder, chosen = Path(source), Path(out), ImportOptions(**options)
    if style not in ("international", "brazilian"):
        raise Code.UNKNOWN.error(f"--style cannot be {style}.", "Use international or brazilian.")
    names = (FEEDER_FILE, STUDY_FILE, ACCOUNT_FILE, RECORDED_FILE)
    check_new_files(*(folder / name for name in names))
    source_format, reduced, control, feeder = _converted(source, chosen)
    chosen = replace(chosen, electrical=reduced.electrical is not None)
    files = {FEEDER_FILE: table_bytes(reduced.columns, style)}
    suggestion = _suggestion(source, chosen, reduced.hint, feeder) if reduced.hint else None
    if suggestion:
        reduced.account.assumed.insert(0, str(suggestion))
    study = folder / STUDY_FILE
    imported = Imported(
        source,
        source_format,
        study,
        feeder,
        reduced.account,
        reduced.recorded,
        suggestion,
        reduced.electrical,
    )
    if reduced.recorded:
        files[RECORDED_FILE] = table_bytes(reduced.recorded, style)
    files[ACCOUNT_FILE] = f"{imported}\n".encode(errors="replace")
    sources = list(dict.fromkeys(feeder.from_bus[root] for root in feeder.roots))
    files[STUDY_FILE] = study_text(feeder, sources, reduced, control, style).encode()
    write_new_files(folder, files)
    return imported


def _converted(source: Path, options: ImportOptions) -> Converted:
    """With a power flow if the user wants one and the model allows it."""
    reason = "--no-electrical leaves the impedances out."
    if options.electrical:
        try:
            return _attempt(source, options)
        except NoPowerFlowError as error:
            reason = str(error)
    source_format, reduced, control, feeder = _attempt(source, replace(options, electrical=False))
    reduced.account.assumed.insert(0, f"Transfers are unchecked, and no current is known: {reason}")
    return source_format, reduced, control, feeder


def _attempt(source: Path, options: ImportOptions) -> Converted:
    source_format, network = read_network(source, options)
    if options.electrical and not network.grids:
        raise NoPowerFlowError("the model has no source in service.")
    reduced = reduce_network(network, options)
    try:
        if reduced.electrical is not None:
            reduced.electrical["fault_ohm"] = assume_fault_ohm(reduced)
        feeder = _read_back(source, reduced, coordinates=options.electrical)
        control = settle_control(reduced, feeder)
        if options.electrical and not control.coordinates:
            feeder = _read_back(source, reduced, coordinates=False)
        return source_format, reduced, control, feeder
    except InputError as error:
        if not options.electrical:
            raise
        raise NoPowerFlowError(error.faults[0].problem) from None


def _suggestion(
    source: Path, chosen: ImportOptions, hint: DeviceHint, feeder: Feeder
) -> Suggestion:
    """Import again with the hint's options, since a device can also move a head or make a tie."""
    options, dec = with_hint(chosen, hint), Evaluator(feeder).indices()["DEC"]
    try:
        *_, hinted = _converted(source, options)
    except InputError:
        return Suggestion(hint, dec, None)
    return Suggestion(hint, dec, Evaluator(hinted).indices()["DEC"])


def _read_back(source: Path, reduced: Reduced, coordinates: bool) -> Feeder:
    """The table as a study will see it, so that one it would refuse is never written."""
    keys = {name: key.value for name, key in (reduced.electrical or {}).items()}
    assumptions = Assumptions(
        restoration=Restoration(
            switching_h=defaults.SWITCHING_H,
            repair_h=defaults.REPAIR_H,
            remote_h=REMOTE_H if has_remote_control(reduced) else None,
        ),
        protection=Protection(coordinate=coordinates),
        defaults=Defaults(
            permanent_rate=defaults.PERMANENT_RATE, temporary_rate=defaults.TEMPORARY_RATE
        ),
        sources=tuple(reduced.sources),
        electrical=None if reduced.electrical is None else Electrical.model_validate(keys),
    )
    name, columns = f"{source}, as a table", feeder_columns(assumptions)
    grid = grid_of(name, table_bytes(reduced.columns), columns, TableFormat())
    return feeder_of(table_of(name, grid, columns, TableFormat()), assumptions)
