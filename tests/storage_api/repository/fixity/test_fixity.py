"""What an audit finds, and what it leaves alone."""

import shutil
import threading

import pytest

from storage_api.auth.locations import canonical
from storage_api.index.tables import entries
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.model.roots import RootSpec
from storage_api.repository.core.task import Progress
from storage_api.repository.fixity.report import report
from storage_api.repository.roots.mounts import mount
from tests.support.audits import DECLARATION, add_replica, audit, flipped, named, two_versions
from tests.support.faults import FaultyStore
from tests.support.needs import public_data
from tests.support.s3 import refusal
from tests.support.site import LINKS, binaries, faults, succeeded

FILES = [
    *("v1/content/a.txt", "v1/content/d/e/b.txt", DECLARATION),
    *(f"{at}inventory.json{end}" for at in ("", "v1/", "v2/") for end in ("", ".sha256")),
]


def outcomes(site, **view):
    return {b["filename"]: b["fixity"]["outcome"] for b in binaries(site.get(**view))}


@pytest.mark.slow_unless(kind="disk")
def test_exactly_the_flipped_emptied_or_missing_file_is_named(new_site, new_place, kind):
    site = new_site(kind)
    place = two_versions(site, new_place)
    sound = place.read()
    for file in FILES:
        for bad in (flipped(sound[file]), b""):
            place.write({file: bad})
            assert audit(site, under="group") == {("main", file, "corrupt")}
        place.remove(file)
        assert audit(site, under="group") == {("main", file, "missing")}
        place.write({file: sound[file]})
    assert audit(site, under="group") == set()


def test_an_inventory_of_another_version_is_corrupt_though_its_sidecar_agrees(site, new_place):
    place = two_versions(site, new_place)
    sound = place.read()
    place.write({name: sound["v1/" + name] for name in ("inventory.json", "inventory.json.sha256")})
    assert audit(site) == {("main", "inventory.json", "corrupt")}


def test_what_no_inventory_lists_is_unexpected(new_site, new_place, kind):
    site = new_site(kind)
    strays = ["notes.txt", "inventory.json.bak", "v1/content/extra", "v2/x", "v1/content/void/"]
    strays += ["v3/inventory.json", "v7/inventory.json", "v7/content/x"]
    two_versions(site, new_place).write(dict.fromkeys(strays, b""))
    assert audit(site) == {("main", stray, "unexpected") for stray in strays}


def test_a_folder_that_should_hold_content_is_no_stray(new_site, new_place, kind):
    site = new_site(kind)
    place = two_versions(site, new_place)
    place.write({"v1/content/d/": b""}).remove("v1/content/d/e/b.txt")
    (place / "v1/content/d/e").clear()
    assert audit(site) == {("main", "v1/content/d/e/b.txt", "missing")}


def test_a_link_in_a_files_place_is_unreadable_even_if_it_leads_to_the_right_bytes(site, new_place):
    place, aside = two_versions(site, new_place), new_place().write({"keep": b""})
    for file in FILES:
        (place.path / file).rename(aside.path / "file")
        (place.path / file).symlink_to(aside.path / "file")
        assert audit(site) == {("main", file, "unreadable")}
        (aside.path / "file").rename(place.path / file)


@pytest.mark.slow
def test_a_key_that_s3_refuses_is_unreadable(new_site, new_place, s3):
    site = new_site("s3")
    place = two_versions(site, new_place)
    for file in FILES:
        key = f"{place.prefix}/{file}"
        s3.hook = lambda seen, _, key=key: refusal(403, "AccessDenied") if seen.key == key else None
        assert audit(site) == {("main", file, "unreadable")}


def test_a_root_that_cannot_be_listed_fails_the_job_but_is_not_called_damaged(site, new_place, s3):
    two_versions(site, new_place)
    add_replica(site, new_place("s3"))
    s3.hook = lambda seen, forward: refusal(403, "AccessDenied")
    job = site.run(AUDIT, {})
    assert (job["problems"], faults(job)) == ([], {None: "storage_error"})
    assert [c["fixity"]["outcome"] for c in site.get()["copies"]] == ["ok", "unchecked"]


def test_an_index_that_disagrees_with_storage_is_told_from_damage(new_site, new_place, kind):
    site = new_site(kind)
    two_versions(site, new_place)
    with site.repo.database.writing() as connection:
        connection.execute(entries.update().where(entries.c.path == "c.txt").values(digest="0"))
    job = site.run(AUDIT, {})
    assert named(job["problems"]) == {("main", "", "index_mismatch")}
    assert "c.txt" in job["errors"][0]["message"]


def test_each_binary_and_group_shows_its_own_fixity(site, new_place):
    place = two_versions(site, new_place)
    assert site.get()["fixity"] == {"outcome": "unchecked", "checked": None}
    place.write({"v1/content/a.txt": b"rot"}).remove("v1/content/d/e/b.txt")
    audit(site)
    assert outcomes(site) == {"a.txt": "ok", "b.txt": "missing", "c.txt": "ok"}
    assert outcomes(site, version="v1") == {"a.txt": "corrupt", "b.txt": "missing"}
    assert site.get()["fixity"]["outcome"] == "corrupt"
    assert site.get("group/c.txt")["fixity"]["checked"] > site.get()["lastModified"]
    site.update(new_place().write({"c.txt": b"charlie", "new.txt": b"new"}))
    assert outcomes(site) == {"c.txt": "ok", "new.txt": "unchecked"}


def test_no_file_of_a_lost_object_is_shown_as_ok(site, new_place):
    two_versions(site, new_place).clear()
    assert audit(site) == {("main", "inventory.json", "missing")}
    assert site.get()["fixity"]["outcome"] == "missing"
    assert set(outcomes(site).values()) == {"unchecked"}


def test_a_replica_that_holds_nothing_yet_is_neither_damaged_nor_ok(site, new_place):
    two_versions(site, new_place)
    add_replica(site, new_place(), replicate=False)
    assert audit(site) == set()
    assert [c["fixity"]["outcome"] for c in site.get()["copies"]] == ["ok", "unchecked"]


@pytest.mark.parametrize(
    "sample", ["ocfl-1.1/good-objects", "ocfl-1.1/warn-objects", "fedora6-root"]
)
def test_other_systems_sound_objects_give_no_finding_until_one_is_damaged(site, new_place, sample):
    root = new_place()
    shutil.copytree(public_data(sample), root.path, copy_function=shutil.copyfile)
    spec = RootSpec(name="old", uri=canonical(root.uri), role="mount", mount="old")
    mount(site.repo, site.caller, spec, Progress())
    job = succeeded(site.run(AUDIT, {}))
    assert (job["problems"], job["warnings"]) == ([], [])
    assert report(site.repo, site.caller, LINKS)["coverage"] == 1
    victim = min(name for name in root.read() if "/v1/content/" in name)
    before = root.write({victim: b"rot"}).read()
    job = site.run(AUDIT, {"repair": True})
    assert named(job["problems"]) == {("old", victim[victim.index("v1/content/") :], "corrupt")}
    assert root.read() == before


def test_an_audit_at_any_step_of_a_commit_finds_nothing(new_site, new_place, kind):
    root = new_place(kind)
    store = FaultyStore(root)
    writer = new_site(root, store=store)
    writer.import_(new_place().write({"a": b"1"}))
    auditor, found, turn = new_site(root, data=writer.data), [], threading.Lock()

    def look(name, key):
        if name in ("put", "move", "copy", "delete"):
            with turn:
                found.append(audit(auditor))

    store.watch = look
    writer.update(new_place().write({"a": b"2"}))
    assert len(found) > 3
    assert not any(found)


def test_a_new_commit_under_each_look_at_the_root_inventory_is_no_damage(new_site, new_place):
    root = new_place()
    writer = new_site(root)
    place, store = two_versions(writer, new_place), FaultyStore(root)
    auditor = new_site(root, data=writer.data, store=store)

    def commit_between_the_inventory_and_its_sidecar(name, key):
        if name == "read" and key == writer.get()["origin"] + "/inventory.json.sha256":
            writer.update(new_place().write({"a": str(len(place.read())).encode()}))

    store.watch = commit_between_the_inventory_and_its_sidecar
    assert audit(auditor) == set()
    assert len(writer.get()["versions"]) > 2
