"""Siegfried's reports in CSV, YAML and JSON."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from storage_api.sources.listed import excerpt
from storage_api.sources.lists import json_lists
from storage_api.sources.lists.algorithms import is_algorithm
from storage_api.sources.lists.rows import ListText, Parsed, Record
from storage_api.sources.lists.tables import Table, rows_by_heading

_FIELD = re.compile(r"(\w{1,20}) *+:(.*)")


def read_csv(text: ListText, table: Table) -> Parsed:
    """Read the output of `sf -csv`."""
    parsed = Parsed(text)
    return _take(parsed, rows_by_heading(parsed, table))


def read_yaml(text: ListText) -> Parsed:
    """Read the output of `sf`, which has a document for each file and a line for each field."""
    return _take(Parsed(text), _documents(text.lines))


def read_json(text: ListText) -> Parsed:
    """Read the output of `sf -json`."""
    parsed = Parsed(text)
    try:
        return _take(parsed, list(json_lists.records(text)))
    except json_lists.NotJsonError as error:
        parsed.fault(error.line, "Siegfried's report is cut short, or is not valid JSON.")
        return parsed


def _documents(lines: list[str]) -> Iterator[Record]:
    fields: dict[str, str] = {}
    first = 0
    for number, line in enumerate(lines, 1):
        if match := _FIELD.match(line):
            if match[1] == "filename":
                yield first, fields
                first, fields = number, {}
            fields[match[1]] = _unquoted(match[2].strip())
    yield first, fields


def _unquoted(value: str) -> str:
    if value.startswith('"'):
        with suppress(ValueError):
            return json_lists.printable(json.loads(value))
    return value[1:-1].replace("''", "'") if value.startswith("'") else value


def _take(parsed: Parsed, files: Iterable[Record]) -> Parsed:
    archive, unhashed, has_digests = None, [], False
    for number, fields in files:
        path = fields.get("filename")
        if not path or fields.get("filesize", "").startswith("-"):
            continue
        if archive and _is_member(path, archive, parsed.text):
            continue
        archive = path
        digests = {key: value for key, value in fields.items() if value and is_algorithm(key)}
        has_digests |= bool(digests)
        for algorithm, digest in digests.items():
            parsed.add(number, path, digest.strip(), algorithm)
        # Siegfried gives an empty file an error, and may give it no digest.
        if not digests and fields.get("filesize") != "0" and parsed.text.may_be_file(path):
            unhashed.append((number, path))
    if not has_digests:
        parsed.why_no_digests = "it is a Siegfried report without hashes. Run sf with -hash sha256."
    for number, path in unhashed if has_digests else ():
        parsed.fault(number, f"the entry for {excerpt(path)} has no digest.")
    return parsed


def _is_member(path: str, archive: str, text: ListText) -> bool:
    """Members follow their archive, as `a.zip#b.txt`. A file may have such a name too."""
    if not path.startswith(archive + "#"):
        return False
    is_in_folder = any(slash in path[len(archive) :] for slash in "/\\")
    return is_in_folder or not text.is_file_name(path)
