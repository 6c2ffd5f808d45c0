"""Working out what an object becomes when some bytes are purged from it. Nothing is written."""

import secrets
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain
from typing import NamedTuple

from ocfl_layout import Head, Inventory, User, Version
from ocfl_layout.digests import digest_of
from ocfl_layout.inventory import timestamp, version_number
from ocfl_layout.paths import ContentPaths
from storage_api.model import paths
from storage_api.model.purge_record import FilePurgeRecord
from storage_api.model.purged_names import PurgedNames
from storage_api.model.version_state import Binary, Folder, Stamp, VersionState, stamps_of
from storage_api.repository.objects.metadata import METADATA, encode
from storage_api.repository.objects.purged_files.bags import TagFiles
from storage_api.repository.objects.purged_files.histories import without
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
        self.sizes: dict[str, int] = {}
        """The size of each purged content."""
        self.names, checksums = self._survey(states)
        self.tag_files = TagFiles(self._read, checksums, self.names)
        self._written: dict[str, bytes] = {}
        self._files = []
        self.is_named_in_descriptions = False
        """Whether something that a person wrote about the rest of the object has a purged name."""
        for number, (version, stamp) in enumerate(
            zip(inventory.versions, stamps_of(inventory), strict=True), 1
        ):
            old, files = states.state_at(number), version.files()
            new = without(old, digests)
            new = replace(new, attachments=self.tag_files.rewrite(old.attachments, new.attachments))
            if (new.binaries, new.attachments) != (old.binaries, old.attachments):
                ours = {p: d for p, d in files.items() if p not in old.binaries}
                records = {p: d for p, d in ours.items() if p not in old.attachments}
                files = records | self._files_of(new, version.name, stamp)
            self._files.append(files)
            self.is_named_in_descriptions |= any(map(self.names.are_in, _descriptions(new)))
        self._head_state = new

    def plan(self, record: FilePurgeRecord) -> Plan:
        """Add the version that records the purge."""
        inventory = self._inventory
        versions = [
            replace(v, state=_state(files), message=v.message and self.names.redact(v.message))
            for v, files in zip(inventory.versions, self._files, strict=True)
        ]
        stamp = Stamp(_time_after(inventory.head), record.purged_by)
        state = replace(self._head_state, job=record.job, label=None)
        files = self._files_of(state, inventory.next_name, stamp)
        files[record.logical_path] = self._keep(record.text())
        message = f"Purge a file ({', '.join(f'sha256:{d}' for d in record.digests)}): "
        user = User(record.purged_by, record.address)
        versions.append(
            Version(inventory.next_name, stamp.at, _state(files), message + record.reason, user)
        )
        manifest, content = self._manifest(versions, record.job)
        stored = {path for at in manifest.values() for path in at}
        fixity = {name: _only(block, stored) for name, block in inventory.fixity.items()}
        fixity = {name: block for name, block in fixity.items() if block}
        new = replace(inventory, versions=tuple(versions), manifest=manifest, fixity=fixity)
        return Plan(Head(new, new.to_bytes()), content)

    def _survey(self, states: States) -> tuple[PurgedNames, set[str]]:
        """The names that only the purged bytes had, and every checksum that is known of them."""
        inventory, checksums = self._inventory, set(self._digests)
        gone: set[str] = set()
        kept: set[str] = set()
        for number in range(1, len(inventory.versions) + 1):
            state = states.state_at(number)
            for path, binary in state.binaries.items():
                is_purged = binary.digest in self._digests
                (gone if is_purged else kept).update((path, binary.name or path))
                if is_purged:
                    self.sizes[binary.digest] = binary.size
                    others = (binary.other_digests or "").split()
                    checksums.update(other.partition(":")[2] for other in others)
            for path, (digest, size) in state.attachments.items():
                (gone if digest in self._digests else kept).add(path)
                self.sizes |= {digest: size} if digest in self._digests else {}
        stored = {path for digest in self._digests for path in inventory.manifest.get(digest, ())}
        for block in inventory.fixity.values():
            checksums.update(value.lower() for value in _only(block, stored))
        return PurgedNames.of(gone, kept), checksums

    def _files_of(self, state: VersionState, name: str, stamp: Stamp) -> dict[str, str]:
        files = {path: binary.digest for path, binary in state.binaries.items()}
        files |= {path: attachment.digest for path, attachment in state.attachments.items()}
        return files | {METADATA: self._keep(encode(state, self._inventory, name, stamp))}

    def _manifest(
        self, versions: Iterable[Version], job: str
    ) -> tuple[dict[str, list[str]], dict[str, bytes]]:
        """A content belongs in the first version that has it, which may now be an earlier one."""
        manifest, content, written = {}, {}, self._written | self.tag_files.written
        for number, version in enumerate(versions, 1):
            folder = f"{version.name}/{self._inventory.content_directory}/{paths.RESERVED_FOLDER}"
            assigned = ContentPaths()
            for digest, at in version.state.items():
                if digest in manifest:
                    continue
                stored = self._inventory.manifest.get(digest)
                if stored and (version_number(stored[0].partition("/")[0]) or 0) <= number:
                    manifest[digest] = stored
                    continue
                ours = next(p for p in at if paths.is_within(p, paths.RESERVED_FOLDER))
                path = f"{folder}/{REWRITTEN}{job[:12]}/{assigned.assign(ours.partition('/')[2])}"
                # If a deposited file has the very same bytes, it stays where it is.
                deposited = [each for each in stored or () if not is_reserved(each)]
                manifest[digest], content[path] = [path, *deposited], written[digest]
        return manifest, content

    def _keep(self, data: bytes) -> str:
        self._written[digest := digest_of(data)] = data
        return digest

    def _read(self, digest: str) -> bytes:
        path = self._inventory.manifest[digest][0]
        return self._reader.feed(path, digest, lambda chunks, size: b"".join(chunks))


def _descriptions(state: VersionState) -> Iterator[str]:
    described: list[Binary | Folder] = [*state.binaries.values(), *state.folders.values()]
    texts = (text for each in described for text in (each.name, each.properties))
    return filter(None, chain((state.name, state.label, state.properties), texts))


def _state(files: Mapping[str, str]) -> dict[str, list[str]]:
    state: dict[str, list[str]] = {}
    for path in sorted(files):
        state.setdefault(files[path], []).append(path)
    return state


def _only(block: Mapping[str, list[str]], wanted: Collection[str]) -> dict[str, list[str]]:
    chosen = {value: [path for path in at if path in wanted] for value, at in block.items()}
    return {value: at for value, at in chosen.items() if at}


def _time_after(head: Version) -> str:
    """Now, or just after the head if the clock is behind it: no two versions share a time."""
    just_after = head.time + timedelta(microseconds=1 + secrets.randbelow(1000))
    return timestamp(max(datetime.now(UTC), just_after))
