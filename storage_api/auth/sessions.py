"""People's sessions in the web interface. Only a hash of the browser's token is stored."""

import time
from dataclasses import dataclass

from storage_api.auth.accounts import Account, find_account, key_of
from storage_api.auth.caller import Caller
from storage_api.auth.random_secrets import hashed, new_secret
from storage_api.index.access import accounts
from storage_api.index.access.accounts import SessionRow
from storage_api.index.database import Database


@dataclass(frozen=True)
class Session:
    """Someone who is signed in. `account` is `None` if their institution vouched for them."""

    caller: Caller
    csrf: str
    account: Account | None


def open_session(database: Database, who: Account | Caller, seconds: int) -> str:
    """Begin a session, and return its token."""
    if isinstance(who, Account):
        # A session that began with a password ends when the password changes.
        key, basis = key_of(who.name), hashed(who.password_hash)
    else:
        key, basis = None, who.dumps()
    token = new_secret()
    row = SessionRow(hashed(token), key, basis, csrf=new_secret(), expires=time.time() + seconds)
    with database.writing() as connection:
        accounts.add_session(connection, row)
    return token


def find_session(database: Database, token: str) -> Session | None:
    """The live session with this token. An account's grants are read afresh each time."""
    with database.reading() as connection:
        row = accounts.find_session(connection, hashed(token), time.time())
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
        accounts.delete_session(connection, hashed(token))


def delete_expired(database: Database) -> None:
    """Drop the sessions that have ended."""
    with database.writing() as connection:
        accounts.delete_expired_sessions(connection, time.time())
