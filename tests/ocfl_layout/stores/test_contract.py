"""What every store promises."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from ocfl_layout.errors import (
    AlreadyExistsError,
    ArchivedError,
    BadNameError,
    ChangedError,
    NotFoundError,
    StoreError,
)
from ocfl_layout.stores import delete_folder, open_store, read_blob
from ocfl_layout.stores.protocol import CHUNK_SIZE
from tests.support.ceph import CEPH
from tests.support.places import read_uri

AWKWARD = [
    *("a #1.txt", "a b.txt", "a%20b.txt", "a+b.txt", "what?.txt", "\U0001f4da", "a.txt", "A.txt"),
    *("\u00e9", "e\u0301", "note.", "CON", "back\\slash", "a\tb", "<a>&'b\"", "a..b/c d"),
]

pytestmark = pytest.mark.quick_on_s3


@pytest.fixture(params=["disk", "s3", CEPH])
def kind(request):
    return request.param


@pytest.fixture
def place(new_place, kind):
    return new_place(kind)


@pytest.fixture
def store(place):
    return open_store(place.uri)


def read(store, key, **options):
    with store.read(key, **options) as reading:
        return b"".join(reading)


def test_an_absent_place_is_empty_and_looking_makes_nothing(store, place):
    assert (store.stat("a"), read_blob(store, "a"), list(store.list())) == (None, None, [])
    with pytest.raises(NotFoundError) as raised:
        store.read("a")
    assert raised.value.uri == store.uri("a")
    assert place.read() == {}


def test_nothing_lies_under_a_file(store, place):
    place.write({"a": b"1"})
    assert (store.stat("a/b"), read_blob(store, "a/b"), list(store.list("a"))) == (None, None, [])


@pytest.mark.parametrize("size", [0, 1, 2 * CHUNK_SIZE + 1])
def test_what_is_written_is_read_back_in_bounded_chunks(store, place, size):
    data = random.Random(size).randbytes(size)
    with store.syncing() as sync:
        store.write("d/e/f", [data[:7], b"", data[7:]], size=size)
        sync(["d/e/f"])
    with store.read("d/e/f") as reading:
        chunks = list(reading)
    assert place.read() == {"d/e/f": data} == {"d/e/f": b"".join(chunks)}
    assert all(len(chunk) <= CHUNK_SIZE for chunk in chunks)


def test_stat_list_and_read_agree_about_a_file(store, place, kind):
    place.write({"a": b"123"})
    (listed,) = store.list()
    if kind == "ceph":
        # Its listings give milliseconds, and an HTTP date has none.
        listed = listed._replace(modified=int(listed.modified))
    # A listing of S3 has no content types.
    assert listed == store.stat("a")._replace(content_type=None)
    assert (*listed[:3], listed.tag) == ("a", "file", 3, read_blob(store, "a").tag)


def test_a_list_keeps_to_its_folder_and_shows_empty_ones(store, place):
    place.write({"v1/a": b"", "v1/d/b": b"", "v10/c": b""})
    store.write("v1/empty/", [], size=0)
    deep = {entry[:2] for entry in store.list("v1")} - {("v1/d", "folder")}
    assert deep == {("v1/a", "file"), ("v1/d/b", "file"), ("v1/empty", "folder")}
    shallow = {entry[:2] for entry in store.list("v1", recursive=False)}
    assert shallow == {("v1/a", "file"), ("v1/d", "folder"), ("v1/empty", "folder")}


@pytest.mark.parametrize(
    ("start", "length"),
    [(0, 1), (2, 3), (4, None), (8, 50), (0, 0), (3, 0), (10, None), (10, 1), (99, 1)],
)
def test_a_range_reads_like_a_slice(store, place, start, length):
    place.write({"a": b"0123456789"})
    assert read(store, "a", start=start, length=length) == b"0123456789"[start:][:length]


def test_a_file_that_changed_since_it_was_listed_is_not_read(store, place):
    place.write({"a": b"old"})
    tag = store.stat("a").tag
    assert read(store, "a", tag=tag) == b"old"
    place.write({"a": b"newer"})
    with pytest.raises(ChangedError):
        read(store, "a", tag=tag)


def test_a_file_that_changes_while_it_is_read_is_never_a_mixture(store, place):
    old = b"o" * (2 * CHUNK_SIZE)
    place.write({"a": old})
    with suppress(ChangedError), store.read("a") as reading:
        chunks = iter(reading)
        first = next(chunks)
        place.write({"a": b"n" * (len(old) + 1)})
        assert first + b"".join(chunks) == old


def test_a_write_replaces_a_file_only_when_told_to(store, place):
    place.write({"a": b"the first"})
    with pytest.raises(AlreadyExistsError):
        store.write("a", [b"2"], size=1)
    assert place.read() == {"a": b"the first"}
    store.write("a", [b"2"], size=1, overwrite=True)
    assert place.read() == {"a": b"2"}


@pytest.mark.parametrize("size", [3, 9 * CHUNK_SIZE])
@pytest.mark.parametrize("error", [KeyboardInterrupt(), ChangedError("file:///source", "changed")])
def test_a_write_leaves_nothing_when_its_chunks_raise_after_the_last(store, place, size, error):
    def chunks():
        yield bytes(size)
        raise error

    with pytest.raises(type(error)) as raised:
        store.write("d/e/a", chunks(), size=size)
    assert raised.value is error
    assert place.read() == {}


def test_put_sets_a_key_only_if_it_is_as_expected(store, place):
    store.put("d/a", b"1", expected=None, scratch="tmp")
    first = read_blob(store, "d/a")
    store.put("d/a", b"2", expected=first, scratch="tmp")
    for key, expected in [("d/a", None), ("d/a", first), ("e/absent", first)]:
        with pytest.raises(ChangedError):
            store.put(key, b"3", expected=expected, scratch="tmp")
    assert place.read() == {"d/a": b"2"}


def test_racing_puts_lose_no_update(store, place):
    def append(letter):
        while True:
            seen = read_blob(store, "log")
            with suppress(ChangedError):
                data = (seen.data if seen else b"") + bytes([letter])
                return store.put("log", data, expected=seen, scratch="tmp")

    letters = b"abcdefghijklmnopqrst"
    with ThreadPoolExecutor(5) as pool:
        list(pool.map(append, letters))
    assert {key: bytes(sorted(data)) for key, data in place.read().items()} == {"log": letters}


def test_copy_replaces_its_target_and_needs_its_source(store, place):
    place.write({"a #1%20+": b"new", "d/b": b"older"})
    store.copy("a #1%20+", "d/b", size=3)
    with pytest.raises(NotFoundError):
        store.copy("absent", "d/b", size=3)
    assert place.read() == {"a #1%20+": b"new", "d/b": b"new"}


def test_only_a_store_that_renames_can_move(store, place):
    place.write({"d/a": b"1"})
    with suppress(StoreError):
        store.move("d", "e")
    assert place.read() == {"e/a" if store.renames else "d/a": b"1"}


def test_delete_prunes_what_it_empties_and_passes_over_the_rest(store, place):
    place.write({"a/b/c": b"", "d/e": b"", "d/kept": b"1", "empty/": b""})
    store.delete(iter(["a/b/c", "d/e", "d/", "empty/", "absent", "absent/too/"]))
    store.abort_uploads("")
    assert place.read() == {"d/kept": b"1"}


def test_deleting_a_folder_spares_its_namesakes(store, place):
    place.write({"v1/": b"", "v1/a/b": b"", "v1/c/d/": b"", "v10/a": b"1"})
    delete_folder(store, "v1")
    assert place.read() == {"v10/a": b"1"}


def test_awkward_names_stay_distinct_and_their_uris_resolve(store, place):
    for name in AWKWARD:
        store.write(name, [name.encode()], size=len(name.encode()))
    assert place.read() == {name: name.encode() for name in AWKWARD}
    assert {entry.key for entry in store.list() if entry.kind == "file"} == set(AWKWARD)
    for name in AWKWARD:
        assert store.uri(name).isascii()
        assert not set(store.uri(name)) & set(" #?\n")
        assert read_uri(store.uri(name), place.server) == read(store, name) == name.encode()
    assert read(open_store(store.uri("a..b")), "c d") == b"a..b/c d"
    store.delete(AWKWARD)
    assert place.read() == {}


@pytest.mark.parametrize("key", ["x" * 1025, "half\ud800"], ids=["long", "surrogate"])
def test_a_name_that_cannot_be_held_is_refused(store, place, key):
    with pytest.raises(BadNameError) as raised:
        store.write(key, [b"1"], size=1)
    assert str(raised.value).isascii()
    assert place.read() == {}


@pytest.mark.parametrize(("start", "length"), [(0, None), (4, None), (2, 3), (8, 50), (99, 1)])
def test_a_reading_knows_its_size_before_it_is_read(store, place, start, length):
    place.write({"a": b"0123456789"})
    with store.read("a", start=start, length=length) as reading:
        assert reading.size == len(b"0123456789"[start:][:length])


def test_expunging_destroys_only_what_was_deleted_or_replaced_under_a_prefix(store, place):
    if place.kind == "s3":
        versioned = {"Status": "Enabled"}
        client = place.server.client
        client.put_bucket_versioning(Bucket=place.bucket, VersioningConfiguration=versioned)
    place.write({"d/gone": b"1", "d/live": b"old", "d2/gone": b"2"}).write({"d/live": b"new"})
    store.delete(["d/gone", "d2/gone"])
    store.expunge("d/")
    assert place.read() == {"d/live": b"new"}
    if place.kind == "s3":
        left = (reply := client.list_object_versions(Bucket=place.bucket))["Versions"]
        keys = [v["Key"].partition("/")[2] for v in left + reply["DeleteMarkers"]]
        assert keys == ["d/live", "d2/gone", "d2/gone"]


def test_a_file_can_be_read_once_thaw_says_so(store, place, kind):
    place.write({"warm": b"1"})
    assert store.thaw("warm")
    # Only moto has cold storage.
    if kind == "s3":
        place.write({"cold": b"2"}, StorageClass="GLACIER")
        assert {entry.key: entry.cold for entry in store.list()} == {"warm": False, "cold": True}
        with pytest.raises(ArchivedError):
            store.read("cold")
        assert (store.thaw("cold"), store.thaw("cold"), read(store, "cold")) == (False, True, b"2")


def test_aborting_exactly_one_keys_uploads_spares_its_namesakes(store, place):
    place.write({"a": b"1"})
    if place.kind == "s3":
        for key in ("a", "a.bak"):
            place.server.client.create_multipart_upload(
                Bucket=place.bucket, Key=f"{place.prefix}/{key}"
            )
    store.abort_uploads("a", exactly=True)
    assert place.read() == {"a": b"1"}
    if place.kind == "s3":
        assert place.server.uploads(place.bucket) == [f"{place.prefix}/a.bak"]
