import threading
from dataclasses import replace

import pytest

from ocfl_layout.stores.parallel import for_each
from storage_api.auth.caller import Grants
from storage_api.model.errors import RepositoryError
from storage_api.repository.browse import activity
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import reindex
from tests.support.site import LINKS


@pytest.fixture
def site(new_site, database_url, monkeypatch):
    monkeypatch.setattr(activity, "PAGE_SIZE", 3)
    return new_site(database_url=database_url)


def follow(site, link):
    return activity.page(site.repo, site.caller, LINKS, int(link["id"].rpartition("/")[2]))


def harvest(site, since=""):
    """IIIF's algorithm: back from the last page, to the time of the last entry already seen."""
    link, found = activity.collection(site.repo, site.caller, LINKS)["last"], []
    while link:
        page = follow(site, link)
        for item in reversed(page["orderedItems"]):
            if item["endTime"] <= since:
                return found
            found.insert(0, item)
        link = page.get("prev")
    return found


def told(items):
    return [
        (i["type"], i["object"]["id"].partition("/repository/")[2], i["summary"][:2]) for i in items
    ]


def test_a_reader_who_polls_beside_several_writers_misses_no_commit(site, new_place):
    sources = [new_place().write({"n": b"%d" % n}) for n in range(5)]
    seen, written = [], threading.Event()

    def poll():
        while not written.is_set():
            seen.extend(harvest(site, seen[-1]["endTime"] if seen else ""))

    def write(group):
        for number, source in enumerate(sources):
            site.import_(source, f"top/{group}", isUpdate=number > 0)

    reader = threading.Thread(target=poll)
    reader.start()
    try:
        for_each("abcd", write)
    finally:
        written.set()
        reader.join()
    seen += harvest(site, seen[-1]["endTime"])
    assert seen == harvest(site)
    expected = [
        ("Create" if n == 1 else "Update", f"top/{g}", f"v{n}") for g in "abcd" for n in range(1, 6)
    ]
    assert sorted(told(seen), key=lambda entry: entry[1]) == expected


def test_a_reindex_changes_no_page_and_a_rebuild_keeps_the_order(site, new_site, new_place):
    assert harvest(site) == []
    for number, group in enumerate("zazmaz"):
        site.import_(
            new_place().write({"n": bytes(number)}), group, isUpdate=group in "zazmaz"[:number]
        )
    before = harvest(site)
    reindex(site.repo, Progress())
    assert harvest(site) == before
    assert told(harvest(new_site(site.root))) == told(before)


def test_a_confined_reader_gets_their_own_entries_and_no_empty_page(site, new_place):
    source = new_place().write({"f": b"x"})
    for path in [
        "x0",
        "x1",
        "x2",
        "mine/a",
        "x3",
        "x4",
        "x5",
        "x6",
        "x7",
        "mine/b",
        "mine2",
        "x8",
        "x9",
    ]:
        site.import_(source, path)
    site.caller = replace(site.caller, grants=Grants.typed(["read"], ["mine"], []))
    stream = activity.collection(site.repo, site.caller, LINKS)
    first = follow(site, stream["first"])
    assert (stream["totalItems"], first["next"], "prev" in first) == (2, stream["last"], False)
    assert [path for _, path, _ in told(harvest(site))] == ["mine/a", "mine/b"]
    with pytest.raises(RepositoryError, match="no page 2"):
        activity.page(site.repo, site.caller, LINKS, 2)
