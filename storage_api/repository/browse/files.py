"""The binaries under a path, as one flat list."""

from functools import partial

import sqlalchemy as sa

from storage_api.auth.caller import Caller
from storage_api.index.reading import files
from storage_api.index.reading.files import GroupFiles, Position
from storage_api.index.storage import copies
from storage_api.model import paths
from storage_api.model.documents import BinaryDocument, FileList
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links, with_query
from storage_api.repository.browse.documents import EntryView, formats_among
from storage_api.repository.browse.resources import PAGE_SIZE, View, browse
from storage_api.repository.browse.status import Observed
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import at_version, find_holder

# No path has an empty name in it, so this divides a group's path from a file's even after a purge.
_DIVIDER = "//"


def list_files(
    repo: Repository,
    caller: Caller,
    links: Links,
    path: str,
    *,
    version: str | None = None,
    after: str | None = None,
    limit: int = PAGE_SIZE,
) -> FileList:
    """A page of the binaries that the caller may see under a path. A binary lists itself."""
    top = browse(repo, caller, links, path, View(version, lightweight=True))
    path, start = top["objectPath"], _position_of(after)
    uri = partial(with_query, f"{links.base}/api/files/{paths.encode(path)}", version=version)
    this_page = uri(after=after, limit=limit)
    if top["type"] == "Binary":
        return {"@id": this_page, "items": [top], "totalItems": 1, "next": None}
    with repo.database.reading() as connection:
        pinned = None
        if top["type"] == "ArchivalGroup" or top["isPartOf"]:
            found, pinned = _in_group(connection, caller, path, version, start, limit + 1)
        else:
            found = files.in_subtrees(connection, caller.visible_within(path), start, limit + 1)
        items = _describe(repo, connection, links, found, pinned)
    keys = [group.path + _DIVIDER + file.path for group, its_files in found for file in its_files]
    return {
        "@id": this_page,
        "items": items[:limit],
        "totalItems": top["binaryCount"],
        "next": uri(after=keys[limit - 1], limit=limit) if len(keys) > limit else None,
    }


def _position_of(after: str | None) -> Position:
    group, divider, path = (after or _DIVIDER).partition(_DIVIDER)
    if not divider:
        raise RepositoryError(Code.INVALID_REQUEST, "after: must come from the link `next`.")
    return Position(group, path)


def _in_group(
    connection: sa.Connection,
    caller: Caller,
    path: str,
    version: str | None,
    start: Position,
    limit: int,
) -> tuple[list[GroupFiles], str | None]:
    """The files, and the name of their version if one was asked for."""
    at, folder = find_holder(connection, caller, path)
    if start.group not in ("", at.group.path):
        raise RepositoryError(Code.INVALID_REQUEST, "after: comes from the list of another path.")
    if version is not None:
        at = at_version(connection, at.group, version)
    found = files.in_group(connection, at.group, at.version.number, folder, start.path, limit)
    return [GroupFiles(at.group, found)], None if version is None else at.version.ocfl_version


def _describe(
    repo: Repository,
    connection: sa.Connection,
    links: Links,
    found: list[GroupFiles],
    pinned: str | None,
) -> list[BinaryDocument]:
    held = copies.copies_of_each(connection, [group.path for group, _ in found])
    formats = formats_among(connection, [file for _, its_files in found for file in its_files])
    items: list[BinaryDocument] = []
    for group, its_files in found:
        observed = Observed(connection, group, held[group.path])
        view = EntryView(repo, links, group, observed, pinned)
        items += (view.binary(file, formats) for file in its_files)
    return items
