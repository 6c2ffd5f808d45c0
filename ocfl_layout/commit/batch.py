"""Committing versions of many objects, each by the usual steps, but with their syncs shared."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Self, TypeVar

from ocfl_layout.commit.attempt import WorkArea
from ocfl_layout.commit.staged import StagedVersion
from ocfl_layout.errors import OcflError, StoreError
from ocfl_layout.object import Head
from ocfl_layout.stores.parallel import for_each, threads_for

V = TypeVar("V", bound=StagedVersion)


class Batch(ExitStack):
    """Use it in a `with` block, and let each version `join` before that version's own block."""

    def __init__(self, area: WorkArea) -> None:
        super().__init__()
        self._area = area

    def __enter__(self) -> Self:
        self._sync = self.enter_context(self._area.store.syncing())
        return self

    def join(self, version: V) -> V:
        """Take over a version's syncs. It can then be committed only by this batch."""
        version._is_in_a_batch = True
        return version

    def commit(self, versions: Sequence[StagedVersion]) -> list[Head | OcflError]:
        """Give for each prepared version what its own `commit` would have returned or raised."""
        errors: dict[StagedVersion, OcflError] = {}

        def step(action: Callable[[StagedVersion], None]) -> list[StagedVersion]:
            def take(version: StagedVersion) -> None:
                try:
                    action(version)
                except OcflError as error:
                    errors[version] = error

            going = (version for version in versions if version not in errors)
            for_each(going, take, threads=threads_for(self._area.store))
            return [version for version in versions if version not in errors]

        try:
            self._sync(key for version in versions for key in version._staged_keys)
        except StoreError as error:
            return [error] * len(versions)
        admitted = step(StagedVersion._admit)
        # Each version goes on to read its marker, and seals it itself if this has not.
        with suppress(StoreError):
            self._area.seal_all([version._attempt for version in admitted])
        decided = step(StagedVersion._decide)
        try:
            self._sync(version._target.key(version.name) for version in decided)
        except StoreError as error:
            errors |= {version: version._unfinished(error) for version in decided}
        step(StagedVersion._finish)
        return [errors.get(version) or version._head for version in versions]
