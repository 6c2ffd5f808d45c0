"""A storage root, and the handle through which alone it is changed or found to lack something."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from ocfl_layout import OcflObject, Store, open_store
from ocfl_layout.errors import StoreError
from ocfl_layout.layout import DEPTH
from ocfl_layout.maintenance import MaintainedRoot
from ocfl_layout.paths import content_names
from storage_api.model import paths
from storage_api.model.roots import Role, RootSpec

RESERVED_IN_CONTENT = content_names(paths.RESERVED_FOLDER)
_CHECK_LASTS_SECONDS = 1


class UnreachableError(StoreError):
    """What is at a root's address is not that root, so nothing is known of what the root holds."""


class WrongRootError(UnreachableError):
    """A root is there, but it is another one, or belongs to another installation."""


def open_root_store(spec: RootSpec) -> Store:
    """A root's store. Its storage class is for content alone, so the rest is always readable."""

    def storage_class(key: str) -> str | None:
        segments = key.split("/", DEPTH + 3)
        is_content = segments[0] != "extensions" and segments[DEPTH + 1 : DEPTH + 2] == ["content"]
        is_deposited = is_content and segments[DEPTH + 2] not in RESERVED_IN_CONTENT
        # An adopted object's index is rebuilt from Fedora's headers and descriptions.
        is_fedoras = "/content/.fcrepo/" in key or key.endswith(
            ("~fcr-desc.nt", "fcr-container.nt")
        )
        return spec.storage_class if is_deposited and not is_fedoras else None

    return open_store(
        spec.uri,
        endpoint=spec.endpoint,
        profile=spec.profile,
        region=spec.region,
        storage_class=storage_class,
    )


Identify = Callable[[RootSpec, MaintainedRoot, bool], None]
"""Raises `StoreError` unless the store holds the root that the spec names."""


class Root:
    """A listed root, which may not be there. Reading what has a known digest needs no check."""

    def __init__(
        self, spec: RootSpec, identify: Identify, opened: MaintainedRoot | None = None
    ) -> None:
        self.spec, self.name, self._identify = spec, spec.name, identify
        self._opened, self._is_given = opened, opened is not None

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

    @property
    def store(self) -> Store:
        """For reading only."""
        return self._open().store

    def object(self, object_root: str) -> OcflObject:
        """An object in this root, for reading only."""
        return OcflObject(self.store, object_root)

    def check(self, *, both_files: bool = False) -> "CheckedRoot":
        """Read the root's ids. Raises `StoreError` if it is not there, or something else is.

        With `both_files`, the second copy of the root's record is read and repaired too.
        """
        opened = self._open()
        try:
            self._identify(self.spec, opened, both_files)
        except UnreachableError:
            if opened.store.renames and not self._is_given:
                # A store learns which filesystem to sync when it is opened, and one may be mounted.
                self._opened = None
            raise
        return CheckedRoot(self, opened, time.monotonic())

    def _open(self) -> MaintainedRoot:
        opened = self._opened or MaintainedRoot(open_root_store(self.spec))
        self._opened = opened
        return opened


@dataclass
class CheckedRoot:
    """A root that has just shown the repository's id and its own. `Root.check` gives one."""

    root: Root
    _ocfl: MaintainedRoot
    _checked: float

    @property
    def name(self) -> str:
        return self.root.name

    @property
    def ocfl(self) -> MaintainedRoot:
        """The means to change the root. A handle that has been kept a while checks again first."""
        if time.monotonic() - self._checked > _CHECK_LASTS_SECONDS:
            self.check_again()
        return self._ocfl

    @property
    def store(self) -> Store:
        return self.ocfl.store

    def object(self, object_root: str) -> OcflObject:
        """An object in this root."""
        return OcflObject(self.store, object_root)

    def check_again(self) -> None:
        """Call before a commit or an erasure, and before recording that something is missing."""
        fresh = self.root.check()
        self._ocfl, self._checked = fresh._ocfl, fresh._checked
