import os

import pytest

from storage_api.model.errors import RepositoryError
from tests.support.places import DiskPlace
from tests.support.site import faults

TREE = {
    "mets.xml": b"<mets/>",
    "objects/p1.jpg": b"one",
    "objects/deep/p2.jpg": b"two",
    "objects2/x": b"x",
}


@pytest.fixture
def site(site, new_place):
    site.import_(new_place().write(TREE))
    return site


def test_chosen_files_and_folders_keep_their_paths(site, new_place, kind):
    exported = site.export(new_place(kind), paths=["objects/deep/", "mets.xml"])
    assert exported == {"mets.xml": b"<mets/>", "objects/deep/p2.jpg": b"two"}


def test_a_chosen_path_that_the_version_lacks_is_named(site, new_place):
    destination = new_place()
    job = site.try_export(destination, paths=["mets.xml", "object", ".storage-api/object.json"])
    assert faults(job) == {"object": "not_found", ".storage-api/object.json": "not_found"}
    assert not destination.path.exists()


def test_other_bytes_in_the_destination_stop_the_whole_export(site, new_place, kind):
    there = {"objects/p1.jpg": b"ONE", "mets.xml": b"longer than ours", "theirs": b"t"}
    destination = new_place(kind).write(there)
    job = site.try_export(destination)
    assert faults(job) == {
        "objects/p1.jpg": "destination_conflict",
        "mets.xml": "destination_conflict",
    }
    assert destination.read() == there
    assert site.export(destination, overwrite=True) == {**TREE, "theirs": b"t"}


def test_exporting_twice_delivers_what_is_missing_and_lists_everything(site, new_place, kind):
    destination = new_place(kind)
    site.export(destination)
    destination.remove("objects/deep/p2.jpg")
    job = site.try_export(destination)
    assert destination.read() == TREE
    assert sorted(uri.partition(destination.uri + "/")[2] for uri in job["files"]) == sorted(TREE)


def test_a_link_in_the_destination_is_never_followed(site, new_place):
    destination, elsewhere = new_place().write({"x": b"x"}), new_place().write({"f": b"f"})
    (destination.path / "objects").symlink_to(elsewhere.path)
    (destination.path / "mets.xml").symlink_to(elsewhere.path / "f")
    job = site.try_export(destination, overwrite=True)
    assert faults(job) == {"objects": "destination_conflict", "mets.xml": "destination_conflict"}
    assert elsewhere.read() == {"f": b"f"}


def test_a_destination_that_is_a_file_is_refused(site, new_place):
    job = site.try_export(new_place().write({"file": b"x"}) / "file")
    assert job["errors"][0]["code"] == "destination_conflict"


@pytest.mark.parametrize("size", [3, 9 * 1024 * 1024])
def test_damaged_and_missing_files_are_named_and_the_rest_delivered(
    new_site, new_place, kind, s3, size
):
    site = new_site()
    site.import_(new_place().write({"good": b"g", "d/flipped": os.urandom(size), "lost": b"l"}))
    stored = site.root / site.get()["origin"] / "v1/content"
    stored.write({"d/flipped": bytes(size)}).remove("lost")
    destination = new_place(kind)
    job = site.try_export(destination)
    assert faults(job) == {"d/flipped": "damaged", "lost": "damaged"}
    assert destination.read() == {"good": b"g"}
    assert len(job["files"]) == 1
    assert kind == "disk" or s3.uploads(destination.bucket) == []


def test_an_export_to_s3_carries_content_types(site, new_place, s3):
    destination = new_place("s3")
    site.export(destination)
    head = s3.client.head_object(
        Bucket=destination.bucket, Key=f"{destination.prefix}/objects/p1.jpg"
    )
    assert head["ContentType"] == "image/jpeg"


def test_no_export_can_write_into_the_storage_root(new_site, new_place, kind):
    above = new_place(kind)
    site = new_site(above / "ocfl")
    site.import_(new_place().write({"ocfl/planted": b"x"}))
    before = above.read()
    with pytest.raises(RepositoryError) as refusal:
        site.try_export(site.root / "out")
    assert refusal.value.code == "location_protected"
    assert site.try_export(above)["errors"][0]["code"] == "location_protected"
    assert above.read() == before


def test_no_export_can_write_into_the_data_folder(site):
    with pytest.raises(RepositoryError, match="data folder"):
        site.try_export(DiskPlace(site.data), overwrite=True)


def test_an_unknown_version_is_refused_with_the_known_ones(site, new_place):
    with pytest.raises(RepositoryError, match=r"no version 'v9'\. It has v1\."):
        site.try_export(new_place(), sourceVersion="v9")


def test_a_bag_with_names_that_some_disks_confuse_gets_a_warning(site, new_place):
    site.import_(new_place().write({"a": b"1", "A": b"2"}), "twins")
    job = site.try_export(new_place(), "twins", format="bagit")
    assert [(w["path"], w["code"]) for w in job["warnings"]] == [("data/a", "similar_names")]
