"""The server behind nginx, with the settings that the manual gives."""

import html
import io
import itertools
import re
import shutil
import socket
import subprocess
from contextlib import ExitStack, closing
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import httpx
import pytest

from storage_api.client import Client
from tests.support.digirati import StorageClient
from tests.support.needs import PROJECT, lacking
from tests.support.places import DiskPlace
from tests.support.postgres import free_port
from tests.support.processes import Installation, eventually
from tests.support.staff import Visitor

pytestmark = pytest.mark.slow

CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log nginx.log;
    error_log nginx.log;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    scgi_temp_path scgi;
    uwsgi_temp_path uwsgi;
    server {{
        listen 127.0.0.1:{port};
        {settings}
    }}
}}
"""


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def documented_settings(prefix):
    manual = (PROJECT / "docs" / "deployment.md").read_text()
    common, whole_host, sub_path = re.findall(r"```nginx\n(.*?)```", manual, re.DOTALL)
    return common + (sub_path if prefix else whole_host)


@pytest.fixture(params=["", "/store"], ids=["whole host", "sub-path"])
def proxied(request, tmp_path):
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not program:
        lacking("nginx")
    port, prefix = free_port(), request.param
    origin = f"http://127.0.0.1:{port}"
    with ExitStack() as stack:
        installation = stack.enter_context(
            closing(Installation(tmp_path, base_url=origin + prefix, digirati_routes=True))
        )
        upstream = urlsplit(installation.serve().url)
        settings = documented_settings(prefix).replace("127.0.0.1:8000", upstream.netloc)
        (tmp_path / "nginx.conf").write_text(CONFIGURATION.format(port=port, settings=settings))
        command = [program, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
        nginx = stack.enter_context(subprocess.Popen(command))
        stack.callback(nginx.terminate)
        eventually(lambda: nginx.poll() is not None or is_listening(port))
        assert nginx.poll() is None, "nginx refused its settings"
        yield SimpleNamespace(
            installation=installation,
            origin=origin,
            prefix=prefix,
            url=origin + prefix,
            log=tmp_path / "nginx.log",
        )


def check_the_api(api, base, source):
    # The second is as long as the default limit allows, and so is the path of its file.
    for group in ("/".join(["書" * 67] * 3), "/".join(["書" * 75] * 9), "100%25 a+b?c#d;e"):
        name = group if len(group.encode()) > 605 else "100%2F\n.txt"
        path = quote(f"{group}/{name}")
        api.run("import", archivalGroup=group, source=source().write({name: b"1"}).uri)
        memento = {"Accept-Datetime": "Fri, 01 Jan 2100 00:00:00 GMT"}
        answer = api.get(f"/api/repository/{path}", headers=memento).raise_for_status()
        assert answer.json()["objectPath"] == f"{group}/{name}"
        assert answer.json()["@id"].startswith(f"{base}/api/repository/")
        for link in (
            answer.json()["@id"],
            answer.json()["@context"],
            answer.links["timemap"]["url"],
        ):
            assert api.get(link).status_code == 200


def check_transfers(proxied, credentials):
    # Over the limit that the proxy sets on the API's bodies.
    data = bytes(65 * 1024 * 1024)
    api = proxied.installation.connect(proxied, credentials)
    with Client(proxied.url, *credentials, retries=0) as client:
        deposit = client.create_deposit()
        put = api.post(f"{deposit['@id']}/files", json={"path": "a", "size": len(data)}).json()
        assert put["url"].startswith(f"{proxied.url}/transfer/")
        api.put(put["url"], content=data).raise_for_status()
        client.wait(client.start_import("large", deposit["location"]))
        client.download("large/a", into := io.BytesIO())
        assert into.getvalue() == data
        url = api.get("/api/links/large").json()["url"]
    with next((proxied.installation.data / "ocfl").rglob("content/a")).open("r+b") as file:
        file.write(b"!")
    with pytest.raises(httpx.RemoteProtocolError):
        api.get(url)
    assert url.partition("?")[2] not in proxied.log.read_text()


def check_digiratis_routes(api, base, source):
    theirs = StorageClient(base, api.tokens["access_token"])
    with closing(theirs):
        group = f"{base}/repository/leeds/book"
        result = theirs.preserve(group, source, {"a b/é (1).xml": b"bytes"})
        assert result["id"].startswith(f"{base}/import/results/")
        assert theirs.finished_imports()[0]["object"]["id"] == result["id"]
        (binary,) = theirs.read(group)["containers"][0]["binaries"]
        assert binary["id"] == f"{group}/a%20b/%C3%A9%20%281%29.xml"
        assert theirs.get(binary["content"]).content == b"bytes"


def check_the_pages(visitor, proxied):
    page = visitor.get(f"{proxied.url}/api/repository/", headers={"Accept": "text/html"})
    assert page.url.path.startswith(f"{proxied.prefix}/ui/browse")
    links = set(re.findall(r'(?:href|src)="(/[^"]*)"', page.text))
    assert any(quote("書") in link for link in links)
    for link in links:
        answer = visitor.get(proxied.origin + html.unescape(link))
        assert (answer.status_code, answer.url.path.endswith("sign-in")) == (200, False), link
    assert visitor.submit("sign-out").url.path == f"{proxied.prefix}/ui/sign-in"


def test_tokens_long_paths_and_pages_pass_through_the_proxy(proxied, tmp_path):
    installation = proxied.installation
    places = tmp_path / "sources"
    numbers = itertools.count()
    credentials = installation.add_client("--scope", "read,write,export", "--location", places)
    api = installation.connect(proxied, credentials)
    discovery = f"{proxied.origin}/.well-known/oauth-authorization-server{proxied.prefix}"
    assert api.get(discovery).json()["token_endpoint"] == f"{proxied.url}/oauth/token"
    check_the_api(api, proxied.url, lambda: DiskPlace(places / str(next(numbers))))
    check_transfers(proxied, credentials)
    check_digiratis_routes(api, proxied.url, DiskPlace(places / "leeds"))
    user = installation.json("user", "add", "alice", "--scope", "read,write")
    with closing(Visitor(proxied.url, ("alice", user["password"]))) as visitor:
        check_the_pages(visitor, proxied)
