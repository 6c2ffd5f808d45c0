"""Working out what an object becomes when some bytes are purged from it. Nothing is written."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from ocfl_layout import Head, Inventory, User, Version
from ocfl_layout.digests import digest_of
from ocfl_layout.inventory import timestamp, version_number
from ocfl_layout.maintenance import time_after
from ocfl_layout.paths import ContentPaths
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.purge_record import FilePurgeRecord, with_algorithms
from storage_api.model.purged_names import PurgedNames
from storage_api.model.version_state import (
    FEDORA_FOLDER,
    Binary,
    Folder,
    Stamp,
    VersionState,
    stamps_of,
)
from storage_api.repository.objects.metadata import METADATA, encode, is_ours
from storage_api.repository.objects.purged_files.bags import TagFiles, unescaped
from storage_api.repository.objects.purged_files.fedora_files import (
    descriptions_of,
    titles_in,
    without_titles,
)
from storage_api.repository.objects.purged_files.fixity_blocks import all_fixity, following
from storage_api.repository.objects.purged_files.histories import is_rewritten_as, without
from storage_api.repository.objects.purged_files.remains import REWRITTEN, is_reserved
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.states import States


class Plan(NamedTuple):
    """The object with the purge's own version at its head."""

    head: Head
    files: dict[str, bytes]
    """The content that it needs and no copy has, by content path."""


class Rewriting:
    """Every version of an object, without the bytes that have these digests."""

    def __init__(
        self, inventory: Inventory, states: States, reader: ObjectReader, digests: Collection[str]
    ) -> None:
        self._inventory, self._reader, self._digests = inventory, reader, digests
        self._spellings = {digest.lower(): digest for digest in inventory.manifest}
        self._fixity = all_fixity(inventory, reader)
        self.stored_at = [path for digest in digests for path in self._stored(digest)]
        """The content paths of the purged bytes."""
        self.descriptions = [*descriptions_of(inventory, digests)]
        """For each version, the digests of Fedora's files about them, which go too, by name."""
        self.sizes: dict[str, int] = {}
        """The size of each purged content."""
        self.names, checksums = self._survey(states)
        self.tag_files = TagFiles(self._read, checksums, self.names, inventory.digest_algorithm)
        self._written: dict[str, bytes] = {}
        self._files = []
        titles: set[tuple[str, str]] = set()
        self.is_named_in_descriptions = False
        """Whether something that a person wrote about the rest of the object has a purged name."""
        each = zip(inventory.versions, stamps_of(inventory), self.descriptions, strict=True)
        for number, (version, stamp, described) in enumerate(each, 1):
            old = states.state_at(number)
            if not is_ours(version):
                titles.update(titles_in(old, digests, self._text))
            new = without_titles(without(old, digests), titles)
            kept = {path: file for path, file in new.attachments.items() if path not in described}
            new = replace(new, attachments=self.tag_files.rewrite(old.attachments, kept))
            files = {path: digest.lower() for path, digest in version.files().items()}
            if not is_ours(version):
                gone = {name.removeprefix(FEDORA_FOLDER) for name in described}
                files = {p: d for p, d in files.items() if d not in digests and p not in gone}
            elif new != old:
                ours = {p: d for p, d in files.items() if p not in old.binaries}
                records = {p: d for p, d in ours.items() if p not in old.attachments}
                files = records | self._files_of(new, version.name, stamp)
            self._files.append(files)
            self.is_named_in_descriptions |= any(map(self.names.are_in, _texts(new)))
        self._head_state = new

    def plan(self, record: FilePurgeRecord) -> Plan:
        """Add the version that records the purge."""
        inventory = self._inventory
        versions = [
            replace(v, state=self._state(files), message=v.message and self.names.redact(v.message))
            for v, files in zip(inventory.versions, self._files, strict=True)
        ]
        stamp = Stamp(timestamp(time_after(inventory)), record.purged_by)
        state = replace(self._head_state, job=record.job, label=None)
        files = self._files_of(state, inventory.next_name, stamp)
        files[record.logical_path] = self._keep(record.text())
        message = f"Purge a file ({with_algorithms(record.digests)}): "
        user = User(record.purged_by, record.address)
        versions.append(
            Version(
                inventory.next_name, stamp.at, self._state(files), message + record.reason, user
            )
        )
        # Nothing can be undone once this is committed, and a purge that misses is made again.
        is_rest_kept = is_rewritten_as(inventory.versions, versions, [record])
        if not is_rest_kept or any(d.lower() in record.digests for v in versions for d in v.state):
            message = f"'{record.path}' cannot be rewritten without just these bytes."
            raise RepositoryError(Code.CONFLICT, message + " Nothing was erased.")
        manifest, content = self._manifest(versions, record.job)
        # The fixity of bytes that have moved goes with them.
        now_at = {
            path: path if path in manifest[digest] else manifest[digest][0]
            for digest in inventory.manifest.keys() & manifest.keys()
            for path in inventory.manifest[digest]
        }
        fixity = {name: following(block, now_at) for name, block in self._fixity.items()}
        fixity = {name: block for name, block in fixity.items() if block}
        new = replace(inventory, versions=tuple(versions), manifest=manifest, fixity=fixity)
        return Plan(Head(new, new.to_bytes()), content)

    def _survey(self, states: States) -> tuple[PurgedNames, set[str]]:
        """The names that only the purged bytes had, and every checksum that is known of them."""
        checksums = set(self._digests)
        gone: set[str] = set()
        kept: set[str] = set()
        for number, described in enumerate(self.descriptions, 1):
            state = states.state_at(number)
            for path, binary in state.binaries.items():
                is_purged = binary.digest in self._digests
                (gone if is_purged else kept).update((path, binary.name or path))
                if is_purged:
                    self.sizes[binary.digest] = binary.size
                    others = (binary.other_digests or "").split()
                    checksums.update(other.partition(":")[2] for other in others)
            for path, (digest, size) in state.attachments.items():
                (gone if digest in self._digests or path in described else kept).add(path)
                self.sizes |= {digest: size} if digest in self._digests else {}
        stored = set(self.stored_at)
        for block in self._fixity.values():
            checksums.update(v.lower() for v, at in block.items() if not stored.isdisjoint(at))
        return PurgedNames.of(gone, kept), checksums

    def _files_of(self, state: VersionState, name: str, stamp: Stamp) -> dict[str, str]:
        files = {path: binary.digest for path, binary in state.binaries.items()}
        files |= {path: attachment.digest for path, attachment in state.attachments.items()}
        return files | {METADATA: self._keep(encode(state, self._inventory, name, stamp))}

    def _manifest(
        self, versions: Iterable[Version], job: str
    ) -> tuple[dict[str, list[str]], dict[str, bytes]]:
        """A content belongs in the first version that has it, which may now be an earlier one."""
        inventory, written = self._inventory, self._written | self.tag_files.written
        manifest: dict[str, list[str]] = {}
        content: dict[str, bytes] = {}
        # If another file has the same bytes as a description, they leave the place of that name.
        moving = {digest for described in self.descriptions for digest in described.values()}
        for number, version in enumerate(versions, 1):
            folder = f"{version.name}/{inventory.content_directory}/{paths.RESERVED_FOLDER}"
            assigned = ContentPaths()
            for spelt, at in version.state.items():
                digest = spelt.lower()
                if spelt in manifest:
                    continue
                stored = [] if digest in moving else self._stored(digest)
                if any((version_number(path.partition("/")[0]) or 0) <= number for path in stored):
                    manifest[spelt] = stored
                    continue
                name = next((p for p in at if paths.is_within(p, paths.RESERVED_FOLDER)), at[0])
                name = assigned.assign(name.removeprefix(paths.RESERVED_FOLDER + "/"))
                path = f"{folder}/{REWRITTEN}{job[:12]}/{name}"
                # If a deposited file has the very same bytes, it stays where it is.
                manifest[spelt] = [path, *(p for p in stored if not is_reserved(p, inventory))]
                content[path] = written[digest] if digest in written else self._read(digest)
        return manifest, content

    def _state(self, files: Mapping[str, str]) -> dict[str, list[str]]:
        """A state block, with each digest as the manifest spells it."""
        state: dict[str, list[str]] = {}
        for path in sorted(files):
            state.setdefault(self._spellings.get(files[path], files[path]), []).append(path)
        return state

    def _stored(self, digest: str) -> list[str]:
        return self._inventory.manifest.get(self._spellings.get(digest, digest), [])

    def _keep(self, data: bytes) -> str:
        self._written[digest := digest_of(data, self._inventory.digest_algorithm)] = data
        return digest

    def _text(self, digest: str) -> str:
        return unescaped(self.tag_files.text_of(digest) or "")

    def _read(self, digest: str) -> bytes:
        path = self._stored(digest)[0]
        return self._reader.feed(path, digest, lambda chunks, size: b"".join(chunks))


def _texts(state: VersionState) -> Iterator[str]:
    described: list[Binary | Folder] = [*state.binaries.values(), *state.folders.values()]
    texts = (text for each in described for text in (each.name, each.properties))
    return filter(None, chain((state.name, state.label, state.properties), texts))
