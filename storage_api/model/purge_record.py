"""All that remains of a purged object or file, and how a copy of that very object is known."""

import hashlib
from collections.abc import Iterable, Sequence

import orjson
from pydantic import Field, TypeAdapter

from ocfl_layout import Version
from ocfl_layout.inventory import timestamp
from storage_api.model.requests import Body
from storage_api.model.version_state import PURGES_FOLDER, times_of


def file_purges_in(version: Version) -> dict[str, str]:
    """If the purge of a file added this version, the digest of its record, by its job."""
    return {
        paths[0].removeprefix(PURGES_FOLDER).removesuffix(".json"): digest
        for digest, paths in version.state.items()
        if paths[0].startswith(PURGES_FOLDER)
    }


def with_algorithms(digests: Iterable[str]) -> str:
    """Purged digests, for a message. An inventory's are SHA-256 or SHA-512."""
    return ", ".join(f"sha{len(digest) * 4}:{digest}" for digest in digests)


class PurgedVersion(Body):
    """Enough to recognise a version, and nothing from which its names or bytes can be learnt."""

    made: str
    fingerprint: str
    """Empty if the purge of a file has rewritten the version, so that copies of it can differ."""

    @classmethod
    def of(cls, version: Version) -> "PurgedVersion":
        state = {digest: sorted(paths) for digest, paths in version.state.items()}
        block = orjson.dumps([version.created, state], option=orjson.OPT_SORT_KEYS)
        return cls(made=timestamp(version.time), fingerprint=hashlib.sha256(block).hexdigest())

    @classmethod
    def each_of(cls, history: Sequence[Version]) -> list["PurgedVersion"]:
        """One for each version of an object."""
        rewritten = max((n for n, v in enumerate(history) if file_purges_in(v)), default=0)
        return [
            cls(made=made, fingerprint="" if number < rewritten else cls.of(version).fingerprint)
            for number, (version, made) in enumerate(zip(history, times_of(history), strict=True))
        ]


class _Record(Body):
    """Who purged something, when and why. Every root that we write keeps one."""

    path: str
    id: str
    versions: int
    """How many versions the object had."""
    purged: str
    purged_by: str
    address: str
    reason: str
    job: str
    roots: list[str] = Field(default_factory=list)
    """The addresses of the roots of the installation that purged it, the main one first."""

    def text(self) -> bytes:
        """As it is stored."""
        return self.model_dump_json(by_alias=True, exclude_defaults=True, indent=2).encode() + b"\n"

    def was_meant_for(self, *addresses: str) -> bool:
        """Whether the installation that purged it had a root at one of these addresses.

        A copy that was made for a rehearsal has the original's ids, and differs only in these.
        """
        return not self.roots or any(address in self.roots for address in addresses)


class FilePurgeRecord(_Record):
    """The purge of some bytes from every version of an object. It never holds their names."""

    made: list[str] = Field(min_length=1)
    """The time of each version that the object had."""
    digests: dict[str, int] = Field(min_length=1)
    """The size of each purged content, by its digest."""

    @property
    def logical_path(self) -> str:
        """Where the version that the purge added has this record."""
        return f"{PURGES_FOLDER}{self.job}.json"


class PurgeRecord(_Record):
    """The purge of a whole object."""

    history: list[PurgedVersion] = Field(default_factory=list)
    """Empty in a record of format 1."""
    jobs: list[str] = Field(default_factory=list)
    """Those that had dealt with it. A database from a backup may have them still waiting."""

    def covers(self, history: Sequence[Version]) -> bool:
        """Whether these are the first versions, or all, of the object that was purged."""
        if not self.covers_times(times_of(history)):
            return False
        pairs = zip(history, self.history, strict=False)
        return all(
            not p.fingerprint or PurgedVersion.of(version).fingerprint == p.fingerprint
            for version, p in pairs
        )

    def covers_times(self, made: Sequence[str]) -> bool:
        """The same, as far as the times of the versions can tell."""
        if not 0 < len(made) <= self.versions:
            return False
        if self.history:
            return list(made) == [version.made for version in self.history[: len(made)]]
        return made[-1] <= self.purged


AnyRecord = PurgeRecord | FilePurgeRecord
_ANY_RECORD: TypeAdapter[AnyRecord] = TypeAdapter(AnyRecord)


def parse_record(text: str | bytes) -> AnyRecord:
    """A record of either kind. Raises `ValidationError` if it is damaged."""
    return _ANY_RECORD.validate_json(text)
