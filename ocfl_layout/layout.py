"""Where an object lies in a storage root: extension 0004, with its default parameters."""

import hashlib
import re

NAME = "0004-hashed-n-tuple-storage-layout"
CONFIG = {
    "extensionName": NAME,
    "digestAlgorithm": "sha256",
    "tupleSize": 3,
    "numberOfTuples": 3,
    "shortObjectRoot": False,
}
DEPTH = 4
"""Folders from the storage root down to an object root, that one included."""


def path_of_id(object_id: str) -> str:
    """The object root for an id, relative to the storage root."""
    return path_of_hash(hashlib.sha256(object_id.encode()).hexdigest())


def path_of_hash(digest: str) -> str:
    """The object root for the SHA-256 of an id."""
    return f"{digest[:3]}/{digest[3:6]}/{digest[6:9]}/{digest}"


def is_hash(name: str) -> bool:
    """Whether a name could be that of an object root."""
    return re.fullmatch("[0-9a-f]{64}", name) is not None
