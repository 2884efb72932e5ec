"""A study's TOML text with other values, and the comments that its author wrote."""

import tomllib
from collections.abc import Mapping, MutableMapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Item, Table

from evaluator.errors import InputError
from evaluator.files.toml_file import read_toml

_MOVED = "# Comments of the original study, from lines that are gone or were written anew:"


def rewritten_study(
    path: Path, keys: Mapping[str, Any], heading: list[str], outdated: Sequence[str] = ()
) -> str:
    """Text that reads as `keys`, in the order and with the comments of the study at `path`.

    Args:
        path: The original. The keys decide, so it may have been overridden, edited or deleted.
        keys: All that the new study says.
        heading: Comments to open with, where the original does not have them already.
        outdated: Comments to drop, unless they are in `heading`.
    """
    try:
        original = read_toml(path)[1]
    except InputError:
        original = ""
    dropped = {f"# {line}" for line in outdated if line not in heading}
    original = "\n".join(line for line in original.split("\n") if line.strip() not in dropped)
    text = edited_text(original, keys)
    opening = [f"# {line}\n" for line in heading if f"# {line}\n" not in text]
    return "".join([*opening, "\n", text]) if opening else text


def edited_text(original: str, keys: Mapping[str, Any]) -> str:
    """Text that reads as `keys`, in the order and with the comments of the `original` text."""
    original, text = original.replace("\u00a0", " "), tomli_w.dumps(keys)
    with suppress(TOMLKitError, tomllib.TOMLDecodeError):
        document = tomlkit.parse(original)
        _update(document, keys)
        # tomlkit can misplace a key that is added beside dotted keys.
        if tomllib.loads(edited := document.as_string()) == keys:
            text = edited
    if lost := [line for line, comment in _comments(original) if comment not in text]:
        text = "\n".join([text.rstrip("\n"), "", _MOVED, *(f"# {line}" for line in lost), ""])
    return text


def _update(table: MutableMapping[str, Any], wanted: Mapping[str, Any]) -> None:
    for key in [key for key in table if key not in wanted]:
        del table[key]
    for key, value in wanted.items():
        old = table.get(key)
        if isinstance(old, MutableMapping) and isinstance(value, Mapping):
            _update(old, value)
        elif old and value and _are_tables(old) and _are_tables(value):
            _update_entries(old, value)
        elif key not in table and value and _are_tables(value) and isinstance(table, Table):
            table[key] = AoT([*map(_spaced, value)])
        elif key not in table or (old.unwrap() if isinstance(old, Item) else old) != value:
            table[key] = value
            _note_old_number(old, table[key])


def _update_entries(entries: list[Any], wanted: list[Mapping[str, Any]]) -> None:
    """An entry that stays keeps its comments, though others around it come or go."""
    had, place = [entry.unwrap() for entry in entries], 0
    for number, old in enumerate(had):
        new = wanted[place] if place < len(wanted) else None
        if new == old or (new and new not in had[number:] and _keys_differing(old, new) <= 1):
            place += 1
        else:
            del entries[place]
    for entry, keys in zip(entries, wanted, strict=False):
        _update(entry, keys)
    for keys in wanted[len(entries) :]:
        entries.append(_spaced(keys) if isinstance(entries, AoT) else keys)


def _keys_differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> int:
    return sum(one.get(key) != other.get(key) for key in {*one, *other})


def _spaced(keys: Mapping[str, Any]) -> Table:
    """A new `[[entry]]`, with a blank line after it as people write them."""
    entry = tomlkit.table()
    entry.update(keys)
    return entry.add(tomlkit.nl())


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, Mapping) for entry in value)


def _note_old_number(old: Any, new: Any) -> None:
    """A comment such as "48.8 minutes" describes the number that its author wrote."""
    is_number = isinstance(old, Item) and isinstance(old, int | float) and isinstance(new, Item)
    if is_number and old.trivia.comment and "(written for " not in old.trivia.comment:
        new.trivia.comment = f"{old.trivia.comment.rstrip()} (written for {old.as_string()})"


def _comments(text: str) -> list[tuple[str, str]]:
    """Each line that has a comment, and that comment."""
    found = []
    for line in map(str.strip, text.split("\n")):
        at = line.find("#")
        while at > 0 and (line.count('"', 0, at) % 2 or _is_in_single_quotes(line, at)):
            at = line.find("#", at + 1)
        if at >= 0:
            found.append((line.removeprefix("#").strip(), line[at:]))
    return found


def _is_in_single_quotes(line: str, at: int) -> bool:
    return '"' not in line[:at] and line.count("'", 0, at) % 2 == 1
