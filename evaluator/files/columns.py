"""What a caller declares about a table, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

import numpy as np

from evaluator.errors import Code, Fault, InputError, Place, some
from evaluator.files.cells import quoted
from evaluator.files.spelling import fold

_MAX_UNREAD_SHOWN = 100


@dataclass(frozen=True)
class Column:
    """One column that a table may have.

    Args:
        name: Its header, and its name in the `Table`.
        kind: A share is a number that may be a percentage. A choice is one of `words`.
        required: The column must be present.
        filled: If it is present, none of its cells may be empty.
        aliases: Other headers for it.
        minimum: The least number allowed.
        words: Words that stand for numbers, matched whatever their case and accents.
        dates: As text, it takes a spreadsheet's dates and times.
        unit: The unit of its values: "km", "h", "min", "h/year", "kVA", "kW", "A", "1/year",
            "1/km/year", or another of their families. Any of its names may then end in another
            unit of the family, or stand over one in a row of units, and the numbers are
            converted. A name that ends in a unit ("repair_h") is not read bare ("repair") unless
            that row gives one; a name with none ("SAIDI") is taken to be in `unit`. Text is not
            converted: see `Table.factors`.
        synonyms: Headers that are read only where neither `name` nor an alias is there. Two at
            once are no fault in an optional column: neither is read, and a note says so.
        stands_in_for: A required column that this one can replace. It is read only then.
    """

    name: str
    kind: Literal["text", "number", "integer", "share", "choice"] = "number"
    required: bool = False
    filled: bool = False
    aliases: tuple[str, ...] = ()
    minimum: float | None = 0.0
    words: Mapping[str, float] = field(default_factory=dict)
    dates: bool = False
    unit: str | None = None
    synonyms: tuple[str, ...] = ()
    stands_in_for: str | None = None

    @property
    def is_numeric(self) -> bool:
        """Whether its cells hold numbers, and not text or a choice."""
        return self.kind not in ("text", "choice")


@dataclass(frozen=True)
class Header:
    """Where the user says that a column is.

    Args:
        header: The file's name for it. If that is empty, the column is not read.
        unit: The unit of its numbers. By default, the one that the file states, or else ours.
    """

    header: str
    unit: str | None = None


@dataclass(frozen=True)
class TableFormat:
    """What only the user knows about a file: the study's [table] section.

    Args:
        decimal: The decimal mark. By default the file's own numbers show it.
        encoding: A text file's encoding. By default it is detected.
        sheet: A workbook's sheet. By default, the one that has the columns.
        stated_in: Where the user can state these, so that a remedy names the right place.
        columns: The file's `Header` for a column, by our name. It outranks every known name.
        maps_other_columns: `columns` may name some that are not asked for, which is otherwise
            refused. It serves to read a few columns of a table that was read whole before.
        exact_names: Know a column only by its name and aliases: no synonym, no stand-in, and
            no other unit in a header.
    """

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    stated_in: Literal["study", "options", "nowhere"] = "study"
    columns: Mapping[str, Header] = field(default_factory=dict, hash=False)
    maps_other_columns: bool = False
    exact_names: bool = False

    def setting(self, key: str, value: str) -> str:
        """A remedy: the sentence that tells how to state this `value` for a `key`."""
        return {
            "study": f'Set {key} = "{value}" under [table] in the study.',
            "options": f'Give --{key} "{value}".',
            "nowhere": "Save it as CSV UTF-8, with decimal points and commas between cells.",
        }[self.stated_in]


UNSTATED_FORMAT = TableFormat()


@dataclass
class Table:
    """What `read_table` returns. `table[name]` is a column: text, or numbers with NaN for none.

    Attributes:
        source: The file's name.
        columns: Every declared column, present or not.
        present: The names of those that the file has.
        rows: Each row's number in the file.
        faults: Those found but not yet raised.
        notes: The rows skipped below the header, and the columns left in doubt, and why.
        headers: The file's spelling of each column's name.
        unread: The headers of the file's other columns. `unread_notes` words them for the user.
        factors: For a column whose unit the file or the user states, what turns its cells into
            the declared unit. Numbers have been multiplied by it already, and text has not.
        guessed: The columns found by a synonym, by their name with another unit, or as stand-ins.
    """

    source: str
    columns: dict[str, np.ndarray]
    present: frozenset[str]
    rows: np.ndarray
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    factors: dict[str, Fraction] = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def unread_notes(self, remedy: str = "") -> list[str]:
        """A warning that names the `unread` columns and ends in `remedy`, if there are any."""
        if not self.unread:
            return []
        names = some(map(quoted, self.unread), _MAX_UNREAD_SHOWN)
        these = "these columns were" if len(self.unread) > 1 else "this column was"
        return [f"{self.source}: {these} not read: {names}. {remedy}".strip()]

    def place(self, position: int | np.integer, column: str | None = None) -> Place:
        """Where the user finds the row at `position`, from 0, or its cell in `column`."""
        header = self.headers.get(column or "", "")
        differs = column and fold(header) != fold(column)
        row = int(self.rows[position])
        return Place(self.source, row=row, column=column, header=header if differs else None)

    def add_fault(
        self,
        position: int | np.integer,
        column: str | None,
        message: str,
        remedy: str = "",
        code: Code = Code.BAD_VALUE,
    ) -> None:
        """Record a `message`, with its `remedy` and `code`, at a `position` and a `column`."""
        self.faults.append(code.fault(message, remedy, self.place(position, column)))

    def add_row_fault(self, row: int, message: str) -> None:
        """Record a `message`, or a `Fault`, by the file's own number for a `row`, data or not."""
        fault = message if isinstance(message, Fault) else Fault(message)
        self.faults.append(fault.within(Place(self.source, row=row)))

    def raise_faults(self) -> None:
        """Raise every fault in one `InputError`: those of the whole file first, then by row."""
        if faults := InputError(self.faults).faults:
            raise InputError(sorted(faults, key=lambda f: (f.place and f.place.row) or 0))
