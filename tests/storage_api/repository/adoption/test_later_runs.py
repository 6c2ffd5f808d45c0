"""Runs that follow a trial, or that Fedora has overtaken."""

import hashlib
import json
from dataclasses import replace

import pytest

from ocfl_layout.layout import path_of_id
from storage_api.auth.caller import Grants
from storage_api.jobs.kinds.maintenance import RESTORE
from storage_api.model.errors import RepositoryError
from storage_api.repository.core.task import Progress, Task
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots.resolution import resolve
from storage_api.repository.sealing.making import seal_events
from tests.storage_api.repository.adoption.test_adopting import fedora, outcomes
from tests.support.audits import audit, flipped, stored
from tests.support.estate import V1, V2
from tests.support.mounts import (
    adopt,
    fedora_container,
    fedora_group,
    header,
    mounted,
    ocfl_object,
    title,
)
from tests.support.site import faults, succeeded
from tests.support.takedown import purged


def with_fields(tree, **fields):
    """An object of one version, with more in its inventory."""
    text = json.dumps(json.loads(tree["inventory.json"]) | fields).encode()
    sidecar = hashlib.sha512(text).hexdigest().encode() + b" inventory.json"
    records = {"inventory.json": text, "inventory.json.sha512": sidecar}
    return tree | records | {f"v1/{name}": data for name, data in records.items()}


def test_a_trial_on_one_group_does_not_keep_its_container_out(site, new_place):
    groups = {name: fedora_group(f"s/{name}", V1) for name in "ab"}
    fedora(site, new_place, s=fedora_container("s"), **groups)
    trial = succeeded(adopt(site, "old/s/a", "s/a"))
    assert outcomes(site, trial) == {"old/s": "imported", "old/s/a": "imported"}
    assert (succeeded(adopt(site))["canRetire"], site.get("s")["name"]) == (True, "Shelf s")


def test_a_container_that_could_not_be_listed_is_not_replaced_by_an_empty_one(site, new_place):
    root, shelf = fedora(site, new_place, x=fedora_group("x", V1)), fedora_container("s")
    (root / "a").write(fedora_group("s/gap/a", V1))
    being_written = root / path_of_id("info:fedora/s")
    being_written.write({"0=ocfl_object_1.0": shelf["0=ocfl_object_1.0"]})
    assert faults(adopt(site))["old/s/gap/a"] == "conflict"
    being_written.write(shelf)
    assert (succeeded(adopt(site))["canRetire"], site.get("s")["name"]) == (True, "Shelf s")


def test_an_object_that_went_to_another_path_is_continued_there(site, new_place):
    site.import_(new_place().write(V2), "a")
    root = fedora(site, new_place, a=fedora_group("a", V1))
    assert faults(adopt(site)) == {"old/a": "conflict"}
    succeeded(adopt(site, "old/a", "aside"))
    (root / "a").write(fedora_group("a", V1, V2))

    operator = site.caller
    site.caller = replace(operator, grants=Grants.typed(["admin"], ["old", "mine"], []))
    confined = adopt(site, under="mine")
    assert (faults(confined), "aside" in str(confined)) == ({"old/a": "conflict"}, False)
    site.caller = operator
    assert site.export(new_place(), "aside") == V1

    job = succeeded(adopt(site))
    assert (job["canRetire"], faults(job, "warnings")) == (True, {"old/a": "adopted_elsewhere"})
    assert site.export(new_place(), "aside") == V2


def test_what_fedora_has_purged_since_is_named(site, new_place):
    root = fedora(site, new_place, a=fedora_group("a", V1), b=fedora_group("b", V1))
    (root / "c").write(fedora_group("c", V1))
    assert succeeded(adopt(site))["warnings"] == []
    for name in "bc":
        (root / name).clear()
    assert "resolve old --keep old" in adopt(site)["errors"][0]["message"]
    reindex(site.repo, Progress())
    resolve(site.repo, site.caller, "old", "old", Task())
    job = succeeded(adopt(site))
    assert faults(job, "warnings") == {"b": "not_in_mount", "c": "not_in_mount"}
    assert job["canRetire"]


def test_a_tombstone_far_below_another_is_adopted_and_can_be_restored(site, new_place):
    def deleted(name):
        headers = (header(name, "BasicContainer", deleted=d) for d in (False, True))
        return ocfl_object(f"info:fedora/{name}", *({".fcrepo/fcr-root.json": h} for h in headers))

    fedora(site, new_place, top=deleted("top"), low=deleted("top/ab/cd/low"))
    assert succeeded(adopt(site))["canRetire"]
    for path in ("top", "top/ab/cd/low"):
        succeeded(site.run(RESTORE, {"path": path}))
    assert (len(site.get("top/ab/cd")["containers"]), audit(site)) == (1, set())


@pytest.mark.slow_unless(store="disk")
@pytest.mark.parametrize(("store", "dry_run"), [("disk", True), ("disk", False), ("s3", False)])
def test_the_digests_in_a_fixity_block_are_checked(new_site, new_place, store, dry_run):
    def stating(name, data):
        block = {"md5": {hashlib.md5(data).hexdigest().upper(): ["v1/content/0"]}}
        return with_fields(ocfl_object(name, {"file": b"right"}), fixity=block)

    site = new_site(store)
    fedora(site, new_place, store, a=stating("a", b"right"), b=stating("b", b"wrong"))
    assert faults(adopt(site, dryRun=dry_run)) == {"old/b": "damaged"}


def test_our_versions_go_on_stating_the_content_directory(site, new_place):
    fedora(site, new_place, a=with_fields(fedora_group("a", V1), contentDirectory="content"))
    succeeded(adopt(site))
    site.update(new_place().write(V2), "a")
    assert json.loads(stored(site, "a").read()["inventory.json"])["contentDirectory"] == "content"


def test_a_dry_run_says_which_objects_would_gain_a_version(site, new_place):
    logged = {**fedora_group("a", V1), "logs/audit.txt": b"checked"}
    fedora(site, new_place, a=logged, b=fedora_group("b", V1))
    assert faults(succeeded(adopt(site, dryRun=True)), "warnings") == {"old/a": "version_added"}


def test_another_repositorys_event_log_is_named_once_and_keeps_its_root(new_site, new_place):
    other, site = new_site(), new_site()
    for path in ("a", "b"):
        other.import_(new_place().write(V1), path)
        seal_events(other.repo)
    mounted(site, other.root)
    job = adopt(site)
    (error,) = job["errors"]
    assert ("event log" in error["message"], job["canRetire"]) == (True, False)
    assert site.export(new_place(), "b") == V1


@pytest.mark.parametrize("how", ["flipped", "removed"])
def test_an_old_versions_file_is_repaired_from_the_mount(site, new_place, how):
    fedora(site, new_place, a=fedora_group("a", V1, V2))
    succeeded(adopt(site))
    place = stored(site, "a")
    (name,) = (name for name, data in place.read().items() if data == V1["edited"])
    if how == "removed":
        (place.path / name).unlink()
    else:
        place.write({name: flipped(V1["edited"])})
        assert audit(site)
    assert succeeded(adopt(site))["canRetire"]
    assert site.get("a")["copies"][0]["fixity"]["outcome"] == "ok"
    assert (site.export(new_place(), "a", sourceVersion="v1"), audit(site)) == (V1, set())


def test_what_was_purged_from_an_adopted_group_is_not_adopted_again(site, new_place):
    tree = {**fedora_group("group", V1, V2), "logs/log": b"secret log"}
    fedora(site, new_place, x=tree)
    succeeded(adopt(site))
    purged(site, "edited", version="v1")
    purged(site, ".storage-api/adopted/logs/log")
    before = stored(site).read()
    job = succeeded(adopt(site))
    assert (faults(job, "warnings"), job["canRetire"]) == ({"old/group": "purged"}, True)
    assert "apart from files that were purged" in job["conclusion"]
    assert stored(site).read() == before
    assert not {V1["edited"], b"secret log"} & {*before.values()}


@pytest.mark.parametrize("is_database_lost", [False, True])
def test_a_lost_group_does_not_bring_back_what_was_purged_from_it(new_estate, is_database_lost):
    estate = new_estate()
    source, site = estate.new_place(), estate.site
    (source / "x").write(fedora_group("group", V1, V2))
    (source / "y").write({**fedora_group("logged", V2), "logs/log": b"secret log"})
    estate.mount(source)
    succeeded(adopt(site))
    purged(site, "edited", version="v1")
    purged(site, ".storage-api/adopted/logs/log", "logged")
    for path in ("group", "logged"):
        stored(site, path).clear()
    estate.lose_the_database() if is_database_lost else reindex(site.repo, Progress())

    job = adopt(estate.site)

    assert (faults(job), job["canRetire"]) == ({"old/group": "conflict"}, False)
    assert (faults(job, "warnings"), estate.versions("logged")) == ({"old/logged": "purged"}, [V2])
    assert not {V1["edited"], b"secret log"} & {*estate.places["main"].read().values()}


def test_fixity_that_only_an_old_inventory_gives_is_checked(site, new_place):
    tree = ocfl_object("a", {"file": b"right"}, {"other": b"other"})
    block = {"md5": {hashlib.md5(b"wrong").hexdigest(): ["v1/content/0"]}}
    first = with_fields(ocfl_object("a", {"file": b"right"}), fixity=block)
    fedora(site, new_place, a=tree | {n: d for n, d in first.items() if n.startswith("v1/")})
    assert faults(adopt(site)) == {"old/a": "damaged"}


@pytest.mark.parametrize("is_repaired_first", [False, True])
def test_an_old_inventory_gets_its_own_fixity_back(site, new_place, is_repaired_first):
    block = {"md5": {hashlib.md5(b"right").hexdigest(): ["v1/content/0"]}}
    first = with_fields(ocfl_object("group", {"file": b"right"}), fixity=block)
    first = {name: data for name, data in first.items() if name.startswith("v1/")}
    fedora(site, new_place, a=ocfl_object("group", {"file": b"right"}, {"b": b"b"}) | first)
    succeeded(adopt(site))
    stored(site).write({"v1/inventory.json": b"damaged"})
    audit(site, repair=is_repaired_first)

    assert succeeded(adopt(site))["canRetire"]

    assert stored(site).read()["v1/inventory.json"] == first["v1/inventory.json"]
    assert audit(site) == set()


def test_a_container_that_fedora_deletes_stays_if_something_was_put_in_it(site, new_place):
    def container(name, *deleted):
        states = [{".fcrepo/fcr-root.json": header(name, "Container", deleted=d)} for d in deleted]
        states[0]["fcr-container.nt"] = title(name, "A shelf")
        return ocfl_object(f"info:fedora/{name}", *states)

    names = "a", "a/b", "c", "c/d"
    root = fedora(site, new_place, **{n.replace("/", ""): container(n, False) for n in names})
    succeeded(adopt(site))
    site.import_(new_place().write(V1), "a/b/ours")
    for name in names:
        (root / name.replace("/", "")).write(container(name, False, True))

    job = succeeded(adopt(site))

    assert faults(job, "warnings") == {"old/a/b": "not_empty"}
    assert [child["objectPath"] for child in site.get("")["containers"]] == ["a", "old"]
    assert (len(site.get("a/b")["containers"]), audit(site)) == (1, set())
    assert [site.get(path)["name"] for path in ("a", "a/b")] == ["A shelf", "A shelf"]
    assert succeeded(adopt(site))["warnings"] == []


def test_an_object_that_was_only_ever_a_tombstone_cannot_be_restored(site, new_place):
    fedora(site, new_place, x=fedora_container("gone", deleted=True))
    succeeded(adopt(site))
    with pytest.raises(RepositoryError, match="no earlier version"):
        site.run(RESTORE, {"path": "gone"})


def test_an_object_that_another_run_begins_meanwhile_is_finished_and_not_refused(new_estate):
    estate = new_estate()
    source = estate.new_place()
    (source / "x").write(fedora_group("group", V1, V2))
    estate.mount(source)

    def claiming(name, key):
        return name == "write" and "/claims/" in key

    estate.once("main", claiming, lambda: succeeded(adopt(estate.site)))
    assert succeeded(adopt(estate.site))["canRetire"]
    assert (estate.versions(), audit(estate.site)) == ([V1, V2], set())
