"""Writes keys.md, the reference of study keys, from their schema: `python -m docs.make_keys`."""

import json
import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal

from pydantic.fields import FieldInfo

from evaluator.files.keys import Keys
from optimizer.study.keys import Settings

PAGE = Path(__file__).parent / "keys.md"
HEAD = """\
<!-- Written by `python -m docs.make_keys`. Edit the keys' descriptions in the source. -->

# Study keys

This page lists every key of a [study](study.md). To evaluate a feeder, only `feeder` and the two
times of `[restoration]` are needed. The [glossary](glossary.md) explains the terms.

- Paths are relative to the study's file. An unknown key is an error.
- A key that is *required* under an optional table is needed only if that table is there.
- Write `[[name]]` once for each entry of a list of tables. NAME stands for a name that you supply.
- Any command that reads a study takes `--set KEY=VALUE`, where the value is TOML or a bare word:
  `--set devices.switch=10 --set search.scheme=fuse_saving`.
- Unless a range says less, a count may be up to 10⁹, and an amount up to 10¹⁵.

## At the top of the file
"""
HEADINGS = ("Key", "Meaning", "Type", "Unit", "Default", "Valid values")
# The tables that most studies need come first. The rest follow in the schema's order.
FIRST = ("restoration", "defaults", "line_types", "devices", "search", "constraints", "costs")
TYPE_NAMES = {bool: "true or false", int: "integer", float: "number", str: "text"}
PLURALS = {"integer": "integers", "number": "numbers", "text": "texts"}
UNSTATED_FROM = 10**9  # a greatest value that no study comes near


@dataclass(frozen=True)
class Shape:
    """What a type annotation allows.

    Attributes:
        name: The type, in words.
        valid: Its range or its choices, if it has any.
        model: The keys of a table, or of each table in a list or a mapping.
        brackets: How the header of that table is written around its path.
    """

    name: str
    valid: str = ""
    model: type[Keys] | None = None
    brackets: str = "[{}]"


def _bounds(notes: Sequence[Any]) -> dict[str, float]:
    """Pydantic's constraints, by name. An outer one comes later, and outranks an inner one."""
    found: dict[str, float] = {}
    for note in notes:
        names = ("ge", "gt", "le", "lt", "min_length", "max_length")
        found |= _bounds(getattr(note, "metadata", ()))
        found |= {name: getattr(note, name) for name in names if hasattr(note, name)}
    return found


def _range(bounds: dict[str, float]) -> str:
    if "gt" in bounds:
        bounds.pop("ge", None)
    signs = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
    return ", ".join(
        f"{sign} {bounds[name]:,}"
        for name, sign in signs.items()
        if bounds.get(name, UNSTATED_FROM) < UNSTATED_FROM
    )


def shape_of(annotation: Any, notes: Sequence[Any] = ()) -> Shape:
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return shape_of(inner[0], [*inner[1:], *notes])
    if origin in (typing.Union, UnionType):
        options = [shape_of(each, notes) for each in inner if each is not NoneType]
        return replace(options[0], valid=", ".join(option.valid for option in options))
    if origin is Literal:
        return Shape("text", ", ".join(f'`"{word}"`' for word in inner))
    if origin is tuple:
        item, most = shape_of(inner[0]), _bounds(notes).get("max_length")
        count = f"{len(inner)} " if inner[-1] is not ... else f"up to {most:,} " if most else ""
        items = PLURALS.get(item.name, item.name.replace("list", "lists", 1))
        return replace(item, name=f"list of {count}{items}", brackets="[[{}]]")
    if origin is dict:
        item = shape_of(inner[1])
        return replace(item, name=f"table of {PLURALS.get(item.name)}", brackets="[{}.NAME]")
    if issubclass(annotation, Keys):
        return Shape("table", model=annotation)
    return Shape(TYPE_NAMES[annotation], _range(_bounds(notes)))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return (
        "none" if isinstance(value, Keys) or value in (None, (), {}) else f"`{json.dumps(value)}`"
    )


def _row(name: str, field: FieldInfo) -> list[str]:
    shape, notes = shape_of(field.annotation, field.metadata), field.json_schema_extra
    if not field.description or not isinstance(notes, dict):
        raise ValueError(f"The key {name} has no description. Declare it with `key`.")
    default = notes["if_absent"] or _default(field)
    valid = "; ".join(str(part) for part in (shape.valid, notes["values"]) if part)
    return [f"`{name}`", field.description, shape.name, str(notes["unit"]), str(default), valid]


def _family(model: type[Keys]) -> type:
    return next(base for base in model.__mro__ if base.__base__ is Keys)


def _inner_tables(model: type[Keys], path: str) -> Iterator[str]:
    """The tables within one. Those that have the same keys are listed once, under NAME."""
    alike: dict[object, dict[str, Shape]] = {}
    for name, field in model.model_fields.items():
        shape = shape_of(field.annotation)
        if shape.model:
            if not field.description:
                raise ValueError(f"The table {name} has no description. Declare it with `key`.")
            alike.setdefault((_family(shape.model), field.description), {})[name] = shape
    for shapes in alike.values():
        first, shape = next(iter(shapes.items()))
        text = str(model.model_fields[first].description)
        if len(shapes) > 1:
            text += f" NAME is one of {', '.join(f'`{name}`' for name in shapes)}."
        inner_path = f"{path}.{first if len(shapes) == 1 else 'NAME'}"
        models = [each.model for each in shapes.values() if each.model]
        fullest = max(models, key=lambda each: len(each.model_fields))
        yield f"### `{shape.brackets.format(inner_path)}`\n\n{text}"
        yield _table(fullest.model_fields)
        yield from _inner_tables(fullest, inner_path)


def _table(fields: dict[str, FieldInfo]) -> str:
    """The fields that are values, and not tables of keys."""
    rows = [_row(name, f) for name, f in fields.items() if not shape_of(f.annotation).model]
    lines = [HEADINGS, ["---"] * len(HEADINGS), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def page(model: type[Keys] = Settings) -> str:
    """The whole reference. Raises `ValueError` for a key with no description."""
    fields = model.model_fields
    shapes = {name: shape_of(field.annotation) for name, field in fields.items()}
    tables = [name for name, shape in shapes.items() if shape.name.startswith("table")]
    top = sorted(
        fields.keys() - set(tables), key=lambda name: (not fields[name].is_required(), name)
    )
    parts = [HEAD.strip(), _table({name: fields[name] for name in top})]
    for name in sorted(tables, key=lambda name: (*FIRST, name).index(name)):
        field, shape = fields[name], shapes[name]
        row = _row(name, field)
        if shape.model:
            parts.append(f"## `{shape.brackets.format(name)}`\n\n{field.description}")
            parts += [_table(shape.model.model_fields), *_inner_tables(shape.model, name)]
        else:
            parts.append(f"## `[{name}]`\n\n{field.description}")
            parts.append(f"It is a {shape.name}, each {row[-1].replace('; or', ', or')}.")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
