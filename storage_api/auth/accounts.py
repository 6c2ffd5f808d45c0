"""People's local accounts."""

import functools
import re
import secrets
import threading
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import sqlalchemy as sa
from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from ocfl_layout.inventory import timestamp
from storage_api.auth import delegation
from storage_api.auth.caller import Caller, Grants, Scope, address_of
from storage_api.auth.holders import disinherit, managed, record_edit, record_grant
from storage_api.index.access import accounts
from storage_api.index.access.accounts import AccountRow
from storage_api.index.database import Database
from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.model.phrases import Phrase

SHORTEST_PASSWORD = 12

_KIND = "user"
# No brackets: they mark the names of people who sign in at their institution.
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
        return Caller(self.name, address_of(_KIND, self.name), self.grants)

    def describe(self) -> dict[str, object]:
        """The account as an operator is shown it."""
        return {"username": self.name, **self.grants.describe(), "created": self.created}


def add_account(
    database: Database, caller: Caller, name: str, grants: Grants
) -> tuple[Account, str]:
    """Create an account, and return it with its first password, which is not kept."""
    delegation.require_grantable(caller, grants)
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
        disinherit(connection, account.caller)
        record_grant(connection, caller, f"Added the user {name}, with {grants.dumps()}")
    return account, password


def edit_account(
    database: Database, caller: Caller, name: str, edit: Callable[[Grants], Grants]
) -> Account:
    """Change an account's grants. Its sessions have the new ones from their next request."""
    with database.writing() as connection:
        account = _locked(connection, caller, name)
        grants = edit(account.grants)
        delegation.require_grantable(caller, grants)
        if grants != account.grants:
            accounts.set_grants(connection, key_of(name), grants.dumps())
            _refuse_lockout(connection, caller, account)
            record_edit(connection, caller, f"user {account.name}", account.grants, grants)
    return replace(account, grants=grants)


def reset_password(database: Database, caller: Caller, name: str) -> tuple[Account, str]:
    """Give someone else's account a new password, signing it out everywhere."""
    caller.require(Scope.ADMIN)
    password = _new_password()
    hashed = _hash(password)
    with database.writing() as connection:
        account = _locked(connection, caller, name)
        if account.caller.address == caller.address:
            # It would sign them out, and let a stolen session do without the current password.
            raise RepositoryError(Code.FORBIDDEN, "Change your own password on your account page.")
        accounts.set_password(connection, key_of(name), hashed)
        record_grant(connection, caller, f"Reset the password of the user {account.name}.")
    return replace(account, password_hash=hashed), password


def change_password(database: Database, account: Account, password: str) -> Account:
    """Set the password that an authenticated person chose, signing them out everywhere."""
    if not SHORTEST_PASSWORD <= len(password) <= 1024:
        raise RepositoryError(
            Code.INVALID_REQUEST, f"Choose a password of at least {SHORTEST_PASSWORD} characters."
        )
    hashed, key = _hash(password), key_of(account.name)
    with database.writing() as connection:
        row = accounts.find_locked(connection, key)
        # Otherwise a change that was under way would undo an admin's reset.
        if row is None or row.password_hash != account.password_hash:
            raise RepositoryError(Code.CONFLICT, "Your password has just been changed elsewhere.")
        accounts.set_password(connection, key, hashed)
    return replace(account, password_hash=hashed)


def remove_account(database: Database, caller: Caller, name: str) -> Account:
    """Delete an account, signing it out everywhere."""
    with database.writing() as connection:
        account = _locked(connection, caller, name)
        accounts.delete(connection, key_of(name))
        _refuse_lockout(connection, caller, account)
        record_grant(connection, caller, f"Removed the user {account.name}.")
    return account


def list_accounts(database: Database, caller: Caller) -> list[Account]:
    """The accounts within the caller's subtrees, by name."""
    caller.require(Scope.ADMIN)
    with database.reading() as connection:
        every = map(_account_of, accounts.list_all(connection))
    return [account for account in every if delegation.may_see(caller, account.grants)]


def managed_account(database: Database, caller: Caller, name: str) -> Account:
    """The account with this name, if the caller may change it."""
    with database.reading() as connection:
        return _managed(caller, name, accounts.find(connection, key_of(name)))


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


def _locked(connection: sa.Connection, caller: Caller, name: str) -> Account:
    return _managed(caller, name, accounts.find_locked(connection, key_of(name)))


def _managed(caller: Caller, name: str, row: AccountRow | None) -> Account:
    if_absent = f"There is no user '{name}'. {Phrase.LIST_USERS}"
    return managed(caller, _account_of(row) if row else None, if_absent)


def _refuse_lockout(connection: sa.Connection, caller: Caller, changed: Account) -> None:
    """Call after the change, in its transaction. `changed` is the account as it was."""
    remaining = [Grants.loads(row.grants) for row in accounts.list_all(connection)]
    # The operator, or an admin from the institution, needs no account and is still there.
    if not caller.address.startswith(address_of(_KIND, "")):
        remaining.append(caller.grants)
    if lost := delegation.unadministered(changed.grants, remaining):
        where = f"'{lost[0]}'" if lost[0] else "the whole repository"
        raise RepositoryError(
            Code.CONFLICT,
            f"{changed.name} is the last administrator of {where}. Make someone else one first.",
        )


def _hash(password: str) -> str:
    with _HASHING:
        return _HASHER.hash(unicodedata.normalize("NFKC", password))


@functools.cache
def _decoy() -> str:
    return _hash(_new_password())


def _new_password() -> str:
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(5)) for _ in range(4))
