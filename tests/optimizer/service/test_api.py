"""Evaluating, saving and importing through the API."""

import os
import threading
import tomllib
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from optimizer.service.sources import find_sources
from optimizer.workflows.examples import write_example
from tests.serving import STUDY, TABLE, files_in, serving, write_small_study, zipped


@pytest.fixture
def client(tmp_path):
    write_small_study(tmp_path / "small")
    with serving(tmp_path, starts_jobs=False) as client:
        yield client


def evaluated(client, study="small", **more):
    return client.post("/api/evaluate", json={"study": study, **more}).json()


def test_evaluate_by_hand(client, tmp_path):
    assert evaluated(client)["indices"]["DEC"] == pytest.approx(0.3 * 4)
    with_fuse = (0.1 * 40 + 0.2 * 10) * 4 / 40
    assert evaluated(client, placement={"b": "fuse"})["indices"]["DEC"] == pytest.approx(with_fuse)
    (tmp_path / "plan.csv").write_text("section;device;crew\nb;Fuse;north\n")
    from_file = evaluated(client, placement="plan.csv")
    assert (
        from_file["indices"]["DEC"] == pytest.approx(with_fuse) and "crew" in from_file["notes"][0]
    )


def test_evaluate_gives_what_the_command_line_does(client, cli, tmp_path):
    write_example("automation", tmp_path / "automation")
    assert evaluated(client, "automation") == cli("evaluate", "automation", "--json").json
    (tmp_path / "plan.csv").write_text("section,device\nb,switch\n")
    printed = cli("evaluate", "small/study.toml", "--placement", "plan.csv", "--json").json
    assert (
        printed["violations"]
        and evaluated(client, "small/study.toml", placement="plan.csv") == printed
    )


def test_a_file_that_changes_is_read_again_even_at_the_same_size_and_time(client, tmp_path):
    for name, old, new, dec in (
        ("feeder.csv", "b,1,2,2", "b,1,2,4", 2.0),
        ("study.toml", "= 4", "= 2", 1.0),
    ):
        evaluated(client)
        path = tmp_path / "small" / name
        was = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(was.st_atime_ns, was.st_mtime_ns))
        assert evaluated(client)["indices"]["DEC"] == pytest.approx(dec)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("feeder.csv", "0.1,0,50", "often,0,50"),
        ("study.toml", "repair_h", "repar_h"),
        ("study.toml", "[devices]", "[devices"),
        ("study.toml", "feeder.csv", "absent.csv"),
    ],
)
def test_bad_input_gets_the_command_lines_message(client, cli, tmp_path, name, old, new):
    path = tmp_path / "small" / name
    path.write_text(path.read_text().replace(old, new))
    for route in ("/api/evaluate", "/api/jobs"):
        answer = client.post(route, json={"study": "small"})
        assert answer.status_code == 400
        assert f"Error: {answer.json()['detail']}\n" == cli("evaluate", "small").err
        assert answer.json()["faults"][0]["place"]["file"].startswith("small/")
    assert not (tmp_path / "runs").exists()


def test_a_request_that_is_wrong_is_told_why(client):
    for route, content, words in (
        ("evaluate", b"{", "cannot be read"),
        ("evaluate", b"[1]", "cannot be read"),
        ("evaluate", b"{}", "study: it is missing"),
        ("evaluate", b'{"study": 3}', "study: not valid"),
        ("evaluate", b'{"study": "a\\u0000b"}', "outside the workspace"),
        ("evaluate", b'{"study": "a\\ud800"}', "study: not valid"),
        ("evaluate", b'{"study": "%s"}' % (b"a" * 300), "too long"),
        ("evaluate", b'{"study": "small/feeder.csv"}', "it is a table, not a study"),
        ("evaluate", b'{"study": "small", "placement": {"c": "fuse"}}', "no section 'c'"),
        ("evaluate", b'{"study": "small", "placement": {"b": "fuze"}}', "Did you mean 'fuse'"),
        ("jobs", b"{}", "Give either study or sweep"),
        ("jobs", b'{"study": "small", "time_limit_s": 0}', "search.time_limit_s"),
        ("jobs", b'{"study": "small", "time_limit_s": NaN}', "time_limit_s: not valid"),
        ("jobs", b'{"sweep": "small/study.toml"}', "it is a study"),
        ("jobs/none/cancel", b"", "There is no job 'none'"),
        ("uploads?name=a.pkl", b"x", "it cannot be imported"),
        ("uploads?name=a.zip", b"x", "no zip file"),
        ("uploads?name=a.zip", zipped({"a": "", "a/b": ""}), "the same name"),
        ("uploads?name=a.zip", zipped({"a": ""}, zipfile.ZIP_BZIP2), "cannot be unpacked"),
    ):
        answer = client.post(
            f"/api/{route}", content=content, headers={"Content-Type": "application/json"}
        )
        assert 400 <= answer.status_code < 500 and words in answer.json()["detail"], answer.text


def test_a_job_tells_what_was_not_read(client, tmp_path):
    (tmp_path / "small/feeder.csv").write_text(TABLE.replace("\n", ",crew\n"))
    (tmp_path / "small/sweep.toml").write_text('study = "study.toml"')
    for order in ({"study": "small"}, {"sweep": "small/sweep.toml"}):
        assert "crew" in client.post("/api/jobs", json=order).json()["warnings"][0]


def test_a_fault_of_ours_shows_no_traceback(client, monkeypatch):
    monkeypatch.setattr("optimizer.service.api.evaluate", lambda *_: 1 / 0)
    answer = client.post("/api/evaluate", json={"study": "small"})
    assert answer.status_code == 500 and "Division" not in answer.text and ".py" not in answer.text


def test_openapi_describes_the_fixed_names(client):
    described = client.get("/api/openapi.json").json()
    paths, schemas = described["paths"], described["components"]["schemas"]
    assert {"post"} == paths["/api/evaluate"].keys() and {"get", "post"} == paths[
        "/api/jobs"
    ].keys()
    assert "get" in paths["/api/jobs/{id}"] and all(path.startswith("/api/") for path in paths)
    assert schemas["EvaluateRequest"]["properties"].keys() == {"study", "placement"}
    assert schemas["JobRequest"]["properties"].keys() >= {"study", "time_limit_s"}
    assert schemas["JobStatus"]["properties"].keys() >= {"id", "status", "indices"}
    assert all(call["security"] for calls in paths.values() for call in calls.values())


def test_of_two_clients_that_edit_one_study_the_second_is_told(client, tmp_path):
    route, path = "/api/studies/small/study.toml", tmp_path / "small/study.toml"
    opened = client.get(route).json()
    first, second = (opened["text"].replace("fuse = 1", f"fuse = {count}") for count in (2, 3))
    saved = client.put(route, json={"text": first, "revision": opened["revision"]}).json()
    for revision in (opened["revision"], None):
        assert client.put(route, json={"text": second, "revision": revision}).status_code == 409
    assert path.read_text() == first

    # A layout is an edit too, and so is one made in an editor.
    with_layout = {"text": first, "revision": saved["revision"], "placement": {"b": "fuse"}}
    latest = client.put(route, json=with_layout).json()["revision"]
    assert client.put(route, json=with_layout | {"placement": {}}).status_code == 409
    assert "b,fuse" in path.with_suffix(".layout.csv").read_text()
    path.write_text(first + "# by hand\n")
    assert client.put(route, json={"text": second, "revision": latest}).status_code == 409
    mine = client.put("/api/studies/small/mine.toml", json={"text": second, "revision": None})
    assert mine.status_code == 200 and "by hand" in path.read_text()


def test_of_many_saves_at_once_just_one_lands(client, tmp_path):
    revision, together = client.get("/api/studies/small").json()["revision"], threading.Barrier(8)

    def save(number):
        together.wait()
        body = {"text": f"{STUDY}# client {number}\n", "revision": revision}
        return client.put("/api/studies/small", json=body).status_code

    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(save, range(8)))
    assert sorted(statuses) == [200] + [409] * 7
    assert (tmp_path / "small/study.toml").read_text().endswith(f"client {statuses.index(200)}\n")


def test_saving_keeps_line_ends_and_refuses_what_is_wrong_or_a_runs_own(client, tmp_path):
    path = tmp_path / "small/study.toml"
    path.write_bytes(STUDY.replace("\n", "\r\n").encode())
    run = client.post("/api/jobs", json={"study": "small"}).json()["run"]
    before = files_in(tmp_path)
    for study, old, new, words in (
        ("small", "fuse = 1", "fuse = -1", "line 9: devices.fuse"),
        (f"{run}/inputs", "fuse = 1", "fuse = 2", "it belongs to a run"),
        ("small", "", "", ""),
    ):
        opened = client.get(f"/api/studies/{study}").json()
        body = {"text": opened["text"].replace(old, new), "revision": opened["revision"]}
        assert words in client.put(f"/api/studies/{study}", json=body).json().get("detail", "")
    assert files_in(tmp_path) == before
    assert client.get("/api/studies").json() == ["small/study.toml"]


def test_a_table_is_uploaded_and_given_a_study(client, cli, tmp_path):
    content = (
        "Trecho;Pai;Filho;Comprimento (m);kVA;Clientes\na;S;1;1000;100;30\nb;1;2;2000;50,5;10\n"
    )
    upload = client.post("/api/uploads?name=São João.csv", content=content.encode("cp1252")).json()
    keys = '[table.columns]\nfrom_bus = "Pai"\nto_bus = "Filho"'
    imported = client.post(
        "/api/imports", json={"source": upload["sources"][0]["source"], "keys": keys}
    )
    assert imported.json()["study"] == "São-João/study.toml"
    text = (tmp_path / "São-João/study.toml").read_text()
    assert "permanent_rate = 0.1  # ASSUMPTION" in text and tomllib.loads(text)["basis"] == {
        "rates": "assumed"
    }
    assert cli("evaluate", "São-João", "--json").json["indices"]["DEC"] == pytest.approx(
        3 * 0.1 * 4
    )


def test_a_zipped_study_needs_no_import_and_a_name_keeps_its_accents(client):
    files = {"x/study.toml": STUDY.replace("feeder.csv", "Ação.csv"), "x/A??o.csv": TABLE}
    content = zipped(files | {"__MACOSX/x/._study.toml": ""}).replace(
        b"A??o", "Ação".encode("cp850")
    )
    for folder in ("uploads/mine", "uploads/mine-2"):
        upload = client.post("/api/uploads?name=mine.zip", content=content).json()
        assert upload["studies"] == [f"{folder}/x/study.toml"]
    assert evaluated(client, upload["studies"][0])["indices"]["DEC"] == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("files", "sources"),
    [
        (
            {
                "m/Lines.dss": "",
                "m/a.DSS": "New object=Circuit.x",
                "m/Master.dss": "",
                "m/xy.csv": "",
            },
            {"m/Master.dss": "OpenDSS", "m/a.DSS": "OpenDSS"},
        ),
        ({"Mux.gdb/a00000001.gdbtable": "", "notes.xlsx": ""}, {"Mux.gdb": "BDGD"}),
        ({"layers/Mux_SSDMT.csv": "", "layers/CTMT.csv": ""}, {"layers": "BDGD"}),
        ({"net.json": "", "a.gpkg": ""}, {"a.gpkg": "BDGD", "net.json": "pandapower"}),
        ({"a.xlsx": "", "~$a.xlsx": "", "read me.txt": ""}, {"a.xlsx": "table"}),
    ],
)
def test_the_sources_in_an_upload(tmp_path, files, sources):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    found = [
        (path.relative_to(tmp_path).as_posix(), kind)
        for path, kind in find_sources(tmp_path).items()
    ]
    assert found == list(sources.items())
