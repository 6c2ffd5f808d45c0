"""Damage that is known is acted on, and an audit vouches only for what it has read."""

import shutil
import time
from contextlib import suppress

import pytest
import sqlalchemy as sa

from storage_api.index.storage import copies
from storage_api.index.storage.copies import Outcome, Problem
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.model.errors import RepositoryError
from storage_api.repository.core.task import Task
from storage_api.repository.downloads.links import link_to
from storage_api.repository.fixity.report import report
from storage_api.repository.fixity.schedule import audit_next
from storage_api.repository.roots.refill import refill
from tests.support.audits import FIRST, SECOND, add_replica, audit, named, stored, two_versions
from tests.support.estate import add_root, die
from tests.support.faults import Died
from tests.support.s3 import SlowRestores
from tests.support.site import LINKS, faults, status_of, succeeded

FILE = "v2/content/c.txt"


@pytest.mark.parametrize("tree", [SECOND, {**SECOND, "twin.txt": SECOND["c.txt"]}])
def test_importing_the_good_bytes_repairs_a_file_known_to_be_damaged(
    new_site, new_place, kind, tree
):
    site = new_site(kind)
    home = two_versions(site, new_place)
    replica = stored(site, root=add_replica(site, new_place()))
    home.write({FILE: b"rot"})
    replica.remove(FILE)
    audit(site)
    job = site.update(new_place().write(tree))
    assert set(faults(job, "warnings").values()) == {"repaired"}
    assert (site.get()["state"], site.export(new_place()), audit(site)) == (
        "available",
        tree,
        set(),
    )


def test_a_repair_asks_for_the_restore_of_a_cold_copy(site, new_place, s3):
    home = two_versions(site, new_place)
    add_replica(site, new_place("s3"), storageClass="GLACIER")
    home.write({FILE: b"rot"})
    s3.hook = restores = SlowRestores()
    first = site.run(AUDIT, {"repair": True})
    assert "restore has been asked for" in first["errors"][-1]["message"]
    restores.done.set()
    succeeded(site.run(AUDIT, {"repair": True}))
    assert home.read()[FILE] == SECOND["c.txt"]


@pytest.mark.parametrize("folder", ["v1", "v1/content/d"])
def test_a_repair_leaves_a_link_that_the_objects_files_are_behind(site, new_place, folder):
    link, elsewhere = two_versions(site, new_place).path / folder, new_place().path
    link.rename(elsewhere)
    link.symlink_to(elsewhere)
    assert "it is a link" in site.run(AUDIT, {"repair": True})["errors"][-1]["message"]
    assert status_of(site.repo, site.caller)["status"] == "attention"
    assert site.export(new_place()) == SECOND
    link.unlink()
    elsewhere.rename(link)
    assert audit(site) == set()


def test_metadata_that_is_lost_in_every_copy_is_written_again_from_the_index(site, new_place):
    site.import_(
        new_place().write({**FIRST, "empty/": b""}),
        archivalGroupName="Brontë",
        tags={"b": "1", "a": ""},
    )
    site.update(new_place().write(SECOND))
    homes = stored(site), stored(site, root=add_replica(site, new_place()))
    before = homes[0].read()
    for home in homes:
        home.remove(*(name for name in before if name.endswith("object.json")))
    succeeded(site.run(AUDIT, {"repair": True}))
    assert [home.read() for home in homes] == [before, before]


def test_metadata_is_not_written_again_from_an_index_that_has_only_guessed_it(new_site, new_place):
    site = new_site()
    home = two_versions(site, new_place)
    home.remove(metadata := "v1/content/.storage-api/object.json")
    site.close()
    errors = new_site(site.root).run(AUDIT, {"repair": True})["errors"]
    assert "cannot give its exact bytes" in errors[-1]["message"]
    assert metadata not in home.read()


def test_a_refill_from_a_copy_that_is_all_in_cold_storage_fails_by_name(site, new_place):
    second = new_place()
    add_root(site, "second", second, default=True)
    site.import_(new_place().write(FIRST))
    replica = stored(site, root=add_replica(site, new_place("s3")))
    content = {name: data for name, data in replica.read().items() if "/content/" in name}
    replica.write(content, StorageClass="GLACIER")
    shutil.rmtree(second.path)
    second.path.mkdir()
    [failure] = refill(site.repo, site.caller, "second", Task()).failures
    assert (failure.path, failure.code) == ("group", "archived")


@pytest.mark.slow
def test_a_link_never_leads_to_bytes_that_are_known_to_be_corrupt(new_site, new_place):
    site = new_site("s3")
    home = two_versions(site, new_place)
    replica = add_replica(site, new_place("s3"))
    home.write({FILE: b"rot"})
    audit(site)
    assert f"/{replica.prefix}/" in link_to(site.repo, site.caller, LINKS, "group/c.txt")["url"]
    assert f"/{site.root.prefix}/" in link_to(site.repo, site.caller, LINKS, "group/a.txt")["url"]
    stored(site, root=replica).write({FILE: b"rot"})
    audit(site)
    with pytest.raises(RepositoryError, match="damaged"):
        link_to(site.repo, site.caller, LINKS, "group/c.txt")


def test_an_audit_under_a_fast_clock_does_not_excuse_later_ones(site, new_place, monkeypatch):
    home, real = two_versions(site, new_place), time.time
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: real() + 400 * 86_400)
        assert audit(site) == set()
    assert report(site.repo, site.caller, LINKS)["coverage"] == 0
    assert audit_next(site.repo, lambda: None)
    home.write({FILE: b"rot"})
    assert audit(site) == {("main", FILE, "corrupt")}


@pytest.mark.parametrize("by", ["the command", "a worker"])
def test_an_audit_that_was_killed_covers_what_was_imported_since(new_estate, monkeypatch, by):
    monkeypatch.setattr("storage_api.index.storage.audits.LEASE_SECONDS", 0.2)
    estate = new_estate().fill()
    estate.once("main", lambda name, key: key.endswith("content/edited"), die)
    with suppress(Died):
        estate.site.run(AUDIT, {})
    estate.site.import_(estate.new_place().write(FIRST), "new")
    stored(estate.site, "new").write({"v1/content/a.txt": b"rot"})
    job = estate.site.run(AUDIT, {}) if by == "the command" else estate.site.resume()
    assert named(job["problems"]) == {("main", "v1/content/a.txt", "corrupt")}


@pytest.mark.parametrize("version", [None, "v2"])
def test_one_file_of_a_group_with_many_problems_reads_one_of_them(site, new_place, version):
    two_versions(site, new_place)
    files = [FILE, *(f"v1/content/{number}" for number in range(100))]
    found = [Problem("group", "main", file, None, Outcome.CORRUPT, "rot", 1.0) for file in files]
    with site.repo.database.writing() as connection:
        copies.set_problems(connection, "group", "main", None, found)
    rows = []

    def count(connection, cursor, statement, parameters, *_):
        if "FROM problems" in statement:
            rows.extend(cursor.connection.execute(statement, parameters))

    sa.event.listen(sa.Engine, "before_cursor_execute", count)
    try:
        assert site.get("group/c.txt", version=version)["fixity"]["outcome"] == "corrupt"
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", count)
    assert len(rows) == 1


def test_after_the_database_is_lost_an_old_object_is_overdue(
    site, new_site, new_place, monkeypatch
):
    site.import_(new_place().write(FIRST))
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() + 100 * 86_400)
    rebuilt = new_site(site.root)
    issues = status_of(rebuilt.repo, rebuilt.caller)["issues"]
    assert "audit_overdue" in [issue["code"] for issue in issues]
