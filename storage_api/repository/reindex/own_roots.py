"""Indexing the roots that we write. Each object is judged from all its copies.

An object whose copies and index entry all agree is written in a batch. Any other is reconciled on
its own, afterwards.
"""

import math

from ocfl_layout import OcflObject
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import OcflError, StoreError
from ocfl_layout.maintenance import History, is_object_root, survey_layout
from ocfl_layout.stores.internal import in_order, threads_for
from storage_api.index import queries, writes
from storage_api.index.queries import Indexed, ObjectRow
from storage_api.index.rows import Update
from storage_api.index.storage import copies, purges, root_problems
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.roots import MAIN, Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.addresses import noted_path
from storage_api.repository.objects.metadata import is_adopted
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.reconciliation import fault_of, reconcile
from storage_api.repository.objects.sighting import read_copy, sighting_of
from storage_api.repository.objects.sizes import indexed_sizes
from storage_api.repository.objects.state_reader import StateReader
from storage_api.repository.objects.verdict import Need, Sighting, Verdict, judge
from storage_api.repository.reindex.run import Run
from storage_api.repository.sealing.auditing import audit_seals
from storage_api.repository.sealing.finding import find_seals, seal_folders

_ABSENT = History(None, 0)


class _DisagreementError(Exception):
    """The object cannot be written in a batch."""


def is_in_our_roots(repo: Repository, row: Indexed) -> bool:
    """False of the object of a mount that is no longer listed, which a restored database has."""
    if row.object_root == repo.new_object_root(row.path):
        return True
    return any(root.is_ours and root.name == row.root for root in repo.roots.all())


class OwnIndexing:
    """One pass over all of them."""

    def __init__(self, run: Run, *, accept_loss: bool) -> None:
        self._run, self._repo, self._accept_loss = run, run.repo, accept_loss
        repo = run.repo
        self._checked = repo.roots.check_ours()
        self._writable = {name: repo.roots.named(name).is_writable for name in self._checked}
        purge_records.exchange(repo, self._reachable())
        mounts = [root.name for root in repo.roots.having(Role.MOUNT)]
        with repo.database.reading() as connection:
            rows = queries.indexed_outside(connection, mounts)
            self._replicated = copies.versions_in(connection, self._replicas())
            self._doubtful = {*purges.object_roots(connection).values()}
            opened = root_problems.in_roots(connection, self._checked)
            self._doubtful |= {problem.key for problem in opened if is_object_root(problem.key)}
            self._damaged = copies.damaged_paths(connection)
        self._known = {row.object_root: row for row in rows if is_in_our_roots(repo, row)}
        self._adopted: dict[str, str] = {}
        self._stored: dict[str, set[str]] = {}
        self._unread: set[str] = set()

    def index(self) -> set[str]:
        """Index every object, and return the names of the roots that could not be read in full."""
        # Listed after the index was read, so that what the index had and these lack is not new.
        for root in self._reachable():
            try:
                self._stored[root.name] = set(survey_layout(root.store).objects)
                self._doubtful |= {fence.target.path for fence in root.ocfl.fences()}
                root.check_again()
            except StoreError as error:
                self._checked[root.name] = error
                self._stored.pop(root.name, None)
        sealed = seal_folders(self._repo)
        stored = set().union(*self._stored.values()) - sealed
        self._doubtful |= self._known.keys() - stored
        self._run.progress.begin(len(stored), 0)
        threads = max((threads_for(root.store) for root in self._reachable()), default=1)
        self._run.write(in_order(sorted(stored), self._prepare, threads=threads), self._apply)
        sealed = self._take_in_seals()
        self._run.result.objects += len(stored - sealed)
        for object_root in sorted(self._doubtful - sealed):
            self._reconcile(object_root)
        for name, outcome in self._checked.items():
            if isinstance(outcome, StoreError):
                message = f"The root '{name}' was not indexed: {outcome}"
                self._run.result.faults.append(Fault(Code.STORAGE_ERROR, message))
                self._unread.add(name)
        return self._unread

    def _take_in_seals(self) -> set[str]:
        """Restore the events of new seals, and report any damage. Returns every seal's folder."""
        repo, roots = self._repo, self._reachable()
        sealed = find_seals(repo, roots, self._doubtful - self._known.keys())
        self._checked |= audit_seals(repo, roots, max_age=math.inf)
        with repo.database.reading() as connection:
            found = copies.root_problems_within(connection, [""])
        damage = (fault_of(problem) for problem in found if problem.file in sealed)
        self._run.result.faults += (fault._replace(code=Code.DAMAGED) for fault in damage)
        return sealed

    def _reachable(self) -> list[CheckedRoot]:
        return [root for root in self._checked.values() if isinstance(root, CheckedRoot)]

    def _replicas(self) -> list[str]:
        return [name for name, is_writable in self._writable.items() if not is_writable]

    def _prepare(self, object_root: str) -> Update | None:
        if object_root in self._doubtful:
            return None
        try:
            return self._if_all_agree(object_root)
        except (OcflError, _DisagreementError):
            self._doubtful.add(object_root)
            return None

    def _if_all_agree(self, object_root: str) -> Update | None:
        """The object's rows, unless this run has written them already."""
        known = self._known.get(object_root)
        histories, verdict = self._judge(object_root, known.inventory_digest if known else None)
        head = histories[verdict.home].head if verdict.home in histories else None
        if head is None or verdict.home is None or not self._is_plain(verdict, histories):
            raise _DisagreementError
        home = self._repo.roots.named(verdict.home)
        found = home.object(object_root)
        path = self._repo.path_of(head.inventory.id) or self._adopted_path(found, known)
        replicated = {name: verdict.held[name] for name in self._replicas() if name in verdict.held}
        if known:
            has_lost = any(n < self._replicated.get((path, r), 0) for r, n in replicated.items())
            is_same = (known.root, known.inventory_digest) == (home.name, digest_of(head.data))
            if has_lost or not is_same or path in self._damaged:
                raise _DisagreementError
            if known.indexed == self._run.number:
                self._run.result.resumed += 1
                return None
        update = Update(path, home.name, object_root, head, None, self._run.number, replicated)
        reader, is_sized_by_listing = StateReader(found, head.inventory), is_adopted(head.inventory)
        sizes = self._indexed_sizes(path) if known and is_sized_by_listing else set()
        for number in range(1, verdict.length + 1):
            update.add(number, state := reader.state_at(number))
            if is_sized_by_listing:
                sizes |= {(file.digest, file.size) for file in state.binaries.values()}
        if is_sized_by_listing and any(reader.sizes.get(digest) != size for digest, size in sizes):
            raise _DisagreementError
        return update

    def _indexed_sizes(self, path: str) -> set[tuple[str, int]]:
        with self._repo.database.reading() as connection:
            row = queries.object_at(connection, path)
        return {*indexed_sizes(self._repo, row).items()}

    def _adopted_path(self, found: OcflObject, known: Indexed | None) -> str:
        """The path in an adopted object's note, unless another object may have that path."""
        path = known.path if known else noted_path([found])
        if path is None or self._adopted.setdefault(path, found.path) != found.path:
            raise _DisagreementError
        rival = self._repo.new_object_root(path)
        if any(rival in stored for stored in self._stored.values()):
            raise _DisagreementError
        if self._repo.roots.mount_over(path):
            raise _DisagreementError
        return path

    def _judge(self, object_root: str, trusted: str | None) -> tuple[dict[str, History], Verdict]:
        histories, sightings = {}, {}
        for name in sorted(self._checked, key=self._writable.__getitem__):
            root = self._checked[name]
            if isinstance(root, StoreError):
                sightings[name] = Sighting(name, self._writable[name], False, is_indexed=False)
                continue
            is_there = object_root in self._stored[name]
            history = read_copy(self._repo, root, object_root, trusted) if is_there else _ABSENT
            histories[name], sightings[name] = history, sighting_of(root, history)
        ordered = [sightings[name] for name in self._checked]
        return histories, judge(ordered, None, (), default_home=MAIN)

    def _is_plain(self, verdict: Verdict, histories: dict[str, History]) -> bool:
        """Whether nothing is wrong, apart from replicas that are behind or cannot be reached."""
        is_home_current = verdict.needs.get(verdict.home or "") is Need.NOTHING
        ordinary = Need.NOTHING, Need.CATCH_UP, Need.UNKNOWN
        return (
            is_home_current
            and all(need in ordinary for need in verdict.needs.values())
            and not any(history.head and history.head.damage for history in histories.values())
        )

    def _apply(self, batch: list[Update]) -> None:
        def is_unchanged(update: Update, indexed: ObjectRow | None, is_purged: bool) -> bool:
            known = self._known.get(update.object_root)
            before = known and (known.root, known.inventory_digest)
            if is_purged or before != (indexed and (indexed.root, indexed.inventory_digest)):
                # A writer, a move or a purge has come since the object was read.
                self._doubtful.add(update.object_root)
                return False
            return True

        writes.replace_all(self._repo.database, batch, is_unchanged, announce=self._run.announce)

    def _reconcile(self, object_root: str) -> None:
        faults = self._run.result.faults
        try:
            account = reconcile(
                self._repo, object_root, self._checked, accept_loss=self._accept_loss, rewrite=True
            )
            account = cleaning.clean_if_possible(self._repo, account)
        except (OcflError, RepositoryError) as error:
            faults += RepositoryError.of(error).all_faults()
            self._unread |= self._stored.keys()
            return
        faults += (fault_of(p)._replace(code=Code.DAMAGED) for p in account.problems)
        for name, failure in account.seen.errors.items():
            if name in self._stored:
                self._unread.add(name)
                faults.append(Fault(Code.STORAGE_ERROR, str(failure), account.path or None))
