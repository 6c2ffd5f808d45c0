"""The checksum lists that a job names: their digests become what the source's files must have."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ocfl_layout.stores import Entry
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.sources.archives.archive import Archive
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.intake import ChecksumList, Claim, Intake, Source, SourceFile
from storage_api.sources.listed import Finder, excerpt, read_whole
from storage_api.sources.lists.reading import ListReading, read_list


class GivenList(NamedTuple):
    """A list's file."""

    store: Source
    entry: Entry


def declare_checksums(
    intake: Intake, source: Source, lists: Sequence[GivenList], exclusions: Exclusions
) -> set[str]:
    """Give a source's files the claims of these lists. Returns the paths of those that it holds."""
    files = {file.path: file for file in intake.files}
    package = _package(source, intake) if isinstance(source, Archive) else None
    if package:
        files[package.path] = package
    finder = Finder({*files, *intake.excluded})
    claims: dict[str, list[Claim]] = defaultdict(list)
    inside = set()
    for given in lists:
        itself = _path_in_source(given, intake.files)
        inside |= {itself} if itself else set()
        name = paths.last_name(given.entry.key)
        reading = _read(given, itself, finder, intake.files)
        of_files = _claims_of(name, reading, files.keys() - {itself}, exclusions, intake.faults)
        intake.lists.append(ChecksumList(printable(itself or name), len(of_files)))
        for path, its_claims in of_files.items():
            claims[path] += its_claims
    intake.files = [file._replace(claims=claims.get(file.path, ())) for file in intake.files]
    if package and package.path in claims:
        intake.only_checked.append(package._replace(claims=claims[package.path]))
    else:
        names = [paths.last_name(given.entry.key) for given in lists]
        cause = "no checksum list has it." if names[1:] else f"{names[0]} does not list it."
        unlisted = (f.path for f in intake.files if not f.claims and f.path not in inside)
        intake.warnings += (Fault.at(path, "not_in_checksums", cause) for path in unlisted)
    return inside


def declare_sidecars(
    intake: Intake, source: Source, sidecars: Sequence[GivenList], *, binding: bool
) -> None:
    """Give a source that is one file, perhaps an archive, the claims of the sidecars beside it."""
    is_packed = isinstance(source, Archive)
    files = intake.only_checked if is_packed else intake.files
    if isinstance(source, Archive) and not files:
        files.append(_package(source, intake))
    for sidecar in sidecars:
        name, file = sidecar.entry.key, files[0]
        reading = read_list(name, read_whole(*sidecar), Finder({file.entry.key}), inside=True)
        rows = [row for row in reading.rows if row.found]
        claims = [Claim(name, row.algorithm, row.digest, binding, row.is_guessed) for row in rows]
        files[0] = file._replace(claims=[*file.claims, *claims])
        if claims:
            intake.lists.append(ChecksumList(name, 1))
        else:
            cause = f"it was not checked: it has no digest of {file.entry.key} that can be read."
            fault = Fault.at(name, Code.INVALID_CHECKSUMS, cause)
            (intake.faults if binding else intake.warnings).append(fault)


def encoding_hint(reading: ListReading) -> str:
    """What to add to a message about a name that a list may have in another encoding."""
    hint = " The list is not in UTF-8: if the name is misread, save it so."
    return hint if reading.is_encoding_guessed else ""


def _package(archive: Archive, intake: Intake) -> SourceFile:
    """The archive as a file to check. Its path must be none of its members'."""
    packed = archive.packed
    is_taken = any(file.path == packed.name for file in intake.files)
    return SourceFile(packed.uri if is_taken else packed.name, packed.store, packed.entry)


def _path_in_source(given: GivenList, files: Sequence[SourceFile]) -> str | None:
    name, uri = paths.last_name(given.entry.key), given.store.uri(given.entry.key)
    namesakes = (file for file in files if file.path.endswith(name))
    return next((file.path for file in namesakes if file.store.uri(file.entry.key) == uri), None)


def _read(
    given: GivenList, itself: str | None, finder: Finder, files: Sequence[SourceFile]
) -> ListReading:
    name, data = paths.last_name(given.entry.key), read_whole(*given)
    reading = read_list(itself or name, data, finder, inside=bool(itself))
    if not itself and reading.rows and not any(row.found for row in reading.rows):
        # It may have been made inside the folder that was then packed.
        tops = {file.path.partition("/")[0] for file in files}
        if len(tops) == 1 and "/" in files[0].path:
            within = read_list(f"{tops.pop()}/{name}", data, finder, inside=True)
            reading = within if any(row.found for row in within.rows) else reading
    if reading.faults:
        raise _invalid(name, *reading.faults)
    if not reading.rows:
        raise _invalid(
            name,
            "from line 1 on, no line has a digest and a path. Give the output of md5sum or "
            "sha256sum, or a CSV file with a path and a digest column.",
        )
    return reading


def _claims_of(
    name: str, reading: ListReading, wanted: set[str], exclusions: Exclusions, faults: list[Fault]
) -> dict[str, list[Claim]]:
    """A list cannot hold its own digest, though `md5sum * > list` gives it a line."""
    claims: dict[str, dict[str, Claim]] = defaultdict(dict)
    hint, its_faults = encoding_hint(reading), []
    for row in reading.rows:
        where = f"line {row.line} of {name}"
        if row.found is None and not exclusions.cover(row.path):
            cause = f"it is listed on {where}, but is not in the source.{hint}"
            its_faults.append(Fault.at(row.path, Code.MISSING_FILE, cause))
        elif row.found in wanted:
            claim = Claim(name, row.algorithm, row.digest, True, row.is_guessed)
            if claims[row.found].setdefault(row.algorithm, claim).digest != row.digest:
                cause = f"{where} gives it a second, different {row.algorithm} digest."
                its_faults.append(Fault.at(row.found, Code.INVALID_CHECKSUMS, cause))
    if not claims:
        first = reading.rows[0]
        raise _invalid(
            name,
            f"it matches no file to be imported: line {first.line} names {excerpt(first.spelt)}, "
            f"and the source has paths such as {excerpt(min(wanted, default=''))}.{hint}",
        )
    faults += its_faults
    return {path: [*by_algorithm.values()] for path, by_algorithm in claims.items()}


def _invalid(name: str, *causes: str) -> RepositoryError:
    return RepositoryError.listing([Fault.at(name, Code.INVALID_CHECKSUMS, c) for c in causes])
