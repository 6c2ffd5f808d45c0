"""Carrying out the purge of a file, one root at a time, behind that root's fence.

The purge is decided when its own version is committed in the object's home. A copy that lacks that
version is behind. It is given the rewritten metadata, then the versions that it lacks, and only
then is anything deleted, so it can give every other file at every moment.
"""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from ocfl_layout import Head
from ocfl_layout.errors import AbandonedError, CorruptError, OcflError, StoreError, UnfinishedError
from ocfl_layout.inventory import version_number
from ocfl_layout.maintenance import Audit, Fence, Outcome, Permit
from storage_api.index.log import events
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import purges, root_problems, scrubbing
from storage_api.index.work import jobs
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.purge_record import FilePurgeRecord, parse_record
from storage_api.repository.core import preview_cache
from storage_api.repository.core.context import Repository
from storage_api.repository.core.reserve import make_room
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.copying import copy_version
from storage_api.repository.objects.fence_records import new_record, read_record
from storage_api.repository.objects.file_repair import inventory_files
from storage_api.repository.objects.misplaced import refuse_if_needed
from storage_api.repository.objects.purged_files.histories import number_of
from storage_api.repository.objects.purged_files.remains import (
    REWRITTEN,
    Remains,
    empty_folders,
    undecided_files,
)
from storage_api.repository.objects.purged_files.rewriting import Plan, Rewriting
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.reconciliation import Account, reconcile
from storage_api.repository.objects.verdict import Need

_log = logging.getLogger(__name__)

_ON_THE_TRUE_HISTORY = Need.NOTHING, Need.CATCH_UP, Need.SURPLUS, Need.CLEANING


def clean(
    repo: Repository,
    account: Account,
    task: Task,
    roots: Collection[str],
    known_paths: Collection[str] = (),
) -> Account:
    """Clean those of these roots that need it, and judge the object again if any did.

    If the true history itself has a purged file again, that is purged first. `known_paths` are
    content paths of the purged bytes, for a root that has no old inventory to give them.
    """
    while account.verdict.undone and _can_be_purged_again(account):
        record = min(account.verdict.undone, key=lambda record: record.purged)
        account = _purge_again(repo, account, record, task)
    for name in roots:
        if account.verdict.needs.get(name) is Need.CLEANING and account.row:
            root, object_root = account.seen.roots[name], account.seen.object_root
            end_fence(repo, root, object_root, account.path, task, known_paths)
            account = reconcile(repo, account.seen.object_root)
    return account


def clean_if_possible(repo: Repository, account: Account) -> Account:
    """Clean every root that needs it. One that cannot be cleaned stays an open problem."""
    if account.verdict.undone or account.verdict.roots_needing(Need.CLEANING):
        for name in account.seen.roots:
            try:
                account = clean(repo, account, Task(), [name])
            except (OcflError, RepositoryError) as error:
                _log.warning("A file purged from %s may be in '%s': %s", account.path, name, error)
    return account


def clean_what_is_open(repo: Repository) -> None:
    """Go on with the purges of files that some root was away for."""
    with repo.database.reading() as connection:
        opened = {p.key for p in root_problems.with_outcome(connection, Outcome.PURGED)}
        records = {key: purges.at(connection, key).values() for key in opened}
    for object_root, texts in records.items():
        if any(isinstance(parse_record(text), FilePurgeRecord) for text in texts):
            with suppress(OcflError, RepositoryError):
                clean_if_possible(repo, reconcile(repo, object_root))
    scrubbing.compact_if_due(repo.database)


def end_fence(
    repo: Repository,
    root: CheckedRoot,
    object_root: str,
    path: str,
    task: Task,
    known_paths: Collection[str] = (),
) -> None:
    """Clean a root, taking over from any process that had begun to. Anyone may."""
    with _fenced(repo, root, object_root, path, task) as fenced:
        replace(fenced, known_paths=known_paths).finish()


def decide(
    repo: Repository,
    root: CheckedRoot,
    object_root: str,
    path: str,
    task: Task,
    plan_for: Callable[[Account], Plan],
) -> None:
    """Commit a purge's version in a root, and clean that root. `plan_for` may refuse."""
    with _fenced(repo, root, object_root, path, task) as fenced:
        try:
            fenced.fence.drain()
            account = reconcile(repo, object_root)
            if _decider(account) != root.name:
                raise AbandonedError(f"{path} has just been changed or moved")
            fenced.commit(plan_for(account))
        except (OcflError, RepositoryError):
            # Its attempt may be sealed all the same, so only this can tell which way it has gone.
            _finish_or_say_so(fenced)
            raise
        _finish_or_say_so(fenced)


def _finish_or_say_so(fenced: "_Fenced") -> None:
    try:
        fenced.finish()
    except (StoreError, AbandonedError) as error:
        raise UnfinishedError(f"the purge in {fenced.path} is not finished: {error}") from error


def rewriting_of(repo: Repository, account: Account, digests: Collection[str]) -> Rewriting:
    """The true history of an object, without some bytes."""
    row, head = _true_head(account)
    reader = ObjectReader(repo, row, fallback=head)
    states = account.states(repo, head)
    rewriting = Rewriting(head.inventory, states, reader, digests)
    if rewriting.tag_files.has_guessed and reader.unreadable:
        message = f"A tag file of '{row.path}' cannot be read, so nothing was erased."
        raise RepositoryError(Code.STORAGE_ERROR, f"{message} {reader.unreadable}")
    if states.has_guessed or rewriting.tag_files.has_guessed:
        account.refuse_if_a_root_is_away()
    return rewriting


def _true_head(account: Account) -> tuple[ObjectRow, Head]:
    head = account.seen.head_in(account.verdict.source)
    if account.row is None or head is None or account.unusable:
        raise RepositoryError(Code.DAMAGED, f"No root has a whole history of '{account.path}'.")
    return account.row, head


def _decider(account: Account) -> str | None:
    """The root in which a purge's version can follow the one true history, if any.

    That is the home, unless it cannot catch up because the history has a purged file again.
    """
    verdict = account.verdict
    if verdict.source is None or verdict.is_diverged or verdict.is_unreadable or account.unusable:
        return None
    if verdict.held.get(verdict.home or "") == verdict.length:
        return verdict.home
    return verdict.source if verdict.undone else None


def _can_be_purged_again(account: Account) -> bool:
    """A root that cannot be read may have the version of the first purge, and must not diverge."""
    return _decider(account) is not None and not account.seen.errors


def _purge_again(
    repo: Repository, account: Account, record: FilePurgeRecord, task: Task
) -> Account:
    def plan_for(latest: Account) -> Plan:
        if record not in latest.verdict.undone or not _can_be_purged_again(latest):
            raise AbandonedError(f"{account.path} has just been changed")
        return rewriting_of(repo, latest, record.digests).plan(record)

    root = account.seen.roots[_decider(account) or ""]
    decide(repo, root, account.seen.object_root, account.path, task, plan_for)
    with repo.database.writing() as connection:
        detail = "A purged file had come back with a backup, and was purged again."
        events.record(connection, "repair", account.path, events.SYSTEM, detail)
    return reconcile(repo, account.seen.object_root)


@contextmanager
def _fenced(
    repo: Repository, root: CheckedRoot, object_root: str, path: str, task: Task
) -> Iterator["_Fenced"]:
    """If the block fails before it has finished, the fence stays up for a sweep to find."""
    make_room(root.store)
    fence = root.ocfl.fence(root.object(object_root))
    ours = new_record(task.id, path, "file purge").text()
    held = read_record(fence)
    holder = jobs.find(repo.database, held.job) if held and held.job != task.id else None
    is_in_use = held and (
        held.purpose != "file purge" or (holder and not holder.status.is_finished)
    )
    if is_in_use or not fence.put_up(ours, replacing=held.text() if held else None):
        raise AbandonedError(f"{path} is being moved or purged")
    yield _Fenced(repo, root, path, task, fence, ours)


@dataclass(frozen=True)
class _Fenced:
    """One root's copy, behind a fence that this process has put up."""

    repo: Repository
    root: CheckedRoot
    path: str
    task: Task
    fence: Fence
    text: bytes
    known_paths: Collection[str] = ()

    def commit(self, plan: Plan) -> None:
        """Commit a purge's version, once the earlier ones have their rewritten metadata."""
        name = plan.head.inventory.head.name
        self._put({p: data for p, data in plan.files.items() if not p.startswith(name + "/")})
        with self.root.ocfl.copy_version(plan.head, owner=self.task.id, fence=self.text) as version:
            for path in version.content:
                version.add(path, [plan.files[path]], size=len(plan.files[path]))
            version.prepare()
            self.root.check_again()
            version.commit()

    def finish(self) -> None:
        """Carry out here every purge that is decided, undo any that is not, and open the fence."""
        with suppress(CorruptError):
            self.fence.drain()
        account = reconcile(self.repo, self.fence.target.path)
        name = self.root.name
        if name in account.seen.errors:
            raise account.seen.errors[name]
        try:
            if account.verdict.needs[name] is Need.CLEANING:
                self._clean(account)
            elif account.verdict.needs[name] in _ON_THE_TRUE_HISTORY:
                self._remove_undecided(account.seen.head_in(name))
        except RepositoryError:
            # Trying again would not help until there has been a repair, which the fence prevents.
            self.fence.take_down(self.text)
            raise
        self.fence.take_down(self.text)

    def _prune(self) -> None:
        if self.root.store.renames:
            self.root.store.delete(empty_folders(self.root, self.fence.target))

    def _remove_undecided(self, head: Head | None) -> None:
        if head and (keys := undecided_files(self.fence.target, head.inventory)):
            self._remove(keys)
        self._prune()

    def _clean(self, account: Account) -> None:
        row, head = _true_head(account)
        sighting, reader = account.seen.sightings[self.root.name], ObjectReader(self.repo, row)
        decided = [r for r in sighting.file_purges if number_of(r, head.inventory.versions)]
        remains = Remains(self.root, head.inventory, decided)
        if sighting.history:
            self._add_rewritten(reader, head, len(sighting.history), remains.reach)
            last_purge = remains.reach + 1
            for number in range(len(sighting.history) + 1, last_purge + 1):
                version = reader.inventory_of(number)
                copy_version(reader, version, head.inventory, self.root, self.task, self.text)
        self._erase(row, reader, Remains(self.root, head.inventory, decided))
        self._prune()
        self.root.ocfl.clear_scratch()
        self.fence.expunge(path for at in head.inventory.manifest.values() for path in at)
        preview_cache.forget_purged(self.repo)
        self.root.check_again()
        for record in decided:
            purge_records.write(self.root, record)

    def _add_rewritten(self, reader: ObjectReader, head: Head, held: int, reach: int) -> None:
        audit = Audit(self.fence.target, head.inventory, strict=True)
        files = {}
        for path, digest in audit.content.items():
            is_due = (version_number(path.partition("/")[0]) or 0) <= min(held, reach)
            if is_due and f"/{REWRITTEN}" in path and audit.check_content(path):
                others = ObjectReader(self.repo, reader.row, excluding=self.root.name)
                files[path] = others.feed(path, digest, lambda chunks, size: b"".join(chunks))
        self._put(files)

    def _erase(self, row: ObjectRow, reader: ObjectReader, remains: Remains) -> None:
        """The inventories go last, because they are what shows where the purged bytes are."""
        keys = remains.files(self.known_paths)
        for key in keys:
            refuse_if_needed(self.repo, self.root.store, key, remains.digests)
        names = remains.names(keys.values())
        self._remove(keys)
        changed = [*keys.values(), *remains.former_content()]
        for number in remains.outdated_versions():
            pair = inventory_files(reader.inventory_of(number))
            self._put(pair)
            changed += pair
        with self.repo.database.writing() as connection:
            scrubbing.after_cleaning(connection, row, self.root.name, changed, names)

    def _put(self, files: Mapping[str, bytes]) -> None:
        def put(permit: Permit) -> None:
            for path, data in files.items():
                permit.put_file(self.fence.target.key(path), data)

        if files:
            self.root.check_again()
            self.fence.amend(self.text, put)

    def _remove(self, keys: Collection[str]) -> None:
        def remove(permit: Permit) -> None:
            for key in keys:
                permit.remove_file(key)

        self.root.check_again()
        self.fence.amend(self.text, remove)
