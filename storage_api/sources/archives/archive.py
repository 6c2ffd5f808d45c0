"""What an import needs of an archive, and the rules that hold for the members of every kind."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple
from urllib.parse import quote

from ocfl_layout.stores import Entry, Reading
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.sources.archives.packed import DamageError, PackedFile

_ALWAYS_ALLOWED = 256 * 1024 * 1024
# A bag has tag files beside its payload, and each file may have a folder to itself.
_ROOM_FOR_TAG_FILES, _MEMBERS_FOR_A_FILE = 1000, 2
_LONGEST_NAME = 4096
_LEADS_OUTSIDE = "the name leads outside the archive"

Kind = Literal["file", "folder", "other"]


class UnpackLimits(NamedTuple):
    """The settings `max_files` and `max_unpack_ratio`."""

    files: int
    ratio: int

    @property
    def members(self) -> int:
        return self.files * _MEMBERS_FOR_A_FILE + _ROOM_FOR_TAG_FILES

    def refuse_size(self, packed: PackedFile, size: int) -> None:
        """Refuse an archive that unpacks to this many bytes, if that is too many."""
        if self.ratio and size > (limit := max(_ALWAYS_ALLOWED, packed.size * self.ratio)):
            cause = (
                f"it has {packed.size:,} bytes, and unpacks to more than {limit:,}. If that is "
                f"as intended, raise the setting max_unpack_ratio, which is {self.ratio}."
            )
            raise packed.refusal(cause, Code.LIMIT_EXCEEDED)

    def refuse_count(self, packed: PackedFile, members: int) -> None:
        """Refuse an archive with this many members, if that is too many."""
        if members > self.members:
            cause = f"it has over {self.members:,} members, and max_files is {self.files:,}."
            raise packed.refusal(cause, Code.LIMIT_EXCEEDED)


class Listing:
    """An archive's members, each checked as it is added."""

    def __init__(self, packed: PackedFile, limits: UnpackLimits) -> None:
        self._packed, self._limits, self._count, self._size = packed, limits, 0, 0
        self.entries: list[Entry] = []
        self._files: set[str] = set()

    def add(self, name: str, kind: Kind, size: int, modified: float, oddity: str = "") -> Entry:
        """Add a member. The top folder itself has an empty key, and is not listed."""
        self._count += 1
        self._size += size
        self._limits.refuse_count(self._packed, self._count)
        self._limits.refuse_size(self._packed, self._size)
        if len(name) > _LONGEST_NAME:
            raise self._refusal(name[:200] + "…", "the name is too long", Code.LIMIT_EXCEEDED)
        key = self._key_of(name)
        entry = Entry(key, kind, size, modified, oddity=oddity)
        if kind != "folder":
            if not key:
                raise self._packed.damaged("a member has no name")
            if key in self._files:
                raise self._refusal(key, "two members have this name", Code.INVALID_ARCHIVE)
            self._files.add(key)
        elif size:
            raise self._packed.damaged("it is a folder, yet holds bytes", name)
        if key:
            self.entries.append(entry)
        return entry

    def from_windows(self, name: str) -> str:
        """A name that may have backslashes for slashes. From a Unix disk, one is a character."""
        name = name.replace("\\", "/")
        if name[1:3] == ":/":
            raise self._refusal(name, _LEADS_OUTSIDE, Code.INVALID_NAME)
        return name

    def _key_of(self, name: str) -> str:
        names = name.split("/")
        if ".." in names or (name.startswith("/") and name != "/"):
            raise self._refusal(name, _LEADS_OUTSIDE, Code.INVALID_NAME)
        return "/".join(part for part in names if part not in ("", "."))

    def _refusal(self, name: str, cause: str, code: Code) -> RepositoryError:
        message = f"{cause}. Make {self._packed.name} again without it."
        return RepositoryError.listing([Fault.at(name, code, message)])


# Not an ABC: an import asks of every file whether it is in an archive, and that makes asking slow.
class Archive:
    """Gives its members as a store gives files. It fails with a `RepositoryError`."""

    def __init__(self, packed: PackedFile, limits: UnpackLimits) -> None:
        self.packed, self.limits = packed, limits
        self.warnings: list[Fault] = []

    def uri(self, key: str = "") -> str:
        """A member's URI is the archive's, continued as if that were a folder."""
        uri = self.packed.uri
        return f"{uri}/{quote(key, errors='surrogateescape')}" if key else uri

    @abstractmethod
    def entries(self) -> Sequence[Entry]:
        """Every member, in the archive's order."""

    def glance(self) -> tuple[Sequence[Entry], bool]:
        """The members that can be listed without reading much, and whether they are all."""
        return self.entries(), True

    def read(self, key: str, *, tag: str | None = None) -> Reading:
        """Open a member that is a file. No `tag` is needed: the whole archive is held to one."""
        size, chunks = self._open(key)
        return _MemberReading(size, self.naming(key, chunks))

    def expect(self, keys: Iterable[str]) -> None:
        """Say which members are about to be read, in the archive's order."""

    def naming(self, key: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Report any damage in these chunks as the member's."""
        try:
            yield from chunks
        except DamageError as error:
            raise self.packed.damaged(error, key) from error

    @abstractmethod
    def _open(self, key: str) -> tuple[int, Iterable[bytes]]:
        """A member's size, and its data."""


class _MemberReading:
    tag = ""
    content_type: str | None = None

    def __init__(self, size: int, chunks: Iterator[bytes]) -> None:
        self.size, self._chunks = size, chunks

    def __enter__(self) -> "_MemberReading":
        return self

    def __exit__(self, *exception: object) -> None:
        # Dropping the generator closes the file or the connection that it was reading.
        self._chunks = iter(())

    def __iter__(self) -> Iterator[bytes]:
        return self._chunks
