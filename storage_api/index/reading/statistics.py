"""The queries behind statistics. Each covers the groups in some subtrees."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.queries import IS_FILE, within_any
from storage_api.index.tables import STILL_THERE, entries, objects, versions
from storage_api.model.documents import DayTotal, FormatTotal


class VersionTotals(NamedTuple):
    """Counts and sizes over all versions."""

    live_groups: int
    versions: int
    size: int
    stored: int
    """The bytes in storage, after deduplication."""


def by_content_type(connection: sa.Connection, subtrees: Collection[str]) -> list[FormatTotal]:
    """The files of head versions, largest total first. This reads a row for each file."""
    chosen = _groups_within(subtrees)
    size = sa.func.sum(entries.c.size)
    by_type = (
        sa.select(entries.c.content_type, sa.func.count(), size)
        .join(objects, objects.c.id == entries.c.object)
        .where(chosen, entries.c.last == STILL_THERE, IS_FILE)
        .group_by(entries.c.content_type)
        .order_by(size.desc(), entries.c.content_type)
    )
    return [
        {"contentType": content_type, "binaryCount": count, "size": int(total)}
        for content_type, count, total in connection.execute(by_type)
    ]


def version_totals(connection: sa.Connection, subtrees: Collection[str]) -> VersionTotals:
    """Totals over every version, including those of deleted groups."""
    chosen = _groups_within(subtrees)
    is_live_head = sa.and_(versions.c.number == objects.c.head, ~versions.c.deleted)
    of_versions = sa.select(
        sa.func.count(), sa.func.count(sa.case((is_live_head, 1))), sa.func.sum(versions.c.size)
    ).join(objects, objects.c.id == versions.c.object)
    count, groups, size = connection.execute(of_versions.where(chosen)).one()
    stored = connection.scalar(sa.select(sa.func.sum(objects.c.stored)).where(chosen))
    return VersionTotals(groups, count, int(size or 0), int(stored or 0))


def growth_by_day(connection: sa.Connection, subtrees: Collection[str]) -> list[DayTotal]:
    """What was held at the end of each day on which that changed."""
    chosen = _groups_within(subtrees)
    before = versions.alias()
    day = sa.func.substr(versions.c.made, 1, 10).label("day")
    gains = (
        sa.func.sum(versions.c[n] - sa.func.coalesce(before.c[n], 0))
        for n in ("size", "binary_count")
    )
    previous = sa.and_(
        before.c.object == versions.c.object, before.c.number == versions.c.number - 1
    )
    source = versions.join(objects, objects.c.id == versions.c.object).outerjoin(before, previous)
    statement = (
        sa.select(day, *gains).select_from(source).where(chosen).group_by("day").order_by("day")
    )
    growth: list[DayTotal] = []
    size = count = 0
    for date, more_bytes, more_files in connection.execute(statement):
        size, count = size + int(more_bytes), count + int(more_files)
        growth.append({"date": date, "size": size, "binaryCount": count})
    return growth


def _groups_within(subtrees: Collection[str]) -> sa.ColumnElement[bool]:
    return sa.and_(objects.c.type == "ArchivalGroup", within_any(objects.c.path, subtrees))
