"""Sweeping the work areas of what nobody will come back for."""

import logging
import time
from collections.abc import Callable

from ocfl_layout.errors import CorruptError, OcflError
from ocfl_layout.maintenance import Fence
from storage_api.model.errors import RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.reserve import keep_reserve
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.editing.purge import finish_purge
from storage_api.repository.objects.erasure import finish_move
from storage_api.repository.objects.fence_records import FenceRecord, read_record
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.recovery import recover

_log = logging.getLogger(__name__)

# A version made within one request, with no job, is a few small files.
_REQUEST_GRACE = 600


def sweep(repo: Repository, is_finished: Callable[[str], bool | None]) -> None:
    """End left-over attempts and fences in every root that we write, and drop old uploads.

    `is_finished` says of a job's id whether it has finished, or `None` if there is no such job.
    """
    for root in repo.roots.ours():
        try:
            checked = root.check()
            _sweep_fences(repo, checked, is_finished)
            _sweep_attempts(repo, checked, is_finished)
            keep_reserve(checked.store)
        except OcflError as error:
            _log.warning("The root '%s' was not swept: %s", root.name, error)
    cleaning.clean_what_is_open(repo)


def _sweep_fences(
    repo: Repository, root: CheckedRoot, is_finished: Callable[[str], bool | None]
) -> None:
    for fence in root.ocfl.fences():
        try:
            record = _readable_record(fence)
            if record is None or is_finished(record.job) is False:
                continue
            if record.purpose == "move":
                finish_move(repo, root, fence, record, Task(record.job))
            elif record.purpose == "file purge":
                cleaning.end_fence(repo, root, fence.target.path, record.path, Task())
            else:
                finish_purge(repo, root, fence, record)
        except (OcflError, RepositoryError) as error:
            _log.warning("The move or purge of %s is not finished: %s", fence.target.path, error)
    root.ocfl.clear_permits()


def _readable_record(fence: Fence) -> FenceRecord | None:
    """A fence whose record is damaged comes down. An audit finds whatever its job left."""
    text = fence.record()
    try:
        return read_record(fence)
    except CorruptError as error:
        _log.warning("%s, so the fence is taken down", error)
        fence.take_down(text or b"")
        return None


def _sweep_attempts(
    repo: Repository, root: CheckedRoot, is_finished: Callable[[str], bool | None]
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
