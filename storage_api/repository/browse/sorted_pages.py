"""Sorted pages of what a container or a folder directly holds, and other lists for people."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.changes import changes_between
from storage_api.index.paging import count_of
from storage_api.index.queries import EntryRow, VersionRow, columns, within
from storage_api.index.tables import entries, objects, totals, versions
from storage_api.model import paths
from storage_api.model.documents import BinaryDocument, ContainerDocument
from storage_api.model.paths import Links
from storage_api.repository.browse.documents import GroupView, summary
from storage_api.repository.browse.resources import View, browse
from storage_api.repository.browse.status import Observed, states_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion, at_version, find_group, find_holder

Sort = Literal["name", "size", "modified"]
# A version that touches more files than this is summed up by counts, without looking for renames.
_FEW_CHANGES = 2000


@dataclass(frozen=True)
class Order:
    """Which page of a list, in which order."""

    sort: Sort = "name"
    descending: bool = False
    page: int = 1
    size: int = 100

    def applied(
        self, statement: sa.Select[*tuple[Any, ...]], *keys: sa.ColumnElement[Any]
    ) -> sa.Select[*tuple[Any, ...]]:
        """The statement sorted by these keys, after any that it has, and cut to the page."""
        ordered = statement.order_by(*(key.desc() if self.descending else key for key in keys))
        return ordered.limit(self.size).offset((self.page - 1) * self.size)


class Listing(NamedTuple):
    """One page."""

    items: list[ContainerDocument | BinaryDocument]
    total: int


class Summary(NamedTuple):
    """What one version did to a group's files."""

    version: VersionRow
    counts: dict[str, int]
    examples: list[tuple[str, str]]
    """A few of the changes, each a verb and a logical path."""


def list_container(
    repo: Repository,
    caller: Caller,
    links: Links,
    path: str,
    order: Order,
    *,
    deleted: bool = False,
) -> Listing:
    """The children of the root or of a container outside any group: the live, or the deleted."""
    caller.require(Scope.READ)
    if not caller.covers(path):
        # Only the few ways down to the caller's subtrees show here.
        page = browse(repo, caller, links, path, View())
        ways = [] if deleted or page["type"] == "Binary" else page["containers"]
        return Listing(list(ways), len(ways))
    keys = {
        "name": sa.func.lower(sa.func.coalesce(versions.c.name, objects.c.folded)),
        "size": sa.func.coalesce(totals.c.size, versions.c.size),
        "modified": versions.c.made,
    }
    chosen = queries.CHILDREN.order_by(None).where(
        objects.c.parent == path, versions.c.deleted == deleted
    )
    with repo.database.reading() as connection:
        total = count_of(connection, chosen)
        children = queries.read_children(
            connection, order.applied(chosen, keys[order.sort], objects.c.path)
        )
        states = states_of(connection, [child.object.path for child in children])
    items = [summary(links, child) for child in children]
    for item in items:
        item["state"] = "deleted" if deleted else states[item["objectPath"]]
    return Listing(list(items), total)


def list_folder(
    repo: Repository, caller: Caller, links: Links, path: str, version: str | None, order: Order
) -> Listing:
    """The children of a group or of a folder in one, folders first."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        head, inner = find_holder(connection, caller, path)
        at = at_version(connection, head.group, version)
        rest = sa.func.substr(entries.c.path, len(inner) + bool(inner) + 1)
        chosen = _entries_of(at).where(
            within(entries.c.path, inner),
            entries.c.path != inner,
            ~rest.contains("/"),
        )
        key = {"name": entries.c.folded, "size": entries.c.size, "modified": entries.c.modified}[
            order.sort
        ]
        total = count_of(connection, chosen)
        page = order.applied(chosen.order_by(entries.c.binary_count.is_(None)), key, entries.c.path)
        rows = list(map(EntryRow._make, connection.execute(page)))
        view = GroupView(
            repo, links, at, Observed(connection, at.group), pinned=version is not None
        )
    return Listing([view.folder(row) if row.is_folder else view.binary(row) for row in rows], total)


def list_stored(
    repo: Repository, caller: Caller, links: Links, path: str, version: str | None, order: Order
) -> list[tuple[BinaryDocument, str]]:
    """A page of all the files of a group's version, each with its content path."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path, version)
        files = _entries_of(at).where(entries.c.binary_count.is_(None))
        rows = list(map(EntryRow._make, connection.execute(order.applied(files, entries.c.path))))
        view = GroupView(
            repo, links, at, Observed(connection, at.group), pinned=version is not None
        )
    return [(view.binary(row), row.content_path) for row in rows]


def other_digests(
    repo: Repository, caller: Caller, path: str, version: str | None
) -> dict[str, str]:
    """The checksums that came with a file, by algorithm. Only the inventory has them."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        newest, inner = find_holder(connection, caller, path)
        at = at_version(connection, newest.group, version)
        stored = connection.scalar(
            _entries_of(at).where(entries.c.path == inner).with_only_columns(entries.c.content_path)
        )
    head = repo.stored(at.group).read_head()
    return {
        algorithm: digest
        for algorithm, block in (head.inventory.fixity if head else {}).items()
        for digest, content_paths in block.items()
        if stored in content_paths
    }


def _entries_of(at: GroupVersion) -> sa.Select[*tuple[Any, ...]]:
    number = at.version.number
    return sa.select(*columns(entries, EntryRow)).where(
        entries.c.object == at.group.id, entries.c.first <= number, entries.c.last >= number
    )


def summarise_versions(repo: Repository, caller: Caller, path: str, order: Order) -> list[Summary]:
    """A page of a group's versions, newest first, each with what it changed."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path)
        page = at.versions[::-1][(order.page - 1) * order.size : order.page * order.size]
        files = entries.c.object == at.group.id, entries.c.binary_count.is_(None)
        counted = sa.select(entries.c.first, entries.c.last, sa.func.count()).where(*files)
        spans = connection.execute(counted.group_by(entries.c.first, entries.c.last)).all()
        summaries = []
        for version in page:
            came = sum(count for first, _, count in spans if first == version.number)
            went = sum(count for _, last, count in spans if last == version.number - 1)
            if came + went > _FEW_CHANGES:
                counts = (
                    {"added or changed": came, "replaced or removed": went}
                    if went
                    else {"added": came}
                )
                summaries.append(Summary(version, {verb: n for verb, n in counts.items() if n}, []))
            else:
                summaries.append(_summary(connection, at.group, version))
    return summaries


def _summary(connection: sa.Connection, group: queries.ObjectRow, version: VersionRow) -> Summary:
    changes = changes_between(connection, group, version.number - 1, version.number)
    lists = {
        "added": changes.added,
        "changed": [pair.new for pair in changes.changed],
        "renamed": [pair.new for pair in changes.renamed],
        "removed": changes.removed,
    }
    files = {verb: [item.path for item in items if item.digest] for verb, items in lists.items()}
    examples = [(verb, path) for verb, found in files.items() for path in found[:2]]
    return Summary(version, {verb: len(found) for verb, found in files.items() if found}, examples)


def names_along(repo: Repository, path: str) -> list[tuple[str, str, str]]:
    """The path, display name and type of each step down to a path, once access to it is checked."""
    steps = [*paths.ancestors(path), path] if path else []
    with repo.database.reading() as connection:
        known = {child.object.path: child for child in queries.objects_among(connection, steps)}
    return [
        (step, known[step].head.name or paths.last_name(step), known[step].object.type)
        if step in known
        else (step, paths.last_name(step), "Container")
        for step in steps
    ]


def last_version(repo: Repository, path: str) -> VersionRow | None:
    """The head of a group or a container, even a deleted one, once access to it is checked."""
    with repo.database.reading() as connection:
        return next((child.head for child in queries.objects_among(connection, [path])), None)
