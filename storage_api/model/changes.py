"""How two states of a group differ."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from storage_api.model import paths
from storage_api.model.documents import Change
from storage_api.model.version_state import VersionState


class Item(NamedTuple):
    """A binary or, with no digest, a container, without the dates that a comparison ignores."""

    path: str
    name: str | None = None
    digest: str | None = None
    size: int = 0
    content_type: str = ""
    properties: str | None = None


class Pair(NamedTuple):
    """One thing, before and after."""

    old: Item
    new: Item


@dataclass(frozen=True)
class Changes:
    """Each list is in path order."""

    added: list[Item]
    removed: list[Item]
    changed: list[Pair]
    renamed: list[Pair]


NO_CHANGES = Changes([], [], [], [])


def items_only_in(state: VersionState | None, other: VersionState | None) -> dict[str, Item]:
    """The items of one state that are not the same in another."""
    if state is None:
        return {}
    binaries, folders = (other.binaries, other.folders) if other else ({}, {})
    items = {
        path: Item(
            path, binary.name, binary.digest, binary.size, binary.content_type, binary.properties
        )
        for path, binary in state.binaries.items()
        if binaries.get(path) != binary
    }
    for path, folder in state.folders.items():
        if folders.get(path) != folder:
            items[path] = Item(path, folder.name, properties=folder.properties)
    return items


def compare(
    before: Mapping[str, Item], after: Mapping[str, Item], renames: Mapping[str, str]
) -> Changes:
    """Compare two states, given the old path of each renamed item by its new path."""
    old, new = dict(before), dict(after)
    renamed = [
        Pair(old.pop(source), new.pop(target))
        for target, source in sorted(renames.items())
        if source in old and target in new
    ]
    changed = []
    for path in sorted(old.keys() & new.keys()):
        if (old[path].digest is None) == (new[path].digest is None):
            pair = Pair(old.pop(path), new.pop(path))
            if pair.old != pair.new:
                changed.append(pair)
    return Changes([new[p] for p in sorted(new)], [old[p] for p in sorted(old)], changed, renamed)


def renames_by_digest(before: Mapping[str, Item], after: Mapping[str, Item]) -> dict[str, str]:
    """Pair removed binaries with added ones that hold the same bytes.

    Among identical files, those that kept their file name are paired first.
    """
    gone = [item for path, item in sorted(before.items()) if item.digest and path not in after]
    came = [item for path, item in sorted(after.items()) if item.digest and path not in before]
    renames: dict[str, str] = {}
    for likeness in (paths.last_name, lambda path: ""):
        taken = set(renames.values())
        candidates = defaultdict(list)
        for item in reversed(gone):
            if item.path not in taken:
                candidates[item.digest, likeness(item.path)].append(item.path)
        for item in came:
            twins = candidates.get((item.digest, likeness(item.path)))
            if twins and item.path not in renames:
                renames[item.path] = twins.pop()
    return renames


def describe(
    item: Item, group: str, links: paths.Links, version: str | None = None, old: Item | None = None
) -> Change:
    """An item as a client sees it, with what it was before if it changed or was renamed."""
    path = f"{group}/{item.path}"
    change: Change = {
        "@id": links.resource(path, version),
        "type": "Binary" if item.digest else "Container",
        "objectPath": path,
        "path": item.path,
        "name": item.name or paths.last_name(item.path),
    }
    if item.digest:
        change["contentType"], change["size"] = item.content_type, item.size
        change["digest"] = item.digest
    if old and old.path != item.path:
        change["previousPath"] = old.path
    if old and old.digest and old.digest != item.digest:
        change["previousDigest"] = old.digest
    return change
