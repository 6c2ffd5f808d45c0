"""The fixity report: what audits have checked, when, in which copies, and what they have not."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal

from storage_api.auth.caller import Caller
from storage_api.index.reading import reports
from storage_api.index.reading.reports import CopyStanding, StandingCount
from storage_api.index.storage import copies, fixity_totals
from storage_api.model.paths import Links
from storage_api.model.report_documents import AuditReportHeading, CopyRow, RootSummary, Standing
from storage_api.model.spreadsheets import Cell
from storage_api.model.status import IssueCode
from storage_api.model.times import time_of
from storage_api.model.wording import counted
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.fixity.report import describe_problem
from storage_api.repository.reports.extent import Extent, extent_of
from storage_api.repository.reports.streams import Report
from storage_api.repository.status.issue import Issue

_AT_ONCE = 1000
_MOST_PROBLEMS = 1000
_COLUMNS = (
    *("path", "root", "outcome", "checked", "versions", "versionsHeld", "versionsChecked"),
    *("problems", "filesArchived", "message"),
)
_METHOD = (
    "A copy is one group or container in one storage root. An audit reads every stored file of "
    "every version in a copy, and compares it with its recorded checksum. This report gives the "
    "last audit of each copy, deleted ones included. No file was read for it."
)


def fixity_report(
    repo: Repository, caller: Caller, links: Links, under: str, issues: Sequence[Issue]
) -> Report[AuditReportHeading, CopyRow]:
    """A summary, and a row for each copy. `issues` are the caller's, as `status` gives them."""
    extent = extent_of(repo, caller, under)
    find_subtree(repo, extent.path)
    days = repo.settings.fixity_days
    with repo.database.scanning() as connection:
        counts = reports.standing_counts(connection, extent.subtrees, days * 86_400)
        problems = copies.problems_within(
            connection, extent.subtrees, limit=_MOST_PROBLEMS, damage_only=True
        )
        damage, archived = fixity_totals.damaged_and_archived_files(connection, extent.subtrees)
    names = sorted({count.root for count in counts})
    doubts = [issue for issue in issues if _casts_doubt(issue, names)]
    standing = Counter[Standing]()
    for count in counts:
        standing[count.standing] += count.copies
    outcome, message = _verdict(standing, damage, bool(doubts), days)
    gaps = _gaps(standing, sum(count.behind for count in counts), archived, days)
    notes = [*gaps, *(issue.message for issue in doubts), _METHOD]
    roles = {root.name: root.spec.role.value for root in repo.roots.all()}
    heading: AuditReportHeading = {
        **extent.heading(links, "fixity", notes),
        "type": "AuditReport",
        "outcome": outcome,
        "message": message,
        "periodDays": days,
        "roots": [_summary(name, roles.get(name, "unlisted"), counts) for name in names],
        "problemCount": damage,
        "problems": [describe_problem(links, problem) for problem in problems],
    }
    return Report(
        heading,
        copy_pages(repo, extent),
        _COLUMNS,
        _cells,
        lambda: _beside_copies(repo, extent, doubts),
    )


def copy_pages(
    repo: Repository, extent: Extent, among: Sequence[Standing] = ()
) -> Iterator[list[CopyRow]]:
    """Every copy, or those that stand in one of some ways, in order of path and root."""
    days = repo.settings.fixity_days
    for subtree in extent.subtrees:
        after = None
        while True:
            with repo.database.scanning() as connection:
                page = reports.standings(connection, subtree, days * 86_400, after, _AT_ONCE, among)
            yield list(map(_describe, page))
            if len(page) < _AT_ONCE:
                break
            after = page[-1]


def _casts_doubt(issue: Issue, roots: Sequence[str]) -> bool:
    """Whether it makes the index's account of the copies in these roots less than the whole."""
    if issue.code is IssueCode.ROOT_UNREACHABLE:
        return issue.root in roots
    return issue.code in (IssueCode.ROOT_UNINDEXED, IssueCode.INSTALLATION_IS_COPY)


def _verdict(
    standing: Counter[Standing], damage: int, in_doubt: bool, days: float
) -> tuple[Literal["ok", "incomplete", "damaged", "empty"], str]:
    total, when = standing.total(), f" within the last {days:g} days" if days else ""
    intact = f"Read in full{when} and found intact: {standing['ok']:,} of {_copies(total)}."
    if damage or standing["damaged"]:
        return "damaged", f"Damage has been found, and is not repaired. {intact}"
    if standing["ok"] < total:
        return "incomplete", f"Not everything has been checked. {intact}"
    if in_doubt:
        return "incomplete", f"Some storage cannot be vouched for now. {intact}"
    if not total:
        return "empty", "Nothing is stored here, so nothing has been checked."
    return "ok", f"Every copy has been checked. {intact}"


def _gaps(standing: Counter[Standing], behind: int, archived: int, days: float) -> list[str]:
    period = f"the last {days:g} days" if days else "a time that can be trusted"
    of_copies = {
        "Damaged": standing["damaged"],
        "Never checked": standing["unchecked"],
        "Checked only in part": standing["partial"],
        f"Not checked within {period}": standing["overdue"],
        "Without the latest version": behind,
    }
    gaps = [f"{what}: {_copies(count)}." for what, count in of_copies.items() if count]
    if archived:
        gaps.append(f"Files that were not read, because they are in cold storage: {archived:,}.")
    if not days:
        gaps.append("Scheduled audits are turned off, so no check counts as too old.")
    return gaps


def _copies(count: int) -> str:
    return counted(count, "copy", "copies")


def _summary(root: str, role: str, counts: Sequence[StandingCount]) -> RootSummary:
    own = [count for count in counts if count.root == root]
    standing = Counter({count.standing: count.copies for count in own})
    times = [time for count in own for time in (count.oldest, count.latest) if time]
    return {
        "root": root,
        "role": role,
        "copiesTotal": standing.total(),
        "copiesIntact": standing["ok"],
        "copiesOverdue": standing["overdue"],
        "copiesPartial": standing["partial"],
        "copiesUnchecked": standing["unchecked"],
        "copiesDamaged": standing["damaged"],
        "oldestCheck": time_of(min(times)) if times else None,
        "latestCheck": time_of(max(times)) if times else None,
    }


def _describe(copy: CopyStanding) -> CopyRow:
    return {
        "objectPath": copy.path,
        "root": copy.root,
        "outcome": copy.standing,
        "checked": time_of(copy.checked) if copy.checked and copy.checked_version else None,
        "versionCount": copy.head,
        "versionsHeld": copy.version,
        "versionsChecked": copy.checked_version if copy.checked else 0,
        "problemCount": copy.problems,
        "filesArchived": copy.archived,
        "message": " ".join(_findings(copy)),
    }


def _findings(copy: CopyStanding) -> Iterator[str]:
    if copy.standing == "ok":
        yield "Read in full, and intact."
    elif copy.standing == "overdue":
        yield "Intact when it was last read, but due to be read again."
    elif copy.standing == "damaged":
        yield f"Open problems: {copy.problems:,}. The worst: {copy.outcome}."
    elif copy.standing == "unchecked":
        yield "No audit has read it."
    if copy.checked and 0 < copy.checked_version < copy.version:
        yield f"What came after version {copy.checked_version} has not been read."
    if copy.version < copy.head:
        yield f"Versions held: {copy.version} of {copy.head}."
    if copy.archived:
        yield f"Files in cold storage, and not read: {copy.archived:,}."


def _cells(row: CopyRow) -> list[Cell]:
    return [
        *(row["objectPath"], row["root"], row["outcome"], row["checked"]),
        *(row["versionCount"], row["versionsHeld"], row["versionsChecked"]),
        *(row["problemCount"], row["filesArchived"], row["message"]),
    ]


def _beside_copies(repo: Repository, extent: Extent, doubts: Sequence[Issue]) -> list[list[Cell]]:
    """What is wrong with the roots themselves, which no copy's row shows."""
    with repo.database.scanning() as connection:
        problems = copies.root_problems_within(connection, extent.subtrees)
    rows: list[list[Cell]] = [
        [p.path, p.root, "damaged", time_of(p.found), None, None, None, 1, None, p.detail]
        for p in problems
    ]
    return rows + [[None, i.root, i.code.value, *[None] * 6, i.message] for i in doubts]
