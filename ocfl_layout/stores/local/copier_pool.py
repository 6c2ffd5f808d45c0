"""Copying many small files between disks on several cores.

Threads cannot: each of a small file's calls to the kernel is too short to be worth handing over
the GIL for. So each core gets a process, `local_copier`.
"""

import marshal
import os
import subprocess
import sys
from collections.abc import Collection, Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import Any, NamedTuple

from ocfl_layout.stores.local import copier_process
from ocfl_layout.stores.local.fsync import start_syncing
from ocfl_layout.stores.local.store import LocalStore
from ocfl_layout.stores.parallel import in_order
from ocfl_layout.stores.protocol import Entry

_MOST_COPIERS = 4


class Order(NamedTuple):
    """A file as it was listed, the digests that it must have, and the key to copy it to."""

    source: LocalStore
    entry: Entry
    declared: Mapping[str, str]
    key: str


Answer = tuple[str, bool] | None
"""A file's SHA-256 and whether it was written. After `None`, part of it may have been."""


def copy_all(
    target: LocalStore, batches: Iterable[Sequence[Order]], unwanted: Collection[str]
) -> Generator[tuple[Sequence[Order], list[Answer]], None, None]:
    """Yield each batch with its answers, in turn. Close the iterator to stop the copiers.

    Bytes whose SHA-256 is `unwanted` are not written, and nor are those that the same copier has
    written before. The folders of every key are made. Nothing is durable until synced.
    """
    count, idle = min(_MOST_COPIERS, os.cpu_count() or 1), SimpleQueue[_Copier]()

    def work(batch: Sequence[Order]) -> tuple[Sequence[Order], list[Answer]]:
        for folder in {order.key.rpartition("/")[0] for order in batch}:
            target.write(folder + "/", (), size=0)
        orders = [
            (
                source._path(entry.key),
                entry.size,
                entry.tag,
                dict(declared),
                target._path(key),
            )
            for source, entry, declared, key in batch
        ]
        message, copier = _framed(orders), idle.get()
        try:
            answer = copier.ask(message)
        finally:
            idle.put(copier)
        return batch, marshal.loads(answer) if answer else [None] * len(batch)

    with ExitStack() as stack:
        first = _framed(list(unwanted))
        for _ in range(count):
            idle.put(_Copier(stack, first))
        # With a thread to spare, the next batch is ready when a copier is.
        yield from in_order(batches, work, threads=count + 1)
    start_syncing(target._path(""))


def _framed(message: Any) -> bytes:
    # From a pipe, marshal reads one string of bytes at once, but anything else in tiny pieces.
    return marshal.dumps(marshal.dumps(message))


class _Copier:
    """One process, which ends with `stack`. One that cannot start, or dies, answers nothing."""

    def __init__(self, stack: ExitStack, first: bytes) -> None:
        self._unsent = first
        self._process: subprocess.Popen[bytes] | None = None
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable or "", "-I", "-S", copier_process.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                # Ctrl-C is for the caller, who stops between batches.
                start_new_session=True,
            )
        stack.callback(self._stop)

    def ask(self, message: bytes) -> bytes | None:
        process = self._process
        if process and process.stdin and process.stdout:
            try:
                process.stdin.write(self._unsent + message)
                process.stdin.flush()
                self._unsent = b""
                return bytes(marshal.load(process.stdout))
            except (OSError, EOFError, ValueError):
                self._stop()
        return None

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()
