"""Digirati's calls, in the order and the spelling in which their services make them."""

import shutil
from urllib.parse import quote, unquote

import pytest

from tests.support.digirati import (
    PRESERVATION,
    binary,
    container,
    escaped,
    export,
    failure,
    flatten,
    import_job,
)
from tests.support.needs import public_data
from tests.support.places import read_uri
from tests.support.processes import eventually, refused

BOOK = {
    "mets.xml": b"<mets/>",
    "objects/a#b.jpg": b"hash",
    "objects/100% é+(1)~.jpg": b"odd",
    "old/p1.jpg": b"one",
}


def ids(resources):
    return [each["id"] for each in resources]


def test_a_deposit_is_preserved_and_read_back_under_the_ids_that_they_made(
    theirs, group, new_place
):
    job = theirs.diff(group, new_place(), BOOK) | {"originalId": f"{PRESERVATION}/diff"}
    result = theirs.run_import(job)
    assert (result["importJob"], result["originalImportJob"]) == (job["id"], job["originalId"])
    assert (result["status"], result["errors"], result["newVersion"]) == ("completed", None, "v1")
    assert result["archivalGroup"] == group
    assert sorted(ids(result["binariesAdded"])) == sorted(ids(job["binariesToAdd"]))
    found = theirs.read(group)
    containers, binaries = flatten(found)
    assert (found["id"], found["name"], found["partOf"]) == (group, "A Book", None)
    assert list(containers) == ids(job["containersToAdd"])
    for sent in job["binariesToAdd"]:
        kept, members = binaries[sent["id"]], ("name", "size", "digest", "contentType")
        assert [kept[name] for name in members] == [sent[name] for name in members]
        assert (kept["partOf"], theirs.read(sent["id"])) == (group, kept)
        assert theirs.get(kept["content"]).content == read_uri(sent["origin"], None)
    author = found["version"]["createdBy"]
    assert author.startswith("client-")
    assert found["createdBy"] == f"{theirs.url}/agents/{author}"
    assert result["createdBy"] == f"{theirs.url}/agents/Ren%C3%A9e"
    assert found["version"]["message"] == "Import on behalf of Renée"


def test_their_diff_of_a_changed_deposit_makes_exactly_those_changes(theirs, group, new_place):
    theirs.preserve(group, new_place(), BOOK)
    unchanged = theirs.preserve(group, new_place(), BOOK)
    assert (unchanged["sourceVersion"], unchanged["newVersion"]) == ("v1", "v1")
    tree = {**BOOK, "mets.xml": b"<mets>2</mets>", "new/p2.jpg": b"two"}
    del tree["old/p1.jpg"]
    names = {"mets.xml": "The METS", "objects/a#b.jpg": "Cover"}
    job = theirs.diff(group, new_place(), tree, names)
    assert f"{group}/mets.xml" in {*ids(job["binariesToPatch"])} & {*ids(job["binariesToRename"])}
    result = theirs.run_import(job)
    assert (result["errors"], result["sourceVersion"], result["newVersion"]) == (None, "v1", "v2")
    assert ids(result["binariesDeleted"]) == [f"{group}/old/p1.jpg"]
    assert ids(result["containersDeleted"]) == [f"{group}/old"]
    assert ids(result["binariesPatched"]) == [f"{group}/mets.xml"]
    again = theirs.diff(group, new_place(), tree, names)
    assert not any(value for value in again.values() if isinstance(value, list))
    assert failure(theirs.send_json("POST", "import", job))[0] == "Conflict"
    first = theirs.read(group)["versions"][0]
    old = theirs.read(f"{group}?view=lightweight&version=v1")
    assert (old["name"], old["version"], old["binaries"]) == ("A Book", first, [])
    past = theirs.read(f"{group}/mets.xml?view=lightweight&version=v1")
    assert theirs.get(past["content"]).content == BOOK["mets.xml"]
    stored = theirs.read(group.replace("/repository/", "/ocfl/storagemap/") + "?version=v1")
    assert (stored["version"], stored["headVersion"]["ocflVersion"]) == (first, "v2")
    assert (stored["archivalGroup"], "old/p1.jpg" in stored["files"]) == (group, True)


def test_members_may_be_capitalised_or_unknown_and_a_source_is_never_read(theirs, group, new_place):
    place = new_place().write({"a.jpg": b"a", "b.jpg": b"b"})
    item = {name.upper(): value for name, value in binary(group, place, "a.jpg", b"a").items()}
    body = {"ArchivalGroup": group, "BinariesToAdd": [item | {"SIZE": 0}], "whatever": [1]}
    assert theirs.run_import(body | {"dryRun": True})["newVersion"] is None
    result = theirs.run_import(body | {"suppressActivityStreamEvent": True})
    assert (result["newVersion"], result["importJob"]) == ("v1", result["id"])
    again = theirs.run_import({"archivalGroup": group, "isUpdate": True, "source": place.uri})
    assert (again["newVersion"], list(flatten(theirs.read(group))[1])) == ("v1", [f"{group}/a.jpg"])


def test_a_path_that_looks_like_the_apis_own_is_not_cut_short(theirs, top, new_place):
    group = f"{theirs.url}/repository/{top}/api/repository/book"
    assert theirs.preserve(group, new_place(), {"a.jpg": b"a"})["archivalGroup"] == group
    assert theirs.read(f"{group}/a.jpg")["partOf"] == group


def test_a_malformed_import_is_a_bad_request_that_names_the_cause(theirs, group, new_place):
    item = binary(group, new_place(), "a.jpg", b"a")
    nested = container(f"{group}/c") | {"binaries": [item]}
    for body, cause in [
        ([], "JSON object"),
        (import_job(None), "archivalGroup"),
        (import_job(group, sourceVersion={"ocflVersion": None}), "sourceVersion: must have"),
        (import_job(group, sourceVersion=5), "sourceVersion: Input"),
        (import_job(group, ArchivalGroup=group), "twice"),
        (import_job(group, binariesToAdd=[item | {"id": None}]), "binariesToAdd.0.id"),
        (import_job(group, binariesToAdd=[item | {"digest": "xyz"}]), "digest"),
        (import_job(group, binariesToAdd=[item | {"id": f"{group}/a#b.jpg"}]), "escaped"),
        (import_job(group, containersToAdd=[nested]), "binariesToAdd"),
    ]:
        kind, detail = failure(theirs.send_json("POST", "import", body))
        assert (kind, cause in detail) == ("BadRequest", True), detail
    refused(theirs.send_json("POST", "import", {"x": "x" * 2**20}), 413, "too_large")


def test_the_stream_lists_each_finished_import_under_its_results_id(theirs, group, new_place):
    assert theirs.finished_imports() == []
    job = theirs.diff(group, new_place(), BOOK)
    job["binariesToAdd"][0]["digest"] = "0" * 64
    failed = theirs.run_import(job)
    assert (failed["status"], failed["newVersion"]) == ("completedWithErrors", None)
    assert "mets.xml" in failed["errors"][0]["message"]
    made = theirs.preserve(group, new_place(), BOOK)
    theirs.run_export(export(group, new_place().uri))
    theirs.run_import(import_job(group, isUpdate=True, dryRun=True))
    entries = theirs.finished_imports()
    assert [(e["object"]["id"], e["endTime"]) for e in entries] == [
        (result["id"], result["dateFinished"]) for result in (made, failed)
    ]
    assert entries[0]["object"]["seeAlso"] == [{"id": group, "type": "ArchivalGroup"}]
    assert theirs.finished_imports(after=failed["dateFinished"]) == entries[:1]
    for number in ("0", "2", "x", "9" * 30):
        assert failure(theirs.get(f"/activity/importjobs/pages/{number}"))[0] == "NotFound"
    for uri in (made["id"] + "2", "export/" + made["id"].split("/")[-3]):
        assert failure(theirs.get(uri))[0] == "NotFound"


def test_an_export_restores_hashes_and_replaces_what_is_in_the_way(theirs, group, new_place):
    theirs.preserve(group, new_place(), BOOK)
    theirs.preserve(group, new_place(), {"mets.xml": b"<mets>2</mets>"})
    place = new_place().write({"mets.xml": b"in the way"})
    done = theirs.run_export(export(group, place.uri, "v1"))
    assert (done["errors"], done["sourceVersion"], place.read()) == (None, "v1", BOOK)
    assert sorted(read_uri(uri, None) for uri in done["files"]) == sorted(BOOK.values())
    plain = new_place()
    theirs.api.run("export", archivalGroup=group, destination=plain.uri, sourceVersion="v1")
    assert "objects/a-_-percent-23-_-b.jpg" in plain.read()


def test_an_export_never_writes_two_files_under_one_name(theirs, group, new_place):
    source = new_place().write({"a#b": b"1", "a-_-percent-23-_-b": b"2"})
    theirs.api.run("import", archivalGroup=group, source=source.uri)
    done = theirs.run_export(export(group, (place := new_place()).uri))
    assert ([error["path"] for error in done["errors"]], place.read()) == (["a#b"], {})
    assert len(theirs.read(group)["storageMap"]["files"]) == 2


def test_an_export_that_failed_is_not_taken_for_a_whole_deposit(theirs, group, new_place):
    theirs.preserve(group, new_place(), BOOK)
    blocked = new_place().write({"mets.xml/inside": b""})
    done = theirs.run_export(export(group, blocked.uri))
    assert (done["dateFinished"], done["errors"][0]["path"]) == (None, "mets.xml")
    assert theirs.run_export(export(group, new_place().uri))["dateFinished"]


def test_a_real_hash_in_a_name_survives_their_export_and_diff(theirs, group, new_place):
    tree = {"box #1/a#b.jpg": b"1", "box #1/c#.jpg": b"2", "d#.jpg": b"3"}
    theirs.api.run("import", archivalGroup=group, source=new_place().write(tree).uri)
    assert theirs.preserve(group, new_place(), tree)["newVersion"] == "v1"
    uri = f"{group}/{escaped('box #1/a#b.jpg')}"
    assert theirs.read(uri)["id"] == uri
    assert theirs.get(uri.replace("/repository/", "/content/")).content == b"1"
    assert escaped("d#.jpg") in theirs.read(group)["storageMap"]["files"]
    changed = {"box #1/a#b.jpg": b"new", "box #1/e#.jpg": b"4", "d#.jpg": b"3"}
    assert ids(theirs.preserve(group, new_place(), changed)["binariesPatched"]) == [uri]
    done = theirs.run_export(export(group, (place := new_place()).uri))
    assert (done["errors"], place.read()) == (None, changed)


def test_a_purged_files_name_goes_from_an_export_that_respelt_it(theirs, group, top, new_place):
    theirs.preserve(group, new_place(), BOOK, {"objects/a#b.jpg": "Cover"})
    done = theirs.run_export(export(group, new_place().uri))
    theirs.preserve(group, new_place(), {"mets.xml": BOOK["mets.xml"]})
    uri = f"/api/repository/{top}/book/objects/a-_-percent-23-_-b.jpg?purge=true&reason=Asked"
    assert theirs.api.wait(theirs.api.delete(uri).json())["errors"] == []
    left = theirs.read(done["id"])["files"]
    assert [unquote(uri).rpartition("/")[2] for uri in done["files"] if uri not in left] == [
        "a#b.jpg"
    ]


def test_a_mets_export_answers_once_the_files_are_there(leeds, sign_in, theirs, group, new_place):
    mets = {"mets.xml": b"<mets/>", "METS/#1.XML": b"<part/>"}
    theirs.preserve(group, new_place(), {**BOOK, **mets, "mets.txt": b"no", "alto.xml": b"no"})
    theirs.preserve(group, new_place(), {"a.jpg": b"a"})
    exporter = sign_in(leeds, scopes="export")
    for version, wanted in (("v1", mets), (None, {})):
        place = new_place()
        answer = exporter.send_json("POST", "exportMetsOnly", export(group, place.uri, version))
        assert (answer.status_code, place.read()) == (200, wanted)
        assert answer.json()["dateFinished"]
        assert len(answer.json()["files"]) == len(wanted)
    blocked = new_place().write({"mets.xml/inside": b""})
    answer = exporter.send_json("POST", "exportMetsOnly", export(group, blocked.uri, "v1"))
    assert "mets.xml" in refused(answer, 422, "destination_conflict")


def test_content_is_a_redirect_to_a_signed_link_and_only_for_a_binary(
    theirs, group, top, new_place
):
    theirs.preserve(group, new_place(), BOOK)
    answer = theirs.get(f"/content/{top}/book/mets.xml")
    (redirect,) = answer.history
    assert (redirect.status_code, redirect.headers["Cache-Control"]) == (307, "no-store")
    assert (answer.content, "Authorization" in answer.request.headers) == (b"<mets/>", False)
    for path in ("", "/book", "/book/objects", "/book/absent"):
        assert failure(theirs.get(f"/content/{top}{path}"))[0] == "NotFound"


def test_a_container_is_created_tombstoned_and_purged(theirs, top):
    shelf = f"/repository/{top}/shelf"
    assert failure(theirs.put(f"{shelf}/box"))[0] == failure(theirs.put(shelf))[0] == "Conflict"
    assert theirs.put(f"/repository/{top}").status_code == 201
    made = theirs.send_json("PUT", shelf, container(name="Top Shelf"))
    assert (made.status_code, made.headers["Location"]) == (201, theirs.url + shelf)
    assert made.json() == theirs.read(shelf)
    assert [c["name"] for c in theirs.read(f"/repository/{top}")["containers"]] == ["Top Shelf"]
    root = theirs.read("/repository")
    assert root["type"] == "RepositoryRoot"
    assert ids(root["containers"]) == [f"{theirs.url}/repository/{top}"]
    assert theirs.head(shelf).headers["X-Preservation-Resource-Type"] == "Container"
    assert failure(theirs.put(shelf))[0] == "Conflict"
    assert failure(theirs.put(f"{shelf}/%00"))[0] == "BadRequest"
    assert failure(theirs.delete(f"/repository/{top}?purge=False"))[0] == "BadRequest"
    assert theirs.delete(f"{shelf}?purge=False").status_code == 204
    assert theirs.head(shelf).status_code == 410
    assert failure(theirs.delete(f"{shelf}?purge=False"))[0] == "Tombstone"
    assert "purged first" in failure(theirs.delete(f"/repository/{top}?purge=True"))[1]
    for path in (shelf, f"/repository/{top}"):
        assert theirs.delete(f"{path}?purge=True").status_code == 204
        assert theirs.head(path).status_code == 404


def test_neither_a_group_nor_anything_in_it_is_deleted(theirs, group, top, new_place):
    theirs.preserve(group, new_place(), BOOK)
    theirs.preserve(group, new_place(), {"mets.xml": b"<mets/>"})
    for uri in (group, f"{group}/mets.xml", f"{group}/old/p1.jpg"):
        for purge in (False, True):
            assert failure(theirs.delete(f"{uri}?purge={purge}"))[0] == "BadRequest"
    assert theirs.read(group)["version"]["ocflVersion"] == "v2"
    theirs.api.delete(f"/api/repository/{top}/book").raise_for_status()
    assert failure(theirs.delete(f"{group}?purge=True"))[0] == "BadRequest"
    assert failure(theirs.get(group))[0] == "Tombstone"


def test_a_path_is_tested_as_an_import_to_it_would_be(theirs, group, top, new_place):
    theirs.preserve(group, new_place(), {"a.jpg": b"a"})
    theirs.put(f"/repository/{top}/gone")
    theirs.delete(f"/repository/{top}/gone")
    paths = {"/book": 200, "/new/one": 200, "": 409, "/book/in": 409, "/gone/in": 410, "/%00": 400}
    assert {p: theirs.get(f"import/test-path/{top}{p}").status_code for p in paths} == paths


def test_search_finds_current_binaries_by_any_part_of_their_path(
    installation, database_url, sign_in, new_place
):
    installation.settings |= {"digirati_routes": True, "database_url": database_url}
    installation.server = installation.serve()
    theirs = sign_in(installation)
    old, new, gone = (f"{theirs.url}/repository/Shelf/{name}" for name in ("old", "new", "gone"))
    theirs.preserve(old, new_place(), {"a_1.jpg": b"1", "removed.jpg": b"2"})
    theirs.preserve(old, new_place(), {"a_1.jpg": b"1"})
    theirs.preserve(new, new_place(), {"É [^x]-\\/ab1.jpg": b"22"})
    theirs.preserve(gone, new_place(), {"a_1.jpg": b"1"})
    theirs.api.delete("/api/repository/Shelf/gone").raise_for_status()

    def found(text, page="", size=""):
        answer = theirs.read(f"/FedoraSearch?text={quote(text)}&page={page}&pageSize={size}")
        links = [r["fedoraId"].replace("info:fedora", "/repository") for r in answer["results"]]
        return answer["total"], [theirs.read(link)["name"] for link in links]

    assert found("sHELF/") == (2, ["ab1.jpg", "a_1.jpg"])
    assert found("shelf", 1, 1) == (2, ["a_1.jpg"])
    assert found("OLD/a") == found("a_1") == (1, ["a_1.jpg"])
    assert found("NEW/é [^X]-\\") == (1, ["ab1.jpg"])
    assert found("%") == found("é.") == (0, [])
    for query in ("text=", "text=a&page=-1", "text=a&pageSize=501", "text=a&pageSize=0"):
        assert failure(theirs.get(f"/FedoraSearch?{query}"))[0] == "BadRequest"
    assert len(theirs.finished_imports()) == 4


@pytest.mark.slow
def test_the_checks_report_storage_that_has_gone(installation, sign_in):
    installation.settings["digirati_routes"] = True
    installation.server = installation.serve("--no-worker")
    theirs = sign_in(installation)

    def successes():
        return [theirs.read(route)["success"] for route in ("/fedora", "/storagecheck")]

    assert successes() == [True, True]
    (installation.data / "ocfl").rename(installation.data / "elsewhere")
    eventually(lambda: successes() == [False, False], 20)


@pytest.mark.slow
def test_on_s3_their_addresses_lead_to_the_stored_bytes(installation, sign_in, new_place, s3):
    root, working = new_place("s3"), new_place("s3")
    installation.settings |= {"digirati_routes": True, "root": root.uri}
    installation.server = installation.serve()
    theirs = sign_in(installation, "--location", working.uri)
    group = f"{theirs.url}/repository/book"
    theirs.preserve(group, working / "in", BOOK)
    found = theirs.read(group)
    stored = found["storageMap"]
    assert stored == theirs.read("ocfl/storagemap/book")
    assert (stored["storageType"], stored["root"]) == ("S3", root.bucket)
    assert unquote(found["origin"]) == f"s3://{root.bucket}/{stored['objectPath']}"
    image = stored["files"]["objects/a-_-percent-23-_-b.jpg"]["fullPath"]
    assert read_uri(f"{found['origin']}/{image}", s3) == b"hash"
    assert theirs.get("/content/book/mets.xml").content == b"<mets/>"
    done = theirs.run_export(export(group, (working / "out").uri))
    assert (done["destination"], (working / "out").read()) == (f"{working.uri}/out/", BOOK)


@pytest.mark.slow
def test_their_client_gets_every_child_and_every_page_of_the_stream(theirs, group, top, new_place):
    source = new_place().write({f"g{n:04}/a": b"a" for n in range(1001)})
    theirs.api.run("import/batch", under=top, source=source.uri)
    children = theirs.read(f"/repository/{top}")["containers"]
    assert [child["name"] for child in children] == [f"g{n:04}" for n in range(1001)]
    begun = [theirs.begin("import", import_job(c["id"], isUpdate=True)) for c in children[:101]]
    eventually(lambda: theirs.read("/activity/importjobs/collection")["totalItems"] == 101)
    entries = theirs.finished_imports()
    assert sorted(entry["object"]["id"] for entry in entries) == sorted(ids(begun))
    times = [entry["endTime"] for entry in entries]
    assert times == sorted(times, reverse=True)
    first = theirs.read("/activity/importjobs/pages/1")
    assert (len(first["orderedItems"]), theirs.read(first["next"]["id"])["startIndex"]) == (
        100,
        100,
    )


@pytest.mark.slow
def test_a_mounted_fedora_root_is_read_but_never_changed(installation, sign_in, tmp_path):
    root = shutil.copytree(public_data("fedora6-root"), tmp_path / "fedora")
    installation.run("root", "add", "legacy", root, "--mount", "Legacy")
    installation.settings["digirati_routes"] = True
    installation.server = installation.serve("--no-worker")
    theirs = sign_in(installation)
    hit = theirs.read("/FedoraSearch?text=legacy/")["results"][0]
    file = theirs.read(hit["fedoraId"].replace("info:fedora", "/repository"))
    group = theirs.read(file["partOf"])
    assert file["origin"].startswith(group["origin"] + "/")
    assert theirs.get(file["content"]).content == read_uri(file["origin"], None)
    update = import_job(group["id"], isUpdate=True, binariesToDelete=[file])
    refused(theirs.send_json("POST", "import", update), 403, "read_only")
    refused(theirs.delete(f"{group['id']}?purge=True"), 403, "read_only")
