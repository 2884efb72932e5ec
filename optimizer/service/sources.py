"""What can be imported in a folder that a user uploaded."""

import os
import re
from pathlib import Path

from evaluator.files.encoding import text_from

MAX_SOURCES_LISTED = 500
START_BYTES = 20_000  # a master file makes its circuit near its top
TABLE = "table"
_FORMAT_OF_SUFFIX = {
    ".dss": "OpenDSS",
    ".json": "pandapower",
    ".gpkg": "BDGD",
    ".csv": TABLE,
    ".xlsx": TABLE,
}
_NEW_CIRCUIT = re.compile(r"^\s*new\s+(object\s*=\s*)?\W?circuit\.", re.IGNORECASE | re.MULTILINE)
# GDAL picks its driver by what a folder holds, and the drivers of these can open other paths.
_NAMES_OTHER_FILES = {".vrt", ".tab", ".mif"}


def format_of(source: Path) -> str | None:
    """OpenDSS, BDGD, pandapower or `TABLE`. None if the service does not import it."""
    if not source.is_dir():
        return _FORMAT_OF_SUFFIX.get(source.suffix.lower())
    names = [file.name.lower() for file in source.iterdir()]
    suffixes = {Path(name).suffix for name in names}
    if source.suffix.lower() == ".gdb":
        return "BDGD" if ".gdbtable" in suffixes and not suffixes & _NAMES_OTHER_FILES else None
    return "BDGD" if any("ssdmt" in name and name.endswith(".csv") for name in names) else None


def find_sources(top: Path) -> dict[Path, str]:
    """Each with its format, the likeliest first. A model's own parts are left out."""
    found: dict[Path, str] = {}
    for name, inner, files in os.walk(top):
        if kind := format_of(Path(name)):
            found[Path(name)] = kind
            inner.clear()
            continue
        paths = (Path(name, file) for file in files if not file.startswith((".", "~$")))
        found |= {path: kind for path in paths if (kind := format_of(path))}
    scripts = [path for path, kind in found.items() if kind == "OpenDSS"]
    masters = {path for path in scripts if _is_named_master(path) or _makes_circuit(path)}
    has_model = any(kind != TABLE for kind in found.values())
    wanted = [
        path
        for path, kind in found.items()
        if not (kind == TABLE and has_model)
        and not (kind == "OpenDSS" and masters and path not in masters)
    ]
    wanted.sort(key=lambda path: (not _is_named_master(path), path.suffix == ".json", path))
    return {path: found[path] for path in wanted[:MAX_SOURCES_LISTED]}


def _is_named_master(path: Path) -> bool:
    return "master" in path.name.lower()


def _makes_circuit(script: Path) -> bool:
    with script.open("rb") as stream:
        return bool(_NEW_CIRCUIT.search(text_from(stream.read(START_BYTES))))
