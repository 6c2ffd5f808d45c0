"""Recognising the seals among a root's objects, and restoring what the database lacks of them."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress

from ocfl_layout.digests import digest_of
from ocfl_layout.errors import CorruptError, StoreError
from ocfl_layout.inventory import timestamp
from ocfl_layout.maintenance import read_history
from storage_api.index.log import seals, unsealed
from storage_api.index.log.seals import SealRow, State
from storage_api.index.storage import checks, restored_checks
from storage_api.model.seal import Seal
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.sealing.copying import keeps_seals
from storage_api.repository.sealing.gaps import record_gaps
from storage_api.repository.sealing.stored import CONTENT, digest_in, folder_of, read_file


def seal_folders(repo: Repository) -> set[str]:
    """The folder of every seal that the database knows of."""
    with repo.database.reading() as connection:
        return {folder_of(repo.descriptor, row.digest) for row in seals.having(connection, *State)}


def find_seals(
    repo: Repository,
    roots: Collection[CheckedRoot],
    unindexed: Iterable[str],
    check: Callable[[], None] = lambda: None,
) -> set[str]:
    """Take in the seals among some folders, and the earlier ones that those name.

    Returns the folders of all seals, none of which is to be judged as an object.
    """
    failed: set[str] = set()

    def look(folder: str) -> None:
        check()
        for root in (root for root in roots if root.name not in failed):
            try:
                _look_in(repo, root, folder)
            except StoreError:
                failed.add(root.name)

    looked = set(unindexed) - seal_folders(repo)
    for folder in sorted(looked):
        look(folder)
    while missing := _missing_folders(repo) - looked:
        looked |= missing
        for folder in missing:
            look(folder)
    _restore_found(repo, check)
    searched = [root for root in roots if root.name not in failed and _missing_folders(repo)]
    read = {root.name for root in searched if _is_still_there(root)}
    record_gaps(repo, is_conclusive=all(root.name in read for root in repo.roots.ours()))
    return seal_folders(repo)


def restore_audits(repo: Repository, unread: Collection[str]) -> None:
    """Give each copy outside the `unread` roots its last audit. Call once they are indexed."""
    listed, keepers = repo.roots.listed, [r.spec.id for r in repo.roots.all() if keeps_seals(r)]
    with repo.database.reading() as connection:
        if not restored_checks.exist(connection):
            return
        gaps = seals.having(connection, State.MISSING, State.GIVEN_UP)
        until = {root_id: seals.latest_in(connection, root_id) for root_id in keepers}
    trusted = restored_checks.Trusted(max((row.sealed for row in gaps), default=""), until)
    restored_checks.apply(repo.database, listed, unread, trusted)


def _missing_folders(repo: Repository) -> set[str]:
    with repo.database.reading() as connection:
        rows = seals.having(connection, State.MISSING, State.GIVEN_UP)
    return {folder_of(repo.descriptor, row.digest) for row in rows}


def _look_in(repo: Repository, root: CheckedRoot, folder: str) -> None:
    """A seal is known by its file or, if that is damaged, by its inventory."""
    found = root.object(folder)
    data = read_file(root, found.key(CONTENT))
    if data is None or folder_of(repo.descriptor, digest_of(data)) != folder:
        history = read_history(found)
        if history.is_unfinished:
            with suppress(CorruptError):
                root.ocfl.roll_forward(found)
            data, history = read_file(root, found.key(CONTENT)), read_history(found)
        digest = history.head and digest_in(history.head.inventory)
        if not (history.head and digest and folder_of(repo.descriptor, digest) == folder):
            return
        if data is None or digest_of(data) != digest:
            sealed = timestamp(history.head.inventory.head.time)
            with repo.database.writing() as connection:
                seals.expect(connection, SealRow(digest, 0, sealed))
                seals.record_copies(connection, root.root.spec.id, [digest], 0)
            return
    try:
        seal = Seal.loads(data)
    except ValueError:
        return
    if seal.repository == repo.descriptor.created:
        with repo.database.writing() as connection:
            seals.lock_chain(connection)
            seals.add(connection, seal, data, State.FOUND)
            seals.record_copies(connection, root.root.spec.id, [digest_of(data)], 0)


def _restore_found(repo: Repository, check: Callable[[], None]) -> None:
    """They go oldest first, so that the log has its events in their order."""
    with repo.database.reading() as connection:
        found = seals.having(connection, State.FOUND)
    for row in found:
        check()
        with repo.database.writing() as connection:
            seals.lock_chain(connection)
            if data := seals.data_of(connection, row.digest):
                seal = Seal.loads(data)
                unsealed.restore(connection, seal.events)
                checks.restore(connection, seal.checks)
                seals.change_state(connection, [row.digest], State.FOUND, State.KEPT)


def _is_still_there(root: CheckedRoot) -> bool:
    """A disk that was unmounted meanwhile would seem to have lost every seal."""
    try:
        root.check_again()
    except StoreError:
        return False
    return True
