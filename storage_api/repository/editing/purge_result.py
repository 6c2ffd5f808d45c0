"""What a purge has done or, in a dry run, would do."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import TypeAdapter

from storage_api.model.errors import Fault
from storage_api.repository.objects.reconciliation import Account


class Occurrence(NamedTuple):
    """One name of some bytes, and the versions in which they have it."""

    path: str
    digest: str
    versions: list[str]


@dataclass(frozen=True)
class PurgeResult:
    """Only a dry run has any file's name."""

    digests: list[str] = field(default_factory=list)
    """Empty for the purge of a whole object."""
    new_version: str | None = None
    reason: str = ""
    """As it was recorded, without the file's name."""
    versions: list[str] = field(default_factory=list)
    """Those that the purge of a whole object would erase."""
    occurrences: list[Occurrence] = field(default_factory=list)
    copies: list[str] = field(default_factory=list)
    tag_files: list[str] = field(default_factory=list)
    other_groups: list[str] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    errors: list[Fault] = field(default_factory=list)


PURGE_RESULT = TypeAdapter(PurgeResult)


def roots_holding(account: Account) -> list[str]:
    """The roots that have a copy, and those that are away and are known to have had one."""
    held = account.seen.snapshot.held
    return [
        name
        for name, sighting in account.seen.sightings.items()
        if sighting.highest or (not sighting.is_reachable and held.get(name))
    ]
