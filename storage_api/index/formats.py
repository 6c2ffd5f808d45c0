"""The format that was found for each digest. It is an observation: a reindex keeps it.

A name's extension takes part in identification, so bytes have a row for each extension that they
are held under. No other part of a name is kept here.
"""

import string
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from storage_api.index.prepared import Prepared
from storage_api.index.queries import columns
from storage_api.index.tables import entries, formats
from storage_api.model.formats import Basis

_IN_AN_EXTENSION = string.ascii_lowercase + string.digits + string.ascii_uppercase + "_-+$!#@~"
_LONGEST_EXTENSION = 20
_DIGESTS_AT_ONCE = 1000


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
    rest, rows = iter(digests), list[Sequence[Any]]()
    while batch := list(islice(rest, _DIGESTS_AT_ONCE)):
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


OF_ENTRY = sa.and_(
    formats.c.digest == entries.c.digest, formats.c.extension == _extension_in(entries.c.path)
)
"""Joins a file to its format."""
