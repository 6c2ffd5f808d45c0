from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import pytest

from storage_api.auth.caller import Grants
from storage_api.model.errors import RepositoryError
from storage_api.repository.browse.history import diff
from storage_api.repository.editing.create import create_container
from tests.support.site import LINKS, binaries


@pytest.fixture
def site(new_site, database_url):
    return new_site(database_url=database_url)


def names(document):
    return [child["name"] for child in document["containers"]]


def test_eleven_versions_resolve_by_name_and_by_time(site, new_place):
    source = new_place()
    for number in range(1, 12):
        site.import_(source.write({"n": b"x" * number}), isUpdate=number > 1)
    versions = site.get()["versions"]
    assert [v["ocflVersion"] for v in versions] == [f"v{n}" for n in range(1, 12)]
    for number, version in enumerate(versions, 1):
        for wanted in (version["ocflVersion"], version["mementoDateTime"]):
            assert site.get("group/n", version=wanted)["size"] == number
        same_second = [v for v in versions if v["mementoTimestamp"] == version["mementoTimestamp"]]
        assert site.get(version=version["mementoTimestamp"])["version"] == same_second[-1]
    for unknown in (
        "v0",
        "v12",
        "19990101000000",
        "99999999999999",
        "2020-01-01T00:00:00Z",
        "",
        "x",
    ):
        with pytest.raises(RepositoryError, match="v1 to v11"):
            site.get(version=unknown)


def test_sizes_add_up_through_folders_and_containers(site, new_place):
    site.import_(
        new_place().write({"a": b"1", "d/b": b"22", "d/e/c": b"333", "d-x/f": b"4444"}),
        "top/mid/one",
    )
    site.import_(new_place().write({"a": b"55555"}), "top/two")
    site.update(new_place().write({"a": b"5"}), "top/two")
    wanted = {
        "": (11, 5),
        "top": (11, 5),
        "top/mid": (10, 4),
        "top/mid/one": (10, 4),
        "top/mid/one/d": (5, 2),
    }
    assert {p: (site.get(p)["size"], site.get(p)["binaryCount"]) for p in wanted} == wanted
    folder = site.get("top/mid/one/d")
    assert ([b["name"] for b in folder["binaries"]], names(folder)) == (["b"], ["e"])


def test_pages_cover_every_child_once_in_byte_order(site):
    children = ["B", "a", "a b", "a-b", "b", "z&=?", "é"]
    for name in reversed(children):
        create_container(site.repo, site.caller, LINKS, f"top/{name}/below")
    seen, page = [], site.get("top", limit=3)
    while True:
        assert page["totalItems"] == len(children)
        seen += names(page)
        if not page["next"]:
            break
        page = site.get("top", limit=3, after=parse_qs(urlsplit(page["next"]).query)["after"][0])
    assert seen == children


def test_a_confined_caller_sees_only_the_way_to_their_subtree(site, new_place):
    for path, size in (("a/mine/one", 1), ("a/mine2/two", 20), ("b/three", 300)):
        site.import_(new_place().write({"f": bytes(size)}), path)
    site.caller = replace(site.caller, grants=Grants.typed(["read"], ["a/mine", "b/three/f"], []))
    for above, child in (("a", "mine"), ("a/mine", "one")):
        page = site.get(above)
        assert (names(page), page["totalItems"], page["size"]) == ([child], 1, 1)
    assert site.get("")["size"] == site.get("")["containers"][0]["size"] == 1
    assert names(site.get("b")) == []
    for hidden in ("a/mine2", "a/mine2/two/f", "b/three", "b/three/f", "absent"):
        with pytest.raises(RepositoryError, match=f"There is nothing at '{hidden}'"):
            site.get(hidden)


def test_a_diff_finds_renames_by_digest_in_either_direction(site, new_place):
    site.import_(
        new_place().write(
            {"x/a": b"twin", "x/b": b"twin", "edit": b"1", "gone": b"g", "back": b"1b"}
        )
    )
    site.update(new_place().write({"back": b"2b"}))
    site.update(
        new_place().write(
            {"y/b": b"twin", "y/c": b"twin", "edit": b"2", "new": b"n", "back": b"1b"}
        )
    )

    def compared(start, end):
        document = diff(site.repo, site.caller, LINKS, "group", start, end)
        return {
            key: [
                (c.get("previousPath"), c["path"]) if key == "renamed" else c["path"]
                for c in document[key]
            ]
            for key in ("added", "removed", "changed", "renamed")
        }

    assert compared("v1", "v3") == {
        "added": ["new", "y"],
        "removed": ["gone", "x"],
        "changed": ["edit"],
        "renamed": [("x/b", "y/b"), ("x/a", "y/c")],
    }
    assert compared("v3", "v1")["added"] == ["gone", "x"]
    assert compared(None, None) == compared("v2", "v3")
    assert compared(None, "v1")["added"] == ["back", "edit", "gone", "x", "x/a", "x/b"]


def test_a_file_is_found_past_siblings_that_sort_between_it_and_its_group(
    new_site, new_place, database_url
):
    site = new_site(database_url=database_url)
    for path in ("top/é", "top/é-2", "top/é.x/inner", "top/é 3"):
        site.import_(new_place().write({"f": path.encode(), "-2/f": b""}), path)
    for path in ("top/é", "top/é-2", "top/é.x/inner", "top/é 3"):
        assert site.get(f"{path}/f")["size"] == len(path.encode())
        assert site.get(f"{path}/f") == binaries(site.get(path))[0]
    for absent in ("top/éé", "top/é-2x/f", "top/é.x/z/f", "a", "z"):
        with pytest.raises(RepositoryError, match="nothing at"):
            site.get(absent)
