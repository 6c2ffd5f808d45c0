"""Finding the files that a list's rows name, wherever the list was made."""

import posixpath
import re
from collections.abc import Sequence
from typing import NamedTuple

from storage_api.model.paths import is_within, join, last_name, parent_of
from storage_api.sources.listed import Finder, composed
from storage_api.sources.lists.names import subject_of

_SAMPLE = 100
"""How many rows are tried from each start."""
_DEEPEST_CUT = 32
_NEAR = 4
"""How many namesakes elsewhere are outweighed by one file found in the list's own folder."""

_ABSOLUTE = re.compile(r"\s*(?:[/\\]|[A-Za-z]:[/\\])")
_ARCHIVEMATICA = re.compile(r"checksum\.(?:md5|sha1|sha256|sha512)")


class Match(NamedTuple):
    """Where a row says that its file is, from the top of the source, and the file there."""

    path: str
    found: str | None


class _Start(NamedTuple):
    """The folder `cut`, as the list spells it with its slash, is the source's folder `base`."""

    base: str
    cut: str = ""

    def locate(self, tidy: str) -> str:
        path = join(self.base, tidy.removeprefix(self.cut))
        return posixpath.normpath(path) if "../" in path else path


def match(spelt: Sequence[str], finder: Finder, name: str, *, inside: bool) -> list[Match]:
    """Find the files of the list `name`. The same start must serve every row."""
    tidied = [tidy(path) for path in spelt]
    start = _best_start(spelt, tidied, finder, name, inside)
    matches = []
    for written, tidy_path in zip(spelt, tidied, strict=True):
        path = start.locate(tidy_path)
        # A backslash, or a space at either end, may be part of a name.
        exact = join(start.base, written.removeprefix("./").removeprefix(start.cut))
        matches.append(Match(path, finder.find(exact, path)))
    return _in_any_case(matches, finder)


def tidy(path: str) -> str:
    """A path with single forward slashes, and none at its ends."""
    names = path.strip().replace("\\", "/").split("/")
    return "/".join(name for name in names if name not in ("", "."))


def _best_start(
    spelt: Sequence[str], tidied: Sequence[str], finder: Finder, name: str, inside: bool
) -> _Start:
    """The start from which the most files are found, and of those the likeliest."""
    own = parent_of(name) if inside else ""
    homes = _homes(name, inside)
    if len(tidied) <= _SAMPLE and all(join(homes[0], path) in finder.paths for path in tidied):
        return _Start(homes[0])
    shared = posixpath.commonprefix([min(tidied), max(tidied)]).split("/")[:-1][:_DEEPEST_CUT]
    cuts = ["".join(f"{folder}/" for folder in shared[:depth]) for depth in range(len(shared) + 1)]
    # Paths that lead through the list's own folder are not about files above that folder.
    through_own = shared.index(last_name(own)) + 1 if last_name(own) in shared else None
    above = dict.fromkeys([parent_of(own), parent_of(parent_of(own)), ""] if own else [])
    starts = [_Start(base, cut) for cut in cuts for base in homes]
    starts += [_Start(base, cut) for cut in cuts[:through_own] for base in above]

    present = [path for path in tidied if finder.has_name(path)]
    sample = [composed(path) for path in present[:: len(present) // _SAMPLE + 1]]

    def score(start: _Start) -> int:
        found = (finder.find(p) or finder.find_in_any_case(p) for p in map(start.locate, sample))
        return sum(
            _NEAR if any(is_within(path, home) for home in homes) else 1 for path in found if path
        )

    best = max(starts, key=score)
    if score(best):
        return best
    is_foreign = inside and _ABSOLUTE.match(spelt[0])
    return _Start(own, cuts[through_own or (-1 if is_foreign else 0)])


def _homes(name: str, inside: bool) -> list[str]:
    """The folders that a list may be about, the likeliest first."""
    own = parent_of(name) if inside else ""
    homes = [own]
    if _ARCHIVEMATICA.fullmatch(last_name(name)):
        if not inside:
            homes.append("objects")
        elif last_name(own) == "metadata":
            homes.insert(0, join(parent_of(own), "objects"))
    elif subject := subject_of(name):
        homes.append(subject)
    return homes


def _in_any_case(matches: list[Match], finder: Finder) -> list[Match]:
    """Match the rest regardless of case, but never to a file that another name has matched."""
    matched_by = {found: path for path, found in matches}
    for index, (path, exactly) in enumerate(matches):
        if exactly is None and (found := finder.find_in_any_case(path)):
            is_first = matched_by.setdefault(found, path) == path
            matches[index] = Match(path, found if is_first else None)
    return matches
