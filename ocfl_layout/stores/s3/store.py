"""A store in an S3 bucket, or in anything that speaks S3."""

import base64
import io
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote_plus

from botocore.exceptions import BotoCoreError

from ocfl_layout.errors import (
    AlreadyExistsError,
    ArchivedError,
    BadNameError,
    ChangedError,
    NotFoundError,
    StoreError,
    UnavailableError,
)
from ocfl_layout.stores.protocol import (
    CHUNK_SIZE,
    FORBIDDEN_IN_XML,
    Blob,
    Entry,
    Reading,
    Store,
    Sync,
)
from ocfl_layout.stores.s3.bodies import Body, InMemory, spooled
from ocfl_layout.stores.s3.clients import current_settings, shared_client, signing_client
from ocfl_layout.stores.s3.deletion import Deleter
from ocfl_layout.stores.s3.dialect import Dialect
from ocfl_layout.stores.s3.download import Download
from ocfl_layout.stores.s3.errors import confirmed, request
from ocfl_layout.stores.s3.key import COLD_CLASSES, is_readable
from ocfl_layout.stores.s3.multipart import BUFFERS, Completion, Multipart, part_size_for
from ocfl_layout.stores.s3.presigning import Presigner

if TYPE_CHECKING:
    from types_boto3_s3 import S3Client
    from types_boto3_s3.type_defs import CopySourceTypeDef

_MIB = 1024 * 1024
_LARGEST_COPY = _LARGEST_PUT = 5 * 1024 * _MIB
_LONGEST_KEY = 1024
_THAWED_DAYS = 7
# Intelligent-Tiering archives a file without its listing showing it.
_MAY_BE_COLD = (*COLD_CLASSES, "INTELLIGENT_TIERING")


class S3Store:
    """The keys under one prefix of a bucket.

    Files larger than `part_size` are uploaded in parts, and files larger than `copy_part_size`
    are copied in parts. Without a `client`, boto3 is configured from the environment,
    except for the `endpoint` URL, the credentials `profile` and the `region`, if they are given.
    `storage_class` names the class, if not the default, for each key that is written.
    """

    renames = False

    def __init__(
        self,
        bucket: str,
        prefix: str = "",
        *,
        client: "S3Client | None" = None,
        endpoint: str | None = None,
        profile: str | None = None,
        region: str | None = None,
        requester_pays: bool = False,
        storage_class: Callable[[str], str | None] = lambda key: None,
        part_size: int = 8 * _MIB,
        copy_part_size: int = _LARGEST_COPY,
    ) -> None:
        self._bucket = bucket
        # The trailing slash keeps "box1" from matching "box10".
        self._prefix = prefix.strip("/") + "/" if prefix.strip("/") else ""
        self._storage_class = storage_class
        self._cannot_copy: set[str] = set()
        self._has_copied = False
        self._part_size = part_size
        self._copy_part_size = copy_part_size
        settings = current_settings(endpoint, profile, region, requester_pays)
        self._signer = lambda: client or signing_client(settings, bucket)
        try:
            self._client = client or shared_client(settings)
        except (BotoCoreError, ValueError) as error:
            raise StoreError(self.uri(), f"the AWS settings cannot be used: {error}") from error
        self._dialect = Dialect()
        self._deleter = Deleter(
            self._client, bucket, self._dialect, lambda key: self.uri(key[len(self._prefix) :])
        )

    def uri(self, key: str = "") -> str:
        path = self._prefix + key if key else self._prefix.rstrip("/")
        path = quote(path, errors="surrogatepass")
        return f"s3://{self._bucket}/{path}" if path else f"s3://{self._bucket}"

    def stat(self, key: str) -> Entry | None:
        if not key:
            return None
        try:
            reply = self._dialect.with_checksum(
                lambda checksum: self._request(
                    self._client.head_object, key, **{"ChecksumMode": "ENABLED"} if checksum else {}
                )
            )
        except NotFoundError:
            return None
        modified = reply["LastModified"].timestamp()
        entry = Entry(key, "file", reply["ContentLength"], modified, reply["ETag"])
        # The checksum of a file that was uploaded in parts is one of the parts' checksums.
        whole = None if "-" in entry.tag else _whole_sha256(reply)
        return entry._replace(content_type=reply.get("ContentType"), sha256=whole)

    def list(self, folder: str = "", *, recursive: bool = True, after: str = "") -> Iterator[Entry]:
        """S3 lists in order of key, and can start `after` a path within the folder."""
        prefix = self._prefix + (folder + "/" if folder else "")
        parameters = {"Prefix": prefix} if recursive else {"Prefix": prefix, "Delimiter": "/"}
        if after:
            parameters["StartAfter"] = prefix + after
        skip = len(self._prefix)
        for page in self._pages(
            self._client.list_objects_v2, folder, parameters, "ContinuationToken"
        ):
            for common in page.get("CommonPrefixes", ()):
                # The empty key is the top itself, so a walk that went into it would never end.
                key = common["Prefix"][skip:-1]
                yield Entry(key, "folder") if key else Entry("/", "other", oddity="a bare slash")
            for item in page.get("Contents", ()):
                key, size = item["Key"][skip:], item["Size"]
                if not item["Key"].endswith("/"):
                    modified = item["LastModified"].timestamp()
                    cold = item.get("StorageClass") in _MAY_BE_COLD
                    yield Entry(key, "file", size, modified, item["ETag"], cold=cold)
                elif size:
                    yield Entry(key, "other", oddity="a key that ends in '/' yet holds bytes")
                elif item["Key"] != prefix:
                    yield Entry(key[:-1], "folder")

    def read(
        self, key: str, *, start: int = 0, length: int | None = None, tag: str | None = None
    ) -> Reading:
        def get(offset: int, etag: str | None) -> Any:
            parameters = {"IfMatch": etag} if etag else {}
            last = "" if length is None else start + length - 1
            span = {"Range": f"bytes={offset}-{last}"} if offset or length else {}
            try:
                if length != 0:
                    return self._request(self._client.get_object, key, **parameters, **span)
            except StoreError as error:
                if error.code != "InvalidRange":
                    raise
            # HTTP has no way to ask for a range that holds no bytes.
            reply = self._request(self._client.head_object, key, **parameters)
            return {**reply, "Body": io.BytesIO(), "ContentLength": 0}

        return Download(self.uri(key), get, start, tag)

    def write(
        self,
        key: str,
        chunks: Iterable[bytes],
        *,
        size: int,
        content_type: str | None = None,
        overwrite: bool = False,
    ) -> None:
        headers = self._class_of(key) | ({"ContentType": content_type} if content_type else {})
        replacing = overwrite or key.endswith("/")

        def refuse_if_taken() -> None:
            if self.stat(key):
                raise ChangedError(self.uri(key), "already exists")

        def send(request: Completion) -> None:
            if replacing:
                request({})
            else:
                self._dialect.if_absent(request, refuse_if_taken)

        def complete(request: Completion) -> None:
            # Ceph 16 takes the condition on a multipart upload, and ignores it.
            if not replacing:
                refuse_if_taken()
            send(request)

        if size > self._copy_part_size and not self._dialect.copies_in_parts:
            cause = "this store cannot copy in parts, so it takes no file over 5 GiB"
            raise StoreError(self.uri(key), cause)
        try:
            if size > self._part_size and not FORBIDDEN_IN_XML.search(self._key(key)):
                part_size = part_size_for(size, self._part_size)
                self._multipart(key).upload(chunks, part_size, headers, complete)
                return
            with self._whole(key, chunks, size) as body:
                send(lambda conditions: self._upload(key, body, **headers, **conditions))
        except ChangedError as error:
            # One that names another file came out of `chunks`.
            if error.uri != self.uri(key):
                raise
            raise AlreadyExistsError(error.uri, "already exists") from error

    def put(self, key: str, data: bytes, *, expected: Blob | None, scratch: str) -> None:
        if expected is None:
            self._upload(key, InMemory(data), IfNoneMatch="*")
            return
        try:
            self._replace(key, InMemory(data), expected.tag)
        except NotFoundError as error:
            raise ChangedError(error.uri, "deleted by another writer") from error

    def copy(self, source: str, target: str, *, size: int) -> None:
        headers = self._class_of(target)
        if size > self._copy_part_size:
            part_size = part_size_for(size, min(self._copy_part_size, 512 * _MIB))
            self._multipart(target).copy(self._copy_source(source), size, part_size, headers)
        else:
            self._copy(source, target, headers)

    def can_copy_from(self, source: Store, size: int) -> bool:
        same_server = isinstance(source, S3Store) and source._client is self._client
        refused = source.uri() in self._cannot_copy
        return (
            same_server and self._dialect.checksums and size <= self._copy_part_size and not refused
        )

    def copy_from(
        self,
        source: Store,
        entry: Entry,
        key: str,
        *,
        content_type: str | None = None,
        overwrite: bool = False,
    ) -> str | None:
        if not isinstance(source, S3Store) or not self.can_copy_from(source, entry.size):
            return None
        # A server that has yet to return a copy's checksum may also ignore its condition.
        if not (overwrite or self._has_copied) and self.stat(key):
            return None
        headers = self._class_of(key) | ({} if overwrite else {"IfNoneMatch": "*"})
        try:
            reply = self._request(
                self._client.copy_object,
                key,
                CopySource=source._copy_source(entry.key),
                CopySourceIfMatch=entry.tag,
                ChecksumAlgorithm="SHA256",
                MetadataDirective="REPLACE",
                TaggingDirective="REPLACE",
                ContentType=content_type or "application/octet-stream",
                **headers,
            )
        except (ArchivedError, ChangedError, NotFoundError) as error:
            raise type(error)(source.uri(entry.key), error.cause) from error
        except (BadNameError, UnavailableError):
            raise
        except StoreError:
            # Such as a refusal to copy between accounts. Streaming will show any real fault.
            self._cannot_copy.add(source.uri())
            return None
        confirmed(self.uri(key), reply.get("CopyObjectResult", {}))
        if (digest := _whole_sha256(reply["CopyObjectResult"])) is None:
            self._cannot_copy.add(source.uri())
            self.delete([key])
        else:
            self._has_copied = True
        return digest

    def move(self, source: str, target: str, *, overwrite: bool = False) -> None:
        raise StoreError(self.uri(source), "S3 cannot rename")

    def delete(self, keys: Iterable[str]) -> None:
        self._deleter.delete({"Key": self._key(key)} for key in keys)

    def syncing(self) -> AbstractContextManager[Sync]:
        # S3 answers a write only once it is durable.
        return nullcontext(lambda keys: None)

    def abort_uploads(
        self, prefix: str, *, before: float | None = None, exactly: bool = False
    ) -> None:
        # boto3 has the keys of other listings encoded, but not of this one.
        parameters = {"Prefix": self._prefix + prefix, "EncodingType": "url"}
        for page in self._pages(
            self._client.list_multipart_uploads, prefix, parameters, "KeyMarker", "UploadIdMarker"
        ):
            for upload in page.get("Uploads", ()):
                if before is not None and upload["Initiated"].timestamp() >= before:
                    continue
                # Ceph 16 encodes the keys without saying so, and others ignore the request to.
                # An upload's id fits only its own key, so both readings can be tried.
                spellings = {unquote_plus(upload["Key"])}
                if page.get("EncodingType") != "url":
                    spellings.add(upload["Key"])
                for whole in spellings:
                    key = whole.removeprefix(self._prefix)
                    if whole.startswith(parameters["Prefix"]) and (key == prefix or not exactly):
                        with suppress(NotFoundError, BadNameError):
                            self._multipart(key).abort(upload["UploadId"])

    def expunge(self, prefix: str) -> None:
        self._expunge(prefix, frozenset())

    def _expunge(self, prefix: str, sparing: Container[str]) -> None:
        # A bucket that has never had versioning on keeps nothing.
        if not self._versioning():
            return
        parameters, old, markers = {"Prefix": self._prefix + prefix}, [], []
        for page in self._pages(
            self._client.list_object_versions, prefix, parameters, "KeyMarker", "VersionIdMarker"
        ):
            old += [version for version in page.get("Versions", ()) if not version["IsLatest"]]
            markers += page.get("DeleteMarkers", ())
        # Delete markers go last: removing one first would bring back the version under it.
        for doomed in (old, markers):
            chosen = (v for v in doomed if v["Key"].removeprefix(self._prefix) not in sparing)
            self._deleter.delete({"Key": v["Key"], "VersionId": v["VersionId"]} for v in chosen)

    def thaw(self, key: str) -> bool:
        head = self._request(self._client.head_object, key)
        if is_readable(head) or head.get("Restore"):
            return is_readable(head)
        # Intelligent-Tiering moves the file back for good, and refuses a number of days.
        wanted = {} if "ArchiveStatus" in head else {"Days": _THAWED_DAYS}
        try:
            self._request(self._client.restore_object, key, RestoreRequest=wanted)
        except StoreError as error:
            if error.code == "ObjectAlreadyInActiveTierError":
                return True
            if error.code != "RestoreAlreadyInProgress":
                raise
        return False

    def _class_of(self, key: str) -> dict[str, str]:
        name = self._storage_class(key)
        return {"StorageClass": name} if name else {}

    def _key(self, key: str) -> str:
        if len((self._prefix + key).encode(errors="surrogatepass")) > _LONGEST_KEY:
            raise BadNameError(self.uri(key), "longer than the 1,024 bytes that S3 allows a key")
        return self._prefix + key

    def _presigner(self, key: str) -> Presigner:
        whole, uri = self._key(key), self.uri(key)
        return Presigner(request(uri, self._signer), self._bucket, whole, uri)

    def _multipart(self, key: str) -> Multipart:
        return Multipart(self._client, self._bucket, self._key(key), self.uri(key))

    @contextmanager
    def _whole(self, key: str, chunks: Iterable[bytes], size: int) -> Iterator[Body]:
        """A file as the body of one PUT.

        A large one goes so only if it must: the answers to a multipart upload repeat the key, in
        XML, which cannot carry a control character.
        """
        if size > _LARGEST_PUT:
            raise BadNameError(self.uri(key), "a file over 5 GiB cannot have a control character")
        if size > self._part_size:
            with spooled(self.uri(key), chunks) as body:
                yield body
            return
        with BUFFERS if size > CHUNK_SIZE else nullcontext():
            data = bytearray()
            for chunk in chunks:
                data += chunk
            yield InMemory(data)
            # boto3 leaves each request in a reference cycle, which would hold on to the bytes.
            data.clear()

    def _copy_source(self, key: str) -> "CopySourceTypeDef":
        return {"Bucket": self._bucket, "Key": self._key(key)}

    def _versioning(self) -> str | None:
        status: str | None = self._on_bucket(self._client.get_bucket_versioning, "").get("Status")
        return status

    def _upload(self, key: str, data: Body, **parameters: str) -> Any:
        # With the MD5, any server refuses bytes that were damaged on the way. One that has the
        # SHA-256 header keeps that too, and can vouch for the file later.
        parameters["ContentMD5"] = data.digest("md5")

        def send(checksum: bool) -> Any:
            digest = data.digest("sha256") if checksum else None
            return self._request(
                lambda **given: self._client.put_object(Body=data.open(), **given),
                key,
                **{"ChecksumSHA256": digest} if digest else {},
                **parameters,
            )

        return self._dialect.with_checksum(send)

    def _replace(self, key: str, data: Body, tag: str) -> None:
        """PUT with If-Match. Ceph 16 refuses the right ETag unless its quotes are left off."""
        dialect, bare = self._dialect, tag.strip('"')
        if dialect.quotes_etags is not None:
            self._upload(key, data, IfMatch=tag if dialect.quotes_etags else bare)
            return
        try:
            self._upload(key, data, IfMatch=tag)
            dialect.quotes_etags = True
        except ChangedError:
            if (entry := self.stat(key)) is None or entry.tag != tag:
                raise
            self._upload(key, data, IfMatch=bare)
            dialect.quotes_etags = False

    def _copy(self, source: str, target: str, headers: dict[str, str]) -> None:
        def send(checksum: bool) -> Any:
            # With this S3 keeps the copy's SHA-256, and can vouch for it to a later export.
            hashing = {"ChecksumAlgorithm": "SHA256"} if checksum else {}
            origin = self._copy_source(source)
            return self._request(
                self._client.copy_object, target, CopySource=origin, **hashing, **headers
            )

        result = self._dialect.with_checksum(send).get("CopyObjectResult", {})
        confirmed(self.uri(target), result)
        if not result.get("ChecksumSHA256"):
            self._dialect.checksums = False

    def _pages(
        self, operation: Callable[..., Any], about: str, parameters: dict[str, str], *markers: str
    ) -> Iterator[Any]:
        """The pages of a listing. Each gives the `markers` that ask for the next."""
        position: dict[str, str] = {}
        while True:
            page = self._on_bucket(operation, about, **parameters, **position)
            yield page
            if not page.get("IsTruncated"):
                return
            following = {name: page["Next" + name] for name in markers if page.get("Next" + name)}
            if "EncodingType" in parameters and page.get("EncodingType") and following:
                following["KeyMarker"] = unquote_plus(following.get("KeyMarker", ""))
            if following in ({}, position):
                raise StoreError(self.uri(about), "S3 gives no way on from one page of the listing")
            position = following

    def _request(self, operation: Callable[..., Any], key: str, **parameters: Any) -> Any:
        return self._on_bucket(operation, key, Key=self._key(key), **parameters)

    def _on_bucket(self, operation: Callable[..., Any], about: str, **parameters: Any) -> Any:
        return request(self.uri(about), lambda: operation(Bucket=self._bucket, **parameters))


def _whole_sha256(reply: Mapping[str, Any]) -> str | None:
    checksum = reply.get("ChecksumSHA256", "")
    if reply.get("ChecksumType") == "COMPOSITE" or not re.fullmatch(
        r"[A-Za-z0-9+/]{43}=", checksum
    ):
        return None
    return base64.b64decode(checksum).hex()
