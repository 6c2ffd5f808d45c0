"""Turning rows of the index into JSON-LD."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import cast

import orjson
import sqlalchemy as sa

from storage_api.auth.locations import readable
from storage_api.index.formats import Formats, formats_of
from storage_api.index.queries import Child, EntryRow, ObjectRow, Totals, VersionRow
from storage_api.model import paths, properties
from storage_api.model.batching import batched
from storage_api.model.documents import (
    BinaryDocument,
    ContainerDocument,
    Resource,
    State,
    StorageMap,
    StoredFile,
    VersionDocument,
)
from storage_api.model.paths import Links
from storage_api.repository.browse.formats import describe_format
from storage_api.repository.browse.status import Observed
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion

_BATCH = 500
_DIGITS_ONLY = str.maketrans("", "", "-T:")


def root(repo: Repository, links: Links, totals: Totals) -> ContainerDocument:
    """The repository's root, without its children."""
    return {
        "@id": links.resource(""),
        "type": "RepositoryRoot",
        "name": "Repository",
        "id": repo.descriptor.id_prefix,
        "objectPath": "",
        "@partOf": None,
        "isPartOf": None,
        "partOf": None,
        "origin": None,
        "created": repo.descriptor.created,
        "createdBy": None,
        "lastModified": repo.descriptor.created,
        "lastModifiedBy": None,
        "tags": {},
        "size": totals.size,
        "binaryCount": totals.binary_count,
    }


def summary(links: Links, child: Child, pinned: str | None = None) -> ContainerDocument:
    """A group or a container outside any, without its children."""
    found, shown, totals = child
    described = properties.load(shown.properties)
    document: ContainerDocument = {
        "@id": links.resource(found.path, pinned),
        "type": found.type,
        "name": shown.name or paths.last_name(found.path),
        "id": found.ocfl_id,
        "objectPath": found.path,
        "@partOf": None,
        "isPartOf": None,
        "partOf": None,
        "origin": found.object_root or None,
        "created": found.created,
        "createdBy": found.created_by,
        "lastModified": shown.made,
        "lastModifiedBy": shown.made_by,
        "tags": described.get("tags", {}),
        "size": totals.size,
        "binaryCount": totals.binary_count,
        "storedSize": totals.stored,
        "locked": described.get("locked", False),
        "quota": described.get("quota"),
        "maxFileSize": described.get("maxFileSize"),
    }
    if found.type == "ArchivalGroup":
        document["externalId"] = described.get("externalId")
        document["version"] = version(shown)
    return document


def version(row: VersionRow) -> VersionDocument:
    """One version."""
    return {
        "mementoTimestamp": row.made[:19].translate(_DIGITS_ONLY),
        "mementoDateTime": row.made,
        "ocflVersion": row.ocfl_version,
        "label": row.label,
        "message": row.message,
        "createdBy": row.made_by,
    }


def stored_files(rows: Iterable[EntryRow]) -> dict[str, StoredFile]:
    """Where the files among some entries are stored, by logical path."""
    return {
        entry.path: {"hash": entry.digest, "fullPath": entry.content_path}
        for entry in rows
        if not entry.is_folder
    }


def formats_among(connection: sa.Connection, rows: Sequence[EntryRow]) -> Formats:
    """The formats of the files among some entries."""
    return formats_of(connection, {entry.digest for entry in rows if not entry.is_folder})


def _packed(binaries: list[BinaryDocument]) -> list[BinaryDocument]:
    # Without its brackets, a list's JSON can be spliced into another list as one fragment.
    return [cast(BinaryDocument, orjson.Fragment(orjson.dumps(binaries)[1:-1]))]


class EntryView:
    """Describes what is in a group. If the name of a version is `pinned`, links keep it."""

    def __init__(
        self,
        repo: Repository,
        links: Links,
        group: ObjectRow,
        observed: Observed,
        pinned: str | None = None,
    ) -> None:
        self._group, self._observed = group, observed
        self._root = repo.roots.named(group.root)
        self._query = f"?version={pinned}" if pinned else ""
        self._uri = links.resource(group.path)
        self._origin = self._root.store.uri(group.object_root)
        self._settings = repo.settings
        self.last_identified = ""
        """The latest time at which a file that this has described was identified."""

    def binary(self, entry: EntryRow, formats: Formats) -> BinaryDocument:
        """A file. `formats_among` gives the formats of many at once."""
        if found := formats.of(entry.digest, entry.path):
            self.last_identified = max(self.last_identified, found.identified)
        return {
            **self._resource(entry, f"{self._origin}/{paths.encode(entry.content_path)}"),
            "type": "Binary",
            "filename": paths.last_name(entry.path),
            "contentType": entry.content_type,
            "size": entry.size,
            "digest": entry.digest,
            "digestAlgorithm": self._group.digest_algorithm,
            "originalModified": entry.original_modified,
            "role": properties.load(entry.properties).get("role") if entry.properties else None,
            "fixity": self._observed.of_file(entry.content_path),
            "format": describe_format(self._settings, found),
        }

    def folder(self, entry: EntryRow) -> ContainerDocument:
        """A folder, without its children."""
        own = {"type": "Container", "size": entry.size, "binaryCount": entry.binary_count}
        return cast(ContainerDocument, {**self._resource(entry, None), **own})

    def nest(
        self,
        connection: sa.Connection,
        top: ContainerDocument,
        path: str,
        rows: Iterable[EntryRow],
        *,
        packed: bool,
    ) -> dict[str, StoredFile]:
        """Give the folder at `path` all its descendants, from rows in path order.

        Returns where its files are stored. If `packed`, only orjson can use the document:
        batches of binaries are serialised early, to save memory.
        """
        top["containers"], top["binaries"] = [], []
        folders, files = {path: top}, dict[str, StoredFile]()
        for batch in batched(rows, _BATCH):
            formats = formats_among(connection, batch)
            files |= stored_files(batch)
            for parent, run in groupby(batch, lambda entry: paths.parent_of(entry.path)):
                siblings = list(run)
                for entry in siblings:
                    if entry.is_folder and entry.path != path:
                        folders[entry.path] = folder = self.folder(entry)
                        folder["containers"], folder["binaries"] = [], []
                        folders[parent]["containers"].append(folder)
                if binaries := [self.binary(e, formats) for e in siblings if not e.is_folder]:
                    folders[parent]["binaries"] += _packed(binaries) if packed else binaries
        return files

    def _resource(self, entry: EntryRow, origin: str | None) -> Resource:
        group, encoded = self._group, paths.encode(entry.path)
        group_uri = self._uri + self._query
        return {
            "@id": f"{self._uri}/{encoded}{self._query}",
            "name": entry.name or paths.last_name(entry.path),
            "id": f"{group.ocfl_id}/{encoded}",
            "objectPath": f"{group.path}/{entry.path}",
            "@partOf": group_uri,
            "isPartOf": group_uri,
            "partOf": group.ocfl_id,
            "origin": origin,
            "created": entry.created,
            "createdBy": entry.created_by,
            "lastModified": entry.modified,
            "lastModifiedBy": entry.modified_by,
            "tags": properties.load(entry.properties).get("tags", {}) if entry.properties else {},
        }


class GroupView(EntryView):
    """Describes a group too, at one version."""

    def __init__(
        self, repo: Repository, links: Links, at: GroupVersion, observed: Observed, *, pinned: bool
    ) -> None:
        self.at, self._repo, self._links = at, repo, links
        self._pinned = at.version.ocfl_version if pinned else None
        super().__init__(repo, links, at.group, observed, self._pinned)

    def group(self, state: State) -> ContainerDocument:
        """The group, without its children or its storage map."""
        shown = self.at.version
        child = Child(
            self.at.group, shown, Totals(0, shown.size, shown.binary_count, self.at.group.stored)
        )
        document = summary(self._links, child, self._pinned)
        document["versions"] = list(map(version, self.at.versions))
        document["fileGroups"] = properties.load(shown.properties).get("fileGroups", {})
        document["state"] = state
        document["fixity"] = self._observed.of_object()
        names = [row.ocfl_version for row in self.at.versions]
        document["copies"] = self._observed.describe_copies(self._repo, names)
        return document

    def storage_map(self, files: dict[str, StoredFile]) -> StorageMap:
        """Where the version's files are stored."""
        return {
            "version": version(self.at.version),
            "storageType": "FileSystem" if self._root.store.renames else "S3",
            "root": readable(self._root.store.uri()).removeprefix("s3://"),
            "objectPath": self.at.group.object_root,
            "files": files,
            "hashes": {file["hash"]: file["fullPath"] for file in files.values()},
            "headVersion": version(self.at.versions[-1]),
            "allVersions": list(map(version, self.at.versions)),
            "archivalGroup": self.at.group.ocfl_id,
        }
