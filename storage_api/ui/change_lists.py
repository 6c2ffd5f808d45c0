"""Changes that are yet to be made, as a preview shows them: what is removed comes first."""

from typing import Any

from storage_api.model.changes import Changes, describe
from storage_api.ui.pages.browsing import paged_changes
from storage_api.ui.visits import Visit


def previewed(visit: Visit, group: str, changes: Changes) -> dict[str, Any]:
    """What `changes.html` needs."""
    links = visit.links
    lists = {
        "removed": [describe(item, group, links) for item in changes.removed],
        "changed": [describe(new, group, links, old=old) for old, new in changes.changed],
        "renamed": [describe(new, group, links, old=old) for old, new in changes.renamed],
        "added": [describe(item, group, links) for item in changes.added],
    }
    return paged_changes(visit, lists)
