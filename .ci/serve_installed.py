"""Try `feederopt serve WORKSPACE`, as it is installed beside this interpreter."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

PATIENCE_S = 600


def try_server(url: str, token: str) -> None:
    def ask(path: str, body: object = None) -> str:
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        request = Request(url + path, json.dumps(body).encode() if body else None, headers)
        try:
            return build_opener(ProxyHandler({})).open(request).read().decode()
        except HTTPError as refusal:
            sys.exit(f"{path}: {refusal.code} {refusal.read().decode()}")

    assert "Estudos" in ask("?language=pt-BR")
    opening = json.loads(ask("screens/example", {"name": "five-blocks/study.toml"}))
    study = {"study": opening["studies"][0]}
    scripts = json.loads(ask("screens/study?language=en", study))["scripts"]
    assert all(ask(f"assets/{name}") for name in ("app.js", "workbench.css", *scripts))
    job, deadline = json.loads(ask("api/jobs", study)), time.monotonic() + PATIENCE_S
    while job["status"] in ("queued", "running") and time.monotonic() < deadline:
        time.sleep(0.2)
        job = json.loads(ask(f"api/jobs/{job['id']}"))
    assert job["status"] == "finished", job


if __name__ == "__main__":
    program = Path(sys.executable).with_name("feederopt")
    command = [program, "serve", sys.argv[1], "--port=0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            try_server(*re.search(r"at (\S+)#token=(\S+)", server.stdout.readline()).groups())
        finally:
            server.terminate()
