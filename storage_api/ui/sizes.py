"""Sizes in a form's field, where none may be rounded."""

import re
from decimal import Decimal

from storage_api.model.errors import Code, RepositoryError

_DECIMAL = {"PB": 10**15, "TB": 10**12, "GB": 10**9, "MB": 10**6, "kB": 10**3}
_BINARY = {"PiB": 2**50, "TiB": 2**40, "GiB": 2**30, "MiB": 2**20, "KiB": 2**10}
_UNITS = {
    **{name.lower(): size for name, size in (_DECIMAL | _BINARY).items()},
    **dict.fromkeys(("b", "byte", "bytes"), 1),
}


def parse_size(label: str, text: str) -> int:
    """The bytes in a size such as `1.5 TB`.

    Pydantic's `ByteSize` would read `1,000 GB` as one byte. A bare number is refused too, since
    whoever types 500 seldom means bytes.
    """
    match = re.fullmatch(r"([0-9]{1,16}(?:\.[0-9]{1,9})?)\s*([a-z]+)", text.lower())
    if not match or match[2] not in _UNITS:
        raise RepositoryError(
            Code.INVALID_REQUEST,
            f"{label}: give a number, without commas, and a unit, such as 500 GB or 1.5 TB.",
        )
    return int(Decimal(match[1]) * _UNITS[match[2]])


def exact_size(size: int) -> str:
    """A short text that `parse_size` reads as exactly this size."""
    for name, unit in _DECIMAL.items():
        if size >= unit and size * 100 % unit == 0:
            return f"{Decimal(size) / unit} {name}"
    for name, unit in _BINARY.items():
        if size >= unit and size % unit == 0:
            return f"{size // unit} {name}"
    return f"{size} bytes"
