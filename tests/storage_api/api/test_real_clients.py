"""Requests as stock clients and careless programs send them."""

import json
import os
import pty
import socket
from urllib.parse import quote, urlsplit

import pytest

from storage_api.api.app import OPERATIONS
from storage_api.model import paths
from tests.support.processes import refused

OFFER_OF_HTTP_2 = {
    "Connection": "Upgrade, HTTP2-Settings",
    "Upgrade": "h2c",
    "HTTP2-Settings": "AAEAAEAAAAIAAAAB",
}


def first_line_of_answer(api, head):
    """Send the head of a request, and none of its body."""
    url = urlsplit(api.url)
    with socket.create_connection((url.hostname, url.port), timeout=30) as connection:
        try:
            connection.sendall(head.encode())
            return connection.makefile("rb").readline().decode()
        except ConnectionError:
            return "closed"


def test_the_body_of_a_request_that_offers_http_2_is_read(api, book):
    answer = api.patch(f"/api/repository/{book}", json={"locked": True}, headers=OFFER_OF_HTTP_2)
    assert answer.json()["locked"] is True


@pytest.mark.parametrize("base", ["", "/repository", "/a/repository/b", "/api"])
@pytest.mark.parametrize("path", ["a/b", "repository/api/repository/x", ""])
def test_a_uri_under_any_base_leads_back_to_its_path(base, path):
    assert paths.from_reference(paths.Links(f"https://host{base}").resource(path)) == path


def test_a_caller_without_the_scope_is_refused_before_the_body_is_read(connect):
    reader = connect("read")
    for operation in OPERATIONS:
        if operation.body and not operation.public:
            route = operation.path.replace("{", "").replace("}", "")
            head = f"{operation.method} {route} HTTP/1.1\r\nHost: x\r\nContent-Length: 4000000\r\n"
            head += f"Authorization: {reader.headers['Authorization']}\r\n\r\n"
            assert " 403 " in first_line_of_answer(reader, head), route


@pytest.mark.parametrize(
    "fields",
    [
        {"binariesToAdd": [0] * 200_000},
        {"binariesToAdd": [{"@id": "a", "tags": {"k": 0}}] * 50_000},
        {"source": "/x", "tags": dict.fromkeys(map(str, range(50_000)), 0)},
        {"source": "/x", "fileGroups": {str(n): [0, 0] for n in range(50_000)}},
    ],
    ids=["items", "nested", "tags", "file groups"],
)
def test_the_check_of_a_body_stops_at_its_first_errors(api, fields):
    answer = api.post("/api/import", json={"archivalGroup": "a", **fields})
    refused(answer, 400, "invalid_request")
    assert len(answer.json()["errors"]) == 1


def test_absurd_sizes_are_refused(api):
    body = json.dumps(dict.fromkeys(map(str, range(100_001)), 0))
    refused(api.post("/api/import", content=body), 422, "limit_exceeded")
    refused(api.get("/api/history/" + "a/" * 20_000), 404, "not_found")
    refused(api.get("/api/search?under=" + "a/" * 15_000), 422, "limit_exceeded")
    refused(api.get("/api/search", params={"name": "a" * 40_000}), 422, "limit_exceeded")
    refused(api.get("/api/repository/" + quote("é/" * 500)), 404, "not_found")
    head = f"GET /health HTTP/1.1\r\nHost: x\r\nX-Large: {'a' * 4_000_000}\r\n\r\n"
    assert first_line_of_answer(api, head).startswith(("HTTP/1.1 400", "closed"))


def test_a_repeat_with_its_tags_in_another_order_is_the_same_job(api, top, new_place):
    job = {"archivalGroup": top, "source": new_place().write({"a": b"1"}).uri}
    answers = [
        api.post("/api/import", json={**job, "tags": tags}, headers={"Idempotency-Key": top})
        for tags in ({"a": "1", "b": "2"}, {"b": "2", "a": "1"})
    ]
    assert answers[0].json()["@id"] == answers[1].json()["@id"]
    api.wait(answers[0].json())


def test_a_timemap_lists_only_mementos(api, book):
    api.delete(f"/api/repository/{book}").raise_for_status()
    api.run(f"restore/{book}")
    lines = api.get(f"/api/timemap/{book}").text.splitlines()
    assert [line.partition("version=")[2][:2] for line in lines[2:]] == ["v1", "v2", "v4"]


def test_csv_on_a_terminal_has_no_control_characters(installation, new_place):
    installation.run("import", new_place().write({"a": b"1"}).uri, "red\x1b[31m")
    terminal, its_end = pty.openpty()
    try:
        installation.start("events", "--csv", stdout=its_end).wait()
        shown = os.read(terminal, 4096)
    finally:
        os.close(terminal)
        os.close(its_end)
    assert (b"red\\x1b[31m" in shown, b"\x1b" in shown) == (True, False)
