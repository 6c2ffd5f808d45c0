"""Finding the objects of any storage root, whatever its layout, by their declaration files."""

from dataclasses import dataclass, field

from ocfl_layout.errors import CorruptError
from ocfl_layout.inventory import INVENTORY, Inventory, sidecar_agrees
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.stores import Store, read_blob
from ocfl_layout.stores.parallel import for_each, threads_for

OF_THE_DISK = frozenset({"lost+found", ".snapshot", ".zfs"})
"""Folders that a filesystem adds. A snapshot holds old copies of the objects."""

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
            if entry.kind == "folder":
                if entry.key != "extensions" and entry.key.rpartition("/")[2] not in OF_THE_DISK:
                    level.append(entry.key)
            elif folder or entry.kind == "other":
                found.strays.append(entry.key)

    while level:
        folders, level = level, []
        for_each(folders, look, threads=threads_for(store))
    for paths in (found.objects, found.strays, found.empty):
        paths.sort()
    return found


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
