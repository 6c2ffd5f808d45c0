"""A worker: takes jobs from the queues, takes over the jobs of dead processes, and sweeps."""

import logging
import threading
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

from dbos import DBOS, DBOSPortableJSONSerializer
from sqlalchemy.exc import SQLAlchemyError

from ocfl_layout.retries import Backoff, Retries, stopping_when
from storage_api.index.database import database_error
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job
from storage_api.index.work.liveness import living
from storage_api.jobs import housekeeping
from storage_api.jobs.background import repeat, start_background_work
from storage_api.jobs.heartbeat import Heartbeat
from storage_api.jobs.kinds.registry import KINDS
from storage_api.jobs.queues import APPLICATION, APPLICATION_VERSION, LARGE, MAIN, WORKFLOW, Queues
from storage_api.jobs.runner import DeferredError, Policy, Run, WorkerStoppingError
from storage_api.repository.core.context import Repository

_log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_SWEEP_SECONDS = 600
# About an hour, for a database that cannot record what becomes of a job.
_WHILE_THE_DATABASE_FAILS = Backoff(900, 1, 5, logging.WARNING, tries_when_stopping=1)
_LIVE_WORKFLOWS = ["PENDING", "ENQUEUED", "DELAYED"]
_ENDED_WORKFLOWS = ["SUCCESS", "ERROR", "CANCELLED"]


class Worker:
    """Runs queued jobs. A process can have only one, because the job engine is global."""

    def __init__(self, repo: Repository, queues: Queues) -> None:
        self._repo, self._queues, self._settings = repo, queues, repo.settings
        self._large_slots = threading.Semaphore(repo.settings.large_jobs)
        small, large = repo.settings.small_jobs, repo.settings.large_jobs
        self._slots = {MAIN: small + large, LARGE: large}
        self._draining = threading.Event()
        self._running: set[str] = set()

    def start(self) -> None:
        """Begin taking jobs, on threads of its own."""
        settings = self._settings
        self._heartbeat = Heartbeat(self._repo.database, settings.worker_timeout_seconds)
        for queue, count in self._slots.items():
            self._queues.client.register_queue(
                queue,
                worker_concurrency=count,
                partition_concurrency=1,
                polling_interval_sec=_POLL_SECONDS,
            )
        DBOS(
            config={
                "name": APPLICATION,
                "system_database_url": self._queues.url,
                "application_version": APPLICATION_VERSION,
                "executor_id": self._heartbeat.id,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "sys_db_pool_size": 8,
                "log_level": "WARNING",
            }
        )
        engine_log = logging.getLogger("dbos")
        engine_log.handlers, engine_log.propagate = [], True

        @DBOS.step(name=WORKFLOW + "-step")
        def step(job_id: str, workflow: str | None) -> None:
            self._take(job_id, workflow)

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def run_job(job_id: str) -> None:
            step(job_id, DBOS.workflow_id)

        DBOS.launch()
        often = min(5, settings.worker_timeout_seconds / 3)
        repeat("take over", self._take_over, often, self._draining)
        repeat("sweep", self._sweep, _SWEEP_SECONDS, self._draining)
        start_background_work(self._repo, self._heartbeat.id, self._draining)

    def wake(self) -> None:
        """Look at the main queue now, not at the next poll.

        Each look costs as much as a small job, so a busy worker waits until it can take several.
        """
        if len(self._running) <= self._slots[MAIN] // 4 and not self._draining.is_set():
            DBOS.wake_queue(MAIN)

    def drain(self) -> None:
        """Take no more jobs, give those under way time to finish, and deregister.

        The process must then end without waiting for threads. Other workers resume what is left.
        """
        self._draining.set()
        stopping = threading.Thread(
            target=DBOS.destroy,
            kwargs={"workflow_completion_timeout_sec": int(self._settings.drain_seconds) + 60},
            daemon=True,
        )
        stopping.start()
        deadline = time.monotonic() + self._settings.drain_seconds
        while self._running and time.monotonic() < deadline:
            time.sleep(0.05)
        if self._running:
            _log.warning("Leaving %d jobs for another worker to resume", len(self._running))
        self._heartbeat.close()

    def _take(self, job_id: str, workflow: str | None) -> None:
        self._running.add(job_id)
        try:
            self._run_until_recorded(job_id, workflow)
        except WorkerStoppingError:
            _log.warning("Leaving the job %s for another worker to resume", job_id)
            self._running.discard(job_id)
            # Returning would end the workflow, and start the group's next job ahead of this one.
            # The process is about to end.
            threading.Event().wait()
        finally:
            self._running.discard(job_id)
        # The engine frees the group for its next job only once this workflow has returned.
        waking = threading.Timer(0.02, self.wake)
        waking.daemon = True
        waking.start()

    def _run_until_recorded(self, job_id: str, workflow: str | None) -> None:
        retries = Retries(_WHILE_THE_DATABASE_FAILS)
        while True:
            try:
                job = jobs.find(self._repo.database, job_id)
                if job and not job.status.is_finished and job.workflow == workflow:
                    self._run(job)
                return
            except WorkerStoppingError:
                raise
            except Exception as error:
                cause = database_error(error) if isinstance(error, SQLAlchemyError) else repr(error)
            with stopping_when(self._draining.is_set):
                if retries.may_retry(f"the job {job_id} was not recorded. {cause}"):
                    continue
            if self._draining.is_set():
                raise WorkerStoppingError
            _log.error("The job %s is left for a sweep to queue again. %s", job_id, cause)
            return

    def _run(self, job: Job) -> None:
        if job.queue == MAIN and self._must_follow(job):
            self._defer(job)
            return
        acquired = jobs.acquire(self._repo.database, job, self._heartbeat.id)
        if acquired is None:
            return
        with ExitStack() as held:
            admitted = job.queue == LARGE

            def admit(files: int, size: int) -> None:
                nonlocal admitted
                settings = self._settings
                if admitted or (
                    files <= settings.large_job_files and size <= settings.large_job_bytes
                ):
                    return
                if not self._large_slots.acquire(blocking=False):
                    raise DeferredError
                held.callback(self._large_slots.release)
                admitted = True

            try:
                Run(
                    self._repo,
                    acquired,
                    Policy(admit, queued=True, is_exiting=self._draining.is_set),
                ).to_the_end()
            except DeferredError as deferred:
                self._defer(acquired, deferred.seconds)
        # If another worker took it over, ending this workflow would start the group's next job.
        while (latest := jobs.find(self._repo.database, job.id)) and not latest.status.is_finished:
            if latest.workflow != job.workflow or self._draining.wait(1):
                return

    def _must_follow(self, job: Job) -> bool:
        """Whether an earlier job of its group has moved to the queue for large ones."""
        if KINDS[job.type].on_subtree:
            return False
        with self._repo.database.reading() as connection:
            ahead = jobs.unfinished_before(connection, job, LARGE)
        return any(not KINDS[earlier.type].on_subtree for earlier in ahead)

    def _defer(self, job: Job, seconds: float = 0) -> None:
        with self._repo.database.writing() as connection:
            self._queues.add(connection, job, MAIN if seconds else LARGE, delay=seconds)

    def _take_over(self) -> None:
        database = self._repo.database
        # Read these before the live workers, so that one that has just started is not seen as dead.
        pending = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        with database.reading() as connection:
            held = jobs.unfinished_with_worker(connection)
        alive = living(database, self._settings.worker_timeout_seconds) | {self._heartbeat.id}
        if dead := {flow.executor_id for flow in pending if flow.executor_id} - alive:
            _log.warning("Taking over the jobs of dead workers: %s", ", ".join(sorted(dead)))
            DBOS.recover_workflows(sorted(dead))
        # The engine knows nothing of the jobs that commands run.
        for job in reversed(held):
            if job.worker not in alive and not self._is_queued(job):
                with database.writing() as connection:
                    self._queues.add(connection, job, job.queue or MAIN, died=True)

    def _is_queued(self, job: Job) -> bool:
        flow = DBOS.get_workflow_status(job.workflow) if job.workflow else None
        return flow is not None and flow.status in ("PENDING", "ENQUEUED")

    def _requeue_dropped(self) -> None:
        """Queue again each job that a worker gave up while the database was failing."""
        database = self._repo.database
        with database.reading() as connection:
            queued = jobs.unfinished_with_workflow(connection)
        # Listed after the jobs were read. A job that has changed since is not queued twice.
        live = DBOS.list_workflows(status=_LIVE_WORKFLOWS, load_input=False, load_output=False)
        live_ids = {flow.workflow_id for flow in live}
        others = living(database, self._settings.worker_timeout_seconds) - {self._heartbeat.id}
        for job in reversed(queued):
            is_running = job.worker in others or job.id in self._running
            if job.queue and job.workflow not in live_ids and not is_running:
                with database.writing() as connection:
                    self._queues.add(connection, job, job.queue, died=True)

    def _sweep(self) -> None:
        self._requeue_dropped()
        housekeeping.tidy_database(self._repo)
        kept = timedelta(days=min(1, self._settings.job_days or 1))
        cutoff = (datetime.now(UTC) - kept).isoformat()
        while not self._draining.is_set() and (
            done := DBOS.list_workflows(
                status=_ENDED_WORKFLOWS,
                end_time=cutoff,
                limit=500,
                load_input=False,
                load_output=False,
            )
        ):
            DBOS.delete_workflows([flow.workflow_id for flow in done])
        housekeeping.sweep(self._repo)
        # Last, because the sweep leaves the work folder of an unknown job for sweep_grace_days.
        housekeeping.prune_jobs(self._repo, self._draining)
