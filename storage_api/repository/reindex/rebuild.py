"""Rebuilding the index from storage alone."""

import logging

from ocfl_layout.errors import OcflError, StoreError
from storage_api.index import queries, writes
from storage_api.index.database import lock, now
from storage_api.index.key_values import read_value, write_value
from storage_api.index.log import activity
from storage_api.index.storage import roots as indexed_roots
from storage_api.index.totals import recount
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import Root
from storage_api.repository.core.task import Progress
from storage_api.repository.objects.orphans import record_orphans
from storage_api.repository.reindex.mounted_root import MountIndexing
from storage_api.repository.reindex.other_repository import (
    change_repository,
    reopen_losses_of_mounts,
    report_losses_meanwhile,
)
from storage_api.repository.reindex.own_roots import OwnIndexing, is_in_our_roots
from storage_api.repository.reindex.run import Reindexed, Run
from storage_api.repository.sealing.finding import restore_audits

_log = logging.getLogger(__name__)

_UNFINISHED_RUN = "reindex run"
_LAST_FAILURE = "reindex failed"
# A root that is there, and cannot be read in full, must not start a reindex with every command.
_SECONDS_AFTER_A_FAILURE = 3600


def reindex(repo: Repository, progress: Progress, *, accept_loss: bool = True) -> Reindexed:
    """Index every object of every root afresh, a few at a time, so that a live server can go on.

    With `accept_loss`, a version that no root has leaves the index, and becomes an open problem.
    """
    dropped = change_repository(repo)
    repo.roots.refresh()
    with repo.database.writing() as connection:
        lock(connection, _UNFINISHED_RUN)
        number = read_value(connection, _UNFINISHED_RUN) or repr(
            queries.last_reindex(connection) + 1
        )
        write_value(connection, _UNFINISHED_RUN, number)
        # While the index is first built, versions wait to be announced in the order of their times.
        run = Run(repo, float(number), progress, announce=indexed_roots.is_built(connection))
    run.result.warnings += dropped
    unread = OwnIndexing(run, accept_loss=accept_loss).index()
    reopen_losses_of_mounts(repo)
    for root in repo.roots.having(Role.MOUNT):
        if not _index_mount(run, root):
            unread.add(root.name)
    names = {root.name for root in repo.roots.all(fresh=True)}
    _forget_unmounted(repo, names)
    restore_audits(repo, unread)
    run.result.faults += report_losses_meanwhile(repo)
    for orphan in record_orphans(repo):
        run.result.faults.append(Fault.at(orphan.path, Code.DAMAGED, orphan.detail + "."))
    has_failed = any(root.name in unread and _is_there(root) for root in repo.roots.all())
    with repo.database.writing() as connection:
        write_value(connection, _LAST_FAILURE, repr(now(connection)) if has_failed else None)
        write_value(connection, _UNFINISHED_RUN, None)
        indexed_roots.mark_unindexed(connection, add=unread, remove=names - unread)
        write_value(connection, indexed_roots.INDEXED_REPOSITORY, repo.descriptor.created)
    return _finish(run)


def index_returned_roots(repo: Repository, progress: Progress) -> None:
    """Reindex if a root that the index does not account for can now be read."""
    with repo.database.reading() as connection:
        names = indexed_roots.unindexed(connection)
        failed = read_value(connection, _LAST_FAILURE) if names else None
        if failed and 0 <= now(connection) - float(failed) < _SECONDS_AFTER_A_FAILURE:
            return
    if returned := [r.name for r in repo.roots.all() if r.name in names and _is_there(r)]:
        _log.info("Indexing, because the index does not account for %s", ", ".join(returned))
        for fault in reindex(repo, progress, accept_loss=False).faults:
            _log.error("Indexing found damage: %s", fault.message)


def index_mount(repo: Repository, root: Root, progress: Progress) -> Reindexed:
    """Index the objects of a mounted root that the index lacks."""
    run = Run(repo, 0, progress, announce=False)
    if _index_mount(run, root):
        with repo.database.writing() as connection:
            indexed_roots.mark_unindexed(connection, remove=[root.name])
    return _finish(run)


def index_additions(repo: Repository, root: Root) -> None:
    """Index the objects that a mount has gained, so that an audit reads them too."""
    run = Run(repo, 0, Progress(), announce=True)
    MountIndexing(run, root).index(only_adding=True)


def _index_mount(run: Run, root: Root) -> bool:
    try:
        MountIndexing(run, root).index()
    except (OcflError, RepositoryError) as error:
        run.result.faults += RepositoryError.of(error).all_faults()
        return False
    return True


def _is_there(root: Root) -> bool:
    try:
        root.check()
    except StoreError:
        return False
    return True


def _forget_unmounted(repo: Repository, names: set[str]) -> None:
    """Drop the objects of mounts that are no longer listed, which a database from a backup has."""
    with repo.database.reading() as connection:
        rows = queries.indexed_outside(connection, names)
    ours = {row.root for row in rows if is_in_our_roots(repo, row)}
    for name in {row.root for row in rows} - ours:
        writes.forget_root(repo.database, name)


def _finish(run: Run) -> Reindexed:
    recount(run.repo.database)
    activity.announce_missing(run.repo.database)
    run.result.faults.sort(key=lambda fault: fault.message)
    return run.result
