"""How one S3 server differs from AWS, as far as its answers have shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from ocfl_layout.errors import ChangedError, StoreError

T = TypeVar("T")

NOT_IMPLEMENTED = "NotImplemented"
# An answer to HEAD has no body, so its status stands in for its code.
_UNKNOWN_HEADER = frozenset({NOT_IMPLEMENTED, "InvalidArgument", "InvalidRequest", "400"})


@dataclass
class Dialect:
    """Each field starts as AWS has it, and changes only once the other way has worked."""

    quotes_etags: bool | None = None
    """Whether If-Match on a PUT takes its ETag in quotes. `None` until one has succeeded."""
    checksums: bool = True
    """Whether it has the `x-amz-checksum-*` headers."""
    conditional_writes: bool = True
    """False once it has answered a conditional write with 501, or refused a right one."""
    deletes_in_batches: bool = True
    copies_in_parts: bool = True

    def with_checksum(self, send: Callable[[bool], T]) -> T:
        """Send a request with its checksum header or, if the server refuses that, without."""
        if not self.checksums:
            return send(False)
        try:
            return send(True)
        except StoreError as error:
            if error.code not in _UNKNOWN_HEADER:
                raise
        reply = send(False)
        self.checksums = False
        return reply

    def if_absent(self, send: Callable[[dict[str, str]], T], look: Callable[[], None]) -> T:
        """Send a write that must not replace a file, given its condition.

        A server without conditions is asked first by `look`, which raises if the key is taken.
        That leaves a moment for a rival, so no commit relies on this.
        """
        if self.conditional_writes:
            try:
                return send({"IfNoneMatch": "*"})
            except StoreError as error:
                # With versioning suspended, Ceph 16 takes a deleted key for one that exists.
                if error.code != NOT_IMPLEMENTED and not isinstance(error, ChangedError):
                    raise
        look()
        reply = send({})
        self.conditional_writes = False
        return reply
