from pathlib import Path
from typing import Annotated

import typer

from optimizer.cli.shared import JsonOption, print_json


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or a sweep's folder.")],
    as_json: JsonOption = False,
) -> None:
    """Write report.html in a run's folder: one file that opens offline."""
    from optimizer.report.run_page import write_report
    from optimizer.runs.folder import load_run

    path = write_report(load_run(folder), folder / "report.html")
    if as_json:
        print_json({"report": str(path)})
    else:
        print(f"Wrote {path}")
