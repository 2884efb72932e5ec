"""Listen, open the browser, and serve until told to stop."""

import html
import ipaddress
import os
import re
import secrets
import shutil
import signal
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import uvicorn

from evaluator.errors import Code, log
from evaluator.files.confinement import check_all_inside, confined_to
from evaluator.files.safe_writes import check_is_folder
from optimizer.runs.lock import FolderInUseError, writing_to
from optimizer.service.app import create_app
from optimizer.service.guards import LOOPBACK_NAMES, Access
from optimizer.service.job_queue import JobQueue
from optimizer.service.process import TOKEN_VARIABLE
from optimizer.service.workspace import OWN_FOLDER, SCRATCH_FOLDER
from optimizer.sweeps.venue import Venue

DEFAULT_PORT, PORTS_TRIED = 8421, 20
LEAST_SHARED_TOKEN_LETTERS = 16
REQUEST_GRACE_S = 3


def serve(
    workspace: Path,
    *,
    host: str,
    port: int | None,
    allowed_hosts: Sequence[str],
    venue: Venue,
    jobs_at_once: int,
    opens_browser: bool,
) -> None:
    """Serve a workspace until Ctrl-C or SIGTERM.

    Args:
        workspace: The folder of the studies and runs. It is made if it is not there.
        host: The address to listen on.
        port: 0 takes any that is free, and None the first that is from `DEFAULT_PORT` on.
        allowed_hosts: Further names by which clients may address this machine.
        venue: Where sweeps are made.
        jobs_at_once: How many jobs may be at work.
        opens_browser: Whether to show the workbench.

    Raises:
        InputError: The port or the workspace is in use, or the token is unfit.
    """
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        bound = ipaddress.ip_address(address)
        given_token = _given_token(is_shared=not bound.is_loopback)
        token = given_token or secrets.token_urlsafe(32)
        name = socket.gethostname() if bound.is_unspecified else host
        hosts = LOOPBACK_NAMES | {each.lower().strip("[]") for each in (name, *allowed_hosts)}
        url = f"http://{f'[{name}]' if ':' in name else name}:{port}/"
        with_token = f"{url}#token={quote(token, safe='')}"
        with holding_workspace(workspace):
            queue = JobQueue(venue, jobs_at_once)
            app = create_app(Access(token, hosts), queue)
            # A token that the user chose outlives this server, so it stays out of any log.
            shown = f"{url} with the token in {TOKEN_VARIABLE}" if given_token else with_token
            print(f"Serving {Path.cwd()} at {shown}", flush=True)
            if not bound.is_loopback:
                log.warning(
                    "Other machines can reach this server, and its traffic is not encrypted. "
                    "Use an SSH tunnel or an HTTPS proxy on a network that you do not trust."
                )
            if opens_browser:
                _open_browser(with_token)
            config = uvicorn.Config(
                app,
                log_level="warning",
                ws="none",
                lifespan="off",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=REQUEST_GRACE_S,
            )
            # uvicorn raises its signal again when it has stopped. Jobs must be stopped first.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            with suppress(KeyboardInterrupt), queue.working():
                uvicorn.Server(config).run([listener])


@contextmanager
def holding_workspace(folder: Path) -> Iterator[None]:
    """Make `folder` the working folder, as its one server, with its own temporary files."""
    check_is_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.enter_context(chdir(folder))
        with confined_to(Path.cwd()):
            check_all_inside(OWN_FOLDER)
        OWN_FOLDER.mkdir(exist_ok=True)
        try:
            stack.enter_context(writing_to(OWN_FOLDER))
        except FolderInUseError:
            problem = "another server has this workspace."
            raise Code.IN_USE.error(problem, "Use that one, or stop it.", at=folder) from None
        shutil.rmtree(SCRATCH_FOLDER, ignore_errors=True)
        SCRATCH_FOLDER.mkdir(mode=0o700, exist_ok=True)
        stack.callback(shutil.rmtree, SCRATCH_FOLDER, ignore_errors=True)
        stack.callback(setattr, tempfile, "tempdir", tempfile.tempdir)
        tempfile.tempdir = str(SCRATCH_FOLDER.absolute())
        yield


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not host.strip():
        raise Code.BAD_VALUE.error("--host is empty.", "Give an address, or leave it out.")
    for each in range(DEFAULT_PORT, DEFAULT_PORT + PORTS_TRIED) if port is None else [port]:
        try:
            listener = socket.create_server((host, each), family=family)
        except OSError as error:
            problem = f"Cannot listen on {host}, port {each}: {str(error.strerror).split(' (')[0]}."
        else:
            # Or each small answer would wait 40 ms for the last one's acknowledgement.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    raise Code.IN_USE.error(problem, "Give another --port or --host.")


def _given_token(is_shared: bool) -> str:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    remedy = "Choose another, or unset it and one is made."
    if not re.fullmatch(r"[!-~]*", token):
        problem = f"{TOKEN_VARIABLE} has a space or a letter that a header cannot carry."
        raise Code.BAD_VALUE.error(problem, remedy)
    if is_shared and 0 < len(token) < LEAST_SHARED_TOKEN_LETTERS:
        problem = f"On a network, {TOKEN_VARIABLE} needs {LEAST_SHARED_TOKEN_LETTERS} letters."
        raise Code.BAD_VALUE.error(problem, remedy)
    return token


def _open_browser(url: str) -> None:
    """Through a private file, since other users of this machine can read a command's arguments."""
    with tempfile.NamedTemporaryFile("w", suffix=".html", delete=False) as page:
        page.write(f'<meta http-equiv="refresh" content="0;url={html.escape(url)}">\n')
    threading.Thread(target=webbrowser.open, args=[Path(page.name).as_uri()], daemon=True).start()
