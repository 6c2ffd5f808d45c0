"""The upgrade from format 1. Never change `format-1-roots/`.

It has a main root, a replica, a second writable root, a mount, a purge and a waiting import.
"""

import itertools
import json
import shutil
import sqlite3
from contextlib import closing, suppress

import pytest
import sqlalchemy as sa

from ocfl_layout.errors import StoreError
from storage_api.model.errors import RepositoryError
from storage_api.repository.core import root_handle
from storage_api.repository.objects.purge_records import RECORDS
from tests.released.samples import MADE_AT, OURS, lay_out
from tests.support.audits import audit
from tests.support.faults import Died, FaultyStore
from tests.support.judge import assert_valid_root
from tests.support.processes import eventually
from tests.support.seals import seals_in
from tests.support.site import succeeded
from tests.support.takedown import purged


@pytest.fixture
def format_1(tmp_path):
    numbers = itertools.count()

    def make():
        sample = lay_out("format-1-roots", tmp_path / f"sample{next(numbers)}")
        listed = sample.path / "main" / "storage-api-roots.json"
        listed.write_text(listed.read_text().replace(MADE_AT, sample.uri))
        return sample

    return make


def opened(new_site, sample, root="main", database="data"):
    return new_site(sample / root, sample.path / database)


def objects_in(sample):
    tree = sample.read()
    return {name: data for name, data in tree.items() if name.count("/") > 4}


def records(sample):
    return {
        name: json.loads((sample.path / name / "storage-api.json").read_text()) for name in OURS
    }


def assert_upgraded(site, sample):
    stored = records(sample)
    assert {record["format"] for record in stored.values()} == {2}
    ids = {spec["name"]: spec["id"] for spec in stored["main"]["roots"]}
    assert {name: record["rootId"] for name, record in stored.items()}.items() <= ids.items()
    assert len(set(ids.values())) == 4
    assert all(record["roots"] == stored["main"]["roots"] for record in stored.values())
    assert_whole(site)


def assert_whole(site):
    assert [c["name"] for c in site.get("")["containers"]] == ["Legacy", "book", "map"]
    assert [version["ocflVersion"] for version in site.get("book")["versions"]] == ["v1", "v2"]
    assert site.get("map")["copies"][0]["root"] == "second"
    assert site.get("Legacy/letters")["size"] == 3


@pytest.mark.parametrize("database", ["data", "lost"])
def test_format_1_upgrades_when_opened_and_no_object_is_rewritten(
    format_1, new_site, new_place, database
):
    sample = format_1()
    before, mount = objects_in(sample), (sample / "legacy").read()
    site = opened(new_site, sample, database=database)
    assert_upgraded(site, sample)
    assert (objects_in(sample), (sample / "legacy").read()) == (before, mount)
    assert audit(site) == set()
    assert site.export(new_place(), "book", sourceVersion="v1") == {"a": b"one"}
    assert [len((sample / name / RECORDS).read()) for name in OURS] == [1, 1, 1]


def test_format_1_is_read_and_audited_in_roots_that_cannot_be_written(
    format_1, new_site, new_place, monkeypatch
):
    def refuse_writes(operation, key):
        if operation not in ("read", "stat", "list"):
            raise StoreError(key, "Read-only file system")

    sample = format_1()
    stores = {f"file://{sample.uri}/{n}": FaultyStore(sample / n) for n in (*OURS, "legacy")}
    for store in stores.values():
        store.watch = refuse_writes
    monkeypatch.setattr(root_handle, "open_store", lambda uri, **_: stores[uri])
    site = opened(new_site, sample)
    assert_whole(site)
    assert site.export(new_place(), "book") == {"a": b"two"}
    assert audit(site) == set()
    assert {record["format"] for record in records(sample).values()} == {1}


def test_the_events_of_format_1_are_sealed_after_the_upgrade(format_1, new_site):
    sample = format_1()
    with closing(sqlite3.connect(sample.path / "data" / "storage-api.sqlite")) as database:
        times = [time for (time,) in database.execute("SELECT time FROM events")]
    audit(opened(new_site, sample))
    sealed = json.dumps(seals_in(sample / "replica"))
    assert times
    assert [time for time in times if time not in sealed] == []


@pytest.mark.slow
def test_a_file_is_purged_from_a_version_of_format_1(format_1, new_site, new_place):
    def roots_with(data):
        trees = {name: (sample / name / site.repo.object_root("book")).read() for name in OURS}
        return [name for name, tree in trees.items() if data in tree.values()]

    sample = format_1()
    site = opened(new_site, sample)
    assert roots_with(b"one") == ["main", "replica"]
    assert purged(site, "a", "book", version="v1")["newVersion"] == "v3"
    assert (roots_with(b"one"), roots_with(b"two")) == ([], ["main", "replica"])
    assert site.export(new_place(), "book", sourceVersion="v2") == {"a": b"two"}
    assert audit(site) == set()
    assert_valid_root(sample / "main")


def test_the_job_that_was_waiting_runs_after_the_upgrade(format_1, new_site, new_place):
    site = opened(new_site, format_1())
    assert succeeded(site.resume())["newVersion"] == "v2"
    assert site.export(new_place(), "map") == {"a": b"three"}


@pytest.mark.slow
def test_a_worker_takes_that_job_from_the_queue_of_format_1(format_1, installation):
    sample = format_1()
    installation.settings |= {"data": sample.path / "data", "root": sample.path / "main"}
    installation.daemon("worker")
    eventually(lambda: len(installation.json("log", "map")["versions"]) == 2)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["death", "error after", "refusal"])
@pytest.mark.parametrize("root", OURS)
def test_an_upgrade_interrupted_at_any_store_operation_is_harmless(
    format_1, new_site, monkeypatch, root, mode
):
    for point in itertools.count():
        sample = format_1()
        stores = {f"file://{sample.uri}/{n}": FaultyStore(sample / n) for n in (*OURS, "legacy")}
        store = stores[f"file://{sample.uri}/{root}"]
        store.arm(mode, point)
        with (
            monkeypatch.context() as patch,
            suppress(Died, RepositoryError, StoreError),
        ):
            patch.setattr(root_handle, "open_store", lambda uri, stores=stores, **_: stores[uri])
            opened(new_site, sample)
        site = opened(new_site, sample)
        site.repo.roots.reachable()
        assert_upgraded(site, sample)
        site.close()
        if not store.struck:
            break
    assert point > 5


@pytest.mark.slow
def test_an_upgrade_interrupted_at_any_change_to_the_database_is_harmless(format_1, new_site):
    for point in itertools.count():
        sample, changes = format_1(), []

        def die(connection, cursor, statement, *_, changes=changes, point=point):
            if not statement.startswith(("SELECT", "PRAGMA", "BEGIN")):
                changes.append(statement)
                if len(changes) > point:
                    raise Died

        sa.event.listen(sa.Engine, "before_cursor_execute", die)
        try:
            with suppress(Died):
                opened(new_site, sample)
        finally:
            sa.event.remove(sa.Engine, "before_cursor_execute", die)
        site = opened(new_site, sample)
        assert_upgraded(site, sample)
        site.close()
        if len(changes) <= point:
            break
    assert point > 10


def test_a_root_that_was_offline_is_upgraded_when_it_returns(format_1, new_site):
    sample = format_1()
    (sample.path / "replica").rename(sample.path / "away")
    site = opened(new_site, sample)
    assert not (sample.path / "replica").exists()
    (sample.path / "away").rename(sample.path / "replica")
    assert audit(site) == set()
    assert_upgraded(site, sample)


@pytest.mark.parametrize("damage", [None, b"[{"])
def test_a_list_of_format_1_that_is_lost_comes_back_from_the_database(format_1, new_site, damage):
    sample = format_1()
    file = sample.path / "main" / "storage-api-roots.json"
    file.write_bytes(damage) if damage else file.unlink()
    assert_upgraded(opened(new_site, sample), sample)


def test_a_damaged_list_of_format_1_with_no_database_is_refused_by_name(format_1, new_site):
    sample = format_1()
    (sample / "main").write({"storage-api-roots.json": b"[{"})
    with pytest.raises(RepositoryError, match=r"storage-api-roots\.json is damaged"):
        opened(new_site, sample, database="lost")


def test_a_replica_of_format_1_takes_the_place_of_a_lost_main_root(format_1, new_site, new_place):
    sample = format_1()
    (sample / "main").clear()
    site = opened(new_site, sample, root="replica")
    assert_whole(site)
    assert [root.name for root in site.repo.roots.all()] == ["main", "second", "legacy"]
    assert site.export(new_place(), "book") == {"a": b"two"}


def test_a_copy_of_format_1_leaves_the_roots_of_an_upgraded_original_alone(format_1, new_site):
    sample = format_1()
    for name in ("main", "data"):
        shutil.copytree(sample.path / name, sample.path / f"{name}-copy")
    opened(new_site, sample)
    before = records(sample)
    copy = opened(new_site, sample, "main-copy", "data-copy")
    assert copy.repo.roots.listed.original == f"file://{sample.uri}/main"
    assert records(sample) == before
