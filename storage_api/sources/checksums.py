"""A checksum list beside a source: its digests become what the source's files must have."""

from collections.abc import Sequence
from typing import NamedTuple

from ocfl_layout.errors import StoreError, UnavailableError
from ocfl_layout.stores import Store
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.sources import checksum_formats
from storage_api.sources.checksum_formats import Parsed, Row
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.intake import Intake
from storage_api.sources.listed import Finder, composed, excerpt, read_whole


class _Match(NamedTuple):
    row: Row
    path: str
    """Where the row says that the file is, from the top of the source."""
    found: str | None


def declare_checksums(intake: Intake, store: Store, name: str, exclusions: Exclusions) -> None:
    """Give a source's files the digests that the list `name` in `store` has for them."""
    data = _read(store, name)
    uri = store.uri(name)
    namesakes = (file for file in intake.files if file.path.endswith(name))
    itself = next((f.path for f in namesakes if f.store.uri(f.entry.key) == uri), None)
    finder = Finder({*(file.path for file in intake.files), *intake.excluded})
    parsed, matches, guessed = _best_reading(data, finder, paths.parent_of(itself or ""))
    if parsed.faults:
        raise _invalid(name, *parsed.faults)
    if not matches:
        raise _invalid(
            name,
            "from line 1 on, no line has a digest and a path. Give the output of md5sum or "
            "sha256sum, or a CSV file with a path and a digest column.",
        )
    hint = " The list is not in UTF-8: if the name is misread, save it so." * guessed
    declared = {file.path: dict(file.declared or {}) for file in intake.files}
    listed, faults = set(), []
    for row, path, found in matches:
        where = f"line {row.line} of {name}"
        if found is None:
            if not exclusions.cover(path):
                cause = f"it is listed on {where}, but is not in the source.{hint}"
                faults.append(Fault.at(path, Code.MISSING_FILE, cause))
        # A list cannot hold its own digest, but `md5sum * > list` gives it a line.
        elif found in declared and found != itself:
            listed.add(found)
            if declared[found].setdefault(row.algorithm, row.digest) != row.digest:
                cause = f"{where} gives it a second, different {row.algorithm} digest."
                faults.append(Fault.at(found, Code.INVALID_CHECKSUMS, cause))
    if not listed:
        first = matches[0].row
        raise _invalid(
            name,
            f"it matches no file to be imported: line {first.line} names {excerpt(first.path)}, "
            f"and the source has paths such as {excerpt(min(declared, default=''))}.{hint}",
        )
    intake.faults += faults
    intake.files = [file._replace(declared=declared[file.path] or None) for file in intake.files]
    intake.warnings += (
        Fault.at(path, "not_in_checksums", f"{name} does not list it.")
        for path in declared
        if path not in listed and path != itself
    )


def _read(store: Store, name: str) -> bytes:
    try:
        entry = store.stat(name)
    except UnavailableError:
        raise
    except StoreError as error:
        message = f"The checksum list cannot be read: {error}"
        raise RepositoryError(Code.SOURCE_UNREADABLE, message) from error
    if entry is None or entry.kind != "file":
        state = f"is {entry.oddity or 'a folder'}, not a file" if entry else "does not exist"
        message = f"The checksum list {store.uri(name)} {state}."
        raise RepositoryError(Code.SOURCE_NOT_FOUND, message)
    data = read_whole(store, entry)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise _invalid(name, "it is a workbook or an archive, not text. Save the list as CSV.")
    return data


def _best_reading(data: bytes, finder: Finder, beside: str) -> tuple[Parsed, list[_Match], bool]:
    """Read a list in the encoding in which it names the most files. Their digests confirm it."""
    names = {_folded_name(path) for path in finder.paths}
    best: tuple[Parsed, list[_Match], bool] | None = None
    for text, guessed in checksum_formats.decodings(data):
        parsed = checksum_formats.parse(text, lambda cell: _folded_name(cell) in names)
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


def _invalid(name: str, *causes: str) -> RepositoryError:
    return RepositoryError.listing([Fault.at(name, Code.INVALID_CHECKSUMS, c) for c in causes])
