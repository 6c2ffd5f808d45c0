"""The sizes of an object's content, which OCFL does not record.

Where another system wrote a version, or its `object.json` is lost, they come from a listing. That
gives a damaged file's size as readily as an intact one's, and the index and later versions may
have taken it over. So where any two disagree, the file is read.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import TypeVar

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import NotFoundError, StoreError
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.model.caching import cached_property
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import Attachment, Binary, VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.objects.state_reader import listed_sizes

_File = TypeVar("_File", Binary, Attachment)


class Sizes:
    """Digests are in lower case. `indexed` gives the sizes that the index has, by digest."""

    def __init__(
        self,
        inventory: Inventory,
        copies: Iterable[OcflObject],
        indexed: Callable[[], Mapping[str, int]] = dict,
    ) -> None:
        self._inventory, self._copies, self._indexed = inventory, [*copies], cache(indexed)
        self._stored = {digest.lower(): at[0] for digest, at in inventory.manifest.items()}
        self._measured: dict[str, int | None] = {}

    @cached_property
    def all(self) -> dict[str, int]:
        """By digest. With no intact copy the index is believed, or else the longest copy."""
        return {
            digest: self._measure_if_doubted(digest, self._indexed().get(digest, max(said or [0])))
            for digest, said in self._said.items()
        }

    def corrected(self, state: VersionState) -> VersionState:
        """A version, but for any size in it that an intact copy contradicts."""
        binaries, attachments = self._wrong(state.binaries), self._wrong(state.attachments)
        if not (binaries or attachments):
            return state
        return replace(
            state,
            binaries={**state.binaries, **binaries},
            attachments={**state.attachments, **attachments},
        )

    def _wrong(self, files: Mapping[str, _File]) -> dict[str, _File]:
        return {
            path: file._replace(size=size)
            for path, file in files.items()
            if (size := self._measure_if_doubted(file.digest, file.size)) != file.size
        }

    @cached_property
    def _said(self) -> dict[str, set[int]]:
        """Each digest's size in every copy that can be listed."""
        said: dict[str, set[int]] = {digest: set() for digest in self._stored}
        failures = []
        for found in self._copies:
            try:
                sizes, missing = listed_sizes(found, self._inventory)
            except StoreError as error:
                failures.append(error)
                continue
            absent = set(missing)
            for digest, size in sizes.items():
                if found.key(self._stored[digest]) not in absent:
                    said[digest].add(size)
        if len(failures) == len(self._copies):
            raise failures[0]
        return said

    def _measure_if_doubted(self, digest: str, presumed: int) -> int:
        if self._said.get(digest, set()) <= {presumed}:
            return presumed
        if digest not in self._measured:
            self._measured[digest] = self._size_of_an_intact_copy(digest)
        measured = self._measured[digest]
        return presumed if measured is None else measured

    def _size_of_an_intact_copy(self, digest: str) -> int | None:
        could_be_intact = False
        for found in self._copies:
            try:
                with found.store.read(found.key(self._stored[digest])) as reading:
                    if Digesting(reading, self._inventory.digest_algorithm).drain() == digest:
                        return reading.size
            except StoreError as error:
                could_be_intact |= not isinstance(error, NotFoundError)
        # The index may have been corrected before the file went into cold storage.
        return self._indexed().get(digest) if could_be_intact else None


def indexed_sizes(repo: Repository, row: ObjectRow | None) -> dict[str, int]:
    """By digest, for the files of every version."""
    if row is None:
        return {}
    with repo.database.reading() as connection:
        return {file.digest: file.size for file in queries.sizes_in(connection, [row.id])[row.id]}


def wrongly_sized(indexed: int, found: int) -> RepositoryError:
    """The refusal to pass on a size that an intact file does not have."""
    message = f"it is intact, but has {found:,} bytes where the index says {indexed:,}. "
    return RepositoryError(Code.DAMAGED, message + Phrase.REPAIR)
