"""Importing, by itself, a group of a batch that may exist already."""

from storage_api.auth.caller import Caller
from storage_api.index.storage import copies
from storage_api.model import paths, properties
from storage_api.model.changes import NO_CHANGES
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import Binary, VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.core.task import Task
from storage_api.repository.imports.draft import Draft, tag_files_in, time_of
from storage_api.repository.imports.job import Imported, draft_of, import_loaded
from storage_api.repository.imports.read_files import read_files
from storage_api.repository.imports.staging import Staging
from storage_api.repository.objects import recovery
from storage_api.repository.objects.loading import LoadedObject
from storage_api.sources.archives.archive import Archive
from storage_api.sources.intake import SourceFile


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
    is_group = state and state.type == "ArchivalGroup" and not state.deleted
    if state and is_group and not (job.is_update or job.source_version):
        warnings = _compare(repo, caller, job, loaded, state, task)
        outcome = Imported(loaded.version, None, NO_CHANGES, warnings, is_unchanged=True)
    else:
        if may_create and state is None:
            job = job.model_copy(update={"is_update": False})
        outcome = import_loaded(repo, caller, job, loaded, task)
    if outcome.is_unchanged:
        _refuse_damaged(repo, path)
    return outcome


def _compare(
    repo: Repository,
    caller: Caller,
    job: ImportJob,
    loaded: LoadedObject,
    state: VersionState,
    task: Task,
) -> list[Fault]:
    """Refuse a group that lacks what a job would have given it. Returns the source's warnings."""

    def conflict(what: str) -> RepositoryError:
        message = f"'{loaded.path}' exists already, at {loaded.version}, with {what}. "
        return RepositoryError(Code.CONFLICT, message + Phrase.UPDATE_GROUP)

    as_new = LoadedObject(loaded.path, loaded.root, loaded.object_root)
    with Staging(repo, as_new, task, dry_run=True) as staging:
        assert loaded.head is not None
        staging.algorithm = loaded.head.inventory.digest_algorithm
        draft, scan = draft_of(repo, caller, job, staging, LocationAccess(repo, caller), task)
        stored = {path: (file.digest, file.size) for path, file in state.binaries.items()}
        stored |= {path: state.attachments[path] for path in tag_files_in(state.attachments)}
        sizes = {file.path: file.entry.size for file in draft.to_read}
        has_the_names = sizes == {path: size for path, (_, size) in stored.items()}
        if not (has_the_names and draft.folders.keys() == state.folders.keys()):
            raise conflict("other files")
        if not _has_the_description(job, draft, state, loaded.path):
            raise conflict("other names, tags or identifiers")
        known = _known_digests(loaded)
        draft.incoming = [
            file
            for file in draft.incoming
            if not _seems_unchanged(file, state.binaries[file.path], known)
        ]
        results = read_files(draft, staging, scan, task)
    if any(results[file.path].digest != stored[file.path][0] for file in draft.to_read):
        raise conflict("other files")
    return draft.warnings


def _has_the_description(job: ImportJob, draft: Draft, state: VersionState, path: str) -> bool:
    """Only what the job states counts, so that what staff have added since is no conflict."""

    def holds(stored: str | None, stated: str | None) -> bool:
        return properties.patched(stored, properties.load(stated)) == stored

    for file in draft.incoming:
        binary = state.binaries[file.path]
        if file.name not in (None, binary.name or paths.last_name(file.path)):
            return False
        if file.content_type not in (None, binary.content_type):
            return False
        if file.properties and not holds(binary.properties, file.properties):
            return False
    return (
        job.archival_group_name in (None, state.name or paths.last_name(path))
        and job.label in (None, state.label)
        and holds(state.properties, draft.properties)
    )


def _known_digests(loaded: LoadedObject) -> set[tuple[str, str, str]]:
    """The stored digest of some bytes, with another algorithm and its digest of them."""
    assert loaded.head is not None
    inventory = loaded.head.inventory
    stored = {path: digest for digest, at in inventory.manifest.items() for path in at}
    return {
        (stored[path], algorithm, value)
        for algorithm, block in inventory.fixity.items()
        for value, at in block.items()
        for path in at
    }


def _seems_unchanged(file: SourceFile, binary: Binary, known: set[tuple[str, str, str]]) -> bool:
    """Only a loose file's date is fine enough to go by. An archive's can be fixed, or rounded."""
    dated = time_of(file.entry)
    if isinstance(file.store, Archive) or not dated or dated != binary.original_modified:
        return False
    stated = [*(file.declared or {}).items(), *((c.algorithm, c.digest) for c in file.claims)]
    return all(
        (algorithm, value) == ("sha256", binary.digest)
        or (binary.digest, algorithm, value) in known
        for algorithm, value in stated
    )


def _refuse_damaged(repo: Repository, path: str) -> None:
    """Whoever is told that a group is done may delete its source."""
    with repo.database.reading() as connection:
        is_damaged = any(copy.is_damaged for copy in copies.copies_of(connection, path))
    if is_damaged:
        message = f"'{path}' has these files, but a copy of it is damaged. Keep the source. "
        raise RepositoryError(Code.DAMAGED, message + Phrase.REPAIR)
