"""Arguments as the routes and bodies of requests."""

from collections.abc import Mapping
from datetime import date
from urllib.parse import quote

from storage_api.client.errors import InvalidRequestError
from storage_api.model.documents import Node


def route_to(kind: str, path: str) -> str:
    """The route of a repository path, under `/api/{kind}/`."""
    path = path.removeprefix("/")
    # httpx would resolve these, and so ask for some other resource.
    if {".", ".."} & set(path.split("/")):
        raise InvalidRequestError(f"The path '{path}' has a '.' or '..' in it.", "invalid_path")
    return f"/api/{kind}/{quote(path, errors='surrogateescape')}"


def route_of_document(kind: str, document: Node | str) -> str:
    """The route of a job or a deposit, given its document, its `@id` or its id."""
    uri = document if isinstance(document, str) else document["@id"]
    return route_to(kind, uri.rpartition("/")[2])


def given(fields: Mapping[str, object]) -> dict[str, object]:
    """The fields that are not `None`."""
    return {name: value for name, value in fields.items() if value is not None}


def time_text(time: str | date | None) -> str | None:
    """A date or a time, as a parameter gives it."""
    return time.isoformat() if isinstance(time, date) else time
