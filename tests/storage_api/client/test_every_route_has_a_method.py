"""The client reaches every route of the OpenAPI document. A new route needs a call here."""

import io
import re
from contextlib import closing
from datetime import UTC, datetime

import pytest

from storage_api.client import Client, ConflictError
from tests.storage_api.client.conftest import Proxy
from tests.support.receiver import Receiver


def use_resources(client):
    assert client.create_container("shelf/empty")["name"] == "empty"
    assert client.patch("shelf/book", {"name": "Book"})["name"] == "Book"
    assert client.resource()["binaryCount"] == client.statistics()["binaryCount"] == 2
    assert [file["name"] for file in client.files(page_size=1)] == ["a b", "large"]
    assert set(client.storage_map("shelf/book", version="v1")["files"]) == {"a b", "large"}
    assert client.inventory("shelf/book", version="v1")["head"] == "v1"
    assert client.diff("shelf/book")["to"] == "v2"
    assert len(list(client.history("shelf/book/a b"))) == 1
    assert 'rel="original' in client.timemap("shelf/book")
    assert "<originalName>a b<" in client.premis("shelf/book", version="v1")
    assert len(list(client.activities())) == 2
    assert [hit["objectPath"] for hit in client.search(name="large")] == ["shelf/book/large"]


def use_deposits(client):
    deposit = client.create_deposit()
    client.upload(deposit, io.BytesIO(b"a"), "a b")
    client.upload(deposit, io.BytesIO(bytes(8 * 1024 * 1024)), "large")
    upload = client.begin_upload(deposit, "abandoned")
    assert client.upload_state(upload)["parts"] == []
    client.abort_upload(upload)
    assert [each["@id"] for each in client.deposits()] == [client.deposit(deposit)["@id"]]
    client.wait(client.start_import("shelf/book", deposit["location"]))
    assert client.download("shelf/book/a b", io.BytesIO())["size"] == 1
    client.wait(client.start_export("shelf/book", deposit["location"] + "/out", paths="a b"))
    batch = client.wait(client.start_batch("other", deposit["location"], dry_run=True))
    items = client.job_items(batch, status="planned", page_size=1)
    assert [item["source"].rpartition("/")[2] for item in items] == ["a%20b", "large", "out"]
    listed = {"archivalGroup": "other", "source": deposit["location"], "dryRun": True}
    assert client.wait(client.submit_batch([listed]))["groupsDone"] == 1
    client.delete_deposit(deposit)


def use_jobs(client):
    began = datetime.now(UTC)
    client.delete("shelf/empty")
    purge = client.wait(client.start_purge("shelf/empty", "A test & more"))
    assert purge["reason"] == "A test & more"
    with pytest.raises(ConflictError, match="has finished"):
        client.approve(purge)
    assert client.wait(client.start_restore("shelf/book", version="v1"))["newVersion"] == "v3"
    assert client.wait(client.start_replication())["type"] == "Replication"
    assert client.wait(client.start_migration("shelf", "main"))["root"] == "main"
    with pytest.raises(ConflictError, match="not in a mounted root"):
        client.start_adoption("shelf", "adopted", dry_run=True)
    assert client.cancel(client.start_verify(bytes_per_second=1))["type"] == "FixityCheck"
    assert [job["@id"] for job in client.jobs(type="Purge", since=began)] == [purge["@id"]]
    assert [event["job"] for event in client.events(type="purge", since=began)] == [purge["@id"]]


def use_hooks(client, hook):
    assert [each["@id"] for each in client.hooks.list()] == [client.hooks.get(hook)["@id"]]
    assert client.hooks.resend(hook, next(client.hooks.deliveries(hook)))["status"] == "pending"
    client.hooks.delete(hook)


def use_the_service(client):
    assert client.fixity("shelf")["problems"] == []
    assert client.wait(client.start_identification("shelf"))["filesIdentified"] == 2
    assert len(list(client.file_report("shelf"))) == client.format_report()["binaryCount"] == 2
    assert client.fixity_report("shelf")["problems"] == []
    assert "issues" in client.status()
    assert client.health()["status"] == "ok"
    assert "# TYPE" in client.metrics()
    assert "@context" in client.context()
    assert "@prefix" in client.vocabulary()
    assert "$schema" in client.object_schema()
    assert "metrics" in client.oauth_metadata()["scopes_supported"]
    assert client.introspect()["scope"] == "admin purge"
    assert client.introspect("unknown") == {"active": False}
    client.revoke()
    assert client.introspect()["active"]


def pattern_of(method, path):
    pieces = re.split(r"(\{\w+\})", path)
    parts = (".*" if p == "{path}" else "[^/]+" if p[:1] == "{" else re.escape(p) for p in pieces)
    return f"{method.upper()} {''.join(parts)}"


def test_every_route_is_reached_through_a_method(installation, s3, new_place):
    with closing(Receiver()) as receiver:
        installation.settings |= {
            "root": new_place("s3").uri,
            "deposits": new_place("s3").uri,
            "webhook_hosts": receiver.host,
        }
        credentials = installation.add_client("--scope", "admin,purge")
        installation.run("root", "add", "spare", new_place().uri, "--replica")
        with (
            closing(Proxy(installation.serve().url)) as proxy,
            Client(proxy.url, *credentials) as client,
        ):
            hook = client.hooks.register(receiver.url)
            use_deposits(client)
            use_resources(client)
            use_jobs(client)
            use_hooks(client, hook)
            use_the_service(client)
            paths = client.openapi()["paths"]
    sent = {f"{seen.method} {seen.path.partition('?')[0]}" for seen in proxy.seen}
    assert [
        (method, path)
        for path, methods in paths.items()
        for method in methods
        if not any(re.fullmatch(pattern_of(method, path), request) for request in sent)
    ] == []
