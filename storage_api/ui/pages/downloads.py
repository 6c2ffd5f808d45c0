"""Downloads. Each page makes a link, and sends the browser to it."""

from typing import Any
from urllib.parse import urlsplit

from starlette.responses import Response

from storage_api.jobs import service
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.downloads.deposits import link_to_export
from storage_api.repository.downloads.links import link_to
from storage_api.ui.forms import chosen_paths
from storage_api.ui.visits import Page, Visit


def _download(visit: Visit) -> Response:
    chosen = chosen_paths(visit)
    if visit.text("chosen") and not chosen:
        raise RepositoryError(
            Code.INVALID_REQUEST, "Nothing was chosen. Go back, and tick the files that you want."
        )
    link = link_to(visit.repo, visit.caller, visit.links, visit.path, visit.text("version"), chosen)
    return _follow(visit, link["url"])


def _download_export(visit: Visit) -> Response:
    found = service.find_job(visit.repo, visit.caller, visit.request.path_params["id"])
    job: Any = service.brief(visit.links, found)
    if (job["type"], job["status"]) != ("Export", "completed"):
        raise RepositoryError(
            Code.CONFLICT, "This is not a finished export, so there is nothing to download."
        )
    url = link_to_export(
        visit.repo, visit.caller, visit.links, job["destination"], is_package="package" in job
    )
    return _follow(visit, url)


def _follow(visit: Visit, url: str) -> Response:
    """A form may lead only to the page's own origin, which need not be that of `base_url`."""
    base = visit.links.base
    if url.startswith(f"{base}/transfer/"):
        url = urlsplit(base).path + url.removeprefix(base)
    response = visit.redirect(url)
    response.headers["Cache-Control"] = "no-store"
    return response


PAGES = [
    Page("GET", "download/{path:path}", _download),
    Page("GET", "jobs/{id}/download", _download_export),
]
