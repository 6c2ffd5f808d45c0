"""`Get-FileHash` as PowerShell prints it, wrapped or cut to the width of the window."""

import re
from collections.abc import Iterator

from storage_api.sources.listed import excerpt
from storage_api.sources.lists.rows import HEX_RUN, ListText, Parsed

_PROPERTY = "(?:Algorithm|Hash|Path)"
LIST = re.compile(rf"^(?:{_PROPERTY} ++: .*\n(?: ++\S.*\n)*+){{1,2}}{_PROPERTY} ++: ", re.MULTILINE)
TABLE = re.compile(rf"^ *+{_PROPERTY}(?: ++{_PROPERTY}){{1,2}} *+\n *+-{{4}}", re.MULTILINE)

_FIELD = re.compile(r"(\w{1,30}) ++: ?")
_HEADINGS = re.compile(rf" *+{_PROPERTY}(?: ++{_PROPERTY}){{1,2}} *+")
_ELLIPSES = ("…", "...")
_ADVICE = "to fit its window. Save the output of Get-FileHash with Export-Csv."


def read_list(text: ListText) -> Parsed:
    """Read the output of `Format-List`."""
    parsed = Parsed(text)
    for number, fields in _objects(text.lines):
        if "Hash" in fields or "Path" in fields:
            digest = "".join(piece.strip() for piece in fields.get("Hash", []))
            named = "".join(fields.get("Algorithm", [])).strip()
            parsed.add(number, _unwrapped(fields.get("Path", []), text), digest, named)
    return parsed


def read_table(text: ListText) -> Parsed:
    """Read the output of `Format-Table`, which is also what `>` saves."""
    parsed = Parsed(text, why_no_path=f"PowerShell cut the path, or left it out, {_ADVICE}")
    for number, cells, pieces in _table_rows(parsed):
        path, digest = _unwrapped(pieces, text), cells.get("Hash", "")
        if path.endswith(_ELLIPSES) or path.startswith(_ELLIPSES):
            path = path if text.is_file_name(path) and not path.startswith(_ELLIPSES) else ""
        if digest.endswith(_ELLIPSES):
            parsed.fault(number, f"PowerShell cut the digest {_ADVICE}")
        else:
            parsed.add(number, path, digest, cells.get("Algorithm"))
    return parsed


def _objects(lines: list[str]) -> Iterator[tuple[int, dict[str, list[str]]]]:
    """Each object's first line, and its properties, each in the pieces that it was wrapped in."""
    fields: dict[str, list[str]] = {}
    pieces: list[str] = []
    first = indent = 0
    for number, line in enumerate(lines, 1):
        if match := _FIELD.match(line):
            if match[1] in fields:
                yield first, fields
                fields = {}
            first = first if fields else number
            indent = match.end()
            pieces = fields[match[1]] = [line[indent:]]
        elif line.strip() and line[:indent].isspace():
            pieces.append(line[indent:])
        else:
            pieces = []
    yield first, fields


def _table_rows(parsed: Parsed) -> list[tuple[int, dict[str, str], list[str]]]:
    """Each row's line, its cells, and the pieces of its path."""
    rows: list[tuple[int, dict[str, str], list[str]]] = []
    headings: list[str] = []
    indent = 0
    for number, line in enumerate(parsed.text.lines, 1):
        if _HEADINGS.fullmatch(line):
            headings, indent = line.split(), max(line.find("Path"), 0)
        elif not headings or not line.strip("- "):
            continue
        elif rows and line[:indent].isspace():
            rows[-1][2].append(line[indent:])
        elif HEX_RUN.search(line):
            cells = _cells(line, headings)
            rows.append((number, cells, [cells.get("Path", "")]))
        elif not line.startswith(("PS ", "#")):
            parsed.fault(number, f"{excerpt(line)} is not a digest and a path.")
    return rows


def _cells(line: str, headings: list[str]) -> dict[str, str]:
    """Only the path holds spaces, so the cells on each side of it are single words."""
    before = headings.index("Path") if "Path" in headings else len(headings)
    cells = line.split(None, before)
    if (after := len(headings) - before - 1) > 0:
        cells[-1:] = cells[-1].rsplit(None, after)
    return dict(zip(headings, cells, strict=False))


def _unwrapped(pieces: list[str], text: ListText) -> str:
    """A wrapped path. An editor may since have trimmed the spaces at which it was broken."""
    trimmed = [piece.rstrip() for piece in pieces]
    joined = ["".join(pieces).rstrip(), " ".join(trimmed), "".join(trimmed)]
    return next(filter(text.is_file_name, joined), joined[0])
