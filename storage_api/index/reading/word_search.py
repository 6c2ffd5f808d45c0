"""The queries behind the web interface's search for words."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from storage_api.index.queries import AT_HEAD, IS_FILE, within_any
from storage_api.index.reading.search import Hit
from storage_api.index.tables import STILL_THERE, entries, objects, versions
from storage_api.model.words import END_OF_OWN

_Words = sa.ColumnElement[str]
_Condition = sa.ColumnElement[bool]


def best_hits(
    connection: sa.Connection,
    terms: Sequence[str],
    subtrees: Collection[str],
    limit: int,
    *,
    all_versions: bool,
) -> list[Hit]:
    """What has every term in these subtrees: groups and containers first, then what groups hold.

    One term at least must be a resource's own, or a folder's name would find all that is in it.
    The terms are those of `search_terms`, which holds none of LIKE's special characters.
    """
    visible = within_any(objects.c.path, subtrees)
    hits = _objects(connection, terms, visible, limit)
    if len(hits) < limit:
        hits += _entries(connection, terms, visible, limit - len(hits), all_versions)
    return hits


def _objects(
    connection: sa.Connection, terms: Sequence[str], visible: _Condition, limit: int
) -> list[Hit]:
    words = objects.c.words
    statement = (
        sa.select(
            objects.c.id,
            objects.c.path,
            sa.literal(""),
            sa.literal(STILL_THERE),
            sa.literal(1),
            objects.c.type,
            versions.c.name,
            versions.c.size,
            sa.null(),
            sa.null(),
            versions.c.properties,
            versions.c.made,
        )
        .select_from(objects.join(versions, AT_HEAD))
        .where(*(_has(words, term) for term in terms), _owns_any(words, terms))
        .where(visible, ~versions.c.deleted)
        .order_by(_closeness(words, terms).desc(), objects.c.sort_key, objects.c.path)
    )
    return list(map(Hit._make, connection.execute(statement.limit(limit))))


def _entries(
    connection: sa.Connection,
    terms: Sequence[str],
    visible: _Condition,
    limit: int,
    all_versions: bool,
) -> list[Hit]:
    words = entries.c.words
    # A tombstone has no entries, so only those of past versions can be a deleted group's.
    is_deleted = sa.exists().where(AT_HEAD, versions.c.deleted)
    is_current = entries.c.last == STILL_THERE
    statement = (
        sa.select(
            objects.c.id,
            objects.c.path,
            entries.c.path,
            entries.c.last,
            entries.c.first,
            sa.case((IS_FILE, "Binary"), else_="Container"),
            entries.c.name,
            entries.c.size,
            entries.c.digest,
            entries.c.content_type,
            entries.c.properties,
            entries.c.modified,
        )
        .select_from(entries.join(objects, entries.c.object == objects.c.id))
        .where(_owns_any(words, terms), visible)
        .where(*(sa.or_(_has(words, term), _has(objects.c.words, term)) for term in terms))
        .where(sa.or_(is_current, ~is_deleted) if all_versions else is_current)
        .order_by(_closeness(words, terms).desc(), objects.c.path, entries.c.sort_key)
        .order_by(entries.c.path, entries.c.last.desc())
    )
    return list(map(Hit._make, connection.execute(statement.limit(limit))))


def _has(words: _Words, term: str) -> _Condition:
    return words.like(f"% {term}%")


def _owns(words: _Words, term: str) -> _Condition:
    return words.like(f"% {term}%{END_OF_OWN}%")


def _owns_any(words: _Words, terms: Sequence[str]) -> _Condition:
    return sa.or_(*(_owns(words, term) for term in terms))


def _closeness(words: _Words, terms: Sequence[str]) -> sa.ColumnElement[int]:
    """A point for each term that is a whole word of its own, and one for all of them in a row."""
    phrases = dict.fromkeys((*terms, " ".join(terms)))
    first, *rest = (sa.case((_owns(words, f"{phrase} "), 1), else_=0) for phrase in phrases)
    return sum(rest, first)
