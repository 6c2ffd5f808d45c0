"""Their spelling of `#`, in a group whose names have the real one because it came another way."""

from storage_api.api.operations import Call, Q
from storage_api.index import queries
from storage_api.model import paths
from storage_api.model.paths import ESCAPED_HASH


def their_spelling(inner: str) -> str:
    """A logical path as their services write it."""
    return inner.replace("#", ESCAPED_HASH)


def stored_spelling(call: Call[Q], path: str) -> str:
    """A path of theirs, with `#` in each name that the group's head has only in that form."""
    if ESCAPED_HASH not in path:
        return path
    with call.repo.database.reading() as connection:
        group = queries.nearest_object(connection, path)
        if not (group and group.path != path and call.caller.covers(group.path)):
            return path
        inner = ""
        for name in path[len(group.path) + 1 :].split("/"):
            forms = [paths.join(inner, each) for each in (name, name.replace(ESCAPED_HASH, "#"))]
            present = (f for f in forms if queries.entry_at(connection, group, group.head, f))
            inner = next(present, forms[0]) if ESCAPED_HASH in name else forms[0]
    return f"{group.path}/{inner}"
