"""Judging one object from all its copies. Every verb asks here, and none decides for itself.

Nothing in this module reads or writes anything.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple, TypeVar

from ocfl_layout import Version
from storage_api.model.purge_record import FilePurgeRecord, PurgeRecord
from storage_api.model.version_state import times_of
from storage_api.repository.objects.purged_files import histories

T = TypeVar("T")


@dataclass(frozen=True)
class Sighting:
    """What one root shows of an object: it is unreachable, absent, unreadable, or has a history."""

    root: str
    is_writable: bool
    is_reachable: bool = True
    history: tuple[Version, ...] = ()
    """The versions that can be read."""
    highest: int = 0
    """The number of the last version that is there, readable or not."""
    is_leaving: bool = False
    """Whether a move out of this root has been decided."""
    purges: frozenset[str] = frozenset()
    """The jobs whose purge has been carried out in this root."""
    foreign_purges: frozenset[str] = frozenset()
    """The jobs whose purge was made by an installation that had neither this root nor our main."""
    is_indexed: bool = True
    """Whether the index accounts for what this root holds."""
    file_purges: tuple[FilePurgeRecord, ...] = ()
    """The purges of files that bind this root: not a rehearsal's, nor any that was given up."""
    has_remains: bool = False
    """Whether something of a purged file lies beside a history that no longer has it."""

    @property
    def is_unreadable(self) -> bool:
        """Whether it has versions that cannot be read."""
        return self.highest > len(self.history)


class IndexEntry(NamedTuple):
    """What the index says of the object."""

    home: str
    made: tuple[str, ...]
    """The time of each version."""


class Need(Enum):
    """What one copy needs."""

    NOTHING = auto()
    UNKNOWN = auto()
    """Its root is unreachable."""
    CATCH_UP = auto()
    """It has the start of the true history, or none of it."""
    REPAIR = auto()
    """Some of its versions cannot be read."""
    CHOICE = auto()
    """It has another history, and must stay as it is until a person chooses."""
    ERASE = auto()
    """It is a copy of an object that was purged."""
    CLEANING = auto()
    """A file has been purged from the true history, and this root may still hold some of it."""
    SURPLUS = auto()
    """It is in a writable root that is not the object's home."""


@dataclass(frozen=True)
class Verdict:
    """The true history, and what each copy needs."""

    needs: Mapping[str, Need]
    held: Mapping[str, int]
    """How many versions of the true history each reachable root has."""
    length: int = 0
    """How many versions the true history has. With none, there is no object."""
    source: str | None = None
    """A root that has all of it. `None` if only the index knows it."""
    home: str | None = None
    shared: int = 0
    """How many of the index's versions are in the true history."""
    is_lost: bool = False
    """Whether the index has a version that no root has, and that was not purged."""
    is_unreadable: bool = False
    """Whether some copy has a version, after the true history, that cannot be read."""
    withheld: frozenset[str] = frozenset()
    """The roots whose copy is hidden but must not be erased: its purge may have been rehearsed."""
    undone: tuple[FilePurgeRecord, ...] = ()
    """The purges of files that the true history has again, because it comes from a backup."""
    overruled: tuple[FilePurgeRecord, ...] = ()
    """The same, where a version made since has the file too. A person must decide."""

    @property
    def is_diverged(self) -> bool:
        return Need.CHOICE in self.needs.values()

    def roots_needing(self, need: Need) -> list[str]:
        """The roots whose copies have this need."""
        return [root for root, its_need in self.needs.items() if its_need is need]


def judge(
    sightings: Sequence[Sighting],
    indexed: IndexEntry | None,
    purges: Sequence[PurgeRecord],
    *,
    default_home: str,
    accept_loss: bool = False,
    keep: str | None = None,
) -> Verdict:
    """Judge an object. `sightings` are in the order of the list of roots.

    The index is a witness too: a version that it has, and no root shows, stays in the true history
    unless every root was read in full and the caller is ready to `accept_loss`.
    With `keep`, a person has chosen that root's history.
    """
    as_stored = {s.root: s.history for s in sightings}
    sightings = [_without_purged_files(s, sightings) for s in sightings]
    purged = _purged_copies(sightings, indexed, purges)
    seen = [s for s in sightings if s.is_reachable and s.root not in purged]
    if indexed and _is_purged(indexed, seen, purges):
        indexed = None
    best = next((s for s in seen if s.root == keep), None) or _longest(seen, indexed)
    history = best.history if best else ()
    made = times_of(history)
    shared = _shared(indexed.made, made) if indexed else 0
    is_short = indexed is not None and shared < len(indexed.made)
    is_lost = is_short and not keep and not _may_be_somewhere(sightings, purged, shared)
    if indexed and is_short and not (keep or (is_lost and accept_loss)):
        best, made, shared = None, indexed.made, len(indexed.made)
        held = {s.root: _shared(times_of(s.history), made) for s in seen}
    else:
        held = {s.root: _shared(s.history, history) for s in seen}
    home = _home(sightings, held, indexed, default_home, is_raised=len(made) > shared)
    if (
        indexed
        and best is None
        and any(s.is_writable and s.root == indexed.home for s in sightings)
    ):
        home = indexed.home
    needs = {s.root: _need(s, held, len(made), home, purged) for s in sightings}
    for s in seen if best else ():
        is_unclean = s.history != as_stored[s.root] or s.has_remains or _awaits_purge(s, history)
        if is_unclean and needs[s.root] in (Need.NOTHING, Need.CATCH_UP, Need.SURPLUS):
            needs[s.root] = Need.CLEANING
    binding = next((s.file_purges for s in sightings if best and s.root == home), ())
    undone = histories.returned_to(history, binding)
    return Verdict(
        needs,
        held | dict.fromkeys(purged, 0),
        len(made),
        best.root if best and made else None,
        home if made else None,
        shared,
        is_lost,
        any(s.is_unreadable and s.highest > len(made) for s in seen),
        _withheld_copies(sightings, indexed, purges, purged),
        tuple(undone),
        tuple(r for r in binding if r not in undone and histories.has_returned(r, history)),
    )


def is_start_of(start: Sequence[T], whole: Sequence[T]) -> bool:
    """Whether one history is another, or the start of it."""
    return _shared(start, whole) == len(start)


def _shared(one: Sequence[T], other: Sequence[T]) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    different = (number for number, (a, b) in pairs if a is not b and a != b)
    return next(different, min(len(one), len(other)))


def _without_purged_files(sighting: Sighting, sightings: Sequence[Sighting]) -> Sighting:
    """A copy that a file's purge has yet to reach is behind the copies that it has rewritten."""
    if sighting.file_purges:
        for other in sorted(sightings, key=lambda other: -len(other.history)):
            if histories.is_rewritten_as(sighting.history, other.history, sighting.file_purges):
                return replace(sighting, history=other.history[: len(sighting.history)])
    return sighting


def _awaits_purge(sighting: Sighting, history: Sequence[Version]) -> bool:
    """Whether the purge of a file from this history has not been carried out in a root."""
    waiting = (record for record in sighting.file_purges if record.job not in sighting.purges)
    return any(histories.number_of(record, history) for record in waiting)


def _purged_copies(
    sightings: Sequence[Sighting], indexed: IndexEntry | None, purges: Sequence[PurgeRecord]
) -> set[str]:
    """The roots that hold the very object that a record names, and nothing more."""
    if not purges:
        return set()
    named = [s for s in sightings if any(_names(record, s, indexed) for record in purges)]
    # An object that gained a version, in a root that knew nothing of its purge, is in use again.
    in_use = {times_of(s.history)[0] for s in sightings if s.history and s not in named}
    if indexed and not any(record.covers_times(indexed.made) for record in purges):
        in_use.add(indexed.made[0])
    purged = {s.root for s in named if times_of(s.history)[0] not in in_use}
    # What cannot be read is known only by where it is: in a root that the purge has yet to reach.
    for sighting in sightings:
        if sighting.highest and not sighting.history and not in_use:
            waiting = [r for r in purges if r.history and r.job not in sighting.purges]
            if any(sighting.highest <= record.versions for record in waiting):
                purged.add(sighting.root)
    return purged


def _withheld_copies(
    sightings: Sequence[Sighting],
    indexed: IndexEntry | None,
    purges: Sequence[PurgeRecord],
    purged: set[str],
) -> frozenset[str]:
    """Those of the purged copies that only another installation's records name."""

    def is_named_by_ours(sighting: Sighting) -> bool:
        ours = [record for record in purges if record.job not in sighting.foreign_purges]
        return sighting.root in _purged_copies(sightings, indexed, ours)

    return frozenset(s.root for s in sightings if s.root in purged and not is_named_by_ours(s))


def _names(record: PurgeRecord, sighting: Sighting, indexed: IndexEntry | None) -> bool:
    if sighting.highest > record.versions or not record.covers(sighting.history):
        return False
    # A record of format 1 goes by the clock, which is too weak a reason to erase what is in use.
    is_in_use = indexed is not None and is_start_of(times_of(sighting.history), indexed.made)
    is_as_purged = indexed is not None and len(indexed.made) == record.versions
    return bool(record.history) or not is_in_use or is_as_purged


def _is_purged(
    indexed: IndexEntry, seen: Sequence[Sighting], purges: Sequence[PurgeRecord]
) -> bool:
    exact = (r for r in purges if r.history or len(indexed.made) == r.versions)
    if not any(record.covers_times(indexed.made) for record in exact):
        return False
    return not any(s.history and times_of(s.history)[0] == indexed.made[0] for s in seen)


def _longest(seen: Sequence[Sighting], indexed: IndexEntry | None) -> Sighting | None:
    """A copy whose history no other continues. Of several, the one closest to the index."""

    def is_continued(sighting: Sighting) -> bool:
        longer = (s for s in seen if len(s.history) > len(sighting.history))
        return any(is_start_of(sighting.history, other.history) for other in longer)

    def rank(sighting: Sighting) -> tuple[int, bool, bool]:
        if indexed is None:
            return 0, False, sighting.is_writable
        shared = _shared(indexed.made, times_of(sighting.history))
        return shared, sighting.root == indexed.home, sighting.is_writable

    return max((s for s in seen if s.history and not is_continued(s)), key=rank, default=None)


def _may_be_somewhere(sightings: Sequence[Sighting], purged: set[str], shared: int) -> bool:
    """Whether a version after `shared` may be in a copy that could not be read."""
    return any(
        not s.is_reachable or (s.is_unreadable and s.highest > shared and s.root not in purged)
        for s in sightings
    )


def _home(
    sightings: Sequence[Sighting],
    held: Mapping[str, int],
    indexed: IndexEntry | None,
    default_home: str,
    *,
    is_raised: bool,
) -> str:
    """The writable root in which the object's next version belongs."""
    writable = [s for s in sightings if s.is_writable]
    current = next((s for s in writable if indexed and s.root == indexed.home), None)
    holders = [s for s in writable if s.history and held.get(s.root) == len(s.history)]
    if current and not current.is_reachable:
        # Only a later version in another root shows that the object has moved there.
        known = len(indexed.made) if indexed and is_raised else None
        holders = [s for s in holders if known and len(s.history) > known]
    elif current and current.highest and current not in holders and current.root in held:
        return current.root
    if holders:
        return max(holders, key=lambda s: (s.highest, not s.is_leaving, s is current)).root
    has_something = (s for s in writable if s.highest and s.root in held)
    may_have_it = (s for s in writable if not s.is_reachable and not s.is_indexed)
    chosen = current or next(has_something, None) or next(may_have_it, None)
    return chosen.root if chosen else default_home


def _need(
    sighting: Sighting, held: Mapping[str, int], length: int, home: str, purged: set[str]
) -> Need:
    if not sighting.is_reachable:
        return Need.UNKNOWN
    if sighting.root in purged:
        return Need.ERASE
    if held[sighting.root] < len(sighting.history):
        return Need.CHOICE
    if sighting.is_unreadable:
        return Need.REPAIR
    if sighting.is_writable and sighting.root != home:
        return Need.SURPLUS if sighting.history else Need.NOTHING
    return Need.CATCH_UP if held[sighting.root] < length else Need.NOTHING
