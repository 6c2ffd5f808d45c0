"""Lists with a file on each line, as md5sum and its many relatives write them."""

import re
from typing import NamedTuple

from storage_api.sources.listed import excerpt
from storage_api.sources.lists.algorithms import is_algorithm
from storage_api.sources.lists.rows import BASE64, HEX_RUN, ListText, Parsed

_HEX = "[0-9a-fA-F]"
_DIGEST = rf"(?P<digest>{_HEX}{{8,256}}+|{BASE64})"
_NAMED = r"(?P<algorithm>[A-Za-z][\w/-]{1,15})"
_KNOWN = r"(?P<known>[A-Za-z][\w/-]{1,15})"
_PATH = r"(?P<path>.+)"
_TIME = r"(?: \d{4}(?::\d\d){5})?"
_FORMS = [
    re.compile(rf"\s*+(?P<escaped>\\)?{form}")
    for form in (
        rf"\d{{1,19}}  (?P<digest>{_HEX}{{32,128}}){_TIME} [ *]{_PATH}",  # md5deep -z
        rf"(?P<digest>{_HEX}{{32}} {_HEX}{{40}}) {_PATH}",  # FCIV -both
        rf"{_DIGEST} \?{_NAMED}\*{_PATH}",  # ExactFile, fsum
        rf"{_DIGEST}\s*+",  # a sidecar
        rf"{_DIGEST}{_TIME}(?: [ *]|\s\*?){_PATH}",  # md5sum, md5 -r, md5deep, rclone, TeraCopy
        rf"{_NAMED} *+\({_PATH}\) ?= ?(?P<digest>[\w+/=:-]{{8,256}}+)\s*+",  # BSD, OpenSSL
        rf"\(stdin\)= {_DIGEST}\s*+",  # OpenSSL in a pipe
        rf"{_KNOWN}(?: ?: *+| = |_| ++){_DIGEST}(?:\s++{_PATH}|\s*+)",  # Get-FileHash, xxhsum -H3
    )
]
_DIGEST_WORD = re.compile(rf"{_HEX}{{32,128}}|{_HEX}{{16}}|{_HEX}{{8}}")
_POSIX_CKSUM = re.compile(r"\d{6,10} \d{1,19} (.+)")
_ESCAPES = {"n": "\n", "r": "\r", "\\": "\\"}
_STANDARD_INPUT = ("-", "stdin", "/dev/stdin")
_COMMENT = re.compile(r"\s*+(?:[#;]|//(?!\S))")
_DECORATION = re.compile(r"[-=\s]*+|\s*+totals?\b.{0,60}", re.IGNORECASE)


class _Line(NamedTuple):
    path: str
    digests: list[str]
    algorithm: str | None = None


def read_lines(text: ListText, first: int) -> Parsed:
    """Read from the line with index `first` on. Prose has no row, and so has no faults."""
    parsed = Parsed(text)
    parsed.take_title(text.lines[:first])
    unread, has_rows = [], False
    for number, line in enumerate(text.lines[first:], first + 1):
        if row := _digest_first(line, parsed) or _path_first(line, parsed, has_rows):
            has_rows = True
            for digest in row.digests:
                parsed.add(number, row.path, digest, row.algorithm)
        elif not is_comment(line) and not _DECORATION.fullmatch(line):
            unread.append((number, line))
    for number, line in unread if has_rows else ():
        parsed.fault(number, f"{excerpt(line)} is not a digest and a path.")
    return parsed


def is_comment(line: str) -> bool:
    """Whether a line starts as comments do."""
    return _COMMENT.match(line) is not None


def starts_with_digest(line: str, text: ListText) -> bool:
    """Whether a line is in one of the forms that do not begin with the path."""
    return _digest_first(line, Parsed(text)) is not None


def is_row(line: str, text: ListText) -> bool:
    """Whether a line is meant as a file's, even if it is broken, and so is not a title."""
    alone = Parsed(text)
    if _digest_first(line, alone) or _path_first(line, alone, has_rows=False):
        return True
    after_first_word = line.strip().partition(" ")[2].lstrip(" *")
    is_broken = HEX_RUN.search(line) or (after_first_word and text.is_file_name(after_first_word))
    return bool(is_broken) and not is_comment(line)


def _digest_first(line: str, parsed: Parsed) -> _Line | None:
    if (match := _POSIX_CKSUM.fullmatch(line)) and parsed.text.is_file_name(match[1]):
        return _Line(match[1], ["0" * 8], "CRC32")
    for form in _FORMS:
        if not (match := form.fullmatch(line)):
            continue
        parts = match.groupdict()
        path, digests = parts.get("path") or "", parts["digest"].split()
        if parts.get("known") and not is_algorithm(parts["known"]):
            continue
        if parts["escaped"]:
            path = re.sub(r"\\([nr\\])", lambda escape: _ESCAPES[escape[1]], path)
        if path.strip() in _STANDARD_INPUT and not parsed.text.is_file_name(path):
            path = ""
        row = _Line(path, digests, parts.get("algorithm") or parts.get("known"))
        if _is_credible(row, parsed):
            return row
    return None


def _path_first(line: str, parsed: Parsed, has_rows: bool) -> _Line | None:
    """SFV, and rhash with several algorithms."""
    path, digests = line.rstrip(), list[str]()
    while len(digests) < 32 and len(words := path.rsplit(None, 1)) == 2:
        if not _DIGEST_WORD.fullmatch(words[1]) or (digests and parsed.text.is_file_name(path)):
            break
        path, digests = words[0], [words[1], *digests]
    path = path.removesuffix(":")
    if not digests or (is_comment(line) and (line[1].isspace() or not _is_named(path, parsed))):
        return None
    row = _Line(path, digests)
    is_path = parsed.text.may_be_file(path) or (has_rows and not HEX_RUN.search(path))
    return row if is_path and _is_credible(row, parsed) else None


def _is_credible(row: _Line, parsed: Parsed) -> bool:
    """A short checksum is told from a date, a size or a word only by what is around it."""
    digest = max(row.digests, key=len)
    if row.algorithm:
        return is_algorithm(row.algorithm) or HEX_RUN.match(digest) is not None
    if len(digest) >= 20 or parsed.hinted(len(digest)):
        return True
    return not digest.isdigit() and _is_named(row.path, parsed)


def _is_named(path: str, parsed: Parsed) -> bool:
    return bool(path) and parsed.text.is_file_name(path)
