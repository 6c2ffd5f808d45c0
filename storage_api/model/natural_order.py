"""The order in which people expect names: 1, 2, 10, whatever their case or accents.

The index stores these keys, so a change here needs a migration that rewrites them.
"""

import re
from unicodedata import decimal

from storage_api.model.paths import folded

_NUMBER = re.compile(r"\d+")


def natural_key(path: str) -> str:
    """Text whose byte order is the natural order of names, or of paths."""
    # A slash sorts first, so that what is in "a" comes before "a b".
    return _NUMBER.sub(_by_length, folded(path)).replace("/", "\x01")


def _by_length(number: re.Match[str]) -> str:
    digits = number[0] if number[0].isascii() else "".join(str(decimal(d)) for d in number[0])
    digits = digits.lstrip("0")
    # The first "0" puts a number of any length where digits sort among other characters.
    return f"0{chr(ord('0') + len(digits))}{digits}"
