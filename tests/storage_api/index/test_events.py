import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from storage_api.index.log import events
from storage_api.repository.browse.events import Selection, events_as_csv, list_events
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import reindex
from tests.support.site import LINKS


def test_the_database_refuses_to_change_the_log_and_a_reindex_keeps_it(
    new_site, new_place, database_url
):
    site = new_site(database_url=database_url)
    site.import_(new_place().write({"a": b"1"}))
    before = list_events(site.repo, site.caller, LINKS, Selection())
    statements = ["UPDATE events SET agent = 'other'", "DELETE FROM events"]
    for statement in statements + ["TRUNCATE events"] * bool(database_url):
        with pytest.raises(DBAPIError, match="append-only"), site.repo.database.writing() as db:
            db.execute(text(statement))
    reindex(site.repo, Progress())
    assert before["items"]
    assert list_events(site.repo, site.caller, LINKS, Selection()) == before


def test_a_long_log_is_given_whole_as_csv_or_under_any_limit(site):
    with site.repo.database.writing() as connection:
        for number in range(1001):
            events.record(connection, "audit", "group", "operator", str(number))
    lines = b"".join(events_as_csv(site.repo, site.caller, Selection())).splitlines()
    assert len(set(lines)) == len(lines) == 1002
    assert len(list_events(site.repo, site.caller, LINKS, Selection(limit=10**30))["items"]) == 1001
