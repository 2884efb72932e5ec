"""From the bytes of a CSV, TSV or text file to a grid of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from evaluator.errors import InputError
from evaluator.io.cells import HEADER_SEARCH_ROWS, Grid, check_size, trim
from evaluator.io.columns import Column
from evaluator.io.headers import find_header

# The comma is not first: where nothing tells them apart there is one column, and 1,5 is a number.
_SEPARATORS = (";", ",", "\t", "|")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")
_SAMPLE_CHARACTERS = 200_000
_END_OF_FILE = "\x00"  # cannot be in the text, and ends up inside a cell whose quote is left open
_ENCODING_REMEDY = (
    'Save it as "CSV UTF-8", or name its encoding under [table] in the study, '
    'such as encoding = "cp850".'
)


def read_delimited(
    source: str, data: bytes, columns: Sequence[Column], encoding: str | None
) -> Grid:
    text = _decode(source, data, encoding).lstrip("\ufeff").rstrip("\x1a")
    if "\x00" in text:
        row_number = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{source}: this is a binary or damaged file (row {row_number} has a NUL character). "
            "Save it as CSV or xlsx."
        )
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _likeliest_separator(text[:_SAMPLE_CHARACTERS], columns)
    lines = max(text.count("\n"), text.count("\r") - text.count("\r\r\n"))
    check_size(source, lines, text.count(separator) + lines)

    grid = Grid([], [], separator)
    try:
        for number, row in _numbered_rows(f"{text}\n{_END_OF_FILE}", separator):
            grid.rows.append(row)
            grid.row_numbers.append(number)
    except csv.Error:
        after = f" after row {grid.row_numbers[-1]}" if grid.rows else ""
        raise InputError(
            f"{source}: a cell{after} is over {csv.field_size_limit():,} characters long. "
            'Look for a quotation mark (") that is never closed.'
        ) from None
    last_row, last_number = grid.rows.pop(), grid.row_numbers.pop()
    if last_row != [_END_OF_FILE]:
        raise InputError(
            f'{source}, row {last_number}: a quotation mark (") is never closed. '
            "Close it or delete it."
        )
    return grid


def _numbered_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    first_line = 1
    for row in reader:
        if any(map(trim, row)):
            yield first_line, row
        first_line = reader.line_num + 1


def _likeliest_separator(sample: str, columns: Sequence[Column]) -> str:
    """The one that reveals the most declared names; counting marks would be fooled by 1,5."""

    def merit(separator: str) -> tuple[tuple[int, int], int]:
        try:
            rows = [row for _, row in islice(_numbered_rows(sample, separator), HEADER_SEARCH_ROWS)]
        except csv.Error:
            return (0, 0), 0
        position, score = find_header(rows, columns)
        return score, len(rows[position]) if rows else 0

    return max(_SEPARATORS, key=merit)


def _decode(source: str, data: bytes, stated: str | None) -> str:
    # A mark in the file outranks the study, whose one setting serves several files.
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding = marked or stated or _unmarked_utf16(data) or _utf8_or_windows(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if b"\x00" in data and not (marked or stated):
            raise InputError(
                f"{source}: this is a binary file, not a table. Save it as CSV or xlsx."
            ) from None
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, row {row}: the text is not valid {encoding}. {_ENCODING_REMEDY}"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f'{source}: "{encoding}" is not a known text encoding. Under [table] in the study, '
            'set encoding to a name such as "utf-8" or "cp1252".'
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:4000]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _utf8_or_windows(data: bytes) -> str:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # A file in two encodings would spell one bus in two ways: let it fail as UTF-8.
        return "utf-8" if _UTF8_ACCENT.search(data) else "cp1252"
    return "utf-8"
