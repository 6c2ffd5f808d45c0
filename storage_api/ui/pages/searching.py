"""Finding things: the search box, and the list of what is deleted."""

import re

from starlette.responses import Response

from storage_api.model.documents import SearchResults
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import ALGORITHM_BY_LENGTH
from storage_api.model.search import Search
from storage_api.repository.browse.search import search
from storage_api.repository.browse.sorted_pages import list_deleted
from storage_api.repository.browse.word_search import search_words
from storage_api.ui.forms import parse_form
from storage_api.ui.visits import Page, Visit

_HITS_A_PAGE = 50
_FILTERS = ("name", "tag", "digest", "externalId", "puid", "risk")


def _search_page(visit: Visit) -> Response:
    query, by = visit.text("q") or "", visit.text("by")
    shown: dict[str, object] = {"query": query, "by": by, "by_words": None, "filtered": None}
    try:
        if query:
            shown |= (
                {"filtered": _filter(visit, by, query)} if by in _FILTERS else _find(visit, query)
            )
    except RepositoryError as error:
        if error.code.status != 400:
            raise
        return visit.render("search", 200, error, **shown)
    return visit.render("search", 200, None, **shown)


def _find(visit: Visit, query: str) -> dict[str, object]:
    """The first of these that finds anything: a checksum, the words, part of a name."""
    is_checksum = len(query) in ALGORITHM_BY_LENGTH and re.fullmatch(r"[0-9A-Fa-f]+", query)
    if is_checksum and (filtered := _filter(visit, "digest", query))["totalItems"]:
        return {"filtered": filtered}
    order, past = visit.order(_HITS_A_PAGE), bool(visit.text("past"))
    found = search_words(visit.repo, visit.caller, visit.links, query, order, all_versions=past)
    if found.total:
        return {"by_words": found, "order": order}
    # This also finds an object by its OCFL id.
    return {"filtered": _filter(visit, "name", query)}


def _filter(visit: Visit, by: str, query: str) -> SearchResults:
    """Search with one of the API's filters."""
    if by == "digest" and len(query) not in ALGORITHM_BY_LENGTH:
        raise RepositoryError(
            Code.INVALID_REQUEST, "Give a whole checksum, such as the 64 characters of a SHA-256."
        )
    filters = {
        by: query,
        "after": visit.text("after"),
        "allVersions": bool(visit.text("past")),
        "limit": _HITS_A_PAGE,
    }
    return search(visit.repo, visit.caller, visit.links, parse_form(Search, filters))


def _deleted_page(visit: Visit) -> Response:
    order = visit.order()
    children, total = list_deleted(visit.repo, visit.caller, order)
    rows = [(child, visit.repo.roots.mount_over(child.object.path) is None) for child in children]
    return visit.render("all_deleted", rows=rows, total=total, order=order)


PAGES = [Page("GET", "search", _search_page), Page("GET", "deleted", _deleted_page)]
