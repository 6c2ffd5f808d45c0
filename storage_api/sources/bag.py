"""A BagIt bag as a source. Its structure is checked here, and its digests as its files are read."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from ocfl_layout.paths import path_fault
from ocfl_layout.stores import Entry
from storage_api.model.errors import Code, Fault
from storage_api.model.paths import PathLimits
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import BAG_FOLDER
from storage_api.sources import tag_files
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.folder import intake_of
from storage_api.sources.intake import ChecksumList, Intake, Source, SourceFile
from storage_api.sources.listed import Finder, algorithm_named, excerpt, is_digest, read_whole
from storage_api.sources.names import is_litter
from storage_api.sources.tag_files import DECLARATION, FETCH, LARGEST_INFO, MANIFEST, PAYLOAD

_IN_PAYLOAD = PAYLOAD + "/"
_MANIFEST_LINE = re.compile(r"[ \t]*(\S+)[ \t]+(.+)")
_FETCH_LINE = re.compile(r"[ \t]*(\S+)[ \t]+(?:\d+|-)[ \t]+(.+)")
_ABSOLUTE_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_ALGORITHM = re.compile(r"[a-z0-9]+")
_OXUM = re.compile(r"([0-9]{1,20})\.([0-9]{1,20})")


def looks_like_bag(entries: Sequence[Entry], top: str = "") -> bool:
    """Whether a folder has a declaration or, as a bag that has lost it, a manifest and payload.

    Here and below, `top` is the bag's own folder with a slash, if that is not the source's top.
    """
    files = (entry.key.removeprefix(top) for entry in entries if entry.kind != "folder")
    names = [key for key in files if "/" not in key]
    return DECLARATION in names or (
        any(MANIFEST.fullmatch(name) for name in names if name.endswith(".txt"))
        and any(entry.key.startswith(top + _IN_PAYLOAD) for entry in entries)
    )


def read_bag(
    store: Source,
    entries: Sequence[Entry],
    limits: PathLimits,
    exclusions: Exclusions,
    top: str = "",
) -> Intake:
    """A bag's payload as the files, and its tag files as attachments."""
    payload = [entry for entry in entries if entry.key.startswith(top + _IN_PAYLOAD)]
    others = [entry for entry in entries if not entry.key.startswith(top + _IN_PAYLOAD)]
    intake = intake_of(store, payload, limits, exclusions, under=top + _IN_PAYLOAD)
    tags = intake_of(store, others, limits, Exclusions(), under=top)
    intake.faults += tags.faults
    if any(file.path == PAYLOAD for file in tags.files):
        raise tag_files.invalid(PAYLOAD, "it is a file, but in a bag it is the payload's folder.")

    def is_excluded(key: str) -> bool:
        return key.startswith(_IN_PAYLOAD) and exclusions.cover(key.removeprefix(_IN_PAYLOAD))

    bag = Bag(store, entries, top, is_excluded)
    bag.check([_IN_PAYLOAD + file.path for file in intake.files])
    intake.faults += bag.faults
    intake.warnings += bag.warnings
    intake.lists += (ChecksumList(name, len(keys)) for name, keys in bag.manifests.items())
    declared = bag.declared
    intake.files = [f._replace(declared=declared.get(_IN_PAYLOAD + f.path)) for f in intake.files]
    intake.attachments = [
        SourceFile(BAG_FOLDER + file.path, store, file.entry, declared.get(file.path))
        for file in tags.files
    ]
    return intake


class Bag:
    """A bag's tag files, read against its listing. Its keys are paths from the bag's own top."""

    def __init__(
        self, store: Source, entries: Sequence[Entry], top: str, is_excluded: Callable[[str], bool]
    ) -> None:
        self._store, self._is_excluded = store, is_excluded
        self._files = {e.key.removeprefix(top): e for e in entries if e.kind == "file"}
        self._finder = Finder({e.key.removeprefix(top) for e in entries if e.kind != "folder"})
        self._absent: dict[str, str] = {}
        self._listed_but_excluded: set[str] = set()
        self._warned: set[tuple[str, str]] = set()
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self.declared: dict[str, dict[str, str]] = defaultdict(dict)
        self.manifests: dict[str, set[str]] = {}
        """The files that each manifest and tag manifest lists, and that are to be imported."""
        if DECLARATION not in self._files:
            raise tag_files.invalid(
                DECLARATION,
                f"a bag must have this file. {Phrase.BAG_OR_FILES}",
            )
        data = read_whole(store, self._files[DECLARATION], LARGEST_INFO)
        self._declaration = tag_files.parse_declaration(data, self._warn)

    def check(self, payload: Sequence[str]) -> None:
        """Check all but the digests. `payload` leaves out what is excluded."""
        self._read_manifests(payload)
        self._check_completeness()
        self._check_oxum(payload)

    def _read_manifests(self, payload: Sequence[str]) -> None:
        """Gather every declared digest, and check that the manifests cover the payload."""
        listed: dict[str, set[str]] = {}
        tagged: dict[str, set[str]] = {}
        for name in sorted(key for key in self._files if "/" not in key):
            if match := MANIFEST.fullmatch(name):
                algorithm = algorithm_named(match["algorithm"])
                if algorithm is None:
                    raise tag_files.invalid(name, "its algorithm is not one that can be checked.")
                if not _ALGORITHM.fullmatch(match["algorithm"]):
                    self._irregular(name, "its algorithm should be in small letters and digits")
                keys = self._read_manifest(name, algorithm, of_payload=not match["tag"])
                (tagged if match["tag"] else listed)[name] = keys
                self.manifests[name] = keys
        if not listed:
            raise tag_files.invalid(
                DECLARATION, "the bag has no payload manifest, such as manifest-sha256.txt."
            )
        for name, keys in tagged.items():
            if strays := [key for key in keys if key.startswith(_IN_PAYLOAD) or key in tagged]:
                self._irregular(name, f"it should not list {excerpt(min(strays))}")
            if (omitted := listed.keys() - keys) and not self._declaration.is_draft:
                self._irregular(name, f"it omits {' and '.join(sorted(omitted))}")
        for key in payload:
            omitting = [name for name, keys in listed.items() if key not in keys]
            # Before 1.0, it was enough for one manifest to list a file.
            if omitting and (len(omitting) == len(listed) or not self._declaration.is_draft):
                cause = f"it is in the bag, but not in {' or '.join(omitting)}."
                self._fault(key, cause + _hint(key))

    def _check_completeness(self) -> None:
        """Name each file that is listed but absent. Nothing is ever fetched."""
        causes = {
            path: f"it is listed in {name}, but is not in the bag.{_hint(path)}"
            for path, name in self._absent.items()
        }
        for number, line in self._lines(FETCH) if FETCH in self._files else ():
            if not (match := _FETCH_LINE.fullmatch(line)):
                self._fault(FETCH, f"line {number} is not 'URL LENGTH PATH': {excerpt(line)}.")
                continue
            if not _ABSOLUTE_URI.match(match[1]):
                self._warn(FETCH, number, "the URL is not absolute")
            spelt = match[2].removeprefix("./").removeprefix("/")
            if key := self._find(spelt, self._readings()):
                self._check_spelling(FETCH, number, spelt, key)
                if spelt != match[2] or not key.startswith(_IN_PAYLOAD):
                    self._warn(FETCH, number, "the path does not begin with data/")
            elif not self._is_excluded(self._readings()[0](spelt)):
                causes[self._readings()[0](spelt)] = (
                    "it is listed in fetch.txt, but is not in the bag. Nothing is fetched: "
                    "complete the bag first."
                )
        self.faults += (Fault.at(p, Code.MISSING_FILE, why) for p, why in causes.items())

    def _check_oxum(self, payload: Sequence[str]) -> None:
        """Compare the payload's size and count with what the bag says they are."""
        name = tag_files.INFO if tag_files.INFO in self._files else self._declaration.info
        if name not in self._files:
            return
        data = read_whole(self._store, self._files[name], LARGEST_INFO)
        size = sum(self._files[key].size for key in payload)
        count = len(payload) + len(self._listed_but_excluded)
        fields = tag_files.parse_info(name, data, self._declaration, self._warn)
        values = [value for label, value in fields if label.lower() == "payload-oxum"]
        if len(values) > 1:
            self._irregular(name, "it repeats Payload-Oxum")
        for value in values:
            if not (match := _OXUM.fullmatch(value)):
                self._fault(name, f"the Payload-Oxum {excerpt(value)} is not 'BYTES.FILES'.")
                continue
            # An excluded file may have had any size when the bag was made.
            is_size_right = int(match[1]) >= size if count > len(payload) else int(match[1]) == size
            if not is_size_right or int(match[2]) != count:
                cause = f"the Payload-Oxum is {value}, but the payload is {size}.{count}"
                self.faults.append(Fault.at(name, Code.SIZE_MISMATCH, cause + " (bytes.files)."))

    def _read_manifest(self, name: str, algorithm: str, *, of_payload: bool) -> set[str]:
        rows = self._rows(name, algorithm)
        # One tool wrote the whole manifest, so the reading that finds the most files is its own.
        escaped = [path for _, _, path in rows if "%" in path]
        readings = sorted(
            self._readings(),
            key=lambda read: -len({self._finder.find(read(p)) for p in escaped} - {None}),
        )
        seen: dict[str, str] = {}
        for number, digest, spelt in rows:
            key = self._find(spelt, readings)
            path = key or readings[0](spelt)
            if not key and (path_fault(path) or path.startswith("~")):
                self._fault(name, f"line {number} names {excerpt(spelt)}, outside the bag.")
            elif of_payload and not path.startswith(_IN_PAYLOAD):
                self._fault(name, f"line {number} names {excerpt(spelt)}, outside data/.")
            elif self._is_excluded(path):
                self._listed_but_excluded.add(path)
            elif key is None:
                self._absent.setdefault(path, name)
            elif self.declared[key].setdefault(algorithm, digest) != digest:
                self._fault(key, f"it is listed twice, with different digests ({name}:{number}).")
            elif key in seen:
                cause = f"it is listed twice in {name}, the second time on line {number}"
                if seen[key] == spelt and not self._declaration.is_draft:
                    self._fault(key, cause + ".")
                else:
                    self._irregular(key, cause)
            else:
                seen[key] = spelt
                self._check_spelling(name, number, spelt, key)
        return set(seen)

    def _rows(self, name: str, algorithm: str) -> list[tuple[int, str, str]]:
        rows = []
        for number, line in self._lines(name):
            match = _MANIFEST_LINE.fullmatch(line)
            if not match or not is_digest(match[1], algorithm):
                cause = f"line {number} is not a {algorithm} digest and a path: {excerpt(line)}."
                self._fault(name, cause)
                continue
            path = match[2]
            for mark in ("*", "./"):
                if path.startswith(mark) and path not in self._files:
                    path = path.removeprefix(mark)
                    self._warn(name, number, f"the path begins with '{mark}'")
            if match.start(1):
                self._warn(name, number, "the line is indented")
            rows.append((number, match[1].lower(), path))
        return rows

    def _check_spelling(self, name: str, number: int, spelt: str, key: str) -> None:
        """Warn of each inexact match used to find `key`. The RFC allows NFC for NFD."""
        if spelt.count("\\") > key.count("\\"):
            self._warn(name, number, "the path has backslashes for slashes")
        if spelt.endswith((" ", "\t")) and not key.endswith((" ", "\t")):
            self._warn(name, number, "blank space follows the path")
        if "%" in spelt and not self._declaration.is_draft:
            strictly = self._find(spelt, [tag_files.unescaped])
            if strictly != key or not tag_files.is_escaped(spelt):
                self._warn(name, number, "a % in the path is not written as %25")

    def _readings(self) -> list[Callable[[str], str]]:
        """The ways to read `%` in a path, the likeliest first."""
        if self._declaration.is_draft:
            return [tag_files.breaks_unescaped, str, tag_files.unescaped]
        return [tag_files.unescaped, tag_files.breaks_unescaped, str]

    def _find(self, spelt: str, readings: Sequence[Callable[[str], str]]) -> str | None:
        paths = [read(spelt) for read in readings] if "%" in spelt else [spelt]
        return self._finder.find(*paths) or self._finder.find(
            *(path.rstrip(" \t").replace("\\", "/") for path in paths)
        )

    def _lines(self, name: str) -> list[tuple[int, str]]:
        data = read_whole(self._store, self._files[name])
        return list(tag_files.lines_of(name, data, self._declaration.encoding, self._warn))

    def _warn(self, name: str, number: int, cause: str) -> None:
        """A tool makes the same mistake on every line, so only the first is reported."""
        if (name, cause) not in self._warned:
            self._warned.add((name, cause))
            self._irregular(name, f"{cause} (first on line {number})")

    def _irregular(self, path: str, cause: str) -> None:
        message = f"{cause}. The bag can be read, but will fail strict validation."
        self.warnings.append(Fault.at(path, "irregular_bag", message))

    def _fault(self, path: str, cause: str) -> None:
        self.faults.append(Fault.at(path, Code.INVALID_BAG, cause))


def _hint(key: str) -> str:
    return f" {Phrase.EXCLUDE_LITTER}" if is_litter(key) and key.startswith(_IN_PAYLOAD) else ""
