"""An audit on request, which idle workers join, and the repairs that follow it."""

import time
from collections.abc import Collection
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from ocfl_layout.errors import OcflError, StoreError
from ocfl_layout.maintenance import Outcome
from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.storage import audits, copies
from storage_api.index.storage import replication as lagging
from storage_api.index.storage.copies import Problem
from storage_api.model import paths
from storage_api.model.errors import Fault, RepositoryError
from storage_api.model.maintenance_jobs import FixityJob
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.task import Task
from storage_api.repository.fixity import copy_audit
from storage_api.repository.fixity.damage_events import record_damage_below
from storage_api.repository.fixity.repair import Repair, repair_copy
from storage_api.repository.fixity.root_repair import RootRepair
from storage_api.repository.fixity.small_copies import audit_small_copies
from storage_api.repository.fixity.survey import survey, unaudited
from storage_api.repository.fixity.throttle import Throttle
from storage_api.repository.objects.updating import bring_up_to_date


@dataclass(frozen=True)
class AuditResult:
    """What an audit found, after any repairs."""

    copies: int
    problems: list[Problem]
    repairs: list[Repair] = field(default_factory=list)
    failures: list[Fault] = field(default_factory=list)
    """Roots that could not be reached, and repairs that could not be made."""


AUDIT_RESULT = TypeAdapter(AuditResult)


def admit_audit(repo: Repository, caller: Caller, job: FixityJob) -> str:
    """Refuse what the caller may not ask for, and return the subtree's path."""
    path = paths.from_reference(job.under)
    caller.require(Scope.ADMIN if job.repair else Scope.WRITE, path)
    return path


def audit(repo: Repository, caller: Caller, job: FixityJob, task: Task) -> AuditResult:
    """Audit the copies under a path. Idle workers join in, and a second run resumes."""
    task.check()
    under = find_subtree(repo, paths.from_reference(job.under))
    repo.roots.refresh()
    down = survey(repo, under, task.check) if _needs_survey(repo, under, job) else {}
    number = _request(repo, under, job, task)
    try:
        _audit_all(repo, under, number, job, down, task)
        # An audit can find that an object's home is another root, whose copy is then still unread.
        _request(repo, under, job, task)
        _audit_all(repo, under, number, job, down, task)
    except RepositoryError:
        _withdraw(repo, under, number)
        raise
    _withdraw(repo, under, number)
    record_damage_below(repo, under, down, caller.name, task.id)
    failures = list(down.values())
    repairs = _repair_all(repo, under, caller.name, failures, down, task) if job.repair else []
    with repo.database.reading() as connection:
        count = audits.copies_checked(connection, under, number)
        found = copies.problems_within(connection, [under])
    return AuditResult(count, found, repairs, failures)


def _needs_survey(repo: Repository, under: str, job: FixityJob) -> bool:
    """Only a survey can tell whether a problem of a root, not of a copy, is still there."""
    with repo.database.reading() as connection:
        return not job.problems_only or bool(copies.root_problems_within(connection, [under], 1))


def _chosen(job: FixityJob) -> audits.Selection:
    return copies.DAMAGED if job.problems_only else audits.ALL


def _request(repo: Repository, under: str, job: FixityJob, task: Task) -> int:
    # A job from before format 2 has a time for its checkpoint, and starts again.
    earlier = task.last_checkpoint or b""
    resumed = int(earlier) if earlier.isdigit() else None
    with repo.database.writing() as connection:
        number = audits.request(connection, under, job.bytes_per_second, resumed, _chosen(job))
    task.checkpoint(b"%d" % number)
    return number


def _withdraw(repo: Repository, under: str, number: int) -> None:
    with repo.database.writing() as connection:
        audits.withdraw(connection, under, number)


def _repair_all(
    repo: Repository,
    under: str,
    agent: str,
    failures: list[Fault],
    down: Collection[str],
    task: Task,
) -> list[Repair]:
    """A purged copy may be in a later object's place, and a left-over may be a repair's source."""
    of_roots = RootRepair(repo, agent, failures, task)

    def repair_roots(*, purged: bool) -> list[Repair]:
        with repo.database.reading() as connection:
            found = copies.root_problems_within(connection, [under])
        chosen = (
            p for p in found if p.root not in down and (p.outcome is Outcome.PURGED) == purged
        )
        return [repair for problem in chosen for repair in of_roots.repair(problem)]

    repairs = repair_roots(purged=True)
    with repo.database.reading() as connection:
        damaged = copies.damaged_under(connection, under)
    for copy in damaged:
        task.check()
        if copy.root not in down:
            repairs += repair_copy(repo, copy.path, copy.root, agent, failures, task)
    _update_lagging(repo, under, failures, down, task)
    return repairs + repair_roots(purged=False)


def _update_lagging(
    repo: Repository, under: str, failures: list[Fault], down: Collection[str], task: Task
) -> None:
    with repo.database.reading() as connection:
        behind = lagging.lagging_under(connection, under)
    skipped = set(down)
    for copy in behind:
        task.check()
        with repo.database.reading() as connection:
            row = queries.object_at(connection, copy.path)
        if row is None or copy.is_damaged or copy.root in skipped:
            continue
        try:
            bring_up_to_date(repo, row, repo.roots.named(copy.root).check(), task)
        except (OcflError, RepositoryError) as error:
            task.check()
            why = RepositoryError.of(error).message
            cause = f"its copy in '{copy.root}' was not brought up to date: {why}"
            failures.append(Fault.at(copy.path, "not_repaired", cause))
            if isinstance(error, StoreError):
                skipped.add(copy.root)


def _audit_all(
    repo: Repository,
    under: str,
    number: int,
    job: FixityJob,
    down: dict[str, Fault],
    task: Task,
) -> None:
    """Audit the copies of a request. A root that fails is added to `down`, and left alone."""
    throttle, next_count = Throttle(job.bytes_per_second), 0.0

    def check(*, final: bool = False) -> None:
        nonlocal next_count
        task.check()
        if (begun := time.monotonic()) > next_count or final:
            _count(repo, under, number, task)
            # Counting reads a row for each copy, and must not crowd out the audit of many.
            next_count = begun + max(0.5, 20 * (time.monotonic() - begun))

    while True:
        check()
        pending = audits.pending(under, number, down, _chosen(job))
        if audit_small_copies(repo, pending, check):
            continue
        if audit := copy_audit.lease_next(repo, pending):
            try:
                audit.run(throttle, check)
            except OcflError as error:
                down[audit.copy.root] = unaudited(audit.copy.root, error)
            continue
        with repo.database.reading() as connection:
            if not audits.exists(connection, pending):
                break
        time.sleep(0.05)
    check(final=True)


def _count(repo: Repository, under: str, number: int, task: Task) -> None:
    """Progress is read from the database, because other workers do some of the work."""
    with repo.database.reading() as connection:
        files, all_files, size, all_size = audits.counts(connection, under, number)
    task.progress.begin(max(files, all_files), max(size, all_size))
    task.progress.advance(files, size)
