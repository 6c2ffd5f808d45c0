"""Taking a purged file's lines out of the tag files that came with a bag."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from unicodedata import normalize

from ocfl_layout.digests import digest_of
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.purged_names import PurgedNames
from storage_api.model.version_state import BAG_FOLDER, Attachment
from storage_api.sources import tag_files
from storage_api.sources.tag_files import DECLARATION, FETCH, LARGEST_INFO, MANIFEST, PAYLOAD

_ESCAPE = re.compile(r'\\(?:u([0-9a-fA-F]{4})|U(000[0-9a-fA-F]{5})|([\\"/]))')


class TagFiles:
    """Rewrites the tag files of one version after another. `read` gives the bytes of a digest.

    `checksums` are all the digests that the purged bytes are known by, in lower case.
    `algorithm` is the object's.
    """

    def __init__(
        self,
        read: Callable[[str], bytes],
        checksums: Collection[str],
        names: PurgedNames,
        algorithm: str,
    ) -> None:
        self._algorithm, self._searched = algorithm, set[tuple[str, str]]()
        self._listed_as = {normalize("NFC", f"{PAYLOAD}/{name}") for name in names.names}
        self._read, self._checksums, self._names = read, checksums, names
        self._done: dict[tuple[object, ...], dict[str, Attachment]] = {}
        self.written: dict[str, bytes] = {}
        """The bytes of each rewritten file, by its digest."""
        self.changed: set[str] = set()
        self.dropped: set[str] = set()
        """The manifests that cannot be read or parsed, and so go whole."""
        self.mentioning: set[str] = set()
        """The files that have one of the names, but have no form from which a line can go."""
        self.too_large: set[str] = set()
        self.damaged: set[str] = set()
        """These and the last could not be searched for the names."""
        self.has_guessed = False
        """Whether it has done without a declaration or a manifest that no copy has intact."""

    def text_of(self, digest: str) -> str | None:
        """`None` if no copy is intact."""
        data = self._if_intact(digest)
        return None if data is None else data.decode(errors="replace")

    def _if_intact(self, digest: str) -> bytes | None:
        try:
            return self._read(digest)
        except RepositoryError as error:
            if error.code is not Code.DAMAGED:
                raise
            return None

    def rewrite(
        self, had: Mapping[str, Attachment], kept: Mapping[str, Attachment]
    ) -> dict[str, Attachment]:
        """A version's attachments after the purge. It `had` some that are themselves purged."""
        key = tuple(sorted(had.items())), tuple(sorted(kept))
        if key not in self._done:
            self._done[key] = self._rewrite(had, dict(kept))
        return self._done[key]

    def _rewrite(
        self, had: Mapping[str, Attachment], kept: dict[str, Attachment]
    ) -> dict[str, Attachment]:
        encoding = self._encoding(had)
        tag_manifests = []
        for path, file in [*kept.items()]:
            name = path.removeprefix(BAG_FOLDER)
            manifest = MANIFEST.fullmatch(name)
            if manifest and manifest["tag"]:
                tag_manifests.append(path)
            elif manifest or name == FETCH:
                self._drop_lines(kept, path, encoding, partial(self._is_of_the_file, name))
            elif (path, file.digest) not in self._searched:
                self._searched.add((path, file.digest))
                if file.size > LARGEST_INFO:
                    self.too_large.add(path)
                elif (text := self.text_of(file.digest)) is None:
                    self.damaged.add(path)
                elif any(map(self._names.are_in, {text, unescaped(text)})):
                    self.mentioning.add(path)
        # Their checksums of the files that have just changed would be false.
        changed = {p.removeprefix(BAG_FOLDER) for p, file in had.items() if kept.get(p) != file}
        for path in tag_manifests if changed else ():
            self._drop_lines(kept, path, encoding, lambda line: _path_in(line) in changed)
        return kept

    def _encoding(self, attachments: Mapping[str, Attachment]) -> str:
        declaration = attachments.get(BAG_FOLDER + DECLARATION)
        if declaration is None:
            return "utf-8"
        data = self._if_intact(declaration.digest)
        self.has_guessed |= data is None
        try:
            return tag_files.parse_declaration(data or b"").encoding
        except RepositoryError:
            return "utf-8"

    def _is_of_the_file(self, name: str, line: str) -> bool:
        # A line of fetch.txt has an address and a size where a manifest's has a checksum.
        *first, path = line.split(maxsplit=2 if name == FETCH else 1)
        spellings = {normalize("NFC", p) for p in (_bare(path), tag_files.unescaped(_bare(path)))}
        has_checksum = any(word.lower() in self._checksums for word in first)
        return has_checksum or not self._listed_as.isdisjoint(spellings)

    def _drop_lines(
        self, kept: dict[str, Attachment], path: str, encoding: str, goes: Callable[[str], bool]
    ) -> None:
        old, lines = self._if_intact(kept[path].digest), None
        self.has_guessed |= old is None
        with suppress(RepositoryError):
            # UTF-16 with no mark can be read as UTF-8, but no name would be found in it.
            if old is not None and not (encoding == "utf-8" and b"\0" in old):
                numbered = tag_files.lines_of(path, old, encoding, lambda *warning: None)
                lines = [line for _, line in numbered]
        if lines is None:
            # What cannot be read may have the name. An exported bag gets manifests of its own.
            del kept[path]
            self.dropped.add(path)
            return
        left = [line for line in lines if not goes(line)]
        if len(left) == len(lines):
            return
        self.changed.add(path)
        data = "".join(f"{line}\n" for line in left).encode(encoding)
        digest = digest_of(data, self._algorithm)
        if left and digest not in self._checksums:
            kept[path] = Attachment(digest, len(data))
            self.written[kept[path].digest] = data
        else:
            del kept[path]


def unescaped(text: str) -> str:
    """JSON or N-Triples, with the characters that its escapes stand for."""
    units = _ESCAPE.sub(lambda match: match[3] or chr(int(match[1] or match[2], 16)), text)
    # A character beyond the basic plane may be written as two escapes.
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _path_in(line: str) -> str:
    return tag_files.unescaped(_bare(line.split(maxsplit=1)[-1]))


def _bare(listed: str) -> str:
    return listed.removeprefix("*").replace("\\", "/").removeprefix("./")
