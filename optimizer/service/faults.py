"""How a request that fails is answered: the command line's message, as JSON, and no traceback."""

import errno
import json
from collections.abc import Iterable, Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from evaluator.errors import MAX_FAULTS_SHOWN, Code, Fault, InputError, os_error_text

STATUS_OF_CODE = {Code.FORBIDDEN: 403, Code.EXISTS: 409, Code.IN_USE: 409, Code.TOO_LARGE: 413}
SEND_JSON = "Send one JSON object, with Content-Type: application/json."


def refusal(
    status: int,
    message: str,
    faults: Iterable[Fault] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    """`detail` has the whole message, and `faults` each part of it with its code and place."""
    listed = [
        {
            "message": fault,
            "code": fault.code,
            "place": fault.place and vars(fault.place),
            "remedy": fault.remedy,
        }
        for fault in faults
    ]
    # Not JSONResponse: a file's name may hold what UTF-8 cannot.
    content = json.dumps({"detail": message, "faults": listed})
    return Response(content, status, headers, media_type="application/json")


def answer_faults(app: FastAPI) -> None:
    """Give the `app` a handler for each way in which a request can fail."""

    @app.exception_handler(InputError)
    def bad_input(request: Request, error: InputError) -> Response:
        status = STATUS_OF_CODE.get(error.faults[0].code, 400)
        return refusal(status, str(error), error.faults[:MAX_FAULTS_SHOWN])

    @app.exception_handler(RequestValidationError)
    def bad_request(request: Request, error: RequestValidationError) -> Response:
        described = InputError(map(_request_fault, error.errors()[:MAX_FAULTS_SHOWN]))
        return refusal(422, str(described), described.faults)

    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        return refusal(error.status_code, error.detail, headers=error.headers)

    @app.exception_handler(ClientDisconnect)
    def cut_short(request: Request, error: ClientDisconnect) -> Response:
        return refusal(400, "The request was cut short.")

    @app.exception_handler(OSError)
    def failed_on_disk(request: Request, error: OSError) -> Response:
        statuses = {errno.ENOSPC: 507, errno.ENAMETOOLONG: 400}
        return refusal(statuses.get(error.errno or 0, 500), os_error_text(error))

    @app.exception_handler(Exception)
    def failed(request: Request, error: Exception) -> Response:
        return refusal(500, "feederopt failed. The server's terminal has the details.")


def _request_fault(found: Mapping[str, Any]) -> Fault:
    key = ".".join(map(str, found["loc"][1:]))
    if found["type"] == "json_invalid" or not (key or found["type"] == "value_error"):
        return Code.WRONG_FORMAT.fault("The request cannot be read.", SEND_JSON)
    if found["type"] == "extra_forbidden":
        return Code.UNKNOWN.fault(f"{key}: unknown key.", "/api/openapi.json lists the keys.")
    if found["type"] == "missing":
        return Code.MISSING.fault(f"{key}: it is missing.", "Add it.")
    wanted = found["msg"].removeprefix("Value error, ").replace("Input", "It")
    return Code.BAD_VALUE.fault(f"{key or 'The request'}: not valid.", f"{wanted}.")
