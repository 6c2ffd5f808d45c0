import hashlib
import json

import pytest

from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model.errors import RepositoryError
from tests.support.judge import assert_valid_root
from tests.support.site import LINKS, faults, succeeded

TREE = {"a": b"A", "b": b"B", "d/c": b"C", "d/e/f": b"F", "void/": b""}


@pytest.fixture
def site(site, new_place):
    site.import_(new_place().write(TREE))
    return site


@pytest.fixture
def origin(new_place):
    place = new_place().write({"x": b"X", "y": b"YY"})
    return lambda name: f"{place.uri}/{name}"


def change(site, **lists):
    return site.run(IMPORT, {"archivalGroup": "group", "isUpdate": True, **lists})


def at(path, **fields):
    if "to" in fields:
        fields["to"] = f"group/{fields['to']}"
    return {"@id": LINKS.resource(f"group/{path}"), **fields}


def test_every_kind_of_change_goes_in_one_version(site, new_place, origin):
    bucket = new_place("s3").write({"p 1#.tif": b"TIFF"})
    job = change(
        site,
        binariesToAdd=[
            at("new/p1.tif", origin=f"{bucket.uri}/p%201%23.tif", name="Page 1", size=4)
        ],
        binariesToPatch=[
            at("a", origin=origin("x"), digest=hashlib.sha256(b"X").hexdigest().upper())
        ],
        binariesToDelete=[at("d/e/f")],
        binariesToRename=[at("b", to="d/b2")],
        containersToAdd=[at("empty", name="Nothing")],
        containersToDelete=[at("d/e"), at("void")],
    )
    assert succeeded(job)["newVersion"] == "v2"
    assert site.export(new_place()) == {
        "a": b"X",
        "d/b2": b"B",
        "d/c": b"C",
        "new/p1.tif": b"TIFF",
        "empty/": b"",
    }
    assert [(c["previousPath"], c["path"]) for c in job["binariesRenamed"]] == [("b", "d/b2")]
    assert [c["name"] for c in job["containersAdded"] + job["binariesAdded"]] == [
        "Nothing",
        "new",
        "Page 1",
    ]
    assert site.get("group/d/b2")["created"] == site.get()["created"]
    assert_valid_root(site.root)


def test_a_rename_copies_no_bytes_and_a_one_file_change_reads_one_file(new_site, new_place, s3):
    site, source = new_site("s3"), new_place("s3").write(TREE)
    site.import_(source)
    source.write({"a": b"changed"})
    s3.requests.clear()
    succeeded(
        change(
            site,
            containersToRename=[at("d", to="top/moved")],
            binariesToPatch=[at("a", origin=f"{source.uri}/a")],
        )
    )
    content = [
        (s.method, s.key.rpartition("/")[2])
        for s in s3.requests
        if "/content/" in s.key or s.key.startswith(source.prefix)
    ]
    assert [seen for seen in content if seen[1] != "object.json"] == [
        ("HEAD", "a"),
        ("HEAD", "a"),
        ("PUT", "a"),
        ("PUT", "a"),
    ]
    assert site.export(new_place()) == {
        "a": b"changed",
        "b": b"B",
        "top/moved/c": b"C",
        "top/moved/e/f": b"F",
        "void/": b"",
    }


def test_changes_happen_at_once_so_paths_can_be_swapped_and_reused(site, new_place, origin):
    job = change(
        site,
        binariesToRename=[at("a", to="b"), at("b", to="a"), at("d/c", to="c")],
        binariesToAdd=[at("d/c", origin=origin("y"))],
        containersToRename=[at("d/e", to="e")],
        binariesToPatch=[at("d/e/f", origin=origin("x"))],
    )
    succeeded(job)
    assert site.export(new_place()) == {
        "a": b"B",
        "b": b"A",
        "c": b"C",
        "d/c": b"YY",
        "e/f": b"X",
        "void/": b"",
    }
    assert site.get("group/d/c")["created"] == site.get()["lastModified"]


def test_a_name_or_a_type_can_change_without_the_bytes(site):
    job = change(
        site,
        binariesToPatch=[at("a", contentType="text/plain")],
        binariesToRename=[at("b", name="Bee")],
        containersToRename=[at("d", name="Dee")],
    )
    assert [
        [c["path"] for c in job[k]]
        for k in ("binariesPatched", "binariesRenamed", "containersRenamed")
    ] == [["a"], ["b"], ["d"]]
    assert (
        site.get("group/a")["contentType"],
        site.get("group/b")["name"],
        site.get("group/d")["name"],
    ) == ("text/plain", "Bee", "Dee")
    assert change(site, binariesToRename=[at("b", name="Bee")])["newVersion"] is None


def test_a_job_that_contradicts_itself_or_the_group_is_refused_whole_with_each_fault(site, origin):
    before = site.root.read()
    job = change(
        site,
        binariesToAdd=[
            *[at("twice", origin=origin("x"))] * 2,
            at("a/under-a-file", origin=origin("x")),
            at("b", origin=origin("x")),
            at("no-origin"),
            at("missing", origin=origin("nothing")),
            at("wrong-size", origin=origin("y"), size=1),
            at(".storage-api/x", origin=origin("x")),
            {"@id": "group2/outside", "origin": origin("x")},
            at("fine", origin=origin("x")),
        ],
        binariesToPatch=[at("nothing", origin=origin("x")), at("d/c", origin=origin("x"))],
        binariesToDelete=[at("d/c")],
        containersToDelete=[at("d/e")],
        containersToRename=[at("void", to="void/inner")],
    )
    contradictions = ["twice", "b", "no-origin", "group2/outside", "nothing", "d/c", "d/e", "void"]
    assert faults(job) == {
        **dict.fromkeys(contradictions, "invalid_change"),
        "a": "invalid_name",
        ".storage-api/x": "invalid_name",
        "missing": "source_not_found",
        "wrong-size": "size_mismatch",
    }
    assert site.root.read() == before


def test_every_wrong_digest_is_named_and_right_ones_of_other_kinds_are_kept(site, origin):
    wrong = [at(name, origin=origin(name), digest="0" * 64) for name in "xy"]
    job = change(site, binariesToAdd=wrong)
    assert faults(job) == {"x": "digest_mismatch", "y": "digest_mismatch"}
    assert hashlib.sha256(b"X").hexdigest() in job["errors"][0]["message"]
    md5 = hashlib.md5(b"X").hexdigest()
    assert (
        change(site, binariesToAdd=[at("x", origin=origin("x"), digest=md5)])["newVersion"] == "v2"
    )
    inventory = json.loads((site.root / site.get()["origin"]).read()["inventory.json"])
    assert inventory["fixity"] == {"md5": {md5: ["v2/content/x"]}}


def test_an_origin_cannot_be_a_link_or_one_of_the_repositorys_own_files(site, new_place):
    place = new_place().write({"real": b"r"})
    (place.path / "link").symlink_to(site.root.path / "storage-api.json")
    (place.path / "folder").symlink_to(site.root.path)
    assert faults(change(site, binariesToAdd=[at("x", origin=f"{place.uri}/link")])) == {
        "x": "unsupported_file"
    }
    for origin, code in (
        (f"{place.uri}/folder/storage-api.json", "location_protected"),
        (f"file://{site.data}/storage-api.sqlite", "location_protected"),
        ("relative/file", "invalid_location"),
        (f"{place.uri}/..", "invalid_location"),
    ):
        with pytest.raises(RepositoryError) as refusal:
            change(site, binariesToAdd=[at("x", origin=origin)])
        assert refusal.value.code == code


def test_a_job_as_digiratis_clients_write_it_is_accepted(site, origin):
    echoed = {
        "created": "2024-03-14T14:58:46Z",
        "createdBy": "https://host/agents/x",
        "lastModified": None,
        "lastModifiedBy": None,
    }
    group = "https://storage.example/repository/group"
    job = {
        "id": "https://preservation.example/deposits/1/importjobs/diff",
        "type": "ImportJob",
        "originalId": None,
        "deposit": "https://preservation.example/deposits/1",
        "archivalGroup": group,
        "source": "s3://only-a-note/deposits/1/",
        "isUpdate": True,
        "sourceVersion": {"mementoTimestamp": "20240314145858", "ocflVersion": "v1"},
        "ContainersToAdd": [
            {
                "id": f"{group}/objects",
                "type": "Container",
                "name": "objects",
                "containers": [],
                "binaries": [],
                **echoed,
            }
        ],
        "BinariesToAdd": [
            {
                "id": f"{group}/objects/x",
                "type": "Binary",
                "origin": origin("x"),
                "digest": "",
                **echoed,
            }
        ],
        "binariesToDelete": [site.get("group/a")],
        "binariesToPatch": [],
        **echoed,
    }
    result = succeeded(site.run(IMPORT, job))
    assert [c["path"] for c in result["binariesAdded"] + result["binariesDeleted"]] == [
        "objects/x",
        "a",
    ]


@pytest.mark.parametrize("path", ["group", "new/group"])
def test_a_dry_runs_plan_can_be_posted_as_it_is(site, new_place, kind, path):
    tree = {
        "a/now a folder": b"1",
        "b": b"edited",
        "d": b"now a file",
        "100%.txt": b"2",
        "hollow/": b"",
    }
    source = new_place(kind).write(tree)
    dry = site.import_(source, path, isUpdate=path == "group", dryRun=True, message="Planned")
    done = succeeded(site.run(IMPORT, json.loads(json.dumps(dry["plan"]))))
    lists = [key for key in dry if key.startswith(("binaries", "containers"))]
    assert [done[key] for key in lists] == [dry[key] for key in lists]
    assert site.export(new_place(), path) == tree
    assert site.get(path)["version"]["message"] == "Planned"


def test_a_plan_fails_if_its_files_or_its_group_have_changed_since(site, new_place, origin):
    source = new_place().write({"x": b"1"})
    plan = change(site, binariesToAdd=[at("x", origin=f"{source.uri}/x")], dryRun=True)["plan"]
    source.write({"x": b"2"})
    assert faults(site.run(IMPORT, plan)) == {"x": "digest_mismatch"}
    succeeded(change(site, binariesToDelete=[at("a")]))
    with pytest.raises(RepositoryError, match="based on v1"):
        site.run(IMPORT, plan)
