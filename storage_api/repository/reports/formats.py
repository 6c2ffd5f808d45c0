"""The report of formats, and of how much is at each level of risk."""

from collections.abc import Iterator, Sequence
from typing import Literal, get_args

from storage_api.auth.caller import Caller
from storage_api.index.reading import reports
from storage_api.index.reading.reports import FormatCount
from storage_api.model.formats import Basis, NoFormat, Risk
from storage_api.model.paths import Links
from storage_api.model.report_documents import FormatReport, FormatRow, RiskTotal
from storage_api.model.spreadsheets import csv_heading, csv_lines
from storage_api.repository.browse.formats import why_not_automatic
from storage_api.repository.core.context import Repository
from storage_api.repository.core.format_risks import risk_of
from storage_api.repository.reports.extent import extent_of

NAMES: dict[NoFormat, str] = {
    "unknown": "Unknown",
    "failed": "Scanner failed",
    "pending": "Not yet identified",
}
"""What to call the files that have no PRONOM id."""

_COLUMNS = (
    *("puid", "formatName", "formatVersion", "risk"),
    *("files", "size", "byExtensionOnly", "extensionMismatches"),
)


def format_report(repo: Repository, caller: Caller, links: Links, under: str = "") -> FormatReport:
    """The formats of the current versions' files, commonest first, and then those with none."""
    extent = extent_of(repo, caller, under)
    with repo.database.reading() as connection:
        counts = reports.format_counts(connection, extent.subtrees, extent.inner)
    by_format: dict[str, FormatRow] = {}
    for count in counts:
        row = by_format.setdefault(count.puid or _status_of(count), _empty_row(repo, count))
        row["binaryCount"] += count.files
        row["size"] += count.size
        row["byExtensionOnly"] += count.files if count.basis == Basis.EXTENSION else 0
        row["extensionMismatches"] += count.files if count.mismatch else 0
    rows = sorted(
        by_format.values(),
        key=lambda row: (row["puid"] is None, -row["binaryCount"], row["name"], row["puid"] or ""),
    )
    notes = list(filter(None, [why_not_automatic(repo.settings)]))
    return {
        **extent.heading(links, "formats", notes),
        "type": "FormatReport",
        "binaryCount": sum(row["binaryCount"] for row in rows),
        "size": sum(row["size"] for row in rows),
        "risks": [_at_risk(risk, rows) for risk in get_args(Risk)],
        "items": rows,
        "totalItems": len(rows),
    }


def formats_as_csv(report: FormatReport) -> Iterator[bytes]:
    """A row for each format."""
    yield csv_heading(_COLUMNS) + csv_lines(
        (
            *(row["puid"], row["name"], row["version"], row["risk"]),
            *(row["binaryCount"], row["size"], row["byExtensionOnly"], row["extensionMismatches"]),
        )
        for row in report["items"]
    )


def _status_of(count: FormatCount) -> Literal["identified"] | NoFormat:
    if count.puid:
        return "identified"
    if count.basis is None:
        return "pending"
    return "failed" if count.basis == Basis.FAILED else "unknown"


def _empty_row(repo: Repository, count: FormatCount) -> FormatRow:
    status = _status_of(count)
    return {
        "status": status,
        "puid": count.puid,
        "name": (count.name or "") if status == "identified" else NAMES[status],
        "version": count.version,
        "risk": None if status == "pending" else risk_of(repo.settings, count.puid),
        "binaryCount": 0,
        "size": 0,
        "byExtensionOnly": 0,
        "extensionMismatches": 0,
    }


def _at_risk(risk: Risk, rows: Sequence[FormatRow]) -> RiskTotal:
    chosen = [row for row in rows if row["risk"] == risk]
    return {
        "risk": risk,
        "binaryCount": sum(row["binaryCount"] for row in chosen),
        "size": sum(row["size"] for row in chosen),
    }
