"""Uploads into a deposit on disk, through the links of a real server."""

import hashlib
import random
import socket
from types import SimpleNamespace
from urllib.parse import urlsplit

import httpx
import pytest

from storage_api.auth.locations import readable
from storage_api.client import Client
from tests.support.places import DiskPlace
from tests.support.processes import eventually, refused

MIB = 1024 * 1024
LARGE = random.Random(7).randbytes(17 * MIB)


@pytest.fixture
def me(served, connect):
    """A client with no location grant, and a deposit of its own."""
    api = connect("read", "write", "export")
    with Client(served.server.url, *api.credentials, retries=1) as client:
        deposit = client.create_deposit()
        place = DiskPlace(readable(deposit["location"]))
        work = place.path.with_suffix(".work")
        yield SimpleNamespace(
            client=client, api=api, deposit=deposit, uri=deposit["@id"], place=place, work=work
        )


def sign(me, path, size, **more):
    body = {"path": path, "size": size, **more}
    return me.api.post(f"{me.uri}/files", json=body).raise_for_status().json()["url"]


def send_part(me, upload, number, data):
    wanted = {"parts": [{"partNumber": number, "size": len(data)}]}
    url = me.api.post(f"{upload}/parts", json=wanted).json()["items"][0]["url"]
    etag = me.api.put(url, content=data).raise_for_status().headers["ETag"]
    return {"partNumber": number, "etag": etag}


def half_sent(url, size):
    """A connection on which half of a PUT has been sent."""
    address = urlsplit(url)
    connection = socket.create_connection((address.hostname, address.port), timeout=30)
    head = f"PUT {address.path}?{address.query} HTTP/1.1\r\nHost: x\r\nContent-Length: {size}"
    connection.sendall(f"{head}\r\n\r\n".encode() + LARGE[: size // 2])
    return connection


def test_a_folder_is_uploaded_to_disk_and_a_second_upload_sends_only_what_differs(
    me, served, top, tmp_path
):
    tree = {"a b+%/é?#.txt": b"a", "empty/": b"", "nothing": b"", "large": LARGE, "b": b"b"}
    folder = DiskPlace(tmp_path / "in").write(tree)
    me.client.upload(me.deposit, folder.path)
    assert (me.place.read(), list(me.work.iterdir())) == (folder.read(), [])
    before = served.server.log.read_text().count("PUT /transfer/upload")
    me.client.upload(me.deposit, folder.write({"b": b"B"}).path)
    me.client.wait(me.client.start_import(top, me.deposit["location"]))
    assert served.server.log.read_text().count("PUT /transfer/upload") == before + 1
    assert me.api.resource(f"{top}/large")["digest"] == hashlib.sha256(LARGE).hexdigest()
    assert me.place.read() == folder.read()


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        pytest.param([(3, 1), (2, 5 * MIB), (1, 5 * MIB)], [1, 2, 3], id="last first"),
        pytest.param([(2, 5 * MIB), (1, 6 * MIB), (3, 7)], [1, 2, 3], id="uneven"),
        pytest.param([(1, 5 * MIB), (2, 5 * MIB), (2, 9)], [1, 2], id="replaced"),
        pytest.param([(1, 5 * MIB), (2, 5 * MIB), (9000, 9)], [1, 9000], id="left out"),
        pytest.param([(1, 0)], [1], id="empty"),
    ],
)
def test_parts_make_the_file_in_whatever_order_and_sizes_they_come(me, sent, kept):
    upload = me.api.post(f"{me.uri}/uploads", json={"path": "d/f"}).json()["@id"]
    data, parts = {}, {}
    for turn, (number, size) in enumerate(sent):
        data[number] = LARGE[turn : turn + size]
        parts[number] = send_part(me, upload, number, data[number])
    assert me.place.read() == {}
    assert [part["partNumber"] for part in me.api.get(upload).json()["parts"]] == sorted(data)
    done = me.api.post(f"{upload}/complete", json={"parts": [parts[n] for n in kept]})
    assert done.status_code == 204
    assert me.place.read() == {"d/f": b"".join(data[n] for n in kept)}
    assert list(me.work.iterdir()) == []


def test_only_the_bytes_that_a_link_was_given_for_are_kept(me):
    url = sign(me, "a", 5, md5=hashlib.md5(b"right").hexdigest())
    for body in (b"long one", b"no", iter([b"long", b" one"]), iter([b"no"])):
        refused(me.api.put(url, content=body), 422, "size_mismatch")
    response = me.api.put(url, content=b"wrong")
    refused(response, 422, "digest_mismatch")
    assert b"<Code>BadDigest</Code>" in response.content
    assert (me.place.read(), list(me.work.iterdir())) == ({}, [])
    assert httpx.put(url, content=b"right").status_code == 200


def test_an_interrupted_upload_leaves_the_earlier_file_and_nothing_else(me):
    me.place.write({"a": b"old"})
    with half_sent(sign(me, "a", 4 * MIB), 4 * MIB):
        eventually(lambda: me.work.exists() and any(f.stat().st_size for f in me.work.iterdir()))
        assert me.place.read() == {"a": b"old"}
    eventually(lambda: not list(me.work.iterdir()))
    assert me.place.read() == {"a": b"old"}


def test_an_upload_follows_no_link_and_replaces_no_folder(me, new_place):
    outside = new_place().write({"kept": b"x"})
    me.place.write({"file": b"f", "folder/a": b"a"})
    (me.place.path / "out").symlink_to(outside.path)
    (me.place.path / "alias").symlink_to(outside.path / "kept")
    for path in ("out/kept", "out/new/a", "file/a", "folder"):
        refused(me.api.put(sign(me, path, 1), content=b"y"), 409, "conflict")
    assert me.api.put(sign(me, "alias", 1), content=b"y").status_code == 200
    assert outside.read() == {"kept": b"x"}


@pytest.mark.parametrize("path", ["../x", "/x", "a/../../x", "a//b", "a\0", "é" * 128])
def test_a_path_that_a_disk_cannot_hold_gets_no_link(me, path):
    for route, more in (("files", {"size": 1}), ("uploads", {})):
        response = me.api.post(f"{me.uri}/{route}", json={"path": path, **more})
        assert response.json()["code"] in ("invalid_name", "limit_exceeded", "invalid_request")


def test_nothing_arrives_in_a_deleted_deposit_or_an_aborted_upload(me):
    upload = me.api.post(f"{me.uri}/uploads", json={"path": "f"}).json()["@id"]
    wanted = {"parts": [{"partNumber": 1, "size": 1}]}
    part = me.api.post(f"{upload}/parts", json=wanted).json()["items"][0]["url"]
    me.client.abort_upload(upload)
    refused(me.api.put(part, content=b"x"), 404, "not_found")
    url = sign(me, "a", 4)
    with half_sent(url, 4) as connection:
        eventually(lambda: list(me.work.iterdir()))
        me.client.delete_deposit(me.deposit)
        connection.sendall(b"xx")
        assert connection.recv(12) == b"HTTP/1.1 404"
    refused(me.api.put(url, content=b"xxxx"), 404, "not_found")
    assert (me.place.path.exists(), me.work.exists()) == (False, False)
