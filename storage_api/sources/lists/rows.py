"""What every reader is given, and the rows and faults that it gives back."""

import base64
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from storage_api.model.import_job import ALGORITHM_BY_LENGTH
from storage_api.sources.listed import Finder, algorithm_named, excerpt, is_digest
from storage_api.sources.lists.algorithms import meant_by, mentioned_in

LONGEST_PATH = 8192
"""Normalising a path can take quadratic time, so a longer one is not looked for."""

HEX_RUN = re.compile(r"[0-9a-fA-F]{20}")
BASE64 = r"(?:[\w+/-]{22}==|[\w+/-]{27}=|[\w+/-]{38}==|[\w+/-]{43}=|[\w+/-]{86}==)"
"""Digests of 16, 20, 28, 32 and 64 bytes. The padding tells them from words."""

_BASE64 = re.compile(rf"{BASE64}|[\w+/-]{{64}}", re.ASCII)
_HEX = re.compile(r"[0-9a-fA-F]+")
_HEX_IN_GROUPS = re.compile(r"[0-9a-fA-F]{2,8}(?:[ :-][0-9a-fA-F]{2,8}){3,63}")
_EXTENSION = re.compile(r"[^\s.]\.(?=\d{0,3}[A-Za-z])[A-Za-z0-9]{1,5}\Z")
_SHORT = {8: "CRC32 or xxHash", 16: "xxHash or CRC64"}


Record = tuple[int, dict[str, str]]
"""The line that a file's entry starts on, and its fields."""


@dataclass(frozen=True)
class ListText:
    """A list's lines. The source's file names tell a column of paths, and a row from a title."""

    lines: list[str]
    finder: Finder
    named: list[str]
    """The words for algorithms in the list's own name."""

    def is_file_name(self, path: str) -> bool:
        """Whether a file of the source, in any folder, has this path's last name."""
        return len(path) <= LONGEST_PATH and self.finder.has_name(path)

    def may_be_file(self, path: str) -> bool:
        """Whether this reads as a file's path, even if the source lacks the file."""
        return bool(_EXTENSION.search(path.rstrip()[-8:])) or self.is_file_name(path)

    def opening(self) -> str:
        """Enough of the start to tell a format by."""
        return "\n".join(line[:1000] for line in self.lines[:40]).lstrip()


class Row(NamedTuple):
    """One digest of one file."""

    line: int
    path: str
    """Empty if the list gives none, as a sidecar need not."""
    algorithm: str
    digest: str
    is_guessed: bool
    other_path: str | None = None
    """Another reading of the row, used if it finds more of the list's files."""


@dataclass
class Parsed:
    """A list's rows, and why each of its other lines cannot be read."""

    text: ListText
    rows: list[Row] = field(default_factory=list)
    why_no_path: str = "the digest has no path beside it."
    why_no_digests: str | None = None
    """Set for a tool's report that was made without any."""
    _faults: list[tuple[int, str]] = field(default_factory=list)
    _unchecked: list[tuple[int, str, str]] = field(default_factory=list)
    _titled: set[str] = field(default_factory=set)

    def take_title(self, lines: Iterable[str]) -> None:
        """Record the algorithms that the lines above the first row mention."""
        self._titled.update(word.lower() for line in lines for word in mentioned_in(line))

    def hinted(self, length: int) -> str | None:
        """The one algorithm with digests of this length that the list's name or title gives."""
        for words in (self.text.named, self._titled):
            meant = {meant_by(word, length) for word in words} - {None}
            if meant:
                return meant.pop() if len(meant) == 1 else None
        return None

    def add(
        self, line: int, path: str, digest: str, named: str | None, other_path: str | None = None
    ) -> None:
        """Take a digest. Its length gives its algorithm only if nothing names one."""
        digest = hexadecimal(digest)
        length = len(digest) if _HEX.fullmatch(digest) and len(digest) <= 128 else 0
        told = (meant_by(named[:40], length) or named) if named else self.hinted(length)
        algorithm = algorithm_named(told) if told else ALGORITHM_BY_LENGTH.get(length)
        if algorithm is None and (told or length in _SHORT):
            self._unchecked.append((line, path, told or _SHORT[length]))
        elif algorithm is None or not is_digest(digest, algorithm):
            kind = algorithm or "MD5, SHA-1 or SHA-2"
            self.fault(line, f"{excerpt(digest)} is not a whole {kind} digest.")
        elif len(path) > LONGEST_PATH:
            self.fault(line, f"{excerpt(path)} is too long to be a path.")
        else:
            path = path if path.strip() else ""
            row = Row(line, path, algorithm, digest.lower(), not told, other_path)
            # DROID and Siegfried repeat a file's row for each format that it may be in.
            if not self.rows or self.rows[-1][1:] != row[1:]:
                self.rows.append(row)

    def fault(self, line: int, cause: str) -> None:
        """Record why a line cannot be read. Line 0 stands for the whole file."""
        self._faults.append((line, cause))

    def faults(self) -> list[str]:
        """The faults, by line. An algorithm is refused once, and only if a file has no other."""
        checked = {row.path for row in self.rows} if self._unchecked else set()
        first_lines: dict[str, int] = {}
        for line, path, algorithm in self._unchecked:
            if path not in checked:
                first_lines.setdefault(algorithm, line)
        advice = "Make the list with MD5, SHA-1, SHA-2, SHA-3 or BLAKE2."
        refusals = [
            (line, f"the algorithm {excerpt(algorithm)} cannot be checked. {advice}")
            for algorithm, line in first_lines.items()
        ]
        faults = sorted([*self._faults, *refusals], key=lambda fault: fault[0])
        return [f"line {line}: {cause}" if line else cause for line, cause in faults]


def hexadecimal(digest: str) -> str:
    """A digest in plain hexadecimal, if it is in groups or in Base64. Anything else is kept."""
    if _HEX.fullmatch(digest):
        return digest
    if _HEX_IN_GROUPS.fullmatch(digest):
        return re.sub("[ :-]", "", digest)
    # Sixty-four characters that are nearly all hexadecimal are a mistyped digest.
    if _BASE64.fullmatch(digest) and not HEX_RUN.search(digest):
        return base64.urlsafe_b64decode(digest).hex()
    return digest
