"""The globs that leave files out of an import. They are read as in `.gitignore`."""

import fnmatch
import re
import unicodedata
from collections.abc import Iterable


class _Glob:
    def __init__(self, glob: str) -> None:
        self._folders_only = glob.endswith("/")
        glob = unicodedata.normalize("NFC", glob).rstrip("/")
        names = [name for name in glob.split("/") if name not in ("", ".")]
        if "/" not in glob:
            names.insert(0, "**")
        # None stands for "**": any number of folders.
        self._steps = [None if n == "**" else re.compile(fnmatch.translate(n)) for n in names]

    def covers(self, names: list[str], is_folder: bool) -> bool:
        """Whether it matches a path, or a folder that leads to it."""
        depths = {0}
        for step in self._steps:
            if step is None:
                depths = set(range(min(depths), len(names) + 1))
            else:
                depths = {at + 1 for at in depths if at < len(names) and step.match(names[at])}
            if not depths:
                return False
        return any(at and (is_folder or not self._folders_only or at < len(names)) for at in depths)


class Exclusions:
    """A glob without a slash matches a name at any depth; one with a slash, a path from the top."""

    def __init__(self, globs: Iterable[str] = ()) -> None:
        self._globs = [_Glob(glob) for glob in globs]

    def __bool__(self) -> bool:
        return bool(self._globs)

    def cover(self, path: str, *, is_folder: bool = False) -> bool:
        """Whether a path is to be left out."""
        if not self._globs:
            return False
        names = unicodedata.normalize("NFC", path).split("/")
        return any(glob.covers(names, is_folder) for glob in self._globs)
