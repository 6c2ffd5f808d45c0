"""Deleting keys from a bucket: in batches, or one by one where a batch is refused."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

from ocfl_layout.errors import NotFoundError, StoreError, UnavailableError
from ocfl_layout.retries import AFTER_A_FAULT, Retries
from ocfl_layout.stores.parallel import for_each
from ocfl_layout.stores.protocol import NOT_FOR_XML
from ocfl_layout.stores.s3.dialect import Dialect
from ocfl_layout.stores.s3.errors import TRANSIENT_CODES, request

if TYPE_CHECKING:
    from types_boto3_s3 import S3Client

# S3 takes up to 1,000, but Ceph deletes a batch's keys in turn, so several smaller ones go at once.
_BATCH = 100
_BATCHES_IN_FLIGHT = 8

Target = Mapping[str, str]
"""A whole `Key`, and perhaps a `VersionId`."""


@dataclass(frozen=True)
class Deleter:
    """Deletes from one bucket."""

    client: "S3Client"
    bucket: str
    dialect: Dialect
    uri_of: Callable[[str], str]

    def delete(self, targets: Iterator[Target]) -> None:
        """Delete them all, in no particular order."""
        while some := [*islice(targets, _BATCH * _BATCHES_IN_FLIGHT * 4)]:
            # In a batch, one key that XML cannot carry would make S3 refuse them all.
            plain = [target for target in some if not NOT_FOR_XML.search(target["Key"])]
            for_each((t for t in some if NOT_FOR_XML.search(t["Key"])), self._delete_one)
            batches = (plain[start : start + _BATCH] for start in range(0, len(plain), _BATCH))
            for_each(batches, self._delete_some, threads=_BATCHES_IN_FLIGHT)

    def _delete_some(self, targets: Sequence[Target]) -> None:
        retries = Retries(AFTER_A_FAULT)
        while errors := self._send_batch(targets):
            lasting = [error for error in errors if error["Code"] not in TRANSIENT_CODES]
            first = (lasting or errors)[0]
            uri = self.uri_of(first["Key"])
            cause = f"S3 did not delete it: {first['Code']}: {first.get('Message', '')}"
            if lasting:
                raise StoreError(uri, cause, code=first["Code"])
            retries.pause_or_raise(uri, cause)
            targets = [{k: e[k] for k in ("Key", "VersionId") if e.get(k)} for e in errors]

    def _send_batch(self, targets: Sequence[Target]) -> list[Any]:
        """Returns an error for each key that S3 kept: it answers 200 even then."""
        if self.dialect.deletes_in_batches:
            batch: Any = {"Objects": targets, "Quiet": True}
            try:
                reply = request(
                    self.uri_of(targets[0]["Key"]),
                    lambda: self.client.delete_objects(Bucket=self.bucket, Delete=batch),
                )
            except UnavailableError:
                raise
            except StoreError:
                # Ceph 16 wants permission on the whole bucket for a batch. Others lack the call.
                pass
            else:
                return reply.get("Errors", [])
        for_each(targets, self._delete_one, threads=4)
        self.dialect.deletes_in_batches = False
        return []

    def _delete_one(self, target: Any) -> None:
        with suppress(NotFoundError):
            uri = self.uri_of(target["Key"])
            request(uri, lambda: self.client.delete_object(Bucket=self.bucket, **target))
