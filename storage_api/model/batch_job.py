"""The body of a batch import, and what can become of its groups."""

from enum import StrEnum
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from storage_api.model.import_job import FOUND, ImportJob
from storage_api.model.paths import is_resource_uri
from storage_api.model.requests import Body, Format, Items, Name, Reference, Text

MOST_LISTED = 10_000
_FOR_EACH_CHILD = (
    "message",
    "is_update",
    "delete_extras",
    "dry_run",
    "exclude",
    "checksums",
    "unpack",
    "format",
)


class BatchJob(Body):
    """Imports each child of `source` as a group in `under`, or else runs each of `jobs`."""

    source: Reference | None = Field(
        None, description="A folder of folders, bags or archives: a path, or a file or s3 URI."
    )
    under: Annotated[Reference | Literal[""], Field(union_mode="left_to_right")] | None = Field(
        None, description="The container for the groups: its URI, or its repository path."
    )
    jobs: Annotated[Items[ImportJob], Field(min_length=1, max_length=MOST_LISTED)] | None = None

    message: Text | None = None
    is_update: bool = Field(False, description="Give a group that exists a new version.")
    delete_extras: bool = Field(True, description="False keeps the files that a source lacks.")
    dry_run: bool = Field(False, description="Read and check everything, and write nothing.")
    exclude: Annotated[Items[Name], Field(max_length=1000)] | None = Field(
        None, description="Globs of the files to leave out of each child."
    )
    checksums: Literal["found"] | None = Field(
        None, description=f"`{FOUND}` makes the checksums that lie in each child binding."
    )
    unpack: bool = Field(True, description="False imports each archive as the one file that it is.")
    format: Format | None = Field(None, description="What each child is; detected, if absent.")

    def for_child(self, source: str, path: str) -> ImportJob:
        """The import of one child of the source."""
        return self._template.model_copy(update={"archival_group": path, "source": source})

    @cached_property
    def _template(self) -> ImportJob:
        options = {name: getattr(self, name) for name in _FOR_EACH_CHILD}
        return ImportJob.model_construct(archival_group="", **options)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.jobs is None and (self.source is None or self.under is None):
            raise ValueError("give source and under, or else jobs")
        if self.jobs and self.model_dump(exclude_defaults=True, exclude={"jobs"}):
            raise ValueError("jobs goes with no other field: give each job its own")
        if is_resource_uri(self.source or ""):
            raise ValueError("source must be outside the repository. To copy groups, list jobs")
        return self


class ItemStatus(StrEnum):
    """What has become of one group of a batch."""

    WAITING = "waiting"
    IMPORTED = "imported"
    SKIPPED = "skipped"
    """The group had these files already."""
    PLANNED = "planned"
    """A dry run found that it would be imported."""
    FAILED = "failed"
