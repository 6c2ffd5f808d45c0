"""Clearing away what finished jobs and dead processes leave."""

import threading
import time

from storage_api.auth import sessions, sign_ins, tokens
from storage_api.index.access import form_answers
from storage_api.index.log import webhooks
from storage_api.index.work import job_pruning, jobs
from storage_api.jobs import heartbeat
from storage_api.model.times import time_of
from storage_api.repository import sweeping
from storage_api.repository.core.context import Repository
from storage_api.repository.deposits.lifecycle import sweep_deposits

_DAY = 86_400
_DAYS_OF_DELIVERIES = 30
# SQLite has no queue of writers: one that is waiting looks again every tenth of a second.
_SECONDS_BETWEEN_BATCHES = 0.1


def sweep(repo: Repository) -> None:
    """Sweep the roots and the deposits, leaving alone the work of unfinished jobs."""

    def is_finished(job_id: str) -> bool | None:
        job = jobs.find(repo.database, job_id)
        return None if job is None else job.status.is_finished

    sweeping.sweep(repo, is_finished)
    sweep_deposits(repo)


def tidy_database(repo: Repository) -> None:
    """Drop rows that have expired."""
    tokens.delete_expired(repo.database)
    sessions.delete_expired(repo.database)
    with repo.database.writing() as connection:
        webhooks.prune_deliveries(connection, _DAYS_OF_DELIVERIES * _DAY)
        form_answers.delete_expired(connection)
    sign_ins.delete_expired(repo.database)
    heartbeat.delete_dead(repo.database)


def prune_jobs(repo: Repository, stopping: threading.Event) -> None:
    """Delete the jobs that finished more than `job_days` ago, a batch in each transaction."""
    if not repo.settings.job_days:
        return
    cutoff = time_of(max(0, time.time() - repo.settings.job_days * _DAY))
    while True:
        with repo.database.reading() as connection:
            batch = job_pruning.next_batch(connection, cutoff)
        if not batch:
            return
        with repo.database.writing() as connection:
            job_pruning.delete(connection, batch)
        if stopping.wait(_SECONDS_BETWEEN_BATCHES):
            return
