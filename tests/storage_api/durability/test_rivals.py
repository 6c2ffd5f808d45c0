"""Rivals and changes that arrive at the worst moment, which a watched store picks exactly."""

import os
import time

import pytest

from ocfl_layout import StorageRoot, open_store
from storage_api.jobs import housekeeping
from storage_api.model.errors import RepositoryError
from storage_api.repository.editing.create import create_container
from tests.support.ceph import CEPH
from tests.support.faults import FaultyStore
from tests.support.judge import assert_valid_root
from tests.support.site import LINKS, faults


@pytest.fixture(params=["disk", "s3", CEPH])
def kind(request):
    return request.param


@pytest.fixture
def sites(new_site, new_place, kind):
    """Two processes' views of one repository. The first one's store can be watched."""
    root = new_place(kind)
    ours = new_site(root, store=FaultyStore(root))
    return ours, new_site(root, data=ours.data)


def once(site, matches, action):
    """Do something just before the site's first store operation that matches."""
    store = site.repo.roots.main.store

    def watch(name, key):
        if matches(name, key):
            store.watch = None
            action()

    store.watch = watch


def committing(name, key):
    return name in ("move", "put") and "extensions" not in key


@pytest.mark.parametrize("update", [False, True])
def test_the_loser_of_a_race_gets_a_conflict_and_harms_nothing(sites, new_place, update):
    ours, rival = sites
    if update:
        ours.import_(new_place().write({"f": b"first"}))
    once(
        ours, committing, lambda: rival.import_(new_place().write({"f": b"rival"}), isUpdate=update)
    )
    job = ours.try_import(new_place().write({"f": b"ours"}), isUpdate=update)
    assert job["errors"][0]["code"] == "conflict"
    assert ours.export(new_place()) == {"f": b"rival"}
    assert len(ours.get()["versions"]) == 1 + update
    assert_valid_root(ours.root)


def test_a_group_and_a_container_cannot_both_have_a_path(sites, new_place):
    ours, rival = sites
    source = new_place().write({"f": b"x"})
    once(ours, committing, lambda: rival.import_(source, "a"))
    assert ours.try_import(source, "a/inner")["errors"][0]["code"] == "inside_group"
    once(ours, committing, lambda: rival.import_(source, "b/inner"))
    assert ours.try_import(source, "b")["errors"][0]["code"] == "conflict"
    once(ours, committing, lambda: rival.import_(source, "c"))
    with pytest.raises(RepositoryError, match="exists already"):
        create_container(ours.repo, ours.caller, LINKS, "c")
    assert assert_valid_root(ours.root) == 4


def test_a_sweep_leaves_a_running_jobs_work_alone(sites, new_place):
    ours, rival = sites
    once(
        ours,
        lambda name, key: key.endswith("v1/inventory.json") and name == "write",
        lambda: housekeeping.sweep(rival.repo),
    )
    assert ours.import_(new_place().write({"f": b"x"}))["newVersion"] == "v1"


def test_source_files_that_change_or_vanish_are_all_named(sites, new_place, kind):
    ours, _ = sites
    source = new_place(kind).write({"changed": b"1", "fine": b"2", "vanished": b"3"})
    once(
        ours,
        lambda name, key: key.endswith("/state"),
        lambda: source.write({"changed": b"11"}).remove("vanished"),
    )
    assert faults(ours.try_import(source)) == {
        "changed": "source_changed",
        "vanished": "source_changed",
    }
    assert assert_valid_root(ours.root) == 0


def test_a_source_file_that_changes_while_it_is_read_is_named(new_site, new_place, s3):
    site, source = new_site("s3"), new_place().write({"big": os.urandom(70 * 1024 * 1024)})

    def scribble(seen, forward):
        if "partNumber" in seen.query:
            with (source.path / "big").open("r+b") as file:
                file.write(b"x")

    s3.hook = scribble
    assert faults(site.try_import(source)) == {"big": "source_changed"}
    assert (assert_valid_root(site.root), s3.uploads(site.root.bucket)) == (0, [])


@pytest.mark.parametrize("kind", ["s3", CEPH])
def test_a_strangers_work_folder_and_upload_are_swept_only_after_the_grace(
    new_site, kind, monkeypatch
):
    site = new_site(kind)
    s3 = site.root.server
    version = StorageRoot(open_store(site.root.uri)).new_version(
        "urn:storage-api:x", None, owner="stranger"
    )
    version.__enter__().add("f", [b"x"], size=1)
    s3.client.create_multipart_upload(Bucket=site.root.bucket, Key=f"{site.root.prefix}/stray")
    s3.client.create_multipart_upload(Bucket=site.root.bucket, Key="outside-the-root")
    housekeeping.sweep(site.repo)
    assert len((site.root / "extensions/storage-api").read()) == 2

    later = time.time() + 8 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    housekeeping.sweep(site.repo)
    assert (assert_valid_root(site.root), s3.uploads(site.root.bucket)) == (0, ["outside-the-root"])
