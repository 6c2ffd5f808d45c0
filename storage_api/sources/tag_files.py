"""The text of a bag's tag files (RFC 8493), read and written."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.sources.listed import LINE_END, excerpt

DECLARATION = "bagit.txt"
INFO = "bag-info.txt"
_OLD_INFO = "package-info.txt"
"""What `bag-info.txt` was called before BagIt 0.96."""
FETCH = "fetch.txt"
PAYLOAD = "data"
MANIFEST = re.compile(r"(?P<tag>tag)?manifest-(?P<algorithm>[^/]+)\.txt")
LARGEST_INFO = 16 * 1024 * 1024
OUR_DECLARATION = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"

_VERSIONS = ("0.93", "0.94", "0.95", "0.96", "0.97", "1.0")
_ESCAPE = re.compile("%(0A|0D|25)", re.IGNORECASE)
_BREAK_ESCAPE = re.compile("%(0A|0D)", re.IGNORECASE)

Warn = Callable[[str, int, str], None]
"""Is told of what departs from the RFC but can be read: the tag file, the line and the cause."""


class Declaration(NamedTuple):
    """What `bagit.txt` says."""

    version: str
    encoding: str

    @property
    def is_draft(self) -> bool:
        """Whether the bag is older than the RFC, which is stricter."""
        return self.version != "1.0"

    @property
    def info(self) -> str:
        """The name of the bag's metadata file."""
        return _OLD_INFO if self.version in _VERSIONS[:3] else INFO


class Field(NamedTuple):
    """One element of `bag-info.txt`. A value of several lines keeps its breaks and indents."""

    label: str
    value: str


def invalid(name: str, cause: str) -> RepositoryError:
    """The refusal of a bag for a fault in one of its files."""
    return RepositoryError.listing([Fault.at(name, Code.INVALID_BAG, cause)])


def _unheard(name: str, number: int, cause: str) -> None:
    """The `Warn` for tag files whose import has given the warnings already."""


def parse_declaration(data: bytes, warn: Warn = _unheard) -> Declaration:
    """Read `bagit.txt`."""
    if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        cause = "it begins with a byte-order mark, which BagIt forbids. Save it as plain UTF-8."
        raise invalid(DECLARATION, cause)
    lines = [line for _, line in _numbered(DECLARATION, data.decode(errors="replace"), warn)]
    values = []
    for index, label in enumerate(("BagIt-Version", "Tag-File-Character-Encoding")):
        if index >= len(lines):
            raise invalid(DECLARATION, f"it has no {label} line.")
        if not lines[index].lower().startswith(label.lower() + ":"):
            cause = f"line {index + 1} must begin '{label}:', but is {excerpt(lines[index])}."
            raise invalid(DECLARATION, cause)
        values.append(lines[index].partition(":")[2].strip())
        if lines[index].partition(":")[2] != " " + values[-1]:
            warn(DECLARATION, index + 1, "one space belongs before the value, and none after it")
    if len(lines) > 2:
        raise invalid(DECLARATION, f"it must have two lines, but goes on: {excerpt(lines[2])}.")
    version, encoding = values
    if version not in _VERSIONS:
        cause = f"the BagIt-Version {excerpt(version)} is not one of {', '.join(_VERSIONS)}."
        raise invalid(DECLARATION, cause)
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise invalid(DECLARATION, f"the encoding {excerpt(encoding)} is not known.") from None
    return Declaration(version, codecs.lookup(encoding).name)


def lines_of(name: str, data: bytes, encoding: str, warn: Warn) -> Iterator[tuple[int, str]]:
    """The lines of a tag file that are not blank, each with its number."""
    if encoding == "utf-16" and data[:2] not in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encoding = "utf-16-le" if data[1:2] == b"\0" else "utf-16-be"
        if encoding == "utf-16-le":
            warn(name, 1, "little-endian UTF-16 needs a byte-order mark")
    try:
        text = data.decode(encoding)
        text.encode()
    except ValueError:
        cause = f"it is not in {encoding}, as bagit.txt says. Save it so, and make the bag again."
        raise invalid(name, cause) from None
    if text.startswith("\ufeff"):
        warn(name, 1, f"{encoding} takes no byte-order mark")
    return _numbered(name, text.removeprefix("\ufeff"), warn)


def _numbered(name: str, text: str, warn: Warn) -> Iterator[tuple[int, str]]:
    lines = LINE_END.split(text)
    for number, line in enumerate(lines, 1):
        if line.strip():
            yield number, line
        elif line or number < len(lines):
            warn(name, number, "the line is blank")


def parse_info(
    name: str, data: bytes, declaration: Declaration, warn: Warn = _unheard
) -> list[Field]:
    """Read `bag-info.txt`, keeping the order of its fields and any that are repeated."""
    fields: list[tuple[str, list[str]]] = []
    encoding = _encoding_of_info(data, declaration.encoding)
    if encoding != declaration.encoding:
        warn(name, 1, f"it is not in {declaration.encoding}, and was read as {encoding}")
    for number, line in lines_of(name, data, encoding, warn):
        label, colon, value = line.partition(":")
        if line[0] in " \t" and fields:
            fields[-1][1].append(line.rstrip())
        elif colon and label.strip():
            fields.append((label.strip(), [value.strip()]))
            if not declaration.is_draft and (
                label != label.strip() or value[:1] not in (" ", "\t")
            ):
                warn(name, number, "a space belongs after the colon, and none around the label")
        else:
            cause = f"line {number} is neither 'Label: value' nor indented: {excerpt(line)}."
            raise invalid(name, cause)
    return [Field(label, "\n".join(lines)) for label, lines in fields]


def _encoding_of_info(data: bytes, declared: str) -> str:
    """Notepad saves an edited `bag-info.txt` in its own encoding. No file's name depends on it."""
    if not declared.startswith(("utf-16", "utf-32")) and (
        data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:2]
    ):
        return "utf-16"
    for encoding in (declared, "utf-8", "cp1252"):
        with suppress(ValueError):
            data.decode(encoding).encode()
            return encoding
    return "iso8859-1"


def unescaped(path: str) -> str:
    """A manifest's path as the RFC reads it."""
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), path)


def is_escaped(path: str) -> bool:
    """Whether each `%` in a manifest's path begins one of the RFC's three escapes."""
    return "%" not in _ESCAPE.sub("", path)


def breaks_unescaped(path: str) -> str:
    """A manifest's path as tools write it that escape line breaks, but not `%`."""
    return _BREAK_ESCAPE.sub(lambda match: chr(int(match[1], 16)), path)


def write_info(fields: Iterable[Field]) -> bytes:
    """A `bag-info.txt`."""
    return "".join(f"{label}: {value}\n" for label, value in fields).encode()


def write_manifest(digests: Mapping[str, str]) -> bytes:
    """A manifest of these digests, by path."""
    escapes = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
    lines = (f"{digests[path].lower()}  {path.translate(escapes)}\n" for path in sorted(digests))
    return "".join(lines).encode()
