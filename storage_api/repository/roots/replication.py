"""Replication: bring another root's copy of an object up to its head, by the commit protocol."""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from ocfl_layout.errors import OcflError, StoreError
from storage_api.auth.caller import Caller, Scope
from storage_api.index import copies, events, queries
from storage_api.index import replication as lagging
from storage_api.index.copies import Copy
from storage_api.index.database import lock
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.maintenance_jobs import ReplicationJob
from storage_api.model.phrases import Phrase
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.task import Task
from storage_api.repository.objects.updating import bring_up_to_date
from storage_api.repository.roots.mounts import skipped_mounts

_log = logging.getLogger(__name__)

_LEASE_SECONDS = 30
_RETRY_SECONDS = 15
_RETRY_DAMAGE_SECONDS = 900


@dataclass
class ReplicationResult:
    """What a replication or a migration did."""

    objects: int = 0
    versions: int = 0
    failures: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


REPLICATION_RESULT = TypeAdapter(ReplicationResult)


def admit_replication(repo: Repository, caller: Caller, job: ReplicationJob) -> str:
    """Refuse what the caller may not ask for, and return the subtree's path."""
    path = paths.from_reference(job.under)
    caller.require(Scope.ADMIN, path)
    if not repo.roots.having(Role.REPLICA):
        raise RepositoryError(Code.CONFLICT, f"There is no replica. {Phrase.ADD_REPLICA}")
    return path


def replicate(
    repo: Repository, caller: Caller, job: ReplicationJob, task: Task
) -> ReplicationResult:
    """Bring every replica's copy under a path up to date, whatever the index says of it."""
    under = find_subtree(repo, paths.from_reference(job.under))
    replicas = [root.name for root in repo.roots.having(Role.REPLICA)]
    with repo.database.reading() as connection:
        chosen = lagging.copies_under(connection, under, replicas)
    result = update_copies(repo, task, chosen)
    # A replica may have shown versions that the other copies lack.
    with repo.database.reading() as connection:
        behind = lagging.lagging_under(connection, under)
    if behind and not result.failures:
        more = update_copies(repo, task, behind)
        result = ReplicationResult(
            result.objects + more.objects, result.versions + more.versions, more.failures
        )
    # With no path the request is to update the replicas, in which no mount has a place.
    skipped = skipped_mounts(repo, under, "replicated")
    (result.failures if under else result.warnings).extend(skipped)
    failed = {fault.code for fault in result.failures}
    for root in repo.roots.having(Role.REPLICA) if Code.STORAGE_ERROR not in failed else ():
        try:
            root.check()
        except StoreError as error:
            result.failures.append(Fault(Code.STORAGE_ERROR, str(error)))
    return result


def catch_up(repo: Repository, task: Task, objects: Collection[str]) -> ReplicationResult:
    """Bring up to date the replicas' copies of these objects that are known to lack a version."""
    replicas = [root.name for root in repo.roots.having(Role.REPLICA)]
    with repo.database.reading() as connection:
        chosen = lagging.lagging_among(connection, objects, replicas) if replicas else []
    return update_copies(repo, task, chosen)


def update_copies(repo: Repository, task: Task, chosen: list[Copy]) -> ReplicationResult:
    """Bring these copies up to date. A root that fails is not tried again."""
    result, down = ReplicationResult(), set()
    task.progress.begin(len(chosen), 0)
    for copy in chosen:
        task.check()
        if copy.root not in down:
            try:
                copied = _update(repo, copy, task)
                result.objects += bool(copied)
                result.versions += copied
            except (OcflError, RepositoryError) as error:
                task.check()
                failure = RepositoryError.of(error)
                cause = f"it was not copied to '{copy.root}': {failure.message}"
                result.failures.append(Fault.at(copy.path, failure.code, cause))
                down |= {copy.root} if isinstance(error, StoreError) else set()
        task.progress.advance(1, 0)
    return result


def replicate_next(repo: Repository, task: Task) -> bool:
    """Bring up to date one lagging copy that no other worker has. Say if there was one."""
    with repo.database.reading() as connection:
        if lagging.next_due(connection) is None:
            return False
    with repo.database.writing() as connection:
        lock(connection, "replication")
        copy = lagging.next_due(connection)
        if copy is None:
            return False
        lagging.postpone(connection, copy, _LEASE_SECONDS)
    try:
        _update(repo, copy, task)
    except (OcflError, RepositoryError) as error:
        _log.warning("%s was not copied to '%s': %s", copy.path, copy.root, error)
    return True


class _Leased(Task):
    """Keeps other workers off a copy for as long as bytes are moving."""

    def __init__(self, repo: Repository, copy: Copy, outer: Task) -> None:
        super().__init__(outer.id)
        self._repo, self._copy, self._outer, self._renewed = repo, copy, outer, time.monotonic()

    def check(self) -> None:
        self._outer.check()
        if time.monotonic() - self._renewed > _LEASE_SECONDS / 3:
            self._renewed = time.monotonic()
            with self._repo.database.writing() as connection:
                lagging.postpone(connection, self._copy, _LEASE_SECONDS)


def _update(repo: Repository, copy: Copy, task: Task) -> int:
    with repo.database.reading() as connection:
        row = queries.object_at(connection, copy.path)
    if row is None:
        with repo.database.writing() as connection:
            copies.forget(connection, path=copy.path)
        return 0
    try:
        target = repo.roots.named(copy.root).check()
        copied = bring_up_to_date(repo, row, target, _Leased(repo, copy, task))
    except (OcflError, RepositoryError) as error:
        task.check()
        _record_failure(repo, copy, error)
        raise
    return copied


def _record_failure(repo: Repository, copy: Copy, error: OcflError | RepositoryError) -> None:
    message = RepositoryError.of(error).message
    with repo.database.writing() as connection:
        lagging.record_error(connection, copy, message)
        if isinstance(error, StoreError):
            # The root is down, so its other copies need not be tried one by one.
            lagging.postpone_root(connection, copy.root, _RETRY_SECONDS)
        else:
            lasting = isinstance(error, RepositoryError)
            lagging.postpone(connection, copy, _RETRY_DAMAGE_SECONDS if lasting else _RETRY_SECONDS)
        if copy.error is None:
            detail = f"It was not copied to '{copy.root}': {message}"
            events.record(
                connection, "replication", copy.path, events.SYSTEM, detail, succeeded=False
            )
