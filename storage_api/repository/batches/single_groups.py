"""Importing, by itself, a group of a batch that may exist already."""

from storage_api.auth.caller import Caller
from storage_api.index import copies
from storage_api.model.changes import NO_CHANGES
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.core.task import Task
from storage_api.repository.imports.draft import Draft, time_of
from storage_api.repository.imports.job import Imported, draft_of, import_loaded
from storage_api.repository.imports.read_files import read_files
from storage_api.repository.imports.staging import Staging
from storage_api.repository.objects import recovery
from storage_api.repository.objects.loading import LoadedObject
from storage_api.sources.archives.archive import Archive


def import_single(
    repo: Repository, caller: Caller, job: ImportJob, path: str, task: Task, *, may_create: bool
) -> Imported:
    """Like `import_group`, but a group that has just these files is no conflict.

    With `may_create`, an update of a group that does not exist creates it.
    """
    repo.settings.path_limits.check(path)
    loaded, made = recovery.load_for(repo, task, path)
    if made:
        return Imported(None, made.ocfl_version, NO_CHANGES)
    state = loaded.state
    if state and state.type == "ArchivalGroup" and not (state.deleted or job.is_update):
        if not _has_the_files(repo, caller, job, loaded, state, task):
            message = f"'{path}' exists already, at {loaded.version}, with other files. "
            raise RepositoryError(Code.CONFLICT, message + Phrase.UPDATE_GROUP)
        _refuse_damaged(repo, path)
        return Imported(loaded.version, None, NO_CHANGES)
    if may_create and state is None:
        job = job.model_copy(update={"is_update": False})
    return import_loaded(repo, caller, job, loaded, task)


def _has_the_files(
    repo: Repository,
    caller: Caller,
    job: ImportJob,
    loaded: LoadedObject,
    state: VersionState,
    task: Task,
) -> bool:
    """The files are read only if their sizes agree with the group's, and their dates do not."""
    as_new = LoadedObject(loaded.path, loaded.root, loaded.object_root)
    with Staging(repo, as_new, task, dry_run=True) as staging:
        draft, scan = draft_of(repo, caller, job, staging, LocationAccess(repo, caller), task)
        sizes = {file.path: file.entry.size for file in draft.incoming}
        if sizes != {path: binary.size for path, binary in state.binaries.items()}:
            return False
        if draft.folders.keys() != state.folders.keys():
            return False
        if not draft.faults and _seems_unchanged(draft, state):
            return True
        results = read_files(draft, staging, scan, task)
    stored = {path: binary.digest for path, binary in state.binaries.items()}
    stored |= {path: attachment.digest for path, attachment in state.attachments.items()}
    found = {file.path: results[file.path].digest for file in draft.to_read}
    return found == stored


def _seems_unchanged(draft: Draft, state: VersionState) -> bool:
    """Only a loose file's date is fine enough to go by. An archive's can be fixed, or rounded."""
    for file in draft.incoming:
        binary, dated = state.binaries[file.path], time_of(file.entry)
        declared = (file.declared or {}).get("sha256", binary.digest)
        if isinstance(file.store, Archive) or declared != binary.digest:
            return False
        if not dated or dated != binary.original_modified:
            return False
    attached = {file.path: file.entry.size for file in draft.attaching or ()}
    return attached == {path: file.size for path, file in state.attachments.items()}


def _refuse_damaged(repo: Repository, path: str) -> None:
    """Whoever is told that a group is done may delete its source."""
    with repo.database.reading() as connection:
        is_damaged = any(copy.is_damaged for copy in copies.copies_of(connection, path))
    if is_damaged:
        message = f"'{path}' has these files, but a copy of it is damaged. Keep the source. "
        raise RepositoryError(Code.DAMAGED, message + Phrase.REPAIR)
