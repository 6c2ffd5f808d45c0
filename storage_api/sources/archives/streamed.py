"""Archives that can only be read from the start: compressed tars, tars on S3, and 7z."""

import threading
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence

from ocfl_layout.stores import Entry
from storage_api.sources.archives.archive import Archive, Listing, UnpackLimits
from storage_api.sources.archives.packed import PackedFile

_MOST_KEPT = 128 * 1024 * 1024

Member = tuple[Entry, Iterator[bytes]]
"""Its data can be had only until the next member is asked for."""
Watch = Callable[[Iterable[bytes]], Iterable[bytes]]
"""Sees the archive's own bytes go by."""


class StreamedArchive(Archive):
    """An import takes every member in one `scan`.

    A member can still be read after that. Unless it was kept, that reads the archive again, and
    members that are asked for in order share one such pass.
    """

    def __init__(self, packed: PackedFile, limits: UnpackLimits) -> None:
        super().__init__(packed, limits)
        self._entries: list[Entry] | None = None
        self._places: dict[str, int] = {}
        self._kept: dict[str, bytes] = {}
        self._room = _MOST_KEPT
        self._pass: Iterator[Member] = iter(())
        self._passed: int | None = None
        self._lock = threading.Lock()

    def scan(
        self, keeps: Callable[[str], bool] = lambda key: False, watch: Watch = iter
    ) -> Iterator[Member]:
        """Yield each member. Those that it `keeps` stay in memory too, while there is room."""
        listing = Listing(self.packed, self.limits)
        for entry, data in self._members(listing, watch):
            chunks = self.naming(entry.key, data)
            if entry.kind == "file" and entry.size <= self._room and keeps(entry.key):
                self._kept[entry.key] = b"".join(chunks)
                self._room -= entry.size
                chunks = iter([self._kept[entry.key]])
            if entry.key:
                yield entry, chunks
            for _ in chunks:
                pass
        self._entries = listing.entries

    def has_kept(self, key: str) -> bool:
        """Whether a member can be read without another pass."""
        return key in self._kept

    def entries(self) -> Sequence[Entry]:
        if self._entries is None:
            for _ in self.scan():
                pass
        return self._entries or []

    def _open(self, key: str) -> tuple[int, Iterable[bytes]]:
        if key in self._kept:
            return len(self._kept[key]), [self._kept[key]]
        entries = self.entries()
        if not self._places:
            self._places = {e.key: at for at, e in enumerate(entries) if e.kind == "file"}
        return entries[self._places[key]].size, self._find(key)

    def _find(self, key: str) -> Iterator[bytes]:
        with self._lock:
            if self._passed is None or self._passed >= self._places[key]:
                self._pass = self.scan()
            self._passed = None
            yield from next(c for e, c in self._pass if (e.key, e.kind) == (key, "file"))
            self._passed = self._places[key]

    @abstractmethod
    def _members(self, listing: Listing, watch: Watch) -> Iterator[Member]:
        """Read from the start, adding each member to the listing, and check the end."""
