"""Places that hold files, opened by URI."""

import os
import re
from collections.abc import Callable
from urllib.parse import unquote

from ocfl_layout.errors import StoreError
from ocfl_layout.stores.local.store import LocalStore
from ocfl_layout.stores.protocol import Blob, Entry, Reading, Store, Sync, delete_folder, read_blob

__all__ = [
    "Blob",
    "Entry",
    "LocalStore",
    "Reading",
    "Store",
    "Sync",
    "delete_folder",
    "open_store",
    "read_blob",
    "split_uri",
]

_ENTRY_POINTS = "ocfl_layout.stores"
# Not urlsplit: in a key, "?" and "#" are ordinary characters.
_URI = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*)://([^/]*)(.*)", re.DOTALL)


def split_uri(text: str) -> tuple[str, str, str] | None:
    """The scheme, host and decoded path of a URI, or `None` if the text is a plain path."""
    match = _URI.fullmatch(text)
    if match is None:
        return None
    return match[1].lower(), match[2], unquote(match[3], errors="surrogateescape")


def open_store(
    location: str | os.PathLike[str],
    *,
    endpoint: str | None = None,
    profile: str | None = None,
    region: str | None = None,
    requester_pays: bool = False,
    storage_class: Callable[[str], str | None] = lambda key: None,
) -> Store:
    """Open a path, a `file://` URI or an `s3://bucket/prefix` URI. Nothing is read or made yet.

    `endpoint`, `profile` and `region` choose an S3 server and credentials other than the
    environment's. `requester_pays` accepts the charges of a bucket that asks for that.
    `storage_class` names an S3 storage class for each key that is written.
    Another package adds a scheme with an entry point of that name in the group
    `ocfl_layout.stores`: a callable that takes the URI and returns a `Store`.
    """
    uri = os.fspath(location)
    scheme, host, path = split_uri(uri) or ("file", "", uri or ".")
    if scheme == "file":
        if host not in ("", "localhost"):
            raise StoreError(uri, "a file URI has three slashes, as in file:///srv/deposits")
        return LocalStore(path or "/")
    if scheme == "s3":
        # boto3 takes a quarter of a second to import, which a repository on disk need not pay.
        from ocfl_layout.stores.s3 import S3Store

        return S3Store(
            host,
            path,
            endpoint=endpoint,
            profile=profile,
            region=region,
            requester_pays=requester_pays,
            storage_class=storage_class,
        )
    from importlib.metadata import entry_points

    for entry_point in entry_points(group=_ENTRY_POINTS, name=scheme):
        try:
            opener = entry_point.load()
        except (ImportError, AttributeError) as error:
            raise StoreError(uri, f"the store for {scheme}:// cannot be loaded: {error}") from error
        store: Store = opener(uri)
        return store
    raise StoreError(uri, f"no store is installed for {scheme}://; use a path, file:// or s3://")
