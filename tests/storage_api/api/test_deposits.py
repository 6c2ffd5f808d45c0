"""Deposits, uploads and links, through a real server whose root is on S3."""

import hashlib
import io
import os
import random
import tracemalloc
import uuid
from contextlib import closing
from email.message import Message
from types import SimpleNamespace
from urllib.parse import parse_qs, quote, urlsplit

import httpx
import pytest
from pyld import jsonld

from storage_api.auth.caller import Grants
from storage_api.auth.clients import add_client
from storage_api.client import ApiError, Client, ForbiddenError, InvalidRequestError
from storage_api.index.database import Database
from storage_api.settings import Settings
from tests.storage_api.api.test_linked_data import meant
from tests.support.places import DiskPlace, S3Place, read_uri
from tests.support.processes import Installation, refused
from tests.support.s3 import refusal

MIB = 1024 * 1024
LARGE = random.Random(7).randbytes(17 * MIB)


@pytest.fixture(scope="module")
def cloud(tmp_path_factory, s3_server):
    bucket = s3_server.new_bucket()
    with closing(Installation(tmp_path_factory.mktemp("cloud"), root=f"s3://{bucket}/r")) as site:
        site.server, site.bucket = site.serve(), bucket
        with closing(Database(Settings(data=site.data).database)) as site.database:
            yield site


@pytest.fixture
def me(cloud, s3):
    """A client with no location grant, and a deposit of its own."""
    grants = Grants.typed(["read", "write", "export"], (), ())
    added, secret = add_client(cloud.database, uuid.uuid4().hex, grants)
    with Client(cloud.server.url, added.id, secret, retries=1) as client:
        deposit = client.create_deposit()
        yield SimpleNamespace(
            client=client,
            api=cloud.connect(cloud.server, (added.id, secret)),
            deposit=deposit,
            uri=deposit["@id"],
            place=S3Place(s3, cloud.bucket, f"r-deposits/{deposit['@id'][-32:]}"),
        )


def preserve(me, path, tree):
    me.place.write(tree)
    me.api.run("import", archivalGroup=path, source=me.deposit["location"])


def puts(s3):
    sent = [
        (r.key.split("/", 2)[2], r.query.get("partNumber"))
        for r in s3.requests
        if r.method == "PUT"
    ]
    s3.requests.clear()
    return sorted(sent, key=str)


def test_a_folder_goes_in_and_comes_out_with_no_keys_and_no_grant(me, top, tmp_path, s3):
    tree = {"a b+%/é?#.txt": b"a", "empty/": b"", "nothing": b"", "large": LARGE}
    me.client.upload(me.deposit, DiskPlace(tmp_path / "in").write(tree).path)
    sent = [r for r in s3.requests if r.method == "PUT"]
    assert {r.query["X-Amz-Algorithm"] for r in sent} == {"AWS4-HMAC-SHA256"}
    assert {r.query["X-Amz-SignedHeaders"] for r in sent} == {"content-length;content-md5;host"}
    assert not any({"authorization", "transfer-encoding"} & r.headers.keys() for r in sent)
    me.client.wait(me.client.start_import(top, me.deposit["location"]))
    out = me.client.create_deposit()
    me.client.wait(me.client.start_export(top, out["location"]))
    files = me.client.deposit_files(out)
    assert {f["path"]: httpx.get(f["url"]).content if f["url"] else b"" for f in files} == tree
    s3.requests.clear()
    me.client.download(f"{top}/large", tmp_path / "large")
    assert (tmp_path / "large").read_bytes() == LARGE
    reads = [r for r in s3.requests if r.method == "GET" and not r.key.endswith("storage-api.json")]
    assert ["authorization" in r.headers for r in reads] == [False]


def test_a_second_upload_sends_only_what_is_missing_or_different(me, tmp_path, s3):
    folder = DiskPlace(tmp_path / "in").write({"a": b"a", "b": b"b", "e/": b"", "large": LARGE})
    s3.hook = lambda seen, _: refusal(403, "No") if seen.query.get("partNumber") == "3" else None
    with pytest.raises(ForbiddenError, match="large: S3 answered 403"):
        me.client.upload(me.deposit, folder.path, threads=1)
    s3.hook = None
    folder.write({"b": b"B", "large": b"!" + LARGE[1:]})
    puts(s3)
    me.client.upload(me.deposit, folder.path)
    assert puts(s3) == [("b", None), ("large", "1"), ("large", "3")]
    me.client.upload(me.deposit, folder.path)
    assert puts(s3) == []
    assert me.place.read() == folder.read()


@pytest.mark.parametrize("size", [0, 9 * MIB])
def test_a_stream_that_cannot_seek_and_reads_short_is_uploaded(me, size):
    source = io.BytesIO(LARGE[:size])
    me.client.upload(me.uri, SimpleNamespace(read=lambda n: source.read(min(n, 70_000))), "x/y")
    assert me.place.read() == {"x/y": LARGE[:size]}


def test_an_upload_holds_only_a_few_parts_at_once(me, tmp_path, s3):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(160 * MIB)
    held = []

    def swallow(seen, forward):
        if seen.method == "PUT":
            ours = tracemalloc.Filter(True, "*/storage_api/client/*")
            held.append(
                sum(t.size for t in tracemalloc.take_snapshot().filter_traces([ours]).traces)
            )
            seen.body = b""
            return refusal(200, "Swallowed")
        return None

    s3.hook = swallow
    tracemalloc.start()
    try:
        with pytest.raises(InvalidRequestError, match="etag"):
            me.client.upload(me.deposit, tmp_path / "sparse", threads=2)
    finally:
        tracemalloc.stop()
    assert len(held) == 20
    assert 8 * MIB <= max(held) < 17 * MIB


def test_a_folder_with_a_link_in_it_uploads_nothing(me, tmp_path):
    DiskPlace(tmp_path / "in").write({"a": b"a"})
    os.symlink("a", tmp_path / "in/z")
    with pytest.raises(InvalidRequestError, match="neither a file nor a folder"):
        me.client.upload(me.deposit, tmp_path / "in")
    assert me.place.read() == {}


@pytest.mark.parametrize("path", ["../x", "/x", "a//b", "a/", "a\x1f", ".storage-api/x", "é" * 600])
def test_a_path_that_cannot_be_stored_gets_no_url(me, path):
    code = "limit_exceeded" if len(path) > 100 else "invalid_name"
    refused(me.api.post(f"{me.uri}/files", json={"path": path, "size": 1}), 422, code)
    refused(me.api.post(f"{me.uri}/uploads", json={"path": path}), 422, code)


def test_an_upload_completes_only_from_the_parts_that_arrived(me, cloud, s3):
    upload = me.api.post(f"{me.uri}/uploads", json={"path": "f"}).json()["@id"]
    wanted = {"parts": [{"partNumber": n, "size": 1} for n in (1, 2)]}
    for put in me.api.post(f"{upload}/parts", json=wanted).json()["items"]:
        httpx.put(put["url"], content=b"x", headers=put["headers"]).raise_for_status()
    one, two = (
        {k: p[k] for k in ("partNumber", "etag")} for p in me.api.get(upload).json()["parts"]
    )
    for parts, why in (([one, two], "5 MiB"), ([{**one, "etag": "other"}], "has not arrived")):
        response = me.api.post(f"{upload}/complete", json={"parts": parts})
        assert why in refused(response, 400, "invalid_request")
    assert me.api.delete(upload).status_code == 204
    assert f"{me.place.prefix}/f" not in s3.uploads(cloud.bucket)
    refused(me.api.get(upload), 404, "not_found")


def test_an_upload_that_the_bucket_has_dropped_is_begun_again(me, cloud, s3):
    first = me.api.post(f"{me.uri}/uploads", json={"path": "f"}).json()["@id"]
    listed = s3.client.list_multipart_uploads(Bucket=cloud.bucket, Prefix=me.place.prefix)
    for u in listed["Uploads"]:
        s3.client.abort_multipart_upload(Bucket=cloud.bucket, Key=u["Key"], UploadId=u["UploadId"])
    refused(me.api.get(first), 404, "not_found")
    assert me.api.post(f"{me.uri}/uploads", json={"path": "f"}).json()["@id"] != first


def test_a_deposit_is_listed_in_pages_and_deleted_with_all_it_holds(me):
    me.place.write({"a": b"", "b/": b"", "b/c": b"", "d": b""})
    seen, url = [], f"{me.uri}/files?limit=1"
    while url:
        page = me.api.get(url).json()
        seen, url = seen + [file["path"] for file in page["items"]], page["next"]
    assert seen == ["a", "b/", "b/c", "d"]
    assert [each["@id"] for each in me.api.get("/api/deposits").json()["items"]] == [me.uri]
    me.client.delete_deposit(me.deposit)
    assert (me.place.read(), me.api.get("/api/deposits").json()["items"]) == ({}, [])
    refused(me.api.get(me.uri), 404, "not_found")


@pytest.mark.parametrize("name", ['a "b"; c\\.html', "line\r\nbreak", "日本語 %41 é.txt"])
def test_a_link_saves_a_file_under_its_own_name(me, top, name):
    # moto cannot route a key with a line break in it, so the import gives the name.
    origin = me.place.write({"plain": b"<script>"}).uri + "/plain"
    added = [{"@id": f"{top}/{name}", "origin": origin}]
    me.api.run("import", archivalGroup=top, binariesToAdd=added)
    response = me.api.get(f"/api/links/{top}/{quote(name)}")
    link = response.json()
    assert response.headers["Cache-Control"] == "no-store"
    assert (link["size"], link["digest"]) == (8, hashlib.sha256(b"<script>").hexdigest())
    query = parse_qs(urlsplit(link["url"]).query)
    assert query["X-Amz-Expires"] == ["900"]
    header = Message()
    header["Content-Disposition"] = value = query["response-content-disposition"][0]
    assert value.isascii()
    assert value.isprintable()
    assert header.get_content_disposition() == "attachment"
    charset, _, encoded = header.get_params(header="Content-Disposition")[-1][1]
    assert encoded.encode("latin-1").decode(charset) == name
    assert httpx.get(link["url"]).content == b"<script>"


def test_a_link_is_to_one_version_of_a_binary_that_can_be_read(me, top, s3, cloud):
    preserve(me, top, {"d/a": b"old"})
    me.place.write({"d/a": b"new"})
    me.api.run("import", archivalGroup=top, source=me.deposit["location"], isUpdate=True)
    me.client.download(f"{top}/d/a", into := io.BytesIO(), version="v1")
    assert into.getvalue() == b"old"
    for path in ("", top, f"{top}/d"):
        refused(me.api.get(f"/api/links/{path}"), 409, "not_a_binary")
    refused(me.api.get(f"/api/links/{top}/b"), 404, "not_found")
    key = me.api.resource(f"{top}/d/a")["origin"].split("/", 3)[3]
    s3.client.put_object(Bucket=cloud.bucket, Key=key, Body=b"new", StorageClass="GLACIER")
    refused(me.api.get(f"/api/links/{top}/d/a"), 422, "archived")


def test_a_damaged_download_is_refused_and_leaves_the_target_alone(me, top, s3, cloud, tmp_path):
    preserve(me, top, {"a": b"right"})
    origin = me.api.resource(f"{top}/a")["origin"]
    s3.client.put_object(Bucket=cloud.bucket, Key=origin.split("/", 3)[3], Body=b"wrong")
    assert read_uri(origin, s3) == b"wrong"
    folder = DiskPlace(tmp_path / "out").write({"a": b"mine"})
    with pytest.raises(ApiError) as caught:
        me.client.download(f"{top}/a", folder.path / "a")
    assert (caught.value.code, folder.read()) == ("digest_mismatch", {"a": b"mine"})


def test_a_download_that_breaks_goes_on_from_where_it_stopped(me, top, s3):
    preserve(me, top, {"a": LARGE[:100_000]})

    def cut(seen, forward):
        if "X-Amz-Signature" in seen.query and "range" not in seen.headers:
            response = forward()
            response.set_data(response.get_data()[:40_000])
            return response
        return None

    s3.hook = cut
    me.client.download(f"{top}/a", into := io.BytesIO())
    assert into.getvalue() == LARGE[:100_000]
    assert s3.requests[-1].headers["range"] == "bytes=40000-"


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_the_documents_that_only_s3_gives_survive_expansion_and_compaction(me, top):
    preserve(me, top, {"a": b"a"})
    upload = me.api.post(f"{me.uri}/uploads", json={"path": "f"}).json()["@id"]
    parts = me.api.post(f"{upload}/parts", json={"parts": [{"partNumber": 1, "size": 1}]}).json()
    httpx.put(parts["items"][0]["url"], content=b"x")
    put = me.api.post(f"{me.uri}/files", json={"path": "f", "size": 1}).json()
    got = [me.api.get(url).json() for url in (upload, f"{me.uri}/files", f"/api/links/{top}/a")]
    context = me.api.get("/api/context.jsonld").json()
    for document in (parts, put, *got):
        assert meant(jsonld.compact(jsonld.expand(document | context), context)) == meant(document)
