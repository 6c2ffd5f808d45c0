"""Audits that workers do in the background: those that a job waits for, and those that are due."""

import logging
from collections.abc import Callable

import orjson
import sqlalchemy as sa

from storage_api.index import copies, events, outbox
from storage_api.index.database import lock, now
from storage_api.index.key_values import read_value, write_value
from storage_api.index.tables import copies as table
from storage_api.index.tables import objects
from storage_api.repository.core.context import Repository
from storage_api.repository.fixity import copy_audit
from storage_api.repository.fixity.copy_audit import CopyAudit
from storage_api.repository.fixity.job import fault_of
from storage_api.repository.fixity.repair import repair_copy
from storage_api.repository.fixity.throttle import Throttle

_log = logging.getLogger(__name__)

_NEXT_AUDIT = "next audit"
_ALL_COPIES = "all copies"
# A round is planned to take this share of the period, so that a delay does not make it late.
_HEADROOM = 0.9
# How long the schedule leaves a root alone after an audit in it has broken off.
_REST_SECONDS = 600


def audit_next(repo: Repository, check: Callable[[], None]) -> bool:
    """Audit one copy that a job is waiting for, or else one that is due. Say if there was one."""
    with repo.database.reading() as connection:
        waiting = copies.WANTED, table.c.lease < now(connection)
        wanted = connection.scalar(sa.select(table.c.path).where(*waiting).limit(1)) is not None
    if wanted and (audit := copy_audit.lease_next(repo, copies.WANTED)):
        audit.run(Throttle(audit.copy.pace), check)
        return True
    audit = _lease_scheduled(repo)
    if audit and audit.run(Throttle(repo.settings.fixity_bytes_per_second), check):
        _report_scheduled(repo, audit)
    return audit is not None


def _lease_scheduled(repo: Repository) -> CopyAudit | None:
    """Take the least recently checked copy, if its turn has come or it is nearly overdue.

    Each audit puts off the next by its copy's share of the period: the mean of its share of all
    bytes and of all copies. So a round is spread evenly over the period, however many workers.
    """
    period = repo.settings.fixity_days * 86_400 * _HEADROOM
    if not period:
        return None
    with repo.database.reading() as connection:
        moment, turn = now(connection), float(read_value(connection, _NEXT_AUDIT) or 0)
        # What has only just been stored, or checked, was read in full a moment ago.
        old = table.c.since < moment - (period if turn > moment else period / 90)
        if (
            connection.scalar(sa.select(table.c.path).where(old, table.c.lease < moment).limit(1))
            is None
        ):
            return None
        # Only an audit that broke off lets its lease run out. Without a rest, the copies in a root
        # that is down would always be the least recently checked, and take every turn.
        lapsed = table.c.lease.between(moment - min(_REST_SECONDS, period / 90), moment)
        resting = connection.scalars(sa.select(table.c.root).where(lapsed).distinct()).all()
    audit = copy_audit.lease_next(repo, old, table.c.root.not_in(resting))
    if audit:
        count, size = _all_copies(repo, period)
        with repo.database.writing() as connection:
            lock(connection, _NEXT_AUDIT)
            own = connection.scalar(
                sa.select(objects.c.stored).where(objects.c.path == audit.copy.path)
            )
            share = (1 / max(count, 1) + (own or 0) / max(size, 1)) / 2
            turn = max(float(read_value(connection, _NEXT_AUDIT) or 0), moment)
            write_value(connection, _NEXT_AUDIT, repr(min(turn + period * share, moment + period)))
    return audit


def _all_copies(repo: Repository, period: float) -> tuple[int, int]:
    """How many copies there are, and their bytes. Many are counted a thousand times a period."""
    with repo.database.reading() as connection:
        moment = now(connection)
        counted, count, size = orjson.loads(read_value(connection, _ALL_COPIES) or "[0, 0, 0]")
        if count > 1000 and moment - counted < period / 1000:
            return count, size
        sums = sa.select(sa.func.count(), sa.func.sum(objects.c.stored)).select_from(
            copies.WITH_OBJECTS
        )
        count, size = (int(value or 0) for value in connection.execute(sums).one())
    with repo.database.writing() as connection:
        write_value(connection, _ALL_COPIES, orjson.dumps([moment, count, size]).decode())
    return count, size


def _report_scheduled(repo: Repository, audit: CopyAudit) -> None:
    path, root = audit.copy[:2]
    with repo.database.writing() as connection:
        found = copies.problems_within(connection, [path])
        damage = [p for p in found if p[:2] == (path, root) and p.is_damage]
        detail = f"The copy in '{root}' is sound."
        if damage:
            detail = (
                f"The copy in '{root}' has {len(damage):,} problems. {fault_of(damage[0]).message}"
            )
            _log.error("%s", detail)
            outbox.post(connection, [outbox.of_damage(path, root, len(damage))])
        events.record(connection, "audit", path, events.SYSTEM, detail, succeeded=not damage)
    if damage and repo.settings.fixity_repair:
        repair_copy(repo, path, root, events.SYSTEM, [])
