"""Logical paths, which keep a file's name exactly, and content paths, which any disk can hold."""

import hashlib
import re
import unicodedata

LONGEST_CONTENT_PATH = 512
"""Bytes below `vN/content/`. In an S3 key this leaves room for the work area and 200 of prefix."""

_LONGEST_SEGMENT = 255
_PLAIN = re.compile(r"[A-Za-z0-9()_.-]*[A-Za-z0-9()_-]")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_UNSAFE = re.compile(r"[^A-Za-z0-9()_-]+")
_EXTENSION = re.compile(r"\.[A-Za-z0-9]{1,10}\Z")
_SURROGATE = re.compile("[\ud800-\udfff]")


def path_fault(path: str) -> str | None:
    """Say why a string cannot be a logical path or a content path, or return `None`."""
    enclosed = f"/{path}/"
    if "//" in enclosed or "/./" in enclosed or "/../" in enclosed:
        return "has an empty, '.' or '..' segment"
    if "\0" in path:
        return "holds a NUL character"
    if not path.isascii() and _SURROGATE.search(path):
        return "is not UTF-8"
    return None


def content_names(name: str) -> frozenset[str]:
    """What a plain name can become in a content path: itself, or a substitute if it is taken."""
    given = ContentPaths()
    return frozenset({given.assign(name), given.assign(name)})


class ContentPaths:
    """Gives out the content paths of one version.

    A plain name is kept. Any other becomes an ASCII substitute with a `~` and a hash, such as
    `Page_2~5d41402a.jpg`; a plain name has no `~`, so the two kinds never collide. No two paths
    differ only in case.
    """

    def __init__(self) -> None:
        self._folders: dict[str, str] = {"": ""}
        self._taken: set[str] = set()

    def assign(self, logical_path: str) -> str:
        """Choose the content path for a logical path. Call it once for each."""
        folder, _, name = logical_path.rpartition("/")
        parent = self._folders.get(folder)
        if parent is None:
            parent = self._assign_folder(folder)
        path = self._reserve(parent, name)
        if len(path) > LONGEST_CONTENT_PATH:
            path = self._reserve_substitute("~long/", name, logical_path)
        return path

    def _assign_folder(self, folder: str) -> str:
        logical = parent = ""
        for name in folder.split("/"):
            logical = f"{logical}/{name}" if logical else name
            if logical not in self._folders:
                self._folders[logical] = self._reserve(parent, name) + "/"
            parent = self._folders[logical]
        return parent

    def _reserve(self, parent: str, name: str) -> str:
        if len(name) <= _LONGEST_SEGMENT and _PLAIN.fullmatch(name) and not _DEVICE.match(name):
            folded = (parent + name).lower()
            if folded not in self._taken:
                self._taken.add(folded)
                return parent + name
        return self._reserve_substitute(parent, name, name)

    def _reserve_substitute(self, parent: str, name: str, seed: str) -> str:
        match = _EXTENSION.search(name)
        stem, extension = (name[: match.start()], match[0]) if match else (name, "")
        letters = (c for c in unicodedata.normalize("NFKD", stem) if not unicodedata.combining(c))
        substitute = _UNSAFE.sub("_", "".join(letters))[:64]
        while True:
            seed = hashlib.sha256(seed.encode()).hexdigest()
            path = f"{parent}{substitute}~{seed[:8]}{extension}"
            if path.lower() not in self._taken:
                self._taken.add(path.lower())
                return path
