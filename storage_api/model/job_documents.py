"""The JSON-LD of jobs."""

from enum import StrEnum
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from storage_api.model.documents import Change, FaultDocument, Node, ProblemDocument


class Progress(TypedDict):
    """How far a job has come."""

    filesDone: int
    filesTotal: int
    bytesDone: int
    bytesTotal: int


class JobStatus(StrEnum):
    """The state of a job."""

    WAITING = "waiting"
    RUNNING = "running"
    COMPLETED = "completed"
    COMPLETED_WITH_ERRORS = "completedWithErrors"
    """It failed, wholly or in part, or was cancelled."""

    @property
    def is_finished(self) -> bool:
        """Whether the job has ended, and will never run again."""
        return self in (JobStatus.COMPLETED, JobStatus.COMPLETED_WITH_ERRORS)

    @property
    def succeeded(self) -> bool:
        """Whether the job has ended with no errors."""
        return self is JobStatus.COMPLETED


Status = Literal["waiting", "running", "completed", "completedWithErrors"]
"""A `JobStatus` in JSON, which the client passes and returns as a plain string."""


class JobDocument(Node):
    """What every job has: `archivalGroup`, or `under` if it works on a subtree."""

    type: str
    status: Status
    archivalGroup: NotRequired[str]
    under: NotRequired[str]
    created: str
    createdBy: str
    dateBegun: str | None
    dateFinished: str | None
    progress: Progress
    errors: list[FaultDocument]
    warnings: list[FaultDocument]


class ChecksumListDocument(TypedDict):
    """A manifest, inventory, list or sidecar that an import checked files against."""

    path: str
    filesCovered: int


class ImportJobResult(JobDocument):
    """An import. Its lists are empty until it completes."""

    source: str | None
    dryRun: bool
    sourceVersion: str | None
    newVersion: str | None
    plan: dict[str, Any] | None
    filesChecked: int
    checksumLists: list[ChecksumListDocument]
    filesExcluded: list[str]
    binariesAdded: list[Change]
    binariesPatched: list[Change]
    binariesDeleted: list[Change]
    binariesRenamed: list[Change]
    containersAdded: list[Change]
    containersPatched: list[Change]
    containersDeleted: list[Change]
    containersRenamed: list[Change]


ItemStatusName = Literal["waiting", "imported", "skipped", "planned", "failed"]


class BatchImport(JobDocument):
    """A batch import. `groupsDone` includes `groupsSkipped`, and `progress` counts groups."""

    source: str | None
    dryRun: bool
    groupsTotal: int
    groupsDone: int
    groupsSkipped: int
    groupsFailed: int


class Adoption(BatchImport):
    """An adoption. It counts containers as groups. `conclusion` explains `canRetire`."""

    canRetire: bool
    conclusion: str | None


class BatchItem(TypedDict):
    """One group of a batch."""

    archivalGroup: str
    source: str | None
    status: ItemStatusName
    newVersion: str | None
    errors: list[FaultDocument]
    warnings: list[FaultDocument]


class BatchItemList(Node):
    """A page of a batch's groups."""

    items: list[BatchItem]
    totalItems: int
    next: str | None


class Export(JobDocument):
    """An export. `files` gives the URI of each file delivered, or of the one package."""

    destination: str
    package: NotRequired[str]
    sourceVersion: str | None
    files: list[str]


class FixityCheck(JobDocument):
    """An audit. Each problem that is still open is also one of its `errors`."""

    repair: bool
    copiesChecked: int
    problems: list[ProblemDocument]
    repaired: list[ProblemDocument]


class Identification(JobDocument):
    """An identification of formats. Files with the same bytes count once."""

    tool: str | None
    filesIdentified: int
    filesArchived: int


class Copying(JobDocument):
    """A Replication or, to `root`, a Migration."""

    root: NotRequired[str]
    objectsCopied: int
    versionsCopied: int


class Restore(JobDocument):
    """A restore. `newVersion` is null if the head held that state already."""

    sourceVersion: str | None
    newVersion: str | None


class Occurrence(TypedDict):
    """One name of some bytes, and the versions in which they have it."""

    path: str
    digest: str
    versions: list[str]


class Purge(JobDocument):
    """The purge of an object or, with `digests`, of a file. Once done, it gives no name."""

    objectPath: str
    reason: str
    dryRun: bool
    awaitingApproval: bool
    approvedBy: str | None
    newVersion: str | None
    digests: list[str]
    versions: list[str]
    occurrences: list[Occurrence]
    roots: list[str]
    tagFiles: list[str]
    otherGroups: list[str]


class JobList(Node):
    """A page of jobs, newest first."""

    items: list[JobDocument]
    totalItems: int
    next: str | None
