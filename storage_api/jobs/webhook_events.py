"""The webhook events that the end of a job causes."""

from collections import Counter

from storage_api.auth.caller import Caller
from storage_api.index.log.outbox import Notice, of_damage
from storage_api.index.work.jobs import Job
from storage_api.jobs.kinds.base import Ending
from storage_api.jobs.kinds.exports import EXPORT
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.errors import Code
from storage_api.model.job_documents import JobStatus
from storage_api.repository.fixity.job import AUDIT_RESULT


def notices_of(job: Job, ending: Ending) -> list[Notice]:
    """The notices for a job that has ended. A cancelled job does not count as failed."""
    details = {"jobId": job.id, "agent": Caller.loads(job.caller).name}
    notices = []
    if ending.errors:
        if (code := ending.errors[0].code) != Code.CANCELLED:
            failure = {"jobType": job.type, "code": code, "errorCount": len(ending.errors)}
            notices.append(Notice("job.failed", job.path, {**details, **failure}))
    elif job.type == EXPORT.type:
        notices.append(Notice("export.finished", job.path, details))
    elif job.type == PURGE.type and ending.outcome is None:
        # A dry run has an outcome, and so has the purge of a file, which leaves its group there.
        notices.append(Notice("resource.purged", job.path, details))
    if job.type == AUDIT.type and ending.outcome:
        # One for each copy, so that a hook on a subtree is notified by an audit of a wider tree.
        problems = AUDIT_RESULT.validate_json(ending.outcome).problems
        damaged = Counter((p.path, p.root) for p in problems if p.is_damage)
        notices += [of_damage(*copy, count, job.id) for copy, count in damaged.items()]
    outcome = {
        "jobType": job.type,
        "status": JobStatus.COMPLETED_WITH_ERRORS if ending.errors else JobStatus.COMPLETED,
        "code": ending.errors[0].code if ending.errors else None,
        "errorCount": len(ending.errors),
    }
    return [*notices, Notice("job.finished", job.path, {**details, **outcome})]
