"""A bad archive is refused by name, and nothing of it is stored."""

import gzip
import random
import stat
import tarfile
import tracemalloc

import pytest

from storage_api.model.properties import Patch
from storage_api.repository.editing.patch import patch
from storage_api.sources.archives import archive
from tests.support.archives import ENDINGS, delivered, packed, raw_zip, seven_zipped, tarred
from tests.support.site import faults

TREE = {"a.bin": random.Random(0).randbytes(5000), "b.bin": random.Random(1).randbytes(5000)}
TAR = tarred(TREE, form=tarfile.USTAR_FORMAT)
SECOND_HEADER = 512 + 5120


def link(kind):
    info = tarfile.TarInfo("link")
    info.type, info.linkname = kind, "a.bin"
    return tarred([*TREE.items(), (info, b"")], "gz")


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def refusal(site, source, **fields):
    job = site.try_import(source, **fields)
    assert not [name for name in site.root.read() if "content" in name]
    return job["errors"][0]


BAD = {
    "outside.zip": (raw_zip({"name": b"../x"}), "../x", "leads outside"),
    "backslashes.zip": (raw_zip({"name": b"a\\..\\..\\x"}), "a/../../x", "leads outside"),
    "drive.zip": (raw_zip({"name": b"C:\\x"}), "C:/x", "leads outside"),
    "absolute.tar": (tarred({"/etc/x": b"1"}), "/etc/x", "leads outside"),
    "nul.zip": (raw_zip({"name": b"a\0b"}), "a\\x00b", "NUL"),
    "twice.zip": (raw_zip({"name": b"a"}, {"name": b"./a"}), "a", "two members"),
    "twice.tgz": (tarred([("a", b"1"), ("a", b"2")], "gz"), "a", "two members"),
    "clash.tgz": (tarred({"a": b"1", "a/b": b"2"}, "gz"), "a", "to be a folder"),
    "symlink.zip": (raw_zip({"name": b"link", "mode": stat.S_IFLNK}), "link", "symbolic link"),
    "symlink.tgz": (link(tarfile.SYMTYPE), "link", "symbolic link"),
    "hardlink.tgz": (link(tarfile.LNKTYPE), "link", "hard link"),
    "encrypted.zip": (raw_zip({"name": b"a", "flags": 1}), "a", "encrypted"),
    "encrypted.7z": (seven_zipped(TREE, password="x"), "encrypted.7z", "encrypted"),
    "hidden.7z": (
        seven_zipped(TREE, password="x", header_encryption=True),
        "hidden.7z",
        "encrypted",
    ),
    "zstd.zip": (raw_zip({"name": b"a", "method": 93}), "a", "Zstandard"),
    "lying.zip": (
        raw_zip({"name": b"a", "data": bytes(10**7), "method": 8, "size": 9}),
        "a",
        "larger",
    ),
    "crc.zip": (flipped(raw_zip({"name": b"a"}), 32), "a", "CRC"),
    "crc.7z": (flipped(seven_zipped(TREE), 3000), "a.bin", "damaged"),
    "crc.tgz": (flipped(gzip.compress(TAR, 0), 3000), "crc.tgz", "damaged"),
    "header.tar": (flipped(TAR, SECOND_HEADER), "header.tar", "after a.bin, the header"),
    "between.tar": (TAR[:SECOND_HEADER], "between.tar", "ends too soon"),
    "zeroed.tar": (
        TAR[:SECOND_HEADER] + bytes(512) + TAR[SECOND_HEADER + 512 :],
        "zeroed.tar",
        "more",
    ),
    "two.tar": (TAR + TAR, "two.tar", "more after"),
    "two.zip": (packed(TREE, "zip") * 2, "two.zip", "lost or added"),
    "text.zip": (b"<html>Not found</html>", "text.zip", "not a zip"),
    "text.tar.gz": (b"<html>Not found</html>" * 40, "text.tar.gz", "damaged"),
    "text.7z": (b"<html>Not found</html>", "text.7z", "not a 7z"),
    "nothing.tar": (b"", "nothing.tar", "damaged"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_archive_is_refused_by_name(site, new_place, kind, name):
    data, path, cause = BAD[name]
    error = refusal(site, new_place(kind).write({name: data}) / name)
    assert (error["path"], cause in error["message"]) == (path, True), error


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_archive_that_was_cut_short_is_refused(site, new_place, ending):
    data = packed(TREE, ending)
    for size in (len(data) // 3, min(len(data) - 1, 11_000)):
        assert (
            refusal(site, delivered(new_place(), data[:size], ending))["code"] == "invalid_archive"
        )


def test_an_excluded_link_or_encrypted_member_is_passed_over(site, new_place):
    site.import_(delivered(new_place(), link(tarfile.SYMTYPE), "tgz"), exclude=["link"])
    data = raw_zip({"name": b"secret", "flags": 1}, {"name": b"a"})
    site.import_(delivered(new_place(), data, "zip"), "zip", exclude=["secret"])
    assert (site.export(new_place()), site.export(new_place(), "zip")) == (TREE, {"a": b"text"})


def test_members_that_share_their_bytes_are_refused(site, new_place):
    data = bytearray(raw_zip({"name": b"a"}, {"name": b"b"}))
    data[data.rindex(b"PK\1\2") + 42] = 0
    assert "overlaps" in refusal(site, delivered(new_place(), bytes(data), "zip"))["message"]


@pytest.mark.parametrize("ending", ["zip", "tar.gz", "7z"])
def test_a_bomb_is_refused_unless_the_setting_allows_it(new_site, new_place, ending, monkeypatch):
    monkeypatch.setattr(archive, "_ALWAYS_ALLOWED", 10**6)
    source = delivered(new_place(), {"zeros": bytes(40 * 10**6)}, ending)
    assert "max_unpack_ratio" in refusal(new_site(), source)["message"]
    site = new_site(max_unpack_ratio=0)
    tracemalloc.start()
    try:
        site.import_(source)
        # Most of it is the dictionary of 7z.
        assert tracemalloc.get_traced_memory()[1] < 35 * 10**6
    finally:
        tracemalloc.stop()


def test_padding_and_headers_count_against_the_limits(new_site, new_place, monkeypatch):
    monkeypatch.setattr(archive, "_ALWAYS_ALLOWED", 10**6)
    padded = delivered(new_place(), gzip.compress(TAR + bytes(10**7)), "tgz")
    folders = delivered(new_place(), {f"{n}/": b"" for n in range(1100)}, "zip")
    for source in (padded, folders):
        assert refusal(new_site(max_files=5), source)["code"] == "limit_exceeded"
    info = tarfile.TarInfo("a")
    info.pax_headers = {"comment": "x" * 600_000}
    source = delivered(new_place(), tarred([(info, b"")], "gz"), "tgz")
    assert "impossibly long" in refusal(new_site(), source)["message"]


@pytest.mark.parametrize("ending", ["zip", "tar.gz"])
def test_a_quota_stops_a_member_before_it_is_read(site, new_place, ending):
    large = random.Random(2).randbytes(2_000_000)
    site.import_(delivered(new_place(), {"large": large}, ending))
    patch(site.repo, site.caller, "group", Patch(quota=3_000_000))
    site.update(delivered(new_place(), {"renamed": large, "twin": large}, ending))
    damaged_at_its_end = flipped(packed({"other": large + b"!"}, ending), 1_999_000)
    job = site.try_import(delivered(new_place(), damaged_at_its_end, ending), isUpdate=True)
    assert faults(job) == {None: "quota_exceeded"}
