"""Keeping the source of a copy from a caller who may see the job, but not what it copied."""

from dataclasses import replace

import orjson

from storage_api.auth.caller import Caller, Scope
from storage_api.index.work import jobs
from storage_api.index.work.batches import Item
from storage_api.index.work.jobs import Job, Part
from storage_api.jobs.kinds.adoption import ADOPTION
from storage_api.jobs.kinds.batch import BATCH
from storage_api.jobs.kinds.purge import PURGE
from storage_api.jobs.kinds.registry import IMPORT
from storage_api.model import paths
from storage_api.model.batch_job import BatchJob, ItemStatus
from storage_api.model.errors import Fault
from storage_api.model.import_job import ImportJob
from storage_api.repository.core.context import Repository
from storage_api.repository.editing.purge_result import PURGE_RESULT
from storage_api.repository.imports.job import IMPORTED

_WITHHELD = "The details are shown only to callers who may see what this job copies."


class RedactedJob(Job):
    """A job without its source, or the text of its faults. Its stored parts still have them."""

    def redact(self, outcome: bytes | None) -> bytes | None:
        """Its result, without the files that did not reach the group. In a dry run, none did."""
        if outcome and self.type == PURGE.type:
            result = PURGE_RESULT.validate_json(outcome)
            return PURGE_RESULT.dump_json(replace(result, other_groups=[]))
        if outcome is None or self.type == ADOPTION.type or orjson.loads(self.heading)["dryRun"]:
            return None
        return IMPORTED.dump_json(replace(IMPORTED.validate_json(outcome), excluded=[]))

    def redact_item(self, item: Item) -> Item:
        """One group of a batch, without its source or the text of its faults."""
        errors, warnings = (
            [Fault(fault.code, _WITHHELD) for fault in faults]
            for faults in (item.errors, item.warnings)
        )
        ended = item.ended(ItemStatus(item.status), item.version, errors, warnings)
        return ended._replace(source=None)


def copied_paths(repo: Repository, job: Job) -> set[str]:
    """The repository paths that a job copies from."""
    source = orjson.loads(job.heading).get("source")
    if job.type == ADOPTION.type:
        return {source}
    if job.type != IMPORT.type and (job.type != BATCH.type or source):
        return set()
    with repo.database.reading() as connection:
        stored = jobs.read_part(connection, job.id, Part.REQUEST)
    locations = [source]
    if job.type == BATCH.type:
        if stored is None:
            # A purge has cleared its request, so it may have copied from anywhere.
            return {""}
        for each in BatchJob.model_validate_json(stored).jobs or ():
            locations += [each.source, *(subject.origin for subject in each.arriving)]
    elif stored:
        locations += [subject.origin for subject in ImportJob.model_validate_json(stored).arriving]
    return {paths.from_reference(uri) for uri in locations if uri and paths.is_resource_uri(uri)}


def as_seen_by(repo: Repository, caller: Caller, job: Job) -> Job:
    """The job itself or, if it copies from outside the caller's subtrees, a `RedactedJob`."""
    sees_as_much = all(map(caller.covers, Caller.loads(job.caller).grants.under))
    if job.type == PURGE.type and not (sees_as_much and caller.has(Scope.READ)):
        # The other groups that have a file are those which its submitter could see.
        return RedactedJob(*job)
    if sees_as_much or all(map(caller.covers, copied_paths(repo, job))):
        return job
    faults = {
        kind: [Fault(fault["code"], _WITHHELD)._asdict() for fault in listed]
        for kind, listed in orjson.loads(job.faults).items()
    }
    heading = {**orjson.loads(job.heading), "source": None}
    redacted = job._replace(
        heading=orjson.dumps(heading).decode(), faults=orjson.dumps(faults).decode()
    )
    return RedactedJob(*redacted)
