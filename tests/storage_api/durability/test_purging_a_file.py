"""The purge of a file, interrupted at the operations of each root in turn, and raced."""

import itertools
import os
from contextlib import suppress

import pytest

from ocfl_layout.errors import OcflError
from storage_api.jobs import housekeeping
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.model.errors import RepositoryError
from tests.support.faults import MODES, Died, spacing_of
from tests.support.judge import assert_valid_object, assert_valid_root, on_disk
from tests.support.mounts import adopt, assert_valid
from tests.support.places import DiskPlace
from tests.support.site import succeeded
from tests.support.takedown import (
    AFTERWARDS,
    HISTORY,
    SECRET,
    as_fedora_wrote_it,
    fill,
    purge,
    purged,
    traces_in,
)

CHANGES = {"write", "put", "move", "copy", "delete", "expunge"}
# A trial takes half a second on disk, and a purge has hundreds of operations in each root.
THINNING = {"death": 1, "error after": 3, "error": 19, "refusal": 19}


class Trials:
    """Each purges a file from a group of its own. The replica lacks that group's last version."""

    def __init__(self, estate, root):
        self.estate, self.site, self.store = estate, estate.site, estate.stores[root]
        self._sources = [estate.new_place().write(tree) for tree in HISTORY]
        self._numbers = itertools.count()

    def prepare(self):
        self.path = f"g{next(self._numbers)}"
        for number, source in enumerate(self._sources):
            if number == 2:
                self.estate.catch_up()
            self.site.import_(source, self.path, isUpdate=bool(number))
        self.origin = self.site.get(self.path)["origin"]

    def run(self, mode=None, point=None):
        self.store.arm(mode, point)
        with suppress(Died, RepositoryError):
            purge(self.site, path=self.path)
        operations = self.store.operations
        self.store.arm()
        return operations

    def check_whole(self):
        """At any moment, every version is as it was or as it will be."""
        trees = self.estate.versions(self.path)
        without = [{p: data for p, data in tree.items() if data != SECRET} for tree in trees]
        assert without == AFTERWARDS[: len(trees)]
        assert trees in (HISTORY, AFTERWARDS)

    def recover(self):
        """Do what a restart does. Only a purge that was called off has to be asked for again."""
        self.site.resume()
        housekeeping.sweep(self.site.repo)
        if len(self.site.get(self.path)["versions"]) == len(HISTORY):
            self.check_valid(["main"])
            purged(self.site, path=self.path)

    def check_valid(self, roots):
        for name in roots:
            with on_disk(self.estate.places[name] / self.origin) as folder:
                assert_valid_object(folder)

    def check_finished(self):
        assert len(self.site.get(self.path)["versions"]) == len(AFTERWARDS)
        self.check_valid(self.estate.places)
        for place in self.estate.places.values():
            assert traces_in(place / self.origin) == traces_in(place / "extensions") == []
        assert traces_in(DiskPlace(self.site.data)) == []
        for place in self.estate.places.values():
            # moto lists a bucket in time that grows with all its keys.
            if place.kind == "s3":
                (place / self.origin).clear()


class AdoptedTrials(Trials):
    """The same with a group that Fedora wrote, in which a description must move."""

    def prepare(self):
        self.path, source = f"g{next(self._numbers)}", self.estate.new_place()
        (source / "x").write(as_fedora_wrote_it(self.path))
        self.estate.mount(source)
        succeeded(adopt(self.site))
        self.estate.unmount()
        self.estate.catch_up()
        self.origin = self.site.get(self.path)["origin"]

    def check_valid(self, roots):
        for name in roots:
            assert_valid(self.estate.places[name] / self.origin)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("root", ["main", "replica"])
@pytest.mark.slow
def test_a_fault_at_any_point_ends_with_the_file_gone_and_the_rest_whole(
    new_estate, kind, root, mode, record_property
):
    trials = Trials(new_estate(**{"replica": "disk", root: kind}), root)
    record_property("points", try_faults(trials, kind, mode, THINNING[mode]))


@pytest.mark.parametrize("root", ["main", "replica"])
@pytest.mark.slow
def test_so_does_a_death_in_the_purge_of_an_adopted_file(new_estate, root):
    try_faults(AdoptedTrials(new_estate(replica="disk"), root), "disk", "death", 11)


def try_faults(trials, kind, mode, thinning):
    trials.prepare()
    trials.run()
    trials.prepare()
    operations = trials.run()
    # A read changes nothing, so a death or a lost answer there is one at the next change.
    is_any = mode in ("error", "refusal")
    points = [n for n, (name, _) in enumerate(operations) if is_any or name in CHANGES]
    spacing = spacing_of(kind, 7)
    if os.environ.get("TEST_EXHAUSTIVE") != "1":
        spacing *= thinning * (1 if kind == "disk" else 3)
    tried = points[(len(points) // 2) % spacing :: spacing]
    for point in tried:
        trials.prepare()
        trials.run(mode, point)
        trials.check_whole()
        trials.recover()
        trials.check_finished()
    assert tried
    return len(tried)


def assert_purged(estate, versions=AFTERWARDS):
    assert succeeded(estate.site.run(AUDIT, {"repair": True}))["repaired"] == []
    places = [*estate.places.values(), DiskPlace(estate.site.data)]
    assert [found for place in places if (found := traces_in(place))] == []
    assert estate.versions() == versions
    for place in estate.places.values():
        assert_valid_root(place)


@pytest.fixture
def estate(new_estate):
    estate = new_estate(replica="disk")
    fill(estate.site, estate.new_place)
    return estate


def reading_the_file(name, key):
    return name == "read" and "illness" in key


def test_an_import_that_is_staged_when_a_purge_begins_loses_the_race(estate):
    later = {**HISTORY[2], "later.txt": b"later"}
    estate.once("main", lambda name, key: key.endswith("later.txt"), lambda: purged(estate.site))
    source = estate.new_place().write(later)
    assert estate.site.try_import(source, isUpdate=True)["errors"][0]["code"] == "conflict"
    assert estate.site.update(source)["newVersion"] == "v5"
    estate.catch_up()
    assert_purged(estate, [*AFTERWARDS, later])


def test_an_import_that_brings_the_file_back_first_makes_the_purge_fail(estate):
    def bring_back():
        estate.site.update(estate.new_place().write(HISTORY[1]))

    estate.once("main", lambda name, key: name == "put" and "/fences/" in key, bring_back)
    assert "still has these bytes" in purge(estate.site)["errors"][0]["message"]
    assert estate.versions() == [*HISTORY, HISTORY[1]]
    assert assert_valid_root(estate.site.root) == 1


@pytest.mark.parametrize("step", ["write", "put", "move"])
def test_a_replication_that_is_paused_cannot_deliver_the_file(estate, step):
    def is_the_step(name, key):
        return name == step and ("illness" in key or step != "write") and "probe" not in key

    estate.once("replica", is_the_step, lambda: purged(estate.site))
    estate.replicate()
    assert traces_in(estate.places["replica"]) == []
    succeeded(estate.replicate())
    assert_purged(estate)


@pytest.mark.parametrize("step", ["write", "move"])
def test_a_repair_that_is_paused_cannot_put_the_file_back(estate, step):
    succeeded(estate.replicate())
    copy = estate.site.root / estate.site.get()["origin"]
    copy.remove(next(name for name, data in copy.read().items() if data == SECRET))

    def is_the_step(name, key):
        return name == step and ("/repair-" in key or "illness" in key)

    estate.once("main", is_the_step, lambda: purged(estate.site))
    estate.site.run(AUDIT, {"repair": True})
    assert_purged(estate)


def test_an_export_that_meets_the_purge_fails_and_records_no_name_and_no_damage(estate):
    estate.once("main", reading_the_file, lambda: purged(estate.site))
    job = estate.site.try_export(out := estate.new_place(), sourceVersion="v1")
    assert (job["status"], traces_in(out)) == ("completedWithErrors", [])
    assert estate.site.get()["state"] != "damaged"
    estate.catch_up()
    assert_purged(estate)


def test_an_audit_that_meets_the_purge_finds_no_damage(estate):
    succeeded(estate.replicate())
    estate.once("main", reading_the_file, lambda: purged(estate.site))
    assert succeeded(estate.site.run(AUDIT, {}))["problems"] == []
    assert_purged(estate)


def test_a_migration_that_meets_the_purge_leaves_the_file_nowhere(new_estate):
    estate = new_estate(second="disk")
    fill(estate.site, estate.new_place)
    estate.once("second", reading_the_file, lambda: purged(estate.site))
    estate.migrate("second")
    succeeded(estate.migrate("second"))
    assert estate.home() == "second"
    assert_purged(estate)


@pytest.mark.parametrize("step", ["/erased/", "/v1/inventory.json"])
def test_a_purge_that_wakes_does_no_harm_to_a_later_object_at_its_path(estate, step):
    def take_over_and_reuse_the_path():
        estate.site.resume()
        estate.delete()
        succeeded(estate.purge())
        fill(estate.site, estate.new_place)

    estate.once(
        "main", lambda name, key: name == "move" and step in key, take_over_and_reuse_the_path
    )
    purge(estate.site)
    assert estate.versions() == HISTORY
    assert succeeded(estate.site.run(AUDIT, {"repair": True}))["repaired"] == []


def test_a_replica_that_a_purge_brought_up_to_date_has_no_error_left(estate):
    def replicate():
        with suppress(RepositoryError, OcflError):
            estate.catch_up()

    estate.catch_up()
    estate.once("replica", lambda name, key: name == "write" and "/staging/" in key, replicate)
    purged(estate.site)
    copies = estate.site.get()["copies"]
    assert [(copy["current"], copy["message"]) for copy in copies] == [(True, None)] * 2
