"""A plain folder, or an S3 prefix, as a source."""

from collections.abc import Iterable

from ocfl_layout.errors import StoreError, UnavailableError
from ocfl_layout.stores import Entry, Store
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.model.paths import PathLimits, ancestors
from storage_api.model.version_state import folders_of
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.intake import Intake, Source, SourceFile
from storage_api.sources.names import clashes, name_fault

_ROOM_FOR_TAG_FILES = 1000


def list_folder(store: Store, most_files: int, exclusions: Exclusions) -> list[Entry]:
    """Everything in a source, in order. The listing stops once it is plainly over the limit."""
    entries, files = [], 0
    excluding = bool(exclusions)
    try:
        for entry in store.list():
            entries.append(entry)
            files += entry.kind == "file" and not (excluding and exclusions.cover(entry.key))
            if files > most_files + _ROOM_FOR_TAG_FILES:
                raise too_many_files(most_files)
    except UnavailableError:
        raise
    except StoreError as error:
        raise RepositoryError(
            Code.SOURCE_UNREADABLE, f"The source cannot be read: {error}"
        ) from error
    if all(entry.kind == "folder" for entry in entries):
        raise nothing_there(store)
    return sorted(entries)


def intake_of(
    store: Source,
    entries: Iterable[Entry],
    limits: PathLimits,
    exclusions: Exclusions,
    *,
    under: str = "",
) -> Intake:
    """Entries by their paths after `under`. What cannot be preserved is a fault, not skipped."""
    intake = Intake()
    excluding = bool(exclusions)
    for entry in entries:
        path = entry.key.removeprefix(under)
        if excluding and exclusions.cover(path, is_folder=entry.kind == "folder"):
            if entry.kind != "folder":
                intake.excluded.append(printable(path))
            intake.folders.update(
                folder
                for folder in ancestors(path)
                if folder not in intake.folders
                and not exclusions.cover(folder, is_folder=True)
                and not name_fault(folder, limits)
            )
        elif fault := name_fault(path, limits):
            intake.faults.append(fault)
        elif entry.kind == "file":
            intake.files.append(SourceFile(path, store, entry))
        elif entry.kind == "folder":
            intake.folders.add(path)
        else:
            cause = f"it is {entry.oddity}; only readable files and folders can be preserved."
            intake.faults.append(Fault.at(path, Code.UNSUPPORTED_FILE, cause))
    files = {file.path for file in intake.files}
    intake.folders |= folders_of([*files, *intake.folders])
    intake.faults += clashes(files, intake.folders)
    return intake


def too_many_files(most_files: int) -> RepositoryError:
    """The refusal of a group that would be over the limit."""
    return RepositoryError(
        Code.LIMIT_EXCEEDED,
        f"A group can hold at most {most_files:,} files (max_files). Split it into several.",
    )


def nothing_there(store: Store) -> RepositoryError:
    """The refusal of a source in which a listing found no file."""
    top = store.stat("")
    if top is None:
        return RepositoryError(
            Code.SOURCE_NOT_FOUND, f"The source {store.uri()} does not exist, or holds no files."
        )
    if top.kind != "folder":
        return RepositoryError(
            Code.SOURCE_NOT_FOUND, f"The source {store.uri()} is {top.oddity or 'not a folder'}."
        )
    return RepositoryError(Code.SOURCE_EMPTY, f"The source {store.uri()} holds no files.")
