"""Reading a checksum list or a sidecar, and finding the files that it names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from storage_api.model.paths import last_name
from storage_api.sources.listed import Finder, excerpt
from storage_api.sources.lists import decoding, formats, matching, sidecars
from storage_api.sources.lists.matching import Match
from storage_api.sources.lists.names import algorithms_in_name
from storage_api.sources.lists.rows import LONGEST_PATH, ListText, Parsed, Row


class Listed(NamedTuple):
    """One digest of one file."""

    line: int
    spelt: str
    """The path as the list writes it, or the file's name if a sidecar gives none."""
    path: str
    """Where the row says that the file is, from the top of the source."""
    found: str | None
    """The source's path that it matches."""
    algorithm: str
    digest: str
    """In lower-case hexadecimal."""
    is_guessed: bool
    """Whether only the digest's length told the algorithm."""


@dataclass
class ListReading:
    """A list's rows, and why each of its other lines cannot be read."""

    rows: list[Listed] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    is_encoding_guessed: bool = False


def read_list(name: str, data: bytes, finder: Finder, *, inside: bool) -> ListReading:
    """Read a list, in the encoding in which it names the most of the source's files.

    With `inside`, `name` is the list's path in the source. Otherwise it is only its file name.
    Bad input gives faults, never an exception, and prose gives neither rows nor faults.
    """
    if cause := decoding.why_not_text(data):
        return ListReading(faults=[cause])
    best = None
    for text, is_guessed in decoding.decodings(data):
        parsed = formats.parse(ListText(decoding.lines_of(text), finder, algorithms_in_name(name)))
        rows = _located(parsed, name, inside)
        # A report that has no digests, and merely came with the files, is a file like any other.
        if parsed.why_no_digests and not inside:
            parsed.fault(0, parsed.why_no_digests)
        if best is None or _found(rows) > _found(best.rows):
            best = ListReading(rows, parsed.faults(), is_guessed)
        # Code pages agree about ASCII, so no other can do better.
        if all(row.found or row.spelt.isascii() for row in rows) and (rows or not best.faults):
            break
    return best or ListReading()


def _located(parsed: Parsed, name: str, inside: bool) -> list[Listed]:
    finder = parsed.text.finder
    subjects = sidecars.subjects(parsed.rows, finder, name, inside=inside)
    if len(subjects) == 1:
        spelt = [row.path or last_name(subjects[0].path) for row in parsed.rows]
        return _listed(parsed.rows, spelt, subjects * len(spelt))
    if subjects:
        first, second = (excerpt(last_name(subject.path)) for subject in subjects[:2])
        parsed.why_no_path = f"the digest has no path beside it, and may be of {first} or {second}."
    for row in parsed.rows:
        if not row.path:
            parsed.fault(row.line, parsed.why_no_path)
    rows = [row for row in parsed.rows if row.path]
    if not rows:
        return []

    def read_as(spelt: list[str]) -> list[Listed]:
        return _listed(rows, spelt, matching.match(spelt, finder, name, inside=inside))

    listed = read_as([row.path for row in rows])
    if _found(listed) < len(rows) and any(row.other_path for row in rows):
        others = [(row.other_path or row.path)[:LONGEST_PATH] for row in rows]
        return max(listed, read_as(others), key=_files)
    return listed


def _listed(rows: Sequence[Row], spelt: Sequence[str], matches: Sequence[Match]) -> list[Listed]:
    return [
        Listed(row.line, path, match.path, match.found, row.algorithm, row.digest, row.is_guessed)
        for row, path, match in zip(rows, spelt, matches, strict=True)
    ]


def _found(rows: Sequence[Listed]) -> int:
    return sum(row.found is not None for row in rows)


def _files(rows: Sequence[Listed]) -> int:
    return len({row.found for row in rows} - {None})
