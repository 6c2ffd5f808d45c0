"""What is read from another system's files must not outlast damage to them."""

import io
import tarfile

import pytest

from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import reindex
from tests.storage_api.repository.imports.test_copying import copy
from tests.support.audits import audit, flipped, stored
from tests.support.mounts import adopt, fedora_group, header, ocfl_object, title
from tests.support.site import LINKS, faults, succeeded

TREE = {"scan": bytes(range(256)) * 8, "text": b"text"}
SCAN = "v1/content/scan"
DAMAGE = {"shorter": TREE["scan"][:500], "longer": TREE["scan"] * 2, "missing": None}


def adopted(estate, tree):
    source = estate.new_place()
    (source / "x").write(tree)
    estate.mount(source)
    succeeded(adopt(estate.site))
    return estate


def damage(place, how):
    place.remove(SCAN) if DAMAGE[how] is None else place.write({SCAN: DAMAGE[how]})


def add_a_file(estate, name):
    estate.site.update(estate.new_place().write({name: b"new"}), deleteExtras=False)


def tarred(site, place, path="group"):
    job = site.try_export(place / "all.tar", path, package="tar")
    if job["errors"]:
        return {error["code"] for error in job["errors"]}
    with tarfile.open(fileobj=io.BytesIO(place.read()["all.tar"])) as archive:
        return archive.extractfile("scan").read()


@pytest.mark.parametrize("how", DAMAGE)
def test_a_reindex_keeps_the_size_of_a_damaged_file(new_estate, how):
    estate = adopted(new_estate(), fedora_group("group", TREE, named=True))
    damage(stored(estate.site), how)
    reindex(estate.site.repo, Progress())
    add_a_file(estate, "a")
    assert estate.site.get("group/scan")["size"] == len(TREE["scan"])


@pytest.mark.parametrize("how", DAMAGE)
@pytest.mark.parametrize("put_back_by", ["a repair", "hand"])
def test_a_wrong_size_that_reached_a_version_is_corrected(new_estate, new_place, how, put_back_by):
    estate = adopted(new_estate(), ocfl_object("group", TREE, named=True))
    damage(stored(estate.site), how)
    estate.lose_the_database()
    add_a_file(estate, "a")

    if put_back_by == "hand":
        stored(estate.site).write({SCAN: TREE["scan"]})
        assert tarred(estate.site, new_place()) == {"damaged"}
        bagging = estate.site.try_export(new_place(), format="bagit")
        assert faults(bagging) == {"data/scan": "damaged"}
        assert faults(copy(estate.site, LINKS.resource("group"))) == {"scan": "damaged"}
        assert len(audit(estate.site)) == 1
        assert audit(estate.site, repair=True) == set()
    else:
        audit(estate.site)
        succeeded(adopt(estate.site))

    for step in (lambda: None, estate.lose_the_database, lambda: add_a_file(estate, "b")):
        step()
        assert estate.site.get("group/scan")["size"] == len(TREE["scan"])
        assert (tarred(estate.site, new_place()), audit(estate.site)) == (TREE["scan"], set())


def test_a_mounted_file_that_is_put_back_gets_its_size(new_estate, new_place):
    estate, source = new_estate(), new_place()
    (source / "x").write(ocfl_object("group", TREE, named=True))
    damage(source / "x", "shorter")
    estate.mount(source)
    (source / "x").write({SCAN: TREE["scan"]})
    assert len(audit(estate.site)) == 1
    assert audit(estate.site, repair=True) == set()
    assert tarred(estate.site, new_place(), "old/group") == TREE["scan"]


@pytest.mark.parametrize("of", ["scan", "fcr-root"])
def test_a_damaged_header_costs_only_what_it_said(new_estate, of):
    tree = fedora_group("group", TREE, named=True)
    estate, name = adopted(new_estate(), tree), f"v1/content/.fcrepo/{of}.json"
    before = estate.site.get("group/text")["created"]
    stored(estate.site).write({name: flipped(tree[name])})
    estate.lose_the_database()
    add_a_file(estate, "a")
    succeeded(adopt(estate.site))
    assert (estate.site.get()["name"], audit(estate.site)) == ("A title", set())
    assert estate.site.get("group/text")["created"] == before


def test_a_group_without_files_stays_a_group_when_a_description_is_damaged(new_estate):
    files = {
        ".fcrepo/fcr-root.json": header("group", "BasicContainer", archivalGroup=True),
        "fcr-container.nt": title("group", "A title"),
    }
    estate = adopted(new_estate(), ocfl_object("info:fedora/group", files, named=True))
    stored(estate.site).write({"v1/content/fcr-container.nt": b"damaged"})
    estate.lose_the_database()
    assert estate.site.get()["type"] == "ArchivalGroup"


def test_a_copy_does_not_take_a_damaged_files_size_for_bytes_that_it_has(new_estate, new_place):
    estate, source = new_estate(), new_place()
    (source / "x").write(ocfl_object("group", TREE, named=True, algorithm="sha256"))
    damage(source / "x", "shorter")
    estate.mount(source)
    estate.site.import_(new_place().write({"twin": TREE["scan"]}), "two")
    assert faults(copy(estate.site, LINKS.resource("old/group"), isUpdate=True)) == {
        "scan": "damaged"
    }
