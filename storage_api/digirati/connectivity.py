"""Their two connectivity checks. They tell what `/health` does, so they are public too."""

from starlette.responses import Response

from storage_api.api.health import State
from storage_api.api.operations import Call, Query
from storage_api.digirati.documents import reply


def get_back_end_check(call: Call[Query]) -> Response:
    """Whether the database and the storage, which stand in for Fedora, both work."""
    return _result("Storage API", call.services.health.report()["status"])


def get_storage_check(call: Call[Query]) -> Response:
    """Whether the main storage root answers."""
    return _result("Storage API's storage", call.services.health.report()["storage"])


def _result(name: str, state: State) -> Response:
    error = None if state == "ok" else "It is failing. The server's log has the cause."
    return reply({"name": name, "success": error is None, "error": error})
