"""Clearing away what finished jobs and dead processes leave."""

from storage_api.auth import sessions, sign_ins, tokens
from storage_api.index import jobs, webhooks
from storage_api.jobs import heartbeat
from storage_api.repository import sweeping
from storage_api.repository.core.context import Repository
from storage_api.repository.deposits.lifecycle import sweep_deposits

_DAY = 86_400
_DAYS_OF_DELIVERIES = 30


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
    sign_ins.delete_expired(repo.database)
    heartbeat.delete_dead(repo.database)
