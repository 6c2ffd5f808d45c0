"""A rebuilt index has each copy's last audit, and never says more than was known."""

import time

import pytest

from storage_api.repository.fixity import schedule
from storage_api.repository.sealing.making import seal_events
from tests.support.audits import FIRST, audit, stored
from tests.support.operator import V1, V2
from tests.support.seals import seals_in


def checked(operator, path="book"):
    copies = operator.json("show", path)["copies"]
    return {copy["root"] for copy in copies if copy["fixity"]["checked"]}


def test_damage_is_still_damage_until_an_audit_says_otherwise(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    site.import_(new_place().write(FIRST))
    audit(site)
    stored(site).write({"v1/content/a.txt": b"wrong"})
    assert audit(site) == {("main", "v1/content/a.txt", "corrupt")}
    for _ in range(2):
        site = new_site(site.root)
        assert site.get()["state"] == "damaged"
        seal_events(site.repo)
    assert audit(site) == {("main", "v1/content/a.txt", "corrupt")}
    stored(site).write({"v1/content/a.txt": FIRST["a.txt"]})
    assert audit(site) == set()
    assert new_site(site.root).get()["fixity"] == site.get()["fixity"]


def test_postgresql_is_rebuilt_with_its_audits(site, new_site, new_place, postgres):
    for name in ("one", "two"):
        site.import_(new_place().write(FIRST), name)
    audit(site)
    stored(site, "two").write({"v1/content/a.txt": b"wrong"})
    audit(site)
    rebuilt = new_site(site.root, database_url=postgres.new_database())
    assert rebuilt.get("one")["fixity"] == site.get("one")["fixity"]
    assert rebuilt.get("two")["state"] == "damaged"
    assert audit(rebuilt) == {("main", "v1/content/a.txt", "corrupt")}


def test_damage_that_a_scheduled_audit_finds_is_due_for_sealing_at_once(new_site, new_place):
    site = new_site(fixity_days=1e-7)
    site.import_(new_place().write(FIRST))
    audit(site)
    stored(site).write({"v1/content/a.txt": b"wrong"})
    time.sleep(0.02)
    assert schedule.audit_next(site.repo, lambda: None)
    seal_events(site.repo, only_if_due=True)
    assert new_site(site.root).get()["state"] == "damaged"


@pytest.mark.slow
def test_a_result_follows_the_root_that_was_read_and_not_its_name(new_operator):
    operator = new_operator("replica")
    operator.put(V1)
    mount = operator.unmount("replica")
    operator.run("verify", status=1)
    mount()
    operator.run("replicate")
    operator.lose("database", "main")
    operator.settings["root"] = operator.roots["replica"].uri
    assert "audit" in operator.run("events").stdout
    assert checked(operator) == set()


@pytest.mark.slow
def test_a_copy_that_was_made_again_counts_as_unread(new_operator):
    operator = new_operator("replica1", "replica2")
    operator.put(V1)
    operator.run("verify")
    operator.lose("replica1")
    operator.run("root", "refill", "replica1")
    assert seals_in(operator.roots["replica1"]) == seals_in(operator.roots["main"])
    operator.copy("replica2").clear()
    operator.lose("database")
    operator.run("replicate")
    assert checked(operator) == {"main"}
    operator.put(V1, "other")
    operator.run("verify", "other")
    operator.lose("database")
    assert checked(operator) == {"main"}


@pytest.mark.slow
def test_a_later_version_or_a_later_object_at_the_path_is_not_taken_as_read(new_operator):
    operator = new_operator()
    operator.put(V1)
    operator.put(V1, "grown")
    operator.run("verify")
    operator.update(V2, "grown")
    operator.purge()
    operator.put(V1)
    before = operator.json("show", "grown/a.txt")["fixity"]
    operator.lose("database")
    assert checked(operator) == set()
    assert operator.json("show", "grown/a.txt")["fixity"] == before
    assert (before["checked"], checked(operator, "grown")) == (None, {"main"})


@pytest.mark.slow
def test_a_root_from_a_backup_does_not_inherit_a_later_audit(new_operator):
    operator = new_operator("replica")
    operator.put(V1)
    restore = operator.back_up("main")
    operator.run("verify")
    restore()
    for other in ("second", "third"):
        operator.lose("database")
        assert checked(operator) == {"replica"}
        operator.put(V1, other)
        operator.run("verify", other)


def test_no_result_from_before_a_gap_is_trusted(site, new_site, new_place):
    site.import_(new_place().write(FIRST))
    site.import_(new_place().write(FIRST), "other")
    audit(site)
    stored(site).write({"v1/content/a.txt": b"wrong"})
    audit(site, under="group")
    audit(site, under="other")
    (site.root / list(seals_in(site.root))[1]).clear()
    assert new_site(site.root).get()["fixity"]["checked"] is None
