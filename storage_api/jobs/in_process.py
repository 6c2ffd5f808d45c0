"""Running a job in a command's own process, with no server and no job engine."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext

import sqlalchemy as sa

from storage_api.auth.caller import Caller
from storage_api.index.tables import jobs
from storage_api.jobs import records, service
from storage_api.jobs.heartbeat import Heartbeat, living
from storage_api.jobs.housekeeping import sweep
from storage_api.jobs.kinds.base import Kind, R
from storage_api.jobs.kinds.maintenance import PURGE
from storage_api.jobs.records import UNFINISHED, Job
from storage_api.jobs.runner import Policy, Run
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.repository.core.context import Repository
from storage_api.repository.imports.job import IMPORTED

_REPLACED = Fault(Code.INTERRUPTED, "Its command died, and another has worked on the group since.")


def run_here(
    repo: Repository,
    caller: Caller,
    kind: Kind[R],
    request: R,
    watch: Callable[[Run], AbstractContextManager[object]] = lambda run: nullcontext(),
    policy: Policy = Policy(patience=3),  # noqa: B008 (it is frozen)
) -> Job:
    """Run a job and return its final record. `watch` is entered for as long as it runs.

    If this process dies, a worker takes the job over. Where none runs, the next command of its
    kind for the same path settles it first: a version that it committed stands.
    """
    path = kind.admit(repo, caller, request)
    with closing(Heartbeat(repo.database, repo.settings.worker_timeout_seconds)) as heartbeat:
        job = committed = None
        for orphan in _orphans(repo, kind.type, path):
            same = (orphan.owner, orphan.fingerprint) == (
                caller.address,
                service.fingerprint(request),
            )
            # These go on from where they stopped. An import must read its source as it is now.
            if same and (kind.on_subtree or kind is PURGE):
                job = orphan
            elif acquired := records.acquire(repo.database, orphan, heartbeat.id):
                ending = Run(repo, acquired, policy)
                ending.stop(_REPLACED)
                ending.to_the_end()
                if same and isinstance(request, ImportJob) and _made_a_version(repo, orphan):
                    committed = orphan
        if committed and isinstance(request, ImportJob) and request.folder:
            request = request.model_copy(update={"is_update": True, "source_version": None})
        elif committed:
            return _wait_for(repo, caller, committed, policy)

        def assign(connection: sa.Connection, new: Job) -> None:
            connection.execute(jobs.update().where(jobs.c.id == new.id).values(worker=heartbeat.id))

        job = job or service.submit(repo, caller, kind, request, assign)
        if acquired := records.acquire(repo.database, job, heartbeat.id):
            run = Run(repo, acquired, policy)
            with watch(run):
                run.to_the_end()
    sweep(repo)
    job = _wait_for(repo, caller, job, policy)
    if committed and job.status == "completed" and not _made_a_version(repo, job):
        return _wait_for(repo, caller, committed, policy)
    return job


def _made_a_version(repo: Repository, job: Job) -> bool:
    with repo.database.reading() as connection:
        outcome = records.read_part(connection, job.id, "outcome")
    return bool(outcome and IMPORTED.validate_json(outcome).new_version)


def _orphans(repo: Repository, job_type: str, path: str) -> list[Job]:
    """The jobs, oldest first, that dead commands left unfinished."""
    with repo.database.reading() as connection:
        same = jobs.c.path == path, jobs.c.type == job_type
        found = records.select(connection, UNFINISHED, jobs.c.queue.is_(None), *same)
    alive = living(repo.database, repo.settings.worker_timeout_seconds)
    return [job for job in reversed(found) if job.worker not in alive]


def _wait_for(repo: Repository, caller: Caller, job: Job, policy: Policy) -> Job:
    """The job is finished by now, unless a worker took it over while this process was paused."""
    while not (job := service.find_job(repo, caller, job.id)).finished:
        if not living(repo.database, repo.settings.worker_timeout_seconds):
            message = f"The job {job.id} was taken over by a worker that has since stopped. "
            raise RepositoryError(Code.UNFINISHED, message + "Start a worker to finish it.")
        policy.sleep(0.2)
    return job
