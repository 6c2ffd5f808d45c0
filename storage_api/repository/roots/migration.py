"""Migration: move objects to another writable root, while they are read and written."""

from contextlib import suppress

from ocfl_layout import OcflObject
from ocfl_layout.errors import OcflError, StoreError
from ocfl_layout.maintenance import Audit, Fence, Outcome
from ocfl_layout.stores.internal import for_each_file
from storage_api.auth.caller import Caller, Scope
from storage_api.index import events, queries, writes
from storage_api.index.queries import ObjectRow
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.maintenance_jobs import MigrationJob
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.root_registry import Root
from storage_api.repository.core.task import Task
from storage_api.repository.objects import versioning
from storage_api.repository.objects.fence_notes import FenceRecord, new_record, read_record
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.roots.replication import ReplicationResult, copy_versions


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
    under, target = find_subtree(repo, paths.from_reference(job.under)), repo.roots.named(job.to)
    sources = {root.name: root for root in repo.roots.having(Role.WRITABLE)}
    for root in sources.values():
        for fence in root.ocfl.fences():
            if (note := read_record(fence)) and note.job == task.id:
                finish_move(repo, root, fence, note)
    with repo.database.reading() as connection:
        rows = [
            r
            for r in queries.objects_within(connection, under)
            if r.root in sources and r.root != target.name
        ]
    result = ReplicationResult()
    task.begin(len(rows), sum(row.stored for row in rows))
    for row in rows:
        task.check()
        try:
            result.versions += _move(repo, row.path, sources[row.root], target, task)
            result.objects += 1
            with repo.database.writing() as connection:
                detail = f"Moved from '{row.root}' to '{target.name}'."
                events.record(connection, "migration", row.path, caller.name, detail, job=task.id)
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


def finish_move(repo: Repository, source: Root, fence: Fence, note: FenceRecord) -> None:
    """Finish a move that was decided, or call off one that was not. Anyone may."""
    if note.moved_to and fence.record() == note.text():
        writes.rehome(repo.database, note.path, source.name, note.moved_to)
        if fence.record() == note.text():
            fence.erase(expunge=False)
    if fence.record() == note.text():
        fence.take_down()


def _move(repo: Repository, path: str, source: Root, target: Root, task: Task) -> int:
    # Nearly all the work is done first, so that writers are held off only for a moment.
    verified: set[str] = set()
    # A bad copy shows again behind the fence, where it is safe to erase.
    with suppress(_BadCopyError):
        _copy_and_verify(repo, path, source, target, verified, task)
    fence = source.ocfl.fence(source.ocfl.object(repo.id_of(path)))
    note = new_record(task.id, path, "move")
    if not fence.put_up(note.text()):
        raise RepositoryError(Code.CONFLICT, "another job is moving or purging it.")
    decided = note.model_copy(update={"moved_to": target.name})
    try:
        fence.drain()
        row = _copy_and_verify(repo, path, source, target, verified, task)
        if target.spec.uri not in (root.spec.uri for root in repo.roots.having(Role.WRITABLE)):
            raise RepositoryError(Code.CONFLICT, f"the root '{target.name}' has been removed.")
        task.checkpoint(b"")
    except Exception as error:
        if isinstance(error, _BadCopyError) and fence.record() == note.text():
            # Left there, it would fail every later move, and a rebuilt index might choose it.
            target.ocfl.fence(target.ocfl.object(repo.id_of(path))).erase(expunge=False)
        finish_move(repo, source, fence, note)
        raise
    if not fence.put_up(decided.text(), replacing=note.text()):
        raise RepositoryError(Code.CONFLICT, "the move was called off by another process.")
    finish_move(repo, source, fence, decided)
    return row.head


def _copy_and_verify(
    repo: Repository, path: str, source: Root, target: Root, verified: set[str], task: Task
) -> ObjectRow:
    """Copy what the target lacks, and read back every file that is not yet `verified`."""
    versioning.load(repo, path)
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
    if row is None or row.root != source.name:
        raise RepositoryError(Code.CONFLICT, "it has been moved or purged meanwhile.")
    found = OcflObject(target.store, row.object_root)
    # What an earlier move has left there would verify, and then be erased.
    if target.ocfl.fence(found).record() is not None:
        raise RepositoryError(
            Code.CONFLICT, f"an unfinished job is still taking it out of '{target.name}'."
        )
    copy_versions(repo, row, target, task)
    inventory = ObjectReader(repo, row).inventory_of(row.head).inventory
    audit = Audit(found, inventory, strict=True)
    findings = [*audit.check_records(), *audit.strays()]

    def read_back(file: str) -> None:
        task.check()
        if finding := audit.check_content(file):
            findings.append(finding)

    for_each_file(
        audit.content.keys() - verified, read_back, size=audit.size, remote=not target.store.renames
    )
    if findings:
        file, outcome, detail = min(findings)
        code = Code.ARCHIVED if outcome is Outcome.ARCHIVED else Code.DAMAGED
        failure = (
            RepositoryError if outcome in (Outcome.ARCHIVED, Outcome.UNREADABLE) else _BadCopyError
        )
        raise failure(code, f"its new copy does not verify: {file} is {outcome} ({detail}).")
    verified.update(audit.content)
    return row
