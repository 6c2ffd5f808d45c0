"""Downloads from a version of a group: one file, or many as a ZIP."""

from collections.abc import Sequence
from functools import partial

import sqlalchemy as sa

from ocfl_layout.errors import OcflError
from storage_api.auth.caller import Scope, not_found
from storage_api.auth.signed_links import Link
from storage_api.index import queries
from storage_api.index.queries import EntryRow
from storage_api.model import paths
from storage_api.model.errors import RepositoryError
from storage_api.model.link_targets import FileDownload, ZipDownload
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion, at_version
from storage_api.repository.downloads.download import (
    Chunks,
    FileBody,
    Subject,
    ZipBody,
    record_failure,
)
from storage_api.repository.downloads.stored_file import StoredFile
from storage_api.repository.exports.job import chosen_entries, empty_folders
from storage_api.repository.exports.package import PackedFile, zip_of
from storage_api.repository.objects.reader import ObjectReader

_MOST_NAMED = 20


def open_file(repo: Repository, link: Link, target: FileDownload) -> FileBody:
    """The file that a link names, if the repository still has it."""
    with repo.database.reading() as connection:
        at = _linked_version(connection, link, target)
        entry = queries.entry_at(connection, at.group, at.version.number, target.path)
    if entry is None or entry.is_folder:
        raise not_found(paths.join(target.group, target.path))
    subject = Subject(describe_file(at, entry), at.group.path)
    try:
        file = StoredFile(ObjectReader(repo, at.group), entry)
    except (RepositoryError, OcflError) as error:
        record_failure(repo, link, subject, RepositoryError.of(error).message)
        raise
    name, digest = paths.last_name(entry.path), (at.group.digest_algorithm, entry.digest)
    return FileBody(name, subject, entry.size, file.tag, file.read, file.is_checked, digest)


def open_zip(repo: Repository, link: Link, target: ZipDownload) -> ZipBody:
    """The files that a link names, under their logical paths, as an export would package them."""
    with repo.database.reading() as connection:
        at = _linked_version(connection, link, target)
        entries = entries_to_zip(connection, at, target.folder, target.chosen)
    reader = ObjectReader(repo, at.group)

    def chunks_of(entry: EntryRow) -> Chunks:
        yield from StoredFile(reader, entry).read(range(entry.size))

    files = [
        PackedFile(e.path, e.size, e.original_modified or at.version.made, partial(chunks_of, e))
        for e in entries
        if not e.is_folder
    ]
    read = partial(zip_of, files, empty_folders(entries), at.version.made)
    subject = Subject(_describe_zip(at, target, len(files)), at.group.path)
    return ZipBody(zip_name(at, target.folder, target.chosen), subject, read, is_checked=True)


def entries_to_zip(
    connection: sa.Connection, at: GroupVersion, folder: str, chosen: Sequence[str]
) -> list[EntryRow]:
    """All that is in a folder or, if some paths within it are chosen, all that is in those."""
    entries = queries.entries_within(connection, at.group, at.version.number, folder)
    if folder and not entries:
        raise not_found(paths.join(at.group.path, folder))
    wanted = [paths.join(folder, path) for path in chosen]
    return chosen_entries(entries, wanted, at) if wanted else entries


def zip_name(at: GroupVersion, folder: str, chosen: Sequence[str]) -> str:
    """What to save a ZIP as."""
    names = paths.last_name(at.group.path), at.version.ocfl_version, paths.last_name(folder)
    return "-".join(filter(None, (*names, "selection" if chosen else ""))) + ".zip"


def describe_file(at: GroupVersion, entry: EntryRow) -> str:
    """A file, for the event log."""
    return f"'{entry.path}' of {at.version.ocfl_version}"


def _describe_zip(at: GroupVersion, target: ZipDownload, count: int) -> str:
    wanted = [paths.join(target.folder, path) for path in target.chosen] or [target.folder]
    named = ", ".join(f"'{path}'" for path in wanted[:_MOST_NAMED] if path) or "all"
    if len(wanted) > _MOST_NAMED:
        named += f" and {len(wanted) - _MOST_NAMED:,} more"
    return f"{named} of {at.version.ocfl_version} as a ZIP (files: {count:,})"


def _linked_version(
    connection: sa.Connection, link: Link, target: FileDownload | ZipDownload
) -> GroupVersion:
    link.require(Scope.EXPORT, path=target.group)
    group = queries.object_at(connection, target.group)
    at = group and at_version(connection, group, target.version)
    # Another group may have been made at the same path, after a purge.
    if not at or at.version.made != target.made:
        raise not_found(target.group)
    return at
