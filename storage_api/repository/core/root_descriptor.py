"""What marks a storage root as ours: `storage-api.json`, and a note for strangers."""

from dataclasses import dataclass

import orjson

from ocfl_layout import StorageRoot
from ocfl_layout.maintenance import OF_THE_DISK
from ocfl_layout.stores import read_blob
from storage_api.model.errors import Code, RepositoryError

FORMAT = 1
DEFAULT_ID_PREFIX = "urn:storage-api:"
_LONGEST_S3_PREFIX = 200

_DESCRIPTOR = "storage-api.json"
# What a new filesystem holds, and what a creation that was cut short at its first step leaves.
_HARMLESS = {*OF_THE_DISK, "extensions", ".DS_Store"}
_NOTE = b"""\
This folder is an OCFL 1.1 storage root (https://ocfl.io/1.1/spec/), written by Storage API.
Any OCFL tool can read it, and so can a person with a text editor. Do not change it by hand.

Finding an object
  Its id is the "idPrefix" in storage-api.json, followed by its path in the repository,
  percent-encoded as UTF-8 with only A-Z a-z 0-9 ( ) - _ . and / left bare. Take the SHA-256 of
  the id, in hexadecimal. The object lies under the first three, the next three and the next
  three digits, in a folder named with all 64.

Getting the files out
  Open the object's inventory.json. Under "versions", the "state" of each version maps SHA-256
  digests to the original names of its files. The "manifest" maps the same digests to where the
  bytes are, relative to the object's folder. Bytes are stored once, exactly as they came.

What else is there
  Each version has a file named .storage-api/object.json, which was not deposited. It says whether
  the object is an ArchivalGroup or only a Container for others, and holds what OCFL has no place
  for, such as display names, content types and empty folders.
  If the version came from a BagIt bag, that bag's tag files are under .storage-api/bag/.
  An object whose latest object.json says "deleted" has been withdrawn; its earlier versions are
  whole. storage-api-roots.json, if it is here, lists the repository's other storage roots.

The local extension, extensions/storage-api/
  staging/     Versions that are being written, each in a folder whose tree/ mirrors this root.
               Do not delete it: on S3, after a crash, it can hold the only copy of files that an
               object's newest inventory lists. Storage API will put them in place.
  scratch/     Temporary files.
  fences/      A note for each object that is being moved to another root, or purged.
  erased/      What is left of such an object, while it is being deleted.
  quarantine/  Damaged files that a repair has replaced.
  purged/      For each object that was erased, a record of who did it, when and why.
"""


@dataclass(frozen=True)
class Descriptor:
    """What is fixed when a root is created."""

    id_prefix: str
    created: str


def read_descriptor(root: StorageRoot) -> Descriptor | None:
    """Read `storage-api.json`, refusing a format that is newer than ours."""
    blob = read_blob(root.store, _DESCRIPTOR)
    if blob is None:
        return None
    uri = root.store.uri(_DESCRIPTOR)
    try:
        stored = orjson.loads(blob.data)
        if stored["format"] > FORMAT:
            raise RepositoryError(
                Code.MISCONFIGURED,
                f"{uri}: this root has format {stored['format']}, and this Storage API knows "
                f"only up to {FORMAT}. Upgrade it.",
            )
        return Descriptor(str(stored["idPrefix"]), str(stored["created"]))
    except (ValueError, KeyError, TypeError) as error:
        raise RepositoryError(Code.DAMAGED, f"{uri} is damaged: {error!r}") from error


def refuse_unsuitable(root: StorageRoot) -> None:
    """Refuse a place that is neither empty nor a root of ours, or whose prefix is too long."""
    uri = root.store.uri()
    if not root.store.renames and len(uri.split("/", 3)[-1]) > _LONGEST_S3_PREFIX:
        raise RepositoryError(
            Code.MISCONFIGURED, f"{uri}: a root's prefix can be {_LONGEST_S3_PREFIX} bytes at most."
        )
    present = {entry.key for entry in root.store.list(recursive=False)} - _HARMLESS
    if present and read_descriptor(root) is None:
        raise RepositoryError(
            Code.MISCONFIGURED,
            f"{uri} holds {min(present)} but no {_DESCRIPTOR}, so it is not a root of ours. "
            "Choose an empty folder or prefix; an existing OCFL root can be mounted.",
        )


def create_root(root: StorageRoot, wanted: Descriptor) -> Descriptor:
    """Make a root in an empty place, or finish one that a rival or a dead process began."""
    uri = root.store.uri()
    refuse_unsuitable(root)
    stored = {"format": FORMAT, "idPrefix": wanted.id_prefix, "created": wanted.created}
    text = orjson.dumps(stored, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
    root.create({_DESCRIPTOR: text, "storage-api.txt": _NOTE})
    descriptor = read_descriptor(root)
    if descriptor is None:
        raise RepositoryError(Code.STORAGE_ERROR, f"{uri}: {_DESCRIPTOR} vanished once written.")
    return descriptor
