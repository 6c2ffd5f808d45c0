"""Telling the code page of a zip's names, which older Windows programs write without saying it."""

import re
from collections.abc import Sequence
from contextlib import suppress

_LATIN = re.compile(r"[\x00-\x7f£§°À-ÖØ-öø-ž]*")
# In Shift JIS, the second byte of a character can be that of a backslash.
_UNLIKE_LATIN = re.compile(r"[a-z][À-Þ]|[^\x00-\x7f]{3}|[^\x00-\x7f]\\[./]|[^\x00-\x7f]\\.*/")
_CYRILLIC = re.compile(r"[\x00-\x7f№\u0400-\u045f]*")
_MIXED_SCRIPTS = re.compile(r"[A-Za-z][\u0400-\u045f]|[\u0400-\u045f][A-Za-z]")
_JAPANESE = re.compile(r"[\x00-\x7f\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]*")
_NOTHING = re.compile(r"(?!)")

# What all the names must look like in a code page, and what none may have. The likeliest is first.
_PLAUSIBLE = {
    "cp437": (_LATIN, _UNLIKE_LATIN),
    "cp850": (_LATIN, _UNLIKE_LATIN),
    "cp1252": (_LATIN, _UNLIKE_LATIN),
    "cp866": (_CYRILLIC, re.compile(rf"{_MIXED_SCRIPTS.pattern}|[\u0430-\u045f][\u0400-\u042f]")),
    "cp932": (_JAPANESE, _NOTHING),
}
_ONLY_WITH_EVIDENCE = (
    *("cp852", "cp857", "cp737", "cp862", "cp720", "cp775", "cp874", "cp1250", "cp1251"),
    *("gbk", "cp950", "cp949", "mac_roman"),
)
_DEFAULT = "cp437"
_MOST_COMPARED = 20


def code_page_in(names: Sequence[bytes], manifests: str) -> str | None:
    """The code page in which these names are those that a bag's manifests give."""
    for page in (*_PLAUSIBLE, *_ONLY_WITH_EVIDENCE):
        decoded = _decoded(names, page)
        parts = {part for name in decoded for part in re.split(r"[/\\]", name)[1:]}
        telling = sorted(part for part in parts if not part.isascii() and "%" not in part)
        if telling and all(part in manifests for part in telling[:_MOST_COMPARED]):
            return page
    return None


def likeliest_code_page(names: Sequence[bytes]) -> str:
    """The first in which the names look like words, or else the format's default."""
    for page, (wanted, unwanted) in _PLAUSIBLE.items():
        decoded = _decoded(names, page)
        if decoded and all(wanted.fullmatch(n) and not unwanted.search(n) for n in decoded):
            return page
    return _DEFAULT


def _decoded(names: Sequence[bytes], page: str) -> list[str]:
    with suppress(UnicodeDecodeError):
        return [name.decode(page) for name in names]
    return []
