"""Beginning imports and exports, and polling them."""

import time
from functools import partial
from typing import Any

import orjson
from starlette.responses import Response

from storage_api.api.operations import Call, Query
from storage_api.digirati import documents
from storage_api.digirati.addresses import Addresses
from storage_api.digirati.bodies import ExportBody, ImportBody
from storage_api.digirati.documents import Document, reply
from storage_api.digirati.spelling import stored_spelling
from storage_api.digirati.submitting import once_done, submit
from storage_api.digirati.unchanged_files import with_stored_origins
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job, Part
from storage_api.jobs import service
from storage_api.jobs.kinds.base import Kind
from storage_api.jobs.kinds.exports import EXPORT
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.jobs.spelling import with_stored_paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import ESCAPED_HASH
from storage_api.model.requests import parse
from storage_api.model.times import time_of
from storage_api.repository.browse.resources import storage_map
from storage_api.repository.core.lookup import time_of_head

_REAL_NAMES = {Part.REPLACEMENTS: {ESCAPED_HASH: "#"}}


def get_test_path(call: Call[Query]) -> Response:
    """Say whether the caller could import to a path, by the checks that an import gets."""
    path = call.path
    exists = time_of_head(call.repo, path) is not None
    members = {"archivalGroup": call.links.resource(path), "isUpdate": exists, "binariesToAdd": []}
    job = parse(ImportJob, members)
    IMPORT.check(call.repo, job, IMPORT.admit(call.repo, call.caller, job))
    return reply({"id": Addresses(call.links.base).resource(path), "type": "ArchivalGroup"})


def post_import(call: Call[Query]) -> Response:
    """Begin an import."""
    body = call.body(ImportBody)
    request = body.job(Addresses(call.links.base), partial(stored_spelling, call))
    request = with_stored_origins(call.repo, call.caller, request)
    echoed = {"importJob": body.id, "originalImportJob": body.original_id, "by": body.submitter}
    job = submit(call, IMPORT, request, {Part.REFERENCES: echoed}, alone=True)
    return _created(_import_result(call, job))


def get_import_result(call: Call[Query]) -> Response:
    """An import, with its status or its result."""
    job = _find(call, IMPORT)
    if job.path != call.path:
        raise RepositoryError(Code.NOT_FOUND, f"The job {job.id} is not of '{call.path}'.")
    return reply(_import_result(call, job))


def post_export(call: Call[Query]) -> Response:
    """Begin an export."""
    request = call.body(ExportBody).job(Addresses(call.links.base))
    return _created(_export(call, submit(call, EXPORT, request, _REAL_NAMES, alone=True)))


def get_export(call: Call[Query]) -> Response:
    """An export, which has succeeded once it has a `dateFinished`."""
    return reply(_export(call, _find(call, EXPORT)))


def post_mets_export(call: Call[Query]) -> Response:
    """Export a group's METS files, and answer when they are there."""
    addresses = Addresses(call.links.base)
    request = with_stored_paths(call.repo, call.caller, call.body(ExportBody).job(addresses))
    group = EXPORT.admit(call.repo, call.caller, request)
    # Whoever may export a group learns the names of its files by doing so.
    reader = call.caller.also_reading()
    stored = storage_map(call.repo, reader, call.links, group, request.source_version)
    version = stored["version"]["ocflVersion"]
    if mets := [path for path in stored["files"] if _is_mets(path)]:
        request = request.model_copy(update={"paths": mets, "source_version": version})
        job = submit(call, EXPORT, request, _REAL_NAMES)
        return once_done(call, job, lambda finished: reply(_export(call, finished)))
    nothing_to_copy: Document = {
        "type": EXPORT.type,
        "archivalGroup": addresses.resource(group),
        "destination": request.destination,
        "sourceVersion": version,
        "files": [],
        **dict.fromkeys(("dateBegun", "dateFinished"), time_of(time.time())),
    }
    return reply(nothing_to_copy)


def _is_mets(path: str) -> bool:
    return "mets" in path.lower() and path.lower().endswith(".xml")


def _find(call: Call[Query], kind: Kind[Any]) -> Job:
    job = service.find_job(call.repo, call.caller, call.request.path_params["id"])
    if job.type != kind.type:
        raise RepositoryError(Code.NOT_FOUND, f"The job {job.id} is not an {kind.action}.")
    return job


def _created(document: Document) -> Response:
    return reply(document, 201, {"Location": str(document["id"])})


def _import_result(call: Call[Query], job: Job) -> Document:
    addresses, ours = Addresses(call.links.base), service.show_job(call.repo, call.links, job)
    uri = addresses.import_result(job)
    with call.repo.database.reading() as connection:
        echoed = orjson.loads(jobs.read_part(connection, job.id, Part.REFERENCES) or b"{}")
    ours["createdBy"] = echoed.get("by") or ours["createdBy"]
    return documents.import_result(addresses, ours, uri, job.path) | {
        # Their client cannot read a result without this, and not every job came with an id.
        "importJob": echoed.get("importJob") or uri,
        "originalImportJob": echoed.get("originalImportJob"),
    }


def _export(call: Call[Query], job: Job) -> Document:
    addresses, ours = Addresses(call.links.base), service.show_job(call.repo, call.links, job)
    return documents.export(addresses, ours, addresses.export(job), job.path)
