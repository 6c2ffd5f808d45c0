"""People's local accounts, and their sessions in the web interface."""

from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import insert, lock
from storage_api.index.queries import columns
from storage_api.index.tables import sessions, users


class AccountRow(NamedTuple):
    """An account, with its grants as stored text."""

    key: str
    """The name in the form in which names are compared."""
    name: str
    password_hash: str
    grants: str
    created: str


class SessionRow(NamedTuple):
    """A session, by the hash of its token."""

    hash: str
    account: str | None
    """The key of a local account, or `None` for someone who signed in at their institution."""
    basis: str
    """A hash of the account's password hash or, with no account, the stored caller."""
    csrf: str
    expires: float


_ACCOUNTS = sa.select(*columns(users, AccountRow))


def add(connection: sa.Connection, account: AccountRow) -> bool:
    """Add an account. Returns False if its key is taken."""
    statement = insert(connection, users).values(account._asdict()).on_conflict_do_nothing()
    return connection.scalar(statement.returning(users.c.key)) is not None


def find(connection: sa.Connection, key: str) -> AccountRow | None:
    """The account with this key."""
    row = connection.execute(_ACCOUNTS.where(users.c.key == key)).first()
    return AccountRow._make(row) if row else None


def find_locked(connection: sa.Connection, key: str) -> AccountRow | None:
    """Like `find`. Until the transaction ends, no other can change any account."""
    # One lock for all, or two admins could each remove the other and leave none.
    lock(connection, "users")
    return find(connection, key)


def set_grants(connection: sa.Connection, key: str, grants: str) -> None:
    """Replace an account's grants."""
    connection.execute(users.update().where(users.c.key == key).values(grants=grants))


def list_all(connection: sa.Connection) -> list[AccountRow]:
    """Every account, by key."""
    return list(map(AccountRow._make, connection.execute(_ACCOUNTS.order_by(users.c.key))))


def set_password(connection: sa.Connection, key: str, password_hash: str) -> None:
    """Replace an account's password, and delete its sessions."""
    connection.execute(users.update().where(users.c.key == key).values(password_hash=password_hash))
    connection.execute(sessions.delete().where(sessions.c.account == key))


def delete(connection: sa.Connection, key: str) -> None:
    """Delete an account and its sessions."""
    connection.execute(users.delete().where(users.c.key == key))
    connection.execute(sessions.delete().where(sessions.c.account == key))


def add_session(connection: sa.Connection, session: SessionRow) -> None:
    """Store a new session."""
    connection.execute(sessions.insert(), session._asdict())


def find_session(connection: sa.Connection, token_hash: str, now: float) -> SessionRow | None:
    """The session with this token, unless it has expired."""
    live = sessions.c.hash == token_hash, sessions.c.expires > now
    row = connection.execute(sa.select(*columns(sessions, SessionRow)).where(*live)).first()
    return SessionRow._make(row) if row else None


def delete_session(connection: sa.Connection, token_hash: str) -> None:
    """Delete one session."""
    connection.execute(sessions.delete().where(sessions.c.hash == token_hash))


def delete_expired_sessions(connection: sa.Connection, now: float) -> None:
    """Delete the sessions that have expired."""
    connection.execute(sessions.delete().where(sessions.c.expires < now))
