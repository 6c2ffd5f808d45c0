"""What can stand in the way of a version: locks, quotas, file sizes, identifiers and labels."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import sqlalchemy as sa

from ocfl_layout.errors import UnfinishedError
from storage_api.index import queries, reservations
from storage_api.index.reservations import Reservation
from storage_api.model import paths, properties
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.properties import Properties
from storage_api.model.version_state import VersionState
from storage_api.repository.core.context import Repository


class Holder(NamedTuple):
    """An object, or a container above it."""

    path: str
    properties: Properties
    stored: int


class Limits:
    """The limits on one path, as the index has them now."""

    def __init__(self, connection: sa.Connection, path: str) -> None:
        self._path = path
        found = queries.objects_among(connection, [*paths.ancestors(path), path])
        self.holders = [
            Holder(c.object.path, properties.load(c.head.properties), c.totals.stored)
            for c in found
        ]
        self.quotas = [holder for holder in self.holders if "quota" in holder.properties]

    @classmethod
    def on(cls, repo: Repository, path: str) -> "Limits":
        """Read them on a connection of their own."""
        with repo.database.reading() as connection:
            return cls(connection, path)

    def refuse_locked(self, *, unlocking: bool = False) -> None:
        """Refuse a change at or under a lock. `unlocking` gets past the object's own."""
        for holder in self.holders:
            if holder.properties.get("locked") and not (unlocking and holder.path == self._path):
                raise RepositoryError(
                    Code.LOCKED,
                    f"'{holder.path}' is locked. Nothing in it changes until an admin unlocks it.",
                )

    def refuse_large(self, sizes: Iterable[tuple[str, int]]) -> None:
        """Refuse files, each a logical path and a size, that are over the tightest limit."""
        limits = [
            (h.properties["maxFileSize"], h.path)
            for h in self.holders
            if "maxFileSize" in h.properties
        ]
        if limits:
            limit, where = min(limits)
            cause = f"bytes, and the size limit of '{where}' is {limit:,}."
            code = Code.FILE_TOO_LARGE
            if faults := [
                Fault.at(p, code, f"it has {size:,} {cause}") for p, size in sizes if size > limit
            ]:
                raise RepositoryError.listing(faults)

    def refuse_over_quota(self, size: int, others: Iterable[tuple[str, int]] = ()) -> None:
        """Refuse new bytes that would not fit beside those stored, and those reserved by others."""
        for holder in self.quotas if size else ():
            used = holder.stored + sum(
                n for path, n in others if paths.is_within(path, holder.path)
            )
            if used + size > holder.properties["quota"]:
                # A container's total counts groups that a reader of this error may not see.
                taken = f"{used:,} are taken, so " if holder.path == self._path else ""
                raise RepositoryError(
                    Code.QUOTA_EXCEEDED,
                    f"The quota of '{holder.path}' is {holder.properties['quota']:,} bytes, and "
                    f"{taken}{size:,} more do not fit.",
                )


def refuse_taken(
    connection: sa.Connection, path: str, external_id: str | None, label: str | None
) -> None:
    """Refuse an identifier that another group has, or a label that an earlier version has."""
    if external_id is not None and reservations.is_external_id_taken(connection, external_id, path):
        raise _identifier_taken(external_id)
    found = queries.object_at(connection, path) if label else None
    for version in queries.versions_of(connection, found) if found else ():
        if version.label == label:
            raise RepositoryError(
                Code.CONFLICT,
                f"The label '{label}' names {version.ocfl_version}, and cannot be moved.",
            )


@contextmanager
def reserved(
    repo: Repository,
    path: str,
    before: VersionState | None,
    after: VersionState,
    size: int,
    job: str,
) -> Iterator[None]:
    """Hold a version to every limit, from just before its commit until it is indexed.

    What it needs of a quota, and a new identifier, are reserved in the database, so that versions
    of other objects that commit at the same moment count them. Indexing ends the reservation.
    """
    was = properties.load(before.properties if before else None)
    will = properties.load(after.properties)
    has_new_id = will.get("externalId") != was.get("externalId")
    external_id = will.get("externalId") if has_new_id else None
    old = before.binaries if before else {}
    with repo.database.reading() as connection:
        limits = Limits(connection, path)
        refuse_taken(connection, path, None, after.label)
    limits.refuse_locked(unlocking=bool(was.get("locked")) and not will.get("locked"))
    if size:
        limits.refuse_large(
            (p, b.size)
            for p, b in after.binaries.items()
            if p not in old or old[p].digest != b.digest
        )
    if external_id is None and not (size and limits.quotas):
        yield
        return
    reservation_id = _reserve(repo, Reservation(path, size, external_id, job))
    try:
        yield
    except UnfinishedError:
        raise
    except Exception:
        with repo.database.writing() as connection:
            reservations.release(connection, reservation_id)
        raise


def _reserve(repo: Repository, wanted: Reservation) -> str:
    path, size, external_id = wanted.path, wanted.size, wanted.external_id
    with repo.database.writing() as connection:
        reservations.lock_and_prune(connection)
        # Indexing a version deletes its reservation, so read the reservations before the totals:
        # that way its bytes cannot be missed. Other writers of this object are left out, because
        # only one can make its next version.
        others = reservations.of_other_objects(connection, path)
        Limits(connection, path).refuse_over_quota(size, [(row.path, row.size) for row in others])
        if external_id is not None and any(row.external_id == external_id for row in others):
            raise _identifier_taken(external_id)
        refuse_taken(connection, path, external_id, None)
        return reservations.add(connection, wanted)


def _identifier_taken(external_id: str) -> RepositoryError:
    return RepositoryError(Code.CONFLICT, f"Another group has the external id '{external_id}'.")
