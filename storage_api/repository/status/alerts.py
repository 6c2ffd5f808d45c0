"""Mailing each issue once, however many processes check.

One process at a time holds a lease, under which it looks, mails, and records what it mailed. So
one with an older view cannot clear what another has just mailed. A process that dies between
sending and recording causes a repeat, never a loss.
"""

import hashlib
import logging
import uuid
from collections.abc import Callable, Sequence

import sqlalchemy as sa
from pydantic import BaseModel

from storage_api.auth.caller import Caller
from storage_api.index.database import CLOCK_TOLERANCE, Database, lock, now
from storage_api.index.key_values import read_value, write_value
from storage_api.model.mail import MailServer
from storage_api.repository.core.context import Repository
from storage_api.repository.status.issue import Issue
from storage_api.repository.status.mail import MailError, send_mail
from storage_api.repository.status.probes import RootProbes
from storage_api.repository.status.report import find_issues
from storage_api.settings import Settings

_log = logging.getLogger(__name__)

_KEY = "alerts"
_MOST_OF_A_KIND = 1000
_LEASE_SECONDS = 300
# A replica lags for a moment after every import, which is no reason for mail.
_PASSING_SECONDS = 900
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 60, 3600
_GIVE_UP_SECONDS, _FEWEST_TRIES = 3 * 86_400, 10


class _Record(BaseModel):
    """Issues are named by a digest, so that no path outlasts its purge here."""

    mailed: set[str] = set()
    unmailed: dict[str, float] = {}
    """When each was first seen."""
    failures: int = 0
    failed: float = 0
    """When the last of those failures was."""
    holder: str = ""
    leased: float = 0


def mail_new_issues(repo: Repository, probes: RootProbes, *, retry_now: bool = False) -> None:
    """Mail what has begun to need attention. After a failure, wait a while unless `retry_now`."""

    def look() -> list[Issue]:
        return find_issues(repo, Caller.operator(), probes, _MOST_OF_A_KIND)

    _mail(repo.settings, repo.database, look, is_complete=True, retry_now=retry_now)


def mail_one_issue(settings: Settings, database: Database, issue: Issue) -> None:
    """Mail why the repository cannot be opened. No other issue is taken to have cleared."""
    _mail(settings, database, lambda: [issue], is_complete=False, retry_now=True)


def _mail(
    settings: Settings,
    database: Database,
    look: Callable[[], Sequence[Issue]],
    *,
    is_complete: bool,
    retry_now: bool,
) -> None:
    server = settings.mail_server
    if server is None or (record := _lease(database)) is None:
        return
    try:
        issues = look()
        keys, moment = {_key(issue) for issue in issues}, record.leased
        if is_complete:
            record.mailed &= keys
        record.unmailed = {
            key: min(record.unmailed.get(key, moment), moment) for key in keys - record.mailed
        }
        new = [issue for issue in issues if _key(issue) in record.unmailed]
        is_due = any(
            not issue.may_pass or moment - record.unmailed[_key(issue)] >= _PASSING_SECONDS
            for issue in new
        )
        if is_due and (retry_now or not 0 <= moment - record.failed < _retry_seconds(record)):
            _send(settings, server, record, new, len(issues) - len(new))
    finally:
        _release(database, record)


def _send(
    settings: Settings, server: MailServer, record: _Record, new: Sequence[Issue], older: int
) -> None:
    moment = record.leased
    try:
        send_mail(settings, server, new, older)
    except MailError as error:
        record.failures, record.failed = record.failures + 1, moment
        is_long = moment - max(record.unmailed.values()) > _GIVE_UP_SECONDS
        if not (is_long and record.failures >= _FEWEST_TRIES):
            _log.warning("The alert was not mailed, and will be tried again: %s", error)
            return
        _log.error("Gave up mailing the alert after %d tries: %s", record.failures, error)
    else:
        _log.info("Mailed an alert to %s", ", ".join(settings.alert_email))
    record.mailed |= record.unmailed.keys()
    record.unmailed, record.failures, record.failed = {}, 0, 0


def _retry_seconds(record: _Record) -> float:
    doubled = _FIRST_RETRY_SECONDS * 2.0 ** min(record.failures - 1, 20)
    return min(doubled, _LONGEST_RETRY_SECONDS)


def _key(issue: Issue) -> str:
    named = f"{issue.code} {issue.subject}".encode(errors="backslashreplace")
    return hashlib.sha256(named).hexdigest()[:20]


def _lease(database: Database) -> _Record | None:
    with database.writing() as connection:
        record, moment = _lock_record(connection), now(connection)
        if record.holder and -CLOCK_TOLERANCE < moment - record.leased < _LEASE_SECONDS:
            return None
        record.holder, record.leased = uuid.uuid4().hex, moment
        write_value(connection, _KEY, record.model_dump_json())
    return record


def _release(database: Database, record: _Record) -> None:
    with database.writing() as connection:
        if _lock_record(connection).holder == record.holder:
            record.holder = ""
            write_value(connection, _KEY, record.model_dump_json())


def _lock_record(connection: sa.Connection) -> _Record:
    lock(connection, _KEY)
    return _Record.model_validate_json(read_value(connection, _KEY) or "{}")
