"""The forms that import and export."""

from starlette.responses import Response

from storage_api.auth.caller import Scope
from storage_api.auth.locations import readable
from storage_api.jobs.kinds.registry import EXPORT, IMPORT
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.location_access import LocationAccess
from storage_api.ui.forms import child_path, form_pages, required
from storage_api.ui.pages.browsing import destination, page_context, resource
from storage_api.ui.pages.jobs import start
from storage_api.ui.visits import Visit


def _import_form(visit: Visit) -> dict[str, object]:
    visit.caller.require(Scope.WRITE, visit.path)
    context = destination(visit)
    if context["item"] and context["item"]["isPartOf"]:
        raise RepositoryError(
            Code.INSIDE_GROUP, "Import a new version of the whole archival group."
        )
    return {**context, "folders": LocationAccess(visit.repo, visit.caller).suggestions()}


def _preview_import(visit: Visit) -> Response:
    item = destination(visit)["item"]
    update = item is not None and item["type"] == "ArchivalGroup"
    here = update or not (item or visit.text("segment"))
    fields = {
        "source": required(visit, "source", "Say which folder to import."),
        "archivalGroup": visit.path if here else child_path(visit),
        "archivalGroupName": visit.text("name"),
        "isUpdate": update,
        "message": visit.text("message"),
        "label": visit.text("label"),
        "deleteExtras": not visit.text("keep"),
        "dryRun": True,
    }
    return start(visit, IMPORT, fields)


def _export_form(visit: Visit) -> dict[str, object]:
    visit.caller.require(Scope.EXPORT, visit.path)
    context, granted = page_context(visit, resource(visit)), visit.caller.grants.locations
    if context["item"]["type"] != "ArchivalGroup":
        raise RepositoryError(Code.NOT_A_GROUP, "Only an archival group can be exported.")
    suggested = ""
    if granted:
        name = f"{paths.last_name(visit.path)}-{context['group']['version']['ocflVersion']}"
        suggested = (
            readable(granted[0])
            + "/"
            + (name if granted[0].startswith("file:") else paths.encode(name))
        )
    return {**context, "suggested": suggested, "chosen": visit.fields.getlist("path")}


def _export(visit: Visit) -> Response:
    place = required(visit, "destination", "Say which folder to export to.")
    if visit.text("zip") and not place.lower().endswith(".zip"):
        place = place.rstrip("/") + ".zip"
    fields = {
        "archivalGroup": visit.path,
        "destination": place,
        "package": "zip" if visit.text("zip") else None,
        "sourceVersion": visit.text("version"),
        # A form changes the line breaks in a field, so paths travel in it percent-encoded.
        "paths": [paths.decode(path) for path in visit.fields.getlist("path")] or None,
        "format": "bagit" if visit.text("bagit") or visit.text("premis") else "files",
        "premis": bool(visit.text("premis")),
        "overwrite": bool(visit.text("overwrite")),
        "restore": True,
    }
    return start(visit, EXPORT, fields)


PAGES = [
    *form_pages("import", _import_form, _preview_import),
    *form_pages("export", _export_form, _export),
]
