"""An audit on request, which idle workers join, and the repairs that follow it."""

import time
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from ocfl_layout.errors import OcflError
from ocfl_layout.maintenance import Outcome
from storage_api.auth.caller import Caller, Scope
from storage_api.index import audits, copies
from storage_api.index.copies import Problem
from storage_api.model import paths
from storage_api.model.errors import Fault, RepositoryError
from storage_api.model.maintenance_jobs import FixityJob
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.task import Task
from storage_api.repository.fixity import copy_audit
from storage_api.repository.fixity.repair import Repair, repair_copy
from storage_api.repository.fixity.throttle import Throttle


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
    """Audit every copy under a path. Idle workers join in, and a second run resumes."""
    under = find_subtree(repo, paths.from_reference(job.under))
    requested = float(task.last_checkpoint or 0) or _request(repo, under, job, task)
    try:
        failures = _audit_all(repo, under, requested, Throttle(job.bytes_per_second), task)
    except RepositoryError:
        _withdraw(repo, under, requested)
        raise
    repairs: list[Repair] = []
    with repo.database.reading() as connection:
        count, _ = audits.copies_and_bytes(connection, under)
        found = copies.problems_within(connection, [under])
    if job.repair:
        for path, root in dict.fromkeys(problem[:2] for problem in found):
            task.check()
            repairs += repair_copy(repo, path, root, caller.name, failures, task.id)
        with repo.database.reading() as connection:
            found = copies.problems_within(connection, [under])
    return AuditResult(count, found, repairs, failures)


def fault_of(problem: Problem) -> Fault:
    """A problem as a job lists it."""
    path = paths.join(problem.path, problem.logical_path or "")
    if problem.outcome is Outcome.INDEX_MISMATCH:
        return Fault.at(path, problem.outcome, f"{problem.detail}.")
    where = f"{problem.file} in the root '{problem.root}'"
    return Fault.at(path, problem.outcome, f"{where} is {problem.outcome}: {problem.detail}.")


def _request(repo: Repository, under: str, job: FixityJob, task: Task) -> float:
    with repo.database.writing() as connection:
        requested = audits.request(connection, under, job.bytes_per_second)
    task.checkpoint(repr(requested).encode())
    return requested


def _withdraw(repo: Repository, under: str, requested: float) -> None:
    with repo.database.writing() as connection:
        audits.withdraw(connection, under, requested)


def _audit_all(
    repo: Repository, under: str, requested: float, throttle: Throttle, task: Task
) -> list[Fault]:
    down: dict[str, Fault] = {}
    next_count = 0.0

    def check(*, final: bool = False) -> None:
        nonlocal next_count
        task.check()
        if (begun := time.monotonic()) > next_count or final:
            _count(repo, under, requested, task)
            # Counting reads a row for each copy, and must not crowd out the audit of many.
            next_count = begun + max(0.5, 20 * (time.monotonic() - begun))

    while True:
        check()
        pending = audits.pending(under, requested, down)
        if audit := copy_audit.lease_next(repo, pending):
            try:
                audit.run(throttle, check)
            except OcflError as error:
                failure = RepositoryError.of(error)
                message = f"The root '{audit.copy.root}' was not audited in full: {failure.message}"
                down[audit.copy.root] = Fault(failure.code, message)
            continue
        with repo.database.reading() as connection:
            if not audits.exists(connection, pending):
                break
        time.sleep(0.05)
    check(final=True)
    _withdraw(repo, under, requested)
    return list(down.values())


def _count(repo: Repository, under: str, requested: float, task: Task) -> None:
    """Progress is read from the database, because other workers do some of the work."""
    with repo.database.reading() as connection:
        files, all_files, size, all_size = audits.counts(connection, under, requested)
    task.progress.begin(max(files, all_files), max(size, all_size))
    task.progress.advance(files, size)
