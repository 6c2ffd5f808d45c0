"""Giving the paths in a job's request the Unicode form in which they are stored.

This is done once, when the job is submitted, so that every run of it works on the same object.
"""

from collections.abc import Callable
from functools import partial

from storage_api.auth.caller import Caller
from storage_api.jobs.kinds.base import R
from storage_api.model import paths
from storage_api.model.batch_job import BatchJob
from storage_api.model.errors import RepositoryError
from storage_api.model.import_job import CHANGE_LISTS, ImportJob, Rename, Subject
from storage_api.model.maintenance_jobs import AdoptionJob, PurgeJob, RestoreJob
from storage_api.model.requests import ExportJob
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import stored_path

_Spell = Callable[[str], str]


def with_stored_paths(repo: Repository, caller: Caller, request: R) -> R:
    """The request, with each path to something that exists spelt as it is stored."""
    spell = partial(stored_path, repo, caller)
    changes: dict[str, object] = {}
    if isinstance(request, PurgeJob | RestoreJob):
        changes["path"] = _spelt(request.path, spell)
    elif isinstance(request, ImportJob | ExportJob):
        changes["archival_group"] = _spelt(request.archival_group, spell)
    elif isinstance(request, BatchJob) and request.jobs:
        changes["jobs"] = [with_stored_paths(repo, caller, each) for each in request.jobs]
    elif under := getattr(request, "under", None):
        changes["under"] = _spelt(under, spell)
    if isinstance(request, AdoptionJob):
        changes["source"] = _spelt(request.source, spell)
    if isinstance(request, ExportJob) and request.paths:
        group = paths.from_reference(request.archival_group)
        depth = group.count("/") + 1
        whole = (spell(f"{group}/{path.strip('/')}") for path in request.paths)
        changes["paths"] = ["/".join(path.split("/")[depth:]) for path in whole]
    if isinstance(request, ImportJob):
        changes |= _named_changes(request, spell)
    changed = {name: value for name, value in changes.items() if value != getattr(request, name)}
    return request.model_copy(update=changed)


def _named_changes(job: ImportJob, spell: _Spell) -> dict[str, list[Subject]]:
    given = paths.from_reference(job.archival_group)
    group = spell(given)

    def new_name(path: str) -> str:
        """A new file keeps the name that it is given, even beside its other form."""
        return group + path[len(given) :] if paths.is_within(path, given) else path

    def respelt(subject: Subject, is_new: bool) -> Subject:
        references = {"id": _spelt(subject.id, new_name if is_new else spell)}
        if isinstance(subject, Rename) and subject.to:
            references["to"] = _spelt(subject.to, new_name)
        is_same = all(getattr(subject, name) == value for name, value in references.items())
        return subject if is_same else subject.model_copy(update=references)

    return {
        name: [respelt(subject, name.endswith("_add")) for subject in subjects]
        for name in CHANGE_LISTS
        if (subjects := getattr(job, name))
    }


def _spelt(reference: str, spell: _Spell) -> str:
    """A path or a URI. One that is malformed is left for the job's own checks to name."""
    if reference.isascii() and "%" not in reference:
        return reference
    try:
        path = paths.from_reference(reference)
    except RepositoryError:
        return reference
    stored = spell(path)
    return reference if stored == path else stored
