"""Access and refresh tokens. Those that descend from one use of a secret form a family."""

import functools
import time
from dataclasses import replace
from typing import Literal

from storage_api.auth.caller import Caller, Grants, address_of
from storage_api.auth.clients import Client, narrow_tokens
from storage_api.auth.random_secrets import hashed
from storage_api.index.access import clients
from storage_api.index.access.clients import Bearer, Token
from storage_api.index.database import Database

_RACE_SECONDS = 10


def caller_with(database: Database, access_token: str) -> Caller | None:
    """Whose token this is, if it is live. Asked afresh each time, so revocation is immediate."""
    with database.reading() as connection:
        bearer = clients.find_bearer(connection, hashed(access_token), time.time())
    return _caller(bearer) if bearer else None


def find_token(database: Database, token: str) -> Token | None:
    """The record of a token of either kind, live or not."""
    with database.reading() as connection:
        return clients.find_token(connection, hashed(token))


def save_tokens(
    database: Database, client: Client, issued: list[Token], spending: Token | None
) -> Literal["saved", "secret changed", "spent"]:
    """Store new tokens, unless the secret or refresh token used to get them has been revoked."""
    with database.writing() as connection:
        current = clients.find_locked(connection, client.id)
        if current is None or current.secret_hash != client.secret_hash:
            return "secret changed"
        if spending and not clients.spend_token(connection, spending.hash):
            return "spent"
        clients.add_tokens(connection, issued)
        if (grants := Grants.loads(current.grants)) != client.grants:
            # The client was edited after this request had read it.
            narrow_tokens(connection, client.id, grants)
    return "saved"


def was_just_spent(database: Database, token: Token) -> bool:
    """Whether a refresh token was used so recently that this use may have raced with that one."""
    with database.reading() as connection:
        spent = clients.next_issued(connection, token)
    return spent is not None and abs(time.time() - spent) < _RACE_SECONDS


def revoke(database: Database, token: Token) -> None:
    """End an access token, or a refresh token with its whole family."""
    with database.writing() as connection:
        # Without the lock, PostgreSQL's DELETE would miss the tokens of a refresh under way.
        clients.find_locked(connection, token.client)
        if token.kind == "refresh_token":
            clients.delete_token_family(connection, token.family)
        else:
            clients.delete_token(connection, token.hash)


def delete_expired(database: Database) -> None:
    """Drop the records of tokens that have expired."""
    with database.writing() as connection:
        clients.delete_expired_tokens(connection, time.time())


@functools.lru_cache(maxsize=1024)
def _caller(bearer: Bearer) -> Caller:
    narrowed = replace(Grants.loads(bearer.grants), scopes=frozenset(bearer.scope.split()))
    return Caller(bearer.name, address_of("client", bearer.client_id), narrowed)
