"""Links under `/transfer/`. Each is its own credential, for one target, until it expires.

A token is the day of its key, what it names, and an HMAC of both. It travels in the query, which
is never logged.
"""

import base64
import hmac
import re
import time
import zlib
from typing import NamedTuple, get_args

import orjson

from storage_api.auth.caller import Caller, Scope
from storage_api.auth.on_record import on_record
from storage_api.auth.random_secrets import new_secret
from storage_api.index.access import link_keys
from storage_api.index.database import Database
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.link_targets import Target, UploadTarget
from storage_api.model.paths import Links

_DAY = 86_400
_TOKEN = re.compile(r"(([0-9]{1,7})\.([A-Za-z0-9_-]+))\.([A-Za-z0-9_-]+)")
_KINDS = {kind.__name__: kind for kind in get_args(Target)}


class Link(NamedTuple):
    """A link that we signed, and that is still in force."""

    target: Target
    name: str
    address: str
    """With `name`, the caller that it was given to."""
    caller: Caller | None
    """That caller with their present grants. `None` if we keep no record of them."""

    def require(self, *scopes: Scope, path: str | None = None) -> None:
        """Refuse the link if its caller has since lost all of these scopes, or the path."""
        caller = self.caller
        if caller and not (any(map(caller.has, scopes)) and (path is None or caller.covers(path))):
            raise _revoked()


class LinkSigner:
    """Signs links for one caller, which all expire at one time."""

    def __init__(self, database: Database, caller: Caller, links: Links, seconds: int) -> None:
        expires = int(time.time()) + seconds
        self._base, self._day = links.base, expires // _DAY
        self._key = _key_for(database, self._day)
        stamp = on_record(database, caller.address).stamp
        self._terms = [expires, caller.name, caller.address, stamp]

    def url(self, target: Target) -> str:
        """The link to a target."""
        named = orjson.dumps([*self._terms, type(target).__name__, target])
        signed = f"{self._day}.{_encoded(zlib.compress(named))}"
        route = "upload" if isinstance(target, UploadTarget) else "download"
        return f"{self._base}/transfer/{route}?token={signed}.{_signature(self._key, signed)}"


def read_link(database: Database, token: str) -> Link:
    """What a token names. Refuses one that is altered, expired or revoked."""
    match = _TOKEN.fullmatch(token)
    if match is None:
        raise _not_ours()
    signed, day, body, signature = match.groups()
    if int(day) < time.time() // _DAY:
        raise _expired()
    with database.reading() as connection:
        key = link_keys.find(connection, int(day))
    if key is None or not hmac.compare_digest(signature, _signature(key, signed)):
        raise _not_ours()
    named = zlib.decompress(base64.urlsafe_b64decode(body + "=="))
    expires, name, address, stamp, kind, fields = orjson.loads(named)
    if expires <= time.time():
        raise _expired()
    present = on_record(database, address)
    if present.is_removed or stamp != present.stamp:
        raise _revoked()
    return Link(_KINDS[kind](**fields), name, address, present.caller)


def _key_for(database: Database, day: int) -> str:
    with database.reading() as connection:
        if key := link_keys.find(connection, day):
            return key
    with database.writing() as connection:
        link_keys.delete_before(connection, int(time.time()) // _DAY)
        return link_keys.add(connection, day, new_secret())


def _signature(key: str, signed: str) -> str:
    return _encoded(hmac.digest(key.encode(), signed.encode(), "sha256"))


def _encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _not_ours() -> RepositoryError:
    return RepositoryError(
        Code.FORBIDDEN, "This link is incomplete, or has been altered. Ask for a new one."
    )


def _expired() -> RepositoryError:
    return RepositoryError(Code.LINK_EXPIRED, "This link has expired. Ask for a new one.")


def _revoked() -> RepositoryError:
    return RepositoryError(
        Code.FORBIDDEN, "The client or user that this link was given to no longer has this access."
    )
