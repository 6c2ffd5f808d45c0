"""Decompressing in pieces of bounded size, whatever the data expands to."""

import bz2
import lzma
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Protocol

from inflate64 import Inflater

from ocfl_layout.stores.internal import CHUNK_SIZE
from storage_api.sources.archives.packed import DamageError

LARGEST_DICTIONARY = 256 * 1024 * 1024
"""For LZMA, whose dictionary takes as much memory as the archive asks for."""
# Deflate64 can expand 29,000 times, and its library gives all its output at once.
_DEFLATE64_STEP = 1024
_INPUT_STEP = 128 * 1024


class Decompressor(Protocol):
    """As the standard library's for bzip2 and LZMA."""

    @property
    def eof(self) -> bool: ...

    @property
    def needs_input(self) -> bool: ...

    @property
    def unused_data(self) -> bytes: ...

    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class Deflate:
    """zlib, with the interface of the others."""

    def __init__(self, window_bits: int = -zlib.MAX_WBITS) -> None:
        self._zlib = zlib.decompressobj(window_bits)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        output = self._zlib.decompress(data or self._zlib.unconsumed_tail, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(output) < max_length
        return output


class Deflate64:
    """What Windows uses for large zips."""

    unused_data = b""

    def __init__(self) -> None:
        self._inflater, self._input, self._used = Inflater(), b"", 0
        self._output = memoryview(b"")
        self.eof, self.needs_input = False, True

    def decompress(self, data: bytes, max_length: int) -> bytes:
        if data:
            self._input, self._used = data, 0
        pieces, size = [self._output], len(self._output)
        while size < max_length and self._used < len(self._input) and not self._inflater.eof:
            step = self._input[self._used : self._used + _DEFLATE64_STEP]
            self._used += len(step)
            pieces.append(memoryview(self._inflater.inflate(step)))
            size += len(pieces[-1])
        whole = pieces[0] if len(pieces) == 1 else memoryview(b"".join(pieces))
        self._output = whole[max_length:]
        self.eof = self._inflater.eof and not self._output
        self.needs_input = not self._output and self._used == len(self._input)
        return bytes(whole[:max_length])


STREAM_FORMATS: dict[bytes, Callable[[], Decompressor]] = {
    b"\x1f\x8b\x08": lambda: Deflate(16 + zlib.MAX_WBITS),
    b"\xfd7zXZ\0": lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ, LARGEST_DICTIONARY + 2**20),
    **{b"BZh%d1AY&SY" % level: bz2.BZ2Decompressor for level in range(1, 10)},
}
"""gzip, xz and bzip2, by how their files begin."""


def decompressed(chunks: Iterable[bytes], new: Callable[[], Decompressor]) -> Iterator[bytes]:
    """The data of one compressed stream, or of several end to end, as pigz and pbzip2 write.

    Each must come to its proper end, where its checksum is compared.
    """
    decompressor = new()
    for data in chain.from_iterable(map(_in_steps, chunks)):
        while data or not (decompressor.needs_input or decompressor.eof):
            if decompressor.eof:
                # Tapes, and some programs, pad a file with zeros.
                if not (data := data.lstrip(b"\0")):
                    break
                decompressor = new()
            if output := _step(decompressor, data):
                yield output
            data = decompressor.unused_data if decompressor.eof else b""
    if not decompressor.eof:
        raise DamageError("it ends too soon")


def _in_steps(chunk: bytes) -> Iterator[bytes]:
    """What is left of the input is copied after each call, so a call is given only a little."""
    return (chunk[start : start + _INPUT_STEP] for start in range(0, len(chunk), _INPUT_STEP))


def _step(decompressor: Decompressor, data: bytes) -> bytes:
    try:
        return decompressor.decompress(data, CHUNK_SIZE)
    except (zlib.error, lzma.LZMAError, OSError, ValueError) as error:
        raise DamageError(f"it cannot be decompressed ({error})") from error


def checked(chunks: Iterable[bytes], size: int, crc: int | None) -> Iterator[bytes]:
    """Pass a member's data through, and stop at once if there is more than the archive said."""
    found = 0
    for chunk in chunks:
        size -= len(chunk)
        if size < 0:
            raise DamageError("it is larger than the archive says")
        found = zlib.crc32(chunk, found)
        yield chunk
    if size:
        raise DamageError("it is smaller than the archive says")
    if crc not in (None, found):
        raise DamageError("it does not match its CRC")
