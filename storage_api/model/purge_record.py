"""All that remains of a purged object, and how a copy of that very object is recognised."""

import hashlib
from collections.abc import Sequence

import orjson
from pydantic import Field

from ocfl_layout import Version
from ocfl_layout.inventory import timestamp
from storage_api.model.requests import Body


class PurgedVersion(Body):
    """Enough to recognise a version, and nothing from which its names or bytes can be learnt."""

    made: str
    fingerprint: str

    @classmethod
    def of(cls, version: Version) -> "PurgedVersion":
        block = orjson.dumps([version.created, version.state], option=orjson.OPT_SORT_KEYS)
        return cls(made=timestamp(version.time), fingerprint=hashlib.sha256(block).hexdigest())


class PurgeRecord(Body):
    """Who purged an object, when and why. Every root that we write keeps one."""

    path: str
    id: str
    versions: int
    purged: str
    purged_by: str
    address: str
    reason: str
    job: str
    history: list[PurgedVersion] = Field(default_factory=list)
    """Empty in a record of format 1."""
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

    def covers(self, history: Sequence[Version]) -> bool:
        """Whether these are the first versions, or all, of the object that was purged."""
        if not self.covers_times([timestamp(version.time) for version in history]):
            return False
        pairs = zip(history, self.history, strict=False)
        return all(PurgedVersion.of(version) == purged for version, purged in pairs)

    def covers_times(self, made: Sequence[str]) -> bool:
        """The same, as far as the times of the versions can tell."""
        if not 0 < len(made) <= self.versions:
            return False
        if self.history:
            return list(made) == [version.made for version in self.history[: len(made)]]
        return made[-1] <= self.purged
