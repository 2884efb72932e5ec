"""The routes that programs can rely on. A route's docstring is its description in OpenAPI."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, Request, Response
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool

from optimizer.results.assessment import assessment_json
from optimizer.service import runs, schemas
from optimizer.service.sources import find_sources
from optimizer.service.state import ThisService
from optimizer.service.studies import read_saved, requested_study
from optimizer.service.uploads import store_upload
from optimizer.service.warnings_log import logged_warnings
from optimizer.service.workspace import find_studies, requested_path
from optimizer.workflows.evaluate import evaluate
from optimizer.workflows.optimize import limit_overrides, prepare_run, with_limits
from optimizer.workflows.sweep import prepare_sweep

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_RAW_BODY = {"content": {"application/octet-stream": {"schema": {"type": "string"}}}}

router = APIRouter(
    prefix="/api",
    dependencies=[Depends(HTTPBearer(auto_error=False))],  # for OpenAPI; `Guards` checks the token
    responses={"4XX": {"model": schemas.Refusal}},
)


@router.post("/evaluate", response_model=schemas.Evaluation)
def evaluate_layout(request: schemas.EvaluateRequest, service: ThisService) -> Any:
    """The indices of today's layout, or of a placement, as `feederopt evaluate --json` gives them.

    If something in the placement's table was assumed or not read, `notes` says so.
    """
    study, placement = service.studies.open(requested_study(request.study)), request.placement
    with logged_warnings() as notes:
        layout = evaluate(
            study, requested_path(placement) if isinstance(placement, str) else placement
        )
    return assessment_json(layout) | ({"notes": notes} if notes else {})


@router.post("/jobs", response_model=schemas.JobStatus, status_code=202)
def submit_job(request: schemas.JobRequest, service: ThisService) -> Any:
    """Check a study or a sweep, copy its inputs, and queue it."""
    limits = request.seed, request.time_limit_s, request.generations
    kind = "run" if request.study else "sweep"
    file = requested_study(request.study) if request.study else requested_path(str(request.sweep))

    def prepare(folder: Path) -> list[str]:
        if kind == "sweep":
            with logged_warnings() as warnings:
                prepare_sweep(file, folder, limit_overrides(*limits))
            return warnings
        study = with_limits(service.studies.open(file), *limits)
        prepare_run(study, folder)
        return study.warnings

    return service.queue.describe(service.queue.submit(kind, file, prepare))


@router.get("/jobs", response_model=list[schemas.JobStatus])
def list_jobs(service: ThisService) -> Any:
    """Every job, the oldest first."""
    return service.queue.describe_all()


@router.get("/jobs/{id}", response_model=schemas.JobStatus)
def get_job(id: str, service: ThisService) -> Any:
    """A job's status, its progress while it runs, and its indices once it has a result."""
    return service.queue.describe(id)


@router.post("/jobs/{id}/cancel", response_model=schemas.JobStatus)
def cancel_job(id: str, service: ThisService) -> Any:
    """A job under way is `stopping`, and then `cancelled`, with the best that it had found."""
    service.queue.cancel(id)
    return service.queue.describe(id)


@router.get("/studies")
def list_studies() -> list[str]:
    """The workspace's studies, the last changed first."""
    return [path.as_posix() for path in find_studies()]


@router.get("/studies/{study:path}", response_model=schemas.SavedStudy)
def get_study(study: str) -> Any:
    """A study's text, and the revision to give when saving it."""
    path = requested_study(study)
    return {"study": path.as_posix(), **vars(read_saved(path))}


@router.put("/studies/{study:path}", response_model=schemas.SavedStudy)
def save_study(study: str, request: schemas.SaveRequest, service: ThisService) -> Any:
    """Check and save a study. If it has changed since that revision, the answer is 409."""
    path = requested_study(study)
    saved = service.studies.save(path, request.text, request.revision, request.placement)
    return {"study": path.as_posix(), **vars(saved)}


@router.post(
    "/uploads",
    response_model=schemas.Upload,
    status_code=201,
    openapi_extra={"requestBody": _RAW_BODY},
)
async def upload_file(name: str, request: Request) -> Any:
    """Store the request's body as a file of this name, in a new folder. A zip is unpacked."""
    folder = await store_upload(name, request.stream())
    return await run_in_threadpool(contents_json, folder)


def contents_json(folder: Path) -> dict[str, Any]:
    sources = find_sources(folder).items()
    return {
        "folder": folder.as_posix(),
        "sources": [{"source": path.as_posix(), "format": kind} for path, kind in sources],
        "studies": [path.as_posix() for path in find_studies(folder)],
    }


@router.post("/imports", status_code=201)
def import_source(request: schemas.ImportRequest, service: ThisService) -> dict[str, Any]:
    """Write a study in a new folder. Gives what `feederopt import --json` does, and `account`."""
    return service.importer.run(request)


@router.get("/runs")
def list_runs(folder: str | None = None) -> dict[str, list[Any]]:
    """The runs and sweeps in `runs/`, or in another folder, as `feederopt runs --json` has them."""
    return runs.list_runs(folder)


@router.get("/report", response_class=Response, responses={200: {"content": {"text/html": {}}}})
def download_report(
    run: str, solution: int | None = None, language: str | None = None, units: str | None = None
) -> Response:
    """The report of a run or a sweep. `solution` picks another point of a front."""
    content = runs.report_bytes(run, solution, language, units)
    return _download(content, run, solution, ".html", "text/html")


@router.get("/workbook", response_class=Response, responses={200: {"content": {XLSX: {}}}})
def download_workbook(
    run: str, solution: int | None = None, language: str | None = None, units: str | None = None
) -> Response:
    """A run's changes, indices, placement and settings, as `feederopt export` writes them."""
    content = runs.workbook_bytes(run, solution, language, units)
    return _download(content, run, solution, ".xlsx", XLSX)


def _download(content: bytes, run: str, solution: int | None, suffix: str, kind: str) -> Response:
    name = Path(run).name + (f"-solution-{solution}" if solution else "") + suffix
    disposition = f"attachment; filename*=UTF-8''{quote(name)}"
    return Response(content, media_type=kind, headers={"Content-Disposition": disposition})
