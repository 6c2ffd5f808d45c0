"""Browse: any resource at any version, from the index alone."""

from datetime import datetime
from typing import NamedTuple
from urllib.parse import urlencode

import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.queries import Child, Totals, VersionRow
from storage_api.index.reading.group_states import states_of
from storage_api.index.reading.observations import last_moved_or_repaired, last_observed
from storage_api.index.reading.resource_lookup import ResourceLookup, look_up
from storage_api.model import paths
from storage_api.model.documents import BinaryDocument, ContainerDocument, State, StorageMapDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.repository.browse.documents import (
    EntryView,
    GroupView,
    formats_among,
    root,
    stored_files,
    summary,
)
from storage_api.repository.browse.status import Observed, is_initializing, state_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import (
    choose_version,
    find_group,
    gone,
    last_made_by,
    stored_path,
    versions_with,
)
from storage_api.repository.objects.reader import ObjectReader

PAGE_SIZE = 1000


class View(NamedTuple):
    """How a resource is to be shown."""

    version: str | None = None
    lightweight: bool = False
    after: str | None = None
    """The last name on the page before."""
    limit: int = PAGE_SIZE
    moment: datetime | None = None
    """With no `version`, asks for the one that was the head then, or else for the first."""
    packed: bool = False
    """Whether the document will only be serialised, so that parts of it may be JSON already."""


class Shown(NamedTuple):
    """A resource's document, with what HTTP says about it in headers."""

    document: ContainerDocument | BinaryDocument
    modified: str
    """When anything that the document lists last changed."""
    versioned: bool = False
    memento: VersionRow | None = None
    """The version shown, if one was asked for."""
    shows_damage: bool = False


def browse(
    repo: Repository, caller: Caller, links: Links, path: str, view: View
) -> ContainerDocument | BinaryDocument:
    """Describe the resource at a path."""
    return look_at(repo, caller, links, path, view).document


def look_at(repo: Repository, caller: Caller, links: Links, path: str, view: View) -> Shown:
    """Describe the resource at a path, and say which version of it that is."""
    caller.require(Scope.READ)
    path = stored_path(repo, caller, path)
    if not caller.may_pass(path) or path.count("/") > paths.MOST_LEVELS:
        raise not_found(path)
    with repo.database.reading() as connection:
        seen = look_up(connection, path) if path else None
        if seen and seen.object.type == "ArchivalGroup":
            # A grant inside a group gives no access, since its versions cover all of its files.
            if not caller.covers(seen.object.path):
                raise not_found(path)
            return _at_group(repo, connection, links, seen, path[len(seen.object.path) + 1 :], view)
        if path and (seen is None or seen.object.path != path):
            if caller.covers(path) and is_initializing(connection, path):
                message = f"There is nothing at '{path}' yet: its first import has not finished."
                raise RepositoryError(Code.NOT_FOUND, message, state="initializing")
            raise not_found(path)
        if view.version is not None:
            raise RepositoryError(
                Code.INVALID_REQUEST, "Only a group, and what is in it, has versions."
            )
        container = _outside_groups(repo, connection, caller, links, path, view)
        children = container.get("containers", [])
        observed = last_observed(connection, [child["objectPath"] for child in children])
        changed = _last_visible_change(connection, caller, path)
        return Shown(
            container,
            max(observed, changed, container["lastModified"]),
            shows_damage=any(child.get("state") == "damaged" for child in children),
        )


def storage_map(
    repo: Repository, caller: Caller, links: Links, path: str, version: str | None
) -> StorageMapDocument:
    """Where the files of one version of a group are stored."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path, version)
        rows = queries.each_entry_within(connection, at.group, at.version.number)
        files = stored_files(rows)
        view = GroupView(repo, links, at, Observed(connection, at.group), pinned=True)
    uri = f"{links.base}/api/ocfl/storagemap/{paths.encode(path)}?version={at.version.ocfl_version}"
    return {"@id": uri, **view.storage_map(files)}


def raw_inventory(repo: Repository, caller: Caller, path: str, version: str | None) -> bytes:
    """The inventory of a group's head or of a past version, byte for byte, from storage."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path, version)
    if repo.roots.named(at.group.root).is_ours:
        return ObjectReader(repo, at.group).inventory_of(at.version.number).data
    found, name = repo.stored(at.group), at.version.ocfl_version
    if own := found.read_version(name):
        return own[0].data
    # OCFL lets another system leave a version without its own inventory.
    if (head := found.read_head()) and head.inventory.head.name == name:
        return head.data
    raise RepositoryError(Code.DAMAGED, f"Storage lacks the inventory of {name} of '{path}'.")


def _at_group(
    repo: Repository,
    connection: sa.Connection,
    links: Links,
    seen: ResourceLookup,
    inner: str,
    view: View,
) -> Shown:
    group, pinned = seen.object, view.version is not None or view.moment is not None
    if seen.entry and not seen.entry.is_folder and not pinned:
        observed = Observed(connection, group, seen.copies, seen.entry.content_path)
        alone = EntryView(repo, links, group, observed)
        binary = alone.binary(seen.entry, formats_among(connection, [seen.entry]))
        return _shown_in_group(connection, seen, alone, binary)
    versions = [seen.head] if group.head == 1 else queries.versions_of(connection, group)
    at = choose_version(group, versions, view.version)
    if view.moment and view.version is None:
        first = (versions_with(connection, at, inner) or versions)[0]
        then = last_made_by(versions, view.moment)
        at = at._replace(version=then if then and then.number > first.number else first)
    entry = queries.entry_at(connection, group, at.version.number, inner) if inner else None
    only_file = entry.content_path if entry and not entry.is_folder else None
    observed = Observed(connection, group, seen.copies, only_file)
    described = GroupView(repo, links, at, observed, pinned=pinned)
    document = _in_group(connection, described, state_of(seen), inner, view)
    return _shown_in_group(connection, seen, described, document, at.version if pinned else None)


def _shown_in_group(
    connection: sa.Connection,
    seen: ResourceLookup,
    view: EntryView,
    document: ContainerDocument | BinaryDocument,
    memento: VersionRow | None = None,
) -> Shown:
    path, times = seen.object.path, [document["lastModified"], view.last_identified]
    if document["type"] == "Binary":
        times += [document["fixity"]["checked"] or "", last_moved_or_repaired(connection, path)]
    else:
        times.append(last_observed(connection, [path]))
    if document["type"] == "ArchivalGroup":
        times.append(seen.head.made)
    return Shown(document, max(times), True, memento, state_of(seen) == "damaged")


def _last_visible_change(connection: sa.Connection, caller: Caller, path: str) -> str:
    """When something that the caller may see last changed under the root or a container."""
    subtrees = caller.visible_within(path)
    times = [queries.last_change_under(connection, subtree) or "" for subtree in subtrees]
    if not caller.covers(path):
        steps = {step for subtree in subtrees for step in (*paths.ancestors(subtree), subtree)}
        times += [child.head.made for child in queries.objects_among(connection, steps)]
        times.append(last_observed(connection, subtrees))
    return max(times, default="")


def _in_group(
    connection: sa.Connection, view: GroupView, state: State, inner: str, shown: View
) -> ContainerDocument | BinaryDocument:
    group, number = view.at.group, view.at.version.number
    if inner:
        entry = queries.entry_at(connection, group, number, inner)
        if entry is None:
            raise not_found(f"{group.path}/{inner}")
        if not entry.is_folder:
            return view.binary(entry, formats_among(connection, [entry]))
        document = view.folder(entry)
    else:
        document = view.group(state)
    if not shown.lightweight:
        rows = queries.each_entry_within(connection, group, number, inner)
        files = view.nest(connection, document, inner, rows, packed=shown.packed)
        if not inner:
            document["storageMap"] = view.storage_map(files)
    return document


def _outside_groups(
    repo: Repository, connection: sa.Connection, caller: Caller, links: Links, path: str, view: View
) -> ContainerDocument:
    # Above their subtrees, callers see only the containers that lead there, and only their totals.
    granted = among = None
    if not caller.covers(path):
        below = caller.subtrees_below(path)
        granted = queries.objects_among(connection, below)
        leading = (*below, *caller.void_subtrees)
        steps = {step for subtree in leading for step in (*paths.ancestors(subtree), subtree)}
        among = [
            child.object.path
            for child in queries.objects_among(connection, steps)
            if paths.parent_of(child.object.path) == path
            and (child.object.type == "Container" or caller.covers(child.object.path))
        ]

    def with_visible_totals(child: Child) -> Child:
        if granted is None or caller.covers(child.object.path):
            return child
        return child._replace(totals=_sum_within(granted, child.object.path))

    totals = (
        _sum_within(granted, path) if granted is not None else queries.totals_of(connection, path)
    )
    if path:
        own = queries.objects_among(connection, [path])
        if not own:
            raise not_found(path)
        if own[0].head.deleted:
            raise gone(path, own[0].head)
        document = summary(links, own[0]._replace(totals=totals))
    else:
        document = root(repo, links, totals)
    if view.lightweight:
        return document
    after = paths.join(path, view.after or "")
    page = queries.children_of(connection, path, after=after, limit=view.limit + 1, among=among)
    document["containers"] = [
        summary(links, with_visible_totals(child)) for child in page[: view.limit]
    ]
    groups = [child for child in document["containers"] if child["type"] == "ArchivalGroup"]
    states = states_of(connection, [group["objectPath"] for group in groups])
    for group in groups:
        group["state"] = states[group["objectPath"]]
    document["binaries"] = []
    document["totalItems"] = totals.children if among is None else len(among)
    document["next"] = None
    if len(page) > view.limit:
        query = {"after": paths.last_name(page[view.limit - 1].object.path), "limit": view.limit}
        document["next"] = f"{links.resource(path)}?{urlencode(query)}"
    return document


def _sum_within(granted: list[Child], path: str) -> Totals:
    inside = [child.totals for child in granted if paths.is_within(child.object.path, path)]
    return Totals(*map(sum, zip(*inside, strict=True)))
