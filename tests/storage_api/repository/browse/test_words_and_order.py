from dataclasses import replace
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from storage_api.auth.caller import Grants
from storage_api.index import migrations, tables
from storage_api.index.reading.sorted_pages import Order
from storage_api.model.errors import RepositoryError
from storage_api.model.natural_order import natural_key
from storage_api.repository.browse import sorted_pages
from storage_api.repository.browse.word_search import search_words
from storage_api.repository.editing.delete import delete
from tests.storage_api.repository.editing.test_metadata import describe
from tests.support.site import LINKS

LETTERS = "Special/letters"


@pytest.fixture
def site(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    names = ["scans/IMG0042.tif", "scans/p2.tif", "Łódź_100%.txt", "源氏物語.txt", "draft.txt"]
    source = new_place().write(dict.fromkeys(names, b"x"))
    about = {"externalId": "MS 1846", "tags": {"donor": "Haworth Parsonage"}}
    site.import_(source, LETTERS, archivalGroupName="Brontë family letters", **about)
    source.remove("draft.txt")
    site.update(source, LETTERS)
    describe(site, f"{LETTERS}/scans/p2.tif", tags={"hand": "Emily"})
    site.import_(new_place().write({"p2.tif": b"y"}), "Open/atlas", externalId="MS 18460")
    site.import_(new_place().write({"draft.txt": b"z"}), "Open/gone", externalId="MS 1846a")
    delete(site.repo, site.caller, "Open/gone")
    return site


def found(site, query, caller=None, **options):
    hits = search_words(site.repo, caller or site.caller, LINKS, query, Order(), **options)
    return [hit["objectPath"] for hit in hits.page]


def test_words_are_found_in_any_order_case_and_spelling_within_the_callers_grants(site):
    expected = {
        "Brontë letters": [LETTERS],
        "LETTERS bronte\u0308": [LETTERS],
        "bront": [LETTERS],
        "MS 1846": [LETTERS, "Open/atlas"],
        "ms1846": [LETTERS, "Open/atlas"],
        "donor: Haworth": [LETTERS],
        "donor:parsonage": [LETTERS],
        "emily": [f"{LETTERS}/scans/p2.tif"],
        "p2": ["Open/atlas/p2.tif", f"{LETTERS}/scans/p2.tif"],
        "bronte p2": [f"{LETTERS}/scans/p2.tif"],
        "Open/atlas/p2.tif": ["Open/atlas/p2.tif"],
        "scans": [f"{LETTERS}/scans"],
        "0042": [f"{LETTERS}/scans/IMG0042.tif"],
        "lodz 100%": [f"{LETTERS}/Łódź_100%.txt"],
        "物語": [f"{LETTERS}/源氏物語.txt"],
        **{query: [] for query in ("語物", "ronte", "bronte atlas", "draft", "%", "_ | \\ '")},
    }
    assert {query: found(site, query) for query in expected} == expected
    assert found(site, "draft", all_versions=True) == [f"{LETTERS}/draft.txt"]

    reader = replace(site.caller, grants=Grants.typed(["read"], ["Open"], []))
    assert found(site, "MS 1846", reader) == ["Open/atlas"]
    assert found(site, "p2", reader) == ["Open/atlas/p2.tif"]
    with pytest.raises(RepositoryError, match="at most 40 words"):
        found(site, " ".join(map(str, range(41))))

    describe(site, LETTERS, name="Gaskell papers")
    assert (found(site, "bronte"), found(site, "gaskell")) == ([], [LETTERS])


def test_the_migration_gives_old_rows_the_words_and_order_that_new_ones_get(site):
    def rows(connection):
        both = tables.objects, tables.entries
        return [sorted(connection.execute(sa.select(t.c.words, t.c.sort_key))) for t in both]

    config = Config()
    config.set_main_option("script_location", str(Path(migrations.__file__).parent))
    with site.repo.database.writing() as connection:
        before = rows(connection)
        for table in ("objects", "entries"):
            for column in ("words", "sort_key"):
                connection.exec_driver_sql(f"ALTER TABLE {table} DROP COLUMN {column}")
        connection.exec_driver_sql("DROP INDEX versions_deleted")
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '0005'")
        config.attributes["connection"] = connection
        command.upgrade(config, "0006")
        assert rows(connection) == before


def test_numbers_sort_by_value_and_letters_without_case_or_accents():
    ordered = ["1", "2", "٣", "010", "11", "9" * 80, "a/9", "a/10", "a 1", "É2", "e10", "F"]
    keys = [natural_key(name).encode() for name in ordered]
    assert keys == sorted(set(keys))


def test_names_are_in_natural_order_across_pages(new_site, new_place, database_url):
    site, names = new_site(database_url=database_url), ["1", "2", "10", "P3", "p20", "p100"]
    site.import_(new_place().write({f"d/{name}": b"x" for name in names}), "c/b")
    site.import_(new_place().write({"x": b"x"}), "c/a", archivalGroupName="Volume 10")
    site.import_(new_place().write({"x": b"x"}), "c/z", archivalGroupName="Volume 9")
    asked = site.repo, site.caller, LINKS

    def paged(sort, descending=False):
        orders = (Order(sort, descending, page, 2) for page in (1, 2, 3))
        pages = (sorted_pages.list_folder(*asked, "c/b/d", None, order) for order in orders)
        return [item["name"] for page in pages for item in page.items]

    assert paged("name") == paged("size") == paged("name", descending=True)[::-1] == names
    assert [f["name"] for f, _ in sorted_pages.list_stored(*asked, "c/b", None, Order())] == names
    listed = sorted_pages.list_container(*asked, "c", Order()).items
    assert [item["name"] for item in listed] == ["b", "Volume 9", "Volume 10"]


def test_the_deleted_are_listed_latest_first_within_the_callers_grants(site):
    def deleted(caller):
        children, total = sorted_pages.list_deleted(site.repo, caller, Order())
        return [child.object.path for child in children], total

    delete(site.repo, site.caller, LETTERS)
    assert deleted(site.caller) == ([LETTERS, "Open/gone"], 2)
    reader = replace(site.caller, grants=Grants.typed(["read"], ["Open"], []))
    assert deleted(reader) == (["Open/gone"], 1)
