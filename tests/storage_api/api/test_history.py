import time
from email.utils import formatdate, parsedate_to_datetime

import pytest

from tests.support.processes import refused


def test_a_diff_links_each_change_to_a_version_that_has_it(api, book):
    diff = api.get(f"/api/diff/{book}", params={"from": "v1", "to": "v2"}).json()
    paths = {
        key: [change["path"] for change in diff[key]]
        for key in ("added", "removed", "changed", "renamed")
    }
    assert paths == {
        "added": ["objects/p3.jpg"],
        "removed": [],
        "changed": ["mets.xml"],
        "renamed": ["cover.jpg"],
    }
    (removed,) = api.get(f"/api/diff/{book}", params={"from": "v2", "to": "v1"}).json()["removed"]
    assert api.get(removed["@id"]).json()["digest"] == removed["digest"]
    assert api.get(diff["@id"]).json() == api.get(f"/api/diff/{book}").json()
    refused(api.get(f"/api/diff/{book}?from=v9"), 404, "version_not_found")


def test_a_files_history_goes_through_its_renames_and_its_removal(api, book, new_place):
    cover = {"@id": f"{book}/cover.jpg"}
    origin = new_place().write({"f": b"new cover"}).uri + "/f"
    for change in (
        {"binariesToPatch": [{**cover, "origin": origin}]},
        {"binariesToDelete": [cover]},
    ):
        api.run("import", archivalGroup=book, isUpdate=True, **change)

    def life(path):
        items = api.get(f"/api/history/{book}/{path}").json()["items"]
        assert all(api.get(item["@id"]).json()["digest"] == item["digest"] for item in items)
        return [(item["version"]["ocflVersion"], item["change"], item["path"]) for item in items]

    first = [("v1", "added", "objects/p1.jpg"), ("v2", "renamed", "cover.jpg")]
    assert life("cover.jpg") == [
        *first,
        ("v3", "changed", "cover.jpg"),
        ("v4", "removed", "cover.jpg"),
    ]
    assert life("objects/p1.jpg") == first
    refused(api.get(f"/api/history/{book}/never"), 404, "not_found")


def test_each_version_gives_its_message_and_author(api, book):
    second = api.resource(book)["versions"][1]
    assert (second["message"], second["createdBy"]) == ("Second", api.credentials[0])


def test_accept_datetime_finds_the_version_of_that_moment(api, book):
    url = f"{api.url}/api/repository/{book}"
    then = formatdate(usegmt=True)
    time.sleep(1.01 - time.time() % 1)
    api.run(
        "import", archivalGroup=book, isUpdate=True, binariesToDelete=[{"@id": f"{book}/mets.xml"}]
    )

    def at(moment, inner=""):
        return api.get(url + inner, headers={"Accept-Datetime": moment})

    original = api.get(url)
    assert "Memento-Datetime" not in original.headers
    assert "Accept-Datetime" in original.headers["Vary"]
    assert original.links["original timegate"]["url"] == url
    memento = at(then)
    assert (memento.json()["version"]["ocflVersion"], memento.headers["Content-Location"]) == (
        "v2",
        f"{url}?version=v2",
    )
    assert (
        memento.headers["Memento-Datetime"]
        == api.get(f"{url}?version=v2").headers["Memento-Datetime"]
    )
    assert (
        at(formatdate(0, usegmt=True), "/cover.jpg")
        .headers["Content-Location"]
        .endswith("?version=v2")
    )
    refused(at(formatdate(usegmt=True), "/mets.xml"), 404, "not_found")
    refused(at("yesterday"), 400, "invalid_request")

    timemap = api.get(at(then, "/mets.xml").links["timemap"]["url"])
    assert timemap.headers["Content-Type"] == "application/link-format"
    mementos = [line for line in timemap.text.splitlines() if "memento" in line]
    assert [line.partition("?")[2].partition("; datetime")[0] for line in mementos] == [
        'version=v1>; rel="first memento"',
        'version=v2>; rel="last memento"',
    ]


def test_conditional_requests_get_304_until_something_changes_and_412_after(api, top, book):
    for path in (book, top):
        url = f"/api/repository/{path}"
        first = api.get(url)
        tag, date = first.headers["ETag"], first.headers["Last-Modified"]
        for condition in ({"If-None-Match": f'"other", W/{tag}'}, {"If-Modified-Since": date}):
            again = api.get(url, headers=condition)
            assert (again.status_code, again.content, again.headers["ETag"]) == (304, b"", tag)
        assert api.get(url, headers={"If-Match": tag}).status_code == 200
        assert (
            api.get(url, headers={"If-None-Match": tag, "Accept": "text/turtle"}).status_code == 200
        )
        time.sleep(max(0, parsedate_to_datetime(date).timestamp() + 1 - time.time()))
        gone = "cover.jpg" if path == book else "mets.xml"
        api.run(
            "import",
            archivalGroup=book,
            isUpdate=True,
            binariesToDelete=[{"@id": f"{book}/{gone}"}],
        )
        for condition in (
            {"If-None-Match": tag},
            {"If-Modified-Since": date},
            {"If-Modified-Since": "junk"},
        ):
            assert api.get(url, headers=condition).status_code == 200
        for condition in ({"If-Match": tag}, {"If-Unmodified-Since": date}):
            refused(api.get(url, headers=condition), 412, "precondition_failed")
    refused(
        api.put(f"/api/repository/{top}", headers={"If-None-Match": "*"}),
        412,
        "precondition_failed",
    )


def test_large_bodies_are_compressed_for_those_who_accept_it(api, book):
    url = f"/api/repository/{book}"
    packed, plain = (api.get(url, headers={"Accept-Encoding": e}) for e in ("gzip", "gzip;q=0"))
    assert (packed.headers["Content-Encoding"], plain.headers.get("Content-Encoding")) == (
        "gzip",
        None,
    )
    assert packed.json() == plain.json()
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 3
    assert packed.headers["ETag"] != plain.headers["ETag"]


def test_the_activity_stream_is_served_with_iiifs_context(connect, top, book):
    api = connect(under=[top])
    response = api.get("/api/activity/collection")
    assert "iiif.io/api/discovery/1" in response.headers["Content-Type"]
    page = api.get(response.json()["last"]["id"]).json()
    assert page["@context"] == "http://iiif.io/api/discovery/1/context.json"
    last = page["orderedItems"][-1]
    assert (last["type"], api.get(last["object"]["id"]).json()["objectPath"]) == ("Update", book)
    assert api.get(last["id"]).json()["to"] == "v2"
    refused(api.get("/api/activity/page/x"), 404, "not_found")


@pytest.mark.slow
def test_a_job_that_lists_40000_files_is_accepted_and_cheap_to_poll(installation, tmp_path):
    credentials = installation.add_client("--scope", "write", "--location", tmp_path / "in")
    api = installation.connect(installation.serve("--no-worker"), credentials)
    files = [
        {"@id": f"g/f{n}", "origin": f"{tmp_path}/in/f{n}", "digest": "0" * 64}
        for n in range(40_000)
    ]
    job = api.submit("import", archivalGroup="g", binariesToAdd=files)
    assert len(api.get(job["@id"]).content) < 2000
    files[-1]["origin"] = f"{tmp_path}/elsewhere/f"
    response = api.post("/api/import", json={"archivalGroup": "g", "binariesToAdd": files})
    refused(response, 403, "location_not_granted")
