"""The answer to "does anything need attention?", as every interface gives it."""

from enum import StrEnum
from typing import Literal

from typing_extensions import TypedDict


class IssueCode(StrEnum):
    """What can need attention, in the order in which issues are listed."""

    DATABASE_UNUSABLE = "database_unusable"
    INSTALLATION_IS_COPY = "installation_is_copy"
    ROOT_UNREACHABLE = "root_unreachable"
    ROOT_UNINDEXED = "root_unindexed"
    OTHER_REPOSITORY = "other_repository"
    VERSIONS_LOST = "versions_lost"
    DIVERGED = "diverged"
    DAMAGED = "damaged"
    PURGED_RETURNED = "purged_returned"
    DISK_NEARLY_FULL = "disk_nearly_full"
    NO_WORKER = "no_worker"
    JOB_STUCK = "job_stuck"
    COPIES_BEHIND = "copies_behind"
    EVENTS_UNSTORED = "events_unstored"
    AUDIT_OVERDUE = "audit_overdue"
    TOO_FEW_COPIES = "too_few_copies"


class StatusIssue(TypedDict):
    """One thing that needs attention. The message says what to do next."""

    code: str
    message: str
    path: str | None
    root: str | None


class StatusReport(TypedDict):
    """`status` is `ok` only when there are no issues."""

    status: Literal["ok", "attention"]
    issues: list[StatusIssue]
