"""Purge: every copy gone, the record kept, the roots valid."""

import json
import shutil
from contextlib import suppress

import pytest

from storage_api.jobs import housekeeping
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.model.errors import RepositoryError
from storage_api.repository.core.task import Progress
from storage_api.repository.editing.purge import finish_purge
from storage_api.repository.objects.fence_records import read_record
from storage_api.repository.objects.purge_records import RECORDS
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots import admin
from tests.support.estate import V1, V2, die, erasing, on_fence
from tests.support.faults import Died
from tests.support.judge import assert_valid_root
from tests.support.site import succeeded


def assert_purged(estate):
    assert estate.holding() == set()
    assert_absent(estate)
    for place in estate.places.values():
        assert assert_valid_root(place) == 0
        records = [json.loads(data) for data in (place / RECORDS).read().values()]
        assert [(r["path"], r["reason"]) for r in records] == [("group", "A court order")]


def assert_absent(estate):
    with pytest.raises(RepositoryError) as raised:
        estate.site.get()
    assert raised.value.code == "not_found"


def leave_a_copy_in_second(estate):
    """As a migration that was called off does."""
    origin = estate.site.get()["origin"]
    (estate.places["second"] / origin).write((estate.places["main"] / origin).read())


@pytest.mark.slow
def test_every_copy_quarantine_and_old_s3_version_goes_and_the_path_is_free(new_estate, s3):
    estate = new_estate(second="disk", replica="s3")
    bucket = estate.places["replica"].bucket
    s3.client.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    succeeded(estate.fill().replicate())
    for name, file in (("main", "kept"), ("replica", "edited")):
        (estate.places[name] / estate.site.get()["origin"]).write({f"v1/content/{file}": b"secret"})
    assert len(succeeded(estate.site.run(AUDIT, {"repair": True}))["repaired"]) == 2
    leave_a_copy_in_second(estate)
    estate.delete()
    succeeded(estate.purge())
    assert_purged(estate)
    for kept in s3.client.list_object_versions(Bucket=bucket)["Versions"]:
        got = s3.client.get_object(Bucket=bucket, Key=kept["Key"], VersionId=kept["VersionId"])
        assert b"secret" not in got["Body"].read(), kept["Key"]
    succeeded(estate.fill().replicate())
    assert estate.versions() == [V1, V2]
    assert assert_valid_root(estate.places["replica"]) == 1


@pytest.mark.parametrize("down", ["replica", "second"])
def test_a_purge_waits_for_a_root_that_is_down_and_keeps_the_path_shut(new_estate, tmp_path, down):
    estate = new_estate(second="disk", replica="disk").purgeable()
    estate.places[down].path.rename(tmp_path / "away")
    with pytest.raises(RepositoryError, match="not finished"):
        estate.purge()
    assert_absent(estate)
    assert estate.site.try_import(estate.new_place().write(V1))["errors"]
    (tmp_path / "away").rename(estate.places[down].path)
    succeeded(estate.site.resume())
    assert_purged(estate)


def test_a_purge_is_not_called_done_while_the_objects_own_root_is_away(new_estate, tmp_path):
    estate = new_estate(second="disk", replica="disk").purgeable()
    succeeded(estate.migrate("second"))
    estate.once("second", erasing, die)
    with suppress(Died):
        estate.purge()
    with pytest.raises(RepositoryError, match="unfinished"):
        admin.remove_root(estate.site.repo, estate.site.caller, "second")
    estate.places["second"].path.rename(tmp_path / "away")
    with pytest.raises(RepositoryError, match="not finished"):
        estate.site.resume()
    (tmp_path / "away").rename(estate.places["second"].path)
    succeeded(estate.site.resume())
    assert_purged(estate)


@pytest.mark.parametrize("moved", [False, True])
def test_a_restore_and_a_purge_never_both_succeed(new_estate, moved):
    estate, restores = new_estate(second="disk").purgeable(), []

    def restore():
        restores.append(estate.restore())

    def move():
        succeeded(estate.migrate("second"))
        for root in estate.places:
            estate.once(root, on_fence("put", 2), restore)

    estate.once("main", on_fence("put", 1 if moved else 2), move if moved else restore)
    succeeded(estate.purge())
    assert [job["newVersion"] for job in restores] == [None]
    assert_purged(estate)


def test_a_restore_just_before_the_fence_calls_the_purge_off(new_estate):
    estate = new_estate().purgeable()
    estate.once("main", on_fence("put"), lambda: succeeded(estate.restore()))
    assert estate.purge()["errors"][0]["code"] == "conflict"
    assert estate.site.export(estate.new_place()) == V2
    assert assert_valid_root(estate.places["main"]) == 1


@pytest.mark.parametrize("operation", ["write", "put"])
def test_an_import_that_a_purge_overtakes_leaves_nothing(new_estate, kind, operation):
    estate = new_estate(main=kind).fill()
    estate.once(
        "main",
        lambda name, key: name == operation and key.endswith("/state"),
        lambda: (estate.delete(), succeeded(estate.purge())),
    )
    assert estate.site.try_import(estate.new_place().write(V1), isUpdate=True)["errors"]
    assert_purged(estate)


@pytest.mark.parametrize("operation", ["write", "put", "move"])
def test_a_replication_that_a_purge_overtakes_leaves_nothing(new_estate, operation):
    estate = new_estate(replica="disk").fill()
    estate.delete()
    estate.once("replica", lambda name, key: name == operation, lambda: succeeded(estate.purge()))
    estate.replicate()
    assert_purged(estate)


@pytest.mark.parametrize("by", ["an import", "a rebuild"])
def test_a_left_over_copy_does_not_bring_back_what_is_being_purged(new_estate, by):
    estate = new_estate(second="disk").fill()
    leave_a_copy_in_second(estate)
    estate.delete()
    estate.once("second", on_fence("put"), die)
    with suppress(Died):
        estate.purge()
    if by == "a rebuild":
        estate.lose_the_database()
    else:
        estate.site.try_import(estate.new_place().write(V1))
    assert_absent(estate)
    estate.site.resume()
    housekeeping.sweep(estate.site.repo)
    assert_purged(estate)


def test_a_note_read_before_the_purge_ended_does_not_erase_the_paths_next_object(new_estate):
    estate, records_read = new_estate().purgeable(), []
    repo = estate.site.repo
    main = repo.roots.main.check()
    fence = main.ocfl.fence(main.object(repo.object_root("group")))
    estate.once("main", erasing, lambda: records_read.append(read_record(fence)))
    succeeded(estate.purge())
    estate.fill()
    finish_purge(repo, main, fence, records_read[0])
    assert estate.versions() == [V1, V2]


def test_a_reindex_that_a_purge_overtakes_does_not_bring_the_object_back(new_estate):
    estate = new_estate().purgeable()

    class Purging(Progress):
        def advance(self, files, size):
            if files:
                succeeded(estate.purge())

    reindex(estate.site.repo, Purging())
    assert_purged(estate)


def test_a_database_from_before_a_purge_forgets_the_object_by_reindexing(
    new_estate, new_site, tmp_path
):
    estate = new_estate(replica="disk").purgeable()
    estate.site.close()
    backup = shutil.copytree(estate.site.data, tmp_path / "backup")
    succeeded(estate.purge())
    estate.site = new_site(estate.places["main"], data=backup)
    reindex(estate.site.repo, Progress())
    assert_purged(estate)
