"""Purge: erase a tombstoned object from every root, and keep only a record of who, when and why."""

from collections.abc import Iterator
from datetime import UTC, datetime

from ocfl_layout.errors import AbandonedError, StoreError, UnfinishedError, UnsafeStoreError
from ocfl_layout.inventory import timestamp
from ocfl_layout.layout import path_of_id
from ocfl_layout.maintenance import Fence
from storage_api.auth.caller import Caller, not_found
from storage_api.index import queries
from storage_api.index.storage import purges
from storage_api.index.work import batches
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import PurgeJob
from storage_api.model.purge_record import PurgedVersion, PurgeRecord
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.copied_database import describe_copy, original_database
from storage_api.repository.core.lookup import time_of_head
from storage_api.repository.core.preview_cache import forget_purged
from storage_api.repository.core.reserve import make_room
from storage_api.repository.core.root_handle import CheckedRoot, WrongRootError
from storage_api.repository.core.task import Task
from storage_api.repository.editing.delete import find_changeable
from storage_api.repository.editing.purge_result import PurgeResult, roots_holding
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.erasure import WithheldError, erase_purged
from storage_api.repository.objects.fence_records import FenceRecord, new_record, read_record
from storage_api.repository.objects.loading import load, load_judged
from storage_api.repository.objects.misplaced import refuse_files_of_others
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.objects.sighting import look
from storage_api.repository.objects.write_rules import Limits


def check_purge(repo: Repository, path: str) -> None:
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


def tombstone_of(repo: Repository, path: str) -> bytes | None:
    """Names the tombstone for which a purge is asked. The job may run long after that."""
    made = time_of_head(repo, path)
    return made.encode() if made else None


def preview(repo: Repository, job: PurgeJob, task: Task) -> PurgeResult:
    """What the purge of an object would erase."""
    path = paths.checked(job.path)
    task.check()
    check_purge(repo, path)
    account = reconcile(repo, repo.object_root(path))
    with repo.database.reading() as connection:
        indexed = queries.versions_of(connection, account.row) if account.row else []
    versions = [version.ocfl_version for version in indexed]
    return PurgeResult(versions=versions, copies=roots_holding(account))


def purge(repo: Repository, caller: Caller, job: PurgeJob, task: Task) -> None:
    """Run a purge. Once decided it cannot be cancelled, and waits for any root that is down."""
    path = paths.checked(job.path)
    if task.resumed:
        _end_earlier_runs(repo, path, task)
    # Asked even on a first run: a database from a backup has forgotten that this job has run, and
    # the path may have a later object by now.
    if _finish_if_decided(repo, path, task):
        return
    task.check()
    repo.roots.refresh()
    refuse_unsafe_roots(repo)
    loaded = load_judged(repo, path, task)
    check_purge(repo, path)
    if loaded.head is None:
        raise not_found(path)
    seen = look(repo, loaded.object_root)
    for root in seen.roots.values():
        refuse_files_of_others(repo, seen, root, thorough=task)
    home = loaded.root.check()
    make_room(home.store)
    fence, undecided = home.ocfl.fence(loaded.found), new_record(task.id, path, "purge")
    if not fence.put_up(undecided.text()):
        raise RepositoryError(Code.CONFLICT, f"Another job is moving or purging '{path}'.")
    try:
        fence.drain()
        # A restore that was already sealed has now committed, and this sees it.
        drained = load(repo, path, task)
        if drained.root.name != home.name or drained.head is None:
            raise AbandonedError(f"{path} has just been moved, from behind the purge's fence")
        check_purge(repo, path)
        if task.last_checkpoint and task.last_checkpoint != tombstone_of(repo, path):
            message = f"'{path}' has changed since this purge was asked for, so nothing was erased."
            raise RepositoryError(Code.CONFLICT, message + " Ask again if it is still wanted.")
        task.checkpoint(task.last_checkpoint or b"")
    except Exception:
        fence.take_down(undecided.text())
        raise
    inventory = drained.head.inventory
    record = PurgeRecord(
        path=path,
        id=inventory.id,
        versions=len(inventory.versions),
        purged=timestamp(datetime.now(UTC)),
        purgedBy=caller.name,
        address=caller.address,
        reason=job.reason,
        job=task.id,
        history=PurgedVersion.each_of(inventory.versions),
        jobs=_jobs_done_with(repo, path),
        roots=[root.spec.uri for root in repo.roots.ours()],
    )
    decided = undecided.model_copy(update={"record": record})
    try:
        if not fence.put_up(decided.text(), replacing=undecided.text()):
            raise RepositoryError(Code.CONFLICT, "The purge was called off by another process.")
        finish_purge(repo, home, fence, decided)
    except StoreError as error:
        raise _unfinished(path, error) from error


def _jobs_done_with(repo: Repository, path: str) -> list[str]:
    """A database that was rebuilt knows only the jobs that made its versions."""
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
        versions = queries.versions_of(connection, row) if row else []
        done = batches.jobs_done_with(connection, path)
    return sorted({*done, *(version.job for version in versions if version.job)})


def finish_purge(repo: Repository, home: CheckedRoot, fence: Fence, record: FenceRecord) -> None:
    """Finish a purge that was decided, or call off one that was not. Anyone may.

    The fence may have come back with a backup, and the path have another object by now.
    """
    if record.record and fence.record() == record.text():
        purge_records.remember(repo, [record.record])
        try:
            _erase_everywhere(repo, record.record, first=home.name)
        except WithheldError:
            fence.take_down(record.text())
            raise
    # Until now the fence has kept the path from being used for a new object.
    fence.take_down(record.text())


def _erase_everywhere(repo: Repository, record: PurgeRecord, first: str = "") -> None:
    path, job, object_root = record.path, record.job, path_of_id(record.id)
    reconcile(repo, object_root)
    failure: Exception | None = None
    for root in sorted(repo.roots.ours(), key=lambda root: root.name != first):
        try:
            erase_purged(repo, root.check(), path, object_root, job)
        except (StoreError, WithheldError) as error:
            failure = failure or error
    reconcile(repo, object_root)
    try:
        # Every check of a root reads the list, so a restored backup soon learns what it missed.
        repo.roots.change(lambda listed: listed.changed(latest_purges=[job]))
    except StoreError as error:
        failure = failure or error
    forget_purged(repo)
    if failure:
        raise failure


def refuse_unsafe_roots(repo: Repository) -> None:
    """A root that is down will come back. One that is not ours to erase from must be seen to."""
    if original := original_database(repo.database):
        message = f"Nothing was purged. {describe_copy(original, repo.roots.main.spec.uri)}"
        raise RepositoryError(Code.MISCONFIGURED, message)
    if why := repo.roots.why_main_is_borrowed():
        raise RepositoryError(Code.MISCONFIGURED, f"Nothing was purged: {why}")
    for root in repo.roots.ours():
        try:
            root.check().ocfl.prove_conditional_writes()
        except (UnsafeStoreError, WrongRootError) as error:
            message = f"Nothing can be erased from the root '{root.name}', so nothing was purged. "
            message += f"Fix that root or remove it first. {error}"
            raise RepositoryError(Code.MISCONFIGURED, message) from error
        except StoreError:
            continue


def fences_of(root: CheckedRoot, job: str) -> Iterator[tuple[Fence, FenceRecord]]:
    """Those that a job has up. An adopted object's path leads to its folder only if indexed."""
    for fence in root.ocfl.fences():
        if job.encode() in (fence.record() or b"") and (record := read_record(fence)):
            yield fence, record


def _end_earlier_runs(repo: Repository, path: str, task: Task) -> None:
    """Finish or call off the purge, if an earlier run of this job left its fence up."""
    failure = None
    for root in repo.roots.having(Role.WRITABLE):
        try:
            checked = root.check()
            for fence, record in fences_of(checked, task.id):
                finish_purge(repo, checked, fence, record)
        except StoreError as error:
            failure = failure or error
    # A root that is away may have the fence, with the decision on it.
    if failure:
        raise _unfinished(path, failure) from failure


def _finish_if_decided(repo: Repository, path: str, task: Task) -> bool:
    try:
        purge_records.exchange(repo, repo.roots.reachable())
        with repo.database.reading() as connection:
            text = purges.record_of(connection, task.id)
        if text:
            _erase_everywhere(repo, PurgeRecord.model_validate_json(text))
    except StoreError as error:
        raise _unfinished(path, error) from error
    if text:
        _refuse_if_kept(repo, path, task.id)
    return text is not None


def _refuse_if_kept(repo: Repository, path: str, job: str) -> None:
    """A root that was away when the purge was decided may have had later versions."""
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
        began = queries.first_made(connection, row) if row else None
        text = purges.record_of(connection, job)
    history = PurgeRecord.model_validate_json(text).history if text else []
    if history and history[0].made == began:
        message = f"'{path}' has versions that this purge did not know of, so it was kept."
        raise RepositoryError(Code.CONFLICT, message + " Ask again if it is still wanted.")


def _unfinished(path: str, error: StoreError) -> UnfinishedError:
    return UnfinishedError(f"the purge of {path} is not finished: {str(error).removesuffix('.')}")
