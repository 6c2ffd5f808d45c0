"""Finding the objects of any storage root, whatever its layout, by their declaration files."""

import re
from dataclasses import dataclass, field

from ocfl_layout import layout
from ocfl_layout.errors import CorruptError, StoreError
from ocfl_layout.inventory import INVENTORY, Inventory, sidecar_agrees
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.stores import Entry, Store, read_blob
from ocfl_layout.stores.parallel import for_each, threads_for

OF_THE_DISK = frozenset({"lost+found", ".snapshot", ".zfs"})
"""Folders that a filesystem adds. A snapshot holds old copies of the objects."""

# Where file servers and desktops keep snapshots and deleted files, in lower case.
_OLD_COPIES = re.compile(
    r"[#@$](recently-snapshot|recycle|recycle\.bin|snapshot|sharesnap|gmt-.*)"
    r"|\.(snapshots|snap|recycle|trash|trashes|trash-[0-9]+|stversions)|~snapshot"
)
# What desktops and file servers leave in any folder that they show.
_CLUTTER = frozenset({".DS_Store", "@eaDir", "System Volume Information"})
_MUTABLE_HEAD = "extensions/0005-mutable-head"


@dataclass
class Survey:
    """What lies in a root, outside its `extensions`. Each list is sorted."""

    declarations: list[str] = field(default_factory=list)
    """The names of the root's own declaration files. There should be one."""
    objects: list[str] = field(default_factory=list)
    """Folders with an object's declaration, or with an inventory and so meant to have one."""
    strays: list[str] = field(default_factory=list)
    """Files between the top and the objects, and links anywhere there."""
    empty: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """Folders of snapshots or deleted files, which were not entered."""
    obstacles: list[str] = field(default_factory=list)
    """In a root with our layout, links, and files that have the place of an object's folder."""

    def sorted(self) -> "Survey":
        """Itself, with each list in order."""
        for paths in (self.objects, self.strays, self.empty, self.skipped, self.obstacles):
            paths.sort()
        return self


def survey(store: Store) -> Survey:
    """Walk a root down to its objects, and no further."""
    found, level = Survey(), [""]

    def look(folder: str) -> None:
        entries = list(store.list(folder, recursive=False))
        names = {entry.key.rpartition("/")[2] for entry in entries if entry.kind == "file"}
        if any(name.startswith("0=ocfl_object_") for name in names) or (
            folder and INVENTORY in names
        ):
            found.objects.append(folder)
            return
        if not folder:
            found.declarations = sorted(name for name in names if name.startswith("0=ocfl_"))
        elif not entries:
            found.empty.append(folder)
        for entry in entries:
            name = entry.key.rpartition("/")[2]
            if entry.kind == "folder":
                if _OLD_COPIES.fullmatch(name.lower()):
                    found.skipped.append(entry.key)
                elif entry.key != "extensions" and name not in OF_THE_DISK:
                    level.append(entry.key)
            elif folder or entry.kind == "other":
                found.strays.append(entry.key)

    while level:
        folders, level = level, []
        for_each(folders, look, threads=threads_for(store))
    return found.sorted()


def survey_layout(store: Store) -> Survey:
    """Walk a root that has our layout. Whatever lies where an object belongs counts as one.

    Every file in another place is a stray, except at the top, where OCFL allows any file.
    """
    found = Survey()
    objects: set[str] = set()
    level: list[str] = []

    def take(entry: Entry) -> None:
        segments = entry.key.split("/")
        object_root = "/".join(segments[: layout.DEPTH])
        is_inside = len(segments) > layout.DEPTH or entry.kind == "folder"
        if entry.oddity.startswith("unreadable"):
            raise StoreError(store.uri(entry.key), entry.oddity)
        if is_inside and is_object_root(object_root):
            objects.add(object_root)
        elif entry.kind == "folder":
            level.append(entry.key)
        elif entry.kind == "other" or is_object_root(entry.key):
            found.obstacles.append(entry.key)
        else:
            found.strays.append(entry.key)

    def look(folder: str) -> None:
        # On an object store, one listing of everything takes fewer requests than one per folder.
        for entry in store.list(folder, recursive=not store.renames):
            take(entry)

    for entry in store.list(recursive=False):
        if entry.kind == "other" and re.fullmatch("[0-9a-f]{3}", entry.key):
            found.obstacles.append(entry.key)
        if entry.kind != "folder" or entry.key in ("extensions", *OF_THE_DISK, *_CLUTTER):
            continue
        (found.skipped if _OLD_COPIES.fullmatch(entry.key.lower()) else level).append(entry.key)
    while level:
        folders, level = level, []
        for_each(folders, look, threads=threads_for(store))
    found.objects = list(objects)
    return found.sorted()


def is_object_root(key: str) -> bool:
    """Whether our layout puts an object at this key."""
    name = key.rpartition("/")[2]
    return layout.is_hash(name) and key == layout.path_of_hash(name)


def read_mutable_head(target: OcflObject, head: Head) -> Head | None:
    """The version that extension 0005 keeps outside the object's committed ones, if it has one."""
    store, key = target.store, target.key(_MUTABLE_HEAD, "head", INVENTORY)
    blob = read_blob(store, key)
    if blob is None:
        if any(entry.kind == "file" for entry in store.list(target.key(_MUTABLE_HEAD))):
            raise CorruptError(f"{store.uri(key)}: the mutable head has no inventory")
        return None
    inventory = Inventory.parse(blob.data, store.uri(key))
    sidecar = read_blob(store, f"{key}.{inventory.digest_algorithm}")
    if not sidecar or not sidecar_agrees(sidecar.data, blob.data, inventory.digest_algorithm):
        raise CorruptError(f"{store.uri(key)}: the mutable head does not match its sidecar")
    committed = head.inventory
    base = read_blob(store, target.key(_MUTABLE_HEAD, f"root-{committed.sidecar_name}"))
    if len(inventory.versions) != len(committed.versions) + 1 or (
        base and not sidecar_agrees(base.data, head.data, committed.digest_algorithm)
    ):
        raise CorruptError(f"{store.uri(key)}: the object has changed since this head was made")
    return Head(inventory, blob.data, published=False)
