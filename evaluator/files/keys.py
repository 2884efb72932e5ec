"""The values and keys that studies, sweeps, networks and generating systems have in common."""

import codecs
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from evaluator.errors import Code
from evaluator.files.columns import Header, TableFormat


def _label(value: object) -> object:
    return str(value) if type(value) is int else value


def listed(value: object) -> object:
    """Let one item stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


Amount = Annotated[float, Field(ge=0, le=1e15, allow_inf_nan=False, strict=True)]
Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]
Label = Annotated[str, BeforeValidator(_label)]
Labels = Annotated[tuple[Label, ...], BeforeValidator(listed)]
FormatVersion = Annotated[int, Field(ge=1, strict=True)]


class Keys(BaseModel):
    """A table of a TOML file. A key it does not know is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def key(
    default: Any, description: str, *, unit: str = "", if_absent: str = "", values: str = ""
) -> Any:
    """A field of `Keys`, with all that the manual's reference says of it beyond its type.

    Args:
        default: Its value where the file has none; a class that makes that value; or `...` for a
            key that must be given.
        description: What it means, in Markdown. Links are relative to `docs/`.
        unit: The unit of its numbers.
        if_absent: What holds where the file has none, if `default` does not show that.
        values: Which values are valid, if its type does not show that.
    """
    notes: dict[str, Any] = {"unit": unit, "if_absent": if_absent, "values": values}
    if isinstance(default, type):
        return Field(default_factory=default, description=description, json_schema_extra=notes)
    return Field(default, description=description, json_schema_extra=notes)


def up_to(newest: int) -> AfterValidator:
    """Refuses a `FormatVersion` from a later release."""

    def check(version: int) -> int:
        if version > newest:
            problem = f"this release reads formats up to {newest}."
            raise Code.NEWER_FORMAT.error(problem, "Upgrade feederopt.")
        return version

    return AfterValidator(check)


def _is_known(encoding: str) -> str:
    try:
        codecs.lookup(encoding)
    except LookupError:
        raise Code.ENCODING.error("unknown encoding.", 'Try "utf-8" or "cp1252".') from None
    return encoding


class TextKeys(Keys):
    decimal: Literal[".", ","] | None = key(
        None,
        "The decimal mark of the table's numbers. Give it where `1.234` could be read two ways.",
        if_absent="detected",
    )
    encoding: Annotated[str, AfterValidator(_is_known)] | None = key(
        None,
        "The encoding of a text file. A byte-order mark in the file outranks it.",
        if_absent="detected",
        values='such as `"utf-8"` or `"cp850"`',
    )


class HeaderKeys(Keys):
    header: str = key(
        ..., "The column's header in the file. With an empty text, no column is read as this one."
    )
    unit: str | None = key(
        None,
        'The unit of its numbers, such as `"ft"` or `"kW"`.',
        if_absent="the file's, or else ours",
    )


def _header_keys(value: object) -> object:
    """Let a header alone stand for the table of keys."""
    return {"header": value} if isinstance(value, str) else value


class TableKeys(TextKeys):
    sheet: str | None = key(
        None, "The sheet to read in a workbook.", if_absent="the one that has the columns"
    )
    exact_names: bool = key(
        False, "Know each column only by its exact names, and convert no other unit in a header."
    )
    columns: dict[str, Annotated[HeaderKeys, BeforeValidator(_header_keys)]] = key(
        dict,
        "Where the file has a column under a name of its own. NAME is our name for the column. A "
        'header alone may stand for this table: `section = "GIS key"`.',
    )

    @property
    def format(self) -> TableFormat:
        columns = {name: Header(keys.header, keys.unit) for name, keys in self.columns.items()}
        return TableFormat(
            self.decimal, self.encoding, self.sheet, columns=columns, exact_names=self.exact_names
        )


# By each way of writing it, in lower case.
LANGUAGES = {"en": "en", "en-us": "en", "pt-br": "pt-BR", "pt": "pt-BR"}
UNITS = ("metric", "us")


def language_named(word: str) -> str:
    """The tag of a language that pages can be written in, such as "pt-BR" for "pt_br"."""
    if tag := LANGUAGES.get(str(word).strip().lower().replace("_", "-")):
        return tag
    known = " or ".join(f'"{tag}"' for tag in dict.fromkeys(LANGUAGES.values()))
    raise Code.UNKNOWN.error(f"{word!r} is no language of the report.", f"Use {known}.")


def units_named(word: str) -> str:
    if (name := str(word).strip().lower()) in UNITS:
        return name
    raise Code.UNKNOWN.error(f"{word!r} is no system of units.", 'Use "metric" or "us".')


class OutputKeys(Keys):
    """`style` is that of CSV files. `language` and `units` are those of pages and workbooks."""

    style: Literal["international", "brazilian"] = key(
        "international", "How CSV files are written. `brazilian` has semicolons and decimal commas."
    )
    language: Annotated[str, AfterValidator(language_named)] = key(
        "en",
        "The language of the report, the page of `diagnose` and the workbook. `pt-BR` is "
        "Brazilian Portuguese, with decimal commas; `pt_BR` and `pt` mean the same.",
        values='`"en"`, `"pt-BR"`',
    )
    units: Annotated[str, AfterValidator(units_named)] = key(
        "metric",
        "The units of those same pages. `us` gives the indices their IEEE names, SAIDI in "
        "minutes, and lengths in miles.",
        values='`"metric"`, `"us"`',
    )
