"""Migration: move objects to another writable root, while they are read and written."""

from contextlib import suppress

from ocfl_layout.errors import OcflError, StoreError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Audit, Outcome
from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.log import events, outbox
from storage_api.index.queries import ObjectRow
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.maintenance_jobs import MigrationJob
from storage_api.model.phrases import Phrase
from storage_api.model.roots import Role
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.reserve import make_room
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects.addresses import note_of
from storage_api.repository.objects.copying import copy_versions, read_back
from storage_api.repository.objects.erasure import erase_surplus, finish_move
from storage_api.repository.objects.fence_records import new_record, read_record
from storage_api.repository.objects.loading import load, load_judged
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.roots.mounts import skipped_mounts
from storage_api.repository.roots.replication import ReplicationResult


class _BadCopyError(RepositoryError):
    """The new copy was read back, and is damaged."""


def admit_migration(repo: Repository, caller: Caller, job: MigrationJob) -> str:
    """Refuse what the caller may not ask for, and return the subtree's path."""
    path = paths.from_reference(job.under)
    caller.require(Scope.ADMIN, path)
    if not repo.roots.named(job.to).is_writable:
        raise RepositoryError(Code.CONFLICT, f"The root '{job.to}' is not a writable one.")
    return path


def migrate(repo: Repository, caller: Caller, job: MigrationJob, task: Task) -> ReplicationResult:
    """Move everything under a path, an object at a time. One that fails stays where it was."""
    repo.roots.refresh()
    under = find_subtree(repo, paths.from_reference(job.under))
    target = repo.roots.named(job.to).check()
    _finish_own_moves(repo, task)
    sources = {root.name for root in repo.roots.having(Role.WRITABLE)} - {target.name}
    mount_points = {root.spec.mount for root in repo.roots.having(Role.MOUNT)}
    with repo.database.reading() as connection:
        rows = [row for row in queries.objects_within(connection, under) if row.root in sources]
    # Someone who names a mount means the objects in it, not the container on which it is mounted.
    rows = [] if under in mount_points else rows
    result = ReplicationResult(failures=skipped_mounts(repo, under, "moved"))
    task.begin(len(rows), sum(row.stored for row in rows))
    for row in rows:
        task.check()
        try:
            result.versions += _move(repo, row.path, target, task)
            result.objects += 1
            _record_move(repo, caller, row, target.name, task.id)
        except StoreError:
            raise
        except (OcflError, RepositoryError) as error:
            task.check()
            failure = RepositoryError.of(error)
            result.failures.append(
                Fault.at(row.path, failure.code, f"it was not moved: {failure.message}")
            )
        task.progress.advance(1, row.stored)
    return result


def _record_move(repo: Repository, caller: Caller, row: ObjectRow, target: str, job: str) -> None:
    detail, facts = f"Moved from '{row.root}' to '{target}'.", Facts(root=target, source=row.root)
    details = {"fromRoot": row.root, "root": target, "jobId": job, "agent": caller.name}
    with repo.database.writing() as connection:
        events.record(connection, "migration", row.path, caller.name, detail, job=job, facts=facts)
        outbox.post(connection, [outbox.Notice("resource.migrated", row.path, details)])


def _finish_own_moves(repo: Repository, task: Task) -> None:
    for root in repo.roots.reachable() if task.resumed else ():
        for fence in root.ocfl.fences():
            if (record := read_record(fence)) and record.job == task.id:
                finish_move(repo, root, fence, record, Task(task.id))


def _move(repo: Repository, path: str, target: CheckedRoot, task: Task) -> int:
    source = load_judged(repo, path, task).root.check()
    if source.name == target.name:
        return 0
    # Nearly all the work is done first, so that writers are held off only for a moment.
    verified: set[str] = set()
    try:
        _copy_and_verify(repo, path, source, target, verified, task)
    except _BadCopyError:
        # Left there, it would fail every later move.
        with suppress(RepositoryError):
            erase_surplus(repo, target, path, source.name, task)
        raise
    make_room(source.store)
    fence = source.ocfl.fence(source.object(repo.object_root(path)))
    undecided = new_record(task.id, path, "move")
    if not fence.put_up(undecided.text()):
        raise RepositoryError(Code.CONFLICT, "another job is moving or purging it.")
    try:
        fence.drain()
        row = _copy_and_verify(repo, path, source, target, verified, task)
        if target.root.spec.id not in (root.spec.id for root in repo.roots.having(Role.WRITABLE)):
            raise RepositoryError(Code.CONFLICT, f"the root '{target.name}' has been removed.")
        task.checkpoint(b"")
    except Exception:
        fence.take_down(undecided.text())
        raise
    decided = undecided.model_copy(update={"moved_to": target.name})
    if not fence.put_up(decided.text(), replacing=undecided.text()):
        raise RepositoryError(Code.CONFLICT, "the move was called off by another process.")
    # Once decided, a move is not cancelled.
    is_erased = finish_move(repo, source, fence, decided, Task(task.id), frozenset(verified))
    if not is_erased and source.store.stat(fence.target.key(INVENTORY)):
        message = f"'{target.name}' is not known to have a separate, intact copy of all that is "
        raise RepositoryError(Code.CONFLICT, message + f"in '{source.name}'. {Phrase.VERIFY}")
    return row.head


def _copy_and_verify(
    repo: Repository,
    path: str,
    source: CheckedRoot,
    target: CheckedRoot,
    verified: set[str],
    task: Task,
) -> ObjectRow:
    """Copy what the target lacks, and read back every file that is not yet `verified`."""
    load(repo, path, task)
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
    if row is None or row.root != source.name:
        raise RepositoryError(Code.CONFLICT, "it has been moved or purged meanwhile.")
    found = target.object(row.object_root)
    # What an earlier move has left there would verify, and then be erased.
    if target.ocfl.fence(found).record() is not None:
        raise RepositoryError(
            Code.CONFLICT, f"an unfinished job is still taking it out of '{target.name}'."
        )
    reader = ObjectReader(repo, row, excluding=target.name)
    copy_versions(reader, reader.inventory_of, row.head, target, task)
    audit = Audit(
        found, reader.inventory_of(row.head).inventory, strict=True, note=note_of(repo, row)
    )
    remote = not target.store.renames
    findings = read_back(audit, task, remote=remote, verified=frozenset(verified)) + audit.strays()
    if findings:
        file, outcome, detail = min(findings)
        code = Code.ARCHIVED if outcome is Outcome.ARCHIVED else Code.DAMAGED
        failure = (
            RepositoryError if outcome in (Outcome.ARCHIVED, Outcome.UNREADABLE) else _BadCopyError
        )
        raise failure(code, f"its new copy does not verify: {file} is {outcome} ({detail}).")
    verified.update(audit.content)
    return row
