"""The conditions of RFC 9110, on every method."""

import time
from email.utils import parsedate_to_datetime

import pytest

from storage_api.api.app import OPERATIONS
from tests.support.processes import refused

STALE = {"If-Match": '"stale"'}
LONG_AGO = {"If-Unmodified-Since": "Sun, 06 Nov 1994 08:49:37 GMT"}


def failed(response):
    return refused(response, 412, "precondition_failed")


def test_a_purge_erases_only_the_tombstone_that_its_conditions_name(connect, book):
    api, url = connect("admin", "purge"), f"/api/repository/{book}"
    live = api.get(url).headers["ETag"]
    earlier = api.delete(url).headers["ETag"]
    api.run(f"restore/{book}")
    tombstone = api.delete(url).headers["ETag"]
    purge = f"{url}?purge=true&reason=Why"
    for stale in ({"If-Match": live}, {"If-Match": earlier}, {"If-None-Match": "*"}, LONG_AGO):
        failed(api.delete(purge, headers=stale))
    refused(api.get(url), 410, "gone")
    assert api.wait(api.delete(purge, headers={"If-Match": tombstone}).json())["errors"] == []
    refused(api.get(url), 404, "not_found")


@pytest.mark.parametrize("method", ["PATCH", "DELETE", "PUT", "POST"])
def test_a_change_whose_condition_fails_changes_nothing(api, book, method):
    tag = api.get(f"/api/repository/{book}").headers["ETag"]
    route, body = {
        "PATCH": ("repository", {"name": "Changed"}),
        "POST": ("restore", {"version": "v1"}),
    }.get(method, ("repository", None))
    for condition in (
        STALE,
        LONG_AGO,
        {"If-Unmodified-Since": "Sun Nov  6 08:49:37 1994"},
        {"If-Unmodified-Since": "Sunday, 06-Nov-94 08:49:37 GMT"},
        {"If-Match": f"W/{tag}"},
        {"If-Match": '"*"'},
        {"If-None-Match": "*"},
        {"If-None-Match": f'"other", W/{tag}'},
        [("If-None-Match", '"other"'), ("If-None-Match", tag)],
        {"If-Match": tag, "If-None-Match": tag},
    ):
        failed(api.request(method, f"/api/{route}/{book}", json=body, headers=condition))
    assert api.get(f"/api/repository/{book}").headers["ETag"] == tag
    holding = {"If-Match": tag, "If-None-Match": '"other"', **LONG_AGO}
    answer = api.request(method, f"/api/{route}/{book}", json=body, headers=holding)
    assert answer.status_code == {"PATCH": 200, "DELETE": 204, "PUT": 409, "POST": 202}[method]
    if method == "POST":
        assert api.wait(answer.json())["newVersion"] == "v3"


def test_a_put_to_a_free_path_meets_if_none_match_and_never_if_match(api, top):
    failed(api.put(f"/api/repository/{top}", headers={"If-Match": "*"}))
    assert api.put(f"/api/repository/{top}", headers={"If-None-Match": "*"}).status_code == 201


def test_a_conditional_restore_fails_if_the_group_changes_while_it_waits(installation, new_place):
    installation.run("import", new_place().write({"a": b"1"}).uri, "book")
    server = installation.serve("--no-worker")
    api = installation.connect(server, installation.add_client("--scope", "read,write"))
    tag = api.patch("/api/repository/book", json={"name": "Second"}).headers["ETag"]
    job = api.post("/api/restore/book", json={"version": "v1"}, headers={"If-Match": tag}).json()
    api.patch("/api/repository/book", json={"name": "Third"}).raise_for_status()
    installation.daemon("worker")
    assert [error["code"] for error in api.wait(job)["errors"]] == ["precondition_failed"]
    assert api.resource("book")["name"] == "Third"


def test_hooks_and_deposits_are_deleted_only_if_they_match(served, connect, top):
    api = connect("admin")
    for route, body in (("hooks", {"url": served.receiver.url, "under": top}), ("deposits", {})):
        url = api.post(f"/api/{route}", json=body).json()["@id"]
        tag = api.get(url, headers={"Accept": "text/turtle"}).headers["ETag"]
        failed(api.delete(url, headers=STALE))
        failed(api.delete(url, headers={"If-None-Match": tag}))
        assert api.delete(url, headers={"If-Match": tag}).status_code == 204
        refused(api.delete(url, headers={"If-Match": tag}), 404, "not_found")


def test_no_route_ignores_a_stale_if_match(connect):
    api = connect("admin")
    for operation in OPERATIONS:
        if "{" not in operation.path and operation.path != "/api/search":
            answer = api.request(operation.method, operation.path, headers=STALE)
            assert answer.status_code == 412, operation.path
    failed(api.get("/api/events?format=csv", headers=STALE))
    assert api.get("/api/events?format=csv", headers={"If-None-Match": "*"}).status_code == 304


def test_if_modified_since_notices_damage_and_its_end(served, api, top, book):
    urls = [f"/api/repository/{path}" for path in (top, book, f"{book}/objects")]
    urls += [f"/api/repository/{book}/objects/p3.jpg{query}" for query in ("", "?version=v2")]
    origin = api.get(urls[-1]).json()["origin"].removeprefix("file://")

    def statuses_after(content):
        dates = [api.get(url).headers["Last-Modified"] for url in urls]
        if content == b"three":
            latest = max(parsedate_to_datetime(date).timestamp() for date in dates)
            time.sleep(max(0, latest + 1 - time.time()))
        with open(origin, "wb") as stored:
            stored.write(content)
        api.wait(api.submit("fixity", under=top))
        return [
            api.get(url, headers={"If-Modified-Since": date}).status_code
            for url, date in zip(urls, dates, strict=True)
        ]

    assert statuses_after(b"THREE") == [200] * 5
    assert statuses_after(b"three") == [200] * 5
    for url in urls:
        date = api.get(url).headers["Last-Modified"]
        assert api.get(url, headers={"If-Modified-Since": date}).status_code == 304


def test_rdf_has_the_same_etag_on_every_server(served, api, book):
    other = served.serve("--no-worker")
    try:
        for media_type in ("application/n-triples", "text/turtle"):
            url, headers = f"/api/repository/{book}", {"Accept": media_type, "Host": "repository"}
            headers["If-None-Match"] = api.get(url, headers=headers).headers["ETag"]
            for server in (served.server, other):
                assert api.get(server.url + url, headers=headers).status_code == 304
    finally:
        other.kill()
