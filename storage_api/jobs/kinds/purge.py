"""The purge of an object, or of one file, as a kind of job."""

from collections.abc import Mapping
from dataclasses import replace

from storage_api.auth.caller import Caller, Scope
from storage_api.index.work.jobs import Job
from storage_api.jobs.kinds.base import Ending, Kind
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import PurgeJob
from storage_api.model.paths import Links
from storage_api.model.purge_record import with_algorithms
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.editing import file_purge, purge
from storage_api.repository.editing.file_purge import AskedFile, group_holding
from storage_api.repository.editing.purge_result import PURGE_RESULT, PurgeResult


def _admit(repo: Repository, caller: Caller, job: PurgeJob) -> str:
    """A file's purge is a job of its group, so the job's own row never has the file's name."""
    path = paths.checked(job.path)
    caller.require(Scope.PURGE, path)
    if group := group_holding(repo, path):
        caller.require(Scope.PURGE, group.path)
        return group.path
    if job.version is not None:
        message = "version: it chooses one content of a file. A group is purged whole."
        raise RepositoryError(Code.INVALID_REQUEST, message)
    return path


def _check(repo: Repository, job: PurgeJob, path: str) -> None:
    if group := group_holding(repo, paths.checked(job.path)):
        file_purge.check_file_purge(repo, job, group)
    else:
        purge.check_purge(repo, path)


def _first_checkpoint(repo: Repository, job: PurgeJob, path: str) -> bytes | None:
    if path == paths.checked(job.path):
        return purge.tombstone_of(repo, path)
    group = group_holding(repo, paths.checked(job.path))
    if group is None or group.path != path:
        raise RepositoryError(Code.CONFLICT, f"'{path}' has just been purged.")
    return file_purge.ask(repo, job, group).dumps()


def _run(repo: Repository, caller: Caller, job: PurgeJob, task: Task) -> Ending:
    if asked := AskedFile.loads(task.last_checkpoint):
        result = file_purge.purge_file(repo, caller, job, asked, task)
    elif job.dry_run:
        result = purge.preview(repo, job, task)
    else:
        purge.purge(repo, caller, job, task)
        return Ending(summary=f"Purged. The reason given: {job.reason}")
    digests = with_algorithms(result.digests)
    summary = f"Purged a file ({digests}), in {result.new_version}. The reason given: "
    return Ending(
        PURGE_RESULT.dump_json(replace(result, errors=[], warnings=[])),
        result.errors,
        result.warnings,
        None if job.dry_run else summary + result.reason,
        Facts(version=result.new_version),
    )


def _show(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    result = PURGE_RESULT.validate_json(stored) if stored else PurgeResult()
    return {
        "newVersion": result.new_version,
        "digests": result.digests,
        "versions": result.versions or _versions_of(result),
        "occurrences": [occurrence._asdict() for occurrence in result.occurrences],
        "roots": result.copies,
        "tagFiles": result.tag_files,
        "otherGroups": [links.resource(other) for other in result.other_groups],
    }


def _versions_of(result: PurgeResult) -> list[str]:
    names = {name for occurrence in result.occurrences for name in occurrence.versions}
    return sorted(names, key=lambda name: (len(name), name))


def _implied_heading(job: Job) -> Mapping[str, object]:
    # A purge that an earlier release recorded has only its reason.
    usual = {"objectPath": job.path, "dryRun": False, "approvedBy": None}
    return {**usual, "awaitingApproval": job.is_held}


def _redact(job: Job, outcome: bytes) -> bytes:
    return PURGE_RESULT.dump_json(replace(PURGE_RESULT.validate_json(outcome), other_groups=[]))


PURGE = Kind(
    PurgeJob,
    "Purge",
    "purge",
    _admit,
    _check,
    lambda job: {
        "objectPath": paths.checked(job.path),
        "reason": job.reason,
        "dryRun": job.dry_run,
    },
    _run,
    _show,
    first_checkpoint=_first_checkpoint,
    needs_approval=lambda repo, job: repo.settings.purge_approval and not job.dry_run,
    implied_heading=_implied_heading,
    names_other_groups=True,
    redact=_redact,
)
