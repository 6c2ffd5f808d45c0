"""Replication: bring another root's copy of an object up to its head, by the commit protocol."""

import logging
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from ocfl_layout.errors import OcflError, StoreError
from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.database import lock
from storage_api.index.log import events
from storage_api.index.storage import copies
from storage_api.index.storage import replication as lagging
from storage_api.index.storage.copies import Copy
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.maintenance_jobs import ReplicationJob
from storage_api.model.phrases import Phrase
from storage_api.model.roots import Role
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.task import Task
from storage_api.repository.objects.small_objects import MOST_AT_A_TIME
from storage_api.repository.objects.updating import bring_up_to_date
from storage_api.repository.roots.mounts import skipped_mounts
from storage_api.repository.roots.new_copies import copy_together, small_and_new
from storage_api.repository.sealing.copying import copy_seals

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
    copy_seals(repo, task.check)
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


def catch_up(
    repo: Repository, task: Task, path: str, *, and_under: bool = False
) -> ReplicationResult:
    """Update the replicas' copies, at and above a path, that are known to lack a version."""
    replicas = [root.name for root in repo.roots.having(Role.REPLICA)]
    with repo.database.reading() as connection:
        above = [*paths.ancestors(path), *(() if and_under else [path])]
        chosen = lagging.lagging_among(connection, above, replicas) if replicas else []
        if replicas and and_under:
            chosen += [c for c in lagging.lagging_under(connection, path) if c.root in replicas]
    return update_copies(repo, task, chosen)


def update_copies(repo: Repository, task: Task, chosen: list[Copy]) -> ReplicationResult:
    """Bring these copies up to date. A root that fails is not tried again."""
    result, down = ReplicationResult(), set[str]()
    task.progress.begin(len(chosen), 0)
    for copy, is_made in _after_copying_small_ones(repo, chosen, down, task):
        task.check()
        result.objects += is_made
        result.versions += is_made
        if not is_made and copy.root not in down:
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


def _after_copying_small_ones(
    repo: Repository, chosen: list[Copy], down: Collection[str], task: Task
) -> Iterator[tuple[Copy, bool]]:
    """Each copy, and whether it has just been made together with others."""
    by_root = sorted(chosen, key=lambda copy: copy.root)
    for start in range(0, len(by_root), MOST_AT_A_TIME):
        some = by_root[start : start + MOST_AT_A_TIME]
        untried, made = [copy for copy in some if copy.root not in down], set()
        while untried:
            with repo.database.reading() as connection:
                small = small_and_new(connection, untried)
            if not small:
                break
            made |= copy_together(repo, small, task)
            untried = [copy for copy in untried if copy not in small]
        yield from ((copy, copy in made) for copy in some)


def replicate_next(repo: Repository, task: Task) -> bool:
    """Update one lagging copy, or many small ones, that no other worker has. Say if any."""
    with repo.database.reading() as connection:
        if not lagging.next_due(connection, 1):
            return False
    with repo.database.writing() as connection:
        lock(connection, "replication")
        due = lagging.next_due(connection, MOST_AT_A_TIME)
        if not due:
            return False
        small = small_and_new(connection, due)
        # However many small ones keep coming, the one that has waited longest goes first.
        small = small if due[0] in small else {}
        leased = [*small] or due[:1]
        lagging.postpone(connection, leased, _LEASE_SECONDS)
    made = copy_together(repo, small, _Leased(repo, leased, task)) if small else set()
    for copy in (copy for copy in leased if copy not in made):
        try:
            _update(repo, copy, task)
        except (OcflError, RepositoryError) as error:
            _log.warning("%s was not copied to '%s': %s", copy.path, copy.root, error)
            if isinstance(error, StoreError):
                break
    return True


class _Leased(Task):
    """Keeps other workers off some copies for as long as bytes are moving."""

    def __init__(self, repo: Repository, held: Sequence[Copy], outer: Task) -> None:
        super().__init__(outer.id)
        self._repo, self._held, self._outer, self._renewed = repo, held, outer, time.monotonic()

    def check(self) -> None:
        self._outer.check()
        if time.monotonic() - self._renewed > _LEASE_SECONDS / 3:
            self._renewed = time.monotonic()
            with self._repo.database.writing() as connection:
                lagging.postpone(connection, self._held, _LEASE_SECONDS)


def _update(repo: Repository, copy: Copy, task: Task) -> int:
    with repo.database.reading() as connection:
        row = queries.object_at(connection, copy.path)
    if row is None:
        with repo.database.writing() as connection:
            copies.forget(connection, path=copy.path)
        return 0
    try:
        target = repo.roots.named(copy.root).check()
        copied = bring_up_to_date(repo, row, target, _Leased(repo, [copy], task))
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
            lagging.postpone(
                connection, [copy], _RETRY_DAMAGE_SECONDS if lasting else _RETRY_SECONDS
            )
        if copy.error is None:
            detail = f"It was not copied to '{copy.root}': {message}"
            path, facts = copy.path, Facts(root=copy.root, error=RepositoryError.of(error).code)
            events.record(
                connection, "replication", path, events.SYSTEM, detail, succeeded=False, facts=facts
            )
