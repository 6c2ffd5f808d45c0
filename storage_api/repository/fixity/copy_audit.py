"""Auditing one copy of one object: every byte, every inventory, and the index's account of it."""

import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.errors import CorruptError, OcflError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Audit, Finding, Outcome, as_of
from ocfl_layout.stores.internal import for_each_file
from storage_api.index import audits, copies, queries
from storage_api.index.audits import AuditState
from storage_api.index.copies import Problem
from storage_api.index.queries import ObjectRow
from storage_api.model.errors import printable
from storage_api.model.paths import RESERVED_FOLDER, is_within
from storage_api.repository.core.context import Repository
from storage_api.repository.fixity.throttle import Throttle
from storage_api.repository.objects import versioning
from storage_api.repository.objects.reader import ObjectReader

# Progress is saved after this many files or bytes, so that an interruption repeats no more.
_BATCH_FILES = 2000
_BATCH_BYTES = 4 * 1024**3


class _LeaseLostError(Exception):
    """Another worker has the copy, or it has been moved or purged."""


class CopyAudit:
    """One worker's lease on one copy. `lease_next` gives one."""

    def __init__(self, repo: Repository, copy: AuditState, holder: str) -> None:
        self._repo, self.copy, self._holder = repo, copy, holder
        self._root = repo.roots.named(copy.root)
        self._renewed = time.monotonic()

    def run(self, throttle: Throttle, check: Callable[[], None] = lambda: None) -> bool:
        """Audit the copy from where the last try stopped. `check` may raise to stop this one.

        Returns False if the lease was lost. After a `StoreError` the copy stays leased a while.
        """
        self._throttle, self._check = throttle, check
        try:
            self._audit()
        except _LeaseLostError:
            return False
        except OcflError:
            raise
        except Exception:
            self._release()
            raise
        return True

    def _audit(self) -> None:
        row = self._indexed()
        found = OcflObject(self._root.store, row.object_root)
        head = ObjectReader(self._repo, row).head if row.is_stored else None
        number = row.head if row.root == self._root.name else self._replicated(found, row)
        if head is None or not number:
            problems_found = self._without_inventory(found, row) if number and row.is_stored else []
            # No content was read, so no version of a stored object counts as checked.
            self._finish(row, 0 if row.is_stored else number, problems_found)
            return
        inventory = as_of(head.inventory, number)
        audit = Audit(found, inventory, strict=self._root.is_ours, pulse=self._pulse)
        # A version made since an interruption may sort before the cursor, as v10 does before v9.
        if sum(path <= self.copy.cursor for path in audit.content) != self.copy.files_read:
            self.copy = self.copy._replace(cursor="", files_read=0, bytes_read=0)
        names = _logical_paths(inventory)
        for batch in _batches(audit, self.copy.cursor):
            self._check_batch(audit, batch, names)
        findings = check_records(self._repo, self._root.name, found, inventory, audit)
        found_problems = [self._problem(*finding) for finding in findings]
        self._finish(row, number, found_problems + self._check_index(row, inventory), audit)

    def _indexed(self) -> ObjectRow:
        with self._repo.database.reading() as connection:
            row = queries.object_at(connection, self.copy.path)
        if row is None:
            with self._repo.database.writing() as connection:
                copies.forget(connection, path=self.copy.path)
            raise _LeaseLostError
        # A writer that died before indexing its version has left no damage, only work.
        if row.root == self._root.name and self._root.is_writable:
            with suppress(CorruptError):
                if self._repo.stored(row).has_version(f"v{row.head + 1}"):
                    versioning.load(self._repo, row.path)
                    with self._repo.database.reading() as connection:
                        return queries.object_at(connection, row.path) or row
        return row

    def _replicated(self, found: OcflObject, row: ObjectRow) -> int:
        """How many versions a replica should hold. A new database has yet to learn that."""
        head = None
        if self.copy.behind:
            with suppress(CorruptError):
                head = found.read_head()
        return min(row.head, max(self.copy.version, len(head.inventory.versions) if head else 0))

    def _without_inventory(self, found: OcflObject, row: ObjectRow) -> list[Problem]:
        try:
            head = found.read_head()
        except CorruptError as error:
            return [
                self._problem(
                    INVENTORY, Outcome.CORRUPT, f"no copy has an intact inventory ({error})"
                )
            ]
        if head is None:
            return [self._problem(INVENTORY, Outcome.MISSING, "the whole object is gone")]
        detail = f"the index has another inventory, of {row.head} versions, than storage has"
        return [self._problem("", Outcome.INDEX_MISMATCH, detail)]

    def _check_batch(self, audit: Audit, batch: Sequence[str], names: dict[str, str]) -> None:
        found: list[Problem] = []

        def check(path: str) -> None:
            if finding := audit.check_content(path, self._watch):
                found.append(self._problem(*finding, names.get(audit.content[path])))

        for_each_file(batch, check, size=audit.size, remote=not self._root.store.renames)
        self.copy = copy = self.copy._replace(
            cursor=batch[-1],
            files_read=self.copy.files_read + len(batch),
            bytes_read=self.copy.bytes_read + sum(map(audit.size, batch)),
        )
        with self._repo.database.writing() as connection:
            _require_lease(audits.save_progress(connection, copy, self._holder))
            # Going back into cold storage does not repair a file.
            before = copies.problems_of(connection, copy.path, copy.root, batch)
            corrupt = {old.file: old for old in before if old.outcome is Outcome.CORRUPT}
            latest = [p if p.is_damage else corrupt.get(p.file, p) for p in found]
            copies.set_problems(connection, copy.path, copy.root, batch, latest)

    def _check_index(self, row: ObjectRow, inventory: Inventory) -> list[Problem]:
        if row.root != self._root.name or self._root.is_mount:
            return []
        with self._repo.database.reading() as connection:
            entries = queries.entries_within(connection, row, row.head)
        indexed = {(e.path, e.digest, e.content_path) for e in entries if not e.is_folder}
        stored = {
            (path, digest, inventory.manifest[digest][0])
            for path, digest in inventory.head.files().items()
            if not is_within(path, RESERVED_FOLDER)
        }
        if differing := indexed ^ stored:
            detail = f"the index and the inventory disagree about {min(differing)[0]}"
            return [self._problem("", Outcome.INDEX_MISMATCH, detail)]
        return []

    def _finish(
        self, row: ObjectRow, number: int, found: list[Problem], audit: Audit | None = None
    ) -> None:
        copy = self.copy
        with self._repo.database.writing() as connection:
            _require_lease(audits.finish(connection, copy, self._holder, number))
            content = audit.content if audit else {}
            before = copies.problems_of(connection, copy.path, copy.root)
            kept = [old for old in before if old.file in content]
            copies.set_problems(connection, copy.path, copy.root, None, kept + found)

    def _problem(
        self, file: str, outcome: Outcome, detail: str, name: str | None = None
    ) -> Problem:
        copy = self.copy
        return Problem(
            copy.path, copy.root, printable(file), name, outcome, printable(detail), time.time()
        )

    def _watch(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            yield chunk
            self._throttle.spend(len(chunk), self._pulse)

    def _pulse(self) -> None:
        self._check()
        if time.monotonic() - self._renewed > audits.LEASE_SECONDS / 4:
            self._renewed = time.monotonic()
            with self._repo.database.writing() as connection:
                _require_lease(audits.renew(connection, self.copy, self._holder))

    def _release(self) -> None:
        with self._repo.database.writing() as connection:
            audits.release(connection, self.copy, self._holder)


def lease_next(repo: Repository, chosen: audits.Selection) -> CopyAudit | None:
    """Lease the least recently checked of the chosen copies that nobody else is auditing."""
    holder = uuid.uuid4().hex
    with repo.database.writing() as connection:
        copy = audits.lease(connection, chosen, holder)
    return CopyAudit(repo, copy, holder) if copy else None


def _require_lease(is_held: bool) -> None:
    if not is_held:
        raise _LeaseLostError


def check_records(
    repo: Repository, root: str, found: OcflObject, inventory: Inventory, first: Audit
) -> list[Finding]:
    """Faults of inventories and stray files, leaving out what a commit in progress looks like."""
    findings = [*first.check_records(), *first.strays()]
    if not findings:
        return []
    holder = repo.roots.named(root)
    mounted = holder.is_mount
    second = first.again()
    publishing = not mounted and any(
        a.target.path == found.path and a.is_decided() for a in holder.ocfl.attempts()
    )
    again = {finding[:2] for finding in (*second.check_records(), *second.strays())}
    # The root inventory and its sidecar can be judged only if no commit overlapped the second look.
    if publishing or (not mounted and second.is_overtaken()):
        findings = [f for f in findings if f.path not in (INVENTORY, inventory.sidecar_name)]
    return [finding for finding in findings if finding[:2] in again]


def _batches(audit: Audit, after: str) -> Iterator[list[str]]:
    batch: list[str] = []
    size = 0
    for path in sorted(path for path in audit.content if path > after):
        batch.append(path)
        size += audit.size(path)
        if len(batch) >= _BATCH_FILES or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _logical_paths(inventory: Inventory) -> dict[str, str]:
    """For each digest, a name that it had in the latest version to hold it."""
    return {
        d.lower(): paths[0] for version in inventory.versions for d, paths in version.state.items()
    }
