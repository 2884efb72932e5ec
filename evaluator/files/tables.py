"""The one reader of tables. docs/tables.md says what is accepted and refused."""

import os
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from evaluator.errors import Code, Fault, Place
from evaluator.files.cells import (
    MAX_FILE_BYTES,
    Cell,
    Grid,
    cell_from_value,
    check_size,
    quoted,
    text_of,
)
from evaluator.files.columns import UNSTATED_FORMAT, Column, Table, TableFormat
from evaluator.files.confinement import check_inside
from evaluator.files.delimited import read_delimited
from evaluator.files.encoding import read_bytes
from evaluator.files.frames import DataFrame, TableSource
from evaluator.files.headers import HeaderMatch, find_header
from evaluator.files.mapping import checked_mapping
from evaluator.files.near_misses import in_another_unit
from evaluator.files.numbers import DecimalMark, column_readings
from evaluator.files.rows import Body, select_rows
from evaluator.files.values import choice_values, number_values, text_values
from evaluator.files.workbook import read_workbook

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MARKUP_STARTS = (b"<?xml", b"<html", b"<!doctype", b"<table")


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    table_format: TableFormat = UNSTATED_FORMAT,
) -> Table:
    """Read the declared columns of a table, however it was saved.

    Args:
        source: A CSV file, an xlsx workbook or a DataFrame.
        columns: The columns to look for.
        table_format: What cannot be detected, where a file is ambiguous.

    Returns:
        The table. Faults in its cells are left in it, so that the caller can add more: call
        `raise_faults` before you trust a value.

    Raises:
        InputError: No table can be had: the file is missing or damaged, or lacks a required column.
    """
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        grid = grid_of(name, _file_bytes(name), columns, table_format)
    else:
        name = "data frame"
        grid = _frame_grid(name, source)
    return table_of(name, grid, columns, table_format)


def table_of(name: str, grid: Grid, columns: Sequence[Column], table_format: TableFormat) -> Table:
    """`read_table`, for cells that the caller has read, such as one batch of a huge file."""
    if not grid.rows:
        problem = "the file is empty."
        raise Code.MISSING.error(problem, "It needs a header row and rows of data.", at=name)

    table_format = checked_mapping(name, columns, table_format)
    header_at, match = header_of(name, grid, columns, table_format)
    header, header_row = grid.rows[header_at], grid.row_numbers[header_at]
    positions = match.positions
    layout = {positions[column.name]: column for column in columns if column.name in positions}
    body = select_rows(grid, header_at, layout, match.has_unit_row)
    if not body.rows:
        problem = f"there are no rows of data below the header in row {header_row}."
        raise Code.MISSING.error(problem, "Add them.", at=name)

    table = Table(name, {}, frozenset(positions), np.array(body.row_numbers))
    table.headers = {
        column: " ".join(text_of(header[at]).split()) for column, at in positions.items()
    }
    table.notes = [f"{name}, row {row}: {note}" for row, note in (grid.notes | body.notes).items()]
    table.factors, table.guessed = match.factors, match.guessed
    table.unread = [
        " ".join(text_of(header[at]).split()) or f"column {at + 1}, with no name"
        for at in match.unread()
        if text_of(header[at]) or any(text_of(row[at]) for row in body.rows)
    ]
    table.notes += [f"{name}, row {header_row}: {note}" for note in _doubts(match)]
    for fault in match.misnamed() + _hidden_value_faults(header, body, layout):
        table.add_row_fault(header_row, fault)
    for row, fault in body.faults.items():
        table.add_row_fault(row, fault)
    _fill_columns(table, body, positions, columns, table_format, grid.separator)
    return table


def header_of(
    name: str, grid: Grid, columns: Sequence[Column], table_format: TableFormat
) -> tuple[int, HeaderMatch]:
    """The header's position among the grid's rows, and what it means."""
    table_format = checked_mapping(name, columns, table_format)
    header_at, _ = find_header(grid.rows, columns, table_format)
    header = grid.rows[header_at]
    check_size(name, 0, len(grid.rows) * len(header))  # short rows are filled to this width
    below = grid.rows[header_at + 1] if header_at + 1 < len(grid.rows) else ()
    place = Place(name, row=grid.row_numbers[header_at])
    return header_at, HeaderMatch(place, header, below, columns, table_format)


def grid_of(name: str, data: bytes, columns: Sequence[Column], table_format: TableFormat) -> Grid:
    """The cells of a file, whichever kind of file it is."""
    table_format = checked_mapping(name, columns, table_format)
    if data.startswith(_ZIP_SIGNATURE):
        return read_workbook(name, data, columns, table_format)
    if data.startswith(_OLD_OFFICE_SIGNATURE):
        problem = "this is an old Excel file (.xls) or has a password."
        raise Code.WRONG_FORMAT.error(problem, "Save it as xlsx or CSV, with no password.", at=name)
    if data[:100].lstrip(b"\xef\xbb\xbf \r\n").lower().startswith(_MARKUP_STARTS):
        problem = "this is an HTML or XML page."
        raise Code.WRONG_FORMAT.error(problem, "Save the table as xlsx or CSV.", at=name)
    return read_delimited(name, data, columns, table_format)


def _file_bytes(name: str) -> bytes:
    check_inside(name)
    if Path(name).is_dir():
        raise Code.WRONG_FORMAT.error("this is a folder.", "Give a CSV or xlsx file.", at=name)
    return read_bytes(name, MAX_FILE_BYTES)


def _frame_grid(name: str, frame: DataFrame) -> Grid:
    """Rows are numbered as in the file that the frame would be saved as: the header is row 1."""
    check_size(name, len(frame), frame.size)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    grid = Grid([[str(title) for title in frame.columns]], [1])
    records = zip(frame.astype(object).to_numpy(), frame.isna().to_numpy(), strict=True)
    for number, (values, gaps) in enumerate(records, start=2):
        row = ["" if gap else cell_from_value(v) for v, gap in zip(values, gaps, strict=True)]
        if any(map(text_of, row)):
            grid.rows.append(row)
            grid.row_numbers.append(number)
    return grid


def _doubts(match: HeaderMatch) -> Iterator[str]:
    """One note for them all, so that there is one mapping to paste."""
    doubted = [(c, *match.doubts[c.name]) for c in match.columns if c.name in match.doubts]
    if doubted:
        reasons = " ".join(f"{column.name} is not read, as {why}." for column, why, _ in doubted)
        offers = {column.name: match.offer(cell, column) for column, _, cell in doubted}
        yield f"{reasons} {match.remedy(offers) or 'Rename the header.'}"


def _hidden_value_faults(
    header: Sequence[Cell], body: Body, layout: Mapping[int, Column]
) -> list[Fault]:
    """Undeclared columns are ignored, unless that would let a default stand in for their values."""
    faults = []
    for extra_at, title in enumerate(header):
        if extra_at in layout or not text_of(title):
            continue
        for at, column in layout.items():
            if not in_another_unit(title, column):
                continue
            for row, number in zip(body.rows, body.row_numbers, strict=True):
                if not text_of(row[at]) and text_of(row[extra_at]).strip("0.,"):
                    problem = (
                        f"column {quoted(title)} is not read, yet has a value in row {number}, "
                        f"where {column.name} is empty."
                    )
                    remedy = f"Convert such values into {column.name}, or delete the column."
                    faults.append(Code.CONFLICT.fault(problem, remedy))
                    break
    return faults


def _fill_columns(
    table: Table,
    body: Body,
    positions: Mapping[str, int],
    columns: Sequence[Column],
    stated: TableFormat,
    separator: str | None,
) -> None:
    # A misshapen row has one fault already. Its numbers are out of place: no values, no evidence.
    is_misshapen = np.isin(table.rows, list(body.faults))

    def report(column: str, position: int, fault: Fault) -> None:
        if not is_misshapen[position]:
            table.faults.append(fault.within(table.place(position, column)))

    cells = {name: [row[at] for row in body.rows] for name, at in positions.items()}
    both_ways = {
        column.name: column_readings(cells[column.name], percent=column.kind == "share")
        for column in columns
        if column.is_numeric and column.name in cells
    }
    for both in both_ways.values():
        both[is_misshapen] = np.nan
    mark = DecimalMark(both_ways, cells, table.rows, stated, separator)

    for column in columns:
        name, report_here = column.name, partial(report, column.name)
        if name not in cells and column.kind == "text":
            values = np.full(len(table), "", dtype=object)
        elif name not in cells:
            values = np.full(len(table), np.nan)
        elif column.kind == "text":
            values = text_values(cells[name], column, separator is not None, report_here)
        elif column.kind == "choice":
            values = choice_values(cells[name], column, report_here)
        else:
            scale = table.factors.get(name, Fraction(1))
            values = number_values(cells[name], column, both_ways[name], mark, scale, report_here)
        if column.kind != "text":
            values[is_misshapen] = np.nan
        table.columns[name] = values
