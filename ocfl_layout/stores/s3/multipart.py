"""Uploads and copies of files too large for one S3 request."""

import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ocfl_layout.errors import StoreError
from ocfl_layout.stores.parallel import in_order
from ocfl_layout.stores.s3.bodies import InMemory
from ocfl_layout.stores.s3.errors import confirmed
from ocfl_layout.stores.s3.key import Key

if TYPE_CHECKING:
    from types_boto3_s3.type_defs import CompletedPartTypeDef, CopySourceTypeDef

_MIB = 1024 * 1024
_MOST_PARTS = 10_000
_PARTS_IN_FLIGHT = 6

# Shared by every upload in the process, so that memory does not grow with the number of files
# and jobs in flight. Whoever holds a buffer of more than one chunk holds one of these.
BUFFERS = threading.BoundedSemaphore(_PARTS_IN_FLIGHT)

Completion = Callable[[dict[str, str]], object]
"""Sends the request that makes a file appear, with the conditions that it is given."""


def part_size_for(size: int, least: int) -> int:
    """The smallest part size, from `least` up, that keeps a file within S3's 10,000 parts."""
    return max(least, -(-size // (_MOST_PARTS * _MIB)) * _MIB)


class Multipart(Key):
    """The key that one multipart upload goes to."""

    def upload(
        self,
        chunks: Iterable[bytes],
        part_size: int,
        headers: dict[str, Any],
        finish: Callable[[Completion], object] = lambda complete: complete({}),
    ) -> None:
        """Send a stream in parts, several at a time, each checked by S3 on arrival.

        `finish` is given the function that joins them, to call with any conditions.
        """
        with self._begun(headers) as upload_id:
            sent: list[Future[CompletedPartTypeDef]] = []
            failed = threading.Event()

            def finished(future: "Future[CompletedPartTypeDef]") -> None:
                if future.exception():
                    failed.set()
                BUFFERS.release()

            parts = _regroup(chunks, part_size)
            with ThreadPoolExecutor(_PARTS_IN_FLIGHT) as pool:
                while not failed.is_set():
                    BUFFERS.acquire()
                    try:
                        part = next(parts, None)
                    except BaseException:
                        BUFFERS.release()
                        raise
                    if part is None:
                        BUFFERS.release()
                        break
                    run = contextvars.copy_context().run
                    sent.append(pool.submit(run, self._send, upload_id, len(sent) + 1, part))
                    sent[-1].add_done_callback(finished)
                    del part
            arrived = [future.result() for future in sent]
            finish(lambda conditions: self._complete(upload_id, arrived, **conditions))

    def copy(
        self, source: "CopySourceTypeDef", size: int, part_size: int, headers: dict[str, Any]
    ) -> None:
        """Copy a file in parts, on the server."""
        with self._begun(headers) as upload_id:

            def copy_part(start: int) -> "CompletedPartTypeDef":
                number = start // part_size + 1
                # AWS refuses a range of a small source, such as the probe's.
                span = f"bytes={start}-{min(start + part_size, size) - 1}"
                ranged = {"CopySourceRange": span} if size > part_size else {}
                reply = self._request(
                    self.client.upload_part_copy,
                    UploadId=upload_id,
                    PartNumber=number,
                    CopySource=source,
                    **ranged,
                )
                tag = confirmed(self.uri, reply.get("CopyPartResult", {}))
                return {"PartNumber": number, "ETag": tag}

            starts = range(0, size, part_size)
            self._complete(upload_id, [*in_order(starts, copy_part, threads=_PARTS_IN_FLIGHT)])

    @contextmanager
    def _begun(self, headers: dict[str, Any]) -> Iterator[str]:
        upload_id = self._request(self.client.create_multipart_upload, **headers)["UploadId"]
        try:
            yield upload_id
        except BaseException:
            # The first error is the one to report. `abort_uploads` catches what this misses.
            with suppress(StoreError):
                self.abort(upload_id)
            raise

    def _send(self, upload_id: str, number: int, part: bytearray) -> "CompletedPartTypeDef":
        body = InMemory(part)
        reply = self._request(
            self.client.upload_part,
            UploadId=upload_id,
            PartNumber=number,
            Body=body.open(),
            ContentMD5=body.digest("md5"),
        )
        # boto3 leaves each request in a reference cycle, which would hold the part until the
        # next garbage collection.
        part.clear()
        return {"PartNumber": number, "ETag": reply["ETag"]}


def _regroup(chunks: Iterable[bytes], size: int) -> Iterator[bytearray]:
    """Yield parts of exactly `size` bytes, and a shorter last one."""
    part = bytearray()
    for chunk in chunks:
        rest = memoryview(chunk)
        while len(part) + len(rest) >= size:
            room = size - len(part)
            part += rest[:room]
            rest = rest[room:]
            yield part
            part = bytearray()
        part += rest
    if part:
        yield part
