"""The reports of files, formats and fixity."""

from typing import Any, Literal

from pydantic import Field
from starlette.responses import Response, StreamingResponse

from storage_api.api.negotiation import JSON_TYPES, preferred
from storage_api.api.operations import Call, Operation, UnderQuery
from storage_api.api.responses import CSV, csv_download, unless_head
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.report_documents import AuditReport, FileReport, FormatReport, ReportName
from storage_api.repository.reports.files import file_report
from storage_api.repository.reports.fixity import fixity_report
from storage_api.repository.reports.formats import format_report, formats_as_csv
from storage_api.repository.reports.streams import Report

REPORT_TYPES = (*JSON_TYPES, CSV)


class ReportQuery(UnderQuery):
    format: Literal["csv"] | None = Field(None, description="The same as Accept: text/csv.")


def get_file_report(call: Call[ReportQuery]) -> Response:
    """Get every file under a path, with its digests, format, dates, copies and last check."""
    report = file_report(call.repo, call.caller, call.links, call.query.under or "")
    return _stream(call, "files", report)


def get_format_report(call: Call[ReportQuery]) -> Response:
    """Get the formats under a path, and how much is at each level of risk."""
    media_type = _media_type(call)
    report = format_report(call.repo, call.caller, call.links, call.query.under or "")
    if media_type == CSV:
        return csv_download(call.request, "formats", formats_as_csv(report))
    return call.reply(report)


def get_fixity_report(call: Call[ReportQuery]) -> Response:
    """Get what audits have checked under a path, when, in which copies, and what they have not."""
    issues = call.services.status.issues(call.caller)
    report = fixity_report(call.repo, call.caller, call.links, call.query.under or "", issues)
    return _stream(call, "fixity", report)


def _stream(call: Call[ReportQuery], name: ReportName, report: Report[Any, Any]) -> Response:
    media_type = _media_type(call)
    if media_type == CSV:
        return csv_download(call.request, name, report.as_csv())
    chunks = unless_head(call.request, report.as_json(call.links.context))
    return StreamingResponse(chunks, 200, {"Vary": "Accept"}, media_type)


def _media_type(call: Call[ReportQuery]) -> str:
    if media_type := CSV if call.query.format else preferred(call.request, REPORT_TYPES):
        return media_type
    raise RepositoryError(Code.NOT_ACCEPTABLE, f"This is served as {', '.join(REPORT_TYPES)}.")


OPERATIONS = [
    Operation(
        "GET", f"/api/reports/{name}", handler, ReportQuery, answers={200: document}, tag="upkeep"
    )
    for name, handler, document in (
        ("files", get_file_report, FileReport),
        ("formats", get_format_report, FormatReport),
        ("fixity", get_fixity_report, AuditReport),
    )
]
