"""Running one job to its end, through transient errors, cancellation and takeover."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from sqlalchemy.exc import SQLAlchemyError

from ocfl_layout.errors import AbandonedError, OcflError, UnavailableError, UnfinishedError
from ocfl_layout.retries import stopping_when
from storage_api import logs
from storage_api.auth.caller import Caller
from storage_api.index.database import database_error
from storage_api.index.failures import is_permanent
from storage_api.index.log import events, outbox
from storage_api.index.storage import scrubbing
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job, Part
from storage_api.jobs.kinds.base import Ending
from storage_api.jobs.kinds.registry import KINDS
from storage_api.jobs.service import CANCELLED
from storage_api.jobs.webhook_events import notices_of
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.paths import is_within
from storage_api.model.phrases import failed_copy
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.sealing.making import seal_events

_log = logging.getLogger(__name__)

_REPORT_SECONDS = 0.25
_TRIES = 3
# About two minutes, for an object that is being moved to another root.
_TRIES_IN_TRANSIT = 10
# About an hour, for a worker whose job may have committed a version.
_TRIES_UNFINISHED = 125
_LONGEST_BACKOFF = 30
_MAX_DEATHS = 20
# S3 takes up to two days to thaw an archived file.
_LONGEST_WAIT = timedelta(days=7)


class DeferredError(Exception):
    """The job is to run again later: after `seconds`, or else when a large job has room."""

    def __init__(self, seconds: float = 0) -> None:
        self.seconds = seconds


class WorkerStoppingError(Exception):
    """The worker is stopping, and leaves the job for another to resume."""


class _SupersededError(Exception):
    """Another run has acquired the job."""


@dataclass(frozen=True)
class Policy:
    """What differs between a worker and a command."""

    admit: Callable[[int, int], None] = lambda files, size: None
    """Told the job's size before it starts. May raise `DeferredError`."""
    patience: int | None = None
    """How often a command retries what may be committed, before leaving it to a later run."""
    queued: bool = False
    """Whether a job that has to wait can go back to the queue."""
    is_exiting: Callable[[], bool] = lambda: False
    """Whether the process has been told to end, so that nothing should be retried in it."""
    sleep: Callable[[float], None] = time.sleep


class Run(Task):
    """One attempt at a job, by the process that acquired it."""

    def __init__(self, repo: Repository, job: Job, policy: Policy) -> None:
        super().__init__(job.id, resumed=job.runs > 1)
        self.job, self._repo, self._policy = job, repo, policy
        self._kind = KINDS[job.type]
        self._stop: Exception | None = None
        if job.cancelled:
            self.stop(CANCELLED)
        elif job.deaths >= _MAX_DEATHS:
            message = f"The job was given up after {_MAX_DEATHS} workers died while running it."
            self.stop(Fault(Code.INTERRUPTED, message))

    def stop(self, why: Fault) -> None:
        """End the job with this error at its next check, unless it has committed."""
        self._stop = RepositoryError(Code(why.code), why.message)

    def begin(self, files: int, size: int) -> None:
        super().begin(files, size)
        self._policy.admit(files, size)

    def pause(self, seconds: float, why: str) -> None:
        if datetime.now(UTC) - datetime.fromisoformat(self.job.begun or "") > _LONGEST_WAIT:
            message = f"The job was given up after waiting {_LONGEST_WAIT.days} days. {why}"
            raise RepositoryError(Code.INTERRUPTED, message)
        self._report(Fault("waiting", why))
        if self._policy.queued:
            self.check()
            raise DeferredError(seconds)
        _log.warning("%s Waiting.", why)
        super().pause(seconds, why)

    def check(self) -> None:
        if self._stop:
            raise self._stop

    def checkpoint(self, data: bytes) -> None:
        with self._repo.database.writing() as connection:
            self._stop_if_told(jobs.report(connection, self.job, self.progress))
            self.check()
            if data != self.last_checkpoint:
                jobs.write_part(connection, self.id, Part.CHECKPOINT, data)
        self.last_checkpoint = data

    def to_the_end(self) -> None:
        """Run the job and record how it ended.

        If this raises, the job is still unfinished, and can be run again.
        """
        token = logs.job_id.set(self.id)
        _log.info("Job begun", extra={"fields": {"type": self.job.type, "path": self.job.path}})
        try:
            try:
                with self._reporting(), stopping_when(self._is_stopping):
                    ending = self._run_with_retries()
                self._record(ending)
                if self._kind.is_sealed_at_once:
                    with stopping_when(self._policy.is_exiting):
                        seal_events(self._repo)
            except SQLAlchemyError as error:
                if not is_permanent(error):
                    raise
                self._record_only_failure(error)
        except _SupersededError:
            _log.warning("Another worker has taken the job over")
        finally:
            logs.job_id.reset(token)

    def _run_with_retries(self) -> Ending:
        kind, caller = self._kind, Caller.loads(self.job.caller)
        with self._repo.database.reading() as connection:
            request = jobs.read_part(connection, self.id, Part.REQUEST) or b""
            self.last_checkpoint = jobs.read_part(connection, self.id, Part.CHECKPOINT)
        failures = 0
        while True:
            failures += 1
            try:
                return kind.run(self._repo, caller, kind.request.model_validate_json(request), self)
            except (UnfinishedError, SQLAlchemyError, UnavailableError, AbandonedError) as error:
                if ending := self._give_up(error, failures):
                    return ending
                cause = _as_repository_error(error).message
            except (RepositoryError, OcflError) as error:
                return Ending(errors=_as_repository_error(error).all_faults())
            except (DeferredError, _SupersededError):
                raise
            except Exception as error:
                _log.exception("The job met a bug")
                return Ending(
                    errors=[Fault(Code.INTERNAL_ERROR, f"A bug: {error!r}. See the log.")]
                )
            _log.warning("The job will be tried again: %s", cause)
            self._report(Fault("retrying", cause))
            self._back_off(min(_LONGEST_BACKOFF, 0.25 * 2**failures))
            self.resumed = True

    def _give_up(self, error: OcflError | SQLAlchemyError, failures: int) -> Ending | None:
        """How the job ends after a transient error, or `None` if it is to be tried again."""
        self._raise_if_superseded_or_exiting()
        failure = _as_repository_error(error)
        if isinstance(error, UnavailableError | AbandonedError):
            if isinstance(self._stop, RepositoryError):
                return Ending(errors=self._stop.all_faults())
            tries = _TRIES if isinstance(error, UnavailableError) else _TRIES_IN_TRANSIT
            return Ending(errors=failure.all_faults()) if failures >= tries else None
        if isinstance(error, SQLAlchemyError) and is_permanent(error) and failures > 1:
            # The second try has looked for a version that the first one committed.
            return Ending(errors=failure.all_faults())
        # A version may exist. Even a job that is told to stop tries once more to find out.
        stopped = self._stop is not None and failures > 1
        if self._policy.patience is not None:
            if stopped or failures > self._policy.patience:
                raise failure from error
        elif stopped or failures >= _TRIES_UNFINISHED:
            # Once the job has ended, a sweep finishes any commit, move or purge that it left.
            return Ending(errors=failure.all_faults())
        return None

    def _back_off(self, seconds: float) -> None:
        for _ in range(round(seconds / _REPORT_SECONDS)):
            self._policy.sleep(_REPORT_SECONDS)
            if self._is_stopping():
                break
        self._raise_if_superseded_or_exiting()

    def _raise_if_superseded_or_exiting(self) -> None:
        if isinstance(self._stop, _SupersededError):
            raise self._stop
        if self._policy.is_exiting():
            raise WorkerStoppingError

    def _is_stopping(self) -> bool:
        return self._stop is not None or self._policy.is_exiting()

    def _record(self, ending: Ending) -> None:
        first_error = ending.errors[0].message if ending.errors else None
        cause = first_error
        sources = self._kind.copies_from(self._repo, self.job) if cause else set()
        if not all(is_within(source, self.job.path) for source in sources):
            cause = failed_copy(ending.errors[0].code)
        with self._repo.database.writing() as connection:
            if not jobs.finish(connection, self.job, self.progress, ending.errors, ending.warnings):
                raise _SupersededError
            jobs.write_part(connection, self.id, Part.CHECKPOINT, None)
            jobs.write_part(connection, self.id, Part.RESULT, ending.outcome)
            outbox.post(connection, notices_of(self.job, ending))
            if ending.summary is not None:
                job = self.job
                sentences = [ending.summary, cause]
                events.record(
                    connection,
                    self._kind.action,
                    job.path,
                    Caller.loads(job.caller).name,
                    " ".join(filter(None, sentences)),
                    succeeded=not ending.errors,
                    job=job.id,
                    facts=replace(
                        ending.facts, error=ending.errors[0].code if ending.errors else None
                    ),
                )
            scrubbing.of_ended_job(connection, self.id)
        _log.info(
            "Job finished", extra={"fields": {"errors": len(ending.errors), "error": first_error}}
        )

    def _record_only_failure(self, error: SQLAlchemyError) -> None:
        """End a job by writing only its row, since the database will never take the rest."""
        message = "The job's result could not be recorded, though its work may have been done. "
        fault = Fault(Code.DATABASE_ERROR, message + database_error(error).message)
        _log.error("%s", fault.message)
        with self._repo.database.writing() as connection:
            if not jobs.finish(connection, self.job, self.progress, [fault]):
                raise _SupersededError

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        done = threading.Event()

        def report() -> None:
            while not done.wait(_REPORT_SECONDS):
                self._report()

        thread = threading.Thread(target=report, name=f"report-{self.id}", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def _report(self, warning: Fault | None = None) -> None:
        try:
            with self._repo.database.writing() as connection:
                self._stop_if_told(jobs.report(connection, self.job, self.progress, warning))
        except SQLAlchemyError as error:
            _log.warning("Progress was not recorded. %s", database_error(error))

    def _stop_if_told(self, cancelled: bool | None) -> None:
        if cancelled is None:
            self._stop = _SupersededError()
        elif cancelled and self._stop is None:
            self.stop(CANCELLED)


def _as_repository_error(error: RepositoryError | OcflError | SQLAlchemyError) -> RepositoryError:
    return (
        database_error(error) if isinstance(error, SQLAlchemyError) else RepositoryError.of(error)
    )
