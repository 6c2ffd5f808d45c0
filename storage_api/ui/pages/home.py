"""The overview, the state of the audit, and the event log."""

import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from starlette.responses import Response

from ocfl_layout.inventory import timestamp
from storage_api.api.responses import csv_download
from storage_api.index import queries
from storage_api.index.log.events import PREMIS_TYPES
from storage_api.jobs import service
from storage_api.model.documents import Statistics
from storage_api.model.errors import RepositoryError
from storage_api.repository.browse.events import Selection, events_as_csv, list_events
from storage_api.repository.browse.statistics import statistics
from storage_api.repository.fixity import report as fixity_report
from storage_api.ui.chart import growth_chart
from storage_api.ui.visits import Page, Visit
from storage_api.ui.wording import word


class _CachedTotals(NamedTuple):
    totals: Statistics
    index_changed: str | None
    keep_until: float
    """Until this monotonic time, the totals are used even if the index has changed."""


# By repository, and by the caller's subtrees.
_totals: dict[tuple[str, tuple[str, ...]], _CachedTotals] = {}


def _home(visit: Visit) -> Response:
    if not visit.may("read"):
        return visit.redirect(visit.url("jobs"))
    repo, caller, links = visit.repo, visit.caller, visit.links
    totals, week_ago = _statistics(visit), timestamp(datetime.now(UTC) - timedelta(days=7))
    failed = service.list_jobs(repo, caller, links, status="completedWithErrors", limit=20)["items"]
    return visit.render(
        "home",
        totals=totals,
        chart=growth_chart(totals["growth"]) if totals["growth"] else None,
        fixity=fixity_report.report(repo, caller, links),
        replicas=fixity_report.replicas(repo, caller),
        failed=[
            job
            for job in failed
            if job["created"] > week_ago
            and job["type"] != "FixityCheck"
            and not job.get("dryRun")
            and job["errors"]
            and job["errors"][0]["code"] != "cancelled"
        ],
        issues=visit.services.status.issues(caller),
        events=list_events(repo, caller, links, Selection(limit=8))["items"],
    )


def _fixity(visit: Visit) -> Response:
    under = visit.text("under") or ""
    report = fixity_report.report(visit.repo, visit.caller, visit.links, under)
    replicas = fixity_report.replicas(visit.repo, visit.caller)
    issues = visit.services.status.issues(visit.caller)
    return visit.render("fixity", fixity=report, replicas=replicas, issues=issues, under=under)


def _events(visit: Visit) -> Response:
    chosen = replace(_selection(visit), before=visit.number("before"))
    try:
        log, error = list_events(visit.repo, visit.caller, visit.links, chosen), None
    except RepositoryError as refusal:
        if refusal.code.status != 400:
            raise
        log, error = None, refusal
    return visit.render(
        "events",
        log=log,
        error=error,
        actions=[(action, word(action)) for action in PREMIS_TYPES],
    )


def _events_csv(visit: Visit) -> Response:
    rows = events_as_csv(visit.repo, visit.caller, _selection(visit))
    return csv_download(visit.request, "events", rows)


def _selection(visit: Visit) -> Selection:
    text = visit.text
    return Selection(text("under"), text("type"), text("since"), text("until"), limit=50)


def _statistics(visit: Visit) -> Statistics:
    """Totals read a row for each file, so they are cached until the index changes.

    In a large, busy repository they are cached longer, so computing them takes 5% of the time.
    """
    key = visit.repo.descriptor.created, visit.caller.grants.under
    with visit.repo.database.reading() as connection:
        changed = queries.last_change_under(connection, "")
    kept, began = _totals.get(key), time.monotonic()
    if kept and (kept.index_changed == changed or began < kept.keep_until):
        return kept.totals
    totals = statistics(visit.repo, visit.caller, visit.links)
    took = time.monotonic() - began
    keep_until = began + 20 * took if took > 0.25 else began
    _totals[key] = _CachedTotals(totals, changed, keep_until)
    return totals


PAGES = [
    Page("GET", "", _home),
    Page("GET", "fixity", _fixity),
    Page("GET", "events", _events),
    Page("GET", "events.csv", _events_csv),
]
