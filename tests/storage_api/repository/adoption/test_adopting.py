import hashlib
import json
import re
import shutil

import pytest

from ocfl_layout.layout import path_of_id
from storage_api.jobs.batches import list_items
from storage_api.jobs.kinds.maintenance import REPLICATION
from storage_api.model.errors import RepositoryError
from storage_api.repository.roots.admin import remove_root
from tests.support.audits import add_replica, audit, flipped, stored
from tests.support.estate import V1, V2
from tests.support.mounts import (
    adopt,
    assert_valid,
    fedora_container,
    fedora_group,
    header,
    mounted,
    ocfl_object,
)
from tests.support.needs import public_data
from tests.support.places import DiskPlace
from tests.support.site import LINKS, binaries, faults, succeeded

FIXTURES = [
    "diff_files_same_md5",
    "minimal_content_dir_called_stuff",
    "minimal_logs_directory_one_log_file",
    "minimal_mixed_digests",
    "minimal_no_content",
    "minimal_one_version_one_file",
    "minimal_uppercase_digests",
    "ocfl_object_all_fixity_digests",
    "spec-ex-full",
    "spec-ex-minimal",
    "updates_all_actions",
    "updates_three_versions_one_file",
    "W001_W004_W005_zero_padded_versions",
    "W001_zero_padded_versions",
    "W002_extra_dir_in_version_dir",
    "W004_uses_sha256",
    "W004_versions_diff_digests",
    "W005_id_not_uri",
    "W007_no_message_or_user",
    "W007_spec-ex-diff-paths",
    "W008_user_no_address",
    "W009_user_address_not_uri",
    "W010_no_version_inventory",
    "W011_version_inv_diff_metadata",
    "W013_unregistered_extension",
]
V3 = {"kept": b"secret kept", "third": b"3"}


def outcomes(site, job):
    items = list_items(site.repo, site.caller, LINKS, job["@id"].rpartition("/")[2])["items"]
    return {item["source"]: item["status"] for item in items}


def with_own_id(tree, name):
    """Many of the fixtures share an id. A sidecar that was wrong stays wrong."""
    changed = dict(tree)
    for file in (file for file in tree if file.endswith("inventory.json")):
        changed[file] = re.sub(rb'"id":\s*"[^"]*"', b'"id": "x:%s"' % name.encode(), tree[file])
        for algorithm in ("sha256", "sha512"):
            if (sidecar := f"{file}.{algorithm}") in tree:
                old, new = (hashlib.new(algorithm, t[file]).hexdigest() for t in (tree, changed))
                changed[sidecar] = tree[sidecar].replace(old.encode(), new.encode())
    return changed


def fedora(site, new_place, kind="disk", **objects):
    root = new_place(kind).write({"0=ocfl_1.0": b"ocfl_1.0\n"})
    for folder, tree in objects.items():
        (root / folder).write(tree)
    mounted(site, root)
    return root


@pytest.mark.slow_unless(name="fedora6-root")
@pytest.mark.parametrize("name", ["fedora6-root", *FIXTURES])
def test_an_adopted_object_outlives_its_source_and_the_database(new_site, new_place, name):
    if name == "fedora6-root":
        (inventory,) = public_data(name).glob("*/*/*/*/inventory.json")
    else:
        (inventory,) = public_data("ocfl-1.1").glob(f"[gw]*/{name}/inventory.json")
    site, original = new_site(), DiskPlace(inventory.parent).read()
    stated = json.loads(original["inventory.json"])
    replica, source = add_replica(site, new_place()), fedora(site, new_place, x=original)
    before = source.read()

    assert succeeded(adopt(site, under="new"))["canRetire"]
    again = succeeded(adopt(site, under="new"))
    assert (again["canRetire"], again["groupsSkipped"], source.read()) == (True, 1, before)
    (path,) = (child["objectPath"] for child in site.get("new")["containers"])
    ours = stored(site, path).read()
    for file, data in original.items():
        if file.partition("/")[0] in stated["versions"] or file.startswith(
            ("logs/", "extensions/")
        ):
            assert ours.get(file) == data or (data in ours.values() and "content/" not in file), (
                file
            )
    site.update(new_place().write({"added": b"new"}), path, deleteExtras=False)
    succeeded(site.run(REPLICATION, {}))
    shown = site.get(path)
    remove_root(site.repo, site.caller, "old")
    source.clear()
    site = new_site(site.root)

    rebuilt = site.get(path)
    for key in ("id", "created", "createdBy", "name", "versions"):
        assert rebuilt[key] == shown[key]
    for key in ("objectPath", "name", "digest", "size", "contentType", "created", "lastModified"):
        assert [b[key] for b in binaries(rebuilt)] == [b[key] for b in binaries(shown)]
    assert (rebuilt["id"], audit(site)) == (stated["id"], set())
    for version, block in stated["versions"].items():
        files = {at: digest.lower() for digest, paths in block["state"].items() for at in paths}
        bag = site.export(new_place(), path, sourceVersion=version, format="bagit")
        exported = {
            at.partition("/")[2]: hashlib.new(stated["digestAlgorithm"], data).hexdigest()
            for at, data in bag.items()
            if at.startswith(("data/", "fedora/")) and not at.endswith("/")
        }
        assert exported == files
    assert site.export(new_place(), path)["added"] == b"new"
    for root in (site.root, replica):
        assert_valid(root / path_of_id(stated["id"]))
    assert stored(site, path).read() == stored(site, path, replica).read()


def test_the_list_of_fixtures_is_whole():
    assert {path.name for path in public_data("ocfl-1.1").glob("[gw]*/*/")} == set(FIXTURES)


@pytest.mark.slow
def test_bad_objects_are_refused_by_name(site, new_place):
    root = new_place()
    shutil.copytree(public_data("ocfl-1.1") / "bad-objects", root.path)
    mounted(site, root)
    job = adopt(site, under="new")
    assert not job["canRetire"]
    codes = {error["code"] for error in job["errors"]}
    assert codes == {
        "damaged",
        "conflict",
        "skipped",
        "source_changed",
    }
    assert [p for p in audit(site, under="new") if p[0] == "main"] == []


@pytest.mark.slow
def test_no_bad_object_becomes_an_invalid_one(site, new_place):
    root = new_place()
    for inventory in public_data("ocfl-1.1").glob("bad-objects/*/inventory.json"):
        name = inventory.parent.name
        (root / name).write(with_own_id(DiskPlace(inventory.parent).read(), name))
    mounted(site, root)
    adopt(site, under="new")
    taken = [child["objectPath"] for child in site.get("new")["containers"]]
    assert len(taken) > 5
    for path in taken:
        assert_valid(stored(site, path))


def test_a_second_run_takes_in_new_objects_and_versions_byte_for_byte(new_site, new_place, kind):
    site = new_site(new_place(kind))
    root = fedora(site, new_place, kind, a=fedora_group("a", V1, digits=3))
    succeeded(adopt(site))
    (root / "a").write(fedora_group("a", V1, V2, V3, digits=3))
    (root / "b").write(fedora_group("b", V1))

    job = succeeded(adopt(site))

    assert (outcomes(site, job), job["canRetire"]) == (
        {"old/a": "imported", "old/b": "imported"},
        True,
    )
    ours, theirs = stored(site, "a").read(), (root / "a").read()
    assert ours.keys() - theirs.keys() == {"logs/storage-api.json"}
    assert all(ours[name] == theirs[name] for name in theirs if name != "inventory.json.sha512")
    assert site.export(new_place(), "a", sourceVersion="v2") == V2
    assert site.update(new_place().write(V1), "a")["newVersion"] == "v004"
    assert audit(site) == set()


@pytest.mark.slow
def test_s3_copies_on_the_server_and_the_source_is_only_read(new_site, new_place, s3):
    site = new_site(new_place("s3"))
    root = fedora(site, new_place, "s3", a=fedora_group("a", V1))
    before = root.read()
    s3.requests.clear()
    succeeded(adopt(site))
    read = [r for r in s3.requests if r.method == "GET" and re.search("(^|/)a/v1/content/", r.key)]
    # Fedora's three headers and its title are read to describe the group. The binaries are not.
    assert (len(read), root.read()) == (4, before)


def test_an_object_that_was_changed_on_both_sides_is_left_alone(site, new_place):
    root = fedora(site, new_place, a=fedora_group("a", V1))
    succeeded(adopt(site))
    site.update(new_place().write(V3), "a")
    assert succeeded(adopt(site))["canRetire"]
    (root / "a").write(fedora_group("a", V1, V2))
    before = stored(site, "a").read()

    job = adopt(site)

    assert "changed on both sides" in job["errors"][0]["message"]
    assert (job["canRetire"], stored(site, "a").read()) == (False, before)


def test_a_dry_run_reads_every_file_and_writes_nothing(site, new_place):
    bad = {
        name: flipped(data) if data == b"secret before" else data
        for name, data in fedora_group("b", V1).items()
    }
    fedora(site, new_place, a=fedora_group("a", V1), b=bad)
    before = site.root.read()
    job = adopt(site, dryRun=True)
    assert outcomes(site, job) == {"old/a": "planned", "old/b": "failed"}
    assert (job["canRetire"], site.root.read()) == (False, before)
    job = adopt(site)
    assert (faults(job), job["canRetire"]) == ({"old/b": "damaged"}, False)
    assert [child["objectPath"] for child in site.get("")["containers"]] == ["a", "old"]


def test_containers_titles_tombstones_and_rdf_come_along(new_site, new_place):
    site, own = new_site(), ".fcrepo/fcr-root.json"
    states = [
        {own: header("s/dead", "BasicContainer", archivalGroup=True, deleted=d)}
        for d in (False, True)
    ]
    fedora(
        site,
        new_place,
        top=fedora_container(""),
        shelf=fedora_container("s"),
        book=fedora_group("s/gap/book", V1),
        dead=ocfl_object("info:fedora/s/dead", *states),
        gone=fedora_container("gone", deleted=True),
        within=fedora_container("gone/too", deleted=True),
    )
    from_the_mount = site.export(new_place(), "old/s/gap/book", format="bagit")
    assert b"A title" in from_the_mount["fedora/fcr-container.nt"]

    assert succeeded(adopt(site))["canRetire"]

    site.update(new_place().write(V2), "s/gap/book")
    site = new_site(site.root)
    book = site.get("s/gap/book")
    assert (site.get("s")["name"], book["name"], book["createdBy"]) == ("Shelf s", "A title", "ann")
    assert {(b["created"][:4], b["createdBy"]) for b in binaries(book)} == {("2015", "ann")}
    for path, text in (("s/gap/book", b"A title"), ("s", b"Shelf s"), ("fcr-root", b"Shelf")):
        assert text in site.export(new_place(), path, format="bagit")["fedora/fcr-container.nt"]
    with pytest.raises(RepositoryError, match="was deleted"):
        site.get("s/dead")
    assert audit(site) == set()


def test_what_cannot_be_adopted_is_named_and_keeps_the_root(site, new_place):
    own = ".fcrepo/fcr-root.json"
    shelf = {own: header("live", "BasicContainer")}
    far = {
        own: header("far", "BasicContainer", archivalGroup=True),
        ".fcrepo/x.json": header("far/x", "NonRDFSource", externalUrl="https://example.org/x"),
    }
    fedora(
        site,
        new_place,
        live=ocfl_object(
            "info:fedora/live", shelf, shelf, head_folder="extensions/0005-mutable-head/head"
        ),
        child=fedora_group("live/child", V1),
        far=ocfl_object("info:fedora/far", far),
        twin=fedora_group("twin", V1),
        other_twin=fedora_group("twin", V2),
        ruined={**fedora_group("ruined", V1), "inventory.json": b"", "v1/inventory.json": b""},
        loose={"v1/content/file": b"no inventory"},
    )
    job = adopt(site)
    said = " ".join(error["message"] for error in job["errors"])
    for cause in (
        "mutable head",
        "must be adopted first",
        "example.org/x",
        "same id",
        "/ruined",
        "loose/v1",
    ):
        assert cause in said
    assert (job["canRetire"], len(job["errors"])) == (False, 6)


def test_a_root_is_not_called_retirable_on_a_part_or_while_it_changes(new_estate, new_place):
    estate = new_estate()
    site, root = estate.site, new_place()
    estate.mount(root.write({f"a/{k}": v for k, v in fedora_group("a", V1).items()}))
    assert "only a part" in succeeded(adopt(site, "old/a", "a"))["conclusion"]
    (root / "b").write(fedora_group("b", V1))
    grow = lambda: (root / "a").write(fedora_group("a", V1, V2))  # noqa: E731
    estate.once("main", lambda name, key: "/claims/" in key, grow)
    job = succeeded(adopt(site))
    assert (job["canRetire"], "changed during" in job["conclusion"]) == (False, True)
    assert succeeded(adopt(site))["canRetire"]
    (stored(site, "b").path / "v1/inventory.json.sha512").unlink()
    assert (faults(job := adopt(site)), job["canRetire"]) == ({"old/b": "damaged"}, False)


def test_a_path_or_an_id_that_is_taken_is_refused(new_site, new_place):
    site = new_site(id_prefix="info:fedora/")
    site.import_(new_place().write(V3), "b")
    fedora(site, new_place, a=fedora_group("a", V1), b=fedora_group("b", V1))
    elsewhere = adopt(site, "old/a", "elsewhere")
    assert "only at that path" in elsewhere["errors"][0]["message"]
    assert faults(adopt(site)) == {"old/b": "conflict"}
    site = new_site(site.root)
    assert [site.export(new_place(), path) for path in "ab"] == [V1, V3]
    assert audit(site) == set()
    with pytest.raises(RepositoryError, match="not in a mounted root"):
        adopt(site, "a", "c")
    with pytest.raises(RepositoryError, match="read-only"):
        adopt(site, "old", "old/x")


def test_objects_of_different_lengths_share_a_round_and_fail_alone(site, new_place):
    trees = [V1, V2, V3]
    bad = {n: flipped(d) if d == V2["edited"] else d for n, d in fedora_group("d", *trees).items()}
    groups = {name: fedora_group(name, *trees[:length]) for length, name in enumerate("abc", 1)}
    root = fedora(site, new_place, d=bad, **groups)
    job = adopt(site)
    assert "not adopted beyond v1" in job["errors"][0]["message"]
    assert [site.export(new_place(), path) for path in "abcd"] == [*trees, V1]
    (root / "d").write(fedora_group("d", *trees))
    assert succeeded(adopt(site))["canRetire"]
    assert (site.export(new_place(), "d"), audit(site)) == (V3, set())
