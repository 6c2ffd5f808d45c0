"""Indexing a root that another system wrote."""

from dataclasses import replace

from ocfl_layout import Head, Inventory, Version
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import CorruptError, OcflError
from ocfl_layout.maintenance import Outcome
from ocfl_layout.stores.internal import in_order, threads_for
from storage_api.index import queries, writes
from storage_api.index.queries import Indexed, ObjectRow
from storage_api.index.rows import Update
from storage_api.index.storage import root_problems
from storage_api.index.storage.root_problems import RootProblem
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.model.version_state import VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import Root
from storage_api.repository.reindex.mount_losses import MountLosses
from storage_api.repository.reindex.mount_scanner import (
    MountScanner,
    Scanned,
    short_hash,
    survey_mount,
)
from storage_api.repository.reindex.run import Run


class MountIndexing:
    """One pass over one mounted root."""

    def __init__(self, run: Run, root: Root) -> None:
        self._run, self._repo, self._root, self._result = run, run.repo, root, run.result
        root.check()
        self._scanner = MountScanner(root)
        with self._repo.database.reading() as connection:
            rows = queries.indexed_in(connection, root.name)
            opened = root_problems.in_roots(connection, [root.name])
        self._open = [problem for problem in opened if not problem.made]
        self._gaps = {row.path for row in rows if not row.object_root and row.type == "Container"}
        self._losses = MountLosses(self._repo.database, root.name, opened)
        self._known = {row.object_root: row for row in rows if row.path not in self._gaps}
        self._mutable: set[str] = set()
        self._holders: dict[str, str] = {}
        self._unreadable: list[RootProblem] = []

    def index(self, *, only_adding: bool = False) -> None:
        """Index each object that this run has not and, unless `only_adding`, drop those gone."""
        found = survey_mount(self._root.store)
        for folder in found.skipped:
            cause = "it holds snapshots or deleted files, so it was not indexed."
            self._result.warnings.append(Fault.at(self._root.store.uri(folder), "skipped", cause))
        # Of two objects with one id, the deeper is more likely to be somebody's copy of the other.
        stored = sorted(found.objects, key=lambda object_root: object_root.count("/"))
        self._root.check()
        gone = set() if only_adding else self._known.keys() - set(stored)
        if len(gone) == len(self._known) > 1:
            raise RepositoryError(
                Code.STORAGE_ERROR,
                f"{self._root.spec.uri} has none of the objects of the root '{self._root.name}'. "
                "Mount the right disk, or else remove that root and add it again.",
            )
        for object_root in gone:
            self._drop(object_root, found.skipped)
        self._holders = {known.path: object_root for object_root, known in self._known.items()}
        if only_adding:
            self._open = [problem for problem in self._open if problem.key not in self._known]
        doubtful = {problem.key for problem in self._open}
        waiting = [at for at in stored if at in doubtful or not self._is_done(at)]
        self._result.objects += len(stored)
        self._result.resumed += len(stored) - len(waiting)
        self._run.progress.begin(len(stored), 0)
        self._run.progress.advance(len(stored) - len(waiting), 0)
        updates = in_order(waiting, self._prepare, threads=threads_for(self._root.store))
        self._run.write((update and self._placed(update) for update in updates), self._apply)
        self._fill_gaps(self._root.spec.mount or "")
        with self._repo.database.writing() as connection:
            root_problems.replace(connection, self._open, self._unreadable)
        self._result.faults += self._losses.faults()

    def _is_done(self, object_root: str) -> bool:
        return object_root in self._known and self._known[object_root].indexed >= self._run.number

    def _drop(self, object_root: str, skipped: list[str]) -> None:
        """An object whose folder is there stays, even if nothing in it shows that it is one."""
        path = self._known[object_root].path
        is_old_copy = any(paths.is_within(object_root, folder) for folder in skipped)
        if not is_old_copy and any(e.kind == "file" for e in self._root.store.list(object_root)):
            uri = self._root.store.uri(object_root)
            self._report(object_root, CorruptError(f"{uri}: the object has no inventory"))
            return
        known = self._known.pop(object_root)
        if not is_old_copy:
            self._losses.record(known, "it was indexed, but storage lacks it.")
        self._forget(path)

    def _prepare(self, object_root: str) -> Update | None:
        try:
            scanned = self._scanner.scan(object_root)
            if scanned is None:
                return None
            update = _update(scanned, self._root, object_root, self._run.number)
        except OcflError as error:
            self._report(object_root, error)
            return None
        if scanned.is_mutable:
            self._mutable.add(object_root)
        self._result.faults += scanned.faults
        self._result.warnings += scanned.warnings
        return update

    def _report(self, object_root: str, error: OcflError) -> None:
        known, failure = self._known.get(object_root), RepositoryError.of(error)
        self._result.faults.append(Fault(failure.code, failure.message, known and known.path))
        outcome = Outcome.CORRUPT if isinstance(error, CorruptError) else Outcome.UNREADABLE
        path = known.path if known else self._root.spec.mount or ""
        problem = RootProblem(
            self._root.name, printable(object_root), outcome, path, failure.message
        )
        self._unreadable.append(problem)

    def _placed(self, update: Update) -> Update:
        """Two objects can claim one path. The one that has it keeps it, or else the first."""
        if self._holders.setdefault(update.path, update.object_root) != update.object_root:
            cause = f"{update.object_root} has the same id as {self._holders[update.path]}."
            update.path += "-" + short_hash(update.object_root)
            self._result.warnings.append(Fault.at(update.path, "duplicate_id", cause))
            self._holders[update.path] = update.object_root
        known = self._known.get(update.object_root)
        self._losses.close_restored(update)
        is_mutable = update.object_root in self._mutable
        if known and (lost := _lost_versions(self._repo, known, update, is_mutable=is_mutable)):
            self._losses.record(known, lost)
        if known and known.path != update.path:
            self._forget(known.path)
            del self._holders[known.path]
        return update

    def _apply(self, batch: list[Update]) -> None:
        def is_free(update: Update, indexed: ObjectRow | None, is_purged: bool) -> bool:
            return indexed is None or indexed.root == update.root

        writes.replace_all(self._repo.database, batch, is_free, announce=self._run.announce)

    def _forget(self, path: str) -> None:
        with self._repo.database.writing() as connection:
            writes.delete(connection, path)

    def _fill_gaps(self, mount: str) -> None:
        """Fedora lets a/b/c exist without a/b. Show a container wherever one is needed."""
        above = {parent for path in self._holders for parent in paths.ancestors(path)}
        needed = {path for path in above - self._holders.keys() if len(path) > len(mount)}
        for path in self._gaps - needed - self._holders.keys():
            self._forget(path)
        made = (Version("v1", self._repo.descriptor.created, {}),)
        batch = []
        for path in sorted(needed - self._gaps):
            head = Head(Inventory(self._repo.id_of(path), made), b"")
            batch.append(Update(path, self._root.name, "", head))
            batch[-1].add(1, VersionState("Container"))
        self._apply(batch)


def index_mounted_object(repo: Repository, root: Root, row: ObjectRow) -> None:
    """Index one object afresh, at the path that it has."""
    if scanned := MountScanner(root).scan(row.object_root):
        update = _update(replace(scanned, path=row.path), root, row.object_root, 0)
        if cause := _lost_versions(repo, row, update, is_mutable=scanned.is_mutable):
            way_out = "Put that right at its source, or run `storage-api reindex`."
            raise RepositoryError(Code.DAMAGED, f"{cause} {way_out}")
        writes.replace_all(repo.database, [update], lambda _, now, __: now == row, announce=True)


def _lost_versions(
    repo: Repository, indexed: Indexed | ObjectRow, update: Update, *, is_mutable: bool
) -> str | None:
    if len(update.versions) < indexed.head:
        return f"it had {indexed.head:,} versions, but the mount now has {len(update.versions):,}."
    if digest_of(update.head.data) == indexed.inventory_digest:
        return None
    with repo.database.reading() as connection:
        row = queries.object_at(connection, indexed.path)
        had = queries.versions_of(connection, row) if row else []
    for old, new in zip(had[:-1] if is_mutable else had, update.versions, strict=False):
        if old.made != new.made:
            return f"the mount now has another {old.ocfl_version} than the one that was indexed."
    return None


def _update(scanned: Scanned, root: Root, object_root: str, run: float) -> Update:
    update = Update(scanned.path, root.name, object_root, scanned.head, run=run)
    for number in range(1, len(scanned.head.inventory.versions) + 1):
        update.add(number, scanned.reader.state_at(number))
    return update
