"""Joining in another worker's batch, and listing the groups of one."""

from collections.abc import Callable
from functools import partial
from typing import cast

import orjson

from storage_api.auth.caller import Caller
from storage_api.index.work import batches, jobs
from storage_api.index.work.batches import Item
from storage_api.index.work.jobs import Part
from storage_api.jobs.hidden_sources import RedactedJob
from storage_api.jobs.kinds.adoption import ADOPTION
from storage_api.jobs.kinds.batch import BATCH
from storage_api.jobs.service import find_job
from storage_api.model.batch_job import BatchJob, ItemStatus
from storage_api.model.documents import FaultDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.job_documents import BatchItem, BatchItemList, ItemStatusName, JobStatus
from storage_api.model.paths import Links, with_query
from storage_api.repository.batches.rounds import Rounds
from storage_api.repository.core.context import Repository


def join_a_batch(repo: Repository, worker: str, check: Callable[[], None]) -> bool:
    """Import groups of a batch for as long as any are free. Say if there were any.

    A command's batch is left to it, since only it may be able to read the source. A second thread
    in the batch's own worker would only contend with the first.
    """
    with repo.database.reading() as connection:
        running = [
            job
            for job in reversed(jobs.unfinished_with_worker(connection))
            if (job.type, job.status) == (BATCH.type, JobStatus.RUNNING)
            and job.queue
            and job.worker != worker
            and batches.has_waiting(connection, job.sequence)
        ]
        if not running:
            return False
        job = running[0]
        stored = jobs.read_part(connection, job.id, Part.REQUEST)
    if stored is None:
        return False
    caller, request = Caller.loads(job.caller), BatchJob.model_validate_json(stored)
    rounds, has_worked = Rounds(repo, caller, request, (job.sequence, job.id), check), False
    while rounds.run_one():
        has_worked = True
    return has_worked


def list_items(
    repo: Repository,
    caller: Caller,
    links: Links,
    job_id: str,
    *,
    status: str | None = None,
    after: int | None = None,
    limit: int = 100,
) -> BatchItemList:
    """A page of the groups of a batch that the caller may see."""
    job = find_job(repo, caller, job_id)
    if job.type not in (BATCH.type, ADOPTION.type):
        raise RepositoryError(Code.NOT_FOUND, f"The job {job_id} is no batch, and has no items.")
    with repo.database.reading() as connection:
        found = batches.page(
            connection, job.sequence, status=status, after=after or 0, limit=limit + 1
        )
        total = batches.count(connection, job.sequence, status) if status else None
    if isinstance(job, RedactedJob):
        found = [job.redact_item(item) for item in found]
    uri = partial(with_query, f"{links.job(job.id)}/items", status=status, limit=limit)
    return {
        "@id": uri(after=after),
        "items": [_describe(links, item) for item in found[:limit]],
        "totalItems": orjson.loads(job.heading)["groupsTotal"] if total is None else total,
        "next": uri(after=found[limit - 1].number) if found[limit:] else None,
    }


def _describe(links: Links, item: Item) -> BatchItem:
    if item.status == ItemStatus.WAITING:
        item = item.ended(ItemStatus.WAITING)
    return {
        "archivalGroup": links.resource(item.path),
        "source": item.source,
        "status": cast(ItemStatusName, item.status),
        "newVersion": item.version,
        "errors": [cast(FaultDocument, fault._asdict()) for fault in item.errors],
        "warnings": [cast(FaultDocument, fault._asdict()) for fault in item.warnings],
    }
