"""Auditing one copy of one object: every byte, every inventory, and the index's account of it."""

import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

from ocfl_layout import Head, Inventory, OcflObject
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import CorruptError, OcflError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Audit, Finding, Outcome, as_of
from ocfl_layout.stores.internal import for_each_file, is_hard_linked
from storage_api.index import queries
from storage_api.index.queries import ObjectRow, StoredSize
from storage_api.index.storage import audits, checks, copies
from storage_api.index.storage.audits import AuditState
from storage_api.index.storage.copies import Problem
from storage_api.model.errors import RepositoryError, printable
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot, Root
from storage_api.repository.fixity.throttle import Throttle
from storage_api.repository.objects.addresses import note_of
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.reconciliation import WHOLE_COPY, Account, reconcile
from storage_api.repository.objects.state_reader import deposited_files
from storage_api.repository.objects.verdict import Need
from storage_api.repository.reindex.mounted_root import index_mounted_object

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
        self._checked = self._root.check()
        row = self._indexed()
        found = self._checked.object(row.object_root)
        if not row.is_stored:
            self._finish(row, row.head, [])
            return
        # While the copy is just as the index has it, no other root need be read.
        is_expected = not (self.copy.behind or self.copy.outcome) or self._root.is_mount
        number = row.head if row.root == self._root.name else min(row.head, self.copy.version)
        head = ObjectReader(self._repo, row).head
        audit, findings = (
            self._check_records(row, found, head, number) if is_expected else (None, [])
        )
        if self._root.is_mount and audit and audit.has_later_version():
            # Its own system has added a version, which must not go unread.
            with suppress(RepositoryError, CorruptError):
                index_mounted_object(self._repo, self._root, row)
            row = self._indexed()
            head, number = ObjectReader(self._repo, row).head, row.head
            audit, findings = self._check_records(row, found, head, number)
            if audit and audit.has_later_version() and not findings:
                detail = f"it has a version after v{number}, which could not be indexed"
                findings.append(Finding(WHOLE_COPY, Outcome.INDEX_MISMATCH, detail))
        if self._root.is_ours and (audit is None or findings or audit.has_later_version()):
            account = cleaning.clean_if_possible(self._repo, reconcile(self._repo, row.object_root))
            row, head, number = self._judged(account)
            audit, findings = self._check_records(row, found, head, number)
        problems = [self._problem(*finding) for finding in findings]
        if audit is None:
            # No content was read, so no version counts as checked.
            self._finish(row, 0, self._without_inventory(found, row) if number else [])
            return
        inventory = audit.inventory
        # A version made since an interruption may sort before the cursor, as v10 does before v9.
        if sum(path <= self.copy.cursor for path in audit.content) != self.copy.files_read:
            self.copy = self.copy._replace(cursor="", files_read=0, bytes_read=0)
        names = _logical_paths(inventory)
        for batch in _batches(audit, self.copy.cursor):
            self._check_batch(audit, row.object_root, batch, names)
        if head and digest_of(head.data) == row.inventory_digest:
            problems += self._check_index(row, inventory) or self._check_sizes(row, audit)
        elif head and len(head.inventory.versions) >= row.head:
            problems.append(self._index_mismatch(row))
        self._finish(row, len(inventory.versions), problems, audit)

    def _indexed(self) -> ObjectRow:
        with self._repo.database.reading() as connection:
            row = queries.object_at(connection, self.copy.path)
        if row is None or (self._root.is_writable and row.root != self._root.name):
            with self._repo.database.writing() as connection:
                if queries.object_at(connection, self.copy.path) == row:
                    copies.forget(connection, self.copy.path, self._root.name if row else None)
            raise _LeaseLostError
        return row

    def _judged(self, account: Account) -> tuple[ObjectRow, Head | None, int]:
        """The object's row, the inventory to audit against, and how many versions to expect."""
        name, row, seen = self._root.name, account.row, account.seen
        if name in seen.errors:
            raise seen.errors[name]
        with self._repo.database.writing() as connection:
            _require_lease(audits.renew(connection, self.copy, self._holder))
            held = {copy.root: copy for copy in copies.copies_of(connection, self.copy.path)}
        if row is None or name not in held:
            raise _LeaseLostError
        if account.verdict.needs[name] in (Need.CHOICE, Need.ERASE, Need.CLEANING):
            # Its files are not this history's, so comparing them with it would show nothing.
            return row, None, 0
        known = max(held[name].version, held[name].had, seen.sightings[name].highest)
        number = row.head if row.root == name else min(row.head, known)
        return row, ObjectReader(self._repo, row).head or account.longest_head(), number

    def _check_records(
        self, row: ObjectRow, found: OcflObject, head: Head | None, number: int
    ) -> tuple[Audit | None, list[Finding]]:
        if head is None or not number:
            return None, []
        inventory = as_of(head.inventory, min(number, len(head.inventory.versions)))
        audit = Audit(
            found,
            inventory,
            strict=self._root.is_ours,
            note=note_of(self._repo, row),
            pulse=self._pulse,
        )
        return audit, check_records(self._checked, found, audit)

    def _without_inventory(self, found: OcflObject, row: ObjectRow) -> list[Problem]:
        try:
            head = found.read_head()
        except CorruptError as error:
            detail = f"no copy has an intact inventory ({error})"
            return [self._problem(INVENTORY, Outcome.CORRUPT, detail)]
        if head is None:
            return [self._problem(INVENTORY, Outcome.MISSING, "the whole object is gone")]
        return [self._index_mismatch(row)]

    def _index_mismatch(self, row: ObjectRow) -> Problem:
        detail = f"the index has another inventory, of {row.head} versions, than storage has"
        return self._problem(WHOLE_COPY, Outcome.INDEX_MISMATCH, detail)

    def _check_batch(
        self, audit: Audit, folder: str, batch: Sequence[str], names: dict[str, str]
    ) -> None:
        found: list[Problem] = []

        def check(path: str) -> None:
            finding = audit.check_content(path, self._watch)
            if finding := finding or hard_link(self._repo, self._root, folder, path):
                found.append(self._problem(*finding, names.get(audit.content[path])))

        for_each_file(batch, check, size=audit.size, remote=not self._root.store.renames)
        self.copy = copy = self.copy._replace(
            cursor=batch[-1],
            files_read=self.copy.files_read + len(batch),
            bytes_read=self.copy.bytes_read + sum(map(audit.size, batch)),
        )
        if found:
            self._checked.check_again()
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
        if differing := indexed ^ files_of_head(inventory):
            detail = f"the index and the inventory disagree about {min(differing)[0]}"
            return [self._problem(WHOLE_COPY, Outcome.INDEX_MISMATCH, detail)]
        return []

    def _check_sizes(self, row: ObjectRow, audit: Audit) -> list[Problem]:
        if row.root != self._root.name:
            return []
        with self._repo.database.reading() as connection:
            differing = sized_otherwise(audit, queries.sizes_in(connection, [row.id])[row.id])
            damaged = {p.file for p in copies.problems_of(connection, row.path, self._root.name)}
        found = []
        for path in sorted(differing - damaged):
            # An audit that was interrupted may have read it before it was damaged.
            detail = f"the index has the wrong size for {path}"
            finding = audit.check_content(path, self._watch)
            found.append(self._problem(*finding or (WHOLE_COPY, Outcome.INDEX_MISMATCH, detail)))
        return found

    def _finish(
        self, row: ObjectRow, number: int, found: list[Problem], audit: Audit | None = None
    ) -> None:
        copy = self.copy
        if found:
            self._checked.check_again()
        with self._repo.database.writing() as connection:
            _require_lease(audits.finish(connection, copy, self._holder, number))
            before = copies.problems_of(connection, copy.path, copy.root)
            latest = {p.file: p for p in before if audit and p.file in audit.content}
            latest |= {problem.file: problem for problem in found}
            # What the verdict says of the whole copy stands, unless the files say it in detail.
            whole = (p for p in before if p.file == WHOLE_COPY)
            for problem in (p for p in whole if p.outcome is not Outcome.INDEX_MISMATCH):
                if problem.outcome is Outcome.DIVERGED or not found:
                    latest[WHOLE_COPY] = problem
            copies.set_problems(connection, copy.path, copy.root, None, [*latest.values()])
            checks.record_audits(connection, [copy.path], self._holder)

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
        taken = audits.take(connection, audits.free(connection, chosen, 1), holder)
    return CopyAudit(repo, taken[0], holder) if taken else None


def hard_link(repo: Repository, root: Root, folder: str, path: str) -> Finding | None:
    """A finding if a replica's file is no copy, but another root's very file."""
    others = (other for other in repo.roots.all() if other.is_ours and other.name != root.name)
    for other in others if root.is_replica else ():
        if is_hard_linked(root.store, other.store, f"{folder}/{path}"):
            detail = f"it is only a hard link to the file in '{other.name}', and so no second copy"
            return Finding(path, Outcome.UNEXPECTED, detail)
    return None


def files_of_head(inventory: Inventory) -> set[tuple[str, str, str]]:
    """The logical path, digest and content path of each file that the index should have."""
    return {
        (path, digest.lower(), inventory.manifest[digest][0])
        for path, digest in deposited_files(inventory.head).items()
    }


def sized_otherwise(audit: Audit, indexed: Iterable[StoredSize]) -> set[str]:
    """The content paths that do not have the size which the index gives."""
    return {at for _, at, size in indexed if at in audit.content and audit.size(at) != size}


def _require_lease(is_held: bool) -> None:
    if not is_held:
        raise _LeaseLostError


def check_records(root: CheckedRoot, found: OcflObject, first: Audit) -> list[Finding]:
    """Faults of inventories and stray files, leaving out what a commit in progress looks like."""
    findings = [*first.check_records(), *first.strays()]
    if not findings:
        return []
    mounted = root.root.is_mount
    second = first.again()
    publishing = not mounted and any(
        a.target.path == found.path and a.is_decided() for a in root.ocfl.attempts()
    )
    again = {finding[:2] for finding in (*second.check_records(), *second.strays())}
    # The root inventory and its sidecar can be judged only if no commit overlapped the second look.
    if publishing or (not mounted and second.is_overtaken()):
        findings = [f for f in findings if f.path not in (INVENTORY, first.inventory.sidecar_name)]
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
