"""Mending one copy from another, or from itself."""

import hashlib
import json
import os
from contextlib import suppress

import pytest

from storage_api.index.tables import entries, objects
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.repository.browse.events import Selection, list_events
from storage_api.repository.fixity.repair import repair_copy
from tests.support.audits import (
    DECLARATION,
    SECOND,
    add_replica,
    audit,
    flipped,
    named,
    quarantined,
    stored,
    two_versions,
)
from tests.support.faults import MODES, Died, FaultyStore, spacing_of
from tests.support.judge import assert_valid_root
from tests.support.places import read_uri
from tests.support.site import LINKS, faults, succeeded

ROOT_PAIR = ("inventory.json", "inventory.json.sha256")


def repair(site, **fields):
    return succeeded(site.run(AUDIT, {"repair": True, **fields}))["repaired"]


@pytest.mark.parametrize("side", ["main", "offsite"])
def test_either_copy_is_repaired_from_the_other_and_what_was_there_is_kept(
    new_site, new_place, kind, side, s3
):
    site = new_site(kind if side == "main" else "disk")
    sound = two_versions(site, new_place).read()
    replica = add_replica(site, new_place(kind if side == "offsite" else "disk"))
    root = site.root if side == "main" else replica
    records = [at + name for at in ("", "v1/", "v2/") for name in ROOT_PAIR]
    bad = {f: f"not {f}".encode() for f in ("v1/content/a.txt", DECLARATION, "v2/x", *records)}
    place = stored(site, root=root).write(bad)
    place.remove("v2/content/c.txt")
    repaired = repair(site)
    assert {p["root"] for p in repaired} == {side}
    kept = {p["fullPath"]: p["quarantined"] and read_uri(p["quarantined"], s3) for p in repaired}
    assert kept == {**bad, "v2/content/c.txt": None}
    assert (place.read(), audit(site), assert_valid_root(root)) == (sound, set(), 1)
    log = list_events(site.repo, site.caller, LINKS, Selection(type="repair"))
    assert [event["outcome"] for event in log["items"]] == ["success"] * len(repaired)


@pytest.mark.slow_unless(kind="disk")
def test_any_one_inventory_or_sidecar_is_restored_with_no_replica(new_site, new_place, kind):
    site = new_site(kind)
    place = two_versions(site, new_place)
    sound = place.read()
    for file in (at + name for at in ("", "v1/", "v2/") for name in ROOT_PAIR):
        place.write({file: b""})
        assert named(repair(site, under="group")) == {("main", file, "corrupt")}
        place.remove(file)
        assert named(repair(site, under="group")) == {("main", file, "missing")}
    assert place.read() == sound


def test_an_edited_root_inventory_is_restored_though_its_sidecar_agrees(site, new_place):
    place = two_versions(site, new_place)
    sound = place.read()
    edited = sound["inventory.json"].replace(b'"c.txt"', b'"z.txt"')
    sidecar = f"{hashlib.sha256(edited).hexdigest()} inventory.json\n".encode()
    place.write(dict(zip(ROOT_PAIR, (edited, sidecar), strict=True)))
    assert named(repair(site)) == {("main", "inventory.json", "corrupt")}
    assert (place.read(), edited in quarantined(site.root)) == (sound, True)


@pytest.mark.slow_unless(kind="disk")
def test_a_wholly_lost_object_comes_back_on_either_side(new_site, new_place, kind):
    site = new_site(kind)
    sound = two_versions(site, new_place).read()
    for root in (site.root, add_replica(site, new_place(kind))):
        place = stored(site, root=root).clear()
        assert {p["fullPath"] for p in repair(site)} == set(sound)
        assert (place.read(), assert_valid_root(root)) == (sound, 1)


def test_a_damaged_copy_is_never_the_source(site, new_place):
    file, main = "v1/content/a.txt", two_versions(site, new_place)
    first = stored(site, root=add_replica(site, new_place(), "first"))
    second = stored(site, root=add_replica(site, new_place(), "second"))
    for place, data in ((main, b"one"), (first, b"two"), (second, b"three")):
        place.write({file: data})
    job = site.run(AUDIT, {"repair": True})
    assert (job["repaired"], len(job["problems"])) == ([], 3)
    assert [e["code"] for e in job["errors"]].count("not_repaired") == 3
    assert [place.read()[file] for place in (main, first, second)] == [b"one", b"two", b"three"]
    second.write({file: b"alpha"})
    assert named(repair(site)) == {("main", file, "corrupt"), ("first", file, "corrupt")}
    assert main.read() == first.read() == second.read()


def test_a_stray_whose_name_is_not_utf8_is_really_taken_out(site, new_place):
    place = two_versions(site, new_place)
    sound = place.read()
    place.write({os.fsdecode(b"v1/content/caf\xe9"): b"stray"})
    assert named(repair(site)) == {("main", "v1/content/caf\\xe9", "unexpected")}
    assert (place.read(), quarantined(site.root)) == (sound, [b"stray"])


def test_a_stray_that_a_later_version_has_claimed_is_not_taken_out(site, new_place):
    place = two_versions(site, new_place).write({"v3/inventory.json.sha256": b"stray"})
    assert audit(site) == {("main", "v3/inventory.json.sha256", "unexpected")}
    (place / "v3").clear()
    site.update(new_place().write({"new": b"new"}))
    sound = place.read()
    repair_copy(site.repo, "group", "main", "operator", [])
    assert place.read() == sound


def test_a_later_version_with_a_bad_inventory_is_left_for_a_person(site, new_place):
    place = two_versions(site, new_place)
    before = place.write({"v3/inventory.json": b"{", "v3/content/only": b"copy"}).read()
    job = site.run(AUDIT, {"repair": True})
    assert (job["repaired"], len(job["problems"]), place.read()) == ([], 2, before)


@pytest.mark.parametrize(
    "change", [entries.update().values(digest="0"), objects.update().values(inventory_digest="0")]
)
def test_a_wrong_index_is_rebuilt_from_the_objects_own_root(site, new_place, change):
    two_versions(site, new_place)
    add_replica(site, new_place(), "zone")
    with site.repo.database.writing() as connection:
        connection.execute(change)
    assert {p["outcome"] for p in repair(site)} == {"index_mismatch"}
    assert [(c["root"], c["role"]) for c in site.get()["copies"]] == [
        ("main", "primary"),
        ("zone", "replica"),
    ]
    assert (audit(site), site.export(new_place())) == (set(), SECOND)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "mode"), [*(("disk", m) for m in MODES), ("s3", "death")])
def test_a_repair_interrupted_anywhere_loses_nothing_and_can_be_run_again(
    new_site, new_place, kind, mode
):
    root = new_place(kind)
    store = FaultyStore(root)
    site = new_site(root, store=store)
    site.import_(new_place().write({"a": b"alpha"}))
    add_replica(site, new_place())
    place, quarantine = stored(site), root / "extensions/storage-api/quarantine"
    sound = place.read()
    bad = {"v1/content/a": b"rot", "inventory.json": flipped(sound["inventory.json"]), "x": b"odd"}
    for point in range(0, 1000, 1 if kind == "disk" else spacing_of(kind, 7)):
        quarantine.clear()
        place.write(bad)
        audit(site, under="group")
        store.arm(mode, point)
        with suppress(Died):
            repair_copy(site.repo, "group", "main", "operator", [])
        if not store.struck:
            break
        store.arm()
        for file, data in place.read().items():
            assert data in (sound.get(file), bad.get(file)), (point, file)
        repair(site, under="group")
        assert place.read() == sound, point
        assert set(bad.values()) <= set(quarantined(root)), point
    assert point > 20


@pytest.mark.parametrize("destination", ["disk", "s3"])
def test_an_export_falls_back_to_a_good_copy_and_never_delivers_a_bad_one(
    site, new_place, destination
):
    main = two_versions(site, new_place)
    replica = stored(site, root=add_replica(site, new_place("s3")))
    main.write({"v2/content/c.txt": b"Charlie"}).remove("v1/content/d/e/b.txt")
    job = succeeded(site.try_export(out := new_place(destination)))
    assert out.read() == SECOND
    assert faults(job, "warnings") == {"c.txt": "damaged_copy", "d/e/b.txt": "damaged_copy"}
    assert site.get("group/c.txt")["fixity"]["outcome"] == "corrupt"
    replica.write({"v2/content/c.txt": b"charliE"})
    assert faults(site.try_export(out := new_place(destination))) == {"c.txt": "damaged"}
    assert set(out.read()) == {"a.txt", "d/e/b.txt"}


@pytest.mark.parametrize("file", ["inventory.json", "v2/inventory.json"])
def test_an_inventory_that_was_rewritten_with_its_sidecar_is_found_and_repaired(
    site, new_place, file
):
    place = two_versions(site, new_place)
    sound = place.read()
    fixity = {"md5": {"0" * 32: ["v1/content/a.txt"]}}
    forged = json.dumps({**json.loads(sound[file]), "fixity": fixity}).encode()
    sidecar = f"{hashlib.sha256(forged).hexdigest()} inventory.json\n".encode()
    place.write({file: forged, f"{file}.sha256": sidecar})
    assert audit(site) == {("main", file, "corrupt")}
    assert audit(site, repair=True) == set()
    assert place.read() == sound
