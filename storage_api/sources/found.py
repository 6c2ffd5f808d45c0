"""Checksums that lie in a source: bags below its top, OCFL objects, lists and sidecars.

Their files are stored as given. What is wrong with them is a warning, unless they are binding.
"""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from ocfl_layout import Inventory
from ocfl_layout.errors import CorruptError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.stores import Entry
from ocfl_layout.stores.internal import CHUNK_SIZE, in_order, threads_for
from storage_api.model import paths
from storage_api.model.caching import cached_property
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.sources.archives.archive import Archive, UnpackLimits
from storage_api.sources.archives.opening import may_hold_files, open_archive
from storage_api.sources.archives.packed import PackedFile
from storage_api.sources.bag import Bag
from storage_api.sources.checksums import encoding_hint
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.intake import ChecksumList, Claim, Intake
from storage_api.sources.listed import Finder, algorithm_named, is_digest, read_whole
from storage_api.sources.lists.names import is_list_name, is_surely_list, speaks_of_checksums
from storage_api.sources.lists.reading import read_list
from storage_api.sources.names import is_litter
from storage_api.sources.tag_files import DECLARATION, FETCH, INFO, MANIFEST, PAYLOAD

_MOST_ARCHIVES_OPENED = 100
_OCFL_MARKS = (
    "0=ocfl_object_1.0",
    "0=ocfl_object_1.1",
    f"{INVENTORY}.sha512",
    f"{INVENTORY}.sha256",
)
_DESCRIBING = (DECLARATION, INFO, "package-info.txt", FETCH, INVENTORY)
_TELLING_BYTES = 8192
_DIGEST = re.compile(r"[0-9a-fA-F]{32}")
_NAMED_FOR_CHECKSUMS = re.compile(r"sum|hash|list|\.(?:b2|b3|sha|digest)\Z", re.IGNORECASE)
_FAULTS_OF_A_LIST = (Code.INVALID_BAG, Code.LIMIT_EXCEEDED)


def describes_files(key: str) -> bool:
    """Whether a file may have to be read before the others can be checked."""
    name = paths.last_name(key)
    return name in _DESCRIBING or MANIFEST.fullmatch(name) is not None or is_list_name(key)


def find_checksums(
    intake: Intake,
    entries: Sequence[Entry],
    bag: str | None,
    exclusions: Exclusions,
    unpacking: UnpackLimits,
    *,
    binding: bool,
    used: Collection[str],
) -> None:
    """Give the files the claims that the source makes about them.

    `bag` is the folder that the source was read as a bag from. `used` lists have been applied.
    """
    search = _Search(intake, entries, bag, exclusions, binding)
    keys = [f.entry.key for f in (*intake.files, *intake.attachments) if f.path not in used]
    tops = {key.removesuffix(DECLARATION) for key in keys if _is_named(key, DECLARATION)}
    for top in sorted(tops - {bag}):
        search.take_bag(top)
    search.take_inventories([key for key in keys if _is_named(key, INVENTORY)])
    search.take_lists([k for k in keys if is_list_name(k) and not _is_manifest_in(tops, k)])
    search.report_archives([k for k in keys if may_hold_files(k) and not is_litter(k)], unpacking)
    search.finish()


class _Search:
    """Works with the source's own keys, and reports by the paths that files will have."""

    def __init__(
        self,
        intake: Intake,
        entries: Sequence[Entry],
        bag: str | None,
        exclusions: Exclusions,
        binding: bool,
    ) -> None:
        self._intake, self._entries, self._bag = intake, entries, bag
        self._exclusions, self._binding = exclusions, binding
        self._store = intake.files[0].store
        self._claims: dict[str, list[Claim]] = defaultdict(list)

    @cached_property
    def _taken(self) -> dict[str, Entry]:
        return {f.entry.key: f.entry for f in (*self._intake.files, *self._intake.attachments)}

    @cached_property
    def _finder(self) -> Finder:
        return Finder({entry.key for entry in self._entries if entry.kind != "folder"})

    def take_bag(self, top: str) -> None:
        """Check a bag as if it were the source."""
        # "0" is the character after "/".
        start, end = (bisect_left(self._entries, (key,)) for key in (top, top[:-1] + "0"))
        entries = self._entries[start:end] if top else self._entries
        inner = [entry.key.removeprefix(top) for entry in entries if entry.key in self._taken]
        try:
            bag = Bag(self._store, entries, top, lambda key: self._is_excluded(top + key))
            bag.check([key for key in inner if key.startswith(PAYLOAD + "/")])
        except RepositoryError as error:
            if error.code not in _FAULTS_OF_A_LIST:
                raise
            self._report_in_bag(top, error.all_faults(), " This bag was not checked.")
            return
        self._report_in_bag(top, bag.faults, "")
        for name, keys in bag.manifests.items():
            algorithm = algorithm_named(name.partition("manifest-")[2].removesuffix(".txt")) or ""
            rows = ((top + key, algorithm, bag.declared[key][algorithm], False) for key in keys)
            self._use(top + name, rows)

    def take_inventories(self, keys: Sequence[str]) -> None:
        """Check each OCFL object against the inventory at its root."""
        roots: set[str] = set()
        for key in sorted(keys, key=len):
            top, folder = key.removesuffix(INVENTORY), paths.parent_of(key)
            is_marked = any(top + mark in self._finder.paths for mark in _OCFL_MARKS)
            if is_marked and roots.isdisjoint(("", *paths.ancestors(key))):
                roots.add(folder)
                try:
                    self._take_inventory(key, Inventory.parse(self._read(key) or b"", INVENTORY))
                except CorruptError as error:
                    self._not_checked(key, str(error).removeprefix(f"{INVENTORY}: ") + ".")

    def take_lists(self, keys: Sequence[str]) -> None:
        """Apply each file that turns out to be a list."""
        threads = 1 if isinstance(self._store, Archive) else threads_for(self._store)
        small = [key for key in keys if self._taken[key].size <= CHUNK_SIZE]
        large = [key for key in keys if self._taken[key].size > CHUNK_SIZE]
        for batch, at_once in ((small, threads), (large, 1)):
            for key, data in zip(batch, in_order(batch, self._read, threads=at_once), strict=True):
                if data is not None:
                    self._take_list(key, data)

    def report_archives(self, keys: Sequence[str], limits: UnpackLimits) -> None:
        """An archive within the source is stored whole, so any checksums in it go unchecked."""
        unknown = list(keys[_MOST_ARCHIVES_OPENED:])
        for key in keys[:_MOST_ARCHIVES_OPENED]:
            names, is_complete = self._glance(key, limits)
            signs = (n for n in names if is_surely_list(n) or paths.last_name(n) in _DESCRIBING[:2])
            if sign := next(signs, None):
                cause = f"it is an archive that holds {printable(sign)}. To have the checksums in "
                self._not_checked(key, cause + "it checked, import it as a source of its own.")
            elif not is_complete:
                unknown.append(key)
        if unknown:
            more = f" The same goes for {len(unknown) - 1:,} more." if unknown[1:] else ""
            cause = f"it is an archive, and any checksums inside it were not checked.{more}"
            self._intake.warnings.append(Fault.at(self._shown(min(unknown)), "not_checked", cause))

    def finish(self) -> None:
        """Hand the claims to the files."""
        intake, claims = self._intake, self._claims
        for files in (intake.files, intake.attachments) if claims else ():
            for at, file in enumerate(files):
                if file.entry.key in claims:
                    files[at] = file._replace(claims=[*file.claims, *claims[file.entry.key]])
        if self._binding and not intake.lists and not intake.faults:
            message = "No checksums were found in the source, so none were checked."
            intake.warnings.append(Fault("no_checksums_found", message))

    def _take_inventory(self, key: str, inventory: Inventory) -> None:
        top, rows = key.removesuffix(INVENTORY), []
        blocks = [(inventory.digest_algorithm, inventory.manifest), *inventory.fixity.items()]
        absent = set()
        for name, block in blocks:
            # OCFL asks that a fixity algorithm which is not known be ignored.
            algorithm = algorithm_named(name)
            for digest, content in block.items():
                for path in content if algorithm and is_digest(digest, algorithm) else ():
                    if found := self._finder.find(top + path):
                        rows.append((found, algorithm or "", digest.lower(), False))
                    else:
                        absent.add(top + path)
        for path in sorted(absent):
            self._missing(path, f"it is listed in {self._shown(key)}, but is not in the source.")
        self._use(key, rows)

    def _take_list(self, key: str, data: bytes) -> None:
        # Without its zeros, UTF-16 can be searched as ASCII.
        start = data[:_TELLING_BYTES].replace(b"\0", b"").decode("latin-1").strip()
        is_sure, is_named = is_surely_list(key), _NAMED_FOR_CHECKSUMS.search(paths.last_name(key))
        first_line = start.partition("\n")[0]
        if not (is_sure or speaks_of_checksums(key + start) or _DIGEST.search(first_line)):
            # Any table may have ids that look like digests.
            return
        reading = read_list(key, data, self._finder, inside=True)
        is_about_us = any(row.found for row in reading.rows)
        if not (is_sure or is_about_us or reading.faults or (is_named and _DIGEST.search(start))):
            return
        if reading.faults:
            others = len(reading.faults) - 1
            cause = reading.faults[0] + (f" ({others:,} more lines are as bad.)" if others else "")
            self._not_checked(key, cause, is_whole=not reading.rows)
        elif not reading.rows:
            self._not_checked(key, "it is in no form of checksum list that can be read.")
        absent = {row.path: row.line for row in reversed(reading.rows) if row.found is None}
        if len(absent) > 1 and not any(row.found not in (None, key) for row in reading.rows):
            first = printable(reading.rows[0].spelt)
            if not all(map(self._is_excluded, absent)):
                self._not_checked(key, f"none of its files, such as {first}, is in the source.")
            return
        for path, line in absent.items():
            cause = f"it is listed on line {line} of {self._shown(key)}, but is not in the source."
            self._missing(path, cause + encoding_hint(reading))
        rows = (row for row in reading.rows if row.found != key)
        self._use(key, ((r.found or "", r.algorithm, r.digest, r.is_guessed) for r in rows))

    def _use(self, origin: str, rows: Iterable[tuple[str, str, str, bool]]) -> None:
        """Each row is a key, an algorithm, a digest, and whether the algorithm is a guess."""
        name, covered = self._shown(origin), set()
        for key, algorithm, digest, is_guessed in rows:
            if key in self._taken:
                self._claims[key].append(Claim(name, algorithm, digest, self._binding, is_guessed))
                covered.add(key)
        if covered:
            self._intake.lists.append(ChecksumList(name, len(covered)))

    def _read(self, key: str) -> bytes | None:
        try:
            return read_whole(self._store, self._taken[key])
        except RepositoryError as error:
            if error.code != Code.LIMIT_EXCEEDED:
                raise
        self._not_checked(key, "it is too large for a checksum list.")
        return None

    def _glance(self, key: str, limits: UnpackLimits) -> tuple[list[str], bool]:
        if not isinstance(self._store, Archive):
            with suppress(RepositoryError):
                archive = open_archive(PackedFile(self._store, self._taken[key]), limits)
                entries, is_complete = archive.glance()
                names = [entry.key for entry in entries]
                return names, is_complete and not any(map(may_hold_files, names))
        return [], False

    def _shown(self, key: str) -> str:
        if self._bag is None:
            return printable(key)
        return printable(key.removeprefix(self._bag).removeprefix(PAYLOAD + "/"))

    def _is_excluded(self, key: str) -> bool:
        return key not in self._taken and self._exclusions.cover(self._shown(key))

    def _missing(self, key: str, cause: str) -> None:
        if not self._is_excluded(key):
            self._report(Fault.at(self._shown(key), Code.MISSING_FILE, cause))

    def _not_checked(self, key: str, cause: str, *, is_whole: bool = True) -> None:
        what = "it was not checked" if is_whole else "part of it was not checked"
        self._report(Fault.at(self._shown(key), Code.INVALID_CHECKSUMS, f"{what}: {cause}"))

    def _report_in_bag(self, top: str, faults: Iterable[Fault], outcome: str) -> None:
        for code, message, path in faults:
            cause = message.removeprefix(f"{path}: ") + outcome
            self._report(Fault.at(self._shown(top + (path or "").removeprefix(top)), code, cause))

    def _report(self, fault: Fault) -> None:
        (self._intake.faults if self._binding else self._intake.warnings).append(fault)


def _is_named(key: str, name: str) -> bool:
    return key.endswith(name) and paths.last_name(key) == name


def _is_manifest_in(bags: Collection[str], key: str) -> bool:
    name = paths.last_name(key)
    return key.removesuffix(name) in bags and MANIFEST.fullmatch(name) is not None
