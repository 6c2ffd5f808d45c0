"""Registering webhooks, and what they hear of, through the shared server."""

import pytest

from storage_api.client import Client, NotFoundError
from tests.support.processes import eventually, refused


@pytest.fixture
def admin(connect, top, tmp_path):
    return connect("admin", "purge", under=[top], locations=[tmp_path])


@pytest.fixture
def hooks(admin):
    with Client(admin.url, *admin.credentials) as client:
        yield client.hooks


def test_a_hook_hears_the_life_of_a_group_in_order_and_signed(served, admin, hooks, top, new_place):
    receiver, path = served.receiver, f"{top}/shelf/book"

    def register(name, under, **options):
        return hooks.register(f"{receiver.url}/{top}/{name}", under=f"{top}/{under}", **options)

    every, sibling = register("all", "shelf"), register("sibling", "shel")
    purges = register("purges", "shelf/book", event_types=["resource.purged"])
    source = new_place().write({"private-name.txt": b"a"})
    admin.run("import", archivalGroup=path, source=source.uri, dryRun=True)
    admin.run("import", archivalGroup=path, source=source.uri)
    export = admin.run("export", archivalGroup=path, destination=new_place().uri)
    admin.wait(admin.submit("import", archivalGroup=path, source=new_place().uri, isUpdate=True))
    admin.delete(f"/api/repository/{path}").raise_for_status()
    admin.wait(admin.delete(f"/api/repository/{path}?purge=true&reason=Test").json())

    eventually(lambda: len(list(hooks.deliveries(every, status="delivered"))) == 5)
    posts = receiver.at(f"/{top}/all")
    assert [(p.payload["type"], p.payload["data"].get("version")) for p in posts] == [
        ("version.created", "v1"),
        ("export.finished", None),
        ("job.failed", None),
        ("resource.deleted", "v2"),
        ("resource.purged", None),
    ]
    assert export["@id"].endswith(posts[1].payload["data"]["jobId"])
    for post in posts:
        assert post.is_signed_with(every["secret"])
        assert not post.is_signed_with(purges["secret"])
        assert post.payload["data"]["path"] == path
        assert "uri" not in post.payload["data"]
        assert b"private-name" not in post.body
    assert [(d["id"], d["payload"]) for d in hooks.deliveries(every, page_size=2)] == [
        (post.headers["webhook-id"], post.payload) for post in reversed(posts)
    ]
    assert [d["payload"]["type"] for d in hooks.deliveries(purges)] == ["resource.purged"]
    assert list(hooks.deliveries(sibling)) == []


def test_the_secret_is_shown_once_and_a_deleted_hook_is_gone(served, admin, hooks, top):
    response = admin.post("/api/hooks", json={"url": served.receiver.url, "under": top})
    assert response.headers.get_list("Cache-Control") == ["no-store"]
    first, second = response.json(), hooks.register(served.receiver.url, under=top)
    assert first["secret"].startswith("whsec_")
    assert [hook["@id"] for hook in hooks.list(page_size=1)] == [second["@id"], first["@id"]]
    events = admin.get("/api/events").text
    assert "Registered the webhook" in events
    for text in (
        str(hooks.get(first)),
        str(list(hooks.list())),
        events,
        served.server.log.read_text(),
    ):
        assert first["secret"][6:] not in text
    hooks.delete(first)
    with pytest.raises(NotFoundError):
        hooks.get(first["@id"])
    assert [hook["@id"] for hook in hooks.list()] == [second["@id"]]


@pytest.mark.parametrize(
    ("url", "status", "code"),
    [
        ("http://localhost:{port}/", 403, "host_not_allowed"),
        ("http://127.0.0.1/", 403, "host_not_allowed"),
        ("http://127.0.0.1:{port}0/", 403, "host_not_allowed"),
        ("http://name:password@{host}/", 400, "invalid_request"),
        ("http://{host}@localhost/", 400, "invalid_request"),
        ("http://{host}/#part", 400, "invalid_request"),
        ("http://{host}/a\nb", 400, "invalid_request"),
        ("http://127.0.0.1:port/", 400, "invalid_request"),
        ("ftp://{host}/", 400, "invalid_request"),
        ("{host}", 400, "invalid_request"),
    ],
)
def test_a_url_that_is_not_allowed_is_refused(served, admin, top, url, status, code):
    url = url.format(host=served.receiver.host, port=served.receiver.server_port)
    refused(admin.post("/api/hooks", json={"url": url, "under": top}), status, code)
    assert admin.get("/api/hooks").json()["items"] == []


def test_a_hook_needs_a_subtree_of_the_admins_and_known_event_types(served, admin, top, book):
    def register(**body):
        return admin.post("/api/hooks", json={"url": served.receiver.url, **body})

    refused(register(), 404, "not_found")
    refused(register(under=f"{book}/objects"), 409, "inside_group")
    refused(register(under=top, eventTypes=["version.made"]), 400, "invalid_request")
    refused(register(under=top, eventTypes=[]), 400, "invalid_request")
    assert register(under=book).status_code == 201


def test_only_a_hook_that_asks_hears_each_job_in_its_subtree_finish(
    served, connect, admin, hooks, top, book, new_place
):
    asking = hooks.register(served.receiver.url, under=book, event_types=["job.finished"])
    default = hooks.register(served.receiver.url, under=book)
    assert "job.finished" not in default["eventTypes"]
    connect("admin").run("fixity", under=top)
    audit = admin.run("fixity", under=book)
    failed = admin.wait(
        admin.submit("import", archivalGroup=book, source=new_place().uri, isUpdate=True)
    )
    heard = [delivery["payload"]["data"] for delivery in hooks.deliveries(asking)]
    assert [(d["jobId"], d["jobType"], d["status"], d["code"]) for d in heard] == [
        (failed["@id"][-32:], "ImportJobResult", "completedWithErrors", "source_not_found"),
        (audit["@id"][-32:], "FixityCheck", "completed", None),
    ]
    assert [delivery["payload"]["type"] for delivery in hooks.deliveries(default)] == ["job.failed"]


def test_a_delivery_is_resent_only_through_its_own_hook(served, admin, hooks, top, book):
    hook = hooks.register(f"{served.receiver.url}/{top}", under=top, event_types=["job.finished"])
    other = hooks.register(served.receiver.url, under=f"{top}/other")
    admin.run("fixity", under=book)
    [delivery] = eventually(lambda: list(hooks.deliveries(hook, status="delivered")))
    for wrong_hook, name in ((other, delivery["id"]), (hook, "%00")):
        refused(admin.post(f"{wrong_hook['deliveries']}/{name}/resend"), 404, "not_found")
    assert hooks.resend(hook, delivery)["status"] == "pending"
    eventually(lambda: len(served.receiver.at(f"/{top}")) == 2)
    first, second = served.receiver.at(f"/{top}")
    assert (second.headers["webhook-id"], second.body) == (delivery["id"], first.body)
    assert second.is_signed_with(hook["secret"])
