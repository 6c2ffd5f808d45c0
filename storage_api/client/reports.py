"""The reports of files, formats and fixity."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import BinaryIO, cast

import httpx

from storage_api.client.errors import UnavailableError
from storage_api.client.responses import stream_of
from storage_api.client.transport import Transport
from storage_api.model.report_documents import AuditReport, FileRow, FormatReport, ReportName
from storage_api.model.spreadsheets import CUT_OFF, csv_lines

_CUT_OFF = "The report was cut off before its end. Ask for it again."


class ReportMethods:
    """The part of `Client` that gets reports. One that is cut off raises `UnavailableError`."""

    _transport: Transport

    def file_report(self, under: str | None = None) -> Iterator[FileRow]:
        """Every current file, with its digests, format, dates and copies, as it arrives."""
        with self._report("files", under, "application/ld+json") as response:
            lines = _lines(response)
            # The heading has the first line, each item the next, and the total the last.
            next(lines, None)
            for line in lines:
                if line.startswith(b"]"):
                    return
                yield json.loads(line.removesuffix(b","))
        raise UnavailableError(_CUT_OFF, "no_response")

    def format_report(self, under: str | None = None) -> FormatReport:
        """The formats of the current files, and how much is at each level of risk."""
        return cast(FormatReport, self._transport.get("/api/reports/formats", {"under": under}))

    def fixity_report(self, under: str | None = None) -> AuditReport:
        """What audits have checked, and what they have not. It holds a row for each copy."""
        return cast(AuditReport, self._transport.get("/api/reports/fixity", {"under": under}))

    def save_report(self, name: ReportName, file: BinaryIO, under: str | None = None) -> None:
        """Write a report to an open binary file, as CSV."""
        failed, end = csv_lines([[CUT_OFF]]), b""
        with self._report(name, under, "text/csv") as response:
            for chunk in response.iter_bytes():
                file.write(chunk)
                end = (end + chunk)[-len(failed) :]
        # A proxy that speaks HTTP/1.0 turns a broken connection into an ordinary end.
        if end == failed:
            raise UnavailableError(_CUT_OFF, "no_response")

    @contextmanager
    def _report(self, name: str, under: str | None, media_type: str) -> Iterator[httpx.Response]:
        if name not in ("files", "formats", "fixity"):
            raise ValueError("name must be files, formats or fixity")
        route, query = f"/api/reports/{name}", {"under": under}
        response = self._transport.request(
            "GET", route, query=query, headers={"Accept": media_type}, read=stream_of
        )
        try:
            with closing(response):
                yield response
        except httpx.RequestError as error:
            raise UnavailableError(_CUT_OFF, "no_response") from error


def _lines(response: httpx.Response) -> Iterator[bytes]:
    """Whole lines only. `iter_lines` would also split at the Unicode line breaks in a name."""
    rest = b""
    for chunk in response.iter_bytes():
        *whole, rest = (rest + chunk).split(b"\n")
        yield from whole
