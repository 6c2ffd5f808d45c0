"""Machine clients, and the tokens issued to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import sqlalchemy as sa

from storage_api.index.database import insert, lock
from storage_api.index.prepared import Prepared
from storage_api.index.queries import columns
from storage_api.index.tables import clients, tokens


class ClientRow(NamedTuple):
    """A client, with its grants as stored text."""

    id: str
    name: str
    secret_hash: str
    grants: str
    created: str


@dataclass(frozen=True)
class Token:
    """What is stored for a token."""

    hash: str
    kind: Literal["access_token", "refresh_token"]
    client: str
    family: str
    scope: str
    issued: float
    expires: float
    spent: bool = False


class Bearer(NamedTuple):
    """The client that holds an access token, and the scope of that token."""

    client_id: str
    name: str
    grants: str
    scope: str


_CLIENTS = sa.select(*columns(clients, ClientRow))
_BEARER = Prepared(
    sa.select(clients.c.id, clients.c.name, clients.c.grants, tokens.c.scope)
    .join(tokens, tokens.c.client == clients.c.id)
    .where(
        tokens.c.hash == sa.bindparam("hash"),
        tokens.c.kind == "access_token",
        tokens.c.expires > sa.bindparam("now"),
    )
)


def add(connection: sa.Connection, client: ClientRow) -> bool:
    """Add a client. Returns False if its id is taken."""
    statement = insert(connection, clients).values(client._asdict()).on_conflict_do_nothing()
    return connection.scalar(statement.returning(clients.c.id)) is not None


def find(connection: sa.Connection, client_id: str) -> ClientRow | None:
    """The client with this id."""
    row = connection.execute(_CLIENTS.where(clients.c.id == client_id)).first()
    return ClientRow._make(row) if row else None


def find_locked(connection: sa.Connection, client_id: str) -> ClientRow | None:
    """Like `find`. Until the transaction ends, no other can issue or revoke the client's tokens."""
    lock(connection, f"client {client_id}")
    return find(connection, client_id)


def list_all(connection: sa.Connection) -> list[ClientRow]:
    """Every client, by id."""
    return list(map(ClientRow._make, connection.execute(_CLIENTS.order_by(clients.c.id))))


def set_secret(connection: sa.Connection, client_id: str, secret_hash: str) -> None:
    """Replace a client's secret."""
    statement = clients.update().where(clients.c.id == client_id)
    connection.execute(statement.values(secret_hash=secret_hash))


def set_grants(connection: sa.Connection, client_id: str, grants: str) -> None:
    """Replace a client's grants."""
    connection.execute(clients.update().where(clients.c.id == client_id).values(grants=grants))


def delete(connection: sa.Connection, client_id: str) -> None:
    """Delete a client's own row."""
    connection.execute(clients.delete().where(clients.c.id == client_id))


def find_bearer(connection: sa.Connection, token_hash: str, now: float) -> Bearer | None:
    """Who holds this access token, unless it has expired."""
    rows = _BEARER.rows(connection, hash=token_hash, now=now)
    return Bearer._make(rows[0]) if rows else None


def find_token(connection: sa.Connection, token_hash: str) -> Token | None:
    """A token of either kind, even if it has expired or been spent."""
    row = connection.execute(tokens.select().where(tokens.c.hash == token_hash)).first()
    return Token(**row._asdict()) if row else None


def next_issued(connection: sa.Connection, token: Token) -> float | None:
    """When the next tokens of a family were issued, which is when this refresh token was spent."""
    later = tokens.c.family == token.family, tokens.c.issued > token.issued
    issued: float | None = connection.scalar(sa.select(sa.func.min(tokens.c.issued)).where(*later))
    return issued


def add_tokens(connection: sa.Connection, issued: Sequence[Token]) -> None:
    """Store new tokens."""
    connection.execute(tokens.insert(), [vars(token) for token in issued])


def spend_token(connection: sa.Connection, token_hash: str) -> bool:
    """Mark a refresh token as used. Returns False if it was used already, or is gone."""
    unspent = tokens.update().where(tokens.c.hash == token_hash, ~tokens.c.spent)
    return bool(connection.execute(unspent.values(spent=True)).rowcount)


def token_scopes(connection: sa.Connection, client_id: str) -> Sequence[str]:
    """Each different scope that a client's tokens have."""
    statement = sa.select(tokens.c.scope).where(tokens.c.client == client_id).distinct()
    return connection.scalars(statement).all()


def replace_token_scope(connection: sa.Connection, client_id: str, old: str, new: str) -> None:
    """Change the scope of a client's tokens. Those that are left with none are deleted."""
    matching = tokens.c.client == client_id, tokens.c.scope == old
    statement = tokens.update().values(scope=new) if new else tokens.delete()
    connection.execute(statement.where(*matching))


def delete_token(connection: sa.Connection, token_hash: str) -> None:
    """Delete one token."""
    connection.execute(tokens.delete().where(tokens.c.hash == token_hash))


def delete_token_family(connection: sa.Connection, family: str) -> None:
    """Delete the tokens that descend from one use of a secret."""
    connection.execute(tokens.delete().where(tokens.c.family == family))


def delete_tokens_of(connection: sa.Connection, client_id: str) -> None:
    """Delete all of a client's tokens."""
    connection.execute(tokens.delete().where(tokens.c.client == client_id))


def delete_expired_tokens(connection: sa.Connection, now: float) -> None:
    """Delete the tokens that have expired."""
    connection.execute(tokens.delete().where(tokens.c.expires < now))
