"""The repository's storage roots.

Those beside the main one are listed in a file at its top, so that storage alone can rebuild the
index. The database holds a copy, from which every process learns of a change within a second.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pydantic import ValidationError

from ocfl_layout import Store, open_store
from ocfl_layout.errors import ChangedError, StoreError
from ocfl_layout.layout import DEPTH
from ocfl_layout.maintenance import MaintainedRoot
from ocfl_layout.paths import content_names
from ocfl_layout.retries import AFTER_A_RACE, Retries
from ocfl_layout.stores import read_blob
from ocfl_layout.stores.internal import server_of
from storage_api.auth.locations import canonical, lies_within, resolve
from storage_api.index.database import Database, lock
from storage_api.index.key_values import read_value, write_value
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import MAIN, ROOT_SPECS, ROOTS_KEY, Role, RootSpec
from storage_api.repository.core.deposit_area import deposit_area, overlaps
from storage_api.settings import Settings

_FILE = "storage-api-roots.json"
_FRESH_SECONDS = 1
_RESERVED_IN_CONTENT = content_names(paths.RESERVED_FOLDER)


def main_root_spec(settings: Settings) -> RootSpec:
    """The main root, as the settings give it."""
    uri = canonical(resolve(settings.root_location))
    return RootSpec(name=MAIN, uri=uri, role=Role.WRITABLE, storageClass=settings.storage_class)


def open_root_store(spec: RootSpec) -> Store:
    """A root's store. Its storage class is for content alone, so the rest is always readable."""

    def storage_class(key: str) -> str | None:
        segments = key.split("/", DEPTH + 3)
        is_content = segments[0] != "extensions" and segments[DEPTH + 1 : DEPTH + 2] == ["content"]
        is_deposited = is_content and segments[DEPTH + 2] not in _RESERVED_IN_CONTENT
        return spec.storage_class if is_deposited else None

    return open_store(
        spec.uri,
        endpoint=spec.endpoint,
        profile=spec.profile,
        region=spec.region,
        storage_class=storage_class,
    )


@dataclass(frozen=True)
class Root:
    """A root, opened when it is first used."""

    spec: RootSpec
    opened: MaintainedRoot | None = None

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def is_writable(self) -> bool:
        return self.spec.role is Role.WRITABLE

    @property
    def is_replica(self) -> bool:
        return self.spec.role is Role.REPLICA

    @property
    def is_mount(self) -> bool:
        return self.spec.role is Role.MOUNT

    @property
    def is_ours(self) -> bool:
        return self.spec.role.is_ours

    @cached_property
    def ocfl(self) -> MaintainedRoot:
        return self.opened or MaintainedRoot(open_root_store(self.spec))

    @property
    def store(self) -> Store:
        return self.ocfl.store

    def require(self) -> None:
        """Raise unless the root is there, so that its absence is never read as emptiness."""
        if not self.ocfl.exists():
            raise StoreError(self.spec.uri, "there is no storage root there. Is its disk mounted?")


def listed_in(main: Root) -> list[Root]:
    """The other roots, as the main root lists them."""
    blob = read_blob(main.store, _FILE)
    return [Root(spec) for spec in ROOT_SPECS.validate_json(blob.data if blob else b"[]")]


def refuse_overlap(root: Root, others: list[Root], settings: Settings) -> None:
    """Refuse a root that holds, or lies in, another root or the deposit area."""
    uri = root.spec.uri
    for other in others:
        nested = lies_within(uri, other.spec.uri) or lies_within(other.spec.uri, uri)
        if nested and server_of(root.store) == server_of(other.store):
            raise RepositoryError(Code.CONFLICT, f"{uri} overlaps the root '{other.name}'.")
    if (area := deposit_area(settings)) and overlaps(settings, area, root.spec):
        raise RepositoryError(Code.CONFLICT, f"{uri} overlaps the place for deposits, {area}.")


class Roots:
    """All the roots, the main one first."""

    def __init__(self, database: Database, main: Root, settings: Settings) -> None:
        self._database, self.main, self._settings = database, main, settings
        self._known: tuple[float, list[Root]] = (float("-inf"), [self.main])

    def all(self, *, fresh: bool = False) -> list[Root]:
        """Every root. Whoever is about to write asks for a `fresh` list."""
        read, known = self._known
        if fresh or time.monotonic() - read > _FRESH_SECONDS:
            with self._database.reading() as connection:
                specs = ROOT_SPECS.validate_json(read_value(connection, ROOTS_KEY) or "[]")
            opened = {root.spec: root for root in known}
            known = [self.main, *(opened.get(spec) or Root(spec) for spec in specs)]
            self._known = time.monotonic(), known
        return known

    def named(self, name: str) -> Root:
        """The root with this name."""
        if name == MAIN:
            return self.main
        for fresh in (False, True):
            for root in self.all(fresh=fresh):
                if root.name == name:
                    return root
        raise RepositoryError(Code.NOT_FOUND, f"There is no storage root called '{name}'.")

    def having(self, role: Role) -> list[Root]:
        """The roots with a role, as they are now."""
        return [root for root in self.all(fresh=True) if root.spec.role == role]

    def mount_over(self, path: str) -> Root | None:
        """The read-only root that is mounted at or above a path."""
        mounts = self.having(Role.MOUNT)
        return next(
            (r for r in mounts if r.spec.mount and paths.is_within(path, r.spec.mount)), None
        )

    def refuse_mounted(self, path: str) -> None:
        """Refuse to change what lies at or under a mount."""
        if root := self.mount_over(path):
            raise RepositoryError(
                Code.READ_ONLY,
                f"'{path}' is in the root '{root.name}', which is mounted read-only. To change "
                "it, import a copy to another path.",
            )

    def refuse_clash(self, spec: RootSpec) -> None:
        """Refuse a new root whose name is taken, or which overlaps another."""
        others = self.all(fresh=True)
        if any(other.name == spec.name for other in others):
            raise RepositoryError(Code.CONFLICT, f"There is already a root called '{spec.name}'.")
        refuse_overlap(Root(spec), others, self._settings)

    def change(self, edit: Callable[[list[RootSpec]], list[RootSpec]]) -> None:
        """Change the list in storage, and then its copy."""
        retries = Retries(AFTER_A_RACE)
        while True:
            blob = read_blob(self.main.store, _FILE)
            specs = edit(self._parse(blob.data if blob else b"[]"))
            data = (
                ROOT_SPECS.dump_json(specs, by_alias=True, exclude_defaults=True, indent=2) + b"\n"
            )
            try:
                self.main.ocfl.put_note(_FILE, data, expected=blob)
                break
            except ChangedError as error:
                retries.pause_or_raise(error.uri, error.cause)
        self.reload()

    def reload(self) -> None:
        """Copy the list from storage to the database."""
        with self._database.writing() as connection:
            lock(connection, ROOTS_KEY)
            blob = read_blob(self.main.store, _FILE)
            self._parse(blob.data if blob else b"[]")
            write_value(connection, ROOTS_KEY, blob.data.decode() if blob else None)
        self.all(fresh=True)

    def _parse(self, data: bytes) -> list[RootSpec]:
        try:
            specs = ROOT_SPECS.validate_json(data)
        except ValidationError as error:
            cause = error.errors()[0]["msg"]
            raise RepositoryError(
                Code.DAMAGED, f"{self.main.store.uri(_FILE)} is damaged: {cause}"
            ) from error
        return specs
