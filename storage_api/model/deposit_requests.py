"""The bodies that clients send to upload into a deposit. The limits are S3's."""

from typing import Annotated

from pydantic import Field

from storage_api.model.requests import Body, Items, Reference

_Size = Annotated[int, Field(ge=0, le=5 * 1024**3)]
_PartNumber = Annotated[int, Field(ge=1, le=10_000)]
_Md5 = Annotated[str, Field(pattern=r"^[0-9a-fA-F]{32}$")]


class NewDeposit(Body):
    """A deposit to create. There is nothing to choose."""


class NewFile(Body):
    """A file to send in one PUT."""

    path: Reference = Field(description="One that ends in a slash, with size 0, is a folder.")
    size: _Size
    md5: _Md5 | None = Field(None, description="In hex. Any other bytes are then refused.")


class NewUpload(Body):
    """A file to send in parts."""

    path: Reference


class NewPart(Body):
    """A part to send."""

    part_number: _PartNumber
    size: _Size
    md5: _Md5 | None = Field(None, description="In hex. Any other bytes are then refused.")


class NewParts(Body):
    """The parts that URLs are wanted for."""

    parts: Items[NewPart] = Field(min_length=1, max_length=1000)


class SentPart(Body):
    """A part, with the ETag that its PUT was answered with."""

    part_number: _PartNumber
    etag: str = Field(min_length=1, max_length=256)


class Completion(Body):
    """The parts that make up the file, in order."""

    parts: Items[SentPart] = Field(min_length=1, max_length=10_000)
