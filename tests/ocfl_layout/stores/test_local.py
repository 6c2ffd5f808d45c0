"""What only a filesystem can do, or do wrong."""

import os

import pytest

from ocfl_layout.errors import AlreadyExistsError, BadNameError, ChangedError, StoreError
from ocfl_layout.stores import LocalStore, delete_folder, read_blob


@pytest.fixture
def place(new_place):
    return new_place().write({"file": b"kept"})


@pytest.fixture
def store(place):
    return LocalStore(place.path)


@pytest.fixture
def oddities(place):
    (place.path / "link").symlink_to("file")
    (place.path / "loop").symlink_to(".")
    os.mkfifo(place.path / "pipe")


def test_links_and_pipes_are_listed_for_what_they_are(store, oddities):
    assert {entry.key: entry.oddity for entry in store.list()} == {
        "file": "",
        "link": "a symbolic link",
        "loop": "a symbolic link",
        "pipe": "a named pipe",
    }
    assert store.stat("link").kind == "other"


@pytest.mark.parametrize("key", ["link", "pipe"])
def test_links_and_pipes_are_neither_read_nor_written(store, oddities, key):
    with pytest.raises(StoreError, match=key):
        store.read(key)
    with pytest.raises(StoreError, match=key):
        store.write(key, [b"x"], size=1, overwrite=True)
    store.delete([key])
    assert (store.stat(key), read_blob(store, "file").data) == (None, b"kept")


def test_deleting_a_folder_follows_no_link(store, oddities):
    assert list(store.list("loop")) == []
    delete_folder(store, "loop")
    assert read_blob(store, "file").data == b"kept"


def test_a_name_may_hold_a_line_break(store, place):
    # This belongs in the contract, but moto cannot route such a key.
    store.write("a\nb", [b"1"], size=1)
    assert place.read()["a\nb"] == b"1"
    assert store.uri("a\nb").endswith("/a%0Ab")


def test_a_folder_cannot_be_made_where_a_file_is(store):
    with pytest.raises(AlreadyExistsError):
        store.write("file/", [], size=0)


def test_a_put_under_a_dangling_link_fails(store, place):
    (place.path / "link").symlink_to("nowhere")
    with pytest.raises(StoreError):
        store.put("link/a", b"1", expected=None, scratch="tmp")


@pytest.mark.parametrize("key", ["../out", "a/../../out", "a\0b"])
def test_a_key_cannot_leave_the_store(store, key):
    with pytest.raises(BadNameError):
        store.write(key, [b"1"], size=1)


@pytest.mark.parametrize("data", [b"k", b"kept, and more"])
def test_a_file_that_shrinks_or_grows_under_a_reader_is_reported(store, place, data):
    with store.read("file") as reading:
        place.write({"file": data})
        with pytest.raises(ChangedError):
            list(reading)


def test_a_move_replaces_no_full_folder_and_a_file_only_when_told_to(store, place):
    tree = place.write({"d/a": b"1", "e/b": b"2"}).read()
    for source, target in [("d", "e"), ("d/a", "file")]:
        with pytest.raises(AlreadyExistsError):
            store.move(source, target)
    assert place.read() == tree
    store.move("e/b", "file", overwrite=True)
    assert read_blob(store, "file").data == b"2"


def test_pruning_spares_the_folder_that_was_there_before(store, place):
    store.delete(["file"])
    assert list(place.path.iterdir()) == []
