"""Purge: erase a tombstoned object from every root, and keep only a record of who, when and why."""

from contextlib import suppress
from datetime import UTC, datetime

from ocfl_layout import OcflObject
from ocfl_layout.errors import (
    AbandonedError,
    ChangedError,
    StoreError,
    UnfinishedError,
    UnsafeStoreError,
)
from ocfl_layout.inventory import timestamp
from ocfl_layout.maintenance import Fence
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import jobs, queries, writes
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import PurgeJob
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_registry import Root
from storage_api.repository.core.task import Task
from storage_api.repository.editing.delete import find_changeable
from storage_api.repository.objects import versioning
from storage_api.repository.objects.fence_notes import (
    FenceRecord,
    PurgeRecord,
    new_record,
    read_record,
)
from storage_api.repository.objects.write_rules import Limits

RECORDS = "extensions/storage-api/purged"


def admit_purge(repo: Repository, caller: Caller, job: PurgeJob) -> str:
    """Refuse what the caller may not ask for, and return the path."""
    path = paths.checked(job.path)
    caller.require(Scope.PURGE, path)
    return path


def check_purge(repo: Repository, job: PurgeJob, path: str) -> None:
    """Refuse to purge what has not been deleted first."""
    found = find_changeable(repo, Caller.operator(), path)
    Limits.on(repo, path).refuse_locked()
    with repo.database.reading() as connection:
        if not queries.versions_of(connection, found)[-1].deleted:
            raise RepositoryError(
                Code.CONFLICT, f"'{path}' is not deleted. Delete it, and then purge it."
            )
        if queries.has_children(connection, path):
            raise RepositoryError(
                Code.CONFLICT, f"'{path}' holds deleted things. Purge those first."
            )


def purge(repo: Repository, caller: Caller, job: PurgeJob, task: Task) -> None:
    """Run a purge. Once decided it cannot be cancelled, and waits for any root that is down."""
    path = paths.checked(job.path)
    if task.resumed and _resume(repo, path, task):
        return
    task.check()
    loaded = versioning.load(repo, path)
    check_purge(repo, job, path)
    if loaded.head is None:
        raise not_found(path)
    _refuse_unsafe_roots(repo)
    fence, note = loaded.root.ocfl.fence(loaded.found), new_record(task.id, path, "purge")
    if not fence.put_up(note.text()):
        raise RepositoryError(Code.CONFLICT, f"Another job is moving or purging '{path}'.")
    try:
        fence.drain()
        # A restore that was already sealed has now committed, and this sees it.
        settled = versioning.load(repo, path)
        if settled.root.name != loaded.root.name:
            raise AbandonedError(f"{path} has just been moved, from behind the purge's fence")
        head = settled.head or loaded.head
        check_purge(repo, job, path)
        task.checkpoint(b"")
    except Exception:
        finish_purge(repo, loaded.root, fence, note)
        raise
    record = PurgeRecord(
        path=path,
        id=head.inventory.id,
        versions=len(head.inventory.versions),
        purged=timestamp(datetime.now(UTC)),
        purgedBy=caller.name,
        address=caller.address,
        reason=job.reason,
        job=task.id,
    )
    decided = note.model_copy(update={"record": record})
    try:
        if not fence.put_up(decided.text(), replacing=note.text()):
            raise RepositoryError(Code.CONFLICT, "The purge was called off by another process.")
        finish_purge(repo, loaded.root, fence, decided)
    except StoreError as error:
        raise UnfinishedError(f"the purge of {path} is not finished: {error}") from error


def finish_purge(repo: Repository, home: Root, fence: Fence, note: FenceRecord) -> None:
    """Finish a purge that was decided, or call off one that was not. Anyone may."""
    # A note that is no longer up speaks of an object that is gone. The path may have another.
    if note.record and fence.record() == note.text():
        _keep_record(repo.roots.main, note.record)
        writes.forget(repo.database, note.path)
        _forget_file_names(repo, note.path)
        held = note.model_copy(update={"record": None}).text()
        others = [*repo.roots.having(Role.WRITABLE), *repo.roots.having(Role.REPLICA)]
        fence.erase(expunge=True)
        for root in others:
            other = root.ocfl.fence(OcflObject(root.store, fence.target.path))
            # The first fence is what keeps the path from being used again, for a new object.
            if fence.record() != note.text():
                return
            if root.name != home.name:
                _erase_elsewhere(root, other, held, note.record)
    if fence.record() == note.text():
        fence.take_down()


def _refuse_unsafe_roots(repo: Repository) -> None:
    """A root that is down will come back. One that fails the probe would never be cleared."""
    for root in repo.roots.all(fresh=True):
        try:
            if root.is_ours and root.ocfl.exists():
                root.ocfl.prove_conditional_writes()
        except UnsafeStoreError as error:
            message = f"Nothing can be erased from the root '{root.name}', so nothing was purged. "
            message += f"Fix that root or remove it first. {error}"
            raise RepositoryError(Code.MISCONFIGURED, message) from error
        except StoreError:
            continue


def _erase_elsewhere(root: Root, fence: Fence, note: bytes, record: PurgeRecord) -> None:
    root.require()
    ours = fence.put_up(note)
    fence.erase(expunge=True)
    if root.is_replica:
        _keep_record(root, record)
    if ours:
        fence.take_down()


def _resume(repo: Repository, path: str, task: Task) -> bool:
    """Settle what an earlier run left, and say whether the purge is now done."""
    try:
        for root in repo.roots.having(Role.WRITABLE):
            fence = root.ocfl.fence(root.ocfl.object(repo.id_of(path)))
            if (note := read_record(fence)) and note.job == task.id:
                finish_purge(repo, root, fence, note)
        if repo.root.store.stat(f"{RECORDS}/{task.id}.json") is None:
            return False
        # A disk that is not mounted shows no fence, though the object may still be on it.
        for root in repo.roots.having(Role.WRITABLE):
            root.require()
        return True
    except StoreError as error:
        raise UnfinishedError(f"the purge of {path} is not finished: {error}") from error


def _keep_record(root: Root, record: PurgeRecord) -> None:
    text = record.model_dump_json(by_alias=True, indent=2).encode() + b"\n"
    with suppress(ChangedError):
        root.ocfl.put_note(f"{RECORDS}/{record.job}.json", text, expected=None)


def _forget_file_names(repo: Repository, path: str) -> None:
    """The results of the object's finished jobs list its files."""
    with repo.database.writing() as connection:
        jobs.clear_finished(connection, path)
