"""Sizes, dates and the repository's terms, as people say them. These are the templates' filters."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from rich.filesize import decimal

from storage_api.model.documents import VersionDocument
from storage_api.model.errors import Code
from storage_api.model.phrases import for_browser
from storage_api.model.status import IssueCode
from storage_api.model.wording import algorithm_name, counted
from storage_api.repository.browse.formats import why_not_automatic

_MONTHS = "January February March April May June July August September October November December"
_WORDS = {
    "RepositoryRoot": "Repository",
    "ArchivalGroup": "Archival group",
    "Binary": "File",
    "ImportJobResult": "Import",
    "BatchImport": "Batch import",
    "FixityCheck": "Fixity check",
    "Identification": "Format identification",
    "waiting": "Waiting",
    "running": "Running",
    "completed": "Finished",
    "completedWithErrors": "Failed",
    "ok": "Intact",
    "unchecked": "Not yet checked",
    "diverged": "Copies have different histories",
    "purged": "Purged, but back in storage",
    "archived": "In cold storage",
    "index_mismatch": "Wrongly indexed",
    "initializing": "Being created",
    "updating": "Being updated",
    "success": "Succeeded",
    "failure": "Failed",
    "audit": "Fixity check",
    "grant": "Access change",
    "change": "Description change",
    "creation": "New container",
    IssueCode.INSTALLATION_IS_COPY: "Not the original",
    IssueCode.ROOT_UNREACHABLE: "Storage unreachable",
    IssueCode.ROOT_UNINDEXED: "Storage not indexed",
    IssueCode.OTHER_REPOSITORY: "Another repository",
    IssueCode.EVENTS_UNSTORED: "Events not stored",
    IssueCode.PURGED_RETURNED: "Purged, but back in storage",
    IssueCode.JOB_STUCK: "Stuck job",
    IssueCode.AUDIT_OVERDUE: "Fixity check overdue",
}
_TONES = {
    **dict.fromkeys(("ok", "available", "completed", "success", "added"), "good"),
    **dict.fromkeys(
        ("running", "waiting", "updating", "initializing", "changed", "renamed"), "busy"
    ),
    **dict.fromkeys(("completedWithErrors", "failure", "damaged", "removed"), "bad"),
    **dict.fromkeys(("corrupt", "missing", "unreadable", "unexpected", "index_mismatch"), "bad"),
    **dict.fromkeys(("diverged", "purged"), "bad"),
}
_PAGES_ABOUT = {
    IssueCode.VERSIONS_LOST: "fixity",
    IssueCode.DIVERGED: "fixity",
    IssueCode.DAMAGED: "fixity",
    IssueCode.PURGED_RETURNED: "fixity",
    IssueCode.COPIES_BEHIND: "fixity",
    IssueCode.AUDIT_OVERDUE: "fixity",
    IssueCode.JOB_STUCK: "jobs",
}
_FORMATS = {
    "application/octet-stream": "Unidentified",
    "application/pdf": "PDF document",
    "application/json": "JSON data",
    "application/zip": "ZIP archive",
    "audio/mpeg": "MP3 audio",
    "image/jp2": "JPEG 2000 image",
    "image/svg+xml": "SVG image",
    "text/plain": "Plain text",
    "text/xml": "XML",
    "text/csv": "CSV table",
}
_ADVICE = {
    Code.DIGEST_MISMATCH: "This file is not the one that its checksum describes.",
    Code.SIZE_MISMATCH: "This file is not the size that it should be.",
    Code.MISSING_FILE: "This file is listed, but is not there.",
    Code.SOURCE_CHANGED: "This file changed while it was read. Try again when it is not in use.",
    Code.SOURCE_UNREADABLE: "This file could not be read. Check its permissions.",
    Code.UNSUPPORTED_FILE: "Only ordinary files and folders can be preserved.",
    Code.INVALID_NAME: "This name cannot be kept. Rename it, then try again.",
    Code.DESTINATION_CONFLICT: "A different file is already there, and was left alone.",
    Code.DAMAGED: "The stored file is damaged. Run a fixity check, and repair it.",
}


def _day(time: str) -> str:
    """14 March 2024."""
    return f"{int(time[8:10])} {_MONTHS.split()[int(time[5:7]) - 1]} {time[:4]}"


def _moment(time: str) -> str:
    """14 March 2024, 14:58 UTC."""
    return f"{_day(time)}, {time[11:16]} UTC"


def _ago(time: str) -> str:
    """How long ago, for what is recent, or else the day."""
    seconds = int((datetime.now(UTC) - datetime.fromisoformat(time)).total_seconds())
    if seconds < 60:
        return "just now"
    for limit, unit, name in (
        (3600, 60, "minute"),
        (86_400, 3600, "hour"),
        (7 * 86_400, 86_400, "day"),
    ):
        if seconds < limit:
            return f"{counted(seconds // unit, name)} ago"
    return _day(time)


def word(term: str) -> str:
    """A type, status or outcome."""
    return _WORDS.get(term) or term.replace("_", " ").capitalize()


def _version(name: str) -> str:
    """Version 2, for v2 or v002."""
    return f"Version {int(name[1:])}" if re.fullmatch(r"v[0-9]+", name) else name


def _file_format(content_type: str) -> str:
    """JPEG image, for image/jpeg."""
    bare = content_type.partition(";")[0]
    kind, _, name = bare.partition("/")
    if bare not in _FORMATS and kind in ("image", "audio", "video") and len(name) < 12:
        return f"{name.removeprefix('x-').upper()} {kind}"
    return _FORMATS.get(bare, bare)


def _version_choices(versions: Sequence[VersionDocument]) -> list[tuple[str, str]]:
    """The values and words of a menu of versions, newest first."""
    return [
        (
            each["ocflVersion"],
            f"{_version(each['ocflVersion'])}, {_day(each['mementoDateTime'])}"
            + (f" ({each['label']})" if each["label"] else ""),
        )
        for each in reversed(versions)
    ]


FILTERS: dict[str, Callable[..., Any]] = {
    "advice": _ADVICE.get,
    "ago": _ago,
    "algorithm": algorithm_name,
    "counted": counted,
    "day": _day,
    "file_format": _file_format,
    "for_browser": for_browser,
    "moment": _moment,
    "number": lambda count: f"{count:,}",
    "page_about": _PAGES_ABOUT.get,
    "size": decimal,
    "tone": lambda term: _TONES.get(term, "plain"),
    "version": _version,
    "version_choices": _version_choices,
    "why_no_format": why_not_automatic,
    "word": word,
}
