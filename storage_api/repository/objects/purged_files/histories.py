"""How a history from before a file's purge relates to one from after it.

Nothing in this module reads or writes anything.
"""

from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import replace

from ocfl_layout import Version
from ocfl_layout.inventory import timestamp
from storage_api.model import properties
from storage_api.model.purge_record import FilePurgeRecord, file_purges_in
from storage_api.model.version_state import VersionState, folders_of, times_of
from storage_api.repository.objects.state_reader import deposited_files


def number_of(record: FilePurgeRecord, history: Sequence[Version]) -> int | None:
    """The number of the version that a purge added, if this history has it."""
    if is_of(record, history):
        for number, (version, made) in enumerate(zip(history, times_of(history), strict=True), 1):
            if made not in record.made and record.job in file_purges_in(version):
                return number
    return None


def is_rewritten_as(
    history: Sequence[Version], later: Sequence[Version], records: Iterable[FilePurgeRecord]
) -> bool:
    """Whether a history is the start of a later one, but for files that were purged since."""
    since = [r for r in records if (number_of(r, later) or 0) > len(history)]
    purged = {digest for record in since for digest in record.digests}
    return bool(since) and all(
        (old.name, old.created, old.user) == (new.name, new.created, new.user)
        and _deposited(old, purged) == _deposited(new, ())
        for old, new in zip(history, later, strict=False)
    )


def has_returned(record: FilePurgeRecord, history: Sequence[Version]) -> bool:
    """Whether a history has a purged file in a version from which it was purged."""
    known = (v for v, made in zip(history, times_of(history), strict=True) if made in record.made)
    return is_of(record, history) and any(_holds(version, record) for version in known)


def is_in_use_again(record: FilePurgeRecord, history: Sequence[Version]) -> bool:
    """Whether somebody has made a version with the file, of which its purge knew nothing."""
    timed = zip(history, times_of(history), strict=True)
    unknown = (version for version, made in timed if made not in record.made)
    return any(_holds(version, record) and not file_purges_in(version) for version in unknown)


def returned_to(
    history: Sequence[Version], records: Iterable[FilePurgeRecord]
) -> list[FilePurgeRecord]:
    """The purges whose file a history has again, with no sign that anybody wants it."""
    return [r for r in records if has_returned(r, history) and not is_in_use_again(r, history)]


def without(state: VersionState, digests: Collection[str]) -> VersionState:
    """A version without some bytes, and without the plain folders that held nothing else."""
    if not digests:
        return state
    binaries = {p: b for p, b in state.binaries.items() if b.digest not in digests}
    attachments = {p: a for p, a in state.attachments.items() if a.digest not in digests}
    led_to_them = folders_of(state.binaries.keys() - binaries.keys())
    wanted = [
        path
        for path, folder in state.folders.items()
        if path not in led_to_them or folder.name or folder.properties
    ]
    kept = {*wanted, *folders_of([*wanted, *binaries])}
    return replace(
        state,
        binaries=binaries,
        folders={path: folder for path, folder in state.folders.items() if path in kept},
        attachments=attachments,
        properties=properties.following(state.properties, binaries, {}),
    )


def is_of(record: FilePurgeRecord, history: Sequence[Version]) -> bool:
    """Whether a purge was of this object. A later one at its path has another first version."""
    return bool(history) and timestamp(history[0].time) == record.made[0]


def _holds(version: Version, record: FilePurgeRecord) -> bool:
    return any(digest.lower() in record.digests for digest in version.state)


def _deposited(version: Version, but_for: Container[str]) -> dict[str, str]:
    """A version's files, without our own and Fedora's, which a purge rewrites."""
    return {path: d for path, d in deposited_files(version).items() if d.lower() not in but_for}
