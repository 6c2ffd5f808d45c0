"""Finding files by a part of their whole path. No index can serve this, so it reads every row."""

import re
from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.counting import count_of
from storage_api.index.queries import AT_HEAD, IS_FILE, within_any
from storage_api.index.tables import STILL_THERE, entries, objects, versions


class FoundFile(NamedTuple):
    """A file in the head of a group."""

    group: str
    path: str
    content_type: str
    size: int
    created: str
    modified: str


def files_with(
    connection: sa.Connection, text: str, subtrees: Collection[str], start: int, limit: int
) -> tuple[list[FoundFile], int]:
    """Some of the files whose path has a text in any case, newest first, and how many do."""
    file = entries.c
    statement = (
        sa.select(
            objects.c.path.label("holder"),
            *(file.path, file.content_type, file.size, file.created, file.modified),
        )
        .join_from(objects, versions, sa.and_(AT_HEAD, ~versions.c.deleted))
        .join(entries, file.object == objects.c.id)
        .where(file.last == STILL_THERE, IS_FILE)
        .where(within_any(objects.c.path, subtrees), _has(objects.c.path + "/" + file.path, text))
    )
    ordered = statement.order_by(file.created.desc(), objects.c.path, file.path)
    found = list(map(FoundFile._make, connection.execute(ordered.offset(start).limit(limit))))
    is_all = start == 0 and len(found) < limit
    return found, len(found) if is_all else count_of(connection, statement)


def _has(path: sa.ColumnElement[str], text: str) -> sa.ColumnElement[bool]:
    if text.isascii():
        return path.icontains(text, autoescape=True)
    # Here, either database folds the case of ASCII letters only.
    cases = ({form for form in (c, c.lower(), c.upper()) if len(form) == 1} for c in text)
    return path.regexp_match("".join(f"[{re.escape(''.join(sorted(each)))}]" for each in cases))
