"""The means to replace files in one copy, which hold only while it is still that object's."""

from ocfl_layout import Head
from ocfl_layout.errors import AbandonedError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Repairer
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import purges
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot


def repairer_for(repo: Repository, row: ObjectRow, root: CheckedRoot) -> Repairer:
    """Call this only for a copy that has just been judged to have the indexed history."""
    with repo.database.reading() as connection:
        made = [version.made for version in queries.versions_of(connection, row)]

    def confirm() -> None:
        root.check_again()
        with repo.database.reading() as connection:
            latest = queries.object_at(connection, row.path)
            versions = queries.versions_of(connection, latest) if latest else []
            is_rewritten = purges.may_have_rewritten(connection, row)
        is_same = [version.made for version in versions[: len(made)]] == made
        if is_rewritten or not (latest and is_same and latest.root == row.root):
            raise AbandonedError(f"{row.path} has been moved, purged or replaced meanwhile")

    return root.ocfl.repairer(root.object(row.object_root), confirm)


def inventory_files(head: Head) -> dict[str, bytes]:
    """A version's own inventory and then its sidecar, by path within the object."""
    folder, inventory = head.inventory.head.name, head.inventory
    return {
        f"{folder}/{INVENTORY}": head.data,
        f"{folder}/{inventory.sidecar_name}": inventory.sidecar_for(head.data),
    }
