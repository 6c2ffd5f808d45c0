"""Many groups in one job."""

import os

import pytest

from storage_api.auth.caller import Caller, Grants
from storage_api.index.work import batches
from storage_api.jobs.kinds.batch import BATCH
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.errors import RepositoryError
from storage_api.repository.editing.delete import delete
from tests.support.archives import packed
from tests.support.audits import stored
from tests.support.bags import PAYLOAD, bag
from tests.support.batches import children, counts, items_of, run_batch, statuses, tree_of
from tests.support.faults import FaultyStore
from tests.support.judge import assert_valid_root
from tests.support.site import LINKS, faults, succeeded

TABLES = "jobs", "job_parts", "job_items", "events"


def inside(folder, tree):
    return {f"{folder}/{path}": data for path, data in tree.items()}


@pytest.mark.slow_unless(kind="disk")
def test_each_folder_bag_archive_and_file_becomes_a_group(new_site, new_place, kind, database_url):
    site = new_site(kind, database_url=database_url)
    source = new_place(kind).write(
        {
            **children("plain"),
            **inside("bag", bag()),
            "zipped.zip": packed(tree_of("zipped"), "zip"),
            "tarred.tar.gz": packed(tree_of("tarred"), "tar.gz"),
            "loose.txt": b"loose",
            "loose.txt.md5": b"81d8b99d0d2e5f1e2c1b7a4b1a0f9e3c  loose.txt\n",
            ".DS_Store": b"litter",
        }
    )
    job = succeeded(run_batch(site, source, "top/shelf"))
    assert counts(job) == [5, 5, 0, 0]
    assert faults(job, "warnings") == {
        ".DS_Store": "left_out",
        "top/shelf/loose.txt": "digest_mismatch",
    }
    expected = {name: tree_of(name) for name in ("plain", "zipped", "tarred")}
    for name, tree in {**expected, "bag": PAYLOAD, "loose.txt": {"loose.txt": b"loose"}}.items():
        assert site.export(new_place(), f"top/shelf/{name}") == tree
    assert assert_valid_root(site.root) == 7
    assert counts(succeeded(run_batch(site, source, "top/shelf"))) == [5, 5, 5, 0]


def test_a_bad_group_fails_alone_and_a_second_run_imports_only_that(site, new_place):
    spoilt = {**bag(), f"data/{next(iter(PAYLOAD))}": b"rot"}
    source = new_place().write({**children("a", "c"), **inside("b", spoilt), "empty/": b""})
    (source.path / "link").symlink_to(source.path / "a")
    os.mkdir(os.fsencode(source.path) + b"/caf\xe9")
    job = run_batch(site, source)
    assert faults(job).keys() == {"top/b", "top/empty", "top/link", "top/caf\\xe9"}
    assert counts(job) == [6, 2, 0, 4]
    assert items_of(site, job, status="failed")["link"]["errors"][0]["code"] == "unsupported_file"
    assert assert_valid_root(site.root) == 3
    (source / "b").write(bag())
    again = statuses(site, run_batch(site, source))
    assert [again[name] for name in "abc"] == ["skipped", "imported", "skipped"]
    assert len(site.get("top/a")["versions"]) == 1


@pytest.mark.parametrize(
    "change", [{"a.txt": b"a, FIRST"}, {"a.txt": b"longer than before"}, {"new.txt": b"new"}]
)
def test_a_group_with_other_files_is_never_skipped(site, new_place, change):
    source = new_place().write(children("a", "b"))
    succeeded(run_batch(site, source))
    (source / "a").write(change)
    assert faults(run_batch(site, source)) == {"top/a": "conflict"}
    (source / "c").write(tree_of("c"))
    updated = succeeded(run_batch(site, source, isUpdate=True))
    assert statuses(site, updated) == {"a": "imported", "b": "skipped", "c": "imported"}
    assert site.export(new_place(), "top/a") == tree_of("a") | change


def test_a_bag_with_other_tag_files_is_never_skipped(site, new_place):
    source = new_place().write(inside("a", {**bag(), "bag-info.txt": b"Title: MS 1\n"}))
    succeeded(run_batch(site, source))
    source.write({"a/bag-info.txt": b"Title: MS 2\n"})
    assert faults(run_batch(site, source)) == {"top/a": "conflict"}
    assert statuses(site, run_batch(site, source, isUpdate=True, dryRun=True)) == {"a": "planned"}


def test_a_file_with_its_old_date_and_a_new_checksum_is_read(site, new_place):
    source = new_place().write(inside("a", bag({"f": b"hello"})))
    succeeded(run_batch(site, source))
    dated = (source.path / "a/data/f").stat().st_mtime_ns
    source.write({"a/data/f": b"HELLO"})
    os.utime(source.path / "a/data/f", ns=(dated, dated))
    assert statuses(site, run_batch(site, source)) == {"a": "skipped"}
    source.write({"a/manifest-md5.txt": bag({"f": b"HELLO"})["manifest-md5.txt"]})
    assert faults(run_batch(site, source)) == {"top/a": "conflict"}
    loose = new_place().write({"g": b"hello"})
    succeeded(run_batch(site, loose))
    loose.write({"g.md5": b"0" * 32})
    assert faults(run_batch(site, loose, checksums="found")) == {"top/g": "digest_mismatch"}


@pytest.mark.parametrize(
    "stated",
    [{"externalId": "MS 2"}, {"tags": {"k": "w"}}, {"archivalGroupName": "B"}, {"label": "two"}],
)
def test_a_listed_import_that_states_something_new_is_never_skipped(site, new_place, stated):
    listed = {"archivalGroup": "a", "source": new_place().write(tree_of("a")).uri}
    first = {"externalId": "MS 1", "tags": {"k": "v"}, "archivalGroupName": "A", "label": "one"}
    for fields, expected in ((first, "imported"), (first, "skipped"), (stated, "failed")):
        assert statuses(site, site.run(BATCH, {"jobs": [listed | fields]})) == {"a": expected}


def test_a_copy_of_the_source_with_new_dates_is_skipped_too(site, new_place):
    succeeded(run_batch(site, new_place().write(children("a", "b"))))
    assert counts(succeeded(run_batch(site, new_place().write(children("a", "b"))))) == [2, 2, 2, 0]


def test_a_group_that_is_known_to_be_damaged_is_not_called_done(site, new_place):
    source = new_place().write(children("a", "b"))
    succeeded(run_batch(site, source))
    stored(site, "top/a").write({"v1/content/a.txt": b"rot"})
    assert faults(site.run(AUDIT, {})) == {"top/a/a.txt": "corrupt"}
    assert faults(run_batch(site, source)) == {"top/a": "damaged"}
    assert faults(run_batch(site, source, isUpdate=True, dryRun=True)) == {"top/a": "damaged"}
    assert faults(succeeded(run_batch(site, source, isUpdate=True)), "warnings") == {
        "top/a": "repaired"
    }


def test_two_children_cannot_share_a_path(site, new_place):
    source = new_place().write({**children("a"), "a.zip": packed({"other": b"other"}, "zip")})
    job = run_batch(site, source)
    assert (counts(job), faults(job)) == ([2, 1, 0, 1], {"top/a": "conflict"})
    assert site.export(new_place(), "top/a") == tree_of("a")


def test_a_dry_run_checks_everything_and_writes_nothing(site, new_place):
    site.import_(new_place().write(tree_of("a")), "top/a")
    before = site.root.read()
    job = run_batch(site, new_place().write({**children("a", "b"), "c/": b""}), dryRun=True)
    assert statuses(site, job) == {"a": "skipped", "b": "planned", "c": "failed"}
    assert site.root.read() == before


def test_listed_imports_keep_their_own_fields(site, new_place):
    source = new_place().write(children("a", "b"))
    site.import_(source / "a", "shelf/old")
    added = [{"@id": "shelf/named/x.txt", "origin": (source / "a").uri + "/a.txt"}]
    listed = [
        {"archivalGroup": "shelf/deep/a", "source": (source / "a").uri, "externalId": "MS 1"},
        {"archivalGroup": "shelf/twin", "source": (source / "b").uri, "externalId": "MS 1"},
        {"archivalGroup": "shelf/named", "binariesToAdd": added, "archivalGroupName": "Named"},
        {"archivalGroup": "shelf/old", "source": (source / "b").uri, "isUpdate": True},
        {"archivalGroup": "shelf/absent", "source": (source / "b").uri, "isUpdate": True},
        {"archivalGroup": "shelf/old/inner", "source": (source / "b").uri},
    ]
    job = site.run(BATCH, {"jobs": listed})
    assert job["under"].endswith("/shelf")
    assert faults(job) == {
        "shelf/twin": "conflict",
        "shelf/absent": "not_found",
        "shelf/old/inner": "conflict",
    }
    assert site.get("shelf/named")["name"] == "Named"
    assert items_of(site, job)["old"]["newVersion"] == "v2"
    assert counts(site.run(BATCH, {"jobs": listed})) == [6, 3, 3, 3]


def test_a_listed_group_and_one_inside_it_are_never_both_made(site, new_place):
    source = new_place().write(tree_of("a")).uri
    job = site.run(BATCH, {"jobs": [{"archivalGroup": p, "source": source} for p in ("a", "a/b")]})
    assert faults(job) == {"a/b": "conflict"}
    assert site.run(AUDIT, {})["errors"] == []


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"source": "/somewhere"}, "give source and under"),
        ({"jobs": []}, "at least 1"),
        ({"jobs": [{"archivalGroup": "a", "source": "/a"}], "under": "a"}, "no other field"),
        ({"source": "/somewhere", "under": "group/inside"}, "inside the ArchivalGroup"),
        ({"source": "/somewhere", "under": "group"}, "inside the ArchivalGroup"),
    ],
)
def test_a_request_that_cannot_work_is_refused(site, new_place, fields, cause):
    site.import_(new_place().write(tree_of("a")))
    with pytest.raises(RepositoryError, match=cause):
        site.run(BATCH, fields)


@pytest.mark.parametrize(
    ("tree", "cause"), [(bag(), "is one bag"), ({}, "does not exist"), ({"._a": b""}, "nothing")]
)
def test_a_source_with_no_groups_fails(site, new_place, tree, cause):
    assert cause in run_batch(site, new_place().write(tree))["errors"][0]["message"]


def test_a_purge_clears_what_a_batch_recorded_of_the_groups_files(site, new_place):
    job = succeeded(run_batch(site, new_place().write({**children("a", "b"), "a/secret": b""})))
    assert "secret" in str(items_of(site, job))
    delete(site.repo, site.caller, "top/a")
    succeeded(site.run(PURGE, {"path": "top/a", "reason": "A court order"}))
    with site.repo.database.reading() as connection:
        rows = [connection.exec_driver_sql(f"SELECT * FROM {t}").all() for t in TABLES]
    assert "secret" not in str(rows)


def test_a_root_that_refuses_everything_ends_the_job(new_site, new_place):
    store = FaultyStore(root := new_place())
    site = new_site(root, store=store)
    source = new_place().write(children(*(f"g{n}" for n in range(60))))

    def full(name, key):
        if name == "write" and "/staging/" in key:
            store.arm("refusal", 0)

    store.watch = full
    job = run_batch(site, source)
    assert (job["errors"][0]["code"], counts(job)) == ("storage_error", [60, 0, 0, 16])


def test_a_worker_that_lost_its_lease_commits_nothing(new_site, new_place):
    store = FaultyStore(root := new_place())
    site = new_site(root, store=store)

    def take_over(name, key):
        if key.endswith("/v1/content/a.txt"):
            store.watch = None
            with site.repo.database.writing() as connection:
                batches.restart(connection, 1)

    store.watch = take_over
    job = succeeded(run_batch(site, new_place().write(children("a", "b"))))
    staged = [key for name, key in store.operations if key.endswith("/v1/content/a.txt")]
    assert (len(staged), counts(job)) == (4, [2, 2, 0, 0])
    assert assert_valid_root(site.root) == 3


def test_the_other_unicode_form_of_a_name_makes_no_second_group(site, new_place):
    composed, decomposed = "caf\u00e9", "cafe\u0301"
    source = new_place().write(inside(composed, tree_of("a")) | inside(decomposed, tree_of("b")))
    assert counts(run_batch(site, source)) == [2, 1, 0, 1]
    site.import_(source / composed, f"shelf/{composed}")
    again = run_batch(site, new_place().write(inside(decomposed, tree_of("a"))), "shelf")
    assert counts(succeeded(again)) == [1, 1, 1, 0]
    assert len(site.get("shelf")["containers"]) == 1


def test_a_confined_reader_is_not_told_what_a_batch_copied(site, new_place):
    site.import_(new_place().write(tree_of("a")), "hidden/book")
    listed = [
        {"archivalGroup": f"top/{name}", "source": LINKS.resource(f"hidden/{name}")}
        for name in ("book", "absent")
    ]
    job = site.run(BATCH, {"jobs": listed})
    assert "hidden" in str(items_of(site, job))
    site.caller = Caller("reader", "urn:reader", Grants(frozenset({"read"}), ("top",), ()))
    assert statuses(site, job) == {"book": "imported", "absent": "failed"}
    assert "hidden" not in str(items_of(site, job))
