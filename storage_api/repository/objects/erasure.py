"""The only two reasons to erase a copy: it has been purged, or another root has all of it.

Each is confirmed from storage at the last moment, under the eraser's permit.
"""

from collections.abc import Callable

from ocfl_layout import OcflObject
from ocfl_layout.errors import AbandonedError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Audit, Fence
from storage_api.index import writes
from storage_api.index.storage import root_problems
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.purge_record import PurgeRecord
from storage_api.repository.core.context import Repository
from storage_api.repository.core.reserve import make_room
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.copying import read_back
from storage_api.repository.objects.fence_records import FenceRecord, new_record
from storage_api.repository.objects.misplaced import (
    quarantine_strays,
    refuse_files_of_others,
    refuse_later_object,
)
from storage_api.repository.objects.reconciliation import describe_withheld, reconcile
from storage_api.repository.objects.sighting import look, read_copy
from storage_api.repository.objects.verdict import Need, is_start_of


class WithheldError(RepositoryError):
    """A copy was not erased, because another installation purged it."""


def erase_purged(
    repo: Repository, root: CheckedRoot, path: str, object_root: str, job: str
) -> None:
    """Erase from a root whatever it has of a purged object, and leave the purge's record there.

    A later object at the same path is not touched.
    """
    records: dict[str, PurgeRecord] = {}

    def confirm() -> bool:
        seen = look(repo, object_root)
        records.update(seen.purges)
        if root.name in seen.errors:
            raise seen.errors[root.name]
        verdict = seen.judge()
        if root.name in verdict.withheld:
            raise WithheldError(Code.CONFLICT, f"'{path}': {describe_withheld(seen, root.name)}.")
        # With no object there, its quarantine and its old S3 versions may still be.
        is_gone = not (seen.sightings[root.name].highest or verdict.length or verdict.is_unreadable)
        if verdict.needs[root.name] is Need.ERASE:
            refuse_later_object(seen, root)
        is_due = (is_gone and not verdict.withheld) or verdict.needs[root.name] is Need.ERASE
        if is_due:
            refuse_files_of_others(repo, seen, root)
        return is_due

    _erase_behind_a_fence(root, object_root, new_record(job, path, "purge"), confirm, expunge=True)
    for record in records.values():
        purge_records.write(root, record)


def finish_move(
    repo: Repository,
    source: CheckedRoot,
    fence: Fence,
    record: FenceRecord,
    task: Task,
    verified: frozenset[str] = frozenset(),
) -> bool:
    """Finish a move that was decided, or call off one that was not. Anyone may.

    The files of the new copy that are not `verified` are read first. If it is not whole, the move
    is called off, and both copies stay. Returns whether the old copy was erased.
    """
    object_root = fence.target.path

    def confirm() -> bool:
        target = next((r for r in repo.roots.ours() if r.name == record.moved_to), None)
        if target is None or not target.is_writable or target.name == source.name:
            return False
        if not is_kept_in(repo, source, object_root, target.check(), object_root, task, verified):
            return False
        writes.rehome(repo.database, record.path, source.name, target.name)
        return True

    is_erased = bool(record.moved_to) and fence.erase(record.text(), confirm)
    fence.take_down(record.text())
    with repo.database.reading() as connection:
        has_problems = bool(root_problems.at_key(connection, object_root))
    if has_problems or (record.moved_to and not is_erased):
        reconcile(repo, object_root)
    return is_erased


def erase_surplus(repo: Repository, root: CheckedRoot, path: str, home: str, task: Task) -> None:
    """Erase a left-over copy, once the one in the object's home has been read in full."""
    make_room(root.store)
    fence = root.ocfl.fence(root.object(repo.object_root(path)))
    record = new_record(task.id, path, "move").model_copy(update={"moved_to": home})
    if not fence.put_up(record.text()):
        raise RepositoryError(Code.CONFLICT, "another job is moving or purging it.")
    if not finish_move(repo, root, fence, record, task):
        message = f"it is kept, since '{home}' is not known to have an intact copy of all of it."
        raise RepositoryError(Code.DAMAGED, message)


def erase_set_aside(
    repo: Repository, root: CheckedRoot, path: str, keeper: CheckedRoot, kept_as: str, task: Task
) -> None:
    """Erase a copy whose history has been made an object of its own, at the path `kept_as`."""
    object_root, other = repo.object_root(path), repo.object_root(kept_as)

    def confirm() -> bool:
        return is_kept_in(repo, root, object_root, keeper, other, task)

    if not _erase_behind_a_fence(root, object_root, new_record(task.id, path, "move"), confirm):
        message = f"The copy in '{root.name}' was kept: '{kept_as}' is not an intact copy of it."
        raise RepositoryError(Code.DAMAGED, message)


def is_kept_in(
    repo: Repository,
    root: CheckedRoot,
    object_root: str,
    keeper: CheckedRoot,
    kept_at: str,
    task: Task,
    verified: frozenset[str] = frozenset(),
) -> bool:
    """Whether another copy has every version of this one, intact, and is not being erased.

    If so, whatever else is in this one's folder has been put in quarantine.
    """
    kept = keeper.object(kept_at)
    # Each of two erasers puts up its own fence before it looks for the other's.
    if keeper.ocfl.fence(kept).record() is not None:
        return False
    ours, theirs = read_copy(repo, root, object_root), read_copy(repo, keeper, kept_at)
    if theirs.head is None or ours.highest > len(theirs.head.inventory.versions):
        return False
    if ours.highest and ours.head is None:
        return False
    if ours.head and not is_start_of(ours.head.inventory.versions, theirs.head.inventory.versions):
        return False
    doomed, audit = root.object(object_root), Audit(kept, theirs.head.inventory, strict=True)
    # A listing follows no link, and through one the kept copy could be the very one to be erased.
    first = f"{theirs.head.inventory.name_of(1)}/{INVENTORY}"
    if _is_same_file(doomed, kept, first) or not all(map(audit.lists, audit.content)):
        return False
    leaving = Audit(doomed, ours.head.inventory, strict=True) if ours.head else None
    if leaving and leaving.possible_versions():
        return False
    findings = read_back(audit, task, remote=not keeper.store.renames, verified=verified)
    if leaving and not findings:
        quarantine_strays(repo, root, doomed, leaving, audit)
    root.check_again()
    keeper.check_again()
    return not findings


def _is_same_file(one: OcflObject, other: OcflObject, path: str) -> bool:
    """On a filesystem, a file's tag holds its inode."""
    if not (one.store.renames and other.store.renames):
        return False
    first, second = (found.store.stat(found.key(path)) for found in (one, other))
    return first is not None and second is not None and first.tag == second.tag


def _erase_behind_a_fence(
    root: CheckedRoot,
    object_root: str,
    record: FenceRecord,
    confirm: Callable[[], bool],
    *,
    expunge: bool = False,
) -> bool:
    """Erase under whatever fence is up, or else under one that goes up for the purpose."""
    make_room(root.store)
    fence, is_confirmed = root.ocfl.fence(root.object(object_root)), None

    def confirming() -> bool:
        nonlocal is_confirmed
        is_confirmed = confirm()
        return is_confirmed

    fence.put_up(record.text())
    text = fence.record() or record.text()
    try:
        is_erased = fence.erase(text, confirming, expunge=expunge)
    except RepositoryError:
        fence.take_down(record.text())
        raise
    if not is_erased and is_confirmed is not False:
        raise AbandonedError(f"another process is erasing {record.path} from '{root.name}'")
    fence.take_down(record.text())
    return is_erased
