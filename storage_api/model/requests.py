"""The bodies that clients send."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from storage_api.model.errors import Code, Fault, RepositoryError, printable

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")

MEDIA_TYPE = r"[A-Za-z0-9_!#$&^.+-]{1,127}/[A-Za-z0-9_!#$&^.+-]{1,127}( *;[ -~]{0,255})?"


def storable(text: str) -> str:
    """Refuse text that JSON or a database could not hold."""
    if printable(text) != text:
        raise ValueError("must be valid Unicode, with no NUL character")
    return text


Text = Annotated[str, Field(max_length=16_384), AfterValidator(storable)]
Name = Annotated[str, Field(min_length=1, max_length=1024), AfterValidator(storable)]
Reference = Annotated[str, Field(min_length=1, max_length=16_384), AfterValidator(storable)]
ContentType = Annotated[str, Field(pattern=f"^{MEDIA_TYPE}$")]
Items = Annotated[list[T], Field(fail_fast=True)]
"""A list whose check ends at its first bad item: an error takes far more memory than its cause."""
Format = Literal["files", "bagit"]
Package = Literal["zip", "tar"]


class Body(BaseModel):
    """Fields are camelCase on the wire, and one that is unknown or of the wrong type is refused."""

    # A command uses few of the models, so each is built when it is first needed.
    model_config = ConfigDict(
        alias_generator=to_camel, extra="forbid", frozen=True, strict=True, defer_build=True
    )


class NewContainer(Body):
    """A container to create."""

    name: Name | None = None


class ExportJob(Body):
    """Copies a version of a group to a folder, an S3 prefix, or one zip or tar file."""

    archival_group: Reference = Field(description="The group's URI, or its repository path.")
    destination: Reference = Field(description="An absolute path, a file:// URI or an s3:// URI.")
    source_version: Reference | None = Field(None, description="The head, if absent.")
    paths: Annotated[Items[Reference], Field(min_length=1)] | None = Field(
        None, description="Logical paths of the files and folders to export; all, if absent."
    )
    file_groups: Annotated[Items[Name], Field(min_length=1)] | None = Field(
        None, description="Names of file groups to export, beside any `paths`."
    )
    format: Format = Field("files", description="Plain files, or a BagIt 1.0 bag.")
    premis: bool = Field(False, description="In a bag, add the tag file metadata/premis.xml.")
    package: Package | None = Field(
        None, description="Write one file of this kind, at `destination`."
    )
    overwrite: bool = Field(False, description="Replace destination files that hold other bytes.")
    restore: bool = Field(False, description="Restore files from cold storage, and wait for them.")


def parse(
    model: type[M],
    given: object,
    what: str = "field",
    *,
    name_of: Callable[[str], str] | None = None,
) -> M:
    """Validate what a client sent, or raise an error that names each bad field.

    `name_of` gives what a command or a form calls a field, such as `--name`.
    """
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults, known = [], {info.alias or name for name, info in model.model_fields.items()}
        for detail in error.errors(include_url=False, include_input=False)[:1000]:
            field = printable(".".join(map(str, detail["loc"])))
            if name_of and (top := field.partition(".")[0]) in known:
                field = name_of(top)
            cause = detail["msg"].removeprefix("Value error, ")
            if detail["type"] == "extra_forbidden":
                cause = f"there is no such {what}"
            elif detail["type"] == "model_type":
                cause = "must be a JSON object"
            message = f"{field or 'The request'}: {cause.rstrip('.')}."
            faults.append(Fault(Code.INVALID_REQUEST, message))
        summary = " ".join(fault.message for fault in faults[:10])
        raise RepositoryError(Code.INVALID_REQUEST, summary, faults) from error
