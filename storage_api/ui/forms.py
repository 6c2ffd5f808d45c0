"""A form and its submission, as one pair of pages."""

from collections.abc import Callable, Mapping
from typing import Any

from starlette.responses import Response

from ocfl_layout.errors import OcflError
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.requests import M, parse
from storage_api.ui.visits import Page, Visit

# The forms' labels, where they differ from the name of the API's field.
_LABELS = {
    "archivalGroup": "Short name",
    "archivalGroupName": "Title",
    "destination": "Folder to export to",
    "digest": "Checksum",
    "externalId": "Identifier",
    "label": "Version label",
    "message": "Note",
    "name": "Title",
    "source": "Folder to import",
    "sourceVersion": "Version",
}


def form_pages(
    name: str, values: Callable[[Visit], dict[str, Any]], submit: Callable[[Visit], Response]
) -> list[Page]:
    """The pages at `name/{path}`. A refusal shows the form again, as it was filled in."""

    def show(visit: Visit, error: RepositoryError | None = None) -> Response:
        return visit.render(name.replace("-", "_"), error=error, **values(visit))

    def post(visit: Visit) -> Response:
        try:
            return submit(visit)
        except (RepositoryError, OcflError) as error:
            return show(visit, RepositoryError.of(error))

    address = f"{name}/{{path:path}}"
    return [Page("GET", address, show), Page("POST", address, post, keeps_text=True)]


def parse_form(model: type[M], fields: Mapping[str, object]) -> M:
    """Validate a request that was made from a form. An error names the field by its label."""
    return parse(model, fields, name_of=lambda field: _LABELS.get(field, field.capitalize()))


def required(visit: Visit, field: str, missing: str) -> str:
    """A field that must be filled in."""
    if text := visit.text(field):
        return text
    raise RepositoryError(Code.INVALID_REQUEST, missing)


def one_line(text: str) -> str:
    """Text as a one-line field returns it. Losing the line breaks does not count as an edit."""
    return text.replace("\n", "").replace("\r", "")


def changed_meanwhile() -> RepositoryError:
    """The refusal of a form whose preview no longer holds. The form then shows a fresh one."""
    message = "Someone has changed this group since you looked. Look over the changes again."
    return RepositoryError(Code.PRECONDITION_FAILED, message)


def require_unchanged(visit: Visit, modified: str) -> None:
    """Refuse a form that was opened before its resource was last modified."""
    if modified != visit.fields.get("modified"):
        message = "Someone else has changed this since you began. Reload the page to see what."
        raise RepositoryError(Code.PRECONDITION_FAILED, message)


def chosen_paths(visit: Visit) -> list[str]:
    """The ticked paths. A form changes the line breaks in a field, so they are percent-encoded."""
    return [paths.decode(path) for path in visit.fields.getlist("path")]


def child_path(visit: Visit) -> str:
    """The path of what a form creates inside the container in the URL."""
    name = required(visit, "segment", "Give it a short name for its address.")
    if "/" in name:
        raise RepositoryError(Code.INVALID_PATH, "The short name cannot hold a slash.")
    return paths.checked(paths.join(visit.path, name))
