"""What every request must pass before any route sees it."""

import secrets
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from fastapi import Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from evaluator.files.confinement import confined_to
from optimizer.service import limits
from optimizer.service.faults import refusal

LOOPBACK_NAMES = frozenset({"localhost", "127.0.0.1", "::1"})
UPLOAD_PATH, ASSETS_PATH = "/api/uploads", "/assets/"
SAFETY_HEADERS = {
    # Plotly writes inline styles, and saves a figure through a data: or blob: image.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Access:
    """Who may use the service.

    Attributes:
        token: What a request must bear.
        hosts: The names, in lower case, by which a request may address the server. A page from
            elsewhere can point its own name at this machine, but cannot send one of these.
    """

    token: str
    hosts: frozenset[str] = LOOPBACK_NAMES


class Guards:
    """ASGI middleware. It also confines each request to the workspace."""

    def __init__(self, app: ASGIApp, access: Access, workspace: Path) -> None:
        self.app, self.access, self.workspace = app, access, workspace

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return None

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SAFETY_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        is_upload = scope["path"] == UPLOAD_PATH
        most_bytes = limits.MAX_UPLOAD_BYTES if is_upload else limits.MAX_JSON_BYTES
        answer = self._refusal(scope["path"], Headers(scope=scope), most_bytes) or self.app
        with confined_to(self.workspace):
            return await answer(scope, _counting(receive, most_bytes), send_safely)

    def _refusal(self, path: str, headers: Headers, most_bytes: int) -> Response | None:
        host = headers.get("host", "").lower()
        if _host_name(host) not in self.access.hosts:
            remedy = "To use another name, start the server with --allow-host NAME."
            return refusal(403, f"The Host header names another server. {remedy}")
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return refusal(403, "The Origin header names another site, whose pages may not call.")
        is_public = path == "/" or path.startswith(ASSETS_PATH)  # they hold no user's data
        if not (is_public or self._bears_token(headers)):
            message = "The token is missing or wrong. Send the header Authorization: Bearer TOKEN."
            return refusal(401, message, headers={"WWW-Authenticate": "Bearer"})
        stated = headers.get("content-length", "")
        if stated.isdecimal() and int(stated) > most_bytes:
            return refusal(413, _too_large(most_bytes))
        return None

    def _bears_token(self, headers: Headers) -> bool:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        is_right = secrets.compare_digest(token.strip().encode(), self.access.token.encode())
        return scheme.lower() == "bearer" and is_right


def _host_name(host: str) -> str | None:
    """Without its port, which a tunnel may have changed."""
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return None
    return parts.hostname if parts.netloc == host and "@" not in host else None


def _counting(receive: Receive, most_bytes: int) -> Receive:
    """A request that comes in chunks states no length."""
    received = 0

    async def counted() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > most_bytes:
            raise HTTPException(413, _too_large(most_bytes))
        return message

    return counted


def _too_large(most_bytes: int) -> str:
    return (
        f"The request is too large; the limit is {most_bytes / 10**6:,g} MB. "
        "Copy the file into the workspace instead."
    )
