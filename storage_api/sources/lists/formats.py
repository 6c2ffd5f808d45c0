"""The text of a checksum list, in the forms that tools and spreadsheets save."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from storage_api.model.import_job import ALGORITHM_BY_LENGTH
from storage_api.sources.listed import LINE_END, algorithm_named, excerpt, is_digest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp850", "cp437", "mac_roman", "cp1250", "cp1251", "cp932", "gbk", "cp949")

_DIGEST = r"(?P<digest>[0-9a-fA-F]{32,128})"
_NAMED = r"(?P<algorithm>[A-Za-z][\w/-]{1,15})"
_FORMS = [
    re.compile(rf"\s*(?P<escaped>\\)?{form}")
    for form in (
        rf"{_DIGEST}(?: [ *]|\s\*?)(?P<path>.+)",  # md5sum
        rf"{_NAMED} ?\((?P<path>.+)\) ?= ?{_DIGEST}\s*",  # BSD and OpenSSL
        rf"{_NAMED} +{_DIGEST} +(?P<path>.+)",  # Get-FileHash, as it prints
    )
]
_HEX_RUN = re.compile(r"[0-9a-fA-F]{20}")
_ESCAPES = {"n": "\n", "r": "\r", "\\": "\\"}
_DELIMITERS = ",;\t|"
_PATH_HEADINGS = ("relativepath", "filepath", "fullpath", "fullname", "path", "filename", "file")
_DIGEST_WORDS = re.compile(r"checksum|digest|hash|sum|value|file")


class Row(NamedTuple):
    """One digest of one file."""

    line: int
    path: str
    algorithm: str
    digest: str


@dataclass
class Parsed:
    """A list's rows, and why each of its other lines cannot be read."""

    rows: list[Row] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def add(self, line: int, path: str, digest: str, named: str | None) -> None:
        """Take a digest, whose length gives its algorithm unless that is named."""
        algorithm = algorithm_named(named) if named else ALGORITHM_BY_LENGTH.get(len(digest))
        if named and algorithm is None:
            self.faults.append(f"line {line}: the algorithm {excerpt(named)} cannot be checked.")
        elif algorithm is None or not is_digest(digest, algorithm):
            kind = algorithm or "MD5, SHA-1 or SHA-2"
            self.faults.append(f"line {line}: {excerpt(digest)} is not a whole {kind} digest.")
        elif not path.strip():
            self.faults.append(f"line {line}: the digest has no path beside it.")
        else:
            self.rows.append(Row(line, path, algorithm, digest.lower()))


def decodings(data: bytes) -> Iterator[tuple[str, bool]]:
    """Each text that the bytes may be, and whether it is a guess at a code page."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    start = data[:4096]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if marked:
        yield data.decode(marked, errors="replace").lstrip("\ufeff"), False
        return
    try:
        yield data.decode(), False
    except UnicodeDecodeError:
        for page in _CODE_PAGES:
            yield data.decode(page, errors="replace"), True


def parse(text: str, is_file_name: Callable[[str], bool]) -> Parsed:
    """Read a list. The source's file names tell a column of paths, and a bad row from a title."""
    text = text.rstrip("\x1a")
    if "\n" not in text and "\r" not in text:
        text = text.replace("\0", "\n")
    # Lists that were joined end to end have a byte-order mark at each join.
    lines = [line.lstrip("\ufeff") for line in LINE_END.split(text)]
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            if columns := _headed(_cells(line, delimiter)):
                return _table(text, index + 1, delimiter, columns)
        commented = line.lstrip().startswith(("#", ";"))
        for delimiter in _DELIMITERS if _HEX_RUN.search(line) else "":
            cells = _cells(line, delimiter)
            if len(cells) <= 2 and _match(line):
                break
            columns = _unheaded(cells, is_file_name)
            if columns and (not commented or is_file_name(cells[columns.path])):
                return _table(text, index, delimiter, columns)
        if not commented and _is_row(line, is_file_name):
            return _lines(lines, index)
    return Parsed()


def _is_row(line: str, is_file_name: Callable[[str], bool]) -> bool:
    """Whether a line is meant as a file's, even if it is broken, and so is not a title."""
    return bool(_HEX_RUN.search(line)) or is_file_name(line.strip().partition(" ")[2].lstrip(" *"))


def _match(line: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(line) for form in _FORMS)), None)


def _lines(lines: Sequence[str], first: int) -> Parsed:
    parsed = Parsed()
    for number, line in enumerate(lines[first:], first + 1):
        if match := _match(line):
            path = match["path"]
            if match["escaped"]:
                path = re.sub(r"\\([nr\\])", lambda escape: _ESCAPES[escape[1]], path)
            parsed.add(number, path, match["digest"], match.groupdict().get("algorithm"))
        elif line.strip() and not line.lstrip().startswith(("#", ";")):
            parsed.faults.append(f"line {number}: {excerpt(line)} is not a digest and a path.")
    return parsed


class _Columns(NamedTuple):
    path: int
    digests: dict[int, str | None]
    """Each with the algorithm that its heading names."""
    algorithm: int | None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _bare(cell: str) -> str:
    """A digest without what keeps a spreadsheet from reading it as a number."""
    return cell.strip().strip("='\"")


def _headed(cells: Sequence[str]) -> _Columns | None:
    headings = [re.sub("[^a-z0-9]", "", cell.lower()) for cell in cells]
    path = next((headings.index(h) for h in (*_PATH_HEADINGS, "name") if h in headings), None)
    digests: dict[int, str | None] = {}
    for index, heading in enumerate(headings):
        rest = _DIGEST_WORDS.sub("", heading)
        if algorithm_named(rest):
            digests[index] = rest
        elif not rest and re.search("checksum|digest|hash", heading):
            digests[index] = None
    if path is None or not digests:
        return None
    return _Columns(
        path, digests, next((i for i, h in enumerate(headings) if "algorithm" in h), None)
    )


def _unheaded(cells: Sequence[str], is_file_name: Callable[[str], bool]) -> _Columns | None:
    digests: dict[int, str | None] = {}
    named, others = None, []
    for index, cell in enumerate(cells):
        algorithm = ALGORITHM_BY_LENGTH.get(len(_bare(cell)))
        if algorithm and is_digest(_bare(cell), algorithm) and not is_file_name(cell):
            digests[index] = None
        elif algorithm_named(cell) and not is_file_name(cell):
            named = index
        elif cell.strip():
            others.append(index)
    if not digests or not others:
        return None
    path = max(others, key=lambda index: (is_file_name(cells[index]), len(cells[index])))
    return _Columns(path, digests, named)


def _table(text: str, skipped: int, delimiter: str, columns: _Columns) -> Parsed:
    parsed = Parsed()
    lines = io.StringIO(text, newline="").readlines()[skipped:]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = skipped + 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                _take(parsed, number, cells, columns)
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        parsed.faults.append(f"line {number}: it is not a row of a table ({error}).")
    return parsed


def _take(parsed: Parsed, number: int, cells: list[str], columns: _Columns) -> None:
    def cell(index: int | None) -> str:
        return cells[index] if index is not None and index < len(cells) else ""

    digests = {index: _bare(cell(index)) for index in columns.digests if _bare(cell(index))}
    if not digests:
        if len(cells) > 1 or not cells[0].startswith("#"):
            row = excerpt(", ".join(filter(None, cells)))
            parsed.faults.append(f"line {number}: the row {row} has no digest.")
    elif _HEX_RUN.search("".join(digests.values())) or _headed(cells) != columns:
        for index, digest in digests.items():
            named = columns.digests[index] or cell(columns.algorithm).strip()
            parsed.add(number, cell(columns.path), digest, named)
