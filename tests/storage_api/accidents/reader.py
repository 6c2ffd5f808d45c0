"""What a root's files hold, by the OCFL specification alone. It uses none of the product's code."""

import hashlib
import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.support.seals import SEAL

_IN_AN_OBJECT = re.compile(r"((?:[0-9a-f]{3}/){3}[0-9a-f]{64})/(.+)")
_WITH_A_PURGE_RECORD = ("extensions/storage-api/purged/", "extensions/storage-api/fences/")
_FILE_PURGE_RECORD = re.compile(r"[0-9a-f/]+/v\d+/content/\.storage-api/.*/purges/.*")
METADATA = ".storage-api/object.json"


@dataclass(frozen=True)
class Version:
    """A version is the same wherever it lies, even under the id that `resolve` gives it."""

    name: str
    made: str
    files: frozenset = field(repr=False)
    """Each logical path with its digest."""
    pieces: frozenset = field(repr=False)
    """What it takes to give the version: its own record, and each file's bytes.

    A piece is the time of the version that stored it, and a digest or "record".
    """
    earlier: tuple = field(repr=False)

    def without(self, digests):
        """What must be left of it once these bytes are purged. Its metadata is then rewritten."""
        if not any(sha in digests for _, sha in self.files):
            return self
        gone = {*digests, dict(self.files)[METADATA]}
        files = frozenset(file for file in self.files if file[1] not in gone)
        pieces = frozenset(piece for piece in self.pieces if piece[1] not in gone)
        return Version(self.name, self.made, files, pieces, self.earlier)


class Copy(NamedTuple):
    """One object's folder in one root. Quarantine and work folders are no part of it."""

    path: str | None
    """`None` if no inventory is intact."""
    versions: set
    pieces: set
    contents: dict
    """The bytes of each file in a version's content folder, by digest."""


class Purge(NamedTuple):
    path: str
    made: tuple
    digests: frozenset = frozenset()
    """Empty if the whole object was purged."""


def digest(data):
    return hashlib.sha256(data).hexdigest()


def copies_in(tree):
    """The copies in a root, by their folders. The seals of the event log hold no deposits."""
    folders = {}
    for name, data in tree.items():
        if (match := _IN_AN_OBJECT.fullmatch(name)) and not name.endswith("/"):
            folders.setdefault(match[1], {})[match[2]] = data
    return {folder: _copy(files) for folder, files in folders.items() if not _is_seal(files)}


def purge_texts_in(tree):
    return [
        data
        for name, data in tree.items()
        if name.startswith(_WITH_A_PURGE_RECORD) or _FILE_PURGE_RECORD.fullmatch(name)
    ]


def purges_in(texts):
    """The purges that these records and fences say have been decided."""
    found = set()
    for text in texts:
        with suppress(ValueError, KeyError):
            record = json.loads(text)
            record = record.get("record", record)
            if "digests" in record:
                found.add(Purge(record["path"], (*record["made"],), frozenset(record["digests"])))
                continue
            found.add(Purge(record["path"], tuple(v["made"] for v in record["history"])))
    return found


def has_a_root_record(tree):
    for name in ("storage-api.json", "storage-api-roots.json"):
        with suppress(ValueError, KeyError):
            return bool(json.loads(tree[name])["rootId"])
    return False


def _is_seal(files):
    inventories = (data for name, data in files.items() if name.endswith("inventory.json"))
    return SEAL in files or any(b'"urn:storage-api:events:' in data for data in inventories)


def _copy(files):
    path, versions, pieces = None, set(), set()
    contents = {digest(data): data for name, data in files.items() if "/content/" in name}
    for name, data in files.items():
        sidecar = files.get(name + ".sha256", b"")
        if name.endswith("inventory.json") and sidecar.startswith(digest(data).encode()):
            inventory = json.loads(data)
            path = inventory["id"].removeprefix("urn:storage-api:")
            history, stored = _history(inventory)
            versions.update(history)
            pieces.update((version.made, "record") for version in history)
            pieces.update(p for at, p in stored.items() if digest(files.get(at, b"")) == p[1])
    return Copy(path, versions, pieces, contents)


def _history(inventory):
    """The versions in order, and the piece that belongs at each content path."""
    blocks, manifest = inventory["versions"], inventory["manifest"]
    stored = {at: (blocks[at.partition("/")[0]]["created"], sha) for sha, (at,) in manifest.items()}
    history = ()
    for number in range(1, len(blocks) + 1):
        made, state = blocks[f"v{number}"]["created"], blocks[f"v{number}"]["state"]
        files = frozenset((name, sha) for sha, names in state.items() for name in names)
        pieces = frozenset({(made, "record"), *(stored[manifest[sha][0]] for sha in state)})
        history += (Version(f"v{number}", made, files, pieces, tuple(v.made for v in history)),)
    return history, stored
