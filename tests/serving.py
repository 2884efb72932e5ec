"""Servers on loopback, for the tests of the service."""

import io
import re
import socket
import subprocess
import threading
import zipfile
from contextlib import contextmanager

import httpx
import uvicorn

from optimizer.service.app import create_app
from optimizer.service.guards import Access
from optimizer.service.job_queue import JobQueue
from optimizer.service.server import holding_workspace
from optimizer.sweeps.venue import Venue
from tests.running import PATIENCE_S, process, wait_for

TOKEN = "a-token-for-the-tests"
# Faults on a: 0.1 a year, and on b: 0.2. With no device but the breaker, each puts all 40 out for 4 h.
TABLE = """section,from_bus,to_bus,length_km,permanent_rate,temporary_rate,load_kva,customers
a,S,1,1,0.1,0,100,30
b,1,2,2,0.1,0,50,10
"""
STUDY = """# Two sections.
feeder = "feeder.csv"

[restoration]
switching_h = 1
repair_h = 4  # the crew's own figure

[devices]
fuse = 1
"""


def write_small_study(folder, text=STUDY):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "feeder.csv").write_text(TABLE)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    """`files` has each entry's content, by its name or its ZipInfo."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def client_of(url, token=TOKEN):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(
        base_url=url, headers=headers, timeout=PATIENCE_S, trust_env=False, verify=False
    )


@contextmanager
def serving(workspace, venue=None, starts_jobs=True):
    """A server in a thread of this process, whose working folder becomes the `workspace`."""
    with holding_workspace(workspace), socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        queue = JobQueue(venue or Venue(workers=1), at_once=int(starts_jobs))
        app = create_app(Access(TOKEN), queue)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none", lifespan="off"))
        thread = threading.Thread(target=server.run, args=[[listener]])
        with queue.working():
            thread.start()
            try:
                with client_of(f"http://127.0.0.1:{listener.getsockname()[1]}") as client:
                    yield client
            finally:
                server.should_exit = server.force_exit = True
                thread.join()


@contextmanager
def serve_command(workspace, *options):
    """`feederopt serve` in a process of its own, with a token that it makes. It is then killed."""
    code = (
        "import os; os.environ.pop('FEEDEROPT_TOKEN', None); from optimizer.cli import main; main()"
    )
    arguments = ("serve", workspace, "--port", 0, "--no-browser", *options)
    with process(code, *arguments, stdout=subprocess.PIPE, text=True) as server:
        url, token = re.search(r"at (\S+)#token=(\S+)", server.stdout.readline()).groups()
        with server.stdout, client_of(url, token) as client:
            yield server, client


def job_when(client, job_id, condition):
    def met():
        job = client.get(f"/api/jobs/{job_id}").json()
        assert condition(job) or job["status"] in ("queued", "running", "stopping"), job
        return job if condition(job) else None

    return wait_for(met)


def ended(client, job_id):
    return job_when(client, job_id, lambda j: j["status"] not in ("queued", "running", "stopping"))


def files_in(folder):
    """Every file's content, but for the server's own."""
    files = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    return {path: path.read_bytes() for path in files if path.parent.name != ".feederopt"}
