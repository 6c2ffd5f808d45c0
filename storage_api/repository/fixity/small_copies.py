"""Auditing many small copies under one lease, and recording those that are intact at once.

Nothing here decides that a copy is damaged. Any that is not plainly intact is left to `CopyAudit`.
"""

import uuid
from collections.abc import Callable, Collection
from contextlib import suppress

from ocfl_layout import Inventory
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import OcflError, StoreError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Audit
from ocfl_layout.stores import read_blob
from ocfl_layout.stores.internal import for_each, threads_for
from storage_api.index import queries
from storage_api.index.queries import ObjectRow, StoredSize
from storage_api.index.storage import audits, checks
from storage_api.index.storage.audits import AuditState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.fixity.copy_audit import files_of_head, hard_link, sized_otherwise
from storage_api.repository.objects.addresses import note_of
from storage_api.repository.objects.small_objects import MOST_AT_A_TIME, small_among


def audit_small_copies(
    repo: Repository, chosen: audits.Selection, check: Callable[[], None]
) -> bool:
    """Audit the small ones among the next of the chosen copies. Say if there were any."""
    holder = uuid.uuid4().hex
    with repo.database.writing() as connection:
        free = [copy for copy in audits.free(connection, chosen, MOST_AT_A_TIME) if _is_plain(copy)]
        rows = queries.sizes_among(connection, {copy.path for copy in free})
        small = dict(small_among((copy, *rows[copy.path]) for copy in free if copy.path in rows))
        if len(small) < 2:
            return False
        leased = dict(zip(audits.take(connection, [*small], holder), small.values(), strict=True))
    intact: list[tuple[AuditState, int]] = []
    try:
        with repo.database.reading() as connection:
            keys = [row.id for row in leased.values()]
            heads = queries.files_of_heads(connection, keys)
            sizes = queries.sizes_in(connection, keys)
        for name in sorted({copy.root for copy in leased}):
            with suppress(StoreError):
                root = repo.roots.named(name).check()

                def read(copy: AuditState, root: CheckedRoot = root) -> None:
                    row = leased[copy]
                    indexed = heads[row.id], sizes[row.id]
                    if counts := _read_if_intact(repo, root, copy, row, *indexed, check):
                        done = copy._replace(files_read=counts[0], bytes_read=counts[1])
                        intact.append((done, row.head))

                in_root = [copy for copy in leased if copy.root == name]
                for_each(in_root, read, threads=threads_for(root.store))
    finally:
        with repo.database.writing() as connection:
            audits.finish_all(connection, intact, holder)
            checks.record_audits(connection, {copy.path for copy, _ in intact}, holder)
            audits.release_all(connection, [*leased], holder)
    return True


def _is_plain(copy: AuditState) -> bool:
    """One whose audit has begun was interrupted, or has been tried here already."""
    return not (copy.behind or copy.outcome or copy.pace or copy.begun is not None)


def _read_if_intact(
    repo: Repository,
    root: CheckedRoot,
    copy: AuditState,
    row: ObjectRow,
    indexed: Collection[tuple[str, str, str]],
    sizes: Collection[StoredSize],
    check: Callable[[], None],
) -> tuple[int, int] | None:
    """How many files and bytes a copy has, if it is exactly what the index has."""
    is_ours, is_home = root.root.is_ours, root.name == row.root
    if copy.version != row.head or (root.root.is_writable and not is_home):
        return None
    found = root.object(row.object_root)
    with suppress(OcflError):
        blob = read_blob(found.store, found.key(INVENTORY))
        if blob is None or digest_of(blob.data) != row.inventory_digest:
            return None
        inventory = Inventory.parse(blob.data, row.ocfl_id)
        audit = Audit(found, inventory, strict=is_ours, note=note_of(repo, row), pulse=check)
        if audit.check_records() or audit.strays() or audit.has_later_version():
            return None
        if is_ours and is_home and files_of_head(inventory) != indexed:
            return None
        if is_home and sized_otherwise(audit, sizes):
            return None
        is_linked = any(hard_link(repo, root.root, found.path, path) for path in audit.content)
        if not (is_linked or any(map(audit.check_content, audit.content))):
            return len(audit.content), sum(map(audit.size, audit.content))
    return None
