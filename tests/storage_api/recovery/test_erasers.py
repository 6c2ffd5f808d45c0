"""A move or a purge is paused, or comes back with a backup, after its place has been used again."""

import itertools
import shutil
from contextlib import suppress

import pytest

from ocfl_layout.maintenance import Outcome
from storage_api.index.storage import root_problems
from storage_api.jobs import housekeeping, service
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.errors import RepositoryError
from storage_api.model.requests import parse
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.objects.verdict import Need
from tests.support.audits import audit
from tests.support.estate import V1, V2, die, erasing, on_fence
from tests.support.faults import Died
from tests.support.site import faults, succeeded

LATER = {"kept": b"a later object"}


def at_operation(estate, root, point, action):
    """Do something before a root's nth operation from now. The list says whether that came."""
    counter, reached = itertools.count(), []
    estate.once(
        root, lambda name, key: next(counter) == point, lambda: (reached.append(1), action())
    )
    return reached


def take_over(estate):
    with suppress(RepositoryError):
        estate.site.resume()
    housekeeping.sweep(estate.site.repo)


@pytest.mark.slow
@pytest.mark.parametrize("root", ["main", "replica"])
def test_a_purge_that_wakes_after_its_path_was_reused_does_no_harm(new_estate, root):
    for point in itertools.count():
        estate = new_estate(replica="disk").purgeable()

        def meanwhile(estate=estate):
            take_over(estate)
            estate.site.import_(estate.new_place().write(LATER))
            succeeded(estate.replicate())

        reached = at_operation(estate, root, point, meanwhile)
        with suppress(RepositoryError):
            estate.purge()
        if not reached:
            break
        housekeeping.sweep(estate.site.repo)
        assert (estate.versions(), audit(estate.site)) == ([LATER], set()), point
        estate.site.close()
    assert point > 20


@pytest.mark.slow
def test_a_migration_that_wakes_after_the_object_came_back_does_no_harm(new_estate):
    for point in itertools.count():
        estate = new_estate(second="disk").fill()

        def meanwhile(estate=estate):
            take_over(estate)
            succeeded(estate.migrate("main"))
            estate.site.update(estate.new_place().write(LATER))

        reached = at_operation(estate, "main", point, meanwhile)
        with suppress(RepositoryError):
            estate.migrate("second")
        if not reached:
            break
        housekeeping.sweep(estate.site.repo)
        assert estate.versions() == [V1, V2, LATER], point
        estate.site.close()
    assert point > 20


def test_an_eraser_that_is_paused_just_before_it_erases_does_no_harm(new_estate, kind):
    estate = new_estate(main=kind, second="disk").fill()

    def meanwhile():
        take_over(estate)
        succeeded(estate.migrate("main"))

    # On S3 the last moment that can be made safe is the listing of what is to be deleted.
    before_deleting = lambda name, key: name == "abort_uploads" and "extensions" not in key  # noqa: E731
    estate.once("main", erasing if kind == "disk" else before_deleting, meanwhile)
    estate.migrate("second")
    assert (estate.versions(), estate.holding()) == ([V1, V2], {"main"})


def test_a_backup_taken_during_a_purge_does_not_erase_the_next_object(new_estate, tmp_path):
    estate = new_estate(replica="disk").purgeable()
    main = estate.places["main"].path
    estate.once("main", erasing, lambda: shutil.copytree(main, tmp_path / "backup"))
    succeeded(estate.purge())
    estate.site.import_(estate.new_place().write(LATER))
    succeeded(estate.replicate())
    shutil.rmtree(main)
    shutil.copytree(tmp_path / "backup", main)
    housekeeping.sweep(estate.site.repo)
    succeeded(estate.site.run(AUDIT, {"repair": True}))
    assert (estate.versions(), estate.holding()) == ([LATER], set())
    assert estate.holding(b"a later object") == {"main", "replica"}


@pytest.mark.parametrize("fate", ["lost", "damaged"])
def test_a_decided_move_is_called_off_if_its_new_copy_is_no_longer_whole(new_estate, fate):
    estate = new_estate(second="disk").fill()
    new = estate.places["second"] / estate.site.get()["origin"]
    estate.once("main", lambda name, key: name == "write" and "/erased/" in key, die)
    with suppress(Died):
        estate.migrate("second")
    new.clear() if fate == "lost" else new.write({"v1/content/kept": b"secret kepT"})
    estate.lose_the_database()
    housekeeping.sweep(estate.site.repo)
    succeeded(estate.site.run(AUDIT, {"repair": True}))
    assert estate.versions() == [V1, V2]


def test_a_repair_does_not_erase_the_copy_that_a_migration_is_about_to_rely_on(new_estate):
    estate = new_estate(second="disk").fill()
    estate.once("main", on_fence("put", 2), lambda: estate.site.run(AUDIT, {"repair": True}))
    assert faults(estate.migrate("second")) == {}
    assert (estate.versions(), estate.holding()) == ([V1, V2], {"second"})


def test_a_purge_job_that_a_backup_brings_back_does_not_purge_the_next_object(
    new_estate, new_site, tmp_path
):
    estate = new_estate().purgeable()
    site = estate.site
    request = parse(PURGE.request, {"path": "group", "reason": "A court order"})
    service.submit(site.repo, site.caller, PURGE, request, lambda connection, job: None)
    site.close()
    backup = shutil.copytree(site.data, tmp_path / "backup")
    succeeded(site.resume())
    site.import_(estate.new_place().write(LATER))
    estate.delete()
    estate.site = new_site(estate.places["main"], data=backup)
    succeeded(estate.site.resume())
    succeeded(estate.restore())
    assert estate.site.export(estate.new_place()) == LATER


def test_an_old_purge_job_does_not_erase_versions_made_since_it_was_asked_for(new_estate):
    estate = new_estate().purgeable()
    estate.once("main", on_fence("put"), die)
    with suppress(Died):
        estate.purge()
    succeeded(estate.restore())
    estate.site.update(estate.new_place().write(LATER))
    estate.delete()
    assert "has changed since" in estate.site.resume()["errors"][0]["message"]
    assert estate.holding(b"a later object") == {"main"}


def test_a_copy_that_is_read_just_before_its_purge_is_not_said_to_have_come_back(new_estate):
    estate = new_estate(replica="disk").purgeable()
    repo, origin = estate.site.repo, estate.site.repo.object_root("group")
    # The purge has left the index, and is about to erase the last copy.
    estate.once("main", erasing, die)
    with suppress(Died):
        estate.purge()
    reconcile(repo, origin)
    estate.once("main", lambda name, key: "/purged/" in key, lambda: take_over(estate))
    account = reconcile(repo, origin)
    assert (estate.holding(), account.verdict.roots_needing(Need.ERASE)) == (set(), [])
    with repo.database.reading() as connection:
        assert root_problems.with_outcome(connection, Outcome.PURGED) == []
