"""Making previews from bytes whose digest has been checked, and keeping them."""

import logging
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple, TypeVar

import orjson

from ocfl_layout.errors import OcflError
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.preview_cache import Key, PreviewCache
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.previews.confinement import NoPreviewError, run_decoder
from storage_api.repository.previews.files import Kind, StoredFile
from storage_api.repository.previews.line_diff import LineDiff, Opcode, line_diff
from storage_api.repository.previews.text import Text, read_text

_log = logging.getLogger(__name__)

T = TypeVar("T")

THUMBNAIL, LARGE = 320, 1600
"""The most pixels that a picture has each way."""

_MOST_PIXELS = 150_000_000
_TEXT_BYTES = 4_000_000
_SPARE_DISK_BYTES = 256 * 1024**2
_IMAGE_STARTS = (
    b"\xff\xd8\xff",
    b"\x89PNG",
    b"GIF87a",
    b"GIF89a",
    b"II*\0",
    b"MM\0*",
    b"II+\0",
    b"MM\0+",
    b"\0\0\0\x0cjP  ",
    b"\xff\x4f\xff\x51",
)
_DAMAGED = "its stored copy is damaged or missing"
_UNREACHABLE = "its storage cannot be read just now"


class Picture(NamedTuple):
    """A JPEG or a PNG of our own making. The other fields describe the original."""

    data: bytes
    media_type: str
    width: int
    height: int
    pages: int


class Previewer:
    """Each method blocks, and raises `NoPreviewError` if there is nothing to show."""

    def __init__(self, repo: Repository) -> None:
        self._repo, self.cache = repo, PreviewCache(repo)

    def show(self, file: StoredFile, page: int = 1) -> Picture | Text:
        """A file as whichever it is."""
        if file.kind is Kind.IMAGE:
            return self.picture(file, LARGE, page)
        start = self._kept(file, "start", lambda: self._read(file, _start_of))
        if start.startswith(_IMAGE_STARTS):
            return self.picture(file, LARGE, page)
        if text := read_text(start, file.entry.content_type, is_cut=file.entry.size > len(start)):
            return text
        raise NoPreviewError("it is neither an image nor text")

    def picture(self, file: StoredFile, edge: int, page: int = 1) -> Picture:
        """One page of an image."""
        return _picture(self._kept(file, f"{edge}-{page}", lambda: self._draw(file, edge, page)))

    def kept_picture(self, file: StoredFile, edge: int, page: int = 1) -> Picture | None:
        """The same, if it has been made already."""
        answer = self.cache.get(_key(file, f"{edge}-{page}"))
        return None if answer is None else _picture(answer)

    def difference(self, old: Text, new: Text) -> LineDiff:
        """How two texts differ. Matching can take quadratic time, so it too is confined."""
        if old.is_cut or new.is_cut:
            raise NoPreviewError(f"text of more than {_TEXT_BYTES // 10**6} MB is not compared")

        def match(before: list[str], after: list[str]) -> list[list[Opcode]]:
            with self._scratch_file(0) as source:
                source.write(orjson.dumps([before, after]))
                hunks: list[list[Opcode]] = _parse(run_decoder(source, "match"))[0]["hunks"]
            return hunks

        return line_diff(old.content, new.content, match)

    def _kept(self, file: StoredFile, variant: str, make: Callable[[], bytes]) -> bytes:
        settings, key = self._repo.settings, _key(file, variant)
        if not settings.preview_cache_bytes:
            raise NoPreviewError("previews are turned off")
        if file.kind is Kind.NONE:
            raise NoPreviewError("only images and text can be shown")
        if file.entry.size > settings.max_preview_bytes:
            raise NoPreviewError("it is too large")
        data = self.cache.get(key)
        if data is None:
            self.cache.put(key, data := make())
        return data

    def _draw(self, file: StoredFile, edge: int, page: int) -> bytes:
        with self._scratch_file(file.entry.size) as source:

            def copy(chunks: Iterable[bytes], size: int) -> None:
                source.seek(0)
                source.truncate()
                source.writelines(chunks)

            self._read(file, copy)
            return run_decoder(source, "draw", edge, page, _MOST_PIXELS)

    def _read(self, file: StoredFile, use: Callable[[Iterable[bytes], int], T]) -> T:
        """Read from any copy that proves intact. Nothing is thawed."""
        entry = file.entry
        try:
            reader = ObjectReader(self._repo, file.group)
            if not reader.holders(entry.content_path):
                raise NoPreviewError(_DAMAGED)
            return reader.feed(entry.content_path, entry.digest, use, entry.path)
        except RepositoryError as error:
            reasons = {Code.ARCHIVED: "it is in cold storage", Code.DAMAGED: _DAMAGED}
            raise NoPreviewError(reasons.get(error.code, _UNREACHABLE)) from error
        except OcflError as error:
            raise NoPreviewError(_UNREACHABLE) from error

    @contextmanager
    def _scratch_file(self, size: int) -> Iterator[IO[bytes]]:
        """A file with no name, so that nothing of it outlasts this process."""
        try:
            folder = self.cache.folder()
            # The database, and often the storage root, are on the same disk.
            if shutil.disk_usage(folder).free < size + _SPARE_DISK_BYTES:
                raise NoPreviewError("the server's disk is nearly full")
            with tempfile.TemporaryFile(dir=folder) as file:
                yield file
        except OSError as error:
            _log.warning("A preview could not be made: %s", error)
            raise NoPreviewError("the server could not make one") from error


def _key(file: StoredFile, variant: str) -> Key:
    return Key(file.group.id, file.entry.digest, variant)


def _start_of(chunks: Iterable[bytes], size: int) -> bytes:
    """The rest is read too, since the digest is of the whole."""
    start = bytearray()
    for chunk in chunks:
        start += chunk[: _TEXT_BYTES - len(start)]
    return bytes(start)


def _parse(answer: bytes) -> tuple[dict[str, Any], bytes]:
    line, _, data = answer.partition(b"\n")
    facts = orjson.loads(line)
    if "refusal" in facts:
        raise NoPreviewError(facts["refusal"])
    return facts, data


def _picture(answer: bytes) -> Picture:
    facts, data = _parse(answer)
    media_type = "image/png" if facts["is_png"] else "image/jpeg"
    return Picture(data, media_type, facts["width"], facts["height"], facts["pages"])
