"""Put the routes and the guards together."""

from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI

from optimizer.service import api
from optimizer.service.faults import answer_faults
from optimizer.service.guards import Access, Guards
from optimizer.service.job_queue import JobQueue
from optimizer.service.screens import routes, shell
from optimizer.service.state import Service


def create_app(access: Access, queue: JobQueue) -> FastAPI:
    """The service of the workspace that is the working folder. See `server.holding_workspace`."""
    app = FastAPI(
        title="feederopt",
        version=version("feederopt"),
        description="Evaluate layouts and run jobs. Paths are relative to the workspace.",
        openapi_url="/api/openapi.json",
        docs_url=None,  # FastAPI's own pages load their scripts from the network
        redoc_url=None,
        redirect_slashes=False,
        # Whatever the environment says, no path or message goes to an OpenTelemetry collector.
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
    )
    app.state.service = Service(queue)
    for router in (api.router, routes.router, shell.router):
        app.include_router(router)
    answer_faults(app)
    app.add_middleware(Guards, access=access, workspace=Path.cwd())
    return app
