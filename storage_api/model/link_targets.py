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


UploadTarget = FileUpload | PartUpload
Target = UploadTarget
