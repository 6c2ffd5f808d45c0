"""What a file holds: its preview, its pictures, and how it differs between two versions.

These are the only pages that read a file's bytes. Others fetch their content from here.
"""

from typing import Any

from starlette.responses import Response

from storage_api.api.responses import NOT_STORED
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.previews.confinement import NoPreviewError
from storage_api.repository.previews.files import StoredFile, find_file
from storage_api.repository.previews.previewer import LARGE, THUMBNAIL, Picture
from storage_api.repository.previews.text import Text
from storage_api.ui.pages.browsing import page_context, resource
from storage_api.ui.queued import QueuedResponse
from storage_api.ui.visits import Page, Visit

_CHARACTERS_SHOWN = 200_000
_LAST_PAGE = 1_000_000


def _preview(visit: Visit) -> Response:
    file, page = _find(visit, "version"), _page_number(visit)
    context = page_context(visit, resource(visit))

    def make() -> Response:
        return visit.render("preview", **context, shown=_show(visit, file, page), page=page)

    return QueuedResponse(visit, visit.services.preview_turns, make)


def _picture(visit: Visit) -> Response:
    file, page, previewer = _find(visit, "version"), _page_number(visit), visit.services.previewer
    edge = THUMBNAIL if visit.text("size") == "small" else LARGE
    no_preview = visit.redirect(visit.url("static/no-preview.svg"))

    def make() -> Response:
        try:
            return _send(previewer.picture(file, edge, page))
        except NoPreviewError:
            return no_preview

    try:
        kept = previewer.kept_picture(file, edge, page)
    except NoPreviewError:
        return no_preview
    return _send(kept) if kept else QueuedResponse(visit, visit.services.preview_turns, make)


def _difference(visit: Visit) -> Response:
    old, new, page = _find(visit, "from"), _find(visit, "to"), _page_number(visit)
    if not visit.text("from"):
        raise RepositoryError(Code.INVALID_REQUEST, "Choose the version to compare it with.")
    context = page_context(visit, resource(visit, version=new.version), new.version)

    def make() -> Response:
        sides = [_show(visit, file, page) for file in (old, new)]
        before, after = (side["text"] for side in sides)
        lines = refusal = None
        if before and after:
            try:
                lines = visit.services.previewer.difference(before, after)
            except NoPreviewError as error:
                refusal = str(error)
        return visit.render(
            "difference", **context, sides=sides, lines=lines, refusal=refusal, page=page
        )

    return QueuedResponse(visit, visit.services.preview_turns, make)


def _find(visit: Visit, version_field: str) -> StoredFile:
    return find_file(visit.repo, visit.caller, visit.path, visit.text(version_field))


def _page_number(visit: Visit) -> int:
    return min(visit.number("page") or 1, _LAST_PAGE)


def _show(visit: Visit, file: StoredFile, page: int) -> dict[str, Any]:
    """What a template needs of one file: a picture, a text, or the reason for neither."""
    blank = {"file": file, "picture": None, "text": None, "refusal": None}
    try:
        shown = visit.services.previewer.show(file, page)
    except NoPreviewError as error:
        return {**blank, "refusal": str(error)}
    if isinstance(shown, Text):
        return {**blank, "text": shown, "start": shown.content[:_CHARACTERS_SHOWN]}
    return {**blank, "picture": shown}


def _send(picture: Picture) -> Response:
    # A browser's own copy would be beyond the reach of a purge.
    return Response(picture.data, 200, NOT_STORED, picture.media_type)


PAGES = [
    Page("GET", "preview/{path:path}", _preview),
    Page("GET", "picture/{path:path}", _picture),
    Page("GET", "difference/{path:path}", _difference),
]
