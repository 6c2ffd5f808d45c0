"""A store that differs from AWS is adapted to, or refused before anything is committed."""

import random

import httpx
import pytest
from werkzeug.wrappers import Response

from ocfl_layout import User, open_store
from ocfl_layout.errors import AlreadyExistsError, StoreError, UnavailableError, UnsafeStoreError
from ocfl_layout.maintenance.root import MaintainedRoot
from ocfl_layout.stores.s3 import S3Store
from tests.support import dialects
from tests.support.dialects import refusing
from tests.support.judge import assert_valid_root

PART = 5 * 2**20
LARGE = random.Random(0).randbytes(PART + 3)
on_ceph = pytest.mark.slow


def commit(root, data):
    with root.new_version("urn:a", root.roll_forward(root.object("urn:a"))) as version:
        files = {"a": version.add("a", [data], size=len(data))}
        version.prepare(files, message="A test", user=User("Tester", "urn:test:tester"))
        return version.commit().inventory.head.name


def departures(root):
    return {check.name: check.result for check in root.probe() if check.result != "ok"}


@pytest.fixture
def place(new_place):
    return new_place("s3")


def test_a_store_that_does_everything_passes_and_keeps_nothing_of_the_probe(new_place, kind, s3):
    place = new_place(kind)
    assert departures(MaintainedRoot(open_store(place.uri))) == {}
    assert place.read() == {}
    assert kind == "disk" or s3.uploads(place.bucket) == []


@pytest.mark.parametrize(
    ("hook", "check", "result"),
    [
        (dialects.wanting_bare_etags, "If-Match with the right ETag", "adapted"),
        (dialects.refusing_checksum_headers, "SHA-256 checksums", "adapted"),
        (refusing(lambda seen: "delete" in seen.query), "Delete", "adapted"),
        (refusing(lambda seen: "delete" in seen.query, 501, "Unknown"), "Delete", "adapted"),
        (
            refusing(lambda seen: seen.method == "GET" and "uploads" in seen.query),
            "Listing of unfinished uploads",
            "limited",
        ),
        (
            refusing(
                lambda seen: seen.is_copy and "partNumber" in seen.query, 501, "NotImplemented"
            ),
            "Multipart copy",
            "limited",
        ),
    ],
)
def test_a_safe_difference_is_reported_and_versions_commit_all_the_same(
    place, s3, hook, check, result
):
    s3.hook = hook
    assert departures(MaintainedRoot(open_store(place.uri))) == {check: result}
    root = MaintainedRoot(open_store(place.uri))
    root.create()
    assert [commit(root, b"1"), commit(root, b"2")] == ["v1", "v2"]
    s3.hook = None
    assert assert_valid_root(place) == 1


@pytest.mark.parametrize(
    ("hook", "words"),
    [
        (dialects.without_conditional_writes, "NotImplemented.* can still be a source"),
        (dialects.matching_missing_keys, "ignores If-Match on a missing key"),
        (dialects.refusing_every_if_match, "refuses If-Match with the right ETag"),
        (refusing(lambda seen: seen.is_copy, 501, "NotImplemented"), "Copy fails"),
        (refusing(lambda seen: seen.method == "POST" and "uploads" in seen.query), "Multipart"),
        (
            refusing(lambda seen: "x-amz-storage-class" in seen.headers, 400, "InvalidArgument"),
            "does not take the storage class TAPE",
        ),
    ],
)
def test_an_unsafe_store_is_refused_with_the_reason_before_anything_is_written(
    place, s3, hook, words
):
    s3.hook = hook
    store = open_store(place.uri, storage_class=lambda key: "TAPE" if "/content/" in key else None)
    if "TAPE" not in words:
        store = open_store(place.uri)
    root = MaintainedRoot(store)
    for write in (root.create, lambda: commit(root, b"1")):
        with pytest.raises(UnsafeStoreError, match=words):
            write()
    assert place.names() == []


def test_a_store_that_ignores_a_bare_etag_is_not_adapted_to(place, s3):
    def hook(seen, forward):
        if seen.method == "PUT" and not seen.headers.get("if-match", '"').startswith('"'):
            del seen.headers["if-match"]
        return dialects.wanting_bare_etags(seen, forward)

    s3.hook = hook
    with pytest.raises(UnsafeStoreError, match="ignores If-Match with a stale ETag"):
        MaintainedRoot(open_store(place.uri)).create()


def test_a_file_that_could_not_be_copied_into_place_is_refused_before_the_commit(place, s3):
    s3.hook = refusing(lambda seen: seen.is_copy and "partNumber" in seen.query, 501, "Nope")
    root = MaintainedRoot(S3Store(place.bucket, place.prefix, copy_part_size=PART))
    root.create()
    with pytest.raises(StoreError, match="cannot copy in parts"):
        commit(root, LARGE)
    assert assert_valid_root(place) == 0


def test_a_store_that_is_down_is_not_called_unsafe(place, s3, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    root = MaintainedRoot(open_store(place.uri))
    s3.hook = refusing(lambda seen: seen.is_copy, 503, "SlowDown")
    with pytest.raises(UnavailableError):
        root.create()
    s3.hook = None
    root.create()
    assert (root.refusal, commit(root, b"1")) == (None, "v1")


def test_a_store_that_changes_after_the_probe_is_refused_and_nothing_is_left(place, s3):
    root = MaintainedRoot(open_store(place.uri))
    root.create()
    s3.hook = dialects.refusing_every_if_match
    with pytest.raises(UnsafeStoreError, match="If-Match"):
        commit(root, b"1")
    assert assert_valid_root(place) == 0
    s3.hook = None
    assert commit(root, b"1") == "v1"


@pytest.mark.parametrize("data", [b"new", LARGE], ids=["whole", "in parts"])
def test_without_conditions_a_write_still_replaces_no_file(place, s3, data):
    place.write({"taken": b"first"})
    s3.hook = dialects.without_conditional_writes
    store = S3Store(place.bucket, place.prefix, part_size=PART)
    store.write("free", [data], size=len(data))
    with pytest.raises(AlreadyExistsError):
        store.write("taken", [data], size=len(data))
    assert (place.read(), s3.uploads(place.bucket)) == ({"taken": b"first", "free": data}, [])


def test_an_earlier_file_at_the_key_does_not_confirm_an_upload(place, s3):
    store = S3Store(place.bucket, place.prefix, part_size=PART)
    store.write("a", [LARGE[::-1]], size=len(LARGE))
    unconfirmed = "<CompleteMultipartUploadResult><ETag></ETag></CompleteMultipartUploadResult>"
    s3.hook = lambda seen, _: (
        seen.method == "POST" and "uploadId" in seen.query and Response(unconfirmed)
    )
    with pytest.raises(UnavailableError, match="did not say that it had finished"):
        store.write("a", [LARGE], size=len(LARGE), overwrite=True)


def test_a_listing_that_never_moves_on_is_an_error(place, s3):
    more = "<IsTruncated>true</IsTruncated><NextContinuationToken>x</NextContinuationToken>"
    s3.hook = lambda seen, forward: Response(f"<ListBucketResult>{more}</ListBucketResult>")
    with pytest.raises(StoreError, match="no way on"):
        list(open_store(place.uri).list())


def test_an_error_is_told_by_its_code_whatever_its_message_says(place, s3):
    place.write({"a": b"1"}).write({"cold": b"2"}, StorageClass="GLACIER")
    store, misleading = open_store(place.uri), "with InvalidRange: RestoreAlreadyInProgress"
    s3.hook = lambda seen, _: (
        seen.method != "HEAD" and dialects.refusal(403, "AccessDenied", misleading)
    )
    for operation in (lambda: store.read("a", start=1), lambda: store.thaw("cold")):
        with pytest.raises(StoreError) as raised:
            operation()
        assert raised.value.code == "AccessDenied"


@on_ceph
def test_ceph_is_adapted_to(new_place):
    assert departures(MaintainedRoot(open_store(new_place("ceph").uri))) == {
        "If-Match with the right ETag": "adapted",
        "SHA-256 checksums": "adapted",
    }


@on_ceph
def test_a_ceph_bucket_that_has_been_versioned_is_no_root_but_takes_exports(new_place, ceph):
    def set_versioning(status):
        versioning = {"Status": status}
        ceph.client.put_bucket_versioning(Bucket=place.bucket, VersioningConfiguration=versioning)

    place = new_place("ceph")
    root = MaintainedRoot(open_store(place.uri))
    root.create()
    commit(root, b"1")
    set_versioning("Enabled")
    with pytest.raises(UnsafeStoreError, match=r"ignores If-None-Match.*bucket is versioned"):
        commit(root, b"2")
    set_versioning("Suspended")
    with pytest.raises(UnsafeStoreError, match=r"on a deleted key.*bucket is versioned"):
        commit(root, b"2")
    assert assert_valid_root(place) == 1
    out = place / "out"
    out.write({"a": b"old"}).remove("a")
    open_store(out.uri).write("a", [b"new"], size=3)
    assert out.read() == {"a": b"new"}


@pytest.mark.parametrize("server", ["s3", pytest.param("ceph", marks=on_ceph)])
def test_uploads_to_awkward_keys_are_completed_and_aborted(new_place, server):
    place = new_place(server)
    store = S3Store(place.bucket, place.prefix, part_size=PART)
    names = ["a b", "a+b", "a%20b", "100%", "\u00e9"]
    for name in names:
        place.server.client.create_multipart_upload(
            Bucket=place.bucket, Key=f"{place.prefix}/{name}"
        )
    store.abort_uploads("a b", exactly=True)
    assert len(place.server.uploads(place.bucket)) == len(names) - 1
    if server == "ceph":
        # Ceph begins this upload, and answers with XML that cannot be read. moto cannot list it.
        url = place.server.client.generate_presigned_url(
            "create_multipart_upload", {"Bucket": place.bucket, "Key": f"{place.prefix}/\u00ff\x01"}
        )
        httpx.post(url, trust_env=False).raise_for_status()
    store.write("big\x01.bin", [LARGE], size=len(LARGE))
    store.abort_uploads("")
    assert (place.read(), place.server.uploads(place.bucket)) == ({"big\x01.bin": LARGE}, [])


@on_ceph
def test_a_copy_on_the_server_replaces_no_file_where_its_condition_is_ignored(new_place):
    source, target = new_place("ceph").write({"a": b"new"}), new_place("ceph").write({"a": b"old"})
    store = open_store(source.uri)
    assert open_store(target.uri).copy_from(store, store.stat("a"), "a") is None
    assert target.read() == {"a": b"old"}


def test_a_store_that_takes_no_write_is_remembered_as_refused(place, s3):
    root = MaintainedRoot(open_store(place.uri))
    s3.hook = refusing(lambda seen: seen.method == "PUT")
    with pytest.raises(StoreError, match="AccessDenied"):
        root.prove_conditional_writes()
    assert "AccessDenied" in str(root.refusal)
