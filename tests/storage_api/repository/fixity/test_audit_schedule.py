"""When audits run, how fast, and where an interrupted one goes on from."""

import time
from contextlib import suppress

import pytest

from ocfl_layout.errors import OcflError
from storage_api.index.key_values import read_value, write_value
from storage_api.index.tables import copies
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.repository.browse.events import Selection, list_events
from storage_api.repository.fixity import copy_audit as auditing
from storage_api.repository.fixity import throttle
from storage_api.repository.fixity.schedule import audit_next
from tests.support.audits import add_replica, audit, named, stored, two_versions
from tests.support.faults import Died, FaultyStore
from tests.support.s3 import refusal
from tests.support.site import LINKS

DAY = 86_400


def change(site, *which, **values):
    with site.repo.database.writing() as connection:
        connection.execute(copies.update().where(*which).values(**values))


def age(site, days, *which):
    change(site, *which, since=time.time() - days * DAY)


def step(site):
    return audit_next(site.repo, lambda: None)


def audited(site):
    log = list_events(site.repo, site.caller, LINKS, Selection(type="audit"))
    return [(event["objectPath"], event["outcome"]) for event in reversed(log["items"])]


class Interrupted:
    """A site whose audits go two files to a batch, and can die at a file."""

    def __init__(self, new_site, new_place):
        root = new_place()
        self.store, self.read = FaultyStore(root), []
        self.site = new_site(root, store=self.store)

    def die_at(self, file):
        def watch(name, key):
            if name == "read" and key.endswith(file):
                raise Died

        self.store.watch = watch
        with pytest.raises(Died):
            self.site.run(AUDIT, {})
        self.store.watch = lambda name, key: name == "read" and self.read.append(key)
        change(self.site, lease=1)


@pytest.fixture
def interrupted(new_site, new_place, monkeypatch):
    monkeypatch.setattr(auditing, "_BATCH_FILES", 2)
    return Interrupted(new_site, new_place)


def test_a_resumed_audit_keeps_its_findings_and_rereads_no_finished_batch(interrupted, new_place):
    site = interrupted.site
    site.import_(new_place().write({name: name.encode() for name in "abcdef"}))
    stored(site).write({"v1/content/a": b"rot", "v1/content/f": b"rot"})
    interrupted.die_at("v1/content/e")
    job = site.resume()
    assert [key[-1] for key in interrupted.read if "/content/" in key] == list("def")
    assert {file for _, file, _ in named(job["problems"])} == {"v1/content/a", "v1/content/f"}
    assert job["progress"]["filesDone"] == job["progress"]["filesTotal"] == 7


def test_a_version_that_sorts_before_the_cursor_is_not_passed_over(interrupted, new_place):
    site = interrupted.site
    for number in range(1, 11):
        if number == 10:
            interrupted.die_at("v9/content/a")
        site.import_(new_place().write({"a": bytes(number)}), isUpdate=number > 1)
    stored(site).write({"v10/content/a": b"rot"})
    assert named(site.resume()["problems"]) == {("main", "v10/content/a", "corrupt")}


def test_an_unfinished_audit_forgets_no_known_problem(interrupted, new_place):
    two_versions(interrupted.site, new_place).remove("inventory.json.sha256")
    audit(interrupted.site)
    interrupted.die_at("v2/content/c.txt")
    assert interrupted.site.get()["fixity"]["outcome"] == "missing"


class Clock:
    """Time that passes only by sleeping."""

    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 1e-9


def test_reads_are_paid_for_at_the_jobs_rate_or_the_schedules(new_site, new_place, monkeypatch):
    site = new_site(fixity_bytes_per_second=500)
    site.import_(new_place().write({"a": bytes(5000), "b": bytes(3000)}))
    size = sum(len(data) for name, data in stored(site).read().items() if "/content/" in name)
    monkeypatch.setattr(throttle, "time", clock := Clock())
    audit(site)
    assert clock.now == 0
    audit(site, bytesPerSecond=1000)
    assert clock.now == pytest.approx(size / 1000)
    age(site, 90)
    assert step(site)
    assert clock.now == pytest.approx(size / 1000 + size / 500)


def test_the_least_recently_checked_goes_first_and_a_round_fills_the_period(
    new_site, new_place, database_url
):
    site = new_site(database_url=database_url)
    for name in "abc":
        site.import_(new_place().write({"f": bytes(1000)}), name)
    assert not step(site)
    for name, days in (("a", 20), ("b", 30), ("c", 10)):
        age(site, days, copies.c.path == name)
    for _ in "abc":
        assert (step(site), step(site)) == (True, False)
        with site.repo.database.writing() as connection:
            wait = float(read_value(connection, "next audit")) - time.time()
            write_value(connection, "next audit", "0")
        assert wait / DAY == pytest.approx(27, abs=0.5)
    assert audited(site) == [(name, "success") for name in "bac"]


def test_an_overdue_copy_does_not_wait_its_turn_unless_the_schedule_is_off(new_site, new_place):
    site = new_site()
    for name in "ab":
        site.import_(new_place().write({"f": b"1"}), name)
    age(site, 85)
    assert not step(new_site(site.root, data=site.data, fixity_days=0))
    assert [step(site) for _ in range(3)] == [True, True, False]


@pytest.mark.parametrize(("mending", "outcome"), [(False, "corrupt"), (True, "ok")])
def test_the_schedule_repairs_only_if_told_to(new_site, new_place, mending, outcome):
    site = new_site(fixity_days=1e-9, fixity_repair=mending)
    place = two_versions(site, new_place)
    add_replica(site, new_place())
    place.write({"v1/content/a.txt": b"rot"})
    assert step(site)
    assert audited(site) == [("group", "failure")]
    assert site.get()["fixity"]["outcome"] == outcome
    assert (place.read()["v1/content/a.txt"] == b"alpha") is mending


def test_a_root_that_is_down_does_not_starve_the_others_of_audits(site, new_place, s3):
    site.import_(new_place().write({"f": b"1"}))
    add_replica(site, new_place("s3"))
    age(site, 85)
    age(site, 89, copies.c.root == "offsite")
    s3.hook = lambda seen, forward: refusal(403, "AccessDenied")
    for _ in range(2):
        with suppress(OcflError):
            step(site)
        change(site, copies.c.lease > 0, lease=time.time() - 1)
    assert site.get()["fixity"]["outcome"] == "ok"
