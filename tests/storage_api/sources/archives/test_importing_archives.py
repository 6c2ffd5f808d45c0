"""An archive is imported as the folder that it holds would be."""

import gzip
import hashlib
import io
import random
import stat
import struct
import zipfile
import zlib
from datetime import datetime

import pytest

from storage_api.jobs.kinds.imports import IMPORT
from storage_api.sources.archives.packed import PackedFile
from tests.support.archives import ENDINGS, delivered, packed, raw_zip, tarred, under, zipped
from tests.support.bags import PAYLOAD, bag, manifest
from tests.support.judge import assert_valid_root
from tests.support.needs import public_data
from tests.support.places import DiskPlace
from tests.support.site import binaries, faults, succeeded

LARGE = random.Random(0).randbytes(1_500_000)
TREE = {"a.txt": b"one", "data/é b.txt": b"two", "data/twin.txt": b"one", "none": b"", "big": LARGE}


@pytest.fixture
def bytes_read(monkeypatch):
    """The size of each chunk that is read from an archive file."""
    sizes, chunks = [], PackedFile.chunks

    def counting(*arguments):
        for chunk in chunks(*arguments):
            sizes.append(len(chunk))
            yield chunk

    monkeypatch.setattr(PackedFile, "chunks", counting)
    return sizes


def content_of(site):
    names = (name.partition("/v1/content/")[2] for name in site.root.read())
    return {name for name in names if name and name != ".storage-api/object.json"}


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_archive_gives_its_files_and_is_read_once(new_site, new_place, kind, ending, bytes_read):
    site, data = new_site(kind), packed(TREE, ending)
    site.import_(delivered(new_place(kind), data, ending))
    assert len(data) * 0.99 < sum(bytes_read) < len(data) + 80_000
    assert site.export(new_place()) == TREE
    assert {name for name in content_of(site) if "~" not in name} == {"a.txt", "big", "none"}
    assert_valid_root(site.root)


@pytest.mark.parametrize("top", ["", "./", "box 1/"])
@pytest.mark.parametrize("ending", ["zip", "tar", "tar.gz"])
def test_an_archive_that_holds_a_bag_is_that_bag(site, new_place, ending, top, bytes_read):
    payload = {**PAYLOAD, "big": LARGE}
    manifests_last = dict(reversed(bag(payload).items()))
    data = packed({top + name: data for name, data in manifests_last.items()}, ending)
    job = site.import_(delivered(new_place(), data, ending))
    assert sum(bytes_read) < len(data) + 80_000
    assert job["checksumLists"] == [{"path": "manifest-md5.txt", "filesCovered": 3}]
    assert site.export(new_place()) == payload
    tags = {".storage-api/bag/bagit.txt", ".storage-api/bag/manifest-md5.txt"}
    assert content_of(site) == {*payload, *tags}


def test_a_manifest_in_a_rare_algorithm_after_the_payload_is_checked_too(site, new_place):
    def bag_listing(listed):
        tree = {**dict(reversed(bag().items())), "manifest-sha384.txt": manifest(listed, "sha384")}
        return delivered(new_place(), tree, "tar.gz")

    job = site.try_import(bag_listing({**PAYLOAD, "a.txt": b"other"}))
    assert faults(job) == {"a.txt": "digest_mismatch"}
    assert site.import_(bag_listing(PAYLOAD))["filesChecked"] == 2


@pytest.mark.parametrize("ending", ["zip", "tar.gz"])
def test_what_finder_puts_beside_a_bag_does_not_hide_it(site, new_place, ending):
    tree = {**under("box", bag()), "__MACOSX/box/._bagit.txt": b"fork", ".DS_Store": b"view"}
    job = site.import_(delivered(new_place(), tree, ending))
    assert job["filesExcluded"] == [".DS_Store", "__MACOSX/box/._bagit.txt"]
    assert faults(job, "warnings") == {".DS_Store": "outside_bag"}
    assert site.export(new_place()) == PAYLOAD
    assert_valid_root(site.root)


@pytest.mark.parametrize("ending", ["zip", "tar.gz"])
def test_exclusions_go_by_the_paths_that_the_files_will_have(new_site, new_place, kind, ending):
    site, tree = new_site(kind), under("box", {"data/a": b"1", "data/b": b"2", "a": b"3"})
    site.import_(delivered(new_place(), tree, ending), exclude=["/a", "box/data/b"])
    assert site.export(new_place()) == {"box/data/a": b"1", "box/a": b"3"}
    assert content_of(site) == {"box/data/a", "box/a"}
    assert_valid_root(site.root)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["zip", "tar.gz"])
def test_each_conformance_bag_gets_the_verdict_of_its_folder(site, new_place, kind, ending):
    def verdict(source, path):
        job = site.try_import(source, path)
        return job["errors"], job["warnings"], job["filesChecked"], len(job["binariesAdded"])

    folders = sorted(path for path in public_data("bagit").glob("*/*/*") if path.is_dir())
    assert len(folders) > 30
    for number, folder in enumerate(folders):
        expected, tree = verdict(DiskPlace(folder), f"f{number}"), DiskPlace(folder).read()
        for top, name in ((tree, "bare"), (under(folder.name, tree), "in")):
            source = delivered(new_place(kind), top, ending)
            assert verdict(source, f"{name}{number}") == expected, folder
        if (kind, ending) == ("s3", "zip"):
            assert verdict(new_place(kind).write(tree), f"s3-{number}") == expected, folder


def test_any_other_file_is_imported_as_itself(site, new_place, kind):
    place = new_place(kind).write({"bagit.txt": b"one", "other": b"two"})
    site.import_(place / "bagit.txt")
    assert site.export(new_place()) == {"bagit.txt": b"one"}


def test_an_archive_is_kept_whole_on_request(site, new_place):
    data = zipped(PAYLOAD)
    site.import_(delivered(new_place(), data, "ZIP"), unpack=False)
    assert site.export(new_place()) == {"delivery.ZIP": data}


def test_a_folder_that_is_named_like_an_archive_is_a_folder(site, new_place, kind):
    site.import_((new_place(kind) / "box.zip").write(PAYLOAD))
    assert site.export(new_place()) == PAYLOAD


def test_the_kind_of_an_archive_is_told_by_its_bytes(site, new_place):
    whole = tarred(PAYLOAD)
    in_two_members = gzip.compress(whole[:700]) + gzip.compress(whole[700:]) + bytes(100)
    for path, data in (("unzipped", whole), ("pigz", in_two_members), ("zip", zipped(PAYLOAD))):
        site.import_(delivered(new_place(), data, "tgz"), path)
        assert site.export(new_place(), path) == PAYLOAD


@pytest.mark.parametrize("ending", ["zip", "tar.gz"])
def test_an_archive_makes_no_version_twice_and_its_plan_can_be_posted(site, new_place, ending):
    source = delivered(new_place(), TREE, ending)
    succeeded(site.run(IMPORT, site.import_(source, dryRun=True)["plan"]))
    assert site.export(new_place()) == TREE
    assert site.update(source)["newVersion"] is None
    assert_valid_root(site.root)


def test_the_small_members_of_a_zip_on_s3_share_requests(site, new_place, s3):
    tree = {f"{number}.txt": b"%d" % number for number in range(300)}
    source = delivered(new_place("s3"), tree, "zip")
    s3.requests.clear()
    site.import_(source)
    assert len([request for request in s3.requests if request.method == "GET"]) < 10
    assert site.export(new_place()) == tree


def test_a_list_can_be_of_the_archive_itself_or_made_inside_its_folder(site, new_place):
    data = zipped(under("box", PAYLOAD))
    source, inner = delivered(new_place(), data, "zip"), manifest(PAYLOAD).replace(b"data/", b"")
    right, wrong = (hashlib.md5(some).hexdigest().encode() for some in (data, b""))
    lists = new_place().write(
        {"a.md5": inner, "ok/delivery.zip.md5": right, "delivery.zip.md5": wrong}
    )
    job = site.try_import(source, checksums=(lists / "delivery.zip.md5").uri)
    assert faults(job) == {"delivery.zip": "digest_mismatch"}
    job = site.import_(
        source, checksums=[(lists / n).uri for n in ("ok/delivery.zip.md5", "a.md5")]
    )
    assert [used["filesCovered"] for used in job["checksumLists"]] == [1, 2]
    assert site.export(new_place()) == under("box", PAYLOAD)


def unicode_path(raw, name):
    field = b"\1" + struct.pack("<L", zlib.crc32(raw)) + name.encode()
    return struct.pack("<2H", 0x7075, len(field)) + field


@pytest.mark.parametrize(
    ("member", "name", "is_guessed"),
    [
        ({"name": "Brontë.txt".encode()}, "Brontë.txt", False),
        ({"name": b"??.txt", "extra": unicode_path(b"??.txt", "東京.txt")}, "東京.txt", False),
        ({"name": b"new.txt", "extra": unicode_path(b"old.txt", "old.txt")}, "new.txt", False),
        ({"name": b"box\\a.txt"}, "box/a.txt", False),
        ({"name": b"a\\b.txt", "mode": stat.S_IFREG}, "a\\b.txt", False),
        ({"name": "Größe.txt".encode("cp437")}, "Größe.txt", True),
        ({"name": "São João.txt".encode("cp850")}, "São João.txt", True),
        ({"name": "café crème.txt".encode("cp1252")}, "café crème.txt", True),
        ({"name": "Письмо.txt".encode("cp866")}, "Письмо.txt", True),
        ({"name": "表/ソフト.txt".encode("cp932")}, "表/ソフト.txt", True),
        ({"name": b"x\\"}, "x\\", False),
        ({"name": b"C:/a", "mode": stat.S_IFREG}, "C:/a", False),
        ({"name": "表の写真.txt".encode("cp932")}, "表の写真.txt", True),
    ],
)
def test_a_zips_names_are_read_in_their_own_encoding(site, new_place, member, name, is_guessed):
    job = site.import_(delivered(new_place(), raw_zip(member), "zip"))
    assert [binary["objectPath"] for binary in binaries(site.get())] == [f"group/{name}"]
    assert [w["code"] for w in job["warnings"]] == ["name_encoding_guessed"] * is_guessed


def test_a_bags_manifest_tells_the_encoding_of_a_zips_names(site, new_place):
    payload = {"档案.txt": b"one"}
    members = [{"name": name.encode("gbk"), "data": data} for name, data in bag(payload).items()]
    assert site.import_(delivered(new_place(), raw_zip(*members), "zip"))["warnings"] == []
    assert site.export(new_place()) == payload


def test_deflate64_bzip2_and_zip64_are_read(site, new_place, monkeypatch):
    tree = {"big": LARGE + bytes(3_000_000), "small": b"text"}
    members = ({"name": name.encode(), "data": data, "method": 9} for name, data in tree.items())
    archives = {"deflate64": raw_zip(*members), "bzip2": zipped(tree, zipfile.ZIP_BZIP2)}
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 100)
    archives["zip64"] = zipped(tree)
    assert b"PK\6\6" in archives["zip64"]
    for path, data in archives.items():
        site.import_(delivered(new_place(), data, "zip"), path)
        assert site.export(new_place(), path) == tree


@pytest.mark.parametrize("unpack", [True, False])
def test_a_sidecar_beside_the_archive_is_checked(site, new_place, kind, unpack):
    place, data = new_place(kind), zipped({"delivery.zip": b"a namesake"})
    source = delivered(place, data, "zip")
    place.write({"delivery.zip.md5": hashlib.md5(b"other").hexdigest().encode()})
    job = site.try_import(source, checksums="found", unpack=unpack)
    assert [*faults(job).values()] == ["digest_mismatch"]
    assert site.import_(source, unpack=unpack)["warnings"][-1]["code"] == "digest_mismatch"
    assert site.export(new_place()) == {"delivery.zip": b"a namesake" if unpack else data}
    place.write({"delivery.zip.md5": hashlib.md5(data).hexdigest().encode()})
    job = site.import_(source, "good", checksums="found", unpack=unpack)
    assert job["checksumLists"] == [{"path": "delivery.zip.md5", "filesCovered": 1}]


@pytest.mark.parametrize(("year", "seconds"), [(2040, 2_208_988_800), (1980, -2_000_000_000)])
def test_a_zips_unix_time_can_be_after_2038_or_before_1970(site, new_place, year, seconds):
    info, file = zipfile.ZipInfo("a", (year, 1, 1, 0, 0, 0)), io.BytesIO()
    info.extra = struct.pack("<2HBL", 0x5455, 5, 1, seconds % 2**32)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(info, b"1")
    site.import_(delivered(new_place(), file.getvalue(), "zip"))
    assert datetime.fromisoformat(site.get("group/a")["originalModified"]).timestamp() == seconds
