"""Download: what a link gives now."""

from storage_api.auth.signed_links import Link
from storage_api.model.link_targets import (
    DepositFileDownload,
    DepositZipDownload,
    DownloadTarget,
    FileDownload,
    ZipDownload,
)
from storage_api.repository.core.context import Repository
from storage_api.repository.downloads import deposits, versions
from storage_api.repository.downloads.download import FileBody, ZipBody


def open_download(repo: Repository, link: Link, target: DownloadTarget) -> FileBody | ZipBody:
    """Find what a link names. Nothing is held open until the result is read."""
    match target:
        case FileDownload():
            return versions.open_file(repo, link, target)
        case ZipDownload():
            return versions.open_zip(repo, link, target)
        case DepositFileDownload():
            return deposits.open_file(repo, link, target)
        case DepositZipDownload():
            return deposits.open_zip(repo, link, target)
