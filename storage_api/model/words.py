"""The words by which a resource is found.

The index stores what `searchable` returns, so a change here needs a migration that rewrites it.
"""

import functools
import re
from unicodedata import category

from storage_api.model import properties
from storage_api.model.paths import folded

END_OF_OWN = "|"
"""Separates a resource's own words from those of the path that leads to it."""

_ASCII_WORD = re.compile(r"[a-z]+|[0-9]+")
# Thai and Lao, Myanmar, Khmer, kana and Han are written without spaces, so a word may begin at
# any character.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003ffff"
_WORD = re.compile(rf"\d+|[{_UNSPACED}]|[^\d {_UNSPACED}]+")
# Unicode does not count these as letters with accents, but people type them as if they were.
_PLAIN_LETTERS = str.maketrans(
    {
        "æ": "ae",
        "đ": "d",
        "ð": "d",
        "ħ": "h",
        "\u0131": "i",
        "ł": "l",
        "ø": "o",
        "œ": "oe",
        "þ": "th",
    }
)


def searchable(path: str, name: str | None, described: str | None) -> str:
    """A resource's own words, then `END_OF_OWN`, then its parent's path's. Each follows a space.

    Its own are those of its last name, its display name, its identifier and its tags.
    """
    parent, _, own = path.rpartition("/")
    if name:
        own += f" {name}"
    if described:
        given = properties.load(described)
        tags = (f"{key} {value}" for key, value in given.get("tags", {}).items())
        own = " ".join((own, given.get("externalId", ""), *tags))
    return f" {_words(own)} {END_OF_OWN} {_words_of_parent(parent)}"


def search_terms(query: str) -> list[str]:
    """What must each begin a word. Words that were typed as one, such as `p2`, are one term."""
    return list(dict.fromkeys(map(_words, _spaced(query).split())))


def _words(text: str) -> str:
    if text.isascii():
        return " ".join(_ASCII_WORD.findall(text.lower()))
    return " ".join(_WORD.findall(_spaced(text)))


_words_of_parent = functools.lru_cache(maxsize=1)(_words)


def _spaced(text: str) -> str:
    """Folded text, with a space in place of all but letters, marks and numbers."""
    plain = folded(text).translate(_PLAIN_LETTERS)
    return "".join(character if category(character)[0] in "LMN" else " " for character in plain)
