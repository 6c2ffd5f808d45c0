"""Running a job in a command's own process, with no server and no job engine."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial

import sqlalchemy as sa

from storage_api.auth.caller import Caller
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job, Part
from storage_api.index.work.liveness import living
from storage_api.jobs import approval, service
from storage_api.jobs.heartbeat import Heartbeat
from storage_api.jobs.housekeeping import sweep
from storage_api.jobs.kinds.base import Kind, R
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.jobs.kinds.purge import PURGE
from storage_api.jobs.runner import Policy, Run
from storage_api.jobs.spelling import with_stored_paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.repository.core.context import Repository
from storage_api.repository.imports.job import IMPORTED
from storage_api.repository.sealing.making import seal_events

Watch = Callable[[Run], AbstractContextManager[object]]

_IN_A_COMMAND = Policy(patience=3)
_REPLACED = Fault(Code.INTERRUPTED, "Its command died, and another has worked on the group since.")


def run_here(
    repo: Repository,
    caller: Caller,
    kind: Kind[R],
    request: R,
    watch: Watch = lambda run: nullcontext(),
    policy: Policy = _IN_A_COMMAND,
) -> Job:
    """Run a job and return its final record. `watch` is entered for as long as it runs.

    If this process dies, a worker takes the job over. Where none runs, the next command of its
    kind for the same path ends it first. A version that it committed is kept. A job that is held
    for approval is only recorded.
    """
    path = kind.admit(repo, caller, with_stored_paths(repo, caller, request))
    with closing(Heartbeat(repo.database, repo.settings.worker_timeout_seconds)) as heartbeat:
        job = committed = None
        fingerprint = service.fingerprint(request)
        for orphan in _orphans(repo, kind.type, path):
            same = orphan.owner == caller.address and orphan.fingerprint == fingerprint
            # These resume where they stopped. An import must read its source as it is now, and an
            # audit must not vouch for what an earlier command read, perhaps long ago.
            if same and kind is not AUDIT and (kind.on_subtree or kind is PURGE):
                job = orphan
            elif acquired := jobs.acquire(repo.database, orphan, heartbeat.id):
                orphan_run = Run(repo, acquired, policy)
                orphan_run.stop(_REPLACED)
                orphan_run.to_the_end()
                if same and isinstance(request, ImportJob) and _made_a_version(repo, orphan):
                    committed = orphan
        if committed and isinstance(request, ImportJob) and request.folder:
            request = request.model_copy(update={"is_update": True, "source_version": None})
        elif committed:
            return _wait_for(repo, caller, committed, policy)
        job = job or service.submit(repo, caller, kind, request, partial(_assign, heartbeat))
        if job.is_held:
            return job
        _run(repo, job, heartbeat, watch, policy)
    sweep(repo)
    # No worker may be running to do this.
    seal_events(repo, only_if_due=True)
    job = _wait_for(repo, caller, job, policy)
    if committed and job.status.succeeded and not _made_a_version(repo, job):
        return _wait_for(repo, caller, committed, policy)
    return job


def approve_here(repo: Repository, caller: Caller, job_id: str, watch: Watch) -> Job:
    """Approve a held job, run it, and return its final record."""
    with closing(Heartbeat(repo.database, repo.settings.worker_timeout_seconds)) as heartbeat:
        job = approval.approve(repo, caller, job_id, partial(_assign, heartbeat))
        _run(repo, job, heartbeat, watch, _IN_A_COMMAND)
    sweep(repo)
    return _wait_for(repo, caller, job, _IN_A_COMMAND)


def _assign(heartbeat: Heartbeat, connection: sa.Connection, job: Job) -> None:
    jobs.assign(connection, job, heartbeat.id)


def _run(repo: Repository, job: Job, heartbeat: Heartbeat, watch: Watch, policy: Policy) -> None:
    if acquired := jobs.acquire(repo.database, job, heartbeat.id):
        run = Run(repo, acquired, policy)
        with watch(run):
            run.to_the_end()


def _made_a_version(repo: Repository, job: Job) -> bool:
    with repo.database.reading() as connection:
        outcome = jobs.read_part(connection, job.id, Part.RESULT)
    return bool(outcome and IMPORTED.validate_json(outcome).new_version)


def _orphans(repo: Repository, job_type: str, path: str) -> list[Job]:
    """The jobs, oldest first, that dead commands left unfinished."""
    with repo.database.reading() as connection:
        found = jobs.unfinished_in_commands(connection, job_type, path)
    alive = living(repo.database, repo.settings.worker_timeout_seconds)
    return [job for job in reversed(found) if job.worker not in alive]


def _wait_for(repo: Repository, caller: Caller, job: Job, policy: Policy) -> Job:
    """The job is finished by now, unless a worker took it over while this process was paused."""
    while not (job := service.find_job(repo, caller, job.id)).status.is_finished:
        if not living(repo.database, repo.settings.worker_timeout_seconds):
            message = f"The job {job.id} was taken over by a worker that has since stopped. "
            raise RepositoryError(Code.UNFINISHED, message + "Start a worker to finish it.")
        policy.sleep(0.2)
    return job
