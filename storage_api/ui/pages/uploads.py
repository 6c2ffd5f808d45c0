"""What `upload.js` calls. These are the deposit verbs, for a session instead of a token.

No file's bytes come here: the browser sends them to the links that it is given.
"""

from collections.abc import Callable
from importlib.resources import files
from urllib.parse import urlsplit

from starlette.responses import JSONResponse, Response

from ocfl_layout.errors import OcflError
from storage_api.api.responses import NOT_STORED
from storage_api.auth.caller import Scope
from storage_api.model.deposit_requests import Completion, NewFile, NewParts, NewUpload
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.phrases import for_browser
from storage_api.model.requests import parse
from storage_api.repository.deposits import lifecycle, uploads
from storage_api.repository.imports.browser_uploads import LIST
from storage_api.ui.visits import Page, Visit


def _begin(visit: Visit) -> object:
    visit.require_changeable(visit.path)
    deposit = lifecycle.create_deposit(visit.repo, visit.caller, visit.links)
    return {"id": deposit["@id"].rpartition("/")[2]}


def _link_for_file(visit: Visit) -> object:
    file = parse(NewFile, {"path": visit.fields.get("path"), "size": visit.number("size")})
    return uploads.presign_file(visit.repo, visit.caller, visit.links, _deposit(visit), file)


def _begin_parts(visit: Visit) -> object:
    path = parse(NewUpload, {"path": visit.fields.get("path")}).path
    upload = uploads.start_upload(visit.repo, visit.caller, visit.links, _deposit(visit), path)
    return {"id": upload["@id"].rpartition("/")[2]}


def _link_for_part(visit: Visit) -> object:
    part = {"partNumber": visit.number("number"), "size": visit.number("size")}
    wanted = parse(NewParts, {"parts": [part]})
    return uploads.presign_parts(visit.repo, _file_in_parts(visit), wanted)["items"][0]


def _join_parts(visit: Visit) -> object:
    """The parts' ETags are looked up here, so a bucket need not expose them to scripts."""
    upload = _file_in_parts(visit)
    arrived = uploads.show_upload(visit.links, upload)["parts"]
    if sum(part["size"] for part in arrived) != visit.number("size"):
        raise RepositoryError(Code.CONFLICT, "Some of its parts have not arrived.")
    parts = [{"partNumber": part["partNumber"], "etag": part["etag"]} for part in arrived]
    uploads.complete_upload(visit.repo, upload, parse(Completion, {"parts": parts}))
    return {}


def _discard(visit: Visit) -> Response:
    visit.caller.require(Scope.WRITE, visit.path)
    try:
        lifecycle.delete_deposit(visit.repo, visit.caller, visit.text("upload") or "")
    except RepositoryError as error:
        if error.code != Code.NOT_FOUND:
            raise
    return visit.redirect(visit.url("import", visit.path))


def _sender(visit: Visit) -> Response:
    """A worker has a policy of its own, so this script alone may connect to the deposit's host."""
    file = parse(NewFile, {"path": LIST, "size": 0})
    put = uploads.presign_file(visit.repo, visit.caller, visit.links, _deposit(visit), file)
    link = urlsplit(put["url"])
    policy = f"default-src 'none'; connect-src 'self' {link.scheme}://{link.netloc}"
    script = files("storage_api.ui").joinpath("static", "sender.js").read_bytes()
    headers = {"Content-Security-Policy": policy, **NOT_STORED}
    return Response(script, headers=headers, media_type="text/javascript")


def _deposit(visit: Visit) -> str:
    visit.caller.require(Scope.WRITE)
    return str(visit.request.path_params["deposit"])


def _file_in_parts(visit: Visit) -> uploads.Upload:
    upload_id = visit.text("id") or ""
    return uploads.find_upload(visit.repo, visit.caller, visit.links, _deposit(visit), upload_id)


def _call(path: str, verb: Callable[[Visit], object]) -> Page:
    def answer(visit: Visit) -> Response:
        try:
            return JSONResponse(verb(visit), headers=NOT_STORED)
        except (RepositoryError, OcflError) as cause:
            error = RepositoryError.of(cause)
            return JSONResponse({"detail": for_browser(error.message)}, error.code.status)

    return Page("POST", path, answer)


PAGES = [
    _call("begin-upload/{path:path}", _begin),
    _call("uploads/{deposit}/file", _link_for_file),
    _call("uploads/{deposit}/parts", _begin_parts),
    _call("uploads/{deposit}/part", _link_for_part),
    _call("uploads/{deposit}/join", _join_parts),
    Page("GET", "uploads/{deposit}/sender.js", _sender),
    Page("POST", "discard-upload/{path:path}", _discard),
]
