import pytest

from storage_api.sources.exclusions import Exclusions
from tests.support.site import faults


@pytest.mark.parametrize(
    ("glob", "covered", "spared"),
    [
        ("*.tmp", "a/b/c.tmp", "c.tmpl"),
        (".git", "a/.git/config", ".gitignore"),
        ("a/*.tmp", "a/b.tmp", "a/b/c.tmp"),
        ("/top", "top", "a/top"),
        ("./top", "top", "a/top"),
        ("cache/", "a/cache/x", "a/cache"),
        ("a/**/z", "a/b/c/z", "b/a/z"),
        ("caf\xe9", "cafe\u0301", "cafe"),
    ],
)
def test_a_glob_covers_what_it_would_in_gitignore(glob, covered, spared):
    assert Exclusions([glob]).cover(covered)
    assert not Exclusions([glob]).cover(spared)


def test_excluded_files_are_left_out_and_named(site, new_place, kind):
    source = new_place(kind).write({"a": b"a", "d/x.tmp": b"x", ".git/HEAD": b"h", ".git/e/": b""})
    job = site.import_(source, exclude=["*.tmp", ".git"])
    assert job["filesExcluded"] == [".git/HEAD", "d/x.tmp"]
    assert site.export(new_place()) == {"a": b"a", "d/": b""}
    everything = site.try_import(source, isUpdate=True, exclude=["*"])
    assert faults(everything) == {None: "source_empty"}


def test_what_cannot_be_preserved_can_be_excluded(site, new_place):
    source = new_place().write({"a": b"a", "\udce9.bad": b"x"})
    (source.path / "link.bad").symlink_to("a")
    assert site.import_(source, exclude=["*.bad"])["filesExcluded"] == ["link.bad", "\\xe9.bad"]
