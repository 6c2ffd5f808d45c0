"""The body of an import, in either of its two forms."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from storage_api.model.errors import RepositoryError
from storage_api.model.paths import is_resource_uri
from storage_api.model.properties import ExternalId, FileGroupChanges, Label, Role, TagChanges
from storage_api.model.requests import Body, ContentType, Format, Items, Name, Reference, Text
from storage_api.model.times import parse_time

ALGORITHM_BY_LENGTH = {
    32: "md5",
    40: "sha1",
    56: "sha224",
    64: "sha256",
    96: "sha384",
    128: "sha512",
}

FOUND = "found"

CHANGE_LISTS = (
    "binaries_to_add",
    "binaries_to_patch",
    "binaries_to_delete",
    "binaries_to_rename",
    "containers_to_add",
    "containers_to_patch",
    "containers_to_delete",
    "containers_to_rename",
)


def _digest(text: str) -> str:
    if len(text) not in ALGORITHM_BY_LENGTH or text.lower().strip("0123456789abcdef"):
        raise ValueError("must be a SHA-256 (or MD5, SHA-1 or SHA-512) digest in hexadecimal")
    return text.lower()


def _time(text: str) -> str:
    try:
        return parse_time("a date", text)
    except RepositoryError as error:
        raise ValueError(error.message.removeprefix("a date: ")) from None


Digest = Annotated[str, AfterValidator(_digest)]
_Dates = Annotated[dict[Reference, Annotated[str, AfterValidator(_time)]], Field(fail_fast=True)]


class _Tolerant(Body):
    """Reads a body as Digirati's clients write it, and as one of our own documents echoes it."""

    ECHOED: ClassVar[frozenset[str]] = frozenset(
        {"@context", "type", "created", "createdBy", "lastModified", "lastModifiedBy"}
        | {"originalId", "deposit"}
    )

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {}
        for spelt, value in given.items():
            key = spelt[:1].lower() + spelt[1:]
            if key in fields:
                raise ValueError(f"{key} is given twice")
            idle = key in ("containers", "binaries", "suppressActivityStreamEvent") and not value
            if not idle and value is not None:
                fields[key] = value
        if "id" in fields:
            fields.setdefault("@id", fields.pop("id"))
        return {key: value for key, value in fields.items() if key not in cls.ECHOED}


class Subject(_Tolerant):
    """A binary or a container that a job names."""

    ECHOED = (
        _Tolerant.ECHOED
        | {"@partOf", "partOf", "isPartOf", "objectPath", "path"}
        | {
            "filename",
            "content",
            "binaryCount",
            "digestAlgorithm",
            "fixity",
            "originalModified",
        }
    )

    id: Reference = Field(alias="@id", description="Its URI, or its repository path.")
    name: Name | None = Field(None, description="Its display name.")
    origin: Reference | None = Field(None, description="Where a binary's new bytes are.")
    digest: Digest | None = Field(None, description="Checked against the bytes at `origin`.")
    size: Annotated[int, Field(ge=0, le=2**53)] | None = None
    content_type: ContentType | None = None
    tags: TagChanges | None = None
    role: Role | None = None

    @field_validator("digest", "content_type", "name", mode="before")
    @classmethod
    def _blank_is_absent(cls, value: object) -> object:
        return None if value == "" else value


class Rename(Subject):
    """Moves a binary or a container to `to`, gives it a new `name`, or both."""

    to: Reference | None = Field(None, description="Its new URI, or its new repository path.")


class ImportJob(_Tolerant):
    """Makes a group match `source` or, if any list of changes is present, makes those changes."""

    ECHOED = _Tolerant.ECHOED | {"@id"}

    archival_group: Reference = Field(description="The group's URI, or its repository path.")
    archival_group_name: Name | None = None
    source: Reference | None = Field(
        None, description="A folder or a file: an absolute path, or a file, s3 or resource URI."
    )
    is_update: bool = Field(False, description="Must be true if, and only if, the group exists.")
    source_version: Reference | None = Field(None, description="Refuse unless this is the head.")
    message: Text | None = None
    label: Label | None = Field(None, description="A lasting name for the version that this makes.")
    tags: TagChanges | None = None
    external_id: ExternalId | None = None
    file_groups: FileGroupChanges | None = None
    delete_extras: bool = Field(True, description="False keeps the files that the source lacks.")
    dry_run: bool = Field(False, description="Write nothing, and give a `plan` that can be posted.")
    exclude: Annotated[Items[Name], Field(max_length=1000)] | None = Field(
        None, description="Globs of the files to leave out, read as in .gitignore."
    )
    checksums: Reference | Annotated[Items[Reference], Field(max_length=1000)] | None = Field(
        None,
        description="The path or URI of a checksum list, or several. The word `found` makes the "
        "checksums that lie in the source binding.",
    )
    unpack: bool = Field(True, description="False imports an archive as the one file that it is.")
    format: Format | None = Field(None, description="What the source is; detected, if absent.")
    into: Reference | None = Field(
        None, description="A folder of the group. It alone is made to match the source."
    )
    source_dates: _Dates | None = Field(
        None, description="By path within `source`, the dates to record in place of the files' own."
    )

    binaries_to_add: Items[Subject] | None = None
    binaries_to_patch: Items[Subject] | None = None
    binaries_to_delete: Items[Subject] | None = None
    binaries_to_rename: Items[Rename] | None = None
    containers_to_add: Items[Subject] | None = None
    containers_to_patch: Items[Subject] | None = None
    containers_to_delete: Items[Subject] | None = None
    containers_to_rename: Items[Rename] | None = None

    @property
    def folder(self) -> str | None:
        """The source to match, or `None` if the job names each change."""
        explicit = any(getattr(self, changes) is not None for changes in CHANGE_LISTS)
        return None if explicit else self.source

    @property
    def checksum_lists(self) -> list[str]:
        """The locations in `checksums`."""
        return [location for location in self._checksums if location != FOUND]

    @property
    def binds_found_checksums(self) -> bool:
        """Whether a mismatch with a checksum that lies in the source is an error."""
        return FOUND in self._checksums

    @property
    def _checksums(self) -> list[str]:
        given = [self.checksums] if isinstance(self.checksums, str) else self.checksums
        return list(dict.fromkeys(given or ()))

    @property
    def arriving(self) -> list[Subject]:
        """The binaries that are added or patched."""
        return [*(self.binaries_to_add or ()), *(self.binaries_to_patch or ())]

    @property
    def locations(self) -> list[str]:
        """The source, and each origin."""
        given = self.source, *(subject.origin for subject in self.arriving)
        return [location for location in given if location]

    @field_validator("source_version", mode="before")
    @classmethod
    def _version_by_name(cls, value: object) -> object:
        """A version may be given as the object that `versions` lists."""
        if isinstance(value, dict):
            return value.get("ocflVersion") or value.get("OcflVersion") or value
        return value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.source is None and all(getattr(self, name) is None for name in CHANGE_LISTS):
            raise ValueError("give a source, or a list of changes such as binariesToAdd")
        for name, is_default in (("deleteExtras", self.delete_extras), ("unpack", self.unpack)):
            if self.folder is None and not is_default:
                raise ValueError(f"{name} goes with a source, not with lists of changes")
        for name in ("exclude", "checksums", "format", "into"):
            if self.folder is None and getattr(self, name):
                raise ValueError(f"{name} goes with a source, not with lists of changes")
        if is_resource_uri(self.folder or "") and (self.checksums or self.format):
            raise ValueError("checksums and format do not go with a source in the repository")
        if self.into and (self.format == "bagit" or is_resource_uri(self.folder or "")):
            raise ValueError("into does not go with a bag, or with a source in the repository")
        if self.source_dates and (self.source is None or is_resource_uri(self.source)):
            raise ValueError("sourceDates goes with a source outside the repository")
        return self
