"""The API's documents in the shapes that Digirati's client reads."""

from collections.abc import Mapping
from typing import Any, cast

from starlette.responses import Response

from storage_api.api.responses import render
from storage_api.digirati.addresses import Addresses
from storage_api.digirati.spelling import their_spelling
from storage_api.model import job_documents, paths
from storage_api.model.documents import BinaryDocument, Change, ContainerDocument, StorageMap
from storage_api.model.job_documents import JobDocument, JobStatus

Document = dict[str, object]

_CHANGE_LISTS = (
    "containersAdded",
    "containersDeleted",
    "containersRenamed",
    "binariesAdded",
    "binariesDeleted",
    "binariesPatched",
    "binariesRenamed",
)


def reply(
    document: Document, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Answer in plain JSON."""
    return render(document, status, headers, "application/json")


def resource(addresses: Addresses, ours: ContainerDocument | BinaryDocument) -> Document:
    """A resource, with whatever children its document has."""
    group = paths.from_reference(ours["isPartOf"]) if ours["isPartOf"] else None
    return _resource(addresses, ours, group)


def storage_map(addresses: Addresses, ours: StorageMap, group: str) -> Document:
    """On S3, `root` is the bucket alone, and `objectPath` the whole key."""
    root, object_path = ours["root"], ours["objectPath"]
    if ours["storageType"] == "S3":
        root, _, prefix = root.partition("/")
        object_path = paths.join(prefix, object_path)
    files = ours["files"]
    return {
        **_copied(ours, "version", "headVersion", "allVersions", "storageType", "hashes"),
        "files": {
            path if their_spelling(path) in files else their_spelling(path): file
            for path, file in files.items()
        },
        "root": root,
        "objectPath": object_path,
        "archivalGroup": addresses.resource(group),
    }


def import_result(addresses: Addresses, ours: JobDocument, uri: str, group: str) -> Document:
    """An import. `newVersion` is the head afterwards, even if nothing changed."""
    result = cast(job_documents.ImportJobResult, ours)
    unchanged = result["sourceVersion"] if JobStatus(result["status"]).succeeded else None
    lists = cast(dict[str, list[Change]], _copied(result, *_CHANGE_LISTS))
    return {
        **_job(addresses, result, uri, group),
        **_copied(result, "status", "sourceVersion"),
        "newVersion": result["newVersion"] or unchanged,
        **{name: [_change(addresses, c, group) for c in each] for name, each in lists.items()},
    }


def export(addresses: Addresses, ours: JobDocument, uri: str, group: str) -> Document:
    """An export. They take a `dateFinished` for success, so one that failed has none."""
    result = cast(job_documents.Export, ours)
    return {
        **_job(addresses, result, uri, group),
        **_copied(result, "sourceVersion", "files"),
        "dateFinished": None if result["errors"] else result["dateFinished"],
        "destination": result["destination"].removesuffix("/") + "/",
    }


def _resource(
    addresses: Addresses, ours: ContainerDocument | BinaryDocument, group: str | None
) -> Document:
    path = ours["objectPath"]
    holder, inner = (group, path[len(group) + 1 :]) if group else (path, "")
    theirs: Document = {
        "id": addresses.resource(holder, inner),
        **_copied(ours, "type", "name", "created", "lastModified"),
        "createdBy": addresses.agent(ours["createdBy"]),
        "lastModifiedBy": addresses.agent(ours["lastModifiedBy"]),
        "partOf": addresses.resource(group) if group else None,
    }
    if ours["type"] == "Binary":
        own = _copied(ours, "origin", "contentType", "size", "digest")
        # A past version's binary must not lead to the head's bytes.
        _, mark, version = ours["@id"].partition("?")
        return theirs | own | {"content": addresses.content(holder, inner) + mark + version}
    if ours["type"] == "ArchivalGroup":
        group = path
        primaries = (copy["origin"] for copy in ours.get("copies", ()) if copy["role"] == "primary")
        theirs |= _copied(ours, "version", "versions") | {"origin": next(primaries, None)}
        if "storageMap" in ours:
            theirs["storageMap"] = storage_map(addresses, ours["storageMap"], path)
    theirs["containers"] = [_resource(addresses, c, group) for c in ours.get("containers", ())]
    theirs["binaries"] = [_resource(addresses, b, group) for b in ours.get("binaries", ())]
    return theirs


def _job(addresses: Addresses, ours: JobDocument, uri: str, group: str) -> Document:
    agent = addresses.agent(ours["createdBy"])
    return {
        "id": uri,
        **_copied(ours, "type", "created", "dateBegun", "dateFinished"),
        "createdBy": agent,
        "lastModified": ours["dateFinished"] or ours["dateBegun"] or ours["created"],
        "lastModifiedBy": agent,
        "archivalGroup": addresses.resource(group),
        "errors": ours["errors"] or None,
    }


def _change(addresses: Addresses, ours: Change, group: str) -> Document:
    return {
        "id": addresses.resource(group, ours["path"]),
        **_copied(ours, "type", "name", "contentType", "size", "digest"),
        "partOf": addresses.resource(group),
    }


def _copied(ours: Mapping[str, Any], *names: str) -> Document:
    return {name: ours[name] for name in names if name in ours}
