"""What a download link leads to, whatever it names."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from storage_api.auth.signed_links import Link
from storage_api.index.log import events
from storage_api.repository.core.context import Repository

Chunks = Generator[bytes, None, None]
"""A response's bytes. If they prove wrong, they end in an error before the last is given."""


@dataclass(frozen=True)
class Subject:
    """What a download is of, as the event log gives it."""

    words: str
    group: str | None
    job: str | None = None


@dataclass(frozen=True)
class FileBody:
    """One file, of which any range can be read."""

    name: str
    subject: Subject
    size: int
    tag: str
    """Ranges that were read under different tags must not be joined."""
    read: Callable[[range], Chunks]
    is_checked: Callable[[range], bool]
    """Whether reading a range checks the whole file against its digest."""
    digest: tuple[str, str] | None = None
    """The algorithm and the value."""


@dataclass(frozen=True)
class ZipBody:
    """A ZIP that is made as it is read, and so has no size and no ranges."""

    name: str
    subject: Subject
    read: Callable[[], Chunks]
    is_checked: bool


def record_download(repo: Repository, link: Link, subject: Subject, part: range | None) -> None:
    """Log a download, before its first byte is sent."""
    which = f", bytes {part.start} to {part.stop - 1}" if part else ""
    _record(repo, link, subject, f"Download of {subject.words}{which}.", succeeded=True)


def record_failure(repo: Repository, link: Link, subject: Subject, cause: str) -> None:
    """Log a download that could not be given, or had to be cut off."""
    _record(
        repo, link, subject, f"The download of {subject.words} failed: {cause}", succeeded=False
    )


def _record(
    repo: Repository, link: Link, subject: Subject, detail: str, *, succeeded: bool
) -> None:
    with repo.database.writing() as connection:
        events.record(
            connection,
            "download",
            subject.group,
            link.name,
            detail,
            succeeded=succeeded,
            job=subject.job,
        )
