import hashlib

import pytest

from tests.support.processes import refused
from tests.support.site import binaries

COMMON = {"@id", "@partOf", "id", "partOf", "type", "origin", "name", "objectPath"}
COMMON |= {"created", "createdBy", "lastModified", "lastModifiedBy"}


def test_each_type_has_every_property_of_the_rfc(api, top, book):
    own = {
        "": ("RepositoryRoot", {"containers", "binaries"}),
        top: ("Container", {"containers", "binaries"}),
        book: ("ArchivalGroup", {"containers", "binaries", "version", "versions", "storageMap"}),
        f"{book}/objects": ("Container", {"containers", "binaries"}),
        f"{book}/mets.xml": ("Binary", {"filename", "contentType", "size", "digest"}),
    }
    for path, (kind, keys) in own.items():
        response = api.get(f"/api/repository/{path}")
        document = response.json()
        assert document.keys() >= COMMON | keys
        assert document["type"] == response.headers["X-Preservation-Resource-Type"] == kind
        assert (document["@id"], document["objectPath"]) == (str(response.url), path)
        assert document["@context"] == f"{api.url}/api/context.jsonld"
        assert response.headers["Content-Type"] == "application/ld+json"
        head = api.head(response.url)
        assert (head.headers["X-Preservation-Resource-Type"], head.content) == (kind, b"")


def test_a_binary_names_its_group_and_its_maker(api, book):
    group, binary = api.resource(book), api.resource(f"{book}/objects/p2.jpg")
    assert binary["@partOf"] == binary["isPartOf"] == group["@id"]
    assert binary["partOf"] == group["id"] == f"urn:storage-api:{book}"
    assert binary["id"] == f"{group['id']}/objects/p2.jpg"
    assert binary["digest"] == hashlib.sha256(b"two").hexdigest()
    assert binary["createdBy"] == api.credentials[0]
    assert {**binary} == {"@context": binary["@context"], **group["containers"][0]["binaries"][0]}


def test_the_storage_map_says_where_each_file_is(api, served, book):
    group = api.resource(book, version="v1")
    found = group["storageMap"]
    assert found["files"].keys() == {"mets.xml", "objects/p1.jpg", "objects/p2.jpg"}
    for file in found["files"].values():
        stored = served.folder.joinpath(found["root"], found["objectPath"], file["fullPath"])
        assert hashlib.sha256(stored.read_bytes()).hexdigest() == file["hash"]
        assert found["hashes"][file["hash"]] == file["fullPath"]
    assert [found["version"], found["headVersion"]] == found["allVersions"] == group["versions"]
    assert found["archivalGroup"] == group["id"]
    assert api.get(f"/api/ocfl/storagemap/{book}?version=v1").json().items() >= found.items()
    inventory = served.folder.joinpath(found["root"], found["objectPath"], "inventory.json")
    assert api.get(f"/api/ocfl/inventory/{book}").content == inventory.read_bytes()


def test_links_from_a_past_version_stay_in_it(api, book):
    listed = binaries(api.resource(book, version="v1"))
    assert [b["filename"] for b in listed] == ["mets.xml", "p1.jpg", "p2.jpg"]
    for binary in listed:
        assert api.get(binary["@id"]).json()["digest"] == binary["digest"]
        assert api.get(binary["@partOf"]).json()["version"]["ocflVersion"] == "v1"
    refused(api.get(f"/api/repository/{book}/objects/p1.jpg"), 404, "not_found")


def test_the_lightweight_view_has_no_children(api, book):
    group = api.resource(book, view="lightweight")
    assert not group.keys() & {"containers", "binaries", "storageMap"}
    assert (group["name"], group["binaryCount"], len(group["versions"])) == ("Big Book", 4, 2)


def test_put_creates_a_container_and_its_parents_once(api, top):
    response = api.put(f"/api/repository/{top}/a/b%20c", json={"name": "Théses"})
    assert response.status_code == 201
    assert api.get(response.headers["Location"]).json() == response.json()
    assert (response.json()["name"], response.json()["objectPath"]) == ("Théses", f"{top}/a/b c")
    assert api.put(f"/api/repository/{top}/plain").json()["name"] == "plain"
    for taken in (f"{top}/a/b%20c", f"{top}/a", ""):
        refused(api.put(f"/api/repository/{taken}"), 409, "conflict")
    first = api.resource(top, limit=1)
    assert [
        c["name"] for c in first["containers"] + api.get(first["next"]).json()["containers"]
    ] == ["a", "plain"]


def test_put_cannot_reach_into_a_group(api, book):
    refused(api.put(f"/api/repository/{book}/new/deeper"), 409, "inside_group")
    refused(api.put(f"/api/repository/{book}"), 409, "conflict")


def test_a_path_is_decoded_exactly_once(api, top):
    for encoded, name in (
        ("a%2520b", "a%20b"),
        ("a%20b", "a b"),
        ("a+b", "a+b"),
        ("a%0Ab", "a\nb"),
    ):
        assert api.put(f"/api/repository/{top}/{encoded}").json()["name"] == name
    assert api.resource(top)["totalItems"] == 4


@pytest.mark.parametrize("path", ["a//b", "a%2F%2Fb", "a%2F..%2Fb", "%2E%2E/x", "caf%E9", "a%00b"])
def test_a_malformed_path_is_refused(api, path):
    refused(api.get(f"/api/repository/{path}"), 400, "invalid_path")
    refused(api.put(f"/api/repository/{path}"), 400, "invalid_path")


def test_bad_requests_name_their_cause(api, top, book):
    url = f"/api/repository/{book}"
    assert "verison" in refused(api.get(url + "?verison=v1"), 400, "invalid_request")
    assert "view" in refused(api.get(url + "?view=heavy"), 400, "invalid_request")
    assert "twice" in refused(api.get(url + "?version=v1&version=v2"), 400, "invalid_request")
    assert "v1 to v2" in refused(api.get(url + "?version=v3"), 404, "version_not_found")
    assert "group" in refused(api.get(f"/api/repository/{top}?version=v1"), 400, "invalid_request")
    assert "nmae" in refused(api.put(url + "x", json={"nmae": "x"}), 400, "invalid_request")
    refused(api.get(url + "/.storage-api/object.json"), 404, "not_found")
    refused(api.get(f"/api/ocfl/storagemap/{top}"), 409, "not_a_group")
    refused(api.get("/api/nothing"), 404, "not_found")
    response = api.post(url)
    refused(response, 405, "method_not_allowed")
    assert "GET, HEAD" in response.headers["Allow"]
