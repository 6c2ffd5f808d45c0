"""Auditing one copy of one object: every byte, every inventory, and the index's account of it."""

import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import sqlalchemy as sa

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.errors import CorruptError, OcflError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Audit, Finding, Outcome, as_of
from ocfl_layout.stores.internal import for_each_file
from storage_api.index import copies, queries
from storage_api.index.copies import AuditState, Problem
from storage_api.index.database import lock, now
from storage_api.index.queries import ObjectRow
from storage_api.index.tables import copies as table
from storage_api.index.tables import problems
from storage_api.model.errors import printable
from storage_api.model.paths import RESERVED_FOLDER, is_within
from storage_api.repository.core.context import Repository
from storage_api.repository.fixity.throttle import Throttle
from storage_api.repository.objects import versioning
from storage_api.repository.objects.reader import ObjectReader

_LEASE_SECONDS = 20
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
            unsound = self._without_inventory(found, row) if number and row.is_stored else []
            # No content was read, so no version of a stored object counts as checked.
            self._finish(row, 0 if row.is_stored else number, unsound)
            return
        inventory = as_of(head.inventory, number)
        audit = Audit(found, inventory, strict=self._root.is_ours, pulse=self._stay)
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
                    INVENTORY, Outcome.CORRUPT, f"no copy has a sound inventory ({error})"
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
        last = batch[-1]
        read = self.copy.files_read + len(batch), self.copy.bytes_read + sum(map(audit.size, batch))
        self.copy = self.copy._replace(cursor=last, files_read=read[0], bytes_read=read[1])
        with self._repo.database.writing() as connection:
            self._hold(connection, cursor=last, files_read=read[0], bytes_read=read[1])
            path, root = self.copy[:2]
            span = problems.c.file.in_(batch)
            corrupt = problems.select().where(
                problems.c.path == path,
                problems.c.root == root,
                span,
                problems.c.outcome == Outcome.CORRUPT,
            )
            # Going back into cold storage does not mend a file.
            known = {old.file: Problem.of(old) for old in connection.execute(corrupt)}
            latest = [known.get(p.file, p) if not p.is_damage else p for p in found]
            copies.set_problems(connection, path, root, span, latest)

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
            done = {"checked": copy.begun, "checked_version": number, "since": copy.begun}
            still_wanted = sa.case((table.c.wanted > copy.begun, table.c.wanted), else_=None)
            self._hold(connection, **done, begun=None, cursor="", wanted=still_wanted, lease=0)
            of_copy = problems.c.path == copy.path, problems.c.root == copy.root
            content = audit.content if audit else {}
            rows = connection.execute(problems.select().where(*of_copy))
            kept = [Problem.of(old) for old in rows if old.file in content]
            copies.set_problems(connection, copy.path, copy.root, sa.true(), kept + found)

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
            self._throttle.spend(len(chunk), self._stay)

    def _stay(self) -> None:
        self._check()
        if time.monotonic() - self._renewed > _LEASE_SECONDS / 4:
            self._renewed = time.monotonic()
            with self._repo.database.writing() as connection:
                self._hold(connection)

    def _hold(self, connection: sa.Connection, **values: object) -> None:
        ours = copies.one(self.copy.path, self.copy.root), table.c.holder == self._holder
        renewed = {"lease": now(connection) + _LEASE_SECONDS, **values}
        if not connection.execute(table.update().where(*ours).values(renewed)).rowcount:
            raise _LeaseLostError

    def _release(self) -> None:
        with suppress(_LeaseLostError), self._repo.database.writing() as connection:
            self._hold(connection, lease=0)


def lease_next(repo: Repository, *conditions: sa.ColumnElement[bool]) -> CopyAudit | None:
    """Lease the least recently checked of the copies that nobody else is auditing."""
    holder = uuid.uuid4().hex
    with repo.database.writing() as connection:
        lock(connection, "audit")
        moment = now(connection)
        free = sa.select(*queries.columns(table, AuditState)).where(
            table.c.lease < moment, *conditions
        )
        row = connection.execute(free.order_by(table.c.since).limit(1)).first()
        if row is None:
            return None
        copy, values = AuditState._make(row), {"holder": holder, "lease": moment + _LEASE_SECONDS}
        # An audit that began before one was asked for does not answer the request.
        if copy.begun is None or copy.begun < (copy.wanted or 0):
            fresh = {"begun": moment, "cursor": "", "files_read": 0, "bytes_read": 0}
            copy, values = (
                copy._replace(begun=moment, cursor="", files_read=0, bytes_read=0),
                values | fresh,
            )
        connection.execute(table.update().where(copies.one(copy.path, copy.root)).values(values))
    return CopyAudit(repo, copy, holder)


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
