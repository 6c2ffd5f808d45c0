"""Bringing back what is deleted, a past version of a group, or one file or folder of one."""

from dataclasses import replace

from starlette.responses import Response

from storage_api.jobs.kinds.imports import IMPORT
from storage_api.jobs.kinds.maintenance import RESTORE
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.browse.sorted_pages import names_along
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import time_of_head
from storage_api.repository.editing.delete import RestoreCheckpoint, find_changeable
from storage_api.repository.editing.restore_preview import differences_within, preview_restore
from storage_api.repository.imports.file_changes import restoration
from storage_api.ui.change_lists import previewed
from storage_api.ui.forms import changed_meanwhile, form_pages
from storage_api.ui.pages.browsing import page_context, resource
from storage_api.ui.pages.jobs import start
from storage_api.ui.visits import Visit


def _restore_form(visit: Visit) -> dict[str, object]:
    repo, caller, path, version = visit.repo, visit.caller, visit.path, visit.text("version")
    visit.require_changeable(path)
    if version is None:
        find_changeable(repo, caller, path)
        return {"path": path, "trail": names_along(repo, path), "item": None}
    context = page_context(visit, resource(visit))
    if context["group"] is None:
        raise RepositoryError(Code.NOT_A_GROUP, "Only an archival group has versions to restore.")
    group = context["group"]["objectPath"]
    # The head is read before the changes, so that a version made in between is not overwritten.
    head = time_of_head(repo, group)
    if group == path:
        changes, differences, tag_files = preview_restore(repo, caller, path, version)
    else:
        changes = restoration(repo, caller, path, version).changes
        differences, tag_files = list(differences_within(changes)), False
    return {
        **context,
        **previewed(visit, group, changes),
        "differences": differences,
        "tag_files": tag_files,
        "head": head,
    }


def _restore(visit: Visit) -> Response:
    visit.require_changeable(visit.path)
    version, seen = visit.text("version"), visit.text("head")

    def unchanged_since_preview(repo: Repository, request: object, path: str) -> bytes:
        if seen not in (None, time_of_head(repo, path)):
            raise changed_meanwhile()
        return RestoreCheckpoint(required_head=seen or "").dumps()

    if version and resource(visit)["isPartOf"]:
        job = restoration(visit.repo, visit.caller, visit.path, version).job
        unchanged_since_preview(visit.repo, job, str(job["archivalGroup"]))
        return start(visit, IMPORT, job)
    kind = replace(RESTORE, first_checkpoint=unchanged_since_preview)
    return start(visit, kind, {"path": visit.path, "version": version})


PAGES = form_pages("restore", _restore_form, _restore)
