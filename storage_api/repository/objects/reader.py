"""Getting an object's right bytes from whichever of its copies has them."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from ocfl_layout import Head, Inventory, OcflObject
from ocfl_layout.digests import Digesting, digest_of
from ocfl_layout.errors import (
    ArchivedError,
    DigestMismatchError,
    NotFoundError,
    OcflError,
    StoreError,
    UnavailableError,
)
from ocfl_layout.inventory import INVENTORY, sidecar_agrees, version_number
from ocfl_layout.maintenance import Outcome, as_of, read_mutable_head
from ocfl_layout.stores import Reading, read_blob
from storage_api.index import queries
from storage_api.index.database import now
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies, purges
from storage_api.index.storage.copies import Copy, Problem
from storage_api.model.caching import cached_property
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import Root, UnreachableError

T = TypeVar("T")
_Failures = list[tuple[Root, OcflError]]


class _BadCopyError(Exception):
    """The copy being read failed, as opposed to wherever its bytes were going."""

    def __init__(self, cause: OcflError) -> None:
        self.cause = cause


class StartAgainError(Exception):
    """A copy proved bad after some of its bytes had been given. A second try passes it over."""


class ObjectReader:
    """One object's copies, the one in its own root first.

    `fallback` is the start of the indexed history, for when no copy has the inventory of its head.
    """

    def __init__(
        self,
        repo: Repository,
        row: ObjectRow,
        *,
        excluding: str | None = None,
        records_damage: bool = True,
        fallback: Head | None = None,
    ) -> None:
        self.repo, self.row, self._excluded = repo, row, excluding
        self._home = repo.roots.named(row.root)
        self._records_damage, self._fallback = records_damage, fallback
        self._copies: list[Copy] | None = None
        self._failed: dict[str, _Failures] = {}
        self.warnings: list[Fault] = []
        """A warning for each damaged file that another copy stood in for."""
        self.unreadable: OcflError | None = None
        """Why a copy that may be intact could not be read, if a file was given up for that."""

    def roots(self) -> Iterator[Root]:
        """The roots to try. The others are looked up only if needed: the object may have moved."""
        if self._home.name != self._excluded:
            yield self._home
        if self._home.is_mount:
            return
        # Every byte is checked against its digest, so any root may be asked, whatever it holds.
        for root in sorted(self.repo.roots.ours(), key=lambda root: not root.is_replica):
            if root.name not in (self._home.name, self._excluded):
                yield root

    def holders(self, content_path: str) -> list[Root]:
        """The roots whose copy has a file and is not known to have it damaged, the home first."""
        if self._copies is None:
            with self.repo.database.reading() as connection:
                self._copies = copies.copies_of(connection, self.row.path)
        stored_in, names = version_number(content_path.partition("/")[0]) or 0, []
        for copy in sorted(self._copies, key=lambda copy: copy.root != self.row.root):
            damage = []
            if copy.is_damaged:
                with self.repo.database.reading() as connection:
                    damage = copies.problems_of(connection, copy.path, copy.root, [content_path])
            if copy.version >= stored_in and not any(problem.is_damage for problem in damage):
                names.append(copy.root)
        return [self.repo.roots.named(name) for name in names]

    def best_copy(self, content_path: str) -> OcflObject:
        """The copy from which to read a file, for a caller who can try only one."""
        return self._in(next(iter(self.holders(content_path)), self._home))

    def feed(
        self,
        content_path: str,
        digest: str,
        use: Callable[[Iterable[bytes], int], T],
        name: str | None = None,
    ) -> T:
        """Call `use` with a file's chunks and size, and again for each copy that proves bad.

        Bad bytes end their chunks with an error, so whatever `use` is writing is never kept.
        `name` is its logical path, for the record of any damage.
        """
        algorithm, failures = self.row.digest_algorithm, _Failures()
        for root in self.roots():
            try:
                with _open(self._in(root), content_path) as reading:
                    result = use(_checked(reading, algorithm, digest), reading.size)
            except _BadCopyError as bad:
                failures.append((root, bad.cause))
                continue
            self._warn_of(failures, content_path, name, root)
            return result
        raise self._why_unreadable(failures, content_path, name)

    def stream(self, content_path: str, digest: str, name: str | None = None) -> Iterator[bytes]:
        """A file's chunks, for a caller who cannot take any back. See `StartAgainError`.

        The last chunk is given only once the digest is known to be right.
        """
        failures = self._failed.pop(content_path, [])
        for root in self.roots():
            if any(failed.name == root.name for failed, _ in failures):
                continue
            held, has_given = b"", False
            try:
                with _open(self._in(root), content_path) as reading:
                    for chunk in _checked(reading, self.row.digest_algorithm, digest):
                        if held:
                            has_given = True
                            yield held
                        held = chunk
            except _BadCopyError as bad:
                failures.append((root, bad.cause))
                if has_given:
                    self._failed[content_path] = failures
                    raise StartAgainError from bad
                continue
            if failures:
                self._failed[content_path] = failures
                self._warn_of(failures, content_path, name, root)
            yield held
            return
        raise self._why_unreadable(failures, content_path, name)

    def stream_from(
        self, root: Root, content_path: str, digest: str, name: str
    ) -> Generator[bytes, None, None]:
        """One copy's chunks. If they prove bad, the damage is recorded and they end in an error."""
        try:
            with _open(self._in(root), content_path) as reading:
                yield from _checked(reading, self.row.digest_algorithm, digest)
        except _BadCopyError as bad:
            raise self._why_unreadable([(root, bad.cause)], content_path, name) from bad

    @cached_property
    def head(self) -> Head | None:
        """The inventory that was indexed, from any copy that has it with the right digest."""
        with self.repo.database.reading() as connection:
            name = queries.versions_of(connection, self.row)[-1].ocfl_version
        for data in self._each(INVENTORY, f"{name}/{INVENTORY}"):
            if digest_of(data) == self.row.inventory_digest:
                return Head(Inventory.parse(data, self.row.ocfl_id), data)
        if self._home.is_mount:
            with suppress(OcflError):
                found = self._in(self._home)
                head = (committed := found.read_head()) and read_mutable_head(found, committed)
                return head if head and digest_of(head.data) == self.row.inventory_digest else None
        return None

    @property
    def length(self) -> int:
        """How many versions have an inventory that can be had."""
        head = self.head or self._fallback
        return len(head.inventory.versions) if head else 0

    def thaw(self, content_path: str) -> bool:
        """Ask for the restore of each cold copy of a file, and say whether any is on its way."""
        is_waiting = False
        for root in self.roots():
            with suppress(NotFoundError, UnreachableError):
                is_waiting |= not root.check().store.thaw(self._in(root).key(content_path))
        return is_waiting

    def inventory_of(self, number: int) -> Head:
        """A version's own inventory: from an intact copy, or else rebuilt from the head's."""
        head = self.head or self._fallback
        if head is None or number > self.length:
            raise RepositoryError(
                Code.DAMAGED, f"No copy has an intact inventory of '{self.row.path}'."
            )
        if number == self.length:
            return head
        expected = as_of(head.inventory, number)
        folder, rebuilt = expected.head.name, expected.to_bytes()
        for sidecar in self._each(f"{folder}/{expected.sidecar_name}"):
            if sidecar_agrees(sidecar, rebuilt, expected.digest_algorithm):
                break
            for data in self._each(f"{folder}/{INVENTORY}"):
                if sidecar_agrees(sidecar, data, expected.digest_algorithm):
                    stored = Inventory.parse(data, self.row.ocfl_id)
                    if (stored.versions, stored.manifest) == (expected.versions, expected.manifest):
                        return Head(stored, data)
        return Head(expected, rebuilt)

    def _in(self, root: Root) -> OcflObject:
        return root.object(self.row.object_root)

    def _each(self, *paths: str) -> Iterator[bytes]:
        """Whatever each copy has at these paths. If one cannot be reached, that is raised last."""
        unreachable = None
        for root in self.roots():
            for path in paths:
                try:
                    blob = read_blob(root.store, self._in(root).key(path))
                except StoreError as error:
                    if isinstance(error, UnavailableError) and not root.store.renames:
                        unreachable = unreachable or (error if root is self._home else None)
                    continue
                if blob:
                    yield blob.data
        if unreachable:
            raise unreachable

    def _warn_of(
        self, failures: _Failures, content_path: str, name: str | None, used: Root
    ) -> None:
        if failures and (damage := self._record_damage(content_path, name, failures)):
            message = f"{damage}; the copy in '{used.name}' was used."
            self.warnings.append(Fault("damaged_copy", message, name or content_path))

    def _why_unreadable(
        self, failures: _Failures, content_path: str, name: str | None
    ) -> Exception:
        damage = self._record_damage(content_path, name, failures)
        for _, cause in failures:
            if not isinstance(cause, DigestMismatchError | NotFoundError):
                self.unreadable = cause
            if isinstance(cause, UnavailableError):
                return cause
        if any(isinstance(cause, ArchivedError) for _, cause in failures):
            message = "it is in cold storage, and must be restored first."
            return RepositoryError(Code.ARCHIVED, message)
        return RepositoryError(Code.DAMAGED, f"{damage or 'no other copy has it'}.")

    def _record_damage(self, content_path: str, name: str | None, failures: _Failures) -> str:
        """Record damage as an audit would have, and describe it."""
        words = []
        for root, cause in failures:
            outcome = Outcome.CORRUPT if isinstance(cause, DigestMismatchError) else Outcome.MISSING
            uri = root.store.uri(self._in(root).key(content_path))
            if not isinstance(cause, DigestMismatchError | NotFoundError):
                words += [] if isinstance(cause, ArchivedError) else [f"{cause}"]
                continue
            try:
                root.check()
            except StoreError as error:
                words.append(str(error))
                continue
            path, stored_in = self.row.path, version_number(content_path.partition("/")[0]) or 0
            with self.repo.database.writing() as connection:
                now_indexed = queries.object_at(connection, path)
                is_same = now_indexed and now_indexed.created == self.row.created
                is_same = is_same and not purges.may_have_rewritten(connection, self.row)
                known = (
                    copies.copies_of(connection, path) if is_same and self._records_damage else []
                )
                held = {copy.root: copy.version for copy in known}
                # A replica that is behind, or a root that the object has left, is not damaged.
                if held.get(root.name, -1) >= stored_in:
                    found = Problem(
                        path, root.name, content_path, name, outcome, str(cause), now(connection)
                    )
                    copies.set_problems(connection, path, root.name, [content_path], [found])
                    words.append(f"the stored copy, {uri}, is {outcome}")
        return "; ".join(words)


def _open(found: OcflObject, content_path: str) -> Reading:
    try:
        return found.store.read(found.key(content_path))
    except StoreError as error:
        raise _BadCopyError(error) from error


def _checked(chunks: Iterable[bytes], algorithm: str, digest: str) -> Iterator[bytes]:
    try:
        yield from Digesting(chunks, algorithm, {algorithm: digest})
    except OcflError as error:
        raise _BadCopyError(error) from error
