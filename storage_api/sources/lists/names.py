"""What a file's name says: whether it is a checksum list, and of which algorithm."""

import re

_SURE = re.compile(r"(?:\.(?:md5|sha1|sha256|sha512)|(?:^|/)(?:md5|sha\d+)sums?(?:\.txt)?)\Z", re.I)
_LIKELY = re.compile(r"(?:checksums?|hashes)\.(?:txt|csv)\Z", re.I)


def is_list_name(path: str) -> bool:
    """Whether a file should be opened to see if it is a list or a sidecar."""
    return is_surely_list(path) or _LIKELY.search(path) is not None


def is_surely_list(path: str) -> bool:
    """Whether the name leaves no doubt, so that a file with no rows deserves a warning."""
    return _SURE.search(path) is not None
