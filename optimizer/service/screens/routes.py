"""The routes behind the screens. They change with the page, and are for no other program."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter
from pydantic import Field

from evaluator.errors import Code, InputError
from evaluator.files.confinement import check_inside
from evaluator.files.keys import OutputKeys
from evaluator.files.safe_writes import write_new_files
from evaluator.files.toml_file import parse_toml
from evaluator.model.devices import GENE_COUNT, KINDS, STOCKS
from optimizer.report.reader import reader_of, reading
from optimizer.runs.inputs import default_folder
from optimizer.service import runs
from optimizer.service.api import contents_json
from optimizer.service.jobs import job_ids
from optimizer.service.schemas import Body, ImportRequest, Layout, PathText, StudyText
from optimizer.service.screens import figures, forms, runs as runs_view, start, study as study_view
from optimizer.service.screens.parts import address, placement_json
from optimizer.service.state import ThisService
from optimizer.service.studies import layout_bytes, layout_file, read_saved, requested_study
from optimizer.service.workspace import UPLOADS_FOLDER, requested_folder, unused_name
from optimizer.study import editing
from optimizer.study.rewriting import edited_text
from optimizer.study.study import STUDY_FILE, Study
from optimizer.workflows.compare import MAX_COMPARED, compare
from optimizer.workflows.evaluate import evaluate
from optimizer.workflows.examples import write_example
from optimizer.workflows.optimize import save_copy

router = APIRouter(prefix="/screens", include_in_schema=False)
Json = dict[str, Any]
Gene = Annotated[int, Field(ge=1, lt=GENE_COUNT)]


class Example(Body):
    name: str


class Opening(Body):
    study: PathText
    text: StudyText | None = None


class Draft(Body):
    study: PathText
    text: StudyText


class Trial(Draft):
    placement: Layout
    wants: list[Literal["settings", "diagnoses"]] = Field(default_factory=list)


class Addition(Draft):
    placement: Layout
    gene: Gene


class Edit(Draft):
    """`typed` has the controls of a form. `gene` is the kind to forbid, or None for every kind."""

    typed: dict[str, str | bool] = Field(default_factory=dict)
    pin: dict[str, str] = Field(default_factory=dict)
    forbid: str | None = None
    gene: Gene | None = None
    release: str | None = None


class Point(Body):
    run: PathText
    solution: int | None = None


class Comparison(Body):
    runs: Annotated[list[PathText], Field(min_length=2, max_length=MAX_COMPARED)]


@contextmanager
def _shown(language: str, study: Study | None = None) -> Iterator[None]:
    """In the page's language, and in the study's units."""
    with reading(reader_of(study.settings.output if study else OutputKeys(), language)):
        yield


@contextmanager
def _opened(draft: Draft, service: ThisService, language: str) -> Iterator[Study]:
    study = service.studies.open(requested_study(draft.study), draft.text)
    with _shown(language, study):
        yield study


@router.get("/start")
def start_screen(language: str) -> Json:
    with _shown(language):
        return start.start_screen()


@router.post("/example")
def copy_example(request: Example) -> Json:
    """As an upload: a study to open, or a model to import."""
    if request.name not in start.EXAMPLES:
        raise Code.UNKNOWN.error(f"There is no example {request.name!r}.", "Reload the page.")
    example, file = request.name.split("/")
    is_study = file.endswith(".toml")
    folder = unused_name(example, Path() if is_study else UPLOADS_FOLDER)
    write_example(example, folder)
    return contents_json(folder) | ({"studies": [(folder / file).as_posix()]} if is_study else {})


@router.post("/import")
def import_source(request: ImportRequest, service: ThisService, language: str) -> Json:
    imported = service.importer.run(request)
    with _shown(language):
        hinted = (imported.get("suggestion") or {}).get("devices")
        return {"html": start.account_html(imported), "hinted": hinted}


@router.post("/study")
def study_screen(request: Opening, service: ThisService, language: str) -> Json:
    path = requested_study(request.study)
    saved = read_saved(path)
    text = saved.text if request.text is None else request.text
    try:
        study = service.studies.open(path, text)
    except InputError as error:
        with _shown(language):
            return study_view.repair_screen(path, saved, text, error)
    jobs = [job for job in service.queue.describe_unfinished() if job["study"] == path.as_posix()]
    with _shown(language, study):
        return study_view.study_screen(study, saved, jobs[-1]["id"] if jobs else None)


@router.post("/rules")
def rules(draft: Draft, service: ThisService, language: str) -> Json:
    with _opened(draft, service, language) as study:
        return study_view.rules_json(study, draft.text)


@router.post("/edit")
def edit(request: Edit, service: ThisService, language: str) -> Json:
    """The draft's new text. An edit that would leave the study wrong is refused."""
    with _opened(request, service, language) as study:
        before = parse_toml(request.text, study.path)
        tables = editing.with_keys(before, forms.read_form(study, request.typed))
    if request.pin:
        tables = editing.with_pins(tables, request.pin)
    if request.forbid is not None:
        kinds = [KINDS[request.gene].name] if request.gene else STOCKS
        tables = editing.with_ban(tables, request.forbid, kinds)
    if request.release is not None:
        tables = editing.released(tables, [request.release])
    text = request.text if tables == before else edited_text(request.text, tables)
    service.studies.open(study.path, text)
    return {"text": text}


@router.post("/figures")
def layout_figures(trial: Trial, service: ThisService, language: str) -> Json:
    with _opened(trial, service, language) as study:
        assessed = evaluate(study, trial.placement)
        return {
            "html": figures.figures_html(assessed),
            "drawn": study_view.drawn_digest(study),
            **figures.marks_json(assessed),
            "settings": "settings" in trial.wants and figures.settings_html(assessed),
            "diagnoses": "diagnoses" in trial.wants and figures.diagnoses_json(assessed),
        }


@router.post("/gains")
def gains(request: Addition, service: ThisService, language: str) -> Json:
    with _opened(request, service, language) as study:
        return figures.gains_json(evaluate(study, request.placement), request.gene)


@router.get("/job")
def job_standing(id: str, service: ThisService, language: str) -> Json:
    job = service.queue.describe(id)
    result = runs.open_run(job["run"]) if job["indices"] else None
    with _shown(language, result.study if result else None):
        return job | {
            "words": runs_view.result_words(job, result) if result else runs_view.job_words(job),
            "isOver": job["status"] not in runs_view.UNFINISHED,
            "placement": result and placement_json(result),
            "address": address(run=job["run"]),
        }


@router.get("/runs")
def runs_screen(service: ThisService, language: str, folder: str = "") -> Json:
    found, ids = runs.list_runs(folder or None), [] if folder else job_ids()
    jobs = {str(Path(job["run"])): job for job in map(service.queue.describe, ids)}
    statuses = [row["status"] for row in (*found["runs"], *found["sweeps"], *jobs.values())]
    with _shown(language):
        listed = runs_view.runs_table(found, jobs)
        is_busy = any(status in runs_view.UNFINISHED for status in statuses)
        return runs_view.runs_screen(listed, is_busy) | {"listed": listed, "isBusy": is_busy}


@router.post("/comparison")
def comparison(request: Comparison, language: str) -> Json:
    compared = compare([requested_folder(run) for run in request.runs])
    with _shown(language):
        return {"html": runs_view.comparison_html(compared)}


@router.get("/run")
def run_screen(run: str, language: str) -> Json:
    result = runs.open_run(run)
    with _shown(language, result.study):
        return runs_view.run_screen(run, result)


@router.post("/point")
def point(request: Point, language: str) -> Json:
    result = runs.open_run(request.run, request.solution)
    with _shown(language, result.study):
        return {"html": runs_view.point_html(result)}


@router.post("/keep")
def keep_point(request: Point) -> Json:
    """As `feederopt choose`."""
    chosen = runs.open_run(request.run, request.solution)
    check_inside(folder := default_folder(chosen.study.name))
    save_copy(chosen, folder, requested_folder(request.run))
    return {"run": folder.as_posix()}


@router.post("/reopen")
def reopen(request: Point) -> Json:
    """A new study from a run's inputs, with its layout beside it."""
    result = runs.open_run(request.run, request.solution)
    study = unused_name(result.study.name) / STUDY_FILE
    layout = {layout_file(study).name: layout_bytes(result)}
    write_new_files(study.parent, result.study.files() | layout)
    return {"study": study.as_posix()}
