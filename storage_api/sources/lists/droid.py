"""DROID's CSV export, with a row for each file or for each format, and `sf -droid`."""

import re
from urllib.parse import unquote

from storage_api.sources.listed import excerpt
from storage_api.sources.lists.columns import bare
from storage_api.sources.lists.rows import ListText, Parsed
from storage_api.sources.lists.tables import Table, rows_by_heading

# As in `zip:file:/C:/a.zip!/b.txt`. One letter is a drive, and a folder's name may end in `!`.
_MEMBER = re.compile(r"(?!file:|s3:|https?:)[a-z0-9]{2,12}:.*![/\\]", re.DOTALL)


def read(text: ListText, table: Table) -> Parsed:
    """Read the rows of files, and pass over those of folders and of the members of containers."""
    index, named = next(iter(table.columns.digests.items()))
    parsed, unhashed = Parsed(text), []
    for number, row in rows_by_heading(parsed, table):
        uri, path = row.get("uri", ""), row.get("filepath", "")
        is_file = (uri or path) and row.get("type", "").lower() != "folder"
        if not is_file or _MEMBER.match(uri or path):
            continue
        # The URI is ASCII, so it survives an export in a code page that lacks a name's letters.
        from_uri = unquote(uri.removeprefix("file:"))
        if digest := bare(row.get(table.headings[index], "")):
            parsed.add(number, path or from_uri, digest, named, from_uri or None)
        else:
            unhashed.append((number, path or from_uri))
    if not parsed.rows and not parsed.faults():
        parsed.why_no_digests = (
            "it is a DROID report without hashes. Turn on hashing, and profile the files again."
        )
        return parsed
    for number, path in unhashed:
        parsed.fault(number, f"the row for {excerpt(path)} has no digest.")
    return parsed
