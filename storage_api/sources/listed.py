"""What manifests and checksum lists share: reading them, and finding the files that they name."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Collection

from ocfl_layout.errors import ChangedError, NotFoundError, StoreError, UnavailableError
from ocfl_layout.stores import Entry
from storage_api.model.caching import cached_property
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.sources.intake import Source

_LARGEST_LIST = 512 * 1024 * 1024
LINE_END = re.compile(r"\r\n|\r|\n")
"""Not `splitlines`, which also breaks at characters that a name may hold."""

_HEX = re.compile(r"[0-9a-fA-F]+")
_HASHES = [
    *("md5", "sha1", "sha224", "sha256", "sha384", "sha512", "blake2b", "blake2s"),
    *("sha3_224", "sha3_256", "sha3_384", "sha3_512"),
]
_LENGTHS = {name: hashlib.new(name, usedforsecurity=False).digest_size * 2 for name in _HASHES}
_LENGTHS["blake2b-512"] = _LENGTHS.pop("blake2b")
_SPELLINGS = {re.sub("[_-]", "", name): name for name in _LENGTHS}
_SPELLINGS |= {f"sha2{bits}": f"sha{bits}" for bits in (224, 256, 384, 512)}
_SPELLINGS |= {"blake2b": "blake2b-512", "blake2s256": "blake2s"}


def algorithm_named(name: str) -> str | None:
    """Our name for an algorithm, however it is spelt, if it is one that we can compute."""
    return _SPELLINGS.get(re.sub("[^a-z0-9]", "", name.lower()))


def is_digest(text: str, algorithm: str) -> bool:
    """Whether this is a digest of that algorithm, in hexadecimal."""
    return len(text) == _LENGTHS[algorithm] and _HEX.fullmatch(text) is not None


def excerpt(text: str) -> str:
    """Enough of a line to find it by, in quotes."""
    return repr(text if len(text) <= 160 else text[:160] + "…")


def read_whole(store: Source, entry: Entry, limit: int = _LARGEST_LIST) -> bytes:
    """The bytes of a file as it was when listed."""
    if entry.size > limit:
        code, cause = Code.LIMIT_EXCEEDED, f"it is over {limit:,} bytes, too large for its kind."
    else:
        try:
            with store.read(entry.key, tag=entry.tag) as reading:
                return b"".join(reading)
        except UnavailableError:
            raise
        except (ChangedError, NotFoundError):
            code, cause = Code.SOURCE_CHANGED, "the file changed during the import. Try again."
        except StoreError as error:
            code, cause = Code.SOURCE_UNREADABLE, f"it cannot be read: {error}"
    raise RepositoryError.listing([Fault.at(entry.key, code, cause)])


def composed(path: str) -> str:
    """A path in NFC."""
    return unicodedata.normalize("NFC", path)


def folded_name(path: str) -> str:
    """The last name of a POSIX or Windows path, in the form in which names are compared."""
    return composed(path.replace("\\", "/").rpartition("/")[2]).strip().casefold()


class Finder:
    """Finds a source's path from another spelling of it, where only one path can be meant."""

    def __init__(self, paths: Collection[str]) -> None:
        self.paths = paths

    def find(self, *spellings: str) -> str | None:
        """The first that is a path, or else that differs from one only as NFC does from NFD."""
        for spelling in spellings:
            if spelling in self.paths:
                return spelling
        return next(filter(None, (self._composed.get(composed(s)) for s in spellings)), None)

    def find_in_any_case(self, path: str) -> str | None:
        """The path that differs from this one only in letter case."""
        return self._folded.get(composed(path).casefold())

    def has_name(self, path: str) -> bool:
        """Whether a file in any folder has this path's last name, in any case."""
        return folded_name(path) in self._names

    def with_stem(self, stem: str) -> list[str]:
        """The paths that are this one with an extension added, in any case."""
        return self._stems.get(composed(stem).casefold(), [])

    @cached_property
    def _names(self) -> set[str]:
        return set(map(folded_name, self.paths))

    @cached_property
    def _stems(self) -> dict[str, list[str]]:
        stems: dict[str, list[str]] = {}
        for path in self.paths:
            stem, dot, extension = path.rpartition(".")
            if dot and "/" not in extension:
                stems.setdefault(composed(stem).casefold(), []).append(path)
        return stems

    @cached_property
    def _composed(self) -> dict[str, str | None]:
        return self._by(composed)

    @cached_property
    def _folded(self) -> dict[str, str | None]:
        return self._by(lambda path: composed(path).casefold())

    def _by(self, form: Callable[[str], str]) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for path in self.paths:
            key = form(path)
            found[key] = None if key in found else path
        return found
