"""The process that makes one run, sweep or import. `process.py` tells how it is spoken to.

Each task imports what it needs, so that a stop is heard while the libraries load.
"""

import json
import logging
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from evaluator.errors import OUT_OF_MEMORY, Code, InputError, log, os_error_text
from evaluator.files.confinement import check_all_inside, confined_to

STOP_GRACE_S = 60.0  # to hand in the best so far, or to release a cluster's jobs
NEWS_EVERY_S = 0.25
NICENESS = 19  # the workbench stays quick while a job has every core

Order = dict[str, Any]
_has_work_to_keep = threading.Event()


def _tell(order: Order, **news: Any) -> None:
    file = Path(order["news"])
    with suppress(OSError):  # a later server has cleared the folder
        file.with_suffix(".tmp").write_text(json.dumps(news))
        file.with_suffix(".tmp").replace(file)


def _run(order: Order) -> dict[str, Any]:
    from optimizer.runs.continuing import continue_run
    from optimizer.runs.signals import stop_on_signals
    from optimizer.solve import Progress
    from optimizer.workflows.optimize import write_run_report

    told_at = 0.0

    def on_progress(progress: Progress) -> None:
        nonlocal told_at
        _has_work_to_keep.set()
        if time.monotonic() - told_at >= NEWS_EVERY_S:
            told_at = time.monotonic()
            told = {
                key: getattr(progress, key) for key in ("generation", "elapsed_s", "share_done")
            }
            for key in ("best", "front_size"):
                if math.isfinite(value := progress.statistics.get(key, math.nan)):
                    told[key] = float(value)
            _tell(order, progress=told)

    folder = Path(order["folder"])
    check_all_inside(folder)
    with stop_on_signals() as stop:
        result = continue_run(
            folder, on_progress, stop, threads=order["threads"], on_result=write_run_report
        )
    return {"is_complete": result.status != "interrupted"}


def _sweep(order: Order) -> dict[str, Any]:
    from optimizer.runs.status import COMPLETE
    from optimizer.sweeps.batch import Batch
    from optimizer.sweeps.venue import Venue
    from optimizer.workflows.sweep import resume_sweep

    folder, given = Path(order["folder"]), order["venue"]
    check_all_inside(folder)
    batch = given["batch"] and Batch.model_validate(given["batch"])
    _has_work_to_keep.set()
    sweep = resume_sweep(folder, Venue(given["workers"], given["scheduler"], batch))
    failed = sweep.counts.get("failed", 0)
    made = sum(sweep.counts.get(status, 0) for status in COMPLETE)
    if failed and made + failed == len(sweep.planned):
        remedy = f"{folder}/summary.csv says why."
        raise Code.UNAVAILABLE.error(f"{failed:,} of its runs failed.", remedy)
    return {"is_complete": sweep.is_complete}


def _import(order: Order) -> dict[str, Any]:
    from optimizer.workflows.importing.imported import import_feeder, imported_json

    imported = import_feeder(order["source"], order["out"], **order["options"])
    return imported_json(imported) | {"account": str(imported)}


def _table(order: Order) -> dict[str, Any]:
    from evaluator.files.toml_file import parse_toml
    from optimizer.workflows.importing.spreadsheet import study_from_table

    keys = parse_toml(order["keys"], Path("keys"))
    study = study_from_table(Path(order["source"]), Path(order["out"]), keys)
    return {
        "study": str(study.path),
        "source": order["source"],
        "source_format": "table",
        "notes": study.warnings,
        "account": "\n".join([f"{order['source']}: {study.feeder}", *study.warnings]),
    }


TASKS: dict[str, Callable[[Order], dict[str, Any]]] = {
    "run": _run,
    "sweep": _sweep,
    "import": _import,
    "table": _table,
}


def _stop_when_input_closes() -> None:
    while os.read(sys.stdin.fileno(), 1):  # not through sys.stdin, whose lock would hold up exit
        pass
    if _has_work_to_keep.is_set():
        signal.raise_signal(signal.SIGTERM)
        time.sleep(STOP_GRACE_S)
    os._exit(1)


def _give_way() -> None:
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    # Linux first shares the cores among sessions, and this process has one of its own.
    with suppress(OSError):
        Path("/proc/self/autogroup").write_text(str(NICENESS))


def main() -> None:
    if not (line := sys.stdin.buffer.readline()):  # the server died before it gave the order
        return
    order = json.loads(line)
    threading.Thread(target=_stop_when_input_closes, daemon=True).start()
    if order["task"] in ("run", "sweep"):
        _give_way()
    logging.basicConfig(format="%(message)s")
    log.setLevel(logging.INFO)
    try:
        with confined_to(Path.cwd()):
            _tell(order, result=TASKS[order["task"]](order))
    except InputError as error:
        _tell(order, faults=[[f.code, f.problem, f.remedy] for f in error.faults])
    except OSError as error:
        _tell(order, faults=[[Code.UNAVAILABLE, os_error_text(error), ""]])
    except MemoryError:
        _tell(order, faults=[[Code.UNAVAILABLE, OUT_OF_MEMORY, ""]])


if __name__ == "__main__":
    main()
