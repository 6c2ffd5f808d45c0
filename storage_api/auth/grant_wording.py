"""Grants in words. The event log stores them as JSON, which is exact, and shows them like this."""

import re
from collections.abc import Collection

from storage_api.auth.caller import Grants
from storage_api.auth.locations import readable

_STRING = r'"(?:[^"\\]|\\["\\/bfnrt]|\\u00[0-9a-fA-F]{2})*"'
_LIST = rf"\[(?:{_STRING}(?:,{_STRING})*)?\]"
_GRANTS = rf'\{{"scopes":{_LIST},"under":{_LIST},"locations":(?:{_LIST}|null)\}}'
_EDIT = re.compile(rf" from ({_GRANTS}) to ({_GRANTS})\.?$")
_GIVEN = re.compile(rf", with ({_GRANTS})\.?$")


def in_words(detail: str) -> str:
    """The detail of a `grant` event, with words in place of any JSON."""
    if edit := _EDIT.search(detail):
        return f"{detail[: edit.start()]}. {_changes(Grants.loads(edit[1]), Grants.loads(edit[2]))}"
    if given := _GIVEN.search(detail):
        kinds = _kinds(Grants.loads(given[1])).items()
        return f"{detail[: given.start()]}. " + " ".join(f"{kind}: {now}." for kind, now in kinds)
    return detail


def _changes(old: Grants, new: Grants) -> str:
    before, after = _kinds(old), _kinds(new)
    changed = (kind for kind in after if before[kind] != after[kind])
    return " ".join(f"{kind}: now {after[kind]} (before: {before[kind]})." for kind in changed)


def _kinds(grants: Grants) -> dict[str, str]:
    is_whole = "" in grants.under
    return {
        "Scopes": _listed(sorted(grants.scopes)),
        "Subtrees": "the whole repository" if is_whole else _quoted(grants.under),
        "Locations": "any"
        if grants.locations is None
        else _quoted([*map(readable, grants.locations)]),
    }


def _quoted(names: Collection[str]) -> str:
    return _listed([f"'{name}'" for name in names])


def _listed(items: list[str]) -> str:
    if len(items) < 2:
        return items[0] if items else "none"
    return f"{', '.join(items[:-1])} and {items[-1]}"
