"""What the client's methods do, against a real server."""

import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import storage_api.client
from storage_api.client import (
    Client,
    ConflictError,
    ForbiddenError,
    InvalidRequestError,
    JobFailedError,
    JobTimeoutError,
    NotFoundError,
    UnavailableError,
)

MANUAL = Path(__file__).parents[3] / "docs" / "client.md"


def test_importing_the_client_loads_none_of_the_server():
    program = "import sys, storage_api.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    heavy = {"authlib", "boto3", "dbos", "ocfl_layout", "pydantic", "sqlalchemy", "starlette"}
    assert not heavy & set(loaded)
    ours = {name for name in loaded if re.match(r"storage_api\.(?!client)", name)}
    documents = ("", ".documents", ".job_documents", ".deposit_documents", ".hooks", ".status")
    documents += (".formats", ".report_documents", ".spreadsheets")
    assert ours == {f"storage_api.model{name}" for name in documents}


def test_the_manuals_examples_run(served, credentials, tmp_path, monkeypatch, capsys):
    names = ("URL", "CLIENT_ID", "CLIENT_SECRET", "WORK")
    for name, value in zip(names, (served.server.url, *credentials, tmp_path), strict=True):
        monkeypatch.setenv(name, str(value))
    exec("\n".join(re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert "1 of 1" in printed
    assert "source_not_found" in printed


def test_the_manual_gives_every_public_name():
    methods = [name for name in dir(Client) if not name.startswith("_")]
    for name in [*storage_api.client.__all__, *methods]:
        assert re.search(rf"[`.]{name}[`(]", MANUAL.read_text()), name


def test_a_resource_is_read_at_any_version(client, book):
    assert client.resource(f"{book}/mets.xml", version="v1")["size"] == len(b"<mets/>")
    assert client.resource(f"{book}/mets.xml")["size"] == len(b"<mets>2</mets>")
    assert "binaries" not in client.resource(book, lightweight=True)
    assert [child["name"] for child in client.children(book, version="v1")] == [
        "objects",
        "mets.xml",
    ]
    assert list(client.children(f"{book}/mets.xml")) == []


def test_children_of_any_name_are_listed_across_pages(client, proxy, top):
    names = ["100%", "a b+c", "a%20b", "what?#", "été"]
    for name in names:
        assert client.create_container(f"{top}/{name}")["objectPath"] == f"{top}/{name}"
    assert [child["name"] for child in client.children(top, page_size=2)] == names
    assert len(proxy.requests("GET /api/repository")) == 3


def test_a_path_with_dots_never_reaches_another_resource(client, top):
    with pytest.raises(InvalidRequestError) as refused:
        client.create_container(f"{top}/a/../b")
    assert refused.value.code == "invalid_path"


def test_diff_history_and_activities_tell_of_each_version(client, book):
    diff = client.diff(book)
    assert (diff["from"], diff["to"]) == ("v1", "v2")
    assert [change["path"] for change in diff["changed"]] == ["mets.xml"]
    assert len(list(client.history(f"{book}/mets.xml"))) == 2
    stream = list(client.activities())
    assert [each["type"] for each in stream if book in each["object"]["id"]] == ["Create", "Update"]
    assert list(client.activities(newest_first=True)) == stream[::-1]


def test_jobs_are_listed_across_pages_and_found_by_id(client, book, top):
    second, first = client.jobs(under=top, page_size=1)
    assert [client.job(job["@id"])["newVersion"] for job in (first, second)] == ["v1", "v2"]


def test_an_export_delivers_the_paths_asked_for(client, book, tmp_path):
    out, heard = tmp_path / "out", []
    job = client.start_export(book, out, version="v1", paths=["objects"])
    assert len(client.wait(job, on_progress=heard.append)["files"]) == 2
    assert (out / "objects/p1.jpg").read_bytes() == b"one"
    assert (heard[-1]["filesDone"], heard[-1]["bytesDone"]) == (2, 6)


def test_a_failed_job_raises_with_every_fault(client, top, tmp_path):
    for name in ("a", "b"):
        (tmp_path / name).symlink_to("absent")
    with pytest.raises(JobFailedError) as failed:
        client.wait(client.start_import(top, tmp_path))
    error = pickle.loads(pickle.dumps(failed.value))
    assert (error.code, error.job["status"]) == ("unsupported_file", "completedWithErrors")
    assert [fault["path"] for fault in error.faults] == ["a", "b"]
    assert str(error) == str(failed.value)


def test_waiting_for_a_job_takes_one_request(client, proxy, book, tmp_path):
    client.wait(client.start_export(book, tmp_path / "out"))
    assert [seen.headers["Prefer"] for seen in proxy.requests("GET /api/jobs")] == ["wait=25"]


def test_a_server_that_does_not_wait_is_asked_again(client, proxy, book, tmp_path):
    job = client.start_export(book, tmp_path / "out")
    proxy.answer("GET /api/jobs", 200, body=json.dumps(job).encode(), times=2)
    assert client.wait(job)["status"] == "completed"
    assert len(proxy.requests("GET /api/jobs")) == 3


def test_an_unhealthy_server_gives_its_report_and_a_proxys_page_is_an_error(client, proxy):
    proxy.answer("GET /health", 503, body=b'{"status": "failing"}')
    assert client.health() == {"status": "failing"}
    proxy.answer("GET /health", 500)
    with pytest.raises(UnavailableError):
        client.health()
    assert proxy.requests("POST /oauth") == []


@pytest.mark.slow
def test_a_job_that_outlasts_the_wait_goes_on_until_it_is_cancelled(installation, new_place):
    source = new_place().write({"a": b"a"})
    credentials = installation.add_client("--scope", "write", "--location", source.uri)
    with Client(installation.serve("--no-worker").url, *credentials) as client:
        with pytest.raises(JobTimeoutError) as late:
            client.wait(client.start_import("book", source.uri), timeout=0.1)
        assert client.job(late.value.job)["status"] == "waiting"
        with pytest.raises(JobFailedError) as failed:
            client.wait(client.cancel(late.value.job))
    assert failed.value.code == "cancelled"


def test_each_refusal_has_its_class_and_code(client, proxy, credentials, top):
    client.create_container(top)
    with Client(proxy.url, *credentials, scopes=["read"]) as reader:
        for call, kind, status, code in [
            (lambda: client.resource(f"{top}/absent"), NotFoundError, 404, "not_found"),
            (lambda: client.create_container(top), ConflictError, 409, "conflict"),
            (lambda: client.submit_import({}), InvalidRequestError, 400, "invalid_request"),
            (
                lambda: reader.create_container(f"{top}/a"),
                ForbiddenError,
                403,
                "insufficient_scope",
            ),
        ]:
            with pytest.raises(kind) as refused:
                call()
            assert (refused.value.status, refused.value.code) == (status, code)
