"""Giving a path one winner, when those who want it would put their objects in different folders.

Each makes its work folder, and an adoption its claim, before it looks for the others. So of any
two, at least one sees the other, and ends the other's attempt before it commits its own.
"""

from collections.abc import Mapping
from contextlib import suppress

from ocfl_layout.errors import StoreError
from ocfl_layout.maintenance import read_history
from storage_api.index import queries
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.objects.addresses import claimants
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.objects.recovery import recover


def taken_among(
    repo: Repository, wanted: Mapping[str, str], *, adopter: str | None = None
) -> set[str]:
    """The paths that another object has, given the folder that is staged for each.

    Call it after checking the root. An `adopter`, named by its job, also ends others' attempts at
    its own folders, since two adoptions of one object would commit the very same inventory.
    """
    if not (wanted and repo.roots.has_adopted):
        return set()
    roots = []
    for writable in repo.roots.having(Role.WRITABLE):
        # The index accounts for a root that cannot be read.
        with suppress(StoreError):
            roots.append(writable.check())
    rivals: set[str] = set()
    for path, own in wanted.items():
        claimed = (folder for root in roots for folder in claimants(repo, root.store, path))
        rivals |= {repo.new_object_root(path), *claimed} - (set() if adopter else {own})
    ours = set(wanted.values())
    for root in roots if rivals else ():
        for attempt in root.ocfl.attempts():
            folder = attempt.target.path
            if folder in rivals and not (folder in ours and attempt.owner == adopter):
                recover(repo, root, attempt)
    accounts = [
        reconcile(repo, folder)
        for folder in sorted(rivals)
        if any(read_history(root.object(folder)).highest for root in roots)
    ]
    held = {account.seen.object_root for account in accounts if account.row}
    with repo.database.reading() as connection:
        indexed = {found.object.path for found in queries.objects_among(connection, wanted)}
    return indexed | {path for path, own in wanted.items() if own in held}
