"""Read a TOML file that a person typed, and check it against its keys."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from evaluator.errors import Code, Fault, InputError, Place, nearest_hint
from evaluator.files.encoding import read_bytes, text_from

Model = TypeVar("Model", bound=BaseModel)
MAX_TOML_BYTES = 20_000_000


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The file's tables, and its text for messages that name a line."""
    text = toml_text(path)
    return parse_toml(text, path), text


def toml_text(path: Path) -> str:
    """The file's text, however it was saved. It need not be valid."""
    text = text_from(read_bytes(path, MAX_TOML_BYTES, "Is it the TOML file?"))
    return re.sub(r"\r+\n?", "\n", text).removeprefix("\ufeff").rstrip("\x1a")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The tables of a `text`. Errors name it by its `path`."""
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        # Text pasted from a page or a mail has no-break spaces, which nobody can see.
        return tomllib.loads(text.replace("\u00a0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Code.WRONG_FORMAT.error(
            f"it is not valid TOML: {error}.",
            'Write numbers with a decimal point, text in straight quotes ("), and paths with '
            "forward slashes.",
            at=path,
        ) from None


def checked(model: type[Model], tables: Mapping[str, Any], source: str, text: str = "") -> Model:
    """Validate `tables`. Each fault names the file, the line where it can, the key and a remedy."""
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        raise InputError(
            _describe(model, fault, source, text) for fault in error.errors()
        ) from None


def _describe(model: type[BaseModel], fault: Mapping[str, Any], source: str, text: str) -> Fault:
    steps = [step for step in fault["loc"] if step != "[key]"]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)[1:]
    names = [step for step in steps if isinstance(step, str)]
    place = Place(source, line=_line_of(names, text), key=key)
    if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return Code.UNKNOWN.fault("unknown key.", _key_hint(model, names), place)
    if fault["type"] == "missing":
        return Code.MISSING.fault("it is missing.", "Add it.", Place(source, key=key))
    raised = fault.get("ctx", {}).get("error")
    if isinstance(raised, InputError):
        return raised.faults[0].within(place)
    if fault["type"] == "value_error":
        return Code.BAD_VALUE.fault("not valid:", f"{raised}.", place)
    is_table = fault["type"] in ("model_type", "dict_type", "dataclass_type")
    wanted = "It should be a table of keys" if is_table else fault["msg"].replace("Input", "It")
    return Code.BAD_VALUE.fault(f"{fault['input']!r} is not valid.", f"{wanted}.", place)


def _key_hint(model: type[BaseModel], names: Sequence[str]) -> str:
    known = list(_key_paths(model))
    table, word = tuple(names[:-1]), names[-1]
    beside = [
        path[-1]
        for path in known
        if len(path) == len(names) and all(a in (b, "*") for a, b in zip(path, table, strict=False))
    ]
    elsewhere = [".".join(path) for path in known if path[-1] == word]
    hint = nearest_hint(word, beside)
    return f"Did you mean {elsewhere[0]}?" if elsewhere and "Did you mean" not in hint else hint


def _key_paths(annotation: Any, table: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if typing.get_origin(annotation) is dict:
        yield from _key_paths(typing.get_args(annotation)[1], (*table, "*"))
    elif typing.get_args(annotation):
        for inner in typing.get_args(annotation):
            yield from _key_paths(inner, table)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (*table, name)
            yield from _key_paths(field.annotation, (*table, name))


def _line_of(names: Sequence[str], text: str) -> int | None:
    """The line that sets a key, where exactly one does."""
    table: list[str] = []
    found = []
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*\[+\s*([\w.-]+)\s*\]", line):
            table = header[1].split(".")
            if table == list(names):
                found.append(number)
        elif setting := re.match(r"\s*([\w.-]+)\s*=", line):
            path = table + setting[1].split(".")
            if path == list(names[: len(path)]):
                found.append(number)
    return found[0] if len(found) == 1 else None
