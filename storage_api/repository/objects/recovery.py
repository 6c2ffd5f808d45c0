"""Finishing, or clearing away, what interrupted writers left in storage."""

from collections.abc import Collection
from contextlib import suppress

from ocfl_layout import Attempt
from ocfl_layout.errors import CorruptError, StoreError, UnfinishedError
from storage_api.index import queries
from storage_api.index.queries import VersionRow
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot, Root, UnreachableError
from storage_api.repository.core.task import Task
from storage_api.repository.objects.loading import LoadedObject, load
from storage_api.repository.objects.purge_records import purged_since
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.sealing.stored import digest_in


def load_for(
    repo: Repository, task: Task, path: str, *, is_first_checkpoint: bool = False
) -> tuple[LoadedObject, VersionRow | None]:
    """Load an object for a job that makes one version, with that version if it is made already.

    The job's earlier runs are ended first. None can commit afterwards, even if only paused.
    `is_first_checkpoint` says that the job was submitted with its checkpoint, so no run left it.
    """
    repo.roots.refuse_mounted(path)
    has_tried = bool(task.last_checkpoint) and not is_first_checkpoint
    try:
        if task.resumed:
            for root in repo.roots.having(Role.WRITABLE):
                # A run that left no checkpoint sealed nothing, so need not wait for an absent root.
                _recover_own(repo, root, task.id, may_be_away=not has_tried)
        loaded = load(repo, path, task)
    except (StoreError, CorruptError, RepositoryError) as error:
        if made := _made_by(repo, task, path):
            return LoadedObject(path, repo.roots.main, repo.object_root(path)), made
        # Only a run that left a checkpoint got as far as trying to commit.
        if has_tried and isinstance(error, StoreError):
            raise UnfinishedError(
                f"an earlier run of this job may have committed: {error}"
            ) from error
        raise
    # Asked even on a first run: a database restored from a backup has forgotten the others.
    if made := _made_by(repo, task, path):
        return loaded, made
    task.check()
    if path in purged_since(repo, task.id):
        message = f"This job has run before, and '{path}' has since been purged."
        raise RepositoryError(Code.CONFLICT, message)
    return loaded, None


def recover(repo: Repository, root: CheckedRoot, attempt: Attempt) -> None:
    """End an attempt: commit it if it was sealed, finish and index its object, and remove it."""
    attempt.conclude()
    head = root.ocfl.roll_forward(attempt.target) if attempt.is_decided() else None
    if head and root.root.is_writable and not digest_in(head.inventory):
        reconcile(repo, attempt.target.path)
    attempt.remove()


def end_attempts(repo: Repository, owner: str, paths: Collection[str] | None) -> None:
    """End a job's earlier attempts at these objects, and leave its others. `None` means all."""
    folders = None if paths is None else {repo.object_root(path) for path in paths}
    try:
        for root in repo.roots.having(Role.WRITABLE):
            # Such a root is swept when it returns, and any version that it has is judged then.
            may_be_away = root is not repo.roots.default()
            _recover_own(repo, root, owner, may_be_away=may_be_away, folders=folders)
    except StoreError as error:
        raise UnfinishedError(f"an earlier run of this job may have committed: {error}") from error


def _recover_own(
    repo: Repository,
    root: Root,
    owner: str,
    *,
    may_be_away: bool,
    folders: Collection[str] | None = None,
) -> None:
    """End a job's attempts in one root: all of them, or those at the objects in `folders`."""
    with suppress(*((UnreachableError,) if may_be_away else ())):
        checked = root.check()
        for attempt in checked.ocfl.attempts():
            if attempt.owner == owner and (folders is None or attempt.target.path in folders):
                recover(repo, checked, attempt)


def _made_by(repo: Repository, task: Task, path: str) -> VersionRow | None:
    with repo.database.reading() as connection:
        found = queries.object_at(connection, path)
        versions = queries.versions_of(connection, found) if found else []
    return next((version for version in versions if version.job == task.id), None)
