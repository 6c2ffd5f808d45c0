"""The formats of what is held, the files of each, and the reports."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice

from starlette.responses import Response

from storage_api.api.responses import csv_download
from storage_api.jobs.kinds.identification import IDENTIFICATION
from storage_api.model.report_documents import CopyRow, Standing
from storage_api.model.search import Search
from storage_api.repository.browse.formats import can_identify
from storage_api.repository.browse.search import search
from storage_api.repository.reports.extent import Extent, extent_of
from storage_api.repository.reports.files import file_report
from storage_api.repository.reports.fixity import copy_pages, fixity_report
from storage_api.repository.reports.formats import NAMES, format_report, formats_as_csv
from storage_api.ui.forms import parse_form
from storage_api.ui.pages.jobs import start
from storage_api.ui.visits import Page, Visit

_COPIES_LISTED = 500


def _formats(visit: Visit) -> Response:
    extent = _extent(visit)
    report = format_report(visit.repo, visit.caller, visit.links, extent.path)
    return visit.render(
        "formats",
        report=report,
        under=extent.path,
        may_identify=can_identify() and not extent.inner and visit.may("write", extent.path),
    )


def _files_of_a_format(visit: Visit) -> Response:
    extent = _extent(visit)
    filters = {
        **{name: visit.text(name) for name in ("puid", "risk", "basis", "after")},
        "extensionMismatch": bool(visit.text("mismatch")),
        "under": extent.path,
        "type": "Binary",
    }
    wanted = parse_form(Search, filters)
    results = search(visit.repo, visit.caller, visit.links, wanted)
    return visit.render(
        "format_files", results=results, wanted=wanted, under=extent.path, names=NAMES
    )


def _identify(visit: Visit) -> Response:
    return start(visit, IDENTIFICATION, {"under": visit.path})


def _reports(visit: Visit) -> Response:
    extent = _extent(visit)
    return visit.render("reports", under=extent.path, in_group=bool(extent.inner))


def _fixity(visit: Visit) -> Response:
    extent, issues = _extent(visit), visit.services.status.issues(visit.caller)
    heading = fixity_report(visit.repo, visit.caller, visit.links, extent.path, issues).heading

    def first(among: Sequence[Standing]) -> list[CopyRow]:
        rows: Iterable[CopyRow] = chain.from_iterable(copy_pages(visit.repo, extent, among))
        return list(islice(rows, _COPIES_LISTED))

    # Damage comes first, so that a long list of unchecked copies cannot push it off the page.
    doubtful = first(["damaged"]) + first(["unchecked", "partial", "overdue"])
    return visit.render(
        "fixity_report", report=heading, under=extent.path, doubtful=doubtful, intact=first(["ok"])
    )


def _files_csv(visit: Visit) -> Response:
    report = file_report(visit.repo, visit.caller, visit.links, _under(visit))
    return csv_download(visit.request, "files", report.as_csv())


def _formats_csv(visit: Visit) -> Response:
    report = format_report(visit.repo, visit.caller, visit.links, _under(visit))
    return csv_download(visit.request, "formats", formats_as_csv(report))


def _fixity_csv(visit: Visit) -> Response:
    issues = visit.services.status.issues(visit.caller)
    report = fixity_report(visit.repo, visit.caller, visit.links, _under(visit), issues)
    return csv_download(visit.request, "fixity", report.as_csv())


def _under(visit: Visit) -> str:
    """Not stripped, because a name may begin or end with a space."""
    return visit.fields.get("under", "")


def _extent(visit: Visit) -> Extent:
    return extent_of(visit.repo, visit.caller, _under(visit))


PAGES = [
    Page("GET", "formats", _formats),
    Page("GET", "formats/files", _files_of_a_format),
    Page("POST", "identify/{path:path}", _identify),
    Page("GET", "reports", _reports),
    Page("GET", "reports/fixity", _fixity),
    Page("GET", "reports/files.csv", _files_csv),
    Page("GET", "reports/formats.csv", _formats_csv),
    Page("GET", "reports/fixity.csv", _fixity_csv),
]
