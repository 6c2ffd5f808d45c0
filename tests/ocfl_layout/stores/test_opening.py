"""Opening a store by its URI."""

import sys

import pytest

from ocfl_layout.errors import StoreError
from ocfl_layout.stores import open_store


@pytest.fixture
def installed_package(tmp_path, monkeypatch):
    metadata = tmp_path / "tape_store-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: tape-store\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[ocfl_layout.stores]\ntape = tape_store:open_tape\ntorn = tape_store:absent\n"
    )
    (tmp_path / "tape_store.py").write_text(
        "from ocfl_layout.stores import LocalStore\n"
        "def open_tape(uri): return LocalStore(uri.removeprefix('tape://'))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("tape_store", None)


def test_another_package_adds_a_scheme(installed_package, new_place):
    place = new_place()
    open_store(f"tape://{place.path}").write("a", [b"1"], size=1)
    assert place.read() == {"a": b"1"}


def test_a_package_that_cannot_be_loaded_is_named(installed_package):
    with pytest.raises(StoreError, match=r"torn://.*tape_store"):
        open_store("torn://x")


def test_a_uri_is_decoded_and_a_path_is_not(tmp_path):
    assert open_store(f"file://{tmp_path}/a%20b#?").uri().endswith("/a%20b%23%3F")
    assert open_store(tmp_path / "a%20b").uri().endswith("/a%2520b")


@pytest.mark.parametrize(
    "uri", ["tape://x", "file://srv/x", "file:///a%00b", "/a\ud800", "s3://", "s3://bucket/%E9"]
)
def test_a_location_that_cannot_be_used_is_a_store_error(uri):
    with pytest.raises(StoreError):
        list(open_store(uri).list())
