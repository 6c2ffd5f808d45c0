"""A batch import as a kind of job."""

from collections.abc import Mapping

from storage_api.auth.caller import Caller
from storage_api.auth.locations import canonical
from storage_api.index.work.batches import NO_GROUPS
from storage_api.jobs.kinds.base import Ending, Kind
from storage_api.model.batch_job import BatchJob
from storage_api.repository.batches.job import admit_batch, check_batch, import_batch
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import deposits_read
from storage_api.repository.core.task import Task


def _is_dry_run(job: BatchJob) -> bool:
    return all(each.dry_run for each in job.jobs) if job.jobs else job.dry_run


def _heading(job: BatchJob) -> Mapping[str, object]:
    return {"source": job.source and canonical(job.source), "dryRun": _is_dry_run(job), **NO_GROUPS}


def _run(repo: Repository, caller: Caller, job: BatchJob, task: Task) -> Ending:
    counts, errors, warnings = import_batch(repo, caller, job, task)
    summary = f"A batch. Groups done: {counts['groupsDone']:,} of {counts['groupsTotal']:,}."
    return Ending(None, errors, warnings, None if _is_dry_run(job) else summary)


BATCH = Kind(
    BatchJob,
    "BatchImport",
    "import",
    admit_batch,
    check_batch,
    _heading,
    _run,
    lambda stored, path, links: {},
    on_subtree=True,
    deposits=deposits_read,
)
