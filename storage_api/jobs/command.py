"""Running a job in a command's own process, with no server and no job engine."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext

import sqlalchemy as sa

from ocfl_layout.errors import OcflError
from storage_api.auth.caller import Caller
from storage_api.index.tables import jobs
from storage_api.jobs import desk, records
from storage_api.jobs.heartbeat import Heartbeat, living
from storage_api.jobs.housekeeping import sweep
from storage_api.jobs.kinds import Kind, R
from storage_api.jobs.records import UNFINISHED, Job
from storage_api.jobs.runner import Policy, Run
from storage_api.model.errors import Code, Fault
from storage_api.repository.context import Repository

_log = logging.getLogger(__name__)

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

    If this process dies, a worker takes the job over. Where none runs, the same command given
    again resumes it, and a different one of its kind for the same group ends it.
    """
    path = kind.admit(repo, caller, request)
    with closing(Heartbeat(repo.database, repo.settings.worker_timeout_seconds)) as heartbeat:
        job = None
        for orphan in _orphans(repo, kind.type, path):
            if (orphan.owner, orphan.fingerprint) == (caller.address, desk.fingerprint(request)):
                job = orphan
            elif claimed := records.claim(repo.database, orphan, heartbeat.id):
                ending = Run(repo, claimed, policy)
                ending.stop(_REPLACED)
                ending.to_the_end()

        def assign(connection: sa.Connection, new: Job) -> None:
            connection.execute(jobs.update().where(jobs.c.id == new.id).values(worker=heartbeat.id))

        job = job or desk.submit(repo, caller, kind, request, assign)
        if claimed := records.claim(repo.database, job, heartbeat.id):
            run = Run(repo, claimed, policy)
            with watch(run):
                run.to_the_end()
    try:
        sweep(repo)
    except OcflError as error:
        _log.warning("The work area was not swept: %s", error)
    return _wait_for(repo, caller, job, policy)


def _orphans(repo: Repository, job_type: str, path: str) -> list[Job]:
    """The jobs, oldest first, that dead commands left unfinished."""
    with repo.database.reading() as connection:
        same = jobs.c.path == path, jobs.c.type == job_type
        found = records.select(connection, UNFINISHED, jobs.c.queue.is_(None), *same)
    alive = living(repo.database, repo.settings.worker_timeout_seconds)
    return [job for job in reversed(found) if job.worker not in alive]


def _wait_for(repo: Repository, caller: Caller, job: Job, policy: Policy) -> Job:
    """The job is finished by now, unless a worker took it over while this process was paused."""
    while not (job := desk.find_job(repo, caller, job.id)).finished:
        policy.sleep(0.2)
    return job
