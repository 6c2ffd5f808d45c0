"""The format that was found for each digest. It is an observation: a reindex keeps it.

A name's extension takes part in identification, so bytes have a row for each extension that they
are held under. No other part of a name is kept here.
"""

import string
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from storage_api.index.database import insert, lock
from storage_api.index.prepared import Prepared
from storage_api.index.queries import columns
from storage_api.index.tables import entries, formats
from storage_api.model.batching import batched
from storage_api.model.formats import Basis, Risk
from storage_api.model.search import Search

_IN_AN_EXTENSION = string.ascii_lowercase + string.digits + string.ascii_uppercase + "_-+$!#@~"
_LONGEST_EXTENSION = 20
_DIGESTS_AT_ONCE = 1000
# Without it, a format could be recorded while the last file that has it was being purged.
_LOCK = "formats"


class Format(NamedTuple):
    """What some bytes were found to be, under one extension."""

    puid: str | None
    """The PRONOM id. `None` if nothing matched, or the scanner failed."""
    name: str | None
    version: str | None
    basis: Basis
    mismatch: bool
    """Whether the name has an extension that the format does not use."""
    identified: str
    tool: str
    """Such as `Siegfried 1.11.9, PRONOM v125`."""

    @classmethod
    def of(cls, row: Sequence[Any]) -> "Format":
        """From the table's columns of these names."""
        puid, name, version, basis, *rest = row
        return cls(puid, name, version, Basis(basis), *rest)


class Formats:
    """The formats of some digests."""

    def __init__(self, rows: Iterable[Sequence[Any]] = ()) -> None:
        self._found = {(row[0], row[1]): Format.of(row[2:]) for row in rows}

    def of(self, digest: str, path: str) -> Format | None:
        """The format of the file with this digest and logical path, if it has been identified."""
        return self._found.get((digest, extension_of(path))) if self._found else None


_ROWS = sa.select(formats.c.digest, formats.c.extension, *columns(formats, Format))
_OF_ONE = Prepared(_ROWS.where(formats.c.digest == sa.bindparam("digest")))
_OF_MANY = _ROWS.where(formats.c.digest.in_(sa.bindparam("digests", expanding=True)))


def formats_of(connection: sa.Connection, digests: Collection[str]) -> Formats:
    """The formats of any number of digests."""
    if len(digests) == 1:
        return Formats(_OF_ONE.rows(connection, digest=next(iter(digests))))
    rows = list[Sequence[Any]]()
    for batch in batched(digests, _DIGESTS_AT_ONCE):
        rows += connection.execute(_OF_MANY, {"digests": batch}).all()
    return Formats(rows)


def extension_of(path: str) -> str:
    """A path's extension, in lower case and without its dot. Empty if it has none."""
    stem = path.rstrip(_IN_AN_EXTENSION)
    has_one = stem.endswith(".") and len(path) - len(stem) <= _LONGEST_EXTENSION
    return path[len(stem) :].lower() if has_one else ""


def _extension_in(path: sa.ColumnElement[str]) -> sa.ColumnElement[str]:
    """`extension_of` in SQL."""
    stem = sa.func.length(sa.func.rtrim(path, _IN_AN_EXTENSION))
    has_one = sa.and_(
        sa.func.substr(path, stem, 1) == ".", sa.func.length(path) - stem <= _LONGEST_EXTENSION
    )
    return sa.case((has_one, sa.func.lower(sa.func.substr(path, stem + 1))), else_="")


EXTENSION = _extension_in(entries.c.path)
OF_ENTRY = sa.and_(formats.c.digest == entries.c.digest, formats.c.extension == EXTENSION)
"""Joins a file to its format."""


def matching(wanted: Search, risks: Mapping[str, Risk]) -> list[sa.ColumnElement[bool]]:
    """The conditions on `entries` for a search's filters of format."""
    tests: list[sa.ColumnElement[bool]] = []
    conditions: list[sa.ColumnElement[bool]] = []
    if wanted.puid == "pending":
        conditions += [entries.c.digest.is_not(None), ~sa.exists().where(OF_ENTRY)]
    elif wanted.puid in ("unknown", "failed"):
        basis = Basis.NONE if wanted.puid == "unknown" else Basis.FAILED
        tests += [formats.c.puid.is_(None), formats.c.basis == basis]
    elif wanted.puid:
        tests.append(formats.c.puid == wanted.puid)
    if wanted.risk == "unknown":
        rated = [puid for puid, risk in risks.items() if risk != "unknown"]
        tests.append(sa.or_(formats.c.puid.is_(None), formats.c.puid.not_in(rated)))
    elif wanted.risk:
        tests.append(formats.c.puid.in_([p for p, risk in risks.items() if risk == wanted.risk]))
    if wanted.basis:
        tests.append(formats.c.basis == wanted.basis)
    if wanted.extension_mismatch:
        tests.append(formats.c.mismatch)
    if tests:
        conditions.append(sa.exists().where(OF_ENTRY, *tests))
    if tests and not wanted.under:
        # This adds nothing, but lets a rare format be found without reading every file's row.
        conditions.append(entries.c.digest.in_(sa.select(formats.c.digest).where(*tests)))
    return conditions


def record(
    connection: sa.Connection, found: Mapping[tuple[str, str], Format], edition: int
) -> None:
    """Keep formats, by digest and extension, unless their files have been purged meanwhile."""
    lock(connection, _LOCK)
    statement = insert(connection, formats)
    newer = {name: statement.excluded[name] for name in (*Format._fields, "edition")}
    upsert = statement.on_conflict_do_update(
        index_elements=["digest", "extension"],
        set_=newer,
        where=formats.c.edition <= statement.excluded.edition,
    )
    rows = [
        {"digest": digest, "extension": extension, **each._asdict(), "edition": edition}
        for (digest, extension), each in found.items()
    ]
    connection.execute(upsert, rows)
    recorded = formats.c.digest.in_({digest for digest, _ in found})
    connection.execute(formats.delete().where(recorded, ~sa.exists().where(OF_ENTRY)))


def forget(
    connection: sa.Connection,
    leaving: sa.Select[int] | Sequence[int],
    digests: Collection[str] | None = None,
) -> None:
    """Drop the formats that only these objects hold: all, or those of some digests.

    Call it before their entries are deleted.
    """
    lock(connection, _LOCK)
    theirs = sa.select(entries.c.digest).where(entries.c.object.in_(leaving))
    elsewhere = sa.exists().where(OF_ENTRY, entries.c.object.not_in(leaving))
    for chosen in [theirs] if digests is None else batched(digests, _DIGESTS_AT_ONCE):
        connection.execute(formats.delete().where(formats.c.digest.in_(chosen), ~elsewhere))


def digests_of(connection: sa.Connection, key: int) -> set[str]:
    """The digest of each file that any version of an object has."""
    statement = sa.select(entries.c.digest).where(
        entries.c.object == key, entries.c.digest.is_not(None)
    )
    return set(connection.scalars(statement))
