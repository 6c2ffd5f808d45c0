"""The report of every file: its size, digests, format, dates, copies and last check."""

from collections.abc import Iterator, Mapping, Sequence

import sqlalchemy as sa

from ocfl_layout.inventory import version_number
from ocfl_layout.maintenance import Outcome
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.index.reading import reports
from storage_api.index.reading.files import groups_with_files
from storage_api.index.reading.reports import ReportedFile
from storage_api.index.storage import copies
from storage_api.index.storage.copies import Copy, Problem
from storage_api.index.storage.restored_checks import UNNAMED_FILES
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.model.report_documents import FileCopy, FileReportHeading, FileRow
from storage_api.model.spreadsheets import Cell
from storage_api.model.times import time_of
from storage_api.repository.browse.formats import describe_format, why_not_automatic
from storage_api.repository.core.context import Repository
from storage_api.repository.objects.reconciliation import WHOLE_COPY
from storage_api.repository.reports.extent import Extent, extent_of
from storage_api.repository.reports.formats import NAMES
from storage_api.repository.reports.streams import Report

_AT_ONCE = 1000
_NOT_DAMAGE = ("ok", "unchecked", Outcome.ARCHIVED)
_OF_ANY_FILE = WHOLE_COPY, UNNAMED_FILES
"""Where the problems are that may concern any file of a copy."""
_WORST_FIRST = [outcome.value for outcome in Outcome]
_COLUMNS = (
    *("path", "size", "digestAlgorithm", "digest", "otherDigests", "contentType"),
    *("puid", "formatName", "formatVersion", "basis", "extensionMismatch", "risk"),
    *("created", "lastModified", "originalModified"),
    *("copies", "copiesIntact", "fixity", "lastChecked", "copyDetails"),
)


def file_report(
    repo: Repository, caller: Caller, links: Links, under: str = ""
) -> Report[FileReportHeading, FileRow]:
    """The files of the current versions, in order of group and then of path."""
    extent = extent_of(repo, caller, under)
    notes = ["These are the files of current versions. None was read for this report."]
    notes += filter(None, [why_not_automatic(repo.settings)])
    heading: FileReportHeading = {**extent.heading(links, "files", notes), "type": "FileReport"}
    return Report(heading, _pages(repo, extent), _COLUMNS, _cells)


def _pages(repo: Repository, extent: Extent) -> Iterator[list[FileRow]]:
    small: list[ObjectRow] = []
    held = 0
    for group, count in _groups(repo, extent):
        if small and held + count > _AT_ONCE:
            yield _of_small_groups(repo, small)
            small, held = [], 0
        if count > _AT_ONCE or extent.inner:
            yield from _of_one_group(repo, group, count, extent.inner)
        else:
            small.append(group)
            held += count
    if small:
        yield _of_small_groups(repo, small)


def _groups(repo: Repository, extent: Extent) -> Iterator[tuple[ObjectRow, int]]:
    for subtree in extent.subtrees:
        after = ""
        while True:
            with repo.database.scanning() as connection:
                page = groups_with_files(connection, subtree, after, _AT_ONCE)
            yield from page
            if len(page) < _AT_ONCE:
                break
            after = page[-1][0].path


def _of_small_groups(repo: Repository, groups: Sequence[ObjectRow]) -> list[FileRow]:
    with repo.database.scanning() as connection:
        files = reports.files_of_heads(connection, groups)
        held = copies.copies_of_each(connection, [group.path for group in groups])
        return [
            row
            for group in groups
            for row in _describe(repo, connection, group, held[group.path], files[group.path])
        ]


def _of_one_group(
    repo: Repository, group: ObjectRow, count: int, inner: str
) -> Iterator[list[FileRow]]:
    """The pages of one version, even if others are made meanwhile."""
    if inner:
        with repo.database.scanning() as connection:
            entry = queries.entry_at(connection, group, group.head, inner)
        count = 0 if entry is None else 1 if entry.binary_count is None else entry.binary_count
    after = ""
    while count > 0:
        with repo.database.scanning() as connection:
            files = reports.files_of_version(connection, group, inner, after, _AT_ONCE)
            held = copies.copies_of(connection, group.path)
            page = _describe(repo, connection, group, held, files)
        if not files:
            message = f"'{group.path}' was purged or reindexed during the report. Ask for it again."
            raise RepositoryError(Code.CONFLICT, message)
        yield page
        after, count = files[-1].path, count - len(files)


def _describe(
    repo: Repository,
    connection: sa.Connection,
    group: ObjectRow,
    held: Sequence[Copy],
    files: Sequence[ReportedFile],
) -> list[FileRow]:
    held = sorted(held, key=lambda copy: (copy.root != group.root, copy.root))
    named = [*_OF_ANY_FILE, *(file.content_path for file in files)]
    problems = {
        (problem.root, problem.file): problem
        for copy in held
        if copy.outcome
        for problem in copies.problems_of(connection, copy.path, copy.root, named)
    }
    rows: list[FileRow] = []
    for file in files:
        stored_in = version_number(file.content_path.partition("/")[0]) or group.head
        each = [_in_copy(copy, file.content_path, stored_in, problems) for copy in held]
        intact = [copy["checked"] or "" for copy in each if copy["outcome"] == "ok"]
        rows.append(
            {
                "objectPath": f"{group.path}/{file.path}",
                "size": file.size,
                "digestAlgorithm": group.digest_algorithm,
                "digest": file.digest,
                "otherDigests": file.other_digests,
                "contentType": file.content_type,
                "format": describe_format(repo.settings, file.format),
                "created": file.created,
                "lastModified": file.modified,
                "originalModified": file.original_modified,
                "outcome": _overall([copy["outcome"] for copy in each]),
                "checked": max(intact, default=None),
                "copies": each,
            }
        )
    return rows


def _in_copy(
    copy: Copy, content_path: str, stored_in: int, problems: Mapping[tuple[str, str], Problem]
) -> FileCopy:
    found = (problems.get((copy.root, name)) for name in (content_path, *_OF_ANY_FILE))
    if problem := next(filter(None, found), None):
        checked = time_of(problem.found) if problem.is_damage else None
        return {"root": copy.root, "outcome": problem.outcome.value, "checked": checked}
    if copy.version < stored_in:
        # A copy that once held the version has lost it. Any other has yet to be given it.
        outcome = Outcome.MISSING.value if copy.had >= stored_in else "absent"
        return {"root": copy.root, "outcome": outcome, "checked": None}
    if copy.checked is None or copy.checked_version < stored_in:
        return {"root": copy.root, "outcome": "unchecked", "checked": None}
    return {"root": copy.root, "outcome": "ok", "checked": time_of(copy.checked)}


def _overall(outcomes: Sequence[str]) -> str:
    if damage := [each for each in outcomes if each not in _NOT_DAMAGE and each != "absent"]:
        return min(damage, key=_WORST_FIRST.index)
    if "ok" in outcomes:
        return "ok" if outcomes.count("ok") == len(outcomes) else "partial"
    return Outcome.ARCHIVED.value if Outcome.ARCHIVED in outcomes else "unchecked"


def _cells(row: FileRow) -> list[Cell]:
    found, outcomes = row["format"], [copy["outcome"] for copy in row["copies"]]
    identified: list[Cell] = [None, NAMES["pending"], None, None, None, None]
    if found:
        name = found["name"] or NAMES["unknown" if found["basis"] == "none" else "failed"]
        identified = [found["puid"], name, found["version"], found["basis"]]
        identified += [found["extensionMismatch"], found["risk"]]
    details = (f"{c['root']}: {c['outcome']} {c['checked'] or ''}".rstrip() for c in row["copies"])
    return [
        *(row["objectPath"], row["size"], row["digestAlgorithm"], row["digest"]),
        *(" ".join(row["otherDigests"]), row["contentType"], *identified),
        *(row["created"], row["lastModified"], row["originalModified"]),
        sum(outcome in _NOT_DAMAGE for outcome in outcomes),
        *(outcomes.count("ok"), row["outcome"], row["checked"], "; ".join(details)),
    ]
