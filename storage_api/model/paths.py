"""Repository paths, and the URIs made from them.

A repository path is a resource's names joined by `/`, exactly as given. The root's is empty.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from unicodedata import combining, normalize
from urllib.parse import quote, unquote, urlencode

from ocfl_layout.paths import path_fault
from storage_api.model.errors import Code, RepositoryError

RESERVED_FOLDER = ".storage-api"
"""The logical folder of every object that holds our own metadata."""
MOST_LEVELS = 1024
"""No setting allows a deeper path to a file. Work on a path grows with the square of its depth."""
ESCAPED_HASH = "-_-percent-23-_-"
"""How Digirati's services write `#` in a path. It is stored so, and their exports turn it back."""

_BARE = re.compile(r"[A-Za-z0-9()_./-]*")
# Our own form is tried first, because a base URL can have a folder named "repository" too.
_RESOURCE_URI = re.compile(
    r"(?:(?:https?://[^/]+(?:/[^/?#]+)*?)?/api|https?://[^/]+(?:/[^/?#]+)*?)"
    r"/repository(?:/([^?#]*))?(?:[?#].*)?",
    re.DOTALL | re.IGNORECASE,
)


def encode(path: str) -> str:
    """Percent-encode a path, leaving only `A-Za-z0-9()-_.` and its slashes bare."""
    return path if _BARE.fullmatch(path) else quote(path, safe="()/").replace("~", "%7E")


def decode(encoded: str) -> str:
    """The repository path in the path of a URI, decoded exactly once."""
    if "%2f" in encoded.lower():
        raise RepositoryError(Code.INVALID_PATH, f"{encoded}: a name cannot hold a slash (%2F).")
    return checked(unquote(encoded, errors="surrogateescape"))


def checked(path: str) -> str:
    """A repository path without the slashes that people put at its ends."""
    path = path.removeprefix("/").removesuffix("/")
    if path.count("/") > MOST_LEVELS:
        raise RepositoryError(
            Code.LIMIT_EXCEEDED, f"The path '{path[:80]}…' is deeper than max_path_depth allows."
        )
    if path and (fault := path_fault(path)):
        raise RepositoryError(Code.INVALID_PATH, f"The path '{path}' {fault}.")
    return path


def from_reference(reference: str) -> str:
    """The repository path that a resource's URI, or a plain path, stands for.

    The URI's host is not compared with ours: a repository can change host.
    """
    if match := _RESOURCE_URI.fullmatch(reference):
        return decode(match[1] or "")
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]*://", reference):
        raise RepositoryError(
            Code.INVALID_PATH, f"{reference} is neither a path nor a URI under /api/repository/."
        )
    return checked(reference)


def with_query(uri: str, **query: object) -> str:
    """A URI with those of the parameters that have a value."""
    return f"{uri}?{urlencode({name: value for name, value in query.items() if value})}"


def join(parent: str, child: str) -> str:
    """Two paths as one. Either may be empty."""
    return f"{parent}/{child}" if parent and child else parent or child


def parent_of(path: str) -> str:
    """The path without its last name."""
    return path.rpartition("/")[0]


def last_name(path: str) -> str:
    """The last name in a path."""
    return path.rpartition("/")[2]


def ancestors(path: str) -> list[str]:
    """The paths between the root and this one, outermost first."""
    return [path[:index] for index, character in enumerate(path) if character == "/"]


def is_within(path: str, folder: str) -> bool:
    """Whether a path is the folder or lies under it, by whole names."""
    return not folder or path == folder or path.startswith(folder + "/")


@dataclass(frozen=True)
class PathLimits:
    """How long and how deep a path may be."""

    length: int
    depth: int

    def fault(self, path: str) -> str | None:
        """Say which limit a path exceeds, or return `None`."""
        if len(path) * 4 > self.length and len(path.encode()) > self.length:
            return f"is longer than the limit of {self.length:,} bytes (max_path_bytes)"
        if path.count("/") >= self.depth:
            return f"is deeper than the limit of {self.depth} levels (max_path_depth)"
        return None

    def check(self, path: str) -> None:
        """Refuse a path that exceeds a limit."""
        if fault := self.fault(path):
            raise RepositoryError(Code.LIMIT_EXCEEDED, f"The path '{path[:80]}…' {fault}.")


@dataclass(frozen=True)
class Links:
    """Makes the URIs of one server. They are never stored."""

    base: str

    @property
    def context(self) -> str:
        """The JSON-LD context."""
        return f"{self.base}/api/context.jsonld"

    def resource(self, path: str, version: str | None = None) -> str:
        """The `@id` of a resource, held to a version if one is given."""
        uri = f"{self.base}/api/repository/{encode(path)}"
        return f"{uri}?version={version}" if version else uri

    def job(self, job_id: str) -> str:
        """The `@id` of a job."""
        return f"{self.base}/api/jobs/{job_id}"


STORED_LINKS = Links("http://repository")
"""For a URI that has to be stored. Its host is replaced when it is shown."""


def is_resource_uri(location: str) -> bool:
    """Whether a source or an origin names something in the repository."""
    return location[:8].lower().startswith(("http://", "https://")) and bool(
        _RESOURCE_URI.fullmatch(location)
    )


def paths_among(locations: Iterable[str | None]) -> set[str]:
    """The repository paths that some sources and origins name."""
    return {from_reference(uri) for uri in locations if uri and is_resource_uri(uri)}


def folded(name: str) -> str:
    """A name without its letter case or accents, for searching."""
    if name.isascii():
        return name.lower()
    return "".join(c for c in normalize("NFKD", name.casefold()) if not combining(c)).casefold()
