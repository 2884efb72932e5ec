"""The examples on the manual's pages, for the tests and the pictures that follow them."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path

FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)


def examples(page: Path) -> Iterator[tuple[str, str]]:
    """In order, with its language: each `feederopt` line of an sh block, and each other block."""
    for language, text in FENCE.findall(page.read_text("utf-8")):
        if language == "sh":
            lines = text.replace("\\\n", " ").splitlines()
            yield from ((language, line) for line in lines if line.startswith("feederopt "))
        else:
            yield language, text


def arguments(command: str) -> list[str]:
    """Those after `feederopt`."""
    return shlex.split(command, comments=True)[1:]


def paste(toml: str) -> None:
    """Do as a block says, if its first line is "# Add to FILE"."""
    if target := re.match(r"# Add to (\S+)\n", toml):
        with Path(target[1]).open("a", encoding="utf-8") as file:
            file.write(f"\n{toml}")
