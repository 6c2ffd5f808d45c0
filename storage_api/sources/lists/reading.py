"""Reading a checksum list, and finding the files that it names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from storage_api.model import paths
from storage_api.sources.listed import Finder, composed
from storage_api.sources.lists import formats
from storage_api.sources.lists.formats import Parsed, Row


class Listed(NamedTuple):
    """One digest of one file."""

    line: int
    spelt: str
    path: str
    found: str | None
    algorithm: str
    digest: str
    is_guessed: bool


@dataclass
class ListReading:
    """A list's rows, and why each of its other lines cannot be read."""

    rows: list[Listed] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    is_encoding_guessed: bool = False


class _Match(NamedTuple):
    row: Row
    path: str
    found: str | None


def read_list(name: str, data: bytes, finder: Finder, *, inside: bool) -> ListReading:
    """Read a list. With `inside`, `name` is its path in the source."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        return ListReading([], ["it is a workbook or an archive, not text. Save the list as CSV."])
    if re.fullmatch(rb"[0-9a-fA-F]{32,128}", data.strip()):
        data = data.strip() + b"  " + paths.last_name(name).rpartition(".")[0].encode()
    parsed, matches, guessed = _best_reading(data, finder, paths.parent_of(name) if inside else "")
    rows = [
        Listed(
            row.line, row.path, path, found, row.algorithm, row.digest, row.algorithm not in name
        )
        for row, path, found in matches
    ]
    return ListReading(rows, parsed.faults, guessed)


def _best_reading(data: bytes, finder: Finder, beside: str) -> tuple[Parsed, list[_Match], bool]:
    """Read a list in the encoding in which it names the most files. Their digests confirm it."""
    names = {_folded_name(path) for path in finder.paths}
    best: tuple[Parsed, list[_Match], bool] | None = None
    for text, guessed in formats.decodings(data):
        parsed = formats.parse(text, lambda cell: _folded_name(cell) in names)
        matches = _match(parsed.rows, finder, beside)
        if best is None or _found(matches) > _found(best[1]):
            best = parsed, matches, guessed
        if matches and _found(matches) == len(matches):
            break
    return best or (Parsed(), [], False)


def _folded_name(path: str) -> str:
    return composed(paths.last_name(path.replace("\\", "/"))).strip().casefold()


def _found(matches: Sequence[_Match]) -> int:
    return sum(match.found is not None for match in matches)


def _match(rows: Sequence[Row], finder: Finder, beside: str) -> list[_Match]:
    """Find the rows' files, wherever the list was made.

    Its paths may start at the source, at the list's own folder, or further up, as absolute paths
    do. The same start must serve every row.
    """
    tidied = [_tidy(row.path) for row in rows]
    first, last = min(tidied, default=""), max(tidied, default="")
    shared = [folder + "/" for folder in paths.ancestors(first) if last.startswith(folder + "/")]
    starts = [("", cut) for cut in ("", *shared)]
    if beside:
        starts.insert(0, (beside + "/", ""))
    best: list[_Match] = []
    for added, cut in starts:
        matches = []
        for row, tidy in zip(rows, tidied, strict=True):
            path = added + tidy.removeprefix(cut)
            # A backslash, or a space at either end, may be part of a name.
            exact = added + row.path.removeprefix("./").removeprefix(cut)
            matches.append(_Match(row, path, finder.find(exact, path)))
        matches = _in_any_case(matches, finder)
        if not best or _found(matches) > _found(best):
            best = matches
        if _found(best) == len(rows):
            break
    return best


def _in_any_case(matches: list[_Match], finder: Finder) -> list[_Match]:
    """Match the rest regardless of case, but never to a file that another name has matched."""
    matched_by = {match.found: match.path for match in matches}
    for index, match in enumerate(matches):
        if match.found is None and (found := finder.find_in_any_case(match.path)):
            is_first = matched_by.setdefault(found, match.path) == match.path
            matches[index] = match._replace(found=found if is_first else None)
    return matches


def _tidy(path: str) -> str:
    names = path.strip().replace("\\", "/").split("/")
    return "/".join(name for name in names if name not in ("", "."))
