"""Import: make the next version of a group, whole or not at all."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import NamedTuple

from pydantic import TypeAdapter

from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.queries import VersionRow
from storage_api.index.reading.changes import changes_between
from storage_api.model import paths, properties
from storage_api.model.changes import NO_CHANGES, Changes, compare, items_only_in
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import Stamp, VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.core.lookup import find_version, gone
from storage_api.repository.core.task import Task
from storage_api.repository.imports.damaged_files import repair_from_source
from storage_api.repository.imports.draft import (
    Draft,
    ReadResult,
    matching,
    name_warnings,
    tag_files_in,
)
from storage_api.repository.imports.named_changes import draft_of_named_changes
from storage_api.repository.imports.outside import Outside
from storage_api.repository.imports.placing import moved_into, with_source_dates
from storage_api.repository.imports.plan import Plan, plan_of, plan_warnings
from storage_api.repository.imports.previewed import fingerprint_of, require_as_previewed
from storage_api.repository.imports.read_files import read_files
from storage_api.repository.imports.repository_source import RepositorySource
from storage_api.repository.imports.scanning import Scan, scan_archive
from storage_api.repository.imports.staging import Staging
from storage_api.repository.objects import recovery, versioning
from storage_api.repository.objects.loading import LoadedObject
from storage_api.repository.objects.parents import create_parents, refuse_inside_group
from storage_api.repository.objects.write_rules import Limits, refuse_taken
from storage_api.sources.archives.archive import Archive
from storage_api.sources.archives.streamed import StreamedArchive
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.folder import too_many_files
from storage_api.sources.intake import ChecksumList, Description
from storage_api.sources.reading import read_source


@dataclass(frozen=True)
class Imported:
    """What an import did or, in a dry run, would do."""

    source_version: str | None
    new_version: str | None
    changes: Changes
    warnings: list[Fault] = field(default_factory=list)
    plan: Plan | None = None
    checked: int = 0
    """How many binaries were checked against declared digests."""
    excluded: list[str] = field(default_factory=list)
    lists: list[ChecksumList] = field(default_factory=list)
    is_unchanged: bool = False
    """Whether the group is already as the job would have it, even in what `changes` omits."""
    previewed: str | None = None
    """In a checkpoint, the fingerprint of the only changes that the job may make."""


IMPORTED = TypeAdapter(Imported)


class Staged(NamedTuple):
    """A version whose files have been read, and what its import will have done once committed."""

    state: VersionState
    stamp: Stamp
    message: str
    outcome: Imported
    """For a new group it lists no changes: they follow from `state`, and would take much memory."""


def admit_import(
    repo: Repository, caller: Caller, job: ImportJob, access: LocationAccess | None = None
) -> str:
    """Refuse what the caller may not ask for, and return the group's path."""
    path = paths.from_reference(job.archival_group)
    caller.require(Scope.WRITE, path)
    if not path:
        raise RepositoryError(Code.INVALID_PATH, "A group needs a path below the root.")
    repo.settings.path_limits.check(path)
    (access or LocationAccess(repo, caller)).admit_sources(job)
    for location in (job.folder, *(subject.origin for subject in job.arriving)):
        if location and paths.is_resource_uri(location):
            RepositorySource(repo, caller).admit(location)
    return path


def check_import(repo: Repository, job: ImportJob, path: str) -> None:
    """Refuse an import that does not fit what is at its path."""
    refuse_inside_group(repo, path)
    with repo.database.reading() as connection:
        found = queries.object_at(connection, path)
        versions = queries.versions_of(connection, found) if found else []
    if found and found.type != "ArchivalGroup":
        raise RepositoryError(
            Code.NOT_A_GROUP, f"'{path}' is a Container. Import to a path inside it instead."
        )
    if versions and versions[-1].deleted:
        raise gone(path, versions[-1])
    _check_versions(job, path, versions)
    with repo.database.reading() as connection:
        Limits(connection, path).refuse_locked()
        repeated = versions and versions[-1].label == job.label
        refuse_taken(connection, path, job.external_id, None if repeated else job.label)


def import_group(repo: Repository, caller: Caller, job: ImportJob, task: Task) -> Imported:
    """Run an import. Running it again with the same task id makes no second version."""
    path = paths.from_reference(job.archival_group)
    kept = IMPORTED.validate_json(task.last_checkpoint) if task.last_checkpoint else None
    is_first = kept is not None and kept.new_version is None
    loaded, made = recovery.load_for(repo, task, path, is_first_checkpoint=is_first)
    if made:
        return _made_before(repo, path, made, None if is_first else kept)
    return import_loaded(repo, caller, job, loaded, task, kept.previewed if kept else None)


def checkpoint_from_preview(result: bytes) -> bytes:
    """The first checkpoint of an import that must make the changes in a dry run's result."""
    previewed = fingerprint_of(IMPORTED.validate_json(result).changes)
    return IMPORTED.dump_json(Imported(None, None, NO_CHANGES, previewed=previewed))


def import_loaded(
    repo: Repository,
    caller: Caller,
    job: ImportJob,
    loaded: LoadedObject,
    task: Task,
    previewed: str | None = None,
) -> Imported:
    """Import on top of what `recovery.load_for` found."""
    staged = _stage_and_commit(repo, caller, job, loaded, task, previewed)
    if isinstance(staged, Imported):
        return staged
    return replace(staged.outcome, changes=_all_changes(loaded, staged))


def _all_changes(loaded: LoadedObject, staged: Staged) -> Changes:
    return staged.outcome.changes if loaded.state else _changes(None, staged.state, {})


def _stage_and_commit(
    repo: Repository,
    caller: Caller,
    job: ImportJob,
    loaded: LoadedObject,
    task: Task,
    previewed: str | None,
) -> Staged | Imported:
    check_import(repo, job, loaded.path)
    with Staging(repo, loaded, task, dry_run=job.dry_run) as staging:
        staged = stage(repo, caller, job, staging, LocationAccess(repo, caller), task)
        if isinstance(staged, Imported):
            return staged
        assert staging.version is not None
        if previewed:
            require_as_previewed(_all_changes(loaded, staged), previewed)

        def last_check() -> None:
            task.checkpoint(IMPORTED.dump_json(replace(staged.outcome, previewed=previewed)))
            create_parents(repo, caller, loaded.path, task.id)

        versioning.commit(
            repo,
            staging.loaded,
            staging.version,
            staged.state,
            caller=caller,
            stamp=staged.stamp,
            message=staged.message,
            last_check=last_check,
        )
    return staged


def stage(
    repo: Repository,
    caller: Caller,
    job: ImportJob,
    staging: Staging,
    access: LocationAccess,
    task: Task,
) -> Staged | Imported:
    """Read the source into a version. With nothing to commit, this gives the import's result."""
    draft, scan = draft_of(repo, caller, job, staging, access, task)
    staging.refuse_large([(file.path, file.entry.size) for file in draft.incoming])
    to_read = [*draft.to_read, *draft.only_checked]
    # A scan cannot be handed on to a later run, and its job has been admitted already.
    begin = task.progress.begin if scan.digests else task.begin
    begin(len(to_read), sum(file.entry.size for file in to_read))
    results = read_files(draft, staging, scan, task)
    loaded, version = staging.loaded, staging.version
    if version is None:
        return _planned(caller, job, staging, draft, results, task)
    stamp = versioning.stamp_for(version, caller)
    state = draft.build(results, stamp, task.id)
    draft.warnings += repair_from_source(repo, caller, loaded, draft, results, task)
    if loaded.state and state.same_as(loaded.state):
        return _outcome(loaded, draft, results, state, None)
    message = job.message or ("Update by import" if loaded.head else "First import")
    return Staged(state, stamp, message, _outcome(loaded, draft, results, state, version.name))


def _planned(
    caller: Caller,
    job: ImportJob,
    staging: Staging,
    draft: Draft,
    results: Mapping[str, ReadResult],
    task: Task,
) -> Imported:
    """The result of a dry run."""
    loaded = staging.loaded
    stored = {digest.lower() for digest in loaded.head.inventory.manifest} if loaded.head else ()
    sizes = {results[file.path].digest: file.entry.size for file in draft.to_read}
    staging.limits.refuse_over_quota(sum(n for digest, n in sizes.items() if digest not in stored))
    state = draft.build(results, Stamp(timestamp(datetime.now(UTC)), caller.name), task.id)
    outcome = _outcome(loaded, draft, results, state, None)
    plan = plan_of(job, loaded.path, loaded.version, draft, state, outcome.changes)
    return replace(outcome, plan=plan, warnings=[*outcome.warnings, *plan_warnings(draft, state)])


def _made_before(repo: Repository, path: str, made: VersionRow, kept: Imported | None) -> Imported:
    """The result of a job whose version is in storage. Its checkpoint may have been lost."""
    with repo.database.reading() as connection:
        group = queries.objects_among(connection, [path])[0].object
        earlier = queries.versions_of(connection, group)[: made.number - 1]
    source_version = earlier[-1].ocfl_version if earlier else None
    outcome = kept or Imported(source_version, made.ocfl_version, NO_CHANGES)
    if outcome.changes != NO_CHANGES or (kept and source_version):
        return outcome
    with repo.database.reading() as connection:
        changes = changes_between(connection, group, made.number - 1, made.number)
    return replace(outcome, changes=changes)


def _check_versions(job: ImportJob, path: str, versions: list[VersionRow]) -> None:
    if not versions:
        if job.is_update or job.source_version:
            raise RepositoryError(
                Code.NOT_FOUND,
                f"There is no group at '{path}' to update. {Phrase.CREATE_GROUP}",
            )
        return
    head = versions[-1]
    if not job.is_update:
        raise RepositoryError(
            Code.CONFLICT,
            f"'{path}' exists already, at {head.ocfl_version}. {Phrase.UPDATE_GROUP}",
        )
    if job.source_version and find_version(versions, job.source_version) != head:
        raise RepositoryError(
            Code.CONFLICT,
            f"The import is based on {job.source_version}, but '{path}' is at {head.ocfl_version}.",
        )


def draft_of(
    repo: Repository,
    caller: Caller,
    job: ImportJob,
    staging: Staging,
    access: LocationAccess,
    task: Task,
) -> tuple[Draft, Scan]:
    """What a job asks for, from a listing of its source."""
    settings, loaded = repo.settings, staging.loaded
    base = loaded.state or VersionState("ArchivalGroup")
    outside = Outside(access, settings, task)
    own, copied, scan = RepositorySource(repo, caller), Description(), Scan()
    if job.into:
        # A group keeps one bag's tag files, so a bag that goes into a folder is kept as it is.
        job = job.model_copy(update={"format": "files"})
    if job.folder is None:
        draft = draft_of_named_changes(job, loaded.path, base, outside, own, settings.path_limits)
    else:
        if paths.is_resource_uri(job.folder):
            intake = own.folder(job.folder, Exclusions(job.exclude or ()))
        else:
            source = outside.source(job.folder, job)
            if isinstance(source, StreamedArchive):
                scan = scan_archive(source, job, staging, settings.path_limits, task)
            if isinstance(source, Archive):
                source = outside.unpacked(source)
            lists = [outside.checksum_list(location) for location in job.checksum_lists]
            intake = read_source(source, job, lists, settings.path_limits, outside.unpacking)
        if job.into:
            intake = moved_into(job.into, intake, settings.path_limits)
        draft = matching(base, intake, delete_extras=job.delete_extras, within=job.into or "")
        copied = intake.description or copied
    draft.incoming = with_source_dates(job, draft.incoming)
    _describe(draft, job, copied, paths.last_name(loaded.path))
    if loaded.head is None and not (draft.incoming or draft.folders):
        raise RepositoryError(Code.SOURCE_EMPTY, "The job would create a group with nothing in it.")
    if len(draft.kept) + len(draft.incoming) > settings.max_files:
        raise too_many_files(settings.max_files)
    return draft, scan


def _describe(draft: Draft, job: ImportJob, copied: Description, last_name: str) -> None:
    """Set the group's name and properties. The job overrides the source, and that the head."""
    name = job.archival_group_name or copied.name or draft.base.name
    draft.name, draft.label = None if name == last_name else name, job.label
    inherited = properties.patched(draft.base.properties, properties.load(copied.properties))
    changes = properties.changes_in(job)
    if inherited or changes:
        files = {*draft.kept, *(file.path for file in draft.incoming)}
        draft.properties = properties.patched(
            properties.following(inherited, files, draft.renames), changes
        )
        if not draft.faults:
            properties.require_files(draft.properties, files)


def _outcome(
    loaded: LoadedObject,
    draft: Draft,
    results: Mapping[str, ReadResult],
    state: VersionState,
    made: str | None,
) -> Imported:
    is_first = made is not None and loaded.state is None
    changes = NO_CHANGES if is_first else _changes(loaded.state, state, draft.renames)
    warnings = [*draft.warnings, *name_warnings(draft)]
    if tag_files_in(draft.base.attachments) and not tag_files_in(state.attachments):
        message = "The source is not a bag, so only earlier versions keep the bag's tag files."
        warnings.append(Fault("tag_files_dropped", message))
    checked = sum(1 for file in draft.incoming if results[file.path].others)
    is_unchanged = made is None and loaded.state is not None and state.same_as(loaded.state)
    found = checked, draft.excluded, draft.lists
    return Imported(loaded.version, made, changes, warnings, None, *found, is_unchanged)


def _changes(old: VersionState | None, new: VersionState, renames: Mapping[str, str]) -> Changes:
    return compare(items_only_in(old, new), items_only_in(new, old), renames)
