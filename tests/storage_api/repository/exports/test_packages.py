"""An export as one zip or tar file."""

import io
import random
import shutil
import subprocess
import tarfile
import zipfile

import bagit
import pytest

from storage_api.model.errors import RepositoryError
from tests.support.archives import under
from tests.support.needs import lacking
from tests.support.site import faults, succeeded

LARGE = random.Random(0).randbytes(9_000_000)
SMALL = {
    "a.txt": b"one",
    "d/Brontë\\ 東京.txt": b"two",
    "empty/": b"",
    "l" * 200: b"",
    "twin": b"one",
}
PACKAGES = ["zip", "tar"]


def contents(data):
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        files = {m.name: archive.extractfile(m).read() for m in archive if m.isfile()}
        return files | {member.name + "/": b"" for member in archive if member.isdir()}


@pytest.mark.parametrize("name", ["out.zip", "out.tar", "out.tar.gz"])
def test_a_package_has_every_file_and_imports_again(site, new_place, kind, name):
    tree, out = {**SMALL, "large": LARGE}, new_place(kind)
    site.import_(new_place().write(tree))
    job = succeeded(site.try_export(out / name, package=name.split(".")[1]))
    assert [uri.rpartition("/")[2] for uri in job["files"]] == [*out.read()] == [name]
    assert contents(out.read()[name]) == tree
    size = sum(map(len, tree.values()))
    assert (job["progress"]["bytesDone"], job["progress"]["bytesTotal"]) == (size, size)
    site.import_(out / name, "again")
    assert site.export(new_place(), "again") == tree


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "check", "unpack"), [("zip", "unzip -t", "unzip"), ("tar", "tar -tf", "tar -xf")]
)
def test_other_programs_accept_a_packaged_bag(site, new_place, package, check, unpack):
    if not shutil.which(program := check.split()[0]):
        lacking(program)
    tree, out = {"a.txt": b"one", "é/large": LARGE, "empty/": b""}, new_place()
    source = new_place().write(tree)
    site.import_(source)
    succeeded(site.try_export(out / f"box 1.{package}", package=package, format="bagit"))
    for command in (check, unpack):
        words = ["env", "LC_ALL=C.UTF-8", "TZ=Asia/Tokyo", *command.split(), f"box 1.{package}"]
        assert subprocess.run(words, cwd=out.path, check=True, capture_output=True).stderr == b""
    bagit.Bag(str(out.path / "box 1")).validate()
    assert (out / "box 1/data").read() == tree
    times = [
        int(file.stat().st_mtime) for file in (source.path / "a.txt", out.path / "box 1/data/a.txt")
    ]
    assert times[0] == times[1]


@pytest.mark.parametrize("package", PACKAGES)
def test_only_the_same_package_may_be_there_already(site, new_place, kind, package):
    site.import_(new_place().write(SMALL))
    out, name = new_place(kind), f"out.{package}"
    for _ in range(2):
        succeeded(site.try_export(out / name, package=package))
    job = site.try_export(out / name, package=package, paths=["a.txt"])
    assert (faults(job), contents(out.read()[name])) == ({name: "destination_conflict"}, SMALL)
    succeeded(site.try_export(out / name, package=package, paths=["a.txt"], overwrite=True))
    assert contents(out.read()[name]) == {"a.txt": b"one"}


@pytest.mark.parametrize("package", PACKAGES)
def test_a_damaged_file_leaves_no_package(site, new_place, kind, package):
    site.import_(new_place().write({"a": LARGE, "z": LARGE + b"!"}))
    next(site.root.path.rglob("z")).write_bytes(LARGE + b"?")
    job = site.try_export((out := new_place(kind)) / "out", package=package)
    assert ("z: the stored copy" in job["errors"][0]["message"], job["files"]) == (True, [])
    assert out.read() == {}


@pytest.mark.slow
@pytest.mark.parametrize("package", PACKAGES)
def test_a_replica_stands_in_for_damaged_files(new_operator, package):
    operator, tree = new_operator("replica"), {"a": b"small", "b": LARGE, "c": LARGE + b"!"}
    operator.put(tree)
    (operator.copy() / "v1/content").write({name: b"?" + data[1:] for name, data in tree.items()})
    out = operator.new_place()
    job = operator.json("export", "book", (out / "out").uri, "--package", package, "--bagit")
    assert faults(job, "warnings") == dict.fromkeys(tree, "damaged_copy")
    assert under("out/data", tree).items() <= contents(out.read()["out"]).items()


def test_a_name_of_another_kind_or_a_folder_is_refused(site, new_place):
    site.import_(new_place().write(SMALL))
    with pytest.raises(RepositoryError, match=r"can end in \.zip"):
        site.try_export(new_place() / "out.tar", package="zip")
    job = site.try_export(new_place().write({"out/a": b""}) / "out", package="zip")
    assert faults(job) == {"out": "destination_conflict"}
