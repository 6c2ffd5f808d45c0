import hashlib
import io
import json
import os

import jsonschema
import pytest

from storage_api.model.errors import RepositoryError
from tests.support.judge import assert_valid_root
from tests.support.needs import PROJECT
from tests.support.site import binaries, faults

MIB = 1024 * 1024


def listed(job, key):
    return [change["path"] for change in job[key]]


def content(site, path="group"):
    stored = (site.root / site.get(path)["origin"]).read()
    return sorted(name for name in stored if "/content/" in name and ".storage-api" not in name)


def test_an_update_makes_the_group_match_the_source(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    first = {"same": b"1", "edited": b"2", "old/gone": b"3"}
    second = {"same": b"1", "edited": b"two", "new/came": b"4"}
    site.import_(new_place().write(first))
    job = site.update(new_place().write(second))

    assert (job["sourceVersion"], job["newVersion"]) == ("v1", "v2")
    assert listed(job, "binariesAdded") == ["new/came"]
    assert listed(job, "binariesPatched") == ["edited"]
    assert listed(job, "binariesDeleted") == ["old/gone"]
    assert (listed(job, "containersAdded"), listed(job, "containersDeleted")) == (["new"], ["old"])
    assert job["progress"] == {"filesDone": 3, "filesTotal": 3, "bytesDone": 5, "bytesTotal": 5}
    assert site.export(new_place(), sourceVersion="v1") == first
    assert site.export(new_place()) == second


def test_no_change_makes_no_version_even_from_another_kind_of_store(new_site, new_place, kind):
    site, tree = new_site(kind), {"a.dat": b"a", "d/b": b"b", "empty/": b""}
    site.import_(new_place().write(tree))
    before = site.root.read()
    job = site.update(new_place("s3").write(tree, ContentType="text/plain"))
    assert (job["sourceVersion"], job["newVersion"]) == ("v1", None)
    assert site.root.read() == before


def test_only_what_changed_takes_the_new_versions_time(site, new_place):
    source = new_place().write({"a/kept": b"1", "b/edited": b"2"})
    site.import_(source)
    site.update(source.write({"b/edited": b"3"}))
    v1, v2 = (version["mementoDateTime"] for version in site.get()["versions"])
    times = {
        p: (d["created"], d["lastModified"])
        for p in ("a", "a/kept", "b", "b/edited")
        for d in [site.get(f"group/{p}")]
    }
    assert times == {"a": (v1, v1), "a/kept": (v1, v1), "b": (v1, v2), "b/edited": (v1, v2)}


def test_a_new_name_alone_makes_a_version_and_later_imports_keep_it(site, new_place):
    source = new_place().write({"a": b"a"})
    site.import_(source)
    assert site.update(source, archivalGroupName="Big Book")["newVersion"] == "v2"
    site.update(source.write({"b": b"b"}))
    assert [site.get(version=v)["name"] for v in ("v1", "v2", "v3")] == [
        "group",
        "Big Book",
        "Big Book",
    ]


def test_extras_are_kept_when_asked(site, new_place):
    site.import_(new_place().write({"old": b"1", "void/": b""}))
    site.update(new_place().write({"new": b"2"}), deleteExtras=False)
    assert site.export(new_place()) == {"old": b"1", "new": b"2", "void/": b""}
    job = site.try_import(new_place().write({"old/x": b"3"}), isUpdate=True, deleteExtras=False)
    assert faults(job) == {"old": "invalid_name"}


def test_a_file_and_a_folder_can_trade_places(site, new_place):
    site.import_(new_place().write({"a": b"1", "b/x": b"2"}))
    job = site.update(new_place().write({"a/x": b"3", "b": b"4"}))
    assert (listed(job, "binariesDeleted"), listed(job, "containersDeleted")) == (
        ["a", "b/x"],
        ["b"],
    )
    assert site.export(new_place()) == {"a/x": b"3", "b": b"4"}
    assert_valid_root(site.root)


@pytest.mark.parametrize("size", [10, 9 * MIB])
def test_the_same_bytes_are_stored_once(new_site, new_place, kind, size):
    site, data = new_site(kind), os.urandom(size)
    site.import_(new_place().write({"a/one": data, "b/two": data}))
    site.update(new_place().write({"c/three": data}))
    assert len(content(site)) == 1
    assert site.export(new_place(), sourceVersion="v1") == {"a/one": data, "b/two": data}
    assert_valid_root(site.root)


def test_a_large_file_changed_behind_its_old_time_and_size_is_still_stored(site, new_place):
    source = new_place().write({"big": bytes(2 * MIB)})
    site.import_(source)
    changed = b"x" + bytes(2 * MIB - 1)
    os.utime(source.write({"big": changed}).path / "big", (0, 0))
    assert site.update(source)["progress"]["bytesDone"] == 2 * MIB
    assert site.export(new_place()) == {"big": changed}


def test_an_unchanged_large_file_is_not_uploaded_again(new_site, new_place, s3):
    site, source = new_site("s3"), new_place().write({"big": os.urandom(9 * MIB)})
    site.import_(source)
    s3.requests.clear()
    site.update(source.write({"small": b"x"}))
    assert not [seen for seen in s3.requests if "partNumber" in seen.query]


def test_each_source_file_is_fetched_once(site, new_place, s3):
    source = new_place("s3").write({"a": b"a", "big": os.urandom(3 * MIB)})
    s3.requests.clear()
    site.import_(source)
    assert sorted(seen.key for seen in s3.requests if seen.key) == [
        f"{source.prefix}/{n}" for n in ("a", "big")
    ]


def test_a_dry_run_reports_the_changes_and_writes_nothing(site, new_place):
    before = site.root.read()
    job = site.import_(new_place().write({"a": b"a"}), "new/group", dryRun=True)
    assert (listed(job, "binariesAdded"), job["newVersion"]) == (["a"], None)
    assert site.root.read() == before


def test_content_types_come_from_the_s3_object_or_else_the_name(site, new_place):
    source = new_place("s3").write({"page.JPG": b"1", "mets.xml": b"2", "README": b"3"})
    site.import_(source.write({"stated.bin": b"4"}, ContentType="image/tiff"))
    assert {b["filename"]: b["contentType"] for b in binaries(site.get())} == {
        "page.JPG": "image/jpeg",
        "mets.xml": "text/xml",
        "README": "application/octet-stream",
        "stated.bin": "image/tiff",
    }


def test_a_zero_byte_key_ending_in_a_slash_is_a_folder(site, new_place):
    site.import_(new_place("s3").write({"": b"", "d/": b"", "d/a.txt": b"a", "alone/": b""}))
    assert site.export(new_place()) == {"d/a.txt": b"a", "alone/": b""}


def test_a_prefix_does_not_take_in_its_longer_neighbour(site, new_place):
    boxes = new_place("s3").write({"box1/a": b"a", "box10/b": b"b", "box1.txt": b"c"})
    site.import_(boxes / "box1")
    assert site.export(new_place()) == {"a": b"a"}


def test_keys_that_no_folder_could_hold_are_all_named(site, new_place):
    source = new_place("s3").write(
        {"a": b"1", "a/b": b"2", "c//d": b"3", "e/../f": b"4", "ok": b"5"}
    )
    job = site.try_import(source)
    assert faults(job) == {"a": "invalid_name", "c//d": "invalid_name", "e/../f": "invalid_name"}
    assert "a/b" in job["errors"][0]["message"]
    assert assert_valid_root(site.root) == 0


def test_a_multipart_sources_etag_is_not_taken_for_its_digest(site, new_place, s3):
    source, data = new_place("s3"), os.urandom(9 * MIB)
    s3.client.upload_fileobj(
        io.BytesIO(data),
        source.bucket,
        f"{source.prefix}/big",
        ExtraArgs={"ChecksumAlgorithm": "SHA256"},
    )
    site.import_(source)
    assert site.get("group/big")["digest"] == hashlib.sha256(data).hexdigest()


def test_a_missing_or_empty_source_never_empties_the_group(site, new_place, kind):
    site.import_(new_place().write({"a": b"a"}))
    missing, hollow = new_place(kind), new_place(kind).write({"only-a-folder/": b""})
    for source in (missing, hollow):
        job = site.try_import(source, isUpdate=True)
        assert job["errors"][0]["code"] in ("source_not_found", "source_empty")
        assert source.uri in job["errors"][0]["message"]
    assert len(site.get()["versions"]) == 1


def test_a_failed_import_creates_no_parent_container(site, new_place):
    assert site.try_import(new_place(), "new/parent/group")["errors"]
    assert site.get("")["containers"] == []


def test_the_reserved_folder_cannot_be_imported_over(site, new_place):
    job = site.try_import(new_place().write({".storage-api/object.json": b"{}", "a": b"a"}))
    assert faults(job)[".storage-api/object.json"] == "invalid_name"


@pytest.mark.parametrize(
    ("path", "fields", "code"),
    [
        ("top/group", {}, "conflict"),
        ("top/group", {"isUpdate": True, "sourceVersion": "v1"}, "conflict"),
        ("top/group/inner", {}, "inside_group"),
        ("top", {"isUpdate": True}, "not_a_group"),
        ("top/other", {"isUpdate": True}, "not_found"),
        ("/", {}, "invalid_path"),
        ("top/../x", {}, "invalid_path"),
    ],
)
def test_an_import_that_does_not_fit_its_path_is_refused(site, new_place, path, fields, code):
    source = new_place().write({"a": b"1"})
    site.import_(source, "top/group")
    site.update(source.write({"a": b"2"}), "top/group", sourceVersion="v1")
    before = site.root.read()
    with pytest.raises(RepositoryError) as refusal:
        site.try_import(source.write({"a": b"3"}), path, **fields)
    assert refusal.value.code == code
    assert site.root.read() == before


def test_the_repositorys_own_files_cannot_be_a_source(site, new_place):
    link = new_place()
    link.path.symlink_to(site.root.path)
    for source in (
        site.root,
        site.root / "extensions",
        site.root / "..",
        link,
        type(link)(site.data),
    ):
        with pytest.raises(RepositoryError) as refusal:
            site.try_import(source)
        assert refusal.value.code == "location_protected"


def test_stored_metadata_follows_its_schema_and_versions_name_their_maker(site, new_place):
    source = new_place().write({"d/a.txt": b"a", "empty/": b""})
    site.import_(source, "top/group", archivalGroupName="Big Book", message="From the scanner")
    site.update(source.write({"d/a.txt": b"b"}), "top/group")
    schema = json.loads((PROJECT / "contexts/object.schema.json").read_text())
    stored = site.root.read()
    documents = [json.loads(data) for name, data in stored.items() if name.endswith("/object.json")]
    assert len(documents) == 3
    for document in documents:
        jsonschema.validate(document, schema)
    inventory = json.loads(stored[site.get("top/group")["origin"] + "/inventory.json"])
    assert inventory["id"] == "urn:storage-api:top/group"
    assert inventory["versions"]["v1"]["message"] == "From the scanner"
    assert inventory["versions"]["v1"]["user"] == {
        "name": site.caller.name,
        "address": site.caller.address,
    }
