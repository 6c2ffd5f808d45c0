"""Fetching many small neighbouring ranges of a remote file in few requests, each byte once."""

import threading
from collections.abc import Iterable

from storage_api.sources.archives.packed import PackedFile

_SMALL = 256 * 1024
_LARGEST_BLOCK = 4 * 1024 * 1024


class _Block:
    def __init__(self, start: int) -> None:
        self.start = self.end = start
        self.waiting = 0
        self.data: bytes | None = None
        self.lock = threading.Lock()


class Ranges:
    """A block is fetched for the first of its ranges that is read, and dropped after the last."""

    def __init__(self, packed: PackedFile, expected: Iterable[tuple[int, int]] = ()) -> None:
        self._packed = packed
        self._blocks: dict[int, _Block] = {}
        block = None
        for start, end in sorted(expected):
            if end - start > _SMALL:
                continue
            if block is None or start - block.end > 1024 or end - block.start > _LARGEST_BLOCK:
                block = _Block(start)
            block.end, block.waiting = end, block.waiting + 1
            self._blocks[start] = block

    def chunks(self, start: int, end: int) -> Iterable[bytes]:
        """The bytes of a range, expected or not."""
        block = self._blocks.pop(start, None)
        if block is None:
            return self._packed.chunks(start, end - start)
        with block.lock:
            data = block.data or self._packed.read(block.start, block.end - block.start)
            block.waiting -= 1
            block.data = data if block.waiting else None
        return [data[start - block.start : end - block.start]]
