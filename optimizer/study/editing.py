"""The edits that a form makes to a study's tables: set a key, pin a device, forbid a place.

Each takes the tables as the file spells them, and returns a changed copy. `rewriting.edited_text`
then gives the file's new text.
"""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from evaluator.files.keys import listed
from evaluator.files.spelling import fold
from evaluator.model.devices import GENE_BY_WORD, KINDS, gene_named
from optimizer.study.overrides import overridden
from optimizer.study.rules import SCHEME_GENE

Tables = dict[str, Any]
_SCHEME_OF_GENE = {int(gene): scheme for scheme, gene in SCHEME_GENE.items()}


def with_keys(tables: Mapping[str, Any], values: Mapping[str, Any]) -> Tables:
    """As `overridden`. A table that loses its last key goes too, so that a form can empty one."""
    changed = overridden(tables, {_as_spelt(tables, key): value for key, value in values.items()})
    for key in (key for key, value in values.items() if value is None):
        _drop_if_empty(changed, key.split(".")[:-1])
    return changed


def with_pins(tables: Mapping[str, Any], devices: Mapping[str, str]) -> Tables:
    """`devices` has the kind that must stand on each section. It replaces what was said of it."""
    changed = released(tables, list(devices))
    for section, name in devices.items():
        gene = gene_named(name)
        keys = {"device": KINDS[gene].stock or "none"}
        # A pinned recloser with no scheme would leave the search free to choose one.
        if gene in _SCHEME_OF_GENE:
            keys["scheme"] = _SCHEME_OF_GENE[gene]
        _add_section(changed, "fixed", keys, section)
    return changed


def with_ban(tables: Mapping[str, Any], section: str, devices: Sequence[str]) -> Tables:
    """None of these kinds of `devices` may be placed on the `section`."""
    changed = copy.deepcopy(dict(tables))
    _add_section(changed, "forbid", {"devices": list(devices)}, section)
    return changed


def released(tables: Mapping[str, Any], sections: Sequence[str]) -> Tables:
    """No pin or ban names these `sections` any more. A ban on a whole path stays."""
    changed, gone = copy.deepcopy(dict(tables)), set(sections)
    constraints = changed.get("constraints", {})
    for rule in constraints.keys() & {"fixed", "forbid"}:
        for entry in constraints[rule]:
            named = _named_sections(entry)
            if gone.intersection(map(str, named)):
                entry["sections"] = [label for label in named if str(label) not in gone]
        constraints[rule] = [e for e in constraints[rule] if _named_sections(e) or e.get("path_to")]
        if not constraints[rule]:
            del constraints[rule]
    return changed


def _named_sections(entry: Mapping[str, Any]) -> list[Any]:
    return list(listed(entry.get("sections", [])))  # type: ignore[call-overload]


def _add_section(tables: Tables, rule: str, keys: Mapping[str, Any], section: str) -> None:
    """To the entry that has just these `keys`, or else to a new one."""
    entries = tables.setdefault("constraints", {}).setdefault(rule, [])
    for entry in entries:
        if {key: value for key, value in entry.items() if key != "sections"} == keys:
            if section not in map(str, named := _named_sections(entry)):
                entry["sections"] = [*named, section]
            return
    entries.append({**keys, "sections": [section]})


def _as_spelt(tables: Mapping[str, Any], key: str) -> str:
    """A study may call a stock by another name, such as `religador`. A second key is an error."""
    table, _, name = key.partition(".")
    stocks = tables.get(table)
    if table != "devices" or not isinstance(stocks, Mapping):
        return key
    meaning = GENE_BY_WORD.get(name, name)
    own = (word for word in stocks if GENE_BY_WORD.get(fold(word), fold(word)) == meaning)
    return f"{table}.{next(own, name)}"


def _drop_if_empty(tables: Tables, names: Sequence[str]) -> None:
    if names and isinstance(inner := tables.get(names[0]), dict):
        _drop_if_empty(inner, names[1:])
        # An empty [electrical] is what turns the power flow on.
        if not inner and names[0] != "electrical":
            del tables[names[0]]
