"""History: how two versions of a group differ."""

import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.queries import EntryRow, ObjectRow
from storage_api.model import paths
from storage_api.model.changes import Changes, Item, compare, describe, renames_by_digest
from storage_api.model.documents import ContainerDocument, DiffDocument
from storage_api.model.paths import Links
from storage_api.repository.context import Repository
from storage_api.repository.describing import GroupView
from storage_api.repository.finding import find_group


def group_versions(repo: Repository, caller: Caller, links: Links, path: str) -> ContainerDocument:
    """A group with its versions, and without its children."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        return GroupView(repo, links, find_group(connection, path), pinned=False).group()


def diff(
    repo: Repository, caller: Caller, links: Links, path: str, start: str | None, end: str | None
) -> DiffDocument:
    """Compare two versions: by default the head, and the one before `end`."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path, end)
        number = at.version.number
        earlier = (
            number - 1 if start is None else find_group(connection, path, start).version.number
        )
        changes = changes_between(connection, at.group, earlier, number)
    old = at.versions[earlier - 1].ocfl_version if earlier else None
    new = at.version.ocfl_version
    query = f"from={old}&to={new}" if old else f"to={new}"
    return {
        "@id": f"{links.base}/api/diff/{paths.encode(path)}?{query}",
        "type": "Diff",
        "archivalGroup": links.resource(path),
        "from": old,
        "to": new,
        "added": [describe(item, path, links, new) for item in changes.added],
        "removed": [describe(item, path, links, old) for item in changes.removed],
        "changed": [describe(now, path, links, new, was) for was, now in changes.changed],
        "renamed": [describe(now, path, links, new, was) for was, now in changes.renamed],
    }


def changes_between(connection: sa.Connection, group: ObjectRow, start: int, end: int) -> Changes:
    """The changes from one version (0: before the first) to another, reading only those."""
    before = {
        row.path: _item(row) for row in queries.entries_only_in(connection, group, start, end)
    }
    after = {row.path: _item(row) for row in queries.entries_only_in(connection, group, end, start)}
    return compare(before, after, renames_by_digest(before, after))


def _item(row: EntryRow) -> Item:
    if row.is_folder:
        return Item(row.path, row.name)
    return Item(row.path, row.name, row.digest, row.size, row.content_type)
