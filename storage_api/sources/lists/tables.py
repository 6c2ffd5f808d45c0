"""Lists that are tables: spreadsheets, `Export-Csv`, Fixity's history and their like."""

import csv
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from storage_api.sources.listed import excerpt, folded_name
from storage_api.sources.lists.columns import Columns, bare, by_contents, by_headings, heading
from storage_api.sources.lists.lines import is_comment, starts_with_digest
from storage_api.sources.lists.rows import HEX_RUN, LONGEST_PATH, ListText, Parsed, Record

_DELIMITERS = ",;\t|"
_FOLDER_KINDS = ("folder", "directory", "dir", "file folder")


class Table(NamedTuple):
    """How a table is laid out."""

    first: int
    """The index of the line after its headings."""
    delimiter: str
    columns: Columns
    headings: Sequence[str] = ()


def _cells(line: str, delimiter: str) -> list[str]:
    """One line's cells."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _records(parsed: Parsed, first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, from the line with index `first` on, each with its line."""
    lines = (line + "\n" for line in parsed.text.lines[first:])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = first + 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield number, cells
            number = first + reader.line_num + 1
    except csv.Error as error:
        parsed.fault(number, f"it is not a row of a table ({error}).")


def table_at(index: int, text: ListText) -> Table | None:
    """The table whose headings, or first row, are on this line."""
    line = text.lines[index]
    split = {mark: _cells(line, mark) for mark in _DELIMITERS if mark in line}
    for delimiter, cells in split.items():
        if not HEX_RUN.search(line) and (columns := by_headings(cells)):
            return Table(index + 1, delimiter, columns, [heading(cell) for cell in cells])
    for delimiter, cells in split.items() if HEX_RUN.search(line) else ():
        columns = by_contents(cells, text)
        if not columns or (len(cells) <= 2 and starts_with_digest(line, text)):
            continue
        if _unquoted_path(line, delimiter, max(columns.digests) + 1, text):
            columns = columns._replace(path=max(columns.digests) + 1, folder=None)
        path = _cell(cells, columns.path)
        # A row whose first cell is empty may start with a semicolon, as a comment does.
        is_file = text.may_be_file if line.startswith(delimiter) else text.is_file_name
        if not is_comment(line) or is_file(path):
            return Table(index, delimiter, columns)
    return None


def read_table(text: ListText, table: Table) -> Parsed:
    """Read a table's rows. Tables that were joined end to end may differ in their columns."""
    parsed = Parsed(text)
    first, delimiter, columns, _ = table
    parsed.take_title(text.lines[: first - 1 if columns.is_headed else first])
    for number, cells in _records(parsed, first, delimiter):
        line = text.lines[number - 1]
        if not HEX_RUN.search(line) and (headed := by_headings(cells)):
            columns = headed
            continue
        is_split = len(cells) > columns.path + 1 and columns.path > max(columns.digests)
        if is_split and (path := _unquoted_path(line, delimiter, columns.path, text)):
            cells = [*cells[: columns.path], path]
        take_row(parsed, number, cells, columns)
    return parsed


def rows_by_heading(parsed: Parsed, table: Table) -> Iterator[Record]:
    """A table's rows, for a reader that knows its headings. Repeated headings are skipped."""
    for number, cells in _records(parsed, table.first, table.delimiter):
        pairs = list(zip(table.headings, cells, strict=False))
        if any(name != heading(cell) for name, cell in pairs):
            yield number, dict(pairs)


def take_row(parsed: Parsed, number: int, cells: Sequence[str], columns: Columns) -> None:
    """Add a row's digests. Rows for folders, totals and remarks have none, and name no file."""
    digests = {index: bare(_cell(cells, index)) for index in columns.digests}
    path, other_path = _paths(cells, columns, parsed.text)
    if not HEX_RUN.search(" ".join(cells)):
        is_folder = _cell(cells, columns.kind).strip().lower() in _FOLDER_KINDS
        is_remark = len(cells) == 1 and is_comment(cells[0])
        names_file = any(map(parsed.text.may_be_file, (path, cells[0])))
        has_base64 = any(digest.endswith("=") for digest in digests.values())
        if is_folder or is_remark or not (names_file or has_base64):
            return
    if not any(digests.values()):
        parsed.fault(number, f"the row {excerpt(', '.join(filter(None, cells)))} has no digest.")
    for index, digest in digests.items():
        if digest:
            named = columns.digests[index] or _cell(cells, columns.algorithm).strip()
            parsed.add(number, path, digest, named, other_path)


def _cell(cells: Sequence[str], index: int | None) -> str:
    """A cell, which is empty if the table has no such column or the row is short."""
    return cells[index] if index is not None and index < len(cells) else ""


def _paths(cells: Sequence[str], columns: Columns, text: ListText) -> tuple[str, str | None]:
    """A row's path, and its other reading if a folder and a name may be in two columns."""
    path, name = _cell(cells, columns.path), _cell(cells, columns.name)
    if columns.folder is not None and path.strip():
        joined = _joined(_cell(cells, columns.folder), path)
        return (joined, path) if columns.is_headed else (path, joined)
    if name.strip() and len(path + name) <= LONGEST_PATH and folded_name(path) != folded_name(name):
        is_folder = text.is_file_name(name) or not text.may_be_file(path)
        if is_folder and text.may_be_file(name) and not text.is_file_name(path):
            return _joined(path, name), name
    return path, None


def _joined(folder: str, name: str) -> str:
    folder = folder.strip().rstrip("/\\")
    return f"{folder}/{name}" if folder else name


def _unquoted_path(line: str, delimiter: str, column: int, text: ListText) -> str | None:
    """The rest of a line from a column on, if it is a name with the delimiter in it."""
    rest = _cell(line.split(delimiter, column), column)
    name = folded_name(rest[:LONGEST_PATH])
    if delimiter not in name or text.is_file_name(rest.partition(delimiter)[0]):
        return None
    # Where the file is absent, the space tells the comma in `north, 1.tif` from a delimiter.
    is_spaced = rest.count(delimiter) == rest.count(f"{delimiter} ") and rest[0] not in ' "'
    return rest if text.is_file_name(rest) or (is_spaced and text.may_be_file(rest)) else None
