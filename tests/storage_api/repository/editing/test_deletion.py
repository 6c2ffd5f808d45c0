"""A container's deletion, raced by the making of a child."""

import pytest

from storage_api.model.errors import RepositoryError
from tests.support.estate import V1


def committing(name, key):
    return name == "move" and "extensions" not in key


@pytest.fixture
def estate(new_estate):
    """It has the empty container `top`."""
    estate = new_estate().fill("top/old")
    estate.delete("top/old")
    return estate


def test_a_child_made_as_its_container_is_deleted_keeps_the_container(estate):
    source = estate.new_place().write(V1)
    estate.once("main", committing, lambda: estate.site.import_(source, "top/new"))
    with pytest.raises(RepositoryError, match="not empty"):
        estate.delete("top")
    assert [child["name"] for child in estate.site.get("top")["containers"]] == ["new"]


def test_a_container_deleted_as_its_child_is_made_comes_back(estate):
    estate.once("main", committing, lambda: estate.delete("top"))
    estate.site.import_(estate.new_place().write(V1), "top/new")
    assert [child["name"] for child in estate.site.get("top")["containers"]] == ["new"]


def test_a_tombstone_outlasts_the_database(estate):
    estate.lose_the_database()
    assert estate.site.get("top")["containers"] == []
    assert estate.restore("top/old")["newVersion"] == "v4"
