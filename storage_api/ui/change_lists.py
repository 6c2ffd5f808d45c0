"""The table of changes, as comparisons, jobs and previews show it."""

from typing import Any

from storage_api.model.changes import Changes, describe
from storage_api.model.natural_order import natural_key
from storage_api.ui.visits import Visit

_CHANGES_A_PAGE = 200


def paged_changes(visit: Visit, changes: dict[str, list[Any]]) -> dict[str, Any]:
    """What the table of changes needs: one page of them, and how many files each verb has."""
    order = visit.order(_CHANGES_A_PAGE)
    every = [
        (verb, change)
        for verb, listed in changes.items()
        for change in sorted(listed, key=lambda change: natural_key(change["objectPath"]))
    ]
    counts = {verb: sum(c["type"] == "Binary" for c in listed) for verb, listed in changes.items()}
    page = order.page_of(every)
    return {"changes": page, "counts": counts, "total": len(every), "order": order}


def previewed(visit: Visit, group: str, changes: Changes) -> dict[str, Any]:
    """The same for changes that are yet to be made. What is removed comes first."""
    links = visit.links
    lists = {
        "removed": [describe(item, group, links) for item in changes.removed],
        "changed": [describe(new, group, links, old=old) for old, new in changes.changed],
        "renamed": [describe(new, group, links, old=old) for old, new in changes.renamed],
        "added": [describe(item, group, links) for item in changes.added],
    }
    return paged_changes(visit, lists)
