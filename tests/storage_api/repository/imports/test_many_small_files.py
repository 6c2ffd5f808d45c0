"""Imports of many small files from a disk, and `NewVersion.add_files`."""

import hashlib

import pytest

from ocfl_layout import StorageRoot, User, open_store
from ocfl_layout.commit.new_version import Listed
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.repository.core.task import Task
from storage_api.repository.imports.job import import_group
from tests.support.audits import stored
from tests.support.judge import assert_valid_root, extract
from tests.support.site import faults

MANY = {f"d{n // 100}/f{n}.txt": b"file %d" % n for n in range(1500)}


def listed(place):
    store = open_store(place.uri)
    return [Listed(e.key, store, e) for e in sorted(store.list()) if e.kind == "file"]


@pytest.fixture
def place(new_place):
    place = new_place()
    StorageRoot(open_store(place.uri)).create()
    return place


def add_all(place, files):
    """Commit files as a caller should, and return the paths that `add_files` skipped."""
    root, digests = StorageRoot(open_store(place.uri)), {}
    with root.new_version("urn:a", None) as version:
        for batch in version.add_files(files):
            digests |= batch
        left = [file for file in files if file.logical_path not in digests]
        for path, store, entry, _ in left:
            with store.read(entry.key) as chunks:
                digests[path] = version.add(path, chunks, size=chunks.size)
        version.prepare(digests, message="Test", user=User("Tester", "urn:tester"))
        version.commit()
    assert assert_valid_root(place) == 1
    return [file.logical_path for file in left], extract(place, root.object("urn:a").path, "v1")


def test_odd_names_duplicates_and_large_files_come_back_and_are_stored_once(site, new_place):
    twins = {f"twins/{n}/same": b"same" for n in range(600)}
    odd = {"é x/\n.txt": b"odd", "D0/F0.TXT": b"case", "empty": b"", "large": bytes(300_000)}
    tree = MANY | twins | odd
    job = site.import_(new_place().write(tree))
    assert (job["progress"]["filesDone"], job["progress"]["bytesDone"]) == (
        len(tree),
        sum(map(len, tree.values())),
    )
    assert site.export(new_place()) == tree
    assert assert_valid_root(site.root) == 1
    assert list(stored(site).read().values()).count(b"same") == 1
    assert site.get("group/d0/f1.txt")["contentType"] == "text/plain"


def test_an_update_stores_only_what_is_new(site, new_place):
    source = new_place().write(MANY)
    site.import_(source)
    assert site.update(source)["newVersion"] is None
    site.update(source.write({"d3/f300.txt": b"changed"}))
    content = (stored(site) / "v2/content").read()
    assert sorted(content) == [".storage-api/object.json", "d3/f300.txt"]
    assert assert_valid_root(site.root) == 1


def test_every_declared_digest_is_checked_and_then_recorded(site, new_place):
    lines = "".join(f"{hashlib.md5(data).hexdigest()}  {path}\n" for path, data in MANY.items())
    checksums = new_place().write({"list.md5": lines.encode()}).uri + "/list.md5"
    source = new_place().write(MANY | {"d0/f7.txt": b"rot", "d9/f900.txt": b"rot"})
    job = site.try_import(source, checksums=checksums)
    assert faults(job) == {"d0/f7.txt": "digest_mismatch", "d9/f900.txt": "digest_mismatch"}
    assert assert_valid_root(site.root) == 0
    site.import_(source.write(MANY), checksums=checksums)
    head = site.repo.roots.main.object(site.repo.object_root("group")).read_head()
    assert len(head.inventory.fixity["md5"]) == len(MANY)


def test_a_file_that_changed_after_it_was_listed_is_left_for_the_caller(place, new_place):
    source = new_place().write(MANY)
    files, changed = listed(source), {"d0/f1.txt": b"FILE 1", "d1/f100.txt": b"longer than it was"}
    source.write(changed)
    assert add_all(place, files) == (list(changed), MANY | changed)


def test_a_cancelled_import_leaves_no_file(site, new_place):
    class Cancelled(Task):
        def check(self):
            if self.progress.files_done:
                raise RepositoryError(Code.CANCELLED, "cancelled")

    job = ImportJob(archivalGroup="group", source=new_place().write(MANY).uri)
    with pytest.raises(RepositoryError, match="cancelled"):
        import_group(site.repo, site.caller, job, Cancelled())
    assert assert_valid_root(site.root) == 0


def test_add_files_skips_a_file_that_fails_its_declared_digest(place, new_place):
    tree = {"bad": b"bad", "good": b"good"}
    declared = {"md5": hashlib.md5(b"good").hexdigest()}
    files = [file._replace(declared=declared) for file in listed(new_place().write(tree))]
    assert add_all(place, files) == (["bad"], tree)
