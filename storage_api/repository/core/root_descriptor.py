"""What marks a storage root as ours: its record, and a note for strangers.

The record says which repository and which root this is, and lists all the roots. It is stored
twice, so that the loss of either file does no harm.
"""

import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import orjson

from ocfl_layout import StorageRoot, Store
from ocfl_layout.errors import ChangedError
from ocfl_layout.layout import DEPTH
from ocfl_layout.maintenance import NOTE, OF_THE_DISK
from ocfl_layout.stores import Blob, read_blob
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import ROOT_SPECS, RootList, RootSpec
from storage_api.repository.core.root_handle import RESERVED_IN_CONTENT

FORMAT = 2
DEFAULT_ID_PREFIX = "urn:storage-api:"
_LONGEST_S3_PREFIX = 200

RECORD = "storage-api.json"
_SECOND_RECORD = "storage-api-roots.json"
_README = "storage-api.txt"
# What a new filesystem holds, and what a creation that was cut short at its first step leaves.
_HARMLESS = {*OF_THE_DISK, "extensions", ".DS_Store"}
_LAYOUT_FOLDER = re.compile(r"[0-9a-f/]+")
_CHOOSE_ANOTHER_PLACE = "Choose an empty folder or prefix; an existing OCFL root can be mounted."
_README_TEXT = b"""\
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
  whole.
  An object that was adopted from another system keeps its own id, and its versions from there have
  no object.json. Its path in the repository is in its logs/storage-api.json.
  An object whose id ends in "events:" and a digest is a seal: a part of the event log, as JSON.
  The digest is the SHA-256 of its one file, which names the seal before it under "previous".
  storage-api.json also lists the repository's other storage roots, and storage-api-roots.json is
  a second copy of it. storage-api.reserve holds no data: it is deleted when the disk is full, to
  make room for moving objects out.

The local extension, extensions/storage-api/
  staging/     Versions that are being written, each in a folder whose tree/ mirrors this root.
               Do not delete it: on S3, after a crash, it can hold the only copy of files that an
               object's newest inventory lists. Storage API will put them in place.
  scratch/     Temporary files.
  fences/      A record for each object that is being moved to another root, or purged.
  erased/      What is left of such an object, while it is being deleted.
  quarantine/  Damaged files that a repair has replaced.
  purged/      For each object that was erased, a record of who did it, when and why.
"""


@dataclass(frozen=True)
class Descriptor:
    """What is fixed when a root is created."""

    id_prefix: str
    created: str


@dataclass(frozen=True)
class RootRecord:
    """What a root says of itself. One of format 1 has no id and no list."""

    descriptor: Descriptor
    root_id: str | None = None
    listed: RootList | None = None
    format_1_roots: list[RootSpec] | None = None
    """The other roots of a format 1 main root. `None` if their file is damaged."""
    stored: Mapping[str, Blob | None] = field(default_factory=dict)
    """Both files, as they were read."""


def read_record(store: Store) -> RootRecord | None:
    """Read a root's record from whichever file has it intact, refusing a newer format."""
    stored = {key: read_blob(store, key) for key in (RECORD, _SECOND_RECORD)}
    first, second = (_parse(blob) for blob in stored.values())
    # A document of format 2 or later is never a list, which is what format 1 kept in the second.
    signed = [document for document in (first, second) if _is_intact(document)]
    newest = max(signed, key=lambda document: document.get("generation", 0), default=first)
    if newest is None and stored[RECORD] is None and not isinstance(second, dict):
        return None
    uri = store.uri(RECORD)
    try:
        if newest["format"] > FORMAT:
            raise RepositoryError(
                Code.MISCONFIGURED,
                f"{uri}: this root has format {newest['format']}, and this Storage API knows "
                f"only up to {FORMAT}. Upgrade it.",
            )
        descriptor = Descriptor(str(newest["idPrefix"]), str(newest["created"]))
        if signed:
            return RootRecord(descriptor, newest["rootId"], _list_in(newest), None, stored)
        if newest["format"] != 1 or "rootId" in newest:
            raise ValueError("it does not match its checksum")
    except (ValueError, KeyError, TypeError) as error:
        message = f"{uri} is damaged or has been edited, and so is {_SECOND_RECORD}. To write them "
        message += "again, run `storage-api root refill` with the name of this root."
        raise RepositoryError(Code.DAMAGED, message) from error
    return RootRecord(descriptor, None, None, _format_1_roots(stored[_SECOND_RECORD]), stored)


def read_descriptor(store: Store) -> Descriptor | None:
    """Which repository a root belongs to."""
    record = read_record(store)
    return record.descriptor if record else None


def write_record(
    root: StorageRoot,
    descriptor: Descriptor,
    root_id: str,
    listed: RootList,
    old: RootRecord | None,
) -> None:
    """Replace the record that was read as `old`. Raises `ChangedError` if it has changed since."""
    data = encode_record(descriptor, root_id, listed)
    for key in (RECORD, _SECOND_RECORD):
        expected = old.stored.get(key) if old else None
        if expected is None or expected.data != data:
            root.put_note(key, data, expected=expected)
    if old and old.root_id is None:
        with suppress(ChangedError):
            root.put_note(_README, _README_TEXT, expected=read_blob(root.store, _README))


def encode_record(descriptor: Descriptor, root_id: str, listed: RootList) -> bytes:
    """The bytes of both files."""
    document = {
        "format": FORMAT,
        "idPrefix": descriptor.id_prefix,
        "created": descriptor.created,
        "rootId": root_id,
        **listed.model_dump(
            mode="json", by_alias=True, exclude_defaults=True, exclude={"repository"}
        ),
    }
    signed = {**document, "checksum": _checksum(document)}
    return orjson.dumps(signed, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def unreadable_list(store: Store) -> RepositoryError:
    """The refusal for a format 1 root whose list of roots cannot be read."""
    return RepositoryError(
        Code.DAMAGED,
        f"{store.uri(_SECOND_RECORD)} is damaged, and the database has no copy of it. Restore it, "
        "or delete it and add the other roots again with `storage-api root add`.",
    )


def refuse_unsuitable(store: Store, way_out: str = _CHOOSE_ANOTHER_PLACE) -> None:
    """Refuse a place that is neither empty nor a root of ours, or whose prefix is too long."""
    uri = store.uri()
    if not store.renames and len(uri.split("/", 3)[-1]) > _LONGEST_S3_PREFIX:
        raise RepositoryError(
            Code.MISCONFIGURED, f"{uri}: a root's prefix can be {_LONGEST_S3_PREFIX} bytes at most."
        )
    present = {entry.key for entry in store.list(recursive=False)} - _HARMLESS
    if present and read_record(store) is None:
        raise RepositoryError(
            Code.MISCONFIGURED,
            f"{uri} holds {min(present)} but no {RECORD}, so it is not a root of ours. {way_out}",
        )


def has_lost_its_record(store: Store) -> bool:
    """Whether this is a root that we wrote, in which neither file of the record is intact."""
    try:
        if read_record(store):
            return False
    except RepositoryError as error:
        return error.code == Code.DAMAGED
    return store.stat(_README) is not None or _holds_an_object_of_ours(store)


def create_root(root: StorageRoot, descriptor: Descriptor, root_id: str, listed: RootList) -> None:
    """Make a root in an empty place, or finish one that a rival or a dead process began."""
    refuse_unsuitable(root.store)
    root.create({RECORD: encode_record(descriptor, root_id, listed), _README: _README_TEXT})


def overwrite_record(
    root: StorageRoot, descriptor: Descriptor, root_id: str, listed: RootList
) -> None:
    """Give a root its record, whatever the two files hold now."""
    stored = {key: read_blob(root.store, key) for key in (RECORD, _SECOND_RECORD)}
    write_record(root, descriptor, root_id, listed, RootRecord(descriptor, stored=stored))


def _holds_an_object_of_ours(store: Store, folder: str = "", depth: int = 0) -> bool:
    """Whether the first object that is found has our metadata, which no other system writes."""
    if depth == DEPTH:
        ours = (*(f"v1/content/{name}/object.json" for name in RESERVED_IN_CONTENT), NOTE)
        return any(store.stat(f"{folder}/{path}") for path in ours)
    entries = store.list(folder, recursive=False)
    layout = (e.key for e in entries if e.kind == "folder" and _LAYOUT_FOLDER.fullmatch(e.key))
    first = next(layout, None)
    return first is not None and _holds_an_object_of_ours(store, first, depth + 1)


def _parse(blob: Blob | None) -> Any:
    try:
        return orjson.loads(blob.data) if blob else None
    except ValueError:
        return None


def _is_intact(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    unsigned = {key: value for key, value in document.items() if key != "checksum"}
    return bool(document.get("checksum") == _checksum(unsigned))


def _checksum(document: Mapping[str, object]) -> str:
    return hashlib.sha256(orjson.dumps(document, option=orjson.OPT_SORT_KEYS)).hexdigest()


def _list_in(document: Mapping[str, object]) -> RootList:
    own = ("format", "idPrefix", "created", "rootId", "checksum")
    fields = {key: value for key, value in document.items() if key not in own}
    return RootList.model_validate_json(orjson.dumps({**fields, "repository": document["created"]}))


def _format_1_roots(blob: Blob | None) -> list[RootSpec] | None:
    try:
        return ROOT_SPECS.validate_json(blob.data if blob else b"[]")
    except ValueError:
        return None
