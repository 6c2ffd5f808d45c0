"""Deposits, and uploads into them."""

from pydantic import Field
from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query
from storage_api.api.responses import NOT_STORED
from storage_api.model.deposit_documents import (
    DepositDocument,
    DepositFileList,
    DepositList,
    PartPuts,
    PutDocument,
    UploadDocument,
)
from storage_api.model.deposit_requests import Completion, NewDeposit, NewFile, NewParts, NewUpload
from storage_api.repository.deposits import lifecycle, uploads
from storage_api.repository.deposits.lifecycle import DEPOSIT_SCOPES


class PageQuery(Query):
    after: str = Field("", max_length=1024, description="The last item of the page before.")
    limit: int = Field(1000, ge=1, le=1000)


def post_deposit(call: Call[Query]) -> Response:
    """Create a deposit: a private, temporary area to import from and export to."""
    call.body(NewDeposit)
    document = lifecycle.create_deposit(call.repo, call.caller, call.links)
    return call.reply(document, 201, {"Location": document["@id"]})


def get_deposits(call: Call[PageQuery]) -> Response:
    """List the caller's deposits."""
    page = lifecycle.list_deposits(call.repo, call.caller, call.links, **dict(call.query))
    return call.reply(page)


def get_deposit(call: Call[Query]) -> Response:
    """Get a deposit."""
    row = lifecycle.find_deposit(call.repo, call.caller, call.request.path_params["deposit"])
    return call.reply(lifecycle.show_deposit(call.links, row))


def delete_deposit(call: Call[Query]) -> Response:
    """Delete a deposit and all that it holds, unless an unfinished job uses it."""
    lifecycle.delete_deposit(call.repo, call.caller, call.request.path_params["deposit"])
    return Response(status_code=204)


def get_deposit_files(call: Call[PageQuery]) -> Response:
    """List what a deposit holds, with a download of each file."""
    deposit = call.request.path_params["deposit"]
    page = lifecycle.list_files(call.repo, call.caller, call.links, deposit, **dict(call.query))
    return call.reply(page, headers=NOT_STORED)


def post_deposit_file(call: Call[Query]) -> Response:
    """Get a URL to PUT a whole file to."""
    deposit, file = call.request.path_params["deposit"], call.body(NewFile)
    put = uploads.presign_file(call.repo, call.caller, call.links, deposit, file)
    return call.reply(put, 200, NOT_STORED)


def post_upload(call: Call[Query]) -> Response:
    """Begin a multipart upload, or get the unfinished one to the same path."""
    deposit, path = call.request.path_params["deposit"], call.body(NewUpload).path
    return call.reply(uploads.start_upload(call.repo, call.caller, call.links, deposit, path))


def get_upload(call: Call[Query]) -> Response:
    """List the parts that have arrived."""
    return call.reply(uploads.show_upload(call.links, _upload(call)))


def post_parts(call: Call[Query]) -> Response:
    """Get URLs to PUT parts to."""
    puts = uploads.presign_parts(call.repo, _upload(call), call.body(NewParts))
    return call.reply(puts, headers=NOT_STORED)


def post_completion(call: Call[Query]) -> Response:
    """Join the parts into the file."""
    uploads.complete_upload(call.repo, _upload(call), call.body(Completion))
    return Response(status_code=204)


def delete_upload(call: Call[Query]) -> Response:
    """Abort an upload, and discard its parts."""
    uploads.abort_upload(call.repo, _upload(call))
    return Response(status_code=204)


def _upload(call: Call[Query]) -> uploads.Upload:
    named = call.request.path_params
    return uploads.find_upload(
        call.repo, call.caller, call.links, named["deposit"], named["upload"]
    )


_DEPOSIT = "/api/deposits/{deposit}"

_FILES = _DEPOSIT + "/files"

_UPLOADS = _DEPOSIT + "/uploads"

_UPLOAD = _UPLOADS + "/{upload}"


OPERATIONS = [
    Operation(
        "POST",
        "/api/deposits",
        post_deposit,
        body=NewDeposit,
        scopes=DEPOSIT_SCOPES,
        answers={201: DepositDocument},
        tag="deposits",
    ),
    Operation(
        "GET", "/api/deposits", get_deposits, PageQuery, answers={200: DepositList}, tag="deposits"
    ),
    Operation("GET", _DEPOSIT, get_deposit, answers={200: DepositDocument}, tag="deposits"),
    Operation(
        "GET", _FILES, get_deposit_files, PageQuery, answers={200: DepositFileList}, tag="deposits"
    ),
    Operation(
        "POST",
        _FILES,
        post_deposit_file,
        body=NewFile,
        scopes=DEPOSIT_SCOPES,
        answers={200: PutDocument},
        tag="deposits",
    ),
    Operation(
        "POST",
        _UPLOADS,
        post_upload,
        body=NewUpload,
        scopes=DEPOSIT_SCOPES,
        answers={200: UploadDocument},
        tag="deposits",
    ),
    Operation("GET", _UPLOAD, get_upload, answers={200: UploadDocument}, tag="deposits"),
    Operation(
        "POST",
        _UPLOAD + "/parts",
        post_parts,
        body=NewParts,
        scopes=DEPOSIT_SCOPES,
        answers={200: PartPuts},
        tag="deposits",
    ),
    Operation(
        "POST",
        _UPLOAD + "/complete",
        post_completion,
        body=Completion,
        scopes=DEPOSIT_SCOPES,
        answers={204: None},
        tag="deposits",
    ),
    Operation("DELETE", _UPLOAD, delete_upload, answers={204: None}, tag="deposits"),
    Operation("DELETE", _DEPOSIT, delete_deposit, answers={204: None}, tag="deposits"),
]
