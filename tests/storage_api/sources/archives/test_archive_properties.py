"""Whatever an archive holds is read exactly, and whatever is done to it is noticed or harmless."""

import tarfile
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocfl_layout.stores import LocalStore
from storage_api.model.errors import RepositoryError
from storage_api.sources.archives.archive import UnpackLimits
from storage_api.sources.archives.opening import open_archive
from storage_api.sources.archives.packed import PackedFile
from tests.support.archives import raw_zip, seven_zipped, tarred, zipped

letters = st.characters(codec="utf-8", exclude_characters="\0/\\:")
names = st.lists(st.text(letters, min_size=1, max_size=70).map("n".__add__), min_size=1, max_size=3)
trees = st.dictionaries(names.map("/".join), st.binary(max_size=1500), min_size=1, max_size=5)
TREE = {"a.txt": b"one " * 200, "d/é.txt": b"two", "d/" + "long" * 30: bytes(range(256)) * 3}

MAKERS = {
    "stored.zip": lambda tree: zipped(tree, zipfile.ZIP_STORED),
    "deflate.zip": zipped,
    "bzip2.zip": lambda tree: zipped(tree, zipfile.ZIP_BZIP2),
    "deflate64.zip": lambda tree: raw_zip(
        *({"name": name.encode(), "data": data, "method": 9} for name, data in tree.items())
    ),
    "pax.tar": tarred,
    "gnu.tar": lambda tree: tarred(tree, form=tarfile.GNU_FORMAT),
    "a.tar.gz": lambda tree: tarred(tree, "gz"),
    "a.tar.bz2": lambda tree: tarred(tree, "bz2"),
    "a.tar.xz": lambda tree: tarred(tree, "xz"),
    "a.7z": seven_zipped,
}
SLOW_TO_MAKE = ("a.tar.xz", "a.7z")


def unpacked(folder, name, data):
    (folder / name).write_bytes(data)
    store = LocalStore(folder)
    archive = open_archive(PackedFile(store, store.stat(name)), UnpackLimits(100, 200))
    tree = {}
    for entry in archive.entries():
        if entry.kind == "file":
            with archive.read(entry.key) as reading:
                tree[entry.key] = b"".join(reading)
    return tree


@pytest.mark.parametrize("name", MAKERS)
def test_any_tree_comes_out_as_it_went_in(tmp_path, name):
    @settings(max_examples=5 if name in SLOW_TO_MAKE else 25)
    @given(trees)
    def check(tree):
        assert unpacked(tmp_path, name, MAKERS[name](tree)) == tree

    check()


@pytest.mark.parametrize("name", MAKERS)
def test_a_damaged_archive_is_refused_or_gives_the_same_files(tmp_path, name):
    whole = MAKERS[name](TREE)
    end = len(whole.rstrip(b"\0"))
    edits = st.tuples(st.integers(0, end - 1), st.integers(0, 8), st.binary(max_size=8))

    @settings(max_examples=150)
    @given(st.lists(edits, min_size=1, max_size=2), st.none() | st.integers(0, len(whole)))
    def check(changes, cut):
        data = whole
        for at, length, replacement in changes:
            data = data[:at] + replacement + data[at + length :]
        try:
            tree = unpacked(tmp_path, name, data[:cut])
        except RepositoryError:
            return
        # A plain tar has no checksum of its files, nor of their long names.
        assert len(tree) == len(TREE) if name.endswith(".tar") else tree == TREE

    check()
