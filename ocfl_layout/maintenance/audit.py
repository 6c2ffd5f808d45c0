"""Checking one copy of an object against an inventory that is known to be right."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from ocfl_layout.digests import Digesting
from ocfl_layout.errors import (
    ArchivedError,
    CorruptError,
    NotFoundError,
    StoreError,
    UnavailableError,
)
from ocfl_layout.inventory import (
    INVENTORY,
    Inventory,
    PathsByDigest,
    sidecar_agrees,
    version_number,
)
from ocfl_layout.object import NOTE, OcflObject
from ocfl_layout.stores import read_blob


class Outcome(StrEnum):
    """What an audit can find wrong with a file, worst first."""

    DIVERGED = "diverged"
    """Another copy has a different history."""
    CORRUPT = "corrupt"
    MISSING = "missing"
    UNREADABLE = "unreadable"
    INDEX_MISMATCH = "index_mismatch"
    """The caller's own record of the object differs from the inventory."""
    PURGED = "purged"
    """The object was purged, and a restored backup has brought it back."""
    UNEXPECTED = "unexpected"
    ARCHIVED = "archived"

    @property
    def is_damage(self) -> bool:
        """False for a file in cold storage, which was not read and so is not known to be bad."""
        return self is not Outcome.ARCHIVED


class Finding(NamedTuple):
    """One file that is not as it should be, by its path within the object."""

    path: str
    outcome: Outcome
    detail: str


def as_of(inventory: Inventory, number: int) -> Inventory:
    """The inventory as it was at an earlier version.

    If this library wrote the object, its bytes are those of that version's own inventory, unless a
    later version gave fixity for older content. Check them against a sidecar before trusting them.
    """

    def earlier(block: PathsByDigest) -> dict[str, list[str]]:
        kept = {d: [p for p in paths if _number(p) <= number] for d, paths in block.items()}
        return {digest: paths for digest, paths in kept.items() if paths}

    if number == len(inventory.versions):
        return inventory
    fixity = {name: kept for name, block in inventory.fixity.items() if (kept := earlier(block))}
    versions = inventory.versions[:number]
    return replace(
        inventory, versions=versions, manifest=earlier(inventory.manifest), fixity=fixity
    )


class Audit:
    """One listing of a copy that should hold every version of `inventory`.

    A copy may be gaining later versions meanwhile; those are ignored. With `strict`, the copy
    must be exactly as this library writes objects. Otherwise only OCFL's requirements apply.
    `note` is the text that the object's note must have, if that is to be checked.
    `pulse` is called before each file is read, and may raise to stop the audit.
    """

    def __init__(
        self,
        target: OcflObject,
        inventory: Inventory,
        *,
        strict: bool,
        note: bytes | None = None,
        pulse: Callable[[], None] = lambda: None,
    ) -> None:
        self._target, self.inventory, self._strict, self._pulse = target, inventory, strict, pulse
        self._note = note
        skip = len(target.key(""))
        self._listed = {entry.key[skip:]: entry for entry in target.store.list(target.path)}
        self.content = {
            path: d.lower() for d, paths in inventory.manifest.items() for path in paths
        }
        """The digest of each content path."""
        self._rivals: dict[str, bool] = {}

    def again(self) -> "Audit":
        """The same audit, from a new listing."""
        return Audit(
            self._target, self.inventory, strict=self._strict, note=self._note, pulse=self._pulse
        )

    def is_overtaken(self) -> bool:
        """Whether a version has been committed since the listing."""
        name = self.inventory.name_of(self._latest + 1)
        return f"{name}/{INVENTORY}" not in self._listed and self._target.has_version(name)

    def has_later_version(self) -> bool:
        """Whether the listing shows a version after the inventory's last."""
        return f"{self.inventory.next_name}/{INVENTORY}" in self._listed

    def lists(self, path: str) -> bool:
        """Whether the listing showed a path within the object."""
        return path in self._listed

    def size(self, path: str) -> int:
        """The size that the listing showed for a path within the object, or 0."""
        return self._listed[path].size if path in self._listed else 0

    def check_content(
        self, path: str, watch: Callable[[Iterable[bytes]], Iterable[bytes]] = lambda chunks: chunks
    ) -> Finding | None:
        """Read one content file. `watch` passes its chunks through, to count or slow them."""
        self._pulse()
        algorithm = self.inventory.digest_algorithm
        try:
            with self._target.store.read(self._target.key(path)) as reading:
                digest = Digesting(watch(reading), algorithm).drain()
        except StoreError as error:
            return self._finding_for_error(path, error)
        if digest == self.content[path]:
            return None
        return Finding(
            path,
            Outcome.CORRUPT,
            f"its {algorithm} should be {self.content[path]}, but is {digest}",
        )

    def check_records(self) -> list[Finding]:
        """Check the declaration, and every inventory with its sidecar."""
        findings = list(
            self._check_text(self.inventory.declaration, self.inventory.declaration_text)
        )
        if self._note:
            findings += self._check_text(NOTE, self._note)
        for number, version in enumerate(self.inventory.versions, 1):
            findings += self._check_pair(version.name + "/", number)
        findings += self._check_pair("", len(self.inventory.versions))
        return findings or list(self._check_root_matches_head())

    def strays(self) -> list[Finding]:
        """What no inventory accounts for. An empty folder's path ends in `/`."""
        parents = {version.name for version in self.inventory.versions}
        for path in (*self._listed, *self.content, *([NOTE] if self._note else [])):
            while (path := path.rpartition("/")[0]) and path not in parents:
                parents.add(path)
        found = []
        for path, entry in sorted(self._listed.items()):
            if (
                path in self.content
                or self._is_record(path)
                or entry.oddity.startswith("unreadable")
            ):
                continue
            if entry.kind != "folder" and not self._is_tolerated(path):
                found.append(Finding(path, Outcome.UNEXPECTED, "no inventory lists it"))
            elif (
                entry.kind == "folder"
                and path not in parents
                and not self._is_tolerated(path + "/")
            ):
                found.append(Finding(path + "/", Outcome.UNEXPECTED, "an empty folder"))
        return found

    def possible_versions(self) -> list[str]:
        """The strays that may be part of a version: a person must look at them before they go.

        They are in a later version's content folder, in a rival version's, or in an object that
        was copied into this one.
        """
        strays = [finding.path for finding in self.strays()]
        marks = (path.rpartition("/") for path in strays)
        nested = tuple(
            folder + "/"
            for folder, _, name in marks
            if folder and (name == INVENTORY or name.startswith("0=ocfl_object_"))
        )
        content = f"/{self.inventory.content_directory}/"
        return [
            path
            for path in strays
            if path.startswith(nested)
            or self.is_rival(path.partition("/")[0])
            or (_number(path) > len(self.inventory.versions) and content in path)
        ]

    def is_rival(self, folder: str) -> bool:
        """Whether a version's folder holds another version of that number, made at another time.

        Copying one backup over another leaves this. It is no damage, and may be the only copy.
        """
        number = version_number(folder)
        if not number or number > len(self.inventory.versions):
            return False
        if folder not in self._rivals:
            self._rivals[folder] = False
            with suppress(CorruptError):
                data = self._read(f"{folder}/{INVENTORY}")
                sidecar = self._read(f"{folder}/{self.inventory.sidecar_name}")
                if isinstance(data, bytes) and isinstance(sidecar, bytes):
                    self._rivals[folder] = self._is_of_a_rival(data, sidecar, number)
        return self._rivals[folder]

    def _is_of_a_rival(self, data: bytes, sidecar: bytes, number: int) -> bool:
        found, ours = Inventory.parse(data, ""), self.inventory.versions[number - 1]
        return (
            sidecar_agrees(sidecar, data, self.inventory.digest_algorithm)
            and (found.id, len(found.versions)) == (self.inventory.id, number)
            and found.head.created != ours.created
            and found.head.state != ours.state
        )

    def _is_record(self, path: str) -> bool:
        if path == NOTE:
            return True
        folder, _, name = path.rpartition("/")
        if folder and folder not in (version.name for version in self.inventory.versions):
            return False
        if name in (INVENTORY, self.inventory.sidecar_name):
            return True
        return path == self.inventory.declaration or (
            not self._strict and name.startswith(INVENTORY + ".")
        )

    def _is_tolerated(self, path: str) -> bool:
        top, slash, rest = path.partition("/")
        number = version_number(top) if slash else None
        if number and number > len(self.inventory.versions):
            return f"{top}/{INVENTORY}" in self._listed and (
                not self._strict or number <= self._latest
            )
        if self._strict or not slash:
            return False
        outside_content = "/" in rest and not rest.startswith(
            self.inventory.content_directory + "/"
        )
        return top in ("extensions", "logs") or bool(number and outside_content)

    @cached_property
    def _latest(self) -> int:
        """The number of the last version listed that continues the object's history with no gap."""
        number = known = len(self.inventory.versions)
        while (path := f"{self.inventory.name_of(number + 1)}/{INVENTORY}") in self._listed:
            data = self._read(path)
            if isinstance(data, Finding) or not self._has_same_history(data, known, or_later=True):
                break
            number += 1
        return number

    def _check_text(self, path: str, expected: bytes) -> Iterator[Finding]:
        text = self._read(path)
        if isinstance(text, Finding):
            yield text
        elif text != expected:
            yield Finding(path, Outcome.CORRUPT, "it has the wrong text")

    def _check_pair(self, folder: str, number: int) -> Iterator[Finding]:
        path, algorithm = folder + INVENTORY, self.inventory.digest_algorithm
        if not self._strict:
            if folder and path not in self._listed:
                return
            # Another system may have changed algorithm between versions.
            algorithm = next(
                (a for a in ("sha512", "sha256") if f"{path}.{a}" in self._listed), algorithm
            )
        sidecar_path = f"{path}.{algorithm}"
        data, sidecar = self._read(path), self._read(sidecar_path)
        if (
            isinstance(data, bytes)
            and isinstance(sidecar, bytes)
            and sidecar_agrees(sidecar, data, algorithm)
        ):
            if self._strict and not self._has_same_history(data, number, or_later=not folder):
                yield Finding(path, Outcome.CORRUPT, "it is not this version's inventory")
            return
        yield from (read for read in (data, sidecar) if isinstance(read, Finding))
        expected = as_of(self.inventory, number).to_bytes()
        sidecar_is_right = isinstance(sidecar, bytes) and sidecar_agrees(
            sidecar, expected, algorithm
        )
        is_intact = (
            isinstance(data, bytes)
            and not sidecar_is_right
            and self._has_same_history(data, number, or_later=not folder)
        )
        if isinstance(data, bytes) and not is_intact:
            yield Finding(path, Outcome.CORRUPT, "it does not match its sidecar")
        if isinstance(sidecar, bytes) and (
            is_intact or not (sidecar_is_right or _is_a_sidecar(sidecar))
        ):
            yield Finding(sidecar_path, Outcome.CORRUPT, "it does not hold the inventory's digest")

    def _check_root_matches_head(self) -> Iterator[Finding]:
        """The root inventory must equal the head version's. Each is known to match its sidecar."""
        head, name = self.inventory.head.name, self.inventory.sidecar_name
        if not self._strict or self._read(name) == self._read(f"{head}/{name}"):
            return
        data = self._read(INVENTORY)
        with suppress(CorruptError):
            found = Inventory.parse(data, "") if isinstance(data, bytes) else None
            if found and found.head.name == head and data != self._read(f"{head}/{INVENTORY}"):
                wrong = f"{head}/{INVENTORY}" if data == self.inventory.to_bytes() else INVENTORY
                yield Finding(wrong, Outcome.CORRUPT, f"the root's inventory and {head}'s differ")

    def _has_same_history(self, data: bytes, number: int, *, or_later: bool) -> bool:
        try:
            found = Inventory.parse(data, "")
        except CorruptError:
            return False
        if or_later and len(found.versions) > number:
            found = as_of(found, number)
        expected = as_of(self.inventory, number)
        return (found.id, found.versions, found.manifest) == (
            expected.id,
            expected.versions,
            expected.manifest,
        )

    def _read(self, path: str) -> bytes | Finding:
        self._pulse()
        try:
            blob = read_blob(self._target.store, self._target.key(path))
        except StoreError as error:
            return self._finding_for_error(path, error)
        return blob.data if blob else Finding(path, Outcome.MISSING, "it is not there")

    def _finding_for_error(self, path: str, error: StoreError) -> Finding:
        if isinstance(error, NotFoundError):
            return Finding(path, Outcome.MISSING, "it is not there")
        if isinstance(error, ArchivedError):
            return Finding(
                path, Outcome.ARCHIVED, "it is in cold storage, so its bytes were not read"
            )
        # An S3 server that is down says nothing about the file. A disk's I/O error does.
        if isinstance(error, UnavailableError) and not self._target.store.renames:
            raise error
        return Finding(path, Outcome.UNREADABLE, error.cause)


def _number(content_path: str) -> int:
    return version_number(content_path.partition("/")[0]) or 0


def _is_a_sidecar(data: bytes) -> bool:
    words = data.lower().split()
    return words[1:] == [INVENTORY.encode()] and not words[0].strip(b"0123456789abcdef")
