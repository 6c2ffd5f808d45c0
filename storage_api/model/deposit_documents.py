"""The JSON-LD of deposits, uploads and links. See `documents` for why these are dictionaries."""

from typing import Literal

from typing_extensions import TypedDict

from storage_api.model.documents import Node


class DepositDocument(Node):
    """A private folder, `location`, to import from and export to until it expires."""

    type: Literal["Deposit"]
    location: str
    storageType: Literal["S3", "FileSystem"]
    created: str
    expires: str


class DepositList(Node):
    """A page of the caller's deposits."""

    items: list[DepositDocument]
    next: str | None


class DepositFile(TypedDict):
    """A file or, if its path ends in a slash, a folder. On disk, only an upload has an `etag`."""

    path: str
    size: int
    etag: str | None
    url: str | None


class DepositFileList(Node):
    """A page of what a deposit holds, in order of path. `expires` is when its URLs do."""

    items: list[DepositFile]
    expires: str
    next: str | None


class PutDocument(TypedDict):
    """Where to PUT some bytes, and the headers to send with them."""

    url: str
    headers: dict[str, str]
    expires: str


class PartPut(PutDocument):
    """Where to PUT one part."""

    partNumber: int


class PartPuts(TypedDict):
    """Where to PUT each part that was asked about."""

    items: list[PartPut]


class PartDocument(TypedDict):
    """A part that has arrived."""

    partNumber: int
    size: int
    etag: str


class UploadDocument(Node):
    """An unfinished multipart upload, with the parts that have arrived."""

    type: Literal["Upload"]
    path: str
    parts: list[PartDocument]


class LinkDocument(Node):
    """A short-lived download of a binary or, with no size or digest, of a ZIP."""

    type: Literal["DownloadLink"]
    url: str
    expires: str
    objectPath: str
    ocflVersion: str
    filename: str
    contentType: str
    size: int | None
    digest: str | None
    digestAlgorithm: str | None
