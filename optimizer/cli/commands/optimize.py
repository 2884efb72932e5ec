from pathlib import Path
from typing import Annotated

import typer

from optimizer.cli.shared import JsonOption, SetOption, StudyArgument, open_study, print_json


def command(
    study: StudyArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new folder for the run. Default: one under runs/."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The random seed.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for search and proof together.")
    ] = None,
    generations: Annotated[
        int | None, typer.Option(metavar="N", help="Run exactly N generations, reproducibly.")
    ] = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the best layout, and store it in a run folder."""
    from optimizer.cli.progress import progress_display
    from optimizer.runs.folder import result_json
    from optimizer.runs.run import run_in_folder, with_limits

    limited = with_limits(open_study(study, assignments), seed, time_limit, generations)
    with progress_display(limited) as show:
        result = run_in_folder(limited, out, show)
    if as_json:
        print_json({"run": str(result.folder), **result_json(result)})
    else:
        print(result)
    if result.status != "finished":
        raise typer.Exit(1)
