"""A seal as an OCFL object of one version and one file.

Its id holds the digest of that file, and every other byte of it follows from the file. So no two
copies can have different histories, and an edit shows even if the inventory is edited to match.
"""

import re
from contextlib import suppress

import orjson

from ocfl_layout import Head, Inventory
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import ConflictError, CorruptError, StoreError, UnavailableError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.layout import path_of_id
from ocfl_layout.maintenance import Finding, Outcome
from ocfl_layout.stores import read_blob
from storage_api.model.paths import RESERVED_FOLDER
from storage_api.model.seal import SEAL_IDS
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_descriptor import Descriptor
from storage_api.repository.core.root_handle import CheckedRoot

# A root's storage class does not apply in the reserved folder, so a seal is never in cold storage.
_FILE = f"{RESERVED_FOLDER}/events.json"
CONTENT = f"v1/content/{_FILE}"
_ID = re.compile(f".*{SEAL_IDS}([0-9a-f]{{64}})", re.DOTALL)


def folder_of(descriptor: Descriptor, digest: str) -> str:
    """The folder that a seal has in each root."""
    return path_of_id(_id_of(descriptor, digest))


def digest_in(inventory: Inventory) -> str | None:
    """The digest that an object's id gives, if it is a seal of any repository."""
    match = _ID.fullmatch(inventory.id)
    return match[1] if match and _FILE in inventory.head.files() else None


def read_file(root: CheckedRoot, key: str) -> bytes | None:
    """A file's bytes, or `None` if it is absent or unreadable. Raises if the store is down."""
    try:
        blob = read_blob(root.store, key)
    except StoreError as error:
        # An S3 server that is down says nothing about the file. A disk's I/O error does.
        if isinstance(error, UnavailableError) and not root.store.renames:
            raise
        return None
    return blob.data if blob else None


class SealObject:
    """All that the copies of one seal should hold."""

    def __init__(self, repo: Repository, data: bytes, sealed: str) -> None:
        digest = digest_of(data)
        self._id, self.folder = _id_of(repo.descriptor, digest), folder_of(repo.descriptor, digest)
        text = _inventory(self._id, digest, sealed)
        self._head = Head(Inventory.parse(text, self._id), text)
        inventory = self._head.inventory
        pair = {INVENTORY: text, inventory.sidecar_name: inventory.sidecar_for(text)}
        self._files = {
            CONTENT: data,
            **{f"v1/{name}": record for name, record in pair.items()},
            inventory.declaration: inventory.declaration_text,
            **pair,
        }

    def store(self, root: CheckedRoot) -> bool:
        """Commit it to a root. Returns False if something, perhaps damaged, is there already."""
        with suppress(CorruptError, ConflictError):
            if root.ocfl.roll_forward(root.object(self.folder)) is None:
                with root.ocfl.copy_version(self._head) as version:
                    version.add(CONTENT, [self._files[CONTENT]], size=len(self._files[CONTENT]))
                    version.prepare()
                    root.check_again()
                    version.commit()
                return True
        # A rival's commit may be decided, and not yet whole.
        with suppress(CorruptError):
            root.ocfl.roll_forward(root.object(self.folder))
        return False

    def check(self, root: CheckedRoot) -> list[Finding]:
        """Read a root's copy, and return each file that is not as it should be."""
        found = root.object(self.folder)
        listed = {
            entry.key.removeprefix(found.key("")) + "/" * (entry.kind == "folder")
            for entry in found.store.list(self.folder)
        }
        findings = []
        for path, data in self._files.items():
            if path not in listed:
                findings.append(Finding(path, Outcome.MISSING, "is not there"))
            elif read_file(root, found.key(path)) != data:
                findings.append(Finding(path, Outcome.CORRUPT, "is not as it was sealed"))
        for path in sorted(listed - self._files.keys()):
            is_a_parent = path.endswith("/") and any(
                other != path and other.startswith(path) for other in (*listed, CONTENT)
            )
            if not is_a_parent:
                findings.append(Finding(path, Outcome.UNEXPECTED, "does not belong in it"))
        return findings

    def repair(self, root: CheckedRoot) -> str | None:
        """Put a root's copy right. Returns where the first file that was taken out is kept."""
        found = root.object(self.folder)
        if not any(found.store.list(self.folder)):
            self.store(root)
        repairer = root.ocfl.repairer(found, root.check_again)
        findings = self.check(root)
        for path, outcome, _ in findings:
            if outcome is Outcome.UNEXPECTED:
                repairer.remove(path)
        for path, outcome, _ in findings:
            if outcome is not Outcome.UNEXPECTED:
                repairer.replace(path, [self._files[path]], size=len(self._files[path]))
        return next(filter(None, repairer.kept.values()), None)


def _id_of(descriptor: Descriptor, digest: str) -> str:
    return descriptor.id_prefix + SEAL_IDS + digest


def _inventory(object_id: str, digest: str, sealed: str) -> bytes:
    """Audits compare stored inventories with these bytes, so they must never change."""
    version = {
        "created": sealed,
        "message": "Seal events",
        "user": {"name": "storage-api", "address": "urn:storage-api:software"},
        "state": {digest: [_FILE]},
    }
    document = {
        "id": object_id,
        "type": "https://ocfl.io/1.1/spec/#inventory",
        "digestAlgorithm": "sha256",
        "head": "v1",
        "manifest": {digest: [CONTENT]},
        "versions": {"v1": version},
    }
    return orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
