"""The activity stream, as IIIF Change Discovery 1.0 lays it out."""

from storage_api.auth.caller import Caller, Scope
from storage_api.index.log import activity
from storage_api.model import paths
from storage_api.model.documents import (
    ActivityCollection,
    ActivityDocument,
    ActivityLink,
    ActivityPage,
)
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.repository.core.context import Repository

CONTEXT = "http://iiif.io/api/discovery/1/context.json"
PAGE_SIZE = 100
"""Page `n` always covers the same hundred entries. A confined caller sees their own among them."""


def collection(repo: Repository, caller: Caller, links: Links) -> ActivityCollection:
    """The stream's entry point, with links to its first and last pages."""
    caller.require(Scope.READ)
    under = caller.grants.under
    with repo.database.reading() as connection:
        first = activity.nearest(connection, under, 0, forwards=True)
        last = activity.nearest(connection, under, 2**62, forwards=False)
        total = activity.count(connection, under)
    return {
        "id": _collection(links)["id"],
        "type": "OrderedCollection",
        "totalItems": total,
        "first": _page(links, first or 0),
        "last": _page(links, last or 0),
    }


def page(repo: Repository, caller: Caller, links: Links, number: int) -> ActivityPage:
    """One page. Its links skip the pages that hold nothing for this caller."""
    caller.require(Scope.READ)
    under, start = caller.grants.under, number * PAGE_SIZE
    with repo.database.reading() as connection:
        # Read this first: if a later page exists, this page is already complete.
        later = activity.nearest(connection, under, start + PAGE_SIZE, forwards=True)
        entries = activity.entries_between(connection, under, start, start + PAGE_SIZE)
        earlier = activity.nearest(connection, under, start, forwards=False)
    # A collection must name a last page even while it is empty, so page 0 always answers.
    if not entries and number:
        raise RepositoryError(Code.NOT_FOUND, f"The activity stream has no page {number}.")
    document: ActivityPage = {
        "id": _page(links, start)["id"],
        "type": "OrderedCollectionPage",
        "partOf": _collection(links),
        "orderedItems": [_describe(links, entry) for entry in entries],
    }
    if earlier is not None:
        document["prev"] = _page(links, earlier)
    if later is not None:
        document["next"] = _page(links, later)
    return document


def _describe(links: Links, entry: activity.Activity) -> ActivityDocument:
    name = entry.ocfl_version
    return {
        "id": f"{links.base}/api/diff/{paths.encode(entry.path)}?to={name}",
        "type": entry.type,
        "summary": f"{name}: {entry.message}" if entry.message else name,
        "object": {"id": links.resource(entry.path), "type": "ArchivalGroup"},
        "endTime": entry.time,
    }


def _collection(links: Links) -> ActivityLink:
    return {"id": f"{links.base}/api/activity/collection", "type": "OrderedCollection"}


def _page(links: Links, sequence: int) -> ActivityLink:
    uri = f"{links.base}/api/activity/page/{sequence // PAGE_SIZE}"
    return {"id": uri, "type": "OrderedCollectionPage"}
