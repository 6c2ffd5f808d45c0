"""What `storage_api` needs of the stores beyond their public names. None of it is public.

boto3 is slow to import, so only a call that is given an S3 store loads it.
"""

from typing import TYPE_CHECKING

from ocfl_layout.stores.local.fsync import sync_descriptor, sync_path
from ocfl_layout.stores.local.store import LocalStore, tag_of
from ocfl_layout.stores.parallel import for_each, for_each_file, in_order, threads_for
from ocfl_layout.stores.probe import Check, Result, as_s3, reason_for_refusal
from ocfl_layout.stores.protocol import CHUNK_SIZE, NOT_FOR_XML, Store
from ocfl_layout.stores.signing import Part, SignedPut, attachment

if TYPE_CHECKING:
    from ocfl_layout.stores.s3.presigning import Presigner

__all__ = [
    "CHUNK_SIZE",
    "NOT_FOR_XML",
    "Check",
    "Part",
    "Presigner",
    "Result",
    "SignedPut",
    "as_s3",
    "attachment",
    "for_each",
    "for_each_file",
    "in_order",
    "is_hard_linked",
    "lacks_conditional_writes",
    "presigner_of",
    "reason_for_refusal",
    "server_of",
    "set_modified",
    "sync_descriptor",
    "sync_path",
    "tag_of",
    "threads_for",
]


def presigner_of(store: Store, key: str) -> "Presigner":
    """Makes URLs for one key of a store that is on S3."""
    s3 = as_s3(store)
    if s3 is None:
        raise TypeError(f"{store.uri()} is not on S3")
    return s3._presigner(key)


def lacks_conditional_writes(store: Store) -> bool:
    """Whether the store has had to look before a write, in place of making it conditional."""
    s3 = as_s3(store)
    return s3 is not None and not s3._dialect.conditional_writes


def is_hard_linked(one: Store, other: Store, key: str) -> bool:
    """Whether a key is one and the same file in two stores."""
    if isinstance(one, LocalStore) and isinstance(other, LocalStore):
        return one._is_linked_to(other, key)
    return False


def set_modified(store: Store, key: str, nanoseconds: int) -> None:
    """Set a file's time, if the store is a disk. Other stores keep only the time of the write."""
    if isinstance(store, LocalStore):
        store._set_modified(key, nanoseconds)


def server_of(store: Store) -> str | None:
    """The same for two stores if one URI means the same place to both."""
    s3 = as_s3(store)
    if s3 is None:
        return None
    url = s3._client.meta.endpoint_url.rstrip("/").lower()
    return "AWS" if url.endswith(".amazonaws.com") else url
