"""People's local accounts."""

import functools
import re
import secrets
import threading
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Grants, address_of
from storage_api.auth.clients import record_edit, record_grant
from storage_api.index import accounts, deposits, jobs
from storage_api.index.accounts import AccountRow
from storage_api.index.database import Database
from storage_api.model.errors import Code, RepositoryError, printable

SHORTEST_PASSWORD = 12

_NAME = re.compile(r"[\w.@'-]+( [\w.@'-]+)*")
# Without the letters and digits that people mistake for each other.
_ALPHABET = "abcdefghjkmnpqrstuvwxyz23456789"
_HASHER = PasswordHasher()
# Each hash takes 64 MiB, so only a few may run at once.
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
    row = AccountRow(key_of(name), name, account.password_hash, grants.dumps(), account.created)
    with database.writing() as connection:
        if not accounts.add(connection, row):
            raise RepositoryError(Code.CONFLICT, f"There is already a user called {name}.")
        # A removed user may have had this name. Their jobs and deposits do not pass on.
        jobs.disown(connection, account.caller.address)
        deposits.expire_all_of(connection, account.caller.address)
        record_grant(connection, f"Added the user {name}, with {grants.dumps()}")
    return account, password


def edit_account(database: Database, name: str, edit: Callable[[Grants], Grants]) -> Account:
    """Change an account's grants. Its sessions have the new ones from their next request."""
    with database.writing() as connection:
        row = accounts.find_locked(connection, key_of(name))
        if row is None:
            raise _no_such_user(name)
        account = _account_of(row)
        grants = edit(account.grants)
        if grants != account.grants:
            accounts.set_grants(connection, row.key, grants.dumps())
            record_edit(connection, f"user {account.name}", account.grants, grants)
    return replace(account, grants=grants)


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
        accounts.set_password(connection, key, hashed)
        if log:
            record_grant(connection, log)


def remove_account(database: Database, name: str) -> Account:
    """Delete an account, signing it out everywhere."""
    account = _existing(database, name)
    with database.writing() as connection:
        accounts.delete(connection, key_of(name))
        record_grant(connection, f"Removed the user {account.name}.")
    return account


def list_accounts(database: Database) -> list[Account]:
    """Accounts, by name."""
    with database.reading() as connection:
        return list(map(_account_of, accounts.list_all(connection)))


def find_account(database: Database, name: str) -> Account | None:
    """The account with this name, in any letter case."""
    with database.reading() as connection:
        row = accounts.find(connection, key_of(name))
    return _account_of(row) if row else None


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
    return unicodedata.normalize("NFKC", printable(name).strip()).casefold()


def _account_of(row: AccountRow) -> Account:
    return Account(row.name, Grants.loads(row.grants), row.created, row.password_hash)


def _existing(database: Database, name: str) -> Account:
    if account := find_account(database, name):
        return account
    raise _no_such_user(name)


def _no_such_user(name: str) -> RepositoryError:
    return RepositoryError(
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
