"""Write a layout for another program: OpenDSS, a spreadsheet, or a map."""

from dataclasses import dataclass, field
from pathlib import Path

from evaluator.errors import Code, faults_within, log
from evaluator.files.safe_writes import check_new_files, write_atomic
from evaluator.files.write import write_workbook
from evaluator.formats.opendss.writing.changes import changes_script
from evaluator.formats.opendss.writing.circuit import circuit_script
from evaluator.formats.opendss.writing.notes import script_notes
from evaluator.formats.opendss.writing.origins import read_origins
from evaluator.formats.opendss.writing.text import comment
from optimizer.report.reader import reader_of, reading
from optimizer.report.workbook import workbook_sheets
from optimizer.results import assessment
from optimizer.results.field import geojson_bytes, kml_bytes

_MAPS = {".geojson": geojson_bytes, ".kml": kml_bytes}
_ENDINGS = ".dss for OpenDSS, .xlsx for a spreadsheet, or .geojson or .kml for a map"


@dataclass(frozen=True)
class Exported:
    kind: str  # as `export_layout` returns it
    notes: list[str] = field(default_factory=list)


def export_layout(
    layout: assessment.Assessment,
    out: str | Path,
    *,
    standalone: bool = False,
    language: str | None = None,
    units: str | None = None,
) -> str:
    """Write a layout for OpenDSS, for a spreadsheet, or for a map.

    What a script assumes or cannot represent is in its first lines, and is logged as warnings.

    Args:
        layout: A result, or what `evaluate` returned.
        out: A new .dss, .xlsx, .geojson or .kml file.
        standalone: Write a whole circuit, even if the study came from OpenDSS.
        language: Of a workbook: "en" or "pt-BR". By default, the study's `output.language`.
        units: Of a workbook: "metric" or "us". By default, the study's `output.units`.

    Returns:
        What was written: "changes" to the model that the study was imported from, a whole
        "circuit", a "workbook", or a "map".

    Raises:
        InputError: The file exists; a device or a new tie stands where the model has no element;
            a map is asked for, and the coordinates are not longitude and latitude; or the
            language or the units are unknown, or are given for a file that is no workbook.
    """
    exported = write_layout(layout, out, standalone, language, units)
    for note in exported.notes:
        log.warning(note)
    return exported.kind


def write_layout(
    layout: assessment.Assessment,
    out: str | Path,
    standalone: bool,
    language: str | None = None,
    units: str | None = None,
) -> Exported:
    """As `export_layout`, but it returns the notes and does not log them."""
    path = Path(out)
    suffix = path.suffix.lower()
    if suffix not in (".dss", ".xlsx", *_MAPS) or (standalone and suffix != ".dss"):
        wanted = ".dss" if standalone else _ENDINGS
        problem = "its name does not say what to write."
        raise Code.WRONG_FORMAT.error(problem, f"End the name in {wanted}.", at=path)
    reader = reader_of(layout.study.settings.output, language, units)
    if suffix != ".xlsx" and (language or units):
        problem = "only a workbook has a choice of language and units."
        raise Code.CONFLICT.error(problem, "Leave them out, or end the name in .xlsx.", at=path)
    check_new_files(path)
    if suffix == ".xlsx":
        path.parent.mkdir(parents=True, exist_ok=True)
        with reading(reader):
            write_workbook(path, workbook_sheets(layout))
        return Exported("workbook")
    if suffix in _MAPS:
        content = _MAPS[suffix](layout)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(path, content)
        return Exported("map")
    exported, lines = _script(layout, standalone)
    indices = ", ".join(f"{name} {layout.indices[name]:.6g}" for name in ("DEC", "FEC"))
    text = "\n".join([f"! A layout from feederopt: {indices}.", *lines, ""])
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomic(path, text.encode())
    return exported


def _script(layout: assessment.Assessment, standalone: bool) -> tuple[Exported, list[str]]:
    study = layout.study
    table = study.feeder_path
    origins = [] if standalone else read_origins(table, study.table_format, study.feeder)
    content = study.feeder, layout.layout, layout.protection
    notes = script_notes(*content, origins)
    head = [line for note in notes for line in comment(note)]
    if not origins:
        return Exported("circuit", notes), [*head, *circuit_script(*content)]
    with faults_within(str(table)):
        changes = changes_script(*content, origins)
    usage = "! Redirect this file after the model's master file."
    return Exported("changes", notes), [usage, *head, *changes]
