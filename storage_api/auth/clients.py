"""Machine clients and their secrets."""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Grants, address_of
from storage_api.index import events
from storage_api.index.database import Database, insert, lock
from storage_api.index.deposits import expire
from storage_api.index.tables import clients, deposits, jobs, tokens
from storage_api.model.errors import Code, RepositoryError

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


def new_secret() -> str:
    """256 random bits. In hex, so that no secret can be taken for a command's option."""
    return secrets.token_hex(32)


def hashed(secret: str) -> str:
    """What is stored for a secret or a token. They are random, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()


def add_client(database: Database, name: str, grants: Grants) -> tuple[Client, str]:
    """Register a client, and return it with its secret, which is not kept."""
    if not name.strip() or not name.isprintable() or len(name) > 100:
        raise RepositoryError(Code.INVALID_REQUEST, "A name takes 1 to 100 printable characters.")
    secret = new_secret()
    client = Client(_id_for(name), name, hashed(secret), grants, timestamp(datetime.now(UTC)))
    with database.writing() as connection:
        statement = insert(connection, clients).values({**vars(client), "grants": grants.dumps()})
        if not connection.scalar(statement.on_conflict_do_nothing().returning(clients.c.id)):
            raise RepositoryError(Code.CONFLICT, f"There is already a client called {client.id}.")
        disown_jobs(connection, client.caller)
        # A removed namesake's deposits end, and are kept only for as long as its jobs need them.
        expire(connection, deposits.c.owner == client.caller.address)
        record_grant(connection, f"Added the client {client.id}, with {grants.dumps()}")
    return client, secret


def rotate_secret(database: Database, name: str) -> tuple[Client, str]:
    """Give a client a new secret, ending the old one and all its tokens."""
    secret = new_secret()
    with database.writing() as connection:
        client = _signed_out(connection, name)
        connection.execute(
            clients.update().where(clients.c.id == client.id).values(secret_hash=hashed(secret))
        )
        record_grant(connection, f"Gave the client {client.id} a new secret.")
    return replace(client, secret_hash=hashed(secret)), secret


def remove_client(database: Database, name: str) -> Client:
    """Forget a client and its tokens. Jobs that it began go on."""
    with database.writing() as connection:
        client = _signed_out(connection, name)
        connection.execute(clients.delete().where(clients.c.id == client.id))
        record_grant(connection, f"Removed the client {client.id}.")
    return client


def disown_jobs(connection: sa.Connection, newcomer: Caller) -> None:
    """A removed caller of this name may have left jobs, which are not this one's to see or stop."""
    inherited = jobs.update().where(jobs.c.owner == newcomer.address)
    connection.execute(inherited.values(owner=f"{newcomer.address}#removed", idempotency_key=None))


def record_grant(connection: sa.Connection, detail: str) -> None:
    """Log a change of who may do what. Only the operator can make one."""
    events.record(connection, "grant", None, Caller.operator().name, detail)


def list_clients(database: Database) -> list[Client]:
    """Every client, by id."""
    with database.reading() as connection:
        return _select(connection, sa.true())


def lock_client(connection: sa.Connection, client_id: str) -> Client | None:
    """A client as it is now. Until the transaction ends, no other can issue or end its tokens."""
    lock(connection, f"client {client_id}")
    return next(iter(_select(connection, clients.c.id == client_id)), None)


def find_client(database: Database, client_id: str) -> Client | None:
    """The client with this id."""
    if not _ID.fullmatch(client_id):
        return None
    with database.reading() as connection:
        return next(iter(_select(connection, clients.c.id == client_id)), None)


def _signed_out(connection: sa.Connection, name: str) -> Client:
    """The client with this name or id, locked, and with its tokens deleted."""
    client = lock_client(connection, _id_for(name))
    if client is None:
        raise RepositoryError(
            Code.NOT_FOUND, f"There is no client '{name}'. `storage-api client list` shows them."
        )
    connection.execute(tokens.delete().where(tokens.c.client == client.id))
    return client


def _select(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> list[Client]:
    rows = connection.execute(clients.select().where(condition).order_by(clients.c.id))
    return [Client(r.id, r.name, r.secret_hash, Grants.loads(r.grants), r.created) for r in rows]


def _id_for(name: str) -> str:
    if _ID.fullmatch(name):
        return name
    return "-".join([*re.findall(r"[a-z0-9]+", name.lower()[:90]), hashed(name)[:8]])
