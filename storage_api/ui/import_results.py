"""What the page of an import says beyond its job's document."""

from typing import Any, NamedTuple

from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job
from storage_api.jobs import service
from storage_api.jobs.hidden_sources import RedactedJob
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model import paths
from storage_api.model.import_job import ImportJob
from storage_api.model.job_documents import JobStatus
from storage_api.repository.imports.browser_uploads import release_upload, upload_at
from storage_api.ui.visits import Visit

CONFIRMING = "confirm "
"""With a preview's id, the idempotency key of the import that confirms it."""


class ImportResult(NamedTuple):
    """A preview's plan lists checksums of our own, which must not be called a depositor's."""

    is_upload: bool
    reads_delivery: bool
    """Whether it reads a source outside the repository, with any checksums that lie in it."""
    listed_digests: int
    """How many of its files the request itself gave a checksum for."""
    preview: str | None
    """The id of the preview that it confirms."""
    form: str | None
    """For a preview, the address of the form that would ask for it again."""
    confirmation: Job | None
    """For a preview, the import with which its owner confirmed it."""


def import_result(visit: Visit, job: Job) -> ImportResult | None:
    """Describe an import. Once its owner is shown that an upload is preserved, the upload ends."""
    if job.type != IMPORT.type or isinstance(job, RedactedJob):
        return None
    # A purge clears the requests of its group's jobs.
    if not (fields := service.request_of(visit.repo, job)):
        return None
    request, own = ImportJob.model_validate(fields), job.owner == visit.caller.address
    with visit.repo.database.reading() as connection:
        key = jobs.idempotency_key_of(connection, job) or ""
        confirmation = jobs.find_by_idempotency_key(connection, job.owner, CONFIRMING + job.id)
    preview = key.removeprefix(CONFIRMING) if key.startswith(CONFIRMING) else None
    upload = upload_at(visit.repo, request.source or "")
    if upload and preview and own and job.status is JobStatus.COMPLETED:
        release_upload(visit.repo, visit.caller, upload)
    return ImportResult(
        is_upload=upload is not None,
        reads_delivery=bool(request.folder) and not paths.is_resource_uri(request.folder or ""),
        listed_digests=sum(bool(each.digest and each.origin) for each in request.arriving),
        preview=preview,
        form=_form(visit, job.path, request, upload) if own and request.dry_run else None,
        confirmation=confirmation,
    )


def _form(visit: Visit, group: str, request: ImportJob, upload: str | None) -> str:
    typed: dict[str, Any] = {"message": request.message, "label": request.label}
    path, source = paths.join(group, request.into or ""), request.folder
    if request.folder is None and len(request.arriving) == 1:
        path, source = paths.from_reference(request.arriving[0].id), request.arriving[0].origin
    elif request.is_update:
        typed["remove"] = "yes" if request.delete_extras else None
    else:
        typed["name"] = request.archival_group_name
        if visit.caller.covers(paths.parent_of(group)):
            path, typed["segment"] = paths.parent_of(group), paths.last_name(group)
    if upload:
        is_whole = (request.source or "").endswith(f"{upload}/files")
        typed |= {"upload": upload, "take": "itself" if is_whole else "contents"}
    else:
        typed["source"] = source
    return visit.url("import", path, **typed)
