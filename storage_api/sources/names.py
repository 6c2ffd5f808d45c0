"""Which names a group can hold, and which deserve a warning."""

import unicodedata
from collections.abc import Collection, Iterator

from ocfl_layout.paths import path_fault
from storage_api.model.errors import Code, Fault
from storage_api.model.paths import RESERVED_FOLDER, PathLimits, is_within, last_name

_LITTER = (".ds_store", "thumbs.db", "desktop.ini", "__macosx")


def name_fault(path: str, limits: PathLimits) -> Fault | None:
    """Why a logical path cannot be stored, if it cannot."""
    if fault := path_fault(path):
        return Fault.at(path, Code.INVALID_NAME, f"the name {fault}. Rename it.")
    if path.startswith(RESERVED_FOLDER) and is_within(path, RESERVED_FOLDER):
        cause = f"{RESERVED_FOLDER} is reserved for the repository's own metadata. Leave it out."
        return Fault.at(path, Code.INVALID_NAME, cause)
    if fault := limits.fault(path):
        return Fault.at(path, Code.LIMIT_EXCEEDED, f"the path {fault}.")
    return None


def clashes(files: Collection[str], folders: Collection[str]) -> Iterator[Fault]:
    """A fault for each path that is both a file and a folder, as S3 keys can be."""
    for path in folders:
        if path in files:
            inside = next((other for other in files if other.startswith(path + "/")), path + "/")
            cause = f"it is a file, but {inside} needs it to be a folder. Rename one of them."
            yield Fault.at(path, Code.INVALID_NAME, cause)


def lookalikes(paths: Collection[str]) -> Iterator[Fault]:
    """A warning for each path that some disks would take for another."""
    seen: dict[str, str] = {}
    for path in paths:
        folded = path.lower() if path.isascii() else unicodedata.normalize("NFC", path).casefold()
        # Windows drops dots and spaces from the end of a name.
        if (first := seen.setdefault(folded.rstrip(". "), path)) != path:
            how = "in letter case or in how its accents are encoded"
            if path.endswith((".", " ")) or first.endswith((".", " ")):
                how = "in a dot or a space at its end"
            cause = f"differs from {first} only {how}. "
            yield Fault.at(
                path, "similar_names", cause + "Both are kept, but some disks cannot hold both."
            )


def is_litter(path: str) -> bool:
    """Whether a file is one that Finder or Explorer leaves behind."""
    name = last_name(path)
    return path.startswith("__MACOSX/") or name.startswith("._") or name.lower() in _LITTER
