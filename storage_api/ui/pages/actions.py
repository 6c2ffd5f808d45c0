"""The forms that create, describe, check and delete."""

from functools import partial

from starlette.responses import Response

from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.properties import Patch
from storage_api.model.requests import NewContainer
from storage_api.repository.editing.create import create_container
from storage_api.repository.editing.delete import delete
from storage_api.repository.editing.patch import patch
from storage_api.ui.forms import child_path, form_pages, one_line, parse_form, require_unchanged
from storage_api.ui.pages.browsing import destination, page_context, resource
from storage_api.ui.pages.jobs import start
from storage_api.ui.visits import Page, Visit


def _writable(visit: Visit) -> dict[str, object]:
    visit.require_changeable(visit.path)
    return page_context(visit, resource(visit))


def _new_container_form(visit: Visit) -> dict[str, object]:
    visit.require_changeable(visit.path)
    return destination(visit)


def _new_container(visit: Visit) -> Response:
    path, name = child_path(visit), parse_form(NewContainer, {"name": visit.text("name")}).name
    create_container(visit.repo, visit.caller, visit.links, path, name)
    return visit.redirect(visit.url("browse", path))


def _edit_form(visit: Visit) -> dict[str, object]:
    context, fields = _writable(visit), visit.fields
    typed = list(zip(fields.getlist("key"), fields.getlist("value"), strict=False))
    tags = [pair for pair in typed if any(pair)] if typed else resource(visit)["tags"].items()
    return {**context, "tags": list(tags)}


def _edit(visit: Visit) -> Response:
    item, fields = resource(visit), visit.fields
    unedited = {one_line(text): text for pair in item["tags"].items() for text in pair}
    tags: dict[str, str | None] = dict.fromkeys(item["tags"])
    for key, value in zip(fields.getlist("key"), fields.getlist("value"), strict=False):
        if key.strip():
            tags[unedited.get(key, key.strip())] = unedited.get(value, value.strip())
        elif value.strip():
            raise RepositoryError(Code.INVALID_REQUEST, f"The tag '{value}' needs a name.")
    changes: dict[str, object] = {"tags": tags} if tags != item["tags"] else {}
    if fields.get("name") != one_line(item["name"]):
        changes["name"] = visit.text("name")
    if "externalId" in fields and visit.text("externalId") != item.get("externalId"):
        changes["externalId"] = visit.text("externalId")
    precondition = partial(require_unchanged, visit)
    patch(visit.repo, visit.caller, visit.path, parse_form(Patch, changes), precondition)
    return visit.redirect(visit.url("browse", visit.path))


def _verify(visit: Visit) -> Response:
    repair = bool(visit.text("repair"))
    return start(visit, AUDIT, {"under": visit.path, "repair": repair, "problemsOnly": repair})


def _delete(visit: Visit) -> Response:
    delete(visit.repo, visit.caller, visit.path)
    return visit.redirect(visit.url("browse", visit.path))


PAGES = [
    *form_pages("new-container", _new_container_form, _new_container),
    *form_pages("edit", _edit_form, _edit),
    *form_pages("delete", _writable, _delete),
    Page("POST", "verify/{path:path}", _verify),
]
