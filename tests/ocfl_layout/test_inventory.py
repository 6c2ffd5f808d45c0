"""Inventories: ours, and the OCFL editors' fixtures."""

import json

import pytest

from ocfl_layout import Inventory, OcflObject, User, Version, open_store
from ocfl_layout.errors import CorruptError, OcflError
from tests.support.needs import public_data


def fixtures(*kinds):
    found = [path for kind in kinds for path in (public_data("ocfl-1.1") / kind).iterdir()]
    assert found
    return sorted(found)


def inventory(user=None, created="2020-01-02T03:04:05Z"):
    version = Version("v1", created, {"ab": ["\u00e9 #1", "b"]}, "", user)
    return Inventory("urn:a").extended(
        version, {"ab": "v1/content/b"}, {"md5": {"cd": ["v1/content/b"]}}
    )


@pytest.mark.parametrize("user", [None, User(""), User("A"), User("A", "urn:user:a")])
def test_an_inventory_survives_a_round_trip(user):
    assert Inventory.parse(inventory(user).to_bytes(), "here") == inventory(user)


def test_every_valid_fixture_opens_and_is_rewritten_without_loss():
    for folder in fixtures("good-objects", "warn-objects"):
        head = OcflObject(open_store(folder), "").read_head()
        assert (head.published, head.damage) == (True, None), folder.name
        original = json.loads((folder / "inventory.json").read_bytes())
        defaults = {"contentDirectory": "content", "fixity": {}}
        assert defaults | json.loads(head.inventory.to_bytes()) == defaults | original, folder.name


def test_no_bad_fixture_raises_anything_but_our_own_errors():
    refused = set()
    for folder in fixtures("bad-objects"):
        try:
            head = OcflObject(open_store(folder), "").read_head()
        except OcflError:
            refused.add(folder.name)
        else:
            assert head is None or head.inventory.head.time.tzinfo
    assert {"E036_no_id", "E041_no_manifest", "E053_E052_invalid_logical_paths"} <= refused


@pytest.mark.parametrize("value", [None, 1, [[]], {"a": None}, {"v1": []}, {"a": ["../b"]}])
def test_a_value_of_the_wrong_shape_is_corruption(value):
    document = json.loads(inventory().to_bytes())
    for key in document:
        with pytest.raises(CorruptError, match=r"^here: "):
            Inventory.parse(json.dumps({**document, key: value}).encode(), "here")


@pytest.mark.parametrize("created", ["soon", "2020-01-02T03:04:05", "0001-01-01T00:00:00+05:00"])
def test_a_time_that_cannot_be_told_in_utc_is_corruption(created):
    with pytest.raises(CorruptError):
        Inventory.parse(inventory(created=created).to_bytes(), "here")


def test_a_version_made_in_a_leap_second_is_read():
    parsed = Inventory.parse(inventory(created="2016-12-31T23:59:60Z").to_bytes(), "here")
    assert parsed.head.created == "2016-12-31T23:59:60Z"
    assert parsed.head.time.isoformat() == "2016-12-31T23:59:59+00:00"


def test_the_order_of_one_contents_paths_does_not_make_another_version():
    one, same, other = (
        Version("v1", "2020-01-01T00:00:00Z", {"d": [*paths]}) for paths in ("ab", "ba", "ac")
    )
    assert (one == same, one == other) == (True, False)
