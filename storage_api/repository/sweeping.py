"""Sweeping the work areas of what nobody will come back for."""

import logging
import time
from collections.abc import Callable

from ocfl_layout.errors import OcflError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_registry import Root
from storage_api.repository.editing.purge import finish_purge
from storage_api.repository.objects.fence_notes import read_record
from storage_api.repository.objects.recovery import recover
from storage_api.repository.roots.migration import finish_move

_log = logging.getLogger(__name__)

# A version made within one request, with no job, is a few small files.
_REQUEST_GRACE = 600


def sweep(repo: Repository, is_finished: Callable[[str], bool | None]) -> None:
    """Settle left-over attempts and fences in every root that we write, and drop old uploads.

    `is_finished` says of a job's id whether it has finished, or `None` if there is no such job.
    """
    for root in repo.roots.all(fresh=True):
        if root.is_ours:
            try:
                _sweep_fences(repo, root, is_finished)
                _sweep_attempts(repo, root, is_finished)
            except OcflError as error:
                _log.warning("The root '%s' was not swept: %s", root.name, error)


def _sweep_fences(repo: Repository, root: Root, is_finished: Callable[[str], bool | None]) -> None:
    for fence in root.ocfl.fences():
        note = read_record(fence)
        if note and is_finished(note.job) is not False:
            finish = finish_move if note.purpose == "move" else finish_purge
            try:
                finish(repo, root, fence, note)
            except OcflError as error:
                _log.warning("The %s of %s is not finished: %s", note.purpose, note.path, error)


def _sweep_attempts(
    repo: Repository, root: Root, is_finished: Callable[[str], bool | None]
) -> None:
    now, grace = time.time(), repo.settings.sweep_grace_days * 86_400
    busy = False
    for attempt in root.ocfl.attempts():
        finished = is_finished(attempt.owner) if attempt.owner else None
        stale = now - attempt.begun > (grace if attempt.owner else _REQUEST_GRACE)
        try:
            if finished or (finished is None and (stale or attempt.is_decided())):
                recover(repo, root, attempt)
            else:
                busy = busy or stale
        except OcflError as error:
            _log.warning("A work folder for %s could not be swept: %s", attempt.target.path, error)
    root.ocfl.clear_scratch()
    # An upload as old as the grace may yet be alive, if a job has run for that long.
    if not busy:
        root.store.abort_uploads("", before=now - grace)
