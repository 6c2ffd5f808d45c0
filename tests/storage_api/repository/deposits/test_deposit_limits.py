"""How much a deposit takes, and what an upload may change."""

import os
from contextlib import closing

import pytest

from storage_api.auth.signed_links import read_link
from storage_api.model.deposit_requests import NewFile, NewParts
from storage_api.model.requests import parse
from storage_api.repository.deposits import lifecycle, uploads
from storage_api.repository.deposits.receiving import Arrival
from tests.storage_api.repository.deposits.test_deposit_places import new_deposit, queue, refusal
from tests.support.site import LINKS, succeeded


def sign(site, deposit, path, size):
    file = NewFile(path=path, size=size)
    return uploads.presign_file(site.repo, site.caller, LINKS, deposit, file)["url"]


def put(site, url, data):
    link = read_link(site.repo.database, url.partition("=")[2])
    with closing(Arrival(site.repo, link, link.target, len(data))) as arrival:
        arrival.write(data)
        arrival.finish()


@pytest.mark.quick_on_s3
def test_files_and_parts_count_towards_the_limit_once_each(new_site, kind, database_url, s3):
    site = new_site(kind, database_url=database_url, max_deposit_bytes=100)
    deposit, _ = new_deposit(site, s3)
    for _ in range(2):
        sign(site, deposit, "one", 60)
    begun = uploads.start_upload(site.repo, site.caller, LINKS, deposit, "two")["@id"][-32:]
    upload = uploads.find_upload(site.repo, site.caller, LINKS, deposit, begun)
    parts = [{"partNumber": number, "size": 20} for number in (1, 2, 3)]
    with refusal("limit_exceeded"):
        uploads.presign_parts(site.repo, upload, parse(NewParts, {"parts": parts}))
    uploads.presign_parts(site.repo, upload, parse(NewParts, {"parts": parts[:2]}))
    with refusal("limit_exceeded"):
        sign(site, deposit, "three", 1)
    uploads.abort_upload(site.repo, upload)
    sign(site, deposit, "three", 40)
    sign(site, new_deposit(site, s3)[0], "one", 100)


def test_an_old_link_cannot_take_a_deposit_over_its_limit(new_site):
    site = new_site(max_deposit_bytes=100)
    deposit, place = new_deposit(site)
    old = sign(site, deposit, "a", 90)
    put(site, sign(site, deposit, "a", 1), b"x")
    put(site, sign(site, deposit, "b", 90), bytes(90))
    with refusal("limit_exceeded"):
        put(site, old, bytes(90))
    assert place.read() == {"a": b"x", "b": bytes(90)}


def test_an_export_counts_towards_the_limit(new_site, new_place):
    site = new_site(max_deposit_bytes=100)
    site.import_(new_place().write({"f": bytes(60)}))
    _, place = new_deposit(site)
    for _ in range(2):
        site.export(place / "one")
    assert site.try_export(place / "two")["errors"][0]["code"] == "limit_exceeded"
    assert set(place.read()) == {"a", "one/f"}


def test_no_file_is_replaced_while_a_job_uses_its_deposit(site):
    deposit, place = new_deposit(site)
    put(site, url := sign(site, deposit, "b", 1), b"b")
    queue(site, source=place.uri)
    put(site, url, b"b")
    with refusal("conflict"):
        put(site, url, b"B")
    succeeded(site.resume())
    put(site, url, b"B")
    assert place.read() == {"a": b"a", "b": b"B"}


def test_a_file_that_was_changed_behind_the_server_loses_its_etag(site):
    deposit, place = new_deposit(site)
    put(site, sign(site, deposit, "a", 1), b"x")
    assert lifecycle.list_files(site.repo, site.caller, LINKS, deposit)["items"][0]["etag"]
    place.write({"a": b"y"})
    os.utime(place.path / "a", (1, 1))
    assert lifecycle.list_files(site.repo, site.caller, LINKS, deposit)["items"][0]["etag"] is None


def test_an_upload_is_refused_before_it_fills_the_disk(new_site, monkeypatch):
    monkeypatch.setenv("STORAGE_API_MIN_FREE_PERCENT", "5")
    site = new_site()
    deposit, place = new_deposit(site)
    url = sign(site, deposit, "b", 600)
    # 10,000 bytes, of which 1,000 are free and 500 are to stay so.
    usage = os.statvfs_result((1, 1, 10_000, 1000, 1000, 0, 0, 0, 0, 255))
    monkeypatch.setattr(os, "statvfs", lambda path: usage)
    with refusal("disk_full"):
        put(site, url, bytes(600))
    with refusal("disk_full"):
        sign(site, deposit, "b", 600)
    put(site, sign(site, deposit, "b", 400), bytes(400))
    assert set(place.read()) == {"a", "b"}


def test_with_transfers_off_a_deposit_on_disk_is_only_a_folder(new_site):
    site = new_site(transfers=False)
    deposit, _ = new_deposit(site)
    with refusal("not_on_s3"):
        sign(site, deposit, "b", 1)
    assert lifecycle.list_files(site.repo, site.caller, LINKS, deposit)["items"][0]["url"] is None
