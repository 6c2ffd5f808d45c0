"""Fedora's own files in an adopted object. Some are named after a binary, and go with it."""

from collections.abc import Collection, Iterator

from ocfl_layout import Inventory, Version
from storage_api.model.version_state import FEDORA_FOLDER, folders_of
from storage_api.repository.objects.metadata import is_ours
from storage_api.repository.objects.state_reader import deposited_files


def files_by_name(version: Version) -> dict[str, str]:
    """A version's digests, in lower case. Fedora's files are named as in the versions we add."""
    deposited, folder = deposited_files(version), "" if is_ours(version) else FEDORA_FOLDER
    return {
        path if path in deposited else folder + path: digest.lower()
        for path, digest in version.files().items()
    }


def descriptions_of(inventory: Inventory, digests: Collection[str]) -> Iterator[dict[str, str]]:
    """For each version, the headers, RDF and ACLs of the binaries that have some bytes.

    They outlast their binary, in a tombstone and in the versions that we add. So they are those
    of each path that had the bytes, until it is given others.
    """
    paths: set[str] = set()
    for version in inventory.versions:
        for path, digest in deposited_files(version).items():
            (paths.add if digest.lower() in digests else paths.discard)(path)
        files = files_by_name(version)
        paths -= folders_of(name.removeprefix(FEDORA_FOLDER) for name in files)
        names = (FEDORA_FOLDER + name for path in paths for name in _describing(path))
        yield {name: files[name] for name in names if name in files}


def _describing(path: str) -> Iterator[str]:
    yield f".fcrepo/{path}.json"
    for kind in ("desc", "acl"):
        yield from (f".fcrepo/{path}~fcr-{kind}.json", f"{path}~fcr-{kind}.nt")
