"""S3's limits and faults."""

import base64
import hashlib
import random
from urllib.parse import unquote

import pytest
from werkzeug.wrappers import Response

from ocfl_layout import StorageRoot
from ocfl_layout.errors import (
    AlreadyExistsError,
    ArchivedError,
    ChangedError,
    StoreError,
    UnavailableError,
    UnsafeStoreError,
)
from ocfl_layout.maintenance.discovery import survey
from ocfl_layout.stores import delete_folder, open_store, read_blob
from ocfl_layout.stores.internal import presigner_of
from ocfl_layout.stores.s3 import S3Store
from ocfl_layout.stores.s3.multipart import part_size_for
from tests.support.s3 import refusal

MIB, GIB = 2**20, 2**30
PART = 5 * MIB
LARGE = random.Random(0).randbytes(2 * PART + 3)


@pytest.fixture
def place(new_place):
    return new_place("s3")


@pytest.fixture
def store(place, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "2")
    return S3Store(place.bucket, place.prefix, part_size=PART, copy_part_size=PART)


def once(s3, answer):
    """Answer the next request with `answer(forward)`."""

    def hook(seen, forward):
        s3.hook = None
        return answer(forward)

    s3.hook = hook


def cut_short(response):
    """Send half of the body that the headers promise, and hang up."""
    data = response.get_data()
    response.response = [data[: len(data) // 2]]
    response.headers["Connection"] = "close"
    return response


def kept(key, code):
    error = f"<Error><Key>{key}</Key><Code>{code}</Code><Message>kept</Message></Error>"
    return Response(f"<DeleteResult>{error}</DeleteResult>")


def test_a_key_that_ends_in_a_slash_is_never_a_file(store, place):
    place.write({"": b"", "d/": b"", "d/a.txt": b"1", "alone/": b"", "full/": b"1"})
    assert {entry.key: entry.kind for entry in store.list()} == {
        "d": "folder",
        "d/a.txt": "file",
        "alone": "folder",
        "full/": "other",
    }


def test_box1_does_not_hold_box10(place):
    place.write({"box1/a": b"", "box10/b": b"", "box1.txt": b""})
    for uri in (f"{place.uri}/box1", f"{place.uri}/box1/"):
        assert [entry.key for entry in open_store(uri).list()] == ["a"]


def test_keys_that_no_disk_could_hold_are_listed_as_they_are(store, place):
    keys = {"a", "a/b", "c//d", "e/../f"}
    place.write(dict.fromkeys(keys, b"1"))
    assert {entry.key for entry in store.list()} == keys


@pytest.mark.slow
def test_more_than_a_thousand_keys_are_all_listed_and_deleted(store, place, s3):
    keys = [f"d/{number:04}" for number in range(1001)]
    place.write(dict.fromkeys(keys, b""))
    assert [entry.key for entry in store.list()] == keys
    delete_folder(store, "d")
    assert place.names() == []
    assert sum("delete" in seen.query for seen in s3.requests) == 11


def test_a_key_that_a_delete_kept_is_tried_again_or_named(store, place, s3):
    place.write({"a": b""})
    once(s3, lambda forward: kept(f"{place.prefix}/a", "AccessDenied"))
    with pytest.raises(StoreError, match=f"{place.uri}/a: .*AccessDenied"):
        store.delete(["a"])
    once(s3, lambda forward: kept(f"{place.prefix}/a", "InternalError"))
    store.delete(["a"])
    assert place.names() == []


def test_a_large_file_is_uploaded_and_copied_in_parts(store, place, s3):
    chunks = (LARGE[start : start + 999_999] for start in range(0, len(LARGE), 999_999))
    store.write("a", chunks, size=len(LARGE), content_type="image/tiff")
    store.copy("a", "b", size=len(LARGE))
    parts = [seen.is_copy for seen in s3.requests if "partNumber" in seen.query]
    assert parts == [False] * 3 + [True] * 3
    assert place.read() == {"a": LARGE, "b": LARGE}
    with store.read("a", length=1) as reading:
        assert reading.content_type == "image/tiff"


def test_an_upload_in_parts_replaces_no_file_unasked(store, place, s3):
    place.write({"a": b"first"})
    with pytest.raises(AlreadyExistsError):
        store.write("a", [LARGE], size=len(LARGE))
    assert (place.read(), s3.uploads(place.bucket)) == ({"a": b"first"}, [])


def test_a_failed_part_aborts_the_upload_or_the_copy(store, place, s3):
    place.write({"a": LARGE})
    s3.hook = lambda seen, _: seen.query.get("partNumber") == "2" and refusal(403, "AccessDenied")
    with pytest.raises(StoreError, match="AccessDenied"):
        store.write("b", [LARGE], size=len(LARGE))
    with pytest.raises(StoreError, match="AccessDenied"):
        store.copy("a", "b", size=len(LARGE))
    assert (place.names(), s3.uploads(place.bucket)) == (["a"], [])


def test_only_the_uploads_asked_for_are_aborted(store, place, s3):
    keys = [f"{place.prefix}/{name}" for name in ("d/a", "e/a")]
    for key in keys:
        s3.client.create_multipart_upload(Bucket=place.bucket, Key=key)
    store.abort_uploads("e/", before=1)
    store.abort_uploads("d/")
    assert s3.uploads(place.bucket) == keys[1:]


@pytest.mark.parametrize("least", [8 * MIB, 512 * MIB])
@pytest.mark.parametrize("size", [5 * GIB + 1, 80_000 * MIB + 1, 5 * 10**12, 5 * 2**40])
def test_parts_keep_within_the_limits_of_s3(size, least):
    part = part_size_for(size, least)
    assert least <= part <= 5 * GIB
    assert part * 10_000 >= size


@pytest.mark.parametrize("size", [1, len(LARGE)])
def test_bytes_damaged_on_the_way_are_not_stored(store, place, s3, size):
    def damage(seen, forward):
        if seen.method == "PUT":
            seen.body = b"?" + seen.body[1:]

    s3.hook = damage
    with pytest.raises(StoreError, match="BadDigest"):
        store.write("a", [LARGE[:size]], size=size)
    assert place.names() == []


@pytest.mark.parametrize(
    "fault", [(503, "SlowDown"), (500, "InternalError"), (409, "ConditionalRequestConflict")]
)
def test_a_passing_fault_is_retried_with_the_whole_body(store, place, s3, fault):
    once(s3, lambda forward: refusal(*fault))
    store.put("a", b"bytes", expected=None, scratch="tmp")
    assert [seen.key for seen in s3.requests if seen.key] == [f"{place.prefix}/a"] * 2
    assert place.read() == {"a": b"bytes"}


@pytest.mark.parametrize(
    ("status", "code", "error"),
    [
        (503, "SlowDown", UnavailableError),
        (409, "ConditionalRequestConflict", UnavailableError),
        (403, "AccessDenied", StoreError),
    ],
)
def test_a_lasting_fault_names_bucket_key_and_cause(store, place, s3, status, code, error):
    s3.hook = lambda seen, forward: refusal(status, code)
    with pytest.raises(error, match=f"s3://{place.bucket}/{place.prefix}/a: .*{code}") as raised:
        store.put("a", b"1", expected=None, scratch="tmp")
    assert type(raised.value) is error


def test_an_answer_that_is_not_xml_is_a_store_error(store, s3):
    s3.hook = lambda seen, forward: Response("Welcome to the proxy")
    with pytest.raises(UnavailableError):
        list(store.list())


def test_a_broken_download_resumes_where_it_stopped(store, place, s3):
    place.write({"a": LARGE})
    once(s3, lambda forward: cut_short(forward()))
    with store.read("a", start=1, length=4 * MIB) as reading:
        assert b"".join(reading) == LARGE[1 : 4 * MIB + 1]
    assert s3.requests[-1].headers["range"] != s3.requests[-2].headers["range"]


def test_a_download_that_keeps_breaking_is_given_up(store, place, s3):
    place.write({"a": b"1"})
    s3.hook = lambda seen, forward: cut_short(forward())
    with pytest.raises(UnavailableError, match=f"{place.uri}/a: .*kept breaking"):
        read_blob(store, "a")


@pytest.mark.parametrize("ignored", [None, "if-match", "range"])
def test_a_download_never_resumes_with_other_bytes(store, place, s3, ignored):
    place.write({"a": LARGE})
    once(s3, lambda forward: cut_short(forward()))
    with store.read("a") as reading:
        if ignored != "range":
            place.write({"a": LARGE[::-1]})
        s3.hook = lambda seen, forward: seen.headers.pop(ignored, None) and None
        with pytest.raises(ChangedError):
            list(reading)


@pytest.mark.parametrize("header", ["If-None-Match", "If-Match"])
def test_a_server_that_ignores_conditional_writes_is_refused(store, place, s3, header):
    s3.hook = lambda seen, forward: seen.headers.pop(header.lower(), None) and None
    with pytest.raises(UnsafeStoreError, match=header):
        StorageRoot(store).create()
    with pytest.raises(UnsafeStoreError, match=header):
        StorageRoot(store).new_version("urn:a", None)
    assert place.names() == []


def test_keys_that_xml_cannot_carry_are_deleted_with_the_rest(store, place, s3):
    keys = ["a", "bell\x07", "escape\x1b"]
    place.write(dict.fromkeys(keys, b"1"))
    store.delete(keys)
    assert place.names() == []


def test_uploads_are_aborted_by_their_decoded_keys_on_every_page(store, place, s3):
    def page(name, more):
        key = f"{place.prefix}/{name}"
        return Response(
            "<ListMultipartUploadsResult><EncodingType>url</EncodingType>"
            f"<IsTruncated>{more}</IsTruncated><NextKeyMarker>{key}</NextKeyMarker>"
            "<NextUploadIdMarker>1</NextUploadIdMarker>"
            f"<Upload><Key>{key}</Key><UploadId>1</UploadId></Upload></ListMultipartUploadsResult>"
        )

    pages = {None: page("a+%07", "true"), f"{place.prefix}/a \x07": page("b%2B", "false")}

    def as_aws(seen, forward):
        if seen.method == "DELETE":
            return Response(status=204)
        encoded = seen.query.get("encoding-type") == "url"
        return pages[seen.query.get("key-marker")] if encoded else page("a &#x7;", "false")

    s3.hook = as_aws
    store.abort_uploads("")
    aborted = [seen.key for seen in s3.requests if seen.method == "DELETE"]
    assert aborted == [f"{place.prefix}/a \x07", f"{place.prefix}/b+"]


@pytest.mark.parametrize("first", [(409, "ConditionalRequestConflict"), (500, "InternalError")])
def test_an_upload_that_ends_as_it_is_completed_is_not_a_missing_file(store, s3, first):
    answers = iter([refusal(*first), refusal(404, "NoSuchUpload")])
    s3.hook = lambda seen, _: seen.method == "POST" and "uploadId" in seen.query and next(answers)
    with pytest.raises(UnavailableError):
        store.write("a", [LARGE[: PART + 1]], size=PART + 1)


def test_a_cold_source_is_archived_and_does_not_end_copying_on_the_server(store, place, s3):
    place.write({"a": b"1"})
    entry = store.stat("a")
    s3.hook = lambda seen, _: seen.method == "PUT" and refusal(403, "ObjectNotInActiveTierError")
    with pytest.raises(ArchivedError, match=f"{place.uri}/a"):
        store.copy_from(store, entry, "b")
    assert store.can_copy_from(store, 1)


def test_a_file_that_left_cold_storage_just_before_its_restore_is_readable(store, place, s3):
    key = f"{place.prefix}/a"
    s3.client.put_object(Bucket=place.bucket, Key=key, Body=b"1", StorageClass="GLACIER")
    s3.hook = lambda seen, _: (
        "restore" in seen.query and refusal(403, "ObjectAlreadyInActiveTierError")
    )
    assert store.thaw("a")


@pytest.mark.parametrize(
    ("status", "named", "signed"),
    [
        (200, "eu-west-2", "eu-west-2"),
        (403, "af-south-1", "af-south-1"),
        (200, "ENAM", "us-east-1"),
    ],
)
def test_a_url_is_signed_for_the_region_of_its_bucket(s3, status, named, signed):
    store = S3Store(s3.new_bucket())
    s3.hook = lambda seen, _: Response(status=status, headers={"x-amz-bucket-region": named})
    for key in ("a", "b"):
        url = presigner_of(store, key).download(key, 60)
        assert url.startswith(s3.url)
        assert f"/{signed}/s3/aws4_request" in unquote(url)
    assert [seen.method for seen in s3.requests].count("HEAD") == 1


@pytest.mark.parametrize(
    ("data", "unanswered"),
    [
        (b"small", lambda seen: seen.is_copy),
        (LARGE, lambda seen: seen.is_copy),
        (LARGE, lambda seen: seen.method == "POST" and "uploadId" in seen.query),
    ],
    ids=["a copy", "a part", "a completion"],
)
def test_a_200_with_no_result_does_not_count_as_a_copy(store, place, s3, data, unanswered):
    place.write({"a": data})
    s3.hook = lambda seen, forward: Response(b"") if unanswered(seen) else None
    with pytest.raises(UnavailableError, match="did not say that it had finished"):
        store.copy("a", "b", size=len(data))
    assert (place.names(), s3.uploads(place.bucket)) == (["a"], [])


def test_a_batch_of_deletions_carries_its_md5(store, place, s3):
    stated = []
    place.write({"a": b""})
    s3.hook = lambda seen, forward: stated.append((seen.headers["content-md5"], seen.body))
    store.delete(["a"])
    [(header, body)] = stated
    assert base64.b64decode(header) == hashlib.md5(body).digest()


def test_a_doubled_slash_at_the_top_is_a_stray_and_no_way_back_to_the_top(store, place):
    place.write({"/notes.txt": b"", "a/0=ocfl_object_1.1": b""})
    found = survey(store)
    assert (found.objects, found.strays) == (["a"], ["/"])
