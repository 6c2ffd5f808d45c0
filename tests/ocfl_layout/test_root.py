"""What a storage root takes in."""

from dataclasses import replace

import pytest

from ocfl_layout import StorageRoot, open_store
from ocfl_layout.errors import StoreError
from ocfl_layout.inventory import Inventory, Version
from ocfl_layout.maintenance.root import MaintainedRoot
from ocfl_layout.object import Head


def test_an_inventory_of_ocfl_1_0_is_copied_under_its_own_declaration(tmp_path):
    root = MaintainedRoot(open_store(tmp_path))
    new = Inventory("urn:a", (Version("v1", "2020-01-01T00:00:00Z", {}),))
    old = replace(new, type="https://ocfl.io/1.0/spec/#inventory")
    with root.copy_version(Head(old, old.to_bytes())) as copy:
        copy.prepare()
        copy.commit()
    assert root.object("urn:a").read_head().inventory == old
    declared = {file.name: file.read_bytes() for file in tmp_path.rglob("0=ocfl_object_*")}
    assert declared == {"0=ocfl_object_1.0": b"ocfl_object_1.0\n"}


@pytest.mark.parametrize(
    "tree",
    [
        {"0=ocfl_1.0": b"ocfl_1.0\n"},
        {"0=ocfl_1.1": b"ocfl_1.1\n"},
        {"0=ocfl_1.1": b"ocfl_1.1\n", "ocfl_layout.json": b'{"extension": "0002-flat"}'},
    ],
)
def test_a_root_of_another_version_or_layout_is_left_as_it_is(new_place, tree):
    place = new_place().write(tree)
    with pytest.raises(StoreError, match=r"not OCFL 1\.1 with the layout 0004"):
        StorageRoot(open_store(place.uri)).create()
    assert place.read() == tree


def test_zero_padded_names_end_before_they_lose_their_zero(tmp_path):
    def head(count):
        names = (f"v0{number}" for number in range(1, count + 1))
        versions = tuple(Version(name, "2020-01-01T00:00:00Z", {}) for name in names)
        return Head(Inventory("urn:a", versions), b"")

    root = StorageRoot(open_store(tmp_path))
    assert root.new_version("urn:a", head(8)).name == "v09"
    with pytest.raises(ValueError, match="used up"):
        root.new_version("urn:a", head(9))


def test_fixity_that_is_declared_again_keeps_its_first_spelling():
    version = Version("v1", "2020-01-01T00:00:00Z", {})
    known = Inventory("urn:a", fixity={"md5": {"AB": ["one"], "cd": []}})
    extended = known.extended(version, {}, {"md5": {"ab": ["two"]}})
    assert Inventory.parse(extended.to_bytes(), "").fixity == {
        "md5": {"AB": ["one", "two"], "cd": []}
    }
