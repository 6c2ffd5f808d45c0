"""The database's copy of each seal, and which roots have been given it."""

import zlib
from collections.abc import Collection
from enum import StrEnum
from typing import NamedTuple

import sqlalchemy as sa

from ocfl_layout.digests import digest_of
from storage_api.index.database import insert, lock
from storage_api.index.key_values import read_value, write_value
from storage_api.index.tables import checks, seal_copies, seal_data, seals, unsealed_events
from storage_api.model.seal import Seal

_FAILURE = "seals not stored in "


class State(StrEnum):
    """What the database has of a seal."""

    KEPT = "kept"
    FOUND = "found"
    """It has been read from a root, and its events are yet to be restored."""
    MISSING = "missing"
    """Only its digest is known."""
    GIVEN_UP = "given up"
    """It is missing, and a person has accepted that."""


class SealRow(NamedTuple):
    """One seal."""

    digest: str
    number: int
    sealed: str
    """For one that is missing, a time by which it had been sealed."""


_ROWS = sa.select(seals.c.digest, seals.c.number, seals.c.sealed).order_by(
    seals.c.number, seals.c.sealed
)
_AT_HAND = seals.c.state.in_([State.KEPT, State.FOUND])


def lock_chain(connection: sa.Connection) -> None:
    """Exclude every other transaction that makes or restores a seal."""
    lock(connection, "seals")


def add(connection: sa.Connection, seal: Seal, data: bytes, state: State) -> None:
    """Keep a seal, and expect those that it names. The caller has locked the chain."""
    digest = digest_of(data)
    keeping = insert(connection, seal_data).on_conflict_do_nothing()
    connection.execute(keeping, {"digest": digest, "data": zlib.compress(data)})
    own = {"number": seal.number, "sealed": seal.sealed, "state": state}
    adding = insert(connection, seals).values(digest=digest, is_last=True, **own)
    connection.execute(
        adding.on_conflict_do_update(index_elements=["digest"], set_=own, where=~_AT_HAND)
    )
    for earlier in (*seal.previous, *seal.lost):
        expect(connection, SealRow(earlier, seal.number - 1, seal.sealed))
    connection.execute(
        seals.update().where(seals.c.digest.in_(seal.previous)).values(is_last=False)
    )
    change_state(connection, seal.lost, State.MISSING, State.GIVEN_UP)


def expect(connection: sa.Connection, row: SealRow) -> None:
    """Record that a seal exists, unless that is known."""
    values = {**row._asdict(), "state": State.MISSING, "is_last": True}
    connection.execute(insert(connection, seals).on_conflict_do_nothing(), values)


def change_state(
    connection: sa.Connection, digests: Collection[str], old: State, new: State
) -> None:
    """Change the state of those of these seals that have the old one."""
    chosen = seals.update().where(seals.c.digest.in_(digests), seals.c.state == old)
    connection.execute(chosen.values(state=new))


def having(connection: sa.Connection, *states: State) -> list[SealRow]:
    """The seals in these states, oldest first."""
    return _read(connection, seals.c.state.in_(states))


def last(connection: sa.Connection) -> list[SealRow]:
    """The seals that no other names."""
    return _read(connection, seals.c.is_last)


def data_of(connection: sa.Connection, digest: str) -> bytes | None:
    """A seal's bytes, unless the database lacks them or has them damaged."""
    packed = connection.scalar(sa.select(seal_data.c.data).where(seal_data.c.digest == digest))
    try:
        data = zlib.decompress(packed or b"")
    except zlib.error:
        return None
    return data if digest_of(data) == digest else None


def forget_data(connection: sa.Connection, digest: str) -> None:
    """Drop a seal's damaged bytes, so that it is looked for in the roots."""
    connection.execute(seal_data.delete().where(seal_data.c.digest == digest))
    connection.execute(seals.update().where(seals.c.digest == digest).values(state=State.MISSING))


def lacking_in(connection: sa.Connection, root_id: str) -> list[SealRow]:
    """The seals that a root has yet to be given, oldest first."""
    return _read(connection, _AT_HAND & ~_is_in(root_id, sa.true()))


def held_in(connection: sa.Connection, root_id: str, unread: tuple[float, float]) -> list[SealRow]:
    """The seals that a root should have, and that were not last checked between two times."""
    return _read(connection, _AT_HAND & _is_in(root_id, ~seal_copies.c.checked.between(*unread)))


def latest_in(connection: sa.Connection, root_id: str) -> str:
    """When the latest seal that a root has was made. Empty if it has none."""
    latest = sa.select(sa.func.max(seals.c.sealed)).where(_is_in(root_id, sa.true()))
    return connection.scalar(latest) or ""


def record_copies(
    connection: sa.Connection, root_id: str, digests: Collection[str], checked: float
) -> None:
    """Record that a root has these seals, and when they were known to be intact (0: never)."""
    if digests:
        statement = insert(connection, seal_copies).on_conflict_do_update(
            index_elements=["root", "digest"], set_={"checked": checked}
        )
        rows = [{"root": root_id, "digest": digest, "checked": checked} for digest in digests]
        connection.execute(statement, rows)


def forget_copies(connection: sa.Connection, root_id: str) -> None:
    """Record that a root is on another disk, which is not known to have any seal."""
    connection.execute(seal_copies.delete().where(seal_copies.c.root == root_id))


def failure_in(connection: sa.Connection, root_id: str) -> str | None:
    """Why a root that was there did not take a seal, the last time that was tried."""
    return read_value(connection, _FAILURE + root_id)


def record_failure(connection: sa.Connection, root_id: str, message: str | None) -> None:
    """Set that or, with `None`, clear it."""
    write_value(connection, _FAILURE + root_id, message)


def clear(connection: sa.Connection) -> None:
    """Forget a repository's seals and what waits for one, lest it get into another repository."""
    for table in (seals, seal_data, seal_copies, unsealed_events, checks):
        connection.execute(table.delete())


def _is_in(root_id: str, condition: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
    return sa.exists().where(
        seal_copies.c.root == root_id, seal_copies.c.digest == seals.c.digest, condition
    )


def _read(connection: sa.Connection, chosen: sa.ColumnElement[bool]) -> list[SealRow]:
    return list(map(SealRow._make, connection.execute(_ROWS.where(chosen))))
