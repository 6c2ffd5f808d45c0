"""Downloading a group's PREMIS document."""

from starlette.responses import Response, StreamingResponse

from storage_api.api.responses import NOT_STORED
from storage_api.repository.premis.document import XML, premis_of
from storage_api.ui.visits import Page, Visit


def _premis(visit: Visit) -> Response:
    document = premis_of(visit.repo, visit.caller, visit.path, visit.text("version"))
    headers = {
        "Content-Disposition": 'attachment; filename="premis.xml"',
        **NOT_STORED,
    }
    return StreamingResponse(document, headers=headers, media_type=XML)


PAGES = [Page("GET", "premis/{path:path}", _premis)]
