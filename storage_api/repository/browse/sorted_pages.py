"""Sorted pages of children, and the other lists that the web interface shows."""

from heapq import nsmallest
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.queries import Child, VersionRow
from storage_api.index.reading.changes import changes_between
from storage_api.index.reading.group_states import states_of
from storage_api.index.reading.sorted_pages import (
    Order,
    container_children,
    deleted_within,
    file_turnover,
    folder_children,
    version_files,
)
from storage_api.model import paths
from storage_api.model.documents import BinaryDocument, ContainerDocument
from storage_api.model.natural_order import natural_key
from storage_api.model.paths import Links
from storage_api.repository.browse.documents import GroupView, formats_among, summary
from storage_api.repository.browse.resources import View, browse
from storage_api.repository.browse.status import Observed
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import at_version, find_group, find_holder
from storage_api.repository.objects.reader import ObjectReader

# A version that touches more files than this is summed up by counts, without looking for renames.
_FEW_CHANGES = 2000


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
        # Only the containers that lead to the caller's subtrees are shown.
        page = browse(repo, caller, links, path, View())
        visible = [] if deleted or page["type"] == "Binary" else page["containers"]
        by_name = sorted(visible, key=lambda child: natural_key(child["name"]))
        return Listing(list(by_name), len(by_name))
    with repo.database.reading() as connection:
        children, total = container_children(connection, path, order, deleted=deleted)
        states = states_of(connection, [child.object.path for child in children])
    items = [summary(links, child) for child in children]
    for item in items:
        item["state"] = "deleted" if deleted else states[item["objectPath"]]
    return Listing(list(items), total)


def list_deleted(repo: Repository, caller: Caller, order: Order) -> tuple[list[Child], int]:
    """A page of the deleted groups and containers that the caller may see, and their number."""
    caller.require(Scope.READ)
    with repo.database.reading() as connection:
        return deleted_within(connection, caller.grants.under, order)


def list_folder(
    repo: Repository, caller: Caller, links: Links, path: str, version: str | None, order: Order
) -> Listing:
    """The children of a group or of a folder in one, folders first."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        head, inner = find_holder(connection, caller, path)
        at = at_version(connection, head.group, version)
        rows, total = folder_children(connection, at.group, at.version.number, inner, order)
        view = GroupView(
            repo, links, at, Observed(connection, at.group), pinned=version is not None
        )
        formats = formats_among(connection, rows)
    items = [view.folder(row) if row.is_folder else view.binary(row, formats) for row in rows]
    return Listing(items, total)


def list_stored(
    repo: Repository, caller: Caller, links: Links, path: str, version: str | None, order: Order
) -> list[tuple[BinaryDocument, str]]:
    """A page of all the files of a group's version, each with its content path."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path, version)
        rows = version_files(connection, at.group, at.version.number, order)
        view = GroupView(
            repo, links, at, Observed(connection, at.group), pinned=version is not None
        )
        formats = formats_among(connection, rows)
    return [(view.binary(row, formats), row.content_path) for row in rows]


def other_digests(
    repo: Repository, caller: Caller, path: str, version: str | None
) -> dict[str, str]:
    """The checksums that came with a file, by algorithm. Most are in the inventory."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        newest, inner = find_holder(connection, caller, path)
        at = at_version(connection, newest.group, version)
        entry = queries.entry_at(connection, at.group, at.version.number, inner)
    head = ObjectReader(repo, at.group).head
    rare = (entry and entry.other_digests) or ""
    return dict(pair.split(":") for pair in rare.split()) | {
        algorithm: digest
        for algorithm, block in (head.inventory.fixity if head else {}).items()
        for digest, content_paths in block.items()
        if entry and entry.content_path in content_paths
    }


def summarise_versions(repo: Repository, caller: Caller, path: str, order: Order) -> list[Summary]:
    """A page of a group's versions, newest first, each with what it changed."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path)
        arrived, departed = file_turnover(connection, at.group)
        summaries = []
        for version in order.page_of(at.versions[::-1]):
            added, removed = arrived[version.number], departed[version.number]
            if added + removed > _FEW_CHANGES:
                summaries.append(_counts_only(version, added, removed))
            else:
                summaries.append(_summary(connection, at.group, version))
    return summaries


def _counts_only(version: VersionRow, added: int, removed: int) -> Summary:
    if not removed:
        return Summary(version, {"added": added}, [])
    counts = {"added or changed": added, "replaced or removed": removed}
    return Summary(version, {verb: count for verb, count in counts.items() if count}, [])


def _summary(connection: sa.Connection, group: queries.ObjectRow, version: VersionRow) -> Summary:
    changes = changes_between(connection, group, version.number - 1, version.number)
    lists = {
        "added": changes.added,
        "changed": [pair.new for pair in changes.changed],
        "renamed": [pair.new for pair in changes.renamed],
        "removed": changes.removed,
    }
    files = {verb: [item.path for item in items if item.digest] for verb, items in lists.items()}
    examples = [
        (verb, path)
        for verb, found in files.items()
        for path in nsmallest(2, found, key=natural_key)
    ]
    return Summary(version, {verb: len(found) for verb, found in files.items() if found}, examples)


def names_along(repo: Repository, path: str) -> list[tuple[str, str, str]]:
    """Breadcrumbs: the path, name and type of each level. The caller must check access first."""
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
    """The head of a group or a container, even a deleted one. The caller must check access."""
    with repo.database.reading() as connection:
        return next((child.head for child in queries.objects_among(connection, [path])), None)
