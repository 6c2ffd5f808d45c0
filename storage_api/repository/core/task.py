"""What a long verb needs from whatever runs it."""

import threading
import time
import uuid
from collections.abc import Iterable, Iterator


class Progress:
    """Counts of files and bytes, which many threads add to."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.files_done = self.files_total = self.bytes_done = self.bytes_total = 0

    def begin(self, files: int, size: int) -> None:
        """Start counting towards these totals."""
        with self._lock:
            self.files_done, self.files_total, self.bytes_done, self.bytes_total = 0, files, 0, size

    def advance(self, files: int, size: int) -> None:
        """Count some work as done."""
        with self._lock:
            self.files_done += files
            self.bytes_done += size


class Task:
    """One run of a verb. As it stands, nothing records it or stops it; a job overrides that."""

    def __init__(self, task_id: str | None = None, *, resumed: bool = False) -> None:
        self.id = task_id or uuid.uuid4().hex
        self.resumed = resumed
        """Whether an earlier run may have done part of the work, or all of it."""
        self.last_checkpoint: bytes | None = None
        """What an earlier run left at its last checkpoint."""
        self.progress = Progress()

    def begin(self, files: int, size: int) -> None:
        """Say how much there is to do, before doing any. May raise, to run later instead."""
        self.progress.begin(files, size)

    def check(self) -> None:
        """Raise if the run should stop. Cheap enough to call for every chunk."""

    def checkpoint(self, data: bytes) -> None:
        """Save progress for a later run, or raise if this one should stop. Call before a commit."""
        self.last_checkpoint = data

    def pause(self, seconds: float, why: str) -> None:
        """Wait for something outside. May raise instead, to be run again after that time."""
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0:
            self.check()
            time.sleep(min(left, 0.25))

    def checking(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Pass a file's chunks through, stopping when told to."""
        for chunk in chunks:
            self.check()
            yield chunk

    def counting(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Pass a file's chunks through, counting them and stopping when told to."""
        self.check()
        for chunk in chunks:
            yield chunk
            self.progress.advance(0, len(chunk))
            self.check()
