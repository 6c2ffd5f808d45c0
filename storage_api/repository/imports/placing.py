"""What a job says of its source's files: where in the group they go, and their dates."""

from dataclasses import replace

from storage_api.auth.locations import canonical, readable
from storage_api.model import paths
from storage_api.model.errors import RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import PathLimits
from storage_api.sources.intake import Intake, SourceFile
from storage_api.sources.names import name_fault


def moved_into(folder: str, intake: Intake, limits: PathLimits) -> Intake:
    """The intake of a source that is no bag, with everything under one folder of the group."""
    if fault := name_fault(folder, limits):
        raise RepositoryError.listing([fault])
    files = [file._replace(path=f"{folder}/{file.path}") for file in intake.files]
    folders = {folder, *paths.ancestors(folder), *(f"{folder}/{path}" for path in intake.folders)}
    moved = (*folders, *(file.path for file in files))
    too_long = [fault for path in moved if (fault := name_fault(path, limits))]
    return replace(intake, files=files, folders=folders, faults=[*intake.faults, *too_long])


def with_source_dates(job: ImportJob, files: list[SourceFile]) -> list[SourceFile]:
    """The files, each with the date that the job gives it in place of its own."""
    if not (job.source and job.source_dates):
        return files
    top, dates = readable(canonical(job.source)).removesuffix("/") + "/", job.source_dates

    def dated(file: SourceFile) -> SourceFile:
        given = dates.get(readable(file.store.uri(file.entry.key)).removeprefix(top))
        return file._replace(original_modified=given) if given else file

    return list(map(dated, files))
