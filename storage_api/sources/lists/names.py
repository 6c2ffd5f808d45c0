"""What a file's name says: whether it is a checksum list, of which algorithm, and about what."""

import re
from collections.abc import Callable
from functools import cache, partial

from storage_api.model.paths import last_name
from storage_api.sources.lists.algorithms import ANY, UNMISTAKABLE, mentioned_in


def _when_needed(pattern: str, flags: int = 0) -> Callable[[], re.Pattern[str]]:
    """These patterns are slow to compile, which every command would otherwise pay for."""
    return cache(partial(re.compile, pattern, flags))


_EXTENSION = (
    rf"(?:\.|(?<=\.\w\w\w)_)"
    rf"(?:(?P<algorithm>{ANY})(?:sums?)?|sha|hash|cksum|checksums?|digest)(?:\.txt)?"
)
_SUMS = rf"(?:{ANY}|sha)[-_]?(?:sums?|list|hashes)"
_CHECKSUMS = rf"check[-_ ]?sum|(?<![a-z])(?:{_SUMS}|{UNMISTAKABLE}|hashes)(?![a-z])"
_TOOLS = (
    r"(?<![a-z])(?:(?:hash|md5|sha1|sha256)deep|droid|fixity|certutil|(?:tag)?manifest|digests?"
    r"|(?:file)?hash(?:list|sums?)?|filehashes|sums|md5s|pr(?:ü|ue)fsummen?)(?![a-z])"
)
_SIEGFRIED = r"siegfried|(?<![a-z])sf(?![a-z])"

# The look-aheads turn most names away by their extension, before any word is searched for.
_LIST = _when_needed(
    rf"""(?!\._)(?:
        .*(?:{_EXTENSION}|\.(?:mhl|exf|hashdeep))
      | (?=.*\.(?:txt|csv|tsv|lst)\Z) .*(?:{_CHECKSUMS}|{_TOOLS}|{_SIEGFRIED}).*
      | (?=.*\.(?:json|ya?ml)\Z) .*(?:{_CHECKSUMS}|{_SIEGFRIED}).*
      | (?=.*\.(?:xlsx?|ods)\Z) .*(?:{_CHECKSUMS}).*
      | (?=.*\.(?:xml|log|asc)\Z) .*(?:check[-_\ ]?sum|(?<![a-z]){_SUMS}(?![a-z])).*
      | {UNMISTAKABLE} | manifest
      | (?=.*(?:sums?|hashes)\Z) (?:.*[-_.\ ])?(?:{_SUMS}|checksums?|hashes)
    )""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_ROOTS = _when_needed(
    "md[245]|sha|sum|hash|blake|xxh|crc|md-?160|b[23]|sf|tiger|whirl|sm3|adler|mhl|exf|digest"
    "|droid|fixity|certutil|manifest|siegfried"
)
"""Every name of a list holds one of these. Searching for them first is much quicker."""
_SURELY = _when_needed(
    rf"(?!\._)(?:.*\.(?:{UNMISTAKABLE}|sfv|mhl)(?:sums?)?(?:\.txt)?"
    rf"|(?:.*[-_. ])?(?:(?:{ANY}|sha)[-_]?|check)(?:sums|sums?\.(?:txt|csv|tsv))"
    rf"|(?:tag)?manifest-(?:{ANY})\.txt)",
    re.IGNORECASE | re.DOTALL,
)
_SPEAKS_OF_CHECKSUMS = _when_needed(
    rf"check[-_ ]?sum|hash|fixity|siegfried|summe|(?<![a-z])(?:{_SUMS}|{UNMISTAKABLE}|digest)", re.I
)
_ENDING = _when_needed(rf"{_EXTENSION}\Z", re.IGNORECASE)
_BEFORE_SUMS = _when_needed(
    rf"(?<![a-z0-9])({ANY})(?:[-_]?sums?|deep)(?![a-z])|manifest-({ANY})\.txt\Z"
    rf"|(?<![a-z])({UNMISTAKABLE})(?:checksums?|list|hashes)(?![a-z])",
    re.IGNORECASE,
)
_AFTER_SUBJECT = _when_needed(
    rf"[-_ .](?:checksums?|hashes|manifest|{_SUMS}|{ANY})\Z", re.IGNORECASE
)


def is_list_name(path: str) -> bool:
    """Whether a file in a source should be opened to see if it is a list or a sidecar."""
    name = last_name(path)
    return bool(_ROOTS().search(name.lower()) and _LIST().fullmatch(name))


def is_surely_list(path: str) -> bool:
    """Whether the name leaves no doubt, so that a file with no rows deserves a warning."""
    return _SURELY().fullmatch(last_name(path)) is not None


def speaks_of_checksums(text: str) -> bool:
    """Whether a name, or the start of a file, has a word for checksums or for their tools."""
    return _SPEAKS_OF_CHECKSUMS().search(text) is not None


def algorithms_in_name(path: str) -> list[str]:
    """The words for algorithms in a list's name. An extension outranks the rest of the name."""
    name = last_name(path)
    if ending := _ENDING().search(name):
        return [ending["algorithm"]] if ending["algorithm"] else []
    if match := _BEFORE_SUMS().search(name):
        return [match[1] or match[2] or match[3]]
    return mentioned_in(name.rpartition(".")[0] or name)


def subject_of(path: str) -> str | None:
    """The path that a list is named after: `a.tif` for `a.tif.md5`, `b` for `b_checksums.csv`."""
    name = last_name(path)
    ending = _ENDING().search(name) or _AFTER_SUBJECT().search(name.rpartition(".")[0])
    if not ending or not ending.start():
        return None
    return path.removesuffix(name) + name[: ending.start()]
