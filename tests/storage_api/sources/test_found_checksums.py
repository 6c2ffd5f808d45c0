"""Checksums that lie in a source are never ignored in silence."""

import hashlib

import pytest

from tests.support.archives import delivered, packed, under
from tests.support.bags import PAYLOAD, bag
from tests.support.needs import public_data
from tests.support.places import DiskPlace
from tests.support.site import faults

CORRUPT_BAG = bag(listed={**PAYLOAD, "a.txt": b"other"})


def digest(data, algorithm="md5"):
    return hashlib.new(algorithm, data).hexdigest().encode()


def sums(tree, algorithm="md5"):
    return b"".join(b"%s  %s\n" % (digest(d, algorithm), name.encode()) for name, d in tree.items())


WRONG = {
    "a bag one folder down": (
        under("box", CORRUPT_BAG) | {"note": b"1"},
        {"box/data/a.txt": "digest_mismatch"},
    ),
    "a folder of bags": (
        under("1", bag()) | under("2", CORRUPT_BAG),
        {"2/data/a.txt": "digest_mismatch"},
    ),
    "a bag in a bag": (bag(under("in", CORRUPT_BAG)), {"in/data/a.txt": "digest_mismatch"}),
    "an incomplete bag": (
        under("box", bag(listed={**PAYLOAD, "c": b""})) | {"note": b"1"},
        {"box/data/c": "missing_file"},
    ),
    "an unreadable bag": (
        under("box", bag(version="9")) | {"note": b"1"},
        {"box/bagit.txt": "invalid_bag"},
    ),
    "a sidecar": (
        {"a.tif": b"1", "a.tif.md5": sums({"a.tif": b"2"})},
        {"a.tif": "digest_mismatch"},
    ),
    "a bare sidecar": (
        {"d/a.tif": b"1", "d/a.tif.sha1": digest(b"2", "sha1")},
        {"d/a.tif": "digest_mismatch"},
    ),
    "a lone sidecar": ({"b": b"1", "a.tif.md5": digest(b"2")}, {"a.tif": "missing_file"}),
    "a list": (
        PAYLOAD | {"checksum.md5": sums({**PAYLOAD, "d/b.txt": b""})},
        {"d/b.txt": "digest_mismatch"},
    ),
    "a list among a bag's tag files": (
        bag() | {"SHA1SUMS": sums({"data/a.txt": b""}, "sha1")},
        {"a.txt": "digest_mismatch"},
    ),
    "a list of other files": (
        {"x": b"1", "MD5SUMS": sums(PAYLOAD)},
        {"MD5SUMS": "invalid_checksums"},
    ),
    "an empty list": ({"x": b"1", "checksum.md5": b"to do"}, {"checksum.md5": "invalid_checksums"}),
    "an unknown form": (
        {"x": b"1", "hashes.txt": b"Filename : x\nMD5 : " + digest(b"2")},
        {"hashes.txt": "invalid_checksums"},
    ),
    "a plain name": ({"x": b"1", "md5list.txt": sums({"x": b"2"})}, {"x": "digest_mismatch"}),
    "an underscore": ({"x.tif": b"1", "x.tif_md5": digest(b"2")}, {"x.tif": "digest_mismatch"}),
    "xxHash": ({"x": b"1", "x.xxh": b"0123456789abcdef  x\n"}, {"x.xxh": "invalid_checksums"}),
}


@pytest.mark.parametrize("ending", [None, "tar.gz"])
@pytest.mark.parametrize("case", WRONG)
def test_what_is_wrong_is_a_warning_unless_it_is_binding(site, new_place, case, ending):
    tree, expected = WRONG[case]
    source = delivered(new_place(), tree, ending) if ending else new_place().write(tree)
    assert faults(site.try_import(source, checksums="found")) == expected
    assert faults(site.import_(source), "warnings") == expected
    stored = site.export(new_place())
    assert (
        (under("data", stored).items() <= tree.items()) if "bagit.txt" in tree else stored == tree
    )


def test_the_result_says_which_lists_covered_how_many_files(site, new_place, kind):
    tree = {**under("box", bag()), "a": b"1", "a.md5": digest(b"1"), "b": b"2", "c": b"3"}
    tree |= {"SHA256SUMS": sums({"a": b"1", "b": b"2"}, "sha256"), "manifest.csv": b"title,shelf"}
    job = site.import_(new_place(kind).write(tree), checksums="found")
    assert {used["path"]: used["filesCovered"] for used in job["checksumLists"]} == {
        "box/manifest-md5.txt": 2,
        "SHA256SUMS": 2,
        "a.md5": 1,
    }
    assert (job["filesChecked"], job["warnings"]) == (4, [])


def test_binding_checksums_that_are_not_there_are_mentioned(site, new_place):
    job = site.import_(new_place().write(PAYLOAD), checksums="found")
    assert faults(job, "warnings") == {None: "no_checksums_found"}


def test_an_excluded_list_or_file_is_passed_over(site, new_place):
    tree = {
        **PAYLOAD,
        "bad.md5": b"?",
        "MD5SUMS": sums({**PAYLOAD, "gone.tmp": b"", "d/b.txt": b""}),
    }
    job = site.import_(
        new_place().write(tree), checksums="found", exclude=["bad.md5", "*.tmp", "d"]
    )
    assert (job["filesChecked"], job["warnings"]) == (1, [])


def test_a_bag_that_is_imported_as_files_is_still_checked(site, new_place):
    job = site.import_(new_place().write(CORRUPT_BAG), format="files")
    assert faults(job, "warnings") == {"data/a.txt": "digest_mismatch"}


def test_the_format_bagit_finds_a_lone_bag_one_folder_down(site, new_place):
    job = site.try_import(new_place().write(under("box", bag()) | {"note": b"1"}), format="bagit")
    assert faults(job) == {"bagit.txt": "invalid_bag"}
    site.import_(new_place().write(under("box", bag())), format="bagit")
    assert site.export(new_place()) == PAYLOAD


@pytest.mark.parametrize("ending", ["zip", "tar", "tar.gz", "7z"])
def test_a_packed_bag_within_the_source_is_said_to_be_unchecked(site, new_place, ending):
    tree = {
        f"bag.{ending}": packed(CORRUPT_BAG, ending),
        f"plain.{ending}": packed(PAYLOAD, ending),
    }
    expected = {f"bag.{ending}": "invalid_checksums"}
    assert faults(site.try_import(new_place().write(tree), checksums="found")) == expected
    assert faults(site.import_(new_place().write(tree)), "warnings") == expected
    job = site.import_(delivered(new_place(), tree, "zip"), "nested")
    assert faults(job, "warnings") == {f"bag.{ending}": "not_checked"}


def test_ocfl_objects_are_checked_against_their_inventories(site, new_place):
    objects = public_data("ocfl-1.1")
    job = site.import_(DiskPlace(objects / "good-objects"), checksums="found")
    assert "spec-ex-full/inventory.json" in [used["path"] for used in job["checksumLists"]]
    tree = DiskPlace(objects / "good-objects/spec-ex-full").read() | {"v1/content/image.tiff": b"?"}
    job = site.import_(new_place().write(tree), "bad")
    assert faults(job, "warnings")["v1/content/image.tiff"] == "digest_mismatch"


def test_every_list_that_is_given_is_used(site, new_place):
    lists = new_place().write({"1.md5": sums({"a.txt": b"?"}), "2.md5": sums({"d/b.txt": b"?"})})
    job = site.try_import(
        new_place().write(PAYLOAD), checksums=[f"{lists.uri}/{n}.md5" for n in "12"]
    )
    assert faults(job) == dict.fromkeys(PAYLOAD, "digest_mismatch")


@pytest.mark.parametrize("algorithm", ["blake2b", "sha3_256"])
def test_good_files_are_not_called_corrupt_for_a_wrong_guess(site, new_place, algorithm):
    def import_with(listed, path):
        given = new_place().write({"list.txt": listed}) / "list.txt"
        return site.try_import(new_place().write(PAYLOAD), path, checksums=given.uri)

    assert import_with(sums(PAYLOAD, algorithm), "good")["filesChecked"] == 2
    job = import_with(sums({**PAYLOAD, "a.txt": b"?"}, algorithm), "bad")
    assert faults(job) == {"a.txt": "digest_mismatch"}
    job = import_with(sums(dict.fromkeys(PAYLOAD, b"?"), algorithm), "unknown")
    assert faults(job) == {"list.txt": "invalid_checksums"}


def test_a_bags_litter_can_be_excluded_whatever_has_become_of_it(site, new_place):
    listed = {**PAYLOAD, ".DS_Store": b"as it was"}
    info = {"bag-info.txt": b"Payload-Oxum: 17.3\n"}
    for path, payload in (("gone", PAYLOAD), ("changed", {**PAYLOAD, ".DS_Store": b"?"})):
        site.import_(new_place().write(bag(payload, listed) | info), path, exclude=[".DS_Store"])
        assert site.export(new_place(), path) == PAYLOAD
    job = site.try_import(new_place().write(bag(listed, PAYLOAD)))
    assert "exclude" in job["errors"][0]["message"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_a_bag_info_from_notepad_is_read_with_a_warning(site, new_place, encoding):
    info = "Contact-Name: Brontë Parsonage\nPayload-Oxum: 8.2\n"
    job = site.import_(new_place().write(bag() | {"bag-info.txt": info.encode(encoding)}))
    assert faults(job, "warnings") == {"bag-info.txt": "irregular_bag"}
    assert site.export(new_place(), format="bagit")["bag-info.txt"] == info.encode()


def test_files_that_only_resemble_lists_give_no_warning(site, new_place):
    tree = {
        "photo.jpg": b"1",
        "SF_customers.csv": b"id,name\n%s,One\n%s,Two\n" % (digest(b"2"), digest(b"3")),
        "build-manifest.tsv": b"commit\tfile\n%s\tphoto.jpg\n" % digest(b"2", "sha1"),
        "notes on md5.txt": b"For example\n%s is the digest of nothing.\n" % digest(b""),
        "masters/a.tif": b"master",
        "access/a.tif": b"smaller",
        "access/a.tif.md5": sums({"masters/a.tif": b"master"}),
    }
    assert site.import_(new_place().write(tree), checksums="found")["warnings"] == []


def test_an_archive_of_a_kind_that_is_not_unpacked_is_mentioned_too(site, new_place):
    tree = {"a.tbz2": packed(CORRUPT_BAG, "tar.bz2"), "b.tar.zst": b"\x28\xb5\x2f\xfd"}
    job = site.import_(new_place().write(tree))
    assert faults(job, "warnings") == {"a.tbz2": "invalid_checksums", "b.tar.zst": "not_checked"}
