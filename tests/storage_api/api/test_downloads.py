"""Downloads from a root on disk, through the links of a real server."""

import base64
import hashlib
import io
import random
import socket
import zipfile
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

import httpx
import pytest

from storage_api.auth.caller import Caller
from storage_api.auth.clients import edit_client, remove_client, rotate_secret
from storage_api.auth.locations import readable
from storage_api.client import ApiError, Client
from tests.support.audits import flipped
from tests.support.processes import eventually, refused

MIB = 1024 * 1024
LARGE = random.Random(7).randbytes(3 * MIB + 5)


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def url_of(api, path, **query):
    return api.get(f"/api/links/{quote(path)}", params=query).raise_for_status().json()["url"]


def downloads(api, group):
    listed = api.get("/api/events", params={"under": group, "type": "download"}).json()["items"]
    return [(event["outcome"], event["message"]) for event in reversed(listed)]


@pytest.fixture
def preserve(api, top, new_place):
    """Imports some files as the group `top`, and gives where each is stored."""

    def run(tree):
        api.run("import", archivalGroup=top, source=new_place().write(tree).uri)
        files = [name for name in tree if not name.endswith("/")]
        return {n: Path(readable(api.resource(f"{top}/{quote(n)}")["origin"])) for n in files}

    return run


@pytest.fixture
def client(served, api):
    with Client(served.server.url, *api.credentials, retries=1) as made:
        yield made


def test_a_file_of_any_version_is_downloaded_with_no_token_and_is_an_event(api, stranger, book):
    url = url_of(api, f"{book}/mets.xml", version="v1")
    assert stranger.head(url).headers["Content-Length"] == "7"
    assert downloads(api, book) == []
    response = stranger.get(url)
    digest = base64.b64encode(hashlib.sha256(b"<mets/>").digest()).decode()
    assert (response.content, response.headers["Repr-Digest"]) == (
        b"<mets/>",
        f"sha-256=:{digest}:",
    )
    [event] = api.get("/api/events", params={"under": book, "type": "download"}).json()["items"]
    assert (event["objectPath"], event["agent"]) == (book, api.credentials[0])
    assert (event["eventType"], event["message"]) == (
        "dissemination",
        "Download of 'mets.xml' of v1.",
    )


def test_a_file_is_never_active_content_and_its_link_is_never_logged(api, served, top, preserve):
    name = 'a"; x=\r\nSet-Cookie: é.html'
    preserve({name: b"<script>", "empty": b""})
    response = api.get(url := url_of(api, f"{top}/{name}"))
    assert response.headers["Content-Type"] == "application/octet-stream"
    assert response.headers["X-Content-Type-Options"] == "nosniff"
    assert response.headers["Content-Security-Policy"].startswith("sandbox;")
    assert response.headers["Content-Disposition"] == (
        f"attachment; filename=\"a__ x=__Set-Cookie: e.html\"; filename*=UTF-8''{quote(name)}"
    )
    assert api.get(url_of(api, f"{top}/empty")).raise_for_status().content == b""
    eventually(lambda: response.headers["X-Request-Id"] in served.server.log.read_text())
    assert url.rpartition(".")[2] not in served.server.log.read_text()


def test_ranges_give_their_bytes(api, top, preserve):
    preserve({"large": LARGE, "small": LARGE[:100]})
    for name, data in (("large", LARGE), ("small", LARGE[:100])):
        url, size = url_of(api, f"{top}/{name}"), len(data)
        etag = api.head(url).headers["ETag"]
        for asked, start, stop in (
            ("0-0", 0, 1),
            ("7-", 7, size),
            ("-9", size - 9, size),
            (f"{size // 3}-{size // 2}", size // 3, size // 2 + 1),
            (f"50-{10**25}", 50, size),
        ):
            got = api.get(url, headers={"Range": f"bytes={asked}", "If-Range": etag})
            assert (got.status_code, got.content) == (206, data[start:stop])
            assert got.headers["Content-Range"] == f"bytes {start}-{stop - 1}/{size}"
        for ignored in (
            {"Range": "bytes=1-2,4-5"},
            {"Range": "bytes=5-1"},
            {"If-Range": '"other"'},
        ):
            got = api.get(url, headers={"Range": "bytes=1-", **ignored})
            assert (got.status_code, got.content) == (200, data)
        beyond = api.get(url, headers={"Range": f"bytes={size}-"})
        refused(beyond, 416, "range_not_satisfiable")
        assert beyond.headers["Content-Range"] == f"bytes */{size}"
        refused(api.get(url, headers={"If-Match": '"other"'}), 412, "precondition_failed")
    assert ("success", "Download of 'small' of v1, bytes 7 to 99.") in downloads(api, top)


def test_a_version_a_folder_and_a_selection_are_zips(api, book, client, tmp_path):
    first = {"mets.xml": b"<mets/>", "objects/p1.jpg": b"one", "objects/p2.jpg": b"two"}
    link = client.download(book, tmp_path / "v1.zip", version="v1")
    assert (link["filename"], unzipped((tmp_path / "v1.zip").read_bytes())) == (
        "book-v1.zip",
        first,
    )
    assert set(unzipped(api.get(url_of(api, f"{book}/objects")).content)) == {
        "objects/p2.jpg",
        "objects/p3.jpg",
    }
    link = client.download(book, into := io.BytesIO(), paths=["cover.jpg", "objects/p3.jpg"])
    assert unzipped(into.getvalue()) == {"cover.jpg": b"one", "objects/p3.jpg": b"three"}
    assert api.get(api.get(link["@id"]).json()["url"]).content == into.getvalue()
    for path, chosen, status, code in (
        (book, "absent", 404, "not_found"),
        (f"{book}/objects", "../mets.xml", 400, "invalid_path"),
        (f"{book}/objects", "", 400, "invalid_request"),
        (f"{book}/mets.xml", "a", 400, "invalid_request"),
    ):
        refused(api.get(f"/api/links/{path}", params={"paths": chosen}), status, code)
    refused(api.get(f"/api/links/{book.partition('/')[0]}"), 409, "not_a_binary")


def test_a_zip_has_the_bytes_of_an_exported_one(api, top, preserve, tmp_path):
    preserve({"é/large": LARGE, "empty/": b"", "nothing": b""})
    api.run("export", archivalGroup=top, destination=str(tmp_path / "a.zip"), package="zip")
    assert api.get(url_of(api, top)).content == (tmp_path / "a.zip").read_bytes()


@pytest.mark.parametrize(
    ("path", "headers"),
    [("/large", {}), ("/large", {"Range": f"bytes={MIB}-"}), ("", {})],
    ids=["file", "range", "zip"],
)
def test_a_response_whose_digest_fails_is_cut_off(api, top, preserve, path, headers):
    stored = preserve({"large": LARGE})["large"]
    url = url_of(api, top + path)
    stored.write_bytes(b"!" + LARGE[1:])
    with pytest.raises(httpx.RemoteProtocolError):
        api.get(url, headers=headers)
    assert [outcome for outcome, _ in downloads(api, top)] == ["success", "failure"]
    assert api.resource(f"{top}/large")["fixity"]["outcome"] == "corrupt"
    refused(api.get(url, headers={"Range": "bytes=-1"}), 503, "damaged")
    assert "large" in refused(api.get(f"/api/links/{top}{path}"), 503, "damaged")


def test_a_copy_that_is_missing_small_or_of_the_wrong_size_is_refused_outright(
    api, top, preserve, client, tmp_path
):
    stored = preserve({"long": LARGE, "short": LARGE[1:], "small": b"small", "gone": b"gone"})
    stored["long"].write_bytes(flipped(LARGE) + LARGE)
    stored["short"].write_bytes(LARGE[: 2 * MIB])
    stored["small"].write_bytes(b"smell")
    stored["gone"].unlink()
    for name in stored:
        with pytest.raises(ApiError) as caught:
            client.download(f"{top}/{name}", into := io.BytesIO())
        assert (caught.value.code, into.getvalue()) == ("damaged", b"")


def test_a_link_cannot_be_altered_or_put_to_another_purpose(api, stranger, book):
    url, other = url_of(api, f"{book}/mets.xml"), url_of(api, book)
    start, _, token = url.partition("=")
    day, body, signature = token.split(".")
    for altered in (
        f"{day}.{other.split('.')[-2]}.{signature}",
        f"{int(day) + 1}.{body}.{signature}",
        f"{day}.{body}.{signature[:-1]}",
        f"{day}.{body}.",
        "é",
        "",
    ):
        refused(stranger.get(f"{start}={altered}"), 403, "forbidden")
    assert stranger.get(f"{url}&path=cover.jpg&version=v1").content == b"<mets>2</mets>"
    refused(stranger.put(url), 405, "method_not_allowed")
    refused(stranger.put(url.replace("/download?", "/upload?")), 403, "forbidden")
    deposit = api.post("/api/deposits").json()["@id"]
    put = api.post(f"{deposit}/files", json={"path": "a", "size": 0}).json()["url"]
    refused(stranger.get(put.replace("/upload?", "/download?")), 403, "forbidden")


def test_a_link_ends_with_the_access_of_its_client(served, connect, stranger, book):
    for revoke in (
        remove_client,
        rotate_secret,
        lambda *who: edit_client(*who, lambda old: old.edited(["read"], None, None)),
        lambda *who: edit_client(*who, lambda old: old.edited(None, ["elsewhere"], None)),
    ):
        holder = connect("export")
        url = url_of(holder, f"{book}/mets.xml")
        assert stranger.get(url).status_code == 200
        revoke(served.database, Caller.operator(), holder.credentials[0])
        refused(stranger.get(url), 403, "forbidden")


def test_a_link_gives_nothing_of_a_deleted_group_or_of_its_successor(
    api, served, connect, top, preserve
):
    preserve({"a": b"first"})
    urls = url_of(api, f"{top}/a"), url_of(api, top)
    api.delete(f"/api/repository/{top}").raise_for_status()
    assert [api.get(url).status_code for url in urls] == [410, 410]
    with Client(served.server.url, *connect("admin", "purge").credentials) as admin:
        admin.wait(admin.start_purge(top, "A test"))
    preserve({"a": b"second"})
    assert [api.get(url).status_code for url in urls] == [404, 404]


def test_an_export_is_collected_from_a_deposit_as_an_event_of_its_group(
    api, book, client, tmp_path
):
    deposit = client.create_deposit()
    job = client.wait(client.start_export(book, deposit["location"] + "/b.zip", package="zip"))
    [written] = client.download_deposit(deposit, tmp_path / "out")
    assert unzipped(written.read_bytes())["cover.jpg"] == b"one"
    [event] = client.events(under=book, type="download")
    assert (event["job"], event["message"]) == (job["@id"], "Download of 'b.zip' of an export.")


@pytest.mark.slow
def test_readers_that_stall_hold_no_thread_and_let_go_of_their_files(api, served, top, preserve):
    stored = preserve({"large": LARGE * 8, "small": b"small"})["large"]
    address = urlsplit(url_of(api, f"{top}/large"))

    def open_copies():
        count = 0
        for descriptor in Path(f"/proc/{served.server.pid}/fd").iterdir():
            # The server may close it after it has been listed.
            with suppress(FileNotFoundError):
                count += descriptor.resolve() == stored
        return count

    with ExitStack() as stack:
        for _ in range(60):
            reader = stack.enter_context(socket.create_connection((address.hostname, address.port)))
            reader.sendall(
                f"GET {address.path}?{address.query} HTTP/1.1\r\nHost: x\r\n\r\n".encode()
            )
        eventually(lambda: open_copies() == 60)
        assert api.get(url_of(api, f"{top}/small"), timeout=20).content == b"small"
    eventually(lambda: open_copies() == 0)


@pytest.mark.slow
def test_any_server_honours_a_link_unless_its_transfers_are_off(api, served, book):
    url = url_of(api, f"{book}/mets.xml")
    for transfers, status in (("true", 200), ("false", 404)):
        other = served.serve("--no-worker", settings={"transfers": transfers})
        assert httpx.get(url.replace(served.server.url, other.url)).status_code == status
        other.terminate()
