"""A *job* is a run or a sweep that the service was asked to make.

Its folder under `runs/` is made when it is asked for, so later edits of its study do not reach it.
That folder's name is its id, and `job.json` there is all that a server needs to take it up again.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from evaluator.errors import InputError
from evaluator.files.confinement import check_all_inside, check_inside
from evaluator.files.safe_writes import write_atomic
from optimizer.runs.inputs import RUNS_FOLDER
from optimizer.runs.status import COMPLETE, run_status
from optimizer.runs.stored import damaged, json_bytes, read_json
from optimizer.workflows.compare import sweep_status

JOB_FORMAT = 1
JOB_FILE, LOG_FILE = "job.json", "job.log"
State = Literal["waiting", "ended", "cancelled", "failed"]
_REQUIRED = {"kind": str, "source": str, "submitted": str, "state": str, "warnings": list}
_OF_A_RESULT = ("indices", "baseline", "metrics", "bound", "stopped_by", "front_size")


@dataclass(frozen=True)
class Job:
    """What `job.json` holds.

    Attributes:
        id: The name of its folder. It is not stored, so the folder can be renamed.
        kind: `run` or `sweep`.
        source: The study or the sweep file that it was made from.
        submitted: When, in UTC. Jobs start in this order.
        state: It is `waiting` until it is over, whether or not a process is at work on it.
        error: Why it failed.
        warnings: What was assumed or not read in its inputs.
    """

    id: str
    kind: str
    source: str
    submitted: str
    state: State = "waiting"
    error: str | None = None
    warnings: Sequence[str] = ()

    @property
    def folder(self) -> Path:
        return RUNS_FOLDER / self.id

    def store(self) -> None:
        stored = {key: value for key, value in asdict(self).items() if key != "id"}
        write_atomic(self.folder / JOB_FILE, json_bytes({"format": JOB_FORMAT, **stored}))


def job_ids() -> list[str]:
    check_inside(RUNS_FOLDER)
    return [path.parent.name for path in RUNS_FOLDER.glob(f"*/{JOB_FILE}")]


def read_job(job_id: str) -> Job:
    """One whose record cannot be read is given as failed, with the reason. It is left as it is."""
    path = RUNS_FOLDER / job_id / JOB_FILE
    try:
        check_inside(path)
        stored = read_json(path, JOB_FORMAT, **_REQUIRED)
        if stored["kind"] not in ("run", "sweep") or stored["state"] not in get_args(State):
            raise damaged(path, "")
    except InputError as error:
        return Job(job_id, "run", "", "", "failed", str(error))
    return Job(job_id, **{key: stored[key] for key in _REQUIRED}, error=stored.get("error"))


def job_json(job: Job, news: dict[str, Any] | None) -> dict[str, Any]:
    """`news` is that of the process at work on it, or None if there is none."""
    try:
        check_all_inside(job.folder)
        stored = sweep_status(job.folder) if job.kind == "sweep" else run_status(job.folder)
    except InputError as error:
        stored = {"status": "damaged", "error": str(error)}
    status = _status(job, stored["status"], is_at_work=news is not None)
    has_result = status in (*COMPLETE, "cancelled") and job.kind == "run"
    return {
        "id": job.id,
        "status": status,
        "kind": job.kind,
        "study": job.source,
        "run": job.folder.as_posix(),
        "submitted": job.submitted,
        "error": job.error or stored["error"],
        "warnings": job.warnings,
        "progress": (news or {}).get("progress") if status in ("running", "stopping") else None,
        **{key: stored.get(key) if has_result else None for key in _OF_A_RESULT},
        "minimize": stored.get("minimize"),
        "counts": stored.get("counts"),
    }


def _status(job: Job, of_folder: str, is_at_work: bool) -> str:
    if is_at_work:
        return "stopping" if job.state == "cancelled" else "running"
    if of_folder in (*COMPLETE, "running"):  # `feederopt resume` may have taken it over
        return of_folder
    if of_folder == "damaged":
        return "failed"
    return {"waiting": "queued", "cancelled": "cancelled"}.get(job.state, "failed")
