"""Keeping the source of a copy from a caller who may see the job, but not what it copied."""

import orjson

from storage_api.auth.caller import Caller, Scope
from storage_api.index.work.batches import Item
from storage_api.index.work.jobs import Job
from storage_api.jobs.kinds.registry import KINDS
from storage_api.model.batch_job import ItemStatus
from storage_api.model.errors import Fault
from storage_api.repository.core.context import Repository

_WITHHELD = "The details are shown only to callers who may see what this job copies."


class RedactedJob(Job):
    """A job without its source, or the text of its faults. Its stored parts still have them."""

    def redact(self, outcome: bytes | None) -> bytes | None:
        """What may be shown of its result."""
        return outcome and KINDS[self.type].redact(self, outcome)

    def redact_item(self, item: Item) -> Item:
        """One group of a batch, without its source or the text of its faults."""
        errors, warnings = (
            [Fault(fault.code, _WITHHELD) for fault in faults]
            for faults in (item.errors, item.warnings)
        )
        ended = item.ended(ItemStatus(item.status), item.version, errors, warnings)
        return ended._replace(source=None)


def as_seen_by(repo: Repository, caller: Caller, job: Job) -> Job:
    """The job itself or, if it copies from outside the caller's subtrees, a `RedactedJob`."""
    kind = KINDS[job.type]
    sees_as_much = all(map(caller.covers, Caller.loads(job.caller).grants.under))
    if kind.names_other_groups and not (sees_as_much and caller.has(Scope.READ)):
        return RedactedJob(*job)
    if sees_as_much or all(map(caller.covers, kind.copies_from(repo, job))):
        return job
    faults = {
        level: [Fault(fault["code"], _WITHHELD)._asdict() for fault in listed]
        for level, listed in orjson.loads(job.faults).items()
    }
    heading = {**orjson.loads(job.heading), "source": None}
    redacted = job._replace(
        heading=orjson.dumps(heading).decode(), faults=orjson.dumps(faults).decode()
    )
    return RedactedJob(*redacted)
