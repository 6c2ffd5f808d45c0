"""Deleting the records of old jobs."""

import sqlalchemy as sa

from storage_api.index.tables import deposit_jobs, job_items, job_parts, jobs

_MOST_JOBS = 200
# A job's request and result grow with its files, and so does the time that deleting them takes.
_MOST_FILES = 100_000


def next_batch(connection: sa.Connection, finished_before: str) -> list[str]:
    """The ids of as many jobs that finished before a time as one short transaction can delete."""
    # A job is submitted before it finishes, and it is the time of submission that has an index.
    old = jobs.c.created < finished_before, jobs.c.finished < finished_before
    statement = sa.select(jobs.c.id, jobs.c.files_total).where(*old).order_by(jobs.c.created)
    batch: list[str] = []
    files = 0
    for job_id, its_files in connection.execute(statement.limit(_MOST_JOBS)).all():
        files += its_files
        if batch and files > _MOST_FILES:
            break
        batch.append(job_id)
    return batch


def delete(connection: sa.Connection, job_ids: list[str]) -> None:
    """Delete finished jobs, with their parts, their items and their holds on deposits."""
    numbers = sa.select(jobs.c.sequence).where(jobs.c.id.in_(job_ids))
    connection.execute(job_items.delete().where(job_items.c.job.in_(numbers)))
    for table in (job_parts, deposit_jobs):
        connection.execute(table.delete().where(table.c.job.in_(job_ids)))
    connection.execute(jobs.delete().where(jobs.c.id.in_(job_ids)))
