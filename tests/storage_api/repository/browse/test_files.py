"""The flat list of the binaries under a path."""

from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest

from storage_api.auth.caller import Grants
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.errors import RepositoryError
from storage_api.repository.browse.files import list_files
from storage_api.repository.editing.delete import delete
from tests.support.site import LINKS, succeeded

# A space and a hyphen sort before the slash, and a zero straight after it.
BOOK = ["Z", "d e", "d/1", "d/sub/2", "d0", "é&?"]
GROUPS = {"s/a": BOOK, "s/a b": ["x"], "s/a-c/g": ["x", "y"], "s/b": ["x"], "s0": ["x"]}
EVERY = [f"{group}/{name}" for group, names in GROUPS.items() for name in names]


@pytest.fixture
def shelf(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    site.import_(new_place().write({"d/1": b"first", "d/old": b"old"}), "s/a")
    for group, names in GROUPS.items():
        source = new_place().write({name: name.encode() for name in names})
        site.import_(source, group, isUpdate=group == "s/a")
    return site


def page(site, path, link=None, **query):
    if link:
        query = dict(parse_qsl(urlsplit(link).query))
        query["limit"] = int(query["limit"])
    return list_files(site.repo, site.caller, LINKS, path, **query)


def listed(site, path, **query):
    pages = [page(site, path, **query)]
    while pages[-1]["next"]:
        assert len(pages[-1]["items"]) == query["limit"]
        pages.append(page(site, path, pages[-1]["next"]))
    items = [item for each in pages for item in each["items"]]
    assert {each["totalItems"] for each in pages} == {len(items)}
    return items


def paths(site, path, **query):
    return [item["objectPath"] for item in listed(site, path, **query)]


def test_every_binary_is_listed_once_as_it_describes_itself_at_any_page_size(shelf):
    for under in ("", "s", "s/a", "s/a/d", "s/a-c", "s/a/d/1"):
        expected = [path for path in EVERY if not under or f"{path}/".startswith(f"{under}/")]
        for limit in (1, 2, 3, 7, 1000):
            assert paths(shelf, under, limit=limit) == expected, (under, limit)
    assert listed(shelf, "") == [shelf.get(path) for path in EVERY]
    assert listed(shelf, "s/a/d", version="v1", limit=1) == [
        shelf.get(path, version="v1") for path in ("s/a/d/1", "s/a/d/old")
    ]


def test_a_confined_caller_gets_only_their_subtrees_wherever_they_ask_to_start(shelf):
    grants = Grants.typed(["read"], ["s/a/d", "s/a b", "s/a-c"], [])
    shelf.caller = replace(shelf.caller, grants=grants)
    visible = ["s/a b/x", "s/a-c/g/x", "s/a-c/g/y"]
    assert paths(shelf, "", limit=1) == paths(shelf, "s", after="s/a//") == visible
    for hidden in ("s/a", "s/a/d", "s/b"):
        with pytest.raises(RepositoryError, match="nothing at"):
            page(shelf, hidden)


def test_paging_goes_on_after_its_group_is_purged_and_bad_requests_are_refused(shelf):
    link = page(shelf, "s", limit=2)["next"]
    delete(shelf.repo, shelf.caller, "s/a")
    assert paths(shelf, "s") == EVERY[len(BOOK) : -1]
    for path, query, code in [
        ("s/a", {}, "gone"),
        ("s", {"version": "v1"}, "invalid_request"),
        ("s", {"after": "s/b/x"}, "invalid_request"),
        ("s/b", {"after": "s0//x"}, "invalid_request"),
        ("s/b", {"version": "v2"}, "version_not_found"),
        ("s/b/absent", {}, "not_found"),
    ]:
        with pytest.raises(RepositoryError) as refusal:
            page(shelf, path, **query)
        assert refusal.value.code == code
    succeeded(shelf.run(PURGE, {"path": "s/a", "reason": "A test"}))
    assert [item["objectPath"] for item in page(shelf, "s", link)["items"]] == EVERY[6:8]
