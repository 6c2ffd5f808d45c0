"""The queries behind reports. Each page is a short read, found by key."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from ocfl_layout.maintenance import Outcome
from storage_api.index.database import CLOCK_TOLERANCE, now
from storage_api.index.formats import OF_ENTRY, Format
from storage_api.index.queries import (
    IS_FILE,
    ObjectRow,
    columns,
    within,
    within_any,
    within_from,
)
from storage_api.index.storage.copies import DAMAGE, DAMAGED
from storage_api.index.tables import (
    STILL_THERE,
    copies,
    digests,
    entries,
    formats,
    objects,
    problems,
)
from storage_api.model.report_documents import Standing

_FILES = objects.join(entries, entries.c.object == objects.c.id).outerjoin(formats, OF_ENTRY)


class ReportedFile(NamedTuple):
    """A file, with all that the index knows of its bytes."""

    path: str
    size: int
    digest: str
    content_type: str
    content_path: str
    created: str
    modified: str
    original_modified: str | None
    other_digests: list[str]
    format: Format | None


class FormatCount(NamedTuple):
    """The files that have one format on one basis. With no `basis`, those not yet identified."""

    puid: str | None
    basis: str | None
    mismatch: bool | None
    name: str | None
    version: str | None
    files: int
    size: int


class CopyStanding(NamedTuple):
    """What audits have shown of one copy."""

    path: str
    root: str
    standing: Standing
    outcome: str | None
    checked: float | None
    head: int
    version: int
    checked_version: int
    problems: int
    archived: int


class StandingCount(NamedTuple):
    """The copies in one root that stand alike."""

    root: str
    standing: Standing
    copies: int
    behind: int
    oldest: float | None
    latest: float | None


def files_of_heads(
    connection: sa.Connection, groups: Collection[ObjectRow]
) -> dict[str, list[ReportedFile]]:
    """All the files of some small groups, by the group's path."""
    chosen = objects.c.path.in_([group.path for group in groups]), entries.c.last == STILL_THERE
    return _files(connection, _SELECTED.where(*chosen).order_by(objects.c.path, entries.c.path))


def files_of_version(
    connection: sa.Connection, group: ObjectRow, folder: str, after: str, limit: int
) -> list[ReportedFile]:
    """A page of the files at and under a logical path, in the version that was the head."""
    # The creation time tells this object from a later one at its path.
    statement = _SELECTED.where(
        objects.c.path == group.path,
        objects.c.created == group.created,
        within_from(entries.c.path, folder, after),
        entries.c.path != after,
        entries.c.first <= group.head,
        entries.c.last >= group.head,
    )
    return _files(connection, statement.order_by(entries.c.path).limit(limit))[group.path]


_OTHER_DIGESTS = sa.select(sa.func.aggregate_strings(digests.c.value, " ")).where(
    digests.c.object == entries.c.object, digests.c.digest == entries.c.digest
)
_OWN = ReportedFile._fields[:-2]
_SELECTED = (
    sa.select(
        objects.c.path,
        *(entries.c[name] for name in _OWN),
        _OTHER_DIGESTS.scalar_subquery(),
        *columns(formats, Format),
    )
    .select_from(_FILES)
    .where(IS_FILE)
)


def _files(connection: sa.Connection, statement: sa.Executable) -> dict[str, list[ReportedFile]]:
    found: dict[str, list[ReportedFile]] = defaultdict(list)
    end = 1 + len(_OWN)
    for row in connection.execute(statement).all():
        others = sorted(set(row[end].split()) - {row.digest}, key=_by_length) if row[end] else []
        identified = Format.of(row[end + 1 :]) if row[-1] else None
        found[row[0]].append(ReportedFile._make((*row[1:end], others, identified)))
    return found


def _by_length(digest: str) -> tuple[int, str]:
    return len(digest), digest


def format_counts(
    connection: sa.Connection, subtrees: Collection[str], inner: str
) -> list[FormatCount]:
    """The files of head versions, by format. This reads a row for each file."""
    kinds = formats.c.puid, formats.c.basis, formats.c.mismatch
    named = sa.func.max(formats.c.name), sa.func.max(formats.c.version)
    statement = (
        sa.select(*kinds, *named, sa.func.count(), sa.func.sum(entries.c.size))
        .select_from(_FILES)
        .where(within_any(objects.c.path, subtrees), within(entries.c.path, inner))
        .where(entries.c.last == STILL_THERE, IS_FILE)
        .group_by(*kinds)
    )
    return [FormatCount._make((*row[:-1], int(row[-1]))) for row in connection.execute(statement)]


def _standing(connection: sa.Connection, period: float) -> sa.ColumnElement[str]:
    moment = now(connection)
    is_partial = sa.or_(
        copies.c.checked_version < objects.c.head,
        copies.c.version < objects.c.head,
        copies.c.outcome == Outcome.ARCHIVED,
    )
    # A time in the future comes from a clock that was wrong, so the real time is not known.
    is_recent = copies.c.checked.between(moment - period if period else 0, moment + CLOCK_TOLERANCE)
    return sa.case(
        (DAMAGED, "damaged"),
        (sa.or_(copies.c.checked.is_(None), copies.c.checked_version == 0), "unchecked"),
        (is_partial, "partial"),
        (is_recent, "ok"),
        else_="overdue",
    )


_COPIES = copies.join(objects, objects.c.path == copies.c.path)


def standing_counts(
    connection: sa.Connection, subtrees: Collection[str], period: float
) -> list[StandingCount]:
    """How many copies stand in each way, in each root. A `period` of 0 makes none overdue."""
    each = (
        sa.select(
            copies.c.root,
            _standing(connection, period).label("standing"),
            sa.case((copies.c.version < objects.c.head, 1)).label("behind"),
            sa.case((copies.c.checked_version > 0, copies.c.checked)).label("checked"),
        )
        .select_from(_COPIES)
        .where(within_any(copies.c.path, subtrees))
        .subquery()
    )
    times = sa.func.min(each.c.checked), sa.func.max(each.c.checked)
    kinds = each.c.root, each.c.standing
    statement = sa.select(*kinds, sa.func.count(), sa.func.count(each.c.behind), *times)
    return list(map(StandingCount._make, connection.execute(statement.group_by(*kinds))))


def standings(
    connection: sa.Connection,
    subtree: str,
    period: float,
    after: CopyStanding | None,
    limit: int,
    among: Sequence[Standing] = (),
) -> list[CopyStanding]:
    """A page of the copies at and under a path: all, or those that stand in one of some ways."""
    standing = _standing(connection, period)
    own = sa.select(sa.func.count()).where(
        problems.c.path == copies.c.path, problems.c.root == copies.c.root
    )
    statement = sa.select(
        copies.c.path,
        copies.c.root,
        standing,
        copies.c.outcome,
        copies.c.checked,
        objects.c.head,
        copies.c.version,
        copies.c.checked_version,
        own.where(DAMAGE).scalar_subquery(),
        own.where(~DAMAGE).scalar_subquery(),
    ).select_from(_COPIES)
    statement = statement.where(within_from(copies.c.path, subtree, after.path if after else ""))
    if after:
        statement = statement.where((copies.c.path != after.path) | (copies.c.root > after.root))
    if among:
        statement = statement.where(standing.in_(among))
    rows = connection.execute(statement.order_by(copies.c.path, copies.c.root).limit(limit))
    return list(map(CopyStanding._make, rows))
