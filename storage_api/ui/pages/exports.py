"""The form that exports."""

from starlette.responses import Response

from storage_api.auth.caller import Scope
from storage_api.auth.locations import readable
from storage_api.jobs.kinds.exports import EXPORT
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.deposits.lifecycle import create_deposit
from storage_api.ui.forms import chosen_paths, form_pages, required
from storage_api.ui.pages.browsing import page_context, resource
from storage_api.ui.pages.jobs import start
from storage_api.ui.visits import Visit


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


def _new_place_to_collect_from(visit: Visit) -> str:
    visit.caller.require(Scope.EXPORT, visit.path)
    group = page_context(visit, resource(visit))["group"]
    # Room for the version and the ending, within the 255 bytes that a disk allows a name.
    name = paths.last_name(visit.path).encode()[:200].decode(errors="ignore")
    name += f"-{group['version']['ocflVersion']}.zip" if group else ".zip"
    deposit = create_deposit(visit.repo, visit.caller, visit.links)
    return f"{deposit['location']}/{paths.encode(name)}"


def _export(visit: Visit) -> Response:
    is_zip = visit.text("zip") or visit.text("collect")
    if visit.text("collect"):
        place = _new_place_to_collect_from(visit)
    else:
        place = required(visit, "destination", "Say which folder to export to.")
    if is_zip and not place.lower().endswith(".zip"):
        place = place.rstrip("/") + ".zip"
    fields = {
        "archivalGroup": visit.path,
        "destination": place,
        "package": "zip" if is_zip else None,
        "sourceVersion": visit.text("version"),
        "paths": chosen_paths(visit) or None,
        "format": "bagit" if visit.text("bagit") or visit.text("premis") else "files",
        "premis": bool(visit.text("premis")),
        "overwrite": bool(visit.text("overwrite")),
        "restore": True,
    }
    return start(visit, EXPORT, fields)


PAGES = form_pages("export", _export_form, _export)
