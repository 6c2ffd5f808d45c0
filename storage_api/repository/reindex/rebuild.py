"""Rebuilding the index from storage alone."""

import logging
import time
from dataclasses import dataclass, field, replace

from ocfl_layout import Head, Inventory, Version
from ocfl_layout.errors import OcflError
from ocfl_layout.stores.internal import in_order, threads_for
from storage_api.index import activity, queries, writes
from storage_api.index.database import lock, now
from storage_api.index.key_values import read_value, write_value
from storage_api.index.queries import ObjectRow
from storage_api.index.rows import Update
from storage_api.index.totals import recount
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.roots import Role
from storage_api.model.version_state import VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_registry import Root
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.missing_objects import handle_missing
from storage_api.repository.reindex.mount_scanner import MountScanner, short_hash
from storage_api.repository.reindex.scanner import OwnScanner, Scanned, Scanner

_log = logging.getLogger(__name__)

INDEXED_ROOT = "indexed root"
"""The fact that names the root which has been indexed in full, by its creation time."""
_BEGUN = "reindex begun"
# One transaction takes this many objects, or this many rows: few enough not to hold up a writer.
_BATCH_OBJECTS = 1000
_BATCH_ROWS = 20_000


@dataclass
class Reindexed:
    """What a reindex found."""

    objects: int = 0
    resumed: int = 0
    """How many of them an earlier, interrupted run had done."""
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def reindex(repo: Repository, progress: Progress) -> Reindexed:
    """Index every object of every root afresh, a few at a time, so that a live server can go on."""
    repo.roots.reload()
    with repo.database.writing() as connection:
        lock(connection, _BEGUN)
        begun = read_value(connection, _BEGUN) or repr(now(connection))
        write_value(connection, _BEGUN, begun)
        # While the index is first built, versions wait to be announced in the order of their times.
        announce = read_value(connection, INDEXED_ROOT) is not None
    result, roots = Reindexed(), [*repo.roots.having(Role.WRITABLE), *repo.roots.having(Role.MOUNT)]
    complete = True
    for root in roots:
        try:
            _RootIndexing(repo, root, result, announce).run(progress, float(begun))
        except (OcflError, RepositoryError) as error:
            result.faults += RepositoryError.of(error).all_faults()
        # What could not be reached is not known to be damaged. Unless it is only a mount, the
        # index is not whole without it.
        if root.is_writable:
            complete = all(fault.code == Code.DAMAGED for fault in result.faults)
    writes.forget_other_roots(repo.database, [root.name for root in repo.roots.all(fresh=True)])
    _finish(repo, result)
    with repo.database.writing() as connection:
        write_value(connection, _BEGUN, None)
        if complete:
            write_value(connection, INDEXED_ROOT, repo.descriptor.created)
    return result


def index_root(repo: Repository, root: Root, progress: Progress) -> Reindexed:
    """Index the objects of one root that the index lacks."""
    result = Reindexed()
    _RootIndexing(repo, root, result, announce=False).run(progress, since=0)
    _finish(repo, result)
    return result


def index_one(repo: Repository, root: Root, row: ObjectRow) -> None:
    """Index one object afresh, at the path that it has."""
    scanned = _scanner(repo, root).scan(row.object_root)
    if scanned:
        update = _update(replace(scanned, path=row.path), root, row.object_root)
        writes.replace_all(repo.database, [update], lambda _, now: now == row, announce=True)


def _scanner(repo: Repository, root: Root) -> Scanner:
    return MountScanner(root) if root.spec.mount else OwnScanner(repo, root)


def _update(scanned: Scanned, root: Root, object_root: str) -> Update:
    update = Update(scanned.path, root.name, object_root, scanned.head)
    for number in range(1, len(scanned.head.inventory.versions) + 1):
        update.add(number, scanned.reader.state_at(number))
    return update


def _finish(repo: Repository, result: Reindexed) -> None:
    recount(repo.database)
    activity.announce_missing(repo.database)
    result.faults.sort(key=lambda fault: fault.message)


class _RootIndexing:
    """One pass over one root."""

    def __init__(self, repo: Repository, root: Root, result: Reindexed, announce: bool) -> None:
        self._repo, self._root, self._result, self._announce = repo, root, result, announce
        self._mount = root.spec.mount
        self._scanner = _scanner(repo, root)
        with repo.database.reading() as connection:
            rows = queries.indexed_in(connection, root.name)
        self._gaps = {row.path for row in rows if not row.object_root and row.type == "Container"}
        self._known = {row.object_root: row for row in rows if row.path not in self._gaps}
        self._holders: dict[str, str] = {}

    def run(self, progress: Progress, since: float) -> None:
        """Index each object not indexed `since` a time, and drop those that are gone."""
        # Listed after the index was read, so that what the index had and this lacks is truly gone.
        stored = self._scanner.object_roots()
        for object_root in self._known.keys() - set(stored):
            path = self._known.pop(object_root).path
            if fault := handle_missing(self._repo, self._root, path, object_root):
                self._result.faults.append(fault)
        self._holders = {known.path: object_root for object_root, known in self._known.items()}
        waiting = [at for at in stored if at not in self._known or self._known[at].indexed < since]
        self._result.objects += len(stored)
        self._result.resumed += len(stored) - len(waiting)
        progress.begin(len(stored), 0)
        progress.advance(len(stored) - len(waiting), 0)
        batch: list[Update] = []
        rows, reported = 0, time.monotonic()
        for update in in_order(waiting, self._prepare, threads=threads_for(self._root.store)):
            if update:
                batch.append(self._placed(update))
                rows += update.size
            if len(batch) >= _BATCH_OBJECTS or rows >= _BATCH_ROWS:
                self._apply(batch)
                batch, rows = [], 0
            progress.advance(1, 0)
            if time.monotonic() - reported > 10:
                reported = time.monotonic()
                _log.info("Indexed %d of %d objects", progress.files_done, progress.files_total)
        self._apply(batch)
        if self._mount:
            self._fill_gaps(self._mount)

    def _prepare(self, object_root: str) -> Update | None:
        known = self._known.get(object_root)
        try:
            scanned = self._scanner.scan(object_root)
            if scanned is None:
                return None
            update = _update(scanned, self._root, object_root)
        except OcflError as error:
            failure = RepositoryError.of(error)
            self._result.faults.append(Fault(failure.code, failure.message, known and known.path))
            return None
        # The index was read before storage was, so it can be ahead only if storage lost a version.
        if known and known.head > len(update.versions) and not self._mount:
            scanned.faults.append(
                Fault.at(known.path, Code.DAMAGED, f"storage has lost v{known.head}.")
            )
        self._result.faults += scanned.faults
        self._result.warnings += scanned.warnings
        return update

    def _placed(self, update: Update) -> Update:
        """In a mounted root, two objects can claim one path. The first in the root keeps it."""
        if self._holders.setdefault(update.path, update.object_root) != update.object_root:
            cause = f"{update.object_root} has the same id as {self._holders[update.path]}."
            update.path += "-" + short_hash(update.object_root)
            self._result.warnings.append(Fault.at(update.path, "duplicate_id", cause))
            self._holders[update.path] = update.object_root
        known = self._known.get(update.object_root)
        if known and known.path != update.path:
            writes.forget(self._repo.database, known.path)
            del self._holders[known.path]
        return update

    def _apply(self, batch: list[Update]) -> None:
        def is_current(update: Update, indexed: ObjectRow) -> bool:
            # A migration that was cut short leaves two copies. The one in use is never behind.
            if indexed.root != update.root:
                return indexed.head < len(update.versions) and not self._mount
            # If a writer has indexed a later version since this was read, it has left it right.
            known = self._known.get(update.object_root)
            return indexed.head <= len(update.versions) or bool(
                known and known.head == indexed.head
            )

        if not self._mount and (known := [u.path for u in batch if u.object_root in self._known]):
            # What has left the index since it was read from storage has been purged.
            with self._repo.database.reading() as connection:
                still = {child.object.path for child in queries.objects_among(connection, known)}
            batch = [u for u in batch if u.path in still or u.object_root not in self._known]
        writes.replace_all(self._repo.database, batch, is_current, announce=self._announce)

    def _fill_gaps(self, mount: str) -> None:
        """Fedora lets a/b/c exist without a/b. Show a container wherever one is needed."""
        above = {parent for path in self._holders for parent in paths.ancestors(path)}
        needed = {path for path in above - self._holders.keys() if len(path) > len(mount)}
        for path in self._gaps - needed - self._holders.keys():
            writes.forget(self._repo.database, path)
        made = (Version("v1", self._repo.descriptor.created, {}),)
        batch = []
        for path in sorted(needed - self._gaps):
            batch.append(
                Update(
                    path, self._root.name, "", Head(Inventory(self._repo.id_of(path), made), b"")
                )
            )
            batch[-1].add(1, VersionState("Container"))
        self._apply(batch)
