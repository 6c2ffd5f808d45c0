"""Reading a source, of whichever kind it is."""

from ocfl_layout.stores import Store
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import PathLimits
from storage_api.sources.bag import looks_like_bag, read_bag
from storage_api.sources.checksums import declare_checksums
from storage_api.sources.deposit import Deposit
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.folder import deposit_of, list_folder


def read_source(
    store: Store,
    job: ImportJob,
    checksums: tuple[Store, str] | None,
    limits: PathLimits,
    most_files: int,
) -> Deposit:
    """What a folder or a bag holds. `checksums` is the store and the key of a checksum list."""
    exclusions = Exclusions(job.exclude or ())
    entries = list_folder(store, most_files, exclusions)
    if job.format == "bagit" or (job.format is None and looks_like_bag(entries)):
        deposit = read_bag(store, entries, limits, exclusions)
    else:
        deposit = deposit_of(store, entries, limits, exclusions)
    if deposit.faults:
        return deposit
    if not deposit.files:
        what = "only excluded files" if deposit.excluded else "no payload files"
        raise RepositoryError(Code.SOURCE_EMPTY, f"The source {store.uri()} holds {what}.")
    if checksums:
        declare_checksums(deposit, *checksums, exclusions)
    return deposit
