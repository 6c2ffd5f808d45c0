"""Issues of whole roots and disks."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress

from storage_api.auth.caller import Caller
from storage_api.auth.locations import readable
from storage_api.index.log import seals
from storage_api.index.storage import roots as indexed_roots
from storage_api.index.storage import set_aside
from storage_api.model.roots import MAIN, Role
from storage_api.model.status import IssueCode
from storage_api.model.wording import counted
from storage_api.repository.core.context import Repository
from storage_api.repository.core.copied_database import describe_copy, original_database
from storage_api.repository.status.issue import Issue, sentence
from storage_api.repository.status.probes import RootState

_PLENTY_OF_BYTES = 100 * 10**9
_PLENTY_OF_INODES = 100_000


def storage_issues(repo: Repository, caller: Caller, roots: Sequence[RootState]) -> Iterator[Issue]:
    """What is wrong with these roots. A confined caller is told their names, and no address."""
    listed, sees_all = repo.roots.listed, caller.covers("")
    least_free = repo.settings.min_free_percent
    with repo.database.reading() as connection:
        is_built = indexed_roots.is_built(connection)
        unindexed = indexed_roots.unindexed(connection) if is_built else [MAIN]
        unlisted = set_aside.unlisted(connection) if sees_all else []
        unstored = {root.spec.name: seals.failure_in(connection, root.spec.id) for root in roots}
    for first_path, count in unlisted:
        message = (
            f"A reindex changed from another repository to this one, so {counted(count, 'object')}"
            f", beginning with {first_path}, left the index. If the wrong disk is mounted, mount "
            "the right one and reindex. Otherwise mount that repository's root to import what you "
            "need, and accept the change with `storage-api resolve / --keep main`."
        )
        yield Issue(IssueCode.OTHER_REPOSITORY, message, subject=first_path)
    if listed.original:
        yield _is_copy(listed.original if sees_all else None, listed.main.uri)
    elif (original := original_database(repo.database)) and sees_all:
        yield Issue(IssueCode.INSTALLATION_IS_COPY, describe_copy(original, listed.main.uri))
    elif original:
        yield _is_copy(None, listed.main.uri)
    for spec, error, disk in roots:
        name = spec.name
        if error and spec.uri in listed.off_limits:
            yield unreachable(name, "it is the original's. Make this installation the real one")
        elif error:
            yield unreachable(name, error if sees_all else "ask an operator to bring it back")
        if name in unindexed:
            first = "Bring it back, then run" if error else "Run"
            message = (
                f"The root '{name}' may hold objects or versions that the index does not know of. "
                f"{first} `storage-api reindex`."
            )
            yield Issue(IssueCode.ROOT_UNINDEXED, message, root=name, subject=name)
        if sees_all and (failure := unstored[name]):
            message = (
                f"The root '{name}' lacks the latest sealed events. The last try failed: "
                f"{sentence(failure)} Remove the cause. A worker then stores them, as does the "
                "next `storage-api verify`."
            )
            yield Issue(IssueCode.EVENTS_UNSTORED, message, root=name, subject=name)
        if disk and (left := little_left(disk, least_free)):
            message = (
                f"The disk of the root '{name}' has only {left} left. Enlarge it, or move groups "
                "to another root with `storage-api migrate`."
            )
            if spec.role is Role.REPLICA:
                message = f"The disk of the replica '{name}' has only {left} left. Enlarge it."
            yield Issue(IssueCode.DISK_NEARLY_FULL, message, root=name, subject=name)
    with suppress(OSError):
        file = repo.database.file
        if file and (left := little_left(os.statvfs(file), least_free)):
            message = f"The database's disk has only {left} left. Free some space, or enlarge it."
            yield Issue(IssueCode.DISK_NEARLY_FULL, message)


def unreachable(root: str, cause: str) -> Issue:
    """The issue for a root of which nothing is known."""
    message = f"The root '{root}' is unreachable: {sentence(cause)}"
    return Issue(IssueCode.ROOT_UNREACHABLE, message, root=root, subject=root)


def little_left(disk: os.statvfs_result, least_free_percent: float) -> str | None:
    """What a nearly full disk has left, in words. `None` for any other disk."""
    share = least_free_percent / 100
    free = disk.f_bavail * disk.f_frsize
    if free < min(disk.f_blocks * disk.f_frsize * share, _PLENTY_OF_BYTES):
        return f"{free / 10**9:,.1f} GB" if free >= 10**9 else f"{free // 10**6} MB"
    if disk.f_favail < min(disk.f_files * share, _PLENTY_OF_INODES):
        return f"{disk.f_favail:,} inodes"
    return None


def _is_copy(original: str | None, main: str) -> Issue:
    message = "This installation is a copy of another. Use the original, or ask an operator."
    if original:
        message = (
            f"This installation is a copy of the one at {readable(original)}, so it leaves that "
            "one's other roots alone. To make it the real one, run "
            f"`storage-api root set main {readable(main)}`."
        )
    return Issue(IssueCode.INSTALLATION_IS_COPY, message)
