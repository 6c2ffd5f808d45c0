"""Listing, counting and pruning the records of jobs."""

import threading
from contextlib import closing
from urllib.parse import parse_qsl, urlsplit

import pytest
import sqlalchemy as sa

from storage_api.index import counting, paging
from storage_api.index.database import Database
from storage_api.index.tables import deposit_jobs, job_parts, jobs
from storage_api.index.work import job_pruning
from storage_api.jobs import housekeeping, service
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.errors import RepositoryError
from storage_api.repository.browse.events import Selection, list_events
from storage_api.repository.editing.delete import delete
from tests.support.processes import eventually
from tests.support.site import LINKS, succeeded

LONG_AGO = "2001-01-01T00:00:00.000000Z"


def submit(site, key=None):
    return service.submit(site.repo, site.caller, AUDIT, AUDIT.request(), lambda *_: None, key).id


def cancelled(site, key=None):
    return service.cancel_job(site.repo, site.caller, submit(site, key)).id


def execute(site, statement):
    with site.repo.database.writing() as connection:
        result = connection.execute(statement)
        return result.scalars().all() if result.returns_rows else None


def listing(site, **filters):
    return service.list_jobs(site.repo, site.caller, LINKS, **filters)


def ids(site, **filters):
    return [job["@id"][-32:] for job in listing(site, **filters)["items"]]


def prune(site):
    housekeeping.prune_jobs(site.repo, threading.Event())


def test_jobs_are_filtered_by_type_time_and_status(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    imported = site.import_(new_place().write({"a": b"a"}))["@id"][-32:]
    slow_clock, last = cancelled(site), submit(site)
    execute(site, jobs.update().where(jobs.c.id == slow_clock).values(created=LONG_AGO))
    assert ids(site, type="ImportJobResult") == ids(site, type="import") == [imported]
    assert ids(site, since="2001-01-01") == [last, slow_clock, imported]
    assert ids(site, since="2000-12-31T23:30:00-01:00") == [last, imported]
    assert ids(site, since="9999-01-01") == []
    assert ids(site, status="waiting") == [last]
    first = listing(site, type="audit", since="2001-01-01", limit=1)
    onward = dict(parse_qsl(urlsplit(first["next"]).query))
    assert (first["totalItems"], onward["type"], onward["since"]) == (2, "audit", "2001-01-01")
    for name in ("type", "since", "status"):
        with pytest.raises(RepositoryError, match=f"{name}: must"):
            listing(site, **{name: "nonsense"})


def test_the_older_rows_of_a_long_list_are_counted_once_in_a_while(
    new_site, database_url, monkeypatch
):
    monkeypatch.setattr(counting, "RECENT_ROWS", 2)
    site = new_site(database_url=database_url)

    def totals():
        log = list_events(site.repo, site.caller, LINKS, Selection(type="audit", limit=1))
        return listing(site, limit=1)["totalItems"], log["totalItems"]

    oldest, *_ = [site.run(AUDIT, {})["@id"][-32:] for _ in range(5)]
    assert totals() == (5, 5)
    for _ in range(3):
        site.run(AUDIT, {})
    assert totals() == (8, 8)
    assert listing(site, limit=1, under="other", before=99)["totalItems"] == 0
    execute(site, jobs.delete().where(jobs.c.id == oldest))
    assert totals() == (8, 8)
    now = counting.time.monotonic
    monkeypatch.setattr(counting.time, "monotonic", lambda: now() + 61)
    assert totals() == (7, 8)


def test_a_page_is_filled_from_beyond_the_nearest_rows(new_site, database_url, monkeypatch):
    monkeypatch.setattr(paging, "RECENT_ROWS", 2)
    site = new_site(database_url=database_url)
    oldest = submit(site)
    newest_first = [cancelled(site) for _ in range(5)][::-1]
    for limit in (1, 2, 5):
        assert ids(site, limit=limit) == newest_first[:limit]
        assert ids(site, limit=limit, before=6) == [*newest_first[1:], oldest][:limit]
    assert ids(site, status="waiting") == [oldest]


def test_pruning_takes_only_old_finished_jobs_and_keeps_what_they_did(
    new_site, new_place, database_url, monkeypatch
):
    monkeypatch.setattr(job_pruning, "_MOST_JOBS", 2)
    site = new_site(database_url=database_url, job_days=30)
    for group in ("group", "doomed"):
        site.import_(new_place().write({"a": b"a"}), group)
    delete(site.repo, site.caller, "doomed")
    succeeded(site.run(PURGE, {"path": "doomed", "reason": "A test"}))
    keyed = cancelled(site, "key")
    execute(site, deposit_jobs.insert().values(deposit="d", job=keyed))
    execute(site, jobs.update().values(finished=LONG_AGO))
    unfinished, just_finished = submit(site), cancelled(site)
    execute(site, jobs.update().values(created=LONG_AGO))
    group, log = site.get(), list_events(site.repo, site.caller, LINKS, Selection())

    prune(site)
    assert ids(site) == [just_finished, unfinished]
    assert set(execute(site, sa.select(job_parts.c.job))) == {just_finished, unfinished}
    assert execute(site, sa.select(deposit_jobs.c.job)) == []
    assert site.get() == group
    assert list_events(site.repo, site.caller, LINKS, Selection()) == log
    with pytest.raises(RepositoryError, match="kept for 30 days"):
        service.find_job(site.repo, site.caller, keyed)
    assert submit(site, "key") != keyed
    succeeded(site.run(AUDIT, {}))


def test_jobs_are_kept_by_default_and_a_large_one_is_a_batch_by_itself(site):
    first, second = cancelled(site), cancelled(site)
    execute(site, jobs.update().values(created=LONG_AGO, finished=LONG_AGO, files_total=10**6))
    prune(site)
    assert ids(site) == [second, first]
    with site.repo.database.reading() as connection:
        assert len(job_pruning.next_batch(connection, "2002")) == 1


@pytest.mark.slow
def test_a_worker_prunes_jobs_with_the_engines_records_of_them(installation, database_url):
    installation.settings["database_url"] = database_url
    server = installation.serve()
    installation.connect(server, installation.add_client("--scope", "admin")).run("fixity")
    url = database_url or f"sqlite:///{installation.data}/storage-api.sqlite"
    table = "dbos.workflow_status" if database_url else "workflow_status"
    with closing(Database(url)) as database, database.reading() as connection:

        def workflows():
            return connection.scalars(sa.text(f"SELECT status FROM {table}")).all()

        eventually(lambda: workflows() == ["SUCCESS"])
        installation.daemon("worker", settings={"job_days": 1e-9})
        eventually(lambda: installation.json("jobs")["items"] == [])
        assert workflows() == []
