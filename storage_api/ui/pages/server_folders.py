"""Choosing the source of an import among the folders that the caller is granted."""

from starlette.responses import Response

from storage_api.auth.locations import readable
from storage_api.model import paths
from storage_api.repository.imports.server_folders import MOST_LISTED, list_server_folder
from storage_api.ui.pages.browsing import destination
from storage_api.ui.visits import Page, Visit

_CARRIED = ("segment", "name", "message", "label", "remove")


def _choose_source(visit: Visit) -> Response:
    visit.require_changeable(visit.path)
    context, granted = destination(visit), visit.caller.grants.locations or ()
    at = visit.text("at") or (granted[0] if len(granted) == 1 else None)
    folder = list_server_folder(visit.repo, visit.caller, at) if at else None
    typed = {name: visit.text(name) for name in _CARRIED}
    return visit.render(
        "server_folders",
        **context,
        folder=folder,
        order=visit.order(),
        most=MOST_LISTED,
        typed=typed,
        name_of=lambda uri: paths.last_name(readable(uri)),
        choosing=lambda uri: visit.url("import", visit.path, source=_as_typed(uri), **typed),
    )


def _as_typed(uri: str) -> str:
    """A path, if a one-line field would return it unchanged, or else the URI."""
    text = readable(uri)
    is_plain = text.isprintable() and text == text.strip() and "\\" not in text
    return text if uri.startswith("file:") and is_plain else uri


PAGES = [Page("GET", "server-folders/{path:path}", _choose_source)]
