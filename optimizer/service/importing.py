"""Import a source in a process of its own: a model can crash its engine, or take minutes."""

import threading
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

from evaluator.errors import Code
from optimizer.service import limits
from optimizer.service.process import WorkerProcess, error_in
from optimizer.service.schemas import ImportRequest
from optimizer.service.sources import TABLE, format_of
from optimizer.service.workspace import (
    UPLOADS_FOLDER,
    requested_folder,
    requested_path,
    unused_name,
)


class Importer:
    """Imports do not queue, so that none waits behind an overnight run."""

    def __init__(self) -> None:
        self._turns = threading.BoundedSemaphore(limits.MAX_IMPORTS_AT_ONCE)

    def run(self, request: ImportRequest) -> dict[str, Any]:
        """Write a study in a new folder. Returns the account, as `import --json` gives it."""
        order = _order(request)
        if not self._turns.acquire(blocking=False):
            problem = f"{limits.MAX_IMPORTS_AT_ONCE} imports are under way, which is the limit."
            raise HTTPException(429, f"{problem} Try again when one has ended.")
        try:
            worker = WorkerProcess(order)
            is_in_time = worker.has_ended(limits.MAX_IMPORT_S)
            news = worker.close()
        finally:
            self._turns.release()
        if "result" in news:
            return dict(news["result"])
        how = "ended its process" if is_in_time else f"took over {limits.MAX_IMPORT_S:,.0f} s"
        remedy = "Try `feederopt import` on the command line."
        raise error_in(news) or Code.UNREADABLE.error(f"reading it {how}.", remedy, request.source)


def _order(request: ImportRequest) -> dict[str, Any]:
    source, options = requested_folder(request.source), request.options
    if (kind := format_of(source)) is None:
        remedy = (
            "Give an OpenDSS master, a pandapower .json, a BDGD (.gdb, .gpkg or a folder of CSV "
            "layers), or a table. Upload a zip file, and it is unpacked."
        )
        raise Code.WRONG_FORMAT.error("it cannot be imported.", remedy, at=source)
    given = options.model_dump(exclude_unset=True)
    if (given and kind == TABLE) or (request.keys.strip() and kind != TABLE):
        problem = "options are for a model, and keys for a table."
        raise Code.CONFLICT.error(problem, "Leave out the other.", at=source)
    if options.coordinates:
        given["coordinates"] = str(requested_path(options.coordinates))
    out = unused_name(request.name or _default_name(source))
    task = {"task": "table", "keys": request.keys} if kind == TABLE else {"task": "import"}
    return task | {"source": str(source), "out": str(out), "options": given}


def _default_name(source: Path) -> str:
    is_uploaded = source.is_relative_to(UPLOADS_FOLDER) and source != UPLOADS_FOLDER
    return source.parts[1] if is_uploaded else source.stem
