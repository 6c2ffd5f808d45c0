"""Purging a deleted object or a removed file, and approving someone else's purge."""

from dataclasses import replace
from typing import Any
from unicodedata import normalize

from starlette.responses import Response

from storage_api.auth.caller import Scope, not_found
from storage_api.index.work.jobs import Job
from storage_api.jobs import approval, service
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import PurgeJob
from storage_api.repository.browse.sorted_pages import names_along
from storage_api.repository.core.context import Repository
from storage_api.repository.editing import file_purge
from storage_api.repository.editing.delete import find_changeable
from storage_api.repository.editing.file_purge import AskedFile
from storage_api.ui.forms import changed_meanwhile, form_pages, one_line, required
from storage_api.ui.pages.jobs import start
from storage_api.ui.visits import Page, Visit


def _object_form(visit: Visit) -> dict[str, object]:
    visit.caller.require(Scope.PURGE, visit.path)
    find_changeable(visit.repo, visit.caller, visit.path)
    return {"path": visit.path, "trail": names_along(visit.repo, visit.path)}


def _purge_object(visit: Visit) -> Response:
    return start(visit, PURGE, _confirmed(visit, "path", visit.path))


def _file_form(visit: Visit) -> dict[str, object]:
    """The dry run is made for the page, and is no job: a job would keep the names."""
    request = PurgeJob(path=visit.path, reason="A preview", version=visit.text("version"))
    group = PURGE.admit(visit.repo, visit.caller, request)
    if group == visit.path:
        raise not_found(visit.path)
    context = {"path": group, "trail": names_along(visit.repo, group), "file": visit.path}
    return {**context, "name": paths.last_name(visit.path), **_previewed(visit, request)}


def _purge_file(visit: Visit) -> Response:
    def as_previewed(repo: Repository, job: PurgeJob, path: str) -> bytes | None:
        asked = AskedFile.loads(PURGE.first_checkpoint(repo, job, path))
        if asked is None or asked.digests != visit.fields.get("digests", "").split():
            raise changed_meanwhile()
        return asked.dumps()

    fields = _confirmed(visit, "name", paths.last_name(visit.path))
    kind = replace(PURGE, first_checkpoint=as_previewed)
    return start(visit, kind, {**fields, "version": visit.text("version")})


def _confirmed(visit: Visit, what: str, expected: str) -> dict[str, object]:
    reason = required(visit, "reason", "Give the reason. It is kept on record.")
    typed = normalize("NFC", visit.fields.get("typed", "").strip())
    if typed != normalize("NFC", one_line(expected).strip()):
        message = f"The {what} that you typed is not this one's. Nothing was erased."
        raise RepositoryError(Code.INVALID_REQUEST, message)
    return {"path": visit.path, "reason": reason}


def _previewed(visit: Visit, request: PurgeJob) -> dict[str, Any]:
    """What a file's purge would do now, or why it would be refused."""
    try:
        return {"preview": file_purge.preview(visit.repo, visit.caller, request), "obstacle": None}
    except RepositoryError as error:
        if error.code not in (Code.CONFLICT, Code.LOCKED):
            raise
        return {"preview": None, "obstacle": error.message}


def _waiting(visit: Visit) -> Response:
    held = approval.awaiting_approval(visit.repo, visit.caller)
    return visit.render("approvals", jobs=[service.brief(visit.links, job) for job in held])


def _held_job(visit: Visit) -> Job:
    visit.caller.require(Scope.PURGE)
    return service.find_job(visit.repo, visit.caller, visit.request.path_params["id"])


def _approval_form(visit: Visit) -> Response:
    job = _held_job(visit)
    if not job.is_held:
        return visit.redirect(visit.url(f"jobs/{job.id}"))
    request = PurgeJob.model_validate(service.request_of(visit.repo, job))
    shown: dict[str, Any] = {"preview": None, "obstacle": None}
    try:
        shown = _previewed(visit, request) if paths.checked(request.path) != job.path else shown
    except RepositoryError as error:
        shown["obstacle"] = error.message
    shown["obstacle"] = approval.why_lapsed(visit.repo, job) or shown["obstacle"]
    return visit.render(
        "approval",
        job=service.brief(visit.links, job),
        id=job.id,
        path=job.path,
        refused=approval.why_not_approvable(visit.caller, job),
        **shown,
    )


def _approve(visit: Visit) -> Response:
    job = approval.approve(visit.repo, visit.caller, _held_job(visit).id, visit.services.dispatch)
    visit.services.wake()
    return visit.redirect(visit.url(f"jobs/{job.id}"))


PAGES = [
    *form_pages("purge", _object_form, _purge_object),
    *form_pages("purge-file", _file_form, _purge_file),
    Page("GET", "approvals", _waiting),
    Page("GET", "approvals/{id}", _approval_form),
    Page("POST", "approvals/{id}", _approve),
]
