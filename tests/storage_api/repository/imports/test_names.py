"""Awkward names and contents, in and out again."""

import os
import shutil
import subprocess
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocfl_layout.stores import LocalStore
from storage_api.model.errors import RepositoryError
from storage_api.model.paths import from_reference
from storage_api.model.version_state import folders_of
from storage_api.repository.core import location_access
from tests.support.judge import assert_valid_root, extract
from tests.support.needs import lacking
from tests.support.places import DiskPlace, read_uri
from tests.support.site import binaries, faults

NFC, NFD = (unicodedata.normalize(form, "é") for form in ("NFC", "NFD"))
NAMES = [
    "a #1.txt",
    "a b.txt",
    "a%20b.txt",
    "a+b.txt",
    "what?.txt",
    "😀",
    "a.txt",
    "A.txt",
    NFC,
    NFD,
]
NAMES += [
    "note.",
    "note",
    "note ",
    "CON",
    "back\\slash",
    "~",
    "-rf",
    "書" * 80,
    "/".join(["p" * 99] * 9) + "/" + "q" * 80,
]
TREE = {name: b"%d" % number for number, name in enumerate(NAMES)}
TREE |= {"empty/": b"", "zero": b"", "twin": TREE["a.txt"]}


def test_awkward_names_survive_the_api_and_the_command(installation, new_place, kind, s3):
    root, outside = new_place(kind), new_place(kind)
    installation.settings["root"] = root.uri
    api = installation.connect(
        installation.serve(), installation.add_client("--scope", "admin", "--location", outside.uri)
    )
    job = api.run("import", archivalGroup="ä #1/100%", source=(outside / "i").write(TREE).uri)
    assert sorted(faults(job, "warnings").values()) == ["empty_file", *["similar_names"] * 4]

    group = api.get(job["archivalGroup"]).json()
    files = {name: data for name, data in TREE.items() if not name.endswith("/")}
    for binary in binaries(group):
        assert api.get(binary["@id"]).json()["objectPath"] == binary["objectPath"]
    assert {
        b["objectPath"][len("ä #1/100%/") :]: read_uri(b["origin"], s3) for b in binaries(group)
    } == files
    assert len(group["storageMap"]["hashes"]) == len(files) - 1
    installation.run("export", "ä #1/100%", (outside / "o").uri)
    assert (outside / "o").read() == TREE
    assert extract(root, group["origin"], "v1") == files
    assert_valid_root(root)


SEGMENTS = st.text(
    st.characters(exclude_categories=["Cs"], exclude_characters="/\0"), min_size=1, max_size=12
)
PATHS = st.lists(SEGMENTS.filter(lambda name: name not in (".", "..")), min_size=1, max_size=3).map(
    "/".join
)
TREES = st.dictionaries(PATHS, st.binary(max_size=2), min_size=1, max_size=6).filter(
    lambda tree: not tree.keys() & folders_of(tree)
)


@pytest.mark.slow
def test_any_tree_of_unicode_names_round_trips(new_site, new_place, kind, s3):
    site, numbers = new_site(kind), iter(range(10_000))

    @given(TREES)
    @settings(max_examples=60 if kind == "disk" else 10)
    def round_trips(tree):
        path = f"g{next(numbers)}"
        site.import_(new_place().write(tree), path)
        for binary in binaries(site.get(path)):
            assert site.get(from_reference(binary["@id"])) == binary
            assert read_uri(binary["origin"], s3) == tree[binary["objectPath"][len(path) + 1 :]]
        assert site.export(new_place(), path) == tree

    round_trips()
    assert_valid_root(site.root)


def test_a_name_in_the_other_unicode_form_is_matched_where_that_is_unambiguous(site, new_place):
    site.import_(
        new_place().write({f"{NFD}/{NFC}": b"1", f"both/{NFC}": b"22", f"both/{NFD}": b"333"}), NFC
    )
    assert site.get(f"{NFD}/{NFC}/{NFD}")["objectPath"] == f"{NFC}/{NFD}/{NFC}"
    assert [site.get(f"{NFC}/both/{form}")["size"] for form in (NFC, NFD)] == [2, 3]
    with pytest.raises(RepositoryError, match="nothing"):
        site.get(f"{NFC}/ü")


def test_a_name_that_is_not_utf_8_is_refused_before_any_write_and_shown_escaped(installation):
    os.mkdir(installation.folder / "in")
    with open(os.fsencode(installation.folder) + b"/in/caf\xe9.txt", "wb"):
        pass
    assert (
        r"caf\xe9.txt: the name is not UTF-8"
        in installation.run("import", "in", "g", status=1).stderr
    )
    assert assert_valid_root(DiskPlace(installation.data / "ocfl")) == 0


@pytest.mark.slow
def test_links_pipes_and_unreadable_files_fail_the_job_by_name(installation, new_place):
    source = new_place().write({"fine": b"1", "locked": b"2", "shut/inner": b"3"})
    (source.path / "link").symlink_to(source.path / "fine")
    (source.path / "folder-link").symlink_to(installation.folder)
    os.mkfifo(source.path / "pipe")
    (source.path / "shut").chmod(0)
    (source.path / "locked").chmod(0)
    # Root may read anything, unless it gives that power up.
    prefix = (
        ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []
    )
    if prefix and (not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode):
        lacking("setpriv, to run as root without its powers")
    job = installation.json("import", source.uri, "g", status=1, prefix=prefix)
    assert faults(job) == dict.fromkeys(["link", "folder-link", "pipe", "shut"], "unsupported_file")
    (source.path / "shut").chmod(0o700)
    source.remove("link", "folder-link", "pipe")
    job = installation.json("import", source.uri, "g", status=1, prefix=prefix)
    assert faults(job) == {"locked": "source_unreadable"}


def test_an_export_to_a_disk_that_cannot_hold_a_name_fails_plainly(site, new_place, monkeypatch):
    class IgnoresCase(LocalStore):
        def _path(self, key):
            return super()._path(key.lower())

    site.import_(new_place("s3").write({"a.txt": b"1", "A.txt": b"2", "書" * 100: b"3"}))
    monkeypatch.setattr(
        location_access, "open_location", lambda _, uri: IgnoresCase(uri.removeprefix("file://"))
    )
    job = site.try_export(new_place())
    assert faults(job) == {"a.txt": "destination_conflict", "書" * 100: "invalid_name"}
    assert "cannot tell its name from another" in job["errors"][0]["message"]


def test_a_source_can_be_typed_with_a_tilde(installation):
    DiskPlace(installation.folder / "home/deposit").write({"f": b"x"})
    installation.run(
        "import", "~/deposit/", "g", prefix=["env", f"HOME={installation.folder}/home"]
    )
    assert installation.json("show", "g")["binaryCount"] == 1
