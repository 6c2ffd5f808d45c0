"""What a worker does besides jobs: keep the replicas current, audit, and deliver webhooks."""

import logging
import threading
from collections.abc import Callable

from ocfl_layout.retries import stopping_when
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.fixity import schedule
from storage_api.repository.roots import replication
from storage_api.repository.webhooks.dispatch import dispatch

_log = logging.getLogger(__name__)

_IDLE_SECONDS = 1
_REPLICATORS = 2


class _StoppingError(Exception):
    """The worker is draining. What was under way is taken up again by the next."""


class _Chore(Task):
    def __init__(self, stopping: threading.Event) -> None:
        super().__init__()
        self._stopping = stopping

    def check(self) -> None:
        if self._stopping.is_set():
            raise _StoppingError


def start_background_work(repo: Repository, stopping: threading.Event) -> None:
    """Replicate, audit and deliver, on threads that hold no job's place, until `stopping`."""
    chore = _Chore(stopping)
    for _ in range(_REPLICATORS):
        repeat(
            "replicate", lambda: replication.replicate_next(repo, chore), _IDLE_SECONDS, stopping
        )
    repeat("audit", lambda: schedule.audit_next(repo, chore.check), _IDLE_SECONDS, stopping)
    repeat("webhooks", lambda: dispatch(repo, stopping), _IDLE_SECONDS, stopping)


def repeat(
    name: str, chore: Callable[[], object], seconds: float, stopping: threading.Event
) -> None:
    """Do a chore on a thread of its own: again at once if it returns True, else after a rest."""

    def work() -> None:
        while not stopping.is_set():
            rest = seconds
            try:
                with stopping_when(stopping.is_set):
                    if chore():
                        continue
            except Exception as error:
                rest = max(seconds, 5)
                if not stopping.is_set():
                    _log.warning("The chore '%s' failed, and will be tried again: %s", name, error)
            stopping.wait(rest)

    threading.Thread(target=work, name=name, daemon=True).start()
