"""One run of a reindex: what it has found, and writing its rows in batches."""

import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from storage_api.index.rows import Update
from storage_api.model.errors import Fault
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Progress

_log = logging.getLogger(__name__)

# One transaction takes this many objects, or this many rows: few enough not to hold up a writer.
_BATCH_OBJECTS = 1000
_BATCH_ROWS = 20_000


@dataclass
class Reindexed:
    """What a reindex found."""

    objects: int = 0
    resumed: int = 0
    """How many of them an earlier, interrupted run had done."""
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


@dataclass
class Run:
    """A run that is interrupted and started again keeps its number, which marks its rows."""

    repo: Repository
    number: float
    progress: Progress
    announce: bool
    result: Reindexed = field(default_factory=Reindexed)

    def write(
        self, updates: Iterable[Update | None], apply: Callable[[list[Update]], None]
    ) -> None:
        """Take one update, or `None`, for each object, and pass them on in batches."""
        batch: list[Update] = []
        rows, reported, progress = 0, time.monotonic(), self.progress
        for update in updates:
            if update:
                batch.append(update)
                rows += update.size
            if len(batch) >= _BATCH_OBJECTS or rows >= _BATCH_ROWS:
                apply(batch)
                batch, rows = [], 0
            progress.advance(1, 0)
            if time.monotonic() - reported > 10:
                reported = time.monotonic()
                _log.info("Indexed %d of %d objects", progress.files_done, progress.files_total)
        apply(batch)
