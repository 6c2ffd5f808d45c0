"""The JSON-LD that clients get. A front adds `@context` to the outermost document.

These are typed dictionaries, not models, because a group can list a million binaries: mypy checks
the code that builds them, pydantic describes them, and nothing is validated on the way out.
"""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

_Node = TypedDict("_Node", {"@id": str})
_InGroup = TypedDict("_InGroup", {"@partOf": str | None})


class VersionDocument(TypedDict):
    """One version of a group."""

    mementoTimestamp: str
    mementoDateTime: str
    ocflVersion: str
    message: str | None
    createdBy: str | None


class StoredFile(TypedDict):
    """Where one file's bytes are, relative to the object root."""

    hash: str
    fullPath: str


class StorageMap(TypedDict):
    """Where one version's files lie in storage."""

    version: VersionDocument
    storageType: Literal["S3", "FileSystem"]
    root: str
    objectPath: str
    files: dict[str, StoredFile]
    hashes: dict[str, str]
    headVersion: VersionDocument
    allVersions: list[VersionDocument]
    archivalGroup: str


class StorageMapDocument(_Node, StorageMap):
    """A storage map on its own."""


class Resource(_Node, _InGroup):
    """What every resource has."""

    name: str
    id: str
    objectPath: str
    isPartOf: str | None
    partOf: str | None
    origin: str | None
    created: str
    createdBy: str | None
    lastModified: str
    lastModifiedBy: str | None


class BinaryDocument(Resource):
    """A file."""

    type: Literal["Binary"]
    filename: str
    contentType: str
    size: int
    digest: str
    digestAlgorithm: str


class ContainerDocument(Resource):
    """The root, a container or a group. The lightweight view has no children or storage map."""

    type: Literal["RepositoryRoot", "Container", "ArchivalGroup"]
    size: int
    binaryCount: int
    containers: NotRequired[list["ContainerDocument"]]
    binaries: NotRequired[list[BinaryDocument]]
    totalItems: NotRequired[int]
    next: NotRequired[str | None]
    version: NotRequired[VersionDocument]
    versions: NotRequired[list[VersionDocument]]
    storageMap: NotRequired[StorageMap]


class Change(_Node):
    """A binary or a container that a version added, changed, removed or renamed."""

    type: Literal["Binary", "Container"]
    objectPath: str
    path: str
    name: str
    contentType: NotRequired[str]
    size: NotRequired[int]
    digest: NotRequired[str]
    previousPath: NotRequired[str]
    previousDigest: NotRequired[str]


_Range = TypedDict("_Range", {"from": str | None, "to": str})


class DiffDocument(_Node, _Range):
    """How one version of a group differs from another."""

    type: Literal["Diff"]
    archivalGroup: str
    added: list[Change]
    removed: list[Change]
    changed: list[Change]
    renamed: list[Change]


class HistoryItem(Change):
    """What one version did to a file. Its `@id` shows the file then, or just before its removal."""

    change: Literal["added", "changed", "renamed", "removed"]
    version: VersionDocument


class HistoryDocument(_Node):
    """The life of one file, oldest first."""

    type: Literal["History"]
    archivalGroup: str
    items: list[HistoryItem]
    totalItems: int
    next: str | None


class ActivityLink(TypedDict):
    """A reference in the activity stream, which uses IIIF's context and not ours."""

    id: str
    type: str


class ActivityDocument(ActivityLink):
    """A Create, Update or Delete of a group. Its `id` is the version's diff."""

    summary: str
    object: ActivityLink
    endTime: str


class ActivityCollection(ActivityLink):
    """The activity stream."""

    totalItems: int
    first: ActivityLink
    last: ActivityLink


class ActivityPage(ActivityLink):
    """Some of the activity stream, oldest first."""

    partOf: ActivityLink
    orderedItems: list[ActivityDocument]
    prev: NotRequired[ActivityLink]
    next: NotRequired[ActivityLink]


class FaultDocument(TypedDict):
    """An error or a warning."""

    code: str
    message: str
    path: str | None


class Progress(TypedDict):
    """How far a job has come."""

    filesDone: int
    filesTotal: int
    bytesDone: int
    bytesTotal: int


Status = Literal["waiting", "running", "completed", "completedWithErrors"]


class JobDocument(_Node):
    """What every job has. A list of jobs gives only this."""

    type: str
    status: Status
    archivalGroup: str
    created: str
    createdBy: str
    dateBegun: str | None
    dateFinished: str | None
    progress: Progress
    errors: list[FaultDocument]
    warnings: list[FaultDocument]


class ImportJobResult(JobDocument):
    """An import. Its lists are empty until it completes."""

    source: str | None
    dryRun: bool
    sourceVersion: str | None
    newVersion: str | None
    plan: dict[str, Any] | None
    filesChecked: int
    filesExcluded: list[str]
    binariesAdded: list[Change]
    binariesPatched: list[Change]
    binariesDeleted: list[Change]
    binariesRenamed: list[Change]
    containersAdded: list[Change]
    containersPatched: list[Change]
    containersDeleted: list[Change]
    containersRenamed: list[Change]


class Export(JobDocument):
    """An export. `files` gives the URI of each file delivered."""

    destination: str
    sourceVersion: str | None
    files: list[str]


class JobList(_Node):
    """A page of jobs, newest first."""

    items: list[JobDocument]
    totalItems: int
    next: str | None


class Problem(TypedDict):
    """An RFC 9457 problem document."""

    type: str
    title: str
    status: int
    detail: str
    code: str
    errors: NotRequired[list[FaultDocument]]
