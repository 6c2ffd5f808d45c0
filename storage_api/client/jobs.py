"""Starting, listing, awaiting and cancelling jobs."""

import os
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from typing import Any, Literal, TypeVar, cast

from storage_api.client.errors import InvalidRequestError, JobFailedError, JobTimeoutError
from storage_api.client.requests import given, route_of_document, route_to, time_text
from storage_api.client.transport import Transport
from storage_api.model.job_documents import (
    Adoption,
    BatchImport,
    BatchItem,
    Copying,
    Export,
    FixityCheck,
    Identification,
    ImportJobResult,
    ItemStatusName,
    JobDocument,
    JobStatus,
    Progress,
    Purge,
    Restore,
    Status,
)

_Job = TypeVar("_Job", bound=JobDocument)

_WAIT_SECONDS, _PROGRESS_SECONDS = 25, 1
_FIRST_POLL, _SLOWEST_POLL = 0.05, 2.0


class JobMethods:
    """The part of `Client` that works with jobs."""

    _transport: Transport

    def start_import(
        self,
        path: str,
        source: str | os.PathLike[str],
        *,
        name: str | None = None,
        message: str | None = None,
        label: str | None = None,
        tags: Mapping[str, str | None] | None = None,
        external_id: str | None = None,
        update: bool = False,
        source_version: str | None = None,
        delete_extras: bool = True,
        dry_run: bool = False,
        exclude: Iterable[str] | None = None,
        checksums: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None = None,
        unpack: bool = True,
        format: Literal["files", "bagit"] | None = None,
        idempotency_key: str | None = None,
    ) -> ImportJobResult:
        """Begin to make a group match a folder, an archive or a file, or a `uri`.

        `checksums` is a list's location, the word "found", or several of these.
        """
        if isinstance(checksums, str | os.PathLike):
            lists: str | list[str] | None = os.fspath(checksums)
        else:
            lists = None if checksums is None else [os.fspath(each) for each in checksums]
        body = {
            "archivalGroup": path,
            "source": os.fspath(source),
            "archivalGroupName": name,
            "message": message,
            "label": label,
            "tags": None if tags is None else dict(tags),
            "externalId": external_id,
            "isUpdate": update,
            "sourceVersion": source_version,
            "deleteExtras": delete_extras,
            "dryRun": dry_run,
            "exclude": _listed(exclude),
            "checksums": lists,
            "unpack": None if unpack else False,
            "format": format,
        }
        return self.submit_import(given(body), idempotency_key=idempotency_key)

    def submit_import(
        self, body: Mapping[str, object], *, idempotency_key: str | None = None
    ) -> ImportJobResult:
        """Begin an import from its JSON: a dry run's `plan`, or a job that names each change."""
        return cast(ImportJobResult, self._submit("/api/import", body, idempotency_key))

    def start_batch(
        self,
        under: str,
        source: str | os.PathLike[str],
        *,
        message: str | None = None,
        update: bool = False,
        delete_extras: bool = True,
        dry_run: bool = False,
        exclude: Iterable[str] | None = None,
        checksums: Literal["found"] | None = None,
        unpack: bool = True,
        format: Literal["files", "bagit"] | None = None,
        idempotency_key: str | None = None,
    ) -> BatchImport:
        """Begin to make a group, in the container `under`, of each child of a folder."""
        body = {
            "under": under,
            "source": os.fspath(source),
            "message": message,
            "isUpdate": update,
            "deleteExtras": delete_extras,
            "dryRun": dry_run,
            "exclude": _listed(exclude),
            "checksums": checksums,
            "unpack": unpack,
            "format": format,
        }
        return cast(BatchImport, self._submit("/api/import/batch", given(body), idempotency_key))

    def submit_batch(
        self, imports: Iterable[Mapping[str, object]], *, idempotency_key: str | None = None
    ) -> BatchImport:
        """Begin several imports, each given as its JSON, as one job."""
        body = {"jobs": [dict(each) for each in imports]}
        return cast(BatchImport, self._submit("/api/import/batch", body, idempotency_key))

    def job_items(
        self,
        job: JobDocument | str,
        *,
        status: ItemStatusName | None = None,
        page_size: int | None = None,
    ) -> Iterator[BatchItem]:
        """The groups of a batch, with what has become of each."""
        query = {"status": status, "limit": page_size}
        yield from self._transport.items(route_of_document("jobs", job) + "/items", query)

    def start_export(
        self,
        path: str,
        destination: str | os.PathLike[str],
        *,
        version: str | None = None,
        paths: Iterable[str] | None = None,
        format: Literal["files", "bagit"] = "files",
        premis: bool = False,
        package: Literal["zip", "tar"] | None = None,
        file_groups: Iterable[str] | None = None,
        overwrite: bool = False,
        restore: bool = False,
        idempotency_key: str | None = None,
    ) -> Export:
        """Begin to copy a version of a group to a folder or, as a `package`, to one file."""
        body = {
            "archivalGroup": path,
            "destination": os.fspath(destination),
            "sourceVersion": version,
            "paths": _listed(paths),
            "format": format,
            "premis": premis or None,
            "package": package,
            "fileGroups": _listed(file_groups),
            "overwrite": overwrite,
            "restore": restore,
        }
        return cast(Export, self._submit("/api/export", given(body), idempotency_key))

    def start_restore(
        self, path: str, *, version: str | None = None, idempotency_key: str | None = None
    ) -> Restore:
        """Begin to make a past version, or the last one before a deletion, the new head."""
        body = given({"version": version})
        return cast(Restore, self._submit(route_to("restore", path), body, idempotency_key))

    def start_purge(
        self,
        path: str,
        reason: str,
        *,
        version: str | None = None,
        dry_run: bool = False,
        idempotency_key: str | None = None,
    ) -> Purge:
        """Begin to erase a deleted resource, or a removed file, permanently, from every root."""
        options = {"version": version, "dryRun": "true" if dry_run else None}
        job = self._transport.request(
            "DELETE",
            route_to("repository", path),
            query={"purge": "true", "reason": reason, **options},
            headers=_with_key(idempotency_key),
            repeatable=True,
        )
        return cast(Purge, job)

    def approve(self, job: JobDocument | str) -> Purge:
        """Approve a purge that someone else has asked for."""
        route = route_of_document("jobs", job) + "/approval"
        return cast(Purge, self._transport.request("POST", route))

    def start_verify(
        self,
        under: str = "",
        *,
        repair: bool = False,
        problems_only: bool = False,
        bytes_per_second: int | None = None,
        idempotency_key: str | None = None,
    ) -> FixityCheck:
        """Begin an audit of every copy under a path, or only of those with open problems."""
        body = given(
            {
                "under": under,
                "repair": repair,
                "problemsOnly": problems_only or None,
                "bytesPerSecond": bytes_per_second,
            }
        )
        return cast(FixityCheck, self._submit("/api/fixity", body, idempotency_key))

    def start_identification(
        self, under: str = "", *, idempotency_key: str | None = None
    ) -> Identification:
        """Begin to identify the formats under a path that are not yet identified."""
        body = {"under": under}
        return cast(Identification, self._submit("/api/identification", body, idempotency_key))

    def start_replication(self, under: str = "", *, idempotency_key: str | None = None) -> Copying:
        """Begin to bring every replica up to date under a path."""
        return cast(Copying, self._submit("/api/replication", {"under": under}, idempotency_key))

    def start_migration(
        self, under: str, to: str, *, idempotency_key: str | None = None
    ) -> Copying:
        """Begin to move everything under a path to the writable root that is named `to`."""
        body = {"under": under, "to": to}
        return cast(Copying, self._submit("/api/migration", body, idempotency_key))

    def start_adoption(
        self, source: str, under: str, *, dry_run: bool = False, idempotency_key: str | None = None
    ) -> Adoption:
        """Begin to copy the objects under a mounted path to `under`, with their whole history."""
        body = {"source": source, "under": under, "dryRun": dry_run}
        return cast(Adoption, self._submit("/api/adoption", body, idempotency_key))

    def job(self, job: JobDocument | str) -> JobDocument:
        """A job as it is now, given the job or its `@id`."""
        return cast(JobDocument, self._transport.get(route_of_document("jobs", job)))

    def jobs(
        self,
        *,
        status: Status | None = None,
        under: str | None = None,
        type: str | None = None,
        since: str | date | None = None,
        page_size: int | None = None,
    ) -> Iterator[JobDocument]:
        """Jobs, newest first, without their lists of files."""
        query = {
            "status": status,
            "under": under,
            "type": type,
            "since": time_text(since),
            "limit": page_size,
        }
        yield from self._transport.items("/api/jobs", query)

    def cancel(self, job: JobDocument | str) -> JobDocument:
        """Ask a job to stop. `wait` tells whether it did, or had already committed."""
        document = self._transport.request(
            "DELETE", route_of_document("jobs", job), repeatable=True
        )
        return cast(JobDocument, document)

    def wait(
        self,
        job: _Job,
        *,
        on_progress: Callable[[Progress], object] | None = None,
        timeout: float | None = None,
    ) -> _Job:
        """The job's result, once it completes. `on_progress` is told of changes each second."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        route, pause, reported = route_of_document("jobs", job), _FIRST_POLL, None
        while True:
            asked = time.monotonic()
            wait = min(_PROGRESS_SECONDS if on_progress else _WAIT_SECONDS, deadline - asked)
            job = self._transport.request("GET", route, wait=max(0, int(wait)))
            if on_progress and job["progress"] != reported:
                on_progress(reported := job["progress"])
            if job["status"] == JobStatus.COMPLETED.value:
                return job
            if job["status"] == JobStatus.COMPLETED_WITH_ERRORS.value:
                raise JobFailedError(job)
            if (left := deadline - time.monotonic()) <= 0:
                raise JobTimeoutError(job)
            # A busy server answers without waiting, as does one whose proxy drops the header.
            time.sleep(max(0, min(asked + pause - time.monotonic(), left)))
            pause = min(pause * 1.5, _SLOWEST_POLL)

    def _submit(self, route: str, body: Mapping[str, object], key: str | None) -> Any:
        return self._transport.request(
            "POST", route, body=dict(body), headers=_with_key(key), repeatable=True
        )


def _with_key(key: str | None) -> dict[str, str]:
    if key is not None and not (key.isascii() and key.isprintable()):
        raise InvalidRequestError("idempotency_key must be printable ASCII.", "invalid_request")
    return {"Idempotency-Key": str(uuid.uuid4()) if key is None else key}


def _listed(texts: Iterable[str] | None) -> list[str] | None:
    """A lone string is one item, not a list of its letters."""
    return None if texts is None else [texts] if isinstance(texts, str) else list(texts)
