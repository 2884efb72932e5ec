"""What a run folder holds, at a glance. It reads no feeder, so it is quick on thousands."""

import tomllib
from pathlib import Path
from typing import Any

from evaluator.errors import InputError
from optimizer.runs.checkpoint import latest_facts
from optimizer.runs.curve_plans import kept_plans
from optimizer.runs.folder import RESULT_FILE, is_run, read_result_json
from optimizer.runs.inputs import INPUTS_FOLDER, has_manifest, read_manifest
from optimizer.runs.lock import is_being_written
from optimizer.study.keys import Search
from optimizer.study.study import STUDY_FILE

COMPLETE = ("finished", "limits_not_met")
_FROM_RESULT = (
    *("status", "study", "minimize", "seed", "generations", "evaluations", "elapsed_s"),
    *("stopped_by", "indices", "baseline", "metrics", "bound", "solution", "front_size"),
    "coordination_cost",
)


def run_status(folder: Path) -> dict[str, Any]:
    """`status` is a result's; or `running`, `stopped` (with no result), `pending` or `damaged`."""
    row = _read_status(folder)
    # A run that ends while it is being read can seem to be either. A second look settles it.
    return _read_status(folder) if row["status"] in ("stopped", "damaged") else row


def _read_status(folder: Path) -> dict[str, Any]:
    row: dict[str, Any] = {"run": str(folder), **dict.fromkeys(_FROM_RESULT)}
    row |= {"created": None, "share_done": None, "best": None, "error": None}
    if not is_run(folder):
        return row | {"status": "pending"}
    try:
        if has_manifest(folder):
            row["created"] = read_manifest(folder).get("created")
        if (folder / RESULT_FILE).exists():
            stored = read_result_json(folder)
            row |= {key: stored.get(key) for key in _FROM_RESULT}
        else:
            row |= {"status": "stopped", **_aims(folder)}
        if row["status"] in COMPLETE:
            return row | {"share_done": 1.0}
        if facts := latest_facts(folder):
            row |= {
                "generations": facts["state"]["generation"],
                "evaluations": facts["state"]["evaluations"],
                "elapsed_s": facts["spent_s"],
                "share_done": facts["share_done"],
                "best": facts["last_row"].get("best"),
            }
        elif plans := kept_plans(folder, quietly=True):
            most, latest = study_tables(folder)["constraints"]["max_changes"], max(plans)
            row |= {
                "elapsed_s": plans[latest].spent_s,
                "share_done": (latest + 1) / (most + 1),
                "best": plans[latest].objective,
            }
    except (OSError, ValueError, KeyError) as error:
        reason = str(error) if isinstance(error, InputError) else f"{folder} is damaged: {error}"
        return row | {"status": "damaged", "error": reason}
    return row | {"status": "running"} if is_being_written(folder) else row


def study_tables(folder: Path) -> dict[str, Any]:
    return tomllib.loads((folder / INPUTS_FOLDER / STUDY_FILE).read_text("utf-8-sig"))


def _aims(folder: Path) -> dict[str, Any]:
    tables = study_tables(folder)
    search = Search.model_validate(tables.get("search", {}))
    return {"study": tables.get("name"), "minimize": list(search.minimize), "seed": search.seed}
