"""Reading a source, of whichever kind it is."""

from ocfl_layout.stores import Store
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import PathLimits
from storage_api.sources.bag import looks_like_bag, read_bag
from storage_api.sources.checksums import declare_checksums
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.folder import intake_of, list_folder
from storage_api.sources.intake import Intake


def read_source(
    store: Store,
    job: ImportJob,
    checksums: tuple[Store, str] | None,
    limits: PathLimits,
    most_files: int,
) -> Intake:
    """What a folder or a bag holds. `checksums` is the store and the key of a checksum list."""
    exclusions = Exclusions(job.exclude or ())
    entries = list_folder(store, most_files, exclusions)
    if job.format == "bagit" or (job.format is None and looks_like_bag(entries)):
        intake = read_bag(store, entries, limits, exclusions)
    else:
        intake = intake_of(store, entries, limits, exclusions)
    if intake.faults:
        return intake
    if not intake.files:
        what = "only excluded files" if intake.excluded else "no payload files"
        raise RepositoryError(Code.SOURCE_EMPTY, f"The source {store.uri()} holds {what}.")
    if checksums:
        declare_checksums(intake, *checksums, exclusions)
    return intake
