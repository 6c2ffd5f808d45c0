import hashlib
import json
import shutil

import pytest

from storage_api.jobs.kinds.maintenance import AUDIT, MIGRATION, REPLICATION
from storage_api.model.errors import RepositoryError
from storage_api.model.search import Search
from storage_api.repository.browse.history import diff
from storage_api.repository.browse.search import search
from storage_api.repository.core.task import Progress
from storage_api.repository.editing.create import create_container
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots.admin import remove_root
from tests.support.audits import audit
from tests.support.estate import add_root
from tests.support.mounts import header, mounted, ocfl_object, title
from tests.support.needs import public_data
from tests.support.places import DiskPlace, read_uri
from tests.support.site import LINKS, binaries, faults


def test_every_version_of_every_good_and_warn_object_exports_what_its_inventory_states(
    site, new_place
):
    root = new_place()
    for group in ("good-objects", "warn-objects"):
        shutil.copytree(public_data("ocfl-1.1") / group, root.path / group)
    before = root.read()
    result = mounted(site, root)
    children = site.get("old")["containers"]
    assert (result.faults, result.objects, len(children)) == ([], 25, 25)
    for child in children:
        inventory = json.loads(before[child["origin"] + "/inventory.json"])
        assert child["id"] == inventory["id"]
        for name, version in inventory["versions"].items():
            exported = site.export(new_place(), child["objectPath"], sourceVersion=name)
            algorithm = inventory["digestAlgorithm"]
            stated = {
                path: digest.lower() for digest, paths in version["state"].items() for path in paths
            }
            assert {
                p: hashlib.new(algorithm, data).hexdigest() for p, data in exported.items()
            } == stated
            for binary in binaries(site.get(child["objectPath"], version=name)):
                data = read_uri(binary["origin"], None)
                assert (binary["digestAlgorithm"], binary["size"]) == (algorithm, len(data))
    assert root.read() == before


def test_bad_objects_are_reported_and_the_rest_still_mount(new_site, new_place, database_url):
    site, root = new_site(database_url=database_url), new_place()
    shutil.copytree(public_data("ocfl-1.1") / "bad-objects", root.path)
    (root / "fine").write(ocfl_object("fine", {"a": b"a"}))
    result = mounted(site, root)
    assert sum("E063_no_inv" in fault.message for fault in result.faults) == 1
    assert site.export(new_place(), "old/fine") == {"a": b"a"}
    for child in site.get("old")["containers"]:
        assert site.try_export(new_place(), child["objectPath"])["dateFinished"]


def test_a_mounted_root_is_browsed_compared_rebuilt_and_never_written(
    new_site, new_place, kind, s3
):
    site, root = new_site(), new_place(kind).write({"0=ocfl_1.0": b"ocfl_1.0\n"})
    (root / "any/depth/x").write(
        ocfl_object("ark:/1/é", {"d/a.txt": b"a"}, {"d/b.txt": b"a", "c": b"c"})
    )
    s3.requests.clear()
    mounted(site, root, path="legacy/old")
    (child,) = site.get("legacy/old")["containers"]
    path = child["objectPath"]
    assert (child["id"], child["name"][:8]) == ("ark:/1/é", "ark-1-e-")
    times = [version["mementoDateTime"] for version in site.get(path)["versions"]]
    assert times == ["2020-01-01T10:00:00.000000Z", "2020-01-01T10:00:00.000001Z"]
    assert [
        c["path"] for c in diff(site.repo, site.caller, LINKS, path, None, None)["renamed"]
    ] == ["d/b.txt"]
    assert new_site(site.root).get(path) == site.get(path)
    for attempt in (
        lambda: site.try_import(new_place().write({"f": b"x"}), path, isUpdate=True),
        lambda: site.try_import(new_place().write({"f": b"x"}), "legacy/old/new"),
        lambda: create_container(site.repo, site.caller, LINKS, "legacy/old/new"),
    ):
        with pytest.raises(RepositoryError, match="read-only"):
            attempt()
    with pytest.raises(RepositoryError, match="overlaps"):
        site.try_export(root / "out", path)
    assert {seen.method for seen in s3.requests} <= {"GET", "HEAD"}
    remove_root(site.repo, site.caller, "old")
    assert (site.get("legacy/old")["containers"], site.get("")["size"]) == ([], 0)


def test_a_mounted_object_is_found_by_its_id(site, new_place):
    tree = {f"box/{name}": data for name, data in ocfl_object("ark:/1/x y", {"a": b"1"}).items()}
    mounted(site, new_place().write({"0=ocfl_1.0": b"ocfl_1.0\n", **tree}))
    for wanted in (Search(name="ark:/1/x y"), Search(externalId="ark:/1/x y")):
        hits = search(site.repo, site.caller, LINKS, wanted)["items"]
        assert [hit["type"] for hit in hits] == ["ArchivalGroup"]


def test_a_reindex_follows_changes_in_a_mounted_root(site, new_place):
    root = new_place()
    for name in ("stays", "goes"):
        (root / name).write(ocfl_object(name, {"a": b"a"}))
    mounted(site, root)
    (root / "stays").write(ocfl_object("stays", {"a": b"a"}, {"a": b"aa"}))
    (root / "goes").clear()
    assert [fault.path for fault in reindex(site.repo, Progress()).faults] == ["old/goes"]
    assert [(c["name"], c["size"]) for c in site.get("old")["containers"]] == [("stays", 2)]


def test_a_version_that_a_mount_has_lost_is_not_repaired_away(site, new_place):
    root = new_place()
    (root / "a").write(ocfl_object("a", {"a": b"a"}, {"a": b"aa"}))
    mounted(site, root)
    (root / "a").clear().write(ocfl_object("a", {"a": b"a"}))
    job = site.run(AUDIT, {"repair": True})
    assert "it had 2 versions" in " ".join(error["message"] for error in job["errors"])
    assert [fault.path for fault in reindex(site.repo, Progress()).faults] == ["old/a"]
    assert faults(site.run(AUDIT, {})) == {"old/a": "missing"}


def test_a_mount_needs_a_real_root_and_an_empty_place(site, new_place):
    root = new_place()
    with pytest.raises(RepositoryError, match="no OCFL storage root"):
        mounted(site, root)
    (root / "x").write(ocfl_object("x", {"a": b"a"}))
    site.import_(new_place().write({"f": b"x"}), "full/group")
    for place, path, cause in (
        (root, "full", "holds something"),
        (root, "full/group/x", "inside"),
        (site.root, "p", "overlaps"),
    ):
        with pytest.raises(RepositoryError, match=cause):
            mounted(site, place, path=path)
    assert [found.name for found in site.repo.roots.all(fresh=True)] == ["main"]


def test_another_storage_apis_root_mounts_with_its_names_and_hierarchy(new_site, new_place):
    theirs, ours = new_site(), new_site()
    theirs.import_(
        new_place().write({"f": b"x", "void/": b""}), "a b/group", archivalGroupName="Book"
    )
    mounted(ours, theirs.root)
    assert ours.get("old/a b/group")["name"] == "Book"
    assert ours.export(new_place(), "old/a b/group") == {"f": b"x", "void/": b""}


def test_the_fedora_sample_shows_its_binaries_and_none_of_fedoras_files(
    installation, new_place, kind
):
    root = new_place(kind).write(DiskPlace(public_data("fedora6-root")).read())
    installation.run("root", "add", "fedora", root.uri, "--mount", "fcrepo")
    path = "fcrepo/1711.dl:FEG6WWJ664RHQ8X"
    group = installation.json("show", path)
    assert (group["id"], len(group["versions"]), group["containers"]) == (
        "info:fedora/" + path[7:],
        3,
        [],
    )
    assert (group["created"], group["createdBy"]) == ("2019-07-08T18:48:38.370000Z", "fedoraAdmin")
    first = group["binaries"][0]
    assert [first[key] for key in ("name", "contentType", "size", "lastModified")] == [
        "Example inline XML datastream",
        "text/xml",
        50,
        "2015-01-27T19:20:40.678000Z",
    ]
    installation.run("export", path, "out")
    assert sorted(DiskPlace(installation.folder / "out").read()) == ["DS1", "RELS-INT"]
    assert "fedora  mount" in installation.run("root", "list").stdout


def test_fedoras_hierarchy_titles_lone_binaries_and_tombstones(site, new_place):
    own, root = ".fcrepo/fcr-root.json", new_place()
    book = {
        own: header("a/gap/book", "BasicContainer", archivalGroup=True),
        "fcr-container.nt": title("a/gap/book#part", "Not this")
        + title("a/gap/book", r"Caf\u00E9 \"Book\"", "terms"),
        "fcr-container~fcr-acl.nt": b"acl",
        ".fcrepo/pages.json": header("a/gap/book/pages", "BasicContainer"),
        "pages/fcr-container.nt": title("a/gap/book/pages", "Pages"),
        ".fcrepo/pages/1.json": header(
            "a/gap/book/pages/1", "NonRDFSource", contentPath="pages/1", mimeType="image/tiff"
        ),
        "pages/1": b"page",
        "pages/1~fcr-desc.nt": title("a/gap/book/pages/1", "Page one"),
        ".fcrepo/torn.json": header("a/gap/book/torn", "BasicContainer", deleted=True),
        ".fcrepo/far.json": header(
            "a/gap/book/far", "NonRDFSource", externalUrl="https://example.org/far"
        ),
    }
    lone = {
        own: header("a/lone", "NonRDFSource", contentPath="lone", filename="Lone.pdf"),
        "lone": b"pdf",
    }
    dead = {own: header("a/dead", "BasicContainer", archivalGroup=True)}
    for number, (resource, states) in enumerate(
        {
            "": [{own: header("", "BasicContainer")}],
            "/a": [{own: header("a", "BasicContainer"), "fcr-container.nt": title("a", "Shelf A")}],
            "/a/gap/book": [book],
            "/a/lone": [lone],
            "/a/dead": [
                dead,
                {own: header("a/dead", "BasicContainer", archivalGroup=True, deleted=True)},
            ],
        }.items()
    ):
        (root / str(number)).write(ocfl_object("info:fedora" + resource, *states))
    result = mounted(site, root)

    assert (result.faults, [warning.code for warning in result.warnings]) == (
        [],
        ["external_content"],
    )
    shelf = site.get("old/a")
    assert (shelf["name"], shelf["totalItems"], shelf["size"]) == ("Shelf A", 2, 7)
    assert [(c["type"], c["name"]) for c in shelf["containers"]] == [
        ("Container", "gap"),
        ("ArchivalGroup", "Lone.pdf"),
    ]
    group = site.get("old/a/gap/book")
    assert (group["name"], [c["name"] for c in group["containers"]]) == ('Café "Book"', ["Pages"])
    assert [(b["name"], b["contentType"], b["createdBy"]) for b in binaries(group)] == [
        ("Page one", "image/tiff", "ann")
    ]
    assert site.export(new_place(), "old/a/lone") == {"lone": b"pdf"}
    with pytest.raises(RepositoryError) as refusal:
        site.get("old/a/dead")
    assert refusal.value.code.status == 410
    assert reindex(site.repo, Progress()).faults == []
    assert site.get("old/a") == shelf


def test_a_mutable_head_is_read_or_else_reported(site, new_place):
    root, head = new_place(), "extensions/0005-mutable-head/head"
    for name in ("live", "torn"):
        (root / name).write(
            ocfl_object(name, {"a": b"committed"}, {"a": b"mutable"}, head_folder=head)
        )
    (root / "torn").write({f"{head}/inventory.json.sha512": b"0 inventory.json"})
    result = mounted(site, root)
    assert site.export(new_place(), "old/live") == {"a": b"mutable"}
    assert [warning.code for warning in result.warnings] == ["mutable_head"]
    assert ["mutable head" in fault.message for fault in result.faults] == [True]
    assert site.get("old")["totalItems"] == 1


def test_a_filesystems_snapshot_is_not_taken_for_the_object(site, new_place):
    place = new_place().write({"0=ocfl_1.0": b"ocfl_1.0\n"})
    (place / ".snapshot/nightly/book").write(ocfl_object("book", {"old": b"1"}))
    (place / "book").write(ocfl_object("book", {"old": b"1"}, {"new": b"2"}))
    assert mounted(site, place).objects == 1
    assert [file["name"] for file in binaries(site.get("old/book"))] == ["new"]


@pytest.mark.parametrize("folder", ["@Recently-Snapshot/GMT+01", "#recycle", "a-copy/of"])
def test_an_old_copy_in_a_mounted_root_does_not_take_the_live_objects_path(site, new_place, folder):
    root = new_place()
    (root / folder / "live").write(ocfl_object("book", {"a": b"old"}))
    (root / "live").write(ocfl_object("book", {"a": b"old"}, {"a": b"new"}))
    (warning,) = mounted(site, root).warnings
    assert site.export(new_place(), "old/book") == {"a": b"new"}
    assert folder.partition("/")[0].lstrip("@#") in warning.message


def test_a_mounted_object_that_cannot_be_read_stays_an_open_problem(site, new_place):
    root, tree = new_place(), ocfl_object("ruined", {"a": b"a"})
    (root / "fine").write(ocfl_object("fine", {"a": b"a"}))
    (root / "ruined").write({**tree, "inventory.json": b"", "v1/inventory.json": b""})
    assert len(mounted(site, root).faults) == 1
    assert audit(site) == {("old", "ruined", "corrupt")}
    (root / "ruined").write(tree)
    assert (reindex(site.repo, Progress()).faults, audit(site)) == ([], set())


def test_a_mount_that_is_not_there_is_not_taken_for_empty(site, new_place):
    root = new_place()
    (root / "book").write(ocfl_object("book", {"a": b"a"}))
    mounted(site, root)
    root.clear().write({".keep": b"", "lost+found/": b""})
    job = site.run(AUDIT, {})
    assert (job["problems"], job["errors"][0]["code"]) == ([], "storage_error")
    assert len(reindex(site.repo, Progress()).faults) == 1
    assert site.get("old/book")["size"] == 1


@pytest.mark.parametrize("under", ["old", "old/book", ""])
def test_moving_or_replicating_a_mount_names_what_was_skipped(site, new_place, under):
    root = new_place()
    (root / "book").write(ocfl_object("book", {"a": b"a"}))
    mounted(site, root)
    add_root(site, "second", new_place())
    add_root(site, "replica", new_place())
    moved = site.run(MIGRATION, {"under": under, "to": "second"})
    assert (faults(moved), moved["objectsCopied"]) == ({"old": "read_only"}, 0 if under else 1)
    replicated = site.run(REPLICATION, {"under": under})
    assert faults(replicated, "errors" if under else "warnings") == {"old": "read_only"}


def test_a_title_that_cannot_be_read_is_the_fault_of_its_object_alone(site, new_place):
    root, many = new_place(), b"<a\n" * 200_000
    for name, text in (("odd", "\\UFFFFFFFF"), ("long", "Long")):
        files = {".fcrepo/fcr-root.json": header(name, "BasicContainer")}
        files["fcr-container.nt"] = many + title(name, text)
        (root / name).write(ocfl_object(f"info:fedora/{name}", files))
    assert len(mounted(site, root).faults) == 1
    assert site.get("old/long")["name"] == "Long"


def test_another_disk_at_a_mounts_address_does_not_empty_its_index(site, new_place):
    root = new_place()
    for name in ("one", "two"):
        (root / name).write(ocfl_object(name, {"a": b"a"}))
    mounted(site, root)
    (root.clear() / "other").write(ocfl_object("other", {"a": b"a"}))
    assert "Mount the right disk" in reindex(site.repo, Progress()).faults[0].message
    assert [child["name"] for child in site.get("old")["containers"]] == ["one", "two"]
