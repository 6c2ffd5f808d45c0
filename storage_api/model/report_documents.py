"""The JSON-LD of the three reports."""

from typing import Literal

from typing_extensions import TypedDict

from storage_api.model.documents import FormatDocument, Node, ProblemDocument
from storage_api.model.formats import NoFormat, Risk

ReportName = Literal["files", "formats", "fixity"]

Standing = Literal["damaged", "unchecked", "partial", "overdue", "ok"]
"""What is known of one copy. Only `ok` means that all of it was read, lately, and was intact."""


class ReportDocument(Node):
    """What every report has. `notes` says in words what it covers, and what it leaves out."""

    under: str
    generated: str
    notes: list[str]


class FileCopy(TypedDict):
    """One file in one root: `ok`, `unchecked`, `absent` (not copied there yet), or its problem."""

    root: str
    outcome: str
    checked: str | None


class FileRow(TypedDict):
    """One file. `outcome` is `ok` only if every copy was found intact, and `partial` if some were.

    `checked` is the last time that any copy was found intact.
    """

    objectPath: str
    size: int
    digestAlgorithm: str
    digest: str
    otherDigests: list[str]
    contentType: str
    format: FormatDocument | None
    created: str
    lastModified: str
    originalModified: str | None
    outcome: str
    checked: str | None
    copies: list[FileCopy]


class FileReportHeading(ReportDocument):
    """A `FileReport` without its rows."""

    type: Literal["FileReport"]


class FileReport(FileReportHeading):
    """Every file of the current versions. It is streamed, and `totalItems` comes last."""

    items: list[FileRow]
    totalItems: int


class FormatRow(TypedDict):
    """The files of one format or, with no `puid`, those that have none for one reason."""

    status: Literal["identified"] | NoFormat
    puid: str | None
    name: str
    version: str | None
    risk: Risk | None
    binaryCount: int
    size: int
    byExtensionOnly: int
    extensionMismatches: int


class RiskTotal(TypedDict):
    """The identified files at one level of risk."""

    risk: Risk
    binaryCount: int
    size: int


class FormatReport(ReportDocument):
    """The formats of the current versions, commonest first."""

    type: Literal["FormatReport"]
    binaryCount: int
    size: int
    risks: list[RiskTotal]
    items: list[FormatRow]
    totalItems: int


class RootSummary(TypedDict):
    """How the copies in one root stand. The five counts after `copiesTotal` add up to it."""

    root: str
    role: str
    copiesTotal: int
    copiesIntact: int
    copiesOverdue: int
    copiesPartial: int
    copiesUnchecked: int
    copiesDamaged: int
    oldestCheck: str | None
    latestCheck: str | None


class CopyRow(TypedDict):
    """One group or container in one root. The three numbers count versions."""

    objectPath: str
    root: str
    outcome: Standing
    checked: str | None
    versionCount: int
    versionsHeld: int
    versionsChecked: int
    problemCount: int
    filesArchived: int
    message: str


class AuditReportHeading(ReportDocument):
    """An `AuditReport` without its rows. `problems` stops at 1,000."""

    type: Literal["AuditReport"]
    outcome: Literal["ok", "incomplete", "damaged", "empty"]
    message: str
    periodDays: float
    roots: list[RootSummary]
    problemCount: int
    problems: list[ProblemDocument]


class AuditReport(AuditReportHeading):
    """The fixity report: what was checked, when, in which copies, and what was not."""

    items: list[CopyRow]
    totalItems: int
