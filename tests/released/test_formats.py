"""What a release stored opens whole. `format-1/` is a root and its database: never change it."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from storage_api.auth.clients import find_client
from storage_api.jobs import service
from storage_api.jobs.kinds.maintenance import RESTORE
from storage_api.repository.browse.events import Selection, list_events
from tests.support.audits import audit
from tests.support.judge import assert_valid_root
from tests.support.site import LINKS, succeeded

STORED = Path(__file__).parent / "format-1"
FIRST = {
    "mets.xml": b"<mets/>",
    "pages/Page é.txt": b"one",
    "pages/twin.txt": b"one",
    "blank/": b"",
}


@pytest.fixture
def open_stored(new_site, new_place, tmp_path):
    def open_(with_database):
        root, data = new_place(), tmp_path / "data"
        shutil.copytree(STORED / "ocfl", root.path)
        data.mkdir()
        if with_database:
            with closing(sqlite3.connect(data / "storage-api.sqlite")) as database:
                database.executescript((STORED / "database.sql").read_text(encoding="utf-8"))
        return new_site(root, data)

    return open_


@pytest.mark.parametrize("with_database", [True, False])
def test_a_root_of_format_1_is_read_audited_and_added_to(open_stored, new_place, with_database):
    site = open_stored(with_database)
    book = site.get("Library/book")
    assert (book["name"], book["externalId"], book["tags"]) == ("A Book", "MS 1", {"shelf": "A"})
    assert book["fileGroups"] == {"text": {"paths": ["mets.xml"], "tags": {}}}
    assert site.get("Library/book/mets.xml")["role"] == "specification"
    assert site.export(new_place(), "Library/book", sourceVersion="first") == FIRST
    assert audit(site) == set()

    succeeded(site.run(RESTORE, {"path": "Library/bag"}))
    assert b"Example" in site.export(new_place(), "Library/bag", format="bagit")["bag-info.txt"]
    assert site.update(new_place().write(FIRST), "Library/book")["newVersion"] == "v4"
    assert assert_valid_root(site.root) == 3


def test_a_database_of_format_1_keeps_its_clients_jobs_and_events(open_stored):
    site = open_stored(with_database=True)
    repo, caller = site.repo, site.caller
    client = find_client(repo.database, "scanner")
    assert client.has_secret("the secret of the sample")
    assert client.grants.under == ("Library",)
    audited, exported, *_, imported = (
        service.show_job(repo, LINKS, service.find_job(repo, caller, job["@id"].rpartition("/")[2]))
        for job in service.list_jobs(repo, caller, LINKS)["items"]
    )
    assert (audited["copiesChecked"], len(exported["files"])) == (3, 2)
    assert len(imported["binariesAdded"]) == 3
    assert list_events(repo, caller, LINKS, Selection(type="deletion"))["totalItems"] == 1
