"""Tokens and retries, seen from a proxy between the client and a real server."""

import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from urllib.parse import parse_qs

import pytest

from storage_api.client import ApiError, Client, UnauthorizedError, UnavailableError


def grants(proxy):
    forms = [parse_qs(seen.body.decode()) for seen in proxy.requests("POST /oauth/token")]
    return [form["grant_type"][0] for form in forms]


@pytest.fixture
def revoke(client, proxy, api, credentials):
    """Revokes the access token that the client used last."""

    def run():
        client.resource()
        token = proxy.seen[-1].headers["Authorization"].removeprefix("Bearer ")
        api.post("/oauth/revoke", data={"token": token}, auth=credentials).raise_for_status()

    return run


@pytest.fixture
def pauses(monkeypatch):
    """The pauses that were asked for, which take no time."""
    asked = []
    clock = type("Clock", (), {"sleep": asked.append, "monotonic": time.monotonic})
    clock.time = time.time
    monkeypatch.setattr("storage_api.client.transport.time", clock)
    return asked


def test_threads_that_meet_a_dead_token_refresh_it_once(client, proxy, revoke):
    revoke()
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: client.resource()["type"], range(16))) == {"RepositoryRoot"}
    assert grants(proxy) == ["client_credentials", "refresh_token"]


def test_a_refresh_whose_reply_is_lost_is_not_repeated(client, proxy, revoke):
    revoke()
    proxy.lose_reply("POST /oauth/token")
    assert client.resource()["type"] == "RepositoryRoot"
    assert grants(proxy) == ["client_credentials", "refresh_token", "client_credentials"]


def test_an_expired_token_is_not_sent_and_the_secret_follows_a_failed_refresh(client, proxy, api):
    stale = {"access_token": api.tokens["access_token"], "refresh_token": "gone", "expires_in": 0}
    proxy.answer("POST /oauth/token", 200, body=json.dumps(stale).encode())
    client.resource()
    client.resource()
    assert grants(proxy) == ["client_credentials", "refresh_token", "client_credentials"]
    assert len(proxy.requests("GET")) == 2


def test_a_wrong_secret_is_tried_once(proxy, credentials):
    with Client(proxy.url, credentials[0], "wrong") as client:
        with pytest.raises(UnauthorizedError) as refused:
            client.resource()
        assert (refused.value.code, len(proxy.seen)) == ("invalid_client", 1)


def test_a_post_whose_reply_is_lost_makes_one_job(client, proxy, top, new_place):
    proxy.lose_reply("POST /api/import")
    job = client.start_import(top, new_place().write({"a": b"a"}).uri)
    assert client.wait(job)["newVersion"] == "v1"
    assert len(proxy.requests("POST /api/import")) == 2
    assert [each["@id"] for each in client.jobs(under=top)] == [job["@id"]]


def test_a_callers_own_key_gives_the_same_job_again(client, top, new_place):
    source = new_place().write({"a": b"a"}).uri
    first, second = (client.start_import(top, source, idempotency_key="mine") for _ in range(2))
    assert client.wait(first)["@id"] == second["@id"]


def test_a_put_is_repeated_only_if_the_server_cannot_have_acted(client, proxy, top, pauses):
    proxy.answer("PUT", 429)
    proxy.lose_reply("PUT")
    with pytest.raises(UnavailableError) as lost:
        client.create_container(top)
    assert (lost.value.code, len(proxy.requests("PUT"))) == ("no_response", 2)


def test_a_get_outlives_passing_faults_and_waits_as_long_as_it_is_told(client, proxy, pauses):
    proxy.lose_reply("GET")
    proxy.answer("GET", 503, {"Retry-After": "7"})
    assert client.resource()["type"] == "RepositoryRoot"
    assert pauses[0] <= 0.25
    assert pauses[1:] == [7]


def test_retries_are_bounded(client, proxy, pauses):
    proxy.answer("GET", 502, times=10)
    with pytest.raises(UnavailableError) as failed:
        client.resource()
    assert (failed.value.status, len(proxy.requests("GET"))) == (502, 3)


@pytest.mark.parametrize(
    ("status", "headers", "body"),
    [
        (429, {"Retry-After": "3600"}, b""),
        (503, {"Retry-After": formatdate(4e9, usegmt=True)}, b""),
        (503, {}, b'{"code": "damaged"}'),
        (500, {}, b""),
    ],
)
def test_a_fault_that_will_not_soon_pass_is_raised_at_once(client, proxy, status, headers, body):
    proxy.answer("GET", status, headers, body)
    with pytest.raises(UnavailableError) as failed:
        client.resource()
    assert (failed.value.retry_after is not None) == bool(headers)


def test_a_server_that_is_down_is_an_error_of_ours(pauses):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        with Client(url, "id", "secret") as client, pytest.raises(UnavailableError, match=url):
            client.resource()
    assert len(pauses) == 5


def test_no_link_or_redirect_takes_the_token_to_another_host(client, proxy, new_proxy, book, top):
    other = new_proxy()
    page = {"items": [], "next": f"{other.url}/api/jobs?under={top}"}
    proxy.answer("GET /api/jobs", 200, body=json.dumps(page).encode())
    job, _ = client.jobs()
    client.wait({**job, "@id": f"{other.url}/api/jobs/{job['@id'].rpartition('/')[2]}"})
    proxy.answer("GET", 307, {"Location": f"{other.url}/api/repository/"})
    with pytest.raises(ApiError) as refused:
        client.resource()
    assert (refused.value.code, other.seen) == ("invalid_response", [])


@pytest.mark.parametrize("url", ["", "example.org", "ftp://example.org", "http://a:b@example.org"])
def test_a_bad_address_is_refused(url):
    with pytest.raises(ValueError, match="url must be"):
        Client(url, "id", "secret")
