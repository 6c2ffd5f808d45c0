"""Printing the reports of files, formats and fixity."""

import sys
from itertools import chain
from typing import Any

from typer import Exit

from storage_api.cli.display import complain, say, size, table, when, write_csv
from storage_api.cli.session import Session
from storage_api.model.paths import from_reference
from storage_api.model.phrases import for_command_line
from storage_api.model.report_documents import AuditReportHeading, CopyRow
from storage_api.model.wording import counted
from storage_api.repository.browse.formats import why_not_automatic
from storage_api.repository.reports.files import file_report
from storage_api.repository.reports.fixity import fixity_report
from storage_api.repository.reports.formats import format_report, formats_as_csv
from storage_api.repository.reports.streams import Report
from storage_api.repository.status.probes import RootProbes
from storage_api.repository.status.report import find_issues


def files(command: Session, path: str, as_csv: bool) -> None:
    """A line for each file. The columns have fixed widths, since the rows are not held."""
    report = file_report(command.open(), command.caller, command.links, path)
    if not _streamed(command, report, as_csv):
        say(f"{'SIZE':>9}  {'FORMAT':<10}  {'RISK':<8}  {'FIXITY':<10}  {'CHECKED':<10}  PATH")
        count = 0
        for row in chain.from_iterable(report.pages):
            found, checked = row["format"], (row["checked"] or "never")[:10]
            puid, risk = (found["puid"] or "unknown", found["risk"]) if found else ("pending", "")
            say(
                f"{size(row['size']):>9}  {puid:<10}  {risk:<8}  {row['outcome']:<10}  "
                f"{checked:<10}  {row['objectPath']}"
            )
            count += 1
        say(f"{counted(count, 'file')}. --csv adds digests, dates and each copy.")
    _warn_of_no_formats(command)


def formats(command: Session, path: str, as_csv: bool) -> None:
    """A line for each format, and the totals by risk."""
    report = format_report(command.open(), command.caller, command.links, path)
    if as_csv:
        write_csv(formats_as_csv(report))
    elif not command.printed(report):
        rows = (
            (
                row["puid"],
                row["risk"],
                f"{row['binaryCount']:,}",
                size(row["size"]),
                f"{row['byExtensionOnly']:,}",
                f"{row['extensionMismatches']:,}",
                f"{row['name']} {row['version'] or ''}",
            )
            for row in report["items"]
        )
        table(["PUID", "Risk", ">Files", ">Size", ">By extension", ">Misnamed", "Format"], rows)
        risks = ", ".join(f"{each['binaryCount']:,} {each['risk']}" for each in report["risks"])
        say(f"{counted(report['binaryCount'], 'file')}, {size(report['size'])}. Risk: {risks}.")
    if any(row["status"] == "pending" for row in report["items"]):
        _warn_of_no_formats(command)


def fixity(command: Session, path: str, as_csv: bool) -> None:
    """The report, and a failing exit status unless every copy is known to be intact."""
    repo, caller = command.open(), command.caller
    issues = find_issues(repo, caller, RootProbes())
    report = fixity_report(repo, caller, command.links, path, issues)
    is_failing = report.heading["outcome"] in ("damaged", "incomplete")
    if not _streamed(command, report, as_csv):
        _print_fixity(report)
    elif is_failing:
        complain("warning", [report.heading["message"]])
    if is_failing:
        raise Exit(1)


def _print_fixity(report: Report[AuditReportHeading, CopyRow]) -> None:
    """The verdict, each root, and each copy that is not known to be intact."""
    heading = report.heading
    subject = from_reference(heading["under"]) or "the whole repository"
    say(f"Fixity report for {subject}, {when(heading['generated'])}")
    for line in ("", heading["message"], *heading["notes"], ""):
        say(for_command_line(line))
    rows = (
        (
            root["root"],
            *(f"{root[count]:,}" for count in ("copiesTotal", "copiesIntact", "copiesOverdue")),
            *(
                f"{root[count]:,}"
                for count in ("copiesPartial", "copiesUnchecked", "copiesDamaged")
            ),
            *(
                when(time) if time else "never"
                for time in (root["oldestCheck"], root["latestCheck"])
            ),
        )
        for root in heading["roots"]
    )
    counts = [">Copies", ">Intact", ">Overdue", ">Partial", ">Unchecked", ">Damaged"]
    table(["Root", *counts, "Oldest check", "Latest check"], rows)
    for row in chain.from_iterable(report.pages):
        if row["outcome"] != "ok":
            say(f"{row['outcome']}: {row['objectPath']} in '{row['root']}': {row['message']}")
    for problem in heading["problems"]:
        where = f"{problem['objectPath'] or problem['fullPath']} in '{problem['root']}'"
        say(f"{problem['outcome']}: {where}: {for_command_line(problem['message'])}")
    if more := heading["problemCount"] - len(heading["problems"]):
        say(f"And {counted(more, 'more problem')}.")
    say("End of the report. --csv lists every copy.")


def _streamed(command: Session, report: Report[Any, Any], as_csv: bool) -> bool:
    """Print CSV or JSON if either was asked for, and say whether it was."""
    if as_csv:
        write_csv(report.as_csv())
    elif command.as_json:
        sys.stdout.buffer.writelines(report.as_json(command.links.context))
    return as_csv or command.as_json


def _warn_of_no_formats(command: Session) -> None:
    if why := why_not_automatic(command.settings):
        complain("warning", [why])
