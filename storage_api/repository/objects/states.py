"""What each version of an object holds, from whichever copy has its `object.json` intact."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import ArchivedError, CorruptError, StoreError
from ocfl_layout.maintenance import Finding, Outcome, as_of
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.model.caching import cached_property
from storage_api.model.version_state import (
    FEDORA_FOLDER,
    PURGES_FOLDER,
    Attachment,
    Binary,
    Folder,
    Stamp,
    VersionState,
    folders_of,
    stamps_of,
)
from storage_api.repository.core.context import Repository
from storage_api.repository.objects.foreign import fedora
from storage_api.repository.objects.metadata import METADATA, encode, is_ours
from storage_api.repository.objects.sizes import Sizes, indexed_sizes
from storage_api.repository.objects.state_reader import StateReader, deposited_files
from storage_api.sources.content_types import content_type_of

DELETION_MESSAGE = "Delete"


class _NoIntactCopyError(Exception):
    """Every copy of a version's `object.json` is missing or damaged."""


class States:
    """Reads versions from `copies`, which are tried in order.

    A version whose `object.json` is intact nowhere is taken from the index (`row`) if that has it,
    or else worked out from the inventory. So its files can still be had, under their own paths.
    """

    def __init__(
        self,
        repo: Repository,
        inventory: Inventory,
        copies: Mapping[str, OcflObject],
        row: ObjectRow | None,
    ) -> None:
        self._repo, self._inventory, self._copies, self._row = repo, inventory, copies, row
        first = next(iter(copies.values()))
        self._reader = StateReader(first, inventory, self._read, lambda: self._sizes.all)
        self._tolerant = StateReader(
            first, inventory, self._read_if_intact, lambda: self._sizes.all
        )
        self._last: tuple[int, VersionState] | None = None
        self.damage: dict[tuple[str, str], Finding] = {}
        """By root and content path, each `object.json` that was read and was not intact."""
        self.has_guessed = False
        """Whether a version that was given may differ from what its lost metadata said."""

    def state_at(self, number: int) -> VersionState:
        """What a version holds."""
        try:
            state = self._reader.state_at(number)
        except (_NoIntactCopyError, ArchivedError) as error:
            indexed = self._from_index(number)
            if indexed is None and isinstance(error, ArchivedError):
                raise
            state = indexed or self._from_other_headers(number) or self._from_inventory(number)
            state = replace(state, attachments=self._attachments(number))
            version = self._inventory.versions[number - 1]
            self.has_guessed |= not (is_ours(version) and self.rebuilt_metadata(number))
        state = self._sizes.corrected(state)
        self._last = number, state
        return state

    def rebuilt_metadata(self, number: int) -> bytes | None:
        """A version's `object.json` as the index gives it, if that has the recorded digest."""
        indexed, version = self._from_index(number), self._inventory.versions[number - 1]
        if indexed is None:
            return None
        state = replace(indexed, attachments=self._attachments(number))
        stamp = stamps_of(self._inventory)[number - 1]
        assert self._row is not None
        # Only an adopted object's metadata has its creation, and the index does not say which.
        for created in (None, Stamp(self._row.created, self._row.created_by)):
            earlier = as_of(self._inventory, number)
            data = encode(replace(state, created=created), earlier, version.name, stamp)
            if digest_of(data, self._inventory.digest_algorithm) == version.files().get(METADATA):
                return data
        return None

    def _read(self, content_path: str, digest: str) -> bytes:
        failure: StoreError | None = None
        for root, found in self._copies.items():
            try:
                return found.read_checked(content_path, self._inventory.digest_algorithm, digest)
            except CorruptError as error:
                is_there = found.store.stat(found.key(content_path)) is not None
                outcome = Outcome.CORRUPT if is_there else Outcome.MISSING
                self.damage[root, content_path] = Finding(content_path, outcome, str(error))
            except StoreError as error:
                failure = error
        if failure:
            raise failure
        raise _NoIntactCopyError

    def _read_if_intact(self, content_path: str, digest: str) -> bytes:
        try:
            return self._read(content_path, digest)
        except _NoIntactCopyError:
            return fedora.UNKNOWN

    def _from_other_headers(self, number: int) -> VersionState | None:
        """A damaged header of Fedora's costs only what it said of its own resource."""
        version = self._inventory.versions[number - 1]
        if is_ours(version) or not fedora.wrote(version):
            return None
        state, digest = self._tolerant.state_at(number), version.files()[fedora.ROOT_HEADER]
        own_header = self._read_if_intact(self._inventory.manifest[digest][0], digest.lower())
        # Only its own header tells an empty group from a container.
        is_known = state.binaries or state.folders or own_header != fedora.UNKNOWN
        return state if is_known else None

    def _from_index(self, number: int) -> VersionState | None:
        if self._row is None or number > self._row.head:
            return None
        with self._repo.database.reading() as connection:
            version = queries.versions_of(connection, self._row)[number - 1]
            entries = queries.entries_within(connection, self._row, number)
        if version.made != stamps_of(self._inventory)[number - 1].at:
            return None
        binaries, folders = {}, {}
        # A purge may have taken a file out of this version since it was indexed.
        held = deposited_files(self._inventory.versions[number - 1])
        for e in (entry for entry in entries if entry.is_folder or entry.path in held):
            stamps = Stamp(e.created, e.created_by), Stamp(e.modified, e.modified_by)
            if e.is_folder:
                folders[e.path] = Folder(e.name, *stamps, e.properties)
            else:
                described = e.content_type, e.name, *stamps, e.properties
                binaries[e.path] = Binary(
                    e.digest, e.size, *described, e.original_modified, e.other_digests
                )
        return VersionState(
            self._row.type,
            version.name,
            binaries,
            folders,
            version.job,
            version.deleted,
            properties=version.properties,
            label=version.label,
        )

    def _from_inventory(self, number: int) -> VersionState:
        """Names, tags and empty folders are taken to be as they were in the version before."""
        version, stamp = (
            self._inventory.versions[number - 1],
            stamps_of(self._inventory)[number - 1],
        )
        before = self._before(number)
        binaries = {}
        for path, spelt in deposited_files(version).items():
            old, digest = before.binaries.get(path), spelt.lower()
            new = Binary(digest, self._sizes.all[digest], content_type_of(path), None, stamp, stamp)
            binaries[path] = old if old and old.digest == digest else new
        folders = {
            path: before.folders.get(path) or Folder(None, stamp, stamp)
            for path in folders_of(binaries)
        }
        deleted = not binaries and version.message == DELETION_MESSAGE
        return replace(before.bare(), binaries=binaries, folders=folders, deleted=deleted)

    def _before(self, number: int) -> VersionState:
        if number > 1:
            is_known = self._last and self._last[0] == number - 1
            return self._last[1] if self._last and is_known else self.state_at(number - 1)
        has_files = any(map(deposited_files, self._inventory.versions))
        return VersionState("ArchivalGroup" if has_files else "Container")

    def _attachments(self, number: int) -> dict[str, Attachment]:
        version = self._inventory.versions[number - 1]
        deposited, folder = deposited_files(version), "" if is_ours(version) else FEDORA_FOLDER
        return {
            folder + path: Attachment(digest.lower(), self._sizes.all[digest.lower()])
            for path, digest in version.files().items()
            if path not in deposited and path != METADATA and not path.startswith(PURGES_FOLDER)
        }

    @cached_property
    def _sizes(self) -> Sizes:
        indexed = partial(indexed_sizes, self._repo, self._row)
        return Sizes(self._inventory, self._copies.values(), indexed)
