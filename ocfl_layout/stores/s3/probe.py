"""The part of the probe that only S3 needs: storage classes, checksums and multipart uploads."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from ocfl_layout import layout
from ocfl_layout.errors import StoreError
from ocfl_layout.stores.probe import Check, Result, attempt
from ocfl_layout.stores.s3.bodies import InMemory
from ocfl_layout.stores.s3.store import S3Store

_CONTENT = f"{layout.path_of_id('probe')}/v1/content/probe"


def of_s3(store: S3Store, source: str, size: int, new_key: Callable[[str], str]) -> Iterator[Check]:
    """Copy and upload as for content, but to the keys that `new_key` gives in the work area."""
    copy, parts, headers = new_key("copy"), new_key("parts"), store._class_of(_CONTENT)

    def copy_as(given: dict[str, str]) -> None:
        store._copy(source, copy, given)
        if (entry := store.stat(copy)) is None or entry.size != size:
            raise StoreError(store.uri(copy), "the copy is not there afterwards")

    way_out = "Use a store that has CopyObject, and allow it"
    copied, name = attempt("Copy", lambda: copy_as(headers), way_out), headers.get("StorageClass")
    if name and copied.result is Result.FAILED:
        # Which is at fault, the copy or the class?
        headers = {}
        yield (copied := attempt("Copy", lambda: copy_as({}), way_out))
        if copied.result is Result.OK:
            cause = f"It does not take the storage class {name}."
            yield Check(f"Storage class {name}", Result.FAILED, cause, "Name one that it has.")
    else:
        yield copied
        if name:
            yield Check(f"Storage class {name}")
    yield Check("SHA-256 checksums")
    yield attempt(
        "Multipart upload",
        lambda: store._multipart(parts).upload([bytes(size)], size, {}),
        "Files over 8 MiB need it: use a store that has it, and allow it",
    )
    in_parts = attempt(
        "Multipart copy",
        lambda: store._multipart(copy).copy(store._copy_source(source), size, size, headers),
        "A file over 5 GiB will be refused",
        Result.LIMITED,
    )
    store._dialect.copies_in_parts = in_parts.result is Result.OK
    yield in_parts
    yield attempt(
        "Listing of unfinished uploads",
        lambda: store.abort_uploads(parts),
        "Allow s3:ListBucketMultipartUploads, or have a lifecycle rule abort them",
        Result.LIMITED,
    )


def adaptations(store: S3Store) -> Iterator[Check]:
    """What the store has learnt to do differently, under the name of the check that taught it."""
    dialect, adapted = store._dialect, Result.ADAPTED
    if dialect.quotes_etags is False:
        yield Check("If-Match with the right ETag", adapted, "The ETag is sent without quotes.")
    if not dialect.checksums:
        detail = (
            "It lacks x-amz-checksum-sha256. Uploads are checked by Content-MD5, and files from "
            "other prefixes are streamed and hashed, not copied on the server."
        )
        yield Check("SHA-256 checksums", adapted, detail)
    if not dialect.deletes_in_batches:
        yield Check("Delete", adapted, "DeleteObjects is refused, so keys are deleted one by one.")


def is_versioned(store: S3Store, key: str) -> bool:
    """Whether the bucket is known to keep versions. `key` is one that may be written."""
    with suppress(StoreError):
        if store._upload(key, InMemory(b"")).get("VersionId") not in (None, "null"):
            return True
        return bool(store._versioning())
    return False
