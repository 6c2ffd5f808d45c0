"""Making a version of a group without some of its files."""

from starlette.responses import Response

from storage_api.jobs.kinds.imports import IMPORT
from storage_api.repository.browse.sorted_pages import names_along
from storage_api.repository.imports.file_changes import FileChanges, removal
from storage_api.ui.change_lists import previewed
from storage_api.ui.forms import changed_meanwhile, chosen_paths, form_pages
from storage_api.ui.pages.jobs import start
from storage_api.ui.visits import Visit


def _removal(visit: Visit) -> FileChanges:
    visit.require_changeable(visit.path)
    return removal(visit.repo, visit.caller, visit.path, chosen_paths(visit))


def _remove_form(visit: Visit) -> dict[str, object]:
    changes, job = _removal(visit)
    return {
        "path": visit.path,
        "trail": names_along(visit.repo, visit.path),
        "head": job["sourceVersion"],
        **previewed(visit, str(job["archivalGroup"]), changes),
    }


def _remove(visit: Visit) -> Response:
    changes, job = _removal(visit)
    if visit.text("head") not in (None, job["sourceVersion"]):
        raise changed_meanwhile()
    first, others = changes.removed[0].path, len(changes.removed) - 1
    summary = f"Remove {first}" + (f" and {others:,} more" if others else "")
    return start(visit, IMPORT, {**job, "message": visit.text("message") or summary})


PAGES = form_pages("remove", _remove_form, _remove)
