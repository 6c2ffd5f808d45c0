import hashlib
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest
import sqlalchemy as sa

from storage_api.auth.caller import Grants
from storage_api.model.errors import RepositoryError
from storage_api.model.requests import parse
from storage_api.repository.browse.search import Search, search
from storage_api.repository.browse.statistics import statistics
from storage_api.repository.editing.delete import delete
from tests.storage_api.repository.editing.test_metadata import describe
from tests.support.site import LINKS

SAME = hashlib.sha256(b"same").hexdigest()


@pytest.fixture
def site(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    source = new_place().write(
        {"d/Café 100%.jpg": b"same", "d/old.txt": b"same", "d-x/n.txt": b"n"}
    )
    site.import_(
        source, "a/one", archivalGroupName="Straße", externalId="MS 1", tags={"dc:type": "book"}
    )
    source.remove("d/old.txt")
    site.update(source, "a/one")
    site.import_(new_place().write({"copy.jpg": b"same"}), "b/two")
    site.import_(new_place().write({"gone.jpg": b"same"}), "b/deleted", tags={"dc:type": "book"})
    delete(site.repo, site.caller, "b/deleted")
    describe(site, "b/two/copy.jpg", tags={"dc:type": "book"})
    describe(site, "b/two/copy.jpg", tags={"dc:type": "page"})
    return site


def found(site, **filters):
    """The hits of every page, one a page."""
    hits, query = [], {**filters, "limit": 1}
    while True:
        page = search(site.repo, site.caller, LINKS, parse(Search, query))
        hits += [
            (hit["@id"].partition("?")[2] and (hit["objectPath"], hit["ocflVersion"]))
            or hit["objectPath"]
            for hit in page["items"]
        ]
        if not page["next"]:
            assert page["totalItems"] == len(hits)
            return hits
        query = dict(parse_qsl(urlsplit(page["next"]).query))


def test_each_filter_finds_exactly_its_hits(site):
    cafe, copy = "a/one/d/Café 100%.jpg", "b/two/copy.jpg"
    for filters, hits in (
        ({"digest": SAME.upper()}, [cafe, copy]),
        ({"digest": SAME, "size": 5}, []),
        ({"digest": SAME, "allVersions": True, "under": "a"}, [cafe, ("a/one/d/old.txt", "v1")]),
        ({"under": "a/one/d", "type": "Binary"}, [cafe]),
        ({"externalId": "MS 1"}, ["a/one"]),
        ({"tag": "dc:type:book"}, ["a/one"]),
        ({"tag": "dc:type:book", "allVersions": True}, ["a/one", (copy, "v2")]),
        ({"tag": "dc:type"}, ["a/one", copy]),
        ({"contentType": "text/plain"}, ["a/one/d-x/n.txt"]),
        ({"contentType": "image/*"}, [cafe, copy]),
        ({"contentType": "Image/JPEG"}, [cafe, copy]),
        ({"name": "CAFE"}, [cafe]),
        ({"name": "strasse"}, ["a/one"]),
        ({"name": "%"}, [cafe]),
        ({"type": "Container"}, ["a", "a/one/d", "a/one/d-x", "b"]),
    ):
        assert found(site, **filters) == hits, filters


def test_text_that_no_database_can_hold_is_refused():
    for field in ("name", "tag", "externalId", "contentType", "under", "after"):
        for text in ("\udcff", "\0"):
            with pytest.raises(RepositoryError, match=field):
                parse(Search, {field: text})


def test_totals_of_part_of_a_group_are_refused_rather_than_zero(site):
    assert statistics(site.repo, site.caller, LINKS, "a/one")["size"] == 5
    with pytest.raises(RepositoryError, match="Name the group"):
        statistics(site.repo, site.caller, LINKS, "a/one/d")
    site.caller = replace(site.caller, grants=Grants.typed(["read"], ["b"], []))
    assert statistics(site.repo, site.caller, LINKS, "a/one/d")["size"] == 0


def test_search_and_totals_keep_to_the_callers_subtrees(site):
    totals = statistics(site.repo, site.caller, LINKS)
    assert [(f["contentType"], f["binaryCount"], f["size"]) for f in totals["formats"]] == [
        ("image/jpeg", 2, 8),
        ("text/plain", 1, 1),
    ]
    assert [
        totals[key] for key in ("groupCount", "sizeOfAllVersions", "storedSize", "savedSize")
    ] == [2, 30, 13, 17]
    assert totals["growth"][-1]["size"] == totals["size"] == 9
    site.caller = replace(site.caller, grants=Grants.typed(["read"], ["b", "a/one/d"], []))
    assert found(site, digest=SAME) == ["b/two/copy.jpg"]
    assert found(site, under="a/one/d") == found(site, externalId="MS 1") == []
    assert statistics(site.repo, site.caller, LINKS)["size"] == 4


@pytest.mark.parametrize(
    "filters",
    [
        {"digest": SAME, "size": 4},
        {"externalId": "MS 1"},
        {"tag": "dc:type:book"},
        {"contentType": "text/plain"},
        {"under": "a/one/d"},
        {"under": "a"},
    ],
    ids=lambda filters: " ".join(filters),
)
def test_an_exact_filter_scans_no_table(site, filters):
    plans = []

    def explain(connection, cursor, statement, parameters, *rest):
        if "AS holder" in statement:
            lite = connection.dialect.name == "sqlite"
            if not lite:
                # On tables this small a scan is cheapest, so make it the last resort.
                cursor.execute("SET enable_seqscan = off")
            cursor.execute(("EXPLAIN QUERY PLAN " if lite else "EXPLAIN ") + statement, parameters)
            plans.extend(row[-1] for row in cursor.fetchall())

    sa.event.listen(sa.Engine, "before_cursor_execute", explain)
    try:
        assert found(site, **filters)
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", explain)
    scans = [
        f"{word} {table}"
        for word in ("SCAN", "Seq Scan on")
        for table in ("objects", "entries", "tags", "versions")
    ]
    assert plans
    assert [line for line in plans if any(scan in line for scan in scans)] == []


def test_the_commands_search_count_and_patch(installation, new_place):
    installation.run("import", new_place().write({"a.txt": b"same", "b.txt": b"same"}).uri, "g")
    installation.run("patch", "g/b.txt", '{"tags": {"k": "v"}}')
    assert installation.run("search", "--tag", "k:v").stdout.split()[-1] == "g/b.txt"
    assert installation.json("search", "--digest", SAME)["totalItems"] == 2
    assert "saves 12 bytes" in installation.run("stats").stdout
    assert "not both" in installation.run("search", "a", "--name", "b", status=2).stderr
    assert "not JSON" in installation.run("patch", "g", "{", status=2).stderr
