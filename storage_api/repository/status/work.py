"""Issues of work that is not being done: stuck jobs, and the lack of a worker."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import orjson

from storage_api.auth.caller import Caller
from storage_api.index.reading.status import count_pending_deliveries, count_waiting_jobs
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job
from storage_api.index.work.liveness import living
from storage_api.model.phrases import Phrase
from storage_api.model.status import IssueCode
from storage_api.model.wording import counted
from storage_api.repository.core.context import Repository
from storage_api.repository.status.issue import Issue, sentence, the_rest

_LONG = timedelta(minutes=15)
_MANY_DEATHS = 3


class Processes:
    """Who is running what. A command that runs its own job is alive, but is not a worker."""

    def __init__(self, repo: Repository) -> None:
        timeout = repo.settings.worker_timeout_seconds
        # Read on both sides of the jobs, so that one which starts or ends meanwhile is no orphan.
        before = living(repo.database, timeout)
        with repo.database.reading() as connection:
            self.taken = jobs.unfinished_with_worker(connection)
        after = living(repo.database, timeout)
        self.alive = before | after
        self.has_worker = bool(after - {job.worker for job in self.taken if job.queue is None})


def work_issues(
    repo: Repository,
    caller: Caller,
    processes: Processes,
    *,
    lagging: int,
    overdue: int,
    limit: int,
) -> Iterator[Issue]:
    """Having no worker is an issue only while there is work that a worker would do."""
    visible = [job for job in reversed(processes.taken) if caller.covers(job.path)]
    stuck = [issue for job in visible if (issue := _stuck(job, processes, caller.covers("")))]
    yield from stuck[:limit]
    yield from the_rest(
        IssueCode.JOB_STUCK, len(stuck) - limit, "stuck jobs. See the list of jobs."
    )
    if processes.has_worker:
        return
    with repo.database.reading() as connection:
        waiting = count_waiting_jobs(connection, caller.grants.under)
        deliveries = count_pending_deliveries(connection, caller.grants.under)
    if waiting:
        message = f"Nobody is there to run {counted(waiting, 'waiting job')}. {Phrase.START_WORKER}"
        yield Issue(IssueCode.JOB_STUCK, message, items=waiting)
    orphans = sum(job.worker not in processes.alive for job in visible)
    work = [
        (waiting + orphans, "job to run", "jobs to run"),
        (lagging, "copy to update", "copies to update"),
        (overdue, "copy to audit", "copies to audit"),
        (deliveries, "webhook delivery to make", "webhook deliveries to make"),
    ]
    if undone := ", ".join(counted(*each) for each in work if each[0]):
        message = f"No worker is running, with {undone}. {Phrase.START_WORKER}"
        yield Issue(IssueCode.NO_WORKER, message)


def _stuck(job: Job, processes: Processes, with_cause: bool) -> Issue | None:
    is_orphan = job.worker not in processes.alive
    warnings = orjson.loads(job.faults)["warnings"]
    retried = next((w["message"] for w in warnings if w["code"] == "retrying"), None)
    is_old = datetime.now(UTC) - datetime.fromisoformat(job.begun or job.created) > _LONG
    if is_orphan:
        what = "was left unfinished by a process that died. "
        if processes.has_worker:
            what += "A worker should take it over in a moment. If none does, see the workers' logs."
        elif job.queue is None:
            what += "Run its command again, or start a worker to finish it."
        else:
            what += f"It needs a worker. {Phrase.START_WORKER}"
    elif job.deaths >= _MANY_DEATHS:
        what = f"has outlived {job.deaths} workers. See their logs and memory limits, or cancel it."
    elif retried and is_old:
        cause = f": {sentence(retried)}" if with_cause else "."
        what = f"has had to be retried, and is still unfinished{cause} Fix the cause, or cancel it."
    else:
        return None
    message = f"The job {job.id}, for {job.path or 'the whole repository'}, {what}"
    return Issue(IssueCode.JOB_STUCK, message, job.path or None, subject=job.id, may_pass=is_orphan)
