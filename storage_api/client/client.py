"""The API's routes as methods."""

import os
import ssl
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any, Literal, Self, TypeVar, cast
from urllib.parse import quote

from storage_api.client.errors import InvalidRequestError, JobFailedError, JobTimeoutError
from storage_api.client.hooks import Hooks
from storage_api.client.presigned import Presigned
from storage_api.client.transport import Transport
from storage_api.client.uploads import Source, Uploader, files_in
from storage_api.model.deposit_documents import DepositDocument, DepositFile, LinkDocument
from storage_api.model.documents import (
    ActivityDocument,
    BinaryDocument,
    ContainerDocument,
    DiffDocument,
    HistoryItem,
    SearchHit,
    Statistics,
)
from storage_api.model.job_documents import (
    Export,
    FixityCheck,
    ImportJobResult,
    JobDocument,
    JobStatus,
    Progress,
    Restore,
    Status,
)
from storage_api.model.status import StatusReport

_Job = TypeVar("_Job", bound=JobDocument)

_FIRST_POLL, _SLOWEST_POLL = 0.05, 2.0


class Client:
    """A connection to one repository, which threads may share. It signs in when first used.

    A `path` is a repository path, not encoded: a resource's `objectPath`. A `version` is anything
    that `?version=` takes. A method that gives an iterator fetches each page as it is reached.
    """

    def __init__(
        self,
        url: str,
        client_id: str,
        client_secret: str,
        *,
        scopes: Iterable[str] = (),
        timeout: float = 60,
        retries: int = 5,
        ssl_context: ssl.SSLContext | None = None,
    ) -> None:
        self._url = url.rstrip("/")
        scope = scopes if isinstance(scopes, str) else " ".join(scopes)
        sign_in = {"client_id": client_id, "client_secret": client_secret, "scope": scope}
        self._transport = Transport(
            url, sign_in, timeout=timeout, retries=retries, ssl_context=ssl_context
        )
        self.hooks = Hooks(self._transport)
        self._presigned = Presigned(timeout=timeout, retries=retries, ssl_context=ssl_context)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._transport.close()
        self._presigned.close()

    def resource(
        self, path: str = "", *, version: str | None = None, lightweight: bool = False
    ) -> ContainerDocument | BinaryDocument:
        """The root, a container, a group or a binary. Outside a group, it lists one page."""
        query = {"version": version, "view": "lightweight" if lightweight else None}
        document = self._transport.get(_route("repository", path), query)
        return cast(ContainerDocument | BinaryDocument, document)

    def children(
        self, path: str = "", *, version: str | None = None, page_size: int | None = None
    ) -> Iterator[ContainerDocument | BinaryDocument]:
        """Everything that lies directly in a resource."""
        first = self._transport.get(
            _route("repository", path), {"version": version, "limit": page_size}
        )
        for page in self._transport.pages(first):
            yield from page.get("containers", ())
            yield from page.get("binaries", ())

    def create_container(self, path: str, *, name: str | None = None) -> ContainerDocument:
        """Create a container outside any group, and any that are missing above it."""
        route, body = _route("repository", path), _given({"name": name})
        return cast(ContainerDocument, self._transport.request("PUT", route, body=body))

    def patch(self, path: str, changes: Mapping[str, object]) -> ContainerDocument | BinaryDocument:
        """Change a name, tags or limits by a JSON merge patch, in which `None` removes."""
        route = _route("repository", path)
        document = self._transport.request("PATCH", route, body=dict(changes), repeatable=True)
        return cast(ContainerDocument | BinaryDocument, document)

    def delete(self, path: str) -> None:
        """Tombstone a group or an empty container."""
        self._transport.request("DELETE", _route("repository", path))

    def search(
        self,
        *,
        digest: str | None = None,
        size: int | None = None,
        name: str | None = None,
        tag: str | None = None,
        external_id: str | None = None,
        content_type: str | None = None,
        type: Literal["ArchivalGroup", "Container", "Binary"] | None = None,
        under: str | None = None,
        all_versions: bool = False,
        page_size: int | None = None,
    ) -> Iterator[SearchHit]:
        """Every resource that meets all the filters. `tag` is `key:value`, or a key alone."""
        query = {
            "digest": digest,
            "size": size,
            "name": name,
            "tag": tag,
            "externalId": external_id,
            "contentType": content_type,
            "type": type,
            "under": under,
            "allVersions": "true" if all_versions else None,
            "limit": page_size,
        }
        yield from self._transport.items("/api/search", query)

    def statistics(self, under: str | None = None) -> Statistics:
        """Totals by content type and by day, and the bytes that deduplication has saved."""
        return cast(Statistics, self._transport.get("/api/stats", {"under": under}))

    def status(self) -> StatusReport:
        """What needs attention, within the client's subtrees."""
        return cast(StatusReport, self._transport.get("/api/status"))

    def uri(self, path: str, *, version: str | None = None) -> str:
        """A resource's URI, to give as the `source` or `origin` of a copy."""
        query = f"?version={quote(version, safe='')}" if version else ""
        return self._url + _route("repository", path) + query

    def diff(
        self, path: str, *, from_version: str | None = None, to_version: str | None = None
    ) -> DiffDocument:
        """How two versions of a group differ. By default, what the head changed."""
        query = {"from": from_version, "to": to_version}
        return cast(DiffDocument, self._transport.get(_route("diff", path), query))

    def history(self, path: str) -> Iterator[HistoryItem]:
        """What each version did to a file, oldest first, followed back through renames."""
        yield from self._transport.items(_route("history", path))

    def activities(self, *, newest_first: bool = False) -> Iterator[ActivityDocument]:
        """The stream of changes to groups. To poll it, read newest first until one is known."""
        start, onward = ("last", "prev") if newest_first else ("first", "next")
        if link := self._transport.get("/api/activity/collection").get(start):
            for page in self._transport.pages(self._transport.follow(link), onward):
                yield from page["orderedItems"][:: -1 if newest_first else 1]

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
        return self.submit_import(_given(body), idempotency_key=idempotency_key)

    def submit_import(
        self, body: Mapping[str, object], *, idempotency_key: str | None = None
    ) -> ImportJobResult:
        """Begin an import from its JSON: a dry run's `plan`, or a job that names each change."""
        return cast(ImportJobResult, self._submit("/api/import", body, idempotency_key))

    def start_export(
        self,
        path: str,
        destination: str | os.PathLike[str],
        *,
        version: str | None = None,
        paths: Iterable[str] | None = None,
        format: Literal["files", "bagit"] = "files",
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
            "package": package,
            "fileGroups": _listed(file_groups),
            "overwrite": overwrite,
            "restore": restore,
        }
        return cast(Export, self._submit("/api/export", _given(body), idempotency_key))

    def start_restore(
        self, path: str, *, version: str | None = None, idempotency_key: str | None = None
    ) -> Restore:
        """Begin to make a past version, or the last one before a deletion, the new head."""
        body = _given({"version": version})
        return cast(Restore, self._submit(_route("restore", path), body, idempotency_key))

    def start_verify(
        self, under: str = "", *, repair: bool = False, idempotency_key: str | None = None
    ) -> FixityCheck:
        """Begin an audit of every copy under a path."""
        body = {"under": under, "repair": repair}
        return cast(FixityCheck, self._submit("/api/fixity", body, idempotency_key))

    def job(self, job: JobDocument | str) -> JobDocument:
        """A job as it is now, given the job or its `@id`."""
        return cast(JobDocument, self._transport.get(_job_route(job)))

    def jobs(
        self,
        *,
        status: Status | None = None,
        under: str | None = None,
        page_size: int | None = None,
    ) -> Iterator[JobDocument]:
        """Jobs, newest first, without their lists of files."""
        query = {"status": status, "under": under, "limit": page_size}
        yield from self._transport.items("/api/jobs", query)

    def cancel(self, job: JobDocument | str) -> JobDocument:
        """Ask a job to stop. `wait` tells whether it did, or had already committed."""
        document = self._transport.request("DELETE", _job_route(job), repeatable=True)
        return cast(JobDocument, document)

    def wait(
        self,
        job: _Job,
        *,
        on_progress: Callable[[Progress], object] | None = None,
        timeout: float | None = None,
    ) -> _Job:
        """The job's result, once it completes. `on_progress` is called at each change."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        pause, reported = _FIRST_POLL, None
        while True:
            job = cast(_Job, self.job(job))
            if on_progress and job["progress"] != reported:
                on_progress(reported := job["progress"])
            if job["status"] == JobStatus.COMPLETED.value:
                return job
            if job["status"] == JobStatus.COMPLETED_WITH_ERRORS.value:
                raise JobFailedError(job)
            if (left := deadline - time.monotonic()) <= 0:
                raise JobTimeoutError(job)
            time.sleep(min(pause, left))
            pause = min(pause * 1.5, _SLOWEST_POLL)

    def create_deposit(self) -> DepositDocument:
        """A private, expiring folder. Its `location` is a source and a destination for jobs."""
        return cast(DepositDocument, self._transport.request("POST", "/api/deposits", body={}))

    def delete_deposit(self, deposit: DepositDocument | str) -> None:
        """Delete a deposit and all that it holds, given the deposit or its `@id`."""
        self._transport.request("DELETE", _deposit_route(deposit))

    def deposit_files(self, deposit: DepositDocument | str) -> Iterator[DepositFile]:
        """What a deposit holds, in order of path. On S3, each file has a `url` to download."""
        yield from self._transport.items(f"{_deposit_route(deposit)}/files")

    def upload(
        self,
        deposit: DepositDocument | str,
        source: str | os.PathLike[str] | IO[bytes],
        path: str = "",
        *,
        threads: int = 8,
    ) -> None:
        """Send a folder, a file or an open binary file to `path` in a deposit on S3.

        What is there already and matches is skipped, so calling it again resumes.
        """
        path, route = path.strip("/"), _deposit_route(deposit)
        files: dict[str, Source]
        if not isinstance(source, str | os.PathLike):
            files = {path: source}
        elif os.path.isdir(source):
            files = dict(files_in(os.fspath(source), path))
        else:
            files = {path or os.path.basename(source): os.fspath(source)}
        for name in files:
            if not name or name.encode(errors="replace").decode() != name:
                message = f"{name!a} cannot be a path in a deposit. Give one that is UTF-8."
                raise InvalidRequestError(message, "invalid_name")
        present: dict[str, tuple[int, str | None]] = {}
        last = max(files, default="")
        for file in self._transport.items(f"{route}/files", {"after": min(files, default="")[:-1]}):
            present[file["path"]] = file["size"], file["etag"]
            if file["path"] >= last:
                break
        Uploader(self._transport, self._presigned, route, present, threads).send(files)

    def download(
        self, path: str, target: str | os.PathLike[str] | IO[bytes], *, version: str | None = None
    ) -> LinkDocument:
        """Fetch a binary from S3 to a path or an open binary file, and check its digest."""
        link: LinkDocument = self._transport.get(_route("links", path), {"version": version})
        renew = partial(self._transport.follow, link["@id"])
        if isinstance(target, str | os.PathLike):
            self._presigned.save(link, renew, Path(target))
        else:
            self._presigned.fetch(link, renew, target)
        return link

    def _submit(self, route: str, body: Mapping[str, object], key: str | None) -> Any:
        headers = {"Idempotency-Key": str(uuid.uuid4()) if key is None else key}
        if not all(text.isascii() and text.isprintable() for text in headers.values()):
            raise InvalidRequestError("idempotency_key must be printable ASCII.", "invalid_request")
        return self._transport.request(
            "POST", route, body=dict(body), headers=headers, repeatable=True
        )


def _route(kind: str, path: str) -> str:
    path = path.removeprefix("/")
    # httpx would resolve these, and so ask for some other resource.
    if {".", ".."} & set(path.split("/")):
        raise InvalidRequestError(f"The path '{path}' has a '.' or '..' in it.", "invalid_path")
    return f"/api/{kind}/{quote(path, errors='surrogateescape')}"


def _job_route(job: JobDocument | str) -> str:
    uri = job if isinstance(job, str) else job["@id"]
    return _route("jobs", uri.rpartition("/")[2])


def _deposit_route(deposit: DepositDocument | str) -> str:
    uri = deposit if isinstance(deposit, str) else deposit["@id"]
    return _route("deposits", uri.rpartition("/")[2])


def _given(fields: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}


def _listed(texts: Iterable[str] | None) -> list[str] | None:
    """A lone string is one item, not a list of its letters."""
    return None if texts is None else [texts] if isinstance(texts, str) else list(texts)
