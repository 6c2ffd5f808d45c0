"""The form that previews an import, and the button that confirms one.

The form's address says where the files go: into a new group in a container, into a group or one of
its folders, or in place of one file. They come from an upload, or from a folder on the server.
"""

from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from starlette.responses import Response

from storage_api.auth.locations import readable
from storage_api.index.reading.sorted_pages import Order
from storage_api.jobs import service
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.browse.resources import View, browse
from storage_api.repository.browse.sorted_pages import list_folder, names_along
from storage_api.repository.imports.browser_uploads import BrowserUpload, find_upload
from storage_api.repository.imports.job import checkpoint_from_preview
from storage_api.repository.imports.server_folders import require_file, require_source
from storage_api.sources.archives.opening import is_archive_name, without_ending
from storage_api.sources.tag_files import DECLARATION
from storage_api.ui.forms import child_path, form_pages, required
from storage_api.ui.import_results import CONFIRMING
from storage_api.ui.pages.browsing import destination
from storage_api.ui.pages.jobs import start
from storage_api.ui.visits import Page, Visit

# How many of a folder's names are compared with an upload's, to guess what is meant.
_NAMES_COMPARED = 2000


def _import_form(visit: Visit) -> dict[str, object]:
    visit.require_changeable(visit.path)
    context, upload, lost = destination(visit), None, None
    try:
        upload = _upload(visit)
    except RepositoryError as error:
        lost = error
    return {
        **context,
        "upload": upload,
        "lost": lost,
        "take": upload and _take(visit, upload, context),
        "suggested": _suggested_name(visit, upload) if context["item"] else "",
        "namesake": None if context["group"] else _namesake(visit, upload),
    }


def _preview(visit: Visit) -> Response:
    visit.require_changeable(visit.path)
    context, upload = destination(visit), _upload(visit)
    item, group = context["item"], context["group"]
    fields = {"message": visit.text("message"), "label": visit.text("label"), "dryRun": True}
    if group is None:
        is_here = not (item or visit.text("segment"))
        where = {
            "archivalGroup": visit.path if is_here else child_path(visit),
            "archivalGroupName": visit.text("name"),
        }
        return start(visit, IMPORT, {**fields, **where, **_source(visit, upload, context)})
    update = {**fields, "archivalGroup": group["objectPath"], "isUpdate": True}
    if item["type"] == "Binary":
        return start(visit, IMPORT, {**update, **_replacement(visit, upload)})
    placing = {
        "into": visit.path[len(group["objectPath"]) + 1 :] or None,
        "deleteExtras": bool(visit.text("remove")),
    }
    return start(visit, IMPORT, {**update, **placing, **_source(visit, upload, context)})


def _upload(visit: Visit) -> BrowserUpload | None:
    deposit_id = visit.text("upload")
    return find_upload(visit.repo, visit.caller, deposit_id) if deposit_id else None


def _source(
    visit: Visit, upload: BrowserUpload | None, context: dict[str, Any]
) -> dict[str, object]:
    if upload is None:
        source = required(visit, "source", "Say which folder to import, or upload some files.")
        if paths.is_resource_uri(source):
            view = View(None, lightweight=True)
            browse(visit.repo, visit.caller, visit.links, paths.from_reference(source), view)
        else:
            require_source(visit.repo, visit.caller, source)
        return {"source": source}
    top = (upload.only_name or "") if _take(visit, upload, context) == "contents" else ""
    is_unpacked = bool(top) and upload.is_one_file
    dates = None if is_unpacked else upload.dates_under(top)
    return {"source": upload.uri(top), "sourceDates": dates}


def _replacement(visit: Visit, upload: BrowserUpload | None) -> dict[str, object]:
    if upload is None:
        origin = required(visit, "source", "Say which file is to take its place, or upload one.")
        require_file(visit.repo, visit.caller, origin)
        return {"binariesToPatch": [{"@id": visit.path, "origin": origin}]}
    if not upload.is_one_file:
        raise RepositoryError(Code.INVALID_REQUEST, "Upload just one file to take its place.")
    return {
        "source": upload.location,
        "sourceDates": upload.dates_under(""),
        "binariesToPatch": [{"@id": visit.path, "origin": upload.uri(upload.only_name or "")}],
    }


def _take(visit: Visit, upload: BrowserUpload, context: dict[str, Any]) -> str | None:
    """Whether to take the `contents` of one folder or archive, or the thing `itself`.

    `None` if the upload is anything else, and so leaves nothing to choose.
    """
    name, item = upload.only_name, context["item"]
    if name is None or (item and item["type"] == "Binary"):
        return None
    if upload.is_one_file and not is_archive_name(name):
        return None
    if (chosen := visit.text("take")) in ("contents", "itself"):
        return chosen
    if context["group"] is None:
        return "contents"
    order = Order(size=_NAMES_COMPARED)
    children = list_folder(visit.repo, visit.caller, visit.links, visit.path, None, order).items
    present = {paths.last_name(child["objectPath"]) for child in children}
    if name in present:
        return "itself"
    if upload.is_one_file or name == paths.last_name(visit.path):
        return "contents"
    inside = {path.split("/")[1] for path in upload.files}
    is_bag = DECLARATION in inside and item["type"] == "ArchivalGroup"
    return "contents" if is_bag or inside & present else "itself"


def _suggested_name(visit: Visit, upload: BrowserUpload | None) -> str:
    if upload is None:
        return without_ending(paths.last_name(readable(visit.text("source") or "").rstrip("/")))
    name = upload.only_name or ""
    if not upload.is_one_file:
        return name
    return without_ending(name) if is_archive_name(name) else PurePosixPath(name).stem


def _namesake(visit: Visit, upload: BrowserUpload | None) -> str | None:
    """The group that already has the new one's path, so that an upload can go there instead."""
    name = upload and (visit.text("segment") or _suggested_name(visit, upload))
    if not name or "/" in name:
        return None
    path, _, kind = names_along(visit.repo, paths.join(visit.path, name))[-1]
    return path if kind == "ArchivalGroup" and visit.may_change(path) else None


def _confirm(visit: Visit) -> Response:
    """Make the changes that a preview showed. Confirming twice makes them once."""
    found = service.find_job(visit.repo, visit.caller, visit.request.path_params["id"])
    job: Any = service.show_job(visit.repo, visit.links, found)
    if not job.get("plan"):
        raise RepositoryError(
            Code.CONFLICT, "This is not a finished preview, so there is nothing to confirm."
        )
    kind, fields = IMPORT, job["plan"]
    # A plan carries neither a bag's tag files nor the other checksums that a depositor gave.
    if job["filesChecked"] or any(w["code"] == "plan_omits_tag_files" for w in job["warnings"]):
        pinned = {"dryRun": False, "sourceVersion": job["sourceVersion"]}
        fields = {**service.request_of(visit.repo, found), **pinned}
        checkpoint = checkpoint_from_preview(service.result_of(visit.repo, found))
        kind = replace(IMPORT, first_checkpoint=lambda *_: checkpoint)
    return start(visit, kind, fields, key=CONFIRMING + found.id)


PAGES = [
    *form_pages("import", _import_form, _preview),
    Page("POST", "jobs/{id}/confirm", _confirm),
]
