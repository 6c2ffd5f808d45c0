"""One key of a bucket, and what S3 says of it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ocfl_layout.errors import NotFoundError
from ocfl_layout.stores.s3.errors import confirmed, request

if TYPE_CHECKING:
    from types_boto3_s3 import S3Client

COLD_CLASSES = ("GLACIER", "DEEP_ARCHIVE")


@dataclass(frozen=True)
class Key:
    """The key that some requests go to."""

    client: "S3Client"
    bucket: str
    key: str
    uri: str

    def abort(self, upload_id: str) -> None:
        """Discard a multipart upload and its parts."""
        self._request(self.client.abort_multipart_upload, UploadId=upload_id)

    def _complete(
        self, upload_id: str, parts: Sequence[Mapping[str, Any]], **conditions: str
    ) -> None:
        reply = self._request(
            self.client.complete_multipart_upload,
            UploadId=upload_id,
            MultipartUpload={"Parts": parts},
            **conditions,
        )
        # Ceph 16 leaves the ETag out of a good answer.
        if not (reply.get("ETag") or self._is_made_of(parts)):
            confirmed(self.uri, reply)

    def _is_made_of(self, parts: Sequence[Mapping[str, Any]]) -> bool:
        """Whether the key now holds these very parts, and not some earlier file."""
        with suppress(NotFoundError, ValueError):
            joined = b"".join(bytes.fromhex(part["ETag"].strip('"')) for part in parts)
            expected = f"{hashlib.md5(joined, usedforsecurity=False).hexdigest()}-{len(parts)}"
            return bool(self._request(self.client.head_object)["ETag"].strip('"') == expected)
        return False

    def _request(self, operation: Callable[..., Any], **parameters: Any) -> Any:
        return request(self.uri, lambda: operation(Bucket=self.bucket, Key=self.key, **parameters))


def is_readable(head: Mapping[str, Any]) -> bool:
    """Whether an answer to HeadObject shows a file that is not in cold storage, or is restored."""
    cold = "ArchiveStatus" in head or head.get("StorageClass") in COLD_CLASSES
    return not cold or 'ongoing-request="false"' in head.get("Restore", "")
