"""Content in a storage class that must be restored before it is read."""

import pytest

from storage_api.jobs.kinds.maintenance import AUDIT
from tests.support.audits import FIRST, SECOND, add_replica, audit, named, stored, two_versions
from tests.support.processes import eventually
from tests.support.s3 import SlowRestores
from tests.support.site import faults, succeeded


@pytest.fixture
def cold(new_site):
    return new_site("s3", storage_class="GLACIER", restore_poll_seconds=0.01)


def frozen(place):
    listed = place.server.client.list_objects_v2(Bucket=place.bucket, Prefix=place.prefix + "/")
    skip = len(place.prefix) + 1
    return {o["Key"][skip:] for o in listed["Contents"] if o["StorageClass"] != "STANDARD"}


def restores(s3):
    return sorted(seen.key.rpartition("/")[2] for seen in s3.requests if "restore" in seen.query)


def test_only_content_takes_the_class_so_the_index_can_still_be_rebuilt(cold, new_site, new_place):
    place = two_versions(cold, new_place)
    content = {"v1/content/a.txt", "v1/content/d/e/b.txt", "v2/content/a.txt", "v2/content/c.txt"}
    assert (frozen(place), len(frozen(cold.root))) == (content, 4)
    assert new_site(cold.root).get()["versions"] == cold.get()["versions"]


def test_an_audit_says_archived_and_succeeds(cold, new_place):
    cold.import_(new_place().write(FIRST))
    job = succeeded(cold.run(AUDIT, {"repair": True}))
    assert (job["problems"], job["repaired"]) == ([], [])
    assert faults(job, "warnings") == {f"group/{name}": "archived" for name in FIRST}
    assert cold.get("group/a.txt")["fixity"]["outcome"] == "archived"
    stored(cold).remove("v1/content/a.txt")
    assert audit(cold) == {("main", "v1/content/a.txt", "missing")}


def test_damage_is_not_forgotten_when_the_file_goes_cold_again(cold, new_place):
    place = two_versions(cold, new_place).write({"v1/content/a.txt": b"rot"})
    assert audit(cold) == {("main", "v1/content/a.txt", "corrupt")}
    place.write({"v1/content/a.txt": b"rot"}, StorageClass="GLACIER")
    assert audit(cold) == {("main", "v1/content/a.txt", "corrupt")}


def test_a_new_version_needs_no_archived_file(cold, new_place, s3):
    cold.import_(new_place().write(FIRST))
    job = cold.update(new_place().write({"renamed.txt": b"alpha", "d/e/b.txt": b"bravo"}))
    assert (job["newVersion"], restores(s3)) == ("v2", [])


def test_an_export_lists_what_to_restore_and_asks_for_nothing(cold, new_place, s3):
    two_versions(cold, new_place)
    assert faults(cold.try_export(out := new_place())) == dict.fromkeys(SECOND, "archived")
    assert (out.read(), restores(s3)) == ({}, [])


def test_an_export_takes_a_warm_copy_rather_than_restore(new_site, new_place, s3):
    site = new_site("s3")
    place = two_versions(site, new_place)
    add_replica(site, new_place())
    place.write({"v2/content/c.txt": b"charlie"}, StorageClass="GLACIER")
    job = succeeded(site.try_export(out := new_place(), restore=True))
    assert (out.read(), job["warnings"], restores(s3)) == (SECOND, [], [])


@pytest.mark.parametrize(("audited", "form"), [(True, "files"), (False, "files"), (False, "bagit")])
def test_a_cold_replica_is_restored_when_the_warm_copy_is_corrupt(
    new_site, new_place, s3, audited, form
):
    site = new_site(restore_poll_seconds=0.01)
    place = two_versions(site, new_place)
    add_replica(site, new_place("s3"), storageClass="GLACIER")
    place.write({"v2/content/c.txt": b"charlix"})
    if audited:
        assert audit(site) == {("main", "v2/content/c.txt", "corrupt")}
    job = succeeded(site.try_export(out := new_place(), restore=True, format=form))
    assert (out / "data" if form == "bagit" else out).read() == SECOND
    assert (faults(job, "warnings"), restores(s3)) == ({"c.txt": "damaged_copy"}, ["c.txt"])


def test_a_cold_replica_is_repaired_in_its_own_class(site, new_place):
    two_versions(site, new_place)
    place = stored(site, root=add_replica(site, new_place("s3"), storageClass="DEEP_ARCHIVE"))
    before = frozen(place)
    place.remove("v1/content/a.txt")
    job = succeeded(site.run(AUDIT, {"repair": True}))
    assert named(job["repaired"]) == {("offsite", "v1/content/a.txt", "missing")}
    assert (frozen(place), len(before)) == (before, 4)


def test_a_command_waits_for_the_restore_of_just_the_files_it_needs(cold, new_place, s3):
    two_versions(cold, new_place)
    slow = SlowRestores()

    def hook(seen, forward):
        if slow.polls >= 3:
            slow.done.set()
        return slow(seen, forward)

    s3.hook = hook
    assert cold.export(new_place(), restore=True, paths=["c.txt"]) == {"c.txt": b"charlie"}
    assert (slow.polls, restores(s3)) == (3, ["c.txt"])


@pytest.mark.slow
def test_a_worker_does_other_jobs_while_an_export_waits(installation, new_place, s3):
    source, out = new_place().write(FIRST), new_place()
    installation.settings |= {
        "root": new_place("s3").uri,
        "storage_class": "GLACIER",
        "restore_poll_seconds": 0.2,
    }
    grants = "--scope", "admin", "--location", source.uri, "--location", out.uri
    credentials = installation.add_client(*grants)
    api = installation.connect(installation.serve(), credentials)
    api.run("import", archivalGroup="g", source=source.uri)
    s3.hook = slow = SlowRestores()
    job = api.submit("export", archivalGroup="g", destination=out.uri, restore=True)
    eventually(lambda: slow.polls >= 4 and faults(api.poll(job), "warnings") == {None: "waiting"})
    api.run("import", archivalGroup="g", source=source.write(SECOND).uri, isUpdate=True)
    assert (api.poll(job)["dateFinished"], out.read()) == (None, {})
    slow.done.set()
    assert succeeded(api.wait(job))["warnings"] == []
    assert (out.read(), restores(s3)) == (FIRST, ["a.txt", "b.txt"])
