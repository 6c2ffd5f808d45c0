"""DELETE, restore and purge, over HTTP."""

from tests.support.places import DiskPlace
from tests.support.processes import refused
from tests.support.site import binaries, succeeded


def digests(document):
    return {binary["objectPath"]: binary["digest"] for binary in binaries(document)}


def test_a_deleted_group_is_gone_hidden_uncounted_and_announced(api, connect, top, book):
    response = api.delete(f"/api/repository/{book}")
    assert (response.status_code, response.content) == (204, b"")
    for path in (book, f"{book}/mets.xml", f"{book}?version=v2"):
        refused(api.get(f"/api/repository/{path}"), 410, "gone")
    refused(api.delete(f"/api/repository/{book}"), 410, "gone")
    parent = api.resource(top)
    assert (parent["containers"], parent["totalItems"], parent["binaryCount"]) == ([], 0, 0)
    reader = connect("read", under=[top])
    last = reader.get("/api/activity/collection").json()["last"]["id"]
    assert reader.get(last).json()["orderedItems"][-1]["type"] == "Delete"


def test_only_a_whole_group_or_an_empty_container_in_the_expected_state_goes(api, top, book):
    url = f"/api/repository/{book}"
    assert "not empty" in refused(api.delete(f"/api/repository/{top}"), 409, "conflict")
    refused(api.delete(f"{url}/mets.xml"), 409, "inside_group")
    refused(api.delete(f"/api/repository/{top}/absent"), 404, "not_found")
    refused(api.delete("/api/repository/"), 409, "conflict")
    stale = api.get(url).headers["ETag"]
    api.run(f"restore/{book}", version="v1")
    assert api.delete(url, headers={"If-Match": stale}).status_code == 412
    assert api.delete(url, headers={"If-Match": api.get(url).headers["ETag"]}).status_code == 204
    assert api.delete(f"/api/repository/{top}").status_code == 204
    refused(api.post(f"/api/restore/{book}"), 410, "gone")


def test_a_tombstone_and_a_past_version_are_restored_with_no_bytes_copied(api, book):
    first, second = api.resource(book, version="v1"), api.resource(book)
    api.delete(f"/api/repository/{book}")
    refused(api.post(f"/api/restore/{book}", json={"version": "v3"}), 409, "conflict")
    assert api.run(f"restore/{book}")["newVersion"] == "v4"
    assert digests(api.resource(book)) == digests(second)
    assert api.run(f"restore/{book}", version="v1")["newVersion"] == "v5"
    assert digests(api.resource(book)) == digests(first)
    assert api.run(f"restore/{book}", version="v1")["newVersion"] is None
    folder = binaries(first)[0]["origin"].removeprefix("file://").partition("/v1/content/")[0]
    for version in ("v3", "v4", "v5"):
        stored = (DiskPlace(folder) / version / "content").read()
        assert list(stored) == [".storage-api/object.json"]


def test_a_purge_needs_its_scope_a_reason_and_a_tombstone(api, connect, top, book):
    url, purger = f"/api/repository/{book}", connect("read", "purge")
    asked = {"purge": "true", "reason": "A court order"}
    assert "not deleted" in refused(purger.delete(url, params=asked), 409, "conflict")
    api.delete(url)
    refused(connect("admin").delete(url, params=asked), 403, "insufficient_scope")
    refused(connect("purge", under=["elsewhere"]).delete(url, params=asked), 404, "not_found")
    for reason in ({}, {"reason": " "}):
        refused(purger.delete(url, params={"purge": "true", **reason}), 400, "invalid_request")
    api.delete(f"/api/repository/{top}")
    refused(purger.delete(f"/api/repository/{top}", params=asked), 409, "conflict")
    succeeded(purger.wait(purger.delete(url, params=asked).json()))
    api.run(f"restore/{top}")
    refused(api.get(url, params={"version": "v1"}), 404, "not_found")
    for job in api.get("/api/jobs", params={"under": book}).json()["items"]:
        assert "mets.xml" not in api.get(job["@id"]).text
