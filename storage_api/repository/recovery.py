"""Finishing, or clearing away, what interrupted writers left in storage."""

import logging
import time
from collections.abc import Callable

from ocfl_layout import Attempt
from ocfl_layout.errors import OcflError, StoreError, UnfinishedError
from storage_api.index import queries
from storage_api.repository import versioning
from storage_api.repository.context import Repository

_log = logging.getLogger(__name__)

# A version made within one request, with no job, is a few small files.
_REQUEST_GRACE = 600


def settle_runs(repo: Repository, job: str) -> None:
    """End the attempts of a job's earlier runs. None can commit afterwards, even if only paused."""
    for attempt in repo.root.attempts():
        if attempt.owner == job:
            settle(repo, attempt)


def committed_by(repo: Repository, job: str, path: str) -> bool:
    """Settle a job's earlier runs, and say whether one of them made a version of the object."""
    try:
        settle_runs(repo, job)
        versioning.load(repo, path)
    except StoreError as error:
        raise UnfinishedError(f"an earlier run of this job may have committed: {error}") from error
    with repo.database.reading() as connection:
        found = queries.object_at(connection, path)
        return bool(found and any(v.job == job for v in queries.versions_of(connection, found)))


def settle(repo: Repository, attempt: Attempt) -> None:
    """End an attempt: commit it if it was sealed, finish and index its object, and remove it."""
    attempt.conclude()
    if attempt.is_decided() and (head := repo.root.roll_forward(attempt.target)):
        versioning.load(repo, repo.path_of(head.inventory.id, attempt.target))
    attempt.remove()


def sweep(repo: Repository, is_finished: Callable[[str], bool | None]) -> None:
    """Settle every attempt that nobody will come back to, and drop abandoned uploads.

    `is_finished` says of a job's id whether it has finished, or `None` if there is no such job.
    """
    now, grace = time.time(), repo.settings.sweep_grace_days * 86_400
    busy = False
    for attempt in repo.root.attempts():
        finished = is_finished(attempt.owner) if attempt.owner else None
        stale = now - attempt.begun > (grace if attempt.owner else _REQUEST_GRACE)
        try:
            if finished or (finished is None and (stale or attempt.is_decided())):
                settle(repo, attempt)
            else:
                busy = busy or stale
        except OcflError as error:
            _log.warning("The work folder %s could not be swept: %s", attempt.folder, error)
    repo.root.clear_scratch()
    # An upload as old as the grace may yet be alive, if a job has run for that long.
    if not busy:
        repo.root.store.abort_uploads("", before=now - grace)
