"""Who may call, and what a request can reach. Outside the workspace stand files that would serve."""

import json
import shutil
import socket
import stat
import zipfile

import pytest

from evaluator.errors import Code, InputError
from evaluator.files.confinement import confined_to
from evaluator.formats.opendss.syntax import find_path
from feederopt import import_feeder, load_study, optimize
from optimizer.service import api, limits, server
from optimizer.service.process import TOKEN_VARIABLE
from optimizer.service.screens import routes
from tests.forests import CONFIGS
from tests.serving import STUDY, TOKEN, files_in, serving, write_small_study, zipped

MASTER = (CONFIGS / "opendss/Master.dss").read_text()


@pytest.fixture(scope="module")
def top(tmp_path_factory):
    top = tmp_path_factory.mktemp("guards")
    write_small_study(top / "outside")
    write_small_study(top / "workspace/small")
    (top / "outside/placement.csv").write_text("section,device\nb,fuse\n")
    (top / "outside/sweep.toml").write_text('study = "study.toml"')
    (top / "outside/Model.dss").write_text(MASTER)
    shutil.copy(CONFIGS / "supply/hydro.toml", top / "outside")
    optimize(top / "outside", generations=0, out=top / "outside/run")
    (top / "workspace/door").symlink_to(top / "outside")
    return top


@pytest.fixture(scope="module")
def client(top):
    before = files_in(top / "outside")
    with serving(top / "workspace", starts_jobs=False) as client:
        yield client
    assert files_in(top / "outside") == before


def assert_forbidden(answer):
    assert (answer.status_code, answer.json()["faults"][0]["code"]) == (403, "forbidden"), (
        answer.text
    )


def test_every_route_needs_the_token(client):
    calls = [
        (m, route.path) for r in (api, routes) for route in r.router.routes for m in route.methods
    ]
    assert len(calls) > 20
    for method, path in [*calls, ("GET", "/api/openapi.json"), ("GET", "/no-such-page")]:
        for header in ("", "Bearer", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer ç".encode()):
            answer = client.request(method, path, headers={"Authorization": header})
            assert answer.status_code == 401, (path, header)
    bare = {"Authorization": ""}
    assert client.get(f"/api/jobs?token={TOKEN}", headers=bare).status_code == 401
    assert client.get("/api/jobs").json() == []


def test_the_page_and_its_scripts_are_public_and_hold_no_secret(client):
    page = client.get("/", headers={"Authorization": ""})
    assert page.status_code == 200 and TOKEN not in page.text
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert client.get("/assets/app.js", headers={"Authorization": ""}).status_code == 200
    for name in ("..%2Fapi.py", "%2E%2E%2F%2E%2E%2Fsmall%2Fstudy.toml", "workbench.html"):
        assert client.get(f"/assets/{name}").status_code == 404


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000"}, 200),  # the near end of a tunnel
        ({"Host": "[::1]:9000"}, 200),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "other.invalid"}, 403),
        ({"Host": "localhost.other.invalid"}, 403),
        ({"Host": "other.invalid@localhost"}, 403),
        ({"Host": "other.invalid", "Origin": "http://other.invalid"}, 403),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9001"}, 403),
        ({"Origin": "http://other.invalid"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin(client, headers, status):
    for path in ("/", "/api/jobs"):
        answer = client.get(path, headers=headers)
        assert answer.status_code == status and "access-control-allow-origin" not in answer.headers


@pytest.mark.parametrize("way", ["../outside", "..\\outside", "small/../../outside", "door", "{}"])
def test_no_path_leads_outside(client, top, way):
    way = way.format(top / "outside")
    for answer in (
        client.post("/api/evaluate", json={"study": way}),
        client.post("/api/evaluate", json={"study": f"{way}/absent.toml"}),
        client.post("/api/evaluate", json={"study": "small", "placement": f"{way}/placement.csv"}),
        client.post("/api/jobs", json={"study": f"{way}/study.toml"}),
        client.post("/api/jobs", json={"sweep": f"{way}/sweep.toml"}),
        client.post("/api/imports", json={"source": f"{way}/Model.dss"}),
        client.post(
            "/api/imports", json={"source": "m.dss", "options": {"coordinates": f"{way}/x"}}
        ),
        client.get("/api/runs", params={"folder": way}),
        client.get("/api/report", params={"run": f"{way}/run"}),
        client.get("/api/workbook", params={"run": f"{way}/run"}),
        client.get(f"/api/studies/{way.replace('/', '%2F')}%2Fstudy.toml"),
        client.put(
            f"/api/studies/{way.replace('/', '%2F')}%2Fnew.toml",
            json={"text": STUDY, "revision": None},
        ),
        client.post("/screens/comparison?language=en", json={"runs": [f"{way}/run"] * 2}),
    ):
        assert_forbidden(answer)
    assert not any("door" in path for path in client.get("/api/studies").json())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"feeder.csv"', '"../../outside/feeder.csv"'),
        ('"feeder.csv"', '"../../outside/absent.csv"'),
        ('"feeder.csv"', '"../../outside"'),
        ('"feeder.csv"', '"../door/feeder.csv"'),
        ('"feeder.csv"', '"{}/feeder.csv"'),
        ("[devices]", '[protection]\nlinks_file = "../door/absent.csv"\n[devices]'),
        ("[devices]", '[supply]\nsystem = "../door/hydro.toml"\n[devices]'),
        ("[devices]", '[supply]\nsystem = "system.toml"\n[devices]'),
    ],
)
def test_no_key_of_a_study_leads_outside(client, top, old, new):
    text = STUDY.replace(old, new.format(top / "outside"))
    study = write_small_study(top / "workspace/keys", text)
    study.with_name("system.toml").write_text(
        'units = "../door/absent.csv"\n[load]\nexposure = 0.25\nlow_mw = 1\npeaks = [{ mw = 2, days = 365 }]'
    )
    study.with_name("sweep.toml").write_text('study = "study.toml"')
    assert_forbidden(client.post("/api/evaluate", json={"study": "keys"}))
    assert_forbidden(client.post("/api/jobs", json={"study": "keys"}))
    assert_forbidden(client.post("/api/jobs", json={"sweep": "keys/sweep.toml"}))
    saving = {"text": text, "revision": None}
    assert_forbidden(client.put("/api/studies/keys/new.toml", json=saving))
    assert not (top / "workspace/runs").exists() and not study.with_name("new.toml").exists()


def test_the_command_line_is_not_confined(top):
    study = write_small_study(top / "free", STUDY.replace("feeder.csv", "../outside/feeder.csv"))
    assert len(load_study(study).feeder) == 2


@pytest.mark.parametrize("name", ["feeder.csv", "study.toml", "study.layout.csv"])
def test_no_linked_file_leads_outside(client, top, name):
    link = write_small_study(top / "workspace" / f"linked-{name[-5]}").with_name(name)
    link.unlink(missing_ok=True)
    link.symlink_to(top / "outside" / name.replace("study.layout", "placement"))
    study = link.parent.name
    if name != "study.layout.csv":
        assert_forbidden(client.post("/api/evaluate", json={"study": study}))
    saving = {"text": STUDY, "revision": "any", "placement": {"b": "fuse"}}
    assert_forbidden(client.put(f"/api/studies/{study}", json=saving))
    shutil.rmtree(link.parent)


def test_a_run_that_points_outside_is_not_opened(client, top):
    copies = top / "workspace/copies"
    for name in ("sound", "linked", "listed"):
        shutil.copytree(top / "outside/run", copies / name)
    (copies / "linked/result.json").unlink()
    (copies / "linked/result.json").symlink_to(top / "outside/run/result.json")
    manifest = json.loads((path := copies / "listed/inputs/manifest.json").read_text())
    manifest["files"]["../../../../outside/feeder.csv"] = "0"
    path.write_text(json.dumps(manifest))
    assert client.get("/api/workbook", params={"run": "copies/sound"}).status_code == 200
    for name in ("linked", "listed"):
        assert_forbidden(client.get("/api/workbook", params={"run": f"copies/{name}"}))
    listed = client.get("/api/runs", params={"folder": "copies"}).json()
    assert len(listed["runs"]) == 2 and "linked/result.json: it is outside" in listed["left_out"][0]


def test_nothing_is_written_through_a_linked_folder(top, tmp_path):
    write_small_study(tmp_path / "small")
    for name in ("runs", "uploads"):
        (tmp_path / name).symlink_to(top / "outside")
    before = files_in(top / "outside")
    with serving(tmp_path, starts_jobs=False) as client:
        assert_forbidden(client.post("/api/jobs", json={"study": "small"}))
        assert_forbidden(client.post("/api/uploads?name=a.csv", content=b"x"))
    shutil.rmtree(tmp_path / ".feederopt")
    (tmp_path / ".feederopt").symlink_to(top / "outside")
    with pytest.raises(InputError, match="outside the workspace"), serving(tmp_path):
        pass
    assert files_in(top / "outside") == before


def test_no_redirect_leads_outside(client, top):
    folder = top / "workspace/model"
    folder.mkdir()
    (folder / "Link.dss").symlink_to(top / "outside/Model.dss")
    ways = (
        "../../outside/Model.dss",
        "..\\..\\OUTSIDE\\model.dss",
        "../door/Model.dss",
        "link.dss",
    )
    for way in (*ways, str(top / "outside/Model.dss"), "../../outside"):
        assert find_path(folder, way)
        with confined_to(top / "workspace"):
            assert find_path(folder, way) is None
    with confined_to(top / "workspace"):
        assert find_path(folder, str(top / "workspace/SMALL/feeder.csv")).is_file()

    (folder / "Master.dss").write_text("Set DataPath=../../outside\nRedirect ../door/Model.dss\n")
    answer = client.post("/api/imports", json={"source": "model/Master.dss"})
    assert answer.status_code == 400
    assert (
        "model/Master.dss, line 2: there is no file '../door/Model.dss'" in answer.json()["detail"]
    )
    (folder / "Master.dss").write_text("Redirect ../door/Model.dss\n")
    assert len(import_feeder(folder / "Master.dss", top / "imported", electrical=False).feeder) > 5


def link_entry(name):
    entry = zipfile.ZipInfo(name)
    entry.external_attr = (stat.S_IFLNK | 0o777) << 16
    return entry


@pytest.mark.parametrize(
    "entry",
    [
        "../x.dss",
        "a/../../../../../outside/x.dss",
        "..\\x.dss",
        "{}/x.dss",
        "C:x.dss",
        link_entry("x"),
    ],
)
def test_no_zip_entry_leads_outside(client, top, entry):
    entry = entry.format(top / "outside") if isinstance(entry, str) else entry
    before = files_in(top)
    content = zipped({"Master.dss": MASTER, entry: "../../outside"})
    assert_forbidden(client.post("/api/uploads?name=model.zip", content=content))
    assert files_in(top) == before


def test_an_uploads_name_is_only_a_name(client, top):
    answer = client.post("/api/uploads", params={"name": "../../outside/$(x) y.csv"}, content=b"x")
    assert answer.json()["sources"] == [{"source": "uploads/x-y/$(x) y.csv", "format": "table"}]


def test_a_geodatabase_that_could_name_other_files_is_not_opened(client):
    content = zipped({"a.gdb/a00000001.gdbtable": "", "a.gdb/SSDMT.vrt": "", "b.gdb.zip": ""})
    upload = client.post("/api/uploads?name=bdgd.zip", content=content).json()
    assert upload["sources"] == []
    for name in ("a.gdb", "b.gdb.zip", "."):
        answer = client.post("/api/imports", json={"source": f"{upload['folder']}/{name}"})
        assert "it cannot be imported" in answer.json()["detail"]


@pytest.mark.parametrize("key", ["cluster", "scheduler", "workers", "out", "set"])
def test_a_request_has_no_say_in_where_a_job_runs(client, top, key):
    answer = client.post("/api/jobs", json={"study": "small", key: "small/cluster.toml"})
    assert answer.status_code == 422 and f"{key}: unknown key" in answer.json()["detail"]
    (top / "workspace/small/sweep.toml").write_text('study = "study.toml"\ncluster = "c.toml"')
    answer = client.post("/api/jobs", json={"sweep": "small/sweep.toml"})
    assert "cluster: unknown key" in answer.json()["detail"]


@pytest.mark.parametrize(
    ("path", "size"),
    [
        ("/api/uploads?name=a.zip", limits.MAX_UPLOAD_BYTES),
        ("/api/evaluate", limits.MAX_JSON_BYTES),
    ],
)
def test_too_large_a_request_is_refused_before_its_body_is_sent(client, path, size):
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n"
    with socket.create_connection(("127.0.0.1", client.base_url.port), timeout=30) as connection:
        connection.sendall(f"{head}Content-Length: {size + 1}\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_sizes_are_counted_where_they_are_not_stated(client, top, monkeypatch):
    for name in ("MAX_UPLOAD_BYTES", "MAX_JSON_BYTES", "MAX_UNPACKED_BYTES"):
        monkeypatch.setattr(limits, name, 5_000)
    monkeypatch.setattr(limits, "MAX_ZIP_ENTRIES", 3)
    before, as_json = files_in(top), {"Content-Type": "application/json"}
    for path, content, words in (
        ("/api/uploads?name=a.csv", iter([b" " * 3_000] * 2), "the limit is 0.005 MB"),
        ("/api/evaluate", iter([b" " * 3_000] * 2), "the limit is 0.005 MB"),
        ("/api/uploads?name=a.zip", zipped({"a": "0" * 3_000, "b": "0" * 3_000}), "it unpacks to"),
        ("/api/uploads?name=a.zip", zipped(dict.fromkeys("abcd", "")), "it has 4 entries"),
    ):
        answer = client.post(path, content=content, headers=as_json)
        assert answer.status_code == 413 and words in answer.json()["detail"]
    assert files_in(top) == before


def test_an_entry_that_understates_its_size_is_not_unpacked(client, top):
    content = zipped({"a.dss": "0" * 1_000_000}).replace(
        (1_000_000).to_bytes(4, "little"), (10).to_bytes(4, "little")
    )
    before = files_in(top)
    answer = client.post("/api/uploads?name=a.zip", content=content)
    assert answer.json()["faults"][0]["code"] == "damaged" and files_in(top) == before


def test_the_queue_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WAITING_JOBS", 2)
    write_small_study(tmp_path / "small")
    with serving(tmp_path, starts_jobs=False) as client:
        answers = [client.post("/api/jobs", json={"study": "small"}) for _ in range(3)]
        assert [answer.status_code for answer in answers] == [202, 202, 429]
        assert len(list((tmp_path / "runs").iterdir())) == 2
        client.post(f"/api/jobs/{answers[0].json()['id']}/cancel")
        assert client.post("/api/jobs", json={"study": "small"}).status_code == 202


def test_a_token_must_be_fit_for_where_it_is_used(monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    assert server._given_token(is_shared=False) == "short"
    for token, is_shared in (("short", True), ("two words", False)):
        monkeypatch.setenv(TOKEN_VARIABLE, token)
        with pytest.raises(InputError) as refusal:
            server._given_token(is_shared)
        assert refusal.value.faults[0].code == Code.BAD_VALUE
