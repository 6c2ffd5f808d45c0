"""Dealing with what an audit has found, without another audit of everything."""

import pytest

from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.repository.browse.events import Selection, list_events
from tests.support.audits import FIRST, add_replica, audit, named, stored
from tests.support.site import LINKS, succeeded

ONLY_PROBLEMS = {"repair": True, "problemsOnly": True}


@pytest.fixture
def site(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    for path in ("shelf/rotten", "shelf/other"):
        site.import_(new_place().write(FIRST), path)
    stored(site, "shelf/rotten").write({"v1/content/a.txt": b"rot"})
    return site


def test_repairing_the_open_problems_reads_no_other_copy(site, new_place):
    rotten = stored(site, "shelf/rotten").write({"v1/content/a.txt": FIRST["a.txt"]})
    add_replica(site, new_place())
    rotten.write({"v1/content/a.txt": b"rot"})
    damage = audit(site)
    stored(site, "shelf/other").remove("v1/content/d/e/b.txt")
    job = succeeded(site.run(AUDIT, ONLY_PROBLEMS))
    assert (named(job["repaired"]), job["copiesChecked"]) == (damage, 1)
    assert job["progress"]["filesDone"] == job["progress"]["filesTotal"]
    assert rotten.read()["v1/content/a.txt"] == FIRST["a.txt"]
    assert audit(site) == {("main", "v1/content/d/e/b.txt", "missing")}


def test_a_problem_that_was_put_right_by_hand_is_closed_and_a_stray_is_cleared(site):
    site.root.write({"abc/stray.txt": b"?"})
    assert len(audit(site)) == 2
    stored(site, "shelf/rotten").write({"v1/content/a.txt": FIRST["a.txt"]})
    job = succeeded(site.run(AUDIT, ONLY_PROBLEMS))
    assert named(job["repaired"]) == {("main", "abc/stray.txt", "unexpected")}
    assert audit(site) == set()


def test_a_groups_events_show_the_damage_that_a_wider_audit_found(site):
    def failures(path):
        events = list_events(site.repo, site.caller, LINKS, Selection(path, "audit"))["items"]
        return [event for event in events if event["outcome"] == "failure"]

    job = site.run(AUDIT, {})
    [event] = failures("shelf/rotten")
    assert event["message"] == "The copy in 'main' is damaged. Problems: 1 corrupt."
    assert (event["job"], failures("shelf/other")) == (job["@id"], [])
    site.run(AUDIT, {"under": "shelf/rotten"})
    assert len(failures("shelf/rotten")) == 2


def test_a_rebuilt_log_does_not_pass_it_off_as_a_whole_audit(site, new_site):
    audit(site)
    stored(site, "shelf/rotten").write({"v1/content/a.txt": FIRST["a.txt"]})
    succeeded(site.run(AUDIT, ONLY_PROBLEMS))
    rebuilt = new_site(site.root)
    log = list_events(rebuilt.repo, rebuilt.caller, LINKS, Selection(None, "audit"))["items"]
    narrow, whole, damage = (event["message"] for event in log)
    assert "Only copies that had open problems" in narrow
    assert "Only copies" not in whole
    assert damage.startswith("In the root 'main'. Problems: 1.")
