"""The JSON-LD that clients get. The API adds `@context` to the outermost document.

These are typed dictionaries, not models, because a group can list a million binaries: mypy checks
the code that builds them, pydantic describes them, and nothing is validated on the way out.
"""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from storage_api.model.formats import BasisName, Risk

Node = TypedDict("Node", {"@id": str})
State = Literal["initializing", "available", "updating", "damaged", "deleted"]

_InGroup = TypedDict("_InGroup", {"@partOf": str | None})


class VersionDocument(TypedDict):
    """One version of a group."""

    mementoTimestamp: str
    mementoDateTime: str
    ocflVersion: str
    label: str | None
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


class StorageMapDocument(Node, StorageMap):
    """A storage map on its own."""


class Fixity(TypedDict):
    """What the last audit found: ok, unchecked, or the worst problem that is open."""

    outcome: str
    checked: str | None


class FormatDocument(TypedDict):
    """What a file was identified as. With the `basis` none or failed, it has no `puid`."""

    puid: str | None
    name: str | None
    version: str | None
    basis: BasisName
    extensionMismatch: bool
    risk: Risk
    identified: str


class CopyDocument(TypedDict):
    """One copy of a group. `message` says why a replica could not be brought up to date."""

    root: str
    role: Literal["primary", "replica"]
    origin: str
    ocflVersion: str | None
    current: bool
    message: str | None
    fixity: Fixity


class Resource(Node, _InGroup):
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
    tags: dict[str, str]


class BinaryDocument(Resource):
    """A file."""

    type: Literal["Binary"]
    filename: str
    contentType: str
    size: int
    digest: str
    digestAlgorithm: str
    originalModified: str | None
    role: str | None
    fixity: Fixity
    format: FormatDocument | None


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
    storedSize: NotRequired[int]
    locked: NotRequired[bool]
    quota: NotRequired[int | None]
    maxFileSize: NotRequired[int | None]
    state: NotRequired[State]
    externalId: NotRequired[str | None]
    fileGroups: NotRequired[dict[str, Any]]
    fixity: NotRequired[Fixity]
    copies: NotRequired[list[CopyDocument]]
    storageMap: NotRequired[StorageMap]


class Receipt(Node):
    """What a caller who may not read is told of what they have changed."""

    type: str


class Change(Node):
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


class DiffDocument(Node, _Range):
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


class HistoryDocument(Node):
    """The life of one file, oldest first."""

    type: Literal["History"]
    archivalGroup: str
    items: list[HistoryItem]
    totalItems: int
    next: str | None


class SearchHit(Node):
    """`ocflVersion` is the last version to have it so, or null if the head has."""

    type: Literal["ArchivalGroup", "Container", "Binary"]
    name: str
    objectPath: str
    isPartOf: str | None
    size: int
    lastModified: str
    tags: dict[str, str]
    ocflVersion: str | None
    digest: NotRequired[str]
    contentType: NotRequired[str]
    format: NotRequired[FormatDocument | None]
    externalId: NotRequired[str | None]


class SearchResults(Node):
    """A page of hits."""

    items: list[SearchHit]
    totalItems: int
    next: str | None


class FileList(Node):
    """A page of the binaries under a path, in order of group and then of path within it."""

    items: list[BinaryDocument]
    totalItems: int
    next: str | None


class FormatTotal(TypedDict):
    """The binaries of one content type, in head versions."""

    contentType: str
    binaryCount: int
    size: int


class DayTotal(TypedDict):
    """What was held at the end of a day."""

    date: str
    binaryCount: int
    size: int


class Statistics(Node):
    """`size` is of head versions. `savedSize` is `sizeOfAllVersions` less `storedSize`."""

    type: Literal["Statistics"]
    groupCount: int
    versionCount: int
    binaryCount: int
    size: int
    sizeOfAllVersions: int
    storedSize: int
    savedSize: int
    formats: list[FormatTotal]
    growth: list[DayTotal]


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


class ProblemDocument(TypedDict):
    """One file of one copy that is not as it should be. `fullPath` is within the OCFL object.

    For a problem of a root, such as a stray file or a copy that should not be there, `fullPath` is
    within that root. If its object is not known, `objectPath` is empty.
    """

    archivalGroup: str
    objectPath: str
    root: str
    fullPath: str
    outcome: str
    message: str
    checked: str
    quarantined: NotRequired[str | None]


class FixityReport(Node):
    """`coverage` is the share of copies checked within the period. `problems` stops at 1,000."""

    type: Literal["FixityReport"]
    periodDays: float
    copiesTotal: int
    copiesChecked: int
    copiesUnchecked: int
    copiesDamaged: int
    copiesBehind: int
    coverage: float
    oldestCheck: str | None
    filesArchived: int
    problemCount: int
    problems: list[ProblemDocument]


class EventDocument(Node):
    """One entry of the event log."""

    type: Literal["Event"]
    time: str
    eventType: str
    premisType: str
    action: str
    outcome: Literal["success", "failure"]
    objectPath: str | None
    agent: str
    message: str
    job: str | None


class EventList(Node):
    """A page of events, newest first."""

    items: list[EventDocument]
    totalItems: int
    next: str | None


class Problem(TypedDict):
    """An RFC 9457 problem document."""

    type: str
    title: str
    status: int
    detail: str
    code: str
    state: NotRequired[State]
    errors: NotRequired[list[FaultDocument]]
