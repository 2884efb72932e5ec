"""OpenDSS scripts as text: their files, lines and parameters."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from evaluator.files.confinement import is_inside, leads_inside
from evaluator.files.encoding import read_text

_VALUE = r"""
    "[^"]*"? | '[^']*'? | \([^)]*\)? | \[[^\]]*\]? | \{[^}]*\}?
    | (?:[^\s,=!/] | /(?!/))+
"""
_PARAMETER = re.compile(rf"\s*(?:({_VALUE})(?:\s*(=)\s*({_VALUE})?)?\s*,?|,)", re.VERBOSE)
_CLOSER = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_DECIMAL_COMMA = re.compile(r"\b(len\w*|kw|kva|kvar|kv|pf|faultrate)\s*=\s*-?\d+,\d+", re.I)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\x85\xa0\u2028\u2029\ufeff]")


class Parameter(NamedTuple):
    name: str  # in lower case; empty where the value is known by its position
    value: str
    quoted: str  # the value in the quotes or brackets that it came in


def parameters(line: str) -> list[Parameter]:
    """A line's parameters, up to its comment."""
    found, position = [], 0
    while match := _PARAMETER.match(line, position):
        position = match.end()
        name, token = (match[1], match[3] or "") if match[2] else ("", match[1] or "")
        value = _unquoted(token)
        quoted = token[0] + value + _CLOSER[token[0]] if token[:1] in _CLOSER else token
        found.append(Parameter(_unquoted(name).lower(), value.strip(), quoted))
    return found


def _unquoted(token: str) -> str:
    return token[1:].removesuffix(_CLOSER[token[0]]) if token[:1] in _CLOSER else token


def decimal_comma(line: str) -> str | None:
    found = _DECIMAL_COMMA.search(re.split("!|//", line)[0])
    return found[0] if found else None


def spelt_out(word: str, names: Sequence[str]) -> str | None:
    """OpenDSS takes the start of a name for the first in its list that starts so."""
    if word in names:
        return word
    return next((name for name in names if word and name.startswith(word)), None)


def is_yes(value: str) -> bool:
    return value[:1].lower() in ("y", "t")


def bus_of(terminal: str) -> str:
    return terminal.partition(".")[0].strip().lower()


def nodes_of(terminal: str, count: int) -> list[int]:
    given = [int(node) for node in terminal.split(".")[1:] if node.isdecimal()]
    return given[:count] if given else list(range(1, count + 1))


def is_delta(connection: str) -> bool:
    return connection[:1].lower() == "d" or connection.lower() == "ll"


def connections_of(terminal: str, count: int, in_delta: bool) -> tuple[frozenset[int], ...]:
    """The one phase or the two that each of an element's `count` coils or loads is across."""
    given = [int(node) for node in terminal.split(".")[1:] if node.isdecimal()]
    nodes = given or list(range(1, count + 1 + (in_delta and count < 3)))
    nodes = [*nodes, *[0] * (count + 1)]  # as in OpenDSS, the rest is at ground
    if in_delta:
        pairs = [(nodes[n], nodes[(n + 1) % max(count, 3)]) for n in range(count)]
    else:
        pairs = [(nodes[n], nodes[count]) for n in range(count)]
    return tuple(filter(None, (frozenset(pair) & {1, 2, 3} for pair in pairs)))


def script_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered lines, without those that are empty or in a block comment."""
    in_comment = False
    for number, line in enumerate(re.split(r"\r*\n|\r", read_text(path)), start=1):
        line = _CONTROL.sub(" ", line).strip()
        in_comment = in_comment or line.startswith("/*")
        if in_comment:
            in_comment = "*/" not in line
        elif line:
            yield number, line


def find_path(folder: Path, written: str) -> Path | None:
    """What a path written on Windows, or on another computer, means here.

    One that leaves the service's workspace means nothing, as if there were no such file.
    """
    text = written.replace("\\", "/")
    parts = [part for part in text.split("/") if part]
    if not re.match(r"/|[A-Za-z]:", text):
        return _walk(folder, parts)
    tries = [(folder, parts[start:]) for start in range(1, len(parts))]
    if Path(text).is_absolute() and not text.startswith("//"):  # never a network share
        tries.insert(0, (Path(Path(text).anchor), list(Path(text).parts[1:])))
    return next(filter(None, (_walk(*each) for each in tries)), None)


def _walk(path: Path, parts: Sequence[str]) -> Path | None:
    try:
        for part in parts:
            if not leads_inside(path / part):
                return None
            if (path / part).exists():
                path /= part
                continue
            alike = sorted(p for p in path.iterdir() if p.name.casefold() == part.casefold())
            if not alike or not is_inside(alike[0]):
                return None
            path = alike[0]
    except OSError:
        return None
    return path


def read_positions(path: Path, latitude_first: bool = False) -> dict[str, tuple[float, float]]:
    """A file of bus, x and y. Like OpenDSS, it passes over lines that are something else."""
    positions = {}
    for _, line in script_lines(path):
        if ";" in line:
            line = line.replace(",", ".").replace(";", " ")
        try:
            bus, first, second = (parameter.value for parameter in parameters(line)[:3])
            x, y = float(first), float(second)
        except ValueError:
            continue
        if math.isfinite(x + y):
            positions[bus.lower()] = (y, x) if latitude_first else (x, y)
    return positions
