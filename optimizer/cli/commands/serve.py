import importlib.util
from pathlib import Path
from typing import Annotated

import typer

from evaluator.errors import Code
from optimizer.cli import options


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The workspace: a folder of studies and runs.")
    ] = Path(),
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65_535, help="0 for any. Default: the first free from 8421."
        ),
    ] = None,
    browser: Annotated[
        bool, typer.Option("--browser/--no-browser", help="Whether to open the workbench.")
    ] = True,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen here. 0.0.0.0 lets other machines in.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Another name by which clients address this machine."),
    ] = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", min=1, max=1_024, help="How many jobs run at once.")
    ] = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
) -> None:
    """Serve the workbench, in a browser, and an HTTP API for jobs.

    Requests need a token. It is made at the start, unless FEEDEROPT_TOKEN gives one.
    """
    if not all(map(importlib.util.find_spec, ("fastapi", "uvicorn"))):
        remedy = "Install it: pip install 'feederopt[service]'"
        raise Code.UNAVAILABLE.error("`serve` needs the `service` extra.", remedy)
    from optimizer.service.server import serve
    from optimizer.sweeps.venue import Venue

    serve(
        folder,
        host=host,
        port=port,
        allowed_hosts=allow_host or (),
        venue=Venue.of(workers, scheduler, cluster),
        jobs_at_once=jobs,
        opens_browser=browser,
    )
