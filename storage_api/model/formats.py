"""File formats: how one was identified, and how much at risk it is."""

from enum import StrEnum
from typing import Literal

PUID = r"(x-)?fmt/[1-9][0-9]{0,8}"
"""The pattern of a PRONOM id."""

Risk = Literal["high", "moderate", "low", "unknown"]
"""`unknown` is the risk of a format that is not rated, or not known."""

BasisName = Literal["signature", "text", "extension", "none", "failed"]
"""A `Basis` in JSON, which the client passes and returns as a plain string."""

NoFormat = Literal["unknown", "failed", "pending"]
"""Why a file has no PRONOM id: nothing matches, the scanner failed, or it has not been tried."""


class Basis(StrEnum):
    """What an identification rests on."""

    SIGNATURE = "signature"
    """The content matches one of PRONOM's byte or container signatures."""
    TEXT = "text"
    """No signature matches, but the content is text."""
    EXTENSION = "extension"
    """Only the name's extension matches."""
    NONE = "none"
    """Nothing matches: the format is unknown."""
    FAILED = "failed"
    """The scanner crashed, or ran out of time, on these bytes."""
