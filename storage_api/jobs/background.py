"""A worker's other work: join in batches, replicate, audit, identify, seal, deliver and alert."""

import logging
import threading
from collections.abc import Callable

from ocfl_layout.retries import stopping_when
from storage_api.jobs.batches import join_a_batch
from storage_api.repository.browse.formats import NOT_INSTALLED, can_identify
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.fixity import schedule
from storage_api.repository.identification.background import BackgroundIdentification
from storage_api.repository.reindex.rebuild import index_returned_roots
from storage_api.repository.roots import replication
from storage_api.repository.sealing.making import seal_events
from storage_api.repository.status.alerts import mail_new_issues
from storage_api.repository.status.probes import RootProbes
from storage_api.repository.webhooks.dispatch import dispatch

_log = logging.getLogger(__name__)

_IDLE_SECONDS = 1
_REPLICATORS = 2
_ROOTS_SECONDS = 60
_ALERT_SECONDS = 60
_SEAL_SECONDS = 30


class _StoppingError(Exception):
    """The worker is draining. The next worker resumes what was under way."""


class _BackgroundTask(Task):
    def __init__(self, stopping: threading.Event) -> None:
        super().__init__()
        self._stopping = stopping

    def check(self) -> None:
        if self._stopping.is_set():
            raise _StoppingError


def start_background_work(repo: Repository, worker: str, stopping: threading.Event) -> None:
    """Do all that until `stopping`, on threads that use no job slot."""
    task = _BackgroundTask(stopping)
    repeat("batches", lambda: join_a_batch(repo, worker, task.check), _IDLE_SECONDS, stopping)
    for _ in range(_REPLICATORS):
        repeat("replicate", lambda: replication.replicate_next(repo, task), _IDLE_SECONDS, stopping)
    repeat("audit", lambda: schedule.audit_next(repo, task.check), _IDLE_SECONDS, stopping)
    repeat("roots", lambda: _look_after_roots(repo, task), _ROOTS_SECONDS, stopping)
    repeat("seal", lambda: seal_events(repo, only_if_due=True), _SEAL_SECONDS, stopping)
    repeat("webhooks", lambda: dispatch(repo, stopping), _IDLE_SECONDS, stopping)
    if repo.settings.identify_formats and can_identify():
        identification = BackgroundIdentification(repo, task.check)
        repeat("identify", identification.take_turn, _IDLE_SECONDS, stopping)
    elif repo.settings.identify_formats:
        _log.warning("%s", NOT_INSTALLED)
    if repo.settings.mail_server:
        probes = RootProbes()
        repeat("alerts", lambda: mail_new_issues(repo, probes), _ALERT_SECONDS, stopping)


def _look_after_roots(repo: Repository, task: Task) -> None:
    index_returned_roots(repo, task.progress)
    schedule.survey_if_due(repo, task.check)


def repeat(
    name: str, task: Callable[[], object], seconds: float, stopping: threading.Event
) -> None:
    """Repeat a task on its own thread: at once if it returns True, otherwise after `seconds`."""

    def work() -> None:
        while not stopping.is_set():
            delay = seconds
            try:
                with stopping_when(stopping.is_set):
                    if task():
                        continue
            except Exception as error:
                delay = max(seconds, 5)
                if not stopping.is_set():
                    _log.warning(
                        "The background task '%s' failed, and will be tried again: %s", name, error
                    )
            stopping.wait(delay)

    threading.Thread(target=work, name=name, daemon=True).start()
