"""`.storage-api/object.json`: what OCFL has no place for. `contexts/object.schema.json` defines it.

Who and when are stored as the names of versions, whose blocks in the inventory give both. What
another system recorded apart from its versions is stored as a time, a space and a name.
"""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import orjson

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.errors import CorruptError
from ocfl_layout.inventory import Version, timestamp
from storage_api.model import properties
from storage_api.model.paths import RESERVED_FOLDER
from storage_api.model.version_state import (
    Attachment,
    Binary,
    Folder,
    Stamp,
    VersionState,
    stamps_of,
)

METADATA = f"{RESERVED_FOLDER}/object.json"
_FORMAT = 1


class _Names(dict[Stamp, str]):
    def __missing__(self, stamp: Stamp) -> str:
        return stamp.at if stamp.by is None else f"{stamp.at} {stamp.by}"


class _Stamps(dict[str, Stamp]):
    def __missing__(self, literal: str) -> Stamp:
        at, space, by = literal.partition(" ")
        return Stamp(timestamp(datetime.fromisoformat(at)), by if space else None)


def is_ours(version: Version) -> bool:
    """Whether Storage API wrote a version."""
    return any(METADATA in paths for paths in version.state.values())


def is_adopted(inventory: Inventory) -> bool:
    """Whether another system began an object, or made its latest version."""
    return not (is_ours(inventory.versions[0]) and is_ours(inventory.head))


def encode(state: VersionState, earlier: Inventory | None, name: str, stamp: Stamp) -> bytes:
    """The metadata of the version `name`, made at `stamp`. Equal states give equal bytes."""
    names = _Names({stamp: known for known, stamp in _stamps(earlier).items()} if earlier else {})
    names[stamp] = name

    def described(entry: Binary | Folder, fields: dict[str, object]) -> dict[str, object]:
        fields["created"] = names[entry.created]
        if entry.modified != entry.created:
            fields["modified"] = names[entry.modified]
        if entry.name is not None:
            fields["name"] = entry.name
        if entry.properties:
            fields["properties"] = properties.load(entry.properties)
        return fields

    def of_binary(binary: Binary) -> dict[str, object]:
        fields: dict[str, object] = {"contentType": binary.content_type, "size": binary.size}
        if binary.original_modified:
            fields["originalModified"] = binary.original_modified
        if binary.other_digests:
            fields["otherDigests"] = binary.other_digests.split()
        return described(binary, fields)

    document = {
        "format": _FORMAT,
        "type": state.type,
        "name": state.name,
        "job": state.job,
        "created": state.created and names[state.created],
        "deleted": state.deleted,
        "label": state.label,
        "properties": properties.load(state.properties),
        "attachments": {path: {"size": file.size} for path, file in state.attachments.items()},
        "binaries": {path: of_binary(binary) for path, binary in state.binaries.items()},
        "containers": {path: described(folder, {}) for path, folder in state.folders.items()},
    }
    present = {key: value for key, value in document.items() if value}
    return orjson.dumps(present, option=orjson.OPT_SORT_KEYS | orjson.OPT_APPEND_NEWLINE)


class MetadataReader:
    """Reads the state of each version that we wrote.

    `read` gives the checked bytes that have a content path and a digest.
    """

    def __init__(
        self,
        found: OcflObject,
        inventory: Inventory,
        read: Callable[[str, str], bytes],
    ) -> None:
        self._found, self._inventory = found, inventory
        self._read = read
        self._is_adopted = not is_ours(inventory.versions[0])
        """If so, its manifest may spell a digest in upper case."""
        self._stamps = _Stamps(_stamps(inventory))

    def state_at(self, number: int) -> VersionState:
        """What a version holds. The metadata is checked against its digest."""
        version = self._inventory.versions[number - 1]
        files = version.files()
        content_path = self._inventory.manifest[files[METADATA]][0]
        uri = self._found.store.uri(self._found.key(content_path))
        data = self._read(content_path, files[METADATA])
        if self._is_adopted:
            files = {path: digest.lower() for path, digest in files.items()}
        try:
            return self._decode(orjson.loads(data), files)
        except (ValueError, KeyError, TypeError) as error:
            raise CorruptError(f"{uri}: the metadata cannot be used: {error!r}") from error

    def _decode(self, document: Any, files: dict[str, str]) -> VersionState:
        if document["format"] > _FORMAT:
            raise ValueError(f"format {document['format']} is newer than this Storage API")
        stamps = self._stamps
        binaries = {
            path: Binary(
                files[path],
                entry["size"],
                entry["contentType"],
                entry.get("name"),
                stamps[entry["created"]],
                stamps[entry.get("modified") or entry["created"]],
                properties.dump(entry["properties"]) if "properties" in entry else None,
                entry.get("originalModified"),
                " ".join(entry["otherDigests"]) if "otherDigests" in entry else None,
            )
            for path, entry in document.get("binaries", {}).items()
        }
        folders = {
            path: Folder(
                entry.get("name"),
                stamps[entry["created"]],
                stamps[entry.get("modified") or entry["created"]],
                properties.dump(entry["properties"]) if "properties" in entry else None,
            )
            for path, entry in document.get("containers", {}).items()
        }
        for path in files.keys() - binaries.keys():
            if not path.startswith(RESERVED_FOLDER + "/"):
                raise ValueError(f"it does not describe {path}")
        attachments = {
            path: Attachment(files[path], entry["size"])
            for path, entry in document.get("attachments", {}).items()
        }
        return VersionState(
            document["type"],
            document.get("name"),
            binaries,
            folders,
            document.get("job"),
            deleted=document.get("deleted", False),
            created=stamps[document["created"]] if "created" in document else None,
            attachments=attachments,
            properties=properties.dump(document.get("properties", {})),
            label=document.get("label"),
        )


def _stamps(inventory: Inventory) -> dict[str, Stamp]:
    return {
        v.name: stamp for v, stamp in zip(inventory.versions, stamps_of(inventory), strict=True)
    }
