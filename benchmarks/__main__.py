"""Run benchmarks, and write their tables into docs/benchmarks.md.

A module here is a benchmark if it has `TITLE` and `run()`. Its docstring is its method, and `run`
returns a list of tables, each a list of rows that map a heading to a cell's text.
"""

import argparse
import importlib
import os
import platform
import re
from datetime import date
from pathlib import Path
from types import ModuleType

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
HEAD = """# Benchmarks

`python -m benchmarks` measures everything here and rewrites this page; `python -m benchmarks NAME`
does one section. Install the peers first: `pip install -e '.[benchmarks]'`. Each side of a
comparison is measured in the same run. Times leave out the one-off compilation.
"""


def benchmark_names() -> list[str]:
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [file.stem for file in files if re.search(r"^TITLE = ", file.read_text("utf-8"), re.M)]


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{processor}, {os.cpu_count()} logical cores, Python {platform.python_version()}"


def markdown_table(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def section(name: str, module: ModuleType) -> str:
    tables = "\n\n".join(markdown_table(rows) for rows in module.run())
    stamp = f"`python -m benchmarks {name}`, {date.today()}: {hardware()}."
    return f"## {module.TITLE}\n\n{(module.__doc__ or '').strip()}\n\n{tables}\n\n{stamp}\n"


def main() -> None:
    names = benchmark_names()
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(names)}")
    parser.add_argument("--print-only", action="store_true", help="leave the page as it is")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}")
    for name in arguments.names or names:
        text = section(name, importlib.import_module(f"benchmarks.{name}"))
        print(text, flush=True)
        if not arguments.print_only:
            old = (
                re.split(r"^(?=## )", PAGE.read_text("utf-8"), flags=re.M) if PAGE.exists() else []
            )
            by_name = {
                re.findall(r"`python -m benchmarks (\w+)`, ", s)[-1]: s for s in [*old[1:], text]
            }
            parts = [HEAD, *(by_name[known] for known in names if known in by_name)]
            PAGE.write_text("\n".join(part.strip() + "\n" for part in parts), "utf-8")


if __name__ == "__main__":
    main()
