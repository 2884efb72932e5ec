"""The one exception that means "the input is wrong", as opposed to "the program is"."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum, auto
from typing import Any, Self, SupportsInt

MAX_FAULTS_SHOWN = 30
MAX_NAMES_LISTED = 20
OUT_OF_MEMORY = (
    "Out of memory. Allow the process more, or take fewer feeders at once or a smaller "
    "search.population."
)

log = logging.getLogger("feederopt")  # progress and warnings


class Place(str):
    """Where the user finds a fault. It reads as text, such as "feeder.csv, row 3, column x".

    To make one, give the `file`, and its other `parts` by name. `header` is the file's own name
    for the column, which is shown where it differs.

    Attributes:
        file: The file, the folder, or "data frame".
        row: A table's row, as a spreadsheet numbers it.
        column: A table's column, by the name that we give it.
        line: A text file's line.
        key: A TOML file's dotted key.
    """

    file: str
    row: int | None = None
    line: int | None = None
    column: str | None = None
    key: str | None = None

    def __new__(cls, file: object, *, header: str | None = None, **parts: Any) -> Self:
        known = {name: part for name, part in parts.items() if part}
        text = str(file) + "".join(f", {n} {part}" for n, part in known.items() if n != "key")
        text += f' ("{header}")' if header else ""
        place = super().__new__(cls, f"{text}: {known['key']}" if "key" in known else text)
        vars(place).update(vars(file) if isinstance(file, Place) else {"file": str(file)}, **known)
        return place


class Code(StrEnum):
    """The kinds of bad input. A program branches on these, and never on a message's words."""

    BAD_VALUE = auto()
    MISSING = auto()
    UNKNOWN = auto()  # a name that refers to nothing
    DUPLICATE = auto()
    AMBIGUOUS = auto()  # it can be read in two ways
    CONFLICT = auto()  # each part is sound, but they cannot all hold
    TOPOLOGY = auto()  # a loop, or a part that nothing feeds
    TOO_LARGE = auto()
    UNREADABLE = auto()  # no such file, or no right to read it
    WRONG_FORMAT = auto()
    ENCODING = auto()
    DAMAGED = auto()
    NEWER_FORMAT = auto()  # a later release wrote it
    EXISTS = auto()  # it would be overwritten
    IN_USE = auto()
    FORBIDDEN = auto()  # it lies outside the service's workspace
    UNAVAILABLE = auto()  # a package or a cluster that this machine lacks

    def fault(self, problem: str, remedy: str, at: object = None) -> "Fault":
        """One thing that is wrong: `problem` and `remedy` are sentences, `at` a path or a place."""
        fault = Fault(f"{problem} {remedy}".strip())
        fault.code, fault.remedy = self, remedy
        return fault.within(at) if at else fault

    def error(self, problem: str, remedy: str, at: object = None) -> "InputError":
        """An error to raise, of one `fault`: its `problem`, its `remedy`, and where it is `at`."""
        return InputError(self.fault(problem, remedy, at))


class Fault(str):
    """One thing that is wrong with an input. It reads as its whole message.

    Attributes:
        code: Its kind.
        place: Where it is; None where it is an argument's.
        remedy: What the user can do about it.
    """

    code = Code.BAD_VALUE
    place: Place | None = None
    remedy = ""

    @property
    def problem(self) -> str:
        """The message without its remedy."""
        return self.removesuffix(self.remedy).rstrip()

    def within(self, outer: object) -> "Fault":
        """This fault, as part of an `outer` file or key. A file that it names stays its place."""
        fault = Fault(f"{outer}: {self}")
        place = outer if isinstance(outer, Place) else Place(outer)
        vars(fault).update(vars(self), place=self.place or place)
        return fault


class InputError(ValueError):
    """Bad input. Its text is the message that a command prints.

    Args:
        faults: One or several things that are wrong.

    Attributes:
        faults: Each as a `Fault`: a text with a `code`, a `place` and a `remedy`.
    """

    def __init__(self, faults: str | Iterable[str]) -> None:
        listed = (faults,) if isinstance(faults, str) else faults
        self.faults = tuple(f if isinstance(f, Fault) else Fault(f) for f in listed)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = list[str](self.faults[:MAX_FAULTS_SHOWN])
        if len(self.faults) > MAX_FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - MAX_FAULTS_SHOWN} more.")
        return "\n".join(lines)


@contextmanager
def faults_within(outer: object) -> Iterator[None]:
    """Say which file or key the faults raised in this block belong to."""
    try:
        yield
    except InputError as error:
        raise InputError(fault.within(outer) for fault in error.faults) from None


def unreadable(path: object, error: OSError) -> InputError:
    missing = isinstance(error, FileNotFoundError)
    problem = "there is no such file." if missing else f"it cannot be read ({error.strerror})."
    return Code.UNREADABLE.error(problem, "Check its name and folder.", at=path)


def os_error_text(error: OSError) -> str:
    where = f"{error.filename}: " if error.filename else ""
    return f"{where}{error.strerror or error}."


def nearest_hint(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, or all of them when they are few."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    if 0 < len(by_lower) <= MAX_NAMES_LISTED:
        return f"Use one of: {', '.join(by_lower.values())}."
    return "Check its spelling."


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def some(names: Iterable[str], shown: int = 4) -> str:
    """The first few names, and how many more there are."""
    listed = list(names)
    more = f" and {len(listed) - shown:,} more" if len(listed) > shown else ""
    return ", ".join(listed[:shown]) + more
