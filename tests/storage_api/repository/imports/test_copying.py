"""The repository as its own source, and copies that S3 makes without us."""

import json
import os
from dataclasses import replace

import pytest

from storage_api.auth.caller import Grants
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model.errors import RepositoryError
from tests.storage_api.repository.editing.test_metadata import change, describe
from tests.support.audits import stored
from tests.support.judge import assert_valid_root
from tests.support.s3 import refusal
from tests.support.site import LINKS, faults, succeeded

TREE = {"a.dat": b"a", "d/b": b"bb", "d/void/": b""}


def original(site, new_place):
    site.import_(
        new_place().write(TREE), "one", archivalGroupName="One", tags={"t": "1"}, externalId="X"
    )
    change(
        site,
        "one",
        binariesToPatch=[
            {"@id": "one/a.dat", "name": "Ay", "contentType": "text/plain", "tags": {"k": "v"}}
        ],
    )
    describe(site, "one/d", name="Dee", tags={"f": "g"})


def copy(site, source, path="two", **fields):
    return site.run(IMPORT, {"archivalGroup": path, "source": source, **fields})


def moved_bytes(s3):
    """The files, other than our records, whose bytes came to us or went from us."""
    carried = (s for s in s3.requests if s.method in ("GET", "PUT") and s.key and not s.is_copy)
    ours = ("inventory.json", ".sha256", "object.json", "/state", "0=ocfl_object_1.1", "/")
    ours += ("/storage-api.json",)
    return [
        s.key
        for s in carried
        if not s.key.endswith(ours) and "/fences/" not in s.key and "/scratch/" not in s.key
    ]


@pytest.mark.parametrize("planned", [False, True])
def test_a_copy_brings_names_types_and_tags_and_on_s3_no_bytes(
    new_site, new_place, kind, s3, planned
):
    site = new_site(kind)
    original(site, new_place)
    s3.requests.clear()
    job = succeeded(copy(site, LINKS.resource("one"), dryRun=planned))
    if planned:
        succeeded(site.run(IMPORT, json.loads(json.dumps(job["plan"]))))
    assert planned or moved_bytes(s3) == []
    group = site.get("two")
    assert (group["name"], group["tags"], group["externalId"]) == ("One", {"t": "1"}, None)
    assert [group["binaries"][0][key] for key in ("name", "contentType", "tags")] == [
        "Ay",
        "text/plain",
        {"k": "v"},
    ]
    assert [group["containers"][0][key] for key in ("name", "tags")] == ["Dee", {"f": "g"}]
    assert site.export(new_place(), "two") == TREE
    assert_valid_root(site.root)


def test_a_snapshot_of_a_past_version_can_be_synced_later(site, new_place):
    original(site, new_place)
    succeeded(copy(site, LINKS.resource("one", "v1")))
    assert site.get("two/a.dat")["tags"] == {}
    synced = succeeded(copy(site, LINKS.resource("one"), isUpdate=True))
    assert [c["path"] for c in synced["binariesPatched"] + synced["containersPatched"]] == [
        "a.dat",
        "d",
    ]
    assert copy(site, LINKS.resource("one"), isUpdate=True)["newVersion"] is None


def test_a_folder_or_one_binary_can_be_copied(site, new_place):
    original(site, new_place)
    succeeded(copy(site, LINKS.resource("one/d")))
    change(
        site,
        "two",
        binariesToAdd=[
            {"@id": "two/x", "origin": LINKS.resource("one/a.dat"), "tags": {"n": "ew"}}
        ],
    )
    assert site.export(new_place(), "two") == {"b": b"bb", "void/": b"", "x": b"a"}
    assert site.get("two/x")["tags"] == {"k": "v", "n": "ew"}
    bad = [
        {"@id": "two/y", "origin": LINKS.resource("one/d")},
        {"@id": "two/z", "origin": LINKS.resource("one/a.dat"), "digest": "0" * 64},
    ]
    job = site.run(IMPORT, {"archivalGroup": "two", "isUpdate": True, "binariesToAdd": bad})
    assert faults(job) == {"y": "source_not_found", "z": "digest_mismatch"}


def test_only_what_the_caller_may_read_can_be_copied(site, new_place):
    original(site, new_place)
    for grants, code in (
        (Grants.typed(["write"], [], []), "insufficient_scope"),
        (Grants.typed(["admin"], ["two"], []), "not_found"),
    ):
        site.caller = replace(site.caller, grants=grants)
        for fields in (
            {"source": LINKS.resource("one")},
            {"binariesToAdd": [{"@id": "two/x", "origin": LINKS.resource("one/a.dat")}]},
        ):
            with pytest.raises(RepositoryError) as refused:
                site.run(IMPORT, {"archivalGroup": "two", **fields})
            assert refused.value.code == code


def test_damage_is_not_copied_or_exported_by_the_server(new_site, new_place):
    site = new_site("s3")
    original(site, new_place)
    (site.root / site.get("one")["origin"]).write({"v1/content/d/b": b"BB"})
    assert faults(copy(site, LINKS.resource("one"))) == {"d/b": "damaged"}
    destination = new_place("s3")
    assert faults(site.try_export(destination, "one")) == {"d/b": "damaged"}
    assert "d/b" not in destination.read()


@pytest.mark.parametrize("left", [b"BB", b"b", b"bbb", None])
def test_damage_that_a_copy_meets_is_recorded_and_then_passed_over(new_estate, kind, left):
    estate = new_estate(main=kind, replica="disk")
    site = estate.site
    site.import_(estate.new_place().write(TREE), "one")
    succeeded(estate.replicate())
    folder = stored(site, "one")
    folder.remove("v1/content/d/b") if left is None else folder.write({"v1/content/d/b": left})

    assert faults(copy(site, LINKS.resource("one"))) == {"d/b": "damaged"}

    assert site.get("one")["state"] == "damaged"
    succeeded(copy(site, LINKS.resource("one")))
    assert site.export(estate.new_place(), "two")["d/b"] == b"bb"


@pytest.mark.parametrize("server", ["hashes its copies", "does not hash", "refuses to copy"])
def test_s3_to_s3_moves_bytes_only_where_s3_cannot_vouch_for_them(new_site, new_place, s3, server):
    tree = {"small": b"s", "twin": b"s", "large": os.urandom(9 * 1024 * 1024)}
    site, source, destination = new_site("s3"), new_place("s3").write(tree), new_place("s3")

    def hook(seen, forward):
        between = seen.is_copy and "x-amz-copy-source-if-match" in seen.headers
        if server == "does not hash":
            seen.headers.pop("x-amz-checksum-algorithm", None)
        return refusal(403, "AccessDenied") if between and server == "refuses to copy" else None

    s3.requests.clear()
    s3.hook = hook
    site.import_(source)
    succeeded(site.try_export(destination))
    assert (moved_bytes(s3) == []) == (server == "hashes its copies")
    assert destination.read() == tree
    assert_valid_root(site.root)
