"""Choosing objects that are small enough to be audited or copied many at a time."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from storage_api.index.queries import ObjectRow

T = TypeVar("T")

MOST_AT_A_TIME = 200
_LARGEST = 4 * 1024**2
# Together they must be done well within a lease.
_MOST_BYTES = 64 * 1024**2
_MOST_FILES = 3000


def small_among(candidates: Iterable[tuple[T, ObjectRow, int]]) -> Iterator[tuple[T, ObjectRow]]:
    """The first few. Each candidate comes with its object, and how many files that has stored."""
    size = files = 0
    for candidate, row, stored_files in candidates:
        fits = size + row.stored <= _MOST_BYTES and files + stored_files <= _MOST_FILES
        if fits and row.is_stored and row.stored <= _LARGEST:
            size, files = size + row.stored, files + stored_files
            yield candidate, row
