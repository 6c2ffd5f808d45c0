"""History: how two versions of a group differ, and what has happened to one file."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, cast

import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.queries import ObjectRow, VersionRow
from storage_api.index.reading.changes import changes_between, item_of
from storage_api.index.reading.group_states import states_of
from storage_api.model import paths
from storage_api.model.changes import Item, Pair, describe
from storage_api.model.documents import (
    ContainerDocument,
    DiffDocument,
    HistoryDocument,
    HistoryItem,
)
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.repository.browse.documents import GroupView, version
from storage_api.repository.browse.status import Observed
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_group, find_holder, versions_with


def group_versions(repo: Repository, caller: Caller, links: Links, path: str) -> ContainerDocument:
    """A group with its versions, and without its children."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path)
        return GroupView(repo, links, at, Observed(connection, at.group), pinned=False).group(
            states_of(connection, [path])[path]
        )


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


def file_history(repo: Repository, caller: Caller, links: Links, path: str) -> HistoryDocument:
    """What each version did to a file, followed back through its renames."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at, inner = find_holder(connection, caller, path)
        if not inner:
            raise RepositoryError(
                Code.INVALID_REQUEST, f"'{path}' is a group: its own `versions` are its history."
            )
        events = list(_events_backwards(connection, at.group, inner))
    if not events:
        raise not_found(path)
    items = []
    for change, number, item, old in reversed(events):
        # A removed file is linked at the last version that had it.
        linked = number - 1 if change == "removed" else number
        shown = at.versions[linked - 1].ocfl_version
        added = {"change": change, "version": version(at.versions[number - 1])}
        items.append(
            cast(HistoryItem, {**describe(item, at.group.path, links, shown, old), **added})
        )
    return {
        "@id": f"{links.base}/api/history/{paths.encode(path)}",
        "type": "History",
        "archivalGroup": links.resource(at.group.path),
        "items": items,
        "totalItems": len(items),
        "next": None,
    }


def versions_holding(repo: Repository, caller: Caller, path: str) -> list[VersionRow]:
    """The versions in which a group, or something in a group, exists."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at, inner = find_holder(connection, caller, path)
        if versions := versions_with(connection, at, inner):
            return versions
    raise not_found(path)


class _Event(NamedTuple):
    change: Literal["added", "changed", "renamed", "removed"]
    number: int
    item: Item
    old: Item | None = None


def _events_backwards(connection: sa.Connection, group: ObjectRow, path: str) -> Iterator[_Event]:
    def renames(number: int) -> list[Pair]:
        return changes_between(connection, group, number - 1, number).renamed if number > 1 else []

    spans, until = queries.spans_of(connection, group, path), group.head
    while spans:
        first, last, entry = spans.pop()
        item = item_of(entry)
        if last < until:
            moved = next((new for old, new in renames(last + 1) if old.path == item.path), None)
            yield (
                _Event("renamed", last + 1, moved, item)
                if moved
                else _Event("removed", last + 1, item)
            )
        until = first - 1
        if spans and spans[-1].last == until:
            yield _Event("changed", first, item, item_of(spans[-1].entry))
        elif source := next((old for old, new in renames(first) if new.path == item.path), None):
            yield _Event("renamed", first, item, source)
            spans = [s for s in queries.spans_of(connection, group, source.path) if s.last <= until]
        else:
            yield _Event("added", first, item)
