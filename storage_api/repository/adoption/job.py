"""An adoption as one job: take in each object of a mount, and say if that is still needed."""

from dataclasses import dataclass, field
from itertools import groupby, islice

from storage_api.auth.caller import Caller, Scope
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.maintenance_jobs import AdoptionJob
from storage_api.repository.adoption.listing import Listing, list_mount
from storage_api.repository.adoption.run import Run
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.root_handle import Root
from storage_api.repository.core.task import Task
from storage_api.repository.objects.parents import refuse_inside_group
from storage_api.repository.objects.recovery import end_attempts

_MOST_NAMED = 1000
_MOST_IN_A_ROUND = 100


@dataclass
class Adopted:
    """What an adoption concludes about the mounted root."""

    can_retire: bool = False
    conclusion: str = ""
    errors: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def admit_adoption(repo: Repository, caller: Caller, job: AdoptionJob) -> str:
    """Refuse what the caller may not ask for, and return the destination."""
    under = paths.from_reference(job.under)
    caller.require(Scope.ADMIN, under)
    caller.require(Scope.ADMIN, paths.from_reference(job.source))
    repo.settings.path_limits.check(under)
    return under


def check_adoption(repo: Repository, job: AdoptionJob, under: str) -> Root:
    """Refuse a source that is not mounted, or a destination that is no place for objects."""
    source = paths.from_reference(job.source)
    mount = repo.roots.mount_over(source)
    if mount is None:
        raise RepositoryError(
            Code.CONFLICT,
            f"'{source or '/'}' is not in a mounted root. Mount the root first, with "
            "`storage-api root add NAME URI --mount PATH`, and adopt that path.",
        )
    find_subtree(repo, source)
    if under:
        refuse_inside_group(repo, under)
    return mount


def adopt(repo: Repository, caller: Caller, job: AdoptionJob, task: Task) -> Adopted:
    """Run an adoption. A second run copies only what the first did not."""
    source, under = paths.from_reference(job.source), paths.from_reference(job.under)
    task.check()
    repo.roots.refresh()
    mount = check_adoption(repo, job, under)
    if not job.dry_run:
        repo.roots.change(lambda listed: listed.changed(has_adopted=True))
        if task.resumed:
            end_attempts(repo, task.id, None)
    listing = list_mount(repo, caller, mount, source, under, task.check)
    task.begin(len(listing.candidates), 0)
    run = Run(repo, caller, mount, task, dry_run=job.dry_run)
    for _, same_depth in groupby(listing.candidates, key=lambda c: c.mounted_path.count("/")):
        while some := [*islice(same_depth, _MOST_IN_A_ROUND)]:
            run.take(some)
    run.restore_what_is_not_empty()
    errors = [*listing.errors, *run.errors]
    if not (listing.candidates or errors):
        errors.append(Fault(Code.SOURCE_EMPTY, f"There is no object at or under '{source}'."))
    cause = "it holds snapshots or deleted files, and was not looked at."
    skipped = [Fault.at(mount.store.uri(key), "skipped", cause) for key in listing.survey.skipped]
    warnings = [*skipped, *run.left_behind(under), *run.warnings]
    result = Adopted(errors=_first_of(errors), warnings=_first_of(warnings))
    if why := _why_needed(job, mount, listing, run, len(errors)):
        result.conclusion = f"Keep the root '{mount.name}': {why}."
    else:
        result.can_retire = True
        how = "apart from files that were purged here" if run.lacks_purged_files else "whole"
        result.conclusion = (
            f"The root '{mount.name}' can be retired, if nothing writes to it any more: every "
            f"object in it has been taken in {how}, and read back. Run an audit before you "
            "erase it."
        )
    return result


def _why_needed(
    job: AdoptionJob, mount: Root, listing: Listing, run: Run, errors: int
) -> str | None:
    if errors:
        return (
            "not everything in it can be taken in" if job.dry_run else "not everything was taken in"
        )
    if job.dry_run:
        return "this was a dry run"
    if paths.from_reference(job.source) != mount.spec.mount:
        return f"only a part of it was looked at. Adopt '{mount.spec.mount}' to check all of it"
    if listing.survey.skipped:
        return "it has folders of snapshots or deleted files, which were not looked at"
    if run.is_overtaken():
        return "it changed during the adoption. Stop what writes to it, and adopt again"
    if run.purged:
        return (
            f"it has the only copy of what was purged here: {len(run.purged):,} of its objects, "
            f"such as '{run.purged[0]}'. If those are meant to go, nothing else in it is needed"
        )
    return None


def _first_of(faults: list[Fault]) -> list[Fault]:
    if unnamed := faults[_MOST_NAMED:]:
        more = Fault(unnamed[0].code, f"There are {len(unnamed):,} more. See the job's items.")
        return [*faults[:_MOST_NAMED], more]
    return faults
