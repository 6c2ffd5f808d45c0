import hashlib
import json

import bagit
import jsonschema
import pytest

from storage_api.jobs.kinds.imports import IMPORT
from storage_api.repository.exports.bag import bag_of
from storage_api.repository.exports.destination import OutputFile
from tests.support.bags import PAYLOAD, bag, manifest
from tests.support.needs import PROJECT, public_data
from tests.support.places import DiskPlace
from tests.support.site import binaries, faults, succeeded

INFO = b"Contact-Name: Archive\nNote: first\n  continued\nNote: second\nPayload-Oxum: 8.2\n"
CAUSES = {
    "baginfo-missing-encoding": "bagit.txt: it has no Tag-File-Character-Encoding",
    "bom-in-bagit.txt": "byte-order mark",
    "corrupt-data-file": "bare-filename: its md5",
    "corrupt-tag-file": "bag-info.txt: its md5",
    "extra-file-in-bag": "data/bar: it is in the bag, but not in manifest-md5.txt",
    "invalid-version-number": "'.97'",
    "missing-baginfo": "bag-info.txt: it is listed in tagmanifest-md5.txt",
    "missing-bagit.txt": "bagit.txt: a bag must have",
    "same-filename-listed-twice-with-different-hashes": "twice, with different digests",
    "bagit-with-invalid-whitespace": "must begin 'BagIt-Version:'",
    "notAllManifestsListAllFiles": "data/missingFromManifest.txt",
    "v1.0/same-filename-listed-twice-with-the-same-hash": "listed twice",
    "duplicate-file-with-different-case": "data/HELLO.txt: it is listed",
    "special-system-files": "data/.DS_Store: it is listed",
}


def stored(site, name):
    return next(site.root.path.rglob(name))


@pytest.mark.parametrize("verdict", ["valid", "warning", "invalid"])
def test_each_conformance_bag_gets_the_right_answer(site, new_place, verdict):
    folders = sorted(public_data("bagit").glob(f"*/{verdict}/*"))
    assert folders
    for number, folder in enumerate(folders):
        job = site.try_import(DiskPlace(folder), f"g{number}")
        cause = CAUSES.get(folder.name) or CAUSES.get(f"{folder.parts[-3]}/{folder.name}")
        if cause or verdict == "invalid":
            assert cause in " ".join(error["message"] for error in job["errors"]), folder
            assert job["newVersion"] is None
            continue
        payload = DiskPlace(folder / "data").read()
        assert succeeded(job)["filesChecked"] == len(payload), folder
        irregular = verdict == "warning" or "leading-dot-slash" in folder.name
        assert ("irregular_bag" in faults(job, "warnings").values()) == irregular
        out = new_place()
        site.export(out, f"g{number}", format="bagit")
        assert (out / "data").read() == payload
        # The bagit package does not decode %25.
        if "%" not in "".join(payload):
            bagit.Bag(out.uri).validate()


@pytest.mark.parametrize(
    "name", ["valid/UTF-16-encoded-tag-files", "valid/bag-with-encoded-names", "valid/holey-bag"]
)
def test_conformance_bags_import_from_s3(site, new_place, name):
    folder = DiskPlace(public_data("bagit") / "v0.97" / name)
    site.import_(new_place("s3").write(folder.read()))
    assert site.export(new_place()) == (folder / "data").read()


def test_a_bag_goes_in_and_comes_out_with_its_fields_and_tag_files(new_site, new_place, kind):
    site = new_site(kind)
    tags = {"bag-info.txt": INFO, "meta/mods.xml": b"<mods/>", "data/empty/": b""}
    site.import_(new_place(kind).write(bag() | tags))
    assert {binary["objectPath"] for binary in binaries(site.get())} == {
        f"group/{path}" for path in PAYLOAD
    }
    out = new_place(kind)
    tree = site.export(out, format="bagit")
    assert tags.items() <= tree.items()
    assert "manifest-md5.txt" not in tree
    bagit.Bag(new_place().write(tree).uri).validate()
    assert site.export(out, format="bagit") == tree
    part = site.export(new_place(kind), format="bagit", paths=["a.txt"])
    assert part["bag-info.txt"] == INFO.replace(b"8.2", b"3.1")


def test_tag_files_follow_source_imports_and_survive_explicit_ones(site, new_place):
    def info(**fields):
        return site.export(new_place(), format="bagit", **fields)["bag-info.txt"]

    source = new_place().write(bag() | {"bag-info.txt": b"Note: old\n"})
    site.import_(source)
    schema = json.loads((PROJECT / "contexts/object.schema.json").read_text())
    jsonschema.validate(json.loads(stored(site, "object.json").read_text()), schema)
    assert site.update(source)["newVersion"] is None
    assert site.update(source.write({"bag-info.txt": b"Note: new\n"}))["newVersion"] == "v2"
    change = {"binariesToDelete": [{"@id": "group/a.txt"}]}
    succeeded(site.run(IMPORT, {"archivalGroup": "group", "isUpdate": True, **change}))
    assert info() == b"Note: new\nPayload-Oxum: 5.1\n"
    assert faults(site.update(source / "data"), "warnings") == {None: "tag_files_dropped"}
    assert b"Note" not in info()
    assert info(sourceVersion="v1").startswith(b"Note: old\n")


def test_a_plan_says_that_it_leaves_the_tag_files_out(site, new_place):
    job = site.import_(new_place().write(bag()), dryRun=True, format="bagit", exclude=["b.txt"])
    assert faults(job, "warnings") == {None: "plan_omits_tag_files"}
    succeeded(site.run(IMPORT, job["plan"]))
    assert site.export(new_place()) == {"a.txt": b"one", "d/": b""}


def test_every_fault_of_a_bag_is_listed_and_nothing_is_fetched(site, new_place, kind):
    tree = bag(listed=PAYLOAD | {"hole": b"h"}) | {
        "data/a.txt": b"damaged",
        "data/extra": b"e",
        "bag-info.txt": INFO,
        "fetch.txt": b"https://example.invalid/hole - data/hole\n",
    }
    job = site.try_import(new_place(kind).write(tree))
    assert faults(job) == {
        "a.txt": "digest_mismatch",
        "bag-info.txt": "size_mismatch",
        "data/extra": "invalid_bag",
        "data/hole": "missing_file",
    }
    assert "Nothing is fetched" in job["errors"][-1]["message"]


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ({"manifest-sha1.txt": manifest(PAYLOAD | {"a.txt": b"?"}, "sha1")}, "its sha1"),
        ({"manifest-sha1.txt": manifest({"a.txt": b"one"}, "sha1")}, "not in manifest-sha1"),
        ({"manifest-crc32.txt": b""}, "algorithm"),
        ({"manifest-md5.txt": manifest(PAYLOAD) + b"oops\n"}, "line 3"),
        ({"manifest-md5.txt": manifest(PAYLOAD | {"../../x": b""})}, "outside the bag"),
        ({"manifest-md5.txt": b"\xe9"}, "not in utf-8"),
        ({"bagit.txt": b"BagIt-Version: 1.0\nTag-File-Character-Encoding: hex\n"}, "not known"),
        ({"bag-info.txt": b"Payload-Oxum: lots\n"}, "BYTES.FILES"),
    ],
)
def test_a_broken_bag_is_refused_with_the_cause(site, new_place, tags, cause):
    assert cause in str(site.try_import(new_place().write(bag() | tags))["errors"])


def tag_manifest(files):
    return manifest(files).replace(b"  data/", b"  ")


LISTED = manifest(PAYLOAD)
TAGGED = tag_manifest({"manifest-md5.txt": LISTED})
IRREGULAR = [
    ("bagit.txt", bag()["bagit.txt"].replace(b": ", b":"), "one space belongs"),
    ("manifest-md5.txt", LISTED.replace(b"/", b"\\"), "backslashes"),
    ("manifest-md5.txt", LISTED.replace(b"\n", b" \n"), "blank space follows"),
    ("manifest-md5.txt", LISTED.replace(b"  ", b" *"), "begins with '*'"),
    ("manifest-md5.txt", b"\xef\xbb\xbf" + LISTED, "byte-order mark"),
    ("manifest-md5.txt", b" " + LISTED, "indented"),
    ("manifest-md5.txt", LISTED + b"\n\n", "blank (first on line 3)"),
    ("manifest-SHA-1.txt", manifest(PAYLOAD, "sha1"), "small letters"),
    ("tagmanifest-md5.txt", TAGGED + LISTED, "should not list 'data/a.txt'"),
    ("tagmanifest-md5.txt", b"", "omits manifest-md5.txt"),
    ("bag-info.txt", b"Note : a\n", "after the colon"),
    ("bag-info.txt", b"Note:a\n", "after the colon"),
    ("bag-info.txt", b"Payload-Oxum: 8.2\n" * 2, "repeats Payload-Oxum"),
    ("fetch.txt", b"a.txt - data/a.txt\n", "not absolute"),
    ("fetch.txt", b"https://example.invalid/ - bagit.txt\n", "does not begin with data/"),
]


def test_each_departure_from_the_rfc_that_is_tolerated_gets_one_warning(site, new_place):
    regular = bag() | {"bag-info.txt": INFO, "tagmanifest-md5.txt": TAGGED}
    assert site.import_(new_place().write(regular))["warnings"] == []
    for name, data, cause in IRREGULAR:
        job = site.import_(new_place().write(bag() | {name: data}), "other", dryRun=True)
        (warning,) = [w for w in job["warnings"] if w["code"] == "irregular_bag"]
        assert warning["path"] == name
        assert cause in warning["message"]
        assert "will fail strict validation" in warning["message"]


def test_payload_oxum_keeps_its_place_among_the_fields(site, new_place):
    info = b"First: a\nPayload-Oxum: 8.2\nLast: z\n"
    site.import_(new_place().write(bag() | {"bag-info.txt": info}))
    assert site.export(new_place(), format="bagit")["bag-info.txt"] == info


def test_a_tag_file_that_no_manifest_can_name_does_not_spoil_the_export(site, new_place):
    site.import_(new_place().write(bag() | {" notes.txt": b"n"}))
    out = new_place()
    assert site.export(out, format="bagit")[" notes.txt"] == b"n"
    bagit.Bag(out.uri).validate()


def test_a_bag_without_its_payload_folder_is_refused(site, new_place):
    site.import_(new_place().write(bag()))
    hollow = new_place().write(bag({}))
    assert faults(site.try_import(hollow, isUpdate=True)) == {None: "source_empty"}
    assert site.export(new_place()) == PAYLOAD


def test_an_old_bag_has_its_package_info_read(site, new_place):
    site.import_(new_place().write(bag(version="0.93") | {"package-info.txt": INFO}))
    assert site.export(new_place(), format="bagit")["bag-info.txt"] == INFO


@pytest.mark.parametrize("version", ["0.97", "1.0"])
@pytest.mark.parametrize("percent", ["%", "%25"])
def test_awkward_names_are_read_either_way_and_written_by_the_rfc(
    site, new_place, version, percent
):
    names = ["100%.txt", "100%25.txt", "a\nb", "space ", "e\u0301", "x\u2028y"]
    payload = {name: name.encode() for name in names}
    listed = {
        name.replace("%", percent).replace("\n", "%0a").replace("e\u0301", "\xe9"): data
        for name, data in payload.items()
    }
    job = site.import_(new_place().write(bag(payload, listed, version)))
    assert ("irregular_bag" in str(job["warnings"])) == ((version, percent) == ("1.0", "%"))
    out = new_place()
    written = site.export(out, format="bagit")["manifest-sha256.txt"]
    for spelt in (b"100%25.txt", b"100%2525.txt", b"a%0Ab"):
        assert b"  data/" + spelt + b"\n" in written
    assert site.import_(out, "again")["warnings"] == []
    assert site.export(new_place(), "again") == payload


def test_litter_in_a_bag_can_be_excluded(site, new_place):
    source = new_place().write(bag() | {"bag-info.txt": INFO, "data/.DS_Store": b"litter"})
    assert site.import_(source, exclude=[".DS_Store"])["filesExcluded"] == [".DS_Store"]


def test_a_bag_can_be_taken_as_plain_files(site, new_place):
    site.import_(new_place().write(bag()), format="files")
    assert site.export(new_place()) == bag()


def test_an_export_that_lacks_a_file_is_not_declared_a_bag(site, new_place, kind):
    site.import_(new_place().write(PAYLOAD))
    stored(site, "a.txt").unlink()
    out = new_place(kind)
    assert faults(site.try_export(out, format="bagit")) == {"data/a.txt": "damaged"}
    assert "data/d/b.txt" in out.read()
    assert "bagit.txt" not in out.read()


def test_files_that_would_spoil_the_bag_stop_the_export(site, new_place, kind):
    site.import_(new_place().write(PAYLOAD))
    there = {"data/theirs": b"t", "manifest-md5.txt": b"m"}
    out = new_place(kind).write(there)
    job = site.try_export(out, format="bagit", overwrite=True)
    assert faults(job) == dict.fromkeys(there, "destination_conflict")
    assert out.read() == there


def test_a_bag_is_made_in_the_algorithm_of_its_files(new_place):
    digest = hashlib.sha512(b"one").hexdigest()
    made = bag_of(
        [OutputFile("a", 3, "sha512", digest, "a/b", lambda use: use([b"one"], 3))],
        [],
        {},
        "sha512",
        [],
    )
    tree = {file.path: file.read() for file in [*made.files, made.declaration]}
    assert "manifest-sha512.txt" in tree
    bagit.Bag(new_place().write(tree).uri).validate()
