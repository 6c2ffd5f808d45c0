"""Adding a version to an object: stage, commit in one atomic step, roll forward."""

import logging
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from enum import Enum, auto
from types import TracebackType
from typing import Self

from ocfl_layout.commit.attempt import WorkArea
from ocfl_layout.commit.roll_forward import finish
from ocfl_layout.errors import (
    AbandonedError,
    ConflictError,
    CorruptError,
    NotFoundError,
    OcflError,
    StoreError,
    UnavailableError,
    UnfinishedError,
)
from ocfl_layout.inventory import INVENTORY, Inventory
from ocfl_layout.object import NOTE, Head, OcflObject
from ocfl_layout.stores import read_blob

_log = logging.getLogger(__name__)


class _Outcome(Enum):
    NOT_COMMITTED = auto()
    UNFINISHED = auto()
    FINISHED = auto()


class StagedVersion:
    """Use one in a `with` block.

    The work folder is removed as the block ends, unless it holds a version that is, or may be,
    committed and the block failed. So whatever must follow a commit, such as updating an index,
    belongs inside the block: a sweep can then tell that it may not have been done.
    """

    def __init__(self, area: WorkArea, target: OcflObject, base: Inventory, owner: str) -> None:
        self._area, self._target, self._base, self.owner = area, target, base, owner
        self._store = area.store
        self.name = base.next_name
        self._prepared: Head | None = None
        self._outcome = _Outcome.NOT_COMMITTED
        self._is_in_a_batch = False
        self._staged_keys: list[str] = []
        """What its batch is to sync."""
        self._sidecar: bytes | None = None
        """The text of the version's sidecar, if it is not to be made afresh."""
        self._own_fence: bytes | None = None
        """The record of a fence that this writer has put up, and may commit behind."""

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if not self._is_in_a_batch:
                self._sync = stack.enter_context(self._store.syncing())
            self._attempt = self._area.begin(self._target, self.name, self.owner)
            self._staged = self._attempt.key("")
            self._stack = stack.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._stack.close()
        swept = False
        if isinstance(error, NotFoundError) and self._outcome is _Outcome.NOT_COMMITTED:
            with suppress(StoreError):
                swept = self._store.stat(self._attempt.marker) is None
        if self._outcome is _Outcome.NOT_COMMITTED or (
            self._outcome is _Outcome.FINISHED and error is None
        ):
            try:
                self._attempt.remove()
            except StoreError as failure:
                _log.warning("A work folder is left for the next sweep: %s", failure)
        if swept:
            uri = self._store.uri(self._attempt.folder)
            raise AbandonedError(f"{uri}: the work folder was swept") from error

    def commit(self) -> Head:
        """Commit the prepared version and roll it forward. On return it survives a power cut.

        Raises `UnfinishedError` if the version is, or may yet be, committed. Any other error,
        such as `ConflictError`, means that the object is untouched.
        """
        if self._is_in_a_batch:
            raise ValueError("only its batch can commit this version")
        self._admit()
        self._decide()
        self._finish()
        return self._head

    @property
    def _head(self) -> Head:
        if self._prepared is None:
            raise ValueError("call prepare first")
        return self._prepared

    def _admit(self) -> None:
        if self._prepared is None:
            raise ValueError("call prepare first")
        self._refuse_if_erasing()
        self._outcome = _Outcome.UNFINISHED

    def _decide(self) -> None:
        try:
            self._seal(self._head)
        except (ConflictError, AbandonedError):
            self._outcome = _Outcome.NOT_COMMITTED
            raise
        except StoreError as error:
            raise self._withdraw(error) from error
        try:
            self._attempt.commit(self._head.data)
        except ConflictError:
            self._outcome = _Outcome.NOT_COMMITTED
            raise
        except UnavailableError as error:
            raise self._unfinished(error) from error
        except (StoreError, CorruptError) as error:
            raise self._withdraw(error) from error

    def _finish(self) -> None:
        try:
            finish(self._attempt, self._head, is_synced=self._is_in_a_batch)
        except Exception as error:
            with suppress(StoreError):
                self._clean_up_if_erased(self._head)
            raise self._unfinished(error) from error
        erased = False
        with suppress(StoreError):
            erased = self._clean_up_if_erased(self._head)
        if erased:
            raise self._unfinished(AbandonedError("the object has been moved or purged"))
        self._outcome = _Outcome.FINISHED

    def _stage_inventory(self, head: Head, content: Iterable[str]) -> None:
        records = self._records(head)
        for path, data in records.items():
            self._store.write(self._staged + path, [data], size=len(data), overwrite=True)
        keys = (self._staged + path for path in (*content, *records))
        if self._is_in_a_batch:
            self._staged_keys = list(keys)
        else:
            self._sync(keys)
        self._prepared = head

    def _refuse_if_erasing(self) -> None:
        """Refuse to build on an object that is being erased, or has been.

        The work folder was made before this looks for a fence, and an eraser puts up the fence
        before it looks for work folders. So at least one of the two sees the other.
        """
        store, target = self._store, self._target
        if self._own_fence is None:
            fenced = store.stat(self._area.fence_of(target)) is not None
        else:
            fence = read_blob(store, self._area.fence_of(target))
            fenced = fence is None or fence.data != self._own_fence
        if fenced or (self._base.versions and not target.has_version(self._base.head.name)):
            raise AbandonedError(f"{store.uri(target.path)}: the object is being moved or purged")

    def _clean_up_if_erased(self, head: Head) -> bool:
        """Say whether the object was erased while this writer was paused.

        If so, the records that it has written since are all that is there, and they are deleted.
        """
        store, target = self._store, self._target
        if store.stat(self._attempt.marker) is not None:
            return False
        names = INVENTORY, head.inventory.sidecar_name
        records = {target.key(*at, name) for at in ((), (self.name,)) for name in names}
        files = {entry.key for entry in store.list(target.path) if entry.kind == "file"}
        if files - records - {target.key(head.inventory.declaration), target.key(NOTE)}:
            return False
        # A version with no content has only records, and so has a rival's that is just committed.
        committed = read_blob(store, target.key(self.name, INVENTORY))
        if committed and not self._base.versions:
            rivals = (a for a in self._area.attempts() if a.target.path == target.path)
            if committed.data != head.data or not head.inventory.manifest or any(rivals):
                return False
        store.delete(sorted(files))
        return True

    def _seal(self, head: Head) -> None:
        try:
            self._attempt.seal()
        except ConflictError:
            # If the response to the seal was lost, a sweep may have committed this very attempt.
            winner = read_blob(self._store, self._target.key(self.name, INVENTORY))
            if winner is None or winner.data != head.data:
                raise

    def _records(self, head: Head) -> dict[str, bytes]:
        """The files besides content that go in the work folder, by path within the object."""
        records = {f"{self.name}/{INVENTORY}": head.data}
        if self._store.renames:
            sidecar_name = head.inventory.sidecar_name
            records[f"{self.name}/{sidecar_name}"] = sidecar = head.inventory.sidecar_for(head.data)
            if not self._base.versions:
                records |= {INVENTORY: head.data, sidecar_name: sidecar}
                records[head.inventory.declaration] = head.inventory.declaration_text
        if self._sidecar:
            records[f"{self.name}/{head.inventory.sidecar_name}"] = self._sidecar
        return records

    def _withdraw(self, error: OcflError) -> OcflError:
        try:
            if not self._attempt.withdraw() or self._attempt.is_decided():
                return self._unfinished(error)
        except StoreError:
            return self._unfinished(error)
        self._outcome = _Outcome.NOT_COMMITTED
        return error

    def _unfinished(self, error: Exception) -> UnfinishedError:
        return UnfinishedError(f"{self.name} of {self._base.id} is not finished: {error}")
