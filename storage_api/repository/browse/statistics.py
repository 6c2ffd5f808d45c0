"""Totals of what is held: by content type, by day, and against what is stored."""

import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope
from storage_api.index.queries import within_any
from storage_api.index.tables import STILL_THERE, entries, objects, versions
from storage_api.model import paths
from storage_api.model.documents import DayTotal, FormatTotal, Statistics
from storage_api.model.paths import Links
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import refuse_part_of_group


def statistics(repo: Repository, caller: Caller, links: Links, under: str = "") -> Statistics:
    """Totals of the groups under a path that the caller may see. This reads a row for each file."""
    caller.require(Scope.READ)
    under = paths.from_reference(under)
    # Bytes are stored by the group, so a part of one has no totals of its own.
    refuse_part_of_group(repo, caller, under)
    subtrees = caller.visible_within(under)
    chosen = sa.and_(
        objects.c.type == "ArchivalGroup",
        within_any(objects.c.path, subtrees),
    )
    size = sa.func.sum(entries.c.size)
    by_type = (
        sa.select(entries.c.content_type, sa.func.count(), size)
        .join(objects, objects.c.id == entries.c.object)
        .where(chosen, entries.c.last == STILL_THERE, entries.c.binary_count.is_(None))
        .group_by(entries.c.content_type)
        .order_by(size.desc(), entries.c.content_type)
    )
    is_live_head = sa.and_(versions.c.number == objects.c.head, ~versions.c.deleted)
    of_versions = sa.select(
        sa.func.count(), sa.func.count(sa.case((is_live_head, 1))), sa.func.sum(versions.c.size)
    ).join(objects, objects.c.id == versions.c.object)
    with repo.database.reading() as connection:
        formats: list[FormatTotal] = [
            {"contentType": kind, "binaryCount": count, "size": int(total)}
            for kind, count, total in connection.execute(by_type)
        ]
        version_count, groups, logical = connection.execute(of_versions.where(chosen)).one()
        stored = int(connection.scalar(sa.select(sa.func.sum(objects.c.stored)).where(chosen)) or 0)
        growth = _growth(connection, chosen)
    return {
        "@id": f"{links.base}/api/stats" + (f"?under={paths.encode(under)}" if under else ""),
        "type": "Statistics",
        "groupCount": groups,
        "versionCount": version_count,
        "binaryCount": sum(total["binaryCount"] for total in formats),
        "size": sum(total["size"] for total in formats),
        "sizeOfAllVersions": int(logical or 0),
        "storedSize": stored,
        "savedSize": max(0, int(logical or 0) - stored),
        "formats": formats,
        "growth": growth,
    }


def _growth(connection: sa.Connection, chosen: sa.ColumnElement[bool]) -> list[DayTotal]:
    """What was held at the end of each day on which that changed."""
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
