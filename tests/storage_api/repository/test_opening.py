import json

import pytest

from storage_api.model.errors import RepositoryError


def test_a_root_says_what_it_is(new_site, kind):
    stored = new_site(kind, id_prefix="info:fedora/").root.read()
    descriptor = json.loads(stored["storage-api.json"])
    assert (descriptor["format"], descriptor["idPrefix"]) == (2, "info:fedora/")
    assert b"inventory.json" in stored["storage-api.txt"]


def test_the_id_prefix_is_fixed_when_the_root_is_created(new_site):
    root = new_site(id_prefix="info:fedora/").root
    assert new_site(root).get("")["id"] == "info:fedora/"
    with pytest.raises(RepositoryError, match="fixed as info:fedora/"):
        new_site(root, id_prefix="urn:other:")


def test_a_root_of_a_newer_format_is_refused(new_site):
    root = new_site().root
    root.write({"storage-api.json": b'{"format": 3, "idPrefix": "x:", "created": "2030"}'})
    root.remove("storage-api-roots.json")
    with pytest.raises(RepositoryError, match="format 3"):
        new_site(root)


def test_a_place_that_holds_other_files_does_not_become_a_root(new_site, new_place, kind):
    place = new_place(kind).write({"thesis.pdf": b"mine"})
    with pytest.raises(RepositoryError, match=r"thesis\.pdf"):
        new_site(place)
    assert place.read() == {"thesis.pdf": b"mine"}


def test_a_root_that_has_gone_missing_is_not_made_again_empty(new_site):
    site = new_site()
    with pytest.raises(RepositoryError, match="mounted"):
        new_site(site.root.clear(), data=site.data)
    assert site.root.read() == {}


def test_a_database_is_not_used_with_another_root(new_site):
    with pytest.raises(RepositoryError, match="another storage root"):
        new_site(new_site().root, data=new_site().data)


def test_an_s3_store_that_ignores_conditions_is_never_written_to(new_site, new_place, s3):
    site, source = new_site("s3"), new_place().write({"a": b"a"})
    before = site.root.read()
    s3.hook = lambda seen, forward: seen.headers.pop("if-none-match", None) and None
    job = new_site(site.root).try_import(source)
    assert "ignores If-None-Match" in job["errors"][0]["message"]
    assert site.root.read() == before
