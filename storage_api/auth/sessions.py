"""People's sessions in the web interface. The browser holds a random token, and we its hash."""

import time
from dataclasses import dataclass

from storage_api.auth.accounts import Account, find_account, key_of
from storage_api.auth.caller import Caller
from storage_api.auth.clients import hashed, new_secret
from storage_api.index.database import Database
from storage_api.index.tables import sessions


@dataclass(frozen=True)
class Session:
    """Someone who is signed in. `account` is `None` if their institution vouched for them."""

    caller: Caller
    csrf: str
    account: Account | None


def open_session(database: Database, who: Account | Caller, seconds: int) -> str:
    """Begin a session, and return its token."""
    token, local = new_secret(), isinstance(who, Account)
    row = {
        "hash": hashed(token),
        "account": key_of(who.name) if local else None,
        # A session that began with a password lasts only while that is the password.
        "basis": hashed(who.password_hash) if isinstance(who, Account) else who.dumps(),
        "csrf": new_secret(),
        "expires": time.time() + seconds,
    }
    with database.writing() as connection:
        connection.execute(sessions.insert(), row)
    return token


def find_session(database: Database, token: str) -> Session | None:
    """The live session with this token. An account's grants are read afresh each time."""
    live = sessions.c.hash == hashed(token), sessions.c.expires > time.time()
    with database.reading() as connection:
        row = connection.execute(sessions.select().where(*live)).first()
    if row is None:
        return None
    if row.account is None:
        return Session(Caller.loads(row.basis), row.csrf, None)
    account = find_account(database, row.account)
    if account is None or hashed(account.password_hash) != row.basis:
        return None
    return Session(account.caller, row.csrf, account)


def end_session(database: Database, token: str) -> None:
    """Sign out."""
    with database.writing() as connection:
        connection.execute(sessions.delete().where(sessions.c.hash == hashed(token)))


def delete_expired(database: Database) -> None:
    """Drop the sessions that have ended."""
    with database.writing() as connection:
        connection.execute(sessions.delete().where(sessions.c.expires < time.time()))
