"""A caller and their grants. Operations check them, so every interface has the same rules."""

import getpass
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TypedDict

import orjson

from ocfl_layout import User
from storage_api.auth.locations import canonical, resolve
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError, printable


class Scope(StrEnum):
    """A kind of thing that a caller may do."""

    READ = "read"
    WRITE = "write"
    EXPORT = "export"
    PURGE = "purge"
    ADMIN = "admin"
    METRICS = "metrics"


_IMPLIED_BY_ADMIN = frozenset(Scope) - {Scope.PURGE}


def implied(scopes: Iterable[str]) -> frozenset[str]:
    """The scopes with those that they imply: `admin` gives all but `purge`."""
    given = frozenset(scopes)
    return given | _IMPLIED_BY_ADMIN if Scope.ADMIN in given else given


def outermost(subtrees: set[str]) -> tuple[str, ...]:
    """The subtrees that are not inside another, in order."""
    inner = {a for a in subtrees for b in subtrees if a != b and paths.is_within(a, b)}
    return tuple(sorted(subtrees - inner))


class _StoredGrants(TypedDict):
    scopes: list[str]
    under: list[str]
    locations: list[str] | None


@dataclass(frozen=True)
class Grants:
    """What a caller may do, where in the repository, and with which outside locations."""

    scopes: frozenset[str]
    under: tuple[str, ...] = ("",)
    """Subtrees, none inside another. The root's empty path grants all."""
    locations: tuple[str, ...] | None = ()
    """Canonical URIs. `None`, for the operator alone, grants all."""

    @classmethod
    def typed(
        cls, scopes: Iterable[str], under: Iterable[str], locations: Iterable[str]
    ) -> "Grants":
        """Grants as an operator types them."""
        wanted = {word for scope in scopes for word in scope.replace(",", " ").split()}
        if unknown := wanted - set(Scope):
            raise RepositoryError(
                Code.INVALID_REQUEST,
                f"There is no scope {min(unknown)}. The scopes are {', '.join(Scope)}.",
            )
        subtrees = {paths.from_reference(path) for path in under} or {""}
        return cls(
            frozenset(wanted or [Scope.READ.value]),
            outermost(subtrees),
            tuple(canonical(resolve(location)) for location in locations),
        )

    def edited(
        self,
        scopes: Iterable[str] | None,
        under: Iterable[str] | None,
        locations: Iterable[str] | None,
    ) -> "Grants":
        """These grants, with each kind that an operator has typed in place of what it was."""
        new = Grants.typed(scopes or (), under or (), locations or ())
        return Grants(
            self.scopes if scopes is None else new.scopes,
            self.under if under is None else new.under,
            self.locations if locations is None else new.locations,
        )

    def describe(self) -> dict[str, object]:
        """The grants as an operator is shown them."""
        under = [path for path in self.under if path]
        return {"scopes": sorted(self.scopes), "under": under, "locations": self.locations}

    def dumps(self) -> str:
        """The form that the database keeps."""
        stored = {"scopes": sorted(self.scopes), "under": self.under, "locations": self.locations}
        return orjson.dumps(stored).decode()

    @classmethod
    def loads(cls, text: str) -> "Grants":
        """Read what `dumps` wrote."""
        stored: _StoredGrants = orjson.loads(text)
        locations = None if stored["locations"] is None else tuple(stored["locations"])
        return cls(frozenset(stored["scopes"]), tuple(stored["under"]), locations)


@dataclass(frozen=True)
class Caller:
    """Whoever is asking."""

    name: str
    address: str
    """A URI that tells this caller from every other, and goes in the versions that they make."""
    grants: Grants
    void_subtrees: tuple[str, ...] = ()
    """Subtrees taken out of `grants` because they lie inside a group, which gives no access."""

    @classmethod
    def operator(cls) -> "Caller":
        """Whoever runs a command. They can open the storage and the database anyway."""
        try:
            name = printable(getpass.getuser())
        except (KeyError, OSError):
            name = f"uid-{os.getuid()}"
        return cls(name, address_of("operator", name), Grants(frozenset(Scope), locations=None))

    @property
    def user(self) -> User:
        """The caller as an OCFL version names them."""
        return User(self.name, self.address)

    def has(self, scope: Scope) -> bool:
        """Whether the caller has a scope, or one that implies it."""
        return scope in self.grants.scopes or scope in implied(self.grants.scopes)

    def also_reading(self) -> "Caller":
        """The caller, as they are shown what they have just changed."""
        return replace(self, grants=replace(self.grants, scopes=self.grants.scopes | {Scope.READ}))

    def covers(self, path: str) -> bool:
        """Whether a path is in one of the caller's subtrees."""
        under = self.grants.under
        return "" in under or any(paths.is_within(path, subtree) for subtree in under)

    def subtrees_below(self, path: str) -> list[str]:
        """The caller's subtrees that a path leads down to."""
        return [subtree for subtree in self.grants.under if paths.is_within(subtree, path)]

    def may_pass(self, path: str) -> bool:
        """Whether a path is in one of the caller's subtrees, or leads down to one."""
        granted = (*self.grants.under, *self.void_subtrees)
        return self.covers(path) or any(paths.is_within(subtree, path) for subtree in granted)

    def visible_within(self, path: str) -> list[str]:
        """The subtrees that are both the caller's and at or under a path."""
        return [path] if self.covers(path) else self.subtrees_below(path)

    def require(self, scope: Scope, path: str | None = None) -> None:
        """Refuse a caller who lacks the scope. A path outside their subtrees seems absent."""
        if not self.has(scope):
            raise RepositoryError(
                Code.INSUFFICIENT_SCOPE, f"This needs the scope '{scope}', which {self.name} lacks."
            )
        if path is not None and not self.covers(path):
            raise not_found(path)

    def require_any(self, *scopes: Scope) -> None:
        """Refuse a caller who has none of these scopes."""
        if len(scopes) == 1:
            self.require(scopes[0])
        elif not any(map(self.has, scopes)):
            named = " or ".join(f"'{scope}'" for scope in scopes)
            message = f"This needs the scope {named}, and {self.name} has neither."
            raise RepositoryError(Code.INSUFFICIENT_SCOPE, message)

    def dumps(self) -> str:
        """The form that a job keeps, so that it outlasts the token that began it."""
        return orjson.dumps([self.name, self.address, self.grants.dumps()]).decode()

    @classmethod
    def loads(cls, text: str) -> "Caller":
        """Read what `dumps` wrote."""
        name, address, grants = orjson.loads(text)
        return cls(name, address, Grants.loads(grants))


def address_of(kind: str, name: str) -> str:
    """The URI of a caller."""
    return f"urn:storage-api:{kind}:{paths.encode(name)}"


def not_found(path: str) -> RepositoryError:
    """The one answer for what is absent and for what is hidden."""
    return RepositoryError(Code.NOT_FOUND, f"There is nothing at '{path}'.")
