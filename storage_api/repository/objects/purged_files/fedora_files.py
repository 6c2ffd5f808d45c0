"""Fedora's own files in an adopted object. Some are named after a binary, and go with it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from ocfl_layout import Inventory, Version
from storage_api.model.version_state import (
    BAG_FOLDER,
    FEDORA_FOLDER,
    Binary,
    Folder,
    VersionState,
    folders_of,
)
from storage_api.repository.objects.metadata import is_ours
from storage_api.repository.objects.state_reader import deposited_files

# A bag that was exported from an adopted group brings them back as tag files.
_FOLDERS = FEDORA_FOLDER, f"{BAG_FOLDER}fedora/"
_Named = TypeVar("_Named", Binary, Folder)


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
    of_other_bytes: set[str] = set()
    for version in inventory.versions:
        is_foreign, files = not is_ours(version), files_by_name(version)
        for path, digest in deposited_files(version).items():
            is_purged = digest.lower() in digests
            (paths.add if is_purged else paths.discard)(path)
            if is_foreign:
                (of_other_bytes.discard if is_purged else of_other_bytes.add)(path)
        # A folder that we make has no header, so one of that name is still the binary's.
        fedoras = (name for name in files if is_foreign or name.startswith(FEDORA_FOLDER))
        paths -= folders_of(name.removeprefix(FEDORA_FOLDER) for name in fedoras)
        # Where we replaced a binary of Fedora's, its description is not of the replacement.
        described = (name for path in paths - of_other_bytes for name in _describing(path))
        names = (folder + name for name in described for folder in _FOLDERS)
        yield {name: files[name] for name in names if name in files}


def titles_in(
    state: VersionState, digests: Collection[str], text_of: Callable[[str], str]
) -> Iterator[tuple[str, str]]:
    """The paths in a version of Fedora's whose names come from RDF with some bytes, and those."""

    def rdf_at(path: str) -> str | None:
        file = state.attachments.get(FEDORA_FOLDER + path)
        return file.digest if file and file.digest in digests else None

    if state.name and rdf_at("fcr-container.nt"):
        yield "", state.name
    for path, folder in state.folders.items():
        if folder.name and rdf_at(f"{path}/fcr-container.nt"):
            yield path, folder.name
    for path, binary in state.binaries.items():
        # A binary without a title is named by its header, which stays.
        digest = rdf_at(f"{path}~fcr-desc.nt")
        if binary.name and digest and f'"{binary.name}' in text_of(digest):
            yield path, binary.name
            if f"{FEDORA_FOLDER}fcr-container.nt" not in state.attachments:
                yield "", binary.name


def without_titles(state: VersionState, titles: Collection[tuple[str, str]]) -> VersionState:
    """A version without the names that `titles_in` gave. One that was changed since stays."""
    if not titles:
        return state

    def untitled(entries: Mapping[str, _Named]) -> dict[str, _Named]:
        return {
            p: e._replace(name=None) if (p, e.name) in titles else e for p, e in entries.items()
        }

    name = None if ("", state.name) in titles else state.name
    return replace(
        state, name=name, binaries=untitled(state.binaries), folders=untitled(state.folders)
    )


def _describing(path: str) -> Iterator[str]:
    yield f".fcrepo/{path}.json"
    for kind in ("desc", "acl"):
        yield from (f".fcrepo/{path}~fcr-{kind}.json", f"{path}~fcr-{kind}.nt")
