"""Jobs: starting one, watching it and cancelling it."""

from collections.abc import Mapping
from typing import Any

from starlette.responses import Response

from storage_api.jobs import service
from storage_api.jobs.kinds.base import Kind, R
from storage_api.model.times import time_of
from storage_api.repository.downloads.deposits import deposit_holding
from storage_api.ui.change_lists import paged_changes
from storage_api.ui.forms import parse_form
from storage_api.ui.import_results import import_result
from storage_api.ui.visits import Page, Visit

_VERBS = {"removed": "Deleted", "changed": "Patched", "renamed": "Renamed", "added": "Added"}


def start(
    visit: Visit, kind: Kind[R], fields: Mapping[str, object], key: str | None = None
) -> Response:
    """Submit a job with the fields that are not `None`, and go to its page."""
    request = parse_form(
        kind.request, {name: value for name, value in fields.items() if value is not None}
    )
    job = service.submit(visit.repo, visit.caller, kind, request, visit.services.dispatch, key)
    visit.services.wake()
    return visit.redirect(visit.url(f"jobs/{job.id}"))


def _job_list(visit: Visit) -> Response:
    listed = service.list_jobs(
        visit.repo,
        visit.caller,
        visit.links,
        status=visit.text("status"),
        before=visit.number("before"),
        limit=50,
    )
    return visit.render("jobs", jobs=listed)


def _job_page(visit: Visit) -> Response:
    found = service.find_job(visit.repo, visit.caller, visit.request.path_params["id"])
    if found.is_held and visit.may("purge"):
        return visit.redirect(visit.url(f"approvals/{found.id}"))
    job: Any = service.show_job(visit.repo, visit.links, found)
    changes = {
        verb: job.get(f"containers{key}", []) + job.get(f"binaries{key}", [])
        for verb, key in _VERBS.items()
    }
    own = found.owner == visit.caller.address
    deposit = deposit_holding(visit.repo, visit.caller, job.get("destination", ""))
    kept_until = time_of(deposit.expires) if deposit else None
    return visit.render(
        "job",
        job=job,
        id=found.id,
        path=found.path,
        own=own,
        kept_until=kept_until,
        result=import_result(visit, found),
        **paged_changes(visit, changes),
    )


def _progress(visit: Visit) -> Response:
    """The part of a job's page that its script keeps fresh."""
    found = service.find_job(visit.repo, visit.caller, visit.request.path_params["id"])
    return visit.render("progress", job=service.brief(visit.links, found))


def _cancel(visit: Visit) -> Response:
    job_id = visit.request.path_params["id"]
    if not service.find_job(visit.repo, visit.caller, job_id).finished:
        service.cancel_job(visit.repo, visit.caller, job_id)
    return visit.redirect(visit.url(f"jobs/{job_id}"))


PAGES = [
    Page("GET", "jobs", _job_list),
    Page("GET", "jobs/{id}", _job_page),
    Page("GET", "jobs/{id}/progress", _progress),
    Page("POST", "jobs/{id}/cancel", _cancel),
]
