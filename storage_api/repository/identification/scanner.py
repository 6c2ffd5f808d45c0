"""Siegfried in a process of its own, because it holds the GIL and a file may crash or hang it."""

import os
import re
import selectors
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import orjson

from storage_api.index.formats import Format
from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.model.formats import Basis
from storage_api.model.times import time_of
from storage_api.repository.browse.formats import NOT_INSTALLED, can_identify
from storage_api.repository.identification import scanner_process

_KEPT_AT_EACH_END = 128 * 1024 * 1024
_SECONDS_TO_START = 120
_SECONDS_FOR_A_FILE = 120
_SLOWEST_BYTES_PER_SECOND = 10_000_000
_BY_CONTENT = re.compile(r"\b(byte|container|xml|riff) (match|name)")


class Signatures(NamedTuple):
    """What a scanner identifies with."""

    tool: str
    edition: int
    """PRONOM's version, followed by the date of its container signatures."""


class _CrashedError(Exception):
    """The process ended without answering."""


class Scanner:
    """Identifies one file at a time: `load` it, then `scan` it under each of its extensions.

    The bytes go in a temporary file that has no name, so they cannot outlast the two processes.
    """

    def __init__(self, check: Callable[[], None]) -> None:
        if not can_identify():
            raise RepositoryError(Code.MISCONFIGURED, NOT_INSTALLED)
        self.check = check
        """Called often while waiting. It may raise."""
        self._process: subprocess.Popen[bytes] | None = None
        self._folder, self._size = "", 0
        try:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        except OSError as error:
            raise _no_room(error) from error
        try:
            self.signatures = self._start()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """End the process, and free the temporary file."""
        self._stop()
        self._file.close()

    def load(self, chunks: Iterable[bytes], size: int) -> None:
        """Take a file's bytes. The middle of a large one is left as a hole, which takes no room."""
        self.unload()
        self._size, position = size, 0
        for chunk in chunks:
            end = position + len(chunk)
            if position < _KEPT_AT_EACH_END or end > size - _KEPT_AT_EACH_END:
                self._write(chunk, position)
            position = end

    def unload(self) -> None:
        """Drop the bytes."""
        self._file.truncate(0)

    def scan(self, extension: str) -> Format:
        """The format of the loaded bytes, if their name had this extension."""
        seconds = _SECONDS_FOR_A_FILE + self._size // _SLOWEST_BYTES_PER_SECOND
        # Something other than the file may have killed it, so only a second crash is the file's.
        for _ in range(2):
            if self._process is None and self._start() != self.signatures:
                self._stop()
                message = "pygfried was changed while it was in use. Try again."
                raise RepositoryError(Code.INTERRUPTED, message)
            try:
                # Its own alarm is for when we are gone, so it is set later than our limit.
                answer = self._ask(orjson.dumps([extension, seconds + 10]) + b"\n", seconds)
                return self._format_in(answer["files"][0]["matches"], extension)
            except _CrashedError:
                self.check()
            except TimeoutError:
                break
        return self._without_match(Basis.FAILED)

    def _write(self, chunk: bytes, position: int) -> None:
        rest = memoryview(chunk)
        try:
            while rest:
                written = os.pwrite(self._file.fileno(), rest, position)
                rest, position = rest[written:], position + written
        except OSError as error:
            raise _no_room(error) from error

    def _start(self) -> Signatures:
        descriptor = self._file.fileno()
        try:
            self._folder = tempfile.mkdtemp(prefix="storage-api-scanner-")
            self._process = subprocess.Popen(
                [sys.executable, "-P", scanner_process.__file__, str(descriptor), self._folder],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pass_fds=[descriptor],
                # Ctrl-C is for the parent, which would otherwise take it for a crash.
                start_new_session=True,
            )
            about = self._ask(b"", _SECONDS_TO_START)
        except (OSError, _CrashedError) as error:
            about = {"error": repr(error)}
        if "error" in about:
            self._stop()
            message = f"The format scanner, pygfried, does not start: {about['error']}"
            raise RepositoryError(Code.MISCONFIGURED, message)
        return _signatures_in(about["siegfried"], about["identifiers"][0]["details"])

    def _stop(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError), process:
                pass
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = ""

    def _ask(self, question: bytes, seconds: float) -> Any:
        """The process's next line. It is stopped if anything goes wrong meanwhile."""
        process, deadline, line = self._process, time.monotonic() + seconds, b""
        if not (process and process.stdin and process.stdout):
            raise _CrashedError
        try:
            with selectors.DefaultSelector() as selector:
                selector.register(process.stdout, selectors.EVENT_READ)
                with suppress(BrokenPipeError):
                    process.stdin.write(question)
                while not line.endswith(b"\n"):
                    if selector.select(0.25):
                        if not (more := process.stdout.read(65_536)):
                            raise _CrashedError
                        line += more
                    elif time.monotonic() > deadline:
                        raise TimeoutError
                    else:
                        self.check()
            return orjson.loads(line)
        except BaseException:
            self._stop()
            raise

    def _format_in(self, matches: list[dict[str, str]] | None, extension: str) -> Format:
        if not matches:
            return self._without_match(Basis.FAILED)
        # Of several formats that match equally, one that uses the extension is the likeliest.
        match = min(matches, key=lambda each: "extension mismatch" in each["warning"])
        if match["id"] == "UNKNOWN":
            return self._without_match(Basis.NONE)
        basis = Basis.TEXT if "text match" in match["basis"] else Basis.EXTENSION
        return Format(
            match["id"],
            printable(match["format"]),
            printable(match["version"]) or None,
            Basis.SIGNATURE if _BY_CONTENT.search(match["basis"]) else basis,
            # Siegfried also warns of a name with no extension, which claims nothing.
            bool(extension) and "extension mismatch" in match["warning"],
            time_of(time.time()),
            self.signatures.tool,
        )

    def _without_match(self, basis: Basis) -> Format:
        return Format(None, None, None, basis, False, time_of(time.time()), self.signatures.tool)


def _signatures_in(siegfried: str, details: str) -> Signatures:
    """From `DROID_SignatureFile_V125.xml; container-signature-20260119.xml`."""
    pronom, containers = re.search(r"_V(\d{1,6})\b", details), re.search(r"-(\d{8})\b", details)
    if pronom is None:
        message = f"pygfried does not say which version of PRONOM it has: {details}"
        raise RepositoryError(Code.MISCONFIGURED, message)
    edition = int(pronom[1]) * 10**8 + (int(containers[1]) if containers else 0)
    return Signatures(f"Siegfried {siegfried}, PRONOM v{pronom[1]}", edition)


def _no_room(error: OSError) -> RepositoryError:
    message = f"A temporary file cannot be written ({error.strerror}). Check TMPDIR."
    return RepositoryError(Code.STORAGE_ERROR, message)
