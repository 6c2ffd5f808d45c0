"""A plain folder, or an S3 prefix, as a source."""

from ocfl_layout.errors import StoreError, UnavailableError
from ocfl_layout.stores import Entry, Store
from storage_api.model.contents import folders_of
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.paths import PathLimits
from storage_api.sources.deposit import Deposit, SourceFile
from storage_api.sources.names import clashes, name_fault


def read_folder(store: Store, limits: PathLimits, most_files: int) -> Deposit:
    """List a folder. Whatever in it cannot be preserved becomes a fault, never a silent gap."""
    deposit = Deposit()
    for entry in sorted(_list(store, most_files)):
        if fault := name_fault(entry.key, limits):
            deposit.faults.append(fault)
        elif entry.kind == "file":
            deposit.files.append(SourceFile(entry.key, store, entry))
        elif entry.kind == "folder":
            deposit.folders.add(entry.key)
        else:
            cause = f"it is {entry.oddity}; only readable files and folders can be preserved."
            deposit.faults.append(Fault.at(entry.key, Code.UNSUPPORTED_FILE, cause))
    if not deposit.files and not deposit.faults:
        raise _nothing_there(store)
    files = {file.path for file in deposit.files}
    deposit.folders |= folders_of([*files, *deposit.folders])
    deposit.faults += clashes(files, deposit.folders)
    return deposit


def _list(store: Store, most_files: int) -> list[Entry]:
    entries, files = [], 0
    try:
        for entry in store.list():
            entries.append(entry)
            files += entry.kind == "file"
            if files > most_files:
                raise too_many_files(most_files)
    except UnavailableError:
        raise
    except StoreError as error:
        raise RepositoryError(
            Code.SOURCE_UNREADABLE, f"The source cannot be read: {error}"
        ) from error
    return entries


def too_many_files(most_files: int) -> RepositoryError:
    """The refusal of a group that would be over the limit."""
    return RepositoryError(
        Code.LIMIT_EXCEEDED,
        f"A group can hold at most {most_files:,} files (max_files). Split it into several.",
    )


def _nothing_there(store: Store) -> RepositoryError:
    top = store.stat("")
    if top is None:
        return RepositoryError(
            Code.SOURCE_NOT_FOUND, f"The source {store.uri()} does not exist, or holds no files."
        )
    if top.kind != "folder":
        return RepositoryError(
            Code.SOURCE_NOT_FOUND, f"The source {store.uri()} is not a folder. Name its folder."
        )
    return RepositoryError(Code.SOURCE_EMPTY, f"The source {store.uri()} holds no files.")
