"""Where an adopted object is in the repository, which its id does not say.

Its note gives its path. A claim leads the other way, from the path to its folder.
"""

from collections.abc import Iterable
from contextlib import suppress

import orjson

from ocfl_layout import OcflObject
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import CorruptError
from ocfl_layout.layout import is_hash, path_of_hash, path_of_id
from ocfl_layout.maintenance import NOTE
from ocfl_layout.stores import Store, read_blob
from storage_api.index.queries import ObjectRow
from storage_api.model.paths import last_name
from storage_api.model.seal import SEAL_IDS
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot

_CLAIMS = "extensions/storage-api/claims"


def require_in_place(repo: Repository, object_id: str, found: OcflObject) -> None:
    """Raise `CorruptError` unless this is the folder for a group or a container with this id."""
    is_a_seal = object_id.startswith(repo.descriptor.id_prefix + SEAL_IDS)
    if is_a_seal or path_of_id(object_id) != found.path:
        uri = found.store.uri(found.path)
        raise CorruptError(f"{uri}: the object {object_id} does not belong in this place")


def note_for(repo: Repository, path: str, object_root: str) -> bytes | None:
    """The note of the object in a folder. One whose id is its path's needs none."""
    return None if object_root == repo.new_object_root(path) else _note(path, object_root)


def note_of(repo: Repository, row: ObjectRow) -> bytes | None:
    """The note that each copy of an indexed object must have. A mounted one has none of ours."""
    note = note_for(repo, row.path, row.object_root)
    return None if note is None or repo.roots.named(row.root).is_mount else note


def noted_path(copies: Iterable[OcflObject]) -> str | None:
    """The path in the first of these copies whose note is intact."""
    for found in copies:
        blob = read_blob(found.store, found.key(NOTE))
        with suppress(ValueError, KeyError, TypeError):
            path = orjson.loads(blob.data if blob else b"")["path"]
            if blob and isinstance(path, str) and blob.data == _note(path, found.path):
                return path
    return None


def spare_path(object_root: str) -> str:
    """For an adopted object that has lost every note, or whose path another object has."""
    return f"adopted-{last_name(object_root)[:16]}"


def claim(repo: Repository, root: CheckedRoot, folders: Iterable[tuple[str, str]]) -> None:
    """Record, durably, that each of these paths may belong to the object in its folder."""
    keys = [
        f"{_claims_on(repo, path)}/{last_name(object_root)}"
        for path, object_root in folders
        if object_root != repo.new_object_root(path)
    ]
    if keys:
        store = root.store
        with store.syncing() as sync:
            for key in keys:
                store.write(key, [], size=0, overwrite=True)
            sync(keys)


def claimants(repo: Repository, store: Store, path: str) -> set[str]:
    """The folders that have claimed a path. A claim may be older than a purge, or have failed."""
    names = (last_name(entry.key) for entry in store.list(_claims_on(repo, path)))
    return {path_of_hash(name) for name in names if is_hash(name)}


def _claims_on(repo: Repository, path: str) -> str:
    name = last_name(repo.new_object_root(path))
    return f"{_CLAIMS}/{name[:3]}/{name}"


def _note(path: str, object_root: str) -> bytes:
    document = {"path": path, "checksum": digest_of(f"{last_name(object_root)} {path}".encode())}
    return orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
