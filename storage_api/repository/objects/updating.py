"""Bringing one copy up to date, asking for a verdict first if anything about it is unexpected."""

from ocfl_layout.errors import CorruptError
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies, root_problems
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.copying import catch_up, copy_versions
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.reconciliation import (
    LOST_WAY_OUT,
    Account,
    describe_divergence,
    reconcile,
)
from storage_api.repository.objects.verdict import Need, is_start_of


def bring_up_to_date(repo: Repository, row: ObjectRow, target: CheckedRoot, task: Task) -> int:
    """Give a replica, or a home that is behind, the versions that it lacks. Returns how many."""
    if _is_as_expected(repo, row, target):
        return catch_up(repo, row, target, task)
    account = cleaning.clean(repo, reconcile(repo, row.object_root), task, [target.name])
    if target.name in account.seen.errors:
        raise account.seen.errors[target.name]
    need = account.verdict.needs[target.name]
    if account.row is None or (target.root.is_writable and target.name != account.row.root):
        return 0
    if need is Need.CHOICE:
        raise RepositoryError(Code.DAMAGED, describe_divergence(account) + ".")
    if need is Need.ERASE:
        raise RepositoryError(Code.DAMAGED, f"a purged object is in its place. {Phrase.REPAIR}")
    if need is Need.REPAIR:
        damage = account.seen.histories[target.name].damage
        raise RepositoryError(Code.DAMAGED, f"{damage}. {Phrase.REPAIR}")
    if account.verdict.source is None:
        _copy_what_is_left(repo, account, account.row, target, task)
    return catch_up(repo, account.row, target, task)


def _copy_what_is_left(
    repo: Repository, account: Account, row: ObjectRow, target: CheckedRoot, task: Task
) -> None:
    """No root that can be read has the indexed head. Copy the versions before it, and say so."""
    inventories = ObjectReader(repo, row, fallback=account.longest_head())
    if inventories.length:
        source = ObjectReader(repo, row, excluding=target.name)
        copy_versions(source, inventories.inventory_of, inventories.length, target, task)
        reconcile(repo, row.object_root)
    way_out = LOST_WAY_OUT if account.verdict.is_lost else "It may be in one that cannot be read."
    raise RepositoryError(Code.DAMAGED, f"no root shows v{row.head}. {way_out}")


def _is_as_expected(repo: Repository, row: ObjectRow, target: CheckedRoot) -> bool:
    """Whether the copy is the start of the indexed history, and nothing is known against it."""
    with repo.database.reading() as connection:
        held = {copy.root: copy for copy in copies.copies_of(connection, row.path)}
        has_problem = bool(root_problems.at_key(connection, row.object_root))
    if target.name not in held or has_problem or any(copy.is_damaged for copy in held.values()):
        return False
    try:
        head = target.ocfl.roll_forward(target.object(row.object_root))
    except CorruptError:
        return False
    if head is None:
        # The index may be from a backup that was taken before the object was purged.
        was_purged = bool(purge_records.stored_for(target.store, row.object_root))
        return not (was_purged or held[target.name].version)
    indexed = ObjectReader(repo, row).head
    return indexed is not None and is_start_of(head.inventory.versions, indexed.inventory.versions)
