"""One object in a mounted root: what there is of it, and whether it can be adopted."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from ocfl_layout import Head, OcflObject
from ocfl_layout.digests import OCFL_ALGORITHMS
from ocfl_layout.errors import CorruptError
from ocfl_layout.inventory import INVENTORY, Inventory, version_number
from ocfl_layout.layout import path_of_id
from ocfl_layout.maintenance import NOTE, Audit, as_of, read_mutable_head
from ocfl_layout.paths import path_fault
from ocfl_layout.stores import Entry, read_blob
from storage_api.model.caching import cached_property
from storage_api.model.errors import Code, RepositoryError

# RFC 3339, to the second or finer. An inventory is read even if its times are only ISO 8601.
_TIME = re.compile(r"\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:\d\d)")


class Original:
    """Reading one refuses an object that is damaged, or is not all in its committed versions."""

    def __init__(self, found: OcflObject) -> None:
        self.found, self.head = found, finished_head(found)
        self.inventory = self.head.inventory
        self.length = len(self.inventory.versions)
        self.object_root = path_of_id(self.inventory.id)
        """The folder that it has in our roots."""
        skip = len(found.key(""))
        listed = (entry for entry in found.store.list(found.path) if entry.kind != "folder")
        self.files = {entry.key[skip:]: entry for entry in listed}
        self.audit = Audit(found, self.inventory, strict=False)
        if fault := next(self._faults(), None):
            raise RepositoryError(Code.DAMAGED, f"{fault}. Put that right at its source.")

    @cached_property
    def sizes(self) -> dict[str, int]:
        """By digest, in lower case."""
        return {digest: self.files[path].size for path, digest in self.audit.content.items()}

    @cached_property
    def fixity(self) -> dict[str, dict[str, str]]:
        """The digests in its fixity blocks that can be checked, by content path and algorithm."""
        digests: dict[str, dict[str, str]] = defaultdict(dict)
        for number in (*self.with_fixity_of_their_own(), self.length):
            for algorithm, digest, path in _fixity_in(self.inventory_of(number).inventory):
                if algorithm in OCFL_ALGORITHMS:
                    digests[path][algorithm] = digest
        return dict(digests)

    def content_after(self, number: int) -> list[str]:
        """The content paths that the versions after this one brought."""
        return [path for path in self.audit.content if stored_in(path) > number]

    def inventory_of(self, number: int) -> Head:
        """The version's own inventory if it agrees with the head's, or else one made from that."""
        if number == self.length:
            return self.head
        if own := self._own_inventory(number):
            return own
        rebuilt = as_of(self.inventory, number)
        return Head(rebuilt, rebuilt.to_bytes())

    @cached_property
    def extras(self) -> dict[str, Entry]:
        """The files that a copy of its versions would leave behind, by path within the object."""
        inventory = self.inventory
        pair = INVENTORY, inventory.sidecar_name
        copied = {*self.audit.content, *pair, inventory.declaration, NOTE}
        for number in self._copied_inventories:
            copied.update(f"{inventory.name_of(number)}/{name}" for name in pair)
        return {path: entry for path, entry in self.files.items() if path not in copied}

    def with_fixity_of_their_own(self) -> list[int]:
        """The versions whose inventory has fixity that the last one lacks."""
        return [number for number, has_more in self._copied_inventories.items() if has_more]

    @cached_property
    def _copied_inventories(self) -> dict[int, bool]:
        """The versions whose own inventory is copied, each with whether it has more fixity."""
        in_the_last, copied = _fixity_in(self.inventory), {}
        for number in range(1, self.length + 1):
            own = self._own_inventory(number)
            if own and (number < self.length or own.data == self.head.data):
                copied[number] = not _fixity_in(own.inventory) <= in_the_last
        return copied

    def _own_inventory(self, number: int) -> Head | None:
        with suppress(CorruptError):
            own, has_sidecar = self.found.read_version(self.inventory.name_of(number)) or (
                None,
                False,
            )
            if own and has_sidecar and is_continued_by(own.inventory, self.inventory):
                return own
        return None

    def _faults(self) -> Iterator[str]:
        inventory = self.inventory
        names = [inventory.name_of(number) for number in range(1, self.length + 1)]
        if names != [version.name for version in inventory.versions]:
            yield "its version names are not padded alike"
        if names[0] != "v1" and not names[-1].startswith("v0"):
            yield f"its version names are zero-padded, and OCFL then allows no {names[-1]}"
        if "/" in inventory.content_directory:
            yield "its contentDirectory has a slash"
        yield from (
            f"the time of {version.name} is not in RFC 3339 form, to the second"
            for version in inventory.versions
            if not _TIME.fullmatch(version.created)
        )
        if inventory.manifest.keys() - {d for version in inventory.versions for d in version.state}:
            yield "its manifest has a file that no version has"
        yield from self._fixity_faults()
        if len({digest.lower() for digest in inventory.manifest}) < len(inventory.manifest):
            yield "its manifest has a digest twice"
        if len(self.audit.content) < sum(map(len, inventory.manifest.values())):
            yield "its manifest has a content path twice"
        folders = tuple(f"{name}/{inventory.content_directory}/" for name in names)
        for path in self.audit.content:
            if not path.startswith(folders):
                yield f"{path} is in no version's content folder"
            if path not in self.files:
                yield f"{path} is missing"
        for number, version in enumerate(inventory.versions, 1):
            if any(min(map(stored_in, inventory.manifest[d])) > number for d in version.state):
                yield f"{version.name} has a file that only a later version stores"
        for path, entry in self.files.items():
            if entry.kind != "file" or path_fault(path):
                yield f"{self.found.store.uri(entry.key)} is {entry.oddity or 'badly named'}"
            if stored_in(path) > self.length:
                yield f"{path} is in a later version than its inventory has"
        for path, outcome, detail in (*self.audit.check_records(), *self.audit.strays()):
            if not path.endswith("/"):
                yield f"{path} is {outcome}: {detail}"

    def _fixity_faults(self) -> Iterator[str]:
        for algorithm, block in self.inventory.fixity.items():
            listed = [(path, digest.lower()) for digest, paths in block.items() for path in paths]
            if len({digest.lower() for digest in block}) < len(block):
                yield f"its fixity block has a {algorithm} digest twice"
            if len(dict(listed)) < len(set(listed)):
                yield f"its fixity block has two {algorithm} digests for one file"
            for path, digest in listed:
                if path not in self.audit.content:
                    yield f"its fixity block has {path}, which its manifest lacks"
                elif algorithm == self.inventory.digest_algorithm and (
                    digest != self.audit.content[path]
                ):
                    yield f"its fixity block and its manifest disagree about {path}"


def _fixity_in(inventory: Inventory) -> set[tuple[str, str, str]]:
    """Each algorithm, digest and content path."""
    return {
        (algorithm, digest.lower(), path)
        for algorithm, block in inventory.fixity.items()
        for digest, paths in block.items()
        for path in paths
    }


def finished_head(found: OcflObject) -> Head:
    """An object's head, unless some of the object is, or may be, newer than that."""
    head = found.read_head()
    if head is None or head.damage:
        cause = head.damage if head else "it has no whole version"
        raise RepositoryError(Code.DAMAGED, f"{cause}. Put that right at its source.")
    if not head.published or read_blob(found.store, found.key(head.inventory.next_name, INVENTORY)):
        message = "a version of it is being written, or was left unfinished. Try again."
        raise RepositoryError(Code.SOURCE_CHANGED, message)
    if read_mutable_head(found, head):
        raise RepositoryError(
            Code.CONFLICT,
            "it has a mutable head, which is no version yet. Have its system make a version of it "
            "(in Fedora, POST to its fcr:versions), and adopt again.",
        )
    return head


def is_continued_by(start: Inventory, whole: Inventory) -> bool:
    """Whether an inventory is what another was at an earlier version, or is that other."""

    def essence(of: Inventory) -> tuple[object, ...]:
        return of.id, of.type, of.digest_algorithm, of.content_directory, of.versions, of.manifest

    number = len(start.versions)
    return number <= len(whole.versions) and essence(start) == essence(as_of(whole, number))


def stored_in(path: str) -> int:
    """The number of the version in whose folder a path is, or 0."""
    return version_number(path.partition("/")[0]) or 0
