"""People's local accounts."""

import functools
import re
import secrets
import threading
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa
from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Grants, address_of
from storage_api.auth.clients import disown_jobs, record_grant
from storage_api.index.database import Database, insert
from storage_api.index.tables import sessions, users
from storage_api.model.errors import Code, RepositoryError

SHORTEST_PASSWORD = 12

_NAME = re.compile(r"[\w.@'-]+( [\w.@'-]+)*")
# Without the letters and digits that people mistake for each other.
_ALPHABET = "abcdefghjkmnpqrstuvwxyz23456789"
_HASHER = PasswordHasher()
# Each hash takes 64 MiB, so a crowd at the sign-in page must take turns.
_HASHING = threading.BoundedSemaphore(2)


@dataclass(frozen=True)
class Account:
    """A local account."""

    name: str
    grants: Grants
    created: str
    password_hash: str

    @property
    def caller(self) -> Caller:
        """The person with all their grants."""
        return Caller(self.name, address_of("user", self.name), self.grants)

    def describe(self) -> dict[str, object]:
        """The account as an operator is shown it."""
        return {"username": self.name, **self.grants.describe(), "created": self.created}


def add_account(database: Database, name: str, grants: Grants) -> tuple[Account, str]:
    """Create an account, and return it with its first password, which is not kept."""
    if not _NAME.fullmatch(name) or len(name) > 100:
        raise RepositoryError(
            Code.INVALID_REQUEST, "A username takes up to 100 letters, digits, spaces and . @ ' - _"
        )
    password = _new_password()
    account = Account(name, grants, timestamp(datetime.now(UTC)), _hash(password))
    row = {**vars(account), "key": key_of(name), "grants": grants.dumps()}
    with database.writing() as connection:
        if not connection.scalar(
            insert(connection, users).values(row).on_conflict_do_nothing().returning(users.c.key)
        ):
            raise RepositoryError(Code.CONFLICT, f"There is already a user called {name}.")
        disown_jobs(connection, account.caller)
        record_grant(connection, f"Added the user {name}, with {grants.dumps()}")
    return account, password


def reset_password(database: Database, name: str) -> tuple[Account, str]:
    """Give an account a new password, signing it out everywhere."""
    account, password = _existing(database, name), _new_password()
    set_password(database, account, password, f"Reset the password of the user {account.name}.")
    return account, password


def set_password(
    database: Database, account: Account, password: str, log: str | None = None
) -> None:
    """Change a password, signing the account out everywhere."""
    if not SHORTEST_PASSWORD <= len(password) <= 1024:
        raise RepositoryError(
            Code.INVALID_REQUEST, f"Choose a password of at least {SHORTEST_PASSWORD} characters."
        )
    hashed, key = _hash(password), key_of(account.name)
    with database.writing() as connection:
        connection.execute(users.update().where(users.c.key == key).values(password_hash=hashed))
        connection.execute(sessions.delete().where(sessions.c.account == key))
        if log:
            record_grant(connection, log)


def remove_account(database: Database, name: str) -> Account:
    """Forget an account, signing it out everywhere."""
    account = _existing(database, name)
    with database.writing() as connection:
        connection.execute(users.delete().where(users.c.key == key_of(name)))
        connection.execute(sessions.delete().where(sessions.c.account == key_of(name)))
        record_grant(connection, f"Removed the user {account.name}.")
    return account


def list_accounts(database: Database, *conditions: sa.ColumnElement[bool]) -> list[Account]:
    """Accounts, by name."""
    with database.reading() as connection:
        rows = connection.execute(users.select().where(*conditions).order_by(users.c.key))
        return [Account(r.name, Grants.loads(r.grants), r.created, r.password_hash) for r in rows]


def find_account(database: Database, name: str) -> Account | None:
    """The account with this name, in any letter case."""
    return next(iter(list_accounts(database, users.c.key == key_of(name))), None)


def authenticate(database: Database, name: str, password: str) -> Account | None:
    """The account, if this is its password. An unknown name takes as long to refuse."""
    account = find_account(database, name)
    stored = account.password_hash if account else _decoy()
    try:
        with _HASHING:
            _HASHER.verify(stored, unicodedata.normalize("NFKC", password))
    except VerificationError:
        return None
    return account


def key_of(name: str) -> str:
    """A username as it is compared."""
    return unicodedata.normalize("NFKC", name.strip()).casefold()


def _existing(database: Database, name: str) -> Account:
    if account := find_account(database, name):
        return account
    raise RepositoryError(
        Code.NOT_FOUND, f"There is no user '{name}'. `storage-api user list` shows them."
    )


def _hash(password: str) -> str:
    with _HASHING:
        return _HASHER.hash(unicodedata.normalize("NFKC", password))


@functools.cache
def _decoy() -> str:
    return _hash(_new_password())


def _new_password() -> str:
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(5)) for _ in range(4))
