"""File formats: how one was identified, and how much at risk it is."""

from enum import StrEnum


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
