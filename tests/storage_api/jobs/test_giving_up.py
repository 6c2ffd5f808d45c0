"""A job whose store keeps failing ends: at its bound, when cancelled, and on SIGTERM."""

import signal

import pytest

from storage_api.index.work import jobs
from storage_api.jobs import housekeeping, service
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.jobs.runner import Policy, Run
from storage_api.model.requests import parse
from tests.support import dialects
from tests.support.dialects import refusing
from tests.support.judge import assert_valid_root
from tests.support.processes import eventually
from tests.support.site import LINKS, succeeded

TREE = {"a": b"the only copy"}
NO_PLACING = refusing(lambda seen: seen.is_copy and "/content/" in seen.key)


def is_retrying(api, job):
    return [w for w in api.poll(job)["warnings"] if w["code"] == "retrying"]


@pytest.fixture
def served(installation, new_place):
    installation.root, installation.source = new_place("s3"), new_place().write(TREE)
    installation.settings |= {"root": installation.root.uri, "drain_seconds": 600}
    grants = "--scope", "admin", "--location", installation.source.uri
    installation.credentials = installation.add_client(*grants)
    installation.server = installation.serve()
    installation.api = installation.connect(installation.server, installation.credentials)
    return installation


def test_a_worker_gives_up_a_committed_version_and_a_sweep_finishes_it(new_site, new_place, s3):
    site = new_site("s3")
    site.import_(new_place().write({"a": b"first"}))
    fields = {"archivalGroup": "group", "source": new_place().write(TREE).uri, "isUpdate": True}
    job = service.submit(
        site.repo, site.caller, IMPORT, parse(IMPORT.request, fields), lambda *_: None
    )
    slept = []

    def sleep(seconds):
        slept.append(seconds)
        # After this, each try is one request.
        s3.hook = refusing(lambda seen: True)

    s3.hook = NO_PLACING
    claimed = jobs.acquire(site.repo.database, job, "worker")
    Run(site.repo, claimed, Policy(queued=True, sleep=sleep)).to_the_end()
    ended = service.show_job(site.repo, LINKS, jobs.find(site.repo.database, job.id))
    assert [error["code"] for error in ended["errors"]] == ["unfinished"]
    assert 3000 < sum(slept) < 4000
    s3.hook = None
    housekeeping.sweep(site.repo)
    assert site.export(new_place()) == TREE
    assert assert_valid_root(site.root) == 1


@pytest.mark.slow
def test_cancelling_ends_a_job_that_is_retrying_and_says_what_may_remain(served, s3):
    s3.hook = NO_PLACING
    job = served.api.submit("import", archivalGroup="g", source=served.source.uri)
    eventually(lambda: is_retrying(served.api, job))
    served.api.delete(job["@id"]).raise_for_status()
    assert [error["code"] for error in served.api.wait(job)["errors"]] == ["unfinished"]


@pytest.mark.slow
def test_sigterm_does_not_wait_for_a_job_that_is_retrying_and_the_next_worker_ends_it(served, s3):
    s3.hook = NO_PLACING
    job = served.api.submit("import", archivalGroup="g", source=served.source.uri)
    eventually(lambda: is_retrying(served.api, job))
    served.server.send_signal(signal.SIGTERM)
    assert served.server.wait(60) == 0
    s3.hook = None
    api = served.connect(served.serve(), served.credentials)
    assert succeeded(api.wait(job))["newVersion"] == "v1"
    assert assert_valid_root(served.root) == 1


@pytest.mark.slow
def test_a_store_that_turns_unsafe_fails_the_job_and_the_health_check(served, s3):
    assert served.api.get("/health").status_code == 200
    s3.hook = dialects.refusing_every_if_match
    job = served.api.wait(served.api.submit("import", archivalGroup="g", source=served.source.uri))
    assert "refuses If-Match with the right ETag" in job["errors"][0]["message"]
    eventually(lambda: served.api.get("/health").json()["storage"] == "failing")
    assert assert_valid_root(served.root) == 0
