"""A batch import as a kind of job."""

from collections.abc import Mapping

import orjson

from storage_api.auth.caller import Caller
from storage_api.auth.locations import canonical
from storage_api.index.work.batches import NO_GROUPS
from storage_api.index.work.jobs import Job, Part, read_part
from storage_api.jobs.kinds.base import Ending, Kind
from storage_api.model.batch_job import BatchJob
from storage_api.model.paths import paths_among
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


def _copies_from(repo: Repository, job: Job) -> set[str]:
    if orjson.loads(job.heading)["source"]:
        return set()
    with repo.database.reading() as connection:
        stored = read_part(connection, job.id, Part.REQUEST)
    if stored is None:
        # A purge has cleared its request, so it may have copied from anywhere.
        return {""}
    imports = BatchJob.model_validate_json(stored).jobs or ()
    return paths_among(location for each in imports for location in each.locations)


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
    copies_from=_copies_from,
)
