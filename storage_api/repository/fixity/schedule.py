"""Audits that workers do in the background: those that a job waits for, and those that are due."""

import logging
from collections.abc import Callable

import orjson

from storage_api.index import queries
from storage_api.index.database import lock, now
from storage_api.index.key_values import read_value, write_value
from storage_api.index.log import events, outbox
from storage_api.index.storage import audits, copies
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.fixity import copy_audit
from storage_api.repository.fixity.copy_audit import CopyAudit
from storage_api.repository.fixity.repair import repair_copy
from storage_api.repository.fixity.root_repair import RootRepair
from storage_api.repository.fixity.small_copies import audit_small_copies
from storage_api.repository.fixity.survey import survey
from storage_api.repository.fixity.throttle import Throttle
from storage_api.repository.objects.reconciliation import fault_of

_log = logging.getLogger(__name__)

_NEXT_AUDIT = "next audit"
_ALL_COPIES = "all copies"
_LAST_SURVEY = "last survey"
_SURVEY_DAYS = 7
# A round is planned to take this share of the period, so that a delay does not make it late.
_HEADROOM = 0.9
# How long the schedule leaves a root alone after an audit in it has broken off.
_REST_SECONDS = 600


def audit_next(repo: Repository, check: Callable[[], None]) -> bool:
    """Audit one copy that a job is waiting for, or else one that is due. Say if there was one."""
    with repo.database.reading() as connection:
        wanted = audits.exists(connection, audits.WANTED, unleased=True)
    if wanted and audit_small_copies(repo, audits.WANTED, check):
        return True
    if wanted and (audit := copy_audit.lease_next(repo, audits.WANTED)):
        audit.run(Throttle(audit.copy.pace), check)
        return True
    audit = _lease_scheduled(repo)
    if audit and audit.run(Throttle(repo.settings.fixity_bytes_per_second), check):
        _report_scheduled(repo, audit)
    return audit is not None


def survey_if_due(repo: Repository, check: Callable[[], None]) -> None:
    """Look through the whole roots, once a week or once a period if that is shorter."""
    interval = min(repo.settings.fixity_days, _SURVEY_DAYS) * 86_400
    if not interval:
        return
    with repo.database.writing() as connection:
        lock(connection, _LAST_SURVEY)
        moment, last = now(connection), read_value(connection, _LAST_SURVEY)
        if last and 0 <= moment - float(last) < interval:
            return
        write_value(connection, _LAST_SURVEY, repr(moment))
    # What is not read now must not be overdue by the next survey.
    max_age = repo.settings.fixity_days * 86_400 - interval
    for fault in survey(repo, "", check, seals_max_age=max_age).values():
        _log.error("%s", fault.message)
    with repo.database.reading() as connection:
        found = copies.root_problems_within(connection, [""])
    repair = RootRepair(repo, events.SYSTEM, [], Task())
    for problem in found:
        _log.error("%s", fault_of(problem).message)
        if repo.settings.fixity_repair:
            repair.repair(problem)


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
        cutoff = moment - (period if turn > moment else period / 90)
        if not audits.exists(connection, audits.older_than(connection, cutoff), unleased=True):
            return None
        # Without a rest, the copies in a root that is down would always be the least recently
        # checked, and take every turn.
        resting = audits.roots_with_lapsed_leases(connection, min(_REST_SECONDS, period / 90))
        due = audits.older_than(connection, cutoff, resting)
    audit = copy_audit.lease_next(repo, due)
    if audit:
        count, size = _all_copies(repo, period)
        with repo.database.writing() as connection:
            lock(connection, _NEXT_AUDIT)
            row = queries.object_at(connection, audit.copy.path)
            share_of_bytes = row.stored / max(size, 1) if row else 0
            share = (1 / max(count, 1) + share_of_bytes) / 2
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
        count, size = audits.copies_and_bytes(connection)
    with repo.database.writing() as connection:
        write_value(connection, _ALL_COPIES, orjson.dumps([moment, count, size]).decode())
    return count, size


def _report_scheduled(repo: Repository, audit: CopyAudit) -> None:
    path, root = audit.copy.path, audit.copy.root
    with repo.database.writing() as connection:
        damage = [p for p in copies.problems_of(connection, path, root) if p.is_damage]
        detail = f"The copy in '{root}' is intact."
        if damage:
            detail = (
                f"The copy in '{root}' has {len(damage):,} problems. {fault_of(damage[0]).message}"
            )
            _log.error("%s", detail)
            outbox.post(connection, [outbox.of_damage(path, root, len(damage))])
        facts = Facts(root=root, problems=len(damage))
        events.record(
            connection, "audit", path, events.SYSTEM, detail, succeeded=not damage, facts=facts
        )
    if damage and repo.settings.fixity_repair:
        repair_copy(repo, path, root, events.SYSTEM, [])
