"""The fields of a form that gives someone grants."""

from collections.abc import Callable, Iterable
from typing import Any

from storage_api.auth.caller import Grants, Scope, outermost
from storage_api.auth.locations import canonical, readable
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.lookup import refuse_part_of_group, stored_path
from storage_api.ui.forms import one_line
from storage_api.ui.visits import Visit


def shown(visit: Visit, grants: Grants) -> dict[str, Any]:
    """What to fill the fields with: what was sent, or else these grants."""
    if "under" in visit.fields or visit.request.method == "POST":
        scopes, under, locations = (_filled(visit, f) for f in ("scope", "under", "location"))
    else:
        scopes = list(grants.scopes)
        under = list(map(_subtree_text, grants.under))
        locations = list(map(readable, grants.locations or ()))
    return {"scopes": scopes, "subtrees": under, "locations": locations}


def submitted(visit: Visit, before: Grants) -> Grants:
    """The grants that were sent. Unlike a command's options, no blank field has a default."""
    scopes, under = _filled(visit, "scope"), _filled(visit, "under")
    if not scopes or not set(scopes) <= set(Scope):
        raise RepositoryError(Code.INVALID_REQUEST, "Tick at least one thing that they may do.")
    if not under:
        raise RepositoryError(
            Code.INVALID_REQUEST, "Give at least one path. For the whole repository, give /."
        )
    old_subtrees = _by_field_text(before.under, _subtree_text)
    old_locations = _by_field_text(before.locations or (), readable)
    subtrees = {
        old_subtrees[text] if text in old_subtrees else _subtree(visit, text) for text in under
    }
    # Not `resolve`: a relative path or a ~ would be taken from wherever the server runs.
    locations = [
        old_locations.get(text) or canonical(text.strip()) for text in _filled(visit, "location")
    ]
    return Grants(frozenset(scopes), outermost(subtrees), tuple(dict.fromkeys(locations)))


def _filled(visit: Visit, field: str) -> list[str]:
    return [text for text in visit.fields.getlist(field) if text.strip()]


def _by_field_text(stored: Iterable[str], text_of: Callable[[str], str]) -> dict[str, str]:
    """A field that comes back unedited keeps its stored value, which its text may not spell."""
    return {one_line(text_of(value)): value for value in stored}


def _subtree_text(subtree: str) -> str:
    return subtree or "/"


def _subtree(visit: Visit, text: str) -> str:
    path = stored_path(visit.repo, visit.caller, paths.from_reference(text.strip()))
    visit.repo.settings.path_limits.check(path)
    refuse_part_of_group(visit.repo, visit.caller, path)
    return path
