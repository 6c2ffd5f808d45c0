"""What comes with a file is kept: its own time, and its other digests."""

import hashlib
import os
from datetime import UTC, datetime

import pytest

from storage_api.model.search import Search
from storage_api.repository.browse.search import search
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import reindex
from tests.support.archives import YEAR_2000, delivered
from tests.support.bags import PAYLOAD, bag, manifest
from tests.support.site import LINKS

NANOSECONDS = YEAR_2000 * 10**9 + 123_456_000
DATE = "2000-01-01T00:00:00.123456Z"


def dated(place, tree, nanoseconds=NANOSECONDS):
    for name in place.write(tree).read():
        os.utime(place.path / name, ns=(nanoseconds, nanoseconds))
    return place


def found(site, **filters):
    hits = search(site.repo, site.caller, LINKS, Search.model_validate(filters))["items"]
    return [hit["objectPath"] for hit in hits]


def test_a_files_time_is_recorded_and_restored_from_storage_alone(new_site, new_place):
    first = new_site()
    first.import_(dated(new_place(), PAYLOAD))
    site = new_site(first.root)
    assert site.get("group/a.txt")["originalModified"] == DATE
    site.export(out := new_place(), format="bagit")
    assert (out.path / "data/d/b.txt").stat().st_mtime_ns == NANOSECONDS


def test_a_changed_date_alone_makes_no_version(site, new_place):
    site.import_(dated(new_place(), PAYLOAD))
    assert site.update(new_place().write(PAYLOAD))["newVersion"] is None
    job = site.update(dated(new_place(), {**PAYLOAD, "a.txt": b"new"}, -(10**18)))
    assert [change["path"] for change in job["binariesPatched"]] == ["a.txt"]
    assert site.get("group/a.txt")["originalModified"] == "1938-04-24T22:13:20.000000Z"
    assert site.get("group/d/b.txt")["originalModified"] == DATE


def test_the_time_of_a_key_in_s3_and_of_a_copied_binary_is_kept(site, new_place):
    site.import_(new_place("s3").write(PAYLOAD))
    date = site.get("group/a.txt")["originalModified"]
    assert abs((datetime.now(UTC) - datetime.fromisoformat(date)).total_seconds()) < 600
    site.import_(type("Own", (), {"uri": LINKS.resource("group")}), "copy")
    assert site.get("copy/a.txt")["originalModified"] == date


def test_a_time_that_is_not_known_is_null(site, new_place):
    site.import_(dated(new_place(), PAYLOAD, 0))
    assert site.get("group/a.txt")["originalModified"] is None


@pytest.mark.parametrize("package", ["zip", "tar"])
@pytest.mark.parametrize("nanoseconds", [NANOSECONDS, -(10**18), 2**32 * 10**9])
def test_a_time_survives_a_package(site, new_place, package, nanoseconds):
    site.import_(dated(new_place(), PAYLOAD, nanoseconds))
    site.try_export(file := new_place() / f"out.{package}", package=package)
    site.import_(file, "again")
    dates = {site.get(f"{group}/a.txt")["originalModified"] for group in ("group", "again")}
    assert len(dates - {None}) == len(dates) == 1


def test_a_search_finds_a_file_by_any_digest_that_came_with_it(new_site, new_place, database_url):
    site, data = new_site(database_url=database_url), PAYLOAD["a.txt"]
    site.import_(new_place().write(PAYLOAD), "plain")
    tree = bag() | {"manifest-sha384.txt": manifest(PAYLOAD, "sha384")}
    site.import_(delivered(new_place(), tree, "zip"))
    sidecar = {"a.txt.sha1": hashlib.sha1(data).hexdigest().encode()}
    site.update(new_place().write(PAYLOAD | sidecar))
    for _ in ("as imported", "reindexed"):
        for algorithm in ("md5", "sha1", "sha384"):
            assert found(site, digest=hashlib.new(algorithm, data).hexdigest()) == ["group/a.txt"]
        assert len(found(site, digest=hashlib.sha256(data).hexdigest())) == 2
        reindex(site.repo, Progress())


def test_a_digest_that_was_wrong_finds_nothing(site, new_place):
    wrong = hashlib.md5(b"other").hexdigest()
    site.import_(new_place().write({"a": b"1", "a.md5": wrong.encode()}))
    assert found(site, digest=wrong) == found(site, digest=hashlib.md5(b"1").hexdigest()) == []
