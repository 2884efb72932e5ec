"""The layers of a BDGD, in batches: a utility's customers do not fit in memory at once."""

import math
import re
import struct
import warnings
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evaluator.errors import Code, Place, some
from evaluator.files.cells import HEADER_SEARCH_ROWS, Grid, unguard
from evaluator.files.columns import Column, TableFormat
from evaluator.files.delimited import stream_delimited
from evaluator.files.extras import import_extra
from evaluator.files.headers import find_header, match_header
from evaluator.files.spelling import fold
from evaluator.files.tables import table_of
from evaluator.formats.reduction.network import as_label

CSV_BATCH_ROWS, GIS_BATCH_ROWS, KEY_BATCH_ROWS = 20_000, 100_000, 1_000_000
ENDS = "ends"  # in a batch: x and y of each feature's first point, then of its last
_OLD_NAMES = {"UNTRMT": "UNTRD", "UNTRAT": "UNTRS"}
_LAYER_NAME = "CTMT|SEGCON|UNTR[DS]|RAMLIG|PIP|EQ[SR]E|CRVCRG|(?:SSD|U[CG]|UN(?:SE|RE|TR|CR))[BMA]T"
_LAYER_FILE = re.compile(rf"(?:^|[^A-Z])((?:{_LAYER_NAME})(?:_TAB)?)$")
_GEOPACKAGE_SIGNATURE = b"SQLite format 3"

Batch = dict[str, np.ndarray]  # an absent column is "" or NaN throughout
Wanted = Mapping[str, Collection[str]]  # rows with one of these values in one of these columns
Box = tuple[float, float, float, float]


class _Query(NamedTuple):
    columns: Sequence[Column]
    wanted: Wanted | None
    geometry: bool
    box: Box | None


class Layers:
    """What the kinds of container have in common."""

    def __init__(self, path: Path, found: Mapping[str, str]) -> None:
        self.path, self._found = path, found  # by name in capitals

    def name_of(self, layer: str) -> str | None:
        # Where both exist, UCBT_tab has every customer and UCBT only those with a position.
        names = (f"{layer}_TAB", layer, _OLD_NAMES.get(layer, layer))
        return next((self._found[name] for name in names if name in self._found), None)

    def require(self, layer: str) -> None:
        if self.name_of(layer) is None:
            problem = f"it has no layer {layer}, which a BDGD needs."
            remedy = f"Found: {some(self._found, 12) or 'none'}."
            raise Code.MISSING.error(problem, remedy, at=self.path)

    def batches(
        self,
        layer: str,
        columns: Sequence[Column],
        wanted: Wanted | None = None,
        geometry: bool = False,
        box: Box | None = None,
    ) -> Iterator[Batch]:
        name = self.name_of(layer)
        for batch in self._batches(name, _Query(columns, wanted, geometry, box)) if name else ():
            count = len(next(iter(batch.values())))
            for column in columns:
                if column.name not in batch:
                    empty = (math.nan, float) if column.is_numeric else ("", object)
                    batch[column.name] = np.full(count, *empty)
            if geometry and ENDS not in batch:
                batch[ENDS] = np.full((count, 4), math.nan)
            yield batch

    def rows(self, layer: str, columns: Sequence[Column], **selection: Any) -> Iterator[dict]:
        for batch in self.batches(layer, columns, **selection):
            for values in zip(*(column.tolist() for column in batch.values()), strict=True):
                yield dict(zip(batch, values, strict=True))

    def fields(self, layer: str, names: Sequence[str]) -> list[str]:
        """Those of `names` that a layer has, without reading its rows."""
        name = self.name_of(layer)
        found = {fold(field) for field in self._fields(name, names)} if name else set()
        return [each for each in names if fold(each) in found]

    def is_in_degrees(self) -> bool:
        return True

    def _fields(self, name: str, likely: Sequence[str]) -> list[str]:
        raise NotImplementedError

    def _batches(self, name: str, query: _Query) -> Iterator[Batch]:
        raise NotImplementedError


def open_layers(path: Path) -> Layers:
    is_csv_folder = path.is_dir() and path.suffix.lower() != ".gdb"
    return _CsvLayers(path) if is_csv_folder else _GisLayers(path)


class _CsvLayers(Layers):
    def __init__(self, folder: Path) -> None:
        found: dict[str, str] = {}
        for file in sorted(folder.iterdir()):
            # GIS programs put the geodatabase's name first: Utility_2024_SSDMT.csv
            named = _LAYER_FILE.search(file.stem.upper())
            if named and file.suffix.lower() == ".csv" and not file.name.startswith("."):
                if named[1] in found:
                    problem = f"it and {found[named[1]]} are one layer."
                    raise Code.DUPLICATE.error(problem, "Keep one.", at=file)
                found[named[1]] = str(file)
        super().__init__(folder, found)

    def _fields(self, name: str, likely: Sequence[str]) -> list[str]:
        columns = [Column(each, "text") for each in ("CTMT", *likely)]
        _, rows = stream_delimited(Path(name), columns)
        start = [row for _, row in islice(rows, HEADER_SEARCH_ROWS)]
        return list(start[find_header(start, columns)[0]]) if start else []

    def _batches(self, name: str, query: _Query) -> Iterator[Batch]:
        columns, wanted = query.columns, query.wanted  # a CSV layer has no geometry
        separator, rows = stream_delimited(Path(name), columns)
        start = list(islice(rows, HEADER_SEARCH_ROWS))
        if not start:
            problem = "the file is empty."
            raise Code.MISSING.error(problem, "It needs at least its header row.", at=name)
        header_at, _ = find_header([row for _, row in start], columns)
        header_row, header = start[header_at]
        positions = match_header(Place(name, row=header_row), header, columns)
        present = [column for column in columns if column.name in positions]
        body = chain(start[header_at + 1 :], rows)
        if wanted is not None:
            keys = [(positions[key], values) for key, values in wanted.items() if key in positions]
            body = chain(
                (number, row)
                for number, row in body
                if any(at >= len(row) or unguard(row[at]) in values for at, values in keys)
            )
        while numbered := list(islice(body, CSV_BATCH_ROWS)):
            numbers, cells = zip((header_row, header), *numbered, strict=True)
            grid = Grid(list(cells), list(numbers), separator)
            table = table_of(name, grid, present, TableFormat(stated_in="nowhere"))
            table.raise_faults()
            yield table.columns


class _GisLayers(Layers):
    def __init__(self, path: Path) -> None:
        self._pyogrio = import_extra("pyogrio", "bdgd")
        self.path, self._dataset = path, _dataset_name(path)
        listed = self._call(self._pyogrio.list_layers)
        super().__init__(path, {str(name).upper(): str(name) for name, _ in listed})

    def is_in_degrees(self) -> bool:
        info = self._call(self._pyogrio.read_info, layer=self.name_of("SSDMT"))
        bounds = info["total_bounds"]
        return bounds is None or max(map(abs, bounds)) <= 360

    def _fields(self, name: str, likely: Sequence[str]) -> list[str]:
        return [str(field) for field in self._call(self._pyogrio.read_info, layer=name)["fields"]]

    def _call(self, function: Any, **keywords: Any) -> Any:
        errors = self._pyogrio.errors
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about heights and measures, which are not used
                return function(self._dataset, **keywords)
        except (errors.DataSourceError, errors.DataLayerError, UnicodeDecodeError) as error:
            problem = f"it is damaged, or is no geodatabase: {error}"
            raise Code.DAMAGED.error(problem, "Download or save it again.", at=self.path) from None

    def _batches(self, name: str, query: _Query) -> Iterator[Batch]:
        columns, wanted, geometry, box = query
        place = f"{self.path}, layer {name}"
        info = self._call(self._pyogrio.read_info, layer=name)
        fields = [str(field) for field in info["fields"]]
        positions = match_header(place, fields, columns)
        declared = {fields[positions[c.name]]: c for c in columns if c.name in positions}
        geometry = geometry and info["geometry_type"] is not None

        def read(chosen: Collection[str], shapes: bool, **rows: Any) -> tuple[np.ndarray, Batch]:
            meta, ids, wkb, data = self._call(
                self._pyogrio.raw.read,
                layer=name,
                columns=list(chosen),
                read_geometry=shapes,
                force_2d=True,
                return_fids=True,
                **rows,
            )
            batch = {
                declared[field].name: _converted(place, declared[field], values)
                for field, values in zip(meta["fields"], data, strict=True)
            }
            if shapes:
                batch[ENDS] = np.array([_ends(shape) for shape in wkb]).reshape(-1, 4)
            return ids, batch

        if box:
            yield read(declared, geometry, bbox=box)[1]
            return
        keys = {f: wanted[c.name] for f, c in declared.items() if wanted and c.name in wanted}
        step = GIS_BATCH_ROWS if wanted is None else KEY_BATCH_ROWS
        for first in range(0, info["features"], step):
            window = {"skip_features": first, "max_features": step}
            if wanted is None:
                yield read(declared, geometry, **window)[1]
                continue
            ids, labels = read(keys, False, **window)
            is_wanted = np.zeros(len(ids), dtype=bool)
            for field, values in keys.items():
                is_wanted |= np.fromiter((v in values for v in labels[declared[field].name]), bool)
            ids = ids[is_wanted]
            for at in range(0, len(ids), GIS_BATCH_ROWS):
                yield read(declared, geometry, fids=ids[at : at + GIS_BATCH_ROWS])[1]


def _dataset_name(path: Path) -> str:
    """GDAL picks a driver by content, and some drivers open other files: check the content."""
    if path.is_dir():
        return str(path.resolve())
    if path.suffix.lower() == ".gpkg":
        with path.open("rb") as stream:
            if stream.read(len(_GEOPACKAGE_SIGNATURE)) != _GEOPACKAGE_SIGNATURE:
                raise Code.WRONG_FORMAT.error("it is not a GeoPackage.", "Save it again.", at=path)
        return str(path.resolve())
    try:
        with zipfile.ZipFile(path) as archive:
            tables = [n for n in archive.namelist() if n.lower().endswith(".gdbtable")]
    except (zipfile.BadZipFile, NotImplementedError):
        problem = "it is damaged, or is no zip file."
        raise Code.DAMAGED.error(problem, "Download it again.", at=path) from None
    folders = sorted({name.rpartition("/")[0] for name in tables if "__MACOSX" not in name})
    if len(folders) != 1:
        problem = f"it holds {some(folders) or 'no geodatabase'}."
        remedy = "Unzip it, and give one .gdb folder, a folder of CSV layers or an OpenDSS master."
        raise Code.WRONG_FORMAT.error(problem, remedy, at=path)
    return f"/vsizip/{path.resolve().as_posix()}/{folders[0]}".rstrip("/")


def _converted(place: str, column: Column, values: np.ndarray) -> np.ndarray:
    if not column.is_numeric:
        given = values.tolist()
        label_of = {value: as_label(value) for value in set(given)}
        return np.array([label_of[value] for value in given], dtype=object)
    try:
        if values.dtype == object:
            values = np.array([str(value or "").strip() or "nan" for value in values])
        return values.astype(float)
    except ValueError as error:
        raise Code.BAD_VALUE.error(
            f"{error}.", "Make it a number.", at=Place(place, column=column.name)
        ) from None


def _ends(wkb: bytes | None) -> tuple[float, ...]:
    """Of a point, a line or several of either, in well-known binary."""
    order = "<" if wkb and wkb[0] else ">"
    kind = struct.unpack_from(f"{order}I", wkb, 1)[0] if wkb else 0
    first_at = {1: 5, 2: 9, 4: 14, 5: 18}.get(kind)
    if wkb is None or first_at is None or len(wkb) < first_at + 16:
        return (math.nan,) * 4
    return struct.unpack(f"{order}4d", wkb[first_at : first_at + 16] + wkb[-16:])
