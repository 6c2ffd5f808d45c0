"""Machine clients and their secrets."""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Grants, address_of
from storage_api.index.database import Database, insert
from storage_api.index.tables import clients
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
            "scopes": sorted(self.grants.scopes),
            "under": [path for path in self.grants.under if path],
            "locations": self.grants.locations,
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
    return client, secret


def find_client(database: Database, client_id: str) -> Client | None:
    """The client with this id."""
    if not _ID.fullmatch(client_id):
        return None
    return next(iter(_select(database, clients.c.id == client_id)), None)


def _select(database: Database, condition: sa.ColumnElement[bool]) -> list[Client]:
    with database.reading() as connection:
        rows = connection.execute(clients.select().where(condition).order_by(clients.c.id))
        return [
            Client(r.id, r.name, r.secret_hash, Grants.loads(r.grants), r.created) for r in rows
        ]


def _id_for(name: str) -> str:
    if _ID.fullmatch(name):
        return name
    return "-".join([*re.findall(r"[a-z0-9]+", name.lower()[:90]), hashed(name)[:8]])
