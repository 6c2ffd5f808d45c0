"""What people say about a resource, beyond its name: tags, identifiers, limits and file groups.

A resource carries them as canonical JSON text, or `None` if it has none. That is how the index
keeps them, it compares and hashes as a value, and it costs the many files with none nothing.
"""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal

import orjson
from pydantic import AfterValidator, BeforeValidator, Field
from typing_extensions import TypedDict

from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.requests import Body, Items, Name, Reference, storable

_MOST_TAGS = 100


class FileGroup(TypedDict):
    """A named set of a group's files."""

    paths: list[str]
    tags: dict[str, str]


class Properties(TypedDict, total=False):
    """Whatever is empty or false is left out."""

    tags: dict[str, str]
    role: str
    externalId: str
    fileGroups: dict[str, FileGroup]
    locked: bool
    quota: int
    maxFileSize: int


def _label(text: str) -> str:
    if re.fullmatch(r"v[0-9]+|[0-9]{14}", text):
        raise ValueError("a label cannot look like a version's name or timestamp")
    return text


Key = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(storable)]
Value = Annotated[str, Field(max_length=512), AfterValidator(storable)]
TagChanges = Annotated[
    dict[Key, Value | None], Field(fail_fast=True), Field(description="A null removes its tag.")
]
ExternalId = Annotated[str, Field(min_length=1, max_length=512), AfterValidator(storable)]
Label = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"), AfterValidator(_label)]
Role = Literal["specification"]
Bytes = Annotated[int, Field(ge=0, le=2**53)]


class FileGroupChange(Body):
    """`paths` are logical paths of binaries. A bare list of them will do for the whole."""

    paths: Items[Reference] | None = None
    tags: TagChanges | None = None


_FileGroupOrPaths = Annotated[
    FileGroupChange | None, BeforeValidator(lambda v: {"paths": v} if isinstance(v, list) else v)
]
FileGroupChanges = Annotated[dict[Key, _FileGroupOrPaths], Field(fail_fast=True)]


class Patch(Body):
    """A JSON merge patch (RFC 7396): what is absent stays, and a null removes."""

    name: Name | None = None
    tags: TagChanges | None = None
    external_id: ExternalId | None = Field(None, description="Of a group, and no other group's.")
    label: Label | None = Field(None, description="A lasting name for the version that this makes.")
    locked: bool | None = Field(None, description="Only an admin can unlock.")
    quota: Bytes | None = Field(None, description="Stored bytes, of all versions. Set by an admin.")
    max_file_size: Bytes | None = Field(None, description="Set by an admin.")
    file_groups: FileGroupChanges | None = None
    role: Role | None = Field(None, description="Of a binary that describes its group.")


def changes_in(body: Body) -> dict[str, Any]:
    """The properties that a request sets, as a merge patch."""
    fields = {"tags", "role", "external_id", "file_groups", "locked", "quota", "max_file_size"}
    return body.model_dump(by_alias=True, exclude_unset=True, include=fields)


def load(text: str | None) -> Properties:
    """Properties from their text."""
    properties: Properties = orjson.loads(text) if text else {}
    return properties


def dump(properties: Mapping[str, object]) -> str | None:
    """The text of properties."""
    present = {k: v for k, v in properties.items() if v is not None and v is not False and v != {}}
    return orjson.dumps(present, option=orjson.OPT_SORT_KEYS).decode() if present else None


def patched(text: str | None, changes: Mapping[str, Any]) -> str | None:
    """Properties after a merge patch."""
    if not changes:
        return text
    merged = _merge(load(text), changes)
    groups = merged.get("fileGroups", {})
    for name, group in groups.items():
        groups[name] = {"paths": sorted(set(group.get("paths", ()))), "tags": group.get("tags", {})}
    if any(len(owner.get("tags", ())) > _MOST_TAGS for owner in (merged, *groups.values())):
        raise RepositoryError(Code.LIMIT_EXCEEDED, f"Nothing can have more than {_MOST_TAGS} tags.")
    return dump(merged)


def following(text: str | None, files: Collection[str], renames: Mapping[str, str]) -> str | None:
    """A group's properties, with its file groups kept to its files. `renames` gives old by new."""
    properties = load(text)
    moved = {old: new for new, old in renames.items()}
    for group in properties.get("fileGroups", {}).values():
        now = (moved.get(path, None if path in renames else path) for path in group["paths"])
        group["paths"] = sorted(path for path in now if path is not None and path in files)
    return dump(properties)


def require_files(text: str | None, files: Collection[str]) -> None:
    """Refuse file groups that name anything but the group's files."""
    faults = [
        Fault.at(path, Code.INVALID_CHANGE, f"the file group '{name}' names no such binary.")
        for name, group in load(text).get("fileGroups", {}).items()
        for path in group["paths"]
        if path not in files
    ]
    if faults:
        raise RepositoryError.listing(faults)


def _merge(target: Any, patch: Any) -> Any:
    if not isinstance(patch, Mapping):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = _merge(merged.get(key), value)
    return merged
