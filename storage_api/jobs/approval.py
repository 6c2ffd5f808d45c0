"""A second person's approval, without which a held job is never run."""

from storage_api.auth.caller import Caller, Scope
from storage_api.auth.on_record import on_record
from storage_api.index.log import events
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job, Visibility
from storage_api.jobs.service import Dispatch, find_job
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository


def awaiting_approval(repo: Repository, caller: Caller) -> list[Job]:
    """The held jobs that the caller may see, oldest first."""
    caller.require(Scope.PURGE)
    with repo.database.reading() as connection:
        return jobs.held(connection, Visibility(caller.grants.under, None))


def why_not_approvable(caller: Caller, job: Job) -> RepositoryError | None:
    """Why this caller cannot approve this job, if they cannot."""
    if not job.is_held:
        state = "has finished" if job.status.is_finished else "is not waiting for approval"
        return RepositoryError(Code.CONFLICT, f"The job {state}.")
    if Caller.loads(job.caller).address == caller.address:
        message = "Whoever asked for a purge cannot approve it. Another person with the scope "
        return RepositoryError(Code.FORBIDDEN, message + "'purge' must.")
    return None


def why_lapsed(repo: Repository, job: Job) -> str | None:
    """Why nobody can approve a held job: its client or user could not ask for it now."""
    asker = Caller.loads(job.caller)
    present, _, is_removed = on_record(repo.database, asker.address)
    # A job is disowned when someone new is given the name of its removed owner.
    if is_removed or job.owner != asker.address:
        change = "has been removed"
    elif present and not (present.has(Scope.PURGE) and present.covers(job.path)):
        change = "may no longer purge there"
    else:
        return None
    return (
        f"{asker.name}, who asked for this purge, {change}. Turn it down, and ask again if it is "
        "still wanted."
    )


def approve(repo: Repository, caller: Caller, job_id: str, dispatch: Dispatch) -> Job:
    """Let a held purge run, as whoever asked for it."""
    caller.require(Scope.PURGE)
    job = find_job(repo, caller, job_id)
    if refusal := why_not_approvable(caller, job):
        raise refusal
    if lapse := why_lapsed(repo, job):
        raise RepositoryError(Code.CONFLICT, lapse)
    with repo.database.writing() as connection:
        approved = jobs.mark_approved(connection, job.id, caller.name)
        if approved is None:
            raise RepositoryError(Code.CONFLICT, "The job has just been approved or cancelled.")
        dispatch(connection, approved)
        detail = f"Approved the purge that {Caller.loads(job.caller).name} asked for."
        events.record(connection, "grant", job.path, caller.name, detail, job=job.id)
    return find_job(repo, caller, job_id)
