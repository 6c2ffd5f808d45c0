"""What changed between two versions of a group."""

from typing import Any, NamedTuple

from starlette.responses import Response

from storage_api.model.documents import Change
from storage_api.repository.browse import history
from storage_api.repository.browse.descriptions import FieldChange, compare_descriptions
from storage_api.repository.previews.files import Kind, kind_of, may_preview
from storage_api.ui.change_lists import paged_changes
from storage_api.ui.pages.browsing import page_context, resource
from storage_api.ui.visits import Page, Visit


class _Detail(NamedTuple):
    """A file or folder about which there is more to say than that it changed."""

    change: Change
    fields: list[FieldChange]
    shows_content: bool


def _compare(visit: Visit) -> Response:
    repo, caller, path = visit.repo, visit.caller, visit.path
    diff = history.diff(repo, caller, visit.links, path, visit.text("from"), visit.text("to"))
    changes: dict[str, list[Any]] = {
        verb: diff[verb] for verb in ("changed", "added", "renamed", "removed")
    }
    paged = paged_changes(visit, changes)
    in_both = [change for verb, change in paged["changes"] if verb in ("changed", "renamed")]
    pairs = [(change.get("previousPath", change["path"]), change["path"]) for change in in_both]
    described = compare_descriptions(repo, caller, path, diff["from"], diff["to"], pairs)
    details = [
        _Detail(change, described.of_entries.get(change["path"], []), _shows_content(visit, change))
        for change in in_both
    ]
    return visit.render(
        "compare",
        **page_context(visit, resource(visit)),
        **paged,
        diff=diff,
        fields=described.of_group,
        details=[detail for detail in details if detail.fields or detail.shows_content],
    )


def _shows_content(visit: Visit, change: Change) -> bool:
    return (
        "previousDigest" in change
        and may_preview(visit.repo, visit.caller)
        and kind_of(change["path"], change["contentType"], change["size"]) is not Kind.NONE
    )


PAGES = [Page("GET", "compare/{path:path}", _compare)]
