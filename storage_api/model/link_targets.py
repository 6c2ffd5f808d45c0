"""What a signed link under `/transfer/` can name. Each kind serves one purpose."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileUpload:
    """A whole file to PUT into a deposit or, if the path ends in a slash, a folder to make."""

    deposit: str
    path: str
    size: int
    md5: str | None


@dataclass(frozen=True)
class PartUpload:
    """One part of a multipart upload. `upload` is the name of its folder on disk."""

    deposit: str
    upload: str
    number: int
    size: int
    md5: str | None


@dataclass(frozen=True)
class FileDownload:
    """A file of a version. `made`, the version's time, tells it from a later group's."""

    group: str
    version: str
    made: str
    path: str


@dataclass(frozen=True)
class ZipDownload:
    """A folder of a version, or the `chosen` paths within it. The group's own folder is empty."""

    group: str
    version: str
    made: str
    folder: str
    chosen: list[str]


@dataclass(frozen=True)
class DepositFileDownload:
    """A file of a deposit on disk."""

    deposit: str
    path: str


@dataclass(frozen=True)
class DepositZipDownload:
    """A folder of a deposit."""

    deposit: str
    folder: str


UploadTarget = FileUpload | PartUpload
DownloadTarget = FileDownload | ZipDownload | DepositFileDownload | DepositZipDownload
Target = UploadTarget | DownloadTarget
