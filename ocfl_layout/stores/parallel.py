"""Keeping several files in flight."""

import contextvars
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ocfl_layout.stores.protocol import CHUNK_SIZE, Store

T = TypeVar("T")
R = TypeVar("R")

SMALL_ON_DISK = CHUNK_SIZE // 4
"""Up to this size, a file on a disk costs more in calls than in bytes."""

_REMOTE_THREADS = 16
_LARGE_REMOTE_THREADS = 4
# These threads hash, so more of them than cores would keep everything else waiting for one.
_LARGE_LOCAL_THREADS = min(4, max(2, os.cpu_count() or 1))


def threads_for(*stores: Store) -> int:
    """How many threads suit small requests to these stores. See `for_each_file`."""
    return 1 if all(store.renames for store in stores) else _REMOTE_THREADS


def for_each(
    items: Iterable[T], work: Callable[[T], None], *, threads: int = _REMOTE_THREADS
) -> None:
    """Call `work` on every item, on up to `threads` threads.

    The first exception stops new calls, and is raised once the calls under way have ended.
    """
    _run([(deque(items), threads)], work)


def for_each_file(
    files: Iterable[T], work: Callable[[T], None], *, size: Callable[[T], int], remote: bool
) -> None:
    """Like `for_each`, with the number of threads that suits the files.

    Small files on a disk share one thread, because they spend their time in the interpreter and
    more threads only fight over it. Over a network they spend it waiting, so many go at once.
    """
    small: deque[T] = deque()
    large: deque[T] = deque()
    for file in files:
        (small if size(file) <= (CHUNK_SIZE if remote else SMALL_ON_DISK) else large).append(file)
    if remote:
        _run([(small, _REMOTE_THREADS), (large, _LARGE_REMOTE_THREADS)], work)
    else:
        _run([(small, 1), (large, _LARGE_LOCAL_THREADS)], work)


def _run(lanes: list[tuple[deque[T], int]], work: Callable[[T], None]) -> None:
    failures: list[BaseException] = []

    def drain(lane: deque[T]) -> None:
        while not failures:
            try:
                item = lane.popleft()
            except IndexError:
                return
            try:
                work(item)
            except BaseException as error:
                failures.append(error)

    shifts = [lane for lane, threads in lanes for _ in range(min(threads, len(lane)))]
    others = [
        threading.Thread(target=contextvars.copy_context().run, args=(drain, lane), daemon=True)
        for lane in shifts[1:]
    ]
    for thread in others:
        thread.start()
    if shifts:
        drain(shifts[0])
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]


def in_order(items: Iterable[T], work: Callable[[T], R], *, threads: int) -> Iterator[R]:
    """Yield `work` of each item in turn, working only a little ahead, so that memory is bounded."""
    if threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[R]] = deque()
        for item in items:
            ahead.append(pool.submit(contextvars.copy_context().run, work, item))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
