"""Pages of the list of jobs."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.counting import RECENT_ROWS, count_of, count_of_log
from storage_api.index.paging import page_of
from storage_api.index.queries import columns, within
from storage_api.index.tables import jobs
from storage_api.index.work.jobs import JOBS, UNFINISHED, Job, Visibility, job_of, visible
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


class FinishedJob(NamedTuple):
    """A job that has ended."""

    id: str
    path: str
    begun: str | None
    finished: str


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


def count_finished(connection: sa.Connection, job_type: str, visibility: Visibility) -> int:
    """How many jobs of a type have ended, of those that could have made a version."""
    return count_of(connection, sa.select(jobs.c.sequence).where(_finished(job_type, visibility)))


def in_order_of_finish(
    connection: sa.Connection, job_type: str, visibility: Visibility, start: int, limit: int
) -> list[FinishedJob]:
    """Some of those jobs, from the one that has `start` others before it."""
    statement = sa.select(*columns(jobs, FinishedJob)).where(_finished(job_type, visibility))
    ordered = statement.order_by(jobs.c.finished, jobs.c.sequence)
    return list(map(FinishedJob._make, connection.execute(ordered.offset(start).limit(limit))))


def _finished(job_type: str, visibility: Visibility) -> sa.ColumnElement[bool]:
    return sa.and_(jobs.c.type == job_type, jobs.c.writes, ~UNFINISHED, visible(visibility))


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
