"""Identification on request, of everything under a path that is not yet identified."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from storage_api.auth.caller import Caller, Scope
from storage_api.index import format_queue
from storage_api.index.format_queue import Standard
from storage_api.index.queries import ObjectRow
from storage_api.model import paths
from storage_api.model.errors import Code, Fault
from storage_api.model.maintenance_jobs import IdentificationJob
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.task import Task
from storage_api.repository.identification.groups import Identifier, Pace
from storage_api.repository.identification.scanner import Scanner

_GROUPS_AT_ONCE = 200
_MOST_FAULTS = 100


@dataclass
class Identified:
    """What a job did. Files with the same bytes count once."""

    tool: str | None = None
    files: int = 0
    failed: int = 0
    archived: int = 0


@dataclass
class Faults:
    """The first files that were not identified."""

    errors: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


IDENTIFIED = TypeAdapter(Identified)


def admit_identification(repo: Repository, caller: Caller, job: IdentificationJob) -> str:
    """Refuse what the caller may not ask for, and return the subtree's path."""
    path = paths.from_reference(job.under)
    caller.require(Scope.WRITE, path)
    return path


def identify(repo: Repository, job: IdentificationJob, task: Task) -> tuple[Identified, Faults]:
    """Identify at full speed, without waiting for any turn, and try again where scans failed."""
    task.check()
    under = find_subtree(repo, paths.from_reference(job.under))
    repo.roots.refresh()
    with closing(Scanner(task.check)) as scanner:
        standard = Standard(scanner.signatures.edition, retries_failures=True)
        with repo.database.reading() as connection:
            amount = format_queue.amount_under(connection, under, standard)
        task.begin(*amount)
        result, faults = Identified(scanner.signatures.tool), Faults()
        identifier = Identifier(repo, scanner, standard, task, Pace())
        try:
            for group in _groups(repo, under, standard):
                task.check()
                for fault in identifier.identify(group):
                    _count(fault, result, faults)
        finally:
            identifier.save()
    result.files = identifier.identified
    for listed, count in ((faults.errors, result.failed), (faults.warnings, result.archived)):
        if count > len(listed):
            listed.append(Fault(listed[-1].code, f"And {count - len(listed):,} more."))
    return result, faults


def _groups(repo: Repository, under: str, standard: Standard) -> Iterator[ObjectRow]:
    after = ""
    while True:
        with repo.database.reading() as connection:
            page = format_queue.groups_under(connection, under, after, standard, _GROUPS_AT_ONCE)
        yield from page
        if len(page) < _GROUPS_AT_ONCE:
            return
        after = page[-1].path


def _count(fault: Fault, result: Identified, faults: Faults) -> None:
    if fault.code == Code.ARCHIVED:
        result.archived += 1
        listed = faults.warnings
    else:
        result.failed += 1
        listed = faults.errors
    if len(listed) < _MOST_FAULTS:
        listed.append(fault)
