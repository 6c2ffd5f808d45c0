"""A batch import as one job: list its groups, import them, and name those that failed."""

import posixpath
import time
from collections.abc import Sequence
from typing import NamedTuple

from storage_api.auth.caller import Caller, Scope
from storage_api.index.work import batches, jobs
from storage_api.index.work.batches import Item
from storage_api.model import paths
from storage_api.model.batch_job import BatchJob, ItemStatus
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.repository.batches.listing import list_groups
from storage_api.repository.batches.rounds import Rounds
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.core.task import Task
from storage_api.repository.imports.job import admit_import
from storage_api.repository.objects.parents import refuse_inside_group
from storage_api.repository.objects.write_rules import Limits

_MOST_NAMED = 1000


class BatchResult(NamedTuple):
    """The counts of `batches.NO_GROUPS`, and the first fault of each group that has any."""

    counts: dict[str, int]
    errors: list[Fault]
    warnings: list[Fault]


def admit_batch(repo: Repository, caller: Caller, job: BatchJob) -> str:
    """Refuse what the caller may not ask for, and return the path that all the groups are under."""
    access = LocationAccess(repo, caller)
    if not job.jobs:
        path = paths.from_reference(job.under or "")
        caller.require(Scope.WRITE, path)
        repo.settings.path_limits.check(path)
        access.admit(job.source or "", whole=True)
        return path
    groups = [admit_import(repo, caller, each, access) for each in job.jobs]
    path = posixpath.commonpath(groups)
    if not caller.covers(path):
        message = "The groups of a batch must all be in one of your subtrees. Post one for each."
        raise RepositoryError(Code.FORBIDDEN, message)
    return path


def check_batch(repo: Repository, job: BatchJob, path: str) -> None:
    """Refuse a container in which no group could be made."""
    if not job.jobs:
        refuse_inside_group(repo, paths.join(path, "…"))
        Limits.on(repo, path).refuse_locked()


def import_batch(repo: Repository, caller: Caller, job: BatchJob, task: Task) -> BatchResult:
    """Run a batch. Idle workers join in, and a second run goes on where the first stopped."""
    task.check()
    recorded = jobs.find(repo.database, task.id)
    assert recorded is not None
    sequence = recorded.sequence
    of_the_job = list_groups(repo, caller, job, sequence, task)
    if done := _count(repo, sequence, task)["groupsDone"] if task.resumed else 0:
        message = (
            f"The job was interrupted, and has been continued. The {done:,} groups that it had "
            "done were not looked at again. To check them against the source, run it once more."
        )
        of_the_job.insert(0, Fault("continued", message))
    rounds = Rounds(repo, caller, job, (sequence, task.id), task.check)
    task.begin(_count(repo, sequence, task)["groupsTotal"], 0)
    while True:
        _count(repo, sequence, task)
        task.check()
        if not rounds.run_one():
            with repo.database.reading() as connection:
                if not batches.has_waiting(connection, sequence):
                    break
            time.sleep(0.05)
    counts = _count(repo, sequence, task)
    with repo.database.reading() as connection:
        failed = batches.page(connection, sequence, status=ItemStatus.FAILED, limit=_MOST_NAMED)
        warned = batches.with_warnings(connection, sequence, _MOST_NAMED)
    errors = [_first_of(item, item.errors) for item in failed]
    if unnamed := counts["groupsFailed"] - len(errors):
        errors.append(Fault(errors[-1].code, f"{unnamed:,} more groups failed. See the items."))
    if not counts["groupsTotal"]:
        errors.append(Fault(Code.SOURCE_EMPTY, "The source holds nothing to make a group of."))
    warnings = [*of_the_job[:_MOST_NAMED], *(_first_of(item, item.warnings) for item in warned)]
    return BatchResult(counts, errors, warnings)


def _count(repo: Repository, sequence: int, task: Task) -> dict[str, int]:
    """Progress is read from the database, because other workers do some of the work."""
    with repo.database.reading() as connection:
        counts = batches.counts(connection, sequence)
    task.progress.begin(counts["groupsTotal"], 0)
    task.progress.advance(counts["groupsDone"] + counts["groupsFailed"], 0)
    return counts


def _first_of(item: Item, faults: Sequence[Fault]) -> Fault:
    first, *more = faults or [Fault(Code.GONE, "it failed, and has been purged since.")]
    return Fault.at(
        item.path, first.code, first.message + (" Its item lists more." if more else "")
    )
