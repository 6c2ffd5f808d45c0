"""URLs with which someone who holds no keys can send or fetch one file. Only S3 has them."""

import base64
from collections.abc import Iterable, Iterator

from ocfl_layout.errors import ArchivedError, StoreError
from ocfl_layout.stores.s3.errors import request
from ocfl_layout.stores.s3.key import Key, is_readable
from ocfl_layout.stores.signing import Part, SignedPut, attachment


class Presigner(Key):
    """Signs, with Signature Version 4, for the key that `presigner_of` was given."""

    def download(self, name: str, seconds: int) -> str:
        """A GET that a browser saves as `name`, and never displays."""
        return self._sign(
            "get_object",
            seconds,
            ResponseContentDisposition=attachment(name),
            ResponseContentType="application/octet-stream",
        )

    def require_readable(self) -> None:
        """Raise `NotFoundError` or `ArchivedError` if a download would fail."""
        if not is_readable(self._request(self.client.head_object)):
            raise ArchivedError(self.uri, "it is in cold storage")

    def put(self, size: int, md5: str | None, seconds: int) -> SignedPut:
        """A PUT of a whole file of this size and, if one is given in hex, this MD5."""
        return self._sign_put("put_object", size, md5, seconds)

    def begin(self) -> str:
        """Begin a multipart upload, and return its id."""
        return str(self._request(self.client.create_multipart_upload)["UploadId"])

    def put_part(
        self, upload: str, number: int, size: int, md5: str | None, seconds: int
    ) -> SignedPut:
        """A PUT of one part."""
        return self._sign_put("upload_part", size, md5, seconds, UploadId=upload, PartNumber=number)

    def parts(self, upload: str) -> Iterator[Part]:
        """The parts that have arrived. Raises `NotFoundError` if the upload has ended."""
        marker = 0
        while True:
            page = self._request(self.client.list_parts, UploadId=upload, PartNumberMarker=marker)
            for part in page.get("Parts", ()):
                yield Part(part["PartNumber"], part["Size"], part["ETag"])
            if not page.get("IsTruncated"):
                return
            if page.get("NextPartNumberMarker", 0) <= marker:
                raise StoreError(self.uri, "S3 gives no way on from one page of the parts")
            marker = page["NextPartNumberMarker"]

    def complete(self, upload: str, parts: Iterable[Part]) -> None:
        """Join these parts into the file, and discard any others."""
        self._complete(upload, [{"PartNumber": part.number, "ETag": part.tag} for part in parts])

    def _sign_put(
        self, operation: str, size: int, md5: str | None, seconds: int, **parameters: object
    ) -> SignedPut:
        headers = {"Content-Length": str(size)}
        if md5:
            checksum = base64.b64encode(bytes.fromhex(md5)).decode()
            parameters["ContentMD5"] = headers["Content-MD5"] = checksum
        return SignedPut(self._sign(operation, seconds, ContentLength=size, **parameters), headers)

    def _sign(self, operation: str, seconds: int, **parameters: object) -> str:
        given = {"Bucket": self.bucket, "Key": self.key, **parameters}
        return request(
            self.uri, lambda: self.client.generate_presigned_url(operation, given, seconds)
        )
