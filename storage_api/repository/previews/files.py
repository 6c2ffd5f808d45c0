"""Finding a file to look at, and what its type says that it can be shown as."""

from enum import Enum, auto
from typing import NamedTuple

from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.queries import EntryRow, ObjectRow
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import at_version, find_holder

_IMAGES = {"bmp", "gif", "j2c", "jp2", "jpeg", "jpg", "jpx", "png", "tiff", "webp"}
_TEXTS = {"json", "mbox", "n-triples", "rfc822", "sql", "x-subrip", "x-tex", "xml", "yaml"}
_CODESTREAMS = (".j2c", ".j2k", ".jpc")
# All of a file must be read to check its digest, which is too much to spend on a guess.
_LARGEST_UNKNOWN = 32 * 1024**2


class Kind(Enum):
    """How a file is shown."""

    IMAGE = auto()
    TEXT = auto()
    UNKNOWN = auto()
    """Its first bytes decide."""
    NONE = auto()


class StoredFile(NamedTuple):
    """A file of one version, which a caller may look at."""

    group: ObjectRow
    entry: EntryRow
    version: str

    @property
    def kind(self) -> Kind:
        return kind_of(self.entry.path, self.entry.content_type, self.entry.size)


def kind_of(path: str, content_type: str, size: int) -> Kind:
    """SVG and HTML are text, so that nothing in them is ever run."""
    family, _, name = content_type.partition(";")[0].strip().lower().partition("/")
    if family == "text" or name.rpartition("+")[2] in _TEXTS:
        return Kind.TEXT
    if (family == "image" and name in _IMAGES) or path.lower().endswith(_CODESTREAMS):
        return Kind.IMAGE
    return Kind.UNKNOWN if name == "octet-stream" and size <= _LARGEST_UNKNOWN else Kind.NONE


def may_preview(repo: Repository, caller: Caller) -> bool:
    """Whether to offer previews. `find_file` checks again."""
    return bool(repo.settings.preview_cache_bytes) and caller.has(Scope.EXPORT)


def find_file(repo: Repository, caller: Caller, path: str, version: str | None) -> StoredFile:
    """A preview shows what a file holds, so it needs the same scope as a download."""
    caller.require(Scope.READ, path)
    caller.require(Scope.EXPORT, path)
    with repo.database.reading() as connection:
        head, inner = find_holder(connection, caller, path)
        at = at_version(connection, head.group, version)
        entry = queries.entry_at(connection, at.group, at.version.number, inner)
    if inner and entry is None:
        raise not_found(path)
    if entry is None or entry.is_folder:
        raise RepositoryError(Code.NOT_A_BINARY, f"'{path}' is not a file, so it has no preview.")
    return StoredFile(at.group, entry, at.version.ocfl_version)
