"""Export: copy a version's files out, under their own names, each checked against its digest."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from tempfile import TemporaryFile

from pydantic import TypeAdapter

from ocfl_layout import OcflObject, Store
from ocfl_layout.stores.internal import in_order, lacks_conditional_writes
from storage_api.auth.caller import Caller, Scope
from storage_api.auth.locations import lies_within, readable
from storage_api.index import queries
from storage_api.index.database import now
from storage_api.index.queries import EntryRow
from storage_api.index.storage import copies
from storage_api.model import paths, properties
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.model.requests import ExportJob
from storage_api.model.times import time_of
from storage_api.model.version_state import ADOPTED_FOLDER, BAG_FOLDER, FEDORA_FOLDER
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.core.lookup import GroupVersion, at_version, find_group
from storage_api.repository.core.task import Task
from storage_api.repository.deposits.lifecycle import count_export
from storage_api.repository.exports.bag import bag_of, refuse_strays
from storage_api.repository.exports.destination import OutputFile, clear_earlier_runs, deliver
from storage_api.repository.exports.package import bag_folder, package_of, refuse_misleading_name
from storage_api.repository.exports.premis_tag import premis_tag, with_premis
from storage_api.repository.objects.foreign import fedora
from storage_api.repository.objects.metadata import is_ours
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.states import States
from storage_api.repository.premis.document import describe
from storage_api.sources.archives.opening import is_archive_name
from storage_api.sources.content_types import content_type_of
from storage_api.sources.names import lookalikes
from storage_api.sources.tag_files import PAYLOAD, Field


@dataclass(frozen=True)
class Exported:
    """What an export delivered, and what it could not."""

    source_version: str
    files: list[str]
    """URIs."""
    errors: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


EXPORTED = TypeAdapter(Exported)


def admit_export(repo: Repository, caller: Caller, job: ExportJob) -> str:
    """Refuse what the caller may not ask for, and return the group's path."""
    path = paths.from_reference(job.archival_group)
    caller.require(Scope.EXPORT, path)
    if job.premis:
        caller.require(Scope.READ, path)
        if job.format != "bagit":
            message = "premis: only a bag can hold it. Export with the format bagit (--bagit)."
            raise RepositoryError(Code.INVALID_REQUEST, message)
    access = LocationAccess(repo, caller)
    uri = access.admit(job.destination, whole=False)
    if job.package:
        refuse_misleading_name(job.package, access.admit_file(uri)[1])
    return path


def check_export(repo: Repository, job: ExportJob, path: str) -> None:
    """Refuse an export of a group or a version that does not exist."""
    _in_file_groups(job, _find(repo, job, path, job.source_version))


def _find(repo: Repository, job: ExportJob, path: str, version: str | None) -> GroupVersion:
    """A group. One of Fedora's containers has RDF, and so can be exported too, as a bag."""
    with repo.database.reading() as connection:
        found = queries.object_at(connection, path) if job.format == "bagit" else None
        if found and found.is_stored and fedora.is_id(found.ocfl_id):
            return at_version(connection, found, version)
        return find_group(connection, path, version)


def export_group(
    repo: Repository,
    caller: Caller,
    job: ExportJob,
    task: Task,
    replacements: Mapping[str, str] | None = None,
) -> Exported:
    """Run an export. A second run keeps what the first delivered, and exports the same version.

    `replacements` change some text in the names that are written.
    """
    with ExitStack() as held:
        return _export(repo, caller, job, task, held, replacements or {})


def _export(
    repo: Repository,
    caller: Caller,
    job: ExportJob,
    task: Task,
    held: ExitStack,
    replacements: Mapping[str, str],
) -> Exported:
    path = admit_export(repo, caller, job)
    access = LocationAccess(repo, caller)
    destination, package_name = access.open(job.destination, whole=False), ""
    if job.package:
        destination, package_name = access.open_file(destination.uri())
    clear_earlier_runs(destination, task)
    # Every run gives the events up to the same time, and so the same PREMIS.
    version, _, begun = (task.last_checkpoint or b"").decode().partition(" ")
    at = _find(repo, job, path, version or job.source_version)
    with repo.database.reading() as connection:
        begun = begun or time_of(now(connection))
        entries = queries.entries_within(connection, at.group, at.version.number)
    if job.paths or job.file_groups:
        entries = chosen_entries(entries, [*(job.paths or ()), *_in_file_groups(job, at)], at)
    if replacements:
        entries = _renamed(entries, replacements)
    task.checkpoint(f"{at.version.ocfl_version} {begun}".encode())
    stored, algorithm = ObjectReader(repo, at.group), at.group.digest_algorithm
    found = repo.stored(at.group)
    if job.restore:
        _wait_for_thaw(repo, stored, {e.content_path for e in entries if not e.is_folder}, task)
    outputs = [_output(entry, stored, found, job) for entry in entries if not entry.is_folder]
    empty = empty_folders(entries)
    for deposit in access.deposits.values():
        # The same export again writes nothing new.
        same = job.model_dump_json(include={"destination", "paths", "file_groups", "format"})
        size = sum(output.size for output in outputs)
        count_export(repo, deposit, f"{path} {at.version.made} {same}", size)
    remote = not (found.store.renames and destination.renames)
    declaration, moved = None, list[Fault]()
    if job.format == "bagit":
        tags = _tag_files(repo, at, stored)
        if job.premis:
            document = describe(repo, at, (e for e in entries if not e.is_folder), begun)
            spool = held.enter_context(TemporaryFile())  # noqa: SIM115 (the stack closes it)
            tags, moved = with_premis(tags, premis_tag(document, algorithm, spool, task))
        outputs, empty, declaration = bag_of(outputs, empty, tags, algorithm, _bag_info(at))
    sources = outputs
    similar = [
        *lookalikes([output.path for output in outputs] if declaration or job.package else [])
    ]
    if job.package:
        top = bag_folder(package_name) if declaration else ""
        # With its tag files first, a bag can be checked by whoever reads it as a stream.
        members = [declaration, *_tags_first(outputs)] if declaration else outputs
        package = package_of(
            job.package, package_name, members, empty, top=top, made=at.version.made, task=task
        )
        outputs, empty, declaration = [package], [], None
    _refuse_protected(access, destination.uri(), [*empty, *(output.path for output in outputs)])
    if declaration:
        refuse_strays(outputs, destination)
    send = partial(
        deliver,
        outputs,
        empty,
        destination,
        task,
        overwrite=job.overwrite,
        remote=remote,
        marker=declaration,
    )
    errors = send()
    archived = {fault.path for fault in errors if fault.code == Code.ARCHIVED}
    if job.restore and archived:
        # A copy that was thought intact failed when it was read, so thaw the others.
        cold = (output for output in sources if job.package or output.path in archived)
        keys = {output.stored[1] for output in cold if output.stored}
        needed = {key.removeprefix(found.key("")) for key in keys}
        _wait_for_thaw(repo, stored, needed, task, every_copy=True)
        errors = send()
    if declaration and not errors:
        outputs.append(declaration)
    failed = {fault.path for fault in errors}
    files = [destination.uri(output.path) for output in outputs if output.path not in failed]
    warnings = [
        *dict.fromkeys(stored.warnings),
        *similar,
        *moved,
        *_destination_warnings(destination),
    ]
    if not job.package and is_archive_name(destination.uri()):
        message = (
            f"The destination is a folder, though it is named like an archive. {Phrase.PACKAGE}"
        )
        warnings.append(Fault("not_a_package", message))
    if not entries:
        warnings.append(Fault("nothing_chosen", "What was chosen for export holds no files."))
    return Exported(at.version.ocfl_version, files, errors, warnings)


def _renamed(entries: list[EntryRow], replacements: Mapping[str, str]) -> list[EntryRow]:
    for old, new in replacements.items():
        entries = [entry._replace(path=entry.path.replace(old, new)) for entry in entries]
    counts = Counter(entry.path for entry in entries)
    if shared := [path for path, count in counts.items() if count > 1]:
        cause = "two things in the group would be exported under this name."
        raise RepositoryError.listing([Fault.at(p, Code.INVALID_NAME, cause) for p in shared])
    return entries


def _output(entry: EntryRow, stored: ObjectReader, found: OcflObject, job: ExportJob) -> OutputFile:
    kept = entry.content_path, entry.digest
    return OutputFile(
        entry.path,
        entry.size,
        stored.row.digest_algorithm,
        entry.digest,
        entry.content_type,
        partial(stored.feed, *kept, name=entry.path),
        (found.store, found.key(entry.content_path)),
        entry.original_modified,
        partial(stored.stream, *kept, entry.path) if job.package else None,
    )


def _tags_first(outputs: Sequence[OutputFile]) -> list[OutputFile]:
    return sorted(outputs, key=lambda output: output.path.startswith(PAYLOAD + "/"))


def _destination_warnings(destination: Store) -> list[Fault]:
    message = (
        f"{destination.uri()} has no conditional writes. Each name was checked before it was "
        "written, but a file that another program put there at that moment would be replaced."
    )
    return (
        [Fault("no_conditional_writes", message)] if lacks_conditional_writes(destination) else []
    )


def _in_file_groups(job: ExportJob, at: GroupVersion) -> list[str]:
    groups = properties.load(at.version.properties).get("fileGroups", {})
    for name in set(job.file_groups or ()) - groups.keys():
        raise RepositoryError(
            Code.NOT_FOUND,
            f"{at.version.ocfl_version} of '{at.group.path}' has no file group '{name}'.",
        )
    return [path for name in job.file_groups or () for path in groups[name]["paths"]]


def empty_folders(entries: Sequence[EntryRow]) -> list[str]:
    """The paths of the folders that hold none of these entries."""
    parents = {paths.parent_of(entry.path) for entry in entries}
    return [entry.path for entry in entries if entry.is_folder and entry.path not in parents]


def chosen_entries(
    entries: list[EntryRow], wanted: Sequence[str], at: GroupVersion
) -> list[EntryRow]:
    """The entries at and under some logical paths, each of which must exist."""
    chosen = {path.strip("/") for path in wanted}
    if missing := chosen - {entry.path for entry in entries}:
        cause = f"there is no such file or folder in {at.version.ocfl_version} of {at.group.path}."
        raise RepositoryError.listing([Fault.at(path, Code.NOT_FOUND, cause) for path in missing])
    return [
        e for e in entries if e.path in chosen or not chosen.isdisjoint(paths.ancestors(e.path))
    ]


def _refuse_protected(access: LocationAccess, destination: str, landing: Sequence[str]) -> None:
    """A destination may hold the repository's own folders, but no file may land in them."""
    for ours in access.protected:
        if lies_within(ours, destination):
            # A disk may ignore case.
            inner = readable(ours[len(destination) :]).strip("/").casefold()
            for path in landing:
                if paths.is_within(path.casefold(), inner):
                    raise RepositoryError(
                        Code.LOCATION_PROTECTED,
                        f"{path} would land in {readable(ours)}, which is the repository's "
                        "own. Choose another destination.",
                    )


def _tag_files(repo: Repository, at: GroupVersion, stored: ObjectReader) -> dict[str, OutputFile]:
    """The tag files of the bag that a version came from, and what came with another system's."""
    if not at.group.is_stored:
        return {}
    algorithm = at.group.digest_algorithm
    head = stored.inventory_of(at.group.head)
    version = head.inventory.versions[at.version.number - 1]
    if repo.roots.named(at.group.root).is_mount and not fedora.wrote(version):
        return {}
    folders = BAG_FOLDER, FEDORA_FOLDER, ADOPTED_FOLDER
    # Reading the version would list every copy, to check the sizes.
    if is_ours(version) and not any(path.startswith(folders) for path in version.files()):
        return {}
    tags = {}
    found = {root.name: root.object(at.group.object_root) for root in stored.roots()}
    state = States(repo, head.inventory, found, at.group).state_at(at.version.number)
    content = {digest.lower(): kept[0] for digest, kept in head.inventory.manifest.items()}
    for path, (digest, size) in state.attachments.items():
        if path.startswith(folders):
            name = path.removeprefix(BAG_FOLDER).removeprefix(paths.RESERVED_FOLDER + "/")
            kept = content[digest], digest
            feed, stream = partial(stored.feed, *kept), partial(stored.stream, *kept)
            tags[name] = OutputFile(
                name, size, algorithm, digest, content_type_of(name), feed, stream=stream
            )
    return tags


def _bag_info(at: GroupVersion) -> list[Field]:
    """What a bag says of a version that came with no bag-info.txt."""
    return [
        Field("Bagging-Date", at.version.made[:10]),
        Field("External-Identifier", " ".join(at.group.ocfl_id.splitlines())),
    ]


def _wait_for_thaw(
    repo: Repository,
    stored: ObjectReader,
    needed: set[str],
    task: Task,
    *,
    every_copy: bool = False,
) -> None:
    """Thaw each file that has no undamaged copy outside cold storage, and wait for them all.

    One cold copy of each is thawed, preferring an intact one. With `every_copy`, all of them are.
    """
    with repo.database.reading() as connection:
        damaged = copies.damaged_files(connection, stored.row.path)
    intact: dict[str, list[tuple[Store, str]]] = defaultdict(list)
    suspect: dict[str, list[tuple[Store, str]]] = defaultdict(list)
    for root in stored.roots():
        found = OcflObject(root.store, stored.row.object_root)
        listed = {entry.key: entry for entry in found.store.list(found.path)}
        for path in list(needed):
            if entry := listed.get(found.key(path)):
                is_damaged = (root.name, path) in damaged
                if entry.cold:
                    (suspect if is_damaged else intact)[path].append((found.store, entry.key))
                elif not (is_damaged or every_copy):
                    needed.discard(path)
        if not needed:
            return
    most = None if every_copy else 1
    waiting = [file for path in needed for file in (intact[path] + suspect[path])[:most]]
    while waiting := [
        file
        for file, ready in zip(waiting, in_order(waiting, _thaw, threads=16), strict=True)
        if not ready
    ]:
        task.pause(
            repo.settings.restore_poll_seconds,
            f"{len(waiting):,} files are being restored from cold storage.",
        )


def _thaw(file: tuple[Store, str]) -> bool:
    return file[0].thaw(file[1])
