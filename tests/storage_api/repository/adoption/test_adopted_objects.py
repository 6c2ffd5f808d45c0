"""Every verb treats an adopted object like any other."""

import hashlib
import io
import tarfile

import bagit
import pytest

from ocfl_layout.layout import path_of_id
from storage_api.index import writes
from storage_api.model.search import Search
from storage_api.repository.browse.search import search
from storage_api.repository.core.task import Progress, Task
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots.resolution import resolve
from tests.storage_api.repository.downloads.test_linked_copies import opened, token_for
from tests.storage_api.repository.premis.test_premis import premis
from tests.support.audits import audit, flipped, stored
from tests.support.estate import V1, V2
from tests.support.mounts import adopt, assert_valid, fedora_group, mounted
from tests.support.site import LINKS, faults, succeeded

NOTE = "logs/storage-api.json"
V3 = {"kept": b"secret kept", "third": b"3"}


def adopted(estate, under=""):
    """`group` has two versions with zero-padded names, SHA-512, and one time."""
    source = estate.new_place()
    (source / "x").write(fedora_group("group", V1, V2, digits=2))
    estate.mount(source)
    succeeded(adopt(estate.site, under=under))
    return estate


def forget(site, path):
    """Leave the index as a backup from before the adoption has it."""
    with site.repo.database.writing() as connection:
        writes.delete(connection, path)


def test_it_is_moved_deleted_restored_and_found_by_its_former_id(new_estate, kind):
    estate = adopted(new_estate(second=kind, replica=kind))
    succeeded(estate.migrate("second", "group"))
    estate.delete()
    succeeded(estate.restore(version="v1"))
    succeeded(estate.replicate())
    estate.lose_the_database()
    site = estate.site
    assert (estate.home(), site.export(estate.new_place()), audit(site)) == ("second", V1, set())
    hits = search(site.repo, site.caller, LINKS, Search(externalId="info:fedora/group"))["items"]
    assert LINKS.resource("group") in [hit["@id"] for hit in hits]
    assert_valid(stored(site, root=estate.places["replica"]))


def test_imports_check_other_digests_and_store_no_bytes_twice(new_estate, new_place):
    site = adopted(new_estate()).site
    assert site.update(new_place().write(V2))["newVersion"] is None
    assert site.update(new_place().write(V2), dryRun=True)["binariesPatched"] == []
    packed = io.BytesIO()
    listed = f"{hashlib.sha256(b'3').hexdigest()}  third\n".encode()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, data in V3.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    folder = new_place().write({"a.tar.gz": packed.getvalue()})
    assert site.update(folder / "a.tar.gz")["newVersion"] == "v03"
    assert [n for n in (stored(site) / "v03/content").read() if "storage-api" not in n] == ["third"]
    wrong = new_place().write({**V3, "third": b"4", "sums.sha256": listed})
    assert faults(site.try_import(wrong, isUpdate=True, checksums="found")) == {
        "third": "digest_mismatch"
    }
    bag = new_place()
    site.export(bag, format="bagit")
    bagit.Bag(str(bag.path)).validate()
    succeeded(site.update(bag))
    assert site.export(new_place()) == V3
    assert_valid(stored(site))


@pytest.mark.parametrize("how", ["flip", "delete"])
@pytest.mark.slow
def test_damage_to_each_of_its_files_is_found_and_repaired(new_estate, how):
    estate = adopted(new_estate(replica="disk"))
    succeeded(estate.replicate())
    place = stored(estate.site)
    intact = place.read()
    # The first version's files, and those beside the versions.
    for name, data in (file for file in intact.items() if not file[0].startswith("v02/")):
        if how == "flip":
            place.write({name: flipped(data)})
        else:
            (place.path / name).unlink()
        assert audit(estate.site, under="group"), name
        assert audit(estate.site, under="group", repair=True) == set(), name
        assert place.read().keys() == intact.keys()
        # A sidecar is written afresh, with our own spacing.
        assert place.read()[name].split() == data.split(), name
    assert estate.versions() == [V1, V2]


def test_a_purge_erases_it_and_a_later_adoption_does_not_bring_it_back(new_estate, new_place):
    estate = adopted(new_estate(replica="disk"))
    succeeded(estate.replicate())
    backup = estate.places["replica"].read()
    estate.delete()
    succeeded(estate.purge())
    assert estate.holding() == set()
    job = succeeded(adopt(estate.site))
    assert (faults(job, "warnings"), job["canRetire"]) == ({"old/group": "purged"}, False)
    assert "the only copy of what was purged here" in job["conclusion"]
    estate.site.import_(new_place().write({"other": b"x"}))
    estate.places["replica"].clear().write(backup)
    estate.lose_the_database()
    assert audit(estate.site, repair=True) == set()
    assert (estate.holding(), estate.site.export(new_place())) == (set(), {"other": b"x"})


def test_diverged_histories_are_both_kept(new_estate, new_place):
    estate = adopted(new_estate(replica="disk"))
    backup = estate.places["main"].read()
    estate.site.update(new_place().write(V3))
    succeeded(estate.replicate())
    ahead = estate.places["replica"].read()
    estate.places["main"].clear().write(backup)
    stored(estate.site, root=estate.places["replica"]).clear()
    estate.lose_the_database()
    estate.site.update(new_place().write(V1))
    estate.places["replica"].clear().write(ahead)

    (aside,) = resolve(estate.site.repo, estate.site.caller, "group", "main", Task()).set_aside

    estate.lose_the_database()
    assert (estate.versions(), estate.versions(aside)) == ([V1, V2, V1], [V1, V2, V3])
    assert audit(estate.site) == set()


def test_its_path_is_not_given_away_by_an_index_that_lacks_it(new_estate, new_place):
    estate = adopted(new_estate(second="disk"))
    for move in (False, True):
        if move:
            succeeded(estate.migrate("second", "group"))
            (estate.places["main"] / "extensions/storage-api/claims").clear()
        forget(estate.site, "group")
        assert estate.site.try_import(new_place().write(V3))["errors"][0]["code"] == "conflict"
        assert estate.versions() == [V1, V2]


@pytest.mark.parametrize("history", [[V1], [V1, V2]], ids=["copied together", "copied alone"])
def test_a_replica_that_becomes_the_main_root_keeps_its_path(
    new_estate, new_site, new_place, history
):
    estate, source = new_estate(replica="disk"), new_place()
    for name in ("group", "other"):
        (source / name).write(fedora_group(name, *history))
    estate.mount(source)
    succeeded(adopt(estate.site))
    estate.catch_up()
    estate.site.close()
    estate.places["main"].clear()
    estate.site = new_site(estate.places["replica"])

    forget(estate.site, "group")

    assert estate.site.try_import(new_place().write(V3))["errors"][0]["code"] == "conflict"
    assert estate.versions() == history


@pytest.mark.parametrize("moment", ["before the claim", "after the claim"])
def test_an_import_that_races_for_its_path_leaves_one_winner(new_estate, new_place, moment):
    estate, source, raced = new_estate(), new_place(), []
    (source / "x").write(fedora_group("group", V1))
    estate.mount(source)
    operation = "write" if moment == "before the claim" else "list"

    def race():
        raced.append(estate.site.try_import(new_place().write(V3)))

    estate.once("main", lambda name, key: name == operation and "/claims/" in key, race)
    job = adopt(estate.site)
    estate.lose_the_database()
    assert (raced[0]["errors"], faults(job)) == ([], {"old/group": "conflict"})
    assert [child["objectPath"] for child in estate.site.get("")["containers"]] == ["group", "old"]
    assert estate.versions() == [V3]


def test_two_objects_with_one_path_are_both_listed(new_estate, new_place):
    estate = adopted(new_estate())
    place = stored(estate.site)
    tree = place.read()
    place.clear()
    forget(estate.site, "group")
    estate.site.import_(new_place().write(V3))
    place.write(tree)
    for recover in (lambda: reindex(estate.site.repo, Progress()), estate.lose_the_database):
        recover()
        spare, *others = (child["objectPath"] for child in estate.site.get("")["containers"])
        assert (others, estate.versions(spare), estate.versions()) == (
            ["group", "old"],
            [V1, V2],
            [V3],
        )


def test_it_is_still_listed_when_its_only_note_and_the_database_are_lost(new_estate):
    estate = adopted(new_estate())
    place = stored(estate.site)
    place.write({NOTE: place.read()[NOTE].replace(b"group", b"grouq")})
    estate.lose_the_database()
    spare = estate.site.get("")["containers"][0]["objectPath"]
    assert (spare[:8], estate.versions(spare)) == ("adopted-", [V1, V2])
    assert (len(audit(estate.site)), audit(estate.site, repair=True)) == (1, set())


def test_a_database_from_before_the_mount_was_removed_does_not_confuse_the_two(site, new_place):
    source = new_place()
    (source / path_of_id("info:fedora/group")).write(fedora_group("group", V1, V2))
    mounted(site, source)
    succeeded(adopt(site))
    # The list in storage loses the mount, and the index keeps its rows.
    mount = site.repo.roots.named("old").spec
    site.repo.roots.change(lambda listed: listed.changed(roots=[listed.main], removed=[mount.id]))
    assert reconcile(site.repo, path_of_id("info:fedora/group")).path == "group"
    assert reindex(site.repo, Progress()).faults == []
    assert (site.get("old")["containers"], site.export(new_place()), audit(site)) == ([], V2, set())


def test_it_is_downloaded_and_described_in_premis(new_estate):
    site = adopted(new_estate()).site
    body = opened(site, token_for(site, "group/edited"))
    assert b"".join(body.read(range(len(V2["edited"])))) == V2["edited"]
    described = premis(site)
    assert hashlib.sha512(V2["edited"]).hexdigest().encode() in described
    assert b"Adopted info:fedora/group" in described


def test_another_installations_purge_is_no_reason_to_retire_the_source(new_estate):
    estate = adopted(new_estate())
    estate.delete()
    succeeded(estate.purge())
    records = estate.places["main"] / "extensions/storage-api/purged"
    ours = estate.places["main"].uri.encode()
    records.write(
        {name: text.replace(ours, b"/rehearsal") for name, text in records.read().items()}
    )
    estate.lose_the_database()
    job = adopt(estate.site)
    assert (faults(job), job["canRetire"]) == ({"old/group": "conflict"}, False)
