"""The storage root: a store that holds OCFL objects, and the area where they are put together."""

import time
from collections.abc import Mapping
from contextlib import suppress

import orjson

from ocfl_layout import layout
from ocfl_layout.commit.attempt import Attempt, WorkArea
from ocfl_layout.commit.new_version import NewVersion
from ocfl_layout.commit.roll_forward import roll_forward
from ocfl_layout.errors import ChangedError, CorruptError, StoreError
from ocfl_layout.inventory import Inventory
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.stores import Blob, Store, read_blob
from ocfl_layout.stores.parallel import for_each, threads_for

_DECLARATION = "0=ocfl_1.1"
# A probe, or a file being repaired, that is unchanged for this long was left by a dead writer.
_PROBE_LIFETIME = 86_400


class StorageRoot:
    """An OCFL 1.1 storage root with the layout `0004-hashed-n-tuple-storage-layout`.

    Any number of processes may write to it at once, provided that they name the same `work_area`.
    """

    def __init__(self, store: Store, *, work_area: str = "extensions/storage-api") -> None:
        self.store = store
        self._area = WorkArea(store, work_area)

    def exists(self) -> bool:
        """Whether the root has been created, to the end."""
        return self.store.stat(_DECLARATION) is not None

    def create(self, notes: Mapping[str, bytes] | None = None) -> None:
        """Write what the root lacks of `notes` (files for its top) and of OCFL's own files.

        The declaration comes last, so a creation that was cut short can be run again.
        """
        self._refuse_another_kind()
        self.prove_conditional_writes()
        for key, data in {**(notes or {}), **self._own_files()}.items():
            with suppress(ChangedError):
                self.put_note(key, data, expected=None)

    def put_note(self, key: str, data: bytes, *, expected: Blob | None) -> None:
        """Atomically set a small file that belongs to no object, as `Store.put` does."""
        self._area.put(key, data, expected=expected)

    def prove_conditional_writes(self) -> None:
        """Probe the store, once. Raises `UnsafeStoreError` if a commit to it would not be safe."""
        self._area.proof.require()

    def object(self, object_id: str) -> OcflObject:
        """The object with this id, which may not exist yet."""
        return OcflObject(self.store, layout.path_of_id(object_id))

    def objects(self) -> list[OcflObject]:
        """Every folder that lies where the layout puts objects, intact or not."""
        folders = [""]
        for _ in range(layout.DEPTH):
            folders = self._subfolders(folders)
        return [OcflObject(self.store, path) for path in sorted(folders)]

    def roll_forward(self, target: OcflObject) -> Head | None:
        """Finish any version that is committed but not finished, and return the true head."""
        return roll_forward(self._area, target)

    def new_version(self, object_id: str, base: Head | None, *, owner: str = "") -> NewVersion:
        """Begin the version after `base`, which `roll_forward` or a commit returned."""
        if base and not base.published:
            raise ValueError("roll the object forward first")
        target = self.object(object_id)
        if base and base.inventory.id != object_id:
            uri = self.store.uri(target.path)
            raise CorruptError(f"{uri}: should hold {object_id}, but holds {base.inventory.id}")
        if base and _padded_names_are_used_up(base.inventory):
            raise ValueError(f"the zero-padded version names of {object_id} are used up")
        self.prove_conditional_writes()
        return NewVersion(
            self._area, target, base.inventory if base else Inventory(object_id), owner
        )

    def attempts(self) -> list[Attempt]:
        """Every attempt that has a work folder, live or left behind."""
        return [*self._area.attempts()]

    def clear_scratch(self) -> None:
        """Remove the temporary files that dead writers left. Live ones write theirs again."""
        cutoff = time.time() - _PROBE_LIFETIME
        keys = []
        for entry in self.store.list(self._area.scratch):
            is_long_lived = "/probe-" in entry.key or "/repair-" in entry.key
            if entry.modified < cutoff or not is_long_lived:
                keys.append(entry.key)
        if self.store.renames:
            keys += [self._area.scratch + "/", self._area.staging + "/"]
        self.store.delete(keys)

    def _own_files(self) -> dict[str, bytes]:
        """What OCFL puts in every root, with the declaration last."""
        description = "The SHA-256 of an object's id, in hex, under three folders of three digits."
        return {
            f"extensions/{layout.NAME}/config.json": _json(layout.CONFIG),
            "ocfl_layout.json": _json({"extension": layout.NAME, "description": description}),
            _DECLARATION: b"ocfl_1.1\n",
        }

    def _refuse_another_kind(self) -> None:
        # In this order, because a rival who is creating the root writes the declaration last.
        declared, described = self.exists(), read_blob(self.store, "ocfl_layout.json")
        ours = layout.NAME.encode() in described.data if described else not declared
        if not ours or self.store.stat("0=ocfl_1.0"):
            raise StoreError(
                self.store.uri(), f"this root is not OCFL 1.1 with the layout {layout.NAME}"
            )

    def _subfolders(self, folders: list[str]) -> list[str]:
        found: list[str] = []

        def look(folder: str) -> None:
            entries = self.store.list(folder, recursive=False)
            found.extend([e.key for e in entries if e.kind == "folder" and _is_hex(e.key)])

        for_each(folders, look, threads=threads_for(self.store))
        return found


def _padded_names_are_used_up(inventory: Inventory) -> bool:
    """OCFL requires a padded name to begin with `v0`, so `v099` can have no successor."""
    is_padded = inventory.head.name.startswith("v0")
    return is_padded and not inventory.next_name.startswith("v0")


def _is_hex(path: str) -> bool:
    return not path.strip("0123456789abcdef/")


def _json(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
