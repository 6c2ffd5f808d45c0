"""The table of readers, and the choice among them."""

import re
from collections.abc import Callable

from storage_api.sources.lists import (
    certutil,
    droid,
    hashdeep,
    json_lists,
    lines,
    powershell,
    siegfried,
    tables,
)
from storage_api.sources.lists.rows import HEX_RUN, ListText, Parsed

Reader = Callable[[ListText], Parsed | None]
"""Gives `None` if the list turns out not to be in its format."""


def _refusing(cause: str) -> Reader:
    def refuse(text: ListText) -> Parsed:
        parsed = Parsed(text)
        parsed.fault(0, cause)
        return parsed

    return refuse


def _without_digests(cause: str) -> Reader:
    def explain(text: ListText) -> Parsed | None:
        return None if any(map(HEX_RUN.search, text.lines)) else Parsed(text, why_no_digests=cause)

    return explain


def _in_xml(kind: str) -> Reader:
    return _refusing(f"it is {kind}, which cannot be read. Make the list with md5sum, or as CSV.")


_READERS: list[tuple[re.Pattern[str], Reader]] = [
    (re.compile(r"^%%%% HASHDEEP", re.MULTILINE), hashdeep.read),
    (re.compile(r"\A(?:---\n)?siegfried *+:"), siegfried.read_yaml),
    (re.compile(r'\A\{\s*+"siegfried"'), siegfried.read_json),
    (re.compile(r"\A[\[{]"), json_lists.read),
    (powershell.LIST, powershell.read_list),
    (powershell.TABLE, powershell.read_table),
    (certutil.OPENING, certutil.read),
    (
        re.compile(r"\AFixity report\s++Project name", re.IGNORECASE),
        _without_digests("it is a Fixity report, which has no digests. Give its history file."),
    ),
    (
        re.compile(r"\A(?:#format: frame checksums|(?:\d++,[avs],)?(?:MD5|SHA\d++)=[0-9a-f]{32})"),
        _refusing("it has FFmpeg's digests of decoded sound or pictures, not digests of files."),
    ),
    (re.compile(r"\A(?=<).*<hashlist\b", re.DOTALL), _in_xml("a Media Hash List (MHL)")),
    (re.compile(r"\A(?=<).*<dfxml\b", re.DOTALL), _in_xml("Digital Forensics XML (DFXML)")),
    (re.compile(r"\A(?=<).*<FCIV>", re.DOTALL), _in_xml("FCIV's XML database")),
]
"""What each format opens with, and its reader. The first that fits is used."""

_TABLE_READERS = [
    ({"parentid", "filepath"}, droid.read),
    ({"uri", "parentid"}, droid.read),
    ({"uri", "puid"}, droid.read),
    ({"filename", "filesize", "modified", "errors", "namespace"}, siegfried.read_csv),
]
"""The headings that mark a tool's table, even after a spreadsheet has saved it."""


def parse(text: ListText) -> Parsed:
    """Read a list with its tool's reader, or else as a table or as lines, under any title."""
    opening = text.opening()
    for pattern, reader in _READERS:
        if pattern.search(opening) and (parsed := reader(text)):
            return parsed
    for index, line in enumerate(text.lines):
        if not line.strip():
            continue
        if table := tables.table_at(index, text):
            known = (read for marks, read in _TABLE_READERS if marks.issubset(table.headings))
            return next(known, tables.read_table)(text, table)
        if lines.is_row(line, text):
            return lines.read_lines(text, index)
    return Parsed(text)
