"""The sizes of content that another system stored. OCFL records none.

A listing gives a damaged file's size as readily as an intact one's, and the index and our own
versions may have taken theirs from such a listing. So where any two disagree, the file is read.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import StoreError
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.objects.state_reader import listed_sizes


class Sizes:
    """Digests are in lower case. `row` is the object's, if it is indexed."""

    def __init__(
        self,
        repo: Repository,
        inventory: Inventory,
        copies: Iterable[OcflObject],
        row: ObjectRow | None,
    ) -> None:
        self._repo, self._inventory, self._copies, self._row = repo, inventory, [*copies], row
        self._stored = {digest.lower(): at[0] for digest, at in inventory.manifest.items()}
        self._measured: dict[str, int | None] = {}

    @cached_property
    def all(self) -> dict[str, int]:
        """By digest. With no intact copy the index is believed, or else the longest copy."""
        return {
            digest: self._measure_if_doubted(digest, self._indexed.get(digest, max(said or [0])))
            for digest, said in self._said.items()
        }

    def corrected(self, state: VersionState) -> VersionState:
        """One of our own versions, but for any size in it that an intact copy contradicts."""
        binaries = {
            path: file._replace(size=self._measure_if_doubted(file.digest, file.size))
            for path, file in state.binaries.items()
        }
        attachments = {
            path: file._replace(size=self._measure_if_doubted(file.digest, file.size))
            for path, file in state.attachments.items()
        }
        return replace(state, binaries=binaries, attachments=attachments)

    @cached_property
    def _indexed(self) -> dict[str, int]:
        with self._repo.database.reading() as connection:
            sizes = queries.sizes_in(connection, self._row) if self._row else ()
        return {file.digest: file.size for file in sizes}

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
        for found in self._copies:
            with suppress(StoreError), found.store.read(found.key(self._stored[digest])) as reading:
                if Digesting(reading, self._inventory.digest_algorithm).drain() == digest:
                    return reading.size
        return None


def wrongly_sized(indexed: int, found: int) -> RepositoryError:
    """The refusal to pass on a size that an intact file does not have."""
    message = f"it is intact, but has {found:,} bytes where the index says {indexed:,}. "
    return RepositoryError(Code.DAMAGED, message + Phrase.REPAIR)
