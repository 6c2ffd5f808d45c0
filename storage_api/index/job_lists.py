"""Pages of the list of jobs."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.counting import RECENT_ROWS, count_of, count_of_log
from storage_api.index.jobs import JOBS, UNFINISHED, Job, Visibility, job_of, visible
from storage_api.index.paging import page_of
from storage_api.index.queries import within
from storage_api.index.tables import jobs
from storage_api.model.job_documents import JobStatus


class JobFilter(NamedTuple):
    """Which jobs to list. `since` is a stored timestamp, the earliest time of submission."""

    visibility: Visibility
    under: str
    status: JobStatus | None
    types: Collection[str] | None
    since: str | None


class JobPage(NamedTuple):
    """Some jobs, newest first, and how many there are on all pages."""

    jobs: list[Job]
    total: int
    next_before: int | None


def page_of_jobs(
    connection: sa.Connection, wanted: JobFilter, before: int | None, limit: int
) -> JobPage:
    """The matching jobs with a sequence number below `before`."""
    statement = JOBS.where(visible(wanted.visibility), within(jobs.c.path, wanted.under))
    count = count_of_log
    if wanted.types is not None:
        statement = statement.where(jobs.c.type.in_(wanted.types))
    if wanted.since:
        statement = statement.where(_submitted_since(connection, wanted.since))
    if wanted.status:
        statement = statement.where(jobs.c.status == wanted.status.value)
        if not wanted.status.is_finished:
            # These change all the time, but have an index of their own.
            unfinished = sa.select(jobs.c.sequence).where(UNFINISHED).correlate(None)
            statement, count = statement.where(jobs.c.sequence.in_(unfinished)), count_of
    rows, total, next_before = page_of(connection, statement, before, limit, count)
    return JobPage(list(map(job_of, rows)), total, next_before)


def _submitted_since(connection: sa.Connection, since: str) -> sa.ColumnElement[bool]:
    """For a recent time, this also bounds the sequence, so that no scan goes on to the oldest job.

    Clocks differ, so the first job by time need not be the first in sequence.
    """
    in_time = jobs.c.created >= since
    some = sa.select(jobs.c.sequence).where(in_time).limit(RECENT_ROWS).subquery()
    found, first = connection.execute(
        sa.select(sa.func.count(), sa.func.min(some.c.sequence))
    ).one()
    if not found:
        return sa.false()
    return sa.and_(in_time, jobs.c.sequence >= first) if found < RECENT_ROWS else in_time
