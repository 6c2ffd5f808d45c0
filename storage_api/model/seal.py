"""A seal: some events and results of audits, as storage keeps them for ever.

A seal cannot be purged, so these fields are all that it may hold. None is a file's name, or free
text in which one could appear.
"""

import functools
from dataclasses import dataclass, field
from typing import Literal

import orjson
from pydantic import TypeAdapter

from ocfl_layout.maintenance import Outcome

SEAL_IDS = "events:"
"""What follows the id prefix in a seal's id. A path's colons are percent-encoded in its own."""
ONLY_PROBLEMS = "Only copies that had open problems were read."


@dataclass(frozen=True)
class Facts:
    """What an event's message says, as far as it may be sealed."""

    version: str | None = None
    root: str | None = None
    source: str | None = None
    """The root from which an object was moved."""
    copies: int | None = None
    problems: int | None = None
    error: str | None = None
    """The code of a job's first error."""
    repairs: int | None = None
    problems_only: Literal[True] | None = None
    """Set if an audit read only the copies that had open problems."""

    def given(self) -> dict[str, object]:
        """The fields that have a value."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def dumps(self) -> str | None:
        """As the database keeps them."""
        return orjson.dumps(given).decode() if (given := self.given()) else None

    @classmethod
    def loads(cls, text: str | None) -> "Facts":
        return cls(**orjson.loads(text)) if text else NO_FACTS


NO_FACTS = Facts()


@dataclass(frozen=True)
class SealedEvent:
    """One event. Its time and number identify it, even if it is sealed twice."""

    time: str
    number: int
    """Its sequence number in the database that recorded it."""
    action: str
    path: str | None
    """Never a path inside a group."""
    agent: str
    succeeded: bool
    job: str | None = None
    within: bool = False
    """Whether it concerned something under `path`, whose name is left out."""
    facts: Facts = NO_FACTS

    def message(self) -> str:
        """What stands in for the message that it had."""
        facts = self.facts
        sentences = [
            # The purge of a whole object makes no version.
            self.action == "purge" and facts.version and "It concerned one file.",
            facts.version and f"Version: {facts.version}.",
            facts.source and f"From the root '{facts.source}'.",
            facts.root and f"In the root '{facts.root}'.",
            facts.copies is not None and f"Copies checked: {facts.copies:,}.",
            facts.repairs and f"Repairs: {facts.repairs:,}.",
            facts.problems is not None and f"Problems: {facts.problems:,}.",
            facts.problems_only and ONLY_PROBLEMS,
            facts.error and f"Error: {facts.error}.",
            self.within and "It concerned something under this path.",
            "Restored from a seal, which keeps no messages.",
        ]
        return " ".join(sentence for sentence in sentences if sentence)


@dataclass(frozen=True)
class Check:
    """What was learnt of one copy: the result of an audit, or a change between audits."""

    path: str
    root: str
    """The root's id."""
    time: str
    """Later than that of the copy's check before, even if the clock has been put back."""
    name: str
    """The root's name at the time."""
    refills: int
    """How often the root had been refilled. After a refill, the copy is another one."""
    version: int
    """How many versions were read."""
    made: str
    """When the last of those, or else the first version, was made. It identifies the history."""
    audited: str | None = None
    """When the audit began, if this is the result of one."""
    outcome: Outcome | None = None
    """The worst of the copy's open problems."""


@dataclass(frozen=True)
class Seal:
    """The document. Its SHA-256 is its name."""

    format: Literal[1]
    repository: str
    number: int
    """One more than the highest among `previous`."""
    sealed: str
    previous: list[str]
    """The digest of the seal before. There are several after a backup has been restored."""
    events: list[SealedEvent]
    checks: list[Check]
    lost: list[str] = field(default_factory=list)
    """The digests of seals whose loss a person has accepted."""

    def dumps(self) -> bytes:
        """As it is stored."""
        return _adapter().dump_json(self, exclude_defaults=True) + b"\n"

    @classmethod
    def loads(cls, data: bytes) -> "Seal":
        """Raises `ValueError` if this is no seal, or one of a later format."""
        return _adapter().validate_json(data)


@functools.cache
def _adapter() -> TypeAdapter[Seal]:
    return TypeAdapter(Seal)
