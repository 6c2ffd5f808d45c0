import pytest

from storage_api.jobs import service
from storage_api.jobs.kinds.maintenance import AUDIT


@pytest.fixture
def waiting(installation, new_site, new_place):
    """The id of a job that no worker has taken, after an import that failed."""
    site = new_site(data=installation.data)
    installation.settings["root"] = site.root.uri
    site.try_import(new_place(), "Leeds/book")
    return service.submit(site.repo, site.caller, AUDIT, AUDIT.request(), lambda *_: None).id


def test_jobs_are_listed_shown_and_cancelled(installation, waiting):
    _, audit, failed = map(str.split, installation.run("jobs").stdout.splitlines())
    assert [*audit[:3], audit[-1]] == [waiting, "FixityCheck", "waiting", "/"]
    assert failed[-1] == "Leeds/book"
    assert "1 of 2 jobs" in installation.run("jobs", "--limit", "1").stdout
    [listed] = installation.json("jobs", "--status", "completedWithErrors")["items"]
    assert listed["errors"][0]["message"][:20] in installation.run("jobs", listed["@id"]).stdout
    assert installation.json("jobs", waiting, "--cancel")["errors"][0]["code"] == "cancelled"
    assert "no such jobs" in installation.run("jobs", "--status", "waiting").stdout
    assert installation.json("jobs", failed[0], "--cancel", status=1)["code"] == "conflict"


def test_wrong_usage_and_an_unknown_job_are_explained(installation, waiting):
    assert "needs the ID" in installation.run("jobs", "--cancel", status=2).stderr
    assert "no ID" in installation.run("jobs", waiting, "--status", "waiting", status=2).stderr
    assert "running" in installation.run("jobs", "--status", "done", status=2).stderr
    assert installation.json("jobs", "\udcff", status=1)["code"] == "not_found"
