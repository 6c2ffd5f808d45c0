"""Machine clients and their secrets."""

import hmac
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.auth import delegation
from storage_api.auth.caller import Caller, Grants, Scope, address_of, implied
from storage_api.auth.holders import disinherit, managed, record_edit, record_grant
from storage_api.auth.random_secrets import hashed, new_secret
from storage_api.index.access import clients
from storage_api.index.access.clients import ClientRow
from storage_api.index.database import Database
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.phrases import Phrase

# These characters are the same before and after the form-encoding that HTTP Basic calls for here.
_ID = re.compile(r"[A-Za-z0-9._-]{1,100}")


@dataclass(frozen=True)
class Client:
    """A registered client."""

    id: str
    name: str
    secret_hash: str
    grants: Grants
    created: str

    @property
    def caller(self) -> Caller:
        """The client with all its grants."""
        return Caller(self.name, address_of("client", self.id), self.grants)

    def describe(self) -> dict[str, object]:
        """The client as an operator is shown it."""
        return {
            "client_id": self.id,
            "name": self.name,
            **self.grants.describe(),
            "created": self.created,
        }

    def has_secret(self, secret: str) -> bool:
        """Whether this is the client's secret."""
        return hmac.compare_digest(self.secret_hash, hashed(secret))


def add_client(database: Database, caller: Caller, name: str, grants: Grants) -> tuple[Client, str]:
    """Register a client, and return it with its secret, which is not kept."""
    delegation.require_grantable(caller, grants)
    if not name.strip() or not name.isprintable() or len(name) > 100:
        raise RepositoryError(Code.INVALID_REQUEST, "A name takes 1 to 100 printable characters.")
    secret = new_secret()
    client = Client(_id_for(name), name, hashed(secret), grants, timestamp(datetime.now(UTC)))
    row = ClientRow(client.id, name, client.secret_hash, grants.dumps(), client.created)
    with database.writing() as connection:
        if not clients.add(connection, row):
            raise RepositoryError(Code.CONFLICT, f"There is already a client called {client.id}.")
        disinherit(connection, client.caller)
        record_grant(connection, caller, f"Added the client {client.id}, with {grants.dumps()}")
    return client, secret


def edit_client(
    database: Database, caller: Caller, name: str, edit: Callable[[Grants], Grants]
) -> Client:
    """Change a client's grants. It keeps its secret, and its tokens keep what is still granted."""
    with database.writing() as connection:
        client = _locked(connection, caller, name)
        grants = edit(client.grants)
        delegation.require_grantable(caller, grants)
        if grants != client.grants:
            clients.set_grants(connection, client.id, grants.dumps())
            narrow_tokens(connection, client.id, grants)
            record_edit(connection, caller, f"client {client.id}", client.grants, grants)
    return replace(client, grants=grants)


def narrow_tokens(connection: sa.Connection, client_id: str, grants: Grants) -> None:
    """Take from a locked client's tokens the scopes that it no longer has.

    A token holds no subtrees or locations: each request reads those from its client.
    """
    allowed = implied(grants.scopes)
    for scope in clients.token_scopes(connection, client_id):
        if not allowed.issuperset(scope.split()):
            remaining = " ".join(sorted(implied(scope.split()) & allowed))
            clients.replace_token_scope(connection, client_id, scope, remaining)


def rotate_secret(database: Database, caller: Caller, name: str) -> tuple[Client, str]:
    """Give a client a new secret, ending the old one and all its tokens."""
    secret = new_secret()
    with database.writing() as connection:
        client = _lock_and_sign_out(connection, caller, name)
        clients.set_secret(connection, client.id, hashed(secret))
        record_grant(connection, caller, f"Gave the client {client.id} a new secret.")
    return replace(client, secret_hash=hashed(secret)), secret


def remove_client(database: Database, caller: Caller, name: str) -> Client:
    """Delete a client and its tokens. Jobs that it began keep running."""
    with database.writing() as connection:
        client = _lock_and_sign_out(connection, caller, name)
        clients.delete(connection, client.id)
        record_grant(connection, caller, f"Removed the client {client.id}.")
    return client


def list_clients(database: Database, caller: Caller) -> list[Client]:
    """The clients within the caller's subtrees, by id."""
    caller.require(Scope.ADMIN)
    with database.reading() as connection:
        every = map(_client_of, clients.list_all(connection))
    return [client for client in every if delegation.may_see(caller, client.grants)]


def managed_client(database: Database, caller: Caller, name: str) -> Client:
    """The client with this name or id, if the caller may change it."""
    with database.reading() as connection:
        return _managed(caller, name, clients.find(connection, _id_for(name)))


def find_client(database: Database, client_id: str) -> Client | None:
    """The client with this id."""
    if not _ID.fullmatch(client_id):
        return None
    with database.reading() as connection:
        row = clients.find(connection, client_id)
    return _client_of(row) if row else None


def _lock_and_sign_out(connection: sa.Connection, caller: Caller, name: str) -> Client:
    """The client with this name or id, locked, and with its tokens deleted."""
    client = _locked(connection, caller, name)
    clients.delete_tokens_of(connection, client.id)
    return client


def _locked(connection: sa.Connection, caller: Caller, name: str) -> Client:
    return _managed(caller, name, clients.find_locked(connection, _id_for(name)))


def _managed(caller: Caller, name: str, row: ClientRow | None) -> Client:
    if_absent = f"There is no client '{name}'. {Phrase.LIST_CLIENTS}"
    return managed(caller, _client_of(row) if row else None, if_absent)


def _client_of(row: ClientRow) -> Client:
    return Client(row.id, row.name, row.secret_hash, Grants.loads(row.grants), row.created)


def _id_for(name: str) -> str:
    if _ID.fullmatch(name):
        return name
    return "-".join([*re.findall(r"[a-z0-9]+", name.lower()[:90]), hashed(name)[:8]])
