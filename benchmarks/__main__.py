"""Run benchmarks, and write their tables into docs/benchmarks.md.

A module here is a benchmark if it has `TITLE` and `run()`. Its docstring is its method, and `run`
returns a list of tables, each a list of rows that map a heading to a cell's text. Its target
stands in a comment above its title, and stays off the page.
"""

import argparse
import ast
import importlib
import os
import platform
import re
from datetime import date
from pathlib import Path

FOLDER = Path(__file__).parent
PAGE = FOLDER.parent / "docs" / "benchmarks.md"
HEAD = """# Benchmarks

This page has every measured figure of speed and quality, the most important first: how good the
plans are, how large a system can be, how fast it runs, and then the smaller tools.
[Published results](published.md) has the comparisons with the source papers, and says what
feeder421's four cases are. The [glossary](glossary.md) explains the terms.

`python -m benchmarks` measures everything and rewrites this page; `python -m benchmarks NAME` does
one section. First install the programs that it compares with: `pip install -e '.[benchmarks]'`.
Both sides of a comparison are measured in the same run. Times are in seconds (s) unless a heading
says otherwise, and leave out the one-off compilation.

**Rows of real models need files that are not in this repository.** Each is measured only if
an environment variable names its file. Every other row needs only a clone.

| Rows | Variable | The file that it names |
| --- | --- | --- |
| ieee8500 | `FEEDEROPT_IEEE8500` | `Master.dss` of the IEEE 8500-node test feeder, for OpenDSS |
| Mux | `FEEDEROPT_MUX` | The BDGD of 2024 of Mux Energia, a Brazilian utility, with its geometry |
| Other real models | `FEEDEROPT_MODELS` | Any that `import` reads, separated as in `PATH` |
"""
# The page's sections, by importance. A benchmark that is not named here comes last.
ORDER = (
    "certification", "deep_feeders", "front_bounds", "coordination", "automation", "scale",
    "evaluation", "workbench", "startup", "search_quality", "front_quality", "population", "peers",
    "power_flow", "explanation", "sweeps", "diagnosis", "cut_sets", "adequacy",
)  # fmt: skip
TITLE = re.compile(r'^TITLE = "(.*)"', re.M)


def benchmark_names() -> list[str]:
    files = sorted(FOLDER.glob("[a-z]*.py"))
    names = [file.stem for file in files if TITLE.search(file.read_text("utf-8"))]
    return sorted(names, key=lambda name: (*ORDER, name).index(name))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{processor}, {os.cpu_count()} logical cores, Python {platform.python_version()}"


def markdown_table(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def measure(name: str) -> str:
    """A benchmark's tables, and when and on what they were measured. Empty if it lacks a file."""
    tables = [*map(markdown_table, importlib.import_module(f"benchmarks.{name}").run())]
    if not tables:
        return ""
    return "\n\n".join([*tables, f"`python -m benchmarks {name}`, {date.today()}: {hardware()}."])


def section(name: str, measured: str) -> str:
    source = (FOLDER / f"{name}.py").read_text("utf-8")
    title, method = TITLE.findall(source)[0], ast.get_docstring(ast.parse(source))
    return f"## {title}\n\n{method}\n\n{measured}\n"


def page(**new: str) -> str:
    """The page with today's text. Its tables are kept, but for the benchmarks that are `new`."""
    kept = {}
    for old in re.split(r"^## ", PAGE.read_text("utf-8"), flags=re.M)[1:]:
        name = re.findall(r"`python -m benchmarks (\w+)`, ", old)[-1]
        kept[name] = old[old.index("\n|") :].strip()
    measured = kept | new
    names = [name for name in benchmark_names() if name in measured]
    return "\n".join([HEAD, *(section(name, measured[name]) for name in names)])


def main() -> None:
    names = benchmark_names()
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(names)}")
    parser.add_argument("--print-only", action="store_true", help="leave the page as it is")
    parser.add_argument("--text-only", action="store_true", help="measure nothing: renew the text")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}")
    if arguments.text_only:
        PAGE.write_text(page(), "utf-8")
        return
    for name in arguments.names or names:
        measured = measure(name)
        print(section(name, measured), flush=True)
        if measured and not arguments.print_only:
            PAGE.write_text(page(**{name: measured}), "utf-8")


if __name__ == "__main__":
    main()
