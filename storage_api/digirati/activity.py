"""The stream of finished imports, from which their Preservation API learns of new versions."""

import math
import re

from starlette.responses import Response

from storage_api.api.operations import Call, Query
from storage_api.auth.caller import Scope
from storage_api.digirati.addresses import Addresses
from storage_api.digirati.documents import Document, reply
from storage_api.index.work.job_lists import FinishedJob, count_finished, in_order_of_finish
from storage_api.index.work.jobs import Visibility
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model.errors import Code, RepositoryError

PAGE_SIZE = 100
_CONTEXT = "http://iiif.io/api/discovery/1/context.json"


def get_collection(call: Call[Query]) -> Response:
    """The stream. Their reader fails on an empty page, so an empty stream links to none."""
    visibility = _visibility(call)
    with call.repo.database.reading() as connection:
        total = count_finished(connection, IMPORT.type, visibility)
    document: Document = {"@context": _CONTEXT, **_collection(call), "totalItems": total}
    if total:
        document |= {"first": _page(call, 1), "last": _page(call, math.ceil(total / PAGE_SIZE))}
    return reply(document)


def get_page(call: Call[Query]) -> Response:
    """Some of the stream, oldest first. Pages count from 1."""
    visibility, given = _visibility(call), call.request.path_params["number"]
    no_such_page = RepositoryError(Code.NOT_FOUND, "The stream has no such page.")
    if not re.fullmatch(r"[1-9][0-9]{0,8}", given):
        raise no_such_page
    number = int(given)
    start = (number - 1) * PAGE_SIZE
    with call.repo.database.reading() as connection:
        found = in_order_of_finish(connection, IMPORT.type, visibility, start, PAGE_SIZE + 1)
    if not found:
        raise no_such_page
    document: Document = {
        "@context": _CONTEXT,
        **_page(call, number),
        "startIndex": start,
        "partOf": _collection(call),
        "orderedItems": [_entry(Addresses(call.links.base), job) for job in found[:PAGE_SIZE]],
    }
    if number > 1:
        document["prev"] = _page(call, number - 1)
    if len(found) > PAGE_SIZE:
        document["next"] = _page(call, number + 1)
    return reply(document)


def _visibility(call: Call[Query]) -> Visibility:
    call.caller.require(Scope.READ)
    return Visibility(call.caller.grants.under, None)


def _collection(call: Call[Query]) -> Document:
    return {"id": f"{call.links.base}/activity/importjobs/collection", "type": "OrderedCollection"}


def _page(call: Call[Query], number: int) -> Document:
    uri = f"{call.links.base}/activity/importjobs/pages/{number}"
    return {"id": uri, "type": "OrderedCollectionPage"}


def _entry(addresses: Addresses, job: FinishedJob) -> Document:
    group = {"id": addresses.resource(job.path), "type": "ArchivalGroup"}
    return {
        "type": "Update",
        "object": {"id": addresses.import_result(job), "type": "ImportJob", "seeAlso": [group]},
        "startTime": job.begun or job.finished,
        "endTime": job.finished,
    }
