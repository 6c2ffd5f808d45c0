"""Sending files to a deposit: in parallel, in bounded memory, and only what it lacks."""

import hashlib
import itertools
import os
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from io import BytesIO
from typing import IO, Any

from storage_api.client.errors import InvalidRequestError
from storage_api.client.presigned import Presigned
from storage_api.client.transport import Transport

_MIB = 1024 * 1024
_PART = 8 * _MIB
_MOST_PARTS = 10_000

Source = str | IO[bytes]
"""The name of a file on disk, or an open one."""


def files_in(folder: str, path: str) -> Iterator[tuple[str, Source]]:
    """Each file and empty folder by its path in the deposit. A folder's ends in a slash."""
    prefix = path + "/" if path else ""
    with os.scandir(folder) as scan:
        children = sorted(scan, key=lambda child: child.name)
    if path and not children:
        yield prefix, BytesIO()
    for child in children:
        if child.is_dir(follow_symlinks=False):
            yield from files_in(child.path, prefix + child.name)
        elif child.is_file(follow_symlinks=False):
            yield prefix + child.name, child.path
        else:
            raise InvalidRequestError(
                f"{child.path!r} is neither a file nor a folder. Nothing was uploaded.",
                "unsupported_file",
            )


class Uploader:
    """One call's uploads. `present` gives the size and ETag of what the deposit holds."""

    def __init__(
        self,
        transport: Transport,
        presigned: Presigned,
        route: str,
        present: Mapping[str, tuple[int, str | None]],
        threads: int,
    ) -> None:
        self._transport, self._presigned, self._route = transport, presigned, route
        self._present, self._threads = present, threads
        # Whoever holds a file's or a part's bytes holds one of these.
        self._buffers = threading.Semaphore(threads)
        self._senders = ThreadPoolExecutor(threads)
        self._failures: list[BaseException] = []

    def send(self, files: Mapping[str, Source]) -> None:
        """Send files. The first failure stops the rest, and is raised once they have stopped."""
        waiting = list(files.items())[::-1]

        def work() -> None:
            while not self._failures:
                try:
                    path, source = waiting.pop()
                except IndexError:
                    return
                try:
                    if isinstance(source, str):
                        with open(source, "rb") as file:
                            self._send_file(path, file)
                    else:
                        self._send_file(path, source)
                except BaseException as error:
                    self._failures.append(error)

        with self._senders, ThreadPoolExecutor(self._threads) as readers:
            try:
                wait([readers.submit(work) for _ in range(min(self._threads, len(files)))])
            except BaseException as interruption:
                self._failures.append(interruption)
        if self._failures:
            raise self._failures[0]

    def _send_file(self, path: str, file: IO[bytes]) -> None:
        size = _size_left(file)
        part_size = max(_PART, -(-(size or 0) // (_MOST_PARTS * _MIB)) * _MIB)
        if size is None or size >= part_size:
            if size is None or not self._holds_parts_of(path, file, size, part_size):
                self._send_parts(path, file, part_size)
            return
        with self._buffers:
            data = _read(file, size)
            md5 = _md5(data)
            if self._present.get(path) != (len(data), None if path.endswith("/") else md5):
                body = {"path": path, "size": len(data), "md5": md5}
                self._presigned.put(path, data, lambda: self._post(f"{self._route}/files", body))

    def _holds_parts_of(self, path: str, file: IO[bytes], size: int, part_size: int) -> bool:
        """The ETag of a file that came in parts is the MD5 of their MD5s, and their number."""
        held_size, etag = self._present.get(path, (None, None))
        if held_size != size:
            return False
        start, count = file.tell(), -(-size // part_size)
        with self._buffers:
            digests = "".join(_md5(_read(file, part_size)) for _ in range(count))
        file.seek(start)
        return etag == f"{_md5(bytes.fromhex(digests))}-{count}"

    def _send_parts(self, path: str, file: IO[bytes], part_size: int) -> None:
        upload = self._post(f"{self._route}/uploads", {"path": path})
        route = self._transport.route_of(upload["@id"])
        arrived = {part["partNumber"]: part["etag"] for part in upload["parts"]}
        sent: list[Future[str]] = []

        def send_part(number: int, buffer: list[bytes]) -> str:
            try:
                md5 = _md5(buffer[0])
                if arrived.get(number) == md5:
                    return md5
                body = {"parts": [{"partNumber": number, "size": len(buffer[0]), "md5": md5}]}
                return self._presigned.put(
                    path, buffer[0], lambda: self._post(f"{route}/parts", body)["items"][0]
                )
            except BaseException as error:
                self._failures.append(error)
                raise
            finally:
                buffer.clear()
                self._buffers.release()

        for number in itertools.count(1):
            self._buffers.acquire()
            try:
                if self._failures:
                    return
                buffer = [_read(file, part_size)]
                if sent and not buffer[0]:
                    break
                sent.append(self._senders.submit(send_part, number, buffer))
            finally:
                # A part that was handed on gives its own buffer back.
                if len(sent) < number:
                    self._buffers.release()
        parts = [{"partNumber": n, "etag": part.result()} for n, part in enumerate(sent, 1)]
        self._transport.request("POST", f"{route}/complete", body={"parts": parts})

    def _post(self, route: str, body: Mapping[str, object]) -> Any:
        return self._transport.request("POST", route, body=body, repeatable=True)


def _size_left(file: IO[bytes]) -> int | None:
    if not (hasattr(file, "seekable") and file.seekable()):
        return None
    start = file.tell()
    file.seek(0, os.SEEK_END)
    end = file.tell()
    file.seek(start)
    return max(0, end - start)


def _read(file: IO[bytes], size: int) -> bytes:
    """A pipe or a socket may give less than it is asked for, long before its end."""
    chunks = []
    while size and (chunk := file.read(size)):
        chunks.append(chunk)
        size -= len(chunk)
    return b"".join(chunks)


def _md5(data: bytes) -> str:
    return hashlib.md5(data, usedforsecurity=False).hexdigest()
