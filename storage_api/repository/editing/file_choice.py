"""Which bytes the purge of a file means, whether they can go, and which other groups have them."""

from collections.abc import Collection, Iterable, Mapping

from ocfl_layout import Inventory
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import OcflError
from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.maintenance_jobs import PurgeJob
from storage_api.model.version_state import ADOPTED_FOLDER, FEDORA_FOLDER, PURGES_FOLDER
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import at_version
from storage_api.repository.objects.foreign import fedora
from storage_api.repository.objects.metadata import METADATA
from storage_api.repository.objects.purged_files.fedora_files import files_by_name
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.versioning import refuse_if_out_of_names
from storage_api.repository.objects.write_rules import Limits

_FEW_NAMES = 20
# A dry run's page waits while the file is read.
_LARGEST_HASHED_AGAIN = 512 * 1024 * 1024


def chosen_digests(
    repo: Repository, job: PurgeJob, group: ObjectRow, inventory: Inventory
) -> list[str]:
    """The digest of each content that the path has held, or held in the version asked for."""
    path = paths.checked(job.path)
    inner, versions = path[len(group.path) + 1 :], inventory.versions
    if job.version is not None:
        with repo.database.reading() as connection:
            number = at_version(connection, group, job.version, even_deleted=True).version.number
        versions = versions[number - 1 : number]
    found = {files[inner] for files in map(files_by_name, versions) if inner in files}
    if found and not is_needed(inner):
        return sorted(found)
    with repo.database.reading() as connection:
        if any(span.entry.is_folder for span in queries.spans_of(connection, group, inner)):
            message = f"'{path}' is a folder. Purge its files one by one, or the whole group."
            raise RepositoryError(Code.CONFLICT, message)
    if found:
        raise _is_metadata(group)
    where = "No version" if job.version is None else f"The version {versions[0].name}"
    verb = "has a" if job.version is None else "has no"
    raise RepositoryError(Code.NOT_FOUND, f"{where} of '{group.path}' {verb} file '{inner}'.")


def refuse_unless_free(
    repo: Repository, group: ObjectRow, inventory: Inventory, digests: Collection[str]
) -> None:
    """Refuse to purge bytes that the group still uses."""
    Limits.on(repo, group.path).refuse_locked()
    refuse_if_out_of_names(group.path, inventory)
    names = [
        [path for path, digest in files_by_name(version).items() if digest in digests]
        for version in inventory.versions
    ]
    # Every version inherits what came with an adoption, so only a purge can make one without it.
    if held := sorted(p for p in names[-1] if not p.startswith((FEDORA_FOLDER, ADOPTED_FOLDER))):
        named = ", ".join(f"'{path}'" for path in held[:_FEW_NAMES])
        named += f" and {len(held) - _FEW_NAMES:,} more" if len(held) > _FEW_NAMES else ""
        raise RepositoryError(
            Code.CONFLICT,
            f"The head of '{group.path}', {inventory.head.name}, still has these bytes, as "
            f"{named}. Make a version without them, and then purge.",
        )
    if any(is_needed(path) for in_version in names for path in in_version):
        raise _is_metadata(group)


def other_groups(
    repo: Repository, caller: Caller, group: str, digests: Collection[str]
) -> list[str]:
    """Those that have any of these digests, and that the caller may see."""
    with repo.database.reading() as connection:
        holders = {row.path for d in digests for row, _ in queries.holders_of(connection, d)}
    return sorted(p for p in holders - {group} if caller.has(Scope.READ) and caller.covers(p))


def in_every_algorithm(
    repo: Repository, group: ObjectRow, inventory: Inventory, sizes: Mapping[str, int]
) -> tuple[set[str], list[Fault]]:
    """Some digests, and those by which other systems' objects may know the same bytes."""
    digests, warnings = set(sizes), []
    other = "sha512" if inventory.digest_algorithm == "sha256" else "sha256"
    with repo.database.reading() as connection:
        if not queries.has_objects_in(connection, other):
            return digests, []

    def digest_in_other(chunks: Iterable[bytes], size: int) -> str:
        return Digesting(chunks, other).drain()

    reader = ObjectReader(repo, group, records_damage=False)
    for spelt, (stored, *_) in inventory.manifest.items():
        if (digest := spelt.lower()) not in sizes:
            continue
        cause = "it is too large"
        if sizes[digest] <= _LARGEST_HASHED_AGAIN:
            try:
                digests.add(reader.feed(stored, digest, digest_in_other))
                continue
            except (OcflError, RepositoryError):
                cause = "it could not be read"
        message = f"The file was not looked for in the groups that use {other}: {cause}."
        warnings.append(Fault("not_compared", message))
    return digests, warnings


def is_needed(path: str) -> bool:
    """Whether a version could not be read without this file."""
    return path in (METADATA, FEDORA_FOLDER + fedora.ROOT_HEADER) or path.startswith(PURGES_FOLDER)


def _is_metadata(group: ObjectRow) -> RepositoryError:
    message = f"These bytes are a version's own metadata, which '{group.path}' needs."
    return RepositoryError(Code.CONFLICT, message + " Purge the whole group.")
