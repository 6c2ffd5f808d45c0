"""What a client that is confined by `--under` can learn of the rest: nothing."""

import time
from email.utils import parsedate_to_datetime

import pytest

from storage_api.api.app import OPERATIONS
from tests.support.processes import refused


def all_that_it_can_list(client):
    jobs = client.get("/api/jobs").json()["items"]
    urls = ["/api/jobs", "/api/events", "/api/events?format=csv", "/api/status"]
    urls += ["/api/activity/collection", *(job["@id"] for job in jobs)]
    return " ".join(client.get(url).raise_for_status().text for url in urls)


def test_grant_events_show_only_the_webhooks_that_the_caller_may_list(served, connect, top):
    admin = connect("admin")
    hook = admin.post("/api/hooks", json={"url": served.receiver.url, "under": top}).json()
    admin.delete(hook["@id"]).raise_for_status()
    assert connect("admin", under=[top]).get("/api/events?type=grant").json()["totalItems"] == 2
    for client in (
        connect("admin", under=[f"{top}/a"]),
        connect("read", under=[top]),
        connect("read"),
    ):
        for query in ("", "&type=grant"):
            assert client.get(f"/api/events?under={top}{query}").json()["totalItems"] == 0


def test_a_quota_error_does_not_count_hidden_groups(api, connect, top, new_place, tmp_path):
    hidden = new_place().write({"a": bytes(7654)})
    api.run("import", archivalGroup=f"{top}/hidden", source=hidden.uri)
    connect("admin").patch(f"/api/repository/{top}", json={"quota": 8000}).raise_for_status()
    client = connect("read", "write", under=[f"{top}/mine"], locations=[tmp_path])
    source = new_place().write({"b": bytes(500)}).uri
    job = client.wait(client.submit("import", archivalGroup=f"{top}/mine/g", source=source))
    assert job["errors"][0]["code"] == "quota_exceeded"
    assert "7,654" not in all_that_it_can_list(client)


def test_anothers_copy_does_not_name_its_hidden_source(api, connect, top, new_place):
    source = new_place().write({"a": b"a", "secret.txt": b"b"}).uri
    api.run("import", archivalGroup=f"{top}/secret", source=source)
    uri, mine = f"{api.url}/api/repository/{top}/secret", f"{top}/mine"
    named = [{"@id": f"{mine}/named/a", "origin": f"{uri}/absent"}]
    jobs = [
        api.wait(api.submit("import", archivalGroup=f"{mine}/{name}", **fields))
        for name, fields in {
            "copy": {"source": uri, "exclude": ["secret.txt"]},
            "preview": {"source": uri, "dryRun": True},
            "failed": {"source": f"{uri}/absent"},
            "named": {"binariesToAdd": named},
            "visible": {"source": f"{api.url}/api/repository/{mine}/copy"},
        }.items()
    ]
    client = connect("admin", under=[mine])
    assert "secret" not in all_that_it_can_list(client) + str(client.resource(f"{mine}/copy"))
    assert client.poll(jobs[0])["newVersion"] == "v1"
    assert client.poll(jobs[2])["errors"][0]["code"] == jobs[2]["errors"][0]["code"]
    assert client.poll(jobs[4]) == jobs[4]
    assert [connect("read", under=[top]).poll(job) for job in jobs] == jobs


@pytest.mark.parametrize("inner", ["objects", "absent"])
def test_a_grant_inside_a_group_does_not_reveal_the_group(api, connect, book, tmp_path, inner):
    path = f"{book}/{inner}"
    api.patch(f"/api/repository/{book}/objects", json={"name": "Pages"}).raise_for_status()
    client = connect("admin", "purge", under=[path], locations=[tmp_path])
    answers = [
        client.request(operation.method, operation.path.replace("{path:path}", path))
        for operation in OPERATIONS
        if "{path:path}" in operation.path
    ]
    answers += [
        client.delete(f"/api/repository/{path}?purge=true&reason=Why"),
        client.post("/api/import", json={"archivalGroup": path, "source": str(tmp_path)}),
        client.post("/api/export", json={"archivalGroup": path, "destination": str(tmp_path)}),
        client.post("/api/fixity", json={"under": path}),
        client.post("/api/replication", json={"under": path}),
    ]
    for answer in answers:
        assert refused(answer, 404, "not_found") == f"There is nothing at '{path}'."
    for route in ("events", "jobs", "search"):
        assert client.get(f"/api/{route}?under={path}").json()["totalItems"] == 0
    for route, total in (("stats", "binaryCount"), ("fixity", "copiesTotal")):
        assert client.get(f"/api/{route}?under={path}").json()[total] == 0
    assert book not in all_that_it_can_list(client)
    assert client.resource(book.partition("/")[0])["containers"] == []


def test_the_date_of_a_container_does_not_move_with_hidden_changes(api, connect, top):
    api.put(f"/api/repository/{top}/mine").raise_for_status()
    client, url = connect("read", under=[f"{top}/mine"]), f"/api/repository/{top}"
    date = client.get(url).headers["Last-Modified"]
    time.sleep(max(0, parsedate_to_datetime(date).timestamp() + 1 - time.time()))
    api.put(f"{url}/hidden").raise_for_status()
    assert client.get(url).headers["Last-Modified"] == date
    api.put(f"{url}/mine/new").raise_for_status()
    assert client.get(url).headers["Last-Modified"] != date
