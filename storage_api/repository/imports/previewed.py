"""Holding an import that reads its source again to the changes that its preview showed.

A plan does this for most sources, but cannot carry a bag's tag files or a depositor's checksums.
"""

import hashlib

import orjson

from storage_api.model.changes import Changes
from storage_api.model.errors import Code, RepositoryError


def fingerprint_of(changes: Changes) -> str:
    """A hash of which paths change, and of the bytes that they get."""
    arriving = [*changes.added, *(pair.new for pair in (*changes.changed, *changes.renamed))]
    listed = [(item.path, item.digest) for item in arriving], [i.path for i in changes.removed]
    return hashlib.sha256(orjson.dumps(listed)).hexdigest()


def require_as_previewed(changes: Changes, fingerprint: str) -> None:
    """Refuse any other changes than those with this fingerprint."""
    if fingerprint_of(changes) != fingerprint:
        raise RepositoryError(
            Code.CONFLICT, "The source has changed since the preview. Preview it again."
        )
