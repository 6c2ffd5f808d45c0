"""Locations outside the repository, in canonical form, so that they can be compared."""

import os
import re
from urllib.parse import quote, unquote

from ocfl_layout.paths import path_fault
from ocfl_layout.stores import LocalStore, split_uri
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import BUCKET_NAME


def resolve(typed: str) -> str:
    """A location as typed at a shell, with `~` and a relative path made into a URI."""
    if not typed:
        raise RepositoryError(Code.INVALID_LOCATION, "A location cannot be empty.")
    return typed if split_uri(typed) else LocalStore(os.path.expanduser(typed)).uri()


def canonical(location: str) -> str:
    """The encoded URI of an absolute path or a URI, with links and `..` resolved."""
    scheme, host, path = split_uri(location) or ("file", "", location)
    if "\0" in path:
        raise _invalid(location, "holds a NUL character")
    if scheme == "file":
        if host not in ("", "localhost") or not path.startswith("/"):
            raise _invalid(location, "is not an absolute path, a file:/// URI or an s3:// URI")
        return LocalStore(path).uri()
    if scheme == "s3" and not re.fullmatch(BUCKET_NAME, host):
        raise _invalid(location, "does not begin with the name of a bucket")
    key = path.removeprefix("/").removesuffix("/")
    if key and (fault := path_fault(key)):
        raise _invalid(location, fault)
    return f"{scheme}://{host}/{quote(key)}".removesuffix("/")


def lies_within(uri: str, folder: str) -> bool:
    """Whether one canonical URI is another or lies under it, by whole segments."""
    return uri == folder or uri.startswith(folder.removesuffix("/") + "/")


def readable(uri: str) -> str:
    """A URI as a person would type it."""
    return unquote(uri.removeprefix("file://"), errors="backslashreplace")


def _invalid(location: str, fault: str) -> RepositoryError:
    return RepositoryError(Code.INVALID_LOCATION, f"The location '{location}' {fault}.")
