"""Listing locks and quotas, and setting those of one group or container."""

from functools import partial
from typing import Any

from starlette.responses import Response

from storage_api.auth.caller import Scope
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.properties import Patch
from storage_api.repository.browse.limits import list_limits
from storage_api.repository.core.lookup import find_subtree, stored_path
from storage_api.repository.editing.patch import patch
from storage_api.ui.forms import form_pages, parse_form, require_unchanged
from storage_api.ui.pages.browsing import page_context, resource
from storage_api.ui.sizes import exact_size, parse_size
from storage_api.ui.visits import Page, Visit

_SIZES = {"quota": "Quota", "maxFileSize": "Largest file"}


def _list(visit: Visit) -> Response:
    visit.caller.require(Scope.ADMIN)
    error = None
    if typed := visit.text("path"):
        try:
            path = stored_path(visit.repo, visit.caller, paths.from_reference(typed))
            return visit.redirect(visit.url("limits", _settable(visit, path)))
        except RepositoryError as refusal:
            error = refusal
    after = paths.checked(visit.fields.get("after", ""))
    listed, onward = list_limits(visit.repo, visit.caller, after=after)
    next_page = visit.url("admin/limits", after=onward) if onward else None
    return visit.render("admin/limits", error=error, listed=listed, next=next_page)


def _settable(visit: Visit, path: str) -> str:
    visit.caller.require(Scope.WRITE, path)
    if not path:
        message = "Locks and limits are set on a container or a group, not on the whole repository."
        raise RepositoryError(Code.INVALID_REQUEST, message)
    visit.repo.roots.refuse_mounted(path)
    return find_subtree(visit.repo, path)


def _form(visit: Visit) -> dict[str, Any]:
    item: Any = resource(visit, _settable(visit, visit.path))
    is_sent = "modified" in visit.fields
    context = page_context(visit, item)
    return {
        **context,
        "locked_above": any(at.locked and at.path != visit.path for at in context["limits_over"]),
        "locked": bool(visit.text("locked")) if is_sent else item["locked"],
        "sizes": {field: exact_size(item[field]) for field in _SIZES if item[field] is not None},
    }


def _save(visit: Visit) -> Response:
    """Only what differs is sent, because someone who is no admin may lock, and nothing more."""
    item: Any = resource(visit, _settable(visit, visit.path))
    wanted: dict[str, object] = {"locked": bool(visit.text("locked"))}
    for field, label in _SIZES.items():
        if field in visit.fields:
            wanted[field] = parse_size(label, text) if (text := visit.text(field)) else None
    precondition = partial(require_unchanged, visit)
    if changes := {field: value for field, value in wanted.items() if value != item[field]}:
        patch(visit.repo, visit.caller, visit.path, parse_form(Patch, changes), precondition)
    return visit.redirect(visit.url("browse", visit.path))


PAGES = [Page("GET", "admin/limits", _list), *form_pages("limits", _form, _save)]
