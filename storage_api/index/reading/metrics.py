"""The counts behind the Prometheus metrics."""

from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.storage.copies import DAMAGED
from storage_api.index.tables import copies, jobs


class Counts(NamedTuple):
    """The state of all jobs and all copies."""

    jobs_by_status: dict[str, int]
    oldest_unfinished_job: str | None
    """When it was created."""
    damaged_copies: int
    copies_behind: int


def read_counts(connection: sa.Connection) -> Counts:
    """Count across the whole repository."""
    count = sa.select(sa.func.count())
    by_status = connection.execute(sa.select(jobs.c.status, sa.func.count()).group_by("status"))
    oldest = sa.select(sa.func.min(jobs.c.created)).where(jobs.c.finished.is_(None))
    return Counts(
        jobs_by_status={status: number for status, number in by_status},  # noqa: C416
        oldest_unfinished_job=connection.scalar(oldest),
        damaged_copies=connection.scalar(count.where(DAMAGED)) or 0,
        copies_behind=connection.scalar(count.where(copies.c.behind)) or 0,
    )
