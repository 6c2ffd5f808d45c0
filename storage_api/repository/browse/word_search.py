"""Search by the words of names, paths, identifiers and tags, for people."""

from typing import NamedTuple

from storage_api.auth.caller import Caller, Scope
from storage_api.index.reading.sorted_pages import Order
from storage_api.index.reading.word_search import best_hits
from storage_api.model.documents import SearchHit
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.model.words import search_terms
from storage_api.repository.browse.search import describe_hits
from storage_api.repository.core.context import Repository

_MOST_HITS = 1000
_MOST_TERMS = 40
_LONGEST_QUERY = 1000


class WordHits(NamedTuple):
    """One page of the best hits."""

    page: list[SearchHit]
    total: int
    """How many are on all pages."""
    is_cut: bool
    """Whether more matched than that."""


def search_words(
    repo: Repository,
    caller: Caller,
    links: Links,
    query: str,
    order: Order,
    *,
    all_versions: bool = False,
) -> WordHits:
    """What has all of a query's words, in any order, within the caller's subtrees."""
    caller.require(Scope.READ)
    terms = search_terms(query[:_LONGEST_QUERY])
    if len(query) > _LONGEST_QUERY or len(terms) > _MOST_TERMS:
        limits = f"{_MOST_TERMS} words and {_LONGEST_QUERY:,} characters"
        raise RepositoryError(Code.INVALID_REQUEST, f"A search can have at most {limits}.")
    if not terms:
        return WordHits([], 0, False)
    with repo.database.reading() as connection:
        subtrees = caller.grants.under
        hits = best_hits(connection, terms, subtrees, _MOST_HITS + 1, all_versions=all_versions)
        best = hits[:_MOST_HITS]
        page = describe_hits(repo, connection, links, order.page_of(best))
    return WordHits(page, len(best), len(hits) > len(best))
